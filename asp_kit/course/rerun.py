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
from asp_kit.course.solutions import CALL, ROOM
from asp_kit.jupyter.kernel import ThisPython

_HEADING = re.compile(r"^#+ *Exercise +([^\s:]+)", re.MULTILINE)
_SHOW = """if globals().get("answer", ...) is not ... and answer is not None:
    from asp_kit.course.checks import as_json as _as_json
    __import__("builtins").print(_as_json(answer))"""
_ASSIGNS = re.compile(r"^[^#\n(]*\banswer\b[^#\n(]*=", re.MULTILINE)


@dataclass
class Run:
    """What a notebook did, by exercise. Each answer is as JSON gives it.

    Attributes:
        first: What was first given to the check.
        checked: What was last given to it.
        final: The value of `answer` at the end.
        unchanged: The exercises that left `answer` as they found it.
        errors: The first error.
        stopped: Why the run ended early, if it did.
    """

    first: dict[str, Any] = field(default_factory=dict)
    checked: dict[str, Any] = field(default_factory=dict)
    final: dict[str, Any] = field(default_factory=dict)
    unchanged: set[str] = field(default_factory=set)
    errors: dict[str, str] = field(default_factory=dict)
    stopped: str = ""

    def offered(self, exercise: str) -> list[Any]:
        """The student's answers: a later cell may correct the first, or only try something out."""
        found = [self.checked, self.first, {} if exercise in self.unchanged else self.final]
        return [answers[exercise] for answers in found if exercise in answers]


def exercise_of(cells: list[NotebookNode], issued: NotebookNode | None = None) -> list[str]:
    """The exercise that each cell belongs to; "" before the first.

    One starts at its heading. If that has been deleted, its check or its cells' ids show where.
    """
    known = {}
    if issued:
        pairs = zip(issued.cells, exercise_of(issued.cells), strict=True)
        known = {
            cell.get("id"): exercise
            for cell, exercise in pairs
            if tagged(cell, "exercise") or tagged(cell, "answer") or cell.source == ROOM
        }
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
        add(_SHOW, shows=True, assigns=any(map(_ASSIGNS.search, own)))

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
            text = "[]" if failed else content.get("text")
            if text == self._latest and (exercise in self.run.errors or not about["assigns"]):
                self.run.unchanged.add(exercise)
            self._latest = text
            _keep(self.run.final, exercise, text)
        elif failed:
            self.run.errors.setdefault(exercise, _brief(content))
        elif isinstance(check := content.get("metadata", {}).get("asp_kit"), dict):
            _keep(self.run.checked, exercise, check.get("given"))
            if exercise not in self.run.first:
                _keep(self.run.first, exercise, check.get("given"))


def _keep(answers: dict[str, Any], exercise: str, text: Any) -> None:
    with suppress(TypeError, ValueError, RecursionError):
        answers[exercise] = json.loads(text)


def _brief(error: dict[str, Any]) -> str:
    return f"{error.get('ename')}: {error.get('evalue')}"[:300]
