"""What page one says about harm: the alert, its absence, and what the alert cannot see."""

import numpy as np

from asp_kit.monitoring.harms.alert import DEATH, HarmCheck, in_words
from asp_kit.report import wording as w
from asp_kit.report.drawing.blocks import Block, Paragraph, bullets, callout
from asp_kit.report.sections import issued
from asp_kit.report.sections.meeting import Meeting
from asp_kit.sentences import say

_LOPSIDED, _SEVERAL = 2.5, 5


def alert(meeting: Meeting) -> Block | None:
    """The first thing on the page, whether or not the look is tested."""
    raised = meeting.now.alerts
    if not raised:
        return None
    arms = list(dict.fromkeys(meeting.names[alert.values["worse"]] for alert in raised))
    found = []
    for alert in raised:
        check = HarmCheck(**{key: alert.values[key] for key in HarmCheck.__dataclass_fields__})
        counted = in_words(check, alert.values["worse"], meeting.names)
        found.append(say("alert_outcome", counts=counted, z=w.number(check.z)))
    explained = say(
        "alert_explained",
        level=raised[0].values["level"],
        masked=meeting.masked,
        two_sided=meeting.plan.design.sides == 2,
    )
    return callout("harm", say("alert_title", worse=arms), bullets(found), Paragraph(explained))


def no_alert(meeting: Meeting) -> Block | None:
    """Silence would read as safety, so say how near each outcome came."""
    level = meeting.plan.alert_level(meeting.stage - 1)
    if level is None or meeting.now.alerts or not meeting.has_patients:
        return None
    outcomes = [(c.kind, c.name, w.number(c.z)) for c in meeting.now.harm_checks if c.z is not None]
    if not outcomes:
        return Paragraph(say("alert_impossible"))
    about = {"arms": meeting.names, "masked": meeting.masked}
    return Paragraph(say("alert_not_raised", outcomes=outcomes, level=level, **about))


def fatal_excess(meeting: Meeting) -> list[str]:
    """Deaths from the disease can hide those from the treatment, in the alert's one count."""
    safety, level = meeting.events, meeting.plan.alert_level(meeting.stage - 1)
    alerted = any(alert.values["kind"] == DEATH for alert in meeting.now.alerts)
    if alerted or not safety or w.absent(safety.overview["control"]["fatal"]):
        return []
    fatal, dosed = safety.overview.loc[["fatal", "dosed"], list(safety.roles)].to_numpy(int)
    check = HarmCheck.of_counts("fatal", fatal, dosed)
    if (worse := check.worse_arm(level, meeting.masked)) is None:
        return []
    return [say("fatal_excess", counts=in_words(check, worse, meeting.names))]


def lapsed(meeting: Meeting) -> list[str]:
    """An earlier meeting's alert must not vanish without a word, even if another one remains."""
    earlier: dict[tuple[str, str], list[int]] = {}
    for stage in meeting.result.stages[:-1]:
        for one in issued.page_one(stage.stage).get("alerts", [a.values for a in stage.alerts]):
            earlier.setdefault((one["kind"], one["name"]), []).append(stage.stage)
    if earlier and not meeting.now.alerts:
        return [say("alert_lapsed", stages=w.stages(sorted(set().union(*earlier.values()))))]
    raised = {(one.values["kind"], one.values["name"]) for one in meeting.now.alerts}
    now = {(check.kind, check.name): check.z for check in meeting.now.harm_checks}
    return [
        say("one_alert_lapsed", kind=kind, name=name, stages=w.stages(stages), z=w.number(z))
        for (kind, name), stages in earlier.items()
        if (kind, name) not in raised and (z := now.get((kind, name))) is not None
    ]


def censored_deaths(meeting: Meeting) -> list[str]:
    """Patients who died, but whom an endpoint censors before its horizon.

    That is usual where death is not the event. It is questioned if the arms differ in it, or if
    everyone with the event has died, as when the endpoint is itself death.
    """
    if meeting.blind or not (meeting.events and (mortality := meeting.events.mortality)):
        return []
    died, found = mortality.patients["id"][mortality.patients["dead"]], []
    for view in meeting.views:
        cut = view.now.cut
        if cut is None or cut.horizon is None or view.result.analysis.good_event:
            continue
        dead = np.isin(cut.ids, died)
        missed = dead & ~cut.event & (cut.time < cut.horizon)
        if cut.competing is not None:
            missed &= ~cut.competing
        check = HarmCheck.of("censored", "", cut.arm, np.ones(len(dead)), missed)
        is_death = cut.event.any() and dead[cut.event].all()
        if abs(check.z or 0) >= _LOPSIDED or (is_death and missed.sum() >= _SEVERAL):
            about = {"endpoint": view.result.name, "horizon": view.horizon, "arms": meeting.names}
            found.append(say("censored_deaths", patients=check.events, **about))
    return found
