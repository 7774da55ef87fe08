"""The values for one endpoint's result on page one. The sentences are in wording/page_one.j2."""

from asp_kit.monitoring import Stage
from asp_kit.monitoring.efficacy.cautions import MODEL
from asp_kit.notes import as_note
from asp_kit.report import wording as w
from asp_kit.report.drawing.blocks import Block, callout, sentences, strong
from asp_kit.report.drawing.nodes import Node
from asp_kit.report.sections.endpoint_view import EndpointView
from asp_kit.sentences import for_board, say


def answer(view: EndpointView) -> Block:
    """What was found, the one estimate to quote, and what may come."""
    result, now, formal = view.result, view.now, view.result.formal
    earlier = formal is not None and formal.stage < now.stage
    reason = for_board(now.reason or "")
    if formal is not None and earlier:
        today = None if now.z is None else w.number(now.z)
        later = say(
            "after_formal_result", stage=formal.stage, z_then=w.number(formal.z), z_now=today
        )
        texts = [[later, reason], _estimate(view, formal)]
    elif now.decision == "not tested":
        texts = [[reason, _untested(view)], _estimate(view, now)]
    else:
        texts = [[_test(view), _before(view)], _estimate(view, now)]
    texts[0].append("" if (formal or now).z is None else view.against)
    texts.append([_immature(view), _outlook(view), _earlier_futility(view)])

    stage = formal or now
    if view.plan.design.sides == 1 and stage.decision != "efficacy":
        texts[0].append(say("no_harm_boundary"))
    tone = stage.decision if stage.decision in ("efficacy", "harm", "futility") else "plain"
    if result.masked and stage.decision in ("efficacy", "harm"):
        tone = "crossed"
    headline = say(
        "headline",
        decision=stage.decision,
        earlier=stage.stage if earlier else None,
        final=stage.final,
        arms=view.arms,
        masked=result.masked,
        margin=bool(result.margin),
        two_sided=view.plan.design.sides == 2,
        endpoint=result.name if len(view.plan.endpoints) > 1 else None,
        primary=result.endpoint is view.plan.endpoints[0],
    )
    return callout(tone, headline, *(sentences(*text) for text in texts if any(text)))


def safety_meeting(now: Stage) -> Block:
    """What stands in the place of an answer when no test is planned."""
    text = say("safety_meeting", patients=now.enrolled)
    return callout("plain", say("safety_meeting_title"), sentences(text))


def _estimate(view: EndpointView, stage: Stage) -> list[Node]:
    """Each arm's value at a stage, and the one contrast and interval to quote."""
    scale, plan, result = view.scale, view.plan, view.result
    if stage.estimate is None:
        return []
    names = plan.data.adjusted_for if result.analysis.method_spec.covariates else ()
    adjustment = say("adjustment", names=[view.label(name) for name in names]) if names else ""

    # A small p-value beside a futility crossing would read as a claim of benefit.
    final = result.final if stage.decision != "futility" else None
    estimate, interval, p, level = stage.estimate, None, None, 0.0
    if final is not None:
        estimate, interval, level = (
            final.estimate,
            scale.interval(final.low, final.high),
            final.level,
        )
        p, why = w.p_value(final.p_value, result.alpha), _allowance(view, stage)
    elif stage.decision == "not tested":
        why = say("interval_untested")
    else:
        looks, k = result.repeated, stage.stage - 1
        interval, level = scale.interval(looks.low[k], looks.high[k]), looks.level
        why = say("interval_no_alpha" if interval == w.DASH else "interval_repeated")

    ratio = scale.kind == "ratio"
    quoted = say(
        "estimate",
        measure=scale.name,
        contrast=scale.contrast(view.arms),
        adjustment=adjustment if ratio else "",
        estimate=scale.effect(estimate, unit=True),
        interval=None if interval == w.DASH else interval,
        level=f"{100 * level:.4g}%",
        p=p,
        one_sided=plan.design.sides == 1,
    )
    direction = say("direction", ratio=ratio, favourable=scale.favourable, arms=view.arms)
    if ratio:
        return [strong(quoted), direction, why]
    opening = result.analysis.words.sentence.format(
        horizon=view.horizon, value=scale.arm(stage.treatment), unit=scale.unit
    )
    arms = say(
        "arm_values",
        opening=opening,
        control=scale.arm(stage.control),
        arms=view.arms,
        adjustment=adjustment,
    )
    return [arms, strong(quoted), direction if result.analysis.counts_events else "", why]


def _allowance(view: EndpointView, stop: Stage) -> str:
    rule = view.plan.design.futility
    return say(
        "interval_final",
        first_test=view.stops_at_first_test,
        ratio=view.scale.kind == "ratio",
        non_binding=bool(rule and not rule.binding),
        final=stop.final,
        now=stop is view.now,
    )


def _before(view: EndpointView) -> str:
    """How Z has moved since the last meeting at which there was one."""
    known = [stage for stage in view.result.stages[:-1] if stage.z is not None]
    if not known:
        return ""
    last = known[-1]
    return say(
        "previous_test",
        stage=last.stage,
        z=w.number(last.z),
        fraction=w.percent(last.fraction),
        tested=last.decision != "not tested",
    )


def _immature(view: EndpointView) -> str:
    """Futility is a forecast, so say how much of what it rests on has been seen."""
    now, known, at_risk = view.now, None, None
    if now.decision != "futility":
        return ""
    if now.cut is not None:
        both = view.standing(now.cut)[2]
        ends = ("events_by_horizon", "event_free_at_horizon", "competing_by_horizon")
        known, at_risk = w.share(sum(both[end] for end in ends), now.enrolled), both["at_risk"]
    return say(
        "immature", horizon=view.horizon, known=known, patients=now.enrolled, at_risk=at_risk
    )


def _test(view: EndpointView) -> str:
    now, design = view.now, view.plan.design
    assert now.z is not None
    limit = now.futility if now.decision == "futility" else now.upper
    digits = w.apart(abs(now.z) if design.sides == 2 else now.z, limit)
    futility = None
    if now.decision == "continue" and now.futility is not None:
        futility = f"{'±' if design.sides == 2 else ''}{w.number(now.futility)}"
    return say(
        "test_statistic",
        z=w.number(now.z, digits),
        bound=None if limit is None else w.number(limit, digits),
        futility=futility,
        decision=now.decision,
        two_sided=design.sides == 2,
        binding=bool(design.futility and design.futility.binding),
        fraction=w.percent(now.fraction),
    )


def _untested(view: EndpointView) -> str:
    """A look may go untested because of a large effect, which the board must not overlook."""
    z = view.now.z
    if z is None or abs(z) < 3 or (z > 0 and view.result.margin):
        return ""
    return say("far_from_zero", z=w.number(z), favoured=view.arms[z > 0])


def _outlook(view: EndpointView) -> str:
    chances = [
        (view.boundary(one.side), w.chance(one.trend))
        for one in view.outlooks
        if one.side == "upper" or view.result.masked or one.trend >= 0.01
    ]
    return say("outlook", chances=chances) if chances else ""


def _earlier_futility(view: EndpointView) -> str:
    futile = view.result.earlier_futility
    return say("earlier_futility", stages=w.stages(futile)) if futile else ""


def cautions(view: EndpointView) -> list[str]:
    """What a reader must know before trusting this endpoint's result."""
    now, formal = view.now, view.result.formal
    # The headline is the formal result, so a later report repeats the doubts about it.
    earlier = []
    if formal and formal.stage < now.stage:
        earlier = [
            say("about_stage", stage=formal.stage, text=for_board(one)) for one in formal.warnings
        ]
    if now.cut is None:
        kept = now.warnings if view.result.masked else now.notes
        return [say("pinned_look"), *map(for_board, kept), *earlier]
    modelled = view.result.analysis.method_spec.needs_model and now.estimate is not None
    doubts = view.checks.warnings if modelled and view.checks else ()
    own = [
        f"{for_board(note)} {_augmented(view)}" if note.code == MODEL else for_board(note)
        for note in now.warnings
    ]
    of_plan = dict.fromkeys(
        say("plan_unfinished") if as_note(note).code.endswith("_undecided") else for_board(note)
        for note in view.plan.notes
    )
    return view.may_show([*own, *doubts, *earlier, *of_plan])


def _augmented(view: EndpointView) -> str:
    assert view.checks is not None
    fit = view.checks.methods["augmented"]
    assert not isinstance(fit, str)
    return say(
        "augmented_result", estimate=view.scale.effect(fit.estimate, unit=True), z=w.number(fit.z)
    )
