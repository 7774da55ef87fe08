"""The score variance, which evens the two tails of Z when events are few and the arms unequal.

A share's variance moves with the share, so a variance taken at the estimate errs in step with the
estimate. It is moved towards the null instead, in the proportion that a binomial variance would be.
Shares and sizes are (..., 2), and a difference is the second share minus the first.
"""

import numpy as np

from asp_kit.estimators.sums import Array

TOWARDS_ESTIMATE = 0.25
"""Cornish and Fisher's (z^2 - 1) / (3 z^2) at 1.96. The variance at the null itself overshoots."""
FEW_UNLIKE = 5
"""With fewer patients than this whose outcome is the rarer one in their arm, see `guarded`."""
_NEXT_TO_NOTHING = 1e-9


def binomial_variance(shares: Array, sizes: Array) -> Array:
    """The variance of the difference between two binomial shares."""
    return (shares * (1 - shares) / sizes).sum(axis=-1)


def likeliest(shares: Array, sizes: Array, difference: Array | float) -> Array:
    """The binomial maximum-likelihood shares that differ by `difference`.

    >>> likeliest(np.array([0.2, 0.5]), np.array([200, 100]), 0.0).round(12).tolist()
    [0.3, 0.3]
    """
    if not np.any(difference):
        return np.stack([(shares * sizes).sum(axis=-1) / sizes.sum(axis=-1)] * 2, axis=-1)
    step = np.stack(np.broadcast_arrays(0.0 * shares[..., 0], difference), axis=-1)
    low, high = np.maximum(-step[..., 1], 0), np.minimum(1 - step[..., 1], 1)
    for _ in range(48):  # The log likelihood is concave, so its slope has one root.
        middle = (low + high) / 2
        q = middle[..., None] + step
        rising = (sizes * (shares - q) / np.maximum(q * (1 - q), 1e-300)).sum(axis=-1) > 0
        low, high = np.where(rising, middle, low), np.where(rising, high, middle)
    return (low + high)[..., None] / 2 + step


def score_factor(shares: Array, sizes: Array, difference: Array | float) -> Array:
    """What to multiply a variance by, to test that the true shares differ by `difference`."""
    null = likeliest(shares, sizes, difference)
    moved = binomial_variance(null + TOWARDS_ESTIMATE * (shares - null), sizes)
    return moved / np.maximum(binomial_variance(shares, sizes), _NEXT_TO_NOTHING)


def guarded(variance: Array, shares: Array, sizes: Array) -> Array:
    """With nearly every outcome alike, a variance under the binomial one is not to be believed."""
    plain = binomial_variance(shares, sizes)
    unlike = (sizes * np.minimum(shares, 1 - shares)).sum(axis=-1)
    floored = np.where(unlike < FEW_UNLIKE, np.maximum(variance, plain), variance)
    return np.where(plain < _NEXT_TO_NOTHING, _NEXT_TO_NOTHING + 0 * variance, floored)


def spread(shares: Array, sizes: Array, difference: float) -> float:
    """The standard deviation of the score Z at these true shares, by the delta method.

    It is 1 at the null. Elsewhere the variance moves with the estimate, and Z varies less or more.

    >>> round(spread(np.array([0.9, 0.9]), np.array([300, 100]), 0.0), 6)
    1.0
    """
    step = 1e-4 * shares * (1 - shares)
    tried = shares + np.array([1, -1])[:, None, None] * np.diag(step)
    variance = binomial_variance(tried, sizes) * score_factor(tried, sizes, difference)
    up, down = (tried[..., 1] - tried[..., 0] - difference) / np.sqrt(variance)
    slopes = np.divide(up - down, 2 * step, out=np.zeros(2), where=step > 0)
    return float(np.sqrt(np.sum(slopes**2 * shares * (1 - shares) / sizes))) or 1.0
