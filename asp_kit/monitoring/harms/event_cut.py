"""What was known of the adverse events at a cut, and an account of the rows that do not count."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from asp_kit.data import Plan
from asp_kit.data.cells.calendar import by, on_calendar
from asp_kit.data.conduct.events import CRITERIA, FLAGS, AdverseEvents
from asp_kit.data.units import DAYS
from asp_kit.words import count

SAME_EVENT = ["id", "term", "onset"]


@dataclass(frozen=True, eq=False)
class EventCut:
    """The `patients` dosed by a cut, with their `group` and `years` of follow-up, and their events.

    `events` has one row for each patient, term and onset. `conflicts` are sentences on what the
    file's keeper should look into; `notes` account for the rows.
    """

    patients: pd.DataFrame
    events: pd.DataFrame
    conflicts: tuple[str, ...]
    notes: tuple[str, ...]


def cut_events(read: AdverseEvents, plan: Plan, at: date | float, groups: list[int]) -> EventCut:
    """Keep what is dated by `at`. Arm k goes into the group `groups[k]`, if the list reaches it."""
    patients = read.patients.assign(group=read.patients["arm"].map(dict(enumerate(groups))))
    patients["dosed"] = by(patients["first_dose"].to_numpy(), at)
    rows = read.events.join(patients, on="patient")
    dated, dosed = by(rows["onset"].to_numpy(), at), rows["dosed"].eq(True)
    rows = rows[dated | (rows["onset"].isna() & dosed)]
    rows, notes, conflicts = _leave_out(rows)

    flags = [name for name in rows if name in (*FLAGS, *CRITERIA)]
    if "fatal" in flags:
        # An outcome is entered when it is known, which may be long after the onset and the cut.
        died = rows["end"].fillna(rows[["onset", "left", "last_seen"]].max(axis=1))
        rows = rows.assign(fatal=rows["fatal"] & by(died.to_numpy(), at))
        rows["died"] = died.where(rows["fatal"])
        if "AESDTH" in flags:
            rows["AESDTH"] &= by(died.to_numpy(), at)
    merged = dict.fromkeys([*flags, "imputed"], "any") | {"patient": "first", "group": "first"}
    merged |= {name: rule for name, rule in (("unrated", "all"), ("died", "min")) if name in rows}
    events = rows.groupby(SAME_EVENT, observed=True).agg(merged).reset_index()
    systems = rows.groupby(["term", "system"], observed=True).size().sort_values(kind="stable")
    home = systems.reset_index().drop_duplicates("term", keep="last").set_index("term")["system"]
    events["term"] = events["term"].astype(object)
    events["system"] = events["term"].map(home.astype(object).to_dict()).astype(object)
    if repeats := len(rows) - len(events):
        notes.append(f"Merged, as they repeat a patient, term and onset: {count(repeats, 'row')}.")
    if imputed := int(rows["imputed"].sum()):
        notes.append(
            f"Counted with an onset that the file says is imputed: {count(imputed, 'row')}."
        )
    if moved := len(systems) - len(home):
        notes.append(f"A term under several body systems is shown under its commonest ({moved:,}).")

    patients = patients[patients["dosed"] & patients["group"].notna()]
    patients = patients.assign(years=_years(patients, events, plan, at))
    return EventCut(patients, events, (*_conflicts(events), *conflicts), tuple(notes))


def _leave_out(rows: pd.DataFrame) -> tuple[pd.DataFrame, list[str], list[str]]:
    """The rows that count; a note on the rest; and a conflict where that may hide harm."""
    reasons = {
        "in an arm that is not compared": (rows["patient"] >= 0) & rows["group"].isna(),
        "with no full date of onset": rows["onset"].isna(),
        "not selected by the plan's safety.where": ~rows["selected"],
        "with an id that no patient has": rows["patient"] == -2,
        "for a patient outside the safety population": rows["patient"] == -1,
        "with onset before the first dose, or with no dose": ~(rows["onset"] >= rows["first_dose"]),
    }
    why = np.select(list(reasons.values()), range(len(reasons)), -1)
    grave = rows.filter(["serious", "fatal"]).any(axis=1).to_numpy(bool)
    left_out, conflicts = [], []
    for k, reason in enumerate(reasons):
        if n := int((why == k).sum()):
            left_out.append(f"{n:,} {reason}")
        if k and (n := int((grave & (why == k)).sum())):
            conflicts.append(f"Left out, though serious or fatal: {count(n, 'row')} {reason}.")
    notes = [f"Rows left out: {'; '.join(left_out)}."] if left_out else []
    return rows[why < 0], notes, conflicts


def _conflicts(events: pd.DataFrame) -> list[str]:
    found = []
    if "serious" in events:
        mild = events[~events["serious"]]
        if n := int(mild["fatal"].sum()) if "fatal" in mild else 0:
            found.append(f"Fatal, but not marked serious: {count(n, 'event')}.")
        criteria = mild.filter(list(CRITERIA))
        if n := int(criteria.any(axis=1).sum()):
            met = [f"{CRITERIA[str(name)]}, {k:,}" for name, k in criteria.sum().items() if k]
            found.append(
                f"Not marked serious, though meeting a criterion for it: {count(n, 'event')} "
                f"({'; '.join(met)})."
            )
        if n := int(events["unrated"].sum()):
            found.append(f"Not said to be serious or not, and counted as not: {count(n, 'event')}.")
    if "died" in events:
        death = events.groupby("id")["died"].transform("min")
        if late := list(events["id"][events["onset"] > death].unique()):
            found.append(f"Events begin after the death of {count(len(late), 'patient')}.")
    return found


def _years(patients: pd.DataFrame, events: pd.DataFrame, plan: Plan, at: date | float) -> pd.Series:
    """From the first dose to the cut, to leaving or to death, but at least to the last onset."""
    latest = events.groupby("patient")["onset"].max().reindex(patients.index)
    end = patients["left"].fillna(np.inf).clip(upper=on_calendar(at))
    if "died" in events:
        end = end.clip(upper=events.groupby("patient")["died"].min().reindex(patients.index))
    length = (np.fmax(end, latest) - patients["first_dose"]).clip(lower=0)
    return (length + 1 if plan.dated else length * DAYS[plan.data.unit]) / DAYS["years"]
