"""The closed report's enrolment, and its tables of where each arm's patients stand."""

from functools import partial

import pandas as pd

from asp_kit.report import wording as w
from asp_kit.report.drawing.blocks import Block, Table, group
from asp_kit.report.sections.conduct import lost_note
from asp_kit.report.sections.endpoint_view import EndpointView
from asp_kit.report.sections.meeting import Meeting
from asp_kit.sentences import say


def accrual(meeting: Meeting) -> Block:
    """Enrolment over time, and where each arm's patients stand at the horizon."""
    from asp_kit.plots.progress import plot_accrual

    (cut, details), about, figure = meeting.patients, meeting.plan.report, None
    if meeting.plan.data.entry is not None:
        # The target is for everyone randomised.
        everyone = bool(details.others_per_compared or cut.dropped)
        cut, caption = (
            meeting.everyone if everyone else cut,
            say("enrolment_caption", everyone=everyone),
        )
        note = say("enrolment_note", patients=len(cut.arm)) if everyone else ""
        target, end = about.target_enrolment, about.accrual_end
        curve = partial(plot_accrual, cut.entry, meeting.now.at, cut.unit, target, end)
        figure = meeting.views[0].figure(curve, height=2.0, caption=caption, note=note)
    return group(figure, *map(follow_up, meeting.views))


def follow_up(view: EndpointView) -> Block | None:
    """Where each arm's patients stand at the horizon."""
    cut = view.now.cut
    if cut is None or cut.horizon is None or not view.now.enrolled or view.blind:
        return None
    states = {
        f"Event by {view.horizon}": "events_by_horizon",
        f"Event-free at {view.horizon}": "event_free_at_horizon",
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
        for name, seen in zip([*cut.arms, " Both arms"], view.standing(cut), strict=True)
    }
    note = say("follow_up_note", ended=lost_note(view.plan, cut.horizon), dropped=cut.dropped)
    caption = say("follow_up_caption", endpoint=view.result.name)
    styles = ["", *["indent"] * len(states), "", ""]
    return Table(pd.DataFrame(columns), caption, f"{note} {view.basis}", styles=styles)
