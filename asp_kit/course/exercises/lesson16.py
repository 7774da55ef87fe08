"""Checks for lesson 16."""

import numpy as np
from scipy.special import ndtr, ndtri

from asp_kit.course.answers import Answer
from asp_kit.sequential import boundaries, conditional_power, custom_boundaries

ALPHA = 0.025
SINGLE = float(ndtri(1 - ALPHA))
"""The bound of a single one-sided test."""


def exercise_1(deaths: int, hazard_ratio: float) -> Answer:
    """The chance of an alert at one meeting, and the deaths that make it one half."""

    def alert(drift: float, level: float) -> list[float]:
        return [ndtr(drift * np.sqrt(deaths) - level), (level / drift) ** 2]

    drift = np.log(hazard_ratio) / 2
    return Answer(
        alert(drift, 3),
        hint="Find the mean of Z. The chance is one half when that mean is on the alert's level.",
        mistakes={
            "The alert's level is 3, and not 1.96.": alert(drift, SINGLE),
            "The information is a quarter of the number of deaths.": alert(2 * drift, 3),
            "Use the natural logarithm of the hazard ratio.": alert(np.log10(hazard_ratio) / 2, 3),
        },
        relative_tolerance=0.005,
        decimals=3,
    )


def exercise_2(primary_alpha: float, fraction: float) -> Answer:
    """The secondary endpoint's first bound, when alpha is split and when the tests are in order."""

    def first_bound(alpha: float) -> float:
        return boundaries([fraction, 1], alpha=alpha, sides=1).upper[0]

    split, ordered = first_bound(ALPHA - primary_alpha), first_bound(ALPHA)
    return Answer(
        [split, ordered],
        hint="Find the secondary endpoint's own alpha, and then what it has spent by this look.",
        mistakes={
            "In order, the secondary endpoint still needs a boundary for its looks.": [
                split,
                SINGLE,
            ],
            "The secondary endpoint gets the alpha that the primary one leaves.": [
                first_bound(primary_alpha),
                ordered,
            ],
            "Those bounds spend all of the alpha at the first look.": [
                ndtri(1 - ALPHA + primary_alpha),
                SINGLE,
            ],
        },
        tolerance=0.005,
    )


def exercise_3(fraction: float) -> Answer:
    """The worst case for testing the secondary endpoint at 1.96 when the primary one crosses."""
    gap = boundaries([fraction, 1], alpha=ALPHA, sides=1).upper[0] - SINGLE
    drift, error = gap / np.sqrt(fraction), custom_boundaries([fraction, 1], SINGLE, sides=1).alpha
    return Answer(
        [drift, error],
        hint="Make the primary Z reach its first bound just when the secondary Z reaches 1.96.",
        mistakes={
            "That is the mean at the first look. The drift is the mean at the last.": [gap, error],
            "The two looks share data, so they are not independent.": [drift, 1 - (1 - ALPHA) ** 2],
            "That error is two-sided.": [drift, custom_boundaries([fraction, 1], SINGLE).alpha],
        },
        tolerance=[0.005, 0.0001],
    )


def exercise_4(z: float, bound: float, extra: float) -> Answer:
    """The chance that Z falls back under the bound, under no effect and under the trend."""
    later = custom_boundaries([1, 1 + extra], [np.inf, bound], sides=1)
    stays = np.array([conditional_power(later, 1, z, effect) for effect in (0, z)])
    unscaled = ndtr((bound - z - np.array([0, z]) * extra) / np.sqrt(extra))
    return Answer(
        1 - stays,
        hint="Take the information at the stop as 1, so that the score and the trend both equal Z.",
        mistakes={
            "Those are the chances of staying above the bound.": stays,
            "Give the chance under no effect first.": 1 - stays[::-1],
            "The score needed is the bound times the root of the new information.": unscaled,
        },
        tolerance=0.002,
    )


def exercise_5(survival: float, planned: int, information: float) -> Answer:
    """The re-estimated size, and the power of a trial that keeps its planned size."""
    size = 4 * survival * (1 - survival) * information
    drift = SINGLE + ndtri(0.9)
    power = ndtr(drift * np.sqrt(planned / size) - SINGLE)
    return Answer(
        [size, power],
        hint="Each patient brings 1 / (4 S (1 - S)) of information, with S the pooled survival.",
        mistakes={
            "That is the size of one arm. Give both arms together.": [size / 2, power],
            "Those are the extra patients. Give the whole size.": [size - planned, power],
            "The mean of Z goes with the square root of the information.": [
                size,
                ndtr(drift * planned / size - SINGLE),
            ],
        },
        tolerance=[2, 0.003],
    )


def exercise_6(z_first: float, z_all: float, ratio: float) -> Answer:
    """The second stage's own Z, and the combination test with equal weights."""
    second = (z_all * np.sqrt(1 + ratio) - z_first) / np.sqrt(ratio)
    return Answer(
        [second, (z_first + second) / np.sqrt(2)],
        hint="Scores add, and Z values do not. Take the first stage's score from the whole score.",
        mistakes={
            "The weights are those of the plan, and not of the sizes reached.": [second, z_all],
            "The squares of the weights must add up to 1.": [second, (z_first + second) / 2],
            "The Z of all the data counts the first stage again.": [
                z_all,
                (z_first + z_all) / np.sqrt(2),
            ],
        },
        tolerance=0.005,
    )
