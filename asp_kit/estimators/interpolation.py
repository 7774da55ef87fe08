"""Sums over every patient's whole survival curve, without a patients-by-events matrix.

S_j = exp(-H w_j) is a smooth function of y = log(1 + H / knee), so its values at about twenty
Chebyshev nodes in y give it at every event time, to about 1e-11 whatever the w_j are.
"""

from functools import lru_cache

import numpy as np

from asp_kit.estimators.sums import Array, pieces

_KNEE = 3
"""knee times the largest w. Up to there every curve is smooth in H, and beyond it in log H."""
_MOST = 4_000_000
"""Nodes times patients that are held at once."""


def curve_sums(hazard: Array, w: Array, width: Array) -> tuple[Array, Array, Array]:
    """Three sums of functions of u_aij = hazard_ai w_j.

    They are of width_ai exp(-u) over the times i, of width_ai u exp(-u) over the times, and of
    u exp(-u) over the patients j.

    `hazard` and `width` are (trials, arms, times), and `w` is (trials, 1, patients). Both functions
    of u are bounded, so a huge w, from a diverging fit, cannot magnify the error.
    """
    knee = _KNEE / w.max(axis=-1, keepdims=True)
    y = np.log1p(hazard / knee)
    top = y.max(axis=(1, 2), keepdims=True)
    top = np.where(np.isfinite(top) & (top > 0), top, 1)  # A failed fit must not hold up the rest.
    parts = [
        _interpolated(y[t] / top[t], top[t], knee[t] * w[t], width[t])
        for t in pieces(len(w), 4 * w.shape[-1])
    ]
    area, slope, total = map(np.concatenate, zip(*parts, strict=True))
    return area, slope, total


def _interpolated(x: Array, top: Array, rate: Array, width: Array) -> tuple[Array, Array, Array]:
    """The same sums, for u = rate (exp(top x) - 1) with x from 0 to 1.

    By the barycentric formula, f(x) is the sum of f(x_k) v_k / (x - x_k), over that sum for f = 1.
    """
    # Within pi/2 of y's real axis |S| is at most exp(_KNEE), which sets the rate of convergence.
    count = int((28 + _KNEE) / np.arcsinh(3 / top.max())) + 2
    angles = np.pi * (np.arange(count) + 0.5) / count
    nodes, v = (1 + np.cos(angles)[:, None]) / 2, np.sin(angles) * (-1.0) ** np.arange(count)
    step = max(_MOST // rate.size, 1)
    groups = range(0, count, step)

    @lru_cache(maxsize=1)  # Only a huge trial has several groups, and so computes each twice.
    def closeness(first: int) -> Array:
        """(trials, arms, nodes, times): 1 / (x - x_k)."""
        distance = x[:, :, None] - nodes[first : first + step]
        distance += 1e-200  # never 0, even on a node
        return np.reciprocal(distance, out=distance)

    normaliser = np.reciprocal(sum(v[k : k + step] @ closeness(k) for k in groups))
    weight = (width * normaliser)[:, :, None]
    area, slope = np.zeros((2, *x.shape[:2], rate.shape[-1]))
    total = np.zeros_like(x)
    for first in groups:
        k = slice(first, first + step)
        hazard = np.expm1(top * nodes[k])  # (trials, nodes, 1), in knees
        survival = -hazard * rate
        np.exp(survival, out=survival)
        at_nodes = np.vecdot(closeness(first), weight) * v[k]
        area += at_nodes @ survival
        slope += (at_nodes * hazard.swapaxes(1, 2)) @ survival
        over_patients = np.vecdot(survival, rate) * hazard[..., 0] * v[k]
        total += (over_patients[:, None, None] @ closeness(first))[:, :, 0]
    return area, slope * rate, total * normaliser
