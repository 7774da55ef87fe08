"""Checks for lesson 7."""

import numpy as np
from numpy.typing import NDArray

from asp_kit.course.answers import Answer
from asp_kit.paper.study import TRIALS, study_results


def exercise_1(rates: NDArray | None = None) -> Answer:
    """Whether `rates` differ from 5%. Without them, the trials for an error of 0.1 points."""
    if rates is not None:
        excess, variance = rates.mean() - 0.05, 0.05 * 0.95 / TRIALS
        z, rest = (
            excess / np.sqrt(variance),
            [rates.var(ddof=1) / variance, 9 * TRIALS * variance / excess**2],
        )
        return Answer(
            [z * np.sqrt(len(rates)), *rest],
            hint="Start from one trial's variance at 5%, and count the trials behind each figure.",
            mistakes={"The mean pools all the cells' trials, so its error is smaller.": [z, *rest]},
        )
    trials = 0.05 * 0.95 / 0.001**2
    return Answer(
        trials,
        hint="Set the binomial standard error equal to the target, and solve for the trials.",
        mistakes={
            "0.1 percentage points is 0.001 as a proportion.": trials / 100**2,
            "The target is one standard error, not a 95% margin.": trials * 1.96**2,
            "Use the variance at 5%, not at one half.": 0.25 / 0.001**2,
        },
    )


def exercise_2(first: NDArray, second: NDArray) -> Answer:
    """The difference between two rejection rates from the same trials, and its standard error."""
    trials = len(first)
    gain, discordant = first.mean() - second.mean(), np.mean(first != second)
    error = np.sqrt((discordant - gain**2) / trials)
    unpaired = np.sqrt((first.var() + second.var()) / trials)
    return Answer(
        [gain, error],
        hint="Take the difference within each trial first. Its mean is the gain.",
        mistakes={"That error treats the two tests' trials as independent.": [gain, unpaired]},
        tolerance=[0.0005, 0.01 * error],
    )


def exercise_3(cells: list[int] | None = None) -> Answer:
    """The adjusted interval's mean coverage in the smaller trials, at the first and last looks."""
    results = study_results()
    results = results if cells is None else results[results.cell.isin(cells)]
    coverage = results.pivot_table("coverage", ["method", "n_per_arm"], "stage")
    return Answer(
        coverage.loc[("adjusted", 200), [1, 3]].to_numpy(),
        hint="Keep one method and one size, then average `coverage` within each stage.",
        mistakes={
            "That includes the larger trials.": coverage.loc["adjusted"][[1, 3]].mean().to_numpy()
        },
        tolerance=0.0001,
        decimals=4,
    )
