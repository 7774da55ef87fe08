"""The commands for students and teachers: `course`, `export`, `assign`, `grade`, `total`."""

import sys
from datetime import date, datetime, time
from pathlib import Path
from typing import Annotated

import typer

from asp_kit.errors import InputError

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write in.")]
NoSolutions = Annotated[bool, typer.Option("--no-solutions", help="Leave out the solutions.")]
Lessons = Annotated[
    Path | None, typer.Option("--from", help="A folder with your own version of the lessons.")
]


def course(
    folder: Folder = Path("asp-kit-course"),
    no_open: Annotated[bool, typer.Option("--no-open", help="Only copy the lessons.")] = False,
    no_solutions: NoSolutions = False,
    source: Lessons = None,
) -> None:
    """Copy the lessons, never over your work, and open them in JupyterLab."""
    from asp_kit.course.lessons import lesson_paths
    from asp_kit.course.workspace import copy_lessons, open_jupyterlab

    lessons = lesson_paths(source)
    kept = copy_lessons(lessons, folder, solutions=not no_solutions)
    print(f"Copied {len(lessons) - len(kept)} of {len(lessons)} notebooks to {folder}.")
    if kept:
        print("The others were there already and are unchanged. Delete one to get a fresh copy.")
    if kept and no_solutions:
        print("Warning: the notebooks that were there already may hold solutions.", file=sys.stderr)
    if not no_open:
        print("Starting JupyterLab. Press Ctrl-C twice here to stop it.", file=sys.stderr)
        open_jupyterlab(folder / lessons[0].name)


def export(
    folder: Folder = Path("asp-kit-pages"),
    no_solutions: NoSolutions = False,
    source: Lessons = None,
) -> None:
    """Write the course as linked HTML pages that need no network."""
    from asp_kit.course.lessons import lesson_paths
    from asp_kit.course.website import write_website

    print(f"Open {write_website(lesson_paths(source), folder, solutions=not no_solutions)}")


def assign(
    roster: Annotated[Path, typer.Argument(help="A CSV or Excel file with a column id or name.")],
    lesson: Annotated[int, typer.Option(help="The lesson's number.")],
    out: Annotated[
        Path | None, typer.Option(help="A new folder; by default asp-kit-lesson-N.")
    ] = None,
    seed: Annotated[int, typer.Option(help="Change this to give the whole class new data.")] = 0,
    source: Lessons = None,
) -> None:
    """Give each student a lesson on their own data, without solutions, and write the answer key."""
    from asp_kit.course.assignments import write_assignments
    from asp_kit.course.lessons import lesson_paths
    from asp_kit.course.roster import read_roster

    lessons = lesson_paths(source)
    chosen = [path for path in lessons if int(path.name[:2]) == lesson]
    if len(chosen) != 1:
        names = ", ".join(path.stem for path in chosen or lessons)
        raise InputError(f"--lesson {lesson} must pick out exactly one of: {names}.")
    out = out or Path(f"asp-kit-lesson-{lesson}")
    for warning in write_assignments(chosen[0], read_roster(roster), out, class_seed=seed):
        print(f"Warning: {warning}", file=sys.stderr)
    print(f"Hand out the notebooks in {out / 'students'}.")
    print(f"Keep {out / 'key'} to yourself: it holds the worked copies and answers.csv.")


def _deadline(text: str) -> datetime:
    """A date and time; or a date, which means the end of that day."""
    try:
        return datetime.combine(date.fromisoformat(text), time.max)
    except ValueError:
        return datetime.fromisoformat(text).astimezone().replace(tzinfo=None)


def grade(
    assigned: Annotated[Path, typer.Argument(help="The folder that assign wrote.")],
    returned: Annotated[Path, typer.Argument(help="A folder or zip file of students' notebooks.")],
    out: Annotated[Path, typer.Option(help="The gradebook, a CSV file.")] = Path("grades.csv"),
    timeout: Annotated[int, typer.Option(min=1, help="Seconds allowed to each notebook.")] = 180,
    due: Annotated[
        datetime | None,
        typer.Option(parser=_deadline, metavar="DATE", help="Remark on files dated after this."),
    ] = None,
    partial: Annotated[
        bool, typer.Option("--partial", help="Give each right entry of a list its share.")
    ] = False,
) -> None:
    """Mark returned notebooks. This runs the students' code on this machine, with your rights."""
    from asp_kit.course import gradebook, grading

    gradebook.check_writable(out)
    print("Running the students' code on this machine, with your rights.", file=sys.stderr)
    marks, not_marked = grading.grade(assigned, returned, timeout, due, partial=partial)
    written = gradebook.write_grades(marks, out, not_marked)
    for one in marks:
        if one.remarks:
            print(f"{one.row['id'] or one.row['name']}: {'; '.join(one.remarks)}")
    for sentence in not_marked:
        print(sentence)
    print(
        f"Marked {sum(bool(one.file) for one in marks)} of {len(marks)}. See", *written, sep="\n  "
    )


def total(
    gradebook: Annotated[Path, typer.Argument(help="The gradebook, with your marks entered.")],
) -> None:
    """Add your marks for the written exercises to each student's score."""
    from asp_kit.course.totals import write_totals

    written, warnings = write_totals(gradebook)
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    print("See", *written, sep="\n  ")
