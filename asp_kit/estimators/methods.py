"""The table of methods. All other code asks a method's row, and does not go by its name."""

from dataclasses import dataclass

import numpy as np

from asp_kit.estimators.comparators import cox_wald, log_rank
from asp_kit.estimators.estimator import Estimator, Inputs
from asp_kit.estimators.likelihood import Likelihood
from asp_kit.estimators.sums import Array

PETO = (
    "Peto's hazard ratio is an approximation from the log-rank test. Far from 1 it is biased, and "
    "its interval too often misses the true ratio."
)


@dataclass(frozen=True, kw_only=True)
class Method:
    """A way to compare the arms.

    Attributes:
        title: Its name in a table.
        description: What a board's report says of it; `protocol`, what a protocol says.
        options: Those of `variance`, `ties` and `follow_up` that make a difference to it.
        covariates: Whether it uses the covariates, through a Cox model.
        needs_model: Whether it is biased if that model is wrong.
        small_sample: The variances that have the factor d/(d - p - 2); None if all do.
        counts_to_horizon: Whether that d counts only the events by the horizon.
        of_hazards: Its estimator, if it compares hazards. Otherwise each estimand has its own.
        ratio: What a method of hazards calls its estimate; `ratio_in_full` stands alone.
    """

    title: str
    description: str
    protocol: str | None = None
    options: tuple[str, ...] = ()
    covariates: bool = False
    needs_model: bool = False
    small_sample: tuple[str, ...] | None = ()
    counts_to_horizon: bool = False
    of_hazards: Estimator | None = None
    ratio: str = ""
    ratio_in_full: str = ""

    @property
    def at_horizon(self) -> bool:
        """Whether it compares the curves at a fixed time, and not the hazards."""
        return self.of_hazards is None


def _cox_influence(given: Inputs) -> Array:
    fit = given.fit
    leverage = fit.covariance[:, 0] / fit.sets.scale[:, :1]
    return given.by_patient(-np.einsum("tpaj,tp->taj", fit.score_residuals, leverage))


def _log_rank_influence(given: Inputs) -> Array:
    """Log-rank is the first Newton step of the Cox fit."""
    sets = given.sets
    null = Likelihood.at(sets, np.zeros_like(sets.scale), efron=False)
    step = null.derivatives()[1][:, 0, 0] * sets.scale[:, 0]
    return given.by_patient(-null.score_residuals[:, 0] / step[:, None, None])


METHODS = {
    "adjusted": Method(
        title="Covariate-adjusted",
        description="The estimate averages, over all patients, the predictions of a Cox model "
        "stratified by arm (Zhang, Logan and Martens). It does not assume that the arms' hazards "
        "are proportional. It does assume that each covariate acts proportionally, and in the same "
        "way in both arms.",
        protocol="the covariate-adjusted estimate of Zhang, Logan and Martens, which averages the "
        "predictions of a Cox model stratified by arm",
        options=("variance", "ties", "follow_up"),
        covariates=True,
        needs_model=True,
        small_sample=("corrected", "score"),
    ),
    "augmented": Method(
        title="Augmented",
        description="The Kaplan-Meier estimates are augmented with predictions from a Cox model "
        "stratified by arm. They assume neither proportional hazards nor that the model is right.",
        protocol="the Kaplan-Meier estimate, augmented by a Cox model stratified by arm",
        options=("ties", "follow_up"),
        covariates=True,
        small_sample=None,
        counts_to_horizon=True,
    ),
    "kaplan-meier": Method(
        title="Kaplan-Meier",
        description="The Kaplan-Meier estimates are compared, without adjustment.",
    ),
    "cox": Method(
        title="Cox model",
        description="The arms are compared by the Wald test in a Cox model with the covariates.",
        options=("ties", "follow_up"),
        covariates=True,
        needs_model=True,
        of_hazards=Estimator(lambda given: cox_wald(given.fit), _cox_influence),
        ratio="hazard ratio",
        ratio_in_full="Cox hazard ratio",
    ),
    "log-rank": Method(
        title="Log-rank",
        description=f"The arms are compared by the log-rank test, without adjustment. {PETO}",
        options=("follow_up",),
        of_hazards=Estimator(lambda given: log_rank(given.sets), _log_rank_influence),
        ratio="Peto hazard ratio",
        ratio_in_full="Peto hazard ratio (log-rank)",
    ),
}
"""The first is the default."""
