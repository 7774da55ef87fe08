"""The augmented method in plans and curves, and the cautions that tell a board when to doubt."""

import re

import numpy as np
import pytest
from pytest import approx

import asp_kit as asp
from asp_kit.monitoring import check_model, records
from asp_kit.monitoring.efficacy import cautions

AUGMENTED = {"method": "augmented"}


def world(effects=(0.7, 0.7), rates=(0.7, 0.7), sicker=1.0, **size):
    def generate(rng, arm):
        z, entry, a = rng.normal(size=len(arm)), 2 * rng.random(len(arm)), arm.astype(int)
        rate = np.take(rates, a) * np.exp(np.take(effects, a) * z) * sicker ** (entry / 2)
        return {"time": rng.exponential(1 / rate) ** (1 / 1.5), "entry": entry, "z": z}

    return asp.Scenario(generator=generate, max_follow_up=np.inf, **size)


# By quadrature, these rates give both arms a survival of 0.5 at time 1.
LOPSIDED = world((1.0, 0.3), (0.6363, 0.6842))


def planned(looks=(1.72, 2.21, 3), data=(), **tables):
    known = {"arm": "arm", "control": 0, "entry": "entry", "covariates": ["z"], "through": 3}
    endpoint = {"name": "S", "time": "time", "event": "event", "horizon": 1, "max_information": 1e4}
    looks = [look if isinstance(look, dict) else {"at": look} for look in looks]
    return asp.Plan.from_dict(
        {"data": known | dict(data), "endpoints": [endpoint], "looks": looks, **tables}
    )


def share_cautioned(code, scenario, plan, trials):
    stages = (asp.monitor(plan, scenario.sample(seed)).stages[-1] for seed in range(trials))
    return np.mean([any(note.code == code for note in stage.notes) for stage in stages])


@pytest.mark.parametrize("name", ["udca", "cgd", "crossing"])
def test_the_example_plans_match_the_reference(plan, reference, name):
    stages = asp.monitor(
        plan(name, analysis=AUGMENTED | {"ties": "breslow", "follow_up": "all"})
    ).stages
    for expected in reference("augmented")["plans"][name]:
        stage = stages[expected["stage"] - 1]
        for key in ("control", "treatment", "estimate"):
            assert getattr(stage, key) == approx(expected[key], abs=5e-4)
        assert stage.se == approx(expected["se_jackknife"], rel=0.12)


def test_augmented_curves_pass_through_the_comparison(udca):
    fit = asp.compare(udca, control="Placebo", covariates=["bilirubin"], horizon=730, **AUGMENTED)
    assert fit.summary.startswith("Augmented survival at 730")
    at = fit.curves().table.set_index("time")
    assert list(at.loc[730, ["control", "treatment"]]) == approx([fit.control, fit.treatment])
    assert at.loc[730, "difference_low"] == approx(fit.interval()[0])
    assert list(at.loc[0]) == approx([1] * 6 + [0] * 3)
    assert at.loc[:1000].notna().all(axis=None)


def test_too_few_events_by_the_horizon_are_named(udca):
    with pytest.raises(
        asp.NotEstimableError, match=r"by 100 for a model with 1 coefficient.*3 more"
    ):
        asp.compare(udca, control="Placebo", covariates=["bilirubin"], horizon=100, **AUGMENTED)


def test_only_the_augmented_test_keeps_its_tails_under_a_wrong_model():
    assert LOPSIDED.survival([1]).ravel() == approx([0.5, 0.5], abs=0.003)
    design = {"looks": [1.72, 2.21, 3], "fractions": [0.5, 0.75, 1], "progress": False}
    result = asp.simulate(
        LOPSIDED, trials=3000, seed=1, methods=["adjusted", "augmented"], **design
    )
    tails = result.tails.set_index("method")
    assert tails.benefit["adjusted"] > 0.1 and tails.harm["adjusted"] < 0.01
    assert list(tails.loc["augmented"]) == approx([0.025] * 2, abs=3 * np.sqrt(0.025 / 3000))
    assert list(tails.sum(axis=1)) == approx(list(result.overall.rejected))


def test_the_notes_name_augmented_when_the_model_matters_and_seldom_otherwise():
    assert share_cautioned(cautions.MODEL, LOPSIDED, planned([3]), 100) >= 0.9
    assert share_cautioned(cautions.MODEL, world(), planned([3]), 200) <= 0.06
    stage = asp.monitor(planned([3]), LOPSIDED.sample(0)).stages[0]
    assert "augmented" in stage.warnings[0]
    assert (
        "z on the risk of an event may differ between the arms"
        in check_model(stage.cut, stage.analysis).warnings[-1]
    )


@pytest.mark.parametrize("method", ["adjusted", "augmented", "kaplan-meier"])
def test_information_that_stalls_while_z_moves_is_pointed_out(method):
    plan = planned([2, 3], analysis={"method": method})
    for sicker, low, high in ((8, 0.9, 1), (1, 0, 0.1)):
        scenario = world(rates=(0.2 / sicker**0.6,) * 2, sicker=sicker, n_per_arm=400)
        assert low <= share_cautioned(cautions.CORRELATION, scenario, plan, 20) <= high


def test_looks_are_matched_by_id_and_not_by_row(tmp_path):
    frame = world().sample(1)
    frame[::-1].to_csv(tmp_path / "first.csv", index=False)
    looks = [{"at": 2.21, "file": str(tmp_path / "first.csv"), "through": 3}, 3]
    for data in ({"id": "id"}, {}):
        assert asp.monitor(planned(looks, data), frame).stages[-1].warnings == ()


@pytest.mark.parametrize(
    ("rate", "allocation", "expected"), [(0.08, 0.5, 1), (0.08, 1, 0), (0.7, 0.5, 0)]
)
def test_few_events_with_unequal_arms_are_pointed_out(rate, allocation, expected):
    scenario = world(rates=(rate, rate), n_per_arm=267, allocation=allocation)
    assert share_cautioned(cautions.TAILS, scenario, planned([3]), 5) == expected


def test_a_pinned_masked_look_keeps_its_caution(tmp_path):
    issued = asp.monitor(planned([3]), LOPSIDED.sample(0))
    (tmp_path / "1.json").write_text(records.to_json(issued), encoding="utf-8")
    pinned = planned([{"at": 3, "record": str(tmp_path / "1.json")}])
    assert asp.monitor(pinned, arm_a="treatment").stages[0].warnings == issued.stages[0].warnings
    assert not re.search(r"arm \d|[-−]\d", issued.stages[0].warnings[0])
