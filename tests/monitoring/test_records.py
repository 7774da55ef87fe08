"""Issued stages: pinning a look to its snapshot or record, and refusing to rewrite one."""

import copy
import json
import pickle
from datetime import date

import pytest
from pytest import approx

import asp_kit as asp
from asp_kit.monitoring import records

FIRST, REST = {"at": date(1990, 6, 30)}, [{"at": date(year, 6, 30)} for year in (1991, 1992, 1993)]


@pytest.fixture
def issued(plan, tmp_path):
    path = tmp_path / "stage-1.json"
    path.write_text(records.to_json(asp.monitor(plan(), stage=1)), encoding="utf-8")
    return path


@pytest.fixture
def corrected(udca):
    """The file after an early event was reported late."""
    udca.loc[0, ["event", "last_date"]] = 1, udca.randomized[1]
    return udca


def test_late_events_are_noticed(plan, issued, corrected):
    records.require_unchanged(asp.monitor(plan()), [issued])
    with pytest.raises(asp.InputError, match=r"events from 16 to 17.*--reissue"):
        records.require_unchanged(asp.monitor(plan(), corrected), [issued])


@pytest.mark.parametrize("key", ["record", "file"])
def test_a_pinned_look_keeps_its_numbers(plan, issued, corrected, tmp_path, key):
    corrected.to_csv(tmp_path / "new.csv", index=False)
    pin = {key: str(issued) if key == "record" else "udca.csv"}
    result = asp.monitor(plan(data={"file": str(tmp_path / "new.csv")}, looks=[FIRST | pin, *REST]))
    records.require_unchanged(result, [issued])
    assert [stage.events for stage in result.stages[:2]] == [16, 38]


def test_a_record_is_masked_like_the_data(plan, issued):
    pinned = asp.monitor(plan(looks=[FIRST | {"record": str(issued)}, *REST]), arm_a="treatment")
    fresh = asp.monitor(plan(), arm_a="treatment")
    for column in ("control", "treatment", "z", "upper"):
        assert list(pinned.table[column]) == approx(list(fresh.table[column]))
    assert "Placebo" not in str(pinned.to_dict())


def test_a_record_refuses_another_design_or_date(plan, issued):
    pin = {"record": str(issued)}
    with pytest.raises(asp.InputError, match="another boundary"):
        asp.monitor(plan(looks=[FIRST | pin, *REST], design={"parameter": 2}))
    with pytest.raises(asp.InputError, match="no stage 1 at 1990-07-01"):
        asp.monitor(plan(looks=[{"at": date(1990, 7, 1)} | pin, *REST]))


@pytest.mark.parametrize("text", ["", "[]", json.dumps({"format": 2, "endpoints": []})])
def test_a_damaged_record_is_refused(plan, issued, text):
    issued.write_text(text, encoding="utf-8")
    with pytest.raises(asp.InputError, match="not a stage record of format 1"):
        records.require_unchanged(asp.monitor(plan()), [issued])


@pytest.mark.parametrize("arm_a", [None, "treatment"])
def test_a_stored_caution_is_known_by_its_code_whatever_its_words(plan, issued, arm_a):
    record = json.loads(issued.read_bytes())
    stage = record["endpoints"][0]["stages"][0]
    assert [one["code"] for one in stage["codes"]] == ["sparse_data"]
    stage["notes"] = ["Placebo has few events.", "The model is in doubt."]
    stage["codes"].append({"code": "model_disagrees", "audience": "masked", "values": {"gap": 1}})
    issued.write_text(json.dumps(record), encoding="utf-8")

    pinned = plan(looks=[FIRST | {"record": str(issued)}, *REST])
    doubt, sparse = asp.monitor(pinned, arm_a=arm_a).stages[0].warnings
    assert (doubt, doubt.values) == ("The model is in doubt.", {"gap": 1})
    assert sparse.code == "sparse_data" and ("Placebo" in sparse) == (arm_a is None)


def test_a_record_without_codes_gets_them_from_the_sentences_of_its_release(plan, issued):
    record = json.loads(issued.read_bytes())
    stage = record["endpoints"][0]["stages"][0]
    del stage["codes"]
    stage["notes"] = ["Sparse data: arm Placebo has 3 events.", "Something else."]
    issued.write_text(json.dumps(record), encoding="utf-8")
    found = asp.monitor(plan(looks=[FIRST | {"record": str(issued)}, *REST])).stages[0]
    assert [note.code for note in found.notes] == ["sparse_data", "other"]


def test_a_note_is_still_a_string_that_can_be_copied_and_saved(plan):
    (note,) = asp.monitor(plan(), stage=1).stages[0].notes
    assert note.startswith("Sparse data") and json.loads(json.dumps(note)) == note
    for twin in (pickle.loads(pickle.dumps(note)), copy.deepcopy(note)):
        assert (twin, twin.code, twin.values) == (note, "sparse_data", note.values)
