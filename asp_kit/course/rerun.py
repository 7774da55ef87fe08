"""Run a returned notebook again, and collect the student's answers. Nothing here judges them."""

import json
import re
import time
from contextlib import suppress
from dataclasses import dataclass, field
from tempfile import TemporaryDirectory
from typing import Any

from nbclient import NotebookClient
from nbclient.exceptions import CellTimeoutError, DeadKernelError
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_notebook

from asp_kit.course.lessons import tagged
from asp_kit.course.solutions import CALL
from asp_kit.jupyter.kernel import ThisPython

_HEADING = re.compile(r"^#+ *Exercise +([^\s:]+)", re.MULTILINE)
_SHOW = """if globals().get("answer", ...) is not ... and answer is not None:
    from asp_kit.course.checks import as_json as _as_json
    __import__("builtins").print(_as_json(answer))"""
_NAMES_ANSWER = re.compile(r"^[^#\n]*\banswer\b", re.MULTILINE)


@dataclass
class Run:
    """Each exercise's answer, as JSON gives it; the first error in each; and why it stopped."""

    answers: dict[str, Any] = field(default_factory=dict)
    errors: dict[str, str] = field(default_factory=dict)
    stopped: str = ""


def exercise_of(cells: list[NotebookNode], issued: NotebookNode | None = None) -> list[str]:
    """The exercise that each cell belongs to; "" before the first.

    One starts at its heading. If that has been deleted, its check or its cell's id shows where.
    """
    known = {}
    if issued:
        pairs = zip(issued.cells, exercise_of(issued.cells), strict=True)
        known = {c.get("id"): e for c, e in pairs if tagged(c, "exercise") or tagged(c, "answer")}
    found, current = [], ""
    for k, cell in enumerate(cells):
        match = (_HEADING if cell.cell_type == "markdown" else CALL).search(cell.source)
        named = match.groups()[-1] if match else ""
        if cell.get("id") and cell.id in known:
            current = known[cell.id]
        elif named and (named in known.values() if issued else tagged(cell, "exercise")):
            current = named
        elif not issued and tagged(cell, "exercise"):  # With no heading, its check names it.
            call = CALL.search("".join(c.source for c in cells[k + 1 : k + 2]))
            current = call[2] if call else f"in cell {k + 1}"
        found.append(current)
    return found


def rerun(returned: NotebookNode, issued: NotebookNode, seconds: float) -> Run:
    """Run it in a new kernel and an empty folder, with the parameters that were issued."""
    run, deadline = Run(), time.monotonic() + seconds
    notebook = new_notebook(cells=_prepared(returned, issued))
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        client = _Listener(
            notebook,
            kernel_manager_class=ThisPython,
            allow_errors=True,
            record_timing=False,
            shutdown_kernel="immediate",
            timeout_func=lambda _: max(round(deadline - time.monotonic()), 1),
            resources={"metadata": {"path": folder}},
        )
        client.run = run
        try:
            client.execute()
        except CellTimeoutError:
            run.stopped = f"stopped after {seconds:g} seconds"
        except DeadKernelError:
            run.stopped = "its kernel died"
    return run


def _prepared(returned: NotebookNode, issued: NotebookNode) -> list[NotebookNode]:
    """The student's code without its outputs, and after each exercise a cell to show `answer`."""
    settings = [
        c for c in issued.cells if tagged(c, "parameters") or tagged(c, "injected-parameters")
    ]
    ids, given = {c.get("id") for c in settings} - {None}, "\n".join(c.source for c in settings)
    cells, current = [new_code_cell(given)], ""

    def add(source: str, **about: object) -> None:
        cells.append(new_code_cell(source, metadata={"exercise": current, **about}))

    def show() -> None:
        own = [cell.source for cell in cells if cell.metadata.get("exercise") == current]
        add(_SHOW, shows=True, named=any(map(_NAMES_ANSWER.search, own)))

    for cell, exercise in zip(returned.cells, exercise_of(returned.cells, issued), strict=True):
        if exercise != current:
            show()
            current = exercise
        if cell.cell_type == "code":
            add(cell.source)
            sets_seed = not current and re.search(r"(?m)^seed *=", cell.source)
            if sets_seed or cell.get("id") in ids or tagged(cell, "parameters"):
                add(given)
    show()
    return cells


class _Listener(NotebookClient):
    """Keeps the answers and no output, so that a cell that prints for ever fills no memory."""

    run: Run
    _latest: Any = None

    def output(self, outs: Any, msg: Any, display_id: Any, cell_index: int) -> None:
        about, content = self.nb.cells[cell_index].metadata, msg["content"]
        exercise, failed = about.get("exercise", ""), msg["msg_type"] == "error"
        if about.get("shows"):
            self._shown(exercise, "[]" if failed else content.get("text"), about["named"])
        elif failed:
            self.run.errors.setdefault(exercise, _brief(content))
        elif isinstance(check := content.get("metadata", {}).get("asp_kit"), dict):
            # A number typed straight into the check counts, unless `answer` then says otherwise.
            self._keep(exercise, check.get("given"))

    def _shown(self, exercise: str, text: Any, named: bool) -> None:
        """Keep the value of `answer`, unless it is only left over from an earlier exercise."""
        left_over = text == self._latest and (exercise in self.run.errors or not named)
        self._latest = text
        if not left_over:
            self._keep(exercise, text)

    def _keep(self, exercise: str, text: Any) -> None:
        with suppress(TypeError, ValueError, RecursionError):
            self.run.answers[exercise] = json.loads(text)


def _brief(error: dict[str, Any]) -> str:
    return f"{error.get('ename')}: {error.get('evalue')}"[:300]
