"""One comparison of two arms, on one set of patients."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from asp_kit.data import Cut, cut_from_frame
from asp_kit.data.plan.consistency import competing_fault
from asp_kit.errors import InputError, NotEstimableError
from asp_kit.estimators import Analysis, CoxFit, Problem
from asp_kit.estimators.analysis import mismatch
from asp_kit.estimators.arguments import read_analysis
from asp_kit.monitoring.efficacy import explain
from asp_kit.monitoring.efficacy.curves import Curves, batch_of_one, survival_curves, wald_interval
from asp_kit.notes import Note
from asp_kit.options import (
    EstimandName,
    EventKind,
    FollowUpRule,
    MethodName,
    MissingRule,
    TiesRule,
    VarianceName,
)
from asp_kit.result import Result
from asp_kit.sentences import say

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Result):
    """The benefit of treatment, with its standard error. A positive Z favours treatment.

    Attributes:
        estimate: The benefit of treatment, as a difference between the arms. For Cox and log-rank
            it is on the scale of the log hazard ratio.
        se: The standard error of the estimate, as the test uses it.
        control: The control arm's survival, RMST or share with the event. For Cox and log-rank it
            is None, as are the next three.
        treatment: The treatment arm's value, likewise.
        control_se: The standard error of `control`.
        treatment_se: The standard error of `treatment`.
        notes: What was imputed, left out or found to diverge.
        warnings: Where the data are too sparse, or the arms too unlike, for the result to be
            trusted.
        coefficients: One row for each term of the Cox model, with its log hazard ratio, standard
            error, hazard ratio with 95% interval, p-value and status.
        analysis: The options with which the arms were compared.
        cut: The patients who were compared.
        fit: The Cox model, kept so that curves and checks need not fit it again. It is None if the
            method has none.
    """

    estimate: float
    se: float
    control: float | None
    treatment: float | None
    control_se: float | None
    treatment_se: float | None
    notes: tuple[str, ...]
    warnings: tuple[Note, ...]
    coefficients: pd.DataFrame
    analysis: Analysis
    cut: Cut = field(repr=False)
    fit: CoxFit | None = field(default=None, repr=False)

    @property
    def z(self) -> float:
        """The estimate over its standard error, measured from the margin if there is one."""
        return self.analysis.z(self.estimate, self.se)

    @property
    def information(self) -> float:
        """One over the variance of the estimate."""
        return 1 / self.se**2

    @property
    def p_value(self) -> float:
        """Of a single look, with no allowance for others: two-sided, or one-sided with a margin."""
        return float(ndtr(-self.z) if self.analysis.margin else 2 * ndtr(-abs(self.z)))

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """The confidence interval of a single look, with no allowance for repeated testing.

        It holds the benefits that the test would not reject.
        """
        z = wald_interval(0.0, 1.0, level)[1]
        arms, sizes = (self.control, self.treatment), self.sizes
        low, high = (self.analysis.limit(x, self.estimate, self.se, arms, sizes) for x in (z, -z))
        return float(low), float(high)

    @property
    def sizes(self) -> tuple[int, int]:
        """How many patients control and treatment have."""
        return int((~self.cut.arm).sum()), int(self.cut.arm.sum())

    def curves(self, times: Sequence[float] | None = None, level: float = 0.95) -> Curves:
        """Survival by arm over time: adjusted or augmented like the method, else Kaplan-Meier."""
        return survival_curves(self.cut, self.analysis, times, level, self.fit)

    @property
    def summary(self) -> str:
        """The comparison in words, with its notes."""
        control, treatment = self.cut.arms
        low, high = self.interval()
        what = explain.estimand_name(self.analysis, self.cut)
        if self.analysis.at_horizon:
            most = self.analysis.ceiling
            fewer = self.analysis.lower_is_better
            low, high = max(low, -most), min(high, most)
            result = (
                f"{what}: {self.treatment:.3f} in arm {treatment}, {self.control:.3f} in arm "
                f"{control}. {'Reduction' if fewer else 'Difference'} {self.estimate:.3f} (95% CI "
                f"{low:.3f} to {high:.3f})"
            )
        else:
            middle, *ends = map(self.analysis.log_hazard_ratio, (self.estimate, low, high))
            ratio, low, high = np.exp([middle, *sorted(ends)])
            result = f"{what}, arm {treatment} to arm {control}: {ratio:.3f} "
            result += f"(95% CI {low:.3f} to {high:.3f})"
        against = f" against a margin of {self.analysis.margin:g}" if self.analysis.margin else ""
        return "\n".join([f"{result}, Z = {self.z:.2f}{against}.", *self.warnings, *self.notes])

    @property
    def table(self) -> pd.DataFrame:
        """One row, so that comparisons stack with `pandas.concat`."""
        names = ["control", "treatment", "estimate", "se", "z", "information", "p_value"]
        values = np.array([[getattr(self, name) for name in names]], dtype=float)
        table = pd.DataFrame(values, columns=names)
        table.insert(0, "method", self.analysis.method)
        return table

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the survival curves with their pointwise intervals."""
        return self.curves().plot(ax)


def compare(
    frame: pd.DataFrame,
    *,
    time: str = "time",
    event: str | None = None,
    arm: str = "arm",
    control: Any,
    covariates: Sequence[str] | None = (),
    horizon: float | None = None,
    method: MethodName = "adjusted",
    estimand: EstimandName = "survival",
    variance: VarianceName = "model",
    ties: TiesRule = "breslow",
    follow_up: FollowUpRule = "all",
    treatment: Any = None,
    censored: str | None = None,
    event_values: Sequence[Any] | None = None,
    categorical: Sequence[str] = (),
    missing: MissingRule = "impute",
    margin: float | None = None,
    event_is: EventKind = "bad",
    strata: Sequence[str] = (),
    competing_values: Sequence[Any] | None = None,
) -> Comparison:
    """Compare two arms once, by default on covariate-adjusted survival at a horizon.

    The estimate is always the benefit of treatment, so a positive Z favours treatment. Nothing here
    allows for repeated looks. For those, use `monitor` or `boundaries`.

    Args:
        frame: The patients, with one row for each.
        time: The column of times from entry to the event or to censoring, in any one unit.
        event: The column in which 1, true or yes marks an event. By default it is the column
            "event", unless `censored` is given.
        arm: The column of arms.
        control: The control arm's label in that column.
        covariates: The baseline columns to adjust for, which may hold numbers or categories. By
            default there are none.
        horizon: The time at which the arms are compared, in the unit of `time`. Cox and log-rank
            need none, unless `follow_up` ends there.
        method: The estimator. The "adjusted" method averages the predictions of a Cox model
            stratified by arm, and is biased if that model is wrong. The "augmented" method corrects
            Kaplan-Meier with the same model, and stays valid if dropout is unrelated to the
            covariates. The others are "kaplan-meier", "cox" (minus the log hazard ratio) and
            "log-rank" (minus the log of Peto's approximate hazard ratio).
        estimand: What is compared. It is "survival" at the horizon, the restricted mean survival
            time "rmst" up to it, or the cumulative "incidence" when other events compete.
        variance: How the variance is estimated. For the adjusted method, "model" is the paper's,
            "population" adds the sampling of covariates, and "corrected" is our own heuristic for
            small trials. For any method at the horizon, "score" evens the two tails when events are
            few and the arms unequal.
        ties: Whether the Cox coefficients treat tied times by the "breslow" or the "efron" rule.
        follow_up: Whether "all" follow-up enters a Cox fit or the log-rank test, or only that up to
            the "horizon".
        treatment: The treatment arm's label. It is needed only if there are more than two arms.
        censored: In place of `event`, a column in which 0 marks an event, as in ADaM.
        event_values: The codes in `event` that mean an event, if they are not 1, true or yes.
        categorical: Those of the `covariates` whose numeric codes are to be read as levels.
        missing: What to do if a covariate is missing. The choices are to "impute" the mean or the
            commonest level, to "drop" the patient, or to stop with an "error".
        margin: For non-inferiority, the loss that can be accepted, in the units of the estimate. Z
            is then (estimate + margin)/SE. By default the test is of no difference.
        event_is: Whether the event is "bad", as death is, or "good", as recovery is. For a good
            event, and for incidence, each arm's value is the share who have had the event.
        strata: The columns by which randomisation was stratified. They enter the adjusted and
            augmented methods as factors, and they stratify Cox and log-rank.
        competing_values: For incidence, the codes in `event` of the events that rule out the one of
            interest. Give `event_values` too.

    Returns:
        A `Comparison` with the `estimate`, its `se`, `z` and `p_value`, and each arm's value. Its
        `interval` gives confidence limits, and its `plot` draws the curves.

    Raises:
        InputError: A column cannot be read, or the options cannot be had together.
        NotEstimableError: The data cannot support the comparison. The message gives the reason.

    References:
        - Zhang, Logan and Martens (2024). Covariate-adjusted group sequential comparisons of
          survival probabilities. arXiv:2403.17117.
        - Zhang, Logan and Martens (2025). Covariate-adjusted group sequential comparisons of
          restricted mean survival times. arXiv:2509.14188.
        - The manual gives the formulas of every method and variance in docs/methods.md.

    Examples:
        By hand, 3 of 4 treated patients and 1 of 4 controls survive, and Z = 0.5 / sqrt(2 × 0.75 ×
        0.25 / 4) = 1.633.

        >>> frame = pd.DataFrame({"arm": list("CCCCTTTT"), "time": [1, 2, 3, 9, 2, 6, 8, 9],
        ...                       "event": [1, 1, 1, 0, 1, 0, 0, 0]})
        >>> fit = compare(frame, control="C", horizon=5, method="kaplan-meier")
        >>> round(fit.treatment, 2), round(fit.control, 2), round(fit.z, 3)
        (0.75, 0.25, 1.633)
    """
    cut = cut_from_frame(
        frame,
        time=time,
        event="event" if event is None and censored is None else event,
        censored=censored,
        event_values=event_values,
        arm=arm,
        control=control,
        treatment=treatment,
        covariates=() if covariates is None else covariates,
        categorical=categorical,
        horizon=horizon,
        missing=missing,
        strata=strata,
        competing_values=competing_values,
    )
    until = np.inf if cut.horizon is None else cut.horizon
    analysis = read_analysis(until, locals())
    if why := competing_fault(estimand, event_values is not None, competing_values):
        raise InputError(why)
    if horizon is None and (analysis.at_horizon or follow_up == "horizon"):
        raise InputError("Give a horizon: the time at which the arms are compared.")
    if why := mismatch(method, estimand, variance, analysis.margin, alone=True):
        raise InputError(why)
    return compare_cut(cut, analysis)


def compare_cut(cut: Cut, analysis: Analysis, known: Comparison | None = None) -> Comparison:
    """Compare the arms of a cut, or raise `NotEstimableError` with the reason.

    `known` is another comparison of this cut, whose Cox fit serves if the model is the same.
    """
    if not len(cut.arm):
        raise NotEstimableError(say("nobody_enrolled", arm=None))
    cut = cut if analysis.at_horizon else cut.without_strata_terms()
    patients = batch_of_one(cut, analysis)
    fit = known.fit if known and known.analysis.model == analysis.model else None
    result, (problem,) = analysis.run(patients, fit=fit)
    if problem:
        raise NotEstimableError(explain.reason(Problem(problem), cut, analysis, patients, result))

    arms: list[float | None] = [None] * 4
    if result.arms is not None and result.arm_variance is not None:
        arms = [*result.arms[0].tolist(), *np.sqrt(result.arm_variance[0]).tolist()]
    return Comparison(
        estimate=float(result.estimate[0]),
        se=float(np.sqrt(result.variance[0])),
        control=arms[0],
        treatment=arms[1],
        control_se=arms[2],
        treatment_se=arms[3],
        notes=(*cut.notes, *explain.fit_notes(result.fit, cut, analysis)),
        warnings=(
            *explain.little_overlap(result.fit, cut, analysis),
            *explain.heavy_ties(analysis, patients),
            *explain.sparse_data(cut, analysis, patients),
        ),
        coefficients=_coefficients(result.fit, explain.term_names(cut, analysis)),
        analysis=analysis,
        cut=cut,
        fit=result.fit,
    )


def _coefficients(fit: CoxFit | None, names: list[str]) -> pd.DataFrame:
    b, se, status = np.empty(0), np.empty(0), np.empty(0, dtype=str)
    if fit is not None:
        status = np.select([fit.aliased[0], fit.diverging[0]], ["dropped", "diverges"], "fitted")
        b, se = np.where(status == "fitted", [fit.coefficients[0], fit.standard_errors[0]], np.nan)
    with np.errstate(over="ignore"):  # A covariate in tiny units has an enormous ratio per unit.
        ratio, low, high = np.exp([b, *wald_interval(b, se, 0.95)])
    return pd.DataFrame(
        {
            "term": names[: len(b)],
            "coefficient": b,
            "se": se,
            "hazard_ratio": ratio,
            "low": low,
            "high": high,
            "p_value": 2 * ndtr(-np.abs(b / se)),
            "status": status,
        }
    )
