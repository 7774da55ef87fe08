"""Cumulative incidence: the share who have had the event by the horizon, when other events compete.

The adjusted estimate has one Cox model for the event and one for all that compete. At the k-th
event time in an arm, patient j's hazards jump by u = h_1k w_1j and v = h_2k w_2j, and

    F_j = sum over k of exp(-(sum of u + v before k)) (1 - exp(-u - v)) u / (u + v).

It is averaged over both arms. Its variance has the paper's form for each cause: a term for the
jumps of the baseline hazard, and D' I^-1 D for the coefficients.
"""

from dataclasses import dataclass

import numpy as np

from asp_kit.errors import InputError
from asp_kit.estimators.adjusted import SIGN
from asp_kit.estimators.comparators import product_limit, product_limit_influence
from asp_kit.estimators.cox import CoxFit
from asp_kit.estimators.estimate import Estimate
from asp_kit.estimators.risk_sets import RiskSets
from asp_kit.estimators.sums import Array, running_sum

MAX_PATIENTS = 20_000
"""The work grows as patients times events."""
_AT_ONCE = 200_000
"""Patients times events, which bounds the memory."""


def aalen_johansen(sets: RiskSets, wanted: Array, horizon: float) -> Estimate:
    """The unadjusted estimate, from `sets` of events of any kind, of which some are `wanted`."""
    sets = sets.until(horizon)
    survival = product_limit(sets)[0]
    before = np.concatenate([survival[..., 1:], np.ones_like(survival[..., :1])], axis=-1)
    at_risk = np.maximum(running_sum(sets.present), 1)
    step = wanted * sets.event * before / at_risk
    influence = step - sets.present * running_sum(step / at_risk, from_end=True)
    influence += product_limit_influence(sets, running_sum(step) - step)
    arms, variance = step.sum(axis=-1), np.vecdot(influence, influence)
    return Estimate(
        arms @ SIGN, variance.sum(axis=1), arms, variance, None, SIGN[:, None] * influence
    )


def augmented_incidence(sets: RiskSets, plain: Estimate) -> tuple[Estimate, Array]:
    """Aalen-Johansen's estimate, less what the covariates' chance imbalance adds; and their number.

    In each arm, the patients' influences are regressed on the covariates. The correction is the
    slope times the gap between that arm's mean covariates and everyone's. Randomisation gives that
    gap a mean of zero, so no model has to be right.
    """
    assert plain.arms is not None and plain.influence is not None
    own = SIGN[:, None] * plain.influence
    sizes = np.maximum(sets.present.sum(axis=-1), 1)
    gap = sets.z.sum(axis=-1).swapaxes(1, 2) / sizes[..., None]  # z is centred over both arms
    within = (sets.z.swapaxes(1, 2) - gap[..., None]) * sets.present[:, :, None]
    squares = within @ within.swapaxes(-1, -2)
    products = np.vecdot(within, own[:, :, None]) * sizes[..., None]
    slope = np.vecdot(np.linalg.pinv(squares, 1e-9, hermitian=True), products[:, :, None])
    arms = (plain.arms - np.vecdot(slope, gap)).clip(0, 1)

    # (trials, the arm whose value it is, the patient's arm, slots)
    influence = np.einsum("tap,tpbj->tabj", slope, sets.z) / sizes.sum(axis=1)[:, None, None, None]
    residual = own - np.einsum("tap,tapj->taj", slope, within) / sizes[..., None]
    np.einsum("taaj->taj", influence)[:] += residual
    difference = influence[:, 1] - influence[:, 0]
    variance, arm_variance = (difference**2).sum(axis=(1, 2)), (influence**2).sum(axis=(2, 3))
    terms = (
        np.linalg.matrix_rank(squares.sum(axis=1), hermitian=True, rtol=1e-9)
        if gap.size
        else np.zeros(len(arms), int)
    )
    return Estimate(arms @ SIGN, variance, arms, arm_variance, None, difference), terms


def adjusted_incidence(fit: CoxFit, rival: CoxFit, horizon: float, variance: str) -> Estimate:
    """Compare the arms' averaged predictions, given the fits for the event and for its rivals."""
    if fit.sets.present.sum(axis=(1, 2)).max() > MAX_PATIENTS:
        raise InputError(
            f"Adjusted incidence is limited to {MAX_PATIENTS:,} patients. For a larger trial use "
            'method "kaplan-meier", which gives the Aalen-Johansen estimate.'
        )
    assert fit.sets.order is not None and rival.sets.order is not None
    usable = _usable(rival)
    trials = len(usable)
    arms, arm_variance, total = np.zeros((trials, 2)), np.zeros((trials, 2)), np.zeros(trials)
    for t in range(trials):
        causes = _Cause.of(fit, t, True), _Cause.of(rival, t, bool(usable[t]))
        control, treatment = (_arm(causes, a, horizon) for a in (0, 1))
        n = len(control.risk)
        for a, arm in enumerate((control, treatment)):
            arms[t, a] = arm.risk.mean() if n else np.nan
            arm_variance[t, a] = (
                arm.baseline + _through_b(causes, arm.gradient) + _sampling(arm.risk)
            )
        total[t] = control.baseline + treatment.baseline
        total[t] += _through_b(causes, treatment.gradient - control.gradient)
        total[t] += _sampling(treatment.risk - control.risk) * (variance == "population")
    return Estimate(arms @ SIGN, total, arms, arm_variance, fit)


def incidence_influence(fit: CoxFit, rival: CoxFit, horizon: float, patients: int) -> Array:
    """(trials, patients): each one's influence on the adjusted difference, through both models."""
    assert fit.sets.order is not None
    enrolled = fit.sets.order.restore(fit.sets.present, patients) > 0
    found, usable = np.zeros(enrolled.shape), _usable(rival)
    for t in np.flatnonzero(enrolled.any(axis=1)).tolist():
        causes = _Cause.of(fit, t, True), _Cause.of(rival, t, bool(usable[t]))
        for a, sign in enumerate(SIGN):
            arm = _arm(causes, a, horizon)
            values = (arm.risk - arm.risk.mean()) / len(arm.risk)
            for c, (cause, model) in enumerate(zip(causes, (fit, rival), strict=True)):
                residuals = model.score_residuals[t][:, cause.slot[0], cause.slot[1]]
                values += arm.gradient[c] @ cause.covariance @ residuals
                passed = np.searchsorted(arm.times, cause.time, "right")
                at_event = np.append(0, arm.pull[c])[passed] * (
                    cause.event & (cause.time <= horizon)
                )
                expected = np.append(0, np.cumsum(arm.pull[c] * arm.jumps[c]))[passed] * cause.w
                values += (cause.arm == a) * (at_event - expected)
            found[t, enrolled[t]] += sign * values
    return found


def _usable(rival: CoxFit) -> Array:
    """With too few competing events for their model, they keep a hazard without covariates."""
    return rival.converged & (rival.events >= 2 * rival.rank)


@dataclass(frozen=True)
class _Cause:
    """One trial's model of one cause, with the patients in their own order."""

    arm: Array
    time: Array
    event: Array
    z: Array
    w: Array
    covariance: Array
    slot: tuple[Array, Array]

    @classmethod
    def of(cls, fit: CoxFit, t: int, adjust: bool) -> "_Cause":
        sets = fit.sets
        assert sets.order is not None
        arm, slot = np.nonzero(sets.present[t])
        order = np.argsort(sets.order.index[t, arm, slot])
        at = arm[order], slot[order]
        w = fit.breslow.w[t][at] if adjust else np.ones(len(order))
        covariance = fit.covariance[t] if adjust else np.zeros_like(fit.covariance[t])
        z = sets.z[t][:, at[0], at[1]].T
        return cls(at[0], sets.time[t][at], sets.event[t][at] > 0, z, w, covariance, at)

    def jumps(self, a: int, times: Array) -> tuple[Array, Array, Array]:
        """At each of `times` in arm a: the events, R0, and the mean covariates at risk."""
        own = np.flatnonzero(self.arm == a)
        own = own[np.argsort(-self.time[own])]
        last = np.searchsorted(-self.time[own], -times, "right") - 1
        r0 = np.cumsum(self.w[own])[last]
        r1 = np.cumsum(self.w[own, None] * self.z[own], axis=0)[last]
        seen = np.sort(self.time[own][self.event[own]])
        events = np.searchsorted(seen, times, "right") - np.searchsorted(seen, times, "left")
        return events, r0, r1 / r0[:, None]


@dataclass(frozen=True)
class _Arm:
    risk: Array
    """F_j of every patient under this arm."""
    baseline: float
    gradient: Array
    """(2, p): D for each cause."""
    times: Array
    jumps: Array
    """(2, times): of each cause's baseline hazard."""
    pull: Array
    """(2, times): how much one event of each cause raises the mean of `risk`."""


def _arm(causes: tuple[_Cause, _Cause], a: int, horizon: float) -> _Arm:
    first, n = causes[0], len(causes[0].w)
    happened = (first.arm == a) & (first.event | causes[1].event) & (first.time <= horizon)
    times = np.unique(first.time[happened])
    events, r0, means = map(
        np.array, zip(*(cause.jumps(a, times) for cause in causes), strict=True)
    )
    h, w = events / r0, np.array([cause.w for cause in causes])

    risk, reach, slope = np.zeros(n), np.zeros_like(h), np.zeros_like(w)
    for start in range(0, n, size := max(_AT_ONCE // max(len(times), 1), 1)):
        rows = slice(start, start + size)
        u, v = w[:, rows, None] * h[:, None]
        both = np.maximum(u + v, 1e-300)
        free, share = np.exp(both - np.cumsum(both, axis=1)), -np.expm1(-both) / both
        step = free * u * share
        risk[rows] = step.sum(axis=1)
        # A jump of either cause thins all that comes later, and takes from the share at its time.
        by_v = free * u * (np.exp(-both) - share) / both - (
            risk[rows, None] - np.cumsum(step, axis=1)
        )
        for c, by_jump in enumerate((by_v + free * share, by_v)):
            reach[c] += w[c, rows] @ by_jump / n
            slope[c, rows] = w[c, rows] * (by_jump @ h[c]) / n
    gradient = [slope[c] @ causes[c].z - (reach[c] * h[c]) @ means[c] for c in (0, 1)]
    return _Arm(
        risk, float(np.sum(reach**2 * events / r0**2)), np.array(gradient), times, h, reach / r0
    )


def _through_b(causes: tuple[_Cause, _Cause], gradient: Array) -> float:
    return float(sum(d @ cause.covariance @ d for cause, d in zip(causes, gradient, strict=True)))


def _sampling(values: Array) -> float:
    return float(values.var(ddof=1) / len(values)) if len(values) > 1 else np.nan
