"""Covariate-adjusted survival and restricted mean survival time (RMST), with their variances.

Patient j's predicted survival under arm a is S_aj = exp(-H_a w_j). The estimate averages it, or
its integral, over the patients of both arms. It is uncertain because the jumps of H_a are, and
because b is; a `Prediction` holds how it responds to each, and one variance formula serves both.
"""

from dataclasses import dataclass

import numpy as np

from asp_kit.estimators.cox import CoxFit
from asp_kit.estimators.estimate import Estimate
from asp_kit.estimators.interpolation import chebyshev_terms
from asp_kit.estimators.risk_sets import Array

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
    w, share = _everyone(fit)
    counted = fit.sets.time <= horizon
    hazard = (fit.breslow.jump * counted).sum(axis=-1, keepdims=True)
    survival = np.exp(-hazard * w)
    weighted = survival * w
    return Prediction(survival, hazard * weighted, counted * (weighted @ share))


def predict_rmst(fit: CoxFit, horizon: float) -> Prediction:
    """Predict the area under the survival curve up to the horizon.

    S_aj is a smooth function of log H_a, so its values at a few dozen nodes give it at every event
    time, and no patients-by-events matrix is needed.
    """
    sets = fit.sets
    w, share = _everyone(fit)
    hazard = sets.integrate(fit.breslow.jump * (sets.time <= horizon))
    width = sets.widths(horizon) * (hazard > 0)
    before_any_event = horizon - width.sum(axis=-1, keepdims=True)

    area, slope, c = before_any_event * np.ones_like(w), np.zeros_like(w), np.zeros_like(hazard)
    for node, basis in chebyshev_terms(hazard):
        survival = np.exp(-node * w)
        weighted = survival * w
        area = area + survival * (basis * width).sum(axis=-1, keepdims=True)
        slope = slope + weighted * (basis * width * hazard).sum(axis=-1, keepdims=True)
        c += basis * (weighted @ share)
    return Prediction(area, slope, np.cumsum(c * width, axis=-1))


def adjusted(fit: CoxFit, horizon: float, estimand: str, variance: str) -> Estimate:
    """Compare the arms' averaged predictions. For survival the `model` variance is

        c_0^2 G_0 + c_1^2 G_1 + (D_1 - D_0)' I^-1 (D_1 - D_0),

    with G_a the sum of 1/R0^2 over arm a's events, and D_a = c_a Q_a - H_a e_a the derivative of
    S_a in b.
    """
    predict = predict_rmst if estimand == "rmst" else predict_survival
    prediction = predict(fit, horizon)
    sets, (_, share) = fit.sets, _everyone(fit)
    trials, p, _, slots = sets.z.shape
    n = sets.present.sum(axis=(1, 2))

    arms = prediction.value @ share
    centred = (prediction.value - arms) * share.swapaxes(1, 2)  # (S_aj - S_a) / n
    pull = prediction.reach * fit.breslow.jump  # c_a / R0 at each event
    baseline = np.einsum("taj,taj->ta", pull, pull)
    d = np.einsum("tpaj,taj->tap", fit.breslow.mean, pull)
    d -= prediction.slope @ sets.z.reshape(trials, p, 2 * slots).swapaxes(1, 2) / n[:, None, None]

    sampling = np.einsum("taj,taj->ta", centred, centred) * (n / (n - 1))[:, None]
    arm_variance = baseline + np.einsum("tap,tpq,taq->ta", d, fit.covariance, d) + sampling
    gradient = SIGN @ d
    leverage = np.einsum("tpq,tq->tp", fit.covariance, gradient)
    result = baseline.sum(axis=1) + np.einsum("tp,tp->t", gradient, leverage)

    if variance == "population":
        result += np.sum((SIGN @ centred) ** 2, axis=-1) * n / (n - 1)
    elif variance == "corrected":
        martingale = pull - fit.breslow.w * sets.integrate(pull * fit.breslow.jump)
        influence = (
            -SIGN[:, None] * martingale
            + np.einsum("tpaj,tp->taj", fit.score_residuals, leverage)
            + (SIGN @ centred).reshape(pull.shape)
        )
        sandwich = np.einsum("taj,taj->t", influence, influence)
        result = np.maximum(result, sandwich) * fit.events / (fit.events - fit.rank - 2)
    return Estimate(arms[..., 0] @ SIGN, result, arms[..., 0], arm_variance, fit)


def _everyone(fit: CoxFit) -> tuple[Array, Array]:
    """The w of both arms' patients, (trials, 1, n), and their shares 1/n, (trials, n, 1)."""
    present = fit.sets.present.reshape(len(fit.b), -1, 1)
    return fit.breslow.w.reshape(len(fit.b), 1, -1), present / present.sum(axis=1, keepdims=True)
