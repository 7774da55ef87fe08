"""Who is in a class, and what follows from that alone: each student's seed and file name."""

import hashlib
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from asp_kit.data.formats.readers import read_table
from asp_kit.data.formats.table import as_text
from asp_kit.data.text import quoted
from asp_kit.errors import InputError

# What learning platforms call the two columns.
MAX_STUDENTS = 10_000
_IDS = ("id number", "student id", "student number")
_NAMES = (("student",), ("full name",), ("first name", "last name"), ("first name", "surname"))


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
    try:
        table = read_table(path, ["id", "name", *_IDS, *(part for name in _NAMES for part in name)])
    except InputError as error:
        raise InputError(str(error).replace("each patient", "each student")) from None
    if table.size > MAX_STUDENTS:
        raise InputError(
            f"{path.name} has {table.size:,} rows, over the limit of {MAX_STUDENTS:,} students. "
            "Check that it is the roster, or split it."
        )
    # A roster with only `name` is known by that, whatever else it has, or its seeds would change.
    choices = ("id",) if "name" in table else ("id", *_IDS)
    ids = [column for column in choices if column in table][:1]
    names = next((parts for parts in [("name",), *_NAMES] if all(p in table for p in parts)), ())
    if not ids and not names:
        raise InputError(
            f'{path.name} needs a header row with a column "id" or "name", or both. It has '
            f"{quoted(table.header)}: rename one."
        )
    key, students = "id" if ids else "name", []
    rows: dict[str, int] = {}
    for row in table[[*ids, *names][0]].cells.index:
        texts = {
            field: " ".join(as_text(table[column].cells[row]) for column in columns).strip()
            for field, columns in (("id", ids), ("name", names))
        }
        student = Student(**texts)
        if student == Student("", "Points Possible"):  # A gradebook's second header
            continue
        if not texts[key]:
            raise InputError(
                f"{path.name}, row {row}: the {key} is empty. Fill it in, or delete the row."
            )
        if (first := rows.setdefault(student.identity, row)) != row:
            raise InputError(
                f"{path.name}, rows {first} and {row}: both have the {key} {texts[key]!r}. "
                'Remove one, or tell them apart in a column "id".'
            )
        students.append(student)
    return students


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
