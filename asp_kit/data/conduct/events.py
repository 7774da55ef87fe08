"""A file of adverse events, and the patients who were dosed, as far as the files go."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from asp_kit.data.cells.calendar import read_moments
from asp_kit.data.cells.labels import check_ids, id_keys, read_ids, read_levels
from asp_kit.data.conduct.details import entries, read_disposition
from asp_kit.data.formats.readers import read_table
from asp_kit.data.formats.table import DataTable
from asp_kit.data.plan import Look, Plan
from asp_kit.data.plan.tables import SafetyOptions
from asp_kit.data.reading import Log, Reading
from asp_kit.data.text import fold_name, quote, quoted
from asp_kit.data.trial import Trial, load_trial
from asp_kit.data.trial.roster import number_arms, read_roster, require_columns
from asp_kit.data.trial.selection import Selection, apply_where
from asp_kit.data.trial.tidying import blank_missing
from asp_kit.data.units import DAYS
from asp_kit.words import count

ROWS_READ = "Adverse event rows read"
FLAGS = ("serious", "severe", "related", "fatal")
CRITERIA = {
    "AESDTH": "death",
    "AESLIFE": "life-threatening",
    "AESHOSP": "a hospital stay",
    "AESDISAB": "disability",
    "AESCONG": "a congenital anomaly",
    "AESMIE": "medically important",
}
"""CDISC's columns for the criteria that make an event serious."""


@dataclass(frozen=True, eq=False)
class AdverseEvents:
    """Moments are on the trial's calendar, and NaN where there is none.

    Attributes:
        patients: The safety population: `id`, `arm` as treated (numbered as in `Roster`),
            `first_dose`, when they `left` the trial, and when they were `last_seen` alive.
        events: One row for each of the file's: `patient` (a position in `patients`; -1 for one
            outside the population, and -2 for an unknown id), `term`, `system`, `onset`, `end`,
            whether it is `selected` by `where`, whether its onset was `imputed`, each flag that
            the plan defines, whether its seriousness is `unrated`, and any `CRITERIA`.
    """

    arms: tuple[str, str]
    patients: pd.DataFrame
    events: pd.DataFrame
    reading: Reading


def load_events(plan: Plan, look: Look | None = None) -> AdverseEvents:
    """Read and check the plan's `[safety]`. One `InputError` lists the faults."""
    safety, path, data, log = plan.safety, plan.source("safety", look), plan.data, Log()
    assert safety and path and data.id
    arms, patients, known, tables = _population(plan, safety, look, log)

    needed = {"data.id": [data.id], "safety.where": list(safety.where)}
    for key in ("onset", "term", "system", "end"):
        needed[f"safety.{key}"] = [name] if (name := getattr(safety, key)) else []
    needed |= {f"safety.{flag}": list(getattr(safety, flag)) for flag in FLAGS}
    wanted = [*(name for names in needed.values() for name in names), f"{safety.onset}F", *CRITERIA]
    table = read_table(path, wanted, None, data.encoding, may_be_empty=True)
    table = blank_missing(table, data, log)
    require_columns([table], needed, log)
    log.check()
    log.fact(ROWS_READ, f"{table.size:,} from {table.source} ({table.form})")
    events = _events(table, plan, safety, log)

    ids = read_ids(table[data.id])
    log.refuse(table[data.id], ids == "", "the patient id is missing. Fill it in.", show=False)
    keys = id_keys(ids)
    position = id_keys(patients["id"].to_numpy(object)).get_indexer(keys)
    events["patient"] = np.where((position < 0) & ~keys.isin(known), -2, position)
    if table.size and (events["patient"] == -2).all():
        problem = f"no id in the file is a patient's, such as {quote(known[0])}. Write them alike."
        log.refuse(table[data.id], ids != "", problem)
    log.check()
    files = tuple((one.source, one.sha256) for one in (*tables, table) if one.sha256)
    return AdverseEvents(arms, patients, events, Reading(files, tuple(log.remarks)))


def _population(
    plan: Plan, safety: SafetyOptions, look: Look | None, log: Log
) -> tuple[tuple[str, str], pd.DataFrame, pd.Index, tuple[DataTable, ...]]:
    """The arms' labels, the safety population, every id known, and the tables read."""
    data, left = plan.data, plan.disposition
    assert data.id
    arm_name, dose_name = safety.arm or data.arm, safety.first_dose or data.entry or ""
    needed = {"safety.arm": [arm_name], "safety.first_dose": [dose_name]}
    needed["safety.population"] = list(safety.population)
    needed["disposition"] = [left.date, left.reason] if left else []
    roster = read_roster(plan, plan.endpoints[0], log, look=look, everyone=True, needed=needed)
    log.check()
    log.remarks.clear()  # The endpoint's own reading has told how the patients were selected.
    chosen, tables = roster.patients, roster.patients.tables
    if len(tables) > 1 and all(name in tables[1] for names in needed.values() for name in names):
        # A dosed patient counts even without a row for the endpoint, or outside its population.
        chosen = Selection.of(tables[1])
        where = [(name, values) for name, values in data.where.items() if name in tables[1]]
        chosen = chosen if safety.population else apply_where(chosen, where, Log())
    chosen = apply_where(chosen, list(safety.population.items()), log)
    ids = read_ids(chosen[data.id])
    check_ids(chosen[data.id], ids, log)

    first_dose = read_moments(chosen[dose_name], plan, log, entries(chosen, plan))
    column = chosen[arm_name]
    arms, arm = number_arms(column, plan, roster.arms)
    if not all(arms):
        log.faults.append(
            f"{column.source}: column {quote(column.name)}, which safety.arm names, must spell the "
            f"arms as data.arm does, {quoted(roster.arms)}. {read_levels(column).offer('')}"
        )
    problem = "missing, though the patient was dosed. Say what they received."
    blank = read_levels(column, keep=roster.arms).codes < 0
    log.refuse(column, blank & ~np.isnan(first_dose), problem, show=False)
    if safety.population and (undated := int(np.isnan(first_dose).sum())):
        log.warn(f"Not counted as dosed, for want of a first dose: {count(undated, 'patient')}.")

    trial = load_trial(plan, plan.endpoints[0], look=look, pooled=True)
    seen = _last_seen(trial, plan).reindex(id_keys(ids))
    disposition = read_disposition(chosen, plan, Log())
    ended = seen["at"].where(seen["censored"] == 1) if disposition is None else disposition["left"]
    columns = {"id": ids, "arm": arm, "first_dose": first_dose, "left": ended.to_numpy()}
    patients = pd.DataFrame(columns | {"last_seen": seen["at"].to_numpy()})
    known = id_keys(np.concatenate([read_ids(table[data.id]) for table in tables]))
    return roster.arms, patients[arm >= 0].reset_index(drop=True), known, tables


def _last_seen(trial: Trial, plan: Plan) -> pd.DataFrame:
    per_unit = DAYS[trial.unit] if plan.dated else 1.0
    elapsed = (trial.time - trial.first_day / DAYS[trial.unit]) * per_unit
    at = trial.entry.astype(float) + (elapsed.round() if plan.dated else elapsed)
    return pd.DataFrame({"at": at, "censored": 1.0 - trial.event}, id_keys(trial.ids))


def _events(table: DataTable, plan: Plan, safety: SafetyOptions, log: Log) -> pd.DataFrame:
    dates = [table[name] for name in (safety.onset, safety.end) if name]
    moments = [read_moments(column, plan, log, dates) for column in dates]
    events = pd.DataFrame({"onset": moments[0], "end": moments[1] if safety.end else np.nan})
    events["term"] = _names(table, safety.term, "Not coded")
    events["system"] = _names(table, safety.system, "No body system")
    events["selected"] = np.ones(table.size, bool)
    for name, values in safety.where.items():
        events["selected"] &= _marked(table, "where", name, values, log)
    imputed = f"{safety.onset}F"  # ADaM's flag, as ASTDTF is for ASTDT
    events["imputed"] = read_levels(table[imputed]).codes >= 0 if imputed in table else False
    for flag in FLAGS:
        if rule := getattr(safety, flag):
            marks = [_marked(table, flag, name, values, log) for name, values in rule.items()]
            events[flag] = np.any(marks, axis=0)
    if safety.serious:
        events["unrated"] = np.all(
            [read_levels(table[n]).codes < 0 for n in safety.serious], axis=0
        )
        for name in CRITERIA:
            if name in table and fold_name(name) not in map(fold_name, safety.serious):
                events[name] = read_levels(table[name]).among(["Y", "Yes"])
    return events


def _names(table: DataTable, name: str | None, blank: str) -> pd.Categorical:
    if name is None:
        return pd.Categorical(np.full(table.size, "", object))
    levels = read_levels(table[name])
    return pd.Categorical(np.array([*levels.names, blank], object)[levels.codes])


def _marked(table: DataTable, key: str, name: str, values: tuple, log: Log) -> NDArray[np.bool_]:
    """The rows with one of the values. None may have it yet, but so would a misspelt value."""
    column = table[name]
    levels = read_levels(column, keep=values)
    marked = levels.among(values)
    if levels.names and not marked.any():
        text = (
            f"{table.source}: safety.{key} asks for {quoted(values)}, which no row has in column "
            f"{quote(column.name)}. {levels.offer(values[0])}"
        )
        # A column that already holds both of its answers has no rare value still to come.
        answers = sorted(name[:1].casefold() for name in levels.names)
        wrong = key == "where" or answers in (["n", "y"], ["0", "1"], ["f", "t"])
        (log.faults.append if wrong else log.warn)(text)
    return marked
