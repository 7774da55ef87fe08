"""The user's own files, such as laboratory values: cut at a look, joined to the arm, and masked."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from asp_kit.data.cells.calendar import by, read_moments, read_spans
from asp_kit.data.cells.dates import looks_like_dates
from asp_kit.data.cells.labels import id_keys, read_ids, read_levels
from asp_kit.data.cells.numerals import parse_numbers
from asp_kit.data.conduct.blinding import (
    BEYOND_RANDOMISATION,
    determines_arm,
    follows_arm,
    reveals_arm,
)
from asp_kit.data.formats.readers import read_table
from asp_kit.data.formats.table import Column
from asp_kit.data.plan import Look, Plan
from asp_kit.data.reading import Log, Reading
from asp_kit.data.text import fold_name, quote, quoted
from asp_kit.data.trial import load_trial
from asp_kit.data.trial.roster import read_roster, require_columns
from asp_kit.data.trial.tidying import blank_missing
from asp_kit.errors import InputError
from asp_kit.words import count


@dataclass(frozen=True, eq=False)
class OwnRows:
    """A file's rows by a cut, the columns `withheld` from them, and what was left out."""

    frame: pd.DataFrame
    withheld: tuple[str, ...]
    warnings: tuple[str, ...]


def own_rows(plan: Plan, name: str, look: Look, patients: pd.DataFrame, withhold: bool) -> OwnRows:
    """The rows of these `patients`, who have an `id` and a categorical `arm`, with those columns.

    If asked to `withhold`, it leaves out each column that follows the arm.
    """
    if name not in plan.files:
        known = f"It has {quoted(list(plan.files))}." if plan.files else "Add it under [files]."
        raise InputError(f"{plan.path or 'The plan'} has no file called {quote(name)}. {known}")
    about, data, log = plan.files[name], plan.data, Log()
    assert data.id
    table = read_table(plan.own_file(name, look), None, None, data.encoding, may_be_empty=True)
    table = blank_missing(table, data, log)
    require_columns(
        [table],
        {"data.id": [data.id], f"files.{name}.date": [about.date] if about.date else []},
        log,
    )
    log.check()
    position = id_keys(patients["id"].to_numpy(object)).get_indexer(
        id_keys(read_ids(table[data.id]))
    )
    if table.size and len(patients) and (position < 0).all():
        log.warn(f"{table.source}: no id in the file is that of a patient enrolled by the cut-off.")
    kept, order = position >= 0, np.arange(table.size, dtype=float)
    if about.date:
        order = read_spans(table[about.date], plan, log)[1]
        log.check()
        if undated := int((kept & ~np.isfinite(order)).sum()):
            log.warn(f"{table.source}: left out for want of a date: {count(undated, 'row')}.")
        kept &= by(order, look.cut_off)

    others = [
        one
        for one in table.columns.values()
        if fold_name(one.name) not in (fold_name(data.id), "id", "arm")
    ]
    columns = {one.name: _values(one, plan)[kept] for one in others}
    frame = patients[["id", "arm"]].iloc[position[kept]].reset_index(drop=True).assign(**columns)
    withheld = []
    if withhold:
        in_order = frame.iloc[np.argsort(order[kept], kind="stable")]
        withheld = [column for column in columns if _follows_arm(in_order, column, patients)]
    warnings = Reading((), tuple(log.remarks)).warnings
    return OwnRows(frame.drop(columns=withheld), tuple(withheld), tuple(warnings))


def pooled_rows(plan: Plan, name: str, look: Look) -> pd.DataFrame:
    """The rows of everyone enrolled, without the arm. The ids and the file's order go too."""
    roster = read_roster(plan, plan.endpoints[0], Log(), look=look, everyone=True)
    enrolled = load_trial(plan, plan.endpoints[0], look=look, pooled=True).cut(look.cut_off).ids
    patients = pd.DataFrame({"id": roster.ids, "arm": pd.Categorical(roster.arm)})
    patients = patients[patients["id"].isin(enrolled)]
    frame = own_rows(plan, name, look, patients, withhold=True).frame.drop(columns="arm")
    each = frame.drop_duplicates("id")
    other_ids = [
        column
        for column in frame.columns[1:]
        if len(each) >= 20
        and each[column].is_unique
        and frame.groupby("id")[column].nunique().max() == 1
        and not pd.api.types.is_datetime64_any_dtype(frame[column])
        and (pd.to_numeric(each[column], errors="coerce").fillna(0) % 1 == 0).all()
    ]
    frame = frame.drop(columns=other_ids)
    frame = frame.sort_values(list(frame.columns[1:]), kind="stable", ignore_index=True)
    return frame.assign(id=pd.factorize(frame["id"])[0] + 1)


def _values(column: Column, plan: Plan) -> NDArray:
    """Dates, numbers or text. A date that is not whole is missing."""
    if plan.dated and looks_like_dates(column):
        return read_moments(column, plan, Log()).astype("datetime64[D]").astype("datetime64[s]")
    numbers = parse_numbers(column, plan.data.decimal)
    if not (numbers.text.any() or column.value_labels):
        return numbers.values
    levels = read_levels(column)
    return np.array([*levels.names, None], object)[levels.codes]


def _follows_arm(rows: pd.DataFrame, column: str, patients: pd.DataFrame) -> bool:
    """Go by each patient's first row, since a treatment may well move the later values."""
    values, arm = rows[column], rows["arm"].cat.codes.to_numpy().astype(np.intp)
    if pd.api.types.is_datetime64_any_dtype(values):
        values = (values - pd.Timestamp(0)).dt.days
    elif not pd.api.types.is_numeric_dtype(values):
        values = values.astype("category")
    first = ~rows["id"].duplicated().to_numpy()
    # With only a few rows, chance alone can leave the arms with no value in common.
    if np.bincount(arm[first], minlength=2)[:2].min() >= 5 and (
        determines_arm(values, arm) or reveals_arm(values[first], arm[first])
    ):
        return True
    if not isinstance(values.dtype, pd.CategoricalDtype):
        return False
    everyone = patients["arm"].cat.codes.to_numpy().astype(np.intp)
    unshared = (own for _, own in rows.groupby(values, observed=True) if own["arm"].nunique() == 1)
    return any(
        follows_arm(patients["id"].isin(own["id"]).to_numpy(), everyone, BEYOND_RANDOMISATION)
        for own in unshared
        if len(own) > 2
    )
