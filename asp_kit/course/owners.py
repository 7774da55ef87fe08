"""Whose a returned file is."""

import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from asp_kit.course.returned import Returned

Row = dict[str, str]
"""A student's line of answers.csv."""
_SHORTEST_ID, _SHORTEST_NAME = 3, 6


@dataclass(frozen=True)
class Claim:
    """The two signs of whose a file is. They disagree if one student hands in another's notebook.

    Attributes:
        issued_to: By the digest that ends an issued name, or else by the seed inside.
        sent_by: By a roster's id or name, which a platform adds to the file's path.
    """

    issued_to: Row | None
    sent_by: Row | None

    @classmethod
    def of(cls, file: Returned, rows: list[Row]) -> "Claim":
        """Read the signs."""
        name = file.name.lower()
        issued = [row for row in rows if Path(row["file"]).stem.rpartition("-")[2] in name]
        for row in issued:  # An issued name holds its own student's name and id.
            name = name.replace(Path(row["file"]).stem, "/")
        if len(issued) != 1 and not file.fault:
            issued = with_seed_in(file.text(), rows)
        named = _named_in(name, rows)
        issued_to = issued[0] if len(issued) == 1 else None
        if issued_to in named:
            return cls(issued_to, issued_to)
        return cls(issued_to, named[0] if len(named) == 1 else None)

    def is_certainly(self, row: Row) -> bool:
        """Whether it was issued to this student, and nobody else seems to have sent it."""
        return self.issued_to is row and (self.sent_by is None or self.sent_by is row)

    def may_be(self, row: Row) -> bool:
        """Whether either sign points to this student."""
        return self.issued_to is row or self.sent_by is row


def who(row: Row) -> str:
    """A student's name and id."""
    return " ".join(filter(None, [row["name"], row["id"]]))


def with_seed_in(text: str, rows: list[Row]) -> list[Row]:
    """The students whose seed a notebook sets."""
    return [row for row in rows if f"seed = {row['seed']}" in text]


def _named_in(path: str, rows: list[Row]) -> list[Row]:
    words = _words(path)
    spaced, joined = f" {' '.join(words)} ", "".join(words)

    def has_id(row: Row) -> bool:
        id_ = " ".join(_words(row["id"]))
        return len(id_) >= _SHORTEST_ID and f" {id_} " in spaced

    def has_name(row: Row) -> bool:
        name = _words(row["name"])
        orders = {"".join(name[k:] + name[:k]) for k in range(len(name))}
        return any(len(order) >= _SHORTEST_NAME and order in joined for order in orders)

    by_id, by_name = ([row for row in rows if has(row)] for has in (has_id, has_name))
    return [row for row in by_id if row in by_name] or by_id or by_name


def _words(text: str) -> list[str]:
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+", plain.lower())
