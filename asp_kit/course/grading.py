"""Mark a class's returned notebooks against the key that `assign` wrote."""

import csv
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from nbformat import NotebookNode

from asp_kit.course.answers import Answer, Requirements
from asp_kit.course.checks import from_key
from asp_kit.course.lessons import for_each_student, run_lesson, tagged
from asp_kit.course.rerun import Run, rerun
from asp_kit.course.returned import Returned, returned_files
from asp_kit.course.solutions import verdicts, without_solutions
from asp_kit.course.writing import Writing, writing_in
from asp_kit.errors import InputError
from asp_kit.jupyter.kernel import once_started
from asp_kit.jupyter.notebooks import read_notebook
from asp_kit.words import listing, plural

Row = dict[str, str]
"""A student's line of answers.csv."""


@dataclass
class Marks:
    """One student's result.

    Attributes:
        row: The student's line of answers.csv.
        key: The student's worked notebook.
        accepts: What each checked exercise accepts.
        given: The student's answers to those exercises.
        judged: The points for each of them, and its feedback.
        written: What the student wrote under each exercise, in every copy that differs.
        consequences: What followed from the student's own choices, which the key cannot know.
        file: The copy that was marked.
        remarks: What the instructor should know.
        told: Those of the remarks that the student's feedback repeats.
    """

    row: Row
    key: NotebookNode
    accepts: dict[str, Answer | Requirements]
    given: dict[str, Any] = field(default_factory=dict)
    judged: dict[str, tuple[float, str]] = field(default_factory=dict)
    written: dict[str, list[Writing]] = field(default_factory=dict)
    consequences: str = ""
    file: str = ""
    remarks: list[str] = field(default_factory=list)
    told: list[str] = field(default_factory=list)

    @property
    def score(self) -> float:
        """The points for the checked exercises."""
        return sum(points for points, _ in self.judged.values())

    def tell(self, remark: str) -> None:
        """Add a remark for both the instructor and the student."""
        self.remarks.append(remark)
        self.told.append(remark)


def grade(
    assigned: Path, returned: Path, seconds: float, due: datetime | None, *, partial: bool = False
) -> tuple[list[Marks], list[str]]:
    """Everyone's marks in the roster's order, and a sentence on each file that was not marked.

    With `partial`, each right entry of a list earns its share of the point.
    """
    rows = _read_class(assigned)
    with returned_files(returned, assigned / "key") as files:
        owners = {file: _owner(file, rows) for file in files}
        marker = _Marker(assigned, rows, {file.name: file for file in files}, seconds, due, partial)

        def mark(row: Row) -> Marks:
            return marker.mark(row, [f for f in files if owners[f] is row and not f.fault])

        marks = list(for_each_student(mark, rows))
    for one in marks:
        _compare_with_other_keys(one, marks)
    return marks, _not_marked(owners, marks)


def who(row: Row) -> str:
    """A student's name and id."""
    return " ".join(filter(None, [row["name"], row["id"]]))


def _read_class(assigned: Path) -> list[Row]:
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


def _owner(file: Returned, rows: list[Row]) -> Row | None:
    """By the digest that ends an issued name, which a platform keeps; or else by the seed."""
    name = file.name.lower()
    found = [row for row in rows if Path(row["file"]).stem.rpartition("-")[2] in name]
    if len(found) != 1 and not file.fault:
        found = _with_seed_in(file.text(), rows)
    return found[0] if len(found) == 1 else None


def _with_seed_in(text: str, rows: list[Row]) -> list[Row]:
    return [row for row in rows if f"seed = {row['seed']}" in text]


@dataclass(frozen=True)
class _Marker:
    assigned: Path
    rows: list[Row]
    files: Mapping[str, Returned]
    seconds: float
    due: datetime | None
    partial: bool

    def mark(self, row: Row, copies: list[Returned]) -> Marks:
        key = read_notebook(self.assigned / "key" / f"key-{row['file']}")
        accepts = _accepted(key, row["file"])
        if not copies:
            marks = Marks(row, key, accepts, judged=dict.fromkeys(accepts, (0, "Not answered.")))
            marks.tell("missing")
            return marks
        attempts = [(self._attempt(Marks(row, key, accepts), copy), copy.saved) for copy in copies]
        # A draft, or somebody else's copy of this notebook, must not cost its owner marks.
        attempts.sort(key=lambda a: (a[0].score, len(a[0].written), a[1]), reverse=True)
        best, *others = (marks for marks, _ in attempts)
        for other in others:
            for exercise, (writing,) in other.written.items():
                kept = best.written.setdefault(exercise, [])
                if writing.html not in [earlier.html for earlier in kept]:
                    kept.append(writing)
        if best.written:
            best.consequences = "\n\n".join(
                _consequences(one, best.given.get(name))
                for name, one in accepts.items()
                if isinstance(one, Requirements)
            )
        if others:
            best.remarks.append(f"the best of {', '.join(copy.name for copy in copies)}")
        return best

    def _attempt(self, marks: Marks, copy: Returned) -> Marks:
        marks.file, run, issued = copy.name, Run(), without_solutions(marks.key)
        try:
            notebook = copy.notebook()
            found = writing_in(notebook, issued, copy.name, self.files)
            marks.written = {exercise: [writing] for exercise, writing in found.items()}
            run = once_started(lambda: rerun(notebook, issued, self.seconds))
            self._check_seed(marks, notebook)
        except Exception as error:  # Whatever one file does, the others must be marked.
            marks.tell(f"could not be run: {error}"[:300])
        if self.due and copy.saved > self.due:
            marks.tell(f"late, dated {copy.saved:%Y-%m-%d %H:%M}")
        if run.stopped:
            marks.tell(run.stopped)
        if failures := [text for name, text in run.errors.items() if name not in marks.accepts]:
            marks.tell(f"a cell failed with {failures[0]}")
        marks.given = run.answers
        marks.judged = {name: self._judge(name, marks.accepts[name], run) for name in marks.accepts}
        return marks

    def _check_seed(self, marks: Marks, notebook: NotebookNode) -> None:
        holders = _with_seed_in("".join(cell.source for cell in notebook.cells), self.rows)
        if marks.row not in holders:
            marks.tell("its seed was not the one issued, which was used")
        if others := [who(row) for row in holders if row != marks.row]:
            marks.remarks.append(f"it holds the seed issued to {listing(others)}")

    def _judge(self, exercise: str, accepts: Answer | Requirements, run: Run) -> tuple[float, str]:
        if exercise not in run.answers:
            error = run.errors.get(exercise)
            return 0, f"Your code failed with {error}" if error else "Not answered, or not reached."
        right, message = accepts.judge(run.answers[exercise])
        return (accepts.share(run.answers[exercise]) if self.partial else int(right)), message


def _consequences(requirements: Requirements, given: Any) -> str:
    try:
        return requirements.consequences(given if isinstance(given, dict) else {})
    except InputError as error:
        return f"These choices cannot be followed through. {error}"


def _accepted(key: NotebookNode, name: str) -> dict[str, Answer | Requirements]:
    def checks(notebook: NotebookNode) -> list[dict]:
        return verdicts([cell for cell in notebook.cells if tagged(cell, "solution")])

    found = checks(key)
    if not all("key" in check for check in found):  # A key of format 1 holds only rounded answers.
        found = checks(run_lesson(key, name))
    return {c["exercise"]: from_key(c["exercise"], c["key"]) for c in found if "key" in c}


def _compare_with_other_keys(marks: Marks, everyone: list[Marks]) -> None:
    """Remark on wrong answers that are another student's right ones. It may be chance."""
    matched: dict[str, list[str]] = {}
    for exercise, given in marks.given.items():
        own = marks.accepts.get(exercise)
        if not isinstance(own, Answer) or own.judge(given)[0]:
            continue
        for other in everyone:
            theirs = other.accepts.get(exercise)
            if isinstance(theirs, Answer) and theirs.agrees_in_every_digit(given):
                matched.setdefault(who(other.row), []).append(exercise)
                points = marks.judged[exercise][0]
                marks.judged[exercise] = points, own.judge(given, near_miss=False)[1]
    students: dict[tuple[str, ...], list[str]] = {}
    for student, exercises in sorted(matched.items(), key=lambda item: -len(item[1])):
        students.setdefault(tuple(exercises), []).append(student)
    for names, others in students.items():
        verb = "matches" if len(names) == 1 else "match"
        marks.remarks.append(
            f"the wrong {plural(len(names), 'answer')} to {listing(names, None)} {verb} the "
            f"{plural(len(others), 'key')} of {listing(others)}"
        )


def _not_marked(owners: Mapping[Returned, Row | None], marks: list[Marks]) -> list[str]:
    """A sentence on each file that was not marked. Its owner, if known, also gets a remark."""
    writings = [each for one in marks for copies in one.written.values() for each in copies]
    shown = {picture for writing in writings for picture in writing.pictures}
    sentences = []
    for file, owner in owners.items():
        if file.name in shown or (owner and not file.fault):
            continue
        why = file.fault or (
            "it has neither one student's file name nor one student's seed. Give it the name that "
            "it was issued with"
        )
        sentences.append(f"{file.name} is not marked: {why}.")
        for one in marks:
            if one.row is owner and not (file.is_hidden and one.file):
                one.tell(f"{file.name} is not marked, as {why}")
    return sentences
