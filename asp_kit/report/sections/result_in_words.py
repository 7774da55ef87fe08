"""One endpoint's result on page one, in a clinician's sentences."""

from asp_kit.monitoring import Stage
from asp_kit.monitoring.efficacy.cautions import MODEL
from asp_kit.report import wording as w
from asp_kit.report.drawing.blocks import Block, callout, sentences, strong
from asp_kit.report.drawing.nodes import Node
from asp_kit.report.sections.endpoint_view import EndpointView
from asp_kit.words import count


def answer(view: EndpointView) -> Block:
    """What was found, the one estimate to quote, and what may come."""
    result, now, formal = view.result, view.now, view.result.formal
    earlier = formal is not None and formal.stage < now.stage
    if formal is not None and earlier:
        later = f"Stage {formal.stage} gives the formal result, with a Z of {w.number(formal.z)}."
        today = "" if now.z is None else f", and Z is now {w.number(now.z)}"
        later += f" This later look is for information only{today}."
        texts = [[later, now.reason or ""], _estimate(view, formal)]
    elif now.decision == "not tested":
        texts = [[_fell(view), now.reason or "", _untested(view)], _estimate(view, now)]
    else:
        texts = [[_test(view), _before(view)], _estimate(view, now)]
    texts[0].append(view.against)
    texts.append([_immature(view), _outlook(view), _earlier_futility(view)])

    headline, decision = _headline(view, formal or now, earlier), (formal or now).decision
    tone = decision if decision in ("efficacy", "harm", "futility") else "plain"
    if result.masked and decision in ("efficacy", "harm"):
        tone = "crossed"
    if len(view.plan.endpoints) > 1:
        primary = result.endpoint is view.plan.endpoints[0]
        headline = f"{result.name}{' (primary endpoint)' if primary else ''}. {headline}"
    return callout(tone, headline, *(sentences(*text) for text in texts if any(text)))


def safety_meeting(now: Stage) -> Block:
    """What stands in the place of an answer when no test is planned."""
    text = f"{count(now.enrolled, 'patient')} had been enrolled. No efficacy is computed or shown"
    return callout(
        "plain", "This is a safety meeting", sentences(f"{text}, and no alpha is spent.")
    )


def _headline(view: EndpointView, stage: Stage, earlier: bool) -> str:
    crossed = f"was crossed at stage {stage.stage}" if earlier else "has been crossed"
    if stage.decision == "efficacy" and view.result.margin:
        control, treatment = view.arms
        return f"The boundary {crossed}: {treatment} is non-inferior to {control}"
    if stage.decision in ("efficacy", "harm"):
        which = "A boundary" if view.result.masked else f"The {stage.decision} boundary"
        return f"{which} {crossed}: the result favours {view.arms[stage.decision == 'efficacy']}"
    if stage.decision == "futility":
        return f"The futility boundary {crossed}"
    if stage.decision == "not rejected":
        shown = "a difference" if view.plan.design.sides == 2 else "a benefit"
        shown = "non-inferiority" if view.result.margin else shown
        when = f", at stage {stage.stage}," if earlier else ""
        return f"The final analysis{when} did not show {shown}"
    if stage.decision == "continue":
        return "No boundary has been crossed at this look"
    if stage.final:
        return "The final look could not be tested, so there is no formal result"
    return "No test was made at this look"


def _estimate(view: EndpointView, stage: Stage) -> list[Node]:
    """Each arm's value at a stage, and the one contrast and interval to quote."""
    scale, plan, result = view.scale, view.plan, view.result
    if stage.estimate is None:
        return []
    control, treatment = view.arms
    names = plan.data.adjusted_for if result.analysis.method_spec.covariates else ()
    named = w.listed([view.label(name) for name in names])
    named = named if len(names) < 4 else f"{len(names)} baseline factors"
    adjusted = f", after adjustment for {named}" if names else ""

    # A small p-value beside a futility crossing would read as a claim of benefit.
    final = result.final if stage.decision != "futility" else None
    estimate, interval, why = stage.estimate, "", "With no test, it has no interval to quote."
    if final is not None:
        p = w.p_value(final.p_value, result.alpha)
        estimate, why = final.estimate, _allowance(view, stage)
        interval = (
            f" ({100 * final.level:.4g}% stagewise confidence interval "
            f"{scale.interval(final.low, final.high)}; "
            f"{w.sided(plan)}p{'' if p[0] in '<>' else ' = '}{p})"
        )
    elif stage.decision != "not tested":
        looks, k = result.repeated, stage.stage - 1
        ends, why = (
            scale.interval(looks.low[k], looks.high[k]),
            "With no alpha, it has no interval.",
        )
        if ends != w.DASH:
            interval = f" ({100 * looks.level:.4g}% repeated confidence interval {ends})"
            why = (
                "Quote this interval: allowing for repeated looks, it holds whenever the trial "
                "stops."
            )

    contrast = f"The {scale.name}, {scale.contrast(view.arms)}"
    quoted = f", is {scale.effect(estimate, unit=True)}{interval}."
    if scale.kind == "ratio":
        return [
            strong(contrast + adjusted + quoted),
            f"A ratio {scale.favourable} favours {treatment}.",
            why,
        ]
    high, low = scale.arm(stage.treatment), scale.arm(stage.control)
    arms = result.analysis.words.sentence.format(horizon=view.horizon, value=high, unit=scale.unit)
    arms += f" with {treatment} and {low} with {control}{adjusted}."
    sense = f"Above zero favours {treatment}." if result.analysis.counts_events else ""
    return [arms, strong(contrast + quoted), sense, why]


def _allowance(view: EndpointView, stop: Stage) -> str:
    quote = "Quote this" if stop.final else "Quote this if the trial stops there"
    quote = quote.replace("there", "here") if stop is view.now else quote
    if view.stops_at_first_test:
        return f"{quote}; there is no earlier test to allow for."
    arms = "" if view.scale.kind == "ratio" else ", which the two arms' own figures do not"
    rule, text = view.plan.design.futility, f"{quote}. It allows for the earlier looks{arms}."
    if rule and not rule.binding:
        text += (
            " The interval holds whether or not the futility rule is obeyed, so may be lopsided."
        )
    return text


def _before(view: EndpointView) -> str:
    """How Z has moved since the last meeting at which there was one."""
    known = [stage for stage in view.result.stages[:-1] if stage.z is not None]
    if not known:
        return ""
    last = known[-1]
    untested = ", but was not tested" if last.decision == "not tested" else ""
    return (
        f"At stage {last.stage}, Z was {w.number(last.z)} with "
        f"{w.percent(last.fraction)}{untested}."
    )


def _immature(view: EndpointView) -> str:
    """Futility is a forecast, so say how much of what it rests on has been seen."""
    now = view.now
    if now.decision != "futility":
        return ""
    seen = f"This look has {w.percent(now.fraction)} of the planned information"
    if now.cut is not None:
        both = view.standing(now.cut)[2]
        known = (
            both["events_by_horizon"] + both["event_free_at_horizon"] + both["competing_by_horizon"]
        )
        seen = (
            f"The outcome at {view.horizon} is known for {w.share(known, now.enrolled)} of the "
            f"{now.enrolled:,} patients, and {both['at_risk']:,} have been followed that far"
        )
    return f"The data are immature. {seen}. A benefit that appears late could still be hidden."


def _test(view: EndpointView) -> str:
    now, design = view.now, view.plan.design
    assert now.z is not None
    two = design.sides == 2
    limit = now.futility if now.decision == "futility" else now.upper
    digits = w.apart(abs(now.z) if two else now.z, limit)
    z, bound = w.number(now.z, digits), w.number(limit, digits)
    if now.decision == "futility":
        assert design.futility is not None
        place = f"inside the futility boundaries of ±{bound}" if two else ""
        place = place or f"below the futility boundary of {bound}"
        place += f", a rule that the plan makes {'' if design.futility.binding else 'non-'}binding"
    elif limit is None:
        place = "but the plan spends no alpha at this look"
    elif now.decision in ("efficacy", "harm"):
        place = f"beyond the boundary of {'−' if now.decision == 'harm' else ''}{bound}"
    else:
        place = f"within the boundaries of ±{bound}" if two else f"below the boundary of {bound}"
    return (
        f"The test statistic Z is {z}, {place}. "
        f"The trial has {w.percent(now.fraction)} of its planned information."
    )


def _fell(view: EndpointView) -> str:
    *earlier, now = view.result.stages
    tested = [s.information for s in earlier if s.information and s.decision != "not tested"]
    if now.information is None or now.information > max(tested, default=0):
        return ""
    return "The estimate is no more precise than at an earlier look, so the test waits."


def _untested(view: EndpointView) -> str:
    """A look may go untested because of a large effect, which the board must not overlook."""
    z = view.now.z
    if z is None or abs(z) < 3 or (z > 0 and view.result.margin):
        return ""
    return (
        f"Even so, Z is {w.number(z)}, far on the side of {view.arms[z > 0]}. No boundary "
        "applies, but the board should weigh it."
    )


def _outlook(view: EndpointView) -> str:
    if not view.outlooks:
        return ""
    first, *others = view.outlooks
    text = (
        f"If the current trend continues, the chance of crossing the "
        f"{view.boundary(first.side)} at a later look is {w.chance(first.trend)}."
    )
    for other in others:
        if view.result.masked or other.trend >= 0.01:
            text += f" For the {view.boundary(other.side)} it is {w.chance(other.trend)}."
    return text


def _earlier_futility(view: EndpointView) -> str:
    futile = [s.stage for s in view.result.stages[:-1] if s.decision == "futility"]
    if not futile or (view.result.formal and view.result.formal.decision == "futility"):
        return ""
    return f"The non-binding futility boundary was crossed at {w.stages(futile)}."


def cautions(view: EndpointView) -> list[str]:
    """What a reader must know before trusting this endpoint's result."""
    now, formal = view.now, view.result.formal
    # The headline is the formal result, so a later report repeats the doubts about it.
    earlier = []
    if formal and formal.stage < now.stage:
        earlier = [f"Stage {formal.stage}: {text}" for text in formal.warnings]
    if now.cut is None:
        pinned = "This look is pinned to its issued record, so its patients were not read again."
        return [pinned, *(now.warnings if view.result.masked else now.notes), *earlier]
    modelled = view.result.analysis.method_spec.needs_model and now.estimate is not None
    doubts = view.checks.warnings if modelled and view.checks else ()
    own = [note + _augmented(view) if note.code == MODEL else note for note in now.warnings]
    return view.may_show([*own, *doubts, *earlier, *view.plan.notes])


def _augmented(view: EndpointView) -> str:
    assert view.checks is not None
    fit = view.checks.methods["augmented"]
    assert not isinstance(fit, str)
    return f" It is {view.scale.effect(fit.estimate, unit=True)}, with a Z of {w.number(fit.z)}."
