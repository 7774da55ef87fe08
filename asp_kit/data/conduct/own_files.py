"""The user's own files, such as laboratory values: cut at a look, joined to the arm, and masked."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from asp_kit.data.cells.calendar import by, on_calendar, read_moments, read_spans
from asp_kit.data.cells.dates import looks_like_dates
from asp_kit.data.cells.labels import id_keys, read_ids, read_levels
from asp_kit.data.cells.numerals import MISSING, parse_numbers
from asp_kit.data.conduct.blinding import (
    one_arm_only,
    repeated_column_follows_arm,
)
from asp_kit.data.formats.readers import read_table
from asp_kit.data.formats.table import Column, DataTable, as_text
from asp_kit.data.plan import Look, Plan
from asp_kit.data.reading import Log, Reading
from asp_kit.data.text import fold, quote, quoted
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
    roster = read_roster(plan, plan.endpoints[0], Log(), look=look, everyone=True)
    keys = id_keys(read_ids(table[data.id]))
    position = id_keys(patients["id"].to_numpy(object)).get_indexer(keys)
    in_time, order = _by_the_cut(table, about.date, position >= 0, plan, look, log)
    kept = in_time & (position >= 0)
    compared = keys.isin(id_keys(roster.ids[roster.arm < 2]))
    if unanalysed := int((in_time & compared & ~kept).sum()):
        log.warn(
            f"{table.source}: left out, as the patient is not in this look's analysis: "
            f"{count(unanalysed, 'row')}."
        )
    if unknown := int((~keys.isin(id_keys(roster.ids))).sum()):
        log.warn(
            f"{table.source}: left out, as the id is not a patient's: {count(unknown, 'row')}."
        )

    columns = {
        # The file's own columns of these two names must not pass for ours.
        f"{one.name}_in_file" if one.name in ("id", "arm") else one.name: _values(one, plan, log)[
            kept
        ]
        for one in table.columns.values()
        if one is not table[data.id]
    }
    frame = patients[["id", "arm"]].iloc[position[kept]].reset_index(drop=True).assign(**columns)
    withheld = []
    if withhold and one_arm_only(frame, patients):
        log.warn(f"{table.source}: every row is withheld, as only one arm has any.")
        frame = frame[:0]
    elif withhold:
        in_order = frame.iloc[np.argsort(order[kept], kind="stable")]
        labels = [label for label in roster.arms if len(label) > 2 and not label.isdecimal()]
        withheld = [
            c
            for c in columns
            if _mentions(frame[c], labels) or repeated_column_follows_arm(in_order, c, patients)
        ]
    warnings = Reading((), tuple(log.remarks)).warnings
    return OwnRows(frame.drop(columns=withheld), tuple(withheld), tuple(warnings))


def _by_the_cut(
    table: DataTable, date: str | None, wanted: NDArray, plan: Plan, look: Look, log: Log
) -> tuple[NDArray, NDArray]:
    """The rows that are certainly by the cut, and their order. It reports on the `wanted` ones."""
    if date is None:
        log.warn(f"{table.source}: the plan names no column of dates, so no row is cut off.")
        return np.ones(table.size, bool), np.arange(table.size)
    earliest, latest = read_spans(table[date], plan, log)
    log.check()
    certain = by(latest, look.cut_off)
    doubts = {
        "left out, as the date is missing or may be after the cut-off": ~certain
        & ~(earliest > on_calendar(look.cut_off)),
        "kept without a date, as only a part of it is given": certain & (earliest < latest),
    }
    for words, marked in doubts.items():
        if n := int((wanted & marked).sum()):
            log.warn(f"{table.source}: {words}: {count(n, 'row')}.")
    return certain, latest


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
        if _mentions(frame[column], [one for one in roster.ids if not one.isdecimal()])
        or (
            len(each) >= 20
            and each[column].is_unique
            and frame.groupby("id")[column].nunique().max() == 1
            and not pd.api.types.is_datetime64_any_dtype(frame[column])
            and (pd.to_numeric(each[column], errors="coerce").fillna(0) % 1 == 0).all()
        )
    ]
    frame = frame.drop(columns=other_ids)
    frame = frame.sort_values(list(frame.columns[1:]), kind="stable", ignore_index=True)
    return frame.assign(id=pd.factorize(frame["id"])[0] + 1)


def _values(column: Column, plan: Plan, log: Log) -> NDArray:
    """Dates or numbers if every cell is one, and otherwise the text as it was written."""
    if plan.dated and looks_like_dates(column):
        return read_moments(column, plan, Log()).astype("datetime64[D]").astype("datetime64[s]")
    if column.value_labels:
        levels = read_levels(column)
        return np.array([*levels.names, None], object)[levels.codes]
    codes, distinct = column.distinct
    texts = [as_text(cell) for cell in distinct]
    numbers = parse_numbers(column, plan.data.decimal).values
    unread = np.isnan(numbers) & np.array([fold(text) not in MISSING for text in texts])[codes]
    read = int(np.isfinite(numbers).sum())
    if (
        not unread.any()
        and (read or not any(texts))
        and not any(re.match(r"0\d", t) for t in texts)
    ):
        return numbers
    if read >= unread.sum() > 0:
        log.warn(
            f"{column.source}: column {quote(column.name)} is given as text, as it holds values "
            f"such as {quote(texts[codes[unread][0]])} that are not plain numbers."
        )
    return np.array([text or None for text in texts], object)[codes]


def _mentions(values: pd.Series, words: Sequence[str]) -> bool:
    """Whether any cell has one of the words in its text."""
    if not len(words) or pd.api.types.is_numeric_dtype(values):
        return False
    pattern = rf"(?i)(?<!\w)(?:{'|'.join(map(re.escape, words))})(?!\w)"
    return bool(re.search(pattern, "\n".join(map(str, values.dropna().unique()))))
