"""A design, its simulation, its rehearsal and the monitoring of its plan follow one rule."""

import tomllib
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import asp_kit as asp
from asp_kit.planning.simulator import _Run
from asp_kit.report.rehearsal import rehearsal

BASE = asp.Scenario(difference=0.2, influence=0.7, unit="years")
ONE_SIDED = {"sides": 1, "alpha": 0.025}
DESIGNS = {
    "usual": lambda: asp.sample_size(BASE),
    "a common good event": lambda: asp.sample_size(
        replace(BASE, control_survival=0.15, difference=-0.1), event_is="good"
    ),
    "score, with futility": lambda: asp.sample_size(
        replace(BASE, allocation=0.5, control_survival=0.75), variance="score", futility="pocock"
    ),
    "a margin": lambda: asp.sample_size(
        replace(BASE, difference=0, dropout=0.1), margin=0.2, method="augmented", **ONE_SIDED
    ),
    "RMST in strata": lambda: asp.sample_size(
        replace(BASE, n_strata=3, block_size=4),
        estimand="rmst",
        fractions=[0.7, 1],
        variance="score",
    ),
    "incidence": lambda: asp.sample_size(
        replace(BASE, competing=0.2), estimand="incidence", method="augmented"
    ),
    "an early look": lambda: asp.sample_size(replace(BASE, difference=0.3), fractions=[0.4, 1]),
    "event-driven": lambda: asp.event_driven_size(
        asp.Scenario(hazard_ratio=0.5, horizon=2, unit="years"), fractions=[0.2, 0.6, 1]
    ),
}


def plan_of(size):
    plan, scenario = tomllib.loads(size.plan_lines), size.scenario
    plan["endpoints"][0] |= {"name": "E", "time": "time", "event": "event", "event_values": [1]}
    if scenario.competing:
        plan["endpoints"][0]["competing_values"] = [2]
    plan["data"] = {"arm": "arm", "control": 0, "entry": "entry", "unit": "years", "through": 99}
    plan["data"]["covariates"] = ["z1"] if size.analysis.method_spec.covariates else []
    plan["data"]["strata"] = ["stratum"] if scenario.n_strata > 1 else []
    return asp.Plan.from_dict(plan)


def patients(drawn, t):
    event = drawn.event[t] + (0 if drawn.competing is None else 2 * drawn.competing[t])
    columns = {"arm": drawn.arm * 1, "entry": drawn.entry[t], "time": drawn.time[t]}
    columns |= {"event": event, **dict(zip(drawn.covariates, drawn.z[t], strict=True))}
    return pd.DataFrame(columns).assign(stratum=drawn.stratum)


@pytest.mark.parametrize("name", DESIGNS)
def test_monitor_decides_as_the_simulation_did(name, monkeypatch):
    size, drawn, draw = DESIGNS[name](), [], _Run._draw
    monkeypatch.setattr(_Run, "_draw", lambda *args: drawn.append(draw(*args)) or drawn[-1])
    records = size.simulate(25, seed=1).records[size.analysis.method]
    plan, early = plan_of(size), 0
    for t, record in enumerate(records):
        for stage, look in zip(
            asp.monitor(plan, patients(drawn[0], t)).stages, record, strict=True
        ):
            assert (stage.decision != "not tested") == look["tested"]
            assert (stage.decision in ("efficacy", "harm")) == look["rejects"]
            assert (stage.decision == "futility") == look["futile"]
            early += stage.stage < len(record) and stage.decision != "not tested"
    assert early >= 5


def test_a_design_says_how_often_a_look_goes_untested():
    size = DESIGNS["an early look"]()
    simulated = size.simulate(2000, seed=1).untested(size.analysis.method)[0]
    assert simulated > 0.1 and size.untested[0] == approx(simulated, abs=0.05)
    assert "Look 1 will go untested" in size.summary
    assert "untested" not in DESIGNS["usual"]().summary


def test_an_arms_own_deaths_do_not_block_the_test_for_harm():
    size = DESIGNS["usual"]()
    lethal = replace(size.scenario, difference=-0.38)
    assert size.simulate(200, seed=1, scenario=lethal).untested()[0] == 0
    assert asp.monitor(plan_of(size), lethal.sample(1)).stages[0].decision == "harm"


def rehearse(size, folder, start=None):
    for name, text in zip(
        ("plan.toml", "patients.csv"), rehearsal(size, "T", start, 1), strict=True
    ):
        (folder / name).write_text(text, encoding="utf-8")
    return asp.monitor(folder / "plan.toml")


@pytest.mark.parametrize("name", DESIGNS)
def test_a_rehearsal_runs_unchanged(name, tmp_path):
    size = DESIGNS[name]()
    last = rehearse(size, tmp_path, date(2027, 3, 1)).stages[-1]
    assert (last.stage, last.enrolled) == (len(size.look_times), size.n_total)
    assert last.fraction == approx(1, abs=0.35)


def test_a_pilot_in_days_is_designed_in_years_and_lends_its_columns(tmp_path):
    path = str(asp.example_plan("pbc").with_suffix(".csv"))
    columns = {"event": "status", "event_values": ["death"], "covariates": ["age", "albumin"]}
    days = asp.Scenario.from_pilot(path, horizon=1461, accrual=1461, difference=0.1, **columns)
    columns |= {"unit": "years", "pilot_unit": "days", "horizon": 4, "accrual": 4}
    years = asp.Scenario.from_pilot(path, difference=0.1, **columns)
    size = asp.sample_size(years)
    assert size.n_total == asp.sample_size(days).n_total
    assert rehearse(size, tmp_path).stages[-1].fraction == approx(1, abs=0.35)
    assert {"time", "status", "age", "albumin"} < set(pd.read_csv(tmp_path / "patients.csv"))


def test_a_pilot_with_competing_events_gives_their_incidence():
    rng = np.random.default_rng(1)
    event, rival = rng.exponential([[1 / 0.56], [1 / 0.5]], (2, 20_000))
    frame = pd.DataFrame({"time": np.minimum(event, rival), "event": np.where(event < rival, 1, 2)})
    scenario = asp.Scenario.from_pilot(frame, horizon=1, event_values=[1], competing_values=[2])
    closed_form = np.array([0.56, 0.5]) / 1.06 * (1 - np.exp(-1.06))
    assert (1 - scenario.survival([1])[0, 0], scenario.competing) == approx(closed_form, abs=0.01)


@pytest.mark.parametrize(("unit", "hours"), [("hours", 1), ("minutes", 60)])
def test_times_in_hours_or_minutes(unit, hours):
    frame = BASE.sample(1).assign(time=lambda f: 48 * hours * f.time)
    plan = {
        "data": {"arm": "arm", "control": 0, "unit": unit},
        "endpoints": [
            {
                "name": "E",
                "time": "time",
                "event": "event",
                "horizon": "2 days",
                "max_information": 400,
            }
        ],
        "looks": [{"at": 9999}],
    }
    (stage,) = asp.monitor(asp.Plan.from_dict(plan), frame).stages
    assert stage.z == approx(asp.compare(BASE.sample(1), control=0, horizon=1).z)
