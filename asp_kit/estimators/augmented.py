"""The augmented Kaplan-Meier estimate, which stays valid when the Cox model is wrong.

To Kaplan-Meier it adds two corrections. In large samples each has mean zero whatever the model
predicts, so a good model removes noise and a bad one adds no bias. In arm a, with t the horizon,

    theta_a = S(t) + (mean of m over both arms - mean of m over arm a) + sum of J_k.

The first is for chance imbalance: m_j = exp(-H(t) w_j) is patient j's predicted survival. The
second is for each patient k censored before t, who may be unlike those left to stand in for them:

    J_k = S(t_k) (q_k - mean of q among those who survive t_k) / (number followed beyond t_k),

where q_j = exp(-(H(t) - H(t_k)) w_j) is the predicted chance of getting from t_k to t.

The variance is the sum of squared influences. A patient's influence is the derivative of the
estimate in their case weight: directly, and through S, H and b.
"""

from itertools import pairwise

import numpy as np
from numpy.polynomial.legendre import leggauss

from asp_kit.estimators.adjusted import SIGN, baseline_influence, coefficient_gradient
from asp_kit.estimators.comparators import product_limit, product_limit_influence, read_off
from asp_kit.estimators.cox import CoxFit
from asp_kit.estimators.estimate import Estimate
from asp_kit.estimators.score import binomial_variance
from asp_kit.estimators.sums import Array, flatten, running_sum

KNOTS = (np.arange(6) / 5) ** 2
"""q is exact where this share of H(t) is still to come, and linear between. So no matrix of
patients by censorings is needed, and the corrections have mean zero all the same."""
AREA_RULE = np.transpose(leggauss(6))
"""For RMST, the corrections are integrated over time by Gauss's rule."""


class _Sums:
    """Each arm's value, and how it responds. The corrections add to these (trials, 2, ...) arrays.

    Attributes:
        direct: (2, slots): to the weight of a patient in either arm, with S, H and b held fixed.
        slope: (2, slots): how fast it falls with that patient's log w.
        reach: (slots): how fast it falls with a jump of H at that slot's time.
        scaled: (slots): how much of it is proportional to S at that slot's time.
    """

    def __init__(self, value: Array, scaled: Array, slots: int) -> None:
        self.value, self.scaled = value.copy(), scaled * np.ones(slots)
        self.direct, self.slope = np.zeros((2, len(value), 2, 2, slots))
        self.reach = np.zeros_like(self.scaled)


def augmented(
    fit: CoxFit,
    horizon: float,
    estimand: str,
    events: Array | None = None,
    margin: float | None = 0.0,
    allowance: Array | None = None,
) -> Estimate:
    """Compare the arms' augmented survival at the horizon, or their areas up to it.

    `events`, by default those by the horizon, sets the `allowance` for a small trial, unless that
    is given. `margin` is how far treatment lies below control under the null; with None, the tails
    are left as they are.
    """
    sets = fit.sets.until(horizon)
    survival = product_limit(sets)[0]
    sums = _Sums(*read_off(sets, survival, horizon, estimand), slots=survival.shape[-1])
    nodes, most = [(horizon, 1.0)], 1.0
    if estimand == "rmst":
        nodes, most = [(horizon * (x + 1) / 2, horizon * g / 2) for x, g in AREA_RULE], horizon
    for t, width in nodes:
        _add_imbalance(sums, fit, t, width)
        _add_censoring(sums, fit, survival * width, t)

    pull = sums.reach * fit.breslow.jump
    _own_arm(sums.direct)[:] += product_limit_influence(sets, sums.scaled)
    _own_arm(sums.direct)[:] += baseline_influence(fit, pull)
    leverage = coefficient_gradient(fit, pull, flatten(sums.slope)) @ fit.covariance
    influence = flatten(sums.direct) + leverage @ flatten(fit.score_residuals)

    arms, difference = sums.value.clip(0, most), SIGN @ influence
    d = sets.events if events is None else events
    allowance = d / (d - fit.rank - 2) if allowance is None else allowance
    variance = np.vecdot(difference, difference) * allowance
    if margin is not None:
        variance = variance * even_tails(arms / most, sets.present.sum(axis=-1), margin / most)
    arm_variance = np.vecdot(influence, influence) * allowance[:, None]
    return Estimate(arms @ SIGN, variance, arms, arm_variance, fit, difference.reshape(pull.shape))


def even_tails(share: Array, sizes: Array, margin: float) -> Array:
    """The factor on a difference's variance that evens the tails of Z. Arrays are (..., 2).

    With a margin there is no scale on which the null is a plain equality. The variance is then
    moved to the two shares that differ by the margin and have the same pooled value.
    """
    if not margin:
        return arcsine_factor(share, sizes)
    return margin_factor(share, sizes, -margin)


def margin_factor(share: Array, sizes: Array, difference: Array | float) -> Array:
    """What moves a variance to the shares that have this difference, and the same pooled value."""
    weights = sizes / sizes.sum(axis=-1, keepdims=True)
    pooled = (share * weights).sum(axis=-1, keepdims=True)
    null = (pooled + np.expand_dims(difference, -1) * SIGN * weights[..., ::-1]).clip(0, 1)
    at_null, observed = (binomial_variance(p, sizes) for p in (null, share))
    return np.divide(at_null, observed, out=np.ones_like(at_null), where=observed > 0)


def arcsine_factor(share: Array, sizes: Array) -> Array:
    """What to multiply a difference's variance by, for its Z to be that of the arcsine scale.

    A share's variance moves with the share, which makes one tail too heavy when the arms are
    unequal. That of its arcsine root does not. Both arguments are (..., 2).

    >>> round(float(arcsine_factor(np.array([0.3, 0.3]), np.array([200, 100]))), 12)
    1.0
    """
    angle = np.arcsin(np.sqrt(share))
    chord = np.sin(angle.sum(axis=-1)) * np.sinc(
        angle @ SIGN / np.pi
    )  # the shares' gap over theirs
    binomial = binomial_variance(share, sizes)
    even = chord**2 * (1 / sizes).sum(axis=-1) / 4
    return np.divide(even, binomial, out=np.ones_like(even), where=binomial > 0)


def _add_imbalance(sums: _Sums, fit: CoxFit, t: float, width: float) -> None:
    """The mean of m over both arms, less its mean over the arm."""
    sets, w = fit.sets, fit.breslow.w[:, None]
    counted = sets.time <= t
    hazard = np.vecdot(fit.breslow.jump, counted)[..., None, None]
    m = -hazard * w
    np.exp(m, out=m)
    sizes = sets.present.sum(axis=-1, keepdims=True)
    both = (sets.present * (width / sizes.sum(axis=1, keepdims=True)))[:, None]
    own = sets.present * (width / sizes)
    overall, within = np.vecdot(flatten(m), flatten(both)), np.vecdot(_own_arm(m), own)
    sums.value += overall - within

    weighted = both * m
    _own_arm(weighted)[:] -= own * _own_arm(m)
    sums.direct += weighted
    sums.direct -= both * (overall / width)[..., None, None]
    _own_arm(sums.direct)[:] += own * (within / width)[..., None]
    weighted *= w
    sums.reach += counted * weighted.sum(axis=(2, 3))[..., None]
    weighted *= hazard
    sums.slope += weighted


def _add_censoring(sums: _Sums, fit: CoxFit, survival: Array, t: float) -> None:
    """The sum of J_k."""
    sets, w, lost = fit.sets, fit.breslow.w, fit.sets.censorings(before=t)
    if not lost.event.any():
        return
    counted = sets.time <= t
    so_far = sets.integrate(fit.breslow.jump * counted)
    hazard = np.maximum(so_far[..., :1], 1e-300)
    to_come = 1 - so_far / hazard
    survivors = lost.at_risk_sum(sets.present)
    per_beyond = 1 / np.maximum(survivors - lost.tied_sum(sets.present), 1)
    per_survivor = 1 / np.maximum(survivors, 1)
    v = lost.event * survival * per_beyond

    # Between two knots q has a constant `rate` of change, over which each censoring has a span.
    j, steepness, means, direct, slope = np.zeros((5, *w.shape))
    exponent, before = -hazard * w, 1.0
    for low, high in pairwise(KNOTS):
        q = np.exp(high * exponent)
        rate = (q - before) * (1 / (high - low))
        mean = lost.at_risk_sum(rate) * per_survivor
        weight = (to_come.clip(low, high) - low) * v
        standing_in = lost.integrate(weight * per_survivor)
        surprise = rate - mean
        j += weight * surprise
        np.copyto(steepness, surprise, where=to_come > low)
        means += weight * mean
        direct -= rate * standing_in
        weight -= standing_in
        weight *= low * rate + q
        slope += weight
        before = q

    passed_on = j * per_beyond  # A patient followed beyond t_k also thins out v_k.
    direct += j + sets.present * (
        lost.integrate(means * per_survivor - passed_on) + lost.tied_sum(passed_on)
    )
    slope *= w
    tilt = -v * steepness / hazard  # how fast J_k rises with H(t_k)
    with_hazard = slope.sum(axis=-1) + np.vecdot(tilt, 1 - to_come)
    sums.value += j.sum(axis=-1)
    sums.scaled += running_sum(j)
    sums.reach += counted * (with_hazard[..., None] - running_sum(tilt))
    _own_arm(sums.direct)[:] += direct
    _own_arm(sums.slope)[:] += slope * hazard


def _own_arm(value: Array) -> Array:
    """A view of (trials, 2, 2, slots) that keeps, for each arm, only its own patients."""
    return np.einsum("taaj->taj", value)
