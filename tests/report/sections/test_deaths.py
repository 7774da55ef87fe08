"""Deaths and the harm alert on page one."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import asp_kit as asp
from asp_kit.cli import main
from asp_kit.report import ClosedReport
from asp_kit.report.masking import text_leaks


def lethal():
    rng, arm = np.random.default_rng(0), np.arange(120) % 2
    frame = pd.DataFrame({"arm": np.take(["Old", "New"], arm), "entry": rng.uniform(0, 1, 120)})
    return frame.assign(time=rng.exponential(2 / 12**arm), event=1).eval("dth = entry + time")


@pytest.fixture
def written(tmp_path):
    def write(data="", frame=None):
        (lethal() if frame is None else frame).to_csv(tmp_path / "trial.csv", index=False)
        (tmp_path / "plan.toml").write_text(
            "looks = [{ at = 1.2, test = false }, { at = 3 }]\n"
            'endpoints = [{ name = "Survival", time = "time", event = "event", horizon = 2, '
            "max_information = 200 }]\n"
            f'[data]\nfile = "trial.csv"\narm = "arm"\ncontrol = "Old"\nentry = "entry"\n'
            f'unit = "years"\nthrough = 1.2\n{data}',
            encoding="utf-8",
        )
        return tmp_path / "plan.toml"

    return write


def test_deaths_need_no_adverse_event_file(written, show, capsys):
    frame, path = lethal(), written('death = "Survival"')
    dead = (frame.dth <= 1.2).groupby(frame.arm).sum()
    overview = asp.safety(path).overview
    assert list(overview.loc["deaths", ["control", "treatment"]]) == [dead["Old"], dead["New"]]
    assert overview.loc["any"].isna().all()

    report = ClosedReport(path)
    page = show.text(show.draw(report.summary()))
    assert page.index("Harm alert") < page.index("This is a safety meeting")
    assert f"Deaths from any cause {dead['Old']} {dead['New']}" in page
    assert "Deaths from any cause over time" in show.text(show.draw(report.safety()))
    with pytest.raises(SystemExit):
        main(["analyze", str(path), "--json"])
    assert len(json.loads(capsys.readouterr().out)["endpoints"][0]["stages"][0]["alerts"]) == 1


def test_page_one_says_when_no_deaths_are_counted_and_how_many_the_data_show(written, show):
    page = show.text(show.draw(ClosedReport(written()).summary()))
    assert "names no source of deaths" in page
    assert (
        f"{(lethal().dth <= 1.2).sum()} deaths by the cut-off that this report does not count"
        in page
    )


def test_the_enrolment_figure_and_the_plans_alpha_agree_with_the_rest(meeting, show):
    third = meeting.read("adsl").USUBJID[::3]
    meeting.change("adsl", lambda f: f.assign(TRT01P=f.TRT01P.mask(f.USUBJID.isin(third), "Third")))
    plan = meeting.edit(
        '"Placebo"', '"Placebo"\ntreatment = "Study drug"', "effect =", "alpha = 0.02\neffect ="
    )
    report = ClosedReport(plan, 3)
    assert "counts all 420 patients" in show.text(show.draw(report.accrual()))
    assert "A two-sided alpha of 0.02 is" in show.text(show.draw(report.design()))


def test_without_an_alert_page_one_says_how_near_it_came_or_that_none_was_possible(written, show):
    page = show.text(show.draw(ClosedReport(written()).summary()))
    assert "No harm alert could be computed" in page
    path = written('death = "Survival"\n[design]\nharm_alert = 30')
    z = asp.monitor(path).stages[0].harm_checks[0].z
    page = show.text(show.draw(ClosedReport(path).summary()))
    assert f"−{-z:.2f} for deaths" in page and "is not evidence of safety" in page


def test_fatal_events_and_omitted_serious_ones_are_given_by_arm(meeting, show):
    drug = meeting.read("adsl").query("TRT01A == 'Study drug'").USUBJID

    def spoil(events):
        rows = events[events.USUBJID.isin(drug)].drop_duplicates("USUBJID").index
        events.loc[rows[:30], ["AESER", "AEOUT"]] = "Y", "FATAL"
        events.loc[rows[30:37], ["AESER", "TRTEMFL"]] = "Y", None
        return events

    meeting.change("adae", spoil)
    page = show.text(show.draw(ClosedReport(meeting.edit(), 3).summary()))
    assert "A fatal adverse event has occurred in" in page
    assert "does not select: 0 in Placebo and 7 in Study drug" in page


def test_a_fault_in_one_transfer_names_its_look(meeting):
    first = shutil.copytree(meeting.folder, meeting.folder.with_name("first"))
    pd.read_csv(first / "adsl.csv").drop(columns="DTHDT").to_csv(first / "adsl.csv", index=False)
    plan = meeting.edit("at = 2022-09-30", 'at = 2022-09-30\nfile = "first/adtte.csv"')
    with pytest.raises(asp.InputError, match=r"data of look 1, first/adtte\.csv"):
        asp.monitor(plan)


def test_an_endpoint_that_censors_known_deaths_is_questioned(written, show):
    frame = lethal().assign(dth=lambda f: f.dth.where(f.dth <= 3))
    for spoilt, expected in ((0, False), (12, True)):
        frame.loc[frame.query("arm == 'New' and time < 1").index[:spoilt], "event"] = 0
        path = written('id = "id"\ndeath = "dth"', frame.assign(id=frame.index))
        path.write_text(path.read_text("utf-8").replace("through = 1.2", "through = 3"), "utf-8")
        page = show.text(show.draw(ClosedReport(path, 2).summary()))
        assert ("known to have died: 0 in Old and 12 in New" in page) == expected


def test_a_label_in_another_case_is_a_leak_unless_the_report_uses_the_word_itself(written):
    plan = asp.load_plan(written())
    leaks = text_leaks(plan, ("Treatment", "Zorafenib"), b"treatment switched to zorafenib")
    assert len(leaks) == 1 and "'Zorafenib'" in leaks[0]
    assert not text_leaks(plan, ("Old", "Zorafenib"), b"zorafenib-events.csv")
