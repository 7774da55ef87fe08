"""What marking writes: a gradebook, each student's feedback, and a page of written answers."""

import csv
import io
from itertools import count
from pathlib import Path

from jinja2 import Environment, FileSystemLoader

from asp_kit.course.files import as_text, write_whole
from asp_kit.course.grading import Marks
from asp_kit.course.lessons import tagged
from asp_kit.course.rerun import exercise_of
from asp_kit.jupyter.markup import markdown_to_html
from asp_kit.resources import TEMPLATES


def write_grades(marks: list[Marks], out: Path) -> list[Path]:
    """Write beside `out`. A file that is there, perhaps with marks added, is set aside."""
    feedback = out.with_name(f"{out.stem}-feedback")
    page = out.with_name(f"{out.stem}-written.html")
    feedback.mkdir(parents=True, exist_ok=True)
    kept = []
    for one in marks:
        path = feedback / Path(one.row["file"]).with_suffix(".txt").name
        kept += _write(
            path, _feedback(one), "utf-8", feedback.with_name(f"{feedback.name}-earlier")
        )
    write_whole(page, _written_page(marks))
    text = _gradebook(marks)
    # Excel reads accents correctly only after a byte-order mark, which other importers trip on.
    kept += _write(out, text, "utf-8" if text.isascii() else "utf-8-sig", out.parent)
    return [out, feedback, page, *kept]


def _write(path: Path, text: str, encoding: str, shelf: Path) -> list[Path]:
    """Write a file, and return where on the `shelf` it has put an earlier one that differed."""
    kept = []
    if path.exists() and path.read_bytes() != text.encode(encoding, "replace"):
        shelf.mkdir(exist_ok=True)
        names = (shelf / f"{path.stem}-earlier-{k}{path.suffix}" for k in count(1))
        kept.append(path.rename(next(name for name in names if not name.exists())))
    write_whole(path, text, encoding)
    return kept


def _by_hand(marks: Marks) -> list[str]:
    """The exercises that the instructor must mark."""
    cells = zip(marks.key.cells, exercise_of(marks.key.cells), strict=True)
    return [name for cell, name in cells if tagged(cell, "exercise") and name not in marks.judged]


def _gradebook(marks: list[Marks]) -> str:
    rows = [
        {
            "id": one.row["id"] or one.row["name"],
            "name": one.row["name"],
            "score": one.score,
            "out_of": len(one.judged),
        }
        | {f"exercise {name}": int(right) for name, (right, _) in one.judged.items()}
        | {f"written {name}": "" for name in _by_hand(one)}
        | {"file": as_text(one.file), "remarks": "; ".join(one.remarks)}
        for one in marks
    ]
    text = io.StringIO()
    table = csv.DictWriter(text, list(dict.fromkeys(key for row in rows for key in row)))
    table.writeheader()
    table.writerows(rows)
    return text.getvalue()


def _who(marks: Marks) -> str:
    return " ".join(filter(None, [marks.row["name"], marks.row["id"]]))


def _feedback(marks: Marks) -> str:
    lines = [_who(marks), f"Numerical exercises: {marks.score} of {len(marks.judged)}.", ""]
    lines += [
        f"Your notebook: {remark}." for remark in marks.remarks if "the best of" not in remark
    ]
    lines += [f"Exercise {name}. {message}" for name, (_, message) in marks.judged.items()]
    return "\n".join([*lines, "", "Written answers are marked by your instructor.", ""])


def _printed_by_key(marks: Marks, exercise: str) -> str:
    """What an exercise's solution prints on this student's data."""
    return "".join(
        output.text
        for cell, name in zip(marks.key.cells, exercise_of(marks.key.cells), strict=True)
        if name == exercise and tagged(cell, "solution")
        for output in cell.get("outputs", ())
        if output.get("name") == "stdout"
    )


def _written_page(marks: list[Marks]) -> str:
    cells = marks[0].key.cells
    exercises: dict[str, dict[str, object]] = {}
    for cell, name in zip(cells, exercise_of(cells), strict=True):
        answers = [
            (_who(one), one.file, one.written.get(name, ""), _printed_by_key(one, name))
            for one in marks
            if name in one.written or name not in one.judged
        ]
        for part in ("exercise", "solution"):
            if answers and cell.cell_type == "markdown" and tagged(cell, part):
                source = cell.source.replace("<details>", "<details open>").replace(
                    "<summary>Solution", "<summary>Rubric and solution"
                )
                exercises.setdefault(name, {"answers": answers})[part] = markdown_to_html(
                    source, folder=Path()
                )
    environment = Environment(loader=FileSystemLoader(TEMPLATES / "lesson"), autoescape=True)
    return environment.get_template("written.html.j2").render(exercises=exercises.values())
