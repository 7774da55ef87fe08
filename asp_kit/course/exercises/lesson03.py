"""Checks for lesson 3."""

from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from asp_kit.course.answers import Answer
from asp_kit.sequential import Boundaries, boundaries, crossing_probabilities, spent
from asp_kit.sequential.recursion import root


def exercise_1(fraction: float, alpha: float) -> Answer:
    """The first bound of O'Brien-Fleming-type spending."""
    both = spent(fraction, alpha=alpha, spending="obrien-fleming")
    return Answer(
        boundaries([fraction, 1], alpha=alpha, spending="obrien-fleming").upper[0],
        hint="Find what one side has spent by this fraction, and put it in one normal tail.",
        mistakes={
            "Each side spends alpha / 2, not alpha.": -ndtri(alpha / 2) / fraction**0.5,
            "That gives the whole of alpha to one side. Use alpha / 2.": -ndtri(
                spent(fraction, alpha=alpha, sides=1, spending="obrien-fleming")
            ),
            "The formula already gives one side's error. Do not halve it.": -ndtri(both / 4),
            "You have put both sides' error in one tail.": -ndtri(both),
        },
        tolerance=0.01,
        decimals=2,
    )


def exercise_2(
    information: NDArray, maximum: float, alpha: float, exponent: float, floor: float | None = None
) -> Answer:
    """The bounds of the student's own trial, which falls short of its maximum information."""
    if floor is not None:
        return _with_floor(information, maximum, alpha, exponent, floor)
    design = partial(boundaries, information, alpha=alpha, parameter=exponent)
    right = design(max_information=maximum)
    unfinished = design(max_information=maximum, final=False)
    alone = -ndtri(np.diff(right.alpha_spent, prepend=0) / 2)
    return Answer(
        right.upper,
        hint="Work out the three shares and the three values of rho, then run the lesson's loop.",
        mistakes={
            "The final look spends all that is left, even if it falls short.": unfinished.upper,
            "Spend by the planned maximum: the last information was unknown then.": design().upper,
            "You have treated each look alone. Allow for the trials that have stopped.": alone,
        },
        tolerance=0.002,
    )


def exercise_3(bounds: Boundaries, drift: float, late: bool = False) -> Answer:
    """The chance of crossing the upper bound, with a `drift` that may start `late`."""
    upper = crossing_probabilities(bounds, drift / np.sqrt(bounds.max_information)).upper
    if late:
        t, where, mass, chance = bounds.fraction, np.zeros(1), np.ones(1), 0.0
        for k, gained in enumerate(np.diff(t, prepend=0)):
            centres, limit = where + drift * gained * (k > 0), bounds.upper[k] * np.sqrt(t[k])
            chance += mass @ ndtr((centres - limit) / np.sqrt(gained))
            where, mass = _step(centres, mass, gained, -limit, limit)
        mistakes = {"That has the drift from the start. The first step has mean 0.": upper.sum()}
        return Answer(
            chance,
            "Each later step has a mean: the drift times the fraction gained.",
            mistakes,
            tolerance=0.001,
            decimals=3,
        )
    return Answer(
        upper.sum(),
        hint="The score's step now has a mean: the drift times the fraction gained.",
        mistakes={
            "That is the last look's part. Add the earlier crossings.": upper[-1],
            "That counts the last Z alone. Some trials cross sooner and fall back.": ndtr(
                drift - bounds.upper[-1]
            ),
        },
        tolerance=0.001,
    )


def _with_floor(
    information: NDArray, maximum: float, alpha: float, exponent: float, floor: float
) -> Answer:
    plain = boundaries(
        information, max_information=maximum, alpha=alpha, sides=1, parameter=exponent
    )
    where, mass, found = np.zeros(1), np.ones(1), []
    for total, gained, share in zip(
        information,
        np.diff(information, prepend=0),
        np.diff(plain.alpha_spent, prepend=0),
        strict=True,
    ):
        found.append(_bound(where / np.sqrt(total), mass, np.sqrt(gained / total), share))
        where, mass = _step(where, mass, gained, floor * np.sqrt(total), found[-1] * np.sqrt(total))
    return Answer(
        found,
        hint="Count the upper tail alone, and keep the heap between the floor and the bound.",
        mistakes={"Those ignore the floor. Trim the heap there too.": plain.upper},
        tolerance=0.002,
        decimals=3,
    )


def _bound(centres: NDArray, mass: NDArray, sd: float, share: float) -> float:
    return root(lambda z: share - mass @ ndtr((centres - z) / sd), 1, 4)


def _step(
    centres: NDArray, mass: NDArray, variance: float, low: float, high: float
) -> tuple[NDArray, NDArray]:
    """The score's mass in cells between two limits, after a normal step."""
    edges = np.linspace(low, high, 1001)
    return (edges[1:] + edges[:-1]) / 2, np.diff(
        ndtr((edges[:, None] - centres) / np.sqrt(variance)) @ mass
    )
