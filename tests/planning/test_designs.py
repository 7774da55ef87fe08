"""Designs from what a statistician knows, and the everyday kinds of trial."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtri

import asp_kit as asp
from asp_kit.planning import operating_characteristics

RPACT = json.loads((Path(__file__).parents[1] / "reference" / "designs.json").read_bytes())
PBC = pd.read_csv(asp.example_plan("pbc").with_suffix(".csv"))
DEATH = {"event": "status", "event_values": ["death"], "horizon": 2000, "accrual": 3000}
ONE_SIDED = {"sides": 1, "alpha": 0.025}
RIVALS = asp.Scenario(control_survival=0.7, competing=0.2, difference=0.1, influence=0.8)


def large(scenario):
    return replace(scenario, n_per_arm=50_000).sample(seed=1)


def test_control_survival_is_marginal_and_a_hazard_ratio_is_a_power():
    frame = large(asp.Scenario(control_survival=0.55, influence=1.2, difference=0.1))
    assert (1 - frame.groupby("arm").event.mean()).tolist() == pytest.approx(
        [0.55, 0.65], abs=0.009
    )  # 4 SE
    assert asp.Scenario(control_survival=0.64, hazard_ratio=0.5).effect() == pytest.approx(
        0.8 - 0.64
    )


def test_competing_events_come_in_the_shares_asked_for():
    frame = large(RIVALS)
    shares = pd.crosstab(frame.arm, frame.event, normalize="index")
    assert [shares[1][0], shares[1][1], shares[2][0]] == pytest.approx(
        [0.3, 0.2, 0.2], abs=0.008
    )  # 4 SE


def test_information_about_an_incidence():
    options = {"estimand": "incidence"}
    binomial = 200 / (0.3 * 0.7 + 0.2 * 0.8)
    plain = asp.expected_information(RIVALS, [3], method="kaplan-meier", **options)
    assert plain == pytest.approx([binomial], rel=1e-3)
    run = asp.simulate(
        replace(RIVALS, n_per_arm=600), trials=20, seed=1, methods=["adjusted"], **options
    )
    expected = asp.expected_information(run.scenario, run.look_times, **options)
    assert run.information().mean(axis=0) == pytest.approx(expected, rel=0.05)


def test_accrual_ramps_up():
    entry = large(asp.Scenario(accrual=3, ramp_up=2)).entry
    assert [(entry < 1).mean(), (entry < 2).mean()] == pytest.approx(
        [1 / 8, 1 / 2], abs=0.006
    )  # 4 SE


def test_every_block_is_balanced_within_its_stratum():
    frame = asp.Scenario(n_per_arm=60, allocation=2, block_size=6, n_strata=3, influence=1).sample(
        seed=1
    )
    orders = set()
    for _, stratum in frame.groupby("stratum"):
        blocks = stratum.arm.to_numpy().reshape(-1, 6)
        assert (blocks.sum(axis=1) == 4).all()
        orders |= set(map(tuple, blocks))
    assert len(orders) > 8 and frame.sort_values("z1").stratum.is_monotonic_increasing


@pytest.mark.parametrize(
    ("scenario", "options", "columns"),
    [
        (
            asp.Scenario(n_strata=3, block_size=4, influence=1),
            {"methods": ["adjusted", "cox", "log-rank"]},
            {"strata": ["stratum"]},
        ),
        (
            RIVALS,
            {"estimand": "incidence", "margin": 0.1, "event_is": "good"},
            {"event_values": [1], "competing_values": [2]},
        ),
    ],
)
def test_a_simulated_trial_is_analysed_as_compare_would(scenario, options, columns, monkeypatch):
    draw = asp.Scenario.draw
    frame = scenario.sample(seed=3)
    monkeypatch.setattr(
        asp.Scenario, "draw", lambda s, _, n, size=None: draw(s, np.random.default_rng(3), 1, size)
    )
    run = asp.simulate(scenario, trials=1, **ONE_SIDED, **options)
    same = {key: value for key, value in options.items() if key != "methods"} | columns
    for method in run.records:
        fit = asp.compare(frame, control=0, covariates=["z1"], horizon=1, method=method, **same)
        assert run.z(method)[0, -1] == pytest.approx(fit.z, abs=1e-4)


def test_non_inferiority_has_the_binomial_size():
    options = {"method": "kaplan-meier", "fractions": [1], "margin": 0.1} | ONE_SIDED
    size = asp.sample_size(asp.Scenario(control_survival=0.7), **options)
    assert size.n_per_arm == np.ceil(2 * 0.21 * ((ndtri(0.975) + ndtri(0.8)) / 0.1) ** 2)
    null = operating_characteristics.with_benefit(size, -0.1)
    assert asp.power(null, **options) == pytest.approx(0.025)
    assert operating_characteristics.bounds_by_scale(size).efficacy_estimate[0] == pytest.approx(
        0.1 * 1.96 / 2.8016 - 0.1, abs=1e-4
    )


def test_a_good_event_is_sized_on_falling_survival():
    sooner = asp.Scenario(difference=-0.12)
    size = asp.sample_size(sooner, event_is="good", **ONE_SIDED)
    assert size.effect == 0.12 and size.n_total == asp.sample_size(sooner).n_total
    assert asp.detectable_difference(size.scenario, event_is="good") == pytest.approx(
        -0.12, abs=1e-3
    )


@pytest.mark.parametrize(
    ("name", "scenario", "design"),
    [
        (
            "exponential",
            {"control_survival": 0.5, "shape": 1, "hazard_ratio": 0.7, "dropout": 0.1},
            {},
        ),
        (
            "weibull",
            {
                "control_survival": 0.6,
                "hazard_ratio": 0.6,
                "horizon": 12,
                "accrual": 24,
                "allocation": 2,
            },
            {"fractions": [0.6, 1], "spending": "obrien-fleming", "power": 0.9} | ONE_SIDED,
        ),
    ],
)
def test_the_event_driven_design_matches_rpact(name, scenario, design):
    found, r = asp.event_driven_size(asp.Scenario(**scenario), **design), RPACT[name]
    assert [found.events, found.patients, *found.look_times] == pytest.approx(
        [r["events"], r["patients"], *r["times"]], rel=1e-4
    )


def test_a_pilot_gives_its_control_curve_whatever_the_covariates_do():
    frame = PBC.assign(stage=pd.cut(PBC.albumin, 3, labels=list("abc")), twice=2 * PBC.age)
    scenario = asp.Scenario.from_pilot(
        frame,
        covariates=["age", "twice", "stage", "log_bilirubin"],
        arm="arm",
        control="Placebo",
        difference=0.1,
        **DEATH,
    )
    times = scenario.pilot_fit.times[1:5]
    plain = [
        asp.compare(
            PBC,
            control="Placebo",
            method="kaplan-meier",
            event="status",
            event_values=["death"],
            horizon=t,
        ).control
        for t in [*times, 2000]
    ]
    for influence in (scenario.influence, 0):
        assert replace(scenario, influence=influence).survival([*times, 2000])[0] == pytest.approx(
            plain
        )
    drawn = large(scenario).query("arm == 0")
    assert (drawn.time > times[2]).mean() == pytest.approx(plain[2], abs=0.007)  # 4 SE
    size = asp.sample_size(scenario)
    assert size.saving_interval[0] < size.patients_saved < size.saving_interval[1]


def test_a_pilot_may_have_one_arm_and_two_are_never_pooled_in_silence():
    placebo, named = PBC[PBC.arm == "Placebo"], {"arm": "arm", "control": "Placebo"}
    ways = [(placebo, {}), (placebo, named), (PBC, named)]
    found = [asp.Scenario.from_pilot(frame, **arms, **DEATH) for frame, arms in ways]
    assert len({one.control_survival for one in found}) == 1
    assert not any("The pilot" in one.assumptions for one in found)
    assert (
        "All are taken as controls"
        in asp.Scenario.from_pilot(PBC, **DEATH).assumptions["The pilot"]
    )


def test_useless_covariates_are_not_credited():
    """Noise alone fits a variance of about p/d, and the shrunk one should be a small part of it."""
    world, names = (
        asp.Scenario(n_per_arm=125, n_covariates=8, max_follow_up=1.1),
        [f"z{k + 1}" for k in range(8)],
    )
    fits = [
        asp.Scenario.from_pilot(world.sample(seed), covariates=names, horizon=1).pilot_fit
        for seed in range(30)
    ]
    fitted, shrunk = np.mean([[fit.fitted**2, fit.influence**2] for fit in fits], axis=0)
    assert fitted == pytest.approx(8 / fits[0].events, rel=0.4) and shrunk < fitted / 3


def test_dropout_is_spelled_out():
    scenario = asp.Scenario(horizon=12, accrual=24, dropout=0.05, difference=0.1, unit="months")
    assert "In each month, 5% of patients are lost, which is 46.0% by the horizon" in str(
        asp.sample_size(scenario)
    )  # 1 - 0.95^12


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        (
            lambda: asp.Scenario(control_survival=0.5, baseline_survival=0.5),
            "Leave `baseline_survival` out",
        ),
        (lambda: asp.Scenario(hazard_ratio=0.5, difference=0.1), "Leave `difference` out"),
        (lambda: asp.Scenario(block_size=3), "cannot be split"),
        (lambda: asp.Scenario(control_survival=0.3, competing=0.4), "competing must be below 0.3"),
        (lambda: asp.Scenario(n_covariates=100_000), "limited to 200"),
        (lambda: asp.Scenario(n_per_arm=10**9), "limited to 10,000,000"),
        (lambda: asp.simulate(asp.Scenario(n_per_arm=5 * 10**6)), "Lower n_per_arm"),
        (lambda: asp.simulate(asp.Scenario(), trials=10**9), "over the limit"),
        (lambda: asp.simulate(asp.Scenario(), margin=0.1), "one-sided"),
        (lambda: asp.simulate(RIVALS), 'needs estimand="incidence"'),
        (lambda: asp.sample_size(RIVALS), 'needs estimand="incidence"'),
        (
            lambda: asp.sample_size(asp.Scenario(difference=-0.2), margin=0.1, **ONE_SIDED),
            "beyond the margin",
        ),
        (lambda: asp.event_driven_size(asp.Scenario()), "no number of events"),
        (lambda: asp.Scenario.from_pilot(PBC, **DEATH | {"horizon": 5}), "0 events by the horizon"),
        (lambda: asp.Scenario.from_pilot(PBC, **DEATH | {"horizon": 9000}), "followed past"),
        (lambda: asp.Scenario.from_pilot(PBC, shape=2, **DEATH), "Leave out shape"),
    ],
)
def test_impossible_requests(request_, words):
    with pytest.raises(asp.InputError, match=words):
        request_()


def test_the_event_driven_design_takes_its_own_method_and_ignores_no_other_in_silence():
    scenario = asp.Scenario(hazard_ratio=0.7)
    events = asp.event_driven_size(scenario).events
    assert asp.event_driven_size(scenario, method="log-rank").events == events
    with pytest.warns(UserWarning, match="not for method 'augmented'"):
        assert asp.event_driven_size(scenario, method="augmented").events == events
    with pytest.raises(asp.InputError, match="not for method 'cox'"):
        asp.event_driven_size(scenario, method="cox")


def test_simulate_takes_the_options_that_compare_takes():
    scenario = asp.Scenario(competing=0.2, control_survival=0.6, n_per_arm=40)
    options = {"methods": ["kaplan-meier"], "estimand": "incidence", "trials": 5, "seed": 1}
    plain, corrected = (
        asp.simulate(scenario, variance=v, **options) for v in ("model", "corrected")
    )
    assert (plain.z("kaplan-meier") == corrected.z("kaplan-meier")).all()


def test_a_log_rank_test_that_ends_at_the_horizon_is_sized_on_the_events_by_then():
    size = asp.event_driven_size(asp.Scenario(hazard_ratio=0.6), follow_up="horizon", fractions=[1])
    # Schoenfeld's 120.3 events, over the mean chance of one by the horizon: 1 - 0.4, 1 - 0.4^0.6.
    assert size.patients == pytest.approx(120.3 / (1 - (0.4 + 0.4**0.6) / 2), rel=1e-3)
