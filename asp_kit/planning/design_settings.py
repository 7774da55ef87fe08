"""The settings that `sample_size` shares with the other functions that design a trial."""

from collections.abc import Callable, Mapping
from functools import wraps
from inspect import signature
from typing import Any, ParamSpec, TypeVar

from asp_kit.checks import planned_fractions
from asp_kit.errors import InputError
from asp_kit.estimators import Analysis
from asp_kit.estimators.arguments import read_analysis
from asp_kit.planning.scenario import Scenario
from asp_kit.planning.theory import check_sides
from asp_kit.sequential.rule import StoppingRule
from asp_kit.sequential.spending import as_futility

P = ParamSpec("P")
T = TypeVar("T")


def refuses_unknown_settings(function: Callable[P, T]) -> Callable[P, T]:
    """Make an unknown keyword an `InputError`, as settings often come from a user's own file."""
    known = signature(function).parameters

    @wraps(function)
    def checked(*args: P.args, **kwargs: P.kwargs) -> T:
        if unknown := [name for name in kwargs if name not in known]:
            raise InputError(
                f"A design has no setting {', '.join(unknown)}. See help(sample_size)."
            )
        return function(*args, **kwargs)

    return checked


def read_design(scenario: Scenario, arguments: Mapping[str, Any]) -> tuple[Analysis, StoppingRule]:
    """The analysis and the stopping rule that a function's `arguments` ask for, checked."""
    analysis = read_analysis(scenario.horizon, arguments)
    check_sides(analysis, arguments["sides"])
    if not analysis.at_horizon:
        raise InputError(
            "Trials are sized for 'augmented', 'adjusted' or 'kaplan-meier', not "
            f"{analysis.method!r}. For the log-rank test, use event_driven_size."
        )
    return analysis, StoppingRule.for_design(
        planned_fractions(arguments["fractions"]),
        alpha=arguments["alpha"],
        sides=arguments["sides"],
        spending=arguments["spending"],
        parameter=arguments["parameter"],
        futility=as_futility(arguments["futility"], arguments["power"]),
    )


def target_power(power: float | None, rule: StoppingRule) -> float:
    """The power that was asked for, or the futility rule's, or 0.8."""
    if power is not None:
        return power
    return rule.futility.power if rule.futility else 0.8
