"""The power of a trial whose size is given, and the difference that it can detect.

Like `sizing`, both use the variance that the test expects to estimate under the alternative.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from asp_kit.errors import InputError
from asp_kit.estimators import Analysis
from asp_kit.options import (
    FRACTIONS,
    EstimandName,
    EventKind,
    FollowUpRule,
    HorizonMethod,
    SpendingFamily,
    TiesRule,
    VarianceName,
)
from asp_kit.planning import theory
from asp_kit.planning.design_settings import read_design, refuses_unknown_settings, target_power
from asp_kit.planning.models import WeibullModel
from asp_kit.planning.scenario import Scenario
from asp_kit.planning.sizing import crossing_with_spread, needed_drift
from asp_kit.planning.theory import true_benefit
from asp_kit.sequential import Futility


@refuses_unknown_settings
def power(
    scenario: Scenario,
    *,
    power: float | None = None,
    fractions: Sequence[float] = FRACTIONS,
    alpha: float = 0.05,
    sides: int = 2,
    spending: SpendingFamily | Sequence[float] = "power",
    parameter: float | None = None,
    futility: Futility | SpendingFamily | Sequence[float] | None = None,
    method: HorizonMethod = "adjusted",
    estimand: EstimandName = "survival",
    variance: VarianceName = "model",
    ties: TiesRule = "breslow",
    follow_up: FollowUpRule = "all",
    margin: float | None = None,
    event_is: EventKind = "bad",
    min_followed: int | None = None,
) -> float:
    """The chance of crossing on the side of the true effect. `design` is as in `sample_size`.

    >>> round(power(Scenario(difference=0.14)), 2)
    0.8
    """
    analysis, rule = read_design(scenario, locals())
    drift, spread = _drift(scenario, analysis), theory.spread(scenario, analysis)
    if spread != 1 and rule.futility:
        rule = replace(rule, effect=needed_drift(rule, rule.futility.power, spread))
    crossing = crossing_with_spread(rule.planned, abs(drift) if rule.sides == 2 else drift, spread)
    return float(crossing.upper.sum())


@refuses_unknown_settings
def detectable_difference(
    scenario: Scenario,
    *,
    power: float | None = None,
    fractions: Sequence[float] = FRACTIONS,
    alpha: float = 0.05,
    sides: int = 2,
    spending: SpendingFamily | Sequence[float] = "power",
    parameter: float | None = None,
    futility: Futility | SpendingFamily | Sequence[float] | None = None,
    method: HorizonMethod = "adjusted",
    estimand: EstimandName = "survival",
    variance: VarianceName = "model",
    ties: TiesRule = "breslow",
    follow_up: FollowUpRule = "all",
    margin: float | None = None,
    event_is: EventKind = "bad",
    min_followed: int | None = None,
) -> float:
    """The `difference` at which the scenario's size has this power. See `sample_size`.

    It is a difference in survival at the horizon even for RMST, as that is what a scenario takes.

    >>> round(detectable_difference(Scenario(n_per_arm=200), power=0.8), 2)
    0.14
    """
    from scipy.optimize import brentq

    analysis, rule = read_design(scenario, locals())
    target = target_power(power, rule)
    usual = rule.drift(target)

    def shortfall(gain: float) -> float:
        tried = replace(scenario, difference=sign * gain, hazard_ratio=None)
        spread = theory.spread(tried, analysis)
        needed = usual if spread == 1 else needed_drift(rule, target, spread)
        return needed - _drift(tried, analysis)

    sign = analysis.benefit(1.0)
    span = sorted(sign * limit for limit in possible_differences(scenario))
    if shortfall(span[1]) > 0:
        raise InputError(
            f"{scenario.n_total} patients cannot reach {target:.0%} power even at the largest "
            f"possible difference, {sign * span[1] / 0.999:.3f}. Enrol more or accept less power."
        )
    if shortfall(span[0]) < 0:
        raise InputError("The curves' shapes alone give that power, whatever `difference` is.")
    return sign * float(brentq(shortfall, *span, xtol=1e-9))


def possible_differences(scenario: Scenario) -> tuple[float, float]:
    """Nearly the least and the most that the scenario's `difference` can be."""
    if not isinstance(model := scenario.model, WeibullModel):
        raise InputError("A generator sets its own effect, so there is no difference to solve for.")
    return 0.999 * (model.worst - model.best + model.headroom), 0.999 * model.headroom


def _drift(scenario: Scenario, analysis: Analysis) -> float:
    information = theory.information_curve(scenario, analysis)(scenario.duration)
    return float(analysis.from_null(true_benefit(scenario, analysis)) * np.sqrt(information))
