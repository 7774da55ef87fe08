"""What each row of an adverse event file says, and what its plan may have missed."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from asp_kit.data.cells.calendar import read_spans
from asp_kit.data.cells.labels import read_ids, read_levels
from asp_kit.data.conduct.scales import EMERGENT_FLAG, SCALES, USUAL_COLUMNS, rank
from asp_kit.data.formats.table import DataTable
from asp_kit.data.plan import Plan
from asp_kit.data.plan.tables import SafetyOptions
from asp_kit.data.reading import Log
from asp_kit.data.text import fold, fold_name, quote, quoted

FLAGS = ("serious", "severe", "related", "fatal")
CRITERIA = {
    "AESDTH": "led to death",
    "AESLIFE": "threatened life",
    "AESHOSP": "led to a hospital stay",
    "AESDISAB": "led to disability",
    "AESCONG": "involved a congenital anomaly",
    "AESMIE": "had medical importance",
}
"""CDISC's columns for the criteria that make an event serious."""
NOT_CODED = "Not coded"


@dataclass(frozen=True, eq=False)
class Question:
    """A value in a column that the plan's list for a flag does not have.

    It is `standard` if the usual scale would count it, and otherwise it is on no list at all. Such
    a value is `off_scale` if the rest of the column follows the usual scale.
    """

    flag: str
    column: str
    value: str
    rows: NDArray[np.intp]
    standard: bool = False
    off_scale: bool = False


def optional_columns(safety: SafetyOptions) -> list[str | re.Pattern[str]]:
    """The columns to read, if the file has them, beside those that the plan names."""
    scales = [name for flag in SCALES.values() for scale in flag for name in scale.columns]
    usual = [name for names in USUAL_COLUMNS.values() for name in names]
    return [f"{safety.onset}F", *CRITERIA, *scales, *usual, EMERGENT_FLAG]


def read_event_rows(
    table: DataTable, plan: Plan, safety: SafetyOptions, log: Log
) -> tuple[pd.DataFrame, tuple[Question, ...]]:
    """The rows, and the questions about them.

    An event began from `onset_from` to `onset`, and ended from `end_from` to `end`. It has a `term`
    and a `system`, and may be `coded`. It may be `selected` by `where`, flagged as `emergent`, or
    have an `imputed` onset. It has each flag that the plan defines, and may be `unrated` for
    seriousness or meet any `CRITERIA`. `verbatim`, `sequence`, `grade`, `outcome` and `action` are
    there if the file has them.
    """
    dates = [table[name] for name in (safety.onset, safety.end) if name]
    spans = [read_spans(column, plan, log, dates) for column in dates]
    events = pd.DataFrame({"onset_from": spans[0][0], "onset": spans[0][1]})
    events["end_from"], events["end"] = spans[1] if safety.end else (np.nan, np.nan)
    events = events.where(np.isfinite(events))
    events["term"] = _names(table, safety.term, NOT_CODED)
    events["coded"] = read_levels(table[safety.term]).codes >= 0
    events["system"] = _names(table, safety.system, "No body system") if safety.system else ""
    for key, usual in USUAL_COLUMNS.items():
        if name := getattr(safety, key) or next((n for n in usual if n in table), None):
            events[key] = _grades(table, name, plan, log) if key == "grade" else _names(table, name)
    if safety.sequence:
        events["sequence"] = read_ids(table[safety.sequence])

    events["selected"], events["emergent"] = True, False
    for name, values in safety.where.items():
        events["selected"] &= _marked(table, "where", {name: values}, log)
    for column in table.columns.values():
        if EMERGENT_FLAG.fullmatch(fold_name(column.name)):
            events["emergent"] |= read_levels(column).among(["Y", "Yes", 1, "True"])
    imputed = f"{safety.onset}F"  # ADaM's flag, as ASTDTF is for ASTDT
    events["imputed"] = read_levels(table[imputed]).codes >= 0 if imputed in table else False

    questions: list[Question] = []
    for flag in FLAGS:
        if rule := getattr(safety, flag):
            events[flag] = _marked(table, flag, rule, log)
            questions += _questions(table, flag, rule, safety.term)
    if safety.serious:
        blank = [read_levels(table[name]).codes < 0 for name in safety.serious]
        events["unrated"] = np.all(blank, axis=0)
        for name in CRITERIA:
            if name in table and fold_name(name) not in map(fold_name, safety.serious):
                events[name] = read_levels(table[name]).among(["Y", "Yes"])
    return events, tuple(questions)


def _names(table: DataTable, name: str, blank: str = "") -> NDArray[np.object_]:
    levels = read_levels(table[name])
    return np.array([*levels.names, blank], object)[levels.codes]


def _grades(table: DataTable, name: str, plan: Plan, log: Log) -> pd.Categorical:
    """The grades, from the mildest to the worst: in the order of `[labels]`, or the usual one."""
    levels = read_levels(table[name])
    given = next((v for k, v in plan.labels.items() if fold_name(k) == fold_name(name)), "")
    words = {} if isinstance(given, str) else {fold(k): v for k, v in given.items() if k != "label"}
    places: dict[float, str] = {}
    shown: list[str | None] = []
    for level in levels.names:
        place = list(words).index(fold(level)) if fold(level) in words else None
        found = place if words else rank(level)
        text = words.get(fold(level), f"Grade {level}" if level.isdecimal() else level)
        shown.append(None if found is None else places.setdefault(found, text))
    if unplaced := [level for level, text in zip(levels.names, shown, strict=True) if text is None]:
        log.warn(
            f"Column {quote(name)} holds {quoted(unplaced)}, whose place among the grades is not "
            "known, so those events count as not graded. List the grades in order under [labels]."
        )
    order = pd.Index(list(dict.fromkeys(places[k] for k in sorted(places))), dtype=object)
    return pd.Categorical(np.array([*shown, None], object)[levels.codes], order, ordered=True)


def _marked(table: DataTable, key: str, rule: dict[str, tuple], log: Log) -> NDArray[np.bool_]:
    """The rows with one of a column's values. None may have it yet, but so would a misspelt one."""
    marks = []
    for name, values in rule.items():
        column, levels = table[name], read_levels(table[name], keep=values)
        marks.append(levels.among(values))
        if marks[-1].any() or not levels.names:
            continue
        text = (
            f"{table.source}: safety.{key} asks for {quoted(values)}, which no row has in column "
            f"{quote(column.name)}. {levels.offer(values[0])}"
        )
        # A column that already holds both of its answers has no rare value still to come.
        answers = sorted(name[:1].casefold() for name in levels.names)
        if key == "where" or answers in (["n", "y"], ["0", "1"], ["f", "t"]):
            log.faults.append(text)
        elif not any(scale.answer(value) for scale in SCALES[key] for value in values):
            log.warn(text)
    return np.any(marks, axis=0)


def _questions(
    table: DataTable, flag: str, rule: dict[str, tuple], term: str
) -> Iterator[Question]:
    """The values that the rule passes over, in its own columns and in the usual ones."""
    listed = {fold_name(name): values for name, values in rule.items()}
    for column in table.columns.values():
        name = fold_name(column.name)
        usual = [scale for scale in SCALES[flag] if name in map(fold_name, scale.columns)]
        if name == fold_name(term) or not (usual or name in listed):
            continue
        levels = read_levels(column, keep=listed.get(name, ()))
        counted = {levels.find(value) for value in listed.get(name, ())}
        # Under another name, only words can show which scale a column follows.
        answers = [
            next((a for s in usual or SCALES[flag] if (a := s.answer(value)) is not None), None)
            if usual or not value.isdecimal()
            else None
            for value in levels.names
        ]
        on_scale = bool(usual) or 2 * answers.count(None) < len(answers)
        for k, (value, answer) in enumerate(zip(levels.names, answers, strict=True)):
            if k not in counted and (answer or (answer is None and name in listed)):
                rows = np.flatnonzero(levels.codes == k)
                yield Question(flag, column.name, value, rows, bool(answer), on_scale)
