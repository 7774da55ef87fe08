"""Everyone randomised, and who of them has died of any cause, as far as the files go."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from asp_kit.data.cells.calendar import read_moments, read_spans
from asp_kit.data.cells.labels import id_keys, read_ids, read_levels
from asp_kit.data.conduct.disposition import (
    USUAL_STATUS,
    disposition_columns,
    entries,
    read_disposition,
)
from asp_kit.data.formats.table import DataTable
from asp_kit.data.plan import Look, Plan
from asp_kit.data.reading import Log, Reading
from asp_kit.data.text import quote
from asp_kit.data.trial import Trial, load_trial
from asp_kit.data.trial.roster import Roster, number_arms, read_roster
from asp_kit.data.trial.selection import Selection
from asp_kit.data.units import DAYS

CAUSE = "DTHCAUS"
"""ADaM's column for the cause of death, which is listed if the file has it."""


@dataclass(frozen=True, eq=False)
class Deaths:
    """Moments are on the trial's calendar, and NaN where there is none.

    Attributes:
        patients: By `id_keys`: the `id`, the `arm` as randomised (numbered as in `Roster`), the
            `entry`, when they `left` the trial, and when they were `last_seen` for the endpoint.
            A death lies from `died_from` to `died`, which differ for a partial date.
        source: The column or the endpoint in words; None if the plan names neither.
        tables: The patient files, whose other columns may show deaths too.
    """

    arms: tuple[str, str]
    patients: pd.DataFrame
    source: str | None
    tables: tuple[DataTable, ...]
    reading: Reading

    def dates_of(self, ids: NDArray, column: str = "died") -> pd.Series:
        """When each of these patients died, by id."""
        return self.patients[column].reindex(keys_of(ids)).set_axis(ids)


def keys_of(ids: NDArray) -> pd.Index:
    """Ids as they are compared. Without `data.id` they are the numbers of rows."""
    return id_keys(np.array([str(one) for one in ids], object))


def last_seen(trial: Trial, plan: Plan) -> NDArray[np.float64]:
    """When each patient's follow-up for an endpoint ends, on the calendar."""
    per_unit = DAYS[trial.unit] if plan.dated else 1.0
    elapsed = (trial.time - trial.first_day / DAYS[trial.unit]) * per_unit
    return trial.entry.astype(float) + (elapsed.round() if plan.dated else elapsed)


def load_deaths(plan: Plan, look: Look | None = None, frame: pd.DataFrame | None = None) -> Deaths:
    """Read the plan's `data.death`. If it has none, nobody is known to have died."""
    log, endpoint = Log(), plan.death_endpoint or plan.endpoints[0]
    column = None if plan.death_endpoint else plan.data.death
    needed = {"data.death": [column] if column else [], "disposition": disposition_columns(plan)}
    optional = [CAUSE, USUAL_STATUS, *_entry_columns(plan)]
    roster = read_roster(
        plan, endpoint, log, look=look, frame=frame, everyone=True, needed=needed, optional=optional
    )
    log.check()
    log.remarks.clear()  # The endpoint's own reading has told how the patients were selected.
    trial = load_trial(plan, endpoint, look=look, frame=frame, pooled=True)
    seen = last_seen(trial, plan)
    patients = _described(roster.patients, roster.ids, roster.arm, column, plan, log)
    patients = patients.assign(entry=trial.entry.astype(float), last_seen=seen)
    if plan.death_endpoint or not plan.disposition:
        ruled_out = False if trial.competing is None else trial.competing
        patients["left"] = np.where(trial.event | ruled_out, np.nan, seen)
    if plan.death_endpoint:
        patients["died"] = patients["died_from"] = np.where(trial.event, seen, np.nan)
        source = f"the endpoint {quote(endpoint.name)}"
    else:
        patients = pd.concat([patients, *_without_endpoint(roster, column, plan, log)])
        source = f"column {quote(column)}"
    log.check()
    tables = roster.patients.tables
    files = tuple((table.source, table.sha256) for table in tables if table.sha256)
    reading = Reading(files, tuple(remark for remark in log.remarks if not remark.heading))
    return Deaths(roster.arms, patients, source if plan.data.death else None, tables, reading)


def _entry_columns(plan: Plan) -> list[str]:
    """Where a baseline file may have the entry of a patient who has no row for the endpoint."""
    names = (plan.data.entry, "RANDDT", plan.safety and plan.safety.first_dose, "TRTSDT")
    return [name for name in names if isinstance(name, str)]


def _described(
    patients: Selection, ids: NDArray, arm: NDArray, column: str | None, plan: Plan, log: Log
) -> pd.DataFrame:
    columns = {"id": ids, "arm": arm, "died_from": np.nan, "died": np.nan, "left": np.nan}
    frame = pd.DataFrame(columns, keys_of(ids)).assign(cause="")
    if column:
        frame["died_from"], frame["died"] = read_spans(
            patients[column], plan, log, entries(patients, plan)
        )
    if all(name in patients for name in disposition_columns(plan)):
        disposition = read_disposition(patients, plan, Log())
        frame["left"] = np.nan if disposition is None else disposition["left"].to_numpy()
    if CAUSE in patients:
        causes = read_levels(patients[CAUSE])
        frame["cause"] = np.array([*causes.names, ""], object)[causes.codes]
    return frame


def _without_endpoint(
    roster: Roster, column: str | None, plan: Plan, log: Log
) -> list[pd.DataFrame]:
    """Those randomised who have no row for the endpoint, perhaps because they died so soon."""
    main, *rest = roster.patients.tables
    data = plan.data
    if not (rest and data.id and all(name in rest[0] for name in (data.arm, column or data.id))):
        return []
    everyone = Selection.of(rest[0])
    ids = read_ids(everyone[data.id])
    keys, arm = keys_of(ids), number_arms(everyone[data.arm], plan, roster.arms)[1]
    kept = (arm >= 0) & (ids != "") & ~keys.isin(keys_of(roster.ids)) & ~keys.duplicated()
    for name, values in data.where.items():
        if name in everyone:
            kept &= read_levels(everyone[name], keep=values).among(values)
        else:
            refused = ~read_levels(main[name], keep=values).among(values)
            kept &= ~keys.isin(keys_of(read_ids(main[data.id])[refused]))
    if not kept.any():
        return []
    others = everyone.keep(kept)
    frame = _described(others, ids[kept], arm[kept], column, plan, log)
    starts = [read_moments(others[n], plan, Log()) for n in _entry_columns(plan) if n in others]
    starts.append(frame["died_from"].replace(-np.inf, np.nan).to_numpy())
    frame["entry"] = np.fmin.reduce(starts)
    return [frame.assign(last_seen=frame["entry"]).dropna(subset="entry")]
