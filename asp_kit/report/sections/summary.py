"""Page one of the closed report."""

from functools import partial
from typing import Any

from asp_kit.monitoring.harms.mortality import UNDERCOUNTS
from asp_kit.notes import as_note
from asp_kit.report.drawing.blocks import Block, Paragraph, bullets, callout, contents, group
from asp_kit.report.masking import design_leaks
from asp_kit.report.sections import counts, harm
from asp_kit.report.sections.conduct import withheld_ways
from asp_kit.report.sections.cover import title_block
from asp_kit.report.sections.endpoint_view import EndpointView
from asp_kit.report.sections.meeting import Meeting
from asp_kit.report.sections.monitoring_plan import multiplicity
from asp_kit.report.sections.result_in_words import answer, cautions, safety_meeting
from asp_kit.sentences import for_board, say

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


def page_one(meeting: Meeting) -> Block:
    """The title, the result in words, counts, any cautions, and the boundaries."""
    now, views = meeting.now, meeting.views
    cover = title_block(meeting.plan, now.stage, "closed")
    if not meeting.masked:
        cover["rows"][2:2] = [["Control", meeting.arms[0]], ["Treatment", meeting.arms[1]]]
    opening = say(
        "opening", endpoint=views[0].result.name, patients=now.enrolled, events=now.events
    )
    verdicts = [safety_meeting(now)] if meeting.blind else [Paragraph(opening), *map(answer, views)]
    now_counted = counts.at(meeting)
    before = counts.last_meeting(meeting) if now_counted else {}
    warnings = [
        *harm.censored_deaths(meeting),
        *harm.fatal_excess(meeting),
        *_warnings(meeting),
        *counts.fallen(meeting, now_counted, before),
        *counts.corrections(meeting),
    ]
    page = group(
        Block(cover),
        harm.alert(meeting),
        *verdicts,
        counts.table(meeting, now_counted, before) if now_counted else None,
        harm.no_alert(meeting),
        callout("warning", say("cautions_title"), bullets(warnings)) if warnings else None,
        *map(_looks, views),
        contents(),
    )
    alerts = [{key: a.values[key] for key in ("kind", "name", "worse")} for a in now.alerts]
    tests = {
        view.result.name: {key: getattr(view.now, key) for key in _SHOWN}
        for view in views
        if not meeting.blind
    }
    numbers: dict[str, Any] = {"counts": now_counted, "tests": tests}
    if meeting.plan.alert_level(now.stage - 1) and now.harm_checks:
        numbers["alerts"] = alerts
        numbers["deaths_in_doubt"] = any(as_note(text).code in UNDERCOUNTS for text in warnings)
    if meeting.safety and meeting.safety.conflicts:
        numbers["doubts"] = list(map(str, meeting.safety.conflicts))
    return Block(page.node, numbers)


def _warnings(meeting: Meeting) -> list[str]:
    warnings = [
        say("about_endpoint", endpoint=view.result.name, text=text)
        if len(meeting.views) > 1
        else text
        for view in meeting.views
        for text in ([] if meeting.blind else cautions(view))
    ]
    if meeting.result.alpha_exceeded:
        warnings.append(multiplicity(meeting.result))
    if meeting.masked:
        warnings += design_leaks(meeting.plan, meeting.now)
        if names := _withheld(meeting):
            warnings.append(say("withheld", what=names))
    conflicts = (
        [as_note(for_board(text)) for text in meeting.safety.conflicts] if meeting.safety else []
    )
    if others := [note for note in conflicts if note.code not in UNDERCOUNTS]:
        warnings.append(" ".join(others))
    undercounts = [note for note in conflicts if note.code in UNDERCOUNTS]
    return [*undercounts, *harm.lapsed(meeting), *warnings]


def _withheld(meeting: Meeting) -> list[str]:
    """What a masked report leaves out. The board may ask for it, since it may be a sign of harm."""
    variables = meeting.details.variables.values() if meeting.details else ()
    return [
        *(variable.label for variable in variables if variable.reveals_arm),
        *([say("withheld_way")] if withheld_ways(meeting) else []),
        *(say(f"withheld_{key}") for key in (meeting.safety.withheld if meeting.safety else ())),
    ]


def _looks(view: EndpointView) -> Block | None:
    """Z against its boundaries."""
    from asp_kit.report.sections.figures import plot_looks

    ahead = view.result.projected()
    nothing = ahead is None and all(stage.z is None for stage in view.result.stages)
    if nothing or view.blind:
        return None
    note = say("looks_note", against=view.against, arms=view.arms, projected=ahead is not None)
    return view.figure(
        partial(plot_looks, view.result, view.dates),
        height=2.0,
        caption=say("looks_caption", endpoint=view.result.name),
        note=note,
    )
