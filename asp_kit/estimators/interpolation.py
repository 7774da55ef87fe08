"""Chebyshev interpolation in the logarithm of the cumulative hazard."""

from collections.abc import Iterator

import numpy as np

from asp_kit.estimators.sums import Array


def chebyshev_terms(hazard: Array) -> Iterator[tuple[Array, Array]]:
    """Yield (node, basis) pairs such that f(hazard) is the sum of basis * f(node).

    Each row of `hazard` has its own nodes, and its zeros are to be ignored. For f(H) = exp(-Hw)
    the error is about 1e-11 whatever w is, because w only shifts the function of log H.
    """
    usable = (hazard > 0) & np.isfinite(hazard)
    log = np.log(hazard, where=usable, out=np.zeros_like(hazard))
    high = np.max(log, axis=-1, keepdims=True, where=usable, initial=-700.0)
    low = np.minimum(np.min(log, axis=-1, keepdims=True, where=usable, initial=700.0), high - 1)
    middle, half = (high + low) / 2, (high - low) / 2
    x = np.where(usable, (log - middle) / half, 1.0)

    # exp(-exp(x)) is bounded within pi/2 of the real axis, which sets the rate of convergence.
    count = int(25 / np.arcsinh(1.5 / half.max())) + 1
    angles = np.pi * (np.arange(count) + 0.5) / count
    weights = np.sin(angles) * (-1.0) ** np.arange(count)

    def term(k: int) -> Array:
        return weights[k] / (x - np.cos(angles[k]) + 1e-200)  # never 0, even on a node

    normaliser = 1 / sum(term(k) for k in range(count))
    for k in range(count):
        yield np.exp(middle + half * np.cos(angles[k])), term(k) * normaliser
