"""The closed report's tables of where each arm's patients stand."""

from typing import Any

import pandas as pd

from asp_kit.monitoring import Safety
from asp_kit.report import wording as w
from asp_kit.report.blocks import Block, Table
from asp_kit.report.conduct import lost_note
from asp_kit.report.finding import Finding
from asp_kit.report.safety import late_reports


def at_a_glance(finding: Finding, safety: Safety | None) -> Block | None:
    """Page one's counts by arm, with their change since the last meeting."""
    *earlier, now = finding.result.stages
    if now.cut is None or not now.enrolled:
        return None
    last = earlier[-1].cut if earlier else None
    today, before = finding.standing(now.cut)[:2], finding.standing(last)[:2] if last else None
    keys = {"Patients enrolled": "enrolled"}
    if not finding.blind:
        keys[f"Primary events by {finding.horizon}"] = "events_by_horizon"
        keys[f"Still followed, short of {finding.horizon}"] = "still_followed"
    rows: dict[str, list[tuple[Any, Any]]] = {
        label: [
            (arm[key], arm[key] - before[a][key] if before else None) for a, arm in enumerate(today)
        ]
        for label, key in keys.items()
    }
    counts, absent = {"fatal": "Deaths", "serious": "Patients with a serious event"}, []
    for kind, label in counts.items():
        row = None if safety is None else safety.overview.loc[kind]
        if row is None or w.absent(row["control"]):
            absent.append("deaths" if kind == "fatal" else "serious events")
        else:
            rows[label] = [
                (row[a], row[f"{a}_new"] if earlier else None) for a in ("control", "treatment")
            ]

    def cell(count: float, change: float | None) -> str:
        return f"{count:,.0f}" + ("" if change is None else f" ({w.change(change)})")

    body = [[label, *(cell(*arm) for arm in arms)] for label, arms in rows.items()]
    note = f"In brackets, the change since stage {now.stage - 1}. " if earlier else ""
    if earlier and last is None:
        note += "That stage is pinned to its record, which has no counts by arm. "
        note += f"{late_reports(finding.plan, now.stage)} " if safety else ""
    if absent:
        note += f"The plan gives no safety data on {' or '.join(absent)}. "
    if safety is not None and len(absent) < 2:
        dosed = " and ".join(f"{safety.overview[role]['dosed']:,.0f}" for role in safety.roles)
        note += f"Safety counts are as treated, among the {dosed} dosed."
    return Table(pd.DataFrame(body, columns=["At the cut-off", *finding.arms]), note=note.strip())


def follow_up(finding: Finding) -> Block | None:
    """Where each arm's patients stand at the horizon."""
    cut = finding.now.cut
    if cut is None or cut.horizon is None or not finding.now.enrolled or finding.blind:
        return None
    states = {
        f"Event by {finding.horizon}": "events_by_horizon",
        f"Event-free at {finding.horizon}": "event_free_at_horizon",
        **(
            {"Competing event by then": "competing_by_horizon"} if cut.competing is not None else {}
        ),
        "Still followed, not yet that far": "still_followed",
        "Follow-up ended sooner, without an event": "lost_before_horizon",
    }
    # The space keeps an arm that is called "Both arms" apart from the total.
    columns = {
        name: {
            "Patients": f"{seen['enrolled']:,}",
            **{label: w.share(seen[key], seen["enrolled"]) for label, key in states.items()},
            "Events at any time": w.share(seen["events"], seen["enrolled"]),
            f"Median follow-up, {cut.unit}": w.number(seen["median"], w.decimals(cut.horizon)),
        }
        for name, seen in zip([*cut.arms, " Both arms"], finding.standing(cut), strict=True)
    }
    note = f"{lost_note(finding.plan, cut.horizon)} The median is by reverse Kaplan-Meier."
    if cut.dropped:
        note += f" Left out for a missing covariate: {w.counted(cut.dropped, 'patient')}."
    caption, styles = f"{finding.result.name}: follow-up", ["", *["indent"] * len(states), "", ""]
    return Table(pd.DataFrame(columns), caption, f"{note} {finding.basis}", styles=styles)
