"""The closed report's matters of record: the plan, the notes and the provenance."""

import hashlib
from pathlib import Path

from asp_kit.monitoring import EndpointResult, Monitoring, Safety
from asp_kit.monitoring.conduct import events_by
from asp_kit.monitoring.stages import SAFETY_MEETING
from asp_kit.report import parts
from asp_kit.report import wording as w
from asp_kit.report.blocks import Block, Paragraph, bullets, facts, group, heading
from asp_kit.report.finding import Finding

_METHODS = {
    "adjusted": "Predictions from a Cox model stratified by arm, averaged over all patients "
    "(Zhang, Logan and Martens). It does not assume that the arms' hazards are proportional, "
    "but does that each covariate acts proportionally, and alike in both arms.",
    "augmented": "Kaplan-Meier estimates, augmented with predictions from a Cox model stratified "
    "by arm. They assume neither proportional hazards nor that the model is right.",
    "kaplan-meier": "Kaplan-Meier estimates, without adjustment.",
    "cox": "The Wald test of the arm in a Cox model with the covariates.",
    "log-rank": f"The log-rank test, without adjustment. {w.PETO}",
}
_COMPETING = (
    " Under competing risks, the adjusted estimate has a second Cox model for the competing "
    "events, and Aalen-Johansen takes the place of Kaplan-Meier."
)


def design(findings: list[Finding], result: Monitoring, arms: tuple[str, str]) -> Block:
    """The plan in words. It names no role and no label if the report is masked."""
    plan, bounds = result.plan, result.endpoints[0].boundaries
    looks = [
        w.look(plan, k)
        + " (safety only)" * (not look.test)
        + (f" (spending capped at {w.percent(look.max_fraction)})" if look.max_fraction else "")
        for k, look in enumerate(plan.looks)
    ]
    rows: dict[str, object] = {
        "Arms": "A and B; the key is kept apart from this report, and the board may ask for it."
        if plan.report.mask
        else f"{arms[0]} (control) and {arms[1]} (treatment)"
    }
    for k, endpoint in enumerate(result.endpoints, 1):
        rows["Primary endpoint" if k == 1 else f"Endpoint {k}"] = _endpoint(endpoint)
    rows |= {
        "Multiplicity": multiplicity(result) if len(result.endpoints) > 1 else None,
        "Method": _METHODS[plan.analysis.method]
        + _COMPETING * any(e.competing_values for e in plan.endpoints),
        "Covariates": ", ".join(map(findings[0].label, plan.data.covariates)) or "None",
        "Strata": ", ".join(map(findings[0].label, plan.data.strata)) or None,
        "Boundaries": f"{'One' if plan.design.sides == 1 else 'Two'}-sided alpha of "
        f"{plan.design.alpha:g}, spent {_spending(plan.design.spending, bounds.parameter)} "
        "as information accrues.",
    }
    if rule := plan.design.futility:
        rows["Futility"] = (
            f"{'Binding' if rule.binding else 'Non-binding'}, for {100 * rule.power:.4g}% power, "
            f"with beta spent {_spending(rule.spending, rule.parameter)}"
            + (f", at {w.stages(rule.looks)} only." if rule.looks else ".")
        )
    return facts(rows | {"Planned looks": w.listed(looks)})


def _endpoint(result: EndpointResult) -> str:
    endpoint, scale = result.endpoint, w.Scale.of(result.plan, result.endpoint)
    horizon = w.horizon(result.plan, endpoint)
    until = f"up to {horizon}" if result.plan.analysis.follow_up == "horizon" else "over all time"
    measure = {
        "survival": f"the share {scale.state} at {horizon}",
        "rmst": f"the restricted mean time {scale.state} over {horizon}",
        "ratio": f"the {scale.name} {until}",
    }[scale.kind]
    text = f"{endpoint.name}, compared by {measure}. "
    text += "The event is a good one, so sooner is better. " * scale.good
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


def notes(findings: list[Finding]) -> Block:
    """This stage's notes, why earlier looks were not tested, and doubts about the file."""
    found = []
    for finding in findings:
        *earlier, now = finding.result.stages
        own = [*now.notes, *(now.reading.warnings if now.reading else ())]
        own += [
            f"Stage {s.stage} was not tested. {s.reason}"
            for s in earlier
            if s.reason not in (None, SAFETY_MEETING)
        ]
        own += [
            f"Stage {s.stage} is shown as issued, with {w.counted(s.events, 'event')}. Today's "
            f"data have {today:,} by its cut-off."
            for s in earlier
            if now.cut and s.reason != SAFETY_MEETING and not finding.blind
            if (today := events_by(now.cut, finding.plan, s.at)) != s.events
        ]
        name = f"{finding.result.name}: " if len(findings) > 1 else ""
        found += [name + text for text in finding.may_show(own)]
    if details := findings[0].details:
        found += details.reading.warnings
    return bullets(found) if found else Paragraph("There is nothing to note at this look.")


def provenance(first: Finding, result: Monitoring, safety: Safety | None) -> Block:
    """How the file was read, the hash of every file used, the options and the versions."""
    plan = result.plan
    # Each statement lists the endpoints that it holds for, and names them unless that is all.
    said: dict[tuple[str, str], list[str]] = {}
    for endpoint in result.endpoints:
        reading, cut = endpoint.stages[-1].reading, endpoint.stages[-1].cut
        if reading and cut:
            counts = (f"{name}: {count:,}" for name, count in cut.imputed.items())
            imputed = ", ".join(first.may_show(counts))
            ours = [
                ("Analysed at this look", w.counted(len(cut.arm), "patient")),
                ("Left out for missing values", w.counted(cut.dropped, "patient")),
                ("Values imputed", imputed or "None"),
            ]
            for fact in [*reading.facts(), *ours]:
                said.setdefault(fact, []).append(endpoint.name)
    read: dict[str, list[str]] = {}
    for (label, text), names in said.items():
        if label.startswith("Covariate "):
            label, text = "Covariates", f"{first.label(label.removeprefix('Covariate '))}: {text}"
        whose = "" if len(names) == len(result.endpoints) else f" ({w.listed(names)})"
        read.setdefault(label, []).append(text + whose)

    for label, text in safety.reading.facts() if safety else ():
        read.setdefault(label if label.startswith("Adverse") else f"{label} (safety)", []).append(
            text
        )

    rows = {"Plan": _hashed(plan.path)} if plan.path else {}
    sources: dict[str, list[int]] = {}
    for stage in result.stages:
        files = stage.reading.files if stage.reading else ()
        source = "; ".join(f"{name}, SHA-256 {digest}" for name, digest in files)
        if record := plan.looks[stage.stage - 1].record:
            source = f"The issued record, {_hashed(plan.resolve(record))}"
        sources.setdefault(source, []).append(stage.stage)
    for source, stages in sources.items():
        rows["Data" if len(sources) == 1 else f"Data for {w.stages(stages)}"] = source
    if safety:
        known = {file for stage in result.stages if stage.reading for file in stage.reading.files}
        files = tuple(file for file in safety.reading.files if file not in known)
        rows["Safety data"] = "; ".join(f"{name}, SHA-256 {digest}" for name, digest in files)
    if plan.report.synopsis:
        rows["Synopsis"] = _hashed(plan.resolve(plan.report.synopsis))
    options = dict(plan.analysis) | {"missing": plan.data.missing}
    options["min_at_risk"] = plan.design.min_at_risk
    rows["Options"] = ", ".join(f"{key} = {value}" for key, value in options.items())
    return group(
        heading("What was read") if read else None,
        facts({label: "; ".join(texts) for label, texts in read.items()}) if read else None,
        heading("Files and software"),
        facts(rows | parts.software()),
    )


def _hashed(path: Path) -> str:
    return f"{path.name}, SHA-256 {hashlib.sha256(path.read_bytes()).hexdigest()}"
