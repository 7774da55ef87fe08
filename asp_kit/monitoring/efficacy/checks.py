"""Whether the result depends on the method, the variance or the model's assumptions."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from asp_kit.data import Cut
from asp_kit.errors import InputError
from asp_kit.estimators import Analysis
from asp_kit.estimators.methods import METHODS
from asp_kit.estimators.schoenfeld import interaction_test, schoenfeld_test
from asp_kit.monitoring.efficacy.comparison import Comparison, compare_cut
from asp_kit.sentences import note

FEW_EVENTS_PER_COEFFICIENT = 10


@dataclass(frozen=True, eq=False)
class ModelChecks:
    """The same patients analysed in other ways. A str stands for the reason there is no result."""

    methods: dict[str, Comparison | str]
    variances: dict[str, Comparison | str]
    """The adjusted comparison under each variance."""
    proportional_hazards: pd.DataFrame
    """Each covariate's Schoenfeld test in the stratified model: chi_square, df and p_value."""
    events_per_coefficient: float | None
    warnings: tuple[str, ...]
    interactions: pd.DataFrame = field(default_factory=lambda: _table([], []))
    """Each covariate's test of having the same effect in both arms, with the same columns."""


def check_model(cut: Cut, analysis: Analysis, known: Comparison | None = None) -> ModelChecks:
    """Run every method and variance on a cut, and check the stratified Cox model.

    `known` is a comparison already made of this cut. No model is fitted twice.
    """
    plain = _attempt(cut, analysis, "adjusted", "model", known)
    stratified = plain if isinstance(plain, Comparison) else None
    estimators = analysis.estimand_spec.estimators
    variances = {"model": plain} | {
        v: _attempt(cut, analysis, "adjusted", v, stratified)
        for v in estimators["adjusted"].variances[1:]
    }
    methods = {"adjusted": variances.get(analysis.variance, plain)}
    for name, method in METHODS.items():
        if name not in methods and (name in estimators or not method.at_horizon):
            fitted = stratified if method.at_horizon else known
            methods[name] = _attempt(cut, analysis, name, analysis.variance, fitted)

    fit = stratified.fit if stratified else None
    if fit is None or not fit.rank[0]:
        return ModelChecks(methods, variances, _table([], []), None, ())
    groups: dict[str, list[int]] = {}
    for k, term in enumerate(cut.terms):
        groups.setdefault(term.covariate, []).append(k)
    in_time, by_arm = (
        _table(list(groups), np.array(test(fit, list(groups.values())))[:, 0].T)
        for test in (schoenfeld_test, interaction_test)
    )
    per_coefficient, warnings = float(fit.events[0] / fit.rank[0]), []
    if per_coefficient < FEW_EVENTS_PER_COEFFICIENT:
        shown = {"least": FEW_EVENTS_PER_COEFFICIENT}
        warnings.append(note("few_events", "masked", shown, per_coefficient=per_coefficient))
    if doubtful := list(in_time.covariate[in_time.p_value < 0.05]):
        warnings.append(note("effect_changes", columns=doubtful))
    level = 0.05 / len(groups)
    if doubtful := list(by_arm.covariate[by_arm.p_value < level]):
        warnings.append(note("effect_differs", columns=doubtful, level=level))
    return ModelChecks(methods, variances, in_time, per_coefficient, tuple(warnings), by_arm)


def _table(covariates: list[str], rows: Any) -> pd.DataFrame:
    index = pd.Index(covariates, name="covariate")
    return pd.DataFrame(rows, index, ["chi_square", "df", "p_value"]).reset_index()


def _attempt(
    cut: Cut, analysis: Analysis, method: str, variance: str, known: Comparison | None
) -> Comparison | str:
    try:
        other = replace(analysis, variance="model").with_method(method)
        return compare_cut(cut, replace(other, variance=variance), known)
    except InputError as error:
        return error.args[0]
