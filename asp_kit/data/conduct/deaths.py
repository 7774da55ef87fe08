"""Everyone randomised, and who of them has died of any cause, as far as the files go."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from asp_kit.data.cells.calendar import on_calendar, read_moments, read_spans
from asp_kit.data.cells.labels import id_keys, read_ids, read_levels
from asp_kit.data.conduct.disposition import (
    USUAL_STATUS,
    disposition_columns,
    entries,
    read_disposition,
)
from asp_kit.data.formats.table import Column, DataTable
from asp_kit.data.plan import Look, Plan
from asp_kit.data.reading import Log, Reading
from asp_kit.data.text import quote
from asp_kit.data.trial import Trial, load_trial
from asp_kit.data.trial.roster import Roster, number_arms, read_roster
from asp_kit.data.trial.selection import Selection
from asp_kit.data.units import DAYS
from asp_kit.errors import InputError

CAUSE = "DTHCAUS"
"""ADaM's column for the cause of death, which is listed if the file has it."""
PLANNED_ARM = ("TRT01P", "ARM")
"""Where ADSL has the arm as randomised, which other ADaM files call TRTP."""
BEFORE_ENTRY = 0.1
"""If this share of the deaths precede entry, and three at least, the column is the wrong one."""


@dataclass(frozen=True, eq=False)
class Deaths:
    """Moments are on the trial's calendar, and NaN where there is none.

    Attributes:
        patients: By `id_keys`: the `id`, the `arm` as randomised (numbered as in `Roster`), the
            `entry`, when they `left` the trial, and when they were `last_seen` for the endpoint.
            A death lies from `died_from` to `died`, which differ for a partial date. It is
            `far_ahead` if it is dated well after all else that the files know of.
        left_out: By `id_keys`, the arm of each patient in the files whom the plan does not select.
            It is -1 if the files do not say.
        source: The column or the endpoint in words; None if the plan names neither.
        tables: The patient files, whose other columns may show deaths too.
    """

    arms: tuple[str, str]
    patients: pd.DataFrame
    left_out: pd.Series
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


def latest_moment(trial: Trial, plan: Plan) -> float:
    """How far the trial's follow-up goes, by the plan's `through` or by the data."""
    return float(np.max(last_seen(trial, plan), initial=on_calendar(trial.through)))


def far_ahead(moments: pd.Series, trial: Trial, plan: Plan) -> pd.Series:
    """Which moments are over six months beyond that, as a mistyped year would be."""
    return moments > latest_moment(trial, plan) + 6 * month(plan)


def month(plan: Plan) -> float:
    """The length of a month on the trial's calendar."""
    return DAYS["months"] / (1 if plan.dated else DAYS[plan.data.unit])


def load_deaths(plan: Plan, look: Look | None = None, frame: pd.DataFrame | None = None) -> Deaths:
    """Read the plan's `data.death`. If it has none, nobody is known to have died."""
    log, endpoint = Log(), plan.death_endpoint or plan.endpoints[0]
    column = None if plan.death_endpoint else plan.data.death
    needed = {"data.death": [column] if column else [], "disposition": disposition_columns(plan)}
    optional = [CAUSE, USUAL_STATUS, *PLANNED_ARM, *_entry_columns(plan)]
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
    early, dated = (patients["died"] < patients["entry"]).sum(), patients["died"].notna().sum()
    if early >= max(3, BEFORE_ENTRY * dated):
        raise InputError(
            f"data.death names {source}, which puts {early:,} of its {dated:,} deaths before the "
            "patient's entry. It must hold the moment of death on the same calendar as data.entry, "
            "and be blank for the living. For a flag or a time since entry, name an endpoint."
        )
    patients["far_ahead"] = far_ahead(patients["died_from"], trial, plan)
    # An incomplete date cannot be later than all that the files know of.
    known = patients.loc[~patients["far_ahead"], "died_from"].max()
    latest = np.fmax(known, latest_moment(trial, plan))
    patients["died"] = patients["died"].where(
        patients["far_ahead"], patients["died"].clip(upper=latest)
    )
    patients["died_from"] = patients["died_from"].mask(
        np.isneginf(patients["died_from"]), np.fmin(patients["last_seen"], patients["died"])
    )
    tables = roster.patients.tables
    files = tuple((table.source, table.sha256) for table in tables if table.sha256)
    reading = Reading(files, tuple(remark for remark in log.remarks if not remark.heading))
    left_out = _left_out(roster, patients.index, plan)
    named = source if plan.data.death else None
    return Deaths(roster.arms, patients, left_out, named, tables, reading)


def _arm_column(table: DataTable, plan: Plan) -> Column | None:
    return next((table[name] for name in (plan.data.arm, *PLANNED_ARM) if name in table), None)


def _left_out(roster: Roster, counted: pd.Index, plan: Plan) -> pd.Series:
    arms: list[pd.Series] = []
    for table in roster.patients.tables:
        rows = next(iter(table.columns.values())).cells.index.to_numpy()
        keys = keys_of(read_ids(table[plan.data.id]) if plan.data.id else rows)
        if (column := _arm_column(table, plan)) is None:
            arms.append(pd.Series(-1, keys))
        else:  # Whoever has no arm was never randomised, and is numbered as another arm is.
            arm = number_arms(column, plan, roster.arms)[1]
            arms.append(pd.Series(np.where(arm < 0, 2, arm), keys))
    found = pd.concat(arms).groupby(level=0).max()
    return found[(found < 2) & ~found.index.isin(counted)]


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
        levels = read_levels(patients[column])
        if (
            0 < len(levels.names) <= 2
            and all(name.isalpha() for name in levels.names)
            and (levels.among(["Y", "N", "Yes", "No", "True", "False"]).any())
        ):
            raise InputError(
                f"data.death names column {quote(column)}, which is a flag. Name a column of dates "
                "of death, or an endpoint whose event is death."
            )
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
    if not (rest and data.id and (column or data.id) in rest[0]):
        return []
    if (arms := _arm_column(rest[0], plan)) is None:
        return []
    everyone = Selection.of(rest[0])
    ids = read_ids(everyone[data.id])
    keys, arm = keys_of(ids), number_arms(arms, plan, roster.arms)[1]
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
