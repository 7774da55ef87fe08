"""Error-spending boundaries by plain numerical integration. Nothing is imported from asp_kit.

Under the null the score, Z times the square root of the information, is a Brownian motion in the
information. Its density among the trials that have not stopped is carried from look to look on a
grid, by Simpson's rule.
"""

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

POINTS = 1001
LOWEST_Z = -8.0
"""A one-sided design has no lower bound, and the density is negligible below this."""


def spent_on_one_side(fraction, alpha, spending, parameter):
    """The cumulative alpha at an information fraction, where `alpha` is one side's total."""
    if spending == "power":
        return alpha * fraction**parameter
    if spending == "obrien-fleming":
        return 2 * ndtr(ndtri(alpha / 2) / np.sqrt(fraction))
    raise ValueError(f"There is no literal formula for {spending} spending.")


def upper_bounds(informations, max_information, alpha, sides, spending, parameter=None):
    """The bound on Z at each look. It is None at an interim look whose information has not risen.

    The last look spends all that is left. It must have the most information, and no earlier look
    may reach the maximum.
    """
    *interims, last = informations
    if max(interims, default=0) >= min(last, max_information):
        raise ValueError("These looks need a rule that is not written out here.")

    bounds, spent, previous = [], 0.0, 0.0
    scores, chances = np.array([0.0]), np.array([1.0])
    for information in informations:
        if information <= previous:
            bounds.append(None)
            continue
        fraction = 1.0 if information == last else information / max_information
        cumulative = spent_on_one_side(fraction, alpha / sides, spending, parameter)
        sd = np.sqrt(information - previous)
        top = score_bound(scores, chances, sd, cumulative - spent)
        bottom = -top if sides == 2 else LOWEST_Z * np.sqrt(information)
        scores, chances = carry_forward(scores, chances, sd, bottom, top)
        bounds.append(top / np.sqrt(information))
        spent, previous = cumulative, information
    return bounds


def score_bound(scores, chances, sd, share):
    """The score that is exceeded with the chance `share`, after a normal step with this SD."""
    return brentq(lambda top: chances @ ndtr((scores - top) / sd) - share, 0, 1e4, xtol=1e-13)


def carry_forward(scores, chances, sd, bottom, top):
    """A grid of the scores that continue after that step, and the chance that each stands for."""
    grid, spacing = np.linspace(bottom, top, POINTS, retstep=True)
    density = np.zeros(POINTS)
    for score, chance in zip(scores, chances, strict=True):
        density += chance * np.exp(-(((grid - score) / sd) ** 2) / 2) / (sd * np.sqrt(2 * np.pi))
    simpson = np.ones(POINTS)
    simpson[1:-1:2], simpson[2:-1:2] = 4, 2
    return grid, density * simpson * spacing / 3
