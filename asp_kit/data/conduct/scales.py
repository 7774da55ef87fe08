"""The standard scales of adverse events: CDISC's columns, and the values usual in them.

These lists write a draft and question a file. Only the plan's own list decides a count.
"""

import re
from dataclasses import dataclass

from asp_kit.data.text import fold

USUAL_COLUMNS = {
    "verbatim": ("AETERM",),
    "grade": ("AETOXGR", "ATOXGR", "AESEV", "ASEV"),
    "outcome": ("AEOUT",),
    "action": ("AEACN",),
}
"""For each of these keys of `[safety]`, the columns that are used if the plan names none."""

EMERGENT_FLAG = re.compile(r"trtemfl|trem\d+fl|aetrtem|teae(_?fl(ag)?)?|.*emergent.*")
"""The names of a column that says which events are treatment-emergent."""


def spelling(value: object) -> str:
    """The form in which two spellings of one level are equal.

    >>> spelling("Life-threatening"), spelling("Grade 3 - Severe"), spelling("G4")
    ('life threatening', '3', '4')
    """
    text = fold(str(value))
    graded = re.fullmatch(r"(?:grade ?|g)?([0-5])(?:\s*[-:=(.,] *[a-z].*| [a-z].*)?", text)
    return graded[1] if graded else re.sub(r"[-_ ]+", " ", text)


@dataclass(frozen=True)
class StandardScale:
    """One question, as some `columns` answer it. A draft lists the values in `yes`."""

    columns: tuple[str, ...]
    yes: tuple[str, ...]
    no: tuple[str, ...]
    also_yes: tuple[str, ...] = ()
    """Less usual values, which a draft lists only if the file has them."""

    def answer(self, value: object) -> bool | None:
        """What a value says; None if it is not on the scale."""
        if spelling(value) in map(spelling, (*self.yes, *self.also_yes)):
            return True
        return False if spelling(value) in map(spelling, self.no) else None


_NO = ("N", "NO", "0", "FALSE")
_GRADES, _SEVERITIES = ("AETOXGR", "ATOXGR"), ("AESEV", "ASEV")
_WORSE = ("LIFE THREATENING", "LIFE-THREATENING", "FATAL", "DEATH")
_LIKELY = ("POSSIBLE", "PROBABLE", "DEFINITE", "CERTAIN")
_LIKELY_RELATED = ("POSSIBLY RELATED", "PROBABLY RELATED", "DEFINITELY RELATED")
NOT_RECOVERED = ("NOT RECOVERED/NOT RESOLVED", "NOT RECOVERED", "NOT RESOLVED", "ONGOING")
_SURVIVED = (
    *NOT_RECOVERED, "RECOVERED/RESOLVED", "RECOVERING/RESOLVING", "RECOVERED", "RESOLVED",
    "RECOVERING", "RESOLVING", "RECOVERED/RESOLVED WITH SEQUELAE", "RECOVERED WITH SEQUELAE",
    "RESOLVED WITH SEQUELAE", "UNKNOWN",
)  # fmt: skip

SCALES = {
    "serious": (StandardScale(("AESER",), ("Y", "YES"), _NO, ("1", "TRUE")),),
    "severe": (
        StandardScale(
            _SEVERITIES, ("SEVERE", *_WORSE), ("MILD", "MODERATE", "1", "2"), ("3", "4", "5")
        ),
        StandardScale(_GRADES, ("3", "4", "5"), ("0", "1", "2")),
    ),
    "related": (
        StandardScale(
            ("AEREL", "AREL"),
            ("Y", "YES", "RELATED", *_LIKELY, *_LIKELY_RELATED),
            (*_NO, "NOT RELATED", "UNRELATED", "NONE", "REMOTE", "UNLIKELY", "UNLIKELY RELATED"),
            ("POSSIBLY", "PROBABLY", "DEFINITELY", "LIKELY", "VERY LIKELY", "SUSPECTED"),
        ),
    ),
    "fatal": (
        StandardScale(("AEOUT",), ("FATAL",), _SURVIVED, ("DEATH", "DIED")),
        StandardScale(("AESDTH",), ("Y", "YES"), _NO, ("1", "TRUE")),
        StandardScale(_GRADES, ("5",), ("0", "1", "2", "3", "4")),
        StandardScale(
            _SEVERITIES,
            (),
            ("MILD", "MODERATE", "SEVERE", *_WORSE[:2], *"1234"),
            (*_WORSE[2:], "5"),
        ),
    ),
}
"""For each flag, the scales that may show it."""

_RANKS = {"mild": 1, "moderate": 2, "severe": 3, "life threatening": 4, "fatal": 5, "death": 5}


def rank(grade: str) -> float | None:
    """Where a grade or a severity stands on its scale, the worst being the highest."""
    word = spelling(grade)
    return float(word) if word.isdecimal() else _RANKS.get(word)


STATUSES = {"ongoing": "ongoing", "completed": "completed", "discontinued": "discontinued"}
STATUSES |= {"on study": "ongoing", "active": "ongoing", "withdrawn": "discontinued"}
"""What each value of a column such as EOSSTT says."""
