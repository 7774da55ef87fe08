"""What follows from each patient's influence, the derivative of an estimate in their case weight.

To first order an estimate's error is the sum of these. So the products of two estimates'
influences, by two methods or at two looks, add up to their covariance, whatever the model.
"""

import numpy as np
from scipy.special import ndtr

from asp_kit.estimators.sums import Array


@np.errstate(all="ignore")
def difference_p_value(gap: Array, first: Array, second: Array) -> Array:
    """Hausman's test that two estimates, `gap` apart, have one target, from their influences."""
    return 2 * ndtr(-np.abs(gap) / np.linalg.norm(first - second, axis=-1))


def correlation(sharper: Array, other: Array) -> tuple[Array, Array]:
    """The correlation of two looks' estimates, from their influences, and a standard error.

    With independent increments, their covariance is the variance of the `sharper` estimate. The
    standard error is that of the correlation's departure from this.
    """
    scale = np.linalg.norm(sharper, axis=-1) * np.linalg.norm(other, axis=-1)
    departure = sharper * (sharper - other)
    return np.vecdot(sharper, other) / scale, np.linalg.norm(departure, axis=-1) / scale
