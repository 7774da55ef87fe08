"""Safety tables. The expected counts are worked by eye from the small files here, or by pandas."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import asp_kit as asp
from asp_kit.monitoring.harms.proportions import risk_difference

PATIENTS = """\
id,arm,took,entry,dosed,last,event,left,why
1,C,C,2020-01-01,2020-01-01,2020-12-31,0,,
2,C,T,2020-01-01,2020-01-11,2020-12-31,0,,
3,C,C,2020-02-01,2020-02-01,2020-07-05,1,2020-07-05,Death
4,T,T,2020-01-01,2020-01-01,2020-01-31,0,2020-01-31,Withdrew
5,T,T,2020-06-30,2020-07-01,2020-12-31,0,,
6,T,,2020-03-01,,2020-12-31,0,,
7,X,X,2020-01-01,2020-01-01,2020-12-31,0,,
"""
EVENTS = """\
id,onset,end,term,system,ser,out,AESHOSP
1,2020-02-01,,Rash,Skin,N,,N
1,2020-02-01,,Rash,Skin,Y,,N
1,2020-05-01,,rash,Skin,N,,Y
2,2020-01-05,,Rash,Skin,N,,N
2,2020-06-30,,Itch,Skin,,,N
2,2020-07-01,,Cough,Lung,N,,N
3,2020-06-20,2020-07-05,Sepsis,Infection,N,FATAL,N
4,2020-01,,Rash,Skin,Y,,N
4,2020-01-20,,,,N,,N
7,2020-01-20,,Rash,Skin,Y,,N
9,2020-01-20,,Rash,Skin,N,,N
"""


@pytest.fixture
def small(tmp_path):
    def build(events=EVENTS, stage=1, options=(), **keys):
        (tmp_path / "p.csv").write_text(PATIENTS, "utf-8")
        (tmp_path / "e.csv").write_text(events, "utf-8")
        data = {"file": "p.csv", "id": "id", "arm": "arm", "control": "C", "treatment": "T"}
        safety = {"file": "e.csv", "onset": "onset", "term": "term", "system": "system"}
        safety |= {"arm": "took", "first_dose": "dosed", "end": "end"}
        safety |= {"serious": {"ser": "Y"}, "fatal": {"out": "FATAL"}}
        endpoint = {"name": "S", "end": "last", "event": "event", "horizon": 90}
        plan = {
            "data": data | {"entry": "entry"},
            "endpoints": [endpoint | {"max_information": 9}],
            "safety": {k: v for k, v in (safety | keys).items() if v is not None},
            "disposition": {"date": "left", "reason": "why"},
            "looks": [{"at": "2020-06-30"}, {"at": "2020-12-31"}, {"at": "2021-06-30"}],
        }
        return asp.safety(asp.Plan.from_dict(plan, tmp_path), stage=stage, **dict(options))

    return build


def counts(table, suffix=""):
    return {k: [row[f"control{suffix}"], row[f"treatment{suffix}"]] for k, row in table.iterrows()}


def test_patients_count_once_as_treated_and_only_if_dosed_by_the_cut(small):
    found = small()
    known = {"dosed": [2, 2], "any": [2, 2], "serious": [1, 1], "fatal": [0, 0]}
    assert counts(found.overview.dropna(subset="control")) == known
    assert found.overview.loc["severe"].isna().all()
    assert counts(found.terms) == {
        "Itch": [0, 1],
        "Rash": [1, 1],
        "Sepsis": [1, 0],
        "Not coded": [0, 1],
    }
    assert list(found.systems.index) == ["Skin", "Infection", "No body system"]
    # Days of follow-up, counting the first: 182 + 151, and 172 + 31.
    assert found.years == approx((333 / 365.25, 203 / 365.25))
    assert counts(found.overview, "_rate")["any"] == approx(
        [3 / found.years[0], 3 / found.years[1]]
    )


def test_every_row_is_accounted_for(small):
    found = small()
    assert {note.code: note.values["rows"] for note in found.notes} == {
        "rows_left_out": {"other_arm": 1, "unknown_id": 1, "before_dose": 1},
        "rows_repeated": 1,
        "rows_partial": 1,
        "rows_uncoded": 1,
    }
    assert found.conflicts == (
        "1 adverse event led to a hospital stay but is not recorded as serious.",
        "For 1 adverse event, seriousness is not recorded. Such events are counted as not serious.",
    )


@pytest.mark.parametrize("end", ["end", None])
def test_a_death_after_the_cut_waits_for_the_next_meeting(small, end):
    assert list(small(end=end).listing.term) == ["Rash", "Rash"]
    later = small(stage=None, end=end)
    assert (
        later.stage == 2
        and "1 adverse event was fatal but is not recorded as serious." in later.conflicts
    )
    assert later.listing.dropna(subset="day")[["term", "day", "new"]].to_numpy().tolist() == [
        ["Rash", 32, False],
        ["Sepsis", 141, True],
    ]
    assert counts(later.overview, "_new")["fatal"] == [1, 0]
    assert counts(later.terms, "_new")["Cough"] == [0, 1]


def test_masked_and_pooled_tables(small):
    masked, pooled = small(options={"arm_a": "treatment"}), small(options={"pooled": True})
    assert counts(masked.overview)["any"] == [2, 2] and list(masked.listing.arm) == ["A", "B"]
    assert list(pooled.overview.pooled[:3]) == [5, 5, 3]  # with the arm that is not compared
    assert "control" not in pooled.overview


def test_a_file_with_no_events_yet_and_a_plan_with_only_the_required_keys(small):
    bare = dict.fromkeys(["system", "arm", "first_dose", "end", "serious", "fatal"])
    found = small(EVENTS.partition("\n")[0] + "\n", stage=2, **bare)
    assert counts(found.overview.dropna(subset="control")) == {"dosed": [3, 3], "any": [0, 0]}
    assert found.terms.empty and found.listing.empty and "0 of 3 in C" in repr(found)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stage": 3}, "not been reached"),
        ({"onset": "start"}, "no column 'start', which safety.onset names"),
        ({"serious": {"ser": "Yes"}}, "safety.serious asks for 'Yes'.*It holds 'N' and 'Y'"),
        ({"arm": "event"}, "must spell the arms as data.arm does"),
        ({"events": EVENTS.replace("2020-05-01", "soon")}, r"row 4 \('soon'\): not a full"),
        (
            {"events": EVENTS.replace("\n", "\nS-").removesuffix("S-")},
            "no id in the file is a patient's",
        ),
    ],
)
def test_what_is_refused(small, options, message):
    with pytest.raises(asp.InputError, match=message):
        small(**options)


def test_a_plan_without_safety_says_what_to_add():
    with pytest.raises(asp.InputError, match=r"no \[safety\] table"):
        asp.safety(asp.example_plan("udca"))


def test_newcombes_interval():
    # Newcombe, Statistics in Medicine 17:873 (1998), table II, method 10: 5/56 - 0/29, 0/10 - 0/20.
    assert np.round(risk_difference([0, 5], [29, 56])[1:], 4).tolist() == [-0.0381, 0.1926]
    assert np.round(risk_difference([0, 0], [20, 10])[1:], 4).tolist() == [-0.1611, 0.2775]


def test_the_adam_example_against_pandas_with_a_patient_who_has_no_endpoint(meeting):
    meeting.change("adtte", lambda frame: frame[frame.USUBJID[0] != frame.USUBJID])
    adsl, adae, cut = meeting.read("adsl"), meeting.read("adae"), "2022-09-30"
    dosed = adsl[(adsl.SAFFL == "Y") & (cut >= adsl.TRTSDT)]
    events = adae[cut >= adae.ASTDT].merge(dosed, on="USUBJID")  # One has no onset, and counts.
    once = events.drop_duplicates(["USUBJID", "AEDECOD"])
    found = asp.safety(meeting.plan, stage=1)
    assert counts(found.overview)["dosed"] == list(dosed.groupby("TRT01A").size())
    expected = pd.crosstab(once.AEDECOD, once.TRT01A)
    assert counts(found.terms) == {term: list(row) for term, row in expected.iterrows()}


def test_nothing_dated_after_the_cut_is_used(meeting):
    def as_it_was(frame):
        frame = frame[frame.ASTDT.le("2022-09-30")].copy()
        frame.loc[frame.AENDT > "2022-09-30", ["AENDT", "AEOUT"]] = "", "NOT RECOVERED"
        return frame

    before = asp.safety(meeting.plan, stage=1)
    meeting.change("adae", as_it_was)
    meeting.change("adsl", lambda f: f.assign(EOSDT=f.EOSDT.where(f.EOSDT.le("2022-09-30"), "")))
    after = asp.safety(meeting.plan, stage=1)
    for name in ("overview", "terms", "systems", "listing"):
        pd.testing.assert_frame_equal(getattr(before, name), getattr(after, name))
    assert (before.notes, before.conflicts) == (after.notes, after.conflicts)


def test_an_event_reported_late_is_new_if_the_last_look_kept_its_file(meeting):
    events = meeting.read("adae")
    late = events[(events.AESER == "Y") & (events.ASTDT < "2022-01-01")].index[0]
    events.drop(late).to_csv(meeting.folder / "first.csv", index=False)
    usual = asp.safety(meeting.plan, stage=2).listing.new.sum()
    found = asp.safety(meeting.edit("2022-09-30", '2022-09-30\nsafety = "adam/first.csv"'), stage=2)
    assert found.listing.new.sum() == usual + 1
    assert "first.csv" in dict(found.reading.files)
