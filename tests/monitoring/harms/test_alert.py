"""The harm alert, and deaths from any cause."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import CensoredData, logrank

import asp_kit as asp
from asp_kit.monitoring import records


def lethal(ratio=12.0, n=120):
    """With a ratio of 12, nobody treated lives to the horizon. Death is also the endpoint."""
    rng = np.random.default_rng(0)
    arm, entry = np.arange(n) % 2, rng.uniform(0, 1, n)
    time = rng.exponential(2 / ratio**arm)
    frame = pd.DataFrame({"id": range(n), "arm": np.take(["Old", "New"], arm), "entry": entry})
    return frame.assign(time=time, event=1, dth=entry + time)


def plan(design=(), endpoint=(), look=(), **data):
    data |= {"treatment": "New"}
    data |= {"id": "id", "arm": "arm", "control": "Old", "entry": "entry", "unit": "years"}
    survival = {"name": "Survival", "time": "time", "event": "event", "horizon": 2}
    return asp.Plan.from_dict(
        {
            "data": data | {"through": 1.2},
            "endpoints": [survival | {"max_information": 200} | dict(endpoint)],
            "design": dict(design),
            "looks": [{"at": 1.2} | dict(look), {"at": 3}],
        }
    )


def test_the_alert_is_a_log_rank_test_that_waits_for_nothing():
    frame = lethal()
    stage = asp.monitor(plan({"sides": 1, "alpha": 0.025, "min_at_risk": 10}), frame).stages[0]
    (alert,) = stage.alerts
    frame = frame.assign(time=np.minimum(frame.time, 1.2 - frame.entry), alive=frame.dth > 1.2)
    arms = [frame[frame.arm == label] for label in ("Old", "New")]
    expected = logrank(*(CensoredData.right_censored(a.time, a.alive) for a in arms))  # SciPy
    assert stage.decision == "not tested" and alert.values["z"] == approx(expected.statistic)
    dead = [int((~arm.alive).sum()) for arm in arms]
    assert f"{dead[1]} of 60 patients with New, against {dead[0]} of 60" in alert


@pytest.mark.parametrize(
    ("ratio", "event_is", "arm_a", "worse"),
    [
        (12, "bad", None, "New"),
        (1 / 12, "bad", None, None),
        (12, "good", None, None),
        (1 / 12, "good", None, "New"),
        (12, "bad", "control", "B"),
        (12, "bad", "treatment", "A"),
        (1 / 12, "bad", "control", "A"),
        (1 / 12, "bad", "treatment", "B"),
    ],
)
def test_it_faces_treatment_unless_masked_and_so_does_its_record(
    tmp_path, ratio, event_is, arm_a, worse
):
    frame, endpoint = lethal(ratio, 240), {"event_is": event_is}
    path = tmp_path / "stage-1.json"
    path.write_text(records.to_json(asp.monitor(plan(endpoint=endpoint), frame)), encoding="utf-8")
    for look in ({}, {"record": str(path)}):
        alerts = (
            asp.monitor(plan(endpoint=endpoint, look=look), frame, arm_a=arm_a).stages[0].alerts
        )
        assert [a.partition(".")[0] for a in alerts] == (
            [f"Possible harm with {worse}"] if worse else []
        )


@pytest.mark.parametrize("death", ["dth", "Survival"])
def test_a_safety_meeting_looks_at_deaths_and_at_no_endpoint(death):
    meeting = {"test": False}
    assert asp.monitor(plan(look=meeting), lethal()).stages[0].harm_checks == ()
    for look in (meeting, {}):
        (alert,) = asp.monitor(plan(look=look, death=death), lethal()).stages[0].alerts
        assert alert.values["kind"] == "death"
    plain = asp.monitor(plan(), lethal()).stages[0].alerts[0]
    assert alert.values["z"] == approx(plain.values["z"])


def test_the_level_is_the_plans_and_changes_no_decision():
    on, off, high = (asp.monitor(plan({"harm_alert": x}), lethal()) for x in (3, False, [20, 3]))
    assert [len(each.stages[0].alerts) for each in (on, off, high)] == [1, 0, 0]
    pd.testing.assert_frame_equal(on.table, off.table)
    for wrong in (0.001, [3], "high"):
        with pytest.raises(asp.InputError, match="harm_alert"):
            plan({"harm_alert": wrong})


def test_serious_events_raise_it_and_a_broken_file_of_them_stops_no_analysis(meeting):
    treated = meeting.read("adsl").query("TRT01A == 'Study drug'").USUBJID
    meeting.change("adae", lambda f: f.assign(AESER=f.AESER.mask(f.USUBJID.isin(treated), "Y")))
    (alert,) = asp.monitor(meeting.plan, stage=1).stages[0].alerts
    counted = asp.safety(meeting.plan, stage=1).overview.loc["serious", ["control", "treatment"]]
    assert (alert.values["kind"], list(alert.values["events"])) == ("serious", list(counted))

    (meeting.folder / "adae.csv").unlink()
    result = asp.monitor(meeting.plan, stage=1)
    assert result.stages[0].z and [note.code for note in result.notes] == ["serious_events_unread"]


@pytest.mark.parametrize("kept", ["DTHDT", "DCDECOD", "OS", "DTHFL"])
def test_each_other_record_of_a_death_is_held_against_the_plans_source(meeting, kept):
    adsl = meeting.read("adsl")
    dead = adsl[adsl.DTHDT.between("2000", "2022-09-30")].groupby("TRT01P").size()
    meeting.change("adsl", lambda f: f.assign(DTHFL=np.where(f.DTHDT != "", "Y", "")))
    meeting.change(
        "adsl", lambda f: f.assign(**dict.fromkeys({"DTHDT", "DCDECOD", "DTHFL"} - {kept}, ""))
    )
    meeting.change("adtte", lambda f: f[(f.PARAMCD != "OS") | (kept == "OS")])
    found = asp.safety(meeting.edit('death = "DTHDT"', ""), stage=1)
    assert found.conflicts[0].values["deaths"] == list(dead)


def test_a_death_counts_without_a_row_for_the_endpoint_and_a_stale_source_is_questioned(meeting):
    before = asp.safety(meeting.plan, stage=1).mortality.deaths
    dead = meeting.read("adsl").query("'2000' < DTHDT <= '2022-09-30' and TRT01P == 'Placebo'")
    first, second = dead.USUBJID[:2]
    meeting.change("adtte", lambda f: f[first != f.USUBJID])
    meeting.change("adsl", lambda f: f.assign(DTHDT=f.DTHDT.mask(second == f.USUBJID, "")))
    found = asp.safety(meeting.plan, stage=1)
    assert found.mortality.deaths == [before[0] - 1, before[1]]
    assert found.conflicts[0].values["deaths"] == [1, 0]
