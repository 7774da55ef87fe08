import tomllib
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from pytest import approx
from scipy.special import ndtri

import asp_kit as asp

BASE = asp.Scenario(shape_shift=-1, influence=0.69, difference=0.12)


def test_without_covariates_or_dropout_it_is_the_binomial_formula():
    size = asp.sample_size(asp.Scenario(difference=0.1, n_covariates=0), fractions=[1], power=0.9)
    expected = (ndtri(0.975) + ndtri(0.9)) ** 2 * (0.4 * 0.6 + 0.5 * 0.5) / 0.1**2
    assert (size.n_per_arm, size.patients_saved) == (np.ceil(expected), 0)


@pytest.mark.parametrize(
    ("settings", "options"),
    [
        ({}, {}),
        ({"covariates": "binary", "dropout": 0.2, "allocation": 2}, {"estimand": "rmst"}),
        ({"n_covariates": 3, "max_follow_up": 3, "influence": 1.2}, {"variance": "population"}),
        ({"delay": 0.3, "shape_shift": 0}, {"estimand": "rmst", "method": "kaplan-meier"}),
        ({"dropout": 0.2, "allocation": 2, "influence": 1.2}, {"method": "augmented"}),
        ({"covariates": "binary", "dropout": 0.1}, {"method": "augmented", "estimand": "rmst"}),
    ],
)
def test_quadrature_agrees_with_a_very_large_trial(settings, options):
    scenario, times = replace(BASE, n_per_arm=50_000, **settings), [1.5, 2.2, 3]
    method = options.get("method", "adjusted")
    shared = {key: value for key, value in options.items() if key != "method"}
    large = asp.simulate(scenario, trials=1, seed=1, looks=times, methods=[method], **shared)
    expected = asp.expected_information(scenario, times, **options)
    assert large.information(method)[0] == approx(expected, rel=0.02)


@pytest.mark.parametrize(
    "design",
    [
        {},
        {"variance": "corrected", "spending": "pocock"},
        {"sides": 1, "alpha": 0.025, "futility": asp.Futility()},
    ],
)
def test_simulated_power_meets_the_target(design):
    size = asp.sample_size(BASE, **design)
    last = asp.simulate(size.scenario, trials=4000, seed=1, methods=["adjusted"], **design).overall
    assert last.rejected[0] == approx(0.8, abs=4 * last.mc_se[0])
    assert last.expected_duration[0] == approx(size.expected_duration, abs=0.04)


@pytest.mark.parametrize("design", [{}, {"variance": "corrected"}, {"futility": asp.Futility()}])
def test_size_power_and_difference_agree(design):
    size = asp.sample_size(BASE, **design)
    smaller = replace(BASE, n_per_arm=size.n_per_arm - 1)
    assert asp.power(smaller, **design) < 0.8 <= asp.power(size.scenario, **design)
    assert asp.detectable_difference(size.scenario, **design) == approx(0.12, abs=5e-4)


@pytest.mark.parametrize("allocation", [1 / 3, 2 / 3, 1.5, 2])
def test_rounding_an_arm_never_loses_power(allocation):
    scenarios = (asp.Scenario(difference=d, allocation=allocation) for d in (0.24, 0.26, 0.28))
    assert min(asp.sample_size(scenario).power for scenario in scenarios) >= 0.8


def test_a_design_for_harm_says_so():
    assert "favours control" in asp.sample_size(BASE, estimand="rmst").summary


def test_the_plan_lines_monitor_a_sample_trial():
    size = asp.sample_size(BASE, spending=[0.005, 0.02, 0.05], futility=asp.Futility())
    settings = tomllib.loads(size.plan_lines) | {"title": "Sized"}
    settings["data"] = {"arm": "arm", "control": 0, "entry": "entry", "covariates": ["z1"]}
    settings["data"] |= {"through": 3}
    settings["endpoints"][0] |= {"name": "Survival", "time": "time", "event": "event"}
    table = asp.monitor(asp.Plan.from_dict(settings), size.scenario.sample(seed=1)).table
    assert list(table.fraction) == approx([0.5, 0.75, 1], abs=0.1)
    assert size.plot(Figure().subplots()).lines[1].get_ydata()[-1] >= size.max_information


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: asp.sample_size(asp.Scenario()), "difference is 0"),
        (lambda: asp.sample_size(asp.Scenario(difference=1e-4)), "over the limit"),
        (lambda: asp.sample_size(asp.Scenario(difference=-0.1), sides=1), "favours control"),
        (lambda: asp.sample_size(replace(BASE, accrual=0)), "already has 1.00"),
        (lambda: asp.power(BASE, fractions=[50, 100]), "must be 1"),
        (lambda: asp.power(BASE, looks=3), "no setting looks"),
        (
            lambda: asp.sample_size(replace(BASE, horizon=730, dropout=0.9)),
            "The dropout is at fault",
        ),
        (lambda: asp.sample_size(BASE, power=1), "power must be"),
        (lambda: asp.sample_size(BASE, method="cox"), "sized for"),
        (lambda: asp.detectable_difference(asp.Scenario(n_per_arm=3)), "largest possible"),
    ],
)
def test_an_unreachable_target_says_why(call, message):
    with pytest.raises(asp.InputError, match=message):
        call()
