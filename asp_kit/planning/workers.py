"""Run independent tasks on this machine's cores or on a dask.distributed cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from typing import Any, TypeVar

from asp_kit.checks import require_whole
from asp_kit.errors import InputError

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


def run_tasks(
    work: Callable[[Task], Outcome], tasks: Sequence[Task], jobs: int, scheduler: str | None
) -> Iterator[Outcome]:
    """Yield `work(task)` for each task, in order."""
    from joblib import Parallel, delayed, parallel_config

    if jobs != -1:
        require_whole("jobs (or -1, for one a core)", jobs, 1)
    with ExitStack() as stack:
        if scheduler is not None:
            client = stack.enter_context(_connect(scheduler))
            stack.enter_context(parallel_config(backend="dask", client=client))
        parallel = Parallel(n_jobs=jobs if scheduler is None else -1, return_as="generator")
        yield from parallel(delayed(work)(task) for task in tasks)


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A scheduler needs dask.distributed. Install asp_kit with its `cluster` extra."
        ) from None
    try:
        return Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No dask scheduler answers at {scheduler!r} ({error}). Check the address."
        ) from None
