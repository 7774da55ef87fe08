"""The stratified Cox model, fitted by Newton's method."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from asp_kit.estimators.likelihood import Likelihood
from asp_kit.estimators.risk_sets import RiskSets
from asp_kit.estimators.safeguards import Search, aliased_covariates, judge_limit
from asp_kit.estimators.sums import Array, invert

MAX_ITERATIONS = 150
PRECISION = 1e-7
"""The length of a Newton step, in standard errors, that counts as no step."""


@dataclass(frozen=True)
class CoxFit:
    """A fitted model for each trial of a batch. The trials are along each array's first axis.

    Attributes:
        likelihood: The partial likelihood at the fit, with its risk sets.
        b: The coefficients of the standardised covariates `sets.z`.
        covariance: The inverse information, with zeros for an aliased covariate.
        aliased: The covariates left out, being constant or a combination of earlier ones in the
            risk sets.
        diverging: The coefficients whose maximum is infinite. They stop where the fit has reached
            its limit.
        converged: Whether the fit converged.
    """

    likelihood: Likelihood
    b: Array
    covariance: Array
    aliased: Array
    diverging: Array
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

    @property
    def events(self) -> Array:
        """The number of events in each trial's fit."""
        return self.sets.events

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

    @property
    def score_residuals(self) -> Array:
        """Each patient's share of the score."""
        return self.breslow.score_residuals


@np.errstate(all="ignore")  # A step that overflows gives no likelihood, and is halved.
def fit_cox(
    sets: RiskSets, efron: bool = False, start: CoxFit | None = None, precision: float = PRECISION
) -> CoxFit:
    """Maximise each trial's partial likelihood by Newton's steps, b + I^-1 U.

    Starting from the fit at an earlier look saves a step or two.
    """
    b = np.zeros_like(sets.scale) if start is None else _carried_over(start, sets)
    likelihood = Likelihood.at(sets, b, efron)
    aliased = aliased_covariates(likelihood)
    if b[aliased].any():  # The earlier fit used a covariate that this one cannot.
        return fit_cox(sets, efron, None, precision)

    search = Search(b, precision)
    for _ in range(MAX_ITERATIONS):
        score, information = likelihood.score_and_information
        covariance, _ = invert(information, skip=aliased)
        newton = np.einsum("tpq,tq->tp", covariance, score)
        if (proposal := search.next_point(likelihood, newton)) is None:
            break
        likelihood = Likelihood.at(sets, proposal, efron)

    diverging, converged = judge_limit(sets, search, newton, covariance, aliased)
    return CoxFit(likelihood, search.b, covariance, aliased, diverging, converged)


def _carried_over(start: CoxFit, sets: RiskSets) -> Array:
    """An earlier fit's coefficients on the scale of `sets`, or 0 where that fit was not sound."""
    sound = start.converged & ~start.diverging.any(axis=1)
    return np.where(sound[:, None], start.coefficients * sets.scale, 0.0)
