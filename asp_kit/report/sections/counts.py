"""Page one's counts by arm, and their change since the last meeting."""

from dataclasses import replace

import pandas as pd

from asp_kit.data import load_details
from asp_kit.monitoring import Safety
from asp_kit.monitoring.harms.adverse_events import safety_at
from asp_kit.report import wording as w
from asp_kit.report.drawing.blocks import Block, Table
from asp_kit.report.sections import issued
from asp_kit.report.sections.endpoint_view import EndpointView
from asp_kit.report.sections.meeting import Meeting
from asp_kit.sentences import say

Counts = dict[str, list[int]]
"""For each row, its count in the two arms."""
_GROWING = {
    "enrolled": "patients enrolled",
    "events_by_horizon": "primary events",
    "deaths": "deaths",
    "fatal": "patients with a fatal adverse event",
    "serious": "patients with a serious adverse event",
}


def at(meeting: Meeting) -> Counts:
    """This meeting's counts."""
    if not meeting.has_patients:
        return {}
    return _standing(meeting.views[0], meeting.stage) | _safety(meeting.events)


def _standing(view: EndpointView, stage: int) -> Counts:
    cut, keys = view.result.stages[stage - 1].cut, ["enrolled"]
    if view.plan.looks[stage - 1].test:
        keys += ["events_by_horizon", "still_followed"]
    arms = view.standing(cut)[:2] if cut else []
    return {key: [int(arm[key]) for arm in arms] for key in keys if arms}


def _safety(safety: Safety | None) -> Counts:
    counts = {"deaths": safety.mortality.deaths} if safety and safety.mortality else {}
    for kind in ("fatal", "serious"):
        if safety and not w.absent(safety.overview["control"][kind]):
            counts[kind] = [int(safety.overview[role][kind]) for role in safety.roles]
    return counts


def last_meeting(meeting: Meeting) -> Counts:
    """The counts as they were issued; or, if that is not known, as that look's files give them."""
    plan, stage, view = meeting.plan, meeting.stage - 1, meeting.views[0]
    if not stage:
        return {}
    if "counts" in issued.page_one(stage):
        return issued.page_one(stage)["counts"]
    look = plan.looks[stage - 1]
    if look.record:
        return {}
    if look.file or look.baseline or meeting.look.file or meeting.look.baseline:
        view = replace(view, details=load_details(plan, look))
    safety = safety_at(plan, stage, meeting.arm_a) if meeting.events else None
    return _standing(view, stage) | _safety(safety)


def corrections(meeting: Meeting) -> list[str]:
    """After stages that an earlier release issued, say how their safety counts now stand."""
    if not (meeting.events and issued.page_one(meeting.stage - 1).get("earlier_release")):
        return []
    found = []
    for stage in range(1, meeting.stage):
        page = issued.page_one(stage)
        if not page.get("earlier_release"):
            continue
        then, now = page["counts"], _safety(safety_at(meeting.plan, stage, meeting.arm_a))
        if "fatal" in then:
            found.append(
                say(
                    "deaths_row_corrected",
                    stage=stage,
                    deaths=now.get("deaths"),
                    arms=meeting.names,
                )
            )
        found += [
            say(
                "count_corrected",
                stage=stage,
                what=_GROWING[key],
                then=then[key],
                now=now[key],
                arms=meeting.names,
            )
            for key in ("fatal", "serious")
            if key in then and key in now and then[key] != now[key]
        ]
    return [" ".join(found)] if found else []


def fallen(meeting: Meeting, counts: Counts, before: Counts) -> list[str]:
    """Warn if a count that can only grow is lower than at the last meeting."""
    lower = [
        text
        for key, text in _GROWING.items()
        if any(
            now < then for now, then in zip(counts.get(key, ()), before.get(key, ()), strict=False)
        )
    ]
    return [say("counts_fell", what=lower, stage=meeting.stage - 1)] if lower else []


def table(meeting: Meeting, counts: Counts, before: Counts) -> Block:
    """The table on page one. It says so where the plan gives no count."""
    view, safety = meeting.views[0], meeting.events
    labels = {
        "enrolled": "Patients enrolled",
        "events_by_horizon": f"Primary events by {view.horizon}",
        "still_followed": f"Still followed, not yet to {view.horizon}",
        "deaths": "Deaths from any cause",
        "fatal": "Fatal adverse events",
        "serious": "Patients with a serious adverse event",
    }

    def cell(key: str, a: int) -> str:
        if key not in counts:
            return "Not counted"
        n = counts[key][a]
        return f"{n:,} ({w.change(n - before[key][a])})" if key in before else f"{n:,}"

    body = [
        [text, cell(k, 0), cell(k, 1)] for k, text in labels.items() if k in (*counts, "deaths")
    ]
    mortality, earlier = safety.mortality if safety else None, meeting.stage - 1
    absent = [kind for kind in ("fatal", "serious") if kind not in counts]
    dosed = [int(safety.overview[role]["dosed"]) for role in safety.roles] if safety else None
    note = say(
        "counts_note",
        previous=earlier if before else None,
        pinned=earlier if meeting.plan.looks[max(earlier - 1, 0)].record else None,
        counts_deaths=bool(mortality),
        randomised=mortality.randomised
        if mortality and mortality.randomised != counts["enrolled"]
        else None,
        absent=absent,
        arms=view.arms,
        dosed=dosed if len(absent) < 2 else None,
    )
    return Table(pd.DataFrame(body, columns=["At the cut-off", *view.arms]), note=note)
