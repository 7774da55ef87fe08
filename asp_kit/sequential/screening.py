"""The decisions of many trials at once, wherever they can be had without a boundary.

A look's bound is no higher than if it were the only look and had just its own share of alpha. It
is no lower than if it had all the alpha spent so far. Most Z lie outside that narrow range.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri_exp

from asp_kit.sequential.design import Boundaries
from asp_kit.sequential.error_spending import log_cumulative, schedule, spending_fraction
from asp_kit.sequential.recursion import Floats
from asp_kit.sequential.spending import log_shares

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
    if design.futility_rule is not None:
        return np.zeros(len(z), dtype=bool), np.zeros(z.shape, dtype=bool)
    t = spending_fraction(fractions, design.max_fraction)
    regular = schedule(fractions, t, final=True)[0].all(axis=1)
    spent = log_cumulative(
        t,
        np.ones(z.shape[1], dtype=bool),
        z.shape[1] - 1,
        design.alpha / design.sides,
        design.spending,
        design.parameter,
    )
    share = log_shares(spent)
    size = np.abs(z) if design.sides == 2 else z
    rejects, continues = size > _SLACK - ndtri_exp(share), size < -ndtri_exp(spent) - _SLACK
    continues |= np.isneginf(share) & np.isfinite(z)  # There is no alpha to spend.
    return regular & (rejects | continues).all(axis=1), rejects
