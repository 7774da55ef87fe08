"""Margins and good events in simulation and in expected information."""

import numpy as np
import pytest
from pytest import approx
from scipy.special import ndtri

import asp_kit as asp

ONE_LOOK = {"methods": ["kaplan-meier"], "fractions": [1], "sides": 1, "alpha": 0.025}


@pytest.mark.parametrize("boundaries", ["planned", "observed"])
def test_a_simulated_trial_shows_non_inferiority_if_its_interval_clears_the_margin(boundaries):
    scenario = asp.Scenario(n_per_arm=100)
    run = asp.simulate(scenario, trials=200, seed=1, margin=0.15, boundaries=boundaries, **ONE_LOOK)
    estimate = run.estimates("kaplan-meier")[:, 0]
    se = run.information("kaplan-meier")[:, 0] ** -0.5
    # With one look the test is the textbook one, on the lower limit of a plain 95% interval.
    shown = estimate - ndtri(0.975) * se > -0.15
    assert (shown & (estimate < 0)).any() and not shown.all()
    assert run.overall["rejected"][0] == approx(shown.mean())
    assert [run.tails["benefit"][0], run.tails["harm"][0]] == approx([shown.mean(), 0])


def test_the_bias_for_a_good_event_is_measured_from_the_benefit():
    sooner = asp.Scenario(n_per_arm=100, difference=-0.12)
    run = asp.simulate(sooner, trials=200, seed=1, event_is="good", **ONE_LOOK)
    # Survival is 0.12 lower with treatment, so 0.12 more have the good event.
    assert run.truth("kaplan-meier") == approx(0.12)
    assert run.table["bias"][0] == approx(run.estimates("kaplan-meier").mean() - 0.12)


@pytest.mark.parametrize(
    ("event_is", "survival_at_the_margin"),
    # Both pairs differ by 0.15 against treatment, and pool to the true survival of 0.7.
    [("bad", [0.80, 0.65]), ("good", [0.60, 0.75])],
)
def test_the_augmented_information_is_binomial_at_the_margin(event_is, survival_at_the_margin):
    scenario = asp.Scenario(n_per_arm=100, allocation=2, control_survival=0.7, n_covariates=0)
    found = asp.expected_information(
        scenario, [3], method="augmented", margin=0.15, event_is=event_is
    )
    # By time 3 every outcome is known. The 90 expected events give the factor d/(d - 2).
    null = np.array(survival_at_the_margin)
    variance = np.sum(null * (1 - null) / [100, 200]) * 90 / 88
    assert found[0] == approx(1 / variance, rel=1e-4)  # The integral is taken on 300 cells.
