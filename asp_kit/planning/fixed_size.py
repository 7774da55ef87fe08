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
    """Compute the power of a sequential trial of the scenario's size, without simulation.

    The options are those of `sample_size`, which explains them in full.

    Args:
        scenario: The trial, with its size and its true effect.
        power: The power for which a `futility` given by its spending alone is designed, by default
            0.8. It has no other effect.
        fractions: The share of the maximum information at each look, ending at 1.
        alpha: The type I error, in total over the sides.
        sides: The number of sides of the test, 1 or 2.
        spending: The family that spends alpha, or the cumulative alpha at each look.
        parameter: The spending family's parameter, by default the family's own.
        futility: A `Futility` rule or its `spending` alone, by default none.
        method: The estimator, which is "adjusted", "augmented" or "kaplan-meier".
        estimand: Whether "survival", "rmst" or "incidence" is compared.
        variance: The variance, which is "model", "population", "corrected" or "score".
        ties: Whether the Cox coefficients treat tied times by the "breslow" or the "efron" rule.
        follow_up: Whether "all" follow-up enters the Cox fit, or only that up to the "horizon".
        margin: The loss that a non-inferiority trial can accept, by default none.
        event_is: Whether the event is "bad", as death is, or "good", as recovery is.
        min_followed: The plan's least number followed in each arm, which does not change the
            result.

    Returns:
        The chance of crossing the boundary on the side of the true effect, if any futility rule is
        obeyed. In a one-sided design it is always the chance of crossing for benefit.

    Raises:
        InputError: A setting is unknown or impossible.

    References:
        - The variance is that of Theorem 1 in Zhang, Logan and Martens (2024). Covariate-adjusted
          group sequential comparisons of survival probabilities. arXiv:2403.17117.
        - The calculation is our own. The manual derives it in docs/methods.md, under "Sample size".

    Examples:
        With one look and no covariates, the binomial formula gives Phi(0.14 / sqrt((0.4 × 0.6 +
        0.54 × 0.46) / 200) - 1.96) = 0.809.

        >>> scenario = Scenario(n_per_arm=200, difference=0.14)
        >>> round(power(scenario, fractions=[1], method="kaplan-meier"), 3)
        0.809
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
    """Find the difference in survival that a trial of the scenario's size can detect.

    The options are those of `sample_size`, which explains them in full.

    Args:
        scenario: The trial, with its size. Its own `difference` or `hazard_ratio` is ignored.
        power: The power wanted, by default that of the futility rule, or else 0.8.
        fractions: The share of the maximum information at each look, ending at 1.
        alpha: The type I error, in total over the sides.
        sides: The number of sides of the test, 1 or 2.
        spending: The family that spends alpha, or the cumulative alpha at each look.
        parameter: The spending family's parameter, by default the family's own.
        futility: A `Futility` rule or its `spending` alone, by default none.
        method: The estimator, which is "adjusted", "augmented" or "kaplan-meier".
        estimand: Whether "survival", "rmst" or "incidence" is compared.
        variance: The variance, which is "model", "population", "corrected" or "score".
        ties: Whether the Cox coefficients treat tied times by the "breslow" or the "efron" rule.
        follow_up: Whether "all" follow-up enters the Cox fit, or only that up to the "horizon".
        margin: The loss that a non-inferiority trial can accept, by default none.
        event_is: Whether the event is "bad", as death is, or "good", as recovery is.
        min_followed: The plan's least number followed in each arm, which does not change the
            result.

    Returns:
        The `difference` at which the scenario has this power. It is treatment's survival at the
        horizon minus control's, even for RMST, because that is what a `Scenario` takes. A benefit
        is therefore negative if the event is good.

    Raises:
        InputError: A setting is unknown or impossible, no difference gives this power, or the
            scenario has a generator, which sets its own effect.

    References:
        - The variance is that of Theorem 1 in Zhang, Logan and Martens (2024). Covariate-adjusted
          group sequential comparisons of survival probabilities. arXiv:2403.17117.
        - The calculation is our own. The manual derives it in docs/methods.md, under "Sample size".

    Examples:
        With one look and no covariates, the binomial equation 200 d² = (1.960 + 0.842)² (0.4 × 0.6
        + (0.4 + d) (0.6 - d)) has the root d = 0.138.

        >>> scenario = Scenario(n_per_arm=200)
        >>> round(detectable_difference(scenario, fractions=[1], method="kaplan-meier"), 3)
        0.138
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
