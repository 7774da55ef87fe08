"""The usual tests, for comparison: Kaplan-Meier, the Cox Wald test and log-rank."""

import numpy as np

from asp_kit.estimators.adjusted import SIGN
from asp_kit.estimators.cox import CoxFit
from asp_kit.estimators.estimate import Estimate
from asp_kit.estimators.risk_sets import RiskSets
from asp_kit.estimators.sums import Array, running_sum


def product_limit(sets: RiskSets) -> tuple[Array, Array]:
    """The Kaplan-Meier curve just after each slot's time, and Greenwood's term d/(r(r - d)).

    Tied events are taken one at a time, which multiplies and adds up to the same totals.
    """
    at_risk = np.maximum(running_sum(sets.present), 1)
    survival = np.cumprod((1 - sets.event / at_risk)[..., ::-1], axis=-1)[..., ::-1]
    # Where the last patient has the event the curve is 0, and the term has nothing to multiply.
    return survival, sets.event / (at_risk * np.maximum(at_risk - 1, 1))


def survival_curve(time: Array, event: Array) -> tuple[Array, Array]:
    """One group's times in order, and its Kaplan-Meier curve: 1 at first, and then after each.

    >>> survival_curve(np.array([3.0, 1.0, 2.0, 4.0]), np.array([1, 1, 0, 0]) > 0)[1].tolist()
    [1.0, 0.75, 0.75, 0.375, 0.375]
    """
    everyone, no_covariates = np.ones((1, len(time)), bool), np.empty((1, 0, len(time)))
    sets = RiskSets.sort(everyone, np.array([time], float), event[None], everyone, no_covariates)
    present = sets.present[0, 0] > 0
    return sets.time[0, 0, present][::-1], np.append(1, product_limit(sets)[0][0, 0, present][::-1])


def kaplan_meier(sets: RiskSets, horizon: float, estimand: str) -> Estimate:
    """Compare the arms' Kaplan-Meier curves at the horizon, or their areas up to it."""
    survival, greenwood = product_limit(sets.until(horizon))
    arms, reach = read_off(sets, survival, horizon, estimand)
    arm_variance = np.sum(reach**2 * greenwood, axis=-1)
    return Estimate(arms @ SIGN, arm_variance.sum(axis=1), arms, arm_variance)


def read_off(sets: RiskSets, survival: Array, horizon: float, estimand: str) -> tuple[Array, Array]:
    """From curves that stop at the horizon: each arm's value, and how much of it an event scales.

    An event scales the whole of survival at the horizon, but only the area that comes after it.
    """
    if estimand == "rmst":
        reach = running_sum(survival * sets.widths(horizon))
        return reach[..., -1] + np.minimum(sets.time[..., -1], horizon), reach
    return survival[..., 0], survival[..., :1]


def product_limit_influence(sets: RiskSets, reach: Array) -> Array:
    """Each patient's influence through their arm's curve, where an event scales `reach`."""
    at_risk = np.maximum(running_sum(sets.present), 1)
    pull = reach * sets.event / np.maximum(at_risk - 1, 1)
    return sets.present * running_sum(pull / at_risk, from_end=True) - pull


def cox_wald(fit: CoxFit) -> Estimate:
    """Minus the log hazard ratio, from a fit whose first covariate is the arm."""
    return Estimate(-fit.coefficients[:, 0], fit.standard_errors[:, 0] ** 2, fit=fit)


def log_rank(sets: RiskSets) -> Estimate:
    """The treatment arm's (E - O)/V, from one stratum whose first covariate is the arm."""
    treated = (sets.z[:, 0] > 0) * sets.present  # centring leaves the treatment arm positive
    at_risk = sets.at_risk_sum(sets.present)
    share = sets.at_risk_sum(treated) / at_risk
    tied = 1 if sets.ties is None else sets.ties[1] - sets.ties[0] + 1
    hypergeometric = share * (1 - share) * (at_risk - tied) / np.maximum(at_risk - 1, 1)
    v = np.sum(sets.event * hypergeometric, axis=(1, 2))
    return Estimate(np.sum(sets.event * (share - treated), axis=(1, 2)) / v, 1 / v)
