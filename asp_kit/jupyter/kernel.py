"""Start a kernel in this Python, quickly and surely."""

import os
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from math import inf
from pathlib import Path
from queue import Empty
from typing import Any, ClassVar, TypeVar

import zmq
from jupyter_client.asynchronous import AsyncKernelClient
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync

from asp_kit.errors import InputError

Done = TypeVar("Done")
AT_ONCE = min(os.cpu_count() or 1, 4)
"""How many kernels may run side by side. Each holds its patients in memory."""

# As `-m ipykernel_launcher`, but quicker: no debugger, and less collecting of garbage.
_LAUNCH = (
    "import atexit, gc, sys; gc.set_threshold(100_000); atexit.register(gc.freeze); "
    "sys.modules['debugpy'] = None; "
    "from ipykernel.kernelapp import launch_new_instance; launch_new_instance()"
)


class _NotStartedError(RuntimeError):
    """No cell has run."""


class _Prompt(AsyncKernelClient):
    """The stock client also waits for the kernel to fall silent, which nbclient does not need."""

    async def wait_for_ready(self, timeout: float | None = None) -> None:
        deadline = time.monotonic() + (timeout or inf)
        while await self.is_alive() and time.monotonic() < deadline:
            self.kernel_info()
            with suppress(Empty):
                await self.get_shell_msg(timeout=1)
                await self.get_iopub_msg(timeout=0.2)  # So no output can be missed from now on.
                return
        raise _NotStartedError("The kernel did not start.")


class ThisPython(AsyncKernelManager):
    """Starts this interpreter, since the kernel registered as python3 may lack asp_kit."""

    variables: ClassVar[Mapping[str, str]] = {}
    """What to add to its environment."""

    @classmethod
    def given(cls, variables: Mapping[str, str]) -> "type[ThisPython]":
        """The same, with these variables. papermill takes a class, and not an instance."""
        return type(cls.__name__, (cls,), {"variables": variables})

    def __init__(self, **options: Any) -> None:
        if hasattr(AsyncKernelManager, "transport_encryption") and zmq.has("curve"):
            options["transport_encryption"] = "auto"
        super().__init__(**options | {"client_factory": _Prompt})
        self._clients: list[AsyncKernelClient] = []

    def client(self, **options: Any) -> Any:
        """A connection to the kernel."""
        self._clients.append(super().client(**options))
        return self._clients[-1]

    def close_clients(self) -> None:
        """Close the connections, which nbclient leaves open if the kernel is not its own."""
        while self._clients:
            self._clients.pop().stop_channels()

    @property
    def kernel_spec(self) -> KernelSpec:
        """How to start it."""
        # -P keeps a stray random.py in the working folder from replacing the standard one.
        launch = [sys.executable, "-P", "-c", _LAUNCH, "-f", "{connection_file}"]
        variables = {"MPLBACKEND": "module://matplotlib_inline.backend_inline", **self.variables}
        # Kernels run side by side, and their matrices are too small to gain from more threads.
        variables["OPENBLAS_NUM_THREADS"] = os.environ.get("OPENBLAS_NUM_THREADS", "1")
        variables |= _checkout_on_path()
        return KernelSpec(
            # The kernel would log the interrupt that shuts it down as an error.
            argv=[*launch, "--log-level=CRITICAL"],
            language="python",
            # Jupyter expands $NAME.
            env={name: value.replace("$", "$$") for name, value in variables.items()},
            metadata={"supported_encryption": "curve"},
        )


class KeptKernel:
    """One kernel for several notebooks in turn, which then share the cost of their imports.

    It suits only notebooks that leave nothing behind, and may all see the same data. Use it from
    one thread, in a `with` statement.
    """

    def __init__(self) -> None:
        self._manager: ThisPython | None = None

    def manager(self, variables: Mapping[str, str]) -> ThisPython:
        """What runs the kernel. The first notebook's `variables` hold for all."""
        if self._manager is None or not self._manager.has_kernel:
            self._manager = ThisPython.given(variables)()
        self._manager.close_clients()
        return self._manager

    def __enter__(self) -> "KeptKernel":
        return self

    def __exit__(self, *_: object) -> None:
        if self._manager is not None and self._manager.has_kernel:
            self._manager.close_clients()
            run_sync(self._manager.shutdown_kernel)(now=True)


def _checkout_on_path() -> dict[str, str]:
    """In a synced folder macOS may hide a .pth file, and Python then cannot find a checkout."""
    root = Path(__file__).resolve().parents[2]
    if not (root / "run.py").is_file():
        return {}
    paths = filter(None, [os.environ.get("PYTHONPATH"), str(root)])
    return {"PYTHONPATH": os.pathsep.join(paths)}


def once_started(run: Callable[[], Done]) -> Done:
    """Call `run`, and again if its kernel fails to start, as when another takes its port first."""
    for _ in range(3):
        with suppress(_NotStartedError):
            return run()
    raise InputError(
        "Jupyter's kernel did not start, in three attempts. Check that a firewall lets Python "
        f"reach 127.0.0.1, and that `{Path(sys.executable).name} -m ipykernel --version` works."
    )
