"""Checks for lesson 1, on repeated looks."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from asp_kit.course.answers import Answer
from asp_kit.sequential import custom_boundaries


def exercise_1(survivors: NDArray, patients: NDArray) -> Answer:
    """Z for two proportions in arms of unequal size."""
    control, treatment = survivors / patients
    difference = treatment - control
    variances = survivors * (patients - survivors) / patients**3
    pooled = survivors.sum() / patients.sum()
    return Answer(
        difference / np.sqrt(variances.sum()),
        hint="Each arm's variance is $p(1-p)/n$, with that arm's own $p$ and $n$.",
        mistakes={
            "You divided by the variance. Take its square root.": difference / variances.sum(),
            "Variances add; standard errors do not.": difference / np.sqrt(variances).sum(),
            "That pools the arms in the standard error. Keep each arm's own share.": (
                difference / np.sqrt(pooled * (1 - pooled) * (1 / patients).sum())
            ),
        },
    )


def exercise_2(looks: int, sizes: NDArray | None = None) -> Answer:
    """The true level of Bonferroni's rule."""

    def level(tail: float) -> float:
        return custom_boundaries(
            np.arange(1, looks + 1) if sizes is None else sizes, -ndtri(tail)
        ).alpha

    return Answer(
        level(0.025 / looks),
        hint="Turn the level into a bound for $Z$, and give that to `asp.custom_boundaries`.",
        mistakes={
            "That is what Bonferroni's inequality allows. The true error is smaller.": 0.05,
            "That treats the looks as independent.": 1 - (1 - 0.05 / looks) ** looks,
            "The test is two-sided, so each tail gets half of $0.05/K$.": level(0.05 / looks),
        },
    )


def exercise_3(z: NDArray, bound: float, benefit: float, se: float) -> Answer:
    """How far trials that stop at the first look overstate the benefit. `se` is the last look's."""
    first, looks = z[:, 0], z.shape[1]
    scale = se * np.sqrt(looks) / benefit
    ratio = np.mean(first, where=first >= bound) * scale
    return Answer(
        ratio,
        hint="Average the first look's $Z$ over those trials, and turn it into a difference.",
        mistakes={
            "That averages all the trials. Keep only those that cross.": first.mean() * scale,
            "Use the first look's standard error, not the last look's.": ratio / np.sqrt(looks),
            "That is the mean difference. Now divide by the truth.": ratio * benefit,
        },
    )
