import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad

import asp_kit as asp


def exponential(rng, arm):
    x = rng.normal(size=len(arm))
    return {"time": rng.exponential(np.where(arm, 2.0, 1.0)), "x": x}


def test_the_truth_is_the_papers_weibull_model():
    scenario = asp.Scenario(horizon=3, shape_shift=-1, influence=0.7)
    rate = -np.log(0.4) / 3**1.5
    for arm, (shape, b_w) in enumerate([(1.5, 0), (0.5, np.log(3**1))]):  # the null's log(tau^-a1)

        def integrand(z, shape=shape, b_w=b_w):
            return np.exp(-rate * np.exp(b_w + 0.7 * z) * 2**shape - z * z / 2) / np.sqrt(2 * np.pi)

        assert scenario.survival([2])[arm, 0] == approx(quad(integrand, -10, 10)[0], abs=1e-10)


def test_true_rmst_of_exponentials():
    scenario = asp.Scenario(shape=1, difference=0.2)
    expected = 0.4 / -np.log(0.6) - 0.6 / -np.log(0.4)
    assert scenario.effect("rmst") == approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    "settings",
    [
        {"shape_shift": -1, "n_covariates": 3, "dropout": 0.2},
        {"covariates": "binary", "allocation": 2},
        {"delay": 0.4, "shape_shift": 0.5, "n_covariates": 0},
    ],
)
def test_a_sample_follows_the_true_curves(settings):
    scenario = asp.Scenario(n_per_arm=40_000, difference=0.15, influence=0.7, **settings)
    frame, times = scenario.sample(seed=3), [0.2, 0.5, 1.0]
    truth = scenario.survival(times)
    assert truth[1, -1] - truth[0, -1] == approx(0.15, abs=1e-12)
    curves = asp.compare(frame, control=0, horizon=1, method="kaplan-meier").curves(times)
    assert (abs(curves.survival - truth) < 4 * curves.se).all()
    assert frame.arm.sum() == 40_000 * scenario.allocation
    assert frame.time.max() == 1
    followed = truth[0, -1] * (1 - scenario.dropout)
    assert (frame.time[frame.arm == 0] == 1).mean() == approx(followed, abs=0.01)


def test_a_delay_leaves_the_early_curves_together():
    control, treatment = asp.Scenario(delay=0.5, difference=0.1).survival([0.3, 0.5, 0.6])
    assert list(treatment > control) == [False, False, True]


def test_a_generator_is_simulated_and_sized():
    scenario = asp.Scenario(generator=exponential)
    difference = np.exp(-0.5) - np.exp(-1)
    assert scenario.effect() == approx(difference, abs=0.004)
    assert list(scenario.sample(1).columns[-2:]) == ["event", "x"]
    binomial = 200 / (np.exp(-0.5) * (1 - np.exp(-0.5)) + np.exp(-1) * (1 - np.exp(-1)))
    assert asp.expected_information(scenario, [3])[0] == approx(binomial, rel=0.01)
    result = asp.simulate(scenario, trials=256, seed=1, methods=["adjusted"])
    assert result.estimates()[:, -1].mean() == approx(difference, abs=4 / np.sqrt(binomial * 256))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"difference": 0.7}, "between -0.400 and 0.600"),
        ({"difference": 0.3, "delay": 0.9}, "and the delay"),
        ({"n_per_arm": 10.5}, "whole number"),
        ({"shape_shift": -2}, "shape_shift"),
        ({"dropout": float("nan")}, "dropout"),
        ({"covariates": "uniform"}, "normal"),
        ({"max_follow_up": 0.5}, "at least the horizon"),
        ({"generator": lambda rng, arm: {"time": [1.0]}}, "one value for each"),
        ({"generator": lambda rng, arm: {"time": arm + 1, "arm": ~arm}}, "order of `arm`"),
        ({"generator": lambda rng, arm: {"time": arm + 1, "entry": arm * 5}}, "and accrual"),
        ({"generator": lambda rng, arm: None}, "dict or DataFrame"),
    ],
)
def test_bad_scenarios(settings, message):
    with pytest.raises(asp.InputError, match=message):
        asp.Scenario(**settings).sample(1)
