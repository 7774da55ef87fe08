"""Checks for lesson 15."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from asp_kit.course import capstone
from asp_kit.course.answers import Answer, Requirements
from asp_kit.planning import SampleSize, expected_information


def exercise_1(size: SampleSize) -> Answer:
    """The share of the maximum information that an unadjusted analysis would reach."""
    complete = replace(size.scenario, dropout=0)
    share = expected_information(complete, [complete.duration], method="kaplan-meier")[0]
    share /= size.max_information
    return Answer(
        share,
        hint="Add the arms' binomial variances, take the reciprocal, and divide by the maximum.",
        mistakes={"Each arm has only half of the patients.": 2 * share},
    )


def exercise_2(estimate: float, se: float, bound: float) -> Answer:
    """The first look's repeated interval."""
    sides = se * np.array([-1, 1])
    return Answer(
        estimate + bound * sides,
        hint="The bound takes the place of 1.96.",
        mistakes={"That is the ordinary interval, for a single look.": estimate + 1.96 * sides},
        tolerance=0.002,
    )


def exercise_3(patients: pd.DataFrame, events: pd.DataFrame) -> Answer:
    """The difference in the risk of liver injury, and its standard error."""
    arm = patients.set_index("id").arm
    sizes, who = arm.value_counts()[["Placebo", "Drug"]], events.id[events.term == "Liver injury"]

    def both(ids: pd.Series) -> list[float]:
        shares = ids.map(arm).value_counts().reindex(sizes.index, fill_value=0) / sizes
        return [shares["Drug"] - shares["Placebo"], np.sqrt((shares * (1 - shares) / sizes).sum())]

    return Answer(
        both(who.drop_duplicates()),
        hint="Mark each patient who appears with that term, and take each arm's share.",
        mistakes={"That counts events. A patient with two injuries counts once.": both(who)},
        tolerance=0.0005,
    )


def exercise_5(seed: int) -> Requirements:
    """Any design that meets the student's own brief."""
    return Requirements(capstone.brief(seed).review, partial(capstone.consequences, seed))
