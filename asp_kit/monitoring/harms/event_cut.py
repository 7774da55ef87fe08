"""What was known of the adverse events at a cut, and an account of the rows that do not count."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from asp_kit.data import Plan
from asp_kit.data.cells.calendar import by, on_calendar
from asp_kit.data.conduct.event_rows import CRITERIA, FLAGS
from asp_kit.data.conduct.events import AdverseEvents
from asp_kit.data.conduct.scales import NOT_RECOVERED, rank, spelling
from asp_kit.data.units import DAYS
from asp_kit.monitoring.harms.event_identity import number_events
from asp_kit.notes import Note
from asp_kit.sentences import note, say

_NOT_RECOVERED = "Not recovered"


@dataclass(frozen=True, eq=False)
class EventCut:
    """The `patients` dosed by a cut, with their `group` and the `end` of their time at risk.

    `events` has one row for each event, and `rows` the file's rows that count. `conflicts` are what
    the file's keeper should look into, and `notes` account for the rows.
    """

    patients: pd.DataFrame
    events: pd.DataFrame
    rows: pd.DataFrame
    conflicts: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def cut_events(
    read: AdverseEvents, plan: Plan, at: date | float, groups: list[int], arms: tuple[str, ...] = ()
) -> EventCut:
    """Keep what is known by `at`. Arm k goes into the group `groups[k]`, if the list reaches it.

    Given the two groups' names as `arms`, a conflict says in which of them rows were left out.
    """
    patients = read.patients.assign(group=read.patients["arm"].map(dict(enumerate(groups))))
    patients["dosed"] = by(patients["first_dose"].to_numpy(), at)
    rows = read.events.join(patients, on="patient")
    # An event cannot begin after its end, nor after the latest moment that the file knows of.
    latest = earlier(rows["onset"], rows["end"].where(_partial(rows))).clip(upper=read.through)
    ahead = int((rows["far_ahead"] & rows.filter(["serious", "fatal"]).any(axis=1)).sum())
    rows["certain"] = by(latest.to_numpy(), at) | rows["onset"].isna()
    undated = rows["onset"].isna() & (rows["dosed"].eq(True) | (rows["patient"] < 0))
    in_time = by(rows["onset_from"].to_numpy(), at) | undated
    rows, notes, conflicts = _leave_out(rows[in_time], arms)

    rows = _as_known_by(rows, at)
    events = _merge(rows)
    notes += _account(rows, events)
    strays = int(
        (patients["dosed"] & patients["group"].isna() & (patients["randomised"] < 2)).sum()
    )
    if ahead:
        conflicts.append(note("onset_dated_ahead", "masked", rows=ahead))
    if strays:
        conflicts.append(note("other_treatment", "masked", patients=strays))
    patients = patients[patients["dosed"] & patients["group"].notna()]
    patients = _time_at_risk(patients, events, plan, at)
    return EventCut(patients, events, rows, (*_conflicts(events), *conflicts), tuple(notes))


def earlier(one: pd.Series, other: pd.Series) -> pd.Series:
    """The earlier of two moments, or the one that is known."""
    return pd.Series(np.fmin(one, other), one.index)


def later(one: pd.Series, other: pd.Series) -> pd.Series:
    """The later of two moments, or the one that is known."""
    return pd.Series(np.fmax(one, other), one.index)


def _partial(rows: pd.DataFrame) -> pd.Series:
    return rows["onset_from"] < rows["onset"]


def _leave_out(
    rows: pd.DataFrame, arms: tuple[str, ...]
) -> tuple[pd.DataFrame, list[Note], list[Note]]:
    """The rows that count; a note on the rest; and a conflict where that may hide harm."""
    over_before = rows["onset"].fillna(rows["end"]) < rows["first_dose"]
    reasons = {
        "other_arm": (rows["patient"] >= 0) & rows["group"].isna(),
        "partial": ~rows["certain"],
        "unselected": ~rows["selected"],
        "unknown_id": rows["patient"] == -2,
        "population": rows["patient"] == -1,
        "before_dose": ~rows["dosed"].eq(True) | (over_before & ~rows["emergent"]),
    }
    why = np.select(list(reasons.values()), range(len(reasons)), -1)
    grave = rows.filter(["serious", "fatal"]).any(axis=1).to_numpy(bool)
    left_out, conflicts = {}, []
    for k, reason in enumerate(reasons):
        if n := int((why == k).sum()):
            left_out[reason] = n
        if k and (n := int((grave & (why == k)).sum())):
            split = [int((rows["group"][grave & (why == k)] == a).sum()) for a in (0, 1)]
            by_arm = len(arms) == 2 and sum(split) == n and list(zip(arms, split, strict=True))
            shown = {"why": say(f"why_{reason}"), "by_arm": by_arm}
            conflicts.append(note("serious_left_out", "closed", shown, rows=n, reason=reason))
    parts = [f"{n:,} {say(f'why_{reason}')}" for reason, n in left_out.items()]
    notes = [note("rows_left_out", "masked", {"parts": parts}, rows=left_out)] if parts else []
    return rows[why < 0], notes, conflicts


def _as_known_by(rows: pd.DataFrame, at: date | float) -> pd.DataFrame:
    """An outcome is entered when it is known, which may be long after the onset and the cut."""
    rows = rows.copy()
    pending = rows["end_from"].notna() & ~by(rows["end_from"].to_numpy(), at)
    if "fatal" in rows:
        dated = earlier(rows["end"], rows["died"])
        died = dated.fillna(rows[["onset", "left", "last_seen", "first_dose"]].max(axis=1))
        to_come = ~by(died.to_numpy(), at)
        pending = (pending & ~rows["fatal"]) | (to_come & rows["fatal"])
        rows["over"] = ~to_come
        if "grade" in rows:  # A fatal grade is an outcome too, and the one before it is not known.
            deadly = [grade for grade in rows["grade"].cat.categories if rank(grade) == 5]
            rows["grade"] = rows["grade"].mask(rows["grade"].isin(deadly) & to_come)
        rows["fatal"] &= ~to_come
        rows["fatal_on"] = died.where(rows["fatal"])
        if "AESDTH" in rows:
            rows["AESDTH"] &= ~to_come
    if "outcome" in rows:
        unresolved = [v for v in rows["outcome"].unique() if spelling(v).upper() in NOT_RECOVERED]
        rows["outcome"] = rows["outcome"].mask(
            pending | rows["outcome"].isin(unresolved), _NOT_RECOVERED
        )
    return rows


def _merge(rows: pd.DataFrame) -> pd.DataFrame:
    """One row for each event, with any flag that one of its rows has, and their worst grade."""
    rules = dict.fromkeys([*FLAGS, *CRITERIA, "imputed", "coded"], "any")
    rules |= dict.fromkeys(["id", "patient", "group", "first_dose", "died"], "first")
    rules |= dict.fromkeys(["term", "system", "verbatim", "sequence", "outcome", "action"], "last")
    rules |= dict.fromkeys(["onset_from", "onset", "fatal_on"], "min")
    rules |= {"unrated": "all", "grade": "max"}
    last = rows.assign(event=number_events(rows)).sort_values(
        [name for name in ("coded", "fatal") if name in rows], kind="stable"
    )
    events = last.groupby("event").agg({k: rule for k, rule in rules.items() if k in rows})
    events = events.reset_index(drop=True)
    systems = events.groupby(["term", "system"]).size().sort_values(kind="stable")
    home = systems.reset_index().drop_duplicates("term", keep="last").set_index("term")["system"]
    return events.assign(system=events["term"].map(home.to_dict()).astype(object))


def _account(rows: pd.DataFrame, events: pd.DataFrame) -> list[Note]:
    """Notes on the rows that count, though something about them is in doubt."""
    twins = events[events["coded"]].duplicated(["id", "term", "onset"]).sum()
    found = {
        "repeated": len(rows) - len(events),
        "same_day": twins,
        "imputed": rows["imputed"].sum(),
        "partial": _partial(rows).sum(),
        "undated": rows["onset"].isna().sum(),
        "worsened": (rows["onset"] < rows["first_dose"]).sum(),
        "uncoded": (~rows["coded"]).sum(),
    }
    notes = [note(f"rows_{code}", "masked", rows=int(n)) for code, n in found.items() if n]
    if moved := len(rows[["term", "system"]].drop_duplicates()) - rows["term"].nunique():
        notes.append(note("several_systems", "masked", terms=moved))
    return notes


def _conflicts(events: pd.DataFrame) -> list[Note]:
    found, met = {}, []
    if "serious" in events:
        mild = events[~events["serious"]]
        criteria = mild.filter(list(CRITERIA))
        met = [(CRITERIA[str(name)], n) for name, n in criteria.sum().items() if n]
        found["fatal_not_serious"] = mild["fatal"].sum() if "fatal" in mild else 0
        found["criterion_not_serious"] = criteria.any(axis=1).sum()
        found["unrated"] = events["unrated"].sum()
    grave = events.filter(["serious", "fatal"]).any(axis=1)
    found["serious_undated"] = (grave & events["onset"].isna()).sum()
    death = events["died"]
    if "fatal_on" in events:
        death = death.fillna(events.groupby("id")["fatal_on"].transform("min"))
    found["onset_after_death"] = events["id"][events["onset_from"] > death].nunique()
    return [note(code, "masked", {"met": met}, count=int(n)) for code, n in found.items() if n]


def _time_at_risk(
    patients: pd.DataFrame, events: pd.DataFrame, plan: Plan, at: date | float
) -> pd.DataFrame:
    """From the first dose to death or the cut; or to leaving, unless an event began later."""
    by_patient = events.groupby("patient")
    latest = by_patient["onset_from"].max().reindex(patients.index)
    end = later(patients["left"].fillna(np.inf), latest).clip(upper=on_calendar(at))
    died = patients["died"]
    if "fatal_on" in events:
        fatal = by_patient["fatal_on"].min().reindex(patients.index)
        died = died.fillna(later(fatal, latest).where(fatal.notna()))
    end = later(earlier(end, died), patients["first_dose"])
    length = end - patients["first_dose"]
    days = length + 1 if plan.dated else length * DAYS[plan.data.unit]
    dead = by(patients["died"].to_numpy(), at)
    return patients.assign(end=end, dead=dead, years=days / DAYS["years"])
