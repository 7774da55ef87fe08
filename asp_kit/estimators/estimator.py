"""The one form in which the tables of methods and estimands hold an estimator."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from asp_kit.estimators.cox import CoxFit
from asp_kit.estimators.estimate import Estimate
from asp_kit.estimators.patients import Patients
from asp_kit.estimators.risk_sets import RiskSets
from asp_kit.estimators.sums import Array
from asp_kit.options import VARIANCES


@dataclass(frozen=True)
class Inputs:
    """What an estimator is given."""

    patients: Patients
    sort: Callable[[Patients], RiskSets]
    """Gives these patients' risk sets, or others', as the analysis forms them."""
    cox: CoxFit | None
    horizon: float
    time: float
    """When to compare the arms: at the horizon, or elsewhere on a curve."""
    variance: str
    efron: bool
    margin: float
    """How far treatment's survival lies below control's under the null."""

    @property
    def fit(self) -> CoxFit:
        """The Cox model, for a method that has one."""
        assert self.cox is not None
        return self.cox

    @property
    def sets(self) -> RiskSets:
        """The patients' risk sets."""
        return self.sort(self.patients) if self.cox is None else self.cox.sets

    @property
    def score(self) -> bool:
        """Whether the analysis will even the tails itself, so that the estimator must not."""
        return self.variance == "score"

    def allowance(self, events: Array, terms: Array) -> Array:
        """The factor d/(d - p - 2) on a small trial's variance, for d events and p terms.

        Randomisation balances the strata, so under the score variance their s terms cost only
        n/(n - s).
        """
        if not self.score:
            return events / (events - terms - 2)
        s, n = np.minimum(self.patients.strata_terms, terms), self.patients.sizes.sum(axis=1)
        return events / (events - (terms - s) - 2) * n / (n - s)

    def by_patient(self, values: Array | None, sets: RiskSets | None = None) -> Array:
        """(trials, patients): values that are in the slots of the risk sets."""
        order = (sets or self.sets).order
        assert order is not None and values is not None
        return order.restore(values, len(self.patients.arm))


@dataclass(frozen=True)
class Estimator:
    """One method's way to one estimand. It is positive if treatment makes the event rarer or later.

    Attributes:
        influence: Gives the estimate's derivative in each patient's case weight, if that is known.
        variances: The values of the option `variance` that it accepts.
        has_model: False if it uses the covariates without its method's Cox model.
        evens_tails: Whether it has `even_tails` in its variance, unless that is the score one.
        allows_for_size: False if it lacks the factor d/(d - p - 2) that its method would have.
        title: Its own name, where the method's would mislead; `protocol` describes it likewise.
    """

    estimate: Callable[[Inputs], Estimate]
    influence: Callable[[Inputs], Array] | None = None
    variances: tuple[str, ...] = VARIANCES
    has_model: bool = True
    evens_tails: bool = False
    allows_for_size: bool = True
    title: str | None = None
    protocol: str | None = None
