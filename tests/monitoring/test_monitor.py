"""The example plans against their reference values, and each monitoring rule."""

from datetime import date

import numpy as np
import pytest
from pytest import approx
from scipy.special import ndtr, ndtri

import asp_kit as asp


def looks(*dates):
    return [at if isinstance(at, dict) else {"at": date.fromisoformat(at)} for at in dates]


def decisions(result):
    return [stage.decision for stage in result.stages]


@pytest.mark.parametrize("name", ["udca", "cgd", "crossing"])
def test_the_example_plans(reference, name):
    stages = asp.monitor(asp.example_plan(name)).to_dict()["endpoints"][0]["stages"]
    for found, expected in zip(stages, reference("monitoring")["stages"][name], strict=True):
        assert {key: found[key] for key in expected} == approx(expected, abs=1e-6)


def test_the_first_crossing_is_the_formal_result(plan):
    result = asp.monitor(plan())
    assert decisions(result) == ["continue", "continue", "efficacy", "efficacy"]
    assert result.endpoints[0].formal.stage == 3
    assert "after the crossing at stage 3" in result.stages[3].notes[0]
    assert "Sparse data" in result.stages[0].warnings[0]
    assert result.stages[3].warnings == ()
    assert decisions(asp.monitor(plan(data={"control": "UDCA"})))[2] == "harm"


def test_falling_information_spends_nothing(plan):
    first, fell, last = asp.monitor(plan("cgd")).stages
    assert (fell.decision, fell.upper, fell.alpha_spent) == ("not tested", None, first.alpha_spent)
    assert fell.z is not None
    assert last.alpha_spent == approx(0.025)


def test_a_final_look_is_tested_though_its_information_fell(plan):
    last = asp.monitor(plan("cgd", looks=looks("1989-03-31", "1989-05-15"))).stages[-1]
    assert (last.decision, last.alpha_spent) == ("efficacy", approx(0.025))
    assert "still spends" in last.notes[-1]


def test_a_look_that_reaches_the_maximum_is_final_unless_capped(plan):
    result = asp.monitor(plan(endpoint={"max_information": 200}))
    assert decisions(result) == ["continue", "efficacy", "not tested", "not tested"]
    assert "is the final analysis" in result.stages[1].warnings[-1]
    assert [s.alpha_spent for s in result.stages[1:]] == approx([0.05] * 3)
    assert result.stages[2].upper is None

    cap = {"at": date(1991, 6, 30), "max_fraction": 0.6}
    capped = plan(endpoint={"max_information": 200}, looks=looks("1990-06-30", cap, "1993-06-30"))
    stage = asp.monitor(capped).stages[1]
    assert (stage.final, stage.alpha_spent) == (False, approx(0.05 * 0.6**3))


def test_looks_that_cannot_be_estimated_are_shown_and_cost_nothing(plan):
    result = asp.monitor(plan(looks=looks("1980-01-01", "1988-04-22", "1989-06-30", "1993-06-30")))
    assert decisions(result) == ["not tested"] * 3 + ["efficacy"]
    reasons = ["Nobody had been enrolled.", "in arm Placebo", "followed to 730 days"]
    assert all(text in s.reason for text, s in zip(reasons, result.stages, strict=False))
    assert result.stages[-1].upper == approx(ndtri(0.975))


def test_min_at_risk_holds_back_an_interim_only(plan):
    result = asp.monitor(plan(design={"min_at_risk": 500}))
    assert decisions(result) == ["not tested"] * 3 + ["efficacy"]
    assert "9 in arm Placebo" in result.stages[0].reason


def test_a_look_is_never_analysed_early(plan):
    early = plan(data={"through": date(1992, 6, 29)})
    result = asp.monitor(early)
    assert [s.final for s in result.stages] == [False, False]
    assert "`through`" in result.notes[0]
    for stage, message in {3: "not been reached", 0: "no stage 0", 5: "no stage 5"}.items():
        with pytest.raises(asp.InputError, match=message):
            asp.monitor(early, stage=stage)


def test_each_endpoint_has_its_own_boundaries(plan):
    shared = {"end": "last_date", "event": "event", "horizon": "2 years"}
    endpoints = [
        shared | {"name": "Survival", "max_information": 280, "alpha": 0.04},
        shared | {"name": "RMST", "estimand": "rmst", "max_information": 0.003, "alpha": 0.01},
    ]
    result = asp.monitor(plan(endpoints=endpoints))
    assert [e.stages[-1].alpha_spent for e in result.endpoints] == approx([0.04, 0.01])
    assert result.endpoints[1].stages[-1].estimate > 50
    assert not result.alpha_exceeded
    endpoints[1]["alpha"] = 0.02
    assert "add up to 0.06" in asp.monitor(plan(endpoints=endpoints)).notes[0]


@pytest.mark.parametrize("binding", [False, True])
def test_only_binding_futility_settles_the_test(plan, binding):
    design = {"futility": {"spending": "pocock", "binding": binding}}
    harmful = plan("cgd", {"effect": 0.18}, data={"control": "Interferon"}, design=design)
    result = asp.monitor(harmful)
    assert decisions(result)[0] == "futility"
    assert result.endpoints[0].formal.stage == (1 if binding else 3)


def test_the_outlook_before_the_last_look_has_a_closed_form(plan):
    schedule = looks("1991-06-30", "1993-06-30")
    endpoint = asp.monitor(plan(endpoint={"effect": 0.1}, looks=schedule), stage=1).endpoints[0]
    now, outlook = endpoint.stages[0], endpoint.outlook()
    bound = asp.boundaries([now.information, 280]).upper[1]
    left = 280 - now.information
    score = now.z * np.sqrt(now.information) + np.array([now.estimate, 0.1, 0]) * left
    expected = ndtr((score - bound * np.sqrt(280)) / np.sqrt(left))
    assert [outlook.trend, outlook.design, outlook.null] == approx(expected)
    assert asp.monitor(plan()).endpoints[0].outlook(3) is None


def test_the_outlook_leaves_out_a_look_that_was_held_back(plan):
    endpoint = asp.monitor(plan(design={"min_at_risk": 20}), stage=2).endpoints[0]
    upper = endpoint.outlook().boundaries.upper
    assert np.isnan(upper[0])
    assert upper[1] == endpoint.stages[1].upper


def test_a_masked_result_does_not_name_the_arms(plan):
    plain, masked = asp.monitor(plan()), asp.monitor(plan(), arm_a="treatment")
    assert list(masked.table.z) == approx(list(-plain.table.z))
    assert masked.endpoints[0].outlook(2).trend == approx(plain.endpoints[0].outlook(2).trend)
    text = f"{masked} {masked.to_dict()} {masked.stages[0].reading.facts()}"
    assert "favouring A" in text
    assert "Placebo" not in text
    assert "UDCA" not in text
