"""The monitoring plan, in words."""

from asp_kit.data import Plan
from asp_kit.monitoring import EndpointResult, Monitoring
from asp_kit.report import wording as w
from asp_kit.report.drawing.blocks import Block, facts
from asp_kit.report.sections.meeting import Meeting
from asp_kit.sentences import say


def design(meeting: Meeting) -> Block:
    """The plan in words. It names no role and no label if the report is masked."""
    result, views = meeting.result, meeting.views
    plan = result.plan
    rows: dict[str, object] = {"Arms": say("plan_arms", masked=plan.report.mask, arms=meeting.arms)}
    for k, endpoint in enumerate(result.endpoints, 1):
        rows["Primary endpoint" if k == 1 else f"Endpoint {k}"] = _endpoint(endpoint)
    rows |= {
        "Multiplicity": multiplicity(result) if len(result.endpoints) > 1 else None,
        "Method": say(
            "plan_method",
            description=result.endpoints[0].analysis.method_spec.description,
            competing=any(endpoint.competing_values for endpoint in plan.endpoints),
        ),
        "Covariates": ", ".join(map(views[0].label, plan.data.covariates)) or "None",
        "Strata": ", ".join(map(views[0].label, plan.data.strata)) or None,
        "Boundaries": _boundaries(result),
        "Harm alert": _harm_alert(plan),
    }
    if rule := plan.design.futility:
        rows["Futility"] = say(
            "plan_futility",
            binding=rule.binding,
            power=rule.power,
            how=w.spending(rule.spending, rule.parameter),
            stages=w.stages(rule.looks) if rule.looks else None,
        )
    looks = [
        say(
            "plan_look",
            when=w.look(plan, k),
            test=look.test,
            cap=look.max_fraction and w.percent(look.max_fraction),
        )
        for k, look in enumerate(plan.looks)
    ]
    return facts(rows | {"Planned looks": w.listed(looks)})


def _boundaries(result: Monitoring) -> str:
    """The alpha that is in fact spent, which is each endpoint's own if it has one."""
    design, first = result.plan.design, result.endpoints[0]
    alike = all(each.alpha == first.alpha for each in result.endpoints)
    listed = not isinstance(design.spending, str)
    spent = (
        first.boundaries.spending
        if listed and alike and first.alpha != design.alpha
        else design.spending
    )
    return say(
        "plan_boundaries",
        sides="one" if design.sides == 1 else "two",
        alpha=first.alpha,
        alphas=None if alike else [(each.name, each.alpha) for each in result.endpoints],
        several=len(result.endpoints) > 1,
        in_proportion=listed,
        how=w.spending(spent, first.boundaries.parameter),
    )


def _harm_alert(plan: Plan) -> str:
    levels = [f"{x:g}" for k in range(len(plan.looks)) if (x := plan.alert_level(k))]
    return say(
        "plan_alert",
        levels=levels if len(set(levels)) > 1 else levels[:1],
        masked=plan.report.mask,
        deaths=bool(plan.data.death),
        serious=bool(plan.safety and plan.safety.serious),
    )


def _endpoint(result: EndpointResult) -> str:
    endpoint, scale = result.endpoint, w.Scale.of(result.plan, result.endpoint)
    horizon = w.horizon(result.plan, endpoint)
    return say(
        "plan_endpoint",
        name=endpoint.name,
        measure=None
        if scale.kind == "ratio"
        else result.analysis.words.measure.format(horizon=horizon),
        scale=scale.name,
        until=horizon if result.plan.analysis.follow_up == "horizon" else None,
        good=result.analysis.good_event,
        competing=endpoint.competing_values,
        margin=scale.effect(endpoint.margin, unit=True) if endpoint.margin else None,
        effect=None if endpoint.effect is None else scale.effect(endpoint.effect, unit=True),
        information=endpoint.max_information,
        alpha=result.alpha,
    )


def multiplicity(result: Monitoring) -> str:
    """Whether the endpoints' alphas add up to more than the design's."""
    return say(
        "alphas",
        total=result.total_alpha,
        alpha=result.plan.design.alpha,
        exceeded=result.alpha_exceeded,
    )
