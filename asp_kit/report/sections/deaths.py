"""The closed report's deaths from any cause, and the outcomes that the harm alert looked at."""

from typing import Any

import numpy as np
import pandas as pd

from asp_kit.data import Plan
from asp_kit.data.cells.dates import day_of
from asp_kit.estimators import Analysis
from asp_kit.monitoring import Safety
from asp_kit.monitoring.efficacy.curves import survival_curves
from asp_kit.monitoring.harms.alert import DEATH, SERIOUS
from asp_kit.monitoring.harms.mortality import Mortality
from asp_kit.report import wording as w
from asp_kit.report.drawing.blocks import Block, Paragraph, Table, group
from asp_kit.report.drawing.frames import framed
from asp_kit.report.sections.meeting import Meeting
from asp_kit.sentences import say

IN_BODY, IN_APPENDIX = 20, 1000
"""The most rows of a listing, or terms of a table, in each place."""
_WITH_EVENT = Analysis(horizon=np.inf, method="kaplan-meier", estimand="incidence")


def body(meeting: Meeting) -> Block | None:
    """The counts in words, the curves, and the latest deaths."""
    safety = meeting.events
    if safety is None or (mortality := safety.mortality) is None or mortality.patients.empty:
        return None
    treated = [int(safety.overview[role]["deaths"]) for role in safety.roles]
    text = say(
        "deaths",
        dead=[*map(w.share, mortality.deaths, mortality.randomised)],
        randomised=mortality.randomised,
        arms=meeting.names,
        treated=None if treated == mortality.deaths else treated,
    )
    if not any(mortality.deaths):
        return Paragraph(text)
    return group(Paragraph(text), _curves(meeting, mortality), _listing(meeting, IN_BODY))


def appendix(meeting: Meeting) -> Block | None:
    """The rest of the listing, if the body had no room for it."""
    mortality = meeting.events.mortality if meeting.events else None
    long = mortality is not None and sum(mortality.deaths) > IN_BODY
    return _listing(meeting, IN_APPENDIX) if long else None


def alert_table(meeting: Meeting) -> Block | None:
    """Each outcome that the alert looked at, whether or not it was raised."""
    level, checks = meeting.plan.alert_level(meeting.stage - 1), meeting.now.harm_checks
    if level is None or not checks:
        return None
    names = {DEATH: "Death from any cause", SERIOUS: "First serious adverse event"}
    rows = [
        [
            names.get(check.kind, check.name),
            *(f"{d:,} of {n:,}" for d, n in zip(check.events, check.patients, strict=True)),
            w.number(check.z),
            "No" if check.worse_arm(level, meeting.masked) is None else "Yes",
        ]
        for check in checks
    ]
    frame = pd.DataFrame(rows, columns=["Outcome", *meeting.names, "Log-rank Z", "Alert"])
    at = meeting.views[0].cut_off
    note = say("alert_table_note", arms=meeting.names, masked=meeting.masked, level=level, at=at)
    return Table(frame, say("alert_table_caption"), note)


def _curves(meeting: Meeting, mortality: Mortality) -> Block | None:
    if not all(mortality.randomised):
        return None
    curves = survival_curves(mortality.as_cut(meeting.plan.data.unit), _WITH_EVENT)

    def draw(ax: Any) -> None:
        top = min(1.02, 1.35 * np.nanmax(curves.band[1]))
        curves.plot(ax).set(ylim=(0, top), ylabel="Patients who have died")
        ax.yaxis.set_major_formatter(lambda y, _: f"{100 * y:.3g}%")

    note = say(
        "deaths_curves_note", to_the_cut=mortality.to_the_cut, basis=_basis(meeting, mortality)
    )
    caption, notice = say("deaths_curves_caption"), meeting.plan.report.notice
    return framed(draw, height=3.0, caption=caption, note=note, notice=notice)


def _listing(meeting: Meeting, most: int) -> Block:
    safety, plan = meeting.events, meeting.plan
    assert safety is not None and safety.mortality is not None
    dead = safety.mortality.patients.query("dead").sort_values(
        "died", ascending=False, kind="stable"
    )
    fatal = _fatal_events(safety)
    rows = []
    for one in dead[0 if most == IN_BODY else IN_BODY : most].to_dict("records"):
        since = one["died"] - one["entry"] + (1 if plan.dated else 0)
        row = {
            "Patient": w.unbroken(str(one["id"])),
            "Arm": meeting.names[int(one["group"])],
            "Date of death": _when(one["died_from"], one["died"], plan),
            "Day" if plan.dated else plan.data.unit.capitalize(): f"{since:,.5g}"
            if one["died_from"] == one["died"]
            else w.DASH,
            "Cause": one["cause"] or "Not recorded",
        }
        if fatal is not None:
            row["Fatal adverse event"] = fatal.get(str(one["id"]).casefold(), "Not reported")
        rows.append(row)
    note = say(
        "deaths_note",
        shown=len(rows),
        total=len(dead),
        in_body=most == IN_BODY,
        by_row=not plan.data.id,
        basis=_basis(meeting, safety.mortality),
    )
    return Table(pd.DataFrame(rows), say("deaths_caption"), note)


def _fatal_events(safety: Safety) -> dict[str, str] | None:
    if "fatal" not in safety.listing:
        return None
    fatal = safety.listing[safety.listing["fatal"]]
    return {str(who).casefold(): "; ".join(terms) for who, terms in fatal.groupby("id")["term"]}


def _when(first: float, last: float, plan: Plan) -> str:
    if plan.dated:
        return w.span(day_of(first), day_of(last))
    return w.unbroken(w.moment(float(f"{last:.5g}"), plan.data.unit))


def _basis(meeting: Meeting, mortality: Mortality) -> str:
    sizes = zip(meeting.names, mortality.randomised, strict=True)
    arms = ", ".join(f"{name} {w.size(n)}" for name, n in sizes)
    return say("deaths_basis", at=meeting.views[0].cut_off, sizes=arms)
