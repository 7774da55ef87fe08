"""A student's own copy of the lessons, and JupyterLab to work in."""

import os
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote

import zmq
from ipykernel.kernelspec import write_kernel_spec

from asp_kit.course.lessons import write_notebook
from asp_kit.course.solutions import unplayed, without_solutions
from asp_kit.errors import InputError
from asp_kit.jupyter.notebooks import read_notebook


def copy_lessons(lessons: Sequence[Path], folder: Path, *, solutions: bool = True) -> list[Path]:
    """Copy the lessons that `folder` lacks, and return those that it already had."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder for the lessons.")
    notebooks = {folder / lesson.name: read_notebook(lesson) for lesson in lessons}
    folder.mkdir(parents=True, exist_ok=True)
    kept = []
    for copy, notebook in notebooks.items():
        if os.path.lexists(copy):
            kept.append(copy)
        else:
            write_notebook(unplayed(notebook if solutions else without_solutions(notebook)), copy)
    return kept


def open_jupyterlab(notebook: Path) -> None:
    """Serve the notebook's folder to this machine alone, until the user stops it."""
    from jupyter_server.services.kernels.kernelmanager import MappingKernelManager
    from jupyterlab.labapp import LabApp

    with TemporaryDirectory() as data:
        # A kernel that the user has registered as python3 may lack asp_kit. This one comes first.
        write_kernel_spec(Path(data, "kernels", "python3"))
        search = [data, *filter(None, [os.environ.get("JUPYTER_PATH")])]
        os.environ["JUPYTER_PATH"] = os.pathsep.join(search)
        os.chdir(notebook.parent)
        options = [
            "--ip=127.0.0.1",
            "--allow-root",  # In a container there is often no other user.
            f"--ServerApp.root_dir={Path.cwd()}",
            f"--LabApp.default_url=/lab/tree/{quote(notebook.name)}",
        ]
        if hasattr(MappingKernelManager, "transport_encryption") and zmq.has("curve"):
            options.append("--MappingKernelManager.transport_encryption=auto")
        LabApp.launch_instance(options)
