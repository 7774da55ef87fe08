"""Checks for lesson 10."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from asp_kit import planning, sequential
from asp_kit.course.answers import Answer
from asp_kit.monitoring import compare
from asp_kit.options import MethodName


def exercise_1(survival: Sequence[float] = (0.15, 0.25)) -> Answer:
    """Patients an arm to tell two survival rates apart, in one analysis with 90% power."""
    control, gain = survival[0], survival[1] - survival[0]
    scenario = planning.Scenario(horizon=2, baseline_survival=control, difference=gain)

    def size(power: float = 0.9, sides: int = 2) -> int:
        return planning.sample_size(
            scenario, power=power, sides=sides, fractions=[1], method="kaplan-meier"
        ).n_per_arm

    null_size = (
        2 * control * (1 - control) * sequential.max_information(gain, power=0.9, fractions=[1])
    )
    return Answer(
        size(),
        hint="Multiply the information needed by the sum of the two arms' binomial variances.",
        mistakes={
            "That uses the control rate for both arms. Give each its own.": np.ceil(null_size),
            "That is both arms together.": 2 * size(),
            "A two-sided 5% test has 2.5% on each side.": size(sides=1),
            "That gives 80% power.": size(power=0.8),
        },
        tolerance=1,
    )


def exercise_2(pilot: pd.DataFrame) -> Answer:
    """The share of patients that adjustment saves, as a pilot study estimates it."""

    def se(method: MethodName, covariates: list[str]) -> float:
        return compare(
            pilot,
            time="time",
            event="event",
            arm="arm",
            control=0,
            horizon=1,
            method=method,
            covariates=covariates,
        ).se

    ratio = se("adjusted", ["z1"]) / se("kaplan-meier", [])
    return Answer(
        1 - ratio**2,
        hint="Both tests need the same information. How does each one's grow with its patients?",
        mistakes={
            "Sizes are in the ratio of the variances, not of the standard errors.": 1 - ratio,
            "That is the share still needed. Give the share saved.": ratio**2,
            "That is the gain in information. Give the share of patients saved.": ratio**-2 - 1,
        },
        tolerance=0.001,
    )


def exercise_3(s0: float, s1: float) -> Answer:
    """The size of a trial with 2:1 allocation, over that of one with 1:1."""
    variances = np.array([s0 * (1 - s0), s1 * (1 - s1)])
    equal, unequal, reverse = (1 / np.array([[3, 3], [2, 4], [4, 2]])) @ variances
    return Answer(
        unequal / equal,
        hint="Write the variance of the difference with N/3 controls and 2N/3 treated patients.",
        mistakes={
            "That holds only if the arms have equal variances.": 9 / 8,
            "The treatment arm is the larger one.": reverse / equal,
        },
    )
