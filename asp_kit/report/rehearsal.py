"""A simulated trial and a plan that reads it, so that a board can see its report beforehand."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from asp_kit.data.draft.lines import Lines
from asp_kit.data.names import named_unit
from asp_kit.data.units import DAYS
from asp_kit.planning import Scenario
from asp_kit.planning.planned_trial import PlannedTrial
from asp_kit.report.design_plan import FEWEST_DAYS, TrialClock, write_design_tables

NOTICE = "Rehearsal: every patient is simulated"
START = date(2030, 1, 1)
"""When the first patient may enter, if the design does not say."""


def rehearsal(size: PlannedTrial, title: str, start: date | None, seed: int) -> tuple[str, str]:
    """The text of the plan, and of the file patients.csv. A pilot lends them its columns."""
    scenario = size.scenario
    pilot: dict[str, Any] = scenario.pilot_fit.columns if scenario.pilot_fit else {}
    named = named_unit(str(pilot.get("time", "")))
    designed = scenario.unit or named or _likely_unit(scenario.horizon)
    unit = pilot.get("unit") or designed
    scale = DAYS[designed] / DAYS[unit]
    # In a trial of a few days, whole days would be too coarse for the looks.
    clock = TrialClock(
        start or START if scenario.duration * DAYS[designed] >= FEWEST_DAYS else None, designed
    )

    drawn = scenario.sample(seed)
    covariates = _covariates(scenario, drawn)
    time, arm = pilot.get("time", "time"), pilot.get("arm") or "arm"
    arms = pilot["arms"] if all(pilot.get("arms", [""])) else ("Control", "Treatment")
    outcome, flags = _outcome(size, pilot, drawn["event"].to_numpy())
    taken = {time, arm, flags.name, *covariates}
    id_, entry, stratum = (_unused(name, taken) for name in ("id", "entry", "stratum"))
    moments = [clock.moment(t) if clock.start else t * scale for t in drawn["entry"]]
    columns = {id_: drawn["id"], arm: np.take(arms, drawn["arm"]), entry: moments}
    frame = pd.DataFrame(columns | {time: drawn["time"] * scale}).join([flags, covariates])

    data: dict[str, Any] = {"file": "patients.csv", "id": id_, "arm": arm, "control": arms[0]}
    data |= {"entry": entry, "covariates": list(covariates), "unit": unit}
    if factors := list(covariates.select_dtypes("category")):
        data["categorical"] = factors
    if "stratum" in drawn:
        frame[stratum], data["strata"] = drawn["stratum"], [stratum]
    if not size.analysis.method_spec.covariates:
        data |= {"covariates": [], "categorical": []}
    end = max(scenario.duration, size.plan_times[-1])
    data["through"] = clock.moment(end) if clock.start else end * scale

    out = Lines()
    out.comment(f"{NOTICE}, under the design's assumptions.")
    out.comment("Run asp-kit report on this plan, with an --out that the real trial will not use.")
    if not scenario.unit:
        out.comment(f"The design has no unit of time, so its times are taken to be {designed}.")
    out.key("title", f"{title} (simulated)")
    out.heading("[data]")
    for key, value in data.items():
        out.key(key, value)
    out.comment('If the event is death, add death = "Primary endpoint" to rehearse those pages.')
    endpoint = {"name": "Primary endpoint", "time": time} | outcome
    write_design_tables(out, size, clock, endpoint, scale)
    out.key("notice", NOTICE)
    text = frame.to_csv(index=False, lineterminator="\n", float_format="%.8g")
    return "\n".join(out.lines) + "\n", text


def _likely_unit(horizon: float) -> str:
    return "years" if horizon <= 5 else "months" if horizon <= 60 else "days"


def _unused(name: str, taken: set[Any]) -> str:
    return _unused(f"{name}_", taken) if name in {str(x).casefold() for x in taken} else name


def _covariates(scenario: Scenario, drawn: pd.DataFrame) -> pd.DataFrame:
    """Each patient's covariates: as they were drawn, or as the pilot's patient had them."""
    z = drawn.drop(columns=["id", "arm", "entry", "time", "event", "stratum"], errors="ignore")
    if (pilot := scenario.pilot_fit) is None or pilot.rows is None:
        return z
    position = {tuple(row): k for k, row in enumerate(pilot.z)}
    rows = [position[tuple(row)] for row in z.to_numpy()]
    return pilot.rows.iloc[rows].reset_index(drop=True)


def _outcome(
    size: PlannedTrial, pilot: dict[str, Any], codes: np.ndarray
) -> tuple[dict[str, Any], pd.Series]:
    """The endpoint's keys, and its column. `codes` are 0 if censored, 1 for the event, and 2."""
    competes = size.analysis.estimand_spec.competing
    if pilot.get("censored") and not competes:
        return {"censored": pilot["censored"]}, pd.Series(1 - codes, name=pilot["censored"])
    name = pilot.get("event") or "event"
    event, rival = (
        next(iter(np.ravel(pilot.get(key) or [code]).tolist()))
        for key, code in (("event_values", 1), ("competing_values", 2))
    )
    censored = "censored" if "0" in (str(event), str(rival)) or not str(event).isdecimal() else 0
    keys = {"event": name, "event_values": [event]}
    if competes:
        keys["competing_values"] = [rival] if size.scenario.competing else []
    return keys, pd.Series(np.array([censored, event, rival], object)[codes], name=name)
