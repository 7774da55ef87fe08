"""Wherever else the patient files seem to record a death.

Names and words only suggest these. They never enter a count: a report says how many patients they
point to whom the plan does not count.
"""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from asp_kit.data.cells.calendar import read_spans
from asp_kit.data.cells.labels import read_ids, read_levels
from asp_kit.data.conduct.deaths import Deaths, keys_of, last_seen
from asp_kit.data.formats.readers import read_table
from asp_kit.data.formats.table import Column, DataTable
from asp_kit.data.plan import Look, Plan
from asp_kit.data.reading import Log
from asp_kit.data.text import fold, fold_name, quote
from asp_kit.data.trial import load_trial
from asp_kit.data.trial.selection import PARAMETER
from asp_kit.data.trial.tidying import blank_missing
from asp_kit.errors import InputError

_DEATH = r"death|\bdied|\bdead\b|deceased|mortality|fatal|\bd[eé]c[eè]s|verstorben|\btod|muerte"
_COMPOSITE = re.compile(r"\bor\b|\band\b|free|without|\bno[nt]?\b|progress|relapse|/|\+")
DEATH_COLUMN = re.compile(rf"^dth|^dod$|(^|_)(dth|died|dead)($|_)|{_DEATH}")
_ALIVE = re.compile(r"alive|vital|living")
_EVERY_DEATH = ("dthdt", "dthdtc")
_STATES = re.compile(r"status|outcome|reason|event|evntdesc|^dc(decod|sreas|reascd)$|^dsdecod$")


def names_death(text: str) -> bool:
    """Whether an endpoint, or a value, is named like death and not like a composite.

    >>> [names_death(text) for text in ("OS", "Died of cancer", "Relapse or death", "PFS")]
    [True, True, False, False]
    """
    words = fold(text).replace("_", " ")
    plain = re.fullmatch(r"os|dth|ttdeath|survival( time)?|.*overall survival.*", words)
    return bool(plain or (re.search(_DEATH, words) and not _COMPOSITE.search(words)))


def is_death_column(name: str) -> bool:
    """Whether a column is named for death alone."""
    words = fold_name(name)
    return bool(DEATH_COLUMN.search(words)) and not _COMPOSITE.search(words.replace("_", " "))


def load_death_signs(plan: Plan, look: Look | None, deaths: Deaths) -> pd.DataFrame:
    """A row for each sign: its `source`, the patient's `key`, and its moment `at`, or NaN.

    A source that is meant to have every death `lists_all`.
    """
    data = plan.data
    named = [*(e.event for e in plan.endpoints), plan.disposition and plan.disposition.reason]
    states = [fold_name(name) for name in named if isinstance(name, str)]
    wanted: list[str | re.Pattern[str]] = [DEATH_COLUMN, _STATES, _ALIVE]
    wanted += [PARAMETER, "PARAM", "ADT", "CNSR", data.id or "", data.death or "", *states]
    paths = [plan.resolve((look and look.file) or str(data.file)), plan.source("baseline", look)]
    signs = [_signs("", np.array([]), np.array([]))]
    for path, sheet, known in zip(paths, (data.sheet, None), deaths.tables, strict=False):
        assert path is not None
        # Asking for the columns already read finds the same sheet of a workbook.
        same = [column.name for column in known.columns.values()]
        table = read_table(path, [*same, *wanted], sheet, data.encoding)
        signs += _in_table(blank_missing(table, data, Log()), states, plan, deaths)
    for endpoint in plan.endpoints:
        if endpoint is not plan.death_endpoint and names_death(endpoint.name):
            trial = load_trial(plan, endpoint, look=look, pooled=True)
            source, ended = f"the endpoint {quote(endpoint.name)}", last_seen(trial, plan)
            signs.append(_signs(source, trial.ids[trial.event], ended[trial.event]))
    return pd.concat(signs, ignore_index=True)


def _signs(source: str, ids: NDArray, at: NDArray | float, lists_all: bool = False) -> pd.DataFrame:
    return pd.DataFrame({"key": keys_of(ids), "at": at}).assign(source=source, lists_all=lists_all)


def _in_table(
    table: DataTable, states: list[str], plan: Plan, deaths: Deaths
) -> Iterator[pd.DataFrame]:
    rows = next(iter(table.columns.values())).cells.index.to_numpy()
    ids = read_ids(table[plan.data.id]) if plan.data.id else rows
    dated = _moments(table["ADT"], plan) if "ADT" in table else np.full(table.size, np.nan)
    dead = deaths.dates_of(ids).notna().to_numpy()
    for column in table.columns.values():
        name, source = fold_name(column.name), f"column {quote(column.name)}"
        if name == fold_name(plan.data.death or "") and not plan.death_endpoint:
            said = ~np.isnan(at := _moments(column, plan))
            yield _signs(source, ids[said], at[said])
        elif is_death_column(name) or _ALIVE.search(name):
            if (said := _flagged(column, dead)).any():
                yield _signs(source, ids[said], np.nan)
            elif is_death_column(name) and plan.dated:
                said = ~np.isnan(at := _moments(column, plan))
                yield _signs(source, ids[said], at[said], name in _EVERY_DEATH)
        if _STATES.search(name) or name in states:
            said = _saying_death(column)
            yield _signs(source, ids[said], dated[said])
    if PARAMETER in table and "CNSR" in table:
        codes = read_levels(table[PARAMETER])
        said = _saying_death(table[PARAMETER]) & read_levels(table["CNSR"]).among([0])
        if "PARAM" in table:
            said |= _saying_death(table["PARAM"]) & read_levels(table["CNSR"]).among([0])
        for k in np.unique(codes.codes[said]):
            own = said & (codes.codes == k)
            yield _signs(f"the rows for {quote(codes.names[k])}", ids[own], dated[own])


def _flagged(column: Column, dead: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The rows with a flag's value for death: that of those known to be `dead`, or else a yes."""
    levels = read_levels(column)
    if len(levels.names) > 3:
        return np.zeros(len(dead), bool)
    for k in range(len(levels.names)):
        said = levels.codes == k
        if 3 <= dead.sum() < len(dead) and said[dead].mean() >= 0.9 and said[~dead].mean() < 0.5:
            return said
    yes = ["Y", "Yes", "True", "Checked", "Ja", "Oui", *([] if levels.among([2]).any() else [1])]
    return levels.among(yes) & is_death_column(column.name)


def _saying_death(column: Column) -> NDArray[np.bool_]:
    levels = read_levels(column)
    return np.array([*map(names_death, levels.names), False])[levels.codes]


def _moments(column: Column, plan: Plan) -> NDArray[np.float64]:
    """The latest that each cell may mean. A column that the plan does not use refuses nothing."""
    try:
        latest = read_spans(column, plan, Log())[1]
    except InputError:
        return np.full(len(column.cells), np.nan)
    return np.where(np.isfinite(latest), latest, np.nan)
