"""The information that a scenario is expected to give, and when."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from asp_kit.checks import planned_fractions
from asp_kit.errors import InputError
from asp_kit.estimators import Analysis
from asp_kit.estimators.sums import Array
from asp_kit.planning.competing import CompetingModel
from asp_kit.planning.models import WeibullModel
from asp_kit.planning.quadrature import (
    Augmented,
    Incidence,
    Quadrature,
    share_followed,
)
from asp_kit.planning.scenario import Scenario


def expected_information(
    scenario: Scenario,
    times: Sequence[float] | Array,
    *,
    method: str = "adjusted",
    estimand: str = "survival",
    variance: str = "model",
    follow_up: str = "all",
    margin: float | None = None,
    event_is: str = "bad",
) -> Array:
    """The information at each calendar time; 0 until somebody can have reached the horizon.

    The keywords are those of `compare`. Cox, log-rank and a user's generator have no formula, and
    are scaled from one very large trial.

    >>> expected_information(Scenario(), [3], method="kaplan-meier").round(1)  # n / (2 S (1 - S))
    array([416.7])
    """
    analysis = Analysis(
        horizon=scenario.horizon,
        method=method,
        estimand=estimand,
        variance=variance,
        follow_up=follow_up,
        event_is=event_is,
        margin=margin or 0.0,
    )
    curve = information_curve(scenario, analysis)
    return np.array([curve(float(u)) for u in np.atleast_1d(times)])


def look_times(
    scenario: Scenario,
    fractions: Sequence[float],
    *,
    method: str = "adjusted",
    estimand: str = "survival",
    variance: str = "model",
    follow_up: str = "all",
    margin: float | None = None,
    event_is: str = "bad",
) -> Array:
    """The calendar times at which these fractions of the final information are expected.

    The keywords are those of `compare`.

    >>> look_times(Scenario(), [0.5, 0.75, 1]).round(2)
    array([1.72, 2.21, 3.  ])
    """
    analysis = Analysis(
        horizon=scenario.horizon,
        method=method,
        estimand=estimand,
        variance=variance,
        follow_up=follow_up,
        event_is=event_is,
        margin=margin or 0.0,
    )
    return solve_times(scenario, information_curve(scenario, analysis), fractions)


def check_sides(analysis: Analysis, sides: int) -> None:
    """Refuse a margin in a two-sided design."""
    if analysis.margin and sides != 1:
        raise InputError("A margin needs a one-sided design. Set sides to 1, and alpha to 0.025.")


def true_benefit(scenario: Scenario, analysis: Analysis) -> float:
    """What the analysis estimates; NaN for a hazard ratio that is not one number."""
    if analysis.at_horizon:
        return analysis.benefit(scenario.effect(analysis.estimand))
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
    if isinstance(scenario.model, CompetingModel) and analysis.at_horizon:
        scenario.check_estimand(analysis.estimand)
        return Incidence(scenario, scenario.model, analysis).information
    if formula := analysis.estimand_spec.formula:
        analysis = replace(analysis, estimand=formula)
    if isinstance(scenario.model, WeibullModel) and analysis.at_horizon and formula:
        kind = Augmented if analysis.method == "augmented" else Quadrature
        return kind(scenario, scenario.model, analysis).information

    def scaled_from_pilot(u: float) -> float:
        result = analysis.run(scenario.pilot.cut(u, analysis.at_horizon))[0]
        shrink = scenario.n_total / len(scenario.pilot.arm)
        information = np.nan_to_num(shrink / result.variance[0])
        if result.fit is not None and information:
            events = shrink * analysis.events(result.fit)[0]
            information *= analysis.retained_share(events, result.fit.rank[0])
        return float(information)

    return scaled_from_pilot


def expected_at_risk(scenario: Scenario, times: Array) -> Array:
    """(2, times): how many in each arm are expected to be at risk at the horizon."""
    sizes = np.array([[scenario.n_per_arm], [scenario.n_treatment]])
    followed = share_followed(scenario, times, np.array(scenario.horizon))
    model, horizon = scenario.model, np.array([scenario.horizon])
    if isinstance(model, CompetingModel):
        spared = np.exp(-model.rival_rate * horizon)
        return sizes * model.marginal(model.cumulative_hazard(horizon)) * spared * followed
    return sizes * scenario.survival(horizon) * followed
