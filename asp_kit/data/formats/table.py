"""A table as its file has it, before any cell is given a meaning."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from asp_kit.data.limits import MAX_ROWS
from asp_kit.data.names import named_like
from asp_kit.data.text import fold_name, quote, quoted, suggest, tidy
from asp_kit.errors import InputError
from asp_kit.words import listing, plural

Wanted = Sequence[str | re.Pattern[str]] | None
"""The columns to read, by name or by a pattern for names; None for all."""

UNREADABLE = "(not a plain value)"
"""Each cell of a column that cannot be converted. Only a plan that uses it meets an error."""

_WHOLE = re.compile(r"(-?\d+)[.,]0+")


def as_text(value: Any) -> str:
    """Write a cell as text, so that 1, 1.0 and "1.0" agree while "001" stays as it is."""
    if isinstance(value, bytes):
        value = value.decode("utf-8", "replace")
    if isinstance(value, float | np.floating) and abs(float(value)) < 1e21 and value == int(value):
        return str(int(value))
    text = tidy(str(value))
    whole = text.endswith("0") and _WHOLE.fullmatch(text)
    return whole[1] if whole else text


@dataclass(frozen=True, eq=False)
class Column:
    """One column's cells. Their index holds the row numbers that the user sees."""

    source: str
    name: str
    cells: pd.Series
    value_labels: Mapping[Any, str] = field(default_factory=dict)
    usual_decimal: str = "."
    label: str = ""
    """The words that a SAS, Stata or SPSS file has for the column."""

    def take(self, rows: NDArray[Any]) -> Column:
        """Return the cells at some positions, or under a mask."""
        return replace(self, cells=self.cells.iloc[rows])

    @cached_property
    def distinct(self) -> tuple[NDArray[np.intp], list[Any]]:
        """Each row's position among the distinct cells, and those cells. The last is a blank."""
        try:
            codes, values = pd.factorize(self.cells)
        except TypeError:
            codes, values = pd.factorize(self.cells.map(str))
        found = list(values.to_numpy()) if values.dtype == np.float32 else values.tolist()
        return np.where(codes < 0, len(found), codes), [*found, ""]

    def fault(self, rows: NDArray[np.bool_], problem: str, show: bool = True) -> str:
        """Describe a problem with the cells under a mask, naming the first few."""
        cells = self.cells[rows]
        places = [
            f"{row} ({quote(as_text(cell) if isinstance(cell, float) else cell)})" if show else row
            for row, cell in cells.iloc[:8].items()
        ]
        where = f"{plural(len(cells), 'row')} {listing(places, total=len(cells))}"
        return f"{self.source}, column {quote(self.name)}, {where}: {problem}"


@dataclass(frozen=True, eq=False)
class DataTable:
    """A file or DataFrame: every column's name, and the cells of those that were asked for."""

    source: str
    header: Sequence[str]
    columns: Mapping[int, Column]
    size: int
    form: str
    sha256: str | None = None

    def __post_init__(self) -> None:
        check_size(self.source, self.size)

    def with_rows(self) -> DataTable:
        """Refuse a table of patients that has none."""
        if not self.size:
            raise InputError(f"{self.source} has no rows of data. It needs one for each patient.")
        return self

    def _positions(self, name: str) -> list[int]:
        exact = [k for k, other in enumerate(self.header) if other == tidy(name)]
        key = fold_name(name)
        return exact or [k for k, other in enumerate(self.header) if fold_name(other) == key]

    def __contains__(self, name: str) -> bool:
        return bool(self._positions(name))

    def named_like(self, role: str) -> list[Column]:
        """Return the columns read whose names suggest a role."""
        return [column for column in self.columns.values() if named_like(role, column.name)]

    def __getitem__(self, name: str) -> Column:
        first, *others = self._positions(name)
        if others:
            places = listing([k + 1 for k in (first, *others)])
            raise InputError(
                f"{self.source}: columns {places} are all called {quote(name)}. Rename all but one."
            )
        return self.columns[first]


def lacking(name: str, key: str, tables: Sequence[DataTable]) -> str:
    """Say that no table has the column that `key` names."""
    names = list(dict.fromkeys(other for table in tables for other in table.header if other))
    advice = suggest(name, names) or f" The columns are {quoted(names, limit=25)}."
    sources = " or ".join(table.source for table in tables)
    return f"{sources}: there is no column {quote(name)}, which {key} names.{advice}"


def check_size(source: str, rows: int) -> None:
    """Refuse a table that is over the limit."""
    if rows > MAX_ROWS:
        raise InputError(
            f"{source} has more rows than the limit of {MAX_ROWS:,}. Keep only the rows needed."
        )


def wanted_positions(header: Sequence[str], wanted: Wanted) -> list[int]:
    """Return the positions of the wanted columns, or of every named one."""
    keys = wanted_names(header if wanted is None else wanted)
    patterns = [one for one in wanted or () if not isinstance(one, str)]
    return [
        k
        for k, name in enumerate(map(fold_name, header))
        if name and (name in keys or any(pattern.search(name) for pattern in patterns))
    ]


def wanted_names(wanted: Wanted) -> set[str]:
    """Return the folded names that are wanted outright."""
    return {fold_name(name) for name in wanted or () if isinstance(name, str)}


def column_name(name: Hashable) -> str:
    """Return a DataFrame's column label as text."""
    return tidy(str(name))


def table_from_frame(frame: pd.DataFrame, wanted: Wanted) -> DataTable:
    """View a DataFrame as a table. Messages name its rows by their index labels."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"The data must be a pandas DataFrame, not a {type(frame).__name__}.")
    header = [column_name(name) for name in frame.columns]
    cells = {k: frame.iloc[:, k] for k in wanted_positions(header, wanted)}
    for level, name in enumerate(frame.index.names):
        if name is not None and column_name(name) not in header:
            cells[len(header)] = pd.Series(frame.index.get_level_values(level), frame.index)
            header.append(column_name(name))
    columns = {k: Column("The DataFrame", header[k], series) for k, series in cells.items()}
    return DataTable("The DataFrame", header, columns, len(frame), "a pandas DataFrame").with_rows()
