"""Signs that a look's boundary may not hold its promise. No sentence here names or ranks an arm."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from asp_kit.estimators import Analysis
from asp_kit.estimators.diagnostics import SPARE_LOSSES, dropout_p_value
from asp_kit.estimators.influence import correlation, difference_p_value
from asp_kit.estimators.sums import Array
from asp_kit.monitoring.efficacy.comparison import Comparison
from asp_kit.monitoring.efficacy.curves import batch_of_one
from asp_kit.monitoring.efficacy.explain import HEAVY_TIES
from asp_kit.notes import Note
from asp_kit.sentences import note

MODEL, CORRELATION, TAILS = "model_disagrees", "weak_correlation", "uneven_tails"
DROPOUT = "uneven_dropout"
CODES = (MODEL, CORRELATION, TAILS, DROPOUT, HEAVY_TIES)
"""The cautions that a look keeps on page one when it is pinned to its record."""

BEYOND_CHANCE = 0.025
"""The p-value below which two estimates disagree, or dropout follows the covariates."""
SHORTFALL = 0.05
"""A correlation this far under the assumed one, and two standard errors, draws a caution."""
SKEWNESS, SKEWNESS_IF_EVENED = 0.06, 0.2
"""The skewness of the difference at which a tail of 2.5% passes about 3%."""


@dataclass(frozen=True, eq=False)
class Influences:
    """One look's influence values, by patient id."""

    stage: int
    information: float
    values: pd.Series

    @classmethod
    def of(cls, stage: int, fit: Comparison) -> Influences:
        """Those of a comparison."""
        patients = batch_of_one(fit.cut, fit.analysis)
        values = fit.analysis.influence(patients, fit.fit)[0]
        return cls(stage, fit.information, pd.Series(values, fit.cut.ids))


def model_disagrees(fit: Comparison, adjusted: Influences) -> tuple[Note, ...]:
    """Warn if the adjusted estimate is further from the augmented one than chance explains."""
    analysis = fit.analysis
    if not (analysis.at_horizon and analysis.method_spec.needs_model and _has_augmented(analysis)):
        return ()
    if fit.fit is None or not fit.fit.rank[0]:
        return ()
    robust = replace(fit.analysis, method="augmented")
    patients = batch_of_one(fit.cut, robust)
    result, (problem,) = robust.run(patients, fit=fit.fit)
    if problem:
        return ()
    gap = abs(fit.estimate - result.estimate[0])
    p = difference_p_value(
        gap, adjusted.values.to_numpy(), robust.influence(patients, result.fit)[0]
    )
    if not p < BEYOND_CHANCE or gap < fit.se / 10:  # A tenth of the SE cannot sway a decision.
        return ()
    size = f"{gap:.3g} {fit.cut.unit}".strip()
    if not analysis.estimand_spec.is_time:
        size = f"{100 * gap:.1f} percentage points"
    shown = {"size": size, "p": _p(float(p))}
    return (note(MODEL, "masked", shown, gap=float(gap), p_value=float(p)),)


def weak_correlation(now: Influences, earlier: Sequence[Influences]) -> tuple[Note, ...]:
    """Warn if new data have moved Z by more than the change in information allows for."""
    found = []
    for then in earlier:
        other, sharper = sorted([then, now], key=lambda look: look.information)
        both = sharper.values.align(other.values, fill_value=0.0)
        estimated, se = correlation(*(values.to_numpy() for values in both))
        assumed = np.sqrt(other.information / sharper.information)
        if assumed - estimated > max(SHORTFALL, 2 * se):
            found.append((assumed - estimated, then.stage, estimated, assumed))
    if not found:
        return ()
    _, stage, estimated, assumed = max(found)
    return (
        note(
            CORRELATION, "masked", stage=stage, estimated=float(estimated), assumed=float(assumed)
        ),
    )


def uneven_tails(fit: Comparison) -> tuple[Note, ...]:
    """Warn if the difference is skewed, as that of two shares is when the arms differ in size."""
    if fit.control is None or fit.treatment is None or fit.analysis.variance == "score":
        return ()
    analysis, treated = fit.analysis, fit.cut.arm.mean()
    most = analysis.ceiling
    share = (fit.control + treated * (fit.treatment - fit.control)) / most
    lopsided = abs((1 - 2 * share) * (1 - 2 * treated)) * fit.se / most
    most_skew = SKEWNESS_IF_EVENED if analysis.estimator.evens_tails else SKEWNESS
    if lopsided <= most_skew * share * (1 - share):
        return ()
    return (note(TAILS, "masked"),)


def uneven_dropout(fit: Comparison, lost: Array) -> tuple[Note, ...]:
    """Warn if who is `lost` before the horizon depends on the covariates."""
    if not fit.analysis.at_horizon or not fit.cut.z.shape[1] or lost.sum() < SPARE_LOSSES:
        return ()
    patients = batch_of_one(fit.cut, fit.analysis.with_method("adjusted"))
    p = float(dropout_p_value(patients, lost[None])[0])
    if not p < BEYOND_CHANCE:
        return ()
    return (note(DROPOUT, "masked", {"p": _p(p)}, p_value=p),)


def _p(p: float) -> str:
    return "< 0.001" if p < 0.001 else f"= {p:.3f}"


def _has_augmented(analysis: Analysis) -> bool:
    return "augmented" in analysis.estimand_spec.estimators
