"""Competing risks, margins, good events and strata, on the PBC trial."""

import json
from pathlib import Path

import pandas as pd
import pytest
from scipy.special import ndtr

import asp_kit as asp

REFERENCE = Path(__file__).parents[1] / "reference"
INCIDENCE = json.loads((REFERENCE / "incidence.json").read_bytes())
PBC = pd.read_csv(asp.example_plan("pbc").with_suffix(".csv"))
PBC = PBC.assign(old=PBC.age > 50, low=PBC.albumin < 3.5)
COVARIATES = ["age", "log_bilirubin", "albumin"]


def compare(cause="death", frame=PBC, **options):
    options = {"covariates": COVARIATES, "horizon": 2000} | options
    if options.get("estimand") == "incidence":
        options.setdefault("competing_values", list({"death", "transplant"} - {cause}))
    return asp.compare(frame, event="status", event_values=[cause], control="Placebo", **options)


@pytest.mark.parametrize("cause", ["death", "transplant"])
def test_incidence_matches_a_literal_implementation_and_r(cause):
    fit, literal = compare(cause, estimand="incidence"), INCIDENCE["literal"][cause]
    wide = compare(cause, estimand="incidence", variance="population")
    found = [fit.control, fit.treatment, -fit.estimate, fit.se, wide.se]
    assert found == pytest.approx(list(literal.values()), abs=1e-6)
    plain = compare(cause, estimand="incidence", method="kaplan-meier")
    found = [plain.control, plain.treatment, plain.control_se, plain.treatment_se]
    assert found == pytest.approx(
        list(INCIDENCE["survfit_aalen_johansen"][cause].values()), abs=1e-6
    )
    curves = fit.curves([2000]).table.iloc[0]
    assert [curves["control"], curves["treatment"]] == pytest.approx([fit.control, fit.treatment])


def test_with_nothing_to_compete_incidence_is_one_minus_survival():
    alone, survival = compare(estimand="incidence", competing_values=[]), compare()
    assert [1 - alone.control, alone.estimate, alone.se] == pytest.approx(
        [survival.control, survival.estimate, survival.se]
    )


def test_the_example_plan_gives_the_same_incidence():
    stage = asp.monitor(asp.example_plan("pbc")).endpoints[0].stages[0]
    assert stage.estimate == pytest.approx(-INCIDENCE["literal"]["death"]["difference"], abs=1e-6)
    assert dict(stage.reading.facts())["Event coding"].endswith("; 'alive' means censored")


def test_strata_stratify_cox_and_log_rank_and_are_factors_otherwise():
    r = json.loads((REFERENCE / "designs.json").read_bytes())["stratified"]  # R's survival
    options = {"strata": ["old", "low"], "covariates": ["log_bilirubin"]}
    cox, log_rank = compare(method="cox", **options), compare(method="log-rank", **options)
    assert [-cox.estimate, cox.se, log_rank.z**2] == pytest.approx(list(r.values()), abs=1e-6)
    assert compare(**options).z == pytest.approx(
        compare(covariates=["log_bilirubin", "old", "low"]).z
    )


@pytest.mark.parametrize("method", ["adjusted", "augmented", "kaplan-meier", "cox", "log-rank"])
def test_a_good_event_reverses_the_benefit(method):
    bad, good = compare(method=method), compare(method=method, event_is="good")
    assert good.z == pytest.approx(-bad.z)
    assert good.control == (None if bad.control is None else pytest.approx(1 - bad.control))


def test_a_margin_moves_the_null_and_not_the_estimate():
    plain, fit = compare(), compare(margin=0.1)
    assert (fit.estimate, fit.interval()) == (plain.estimate, plain.interval())
    assert fit.p_value == pytest.approx(ndtr(-(plain.estimate + 0.1) / plain.se))


def test_a_monitored_margin_gives_the_fixed_intervals_at_one_look():
    tables = asp.load_plan(asp.example_plan("pbc")).model_dump()
    tables["endpoints"][0]["margin"] = 0.1
    with pytest.raises(asp.InputError, match="one-sided"):
        asp.Plan.from_dict(tables)
    tables["design"] |= {"sides": 1, "alpha": 0.025}
    result = asp.monitor(asp.Plan.from_dict(tables), PBC).endpoints[0]
    fit = compare(estimand="incidence", margin=0.1)
    assert (result.stages[0].decision, result.stages[0].z) == ("efficacy", pytest.approx(fit.z))
    final = result.final
    assert [final.estimate, final.low, final.p_value] == pytest.approx(
        [fit.estimate, fit.interval()[0], fit.p_value], abs=1e-5
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"margin": 0.1, "method": "cox"}, "does not estimate"),
        ({"margin": 10}, "below 1"),
        ({"estimand": "incidence", "method": "cox"}, "incidence"),
        ({"competing_values": ["transplant"]}, 'goes with estimand "incidence"'),
        ({"estimand": "incidence", "competing_values": ["death"]}, "in both"),
        ({"estimand": "incidence", "frame": pd.concat([PBC] * 65)}, "limited to 20,000"),
    ],
)
def test_impossible_requests(options, words):
    with pytest.raises(asp.InputError, match=words):
        compare(**options)
