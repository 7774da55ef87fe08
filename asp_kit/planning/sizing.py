"""Sample size, power and detectable difference of a sequential trial, without simulation.

All use the variance under the alternative, because that is the one the Wald test estimates.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from math import ceil
from typing import Any

import numpy as np

from asp_kit import sequential
from asp_kit.checks import planned_fractions
from asp_kit.errors import InputError
from asp_kit.estimators import Analysis
from asp_kit.options import FRACTIONS
from asp_kit.planning import theory
from asp_kit.planning.models import WeibullModel
from asp_kit.planning.scenario import Scenario
from asp_kit.planning.sizing_result import SampleSize
from asp_kit.planning.theory import check_sides, true_benefit
from asp_kit.sequential.rule import StoppingRule

MAX_PER_ARM = 1_000_000


def sample_size(scenario: Scenario, *, power: float | None = None, **design: Any) -> SampleSize:
    """The fewest patients that detect the scenario's effect. Its own `n_per_arm` is ignored.

    Args:
        power: By default 0.8, or that of the futility rule.
        design: `fractions`, `alpha`, `sides`, `spending`, `parameter`, `futility`, `estimand`,
            `variance`, `ties`, `follow_up`, `margin` and `event_is` as in `simulate`, with the
            same defaults, and a `method`, "adjusted", "augmented" or "kaplan-meier".

    >>> scenario = Scenario(difference=0.12, influence=0.69, shape_shift=-1)
    >>> size = sample_size(scenario, power=0.8, fractions=[0.5, 0.75, 1])
    >>> size.n_per_arm, size.patients_saved
    (208, 132)
    """
    analysis, rule = read_design(scenario, **design)
    effect = true_benefit(scenario, analysis)
    distance = analysis.from_null(effect)
    if abs(distance) < 1e-9 * analysis.ceiling:
        where = "at the margin" if analysis.margin else "0"
        raise InputError(
            f"No sample size has power when the true difference is {where}. Set `difference`."
        )
    if distance < 0 and rule.sides == 1:
        beyond = " beyond the margin" if analysis.margin else ""
        why = (
            f"The true {analysis.estimand} difference is {effect:.3g}, which favours control"
            f"{beyond}, so no sample size gives a one-sided test any power."
        )
        if analysis.good_event:
            why += " Where the event is good, a benefit is a negative `difference`."
        raise InputError(why)
    needed = (rule.drift(target_power(power, rule)) / distance) ** 2
    sized = _resize(scenario, analysis, needed)
    curve = theory.information_curve(sized, analysis)
    information, bounds = curve(sized.duration), rule.planned
    crossing = sequential.crossing_probabilities(bounds, abs(distance) * np.sqrt(information))
    stopping = (crossing.upper + crossing.lower + crossing.futility)[:-1]
    return SampleSize(
        scenario=sized,
        effect=effect,
        power=float(crossing.upper.sum()),
        max_information=needed,
        look_times=theory.solve_times(sized, curve, bounds.fraction),
        boundaries=rule.scaled(needed, distance),
        stopping=np.append(stopping, 1 - stopping.sum()),
        kaplan_meier_n_total=_unadjusted_total(scenario, analysis, needed),
        analysis=analysis,
        saving_interval=_saving_interval(scenario, analysis, needed),
    )


def power(scenario: Scenario, **design: Any) -> float:
    """The chance of crossing on the side of the true effect. `design` is as in `sample_size`.

    >>> round(power(Scenario(difference=0.14)), 2)
    0.8
    """
    analysis, rule = read_design(scenario, **design)
    drift = _drift(scenario, analysis)
    crossing = sequential.crossing_probabilities(
        rule.planned, abs(drift) if rule.sides == 2 else drift
    )
    return float(crossing.upper.sum())


def detectable_difference(
    scenario: Scenario, *, power: float | None = None, **design: Any
) -> float:
    """The `difference` at which the scenario's size has this power. See `sample_size`.

    It is a difference in survival at the horizon even for RMST, as that is what a scenario takes.

    >>> round(detectable_difference(Scenario(n_per_arm=200), power=0.8), 2)
    0.14
    """
    from scipy.optimize import brentq

    analysis, rule = read_design(scenario, **design)
    target = target_power(power, rule)
    needed = rule.drift(target)

    def shortfall(gain: float) -> float:
        return needed - _drift(
            replace(scenario, difference=sign * gain, hazard_ratio=None), analysis
        )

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


def _unadjusted_total(scenario: Scenario, analysis: Analysis, information: float) -> int:
    n = _per_arm(scenario, replace(analysis, method="kaplan-meier"), information)
    return n + int(n * scenario.allocation + 0.5)


def _saving_interval(
    scenario: Scenario, analysis: Analysis, information: float
) -> tuple[int, int] | None:
    pilot = scenario.pilot_fit
    if not pilot or not pilot.fitted or not analysis.method_spec.covariates:
        return None
    fixed = replace(scenario, difference=scenario.true_difference, hazard_ratio=None)
    low, high = (
        _unadjusted_total(limit, analysis, information)
        - _resize(limit, analysis, information).n_total
        for limit in (replace(fixed, influence=x) for x in pilot.interval)
    )
    return low, high


def read_design(
    scenario: Scenario,
    *,
    fractions: Sequence[float] = FRACTIONS,
    alpha: float = 0.05,
    sides: int = 2,
    spending: str | Sequence[float] = "power",
    parameter: float | None = None,
    futility: sequential.Futility | None = None,
    method: str = "adjusted",
    estimand: str = "survival",
    variance: str = "model",
    ties: str = "breslow",
    follow_up: str = "all",
    margin: float | None = None,
    event_is: str = "bad",
    **unknown: Any,
) -> tuple[Analysis, StoppingRule]:
    """A design's keywords, checked."""
    if unknown:
        raise InputError(f"A design has no setting {', '.join(unknown)}. See help(sample_size).")
    analysis = Analysis(
        horizon=scenario.horizon,
        method=method,
        estimand=estimand,
        variance=variance,
        ties=ties,
        follow_up=follow_up,
        event_is=event_is,
        margin=0.0 if margin is None else margin,
    )
    check_sides(analysis, sides)
    if not analysis.at_horizon:
        raise InputError(
            f"Trials are sized for 'augmented', 'adjusted' or 'kaplan-meier', not {method!r}. "
            "For the log-rank test, use event_driven_size."
        )
    shares = planned_fractions(fractions)
    return analysis, StoppingRule.for_design(
        shares, alpha=alpha, sides=sides, spending=spending, parameter=parameter, futility=futility
    )


def target_power(power: float | None, rule: StoppingRule) -> float:
    """The power that was asked for, or the futility rule's, or 0.8."""
    if power is not None:
        return power
    return rule.futility.power if rule.futility else 0.8


def _drift(scenario: Scenario, analysis: Analysis) -> float:
    information = theory.information_curve(scenario, analysis)(scenario.duration)
    return float(analysis.from_null(true_benefit(scenario, analysis)) * np.sqrt(information))


def _resize(scenario: Scenario, analysis: Analysis, information: float) -> Scenario:
    return resized(scenario, _per_arm(scenario, analysis, information))


def resized(scenario: Scenario, n_per_arm: int) -> Scenario:
    """The scenario at a size that was computed, unless that is beyond reason."""
    if n_per_arm > MAX_PER_ARM:
        raise InputError(
            f"This effect would take {n_per_arm:,} patients an arm, over the limit of "
            f"{MAX_PER_ARM:,}. Aim for a larger difference or less power."
        )
    return replace(scenario, n_per_arm=n_per_arm)


def _per_arm(scenario: Scenario, analysis: Analysis, information: float) -> int:
    """Information is linear in the size, with an intercept if the variance allows for size."""
    sizes = (MAX_PER_ARM, 2 * MAX_PER_ARM)
    one, two = (
        theory.information_curve(replace(scenario, n_per_arm=n), analysis)(scenario.duration)
        for n in sizes
    )
    if not two > one:
        raise InputError("Next to nobody reaches the horizon, so no sample size is enough.")
    n = MAX_PER_ARM * (1 + (information - one) / (two - one))
    # The treatment arm's size is rounded, and must not fall short of its share either.
    treated = max(ceil(n * scenario.allocation), 2)
    return max(ceil(n), 2, ceil((treated - 0.5) / scenario.allocation + 1e-9))
