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
from asp_kit.words import count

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


def cut_events(read: AdverseEvents, plan: Plan, at: date | float, groups: list[int]) -> EventCut:
    """Keep what is known by `at`. Arm k goes into the group `groups[k]`, if the list reaches it."""
    patients = read.patients.assign(group=read.patients["arm"].map(dict(enumerate(groups))))
    patients["dosed"] = by(patients["first_dose"].to_numpy(), at)
    rows = read.events.join(patients, on="patient")
    # An event cannot begin after its end, nor after the latest moment that the file knows of.
    latest = earlier(rows["onset"], rows["end"].where(_partial(rows))).clip(upper=read.through)
    ahead = int((rows["far_ahead"] & rows.filter(["serious", "fatal"]).any(axis=1)).sum())
    rows["certain"] = by(latest.to_numpy(), at) | rows["onset"].isna()
    undated = rows["onset"].isna() & (rows["dosed"].eq(True) | (rows["patient"] < 0))
    rows, notes, conflicts = _leave_out(rows[by(rows["onset_from"].to_numpy(), at) | undated])

    rows = _as_known_by(rows, at)
    events = _merge(rows)
    notes += _account(rows, events)
    strays = int(
        (patients["dosed"] & patients["group"].isna() & (patients["randomised"] < 2)).sum()
    )
    if ahead:
        text = (
            f"Left out, though serious or fatal: {count(ahead, 'row')} whose onset is long after "
            "all other data, and may be mistyped."
        )
        conflicts.append(Note(text, "onset_dated_ahead", "masked", rows=ahead))
    if strays:
        text = (
            "Left out of the adverse event tables, as the treatment received is neither of the "
            f"two compared: {count(strays, 'patient')} randomised to one of them."
        )
        conflicts.append(Note(text, "other_treatment", "masked", patients=strays))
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


def _leave_out(rows: pd.DataFrame) -> tuple[pd.DataFrame, list[Note], list[Note]]:
    """The rows that count; a note on the rest; and a conflict where that may hide harm."""
    over_before = rows["onset"].fillna(rows["end"]) < rows["first_dose"]
    reasons = {
        "in an arm that is not compared": (rows["patient"] >= 0) & rows["group"].isna(),
        "with a partial date of onset that may fall after the cut-off": ~rows["certain"],
        "not selected by the plan's safety.where": ~rows["selected"],
        "with an id that no patient has": rows["patient"] == -2,
        "for a patient outside the safety population": rows["patient"] == -1,
        "with onset before the first dose, or with no dose": ~rows["dosed"].eq(True)
        | (over_before & ~rows["emergent"]),
    }
    why = np.select(list(reasons.values()), range(len(reasons)), -1)
    grave = rows.filter(["serious", "fatal"]).any(axis=1).to_numpy(bool)
    left_out, conflicts = {}, []
    for k, reason in enumerate(reasons):
        if n := int((why == k).sum()):
            left_out[reason] = n
        if k and (n := int((grave & (why == k)).sum())):
            text = f"Left out, though serious or fatal: {count(n, 'row')} {reason}."
            conflicts.append(Note(text, "serious_left_out", "masked", rows=n, reason=reason))
    text = f"Rows left out: {'; '.join(f'{n:,} {reason}' for reason, n in left_out.items())}."
    notes = [Note(text, "rows_left_out", "masked", rows=left_out)] if left_out else []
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
        "repeated": (len(rows) - len(events), "Merged, as they repeat an event"),
        "same_day": (twins, "Counted apart, though they repeat a patient, term and onset"),
        "imputed": (rows["imputed"].sum(), "Counted with an onset that the file says is imputed"),
        "partial": (_partial(rows).sum(), "Counted with a partial date of onset"),
        "undated": (rows["onset"].isna().sum(), "Counted with no date of onset"),
        "worsened": (
            (rows["onset"] < rows["first_dose"]).sum(),
            "Counted as treatment-emergent by the file's flag, with onset before the first dose",
        ),
        "uncoded": ((~rows["coded"]).sum(), "Not yet coded"),
    }
    notes = [
        Note(f"{words}: {count(n, 'row')}.", f"rows_{code}", "masked", rows=int(n))
        for code, (n, words) in found.items()
        if n
    ]
    if moved := len(rows[["term", "system"]].drop_duplicates()) - rows["term"].nunique():
        text = f"A term under several body systems is shown under its commonest ({moved:,})."
        notes.append(Note(text, "several_systems", "masked", terms=moved))
    return notes


def _conflicts(events: pd.DataFrame) -> list[Note]:
    found = []

    def add(code: str, n: int, text: str) -> None:
        if n:
            found.append(Note(text, code, "masked", count=n))

    if "serious" in events:
        mild = events[~events["serious"]]
        n = int(mild["fatal"].sum()) if "fatal" in mild else 0
        add("fatal_not_serious", n, f"Fatal, but not marked serious: {count(n, 'event')}.")
        criteria = mild.filter(list(CRITERIA))
        n = int(criteria.any(axis=1).sum())
        met = "; ".join(f"{CRITERIA[str(name)]}, {k:,}" for name, k in criteria.sum().items() if k)
        text = (
            f"Not marked serious, though meeting a criterion for it: {count(n, 'event')} ({met})."
        )
        add("criterion_not_serious", n, text)
        n = int(events["unrated"].sum())
        add(
            "unrated", n, f"Not said to be serious or not, and counted as not: {count(n, 'event')}."
        )
    n = int((events.filter(["serious", "fatal"]).any(axis=1) & events["onset"].isna()).sum())
    text = f"Serious or fatal, and counted although the onset has no date: {count(n, 'event')}."
    add("serious_undated", n, text)
    death = events["died"]
    if "fatal_on" in events:
        death = death.fillna(events.groupby("id")["fatal_on"].transform("min"))
    n = events["id"][events["onset_from"] > death].nunique()
    add("onset_after_death", n, f"Events begin after the death of {count(n, 'patient')}.")
    return found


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
