"""Checks for lesson 4."""

import numpy as np
import pandas as pd

from asp_kit.course.answers import Answer
from asp_kit.data.clock import cut_follow_up
from asp_kit.monitoring import compare
from asp_kit.options import MethodName


def exercise_1(patients: pd.DataFrame, horizon: float = 13.5) -> Answer:
    """The difference in RMST up to a horizon just past 12 months."""

    def difference(horizon: float) -> float:
        return compare(
            patients, control=0, method="kaplan-meier", horizon=horizon, estimand="rmst"
        ).estimate

    return Answer(
        difference(horizon),
        hint="Add the further months of each curve to the areas in the lesson's table.",
        mistakes={"That is the area up to 12 months. Carry on.": difference(12)},
    )


def exercise_2(trial: pd.DataFrame) -> Answer:
    """The log-rank and Kaplan-Meier Z at calendar time 1.75."""

    def statistics(patients: pd.DataFrame) -> list[float]:
        methods: list[MethodName] = ["log-rank", "kaplan-meier"]
        return [compare(patients, control=0, method=method, horizon=1).z for method in methods]

    enrolled, time, event = cut_follow_up(
        trial.entry.to_numpy(), trial.time.to_numpy(), trial.event.to_numpy() == 1, 1.75
    )
    z = statistics(trial.assign(time=time, event=event)[enrolled])
    return Answer(
        z,
        hint="Use the lesson's `cut`, then `asp.compare` with each method and `control=0`.",
        mistakes={
            "Those are for the finished trial. Cut it first.": statistics(trial),
            "Give the log-rank statistic first.": z[::-1],
        },
        tolerance=0.006,
    )


def exercise_3(survival: float = 0.6) -> Answer:
    """When two Weibull hazards cross, and when their survival curves do."""
    control, treatment = -np.log([0.4, survival])
    times = [0.5 * treatment / (1.5 * control), treatment / control]
    return Answer(
        times,
        hint="Find each rate from S(1). Equate the cumulative hazards, and then their derivatives.",
        mistakes={
            "The hazards cross before the curves do. Give that time first.": times[::-1],
            "Give the times in years.": 12 * np.array(times),
        },
    )
