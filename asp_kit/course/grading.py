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
from asp_kit.course.owners import Claim, Row, who, with_seed_in
from asp_kit.course.rerun import Run, exercise_of, rerun
from asp_kit.course.returned import Returned, returned_files
from asp_kit.course.solutions import verdicts, without_solutions
from asp_kit.course.writing import Writing, writing_in
from asp_kit.errors import InputError
from asp_kit.jupyter.kernel import once_started
from asp_kit.jupyter.notebooks import read_notebook
from asp_kit.words import listing, plural


@dataclass
class Marks:
    """One student's result.

    Attributes:
        row: The student's line of answers.csv.
        key: The student's worked notebook.
        accepts: What each checked exercise accepts.
        given: The student's answers to those exercises.
        drafts: The answers in each other copy.
        judged: The points for each checked exercise, and its feedback.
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
    drafts: list[dict[str, Any]] = field(default_factory=list)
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
        claims = {file: Claim.of(file, rows) for file in files}
        marker = _Marker(assigned, rows, {file.name: file for file in files}, seconds, due, partial)
        marks = list(for_each_student(lambda row: marker.mark(row, _copies(row, claims)), rows))
    for one in marks:
        _compare_with_other_keys(one, marks)
    return marks, _not_marked(claims, marks)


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


def _copies(row: Row, claims: Mapping[Returned, Claim]) -> list[Returned]:
    """A student's notebooks. One that is in doubt counts only if the student has no other."""
    possible = [file for file, claim in claims.items() if claim.may_be(row) and not file.fault]
    return [file for file in possible if claims[file].is_certainly(row)] or possible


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
        attempts.sort(key=lambda a: (a[0].score, len(a[0].written), a[1]), reverse=True)
        best, *others = (marks for marks, _ in attempts)
        for other in others:
            for exercise, (writing,) in other.written.items():
                kept = best.written.setdefault(exercise, [])
                if writing.html not in [earlier.html for earlier in kept]:
                    kept.append(writing)
        for name, one in accepts.items():
            if best.written and isinstance(one, Requirements):
                _follow_through([best, *others], name, one)
        if others:
            best.drafts = [other.given for other in others]
            best.told.append(f"the copy that was scored is {best.file}")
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
            present = {"", *exercise_of(notebook.cells, issued)}
            if lost := [n for n in dict.fromkeys(exercise_of(issued.cells)) if n not in present]:
                marks.tell(f"the cells of exercise {listing(lost)} have been deleted")
        except Exception as error:  # Whatever one file does, the others must be marked.
            marks.tell(f"could not be run: {error}"[:300])
        if self.due and copy.saved > self.due:
            marks.tell(f"late, dated {copy.saved:%Y-%m-%d %H:%M}")
        if run.stopped:
            marks.tell(run.stopped)
        if failures := [text for name, text in run.errors.items() if name not in marks.accepts]:
            marks.tell(f"a cell failed with {failures[0]}")
        for name, accepts in marks.accepts.items():
            if offered := run.offered(name):
                marks.given[name] = max(offered, key=accepts.share)
                stale = name in run.unchanged and marks.given[name] == run.final.get(name)
                marks.judged[name] = self._judge(accepts, marks.given[name], stale)
            elif failure := run.errors.get(name):
                marks.judged[name] = 0, f"Your code failed with {failure}"
            else:
                marks.judged[name] = 0, "Not answered, or not reached."
        return marks

    def _check_seed(self, marks: Marks, notebook: NotebookNode) -> None:
        holders = with_seed_in("".join(cell.source for cell in notebook.cells), self.rows)
        if marks.row not in holders:
            marks.tell("its seed was not the one issued, which was used")
        if others := [who(row) for row in holders if row != marks.row]:
            marks.remarks.append(f"it holds the seed issued to {listing(others)}")

    def _judge(
        self, accepts: Answer | Requirements, given: Any, unchanged: bool
    ) -> tuple[float, str]:
        right, message = accepts.judge(given)
        if unchanged and not right:
            return 0, "The variable answer still held its value from the exercise before."
        return (accepts.share(given) if self.partial else int(right)), message


def _follow_through(copies: list[Marks], exercise: str, requirements: Requirements) -> None:
    """The written answers are about the student's own choices, so the marker must see those."""
    best, seen = copies[0], []
    if not requirements.can_use(best.given.get(exercise)):
        best.remarks.append(f"the written answers follow no usable answer to {exercise}")
    for copy in copies:
        if not copy.written or (given := copy.given.get(exercise)) in seen:
            continue
        seen.append(given)
        try:
            text = requirements.consequences(given if isinstance(given, dict) else {})
        except InputError as error:
            text = f"These choices cannot be followed through. {error}"
        best.consequences += f"IN {copy.file}\n\n{text}\n\n"
    if len(seen) > 1:
        best.remarks.append(f"the copies differ in their answers to {exercise}")


def _accepted(key: NotebookNode, name: str) -> dict[str, Answer | Requirements]:
    def checks(notebook: NotebookNode) -> list[dict]:
        return verdicts([cell for cell in notebook.cells if tagged(cell, "solution")])

    found = checks(key)
    if not all("key" in check for check in found):  # A key of format 1 holds only rounded answers.
        found = checks(run_lesson(key, name))
    return {c["exercise"]: from_key(c["exercise"], c["key"]) for c in found if "key" in c}


def _compare_with_other_keys(marks: Marks, everyone: list[Marks]) -> None:
    """Remark on wrong answers that are another student's right ones. It may be chance."""
    matched: dict[str, dict[str, None]] = {}
    for exercise, given in [pair for copy in (marks.given, *marks.drafts) for pair in copy.items()]:
        own = marks.accepts.get(exercise)
        if not isinstance(own, Answer) or own.judge(given)[0]:
            continue
        for other in everyone:
            theirs = other.accepts.get(exercise)
            if isinstance(theirs, Answer) and theirs.agrees_in_every_digit(given):
                matched.setdefault(who(other.row), {})[exercise] = None
                if given is marks.given.get(exercise):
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


def _not_marked(claims: Mapping[Returned, Claim], marks: list[Marks]) -> list[str]:
    """A sentence on each file that was not marked. The students concerned also get a remark."""
    writings = [each for one in marks for copies in one.written.values() for each in copies]
    shown = {picture for writing in writings for picture in writing.pictures}
    marked = {file for one in marks for file in _copies(one.row, claims)}
    sentences = []
    for file, claim in claims.items():
        concerned = [one for one in marks if claim.may_be(one.row)]
        if claim.issued_to and claim.sent_by and len(concerned) == 2:
            for one in concerned:
                one.remarks.append(
                    f"{file.name} was issued to {who(claim.issued_to)}, but its name points to "
                    f"{who(claim.sent_by)}"
                )
        if file in marked or file.name in shown:
            continue
        why = file.fault or "it is not certainly one student's, by its issued name or its seed"
        sentences.append(f"{file.name} is not marked: {why}.")
        if len(concerned) == 1 and not (file.is_hidden and concerned[0].file):
            concerned[0].tell(f"{file.name} is not marked, as {why}")
    return sentences
