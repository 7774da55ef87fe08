"""Cells to labels: arms, event codes, factor levels and patient ids."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, time
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from asp_kit.data.cells.numerals import MISSING
from asp_kit.data.formats.table import Column, as_text
from asp_kit.data.reading import Log
from asp_kit.data.text import fold, nearest, quote, quoted, suggest

_FLAGS = dict.fromkeys(["true", "t", "yes", "y"], 1.0) | dict.fromkeys(["false", "f", "no", "n"], 0)
_PLAIN = re.compile(r"[\w/-]*", re.ASCII)
_NO_EVENT = ("censored", "censor", "alive", "no event")
_CENSORING_NAME = re.compile(r"cnsr|censor|(^|[^a-z])(cens?|alive)($|[^a-z])|cens$")
_EVENT_NAME = re.compile(r"(^|[^a-z])(event|evt|death|dead|died)($|[^a-z])")


@dataclass(frozen=True, eq=False)
class Levels:
    """A column as labels. `codes` index `names`, which are sorted; -1 is a missing cell.

    `stored` holds what the file has for each name, which differs where it labels its values.
    `merged` lists the spellings that were taken for one label.
    """

    codes: NDArray[np.intp]
    names: list[str]
    stored: list[str]
    merged: list[list[str]]

    def find(self, value: Any) -> int | None:
        """Return the position of the label that a plan's value means."""
        text = fold(_cell_text(value))
        for names in (self.names, self.stored):
            if text in (keys := [fold(name) for name in names]):
                return keys.index(text)
        if not isinstance(value, str):
            same = [k for k, name in enumerate(self.stored) if _number(name) == _number(text)]
            return same[0] if len(same) == 1 else None
        return None

    def among(self, values: Sequence[Any]) -> NDArray[np.bool_]:
        """Return whether each row has one of a plan's values."""
        return np.isin(self.codes, [k for k in map(self.find, values) if k is not None])

    def counts(self) -> NDArray[np.intp]:
        """Return the number of rows with each label."""
        return np.bincount(self.codes + 1, minlength=len(self.names) + 1)[1:]

    def offer(self, value: Any) -> str:
        """Return a sentence on the labels that there are."""
        if not self.names:
            return "It is empty."
        return f"It holds {quoted(self.names)}.{suggest(str(value), self.names[:200])}"


def _cell_text(cell: Any) -> str:
    if isinstance(cell, datetime) and cell.time() == time():
        cell = cell.date()
    return as_text(cell)


def _number(text: str) -> float:
    if text.lower() in ("true", "false"):
        return _FLAGS[text.lower()]
    try:
        return float(fold(text).replace(",", "."))
    except ValueError:
        return np.nan


def read_levels(column: Column, keep: Sequence[Any] = ()) -> Levels:
    """Read labels, whatever their letter case and spacing. `keep` saves one such as "NA"."""
    codes, distinct = column.distinct
    missing = MISSING - {fold(str(value)) for value in keep}
    counts = np.bincount(codes, minlength=len(distinct))
    spellings: dict[str, dict[str, int]] = {}
    keys, stored = [], {}
    for cell, rows in zip(distinct, counts, strict=True):
        text = _cell_text(cell)
        name = as_text(column.value_labels.get(cell, "")) or text
        keys.append(key := fold(name))
        if rows and key not in missing:
            seen = spellings.setdefault(key, {})
            seen[name] = seen.get(name, 0) + rows
            stored[key] = text
    # Numbers come first, by size; min turns the NaN of any other label into infinity.
    order = sorted(spellings, key=lambda key: (min(np.inf, _number(key)), key))
    position = {key: k for k, key in enumerate(order)}
    return Levels(
        codes=np.array([position.get(key, -1) for key in keys], np.intp)[codes],
        names=[max(sorted(spellings[key]), key=spellings[key].__getitem__) for key in order],
        stored=[stored[key] for key in order],
        merged=[sorted(spellings[key]) for key in order if len(spellings[key]) > 1],
    )


def question_near_misses(column: Column, levels: Levels, chosen: Sequence[int], log: Log) -> None:
    """Warn of a rare label that looks like a chosen one mistyped."""
    counts = levels.counts()
    names = {levels.names[k]: counts[k] for k in chosen}
    for k, name in enumerate(levels.names[:200]):
        close = None if k in chosen else nearest(name, names, cutoff=0.8)
        if close and counts[k] <= max(1, names[close] / 5) and np.isnan(_number(name)):
            rows = levels.codes == k
            log.warn(
                column.fault(rows, f"not counted as {quote(close)}. Correct it if it is a slip."),
                masked=f"Column {quote(column.name)} has a rare value that may be a typing slip.",
            )


def read_ids(column: Column) -> NDArray[np.object_]:
    """Return patient ids as text, with "" for a missing one."""
    codes, distinct = column.distinct
    # Ids of letters, digits and hyphens, as nearly all are, need no tidying.
    plain = all(isinstance(cell, str) for cell in distinct) and _PLAIN.fullmatch("".join(distinct))
    texts = distinct if plain else [as_text(cell) for cell in distinct]
    return np.array(["" if text.lower() in MISSING else text for text in texts], object)[codes]


def id_keys(ids: NDArray[np.object_]) -> pd.Index:
    """Return ids in the form in which they are compared."""
    return pd.Index([text.casefold() for text in ids], dtype=object)


def check_ids(column: Column, ids: NDArray[np.object_], log: Log, advice: str = "") -> None:
    """Refuse a missing or a repeated id."""
    log.refuse(column, ids == "", "the patient id is missing. Fill it in.", show=False)
    repeated = id_keys(ids).duplicated(keep=False) & (ids != "")
    if repeated.any():
        # In id order, the rows shown include those that clash.
        order = np.flatnonzero(repeated)[np.argsort(ids[repeated], kind="stable")]
        problem = f"the id is repeated. Each patient must have one row{advice}."
        log.refuse(column.take(order), np.ones(len(order), bool), problem)


def read_events(
    column: Column,
    censoring: bool,
    event_values: Sequence[Any] | None,
    log: Log,
    competing: Sequence[Any] | None = None,
) -> NDArray[np.bool_]:
    """Return who had the event, from an event column or, if `censoring`, a censoring flag."""
    levels = read_levels(column)
    problem = "missing. Say whether the patient had the event or was censored."
    log.refuse(column, levels.codes < 0, problem, show=False)
    if event_values is not None:
        is_event = _listed(column, levels, event_values, log)
    else:
        _check_sense(column, censoring, log)
        is_event = _flagged(column, levels, censoring, log)
    rivals = set(map(levels.find, competing or ()))
    plain = [(name, is_event[k]) for k, name in enumerate(levels.names) if k not in rivals]
    meanings = [
        f"{quoted(names)} {'means' if len(names) == 1 else 'mean'} {meaning}"
        for meaning, sense in (("an event", True), ("censored", False))
        if (names := [name for name, e in plain if e == sense])
    ]
    log.fact("Event coding", f"in column {quote(column.name)}, {'; '.join(meanings)}")
    return np.append(is_event, False)[levels.codes]


def _listed(
    column: Column,
    levels: Levels,
    values: Sequence[Any],
    log: Log,
    key: str = "event_values",
    others: int = 2,
) -> NDArray[np.bool_]:
    found = [levels.find(value) for value in values]
    chosen = [k for k in found if k is not None]
    for value in (value for value, k in zip(values, found, strict=True) if k is None):
        text = (
            f"{column.source}: {key} lists {quote(value)}, which is not in column "
            f"{quote(column.name)}. {levels.offer(value)}"
        )
        # An early file may well have no event yet, or none of one kind.
        (log.warn if chosen or len(levels.names) < others else log.faults.append)(text)
    question_near_misses(column, levels, chosen, log)
    return np.isin(np.arange(len(levels.names)), chosen)


def read_competing(
    column: Column,
    event_values: Sequence[Any] | None,
    competing: Sequence[Any] | None,
    log: Log,
    for_incidence: bool = False,
) -> NDArray[np.bool_]:
    """Return who had a competing event. Ask about it if several codes are left as censored."""
    levels = read_levels(column)
    rival, event = levels.among(competing or ()), levels.among(event_values or ())
    if competing:
        # Until one happens, the file holds only the event's codes and one for censoring.
        others = len(np.unique(levels.codes[event])) + 2
        _listed(column, levels, competing, log, "competing_values", others)
        log.refuse(column, rival & event, "in both event_values and competing_values. Choose one.")
        log.fact("Competing events", f"{quoted(competing)} in column {quote(column.name)}")
    left = [levels.names[k] for k in np.unique(levels.codes[~event & (levels.codes >= 0)])]
    if competing is None and event_values and len(left) > 1:
        log.warn(
            f"In column {quote(column.name)}, {quoted(left)} are all taken as censored. Does any "
            'of them rule out the event, as death does? Then set estimand = "incidence" and list '
            "it in competing_values. If none does, set competing_values = []."
        )
    elif for_incidence and not competing and len(left) > 1:
        log.warn(
            f"In column {quote(column.name)}, {quoted(left)} are all taken as censored, because "
            "competing_values is empty. If one of them rules out the event, the incidence is too "
            "high: list it there."
        )
    return rival


def _flagged(column: Column, levels: Levels, censoring: bool, log: Log) -> NDArray[np.bool_]:
    flags = np.array(
        [
            _FLAGS.get(fold(name), _number(stored))
            for name, stored in zip(levels.names, levels.stored, strict=True)
        ]
    )
    if censoring:
        known = np.isfinite(flags) & (flags >= 0) & (flags == np.floor(flags))
        problem = (
            "not a censoring flag, which is 0 for an event and 1, 2, ... for censored. Correct "
            "the cell, or give the column as event with event_values."
        )
    else:
        known = np.isin(flags, (0, 1))
        problem = (
            f"not 0/1, true/false or yes/no. The column holds {quoted(levels.names)}: list those "
            "that mean an event in event_values, or correct the cell."
        )
    log.refuse(column, np.append(~known, False)[levels.codes], problem)
    is_event = flags == (0 if censoring else 1)
    contrary = is_event & np.array([fold(name) in _NO_EVENT for name in levels.names], bool)
    problem = "the code of an event, but labelled as none. Give event with event_values."
    log.refuse(column, np.append(contrary, False)[levels.codes], problem)
    return is_event


def _is_censoring_name(name: str) -> bool:
    """Tell whether a column is named like a flag that is 1 for those without the event."""
    return bool(_CENSORING_NAME.search(fold(name)))


def _check_sense(column: Column, censoring: bool, log: Log) -> None:
    """Refuse a column whose name says the opposite of its role: every result would be wrong."""
    where = f"{column.source}: column {quote(column.name)} is given as"
    if not censoring and _is_censoring_name(column.name):
        log.faults.append(
            f"{where} event, but is named like a censoring flag. If 0 is the event, give it as "
            "censored instead. If 1 is, confirm that with event_values = [1]."
        )
    if censoring and _EVENT_NAME.search(fold(column.name)) and not _is_censoring_name(column.name):
        log.faults.append(
            f"{where} censored, but is named like an event flag. If 1 is the event, give it as "
            "event instead. If 0 is, give it as event with event_values = [0]."
        )


def read_arms(
    column: Column, control: Any, treatment: Any, log: Log
) -> tuple[tuple[str, str], NDArray[np.bool_], NDArray[np.bool_]]:
    """Return the two arms' labels, who is in either, and who is in the treatment arm."""
    levels = read_levels(column, keep=[control, treatment])
    log.refuse(column, levels.codes < 0, "the arm is missing. Every patient needs one.", show=False)
    where = f"{column.source}: column {quote(column.name)}"
    first, second = levels.find(control), None if treatment is None else levels.find(treatment)
    for key, value, found in (("control", control, first), ("treatment", treatment, second)):
        if found is None and (key == "control" or value is not None):
            log.faults.append(f"{where} has no {key} arm {quote(value)}. {levels.offer(value)}")
    others = [k for k in range(len(levels.names)) if k != first]
    if first is not None and first == second:
        log.faults.append(f"{where}: control and treatment are the same arm. Change one.")
    elif first is not None and treatment is None:
        if len(others) == 1:
            second = others[0]
        elif not others:
            log.faults.append(f"{where} holds only the control arm. A comparison needs two arms.")
        else:
            rarest = levels.codes == min(others, key=levels.counts().__getitem__)
            problem = (
                f"there are {len(levels.names)} arms, {quoted(levels.names)}. Correct any that is "
                "mistyped, or set treatment to the one to compare with control."
            )
            log.refuse(column, rarest, problem)
    if first is None or second is None or first == second:
        return ("", ""), levels.codes >= -1, levels.codes >= 0

    arms = levels.names[first], levels.names[second]
    stated = f"control {quote(arms[0])}, treatment {quote(arms[1])}, in column {quote(column.name)}"
    log.fact("Arms", stated, masked="masked as A and B")
    kept = np.isin(levels.codes, (first, second))
    if len(others) > 1:
        names = [levels.names[k] for k in others if k != second]
        rows = f"{(~kept & (levels.codes >= 0)).sum():,} in other arms"
        log.fact("Rows excluded", f"{rows} ({quoted(names)})", masked=rows)
        question_near_misses(column, levels, (first, second), log)
    return arms, kept, levels.codes == second
