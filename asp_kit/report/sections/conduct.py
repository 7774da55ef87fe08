"""The sections on how the trial is being run. The closed report shows arms, and the open pools."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from asp_kit.data import Cut, Plan
from asp_kit.data.cells.calendar import by
from asp_kit.data.conduct import Details
from asp_kit.data.units import DAYS
from asp_kit.monitoring import conduct
from asp_kit.report import wording as w
from asp_kit.report.drawing.blocks import Block, Table, some
from asp_kit.report.sections.meeting import Meeting, PooledMeeting
from asp_kit.sentences import say

Groups = Mapping[str, NDArray[np.bool_]]
SILENCES = {
    "Within 30 days of the cut-off": 30,
    "31 to 90 days before it": 90,
    "91 to 180 days before it": 180,
    "Over 180 days before it": np.inf,
}
PERIODS = 4
"""The table of sites has a column for each of this many periods, the first holding any earlier."""


def by_arm(meeting: Meeting) -> Block | None:
    """Disposition by arm, and enrolment by site."""
    (cut, details), basis = meeting.patients, meeting.views[0].basis
    # By arm, the number still followed would show the events, which a safety meeting does not see,
    # and would give back what is withheld.
    withheld = withheld_ways(meeting)
    hidden = meeting.blind or bool(withheld)
    followed = {"Both arms": np.ones_like(cut.arm)} if hidden else meeting.groups
    return some(
        disposition(details, cut, meeting.groups, basis, withheld),
        currency(meeting.plan, details, cut, followed, basis, counts=not hidden),
        sites(meeting.plan, details, cut, meeting.stage, meeting.masked, basis),
    )


def withheld_ways(meeting: Meeting) -> set[str]:
    """The ways of leaving that a masked report does not give by arm."""
    if not (meeting.masked and meeting.plan.disposition and meeting.has_patients):
        return set()
    cut, details = meeting.patients
    ways = conduct.ways_of_leaving(conduct.disposition(cut, details))
    return conduct.following_arm(ways, cut.arm.astype(int))


def _counting_outcomes(meeting: PooledMeeting) -> set[str]:
    """The ways of leaving that would count an outcome which the open report does not show."""
    plan, details, cut = meeting.plan, meeting.details, meeting.cuts[0]
    if plan.report.open_events or not plan.disposition:
        return set()
    ways = conduct.ways_of_leaving(conduct.disposition(cut, details))
    return set().union(*(conduct.counting_events(ways, event) for event in meeting.outcomes))


def pooled(meeting: PooledMeeting) -> Block | None:
    """Disposition and enrolment by site, without reasons for leaving that would show outcomes."""
    plan, details, cut = meeting.plan, meeting.details, meeting.cuts[0]
    everyone = {"All patients": np.ones(len(cut.arm), bool)}
    return some(
        disposition(details, cut, everyone, meeting.basis, _counting_outcomes(meeting)),
        currency(plan, details, cut, everyone, meeting.basis, counts=plan.report.open_events),
        sites(plan, details, cut, meeting.stage, True, meeting.basis),
    )


def lost_note(plan: Plan, horizon: float) -> str:
    """How a patient who has left is told from one who is between two visits."""
    length = f"{conduct.grace(plan, horizon):.3g} {plan.data.unit}"
    return say("follow_up_ended", grace=None if plan.disposition else length)


def disposition(
    details: Details, cut: Cut, groups: Groups, basis: str, withheld: Collection[str]
) -> Block | None:
    """Who has completed the trial, who is still in it, and why the others left.

    Those who left in a `withheld` way join the first row, so that no subtraction finds them.
    """
    if details.disposition is None:
        return None
    known = conduct.disposition(cut, details)
    hidden = conduct.ways_of_leaving(known).isin(withheld)
    status, reason = known["status"].mask(hidden, conduct.ONGOING), known["reason"].mask(hidden)
    labels = {state: state for state in (conduct.ONGOING, conduct.COMPLETED, conduct.DISCONTINUED)}
    if withheld:
        labels[conduct.ONGOING] = "Ongoing, or left in a way that is withheld"
    if conduct.COMPLETED in withheld:
        del labels[conduct.COMPLETED]
    if set(withheld) - {conduct.COMPLETED}:
        labels[conduct.DISCONTINUED] = "Discontinued for any other reason"
    reasons = reason.value_counts().sort_index().sort_values(ascending=False, kind="stable").index
    marks = [*(status == state for state in labels), *(reason == one for one in reasons)]
    columns = {"Status": [*labels.values(), *reasons]} | {
        f"{name} ({w.size(rows.sum())})": [w.share(mark[rows].sum(), rows.sum()) for mark in marks]
        for name, rows in groups.items()
    }
    behind = 0
    if details.died is not None and len(groups) > 1:
        dead = by(details.died.reindex(cut.ids).to_numpy(), cut.at or 0.0)
        behind = int((dead & (known["status"] == conduct.ONGOING)).sum())
    note = say(
        "disposition_note",
        undated=int(known["undated"].sum()),
        behind=behind,
        withheld=bool(withheld),
        masked=len(groups) > 1,
        completers=conduct.COMPLETED in withheld,
    )
    styles = [""] * len(labels) + ["indent"] * len(reasons)
    return Table(
        pd.DataFrame(columns), say("disposition_caption"), f"{note} {basis}", styles=styles
    )


def currency(
    plan: Plan, details: Details, cut: Cut, groups: Groups, basis: str, *, counts: bool
) -> Block | None:
    """How long before the cut those still followed were last seen.

    Their number would show how many have had the event, so without `counts` there are only shares.
    """
    followed = conduct.still_followed(cut, plan, details.left, details.died)
    if plan.data.entry is None or not followed.any():
        return None
    days = np.maximum(conduct.silence(cut, plan) * DAYS[cut.unit], 0).round()
    period = np.searchsorted(list(SILENCES.values()), days)
    columns = {"Last seen": [*SILENCES, "Median days before the cut-off"]}
    for name, rows in groups.items():
        own = rows & followed
        found, n = np.bincount(period[own], minlength=len(SILENCES)), int(own.sum())
        cells = [w.share(k, n) if counts else w.percent(k / max(n, 1)) for k in found]
        median = w.number(float(np.median(days[own])), 0) if n else w.DASH
        columns[f"{name} ({w.size(n)})" if counts else name] = [*cells, median]
    note = say("currency_note", ended=lost_note(plan, cut.horizon or 0.0))
    return Table(pd.DataFrame(columns), say("currency_caption"), f"{note} {basis}")


def sites(
    plan: Plan, details: Details, cut: Cut, stage: int, withhold: bool, basis: str
) -> Block | None:
    """Enrolment by site and by the periods between meetings, with the arms pooled."""
    if plan.data.site is None or (withhold and details[plan.data.site].reveals_arm):
        return None
    site, ends = details[plan.data.site], [look.cut_off for look in plan.looks[:stage]][-PERIODS:]
    table = conduct.enrolment(cut, site.values, ends)
    rows = [*table.iterrows(), ("All sites", table.sum())]
    days = [w.unbroken(w.moment(at, plan.data.unit, short=True)) for at in ends]
    heads = [f"{'Then to' if k else 'To'} {day}" for k, day in enumerate(days)]
    body = [
        [name, w.share(counts.sum(), len(cut.arm)), *(f"{n:,}" for n in counts)]
        for name, counts in rows
    ]
    frame = pd.DataFrame(body, columns=[site.label, " Enrolled", *heads])
    frame = frame if len(ends) > 1 else frame.iloc[:, :2]
    styles = [""] * len(table) + ["group"]
    return Table(frame, say("sites_caption"), basis, styles=styles)
