"""All that the open report's kernel is given: everyone randomised, with no trace of the arm."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from asp_kit.data import Cut, Endpoint, Look, Plan, load_details, load_plan, load_trial
from asp_kit.data.conduct import Details
from asp_kit.monitoring import records, safety
from asp_kit.monitoring.conduct import reasons_reveal_events, still_followed
from asp_kit.monitoring.schedule import reached_stage
from asp_kit.report import conduct, parts
from asp_kit.report import wording as w
from asp_kit.report.blocks import Block, group
from asp_kit.report.forecast import forecast
from asp_kit.report.safety import SafetySections


def write_pooled(plan: Plan | str | Path, stage: int, path: str | Path) -> None:
    """Write all that the open report's run is given: the patients at a stage, without their arm.

    The file holds no ids, no arm labels, no column that reveals the arm, and neither the name nor
    the hash of any data file. What needs ids to put together is there only as finished tables.
    """
    plan = plan if isinstance(plan, Plan) else load_plan(plan)
    look, end = plan.looks[reached_stage(plan, stage) - 1], plan.report.accrual_end
    tables = {"synopsis": conduct.synopsis(plan)}
    if look.record:
        endpoints = [
            _about(plan, each) | {"enrolled": records.recall(plan, each, stage - 1, None).enrolled}
            for each in plan.endpoints
        ]
    else:
        details = load_details(plan, look)
        cuts = [pooled_cut(plan, each, look, details) for each in plan.endpoints]
        endpoints = [
            _about(plan, each) | _patients(plan, cut)
            for each, cut in zip(plan.endpoints, cuts, strict=True)
        ]
        tables |= _tables(plan, details, cuts, stage) if len(cuts[0].arm) else {}
    content = {
        "cover": parts.cover(plan, stage, "open"),
        "at": records.moment(look.cut_off),
        "dated": plan.dated,
        "has_entry": plan.data.entry is not None,
        "unit": plan.data.unit,
        "first_day": plan.data.first_day,
        "target": plan.report.target_enrolment,
        "accrual_end": None if end is None else records.moment(end),
        "show_events": plan.report.open_events,
        "endpoints": endpoints,
        "tables": {name: block.node for name, block in tables.items() if block and block.node},
    }
    Path(path).write_text(json.dumps(content), encoding="utf-8")


def pooled_cut(plan: Plan, endpoint: Endpoint, look: Look, details: Details) -> Cut:
    """Everyone randomised by a look, even if the analysis drops them for a missing covariate."""
    trial = load_trial(plan, endpoint, look=look, pooled=True)
    hidden = [name for name in trial.covariates if details[str(name)].reveals_arm]
    trial = replace(trial, missing="impute", covariates=trial.covariates.drop(columns=hidden))
    cut = replace(trial, strata=()).cut(look.cut_off)
    return replace(cut, ongoing=still_followed(cut, plan, details.left))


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


def _tables(plan: Plan, details: Details, cuts: list[Cut], stage: int) -> dict[str, Block | None]:
    cut = cuts[0]
    assert cut.at is not None
    basis = (
        f"Data cut-off {w.moment(cut.at, plan.data.unit)}; {w.counted(len(cut.arm), 'patient')}."
    )
    frame = conduct.variables(plan, details, cut, withhold=True)
    everyone = {"All patients": np.ones(len(frame), bool)}
    outcomes_allowed = plan.report.open_events or plan.report.open_safety
    why = outcomes_allowed or not (
        plan.disposition and any(reasons_reveal_events(each, details) for each in cuts)
    )
    tables = {
        "baseline": parts.baseline({"All patients": frame}, basis),
        "completeness": conduct.completeness(frame, basis),
        "conduct": group(
            conduct.disposition(details, cut, everyone, basis, why),
            conduct.sites(plan, details, cut, stage, True, basis),
        ),
    }
    if plan.report.open_forecast:
        tables["forecast"] = forecast(plan, details, cut, stage)
    if plan.report.open_safety:
        events = SafetySections(safety(plan, stage=stage, pooled=True), plan, ("All patients",))
        tables |= {"safety": events.body(), "appendix": group(*events.appendix())}
    return tables
