"""Page one of the closed report."""

from functools import partial
from typing import Any

import pandas as pd

from asp_kit.report import wording as w
from asp_kit.report.drawing.blocks import Block, Paragraph, Table, bullets, callout, contents, group
from asp_kit.report.masking import design_leaks
from asp_kit.report.sections.cover import title_block
from asp_kit.report.sections.endpoint_view import EndpointView
from asp_kit.report.sections.meeting import Meeting
from asp_kit.report.sections.monitoring_plan import multiplicity
from asp_kit.report.sections.result_in_words import answer, cautions, safety_meeting
from asp_kit.report.sections.safety import late_reports
from asp_kit.words import count

_SHOWN = (
    "control",
    "treatment",
    "estimate",
    "se",
    "z",
    "fraction",
    "upper",
    "futility",
    "decision",
)
Counts = dict[str, list[int]]
"""For each row of the table on page one, its count in the two arms."""


def page_one(meeting: Meeting) -> Block:
    """The title, the result in words, counts, any cautions, and the boundaries."""
    now, views = meeting.now, meeting.views
    cover = title_block(meeting.plan, now.stage, "closed")
    if not meeting.masked:
        cover["rows"][2:2] = [["Control", meeting.arms[0]], ["Treatment", meeting.arms[1]]]
    opening = (
        f"Primary endpoint: “{views[0].result.name}”, with {count(now.enrolled, 'patient')} and "
        f"{count(now.events, 'event')} in all. Boundaries guide the board; the recommendation is "
        "its own."
    )
    verdicts = [safety_meeting(now)] if meeting.blind else [Paragraph(opening), *map(answer, views)]
    warnings, (counts, before) = _warnings(meeting), _counts(meeting)
    page = group(
        Block(cover),
        *verdicts,
        _at_a_glance(meeting, counts, before) if counts else None,
        callout("warning", "Read with care", bullets(warnings)) if warnings else None,
        *map(_looks, views),
        contents(),
    )
    tests = {
        view.result.name: {key: getattr(view.now, key) for key in _SHOWN}
        for view in views
        if not meeting.blind
    }
    return Block(page.node, {"counts": counts, "tests": tests})


def _warnings(meeting: Meeting) -> list[str]:
    warnings = [
        f"{view.result.name}: {text}" if len(meeting.views) > 1 else text
        for view in meeting.views
        for text in ([] if meeting.blind else cautions(view))
    ]
    if meeting.result.alpha_exceeded:
        warnings.append(multiplicity(meeting.result))
    if meeting.masked:
        warnings += design_leaks(meeting.plan, meeting.now)
        variables = meeting.details.variables.values() if meeting.details else ()
        if names := w.listed([variable.label for variable in variables if variable.reveals_arm]):
            warnings.append(f"Withheld, because it would show which arm is which: {names}.")
    if meeting.events and meeting.events.conflicts:
        warnings.append(f"Safety data: {' '.join(meeting.events.conflicts)}")
    return warnings


def _counts(meeting: Meeting) -> tuple[Counts, Counts]:
    """The counts now, and at the last meeting as far as they are known."""
    if not meeting.has_patients:
        return {}, {}
    view, safety = meeting.views[0], meeting.events
    keys = ["enrolled"] if meeting.blind else ["enrolled", "events_by_horizon", "still_followed"]
    cuts = [stage.cut for stage in view.result.stages]

    def standing(cut: Any) -> Counts:
        arms = view.standing(cut)[:2] if cut else []
        return {key: [int(arm[key]) for arm in arms] for key in keys if arms}

    now, before = standing(cuts[-1]), standing(cuts[-2] if len(cuts) > 1 else None)
    for kind in ("fatal", "serious"):
        row: Any = safety and safety.overview.loc[kind]
        if safety and not w.absent(row["control"]):
            now[kind] = [int(row[role]) for role in safety.roles]
            if meeting.stage > 1:
                before[kind] = [int(row[role] - row[f"{role}_new"]) for role in safety.roles]
    return now, before


def _at_a_glance(meeting: Meeting, counts: Counts, before: Counts) -> Block:
    """The counts by arm, with their change since the last meeting."""
    view, safety, stage = meeting.views[0], meeting.events, meeting.stage
    labels = {
        "enrolled": "Patients enrolled",
        "events_by_horizon": f"Primary events by {view.horizon}",
        "still_followed": f"Still followed, short of {view.horizon}",
        "fatal": "Deaths",
        "serious": "Patients with a serious event",
    }

    def cell(key: str, a: int) -> str:
        n = counts[key][a]
        return f"{n:,} ({w.change(n - before[key][a])})" if key in before else f"{n:,}"

    body = [[labels[key], cell(key, 0), cell(key, 1)] for key in counts]
    note = f"In brackets, the change since stage {stage - 1}. " if stage > 1 else ""
    if stage > 1 and "enrolled" not in before:
        note += "That stage is pinned to its record, which has no counts by arm. "
        note += f"{late_reports(view.plan, stage)} " if safety else ""
    kinds = {"fatal": "deaths", "serious": "serious events"}
    if absent := [words for kind, words in kinds.items() if kind not in counts]:
        note += f"The plan gives no safety data on {' or '.join(absent)}. "
    if safety is not None and len(absent) < 2:
        dosed = " and ".join(f"{safety.overview[role]['dosed']:,.0f}" for role in safety.roles)
        note += f"Safety counts are as treated, among the {dosed} dosed."
    return Table(pd.DataFrame(body, columns=["At the cut-off", *view.arms]), note=note.strip())


def _looks(view: EndpointView) -> Block | None:
    """Z against its boundaries."""
    from asp_kit.report.sections.figures import plot_looks

    ahead = view.result.projected()
    nothing = ahead is None and all(stage.z is None for stage in view.result.stages)
    if nothing or view.blind:
        return None
    note = f"Z is the estimate over its standard error; above zero it favours {view.arms[1]}."
    note = view.against or note
    if ahead is not None:
        note += (
            " The boundaries to come assume the planned information, or equal steps, and will move."
        )
    return view.figure(
        partial(plot_looks, view.result, view.dates),
        height=2.4,
        caption=f"{view.result.name}: the test statistic and its boundaries",
        note=note,
    )
