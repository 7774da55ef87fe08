"""The plan's comparison within each level of a baseline variable. It is only ever exploratory."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from asp_kit.data import Cut
from asp_kit.errors import NotEstimableError
from asp_kit.estimators import Analysis
from asp_kit.monitoring.efficacy.comparison import Comparison, compare_cut

FEWEST_PATIENTS = 10
"""A level has an estimate only with this many in each arm, an event in each, and..."""
SPARE_EVENTS = 5
"""...this many more events than the model has coefficients."""
MOST_VALUES = 6
"""A number with more values than this is split at its median."""


@dataclass(frozen=True, eq=False)
class Subgroups:
    """`levels` has each one's patients and events by arm, and `estimated` or NaN.

    `p_value` is that of Cochran's Q, which asks whether the estimates differ; NaN without two.
    """

    levels: pd.DataFrame
    p_value: float


def subgroups(cut: Cut, analysis: Analysis, values: pd.Series) -> Subgroups:
    """Compare the arms within each level of `values`, which are indexed by patient id."""
    groups = _levels(values.reindex(cut.ids))
    rows = {level: _level(cut.take(groups == level), analysis) for level in groups.categories}
    if groups.isna().any():
        rows["Not recorded"] = counts(cut.take(groups.isna()), analysis)
    levels = pd.DataFrame(rows).T.reindex(
        columns=[*counts(cut, analysis), "estimate", "se", "low", "high"]
    )
    known = levels.dropna()
    if len(known) < 2:
        return Subgroups(levels, np.nan)
    weight = known["se"] ** -2
    q = weight @ (known["estimate"] - np.average(known["estimate"], weights=weight)) ** 2
    return Subgroups(levels, float(chdtrc(len(known) - 1, q)))


def _level(cut: Cut, analysis: Analysis) -> dict[str, float]:
    row = counts(cut, analysis)
    events = row["control_events"], row["treatment_events"]
    if min(row["control"], row["treatment"]) < FEWEST_PATIENTS or not all(events):
        return row
    try:
        fit = compare_cut(cut, analysis)
    except NotEstimableError:
        return row
    if sum(events) < SPARE_EVENTS + (fit.fit.rank[0] if fit.fit else 0):
        return row
    return row | estimated(fit)


def estimated(fit: Comparison) -> dict[str, float]:
    """The estimate with its 95% interval, and its own standard error, which is not the null's."""
    se, (low, high) = fit.se, fit.interval()
    if fit.analysis.variance_moves:
        arms, sizes = np.array([fit.control, fit.treatment]), np.array(fit.sizes)
        se = float(fit.analysis.se_at(fit.estimate, se, arms, sizes))
    return {"estimate": fit.estimate, "se": se, "low": low, "high": high}


def counts(cut: Cut, analysis: Analysis) -> dict[str, Any]:
    """Each arm's patients, and its events that count for the analysis."""
    event = cut.event & (cut.time <= analysis.events_until)
    return {
        "control": (~cut.arm).sum(),
        "control_events": event[~cut.arm].sum(),
        "treatment": cut.arm.sum(),
        "treatment_events": event[cut.arm].sum(),
    }


def _levels(values: pd.Series) -> pd.Categorical:
    if isinstance(values.dtype, pd.CategoricalDtype):
        return pd.Categorical(values).remove_unused_categories()
    if values.nunique() <= MOST_VALUES:
        return pd.Categorical(values).rename_categories(lambda value: f"{value:.10g}")
    median = values.quantile(0.5, interpolation="lower")
    codes = np.where(values.isna(), -1, values > median)
    names = pd.Index([f"{median:.6g} or less", f"Over {median:.6g}"], dtype=object)
    return pd.Categorical.from_codes(codes, names).remove_unused_categories()
