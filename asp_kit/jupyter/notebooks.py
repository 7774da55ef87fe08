"""Run a notebook with papermill, in this Python."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nbformat
import papermill
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode

from asp_kit.errors import InputError
from asp_kit.jupyter.kernel import KeptKernel, ThisPython, once_started


def read_notebook(path: str | Path) -> NotebookNode:
    """Read a notebook, or say why it cannot be read."""
    try:
        notebook = nbformat.reads(Path(path).read_text(encoding="utf-8-sig"), as_version=4)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Give the path of a notebook.") from None
    except (ValueError, AttributeError, nbformat.ValidationError):
        raise InputError(f"{path} is not a notebook. Give an .ipynb saved by Jupyter.") from None
    notebook.metadata["kernelspec"] = NotebookNode(
        name="python3", display_name="Python 3", language="python"
    )
    return notebook


def run_notebook(
    path: str | Path,
    parameters: Mapping[str, Any] | None = None,
    *,
    cwd: str | Path | None = None,
    variables: Mapping[str, str] | None = None,
    kernel: KeptKernel | None = None,
) -> NotebookNode:
    """Run the notebook at `path` in a new kernel, or a kept `kernel`, and return it with outputs.

    `parameters` are JSON values or paths, and each must be set in the cell tagged
    ``parameters``. The kernel starts in `cwd`, by default the notebook's folder, with any
    further `variables` in its environment. Nothing is written,
    and several threads may call this at once. A cell that fails raises InputError.
    """
    path = Path(path)
    # A notebook object goes to papermill, which would read braces in a path as a format string.
    notebook = read_notebook(path)
    values = json.loads(json.dumps(dict(parameters or {}), default=Path.__fspath__))
    # papermill injects an unknown name as raw code, and only logs that it did.
    unknown = sorted(values.keys() - papermill.inspect_notebook(notebook).keys())
    if unknown:
        raise InputError(
            f"{path} has no parameter {', '.join(unknown)}. "
            'Give each a value in the cell tagged "parameters".'
        )

    def execute() -> NotebookNode:
        return papermill.execute_notebook(
            notebook,
            None,
            values,
            progress_bar=False,
            request_save_on_cell_execute=False,
            kernel_manager_class=ThisPython.given(variables or {}),
            km=kernel and kernel.manager(variables or {}),
            resources={"metadata": {"path": str(cwd or path.resolve().parent)}},
        )

    try:
        done = once_started(execute)
    except papermill.PapermillExecutionError as error:
        if error.ename == InputError.__name__:
            raise InputError(error.evalue) from None
        opening = error.source.strip().partition("\n")[0]
        raise InputError(
            f"{path}: the cell that begins `{opening}` failed with {error.ename}: {error.evalue}\n"
            "Open the notebook in JupyterLab and run it to see why."
        ) from error
    except DeadKernelError as error:
        raise InputError(f"{path}: the kernel died, perhaps for lack of memory.") from error
    done.metadata.papermill["input_path"] = path.name
    return done
