"""No fault in the files may lower a count of harm without a word. Each count is by construction."""

import numpy as np
import pandas as pd
import pytest

import asp_kit as asp


@pytest.fixture
def files():
    """60 patients enter at time 0. Patients 0 to 11 die at time 5, and half of them are treated."""
    k = np.arange(60)
    arm = np.take(["Old", "New"], k % 2)
    adsl = pd.DataFrame({"id": k, "TRT01P": arm, "given": arm, "ITT": "Y", "dose": 0})
    adsl["dth"] = np.where(k < 12, 5, np.nan)
    adtte = pd.DataFrame({"id": k, "TRTP": arm, "entry": 0, "event": (k < 12) * 1})
    adtte["time"] = np.where(k < 12, 5, 24)
    adae = pd.DataFrame({"id": np.tile(k[12:], 2), "onset": np.linspace(1, 23.5, 96)})
    adae = adae.assign(term="Rash", grave=np.where(np.arange(96) < 10, "ja", "nein"))
    return {"adsl": adsl, "adtte": adtte, "adae": adae, "first": adae}


@pytest.fixture
def read(files, tmp_path):
    def safety(earlier=None, **data):
        for name, frame in files.items():
            frame.to_csv(tmp_path / f"{name}.csv", index=False)
        plan = {
            "data": {"file": "adtte.csv", "baseline": "adsl.csv", "id": "id", "arm": "TRTP"}
            | {"control": "Old", "entry": "entry", "unit": "months", "through": 24, "death": "dth"}
            | data,
            "endpoints": [
                {"name": "E", "time": "time", "event": "event", "horizon": 6, "max_information": 99}
            ],
            "safety": {"file": "adae.csv", "onset": "onset", "term": "term", "arm": "given"}
            | {"first_dose": "dose", "serious": {"grave": "ja"}},
            "looks": [{"at": 12, "safety": "first.csv"} | (earlier or {}), {"at": 24}],
        }
        found = asp.safety(asp.Plan.from_dict(plan, tmp_path))
        return found.mortality.deaths, {note.code: note.values for note in found.conflicts}

    return safety


def test_whole_files_raise_no_question(read):
    assert read() == ([6, 6], {})


def test_the_dead_count_without_a_row_for_the_endpoint(files, read):
    files["adtte"] = files["adtte"].drop([1, 3])
    assert read() == ([6, 6], {})


def test_deaths_outside_the_population_are_reported(files, read):
    files["adsl"].loc[[1, 3], "ITT"] = "N"
    deaths, notes = read(where={"ITT": "Y"})
    assert deaths == [6, 4] and notes["deaths_not_counted"]["deaths"] == [0, 2]


def test_a_mistyped_year_is_questioned(files, read):
    files["adsl"].loc[1, "dth"] = 125
    files["adae"] = files["adae"].assign(onset=lambda f: f.onset.mask(f.index < 3, 121))
    deaths, notes = read()
    assert deaths == [6, 5] and notes["death_dated_ahead"] == {"patients": 1}
    assert notes["onset_dated_ahead"] == {"rows": 3} and notes["events_lost"]["patients"] == 3


def test_a_second_spelling_of_serious_is_questioned(files, read):
    files["adae"].loc[:3, "grave"] = "J"
    assert read()[1]["unlisted_value"]["rows"] == {"J": 4}


def test_another_treatment_is_reported_and_an_undosed_arm_is_no_fault(files, read):
    files["adsl"].loc[[21, 23], "given"] = "New, half dose"
    assert read()[1]["other_treatment"] == {"patients": 2}
    files["adsl"].loc[::2, ["given", "dose"]] = None
    assert read()[0] == [6, 6]


@pytest.mark.parametrize(("until", "code"), [(12, "events_stale"), (0, "no_adverse_events")])
def test_an_old_or_empty_file_is_questioned(files, read, until, code):
    files["adae"] = files["adae"].query(f"onset <= {until}")
    assert code in read()[1]


@pytest.mark.parametrize(("name", "dead", "alive"), [("dead", 2, 1), ("alive", "nee", "ja")])
def test_a_flag_is_read_by_those_known_to_be_dead(files, read, name, dead, alive):
    files["adsl"][name] = np.where(files["adsl"].dth.notna(), dead, alive)
    files["adsl"].loc[[1, 3], "dth"] = None
    assert read()[1]["deaths_not_counted"]["deaths"] == [0, 2]


def test_a_column_on_another_clock_is_refused(files, read):
    files["adtte"] = files["adtte"].assign(entry=8, time=lambda f: f.time.clip(upper=16))
    with pytest.raises(asp.InputError, match="12 of its 12 deaths before the patient's entry"):
        read()


def test_treatments_recorded_the_wrong_way_round_are_questioned(files, read):
    assert "other_arms_treatment" not in read()[1]
    files["adsl"]["given"] = files["adsl"]["given"].map({"Old": "New", "New": "Old"})
    assert read()[1]["other_arms_treatment"] == {"patients": 60, "dosed": 60}


def test_an_arm_with_no_events_at_all_is_questioned(files, read):
    assert "arm_without_events" not in read()[1]
    files["adae"] = files["first"] = files["adae"].query("id % 2 == 0")
    assert read()[1]["arm_without_events"] == {"patients": 30}


def test_deaths_and_patients_that_have_gone_since_the_last_transfer(files, read):
    files |= {"old_adsl": files["adsl"].copy(), "old_adtte": files["adtte"]}
    pinned = {"file": "old_adtte.csv", "baseline": "old_adsl.csv", "through": 24}
    assert not {"deaths_withdrawn", "patients_missing"} & read(pinned)[1].keys()
    files["adsl"].loc[[1, 3], "dth"] = np.nan
    for name in ("adsl", "adtte"):
        files[name] = files[name].drop([5, 20])
    notes = read(pinned)[1]
    assert notes["deaths_withdrawn"] == {"patients": [0, 3], "absent": 1}
    assert notes["patients_missing"]["patients"] == [1, 1]
