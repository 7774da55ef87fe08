"""What marking writes: a gradebook, each student's feedback, and a page of written answers."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader

from asp_kit.course.files import as_text, unfinished, write_keeping, write_table, write_whole
from asp_kit.course.grading import Marks
from asp_kit.course.lessons import tagged
from asp_kit.course.owners import who
from asp_kit.course.rerun import exercise_of
from asp_kit.errors import InputError
from asp_kit.jupyter.markup import markdown_to_html
from asp_kit.resources import TEMPLATES

_POINTS = re.compile(r"^#+ *Exercise .*\((\d+(?:\.\d+)?) points?\) *$", re.MULTILINE)


def check_writable(out: Path) -> None:
    """Refuse a gradebook that could not be written, before any time is spent on marking."""
    try:
        if out.suffix.lower() != ".csv" or out.is_dir():
            raise InputError(f"--out must name a .csv file, not {out}.")
        feedback, page = _beside(out)
        if feedback.is_file() or page.is_dir():
            raise InputError(f"{feedback} or {page} is in the way. Give another --out.")
        for folder in (out.parent, feedback):
            nearest = next(p for p in (folder, *folder.resolve().parents) if p.exists())
            with unfinished(nearest) as trial:
                (trial / page.name).touch()
        if out.exists():
            out.open("r+b").close()  # Windows refuses while a spreadsheet has it open.
    except OSError as error:
        raise InputError(
            f"{out} cannot be written ({error.strerror}). Close it if it is open, or give "
            "another --out."
        ) from None


def write_grades(marks: list[Marks], out: Path, not_marked: Sequence[str] = ()) -> list[Path]:
    """Write beside `out`. A file that is there, perhaps with marks added, is set aside."""
    feedback, page = _beside(out)
    feedback.mkdir(parents=True, exist_ok=True)
    shelf, kept = feedback.with_name(f"{feedback.name}-earlier"), []
    for one in marks:
        path = feedback / Path(one.row["file"]).with_suffix(".txt").name
        kept += write_keeping(path, _feedback(one), "utf-8", shelf)
    write_whole(page, _written_page(marks, not_marked))
    kept += write_table([_gradebook_row(one) for one in marks], out)
    return [out, feedback, page, *kept]


def _beside(out: Path) -> tuple[Path, Path]:
    return out.with_name(f"{out.stem}-feedback"), out.with_name(f"{out.stem}-written.html")


def _written_exercises(marks: Marks) -> dict[str, float | None]:
    """The exercises that the instructor must mark, with the points that their headings give."""
    points = {}
    for cell, name in zip(marks.key.cells, exercise_of(marks.key.cells), strict=True):
        if tagged(cell, "exercise") and name not in marks.judged:
            stated = _POINTS.search(cell.source)
            points[name] = float(stated[1]) if stated else None
    return points


def _gradebook_row(marks: Marks) -> dict[str, str]:
    row = {
        "id": marks.row["id"] or marks.row["name"],
        "name": marks.row["name"],
        "score": f"{marks.score:g}",
        "out_of": str(len(marks.judged)),
    }
    row |= {f"exercise {name}": f"{points:g}" for name, (points, _) in marks.judged.items()}
    written = _written_exercises(marks)
    row |= {f"written {name}": "" for name in written}
    row |= {"file": as_text(marks.file), "remarks": as_text("; ".join(marks.remarks))}
    return row | {f"out_of {name}": f"{most:g}" if most else "" for name, most in written.items()}


def _feedback(marks: Marks) -> str:
    lines = [who(marks.row), f"Checked exercises: {marks.score:.4g} of {len(marks.judged)}.", ""]
    lines += [f"Your notebook: {remark}." for remark in marks.told]
    for name, (points, message) in marks.judged.items():
        verdict = {0.0: "Not right. ", 1.0: "Right. "}.get(points, "Partly right. ")
        lines.append(f"Exercise {name}. {verdict if name in marks.given else ''}{message}".strip())
    if _written_exercises(marks):
        lines += ["", "Written answers are marked by your instructor."]
    return "\n".join([*lines, ""])


def _printed_by_key(marks: Marks, exercise: str) -> str:
    """What an exercise's solution prints on this student's data."""
    return "".join(
        output.text
        for cell, name in zip(marks.key.cells, exercise_of(marks.key.cells), strict=True)
        if name == exercise and tagged(cell, "solution")
        for output in cell.get("outputs", ())
        if output.get("name") == "stdout"
    )


def _written_page(marks: list[Marks], not_marked: Sequence[str]) -> str:
    def answers(exercise: str) -> list[dict[str, Any]]:
        return [
            {
                "who": who(one.row),
                "file": one.file,
                "copies": one.written.get(exercise, []),
                "key": _printed_by_key(one, exercise) if exercise else "",
                "consequences": one.consequences if exercise else "",
            }
            for one in marks
            if exercise in one.written or (exercise and exercise not in one.judged)
        ]

    cells = marks[0].key.cells
    exercises: dict[str, dict[str, object]] = {}
    for cell, name in zip(cells, exercise_of(cells), strict=True):
        for part in ("exercise", "solution"):
            if cell.cell_type == "markdown" and tagged(cell, part) and (found := answers(name)):
                source = cell.source.replace("<details>", "<details open>")
                source = source.replace("<summary>Solution", "<summary>Rubric and solution")
                exercises.setdefault(name, {"answers": found})[part] = markdown_to_html(source)
    environment = Environment(loader=FileSystemLoader(TEMPLATES / "lesson"), autoescape=True)
    return environment.get_template("written.html.j2").render(
        exercises=exercises.values(), elsewhere=answers(""), not_marked=not_marked
    )
