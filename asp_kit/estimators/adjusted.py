"""Covariate-adjusted survival and restricted mean survival time (RMST), with their variances.

Patient j's predicted survival under arm a is S_aj = exp(-H_a w_j). The estimate averages it, or
its integral, over the patients of both arms. It is uncertain because the jumps of H_a are, and
because b is; a `Prediction` holds how it responds to each, and one variance formula serves both.
"""

from dataclasses import dataclass

import numpy as np

from asp_kit.estimators.cox import CoxFit
from asp_kit.estimators.estimate import Estimate
from asp_kit.estimators.interpolation import curve_sums
from asp_kit.estimators.sums import Array, flatten, running_sum, total

SIGN = np.array([-1.0, 1.0])
"""Treatment minus control."""


@dataclass(frozen=True)
class Prediction:
    """Each patient's outcome predicted under each arm. `value` and `slope` are (trials, 2, n)."""

    value: Array
    """S_aj at the horizon, or its integral up to there."""
    slope: Array
    """How fast `value` falls with log w_j: H_a S_aj w_j, or its integral."""
    reach: Array
    """(trials, 2, slots): how fast the mean falls with a jump of H_a at that slot's time.

    Before the horizon it is c_a for survival, and the integral of c_a from then on for RMST.
    """


def predict_survival(fit: CoxFit, horizon: float) -> Prediction:
    """Predict survival at the horizon."""
    w, _, n = _everyone(fit)
    counted = (fit.sets.time <= horizon).astype(float)
    hazard = np.vecdot(fit.breslow.jump, counted)[..., None]
    survival = -hazard * w
    np.exp(survival, out=survival)
    c = np.vecdot(survival, w) / n
    slope = survival * w
    slope *= hazard
    return Prediction(survival, slope, counted * c[..., None])


def predict_rmst(fit: CoxFit, horizon: float) -> Prediction:
    """Predict the area under the survival curve up to the horizon, as a sum over its steps."""
    sets = fit.sets
    w, _, n = _everyone(fit)
    hazard = sets.integrate(fit.breslow.jump * (sets.time <= horizon))
    width = sets.widths(horizon) * (hazard > 0)
    before_any_event = horizon - width.sum(axis=-1, keepdims=True)

    area, slope, total_slope = curve_sums(hazard, w, width)
    c = total_slope / np.where(hazard > 0, hazard * n[..., None], np.inf)
    return Prediction(before_any_event + area, slope, running_sum(c * width))


def adjusted(
    fit: CoxFit, horizon: float, estimand: str, variance: str, allowance: Array | None = None
) -> Estimate:
    """Compare the arms' averaged predictions. For survival the `model` variance is

        c_0^2 G_0 + c_1^2 G_1 + (D_1 - D_0)' I^-1 (D_1 - D_0),

    with G_a the sum of 1/R0^2 over arm a's events, and D_a = c_a Q_a - H_a e_a the derivative of
    S_a in b. An `allowance` takes the place of the `corrected` variance's d/(d - p - 2).
    """
    predict = predict_rmst if estimand == "rmst" else predict_survival
    prediction = predict(fit, horizon)
    _, present, n = _everyone(fit)
    arms = np.vecdot(prediction.value, present) / n

    pull = prediction.reach * fit.breslow.jump  # c_a / R0 at each event
    baseline = np.vecdot(pull, pull)  # c_a^2 G_a
    d = coefficient_gradient(fit, pull, prediction.slope, n[..., None])
    gradient = SIGN @ d
    leverage = np.einsum("tpq,tq->tp", fit.covariance, gradient)
    result = baseline.sum(axis=1) + np.vecdot(gradient, leverage)

    centred = prediction.value - arms[..., None]
    centred *= present
    sampling = np.vecdot(centred, centred) / (n * (n - 1))
    arm_variance = baseline + np.vecdot(d @ fit.covariance, d) + sampling

    influence = None
    if variance == "population":
        result += np.sum((SIGN @ centred) ** 2 / (n * (n - 1)), axis=-1)
    elif variance == "corrected":
        influence = (
            SIGN[:, None] * baseline_influence(fit, pull)
            + np.einsum("tpaj,tp->taj", fit.score_residuals, leverage)
            + (SIGN @ centred / n).reshape(pull.shape)
        )
        sandwich = total(influence, influence)
        result = np.maximum(result, sandwich)
        if allowance is None:
            result = result * fit.events / (fit.events - fit.rank - 2)
        else:
            result = result * allowance
    return Estimate(arms @ SIGN, result, arms, arm_variance, fit, influence)


def coefficient_gradient(fit: CoxFit, pull: Array, slope: Array, n: Array | float = 1) -> Array:
    """(trials, 2, p): D_a, the derivative of each arm's value in b.

    The value falls by `pull` for each of the arm's events, and by `slope` / n with each log w_j.
    """
    through_baseline = np.vecdot(fit.breslow.mean, pull[:, None]).swapaxes(1, 2)  # c_a Q_a
    return through_baseline - slope @ flatten(fit.sets.z).swapaxes(1, 2) / n  # H_a e_a


def baseline_influence(fit: CoxFit, pull: Array) -> Array:
    """Each patient's influence through their arm's baseline hazard: minus `pull` against dM_j."""
    return fit.breslow.w * fit.sets.integrate(pull * fit.breslow.jump) - pull


def _everyone(fit: CoxFit) -> tuple[Array, Array, Array]:
    """Both arms' patients in a row: w and `present`, (trials, 1, slots), and n, (trials, 1)."""
    present = flatten(fit.sets.present)[:, None]
    return flatten(fit.breslow.w)[:, None], present, present.sum(axis=-1)
