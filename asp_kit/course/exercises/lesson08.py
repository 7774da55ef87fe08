"""Checks for lesson 8."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtr

from asp_kit.course.answers import Answer
from asp_kit.monitoring import compare
from asp_kit.paper import bmt1101
from asp_kit.sequential import boundaries


def exercise_1(fraction: float = 1, bound: float = 0, bounds: NDArray | None = None) -> Answer:
    """The fractions behind two `bounds`; or a look's error spent, and its nominal p-value."""
    if bounds is not None:
        first, alone = (2 * ndtr(-bounds) / 0.05) ** (1 / 3)
        grid = np.linspace(alone, min(alone + 0.1, 0.999), 41)
        upper = [boundaries([first, t], max_information=1, final=False).upper[1] for t in grid]
        return Answer(
            [first, np.interp(-bounds[1], np.negative(upper), grid)],
            hint="Undo the spending function for the first. Then search for the second.",
            mistakes={"The second look's bound depends on the first look too.": [first, alone]},
            tolerance=0.001,
            decimals=3,
        )
    spent, nominal = 0.05 * fraction**3, 2 * ndtr(-bound)
    return Answer(
        [spent, nominal],
        hint="The first comes from the spending function, and the second from the normal tails.",
        mistakes={
            "Those are the right numbers in the wrong order.": [nominal, spent],
            "The p-value is two-sided: count both tails.": [spent, nominal / 2],
            "The spending function cubes the fraction.": [0.05 * fraction, nominal],
        },
    )


def exercise_2(trial: pd.DataFrame) -> Answer:
    """The Kaplan-Meier Z for PFS in a complete stand-in."""
    pfs, overall = (
        compare(
            trial,
            time=f"{endpoint}_time",
            event=f"{endpoint}_event",
            control=bmt1101.ARMS[0],
            horizon=bmt1101.HORIZON,
            method="kaplan-meier",
        )
        for endpoint in ("pfs", "os")
    )
    return Answer(
        pfs.z,
        hint="Find each arm's share without an event, and add the two binomial variances.",
        mistakes={
            "That is OS. Use `pfs_event`.": overall.z,
            "That is the difference. Divide it by its standard error.": pfs.estimate,
        },
        tolerance=0.006,
    )


def exercise_3(adjusted: NDArray, plain: NDArray) -> Answer:
    """The share of trials in which only Kaplan-Meier ever crosses."""
    ours, theirs = adjusted.any(axis=1), plain.any(axis=1)
    return Answer(
        (theirs & ~ours).mean(),
        hint="Find whether each test ever crossed in each trial, then combine them trial by trial.",
        mistakes={
            "In those trials only the *adjusted* test crosses.": (ours & ~theirs).mean(),
            "That counts disagreement in both directions.": (ours != theirs).mean(),
        },
        tolerance=0.5 / min(len(adjusted), 1000),
    )
