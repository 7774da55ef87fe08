"""The score variance and its intervals, against the formula in docs/methods.md written out."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import minimize_scalar

import asp_kit as asp

RARE = asp.Scenario(n_per_arm=100, allocation=3, control_survival=0.93, influence=0.5)


def factor(p, n, difference):
    def deviance(q):
        q = np.array([q, q + difference])
        return -np.sum(n * (p * np.log(q) + (1 - p) * np.log(1 - q)))

    span = (max(0, -difference) + 1e-12, min(1, 1 - difference) - 1e-12)
    q = minimize_scalar(deviance, bounds=span, options={"xatol": 1e-12}).x
    m = np.array([q, q + difference]) * 0.75 + p / 4
    return np.sum(m * (1 - m) / n) / np.sum(p * (1 - p) / n)


def compare(frame, **options):
    return asp.compare(frame, control=0, horizon=1, **options)


@pytest.mark.parametrize("margin", [None, 0.1])
def test_two_binomial_shares(margin):
    n, events = np.array([120, 40]), np.array([9, 7])
    time = np.concatenate(
        [np.where(np.arange(k) < d, 0.5, 2) for k, d in zip(n, events, strict=True)]
    )
    frame = pd.DataFrame({"arm": np.repeat([0, 1], n), "time": time, "event": time < 1})
    p = 1 - events / n
    found = compare(frame, method="kaplan-meier", variance="score", margin=margin)
    assert found.se**2 == approx(np.sum(p * (1 - p) / n) * factor(p, n, -(margin or 0)), rel=1e-6)
    for limit, z in zip(found.interval(), (1.959964, -1.959964), strict=True):
        se = np.sqrt(np.sum(p * (1 - p) / n) * factor(p, n, limit))
        assert (p[1] - p[0] - limit) / se == approx(z, abs=1e-5)


@pytest.mark.parametrize("estimand", ["survival", "rmst"])
def test_the_adjusted_score_variance_scales_the_corrected_one(estimand):
    frame, options = RARE.sample(2), {"covariates": ["z1"], "estimand": estimand}
    usual, score = (compare(frame, variance=v, **options) for v in ("corrected", "score"))
    shares = np.array([usual.control, usual.treatment])
    assert score.se**2 == approx(usual.se**2 * factor(shares, np.array([100, 300]), 0), rel=1e-6)


@pytest.mark.parametrize("variance", ["model", "score"])
def test_an_interval_holds_the_null_unless_the_test_rejects_it(variance):
    options = {"covariates": ["z1"], "method": "augmented", "variance": variance, "margin": 0.05}
    fits = [compare(RARE.sample(seed), **options) for seed in range(40)]
    rejected = [fit.z > 1.959964 for fit in fits]
    assert [fit.interval()[0] > -0.05 for fit in fits] == rejected and 5 < sum(rejected) < 35


def test_the_augmented_interval_does_not_depend_on_the_margin():
    frame, options = RARE.sample(1), {"covariates": ["z1"], "method": "augmented"}
    narrow, wide = (compare(frame, margin=margin, **options) for margin in (0.02, 0.1))
    assert narrow.interval() == approx(wide.interval(), abs=1e-9) and wide.interval()[0] < 0
    assert wide.z == approx(7.911087, abs=1e-6)  # as release 0.2 gives it


def test_the_tails_are_even_and_the_intervals_cover():
    scenario = asp.Scenario(n_per_arm=300, allocation=1 / 3, control_survival=0.95, influence=0.7)
    run = {"trials": 4000, "seed": 1, "methods": ["adjusted", "augmented"], "variance": "score"}
    result = asp.simulate(scenario, **run)
    most = 0.025 + 3 * np.sqrt(0.025 * 0.975 / 4000)
    assert (result.tails[["benefit", "harm"]] < most).all(axis=None)
    assert (result.table.coverage > 0.94).all()


@pytest.mark.parametrize("design", [{}, {"futility": "obrien-fleming"}])
def test_a_size_has_its_power_though_z_varies_less_than_usual(design):
    scenario = replace(RARE, control_survival=0.85, allocation=0.5, difference=0.09)
    size = asp.sample_size(scenario, variance="score", **design)
    assert size.simulate(4000, 1).tails.benefit[0] == approx(0.8, abs=0.02 + 2 * 0.0063)
    assert asp.power(size.scenario, **size.design) == approx(size.power, abs=1e-6)


def test_useless_covariates_save_nobody():
    scenario = replace(RARE, influence=0)
    size = asp.sample_size(scenario, method="augmented", margin=0.05, sides=1, alpha=0.025)
    assert -0.1 * size.n_total < size.patients_saved <= 0


@pytest.mark.parametrize("method", ["augmented", "kaplan-meier"])
def test_all_against_none(method):
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"arm": np.repeat([0, 1], 10), "z": rng.normal(size=20)})
    frame = frame.assign(time=rng.random(20) + frame.arm, event=1 - frame.arm)
    found = compare(frame, covariates=["z"], method=method, variance="score")
    binomial = 1 / np.sqrt(2 * 0.625 * 0.375 / 10)  # m is 3/8 and 5/8
    assert found.z == approx(binomial) if method == "kaplan-meier" else 0 < found.z <= binomial
