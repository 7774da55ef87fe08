"""The information that a scenario is expected to give, and when."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import cast

import numpy as np
from scipy.special import bdtrc, pdtrc

from asp_kit.checks import planned_fractions
from asp_kit.errors import InputError
from asp_kit.estimators import Analysis
from asp_kit.estimators.arguments import read_analysis
from asp_kit.estimators.sums import Array, time_grid
from asp_kit.options import EstimandName, EventKind, FollowUpRule, MethodName, VarianceName
from asp_kit.planning.competing import CompetingModel
from asp_kit.planning.models import WeibullModel
from asp_kit.planning.quadrature import (
    Augmented,
    AugmentedIncidence,
    Incidence,
    Quadrature,
    enrolled_share,
    share_followed,
)
from asp_kit.planning.scenario import Scenario


def expected_information(
    scenario: Scenario,
    times: Sequence[float] | Array,
    *,
    method: MethodName = "adjusted",
    estimand: EstimandName = "survival",
    variance: VarianceName = "model",
    follow_up: FollowUpRule = "all",
    margin: float | None = None,
    event_is: EventKind = "bad",
) -> Array:
    """Compute the information that a trial is expected to have at given calendar times.

    The options are those of `compare`, which explains them in full. Cox, log-rank and a scenario
    with a generator have no formula, so their information is scaled from one very large simulated
    trial.

    Args:
        scenario: The trial, with its size and its true effect.
        times: Calendar times, counted from the start of accrual in the scenario's unit.
        method: The estimator, which is "adjusted", "augmented", "kaplan-meier", "cox" or
            "log-rank".
        estimand: Whether "survival", "rmst" or "incidence" is compared.
        variance: The variance, which is "model", "population", "corrected" or "score".
        follow_up: Whether "all" follow-up enters the Cox fit, or only that up to the "horizon".
        margin: The loss that a non-inferiority trial can accept, by default none.
        event_is: Whether the event is "bad", as death is, or "good", as recovery is.

    Returns:
        An array with the information, 1/SE², at each time. For a comparison at the horizon it is 0
        until somebody can have reached the horizon.

    Raises:
        InputError: An option is unknown, or the options cannot be had together.

    References:
        - The variance is that of Theorem 1 in Zhang, Logan and Martens (2024). Covariate-adjusted
          group sequential comparisons of survival probabilities. arXiv:2403.17117.
        - The calculation is our own. The manual derives it in docs/methods.md, under "Sample size".

    Examples:
        With complete follow-up, the binomial information is 200 / (2 × 0.4 × 0.6) = 416.7.

        >>> expected_information(Scenario(), [3], method="kaplan-meier").round(1)
        array([416.7])
    """
    analysis = read_analysis(scenario.horizon, locals())
    curve = information_curve(scenario, analysis)
    return np.array([curve(float(u)) for u in np.atleast_1d(times)])


def look_times(
    scenario: Scenario,
    fractions: Sequence[float],
    *,
    method: MethodName = "adjusted",
    estimand: EstimandName = "survival",
    variance: VarianceName = "model",
    follow_up: FollowUpRule = "all",
    margin: float | None = None,
    event_is: EventKind = "bad",
) -> Array:
    """Find the calendar times at which given fractions of the final information are expected.

    The options are those of `compare`, which explains them in full.

    Args:
        scenario: The trial, with its size and its true effect.
        fractions: The share of the maximum information at each look. The shares rise, and the last
            is 1.
        method: The estimator, which is "adjusted", "augmented", "kaplan-meier", "cox" or
            "log-rank".
        estimand: Whether "survival", "rmst" or "incidence" is compared.
        variance: The variance, which is "model", "population", "corrected" or "score".
        follow_up: Whether "all" follow-up enters the Cox fit, or only that up to the "horizon".
        margin: The loss that a non-inferiority trial can accept, by default none.
        event_is: Whether the event is "bad", as death is, or "good", as recovery is.

    Returns:
        An array with the time of each look, counted from the start of accrual in the scenario's
        unit. The last is the end of the trial, which is the accrual plus the horizon.

    Raises:
        InputError: An option is impossible, or the first fraction has already been passed when the
            first patients reach the horizon.

    References:
        - The variance is that of Theorem 1 in Zhang, Logan and Martens (2024). Covariate-adjusted
          group sequential comparisons of survival probabilities. arXiv:2403.17117.
        - The calculation is our own. The manual derives it in docs/methods.md, under "Sample size".

    Examples:
        Integrating the limit of Greenwood's variance in R gives 1.720 and 2.207.

        >>> look_times(Scenario(), [0.5, 0.75, 1], method="kaplan-meier").round(2)
        array([1.72, 2.21, 3.  ])
    """
    analysis = read_analysis(scenario.horizon, locals())
    return solve_times(scenario, information_curve(scenario, analysis), fractions)


def check_sides(analysis: Analysis, sides: int) -> None:
    """Refuse a margin in a two-sided design."""
    if analysis.margin and sides != 1:
        raise InputError("A margin needs a one-sided design. Set sides to 1, and alpha to 0.025.")


def true_benefit(scenario: Scenario, analysis: Analysis) -> float:
    """What the analysis estimates; NaN for a hazard ratio that is not one number."""
    if analysis.at_horizon:
        return analysis.benefit(scenario.effect(cast(EstimandName, analysis.estimand)))
    benefit = analysis.log_hazard_ratio(scenario.model.log_hazard_ratio)
    # The scenario's ratio is at equal covariates, unless it is 1.
    return benefit if analysis.method_spec.covariates or abs(benefit) < 1e-9 else np.nan


def solve_times(
    scenario: Scenario, curve: Callable[[float], float], fractions: Sequence[float] | Array
) -> Array:
    """Invert an information curve."""
    from scipy.optimize import brentq

    shares = planned_fractions(fractions)
    earliest, final = scenario.horizon + 1e-3 * scenario.accrual, curve(scenario.duration)
    if not final > 0:
        raise InputError("This trial has too few patients or events to give any information.")
    if len(shares) > 1 and (least := curve(earliest) / final) >= shares[0]:
        raise InputError(
            f"No look can be held at fraction {shares[0]:g}: when the first patients reach the "
            f"horizon, the trial already has {least:.2f} of its information. Use later looks, a "
            f"longer accrual or a shorter horizon."
        )
    span, precision = (earliest, scenario.duration), 1e-9 if scenario.generator is None else 1e-3
    interim = [
        brentq(lambda u, share=share: curve(u) - share * final, *span, xtol=precision * span[1])
        for share in shares[:-1]
    ]
    return np.array([*interim, scenario.duration])


def information_curve(scenario: Scenario, analysis: Analysis) -> Callable[[float], float]:
    """The function from calendar time to the whole trial's expected information."""
    if formula := _formula(scenario, analysis):
        factor = float(analysis.tail_factor(*_arms_and_sizes(scenario, analysis, formula.values)))
        return lambda u: formula.information(u) / factor

    if analysis.estimand_spec.formula and analysis.estimator.has_model:
        analysis = replace(analysis, estimand=analysis.estimand_spec.formula)

    def scaled_from_pilot(u: float) -> float:
        result = analysis.run(scenario.pilot.cut(u, analysis.at_horizon))[0]
        shrink = scenario.n_total / len(scenario.pilot.arm)
        information = np.nan_to_num(shrink / result.variance[0])
        if (counted := analysis.events_and_terms(result)) and information:
            information *= analysis.retained_share(shrink * counted[0][0], counted[1][0])
        return float(information)

    return scaled_from_pilot


def tail_factor(scenario: Scenario, analysis: Analysis) -> float:
    """The variance's factor for even tails, at the scenario's true values."""
    return float(analysis.tail_factor(*_arms_and_sizes(scenario, analysis)))


def spread(scenario: Scenario, analysis: Analysis) -> float:
    """The standard deviation of Z in this scenario, which is 1 unless the variance is `score`."""
    if analysis.variance != "score":
        return 1.0
    return analysis.spread(*_arms_and_sizes(scenario, analysis))


def _arms_and_sizes(
    scenario: Scenario, analysis: Analysis, event_free: Array | None = None
) -> tuple[Array, Array]:
    """The arms' true values, as the analysis gives them, and their sizes."""
    sizes = np.array([scenario.n_per_arm, scenario.n_treatment])
    if event_free is None and (formula := _formula(scenario, analysis)):
        event_free = formula.values
    if event_free is not None:
        return analysis.ceiling - event_free if analysis.counts_events else event_free, sizes
    arms = analysis.run(scenario.pilot.cut(scenario.duration))[0].arms
    assert arms is not None
    return arms[0], sizes


def _formula(
    scenario: Scenario, analysis: Analysis
) -> Quadrature | Augmented | Incidence | AugmentedIncidence | None:
    """The formula for the variance before its factor for even tails, if there is one."""
    model, name = scenario.model, analysis.estimand_spec.formula
    if not (isinstance(model, WeibullModel) and analysis.at_horizon and name):
        return None
    scenario.check_estimand(analysis.estimand)
    if not analysis.estimator.has_model:
        return AugmentedIncidence(scenario, model, analysis)
    if isinstance(model, CompetingModel):
        return Incidence(scenario, model, analysis)
    if analysis.estimand_spec.competing and analysis.variance == "score":
        analysis = replace(analysis, variance="model")  # That is what its factor multiplies.
    kind = Augmented if analysis.estimator.evens_tails else Quadrature
    return kind(scenario, model, replace(analysis, estimand=name))


def expected_events(scenario: Scenario, times: Array, until: float) -> Array:
    """The events in both arms by each calendar time, among those within `until` of entry."""
    edges, sizes = time_grid(0, until, 50), np.array([scenario.n_per_arm, scenario.n_treatment])
    middle = (edges[1:] + edges[:-1]) / 2
    return (
        sizes
        @ -np.diff(scenario.survival(edges))
        @ share_followed(scenario, times, middle[:, None])
    )


def chance_untested(
    scenario: Scenario, analysis: Analysis, times: Array, min_followed: int
) -> Array:
    """Roughly, the chance that a look at each time has too few patients or events to be tested."""
    edges = time_grid(0, scenario.horizon, 50)
    sizes = np.array([[scenario.n_per_arm], [scenario.n_treatment]])
    survival = scenario.survival(edges)
    kept = (1 - scenario.dropout) ** edges
    known = 1 - (survival[:, 1:] + survival[:, :-1]) / 2 @ -np.diff(kept)
    share = known[:, None] * enrolled_share(scenario, times - scenario.horizon)
    enough = bdtrc(min_followed - 1, sizes, share.clip(0, 1)).prod(axis=0) if min_followed else 1.0
    enough = np.where(times < times[-1], enough, 1.0)  # The last look never waits.

    events = expected_events(scenario, times, scenario.horizon)
    terms = (
        getattr(scenario.model, "p", 1) + scenario.n_strata - 1
        if analysis.method_spec.covariates
        else 0
    )
    needed = max(terms + 3 if analysis.allows_for_size else terms, 1)
    return 1 - enough * pdtrc(needed - 1, events)


def expected_at_risk(scenario: Scenario, times: Array) -> Array:
    """(2, times): how many in each arm are expected to be at risk at the horizon."""
    sizes = np.array([[scenario.n_per_arm], [scenario.n_treatment]])
    followed = share_followed(scenario, times, np.array(scenario.horizon))
    model, horizon = scenario.model, np.array([scenario.horizon])
    if isinstance(model, CompetingModel):
        spared = np.exp(-model.rival_rate * horizon)
        return sizes * model.marginal(model.cumulative_hazard(horizon)) * spared * followed
    return sizes * scenario.survival(horizon) * followed
