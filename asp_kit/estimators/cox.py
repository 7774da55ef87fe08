"""The stratified Cox model, fitted by Newton's method with step halving."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from asp_kit.estimators.risk_sets import RiskSets
from asp_kit.estimators.sums import Array, flatten, outer_total, total

MAX_ITERATIONS = 150
MAX_RISE = 5.0
"""The most that one step may add to a patient's log hazard."""
PRECISION = 1e-7
"""The length of a Newton step, in standard errors, that counts as no step."""
ALIASED = 1e-9
"""The share of a covariate's information below which it adds nothing to the earlier ones."""


@dataclass(frozen=True)
class Likelihood:
    """The partial likelihood at one value of b: w = exp(b'Z), and the risk-set sums it gives."""

    sets: RiskSets
    efron: bool
    w: Array
    jump: Array
    """1/R0 at an event and 0 elsewhere: the steps of the baseline cumulative hazard."""
    mean: Array
    """E = R1/R0 at an event, the weighted mean covariate of those at risk, and 0 elsewhere."""

    @classmethod
    def at(cls, sets: RiskSets, b: Array, efron: bool) -> Likelihood:
        """Evaluate at the (trials, covariates) coefficients `b`."""
        w = np.einsum("tpsj,tp->tsj", sets.z, b)
        np.exp(w, out=w)
        w *= sets.present
        r0 = sets.at_risk_sum(w, efron)
        jump = np.divide(sets.event, r0, out=r0)
        mean = sets.at_risk_sum(w[:, None] * sets.z, efron)
        mean *= jump[:, None]
        return cls(sets, efron, w, jump, mean)

    @property
    def log(self) -> Array:
        """The log partial likelihood: the sum over events of log(w/R0)."""
        return np.log(np.where(self.sets.event, self.w * self.jump, 1)).sum(axis=(1, 2))

    def derivatives(self, weight: Array | None = None) -> tuple[Array, Array]:
        """The score U and the information I, with each event's term times `weight` if given.

        U = sum over events of Z - E, and I = sum_j w_j H(x_j) Z_j Z_j' - sum over events of EE'.
        """
        event, jump, mean = self.sets.event, self.jump, self.mean
        if weight is not None:
            event, jump, mean = event * weight, jump * weight, mean * weight[:, None]
        z = self.sets.z
        expected = self.sets.integrate(jump, self.efron)
        expected *= self.w
        information = outer_total(z * expected[:, None], z) - outer_total(mean, self.mean)
        return total(z, event - expected), information


@dataclass(frozen=True)
class CoxFit:
    """A fitted model. Coefficients are those of the standardised covariates `sets.z`."""

    likelihood: Likelihood
    b: Array
    covariance: Array
    """The inverse information, with zeros for an aliased covariate."""
    aliased: Array
    """Covariates left out, being constant or a combination of earlier ones in the risk sets."""
    diverging: Array
    """Coefficients whose maximum is infinite. They stop where the fit has reached its limit."""
    converged: Array

    @property
    def sets(self) -> RiskSets:
        """The patients that the model was fitted to."""
        return self.likelihood.sets

    @property
    def coefficients(self) -> Array:
        """Log hazard ratios per unit of each covariate as it was given."""
        return self.b / self.sets.scale

    @property
    def standard_errors(self) -> Array:
        """The standard errors of `coefficients`."""
        return np.sqrt(np.abs(np.diagonal(self.covariance, 0, 1, 2))) / self.sets.scale

    @cached_property
    def events(self) -> Array:
        """The number of events in each trial's fit."""
        return self.sets.event.sum(axis=(1, 2))

    @property
    def rank(self) -> Array:
        """The number of coefficients estimated in each trial."""
        return (~self.aliased).sum(axis=1)

    @cached_property
    def breslow(self) -> Likelihood:
        """The risk-set sums behind the baseline hazard, which is Breslow's under either rule."""
        if self.likelihood.efron and self.sets.ties is not None:
            return Likelihood.at(self.sets, self.b, efron=False)
        return self.likelihood

    @cached_property
    def score_residuals(self) -> Array:
        """U_j, the integral of (Z_j - E) dM_j: each patient's share of the score."""
        sets, fit = self.sets, self.breslow
        hazard = sets.integrate(fit.jump)[:, None]
        expected = sets.z * hazard - sets.integrate(fit.mean * fit.jump[:, None])
        return sets.event[:, None] * sets.z - fit.mean - fit.w[:, None] * expected


@np.errstate(all="ignore")  # A step that overflows gives no likelihood, and is halved.
def fit_cox(
    sets: RiskSets, efron: bool = False, start: CoxFit | None = None, precision: float = PRECISION
) -> CoxFit:
    """Maximise each trial's partial likelihood, starting from an earlier fit if one is given."""
    b = np.zeros_like(sets.scale)
    if start is not None:
        usable = start.converged & ~start.diverging.any(axis=1)
        b[usable] = (start.coefficients * sets.scale)[usable]
    events = sets.event.sum(axis=(1, 2))
    length = np.full(len(b), np.inf)
    done, slow = np.zeros((2, len(b)), dtype=bool)
    step, aliased = np.zeros_like(b), None

    for _ in range(MAX_ITERATIONS):
        likelihood = Likelihood.at(sets, b + step, efron)
        score, information = likelihood.derivatives()
        if aliased is None:
            mean = flatten(likelihood.mean)
            gross = np.diagonal(information, 0, 1, 2) + np.vecdot(mean, mean)
            aliased = invert(information, floor=ALIASED * gross)[1]
            if b[aliased].any():  # The earlier fit used a covariate that this one cannot.
                return fit_cox(sets, efron, None, precision)
        covariance, _ = invert(information, skip=aliased)
        newton = np.einsum("tpq,tq->tp", covariance, score)
        previous, decrement = length, np.einsum("tp,tp->t", score, newton)

        # A step is good if the next one is much shorter, or failing that if the likelihood rose.
        accepted = done | (np.abs(decrement) < previous / 2)
        if not accepted[step.any(axis=1)].all():
            before = Likelihood.at(sets, b, efron).log
            accepted |= (likelihood.log >= before - 1e-11 * np.abs(before)) & np.isfinite(decrement)
        b = np.where(accepted[:, None], b + step, b)
        length = np.where(accepted, decrement, length)
        # Towards a finite maximum the steps collapse. Towards an infinite one they shrink slowly.
        slow = np.where(done, slow, decrement > previous / 10)
        done |= accepted & ((decrement < precision**2) | (slow & (decrement < 1e-11 * events)))
        step = np.where(accepted[:, None], newton, step / 2)
        step[done] = 0
        if not step.any():
            break
        step = _restrain(sets, step)

    assert aliased is not None
    variance = np.diagonal(covariance, 0, 1, 2)
    diverging = (done & slow)[:, None] & (np.abs(newton) > 1e-4)
    if diverging.any():
        done &= ~_separates(sets, newton * diverging)
        # In the limit, another coefficient may be left with no information at all.
        diverging |= slow[:, None] & (np.abs(variance) > 1e6)
    done &= ((variance > 0) | aliased | diverging).all(axis=1)
    return CoxFit(likelihood, b, covariance, aliased, diverging, done)


def invert(
    matrix: Array, skip: Array | None = None, floor: Array | None = None
) -> tuple[Array, Array]:
    """Invert (trials, p, p) matrices by sweeping, and say which columns were left out.

    A column is left out, as zeros, if `skip` marks it or if its pivot is at most `floor`. Both
    are (trials, p).
    """
    swept = matrix.copy()
    skip = np.zeros(matrix.shape[:2], dtype=bool) if skip is None else skip.copy()
    for k in range(matrix.shape[1]):
        pivot = swept[:, k, k]
        if floor is not None:
            skip[:, k] |= ~(pivot > floor[:, k])
        reciprocal = 1 / np.where(skip[:, k], np.inf, pivot)
        row = swept[:, k] * reciprocal[:, None]
        swept -= swept[:, :, k, None] * row[:, None]
        swept[:, k], swept[:, :, k], swept[:, k, k] = row, row, -reciprocal
    return -swept, skip


def _restrain(sets: RiskSets, step: Array) -> Array:
    """Shorten steps that would raise some patient's hazard too far at once.

    A rare level whose patient fails early can leap to a coefficient of hundreds. The likelihood
    rises, so halving would allow it, but the information there is all rounding error.
    """
    largest_z = np.sqrt(sets.time[0].size)  # as z is standardised
    if largest_z * np.abs(step).sum(axis=1).max() <= MAX_RISE:
        return step
    rise = np.einsum("tpsj,tp->tsj", sets.z, step).max(axis=(1, 2))
    return step * (MAX_RISE / np.maximum(rise, MAX_RISE))[:, None]


def _separates(sets: RiskSets, direction: Array) -> Array:
    """Whether the coefficients diverge by ranking the events, not by singling out a few patients.

    A level without events leaves the other patients' fit intact, so the limit is a sound answer.
    A covariate that predicts the order of most events claims a certainty that nobody should trust.
    """
    separates = np.zeros(len(direction), dtype=bool)
    for trial in np.flatnonzero(direction.any(axis=1) & sets.event.any(axis=(1, 2))):
        risk = np.einsum("psj,p->sj", sets.z[trial], direction[trial])
        groups = [risk[s][event > 0] for s, event in enumerate(sets.event[trial]) if event.any()]
        ranked = np.concatenate([np.abs(group - np.median(group)) > 1e-3 for group in groups])
        separates[trial] = ranked.mean() >= 0.5
    return separates
