"""All that the open report's kernel is given: everyone randomised, with no trace of the arm."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from asp_kit.data import Cut, Endpoint, Plan, load_plan
from asp_kit.data.conduct.own_files import pooled_rows
from asp_kit.monitoring import records
from asp_kit.monitoring.schedule import reached_stage
from asp_kit.report import wording as w
from asp_kit.report.sections import conduct
from asp_kit.report.sections.catalogue import SECTIONS
from asp_kit.report.sections.cover import title_block
from asp_kit.report.sections.meeting import PooledMeeting
from asp_kit.sentences import worded_by
from asp_kit.words import moment


def write_pooled(
    plan: Plan | str | Path, stage: int, path: str | Path, *, template: Path | None = None
) -> None:
    """Write all that the open report's run is given: the patients at a stage, without their arm.

    The file holds no ids, no arm labels, no column that reveals the arm, and neither the name nor
    the hash of any data file. What needs ids to put together is there only as finished tables.
    Their wording is that of `template`, by default the plan's.
    """
    plan = plan if isinstance(plan, Plan) else load_plan(plan)
    template = template or plan.template
    with worded_by(template):
        content = _content(PooledMeeting(plan, reached_stage(plan, stage)))
    content["template"] = template and str(template.resolve())
    Path(path).write_text(json.dumps(content), encoding="utf-8")


def _content(meeting: PooledMeeting) -> dict[str, Any]:
    plan, stage = meeting.plan, meeting.stage
    look, end = meeting.look, plan.report.accrual_end
    if look.record:
        endpoints = [
            _about(plan, each) | {"enrolled": records.recall(plan, each, stage - 1, None).enrolled}
            for each in plan.endpoints
        ]
    else:
        endpoints = [
            _about(plan, each) | _patients(plan, cut)
            for each, cut in zip(plan.endpoints, meeting.cuts, strict=True)
        ]
    tables = {name: section.for_everyone(meeting) for name, section in SECTIONS.items()}
    return {
        "cover": title_block(plan, stage, "open"),
        "at": moment(look.cut_off),
        "dated": plan.dated,
        "has_entry": plan.data.entry is not None,
        "unit": plan.data.unit,
        "first_day": plan.data.first_day,
        "target": plan.report.target_enrolment,
        "accrual_end": None if end is None else moment(end),
        "show_events": plan.report.open_events,
        "endpoints": endpoints,
        "tables": {name: block.node for name, block in tables.items() if block and block.node},
        "files": {
            name: pooled_rows(plan, name, look).to_json(
                orient="table", index=False, double_precision=15
            )
            for name, one in plan.files.items()
            if one.open and meeting.has_patients
        },
    }


def _about(plan: Plan, endpoint: Endpoint) -> dict[str, Any]:
    horizon = plan.in_unit(endpoint.horizon)
    texts = {"horizon_text": w.horizon(plan, endpoint), "lost": conduct.lost_note(plan, horizon)}
    return {"name": endpoint.name, "horizon": horizon} | texts


def _patients(plan: Plan, cut: Cut) -> dict[str, Any]:
    if cut.competing is not None and cut.horizon is not None:  # Their outcome there is known.
        cut = replace(
            cut, time=np.where(cut.competing, np.maximum(cut.time, cut.horizon), cut.time)
        )
    frame = cut.pooled()
    if plan.dated:
        frame["entry"] = frame["entry"].to_numpy("datetime64[D]").astype(str)
    levels = {name: list(frame[name].cat.categories) for name in frame.select_dtypes("category")}
    columns = frame.astype(object).where(frame.notna(), None).to_dict("list")
    return {"enrolled": len(frame), "levels": levels, "patients": columns}
