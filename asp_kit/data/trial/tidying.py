"""An export as one row for each patient: declared codes become blanks, and visits are gathered."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from asp_kit.data.cells.labels import id_keys, read_ids
from asp_kit.data.cells.numerals import MISSING
from asp_kit.data.formats.table import Column, DataTable, as_text
from asp_kit.data.plan import Data
from asp_kit.data.reading import Log
from asp_kit.data.text import fold, fold_name, quote
from asp_kit.words import count


def blank_missing(table: DataTable, data: Data, log: Log) -> DataTable:
    """Empty the cells that hold one of `missing_values`, except among the ids."""
    declared, columns = data.missing_values, dict(table.columns)
    by_column = (
        {fold_name(k): v for k, v in declared.items()} if isinstance(declared, dict) else None
    )
    for k, column in table.columns.items() if declared else ():
        name = fold_name(column.name)
        codes = declared if by_column is None else by_column.get(name, ())
        texts = (
            {fold(as_text(code)) for code in codes} if name != fold_name(data.id or "") else set()
        )
        positions, distinct = column.distinct
        rows = np.array([fold(as_text(cell)) in texts for cell in distinct])[positions]
        if rows.any():
            columns[k] = replace(column, cells=column.cells.mask(rows))
            log.fact(
                "Declared missing",
                f"{count(rows.sum(), 'cell')} in {quote(column.name)}",
                masked=f"some in {quote(column.name)}",
            )
    return replace(table, columns=columns)


def blanks(column: Column) -> np.ndarray:
    """Return which cells are missing."""
    positions, distinct = column.distinct
    return np.array([fold(as_text(cell)) in MISSING for cell in distinct])[positions]


def gather(
    table: DataTable, rows: np.ndarray, id_name: str, needed: Collection[str], log: Log
) -> DataTable:
    """Make one row of each patient's `rows`. A `needed` column may hold only one value for each.

    Any other column that holds several is left empty.
    """
    patient = pd.factorize(id_keys(read_ids(table[id_name].take(rows))))[0]
    first = np.unique(patient, return_index=True)[1]
    columns, keys = {}, {fold_name(name) for name in needed}
    for k, whole in table.columns.items():
        column = whole.take(rows)
        positions, distinct = column.distinct
        value = pd.factorize(np.array([fold(as_text(cell)) for cell in distinct], object))[0][
            positions
        ]
        filled = np.flatnonzero(~blanks(column))
        chosen = first.copy()
        chosen[patient[filled[::-1]]] = filled[::-1]
        clash = np.isin(patient, patient[filled[value[filled] != value[chosen[patient[filled]]]]])
        columns[k] = column.take(chosen)
        if fold_name(column.name) in keys:
            problem = (
                "one patient's rows disagree, so they cannot be gathered. Correct or empty one."
            )
            log.refuse(column, clash & ~blanks(column), problem)
        elif clash.any():
            columns[k] = replace(column, cells=pd.Series("", column.cells.index[first], object))
    log.fact("Rows gathered", f"{len(rows):,} into {count(len(first), 'patient')}")
    return replace(table, columns=columns, size=len(first))
