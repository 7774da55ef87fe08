"""Checks for lesson 11."""

import pandas as pd
from scipy.special import ndtri

from asp_kit.course.answers import Answer
from asp_kit.data import load_plan, load_trial
from asp_kit.examples import example_plan
from asp_kit.sequential import boundaries


def exercise_1(day: pd.Timestamp) -> Answer:
    """The numbers at risk at the horizon in the CGD trial, at a cut on `day`."""
    plan = load_plan(example_plan("cgd"))
    trial = load_trial(plan, plan.endpoints[0])
    now, in_the_end = (
        [int((cut.time[cut.arm == a] >= 180).sum()) for a in (0, 1)]
        for cut in (trial.cut(day.date()), trial.uncut())
    )
    return Answer(
        now,
        hint="Follow-up runs from `randomized` to `last_date` or the cut, whichever is first.",
        mistakes={
            "Give placebo first.": now[::-1],
            "That uses follow-up from after the cut.": in_the_end,
        },
        tolerance=0,
    )


def exercise_2(information: float, maximum: float) -> Answer:
    """The first bound of the CGD plan, with another maximum information."""
    bounds = boundaries(
        [information],
        max_information=maximum,
        alpha=0.025,
        sides=1,
        spending="obrien-fleming",
        final=False,
    )
    spent = bounds.alpha_spent[0]
    return Answer(
        bounds.upper[0],
        hint="Find the new fraction, then the error spent by it, then the Z with that tail.",
        mistakes={
            "The design is one-sided, so do not halve the error.": -ndtri(spent / 2),
            "That is the error spent. Which Z has that much above it?": spent,
        },
    )
