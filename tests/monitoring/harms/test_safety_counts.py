"""Safety counts that differ between patients and events, worked by eye from the two files here."""

import pytest
from pytest import approx

import asp_kit as asp

PATIENTS = """\
id,arm,entry,last,event,left,why
1,C,2020-01-01,2020-12-31,0,,
2,C,2020-01-01,2020-01-10,1,,
3,C,2020-01-01,2020-12-31,0,,
4,T,2020-01-01,2020-12-31,0,,
5,T,2020-01-01,2020-01-31,0,2020-01-31,Withdrew
"""
EVENTS = """\
id,onset,end,term,serious,outcome
1,2020-02-01,2020-02-05,Sepsis,Y,
1,2020-04-01,2020-04-05,Sepsis,Y,
2,2020-01-05,2020-01-10,Sepsis,Y,FATAL
4,2020-03-01,2020-03-05,Sepsis,N,
"""


@pytest.fixture
def found(tmp_path):
    (tmp_path / "patients.csv").write_text(PATIENTS, "utf-8")
    (tmp_path / "events.csv").write_text(EVENTS, "utf-8")
    data = {"file": "patients.csv", "id": "id", "arm": "arm", "control": "C", "entry": "entry"}
    endpoint = {"name": "Survival", "end": "last", "event": "event", "horizon": 90}
    safety = {"file": "events.csv", "onset": "onset", "end": "end", "term": "term"}
    plan = {
        "data": data,
        "endpoints": [endpoint | {"max_information": 9}],
        "safety": safety | {"serious": {"serious": "Y"}, "fatal": {"outcome": "FATAL"}},
        "disposition": {"date": "left", "reason": "why"},
        "looks": [{"at": "2020-06-30"}],
    }
    return asp.safety(asp.Plan.from_dict(plan, tmp_path))


def test_a_patient_with_two_serious_events_of_one_term_counts_once(found):
    sepsis = found.terms.loc["Sepsis"]
    assert [sepsis["control_serious"], sepsis["treatment_serious"]] == [2, 0]
    assert [sepsis["control_events"], sepsis["treatment_events"]] == [3, 1]


def test_each_arms_risk_is_over_its_own_patients(found):
    assert found.terms.loc["Sepsis", "difference"] == approx(1 / 2 - 2 / 3)


def test_follow_up_ends_at_a_death_that_the_disposition_has_yet_to_record(found):
    # The cut is on day 182. Patient 2 died on day 10, and patient 5 left on day 31.
    assert found.years == approx(((182 + 10 + 182) / 365.25, (182 + 31) / 365.25))
