"""The plan that is drafted for ADaM and for ordinary files."""

import tomllib
from datetime import date

import pandas as pd
import pytest

from asp_kit.data import draft_plan, load_plan, load_trial
from asp_kit.data.conduct.event_rows import FLAGS
from asp_kit.errors import InputError
from asp_kit.monitoring import monitor


def finish(draft, path, **decided):
    """Fill in a draft as its user would, and load its first endpoint."""
    path.parent.mkdir(exist_ok=True)
    text = draft.text
    decided = {"covariates": [], "horizon": 20, "max_information": 9, "at": "2019-01-01"} | decided
    for key, value in decided.items():
        assert f'\n{key} = "TO DECIDE"' in text
        text = text.replace(f'\n{key} = "TO DECIDE"', f"\n{key} = {value}")
    path.write_text(text, encoding="utf-8")
    plan = load_plan(path)
    return load_trial(plan, plan.endpoints[0])


def test_adam_is_recognised(adam, tmp_path):
    expected, path = adam(), tmp_path / "plans" / "plan.toml"
    draft = draft_plan(tmp_path / "adtte.xpt", path)
    drafted = tomllib.loads(draft.text)
    assert (drafted["data"]["baseline"], drafted["data"]["first_day"]) == ("../adsl.xpt", 1)
    assert drafted["data"]["through"] == date(2020, 2, 29)
    assert [one["where"]["PARAMCD"] for one in drafted["endpoints"]] == ["OS", "PFS"]
    assert 'censored = "CNSR"' in draft.guesses
    trial = finish(draft, path, treatment='"High"')
    assert (trial.time.tolist(), trial.event.tolist()) == ([10, 20, 40, 50], [1, 0, 0, 1])
    assert trial.arms == expected.arms


def test_aval_that_the_dates_do_not_bear_out_is_left_to_decide(adam, tmp_path):
    adam(adtte=adam.ADTTE.assign(AVAL=adam.ADTTE.AVAL + 0.5))
    assert 'time = "TO DECIDE"' in draft_plan(tmp_path / "adtte.xpt", tmp_path / "plan.toml").text


def test_a_draft_is_refused_until_it_is_finished(small, tmp_path):
    small.load()
    path = tmp_path / "plan.toml"
    draft = draft_plan(tmp_path / "trial.csv", path)
    path.write_text(draft.text, encoding="utf-8")
    left = "data.covariates, endpoints[1].horizon, endpoints[1].max_information and looks[1].at"
    with pytest.raises(InputError) as caught:
        load_plan(path)
    assert left in str(caught.value)
    small.assert_clean(finish(draft, path, covariates=["age", "sex"]))


def test_a_draft_guesses_nothing_doubtful(write, tmp_path):
    frame = pd.DataFrame(
        {
            "Treatment": ['A"\nx = 1', "B\\"],
            "Date of randomisation": ["01/02/2018", "03/04/2018"],
            "time": [5, 6],
            "status": [1, 2],
        }
    )
    data = write({"Notes": frame[["time"]], "Data": frame}, tmp_path / "it's é {x}.xlsx")
    path = tmp_path / "plan.toml"
    decided = {"control": r"'B\'", "unit": "'weeks'", "date_format": "'%d/%m/%Y'"}
    trial = finish(draft_plan(data, path), path, **decided, event_values=[2], through="2019-01-01")
    assert (trial.arm.tolist(), trial.event.tolist()) == ([1, 0], [0, 1])


def test_a_draft_takes_the_last_date_only_if_it_dates_the_events_too(tmp_path):
    def guesses(dates):
        header = f"Arm,Date randomised,{dates},Died\n"
        rows = "Standard care,13/01/2021,14/02/2021,,No\nDrug,14/01/2021,15/03/2021,,No\n"
        (tmp_path / "x.csv").write_text(header + rows, encoding="utf-8")
        return draft_plan(tmp_path / "x.csv", tmp_path / "plan.toml").guesses

    found = guesses("Date of death or last contact,Comment")
    assert 'end = "Date of death or last contact"' in found
    assert 'control = "Standard care"' in found and "through = 2021-03-15" in found
    assert 'event_date = ["Date of death"]' in guesses("Last contact,Date of death")


def test_a_draft_for_unfamiliar_columns(tmp_path):
    (tmp_path / "x.csv").write_text("a,b,c\n1,2,3\n", encoding="utf-8")
    draft = draft_plan(tmp_path / "x.csv", tmp_path / "plan.toml")
    assert draft.guesses[-1].startswith("Still to decide: arm, control, entry")
    assert tomllib.loads(draft.text)["data"]["file"] == "x.csv"


def test_the_method_is_marked_as_a_choice_and_a_mark_left_there_is_reported(small, tmp_path):
    small.load()
    draft, path = draft_plan(tmp_path / "trial.csv", tmp_path / "plan.toml"), tmp_path / "plan.toml"
    first, second, key = draft.text.partition("[analysis]\n")[2].splitlines()[:3]
    assert ('"adjusted"' in first, '"augmented"' in second, key) == (
        True,
        True,
        'method = "TO DECIDE"',
    )
    finish(draft, path, method='"augmented"')
    assert (load_plan(path).analysis.method, load_plan(path).notes) == ("augmented", ())
    finish(draft, path)
    assert load_plan(path).analysis.method == "adjusted"
    assert "analysis.method is still to decide" in monitor(path).notes[0]


def test_adae_and_adsl_beside_adtte_draft_the_meetings_tables(meeting):
    written = tomllib.loads(meeting.plan.read_text(encoding="utf-8"))
    drafted = tomllib.loads(draft_plan(meeting.folder / "adtte.csv", meeting.plan).text)
    for flag in FLAGS:  # A draft also lists the values that the file may come to have.
        ((name, value),) = written["safety"].pop(flag).items()
        assert value in drafted["safety"].pop(flag)[name]
    assert (drafted["safety"], drafted["disposition"]) == (
        written["safety"],
        written["disposition"],
    )
    assert drafted["data"]["death"] == "DTHDT"
    assert drafted["data"]["site"] == "SITEID" and "LVEFBL" in drafted["report"]["baseline"]


@pytest.mark.parametrize(("low_dose", "drafted"), [(30, "other_arms = 1"), (10, "set allocation")])
def test_a_draft_allows_for_an_arm_that_is_not_compared(tmp_path, low_dose, drafted):
    arms = ["Placebo"] * 30 + ["High"] * 31 + ["Low"] * low_dose + ["Screen Failure"] * 3
    frame = pd.DataFrame({"arm": arms, "time": range(1, len(arms) + 1), "event": 1})
    frame.to_csv(tmp_path / "trial.csv", index=False)
    assert drafted in draft_plan(tmp_path / "trial.csv", tmp_path / "plan.toml").text


def test_an_endpoint_that_is_death_is_offered_as_the_source_of_deaths(meeting):
    meeting.change("adsl", lambda frame: frame.drop(columns="DTHDT"))
    text = draft_plan(meeting.folder / "adtte.csv", meeting.plan).text
    assert '\n# death = "Overall survival"\n' in text and "death" not in tomllib.loads(text)["data"]


def test_a_draft_offers_strata_and_the_score_variance(tmp_path):
    frame = pd.DataFrame({"arm": ["A", "B"] * 6, "time": range(1, 13), "event": [0, 1, 1] * 4})
    frame.assign(STRATUM=list("xxyy") * 3, sex=list("fmm") * 4).to_csv(
        tmp_path / "t.csv", index=False
    )
    text = draft_plan(tmp_path / "t.csv", tmp_path / "plan.toml").text
    assert '# strata = ["STRATUM"]' in text and '# variance = "score"' in text
    assert tomllib.loads(text)["design"]["min_followed"] == 10 and "min_at_risk" not in text


def test_each_of_several_endpoints_has_an_alpha_to_decide(adam, tmp_path):
    adam()
    drafted = tomllib.loads(draft_plan(tmp_path / "adtte.xpt", tmp_path / "plan.toml").text)
    assert [one["alpha"] for one in drafted["endpoints"]] == ["TO DECIDE"] * 2
