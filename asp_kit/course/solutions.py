"""Take a lesson's worked solutions out, or make them run.

An exercise is a Markdown cell tagged `exercise`; if it is numerical, a code cell tagged `answer`
that holds the line `answer = ...` and the check; and a Markdown cell tagged `solution`, whose
Python blocks are the worked code.
"""

import re
from copy import deepcopy
from itertools import dropwhile
from typing import Any

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

from asp_kit.course.lessons import tagged
from asp_kit.errors import InputError

_PYTHON_BLOCK = re.compile(r"^```python\n(.*?)\n```$", re.MULTILINE | re.DOTALL)
CALL = re.compile(r"""\b(check|submit)\(\s*["']([^"']+)["']""")
"""A call that takes an answer: its verb, and the exercise."""
ROOM = "*Write your answer here.*"
_BLANK = re.compile(r"^answer = \.\.\..*$", re.MULTILINE)


def without_solutions(notebook: NotebookNode) -> NotebookNode:
    """A copy with no solution, worked or written."""
    copy = deepcopy(notebook)
    copy.cells = [cell for cell in copy.cells if not tagged(cell, "solution")]
    return copy


def unplayed(notebook: NotebookNode) -> NotebookNode:
    """A copy with no outputs from a cell tagged `suspense` on: they would tell the ending."""
    copy = deepcopy(notebook)
    for cell in dropwhile(lambda cell: not tagged(cell, "suspense"), copy.cells):
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    return copy


def check_tags(worked: NotebookNode, name: str) -> list[str]:
    """Refuse an exercise with no key in a lesson whose solutions are `worked`; warn of the rest."""
    cells = worked.cells
    keyed = {call[2] for c in cells if tagged(c, "solution") for call in CALL.finditer(c.source)}
    calls = [call for c in cells if c.cell_type == "code" for call in CALL.finditer(c.source)]
    unkeyed = {call[2]: call[1] for call in calls if call[2] not in keyed}
    if own := [exercise for exercise, verb in unkeyed.items() if verb == "submit"]:
        raise InputError(
            f"{name}: exercise {own[0]} has no key, and its solution might be handed out. Tag its "
            "three cells exercise, answer and solution, and give the last a Python block."
        )
    warnings = []
    if unkeyed:
        warnings.append(
            f"{name} has no solution for exercise {', '.join(unkeyed)}, so grade will pass over "
            "it. To have it marked, assign from a copy that keeps the solutions."
        )
    if any("<summary>Solution" in c.source and not tagged(c, "solution") for c in cells):
        warnings.append(f"{name} has a solution that is not tagged solution. Students will see it.")
    return warnings


def with_solutions_worked(notebook: NotebookNode) -> NotebookNode:
    """A copy in which each solution's code follows it, as a cell that ends in the check."""
    copy = deepcopy(notebook)
    cells, answer = [], None
    for cell in copy.cells:
        cells.append(cell)
        if tagged(cell, "exercise"):
            answer = None
        elif tagged(cell, "answer"):
            answer = cell.source
        elif tagged(cell, "solution") and (blocks := _PYTHON_BLOCK.findall(cell.source)):
            source = _filled(answer, "\n".join(blocks))
            cells.append(new_code_cell(source, metadata={"tags": ["solution"]}))
    copy.cells = cells
    return copy


def with_room_to_write(notebook: NotebookNode) -> NotebookNode:
    """A copy with a cell for the student's words after each exercise that has no answer cell."""
    copy, cells = deepcopy(notebook), []
    for cell, following in zip(copy.cells, [*copy.cells[1:], None], strict=True):
        cells.append(cell)
        has_room = following and (tagged(following, "answer") or following.source == ROOM)
        if tagged(cell, "exercise") and not has_room:
            cells.append(new_markdown_cell(ROOM))
    copy.cells = cells
    return copy


def verdicts(cells: list[NotebookNode]) -> list[dict[str, Any]]:
    """What these cells' checks said: `exercise`, `verdict` and, if right, `answer` and `key`."""
    shown = (output.get("metadata", {}) for cell in cells for output in cell.get("outputs", ()))
    return [metadata["asp_kit"] for metadata in shown if "asp_kit" in metadata]


def _filled(answer_cell: str | None, code: str) -> str:
    if answer_cell is None:
        return code
    source, blanks = _BLANK.subn(lambda _: code, answer_cell)
    if blanks != 1:
        raise InputError(f"An answer cell needs the line `answer = ...` once:\n{answer_cell}")
    return source
