"""A file of adverse events, and the patients who were dosed, as far as the files go."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from asp_kit.data.cells.calendar import read_moments, read_spans
from asp_kit.data.cells.labels import check_ids, id_keys, read_ids, read_levels
from asp_kit.data.conduct.deaths import Deaths, far_ahead, last_seen, latest_moment, load_deaths
from asp_kit.data.conduct.disposition import (
    USUAL_STATUS,
    disposition_columns,
    entries,
    read_disposition,
)
from asp_kit.data.conduct.event_rows import FLAGS, Question, optional_columns, read_event_rows
from asp_kit.data.conduct.scales import USUAL_COLUMNS
from asp_kit.data.formats.readers import read_table
from asp_kit.data.formats.table import DataTable
from asp_kit.data.plan import Look, Plan
from asp_kit.data.plan.tables import SafetyOptions
from asp_kit.data.reading import Log, Reading
from asp_kit.data.text import quote, quoted
from asp_kit.data.trial import Trial, load_trial
from asp_kit.data.trial.roster import number_arms, read_roster, require_columns
from asp_kit.data.trial.selection import Selection, apply_where
from asp_kit.data.trial.tidying import blank_missing
from asp_kit.words import count

ROWS_READ = "Adverse event rows read"


@dataclass(frozen=True, eq=False)
class AdverseEvents:
    """Moments are on the trial's calendar, and NaN where there is none.

    Attributes:
        patients: The safety population: `id`, `arm` as treated (numbered as in `Roster`),
            `first_dose`, when they `left` the trial, when they were `last_seen` for the endpoint,
            when they `died`, and the arm to which they were `randomised`, if that is known.
        events: One row for each of the file's, as `read_event_rows` gives them, with its `patient`:
            a position in `patients`; -1 for one outside the population, and -2 for an unknown id.
            Its onset is `far_ahead` if it is well after all else that the files know of.
        through: The latest moment that the file could know of.
        questions: The values that each flag's list may have missed.
    """

    arms: tuple[str, str]
    patients: pd.DataFrame
    events: pd.DataFrame
    reading: Reading
    through: float = np.inf
    questions: tuple[Question, ...] = ()


def load_events(
    plan: Plan,
    look: Look | None = None,
    frame: pd.DataFrame | None = None,
    deaths: Deaths | None = None,
) -> AdverseEvents:
    """Read and check the plan's `[safety]`. One `InputError` lists the faults.

    `deaths` are those of the same look, if the caller has read them already.
    """
    safety, path, data, log = plan.safety, plan.source("safety", look), plan.data, Log()
    assert safety and path and data.id
    arms, patients, known, tables, trial = _population(plan, safety, look, frame, deaths, log)

    needed = {"data.id": [data.id], "safety.where": list(safety.where)}
    for key in ("onset", "term", "system", "end", "sequence", *USUAL_COLUMNS):
        needed[f"safety.{key}"] = [name] if (name := getattr(safety, key)) else []
    needed |= {f"safety.{flag}": list(getattr(safety, flag)) for flag in FLAGS}
    wanted = [*(name for names in needed.values() for name in names), *optional_columns(safety)]
    table = read_table(path, wanted, None, data.encoding, may_be_empty=True)
    table = blank_missing(table, data, log)
    require_columns([table], needed, log)
    log.check()
    log.fact(ROWS_READ, f"{table.size:,} from {table.source} ({table.form})")
    events, questions = read_event_rows(table, plan, safety, log)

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
    events["far_ahead"] = far_ahead(events["onset_from"], trial, plan)
    moments = events.loc[~events["far_ahead"], ["onset_from", "end_from"]].to_numpy()
    through = float(np.nanmax(moments, initial=latest_moment(trial, plan)))
    return AdverseEvents(
        arms, patients, events, Reading(files, tuple(log.remarks)), through, questions
    )


def without_events(deaths: Deaths) -> AdverseEvents:
    """For a plan with no `[safety]`: everyone randomised, at risk from entry, and no events."""
    patients = deaths.patients.rename(columns={"entry": "first_dose"}).reset_index(drop=True)
    patients = patients.drop(columns="far_ahead").assign(randomised=patients["arm"])
    types: dict[str, Any] = dict.fromkeys(["onset_from", "onset", "end_from", "end"], float)
    types |= dict.fromkeys(["coded", "selected", "emergent", "imputed", "far_ahead"], bool)
    types |= {"term": object, "system": object, "patient": int}
    events = pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in types.items()})
    return AdverseEvents(deaths.arms, patients, events, Reading(deaths.reading.files, ()))


def _population(
    plan: Plan,
    safety: SafetyOptions,
    look: Look | None,
    frame: pd.DataFrame | None,
    deaths: Deaths | None,
    log: Log,
) -> tuple[tuple[str, str], pd.DataFrame, pd.Index, tuple[DataTable, ...], Trial]:
    """The arms' labels, the safety population, every id known, the tables and the trial."""
    data = plan.data
    assert data.id
    arm_name, dose_name = safety.arm or data.arm, safety.first_dose or data.entry or ""
    needed = {"safety.arm": [arm_name], "safety.first_dose": [dose_name]}
    needed["safety.population"] = list(safety.population)
    needed["disposition"] = disposition_columns(plan)
    roster = read_roster(
        plan,
        plan.endpoints[0],
        log,
        look=look,
        frame=frame,
        everyone=True,
        needed=needed,
        optional=[USUAL_STATUS, *filter(None, [data.death])],
    )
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
    randomised = pd.Series(roster.arm, id_keys(roster.ids)).reindex(id_keys(ids)).to_numpy()
    # An arm may be missing only because nobody in it has been dosed.
    if any(not arms[a] and (arm[randomised == a] >= 2).any() for a in (0, 1)):
        log.faults.append(
            f"{column.source}: column {quote(column.name)}, which safety.arm names, must spell the "
            f"arms as data.arm does, {quoted(roster.arms)}. {read_levels(column).offer('')}"
        )
    problem = "missing, though the patient was dosed. Say what they received."
    blank = read_levels(column, keep=roster.arms).codes < 0
    log.refuse(column, blank & ~np.isnan(first_dose), problem, show=False)
    if safety.population and (undated := int(np.isnan(first_dose).sum())):
        log.warn(f"Not counted as dosed, for want of a first dose: {count(undated, 'patient')}.")

    trial = load_trial(plan, plan.endpoints[0], look=look, frame=frame, pooled=True)
    seen = pd.Series(last_seen(trial, plan), id_keys(trial.ids))
    patients = pd.DataFrame({"id": ids, "arm": arm, "first_dose": first_dose, "died": np.nan})
    patients["randomised"] = randomised
    patients["last_seen"] = seen.reindex(id_keys(ids)).to_numpy()
    patients["left"] = seen.mask(trial.event).reindex(id_keys(ids)).to_numpy()
    if (disposition := read_disposition(chosen, plan, Log())) is not None:
        patients["left"] = disposition["left"]
    if data.death:
        patients["died"] = (deaths or load_deaths(plan, look, frame)).dates_of(ids).to_numpy()
    if data.death and data.death in chosen and not plan.death_endpoint:
        own = read_spans(chosen[data.death], plan, log, entries(chosen, plan))[1]
        patients["died"] = np.fmin(patients["died"], own)  # Some may be dosed, but not selected.
    known = id_keys(np.concatenate([read_ids(table[data.id]) for table in tables]))
    return (
        roster.arms,
        patients[arm >= 0].reset_index(drop=True),
        known,
        tables,
        trial,
    )
