"""The closed report's matters of record: the notes and the provenance."""

import hashlib
from pathlib import Path

from asp_kit.data import Look, Plan, Reading
from asp_kit.data.conduct.events import ROWS_READ
from asp_kit.monitoring.conduct import events_by
from asp_kit.notes import as_note
from asp_kit.report import wording as w
from asp_kit.report.drawing.blocks import Block, Paragraph, bullets, facts, group, heading
from asp_kit.report.sections.cover import software
from asp_kit.report.sections.endpoint_view import EndpointView
from asp_kit.report.sections.meeting import Meeting
from asp_kit.sentences import say
from asp_kit.sequential.rule import Untested
from asp_kit.words import count


def notes(meeting: Meeting) -> Block | None:
    """This stage's notes, why earlier looks were not tested, and doubts about the file."""
    found, views = [], meeting.views
    for view in views:
        *earlier, now = view.result.stages
        own = [*(() if view.blind else now.notes), *(now.reading.warnings if now.reading else ())]
        own += [
            say("earlier_untested", stage=s.stage, reason=s.reason)
            for s in earlier
            if s.reason and s.reason.code != Untested.SAFETY_MEETING.value
        ]
        own += [
            say("events_since_issue", stage=s.stage, then=s.events, now=today)
            for s in earlier
            if now.cut and view.plan.looks[s.stage - 1].test and not view.blind
            if (today := events_by(now.cut, view.plan, s.at)) != s.events
        ]
        name = f"{view.result.name}: " if len(views) > 1 else ""
        found += [name + text for text in view.may_show(own)]
    if details := views[0].details:
        found += details.reading.warnings
    if safety := meeting.safety:
        found += [one for one in safety.conflicts if "advice" in as_note(one).values]
        found += safety.reading.warnings
    found += meeting.plan.notes
    for name in meeting.plan.files if meeting.has_patients else ():
        rows = meeting.own_rows(name)
        found += rows.warnings
        found += (
            [say("columns_withheld", name=name, columns=rows.withheld)] if rows.withheld else []
        )
    if found:
        return bullets(dict.fromkeys(found))
    return None if meeting.blind else Paragraph(say("nothing_to_note"))


def provenance(meeting: Meeting) -> Block:
    """How the file was read, the hash of every file used, the options and the versions."""
    first, result, safety, plan = meeting.views[0], meeting.result, meeting.events, meeting.plan
    # Each statement lists the endpoints that it holds for, and names them unless that is all.
    said: dict[tuple[str, str], list[str]] = {}
    for endpoint in result.endpoints:
        reading, cut = endpoint.stages[-1].reading, endpoint.stages[-1].cut
        if reading and cut:
            counts = (f"{name}: {count:,}" for name, count in cut.imputed.items())
            imputed = ", ".join(first.may_show(counts))
            ours = [
                ("Analysed at this look", count(len(cut.arm), "patient")),
                ("Left out for missing values", count(cut.dropped, "patient")),
                ("Values imputed", imputed or "None"),
            ]
            for fact in [*_facts(first, reading), *ours]:
                said.setdefault(fact, []).append(endpoint.name)
    read: dict[str, list[str]] = {}
    for (label, text), names in said.items():
        whose = "" if len(names) == len(result.endpoints) else f" ({w.listed(names)})"
        read.setdefault(label, []).append(text + whose)

    if safety and safety.mortality:
        read["Source of deaths"] = [safety.mortality.source]
    for label, text in safety.reading.facts() if safety else ():
        read.setdefault(label if label == ROWS_READ else f"{label} (safety)", []).append(text)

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
        if files:
            rows["Safety data"] = "; ".join(f"{name}, SHA-256 {digest}" for name, digest in files)
    for name in () if meeting.look.record else plan.files:
        rows[f"File “{name}”"] = _hashed(plan.own_file(name, meeting.look))
    if plan.report.synopsis:
        rows["Synopsis"] = _hashed(plan.resolve(plan.report.synopsis))
    options = dict(plan.analysis) | {"missing": plan.data.missing}
    if plan.design.min_followed is None or plan.design.min_at_risk != 1:
        options["min_at_risk"] = plan.design.min_at_risk
    if plan.design.min_followed is not None:
        options["min_followed"] = plan.design.min_followed
    rows["Options"] = ", ".join(f"{key} = {value}" for key, value in options.items())
    return group(
        heading(say("what_was_read")) if read else None,
        facts({label: "; ".join(texts) for label, texts in read.items()}) if read else None,
        heading(say("files_and_software")),
        facts(rows | software()),
    )


def files(plan: Plan, look: Look) -> list[Path | None]:
    """The user's own files, which a notebook may read."""
    return [] if look.record else [plan.own_file(name, look) for name in plan.files]


def _facts(view: EndpointView, reading: Reading) -> list[tuple[str, str]]:
    """The reading's facts, with the covariates under one heading, and by their labels."""
    facts = [
        ("Covariates", f"{view.label(one.covariate)}: {one.text}")
        if one.covariate
        else (one.heading, one.text)
        for one in reading.remarks
        if one.heading
    ]
    return list(dict.fromkeys(facts))


def _hashed(path: Path) -> str:
    return f"{path.name}, SHA-256 {hashlib.sha256(path.read_bytes()).hexdigest()}"
