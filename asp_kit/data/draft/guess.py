"""Which columns of an unfamiliar file could play each role, judged by their names and cells."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from asp_kit.data.cells.dates import digits_are_dates, looks_like_dates
from asp_kit.data.cells.labels import Levels, read_levels
from asp_kit.data.cells.numerals import parse_numbers
from asp_kit.data.formats.readers import SUFFIXES, SeveralSheetsError, read_table
from asp_kit.data.formats.table import Column, DataTable
from asp_kit.data.names import named_like
from asp_kit.data.text import fold, quote, quoted
from asp_kit.errors import InputError
from asp_kit.words import listing

# ADaM fixes what these names mean, so no other column competes with them.
_STANDARD = {
    "id": ["USUBJID"],
    "site": ["SITEID"],
    "arm": ["TRTP", "TRT01P"],
    "entry": ["STARTDT"],
    "end": ["ADT"],
    "time": ["AVAL"],
    "event": ["CNSR"],
}
_CONTROL = re.compile(
    r"placebo|pbo|control|ctrl|standard(( of)? care)?|soc|usual care|sham|observation"
)


@dataclass(frozen=True, eq=False)
class Seen:
    """A column, and what its cells look like."""

    column: Column

    @property
    def name(self) -> str:
        """The column's name."""
        return self.column.name

    @cached_property
    def dates(self) -> bool:
        """Whether it holds dates."""
        return looks_like_dates(self.column) or digits_are_dates(self.column)

    @cached_property
    def levels(self) -> Levels:
        """Its cells as labels."""
        return read_levels(self.column)

    @cached_property
    def numbers(self) -> np.ndarray | None:
        """Its cells as numbers, if nearly all are."""
        parsed = parse_numbers(self.column)
        known = np.isfinite(parsed.values)
        return None if self.dates or known.sum() <= 9 * parsed.text.sum() else parsed.values

    @property
    def coded(self) -> bool:
        """Whether it holds a few labels."""
        return not self.dates and 0 < len(self.column.distinct[1]) <= 12 and bool(self.levels.names)

    def could_be(self, role: str) -> bool:
        """Whether the cells suit a role."""
        size, distinct = len(self.column.cells), len(self.column.distinct[1])
        if role == "id":
            return not self.dates and distinct > max(1, size / 50)
        if role in ("arm", "event"):
            return self.coded and (role == "event" or len(self.levels.names) > 1)
        if role == "site":
            return True
        measured = self.numbers is not None and (distinct > 4 or size < 10)
        return measured if role == "time" else self.dates or measured

    def is_called(self, role: str) -> bool:
        """Whether the name suggests a role, or for the arm a label such as "Placebo" does."""
        if role == "arm" and self.coded and likely_control(self.levels.names):
            return True
        rivals = {
            "arm": ["before", "event", "stratum"],
            "entry": ["before", "id"],
            "end": ["before", "entry"] if self.dates else ["before", "entry", "time"],
            "time": ["before", "entry"],
            "event": ["before", "time"],
        }.get(role, [])
        plain = self.name.lower().startswith("redcap_")  # These name the visit and the site.
        return (
            named_like(role, self.name)
            and not plain
            and not any(named_like(rival, self.name) for rival in rivals)
        )

    def repeats(self, other: "Seen") -> bool:
        """Whether it says what the other does, in other codes or another unit."""
        if self.column.source != other.column.source or self.dates != other.dates:
            return False
        if self.dates:
            return self.column.cells.equals(other.column.cells)
        label = self.coded or named_like("id", self.name)
        if self.numbers is not None and other.numbers is not None and not label:
            scale = np.nanmean(self.numbers) / (np.nanmean(other.numbers) or 1)
            slack = np.nanmax(self.numbers) / 200
            return np.allclose(self.numbers, scale * other.numbers, 0, slack, equal_nan=True)
        mine, theirs = self.column.distinct[0], other.column.distinct[0]
        return len(set(zip(mine, theirs, strict=True))) == len(set(mine)) == len(set(theirs))

    def __str__(self) -> str:
        filled = self.levels.codes >= 0
        held = (
            quoted(self.levels.names[:6])
            if self.coded
            else f"such as {quoted(self.levels.names[:1])}"
        )
        if self.numbers is not None and not self.coded:
            low, middle, high = np.nanpercentile(self.numbers, [0, 50, 100])
            held = f"{low:g} to {high:g}, median {middle:g}"
        blank = "" if filled.all() else f"; blank in {(~filled).sum():,} rows"
        return f"{quote(self.name)} ({held if filled.any() else 'empty'}{blank})"


@dataclass(frozen=True)
class Choice:
    """The columns that could play a role. If they are not `likely`, only their cells suit it."""

    candidates: Sequence[Seen]
    likely: bool = True

    @property
    def only(self) -> Seen | None:
        """The column, if there is just one reading."""
        return self.candidates[0] if self.likely and len(self.candidates) == 1 else None

    @property
    def name(self) -> str | None:
        """That column's name."""
        return self.only.name if self.only else None

    @property
    def evidence(self) -> str:
        """A sentence on the candidates, if the choice is left open."""
        if self.only or not self.candidates:
            return ""
        return f" Candidates: {listing([str(one) for one in self.candidates], limit=8)}."


class Columns:
    """A file's columns, and those of the baseline file if there is one."""

    def __init__(self, tables: Sequence[DataTable]) -> None:
        self.tables = [[Seen(c) for c in t.columns.values() if c.name] for t in tables]

    def choose(self, role: str, without: Sequence[Seen | None] = ()) -> Choice:
        """Find the columns whose name and cells suit a role, or else those whose cells do."""
        tables = self.tables if role in ("arm", "entry", "site") else self.tables[:1]
        for name in _STANDARD[role]:
            if found := [one for table in tables for one in table if one.name.upper() == name]:
                return Choice(found[:1])
        for table in tables:
            found = [
                c for c in table if c not in without and c.is_called(role) and c.could_be(role)
            ]
            # Of two that say the same, words are plainer than codes.
            found.sort(key=lambda c: role == "arm" and c.numbers is not None)
            if found := [c for k, c in enumerate(found) if not any(map(c.repeats, found[:k]))]:
                return Choice(found)
        rest = [c for c in tables[0] if c not in without and c.could_be(role)]
        return Choice([c for c in rest if c.dates or role not in ("entry", "end")], likely=False)

    def unused(self, used: Sequence[str | None]) -> list[str]:
        """Return the columns not in `used` that vary and hold numbers or a few levels."""
        found = (
            c.name
            for table in self.tables
            for c in table
            if c.name not in used and not named_like("id", c.name)
            if (c.coded or c.numbers is not None) and len(c.levels.names) > 1
        )
        return list(dict.fromkeys(found))


def read_likely_sheet(path: Path) -> tuple[DataTable, str | None]:
    """Read a file. Of several sheets take, and name, the one with the most familiar columns."""
    try:
        return read_table(path), None
    except SeveralSheetsError as error:
        sheets = []
        for name in error.names:
            with suppress(InputError):
                sheets.append((read_table(path, sheet=name), name))
        if not sheets:
            raise
    return max(
        sheets, key=lambda sheet: sum(Columns(sheet[:1]).choose(r).likely for r in _STANDARD)
    )


def beside(path: Path, name: str) -> Path | None:
    """Return the ADaM file of this name in the same folder, preferring the same format."""
    found = [
        other
        for other in sorted(path.parent.iterdir())
        if other.stem.lower() == name and other.suffix.lower() in SUFFIXES and other != path
    ]
    return max(found, key=lambda other: other.suffix.lower() == path.suffix.lower(), default=None)


def likely_control(arms: Sequence[str]) -> str | None:
    """Return the one arm that is called something like placebo."""
    found = [arm for arm in arms if _CONTROL.fullmatch(fold(arm))]
    return found[0] if len(found) == 1 else None
