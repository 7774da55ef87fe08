"""The closed report's tables of results, each for one endpoint."""

from functools import partial

import pandas as pd

from asp_kit.estimators.methods import PETO
from asp_kit.monitoring import Comparison
from asp_kit.report import wording as w
from asp_kit.report.drawing.blocks import Block, Paragraph, Table, bullets, callout, group
from asp_kit.report.sections.endpoint_view import EndpointView


def _table(
    view: EndpointView, rows: list[dict], caption: str, note: str, current: int = -1
) -> Table:
    styles = ["current" if k == current else "" for k in range(len(rows))]
    caption = f"{view.result.name}: {caption}"
    return Table(pd.DataFrame(rows), caption, f"{note} {view.basis}".strip(), styles=styles)


def _effect_heading(scale: w.Scale) -> str:
    return f"{scale.name.capitalize()}{f', {scale.unit}' if scale.unit else ''}"


def tests(view: EndpointView) -> Table:
    """Z against its boundary at each look."""
    result, design = view.result, view.plan.design
    both = "±" if design.sides == 2 else ""

    def bound(value: float | None, digits: int) -> str:
        return w.DASH if value is None else both + w.number(value, digits)

    rows = []
    for s in result.stages:
        digits = 2 if s.z is None else w.apart(abs(s.z), s.upper)
        tiny = 0 < s.alpha_spent < 1e-4
        row = {
            "Stage": f"{s.stage}{'*' if s is result.formal else ''}",
            # These come first, so that they stay in view on a narrow screen.
            "Z": w.number(s.z, digits),
            "Outcome": w.outcome(
                s.decision, result.masked, view.plan.looks[s.stage - 1].test, result.margin
            ),
            "Boundary": bound(s.upper, digits),
            "Futility": bound(None if s.final else s.futility, 2),
            "Cut-off": w.unbroken(w.moment(s.at, view.plan.data.unit, short=True)),
            "Patients": f"{s.enrolled:,}",
            "Events": f"{s.events:,}",
            "Information": w.percent(s.fraction),
            "Alpha spent": "<0.0001" if tiny else w.number(s.alpha_spent, 4),
        }
        rows.append({k: v for k, v in row.items() if k != "Futility" or design.futility})
    note = (
        f"{view.against or f'A positive Z favours {view.arms[1]}.'} Events are all those by "
        "the cut-off, before or after the horizon. Information is a share of the planned "
        "maximum. Alpha is cumulative."
    )
    if result.formal:
        note = f"*The formal result; any later look is for information only. {note}"
    return _table(view, rows, "the test at each look", note, len(rows) - 1)


def estimates(view: EndpointView) -> Table | None:
    """The effect at each look, with intervals that allow for all the looks."""
    result, scale = view.result, view.scale
    if all(s.estimate is None for s in result.stages):
        return None
    repeated, rows = result.repeated, []
    for k, s in enumerate(result.stages):
        row = {"Stage": str(s.stage)}
        if scale.kind != "ratio":
            # The spaces keep an arm called "Stage" from replacing that column.
            row[f" {view.arms[0]}"] = scale.arm(s.control)
            row[f" {view.arms[1]}"] = scale.arm(s.treatment)
        row[_effect_heading(scale)] = scale.effect(s.estimate)
        row[f"Repeated {100 * repeated.level:.4g}% CI"] = scale.interval(
            repeated.low[k], repeated.high[k]
        )
        row[f"Repeated {w.sided(view.plan)}p"] = w.p_value(repeated.p_value[k], result.alpha)
        rows.append(row)
    what = scale.name
    if scale.kind != "ratio":
        what = result.analysis.words.caption.format(horizon=view.horizon, unit=scale.unit)
    note = (
        f"The {scale.name} is {scale.contrast(view.arms)}. Repeated confidence intervals (CI) "
        f"and {'one' if view.plan.design.sides == 1 else 'two'}-sided p-values hold at all "
        "looks together, whenever the trial stops. A look with no test, or no alpha, has none."
    )
    note += f" {view.against}".rstrip()
    if result.final is not None and (result.formal or view.now).decision != "futility":
        note += " They serve a trial that goes on; for the formal result, quote page one."
    return _table(view, rows, f"{what} at each look", note, len(rows) - 1)


def final(view: EndpointView) -> Table | None:
    """Inference after a stop."""
    result, scale = view.result, view.scale
    if (found := result.final) is None:
        return None
    stop, units = result.formal or view.now, f", in {scale.unit}" if scale.unit else ""
    row = {
        "Stage": str(stop.stage),
        f"Observed {scale.name}": scale.effect(stop.estimate),
        f"Median-unbiased {scale.name}": scale.effect(found.estimate),
        f"Stagewise {100 * found.level:.4g}% CI": scale.interval(found.low, found.high),
        f"{w.sided(view.plan).capitalize()}p": w.p_value(found.p_value, result.alpha),
    }
    allowance = "allow for that by the stagewise ordering"
    if view.stops_at_first_test:
        allowance = "cannot allow for that at the first test"
    note = (
        f"The {scale.name} is {scale.contrast(view.arms)}{units}. The chance to "
        f"stop early biases the observed effect. These figures {allowance}, "
        f"and use the data to {w.moment(stop.at, view.plan.data.unit)}."
        + why_they_differ(scale, stop.estimate or 0.0, found.estimate)
    )
    if stop.decision != "futility":
        note += " Page one quotes the median-unbiased one."
    caption = f"{result.name}: the effect for a trial that ends at stage {stop.stage}"
    return Table(pd.DataFrame([row]), caption, f"{note} {view.against}".strip())


def why_they_differ(scale: w.Scale, observed: float, corrected: float) -> str:
    """Explain an observed estimate beside the one that allows for the looks, if they differ."""
    if (shown := scale.effect(observed)) == scale.effect(corrected):
        return ""
    why = f" The observed {shown} ignores the earlier chances to stop"
    smaller = observed * corrected >= 0 and abs(corrected) < abs(observed)
    return f"{why}, and so tends to overstate an effect." if smaller else f"{why}."


def outlook(view: EndpointView) -> Table | None:
    """Conditional and predictive power, for each boundary."""
    if not view.outlooks:
        return None
    scale, ahead = view.scale, view.outlooks[0]
    either_way = view.result.masked and len(view.outlooks) == 2
    design = (
        f"±{scale.effect(abs(ahead.effect)).lstrip('+')}"
        if either_way
        else scale.effect(ahead.effect)
    )
    if either_way and not view.result.analysis.at_horizon:
        design = " or ".join(scale.effect(one.effect) for one in view.outlooks)
    null = "The difference is at the margin" if view.result.margin else "There is no effect"
    cases = {
        "trend": ("The current trend continues", scale.effect(view.now.estimate)),
        "design": ("The design effect is true", design),
        "null": (null, scale.effect(view.result.analysis.null)),
        "predictive": ("Averaged over the effects that fit the data (predictive)", w.DASH),
    }
    heads = {"upper": f"For {w.success(view.result.margin)}", "lower": "For harm"}
    if view.result.masked:
        heads = {"lower": "In favour of A", "upper": "In favour of B"}
    rows = [
        {"Assumption": case, _effect_heading(scale): effect}
        | {heads[one.side]: w.chance(getattr(one, key)) for one in view.outlooks}
        for key, (case, effect) in cases.items()
    ]
    note = "Conditional power, if information rises as planned, or in equal steps, to its maximum."
    if ahead.effect_implied:
        note += " The plan gives no design effect, so it is the one detectable with 80% power."
    if either_way:
        note += " To keep the mask, each column takes the design effect in favour of its own arm."
    return _table(view, rows, "the chance of crossing a boundary at a later look", note)


def methods(view: EndpointView) -> Block | None:
    """The plan's method beside the others, and the adjusted result under each variance."""
    checks, analysis = view.checks, view.plan.analysis
    if checks is None:
        return None
    fits = [
        (w.method(view.result.analysis, method), fit, method)
        for method, fit in checks.methods.items()
    ]
    fits += [
        (f"Covariate-adjusted, {variance} variance", fit, "adjusted")
        for variance, fit in checks.variances.items()
        if variance != analysis.variance
    ]
    if not any(isinstance(fit, Comparison) for _, fit, _ in fits):
        return Paragraph("No method gives a result at this look.")
    current = list(checks.methods).index(analysis.method)
    rows, two_sided = (
        [],
        "Two-sided p" if view.plan.design.sides == 1 and not view.result.margin else "p",
    )
    failed: dict[str, list[str]] = {}
    for k, (name, fit, method) in enumerate(fits):
        scale = w.Scale.of(view.plan, view.result.endpoint, method)
        row = {
            "Method": f"{name} (planned)" if k == current else name,
            "Measure": scale.name.capitalize(),
        }
        shown = [w.DASH] * 4
        if isinstance(fit, Comparison):
            shown = [scale.effect(fit.estimate), scale.interval(*fit.interval())]
            # A test of hazards knows no margin, so its Z would answer another question.
            apt = fit.analysis.margin == view.result.margin
            shown += [w.number(fit.z), w.p_value(fit.p_value)] if apt else [w.DASH] * 2
        else:
            failed.setdefault(fit, []).append(name)
        rows.append(
            row | dict(zip(["Estimate", "Single-look 95% CI", "Z", two_sided], shown, strict=True))
        )
    scale = w.Scale.of(view.plan, view.result.endpoint, "adjusted")
    note = (
        f"Differences are {scale.contrast(view.arms)}, in {scale.unit}, "
        f"{'at' if scale.kind == 'share' else 'over'} {view.horizon}. A hazard ratio "
        f"{'above' if scale.analysis.good_event else 'below'} 1 favours {view.arms[1]}, and "
        "assumes that the "
        "arms' hazards are proportional. These intervals and "
        f"{'one' if view.result.margin else 'two'}-sided p-values make no allowance for "
        "repeated looks: they are for comparing the methods, and not for quoting. The population "
        "variance adds the sampling of covariates to the model's; the corrected variance is "
        "asp_kit's own heuristic for small trials, and the score variance also evens the test's "
        "two tails. No variance repairs a wrong covariate model, which the augmented estimate "
        f"does not rely on. {PETO} {view.against}"
    )
    return group(
        _table(view, rows, "the same patients by other methods and variances", note, current),
        *(Paragraph(f"No result for {'; '.join(names)}. {why}") for why, names in failed.items()),
    )


def _term(view: EndpointView, name: str) -> str:
    """A covariate coded 0 and 1 is a number to the model, but a reader needs its two levels."""
    for variable in view.details.variables.values() if view.details else ():
        if variable.label == name and set(variable.levels) == {"0", "1"}:
            return f"{name}: {variable.levels['1']} vs {variable.levels['0']}"
    return name


def model(view: EndpointView) -> Block | None:
    """The fitted Cox model and its checks."""
    if (checks := view.checks) is None:
        return None
    planned = view.result.analysis
    by_arm_model = planned.at_horizon or not planned.method_spec.covariates
    method = "adjusted" if by_arm_model else planned.method
    fit = checks.methods[method]
    if not isinstance(fit, Comparison) or fit.coefficients.empty:
        return None
    rows = [
        {
            "Term": _term(view, term["term"]),
            "Hazard ratio": w.ratio(term["hazard_ratio"]) if fitted else term["status"],
            "95% CI": " to ".join(ends) if fitted else w.DASH,
            "p": w.p_value(term["p_value"]),
        }
        for term in fit.coefficients.to_dict("records")
        for fitted in [term["status"] == "fitted"]
        for ends in [[w.ratio(term[end], like=term["hazard_ratio"]) for end in ("low", "high")]]
    ]
    note = "A numeric covariate's hazard ratio is for one unit more."
    tested = checks.proportional_hazards.set_index("covariate")["p_value"].to_dict()
    if tested:
        # A covariate has one test, shown beside its first term.
        covariates = [term.covariate for term in fit.cut.terms]
        if not by_arm_model:
            covariates.insert(0, "")
        by_arm = checks.interactions.set_index("covariate")["p_value"].to_dict()
        for row, covariate in zip(rows, covariates, strict=True):
            row["Schoenfeld p"] = w.p_value(tested.pop(covariate)) if covariate in tested else ""
            row["Covariate-by-arm p"] = (
                w.p_value(by_arm.pop(covariate)) if covariate in by_arm else ""
            )
        note += (
            " Each covariate in the model stratified by arm has two tests: whether its hazard "
            "ratio changes over time (Schoenfeld), and whether it differs between the arms."
        )
    if checks.events_per_coefficient is not None:
        note += f" That model has {checks.events_per_coefficient:.1f} events per coefficient."
    caption = "the Cox model, stratified by arm" if by_arm_model else "the Cox model"
    rows = [row for row in rows if view.may_show([row["Term"]])]
    warnings = view.may_show(checks.warnings)
    return group(
        _table(view, rows, caption, note) if rows else None,
        callout("warning", "Model checks", bullets(warnings)) if warnings else None,
    )


def information(view: EndpointView) -> Block | None:
    """Observed against planned information."""
    from asp_kit.report.sections.figures import plot_information

    if all(stage.information is None for stage in view.result.stages):
        return None
    return view.figure(
        partial(plot_information, view.result, view.outlook, view.dates),
        height=1.9,
        caption=f"{view.result.name}: observed against planned information",
        note="Information is one over the estimate's variance. It is itself estimated, and "
        "can fall from one look to the next.",
    )
