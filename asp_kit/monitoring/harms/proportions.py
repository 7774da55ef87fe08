"""An interval for two shares of patients that behaves even when one is 0, as a rare event's is."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from asp_kit.estimators.sums import Array

_Z = ndtri(0.975)


def risk_difference(counts: ArrayLike, sizes: ArrayLike) -> tuple[Array, Array, Array]:
    """Treatment's risk minus control's, with Newcombe's 95% interval from Wilson's for each arm.

    `counts` is (..., 2) and `sizes` is (2,), control first. An empty arm gives NaN.

    >>> np.round(risk_difference([48, 56], [80, 70]), 4).tolist()  # Newcombe (1998), table II
    [0.2, 0.0524, 0.3339]
    """
    n = np.where(np.asarray(sizes) > 0, sizes, np.nan)
    risk = np.asarray(counts) / n
    centre = (risk + _Z**2 / (2 * n)) / (1 + _Z**2 / n)
    half = _Z * np.sqrt(risk * (1 - risk) / n + (_Z / (2 * n)) ** 2) / (1 + _Z**2 / n)
    down, up = risk - (centre - half), centre + half - risk
    difference = risk[..., 1] - risk[..., 0]
    low = difference - np.hypot(down[..., 1], up[..., 0])
    return difference, low, difference + np.hypot(up[..., 1], down[..., 0])
