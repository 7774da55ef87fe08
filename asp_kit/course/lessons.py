"""The lessons as files: where they lie, how they run, and what is kept of a run."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

import nbformat
from joblib import Parallel, cpu_count, delayed
from nbformat import NotebookNode
from tqdm import tqdm

from asp_kit.course.files import write_whole
from asp_kit.errors import InputError
from asp_kit.jupyter import kernel
from asp_kit.jupyter.notebooks import run_notebook
from asp_kit.resources import NOTEBOOKS

_LIVE_WIDGET = "application/vnd.jupyter.widget-view+json"
Done = TypeVar("Done")


def lesson_paths(folder: Path | None = None) -> list[Path]:
    """The notebooks whose names start with two digits, in order: by default, the shipped ones."""
    folder = folder or NOTEBOOKS
    paths = sorted(folder.glob("[0-9][0-9]-*.ipynb"))
    if not paths:
        raise InputError(f"{folder} holds no lesson. Their names look like 01-title.ipynb.")
    return paths


def tagged(cell: NotebookNode, tag: str) -> bool:
    """Whether a cell carries a tag."""
    return tag in cell.metadata.get("tags", ())


def run_lesson(
    notebook: NotebookNode, name: str, parameters: Mapping[str, Any] | None = None
) -> NotebookNode:
    """Run a lesson through papermill in an empty folder, and return it tidied."""
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder, name)
        write_notebook(notebook, path)
        try:
            return tidy(run_notebook(path, parameters))
        except InputError as error:
            raise InputError(str(error).replace(str(path), name)) from error


def tidy(notebook: NotebookNode) -> NotebookNode:
    """Drop, in place, what differs from run to run: timings, versions and widget state."""
    notebook.metadata = NotebookNode(
        kernelspec=notebook.metadata.kernelspec,
        language_info=NotebookNode(name="python", pygments_lexer="ipython3"),
    )
    for cell in notebook.cells:
        kept = {key: cell.metadata.get(key) for key in ("jupyter", "tags")}
        cell.metadata = NotebookNode({key: value for key, value in kept.items() if value})
        for output in cell.get("outputs", ()):
            # Without its kernel a widget shows an error, and hides the picture saved beside it.
            output.get("data", {}).pop(_LIVE_WIDGET, None)
    for count, cell in enumerate((c for c in notebook.cells if c.get("execution_count")), 1):
        for numbered in (cell, *cell.outputs):
            if "execution_count" in numbered:
                numbered.execution_count = count
    return notebook


def write_notebook(notebook: NotebookNode, path: Path) -> None:
    """Write a notebook whole or not at all, with the same bytes on every system."""
    write_whole(path, nbformat.writes(notebook) + "\n")


def for_each_student(work: Callable[[Any], Done], students: Sequence[Any]) -> Iterator[Done]:
    """Do each student's work, a few kernels at a time, and yield the results in order."""
    run = Parallel(min(cpu_count(), kernel.AT_ONCE), prefer="threads", return_as="generator")
    results = run(map(delayed(work), students))
    yield from tqdm(results, total=len(students), unit="student", disable=None)
