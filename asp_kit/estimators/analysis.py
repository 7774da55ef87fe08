"""Choose an estimator, run it, and say which trials it cannot analyse.

This is also the one place that knows which way is a benefit, and where the margin puts the null.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any, TypeVar, get_args

import numpy as np

from asp_kit.checks import require_number, require_whole
from asp_kit.errors import InputError
from asp_kit.estimators.augmented import arcsine_factor, margin_factor
from asp_kit.estimators.cox import PRECISION, CoxFit, fit_cox
from asp_kit.estimators.estimands import ESTIMANDS, Estimand, Words
from asp_kit.estimators.estimate import Estimate, Problem
from asp_kit.estimators.estimator import Estimator, Inputs
from asp_kit.estimators.methods import METHODS, Method
from asp_kit.estimators.patients import Patients
from asp_kit.estimators.risk_sets import RiskSets
from asp_kit.estimators.score import guarded, score_factor, spread
from asp_kit.estimators.sums import Array
from asp_kit.options import VARIANCES, EventKind, FollowUpRule, TiesRule

Number = TypeVar("Number", float, Array)

CHOICES: dict[str, Collection[str]] = {
    "method": METHODS,
    "estimand": ESTIMANDS,
    "variance": VARIANCES,
    "ties": get_args(TiesRule),
    "follow_up": get_args(FollowUpRule),
    "event_is": get_args(EventKind),
}
"""The options of `asp_kit.compare`. The first choice of each is its default."""


def mismatch(
    method: str, estimand: str, variance: str, margin: float, *, alone: bool = False
) -> str | None:
    """Why these options cannot be had together; None if they can.

    A simulation may set a test of hazards beside an estimand that it does not estimate. A test that
    stands `alone` may not, unless the estimand was left at its default.
    """
    spec, at_horizon = ESTIMANDS[estimand], METHODS[method].at_horizon
    must_estimate = at_horizon or spec.competing or (alone and estimand != Analysis.estimand)
    if must_estimate and method not in spec.estimators:
        able = [
            f'"{name}" ({one.title})' if one.title else f'"{name}"'
            for name, one in spec.estimators.items()
        ]
        return (
            f'estimand "{estimand}" needs method {" or ".join(able)}; '
            f'"{method}" does not estimate it.'
        )
    if at_horizon and variance not in (allowed := spec.estimators[method].variances):
        choices = " or ".join(f'"{name}"' for name in allowed)
        return f'estimand "{estimand}" has no "{variance}" variance. Use {choices}.'
    if margin and not at_horizon:
        return (
            f'A margin is a difference at the horizon, which method "{method}" does not estimate.'
        )
    return None


@dataclass(frozen=True)
class Analysis:
    """How the arms are compared. `asp_kit.compare` explains the options in full.

    Attributes:
        horizon: The time since entry at which the arms are compared.
        method: The name of the estimator.
        estimand: Whether "survival", "rmst" or "incidence" is compared.
        variance: The name of the variance.
        ties: Whether the Cox fit treats ties by the "breslow" or the "efron" rule.
        follow_up: Whether "all" follow-up enters the fit, or only that up to the "horizon".
        event_is: Whether the event is "bad" or "good".
        margin: The non-inferiority margin, or 0 if there is none.
        min_followed: An arm with this many followed to a known outcome has an estimate, even if
            none survived.
    """

    horizon: float
    method: str = "adjusted"
    estimand: str = "survival"
    variance: str = "model"
    ties: str = "breslow"
    follow_up: str = "all"
    event_is: str = "bad"
    margin: float = 0.0
    min_followed: int | None = None

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if getattr(self, name) not in tuple(choices):
                listed = ", ".join(map(repr, choices))
                raise InputError(f"{name} must be one of {listed}, not {getattr(self, name)!r}.")
        most = self.ceiling
        require_number(
            "margin", self.margin, lambda v: 0 <= v < most, f"at least 0 and below {most:g}"
        )
        if self.min_followed is not None:
            require_whole("min_followed", self.min_followed, 0)
        if why := mismatch(self.method, self.estimand, self.variance, self.margin):
            raise InputError(why)

    @property
    def method_spec(self) -> Method:
        """The method's row in its table."""
        return METHODS[self.method]

    @property
    def estimand_spec(self) -> Estimand:
        """The estimand's row in its table."""
        return ESTIMANDS[self.estimand]

    @property
    def estimator(self) -> Estimator:
        """The estimator that these two call for."""
        return self.method_spec.of_hazards or self.estimand_spec.estimators[self.method]

    @property
    def title(self) -> str:
        """The estimator's name, such as "Adjusted" or "Aalen-Johansen"."""
        return self.estimator.title or self.method.title()

    @property
    def words(self) -> Words:
        """What the estimand is called, for this kind of event."""
        return self.estimand_spec.words_if_good if self.good_event else self.estimand_spec.words

    @property
    def at_horizon(self) -> bool:
        """Whether the method compares the curves at a fixed time, and not the hazards."""
        return self.method_spec.at_horizon

    @property
    def ceiling(self) -> float:
        """The most that an arm's value can be."""
        return self.estimand_spec.ceiling(self.horizon)

    def with_method(self, method: str) -> Analysis:
        """The nearest analysis by another method. A test of hazards has no margin or incidence."""
        if method in METHODS and not METHODS[method].at_horizon:
            return replace(self, method=method, estimand=Analysis.estimand, margin=0.0)
        other = self.estimand_spec.estimators.get(method)
        if other and self.variance not in other.variances:
            return replace(self, method=method, variance=other.variances[0])
        return replace(self, method=method)

    # The direction of benefit, and the margin

    @property
    def good_event(self) -> bool:
        """Whether patients want the event, as they do recovery."""
        return self.event_is == "good"

    @property
    def counts_events(self) -> bool:
        """Whether an arm's value is the share who have had the event, or their time after it."""
        return self.estimand_spec.competing or self.good_event

    @property
    def lower_is_better(self) -> bool:
        """Whether the benefit is the control's value minus the treatment's."""
        return self.counts_events and not self.good_event

    def benefit(self, gain: Number) -> Number:
        """The benefit of treatment, from its gain in survival; and the gain, from the benefit."""
        return -gain if self.good_event else gain

    def log_hazard_ratio(self, benefit: Number) -> Number:
        """Treatment's over control's, from the benefit; and the benefit, from the log ratio."""
        return -self.benefit(benefit)

    @property
    def margin_in_survival(self) -> float:
        """How far treatment's survival, or RMST, lies below control's at the margin."""
        return self.benefit(self.margin)

    @property
    def null(self) -> float:
        """The benefit under the null hypothesis."""
        return -self.margin

    def from_null(self, benefit: Number) -> Number:
        """How far a benefit lies above the null. Boundaries measure an effect in this way."""
        return benefit - self.null

    def to_benefit(self, distance: Number) -> Number:
        """The inverse of `from_null`."""
        return distance + self.null

    def z(self, estimate: Number, se: Number) -> Number:
        """The test statistic. A positive one favours treatment."""
        return self.from_null(estimate) / se

    def estimate_at(self, z: Number, se: Number) -> Number:
        """The estimate that gives this test statistic."""
        return self.to_benefit(z * se)

    # A variance that depends on the value tested

    @property
    def variance_moves(self) -> bool:
        """Whether the variance is taken at the null. An interval must then invert the test."""
        if self.variance == "score":
            return self.at_horizon
        return self.estimator.evens_tails and self.margin > 0

    def tail_factor(self, arms: Array, sizes: Array, benefit: Array | float | None = None) -> Array:
        """The variance's factor for even tails, in a test of this `benefit`; by default the null.

        `arms` are the two values as this analysis gives them, and both arrays are (..., 2).
        """
        shares = self._shares(arms)
        difference = (self.null if benefit is None else benefit) / self.ceiling
        if self.variance_moves:
            factor = score_factor if self.variance == "score" else margin_factor
            return factor(shares, sizes, difference)
        if self.estimator.evens_tails:
            return arcsine_factor(shares, sizes)
        return np.ones(shares.shape[:-1])

    def spread(self, arms: Array, sizes: Array) -> float:
        """The standard deviation of Z that a design should allow for, at these true values."""
        if self.variance != "score" or not self.at_horizon:
            return 1.0
        return spread(self._shares(arms), sizes, self.null / self.ceiling)

    def _shares(self, arms: Array) -> Array:
        shares = (np.asarray(arms, float) / self.ceiling).clip(0, 1)
        return 1 - shares if self.lower_is_better else shares

    def se_at(self, benefit: Array | float, se: Array | float, arms: Array, sizes: Array) -> Array:
        """The standard error for testing another `benefit`, from the `se` for testing the null."""
        return se * np.sqrt(self.tail_factor(arms, sizes, benefit) / self.tail_factor(arms, sizes))

    def limit(self, z: float, estimate: float, se: float, arms: Any, sizes: Any) -> float:
        """The benefit that the test would find to lie `z` standard errors below the estimate."""
        if not (self.variance_moves and np.isfinite(z)):
            return estimate - z * se
        low, high = -self.ceiling, self.ceiling
        # Starting from the null keeps the limit on the side of it that the test has found.
        low, high = (self.null, high) if self.z(estimate, se) >= z else (low, self.null)
        arms, sizes = np.asarray(arms), np.asarray(sizes)
        for _ in range(7):
            tried = np.linspace(low, high, 65)
            both = (np.broadcast_to(pair, (65, 2)) for pair in (arms, sizes))
            below = estimate - tried >= z * self.se_at(tried, se, *both)
            k = int(np.clip(np.argmin(below) if not below.all() else 64, 1, 64))
            low, high = tried[k - 1], tried[k]
        return float(low + high) / 2

    # Running it

    @property
    def events_until(self) -> float:
        """The latest time at which an event can decide whether there is anything to compare."""
        return self.horizon if self.at_horizon or self.follow_up == "horizon" else np.inf

    @property
    def model(self) -> tuple[bool, str, float] | None:
        """Two analyses with an equal `model` fit the same Cox model. None if this one fits none."""
        until = self.horizon if self.follow_up == "horizon" else np.inf
        fitted = self.method_spec.covariates and self.estimator.has_model
        return (self.at_horizon, self.ties, until) if fitted else None

    @property
    def allows_for_size(self) -> bool:
        """Whether the variance has the factor d/(d - p - 2), for d events and p coefficients."""
        variances = self.method_spec.small_sample
        return self.estimator.allows_for_size and (variances is None or self.variance in variances)

    def retained_share(
        self, events: float, p: int, strata_terms: int = 0, n: float = np.inf
    ) -> float:
        """The share of the information that this factor leaves, with n patients."""
        if not self.allows_for_size:
            return 1.0
        s = min(strata_terms, p) if self.variance == "score" else 0
        return max(1 - (p - s + 2) / events, 0) * max(1 - s / n, 0)

    def events_and_terms(self, result: Estimate) -> tuple[Array, Array] | None:
        """The d and p of an estimate that uses the covariates."""
        return (
            result.events_and_terms
            if result.fit is None
            else (self.events(result.fit), result.fit.rank)
        )

    def events(self, fit: CoxFit) -> Array:
        """Its d: the events in the fit, or for the augmented estimate those by the horizon."""
        return (
            fit.sets.until(self.horizon).events
            if self.method_spec.counts_to_horizon
            else fit.events
        )

    @np.errstate(all="ignore")  # Trials that cannot be analysed are found from their NaN.
    def run(
        self,
        patients: Patients,
        start: CoxFit | None = None,
        precision: float = PRECISION,
        *,
        fit: CoxFit | None = None,
    ) -> tuple[Estimate, Array]:
        """Return the estimates, NaN where there is none, and each trial's `Problem`.

        `start`, the fit at an earlier look, and a coarser `precision` save time; see `fit_cox`.
        Give `fit` if the same `model` has already been fitted to these patients.
        """
        if not self.model:
            fit = None
        elif fit is None:
            fit = fit_cox(self.risk_sets(patients), self.ties == "efron", start, precision)
        result = self.estimate(patients, fit)
        problem = self._problem(patients, result)
        blank = np.where(problem == Problem.NONE, 0, np.nan)
        estimate, variance = result.estimate + blank, result.variance + blank
        return replace(result, estimate=estimate, variance=variance), problem

    def risk_sets(self, patients: Patients) -> RiskSets:
        """Within arms for a comparison at the horizon, and across them for one of hazards."""
        sets = patients.by_arm if self.at_horizon else patients.pooled
        return sets.until(self.horizon) if self.follow_up == "horizon" else sets

    def estimate(self, patients: Patients, fit: CoxFit | None, at: float | None = None) -> Estimate:
        """The benefit of treatment at the horizon, or for a curve `at` another time, unchecked."""
        result = self.estimator.estimate(self._inputs(patients, fit, at))
        if self.good_event:
            result = result.reversed()
            if result.arms is not None and not self.estimand_spec.competing:
                result = replace(result, arms=self.ceiling - result.arms)
        if self.variance == "score" and result.arms is not None and at is None:
            factor = self.tail_factor(result.arms, patients.sizes)
            scale = self.ceiling**2
            variance = guarded(result.variance / scale, self._shares(result.arms), patients.sizes)
            result = replace(result, variance=variance * scale * factor)
        return result

    @np.errstate(all="ignore")  # A trial that cannot be analysed gets NaN.
    def influence(self, patients: Patients, fit: CoxFit | None) -> Array:
        """(trials, patients): the estimate's derivative in each patient's case weight."""
        assert self.estimator.influence is not None
        return self.benefit(self.estimator.influence(self._inputs(patients, fit, None)))

    def _inputs(self, patients: Patients, fit: CoxFit | None, at: float | None) -> Inputs:
        return Inputs(
            patients=patients,
            sort=self.risk_sets,
            cox=fit,
            horizon=self.horizon,
            time=self.horizon if at is None else at,
            variance=self.variance,
            efron=self.ties == "efron",
            margin=self.margin_in_survival,
        )

    def _short(self, patients: Patients) -> Array:
        short = patients.short(self.horizon)
        if not self.min_followed or not short.any():
            return short
        return short & (patients.followed(self.horizon) < self.min_followed)

    def _problem(self, patients: Patients, result: Estimate) -> Array:
        """The first reason, if any, why each trial's result cannot be used."""
        found = {
            Problem.EMPTY_ARM: ~patients.any(patients.enrolled).all(axis=1),
            Problem.SHORT_FOLLOW_UP: self.at_horizon & self._short(patients).any(axis=1),
            Problem.NO_EVENTS: ~(patients.event & (patients.time <= self.events_until)).any(axis=1),
        }
        if counted := self.events_and_terms(result):
            events, terms = counted
            free = patients.strata_terms if self.variance == "score" else 0
            spare = max(3 - free, 0) if self.allows_for_size else 0
            found[Problem.TOO_FEW_EVENTS] = events < terms + spare
        if (fit := result.fit) is not None:
            found[Problem.NO_FIT] = ~fit.converged
            if not self.at_horizon:  # The arm is the first term.
                found[Problem.NO_FIT] |= fit.diverging[:, 0] | fit.aliased[:, 0]
        # At the limit of a diverging fit, a variance of 0 or infinity shows only as an absurd one.
        scale = self.ceiling if self.at_horizon else 1.0
        se = np.sqrt(result.variance) / scale
        found[Problem.NO_VARIANCE] = ~(np.isfinite(result.estimate) & (se > 1e-9) & (se < 100))
        return np.select(list(found.values()), list(found), Problem.NONE)
