"""The section on the information to come. It is the same in the closed and the open report."""

from datetime import date

import pandas as pd

from asp_kit.data import Cut, Plan
from asp_kit.data.conduct import Details
from asp_kit.errors import NotEstimableError
from asp_kit.monitoring import Forecast
from asp_kit.report import wording as w
from asp_kit.report.drawing.blocks import Block, Paragraph, Table, group
from asp_kit.report.drawing.frames import framed
from asp_kit.report.sections.meeting import Meeting, PooledMeeting
from asp_kit.sentences import for_board, say
from asp_kit.words import count


def closed(meeting: Meeting) -> Block | None:
    """The blinded forecast, while the trial goes on."""
    plan, primary, details = meeting.plan, meeting.result.endpoints[0], meeting.patients[1]
    if primary.formal and not meeting.blind:
        return None
    return forecast(plan, details, meeting.everyone, meeting.stage, meeting.now.fraction)


def pooled(meeting: PooledMeeting) -> Block | None:
    """The same forecast, which cannot know whether a boundary has been crossed."""
    return forecast(meeting.plan, meeting.details, meeting.cuts[0], meeting.stage)


def forecast(
    plan: Plan, details: Details, cut: Cut, stage: int, observed: float | None = None
) -> Block | None:
    """The primary endpoint's forecast from a cut of pooled patients, if any look is to come.

    `observed` is the share of the information that page one gives for the same date.
    """
    if stage == len(plan.looks):
        return None
    # A later look's date, if it has one by now, was not known at this one.
    looks = [
        look.model_copy(update={"at": None}) if k > stage and look.fraction else look
        for k, look in enumerate(plan.looks, 1)
    ]
    plan, unit = plan.model_copy(update={"looks": tuple(looks)}), plan.data.unit
    # Rounded, this is the design's ratio and says nothing of who is where.
    other_arms = round(2 * details.others_per_compared * (1 + plan.design.allocation)) / 2
    try:
        ahead = Forecast(plan, plan.endpoints[0], cut, other_arms=other_arms)
    except NotEstimableError as error:
        return Paragraph(for_board(error.args[0]))
    rows = [
        {
            "When": row["when"].capitalize(),
            "Date": "Not expected" if pd.isna(row["at"]) else w.unbroken(_when(ahead, row["at"])),
            "Planned": w.percent(row["planned"]),
            "Information": w.percent(row["fraction"]),
            "Likely range": w.DASH
            if w.absent(row["low"])
            else f"{w.percent(row['low'])} to {w.percent(row['high'])}",
            "Enrolled": w.number(row["enrolled"], 0),
            "Past the horizon": w.number(row["reached"], 0),
            "Of whom at risk": w.number(row["at_risk"], 0),
        }
        for row in ahead.table.to_dict("records")
    ]
    note = say(
        "forecast_note", basis=w.basis(w.moment(ahead.now, unit), count(len(cut.arm), "patient"))
    )
    name, notice = plan.endpoints[0].name, plan.report.notice
    caption = say("forecast_figure_caption", endpoint=name)
    said = [*map(for_board, ahead.sentences(lambda at: _when(ahead, at, short=False)))]
    pooled_share = ahead.information(ahead.now) / plan.endpoints[0].max_information
    if observed is not None and w.percent(observed) != w.percent(pooled_share):
        said.insert(1, say("forecast_beside_test", fraction=w.percent(observed)))
    return group(
        Paragraph(" ".join(said)),
        framed(ahead.plot, height=2.2, caption=caption, note=note, notice=notice),
        Table(pd.DataFrame(rows), say("forecast_table_caption", endpoint=name), note),
    )


def _when(ahead: Forecast, at: date | float, short: bool = True) -> str:
    rounded = float(f"{at:.4g}") if isinstance(at, float) else at
    return w.moment(rounded, ahead.plan.data.unit, short=short)
