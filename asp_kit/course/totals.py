"""Add the marks that an instructor has entered in a gradebook to those that `grade` gave."""

from math import inf
from pathlib import Path

from asp_kit.course import files
from asp_kit.data.formats.readers import read_table
from asp_kit.data.formats.table import Column, DataTable, as_text
from asp_kit.errors import InputError
from asp_kit.words import listing


def write_totals(gradebook: Path) -> tuple[list[Path], list[str]]:
    """Write each student's total beside the gradebook, which is left as it is.

    Returns the files written, and a sentence on each total that should be checked.
    """
    table = read_table(gradebook)
    if not all(column in table for column in ("id", "name", "score", "out_of")):
        raise InputError(
            f"{gradebook} lacks one of the columns id, name, score and out_of. Give the gradebook "
            "that grade wrote."
        )
    rows, warnings = [], []
    for row in table["id"].cells.index:
        student, name = (as_text(table[column].cells[row]) for column in ("id", "name"))
        totals, doubts = _totals(table, row)
        warnings += [f"{student}: {doubt}" for doubt in doubts]
        known_as = {"id": files.as_text(student), "name": files.as_text(name)}
        rows.append(known_as | {column: f"{value:g}" for column, value in totals.items()})
    out = gradebook.with_name(f"{gradebook.stem}-totals.csv")
    return [out, *files.write_table(rows, out)], warnings


def _totals(table: DataTable, row: int) -> tuple[dict[str, float], list[str]]:
    def marks(kind: str) -> dict[str, float | None]:
        columns = [column for column in table.header if column.startswith(f"{kind} ")]
        return {column.partition(" ")[2]: _mark(table[column], row) for column in columns}

    score, out_of = (_mark(table[column], row) or 0 for column in ("score", "out_of"))
    checked, written, most = marks("exercise"), marks("written"), marks("out_of")
    entered, added = (sum(filter(None, each.values())) for each in (written, checked))
    totals = {"score": score, "written": entered, "total": score + entered}
    if all(most.get(exercise) for exercise in written):
        totals["total_out_of"] = out_of + sum(filter(None, most.values()))

    doubts = []
    if checked and abs(added - score) > 0.01:
        doubts.append(f"the exercises add up to {added:g}, but the score, {score:g}, was used.")
    if blank := [exercise for exercise, mark in written.items() if mark is None]:
        doubts.append(f"there is no mark for {listing(blank)}, which counts as 0.")
    for exercise, mark in written.items():
        if mark and (allowed := most.get(exercise)) and mark > allowed:
            doubts.append(f"the mark for {exercise} is {mark:g}, of {allowed:g} possible.")
    return totals, doubts


def _mark(column: Column, row: int) -> float | None:
    text = as_text(column.cells[row])
    if not text:
        return None
    try:
        mark = float(text.replace(",", "."))
    except ValueError:
        mark = -1
    if not 0 <= mark < inf:
        problem = "a mark must be a number, and not negative. Put comments in another column."
        raise InputError(column.fault(column.cells.index == row, problem))
    return mark
