"""The closed report's tables of results, each for one endpoint."""

from functools import partial

import pandas as pd

from asp_kit.estimators.methods import PETO
from asp_kit.monitoring import Comparison
from asp_kit.report import wording as w
from asp_kit.report.drawing.blocks import Block, Paragraph, Table, bullets, callout, group
from asp_kit.report.sections.endpoint_view import EndpointView
from asp_kit.sentences import for_board, say


def _table(
    view: EndpointView, rows: list[dict], caption: str, note: str, current: int = -1
) -> Table:
    styles = ["current" if k == current else "" for k in range(len(rows))]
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
    note = say(
        "tests_note",
        formal=bool(result.formal),
        against=view.against,
        arms=view.arms,
        horizon=view.horizon,
    )
    return _table(view, rows, say("tests_caption", endpoint=result.name), note, len(rows) - 1)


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
    note = say(
        "estimates_note",
        measure=scale.name,
        contrast=scale.contrast(view.arms),
        sides="one" if view.plan.design.sides == 1 else "two",
        against=view.against,
        stopped=result.final is not None and (result.formal or view.now).decision != "futility",
    )
    return _table(
        view, rows, say("estimates_caption", endpoint=result.name, what=what), note, len(rows) - 1
    )


def final(view: EndpointView) -> Table | None:
    """Inference after a stop."""
    result, scale = view.result, view.scale
    if (found := result.final) is None:
        return None
    stop = result.formal or view.now
    row = {
        "Stage": str(stop.stage),
        f"Observed {scale.name}": scale.effect(stop.estimate),
        f"Median-unbiased {scale.name}": scale.effect(found.estimate),
        f"Stagewise {100 * found.level:.4g}% CI": scale.interval(found.low, found.high),
        f"{w.sided(view.plan).capitalize()}p": w.p_value(found.p_value, result.alpha),
    }
    note = say(
        "final_note",
        measure=scale.name,
        contrast=scale.contrast(view.arms),
        unit=scale.unit,
        at=w.moment(stop.at, view.plan.data.unit),
        first_test=view.stops_at_first_test,
        why=why_they_differ(scale, stop.estimate or 0.0, found.estimate),
        on_page_one=stop.decision != "futility",
        against=view.against,
    )
    return Table(
        pd.DataFrame([row]), say("final_caption", endpoint=result.name, stage=stop.stage), note
    )


def why_they_differ(scale: w.Scale, observed: float, corrected: float) -> str:
    """Explain an observed estimate beside the one that allows for the looks, if they differ."""
    if (shown := scale.effect(observed)) == scale.effect(corrected):
        return ""
    smaller = observed * corrected >= 0 and abs(corrected) < abs(observed)
    return say("observed_differs", observed=shown, overstates=smaller)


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
    note = say("outlook_note", implied=ahead.effect_implied, either_way=either_way)
    return _table(view, rows, say("outlook_caption", endpoint=view.result.name), note)


def methods(view: EndpointView) -> Block | None:
    """The plan's method beside the others."""
    if (checks := view.checks) is None:
        return None
    if not any(isinstance(fit, Comparison) for fit in checks.methods.values()):
        return Paragraph(say("no_method"))
    rows, planned = [], view.plan.analysis.method
    failed: dict[str, list[str]] = {}
    for method, fit in checks.methods.items():
        name = w.method(view.result.analysis, method)
        rows.append(
            {"Method": f"{name} (planned)" if method == planned else name}
            | _single_look(view, method, fit)
        )
        if isinstance(fit, str):
            failed.setdefault(for_board(fit), []).append(name)
    scale = w.Scale.of(view.plan, view.result.endpoint, "adjusted")
    note = say(
        "methods_note",
        contrast=scale.contrast(view.arms),
        unit=scale.unit,
        share=scale.kind == "share",
        horizon=view.horizon,
        good=scale.analysis.good_event,
        arms=view.arms,
        sides="one" if view.result.margin else "two",
        peto=PETO,
        against=view.against,
    )
    caption = say("methods_caption", endpoint=view.result.name)
    return group(
        _table(view, rows, caption, note, list(checks.methods).index(planned)),
        *(Paragraph(say("no_result", methods=names, why=why)) for why, names in failed.items()),
    )


def variances(view: EndpointView) -> Table | None:
    """The adjusted result under each variance."""
    fits = view.checks.variances if view.checks else {}
    if not any(isinstance(fit, Comparison) for fit in fits.values()):
        return None
    rows = [
        {"Variance": name.capitalize()} | _single_look(view, "adjusted", fit)
        for name, fit in fits.items()
    ]
    caption = say("variances_caption", endpoint=view.result.name)
    return _table(view, rows, caption, say("variances_note", against=view.against))


def _single_look(view: EndpointView, method: str, fit: Comparison | str) -> dict[str, str]:
    scale, shown = w.Scale.of(view.plan, view.result.endpoint, method), [w.DASH] * 4
    if isinstance(fit, Comparison):
        shown[:2] = scale.effect(fit.estimate), scale.interval(*fit.interval())
        # A test of hazards knows no margin, so its Z would answer another question.
        if fit.analysis.margin == view.result.margin:
            shown[2:] = w.number(fit.z), w.p_value(fit.p_value)
    p = "Two-sided p" if view.plan.design.sides == 1 and not view.result.margin else "p"
    heads = ["Measure", "Estimate", "Single-look 95% CI", "Z", p]
    return dict(zip(heads, [scale.name.capitalize(), *shown], strict=True))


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
    tested = checks.proportional_hazards.set_index("covariate")["p_value"].to_dict()
    note = say("model_note", tested=bool(tested), per_coefficient=checks.events_per_coefficient)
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
    caption = say("model_caption", endpoint=view.result.name, stratified=by_arm_model)
    rows = [row for row in rows if view.may_show([row["Term"]])]
    warnings = view.may_show(checks.warnings)
    return group(
        _table(view, rows, caption, note) if rows else None,
        callout("warning", say("model_checks_title"), bullets(warnings)) if warnings else None,
    )


def information(view: EndpointView) -> Block | None:
    """Observed against planned information."""
    from asp_kit.report.sections.figures import plot_information

    if all(stage.information is None for stage in view.result.stages):
        return None
    return view.figure(
        partial(plot_information, view.result, view.outlook, view.dates),
        height=1.9,
        caption=say("information_caption", endpoint=view.result.name),
        note=say("information_note"),
    )
