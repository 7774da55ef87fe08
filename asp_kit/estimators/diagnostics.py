"""Two signs that an estimate may be biased: heavy ties, and dropout that follows the covariates."""

import numpy as np
from scipy.special import chdtrc

from asp_kit.estimators.cox import fit_cox
from asp_kit.estimators.patients import Patients
from asp_kit.estimators.risk_sets import RiskSets
from asp_kit.estimators.sums import Array, running_sum

SPARE_LOSSES = 5
"""An arm's dropout is tested only with this many more losses than covariates."""


def excess_from_ties(patients: Patients, horizon: float, over_time: bool) -> Array:
    """(trials, 2): how much ties raise exp(-Nelson-Aalen), at the horizon or on average before it.

    That is its gap from Kaplan-Meier, less the small gap that it would have with no ties at all.
    """
    sets = (patients.by_arm if patients.competing is None else patients.of_any_event).until(horizon)
    at_risk = sets.at_risk_sum(sets.present), running_sum(sets.present)
    tied, apart = (
        np.exp(-running_sum(sets.event / np.maximum(r, 1), from_end=True)) for r in at_risk
    )
    if over_time:
        return np.vecdot(tied - apart, sets.widths(horizon)) / horizon
    return (tied - apart)[..., 0]


def dropout_p_value(patients: Patients, lost: Array) -> Array:
    """Wald's test that the covariates have no bearing on who is `lost`, by a Cox model an arm."""
    statistic, freedom = np.zeros((2, len(lost)))
    for own in (~patients.arm, patients.arm):
        fit = fit_cox(RiskSets.sort(own[None], patients.time, lost, patients.enrolled, patients.z))
        usable = fit.converged & (fit.events >= fit.rank + SPARE_LOSSES)
        for t in np.flatnonzero(usable):
            kept = ~fit.aliased[t] & ~fit.diverging[t]
            b = fit.b[t, kept]
            statistic[t] += b @ np.linalg.solve(fit.covariance[t][np.ix_(kept, kept)], b)
            freedom[t] += kept.sum()
    return np.where(freedom > 0, chdtrc(np.maximum(freedom, 1), statistic), np.nan)
