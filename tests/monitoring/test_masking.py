"""Masked stages that come from a record, and masked safety tables."""

import json
from datetime import date

import pytest

import asp_kit as asp

LOOKS = [{"at": date(year, 6, 30)} for year in (1990, 1991, 1992, 1993)]


@pytest.fixture
def pinned(plan, tmp_path):
    """The UDCA plan with its first three looks pinned to their record."""

    def build(**changes):
        path = tmp_path / "stage-3.json"
        path.write_text(json.dumps(asp.monitor(plan(**changes), stage=3).to_dict()), "utf-8")
        looks = [look | {"record": str(path)} for look in LOOKS[:3]]
        return plan(looks=[*looks, LOOKS[3]], **changes)

    return build


@pytest.mark.parametrize(
    ("changes", "decisions"),
    [
        ({}, ["continue", "continue", "harm"]),
        ({"data": {"control": "UDCA"}}, ["continue", "continue", "efficacy"]),
        ({"design": {"min_at_risk": 20}}, ["not tested", "continue", "harm"]),
    ],
)
def test_a_record_is_turned_round_when_treatment_is_a(pinned, reference, changes, decisions):
    stages = asp.monitor(pinned(**changes), stage=3, arm_a="treatment").stages
    assert [stage.decision for stage in stages] == decisions
    # The literal values have Placebo as the control, and UDCA as the treatment.
    a, b = ("control", "treatment") if "data" in changes else ("treatment", "control")
    for stage, literal in zip(stages, reference("monitoring")["stages"]["udca"][:3], strict=True):
        b_minus_a = literal[b] - literal[a]
        assert [stage.control, stage.treatment, stage.estimate, stage.z] == pytest.approx(
            [literal[a], literal[b], b_minus_a, b_minus_a / literal["se"]], abs=1e-6
        )


@pytest.mark.parametrize("arm_a", ["control", "treatment"])
def test_a_masked_record_names_no_arm_whichever_is_a(pinned, arm_a):
    plan = pinned()
    assert "Placebo" in str(asp.monitor(plan, stage=1).stages[0].warnings)
    masked = asp.monitor(plan, stage=3, arm_a=arm_a)
    text = f"{masked.stages} {masked.to_dict()}"
    assert masked.stages[0].warnings
    assert "Placebo" not in text and "UDCA" not in text


def test_treatment_cannot_be_a_in_a_one_sided_design(plan):
    # The arms would change places while the boundary did not, so a benefit could never cross it.
    with pytest.raises(asp.InputError, match="arm_a"):
        asp.monitor(plan("cgd"), arm_a="treatment")


@pytest.mark.parametrize("arm_a", ["control", "treatment"])
def test_masked_safety_tables_name_no_arm_whichever_is_a(meeting, arm_a):
    plan = meeting.edit('{ SAFFL = "Y" }', '{ TRT01A = ["Placebo", "Study drug"] }')
    assert "Placebo" in str(asp.safety(plan, stage=1).reading.facts())
    masked = asp.safety(plan, stage=1, arm_a=arm_a)
    text = f"{masked.summary} {masked.arms} {set(masked.listing['arm'])} {masked.reading.facts()}"
    assert "Placebo" not in text and "Study drug" not in text


def test_a_result_is_masked_whichever_arm_is_a():
    for arm_a in ("control", "treatment"):
        assert "favouring" in asp.monitor(asp.example_plan("udca"), arm_a=arm_a).summary
