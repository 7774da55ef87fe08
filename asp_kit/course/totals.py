"""Add the marks that an instructor has entered in a gradebook to those that `grade` gave."""

from math import inf
from pathlib import Path

from asp_kit.course import files
from asp_kit.data.formats.readers import read_table
from asp_kit.data.formats.table import Column, as_text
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
    written = [name for name in table.header if name.startswith("written ")]
    rows, warnings = [], []
    for row in table["id"].cells.index:
        student, name = (as_text(table[column].cells[row]) for column in ("id", "name"))
        score, out_of = (_mark(table[column], row) or 0 for column in ("score", "out_of"))
        marks = {column: _mark(table[column], row) for column in written}
        entered = sum(filter(None, marks.values()))
        totals = {"score": score, "written": entered, "total": score + entered}
        allowed = _mark(table["written_out_of"], row) if "written_out_of" in table else None
        if allowed is not None or not written:
            totals["total_out_of"] = out_of + (allowed or 0)
        if blank := [column for column, mark in marks.items() if mark is None]:
            warnings.append(f"{student} has no mark for {listing(blank)}, which counts as 0.")
        if allowed is not None and entered > allowed:
            warnings.append(f"{student} has {entered:g} written points, of {allowed:g} possible.")
        known_as = {"id": files.as_text(student), "name": files.as_text(name)}
        rows.append(known_as | {column: f"{value:g}" for column, value in totals.items()})
    out = gradebook.with_name(f"{gradebook.stem}-totals.csv")
    return [out, *files.write_table(rows, out)], warnings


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
