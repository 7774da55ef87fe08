"""One lesson for a whole class: each student's own data, and the answers kept apart."""

import csv
from collections.abc import Sequence
from copy import deepcopy
from pathlib import Path

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

from asp_kit.course.files import as_text, unfinished
from asp_kit.course.lessons import for_each_student, run_lesson, tagged, tidy, write_notebook
from asp_kit.course.roster import Student
from asp_kit.course.solutions import (
    check_tags,
    unplayed,
    verdicts,
    with_room_to_write,
    with_solutions_worked,
    without_solutions,
)
from asp_kit.errors import InputError
from asp_kit.jupyter.notebooks import read_notebook


def write_assignments(
    lesson: Path, students: Sequence[Student], folder: Path, *, class_seed: int = 0
) -> list[str]:
    """Fill `folder`, which must be new or empty, with `students` and `key`: all or nothing.

    Returns any warnings about the lesson.
    """
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} already exists. Name a new or empty folder with --out.")
    worked = with_solutions_worked(with_room_to_write(read_notebook(lesson)))
    warnings = check_tags(worked, lesson.name)
    if not any(tagged(cell, "exercise") for cell in worked.cells):
        raise InputError(f"{lesson.name} has no exercises. Choose another --lesson.")

    # Beside the destination, so that the last step is a rename within one disk.
    folder = folder.resolve()
    beside = next(parent for parent in folder.parents if parent.exists())
    with unfinished(beside) as staging:
        for part in ("students", "key"):
            (staging / part).mkdir(parents=True)
        rows = []
        for key, row in for_each_student(
            lambda student: _work(worked, lesson.name, student, class_seed), students
        ):
            write_notebook(key, staging / "key" / f"key-{row['file']}")
            write_notebook(
                unplayed(tidy(without_solutions(key))), staging / "students" / row["file"]
            )
            rows.append(row)
        _write_table(rows, staging / "key" / "answers.csv")
        folder.mkdir(parents=True, exist_ok=True)
        for part in ("key", "students"):
            (staging / part).rename(folder / part)
    return warnings


def _work(
    worked: NotebookNode, name: str, student: Student, class_seed: int
) -> tuple[NotebookNode, dict[str, str]]:
    """One run gives both the student's notebook and its key, so the two cannot disagree."""
    number = int(name[:2])
    seed = student.seed(number, class_seed)
    who = " ".join(filter(None, [student.name, student.id]))
    try:
        key = run_lesson(deepcopy(worked), name, {"seed": seed})
    except InputError as error:
        raise InputError(f"For {who!r}, with seed {seed}: {error}") from error
    # An indented block shows a name as typed, whatever Markdown or HTML it holds.
    note = f"This copy has its own data, set by the second `seed` below. It is for:\n\n    {who}"
    key.cells.insert(1, new_markdown_cell(note))

    row = {"id": as_text(student.id), "name": as_text(student.name)}
    row |= {"file": f"{number:02}-{student.file_stem}.ipynb", "seed": str(seed)}
    for check in verdicts([cell for cell in key.cells if tagged(cell, "solution")]):
        if check["verdict"] not in ("right", "submitted"):
            raise InputError(
                f"For {who!r}, with seed {seed}, the solution of exercise {check['exercise']} "
                "fails its own check. Correct the lesson, or draw other data with --seed."
            )
        answer = check["answer"]
        row[f"exercise {check['exercise']}"] = (
            f"[{answer}]" if "," in answer and answer[0] != "{" else answer
        )
    return key, row


def _write_table(rows: list[dict[str, str]], path: Path) -> None:
    # Excel reads accents correctly only after a byte-order mark.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        table = csv.DictWriter(file, list(rows[0]), quoting=csv.QUOTE_ALL)
        table.writeheader()
        table.writerows(rows)
