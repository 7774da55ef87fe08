"""The table of baseline characteristics, and of their completeness."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from asp_kit.data import Cut, Plan
from asp_kit.data.conduct import Details
from asp_kit.data.conduct.blinding import repeats_events
from asp_kit.data.text import fold_name
from asp_kit.monitoring import describe
from asp_kit.report import wording as w
from asp_kit.report.drawing.blocks import Block, Paragraph, Table
from asp_kit.report.sections.meeting import Meeting, PooledMeeting
from asp_kit.sentences import say


def by_arm(meeting: Meeting) -> Block:
    """The baseline variables by arm, with standardised differences."""
    (cut, details), first = meeting.patients, meeting.views[0]
    frame = variables(meeting.plan, details, cut, withhold=meeting.masked)
    endpoint = first.result.name if len(meeting.views) > 1 else None
    note = f"{say('baseline_note', arms=first.arms, endpoint=endpoint)} {first.basis}"
    return table({name: frame[rows] for name, rows in meeting.groups.items()}, note)


def pooled(meeting: PooledMeeting) -> Block:
    """The baseline variables of everyone randomised."""
    note = f"{say('baseline_note', arms=None, endpoint=None)} {meeting.basis}"
    return table({"All patients": _everyone(meeting)}, note)


def _everyone(meeting: PooledMeeting) -> pd.DataFrame:
    frame = variables(meeting.plan, meeting.details, meeting.cuts[0], withhold=True)
    if meeting.plan.report.open_events:
        return frame
    outcomes = [
        had.reindex(frame.index, fill_value=False).to_numpy(bool)
        for had in (*meeting.outcomes, *meeting.outcomes_in_files)
    ]
    return frame[
        [name for name in frame if not any(repeats_events(frame[name], had) for had in outcomes)]
    ]


def variables(plan: Plan, details: Details, cut: Cut, withhold: bool) -> pd.DataFrame:
    """The baseline table's variables and then any other covariates, for a cut's patients."""
    names = dict.fromkeys(map(fold_name, [*(plan.report.baseline or ()), *plan.data.adjusted_for]))
    shown = [details[name] for name in names if not (withhold and details[name].reveals_arm)]
    frame = pd.DataFrame({one.label: one.values.reindex(cut.ids) for one in shown}, cut.ids)
    for name in frame.select_dtypes("category"):
        frame[name] = frame[name].cat.remove_unused_categories()
    return frame


def table(groups: Mapping[str, pd.DataFrame], note: str) -> Block:
    """The variables of everyone, or of the two arms and then everyone."""
    if not len(next(iter(groups.values())).columns):
        return Paragraph(say("no_baseline"))
    tables = [describe.baseline(covariates) for covariates in groups.values()]
    heads = ["Characteristic", *(f"{name} ({w.size(len(each))})" for name, each in groups.items())]
    gaps = describe.standardised_difference(*tables[:2]) if len(tables) > 1 else None
    rows: list[list[str]] = []
    styles = []

    def add(style: str, label: str, cells: list[str], gap: str = "") -> None:
        rows.append([label, *cells] if gaps is None else [label, *cells, gap])
        styles.append(style)

    for name, values in list(groups.values())[-1].items():
        positions = np.flatnonzero(tables[0]["covariate"] == name)
        lines = [[table.iloc[k] for table in tables] for k in positions]
        numeric = not isinstance(values.dtype, pd.CategoricalDtype)
        if not numeric:
            add("", f"{name}, n (%)", [""] * len(tables))
        for k, line in zip(positions, lines, strict=True):
            gap = "" if gaps is None else w.number(gaps[k])
            if numeric:
                digits = w.decimals(line[-1]["sd"], 2)
                cells = [
                    f"{w.number(x['mean'], digits)} ({w.number(x['sd'], digits)})" for x in line
                ]
                add("", f"{name}, mean (SD)", cells, gap)
            else:
                add("indent", line[0]["level"], [w.share(x["count"], x["n"]) for x in line], gap)
        if values.isna().any():
            add("indent", "Missing", [f"{each[name].isna().sum():,}" for each in groups.values()])
    frame = pd.DataFrame(
        rows, columns=heads if gaps is None else [*heads, "Standardised difference"]
    )
    return Table(frame, say("baseline_caption"), note, styles=styles)


def completeness(meeting: PooledMeeting) -> Block | None:
    """How many baseline values are missing; None if none is."""
    frame = _everyone(meeting)
    missing, total = frame.isna(), len(frame)
    if not missing.to_numpy().any():
        return None
    counts = [*missing.sum().items(), ("All of them", missing.any(axis=1).sum())]
    rows = [(name, w.share(total - n, total), w.share(n, total)) for name, n in counts]
    counted = pd.DataFrame(rows, columns=["Variable", "Complete", "Missing"])
    return Table(counted, say("completeness_caption"), meeting.basis)
