"""The monitoring plan, in words."""

from asp_kit.data import Plan
from asp_kit.monitoring import EndpointResult, Monitoring
from asp_kit.report import wording as w
from asp_kit.report.drawing.blocks import Block, facts
from asp_kit.report.sections.meeting import Meeting

_COMPETING = (
    " Under competing risks, the adjusted estimate has a second Cox model for the competing "
    "events, and Aalen-Johansen takes the place of Kaplan-Meier."
)


def design(meeting: Meeting) -> Block:
    """The plan in words. It names no role and no label if the report is masked."""
    result, views, arms = meeting.result, meeting.views, meeting.arms
    plan = result.plan
    looks = [_look(plan, k) for k in range(len(plan.looks))]
    method = result.endpoints[0].analysis.method_spec.description
    if any(endpoint.competing_values for endpoint in plan.endpoints):
        method += _COMPETING
    rows: dict[str, object] = {
        "Arms": "A and B; the key is kept apart from this report, and the board may ask for it."
        if plan.report.mask
        else f"{arms[0]} (control) and {arms[1]} (treatment)"
    }
    for k, endpoint in enumerate(result.endpoints, 1):
        rows["Primary endpoint" if k == 1 else f"Endpoint {k}"] = _endpoint(endpoint)
    rows |= {
        "Multiplicity": multiplicity(result) if len(result.endpoints) > 1 else None,
        "Method": method,
        "Covariates": ", ".join(map(views[0].label, plan.data.covariates)) or "None",
        "Strata": ", ".join(map(views[0].label, plan.data.strata)) or None,
        "Boundaries": _boundaries(result),
        "Harm alert": _harm_alert(plan),
    }
    if rule := plan.design.futility:
        rows["Futility"] = (
            f"{'Binding' if rule.binding else 'Non-binding'}, for {100 * rule.power:.4g}% power, "
            f"with beta spent {_spending(rule.spending, rule.parameter)}"
            + (f", at {w.stages(rule.looks)} only." if rule.looks else ".")
        )
    return facts(rows | {"Planned looks": w.listed(looks)})


def _boundaries(result: Monitoring) -> str:
    """The alpha that is in fact spent, which is each endpoint's own if it has one."""
    design, first = result.plan.design, result.endpoints[0]
    sides = "One" if design.sides == 1 else "Two"
    if all(each.alpha == first.alpha for each in result.endpoints):
        each = " for each endpoint" if len(result.endpoints) > 1 else ""
        listed = not isinstance(design.spending, str) and first.alpha != design.alpha
        how = _spending(
            first.boundaries.spending if listed else design.spending, first.boundaries.parameter
        )
        return f"{sides}-sided alpha of {first.alpha:g}{each}, spent {how} as information accrues."
    alphas = w.listed([f"{each.alpha:g} for {each.name}" for each in result.endpoints])
    how = _spending(design.spending, first.boundaries.parameter)
    if not isinstance(design.spending, str):
        how = f"in proportion to the design's, which is spent {how},"
    return f"{sides}-sided alpha of {alphas}, each spent {how} as information accrues."


def _harm_alert(plan: Plan) -> str:
    levels = [plan.alert_level(k) for k in range(len(plan.looks))]
    if levels[0] is None:
        return "None. The plan has turned it off."
    outcomes = ["death from any cause"] if plan.data.death else []
    outcomes += ["a first serious event"] if plan.safety and plan.safety.serious else []
    level = f"{levels[0]:g}"
    if len(set(levels)) > 1:
        level = f"{w.listed([f'{x:g}' for x in levels])} at successive looks"
    way = "in either direction" if plan.report.mask else "against treatment"
    return (
        f"It is raised if a log-rank Z on all follow-up reaches {level} {way}. It looks at "
        f"{w.listed([*outcomes, 'each endpoint, except at a safety meeting'])}. It is advice, and "
        "spends no alpha."
    )


def _look(plan: Plan, k: int) -> str:
    look, text = plan.looks[k], w.look(plan, k)
    if not look.test:
        text += " (safety only)"
    if look.max_fraction:
        text += f" (spending capped at {w.percent(look.max_fraction)})"
    return text


def _endpoint(result: EndpointResult) -> str:
    endpoint, scale = result.endpoint, w.Scale.of(result.plan, result.endpoint)
    horizon = w.horizon(result.plan, endpoint)
    until = f"up to {horizon}" if result.plan.analysis.follow_up == "horizon" else "over all time"
    measure = f"the {scale.name} {until}"
    if scale.kind != "ratio":
        measure = result.analysis.words.measure.format(horizon=horizon)
    text = f"{endpoint.name}, compared by {measure}. "
    if result.analysis.good_event:
        text += "The event is a good one, so sooner is better. "
    if endpoint.competing_values:
        text += f"It is ruled out by {w.listed([str(v) for v in endpoint.competing_values])}. "
    text += f"Maximum information {endpoint.max_information:g}; alpha {result.alpha:g}"
    if endpoint.margin:
        text += f"; non-inferiority margin {scale.effect(endpoint.margin, unit=True)}"
    if endpoint.effect is not None:
        text += f"; designed for a {scale.name} of {scale.effect(endpoint.effect, unit=True)}"
    return f"{text}."


def _spending(spending: str | tuple[float, ...], parameter: float | None) -> str:
    if not isinstance(spending, str):
        return f"cumulatively ({', '.join(f'{spent:g}' for spent in spending)})"
    return f"by {w.FAMILIES[spending]}" + (
        "" if parameter is None else f" (parameter {parameter:g})"
    )


def multiplicity(result: Monitoring) -> str:
    """Whether the endpoints' alphas add up to more than the design's."""
    total, alpha = result.total_alpha, result.plan.design.alpha
    if result.alpha_exceeded:
        return (
            f"The endpoints' alphas add up to {total:g}, more than the design's {alpha:g}, so the "
            f"chance of a false positive on any endpoint may exceed {alpha:g}."
        )
    return f"The endpoints' alphas add up to {total:g}, no more than the design's {alpha:g}."
