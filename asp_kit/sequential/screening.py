"""The decisions of many trials at once, wherever they can be had without a boundary.

A look's bound is no higher than if it were the only look and had just its own share of alpha. It
is no lower than if it had all the alpha spent so far. Most Z lie outside that narrow range.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri_exp

from asp_kit.options import ROUNDING
from asp_kit.sequential.design import Boundaries
from asp_kit.sequential.error_spending import log_cumulative
from asp_kit.sequential.recursion import Floats

_SLACK = 1e-4
"""Far more than the error of a computed bound, so that no decision here can differ from its."""


@np.errstate(divide="ignore", invalid="ignore")
def clear_decisions(
    design: Boundaries, fractions: Floats, z: Floats
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Which trials are clear, and which looks reject. `fractions` and `z` are (trials, looks).

    Each trial spends alpha as `design` does, at its own `fractions`. In a clear trial every look
    is tested, and the last is final. Futility bounds have no such range, so they leave none.
    """
    regular = (
        (fractions[:, 1:] > fractions[:, :-1] * (1 + ROUNDING)).all(axis=1)
        & (fractions[:, :-1] < 1 - ROUNDING).all(axis=1)
        & (design.futility_rule is None)
    )
    spent = log_cumulative(
        np.minimum(fractions, 1),
        np.ones(z.shape[1], dtype=bool),
        z.shape[1] - 1,
        design.alpha / design.sides,
        design.spending,
        design.parameter,
    )
    before = np.pad(spent[:, :-1], ((0, 0), (1, 0)), constant_values=-np.inf)
    share = np.where(spent > before, spent + np.log(-np.expm1(before - spent)), -np.inf)
    size = np.abs(z) if design.sides == 2 else z
    rejects, continues = size > _SLACK - ndtri_exp(share), size < -ndtri_exp(spent) - _SLACK
    continues |= np.isneginf(share) & np.isfinite(z)  # There is no alpha to spend.
    return regular & (rejects | continues).all(axis=1), rejects
