"""What a plan prescribes for an endpoint: its analysis, and its stopping rule."""

from asp_kit.data import Endpoint, Plan
from asp_kit.estimators import Analysis
from asp_kit.options import SpendingFamily
from asp_kit.sequential import Futility
from asp_kit.sequential.rule import StoppingRule


def plan_analysis(plan: Plan, endpoint: Endpoint) -> Analysis:
    """How the plan compares the arms on an endpoint."""
    return Analysis(
        horizon=plan.in_unit(endpoint.horizon),
        estimand=endpoint.estimand,
        event_is=endpoint.event_is,
        margin=endpoint.margin or 0.0,
        min_followed=plan.design.min_followed,
        **dict(plan.analysis),
    )


def plan_rule(plan: Plan, endpoint: Endpoint) -> StoppingRule:
    """When the plan tests an endpoint, and against which boundaries."""
    design = plan.design
    alpha = endpoint.alpha or design.alpha
    spending: SpendingFamily | list[float] = (
        design.spending
        if isinstance(design.spending, str)
        else [spent * (alpha / design.alpha) for spent in plan.each_look(design.spending)]
    )
    futility = dict(design.futility or {})
    if isinstance(futility.get("spending"), tuple):
        futility["spending"] = plan.each_look(futility["spending"])
    return StoppingRule(
        tests=tuple(look.test for look in plan.looks),
        alpha=alpha,
        sides=design.sides,
        spending=spending,
        parameter=design.parameter,
        futility=Futility(**futility) if futility else None,
        max_information=endpoint.max_information,
        effect=endpoint.distance,
        max_fraction=[look.max_fraction for look in plan.looks],
        min_at_risk=design.min_at_risk,
        min_followed=design.min_followed,
    )
