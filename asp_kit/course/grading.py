"""Mark a class's returned notebooks against the key that `assign` wrote."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from asp_kit.course.answers import Answer
from asp_kit.course.checks import from_key
from asp_kit.course.lessons import for_each_student, run_lesson, tagged
from asp_kit.course.rerun import Run, exercise_of, rerun
from asp_kit.course.solutions import verdicts, without_solutions
from asp_kit.errors import InputError
from asp_kit.jupyter.kernel import once_started
from asp_kit.jupyter.notebooks import read_notebook

MAX_BYTES = 50_000_000


@dataclass
class Marks:
    """One student's result. `judged` has each numerical exercise's verdict and feedback."""

    row: dict[str, str]
    """The student's line of answers.csv."""
    key: NotebookNode
    judged: dict[str, tuple[bool, str]] = field(default_factory=dict)
    written: dict[str, str] = field(default_factory=dict)
    file: str = ""
    remarks: list[str] = field(default_factory=list)

    @property
    def score(self) -> int:
        """A point for each right answer."""
        return sum(right for right, _ in self.judged.values())


def grade(
    assigned: Path, returned: Path, seconds: float, due: datetime | None
) -> tuple[list[Marks], list[str]]:
    """Everyone's marks in the roster's order, and a sentence on each file that is nobody's."""
    rows = _read_class(assigned)
    if not returned.is_dir():
        raise InputError(
            f"{returned} is not a folder. Name the one that holds the returned notebooks."
        )
    owned: dict[str, list[Path]] = {row["file"]: [] for row in rows}
    strays = []
    for path in _returned_files(returned, assigned):
        if owner := _owner(path, returned, rows):
            owned[owner].append(path)
        else:
            strays.append(
                f"{path.relative_to(returned)} is not marked: it has neither a student's file name "
                "nor a student's seed. Give it the name that it was issued with."
            )
    marks = for_each_student(
        lambda row: _mark(row, assigned, owned[row["file"]], seconds, due), rows
    )
    return list(marks), strays


def _read_class(assigned: Path) -> list[dict[str, str]]:
    try:
        with (assigned / "key" / "answers.csv").open(encoding="utf-8-sig", newline="") as file:
            rows = list(csv.DictReader(file))
    except (OSError, ValueError):
        rows = []
    if not rows or not {"id", "name", "file", "seed"} <= rows[0].keys():
        raise InputError(
            f"{assigned} has no key/answers.csv as assign writes it. Give the folder that assign "
            "wrote first, and the returned notebooks second."
        )
    return rows


def _returned_files(returned: Path, assigned: Path) -> Iterator[Path]:
    for path in sorted(returned.rglob("*")):
        hidden = any(
            part.startswith((".", "__MACOSX")) for part in path.relative_to(returned).parts
        )
        ours = path.resolve().is_relative_to((assigned / "key").resolve())
        if ".ipynb" in path.name.lower() and path.is_file() and not hidden and not ours:
            yield path


def _owner(path: Path, returned: Path, rows: list[dict[str, str]]) -> str | None:
    """By the digest that ends an issued name, which a platform keeps; or else by the seed."""
    name = str(path.relative_to(returned)).lower()
    found = [row["file"] for row in rows if Path(row["file"]).stem.rpartition("-")[2] in name]
    if len(found) != 1 and (text := _start(path)):
        found = [row["file"] for row in rows if _has_seed(text, row)]
    return found[0] if len(found) == 1 else None


def _start(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return file.read(MAX_BYTES).decode(errors="replace")
    except OSError:
        return ""


def _has_seed(text: str, row: dict[str, str]) -> bool:
    return f"seed = {row['seed']}" in text


def _mark(
    row: dict[str, str], assigned: Path, files: list[Path], seconds: float, due: datetime | None
) -> Marks:
    key = read_notebook(assigned / "key" / f"key-{row['file']}")
    answers, issued = _answers(key, row["file"]), without_solutions(key)
    attempts = []
    for path in files:
        marks, run = Marks(row, key, file=path.name), Run()
        try:
            notebook = _read_returned(path)
            marks.written = _written(notebook, issued)
            run = once_started(partial(rerun, notebook, issued, seconds))
            if not _has_seed("".join(cell.source for cell in notebook.cells), row):
                marks.remarks.append("its seed was not the one issued, which was used")
            if due and (saved := datetime.fromtimestamp(path.stat().st_mtime)) > due:
                marks.remarks.append(f"late, dated {saved:%Y-%m-%d %H:%M}")
        except Exception as error:  # Whatever one file does, the others must be marked.
            marks.remarks.append(f"could not be run: {error}".replace(str(path), path.name)[:300])
        marks.remarks += filter(None, [run.stopped])
        if "" in run.errors:
            marks.remarks.append(f"a cell failed with {run.errors['']}")
        marks.judged = {name: _judge(name, answer, run) for name, answer in answers.items()}
        attempts.append(marks)
    if not attempts:
        return Marks(
            row, key, dict.fromkeys(answers, (False, "Not answered.")), remarks=["missing"]
        )
    # Somebody else's copy of this notebook must not cost its owner marks.
    best = max(attempts, key=lambda marks: marks.score)
    if len(attempts) > 1:
        best.remarks.append(f"the best of {', '.join(marks.file for marks in attempts)}")
    return best


def _read_returned(path: Path) -> NotebookNode:
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"it is over {MAX_BYTES // 10**6} MB")
    try:
        return nbformat.convert(nbformat.reader.reads(path.read_text(encoding="utf-8-sig")), 4)
    except (ValueError, AttributeError, nbformat.ValidationError):
        raise InputError("it is not a whole notebook") from None


def _answers(key: NotebookNode, name: str) -> dict[str, Answer]:
    def checks(notebook: NotebookNode) -> list[dict]:
        return verdicts([cell for cell in notebook.cells if tagged(cell, "solution")])

    found = checks(key)
    if not all("key" in check for check in found):  # A key of format 1 holds only rounded answers.
        found = checks(run_lesson(key, name))
    return {
        check["exercise"]: from_key(check["exercise"], check["key"])
        for check in found
        if "key" in check
    }


def _judge(exercise: str, answer: Answer, run: Run) -> tuple[bool, str]:
    if exercise in run.answers:
        right, message = answer.judge(run.answers[exercise])
        return right, f"{'Right' if right else 'Not right'}. {message}".strip()
    error = run.errors.get(exercise)
    return False, f"Your code failed with {error}" if error else "Not answered, or not reached."


def _written(returned: NotebookNode, issued: NotebookNode) -> dict[str, str]:
    """What the student added under each exercise: words, and code if it has no answer cell."""
    ours = list(zip(issued.cells, exercise_of(issued.cells), strict=True))
    numerical = {exercise for cell, exercise in ours if tagged(cell, "answer")}
    given = {cell.source.strip() for cell in issued.cells} | {""}
    found: dict[str, str] = {}
    for cell, exercise in zip(returned.cells, exercise_of(returned.cells, issued), strict=True):
        words = cell.cell_type != "code" or exercise not in numerical
        if exercise and words and cell.source.strip() not in given:
            found[exercise] = f"{found.get(exercise, '')}\n\n{cell.source}".strip()
    return found
