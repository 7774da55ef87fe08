"""Checks for lesson 2."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from asp_kit.course.answers import Answer
from asp_kit.data.clock import cut_follow_up
from asp_kit.monitoring import compare


def exercise_1(patients: pd.DataFrame) -> Answer:
    """The tiny trial's information at month 24."""
    information = _information(patients, at=24, horizon=12)
    return Answer(
        information,
        hint="Find each arm's deaths up to 12 months and their risk sets. H has now entered.",
        mistakes={
            "That is the variance. Information is its reciprocal.": 1 / information,
            "That is one over the standard error. Square it.": np.sqrt(information),
        },
    )


def exercise_2(patients: pd.DataFrame) -> Answer:
    """The correlation between two looks at the student's own trial."""
    ratio = _information(patients, at=1.75, horizon=1) / _information(patients, at=2.5, horizon=1)
    return Answer(
        np.sqrt(ratio),
        hint='Cut at each date, and compare with `horizon=1` and `method="kaplan-meier"`.',
        mistakes={
            "That is the ratio of the informations. Take its square root.": ratio,
            "A correlation cannot exceed 1. Put the earlier information on top.": ratio**-0.5,
        },
    )


def exercise_3(z: Sequence[float], information: Sequence[float]) -> Answer:
    """The Z statistic of the information gained between two looks."""
    step, gained = np.diff(z * np.sqrt(information)), np.diff(information)
    return Answer(
        step / np.sqrt(gained),
        hint="The score is Z times the root of the information. Its variance is the information.",
        mistakes={
            "It is the score that has independent increments, not Z.": np.diff(z),
            "That is the increment. Divide it by its standard deviation.": step,
            "That is the new data's estimate of the effect. Turn it into a Z.": step / gained,
        },
        tolerance=0.005,
    )


def _information(patients: pd.DataFrame, at: float, horizon: float) -> float:
    entry, time = patients[["entry", "time"]].to_numpy(float).T
    enrolled, time, event = cut_follow_up(entry, time, patients["event"].to_numpy(bool), at)
    seen = patients.assign(time=time, event=event)[enrolled]
    return compare(seen, control=0, horizon=horizon, method="kaplan-meier").information
