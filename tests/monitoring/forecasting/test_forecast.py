"""The blinded forecast, against closed forms and against what very large trials went on to give."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pytest import approx

import asp_kit as asp
from asp_kit.cli import main


def planned(through=1.4, maximum=400, looks=({"at": 3},), endpoint=(), data=(), **tables):
    known = {"arm": "arm", "control": 0, "entry": "entry", "unit": "years", "through": through}
    first = {
        "name": "S",
        "time": "time",
        "event": "event",
        "horizon": 1,
        "max_information": maximum,
    }
    return asp.Plan.from_dict(
        {
            "data": known | dict(data),
            "endpoints": [first | dict(endpoint)],
            "looks": looks,
            **tables,
        }
    )


def target(n):
    return {"target_enrolment": n, "accrual_end": 2}


@pytest.mark.parametrize(
    ("analysis", "estimand", "settings"),
    [
        ({}, "survival", {}),
        ({}, "rmst", {"dropout": 0.2}),
        ({"method": "augmented"}, "survival", {"allocation": 2, "dropout": 0.1}),
        ({"method": "augmented"}, "rmst", {}),
        ({"method": "kaplan-meier"}, "survival", {}),
        ({"method": "cox"}, "survival", {"shape": 1, "max_follow_up": np.inf}),
    ],
)
def test_it_foretells_a_large_trial(analysis, estimand, settings):
    scenario = asp.Scenario(n_per_arm=6000, influence=0.8, **settings)
    tables = {"analysis": analysis, "report": target(scenario.n_total)}
    tables["design"] = {"allocation": scenario.allocation}
    common = {"endpoint": {"estimand": estimand}, "data": {"covariates": ["z1"]}, **tables}
    frame, looks = scenario.sample(1), [{"at": at} for at in (1.4, 2, 3)]
    ahead = asp.forecast(planned(**common), frame.drop(columns="arm"))
    for stage in asp.monitor(planned(3, 1e9, looks, **common), frame).stages:
        assert ahead.information(stage.at) == approx(stage.information, rel=0.05)


def test_a_finished_trial_has_the_binomial_information_and_says_how_many_it_lacks():
    frame = asp.Scenario(n_per_arm=500).sample(2)
    alive = 1 - frame.event.mean()
    binomial = 1000 / (4 * alive * (1 - alive))
    ahead = asp.forecast(planned(3, 1.25 * binomial, report=target(1000)), frame)
    assert ahead.information(3) == approx(binomial, rel=0.005)
    assert ahead.date(1) is None and ahead.more_patients() == approx(250, abs=6)
    assert "however long it waits, it reaches 80%" in ahead.summary


def test_dates_invert_the_curve_and_a_late_maximum_is_counted_in_months():
    looks = [{"fraction": 0.5}, {"at": 2.4}]
    ahead = asp.forecast(
        planned(maximum=380, looks=looks, report=target(400)), asp.Scenario().sample(1)
    )
    assert ahead.information(ahead.date(0.5)) == approx(190, rel=0.005)
    assert list(ahead.table["when"]) == ["now", "look 1", "look 2", "maximum"]
    assert f"Waiting {12 * (ahead.date(1) - 2.4):.1f} more months" in ahead.summary
    assert ahead.curve.information.is_monotonic_increasing
    low, high = ahead.band(3)
    assert 0.8 * ahead.information(3) < low < ahead.information(3) < high
    assert ahead.plot(Figure().subplots()).get_ylabel() == "Information"


def test_the_numbers_at_the_horizon_are_counts_where_they_are_known():
    frame = asp.Scenario().sample(3)
    now = asp.forecast(planned(1.6, report=target(400)), frame).table.iloc[0]
    due = frame.entry <= 0.6
    assert [now.enrolled, now.reached] == [(frame.entry <= 1.6).sum(), due.sum()]
    assert now.at_risk == (due & (frame.time >= 1)).sum()


def test_a_fraction_that_is_jumped_over_is_named():
    # Nearly all events come early, so the information is there before anyone reaches the horizon.
    frame = asp.Scenario(accrual=0.5, shape=0.3).sample(1)
    ahead = asp.forecast(planned(0.8, looks=[{"fraction": 0.15}, {"fraction": 1}]), frame)
    opens = 1 + frame.entry[frame.time > 0.8 - frame.entry].min()
    assert ahead.information(opens - 1e-6) == 0 and ahead.information(opens) > 0.15 * 400
    assert ahead.date(0.15) == approx(opens)
    assert "Look 1 cannot be held at 15%" in ahead.summary and "is rough" in ahead.summary
    assert "No more patients are expected" in ahead.summary


def test_without_a_target_patients_come_at_the_recent_rate():
    ahead = asp.forecast(planned(), asp.Scenario(n_per_arm=3000).sample(1))
    assert ahead.accrual.rate == approx(3000, rel=0.08) and "go on entering" in ahead.summary


def test_neither_the_arms_nor_the_order_nor_later_data_change_it():
    frame, plan = asp.Scenario(influence=0.7).sample(1), planned(data={"covariates": ["z1"]})
    seen = frame[frame.entry <= 1.4].drop(columns="arm").sample(frac=1, random_state=0)
    window = 1.4 - seen.entry
    seen = seen.assign(time=np.minimum(seen.time, window), event=seen.event * (seen.time <= window))
    pd.testing.assert_frame_equal(asp.forecast(plan, frame).table, asp.forecast(plan, seen).table)


def test_other_arms_take_their_share():
    frame = asp.Scenario().sample(1)
    two, three = (asp.forecast(planned(design={"other_arms": k}), frame) for k in (0, 1))
    assert three.information(2) == approx(two.information(2) * 2 / 3)
    assert "design.other_arms" in asp.forecast(planned(data={"treatment": 1}), frame).summary


def test_the_command_reads_dated_files_that_have_no_arm(meeting, capsys):
    meeting.change("adsl", lambda frame: frame.drop(columns=["TRT01P", "TRT01A"]))
    plan = meeting.edit(
        "through = 2024-03-31", "through = 2022-09-30", "at = 2023-05-31", "fraction = 0.7"
    )
    with pytest.raises(SystemExit) as stop:
        main(["forecast", str(plan)])
    ahead = asp.forecast(plan)
    day = ahead.date(0.7)
    assert stop.value.code == 0 and f"look 2 {day}" in capsys.readouterr().out
    assert (
        ahead.information(date.fromordinal(day.toordinal() - 1))
        < 0.7 * 490
        <= ahead.information(str(day))
    )


def test_a_plan_with_no_date_at_all_takes_its_calendar_from_the_file(plan):
    assert isinstance(
        asp.forecast(plan(looks=[{"fraction": 0.5}, {"fraction": 1}])).date(0.5), date
    )


def test_what_is_refused():
    frame = asp.Scenario().sample(1)
    with pytest.raises(asp.NotEstimableError, match="at least 3 events"):
        asp.forecast(planned(0.05), frame)
    with pytest.raises(asp.InputError, match="at must be a number"):
        asp.forecast(planned(), frame).information(date(2020, 1, 1))
    with pytest.raises(asp.InputError, match="no endpoint 'T'"):
        asp.forecast(planned(), frame, endpoint="T")
