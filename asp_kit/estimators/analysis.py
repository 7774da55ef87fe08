"""Choose an estimator, run it, and say which trials it cannot analyse."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from asp_kit.checks import require_number
from asp_kit.errors import InputError
from asp_kit.estimators.adjusted import adjusted
from asp_kit.estimators.augmented import augmented
from asp_kit.estimators.comparators import cox_wald, kaplan_meier, log_rank
from asp_kit.estimators.cox import PRECISION, CoxFit, fit_cox
from asp_kit.estimators.estimate import Estimate, Problem
from asp_kit.estimators.incidence import aalen_johansen, adjusted_incidence
from asp_kit.estimators.risk_sets import RiskSets
from asp_kit.estimators.sums import Array
from asp_kit.options import AT_HORIZON, CHOICES, WITH_COVARIATES, mismatch


@dataclass(frozen=True)
class Patients:
    """A batch of trials as seen at one cut. Arrays are (trials, patients) unless stated."""

    arm: Array
    """(patients,): True for treatment, the same in every trial."""
    time: Array
    event: Array
    enrolled: Array
    z: Array
    """(trials, covariates, patients)."""
    competing: Array | None = None
    """Whose follow-up ended in an event that competes with `event`."""
    stratum: Array | None = None
    """(patients,): the randomisation stratum, by number, the same in every trial."""

    @cached_property
    def by_arm(self) -> RiskSets:
        """Risk sets within each arm, control first."""
        return RiskSets.sort(self._arms, self.time, self.event, self.enrolled, self.z)

    @cached_property
    def pooled(self) -> RiskSets:
        """Risk sets across both arms within each stratum, with the arm as the first covariate."""
        arm = np.broadcast_to(self.arm, self.time.shape)[:, None]
        stratum = np.zeros(len(self.arm)) if self.stratum is None else self.stratum
        z = np.concatenate([arm, self.z], axis=1)
        return RiskSets.sort(
            np.unique(stratum)[:, None] == stratum, self.time, self.event, self.enrolled, z
        )

    @property
    def any_event(self) -> Array:
        """Who has had the event, or one that competes with it."""
        return self.event if self.competing is None else self.event | self.competing

    def with_events(self, event: Array) -> Patients:
        """The same patients, with other events."""
        return replace(self, event=event, competing=None)

    def count(self, which: Array) -> Array:
        """(trials, 2): how many of each arm's enrolled patients `which` marks."""
        return (which & self._enrolled_by_arm).sum(axis=-1).T

    def any(self, which: Array) -> Array:
        """(trials, 2): whether `which` marks any of each arm's enrolled patients."""
        return np.transpose((which & self._enrolled_by_arm).any(axis=-1))

    def short(self, horizon: float) -> Array:
        """(trials, 2): arms with nobody followed to the horizon, unless all had the event."""
        return ~self.any(self.time >= horizon) & self.any(~self.any_event)

    @property
    def _arms(self) -> Array:
        return np.array([~self.arm, self.arm])

    @cached_property
    def _enrolled_by_arm(self) -> Array:
        return self.enrolled & self._arms[:, None]


@dataclass(frozen=True)
class Analysis:
    """How the arms are compared. See `asp_kit.compare` for the options."""

    horizon: float
    method: str = "adjusted"
    estimand: str = "survival"
    variance: str = "model"
    ties: str = "breslow"
    follow_up: str = "all"
    event_is: str = "bad"
    margin: float = 0.0

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if getattr(self, name) not in choices:
                listed = ", ".join(map(repr, choices))
                raise InputError(f"{name} must be one of {listed}, not {getattr(self, name)!r}.")
        most = self.ceiling
        require_number(
            "margin", self.margin, lambda v: 0 <= v < most, f"at least 0 and below {most:g}"
        )
        if why := mismatch(self.method, self.estimand, self.variance, self.margin):
            raise InputError(why)

    @property
    def ceiling(self) -> float:
        """The most that an arm's value can be."""
        return self.horizon if self.estimand == "rmst" else 1.0

    @property
    def counts_events(self) -> bool:
        """Whether an arm's value is the share who have had the event, or their time after it."""
        return self.estimand == "incidence" or self.event_is == "good"

    def with_method(self, method: str) -> Analysis:
        """The nearest analysis by another method. A test of hazards has no margin or incidence."""
        if method in AT_HORIZON:
            return replace(self, method=method)
        return replace(self, method=method, estimand="survival", margin=0.0)

    @property
    def at_horizon(self) -> bool:
        """Whether the method compares the curves at a fixed time, and not the hazards."""
        return self.method in AT_HORIZON

    @property
    def events_until(self) -> float:
        """The latest time at which an event can decide whether there is anything to compare."""
        return self.horizon if self.at_horizon or self.follow_up == "horizon" else np.inf

    @property
    def model(self) -> tuple[bool, str, float] | None:
        """Two analyses with an equal `model` fit the same Cox model. None if this one fits none."""
        until = self.horizon if self.follow_up == "horizon" else np.inf
        return (self.at_horizon, self.ties, until) if self.method in WITH_COVARIATES else None

    @property
    def allows_for_size(self) -> bool:
        """Whether the variance has the factor d/(d - p - 2), for d events and p coefficients."""
        return self.method == "augmented" or (self.method, self.variance) == (
            "adjusted",
            "corrected",
        )

    def retained_share(self, events: float, p: int) -> float:
        """The share of the information that this factor leaves."""
        return max(1 - (p + 2) / events, 0) if self.allows_for_size else 1.0

    def events(self, fit: CoxFit) -> Array:
        """Its d: the events in the fit, or for the augmented estimate those by the horizon."""
        return fit.sets.until(self.horizon).events if self.method == "augmented" else fit.events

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
        if fit is None and self.model:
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
        if self.estimand == "incidence":
            result = self._incidence(patients, fit, self.horizon if at is None else at)
            return result if self.event_is == "good" else result.reversed()
        result = self._event_free(patients, fit, at)
        if self.event_is == "bad":
            return result
        arms = None if result.arms is None else self.ceiling - result.arms
        return replace(result.reversed(), arms=arms)

    def _incidence(self, patients: Patients, fit: CoxFit | None, t: float) -> Estimate:
        if fit is None:
            sets = patients.with_events(patients.any_event).by_arm
            assert sets.order is not None
            return aalen_johansen(sets, sets.order.arrange(patients.event), t)
        rivals = patients.with_events(patients.any_event & ~patients.event)
        rival = fit_cox(self.risk_sets(rivals), self.ties == "efron")
        return adjusted_incidence(fit, rival, t, self.variance)

    def _event_free(self, patients: Patients, fit: CoxFit | None, at: float | None) -> Estimate:
        t = self.horizon if at is None else at
        if self.method == "kaplan-meier":
            return kaplan_meier(self.risk_sets(patients), t, self.estimand)
        if self.method == "log-rank":
            return log_rank(self.risk_sets(patients))
        assert fit is not None
        if self.method == "cox":
            return cox_wald(fit)
        if self.method == "augmented":
            # Early on a curve there may be too few events yet for the allowance for a small trial.
            events = fit.sets.until(max(t, self.horizon)).events
            return augmented(fit, t, self.estimand, events, self.margin_in_survival)
        return adjusted(fit, t, self.estimand, self.variance)

    @property
    def margin_in_survival(self) -> float:
        """How far treatment's survival, or RMST, lies below control's at the margin."""
        return -self.margin if self.event_is == "good" else self.margin

    def _problem(self, patients: Patients, result: Estimate) -> Array:
        """The first reason, if any, why each trial's result cannot be used."""
        found = {
            Problem.EMPTY_ARM: ~patients.any(patients.enrolled).all(axis=1),
            Problem.SHORT_FOLLOW_UP: self.at_horizon & patients.short(self.horizon).any(axis=1),
            Problem.NO_EVENTS: ~(patients.event & (patients.time <= self.events_until)).any(axis=1),
        }
        if (fit := result.fit) is not None:
            found[Problem.TOO_FEW_EVENTS] = self.events(fit) < fit.rank + 3 * self.allows_for_size
            found[Problem.NO_FIT] = ~fit.converged
            if self.method == "cox":
                found[Problem.NO_FIT] |= fit.diverging[:, 0] | fit.aliased[:, 0]
        # At the limit of a diverging fit, a variance of 0 or infinity shows only as an absurd one.
        scale = self.ceiling if self.at_horizon else 1.0
        se = np.sqrt(result.variance) / scale
        found[Problem.NO_VARIANCE] = ~(np.isfinite(result.estimate) & (se > 1e-9) & (se < 100))
        return np.select(list(found.values()), list(found), Problem.NONE)
