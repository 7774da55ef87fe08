"""The literal estimators of tests/reference: against the stored values, and against the library."""

import json
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import asp_kit as asp

REFERENCE = Path(__file__).parents[1] / "reference"
regenerate = SimpleNamespace(**runpy.run_path(str(REFERENCE / "regenerate.py")))
literal = regenerate.estimators
COVARIATES = ["age", "log_bilirubin", "albumin"]

# Each stored file is matched to one unit in its last place.
TEN_DIGITS = {"rel": 1e-9, "abs": 0}


def stored(name):
    return json.loads((REFERENCE / f"{name}.json").read_bytes())


@pytest.mark.parametrize("name", ["cgd", "crossing", "udca"])
def test_the_stored_stages_and_boundaries_are_reproduced(name):
    stages = regenerate.monitored_stages(name)
    for found, expected in zip(stages, stored("monitoring")["stages"][name], strict=True):
        assert found.pop("at") == expected.pop("at")
        if expected["upper"] is None:
            assert found.pop("upper") is expected.pop("upper")
        assert found == approx(expected, **TEN_DIGITS)


def test_the_stored_options_at_the_last_look_are_reproduced():
    expected = stored("monitoring")["udca_last_look"]
    assert regenerate.udca_last_look() == {
        case: approx(values, **TEN_DIGITS) for case, values in expected.items()
    }


@pytest.mark.parametrize("name", ["cgd", "crossing", "udca"])
def test_the_stored_augmented_estimates_are_reproduced(name):
    for expected in stored("augmented")["plans"][name]:
        # The jackknife refits the model for every patient, so only the script does them all.
        jackknife = (name, expected["stage"]) == ("cgd", 1)
        if not jackknife:
            del expected["se_jackknife"]
        found = regenerate.augmented_stage(name, expected["stage"], jackknife)
        assert found == approx(expected, abs=1e-8)


@pytest.mark.parametrize("cause", ["death", "transplant"])
def test_the_stored_incidence_is_reproduced(cause):
    expected = stored("incidence")["literal"][cause]
    assert regenerate.pbc_incidence(cause) == approx(expected, abs=1e-9)


@pytest.fixture
def yearly():
    """The PBC trial in whole years, so that events of both kinds are tied, some at the horizon."""
    frame = pd.read_csv(asp.example_plan("pbc").with_suffix(".csv"))
    return frame.assign(time=np.ceil(frame["time"] / 365.25))


def arrays(frame):
    """The arm, the time and the deaths, as the literal estimators take them."""
    arm = (frame["arm"] != "Placebo").to_numpy(int)
    return arm, frame["time"].to_numpy(), (frame["status"] == "death").to_numpy()


def compare(frame, **options):
    deaths = {"event": "status", "event_values": ["death"]}
    return asp.compare(
        frame, control="Placebo", covariates=COVARIATES, horizon=5, **deaths, **options
    )


def assert_incidence_is_literal(frame, ties="breslow"):
    fit = compare(frame, estimand="incidence", competing_values=["transplant"], ties=ties)
    competing, z = (frame["status"] == "transplant").to_numpy(), frame[COVARIATES].to_numpy()
    expected = literal.incidence(*arrays(frame), competing, z, horizon=5, ties=ties)
    keys = ("control", "treatment", "se", "se_control", "se_treatment")
    found = [fit.control, fit.treatment, fit.se, fit.control_se, fit.treatment_se]
    assert found == approx([expected[key] for key in keys], abs=1e-7)


@pytest.mark.parametrize("ties", ["breslow", "efron"])
def test_incidence_and_each_arms_variance_with_ties_at_the_horizon(yearly, ties):
    assert {"death", "transplant"} <= set(yearly.loc[yearly["time"] == 5, "status"])
    assert_incidence_is_literal(yearly, ties)


def test_two_competing_events_for_each_coefficient_are_enough_for_their_model(yearly):
    transplants = yearly.index[yearly["status"] == "transplant"]
    yearly.loc[transplants[2 * len(COVARIATES) :], "status"] = "alive"
    assert_incidence_is_literal(yearly)


@pytest.mark.parametrize("estimand", ["survival", "rmst"])
def test_each_arms_adjusted_variance_allows_for_the_sampling_of_covariates(yearly, estimand):
    fit = compare(yearly, estimand=estimand)
    expected = literal.adjusted(*arrays(yearly), yearly[COVARIATES].to_numpy(), 5, estimand)
    assert [fit.control_se, fit.treatment_se] == approx(
        [expected["se_control"], expected["se_treatment"]], abs=1e-7
    )
