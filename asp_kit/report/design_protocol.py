"""The values for a design's hypotheses, its analysis, and its paragraph for the protocol."""

from math import ceil, exp

from asp_kit.planning import SampleSize
from asp_kit.planning.assumptions import when
from asp_kit.planning.event_driven import EventDriven
from asp_kit.report import wording as w
from asp_kit.sentences import say

Design = SampleSize | EventDriven


def hypotheses(size: Design) -> str:
    """The null and the alternative."""
    analysis, scenario = size.analysis, size.scenario
    unit = f" {scenario.unit}" if analysis.estimand_spec.is_time and scenario.unit else ""
    return say(
        "hypotheses",
        ratio=not analysis.at_horizon,
        good=analysis.good_event,
        two_sided=size.boundaries.sides == 2,
        measure=analysis.words.measure.format(horizon=when(scenario, scenario.horizon)),
        contrast="control minus treatment"
        if analysis.lower_is_better
        else "treatment minus control",
        margin=f"{analysis.margin:g}{unit}" if analysis.margin else None,
    )


def test(size: Design) -> str:
    """How the arms will be compared."""
    analysis, pilot = size.analysis, size.scenario.pilot_fit
    return say(
        "design_test",
        ratio=not analysis.at_horizon,
        what=analysis.words.protocol,
        horizon=when(size.scenario, size.scenario.horizon),
        how=analysis.estimator.protocol
        or analysis.method_spec.protocol
        or f"the {analysis.title} estimate",
        needs_model=analysis.method_spec.needs_model,
        adjusts=analysis.method_spec.covariates,
        covariates=pilot.covariates if pilot else (),
        strata=size.scenario.n_strata > 1,
        score=analysis.variance == "score" and analysis.at_horizon,
    )


def spending(size: Design) -> str:
    """How the two kinds of error will be spent."""
    bounds, rule = size.boundaries, size.boundaries.futility_rule
    return say(
        "design_spending",
        two_sided=bounds.sides == 2,
        alpha=bounds.alpha,
        how=w.spending(bounds.spending, bounds.parameter),
        futility=rule and w.spending(rule.spending, rule.parameter),
        binding=rule and rule.binding,
        beta=rule and 1 - rule.power,
    )


def paragraph(size: Design, dates: list[str] | None) -> str:
    """All of those, with the looks and the assumptions. `dates` are those of the looks."""
    scenario = size.scenario
    control, treatment = (
        f"{100 * (1 - x):.3g}%" for x in scenario.survival([scenario.horizon])[:, 0]
    )
    lost = 1 - (1 - scenario.dropout) ** scenario.horizon
    return say(
        "protocol",
        hypotheses=hypotheses(size),
        test=test(size),
        spending=spending(size),
        fractions=[w.percent(x) for x in size.boundaries.fraction],
        events=[f"{ceil(x):,}" for x in size.table["events"]]
        if isinstance(size, EventDriven)
        else None,
        information=size.max_information,
        dated=dates is not None,
        times=dates or [when(scenario, float(f"{at:.3g}")) for at in size.look_times],
        min_followed=size.min_followed,
        horizon=when(scenario, scenario.horizon),
        followed=when(scenario, scenario.follow_up_ends)
        if scenario.follow_up_ends < scenario.duration
        else None,
        shape=None if scenario.pilot_fit or scenario.generator else scenario.shape,
        futility=bool(size.boundaries.futility_rule),
        control=control,
        treatment=treatment,
        competing=scenario.competing and f"{100 * scenario.competing:.3g}%",
        dropout=lost and f"{100 * lost:.3g}%",
        accrual=when(scenario, scenario.accrual),
        risk_ratio=scenario.influence and exp(abs(scenario.influence)),
        total=size.n_total,
        n_control=scenario.n_per_arm,
        n_treatment=scenario.n_treatment,
        power=w.percent(size.power),
        aim=size.aim,
    )
