"""Who is in a class, and what follows from that alone: each student's seed and file name."""

import hashlib
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from asp_kit.data.formats.readers import read_table
from asp_kit.data.formats.table import DataTable, as_text
from asp_kit.data.text import quoted
from asp_kit.errors import InputError

MAX_STUDENTS = 10_000
# What learning platforms call the columns.
_EMAILS = ("email address", "email")
_IDS = ("id number", "student id", "student number")
_NAMES = (
    ("name",),
    ("student",),
    ("full name",),
    ("first name", "last name"),
    ("firstname", "lastname"),
    ("first name", "surname"),
)


@dataclass(frozen=True)
class Student:
    """One row of a roster. Either field is empty if the roster has no such column."""

    id: str
    name: str

    @property
    def identity(self) -> str:
        """The id if there is one, so that correcting a name does not change the data."""
        return (self.id or self.name).casefold()

    def seed(self, lesson: int, class_seed: int) -> int:
        """A seed that does not depend on who else is in the class, or on their order."""
        return int(_digest(f"{class_seed} {lesson} {self.identity}")[:10], 16)

    @property
    def file_stem(self) -> str:
        """A name that every file system accepts. The digest parts names that simplify alike.

        >>> Student("", "../Zoë A.").file_stem.rpartition("-")[0]
        'zoe-a'
        """
        plain = unicodedata.normalize("NFKD", f"{self.name} {self.id}").encode("ascii", "ignore")
        words = "-".join(re.findall("[a-z0-9]+", plain.decode().lower()))[:40].strip("-")
        return f"{words or 'student'}-{_digest(self.identity)[:8]}"


def read_roster(path: Path) -> list[Student]:
    """Read a CSV or Excel file with a column `id`, a column `name`, or both."""
    wanted = ["id", *_IDS, *_EMAILS, *(part for name in _NAMES for part in name)]
    try:
        table = read_table(path, wanted)
    except InputError as error:
        raise InputError(str(error).replace("each patient", "each student")) from None
    if table.size > MAX_STUDENTS:
        raise InputError(
            f"{path.name} has {table.size:,} rows, over the limit of {MAX_STUDENTS:,} students. "
            "Check that it is the roster, or split it."
        )
    listed = _rows(table, path.name)
    key = "id" if any(student.id for student in listed.values()) else "name"
    students: list[Student] = []
    rows: dict[str, int] = {}
    for row, student in listed.items():
        if not students and not student.id and student.name in ("", "Points Possible"):
            continue  # A gradebook has further header rows.
        if not (known_as := getattr(student, key)):
            raise InputError(
                f"{path.name}, row {row}: the {key} is empty. Fill it in, or delete the row."
            )
        if (first := rows.setdefault(student.identity, row)) != row:
            raise InputError(
                f"{path.name}, rows {first} and {row}: both have the {key} {known_as!r}. "
                'Remove one, or tell them apart in a column "id".'
            )
        students.append(student)
    if not students:
        raise InputError(f"{path.name} lists nobody. It needs a row for each student.")
    return students


def _rows(table: DataTable, source: str) -> dict[int, Student]:
    """Each row's id and name. Where the id is empty, an email address takes its place."""
    # A roster with only `name` is known by that, whatever else it has, or its seeds would change.
    choices = ("id",) if "name" in table else ("id", *_IDS)
    ids = [column for column in choices if column in table][:1]
    if ids:
        ids += [column for column in _EMAILS if column in table]
    names = next((parts for parts in _NAMES if all(part in table for part in parts)), ())
    if not ids and not names:
        raise InputError(
            f'{source} needs a header row with a column "id" or "name", or both. It has '
            f"{quoted(table.header)}: rename one."
        )

    def texts(columns: Sequence[str], row: int) -> list[str]:
        return [text for column in columns if (text := as_text(table[column].cells[row]))]

    return {
        row: Student("".join(texts(ids, row)[:1]), " ".join(texts(names, row)))
        for row in table[[*ids, *names][0]].cells.index
    }


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
