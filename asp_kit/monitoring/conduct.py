"""How the trial is being run: who is still followed, who has left and why, and where they enrol."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from asp_kit.data import Cut, Plan
from asp_kit.data.cells.calendar import by, on_calendar
from asp_kit.data.clock import cut_follow_up
from asp_kit.data.conduct import Details
from asp_kit.data.conduct.blinding import follows_arm
from asp_kit.data.units import DAYS
from asp_kit.estimators.sums import Array
from asp_kit.options import ROUNDING

COMPLETED, ONGOING, DISCONTINUED = "Completed", "Ongoing", "Discontinued"


def grace(plan: Plan, horizon: float) -> float:
    """How long before a cut the last contact may be, in a patient who is still being followed."""
    if plan.report.grace is not None:
        return plan.in_unit(plan.report.grace)
    return min(90 / DAYS[plan.data.unit], horizon / 4)


def silence(cut: Cut, plan: Plan) -> Array:
    """How long before the cut each patient's follow-up ends, in the plan's unit."""
    return cut.since_entry + plan.data.first_day / DAYS[cut.unit] - cut.time


def still_followed(
    cut: Cut, plan: Plan, left: pd.Series | None, died: pd.Series | None = None
) -> Array:
    """Who is without an event and has not left: by the disposition, or else by a recent contact.

    `left` is when each patient left the trial, by id, if the plan has a disposition. One who has
    `died` is not followed, whatever the other files say.
    """
    assert cut.at is not None and cut.horizon is not None
    followed = silence(cut, plan) <= grace(plan, cut.horizon) * (1 + ROUNDING)
    ended = cut.event if cut.competing is None else cut.event | cut.competing
    if left is not None:
        when = left.reindex(cut.ids).to_numpy()
        followed = np.where(pd.Index(cut.ids).isin(left.index), ~by(when, cut.at), followed)
        ended = ended | (when == on_calendar(cut.at))  # Their follow-up only seems to go on.
    if died is not None:
        ended = ended | by(died.reindex(cut.ids).to_numpy(), cut.at)
    return ~ended & (cut.ongoing | followed)


def lost(cut: Cut, plan: Plan) -> Array:
    """Whose follow-up ended before the horizon, without an event, and not because of the cut."""
    if plan.data.entry is None or cut.horizon is None:
        return np.zeros(len(cut.arm), bool)
    ended = cut.event if cut.competing is None else cut.event | cut.competing
    return ~ended & (cut.time < cut.horizon) & ~still_followed(cut, plan, None)


def disposition(cut: Cut, details: Details) -> pd.DataFrame:
    """Each patient's `status` at the cut, the `reason` if discontinued, and if one is `undated`."""
    assert details.disposition is not None and cut.at is not None
    known = details.disposition.reindex(cut.ids)
    left, completed = by(known["left"].to_numpy(), cut.at), known["completed"].eq(True).to_numpy()
    status = np.select([~left, completed], [ONGOING, COMPLETED], DISCONTINUED)
    reason = known["reason"].astype(object).fillna("No reason given").where(status == DISCONTINUED)
    undated = known["left"].isna() & known["ended"].eq(True)
    return pd.DataFrame({"status": status, "reason": reason, "undated": undated})


def enrolment(cut: Cut, site: pd.Series, cuts: Sequence[date | float]) -> pd.DataFrame:
    """Patients by site, largest first, in a column for each period that ends at one of `cuts`."""
    ends = np.array([on_calendar(at) for at in cuts])
    period = np.searchsorted(ends + ROUNDING * np.abs(ends), cut.entry.astype(float))
    names = site.reindex(cut.ids).astype(object).fillna("Not recorded").to_numpy()
    table = pd.crosstab(names, period).reindex(columns=range(len(cuts)), fill_value=0)
    return table.iloc[np.argsort(-table.sum(axis=1).to_numpy(), kind="stable")]


def ways_of_leaving(known: pd.DataFrame) -> pd.Series:
    """From a `disposition`: each patient's reason, or `COMPLETED`; missing for those ongoing."""
    return known["reason"].mask(known["status"] == COMPLETED, COMPLETED)


def counting_events(ways: pd.Series, event: pd.Series) -> set[str]:
    """The ways of leaving whose count is in effect one of events, or of patients without one.

    `event` marks, by id, those who have had it.
    """
    had = event.reindex(ways.index, fill_value=False).astype(bool)
    share = had.groupby(ways).mean()
    found = set(share.index[share > 0.5])
    # With the completers known to be free of it, the events are what is left of those due.
    if COMPLETED in share and share[COMPLETED] < had[ways != COMPLETED].mean() / 4:
        found.add(COMPLETED)
    # Those that are found join the ongoing patients, and that row must not count the events either.
    for way in ways.value_counts().index:
        if had[ways.isna() | ways.isin(found)].mean() > 0.8:
            found.add(way)
    return found


def following_arm(ways: pd.Series, arm: Array) -> set[str]:
    """The ways of leaving that would show which arm is which."""
    return {way for way in ways.dropna().unique() if follows_arm(ways.eq(way).to_numpy(), arm)}


def events_by(cut: Cut, plan: Plan, at: date | float) -> int:
    """How many of a cut's events had happened by an earlier cut-off."""
    elapsed = cut.time - plan.data.first_day / DAYS[cut.unit]
    entry, now = cut.entry, at
    if isinstance(now, date):
        entry, now = -replace(cut, at=at).since_entry, 0.0
    return int(cut_follow_up(entry, elapsed, cut.event, now)[2].sum())
