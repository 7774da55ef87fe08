"""Which rows are this endpoint's patients: `where`, the baseline join and the choice of arms."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from asp_kit.data.cells.labels import (
    check_ids,
    id_keys,
    question_near_misses,
    read_ids,
    read_levels,
)
from asp_kit.data.formats.table import Column, DataTable, lacking
from asp_kit.data.reading import Log
from asp_kit.data.text import fold_name, quote, quoted
from asp_kit.words import count

PARAMETER = "PARAMCD"
"""The column by which an ADaM file tells its endpoints apart."""

Conditions = Sequence[tuple[str, Sequence[Any]]]


@dataclass(frozen=True, eq=False)
class Selection:
    """The same patients' positions in the main table and, once joined, in the baseline table."""

    tables: tuple[DataTable, ...]
    rows: tuple[NDArray[np.intp], ...]

    @classmethod
    def of(cls, table: DataTable) -> Selection:
        """Select every row of one table."""
        return cls((table,), (np.arange(table.size),))

    def __len__(self) -> int:
        return len(self.rows[0])

    def __contains__(self, name: str) -> bool:
        return any(name in table for table in self.tables)

    def __getitem__(self, name: str) -> Column:
        """Return a column for these patients. The main table's wins if both have it."""
        table, rows = next(p for p in zip(self.tables, self.rows, strict=True) if name in p[0])
        return table[name].take(rows)

    def keep(self, mask: NDArray[np.bool_]) -> Selection:
        """Narrow the selection."""
        return Selection(self.tables, tuple(rows[mask] for rows in self.rows))


def check_columns(
    tables: Sequence[DataTable], roles: Mapping[str, str], covariates: Sequence[str], log: Log
) -> None:
    """Refuse a column that is absent, or that is given two roles. `roles` maps keys to columns."""
    seen: dict[Column, str] = {}
    for key, name in [*roles.items(), *(("covariates", name) for name in covariates)]:
        table = next((table for table in tables if name in table), None)
        if table is None:
            log.faults.append(lacking(name, key, tables))
            continue
        first = seen.setdefault(table[name], key)
        if first == key or "where" in first + key:
            continue
        text = f"{table.source}: column {quote(name)} is named by both {first} and {key}."
        if first.endswith("entry") and key == "covariates":
            log.warn(f"{text} Is adjusting for the time of entry meant?")
        else:
            advice = "Remove it from covariates." if key == "covariates" else "Change one."
            log.faults.append(f"{text} {advice}")
    log.check()


def apply_where(selection: Selection, conditions: Conditions, log: Log) -> Selection:
    """Keep the rows whose cells have one of each condition's values."""
    for name, values in conditions:
        column = selection[name]
        levels = read_levels(column, keep=values)
        found = [levels.find(value) for value in values]
        chosen = [k for k in found if k is not None]
        for value in (value for value, k in zip(values, found, strict=True) if k is None):
            text = (
                f"{column.source}: where asks for {quote(value)}, which no selected row has in "
                f"column {quote(column.name)}. {levels.offer(value)}"
            )
            if chosen:
                log.warn(text, masked=f"A value in where is not in column {quote(column.name)}.")
            else:
                log.faults.append(text)
        log.check()
        question_near_misses(column, levels, chosen, log)
        kept = np.isin(levels.codes, chosen)
        if not kept.all():
            blank = int((levels.codes < 0).sum())
            rows = f"{(~kept).sum():,} by column {quote(column.name)}"
            detail = f", keeping {quoted(values)}" + (f" ({blank:,} had no value)" if blank else "")
            log.fact("Rows excluded", rows + detail, masked=rows)
        selection = selection.keep(kept)
    return selection


def check_one_parameter(selection: Selection, log: Log) -> None:
    """Refuse rows of several ADaM endpoints, which would count each patient more than once."""
    if PARAMETER in selection.tables[0]:
        column = selection[PARAMETER]
        names = read_levels(column).names
        if len(names) > 1:
            log.faults.append(
                f"{column.source}: column {quote(column.name)} holds several endpoints, "
                f'{quoted(names)}. Keep one, as where = {{ {PARAMETER} = "{names[0]}" }} does in '
                "a plan."
            )
            log.check()


def join(selection: Selection, baseline: DataTable, id_name: str, log: Log) -> Selection:
    """Find each patient's row in the baseline table, and name whoever has none."""
    own, theirs = selection[id_name], baseline[id_name]
    ids, baseline_ids = read_ids(own), read_ids(theirs)
    keys, baseline_keys = id_keys(ids), id_keys(baseline_ids)
    needed = np.flatnonzero(baseline_keys.isin(keys) & (baseline_ids != ""))
    check_ids(theirs.take(needed), baseline_ids[needed], log)
    log.refuse(own, ids == "", "the patient id is missing. Fill it in.", show=False)
    absent = ~keys.isin(baseline_keys) & (ids != "")
    problem = f"not in {baseline.source}. Add the patient there, or correct the id."
    log.refuse(own, absent, problem)
    log.check()
    rows = needed[baseline_keys[needed].get_indexer(keys)]
    return Selection((*selection.tables, baseline), (*selection.rows, rows))


def question_unjoined(
    main: DataTable, baseline: DataTable, id_name: str, conditions: Conditions, log: Log
) -> None:
    """Name the baseline table's eligible patients who have no row for this endpoint."""

    def passing(table: DataTable, tests: Conditions) -> NDArray[np.object_]:
        kept = np.ones(table.size, bool)
        for name, values in tests:
            if name in table:
                kept &= read_levels(table[name], keep=values).among(values)
        return read_ids(table[id_name])[kept]

    endpoint = [test for test in conditions if fold_name(test[0]).startswith("param")]
    expected = passing(baseline, conditions)
    absent = expected[~id_keys(expected).isin(id_keys(passing(main, endpoint))) & (expected != "")]
    if len(absent):
        log.warn(
            f"{baseline.source} has {count(len(absent), 'patient')} with no row for this endpoint "
            f"in {main.source}, who cannot be analysed: {quoted(list(absent), limit=20)}."
        )
