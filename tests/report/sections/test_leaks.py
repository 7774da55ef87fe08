"""The data, and not any words, decide what an open or a masked report withholds."""

import nbformat
import numpy as np
import pandas as pd
import pytest

import asp_kit as asp
from asp_kit.report import NOTEBOOKS, ClosedReport, OpenReport, write_pooled, write_reports

K = np.arange(200)
TREATED, DEAD = K % 2 == 1, K < 31


@pytest.fixture
def trial(tmp_path):
    """31 of 200 patients die, and 9 others leave. Each test changes a column or two."""

    def write(report="", events=None, **columns):
        frame = pd.DataFrame({"id": K, "arm": np.where(TREATED, "Zorvex", "Placebo"), "entry": 0})
        frame["time"], frame["event"] = np.where(K < 40, 1 + K / 10, 12), DEAD * 1
        frame["why"] = np.select([DEAD, K < 40], ["Overleden", "Verhuisd"], "")
        frame = frame.assign(**columns)
        frame["left"] = frame["time"].where(frame["why"] != "")
        frame.to_csv(tmp_path / "t.csv", index=False)
        safety = ""
        if events is not None:
            events.to_csv(tmp_path / "ae.csv", index=False)
            safety = (
                '[safety]\nfile = "ae.csv"\nonset = "onset"\nterm = "term"\naction = "done"\n'
                'serious = { grave = "Y" }\nrelated = { blamed = "Y" }\n'
            )
        (tmp_path / "plan.toml").write_text(
            'title = "Zorvex against Placebo"\nlooks = [{ at = 12 }, { at = 24 }]\n'
            'endpoints = [{ name = "E", time = "time", event = "event", horizon = 6, '
            "max_information = 900 }]\n"
            '[data]\nfile = "t.csv"\nid = "id"\narm = "arm"\ncontrol = "Placebo"\nentry = "entry"\n'
            'unit = "months"\nthrough = 12\n'
            f'[disposition]\ndate = "left"\nreason = "why"\ncompleted = ["Klaar"]\n{safety}'
            f"[report]\n{report}",
            encoding="utf-8",
        )
        return tmp_path / "plan.toml"

    return write


def open_text(path, show, section):
    write_pooled(path, 1, path.with_name("pooled.json"))
    return show.text(show.draw(OpenReport(path.with_name("pooled.json")).section(section)))


def test_a_reason_that_counts_the_events_is_withheld_with_its_totals(trial, show):
    text = open_text(trial(), show, "conduct")
    assert "withheld 191 (" in text and "any other reason 9 (" in text and "Verhuisd 9 (" in text
    assert not any(word in text for word in ("Overleden", " 31 (", " 40 (", " 160 ("))
    assert "Overleden 31 (" in open_text(trial("open_events = true"), show, "conduct")


@pytest.mark.parametrize("why", ["Klaar", "Studie gestopt"])
def test_so_is_a_count_of_those_who_left_without_one(trial, show, why):
    text = open_text(trial(why=np.where(DEAD, "", why)), show, "conduct")
    assert "withheld 200 (" in text and " 169 " not in text


def test_so_is_a_variable_that_repeats_events_after_the_cut(trial, show):
    late = {"time": np.where(K < 20, 1, 18), "event": (K < 60) * 1, "vlag": (K < 60) * 1}
    assert "vlag" not in open_text(trial('baseline = ["vlag"]', **late), show, "baseline")


def test_so_is_a_baseline_variable_that_repeats_the_events(trial, show):
    path = trial('baseline = ["vlag", "oog"]', vlag=np.where(K < 30, "J", "N"), oog=K % 3)
    text = open_text(path, show, "baseline")
    assert "oog" in text and "vlag" not in text


def test_a_masked_report_withholds_each_level_and_row_that_follows_the_arm(trial, show):
    crossed = ~TREATED & (K >= 120)
    why = np.select([DEAD, K < 40, crossed], ["Overleden", "Verhuisd", "Crossed over"], "")
    events = pd.DataFrame({"id": K, "onset": 0.5, "grave": np.where(K > 180, "Y", "N")})
    events["term"] = np.where(TREATED, "Infusion reaction", "Headache")
    events["blamed"], events["done"] = (
        np.where(TREATED, "Y", "N"),
        np.where(TREATED, "Halted", "None"),
    )
    kit = np.where(TREATED & (K < 40), "rare", [f"site {k // 2 % 40}" for k in K])
    path = trial('mask = true\nbaseline = ["kit"]', events, why=why, kit=kit)
    report = ClosedReport(path, arm_a="treatment")
    conduct, safety, first, baseline = (
        show.text(show.draw(report.section(name)))
        for name in ("conduct", "safety", "summary", "baseline")
    )
    assert "Crossed over" not in conduct and "withheld 80 (80%) 80 (80%)" in conduct
    assert "Infusion reaction 100 (100%) 0" in safety
    assert "Related" not in safety and "Halted" not in safety and "rare" not in baseline
    assert (
        "reasons for leaving" in first
        and "Crossed" not in first
        and "related to treatment" in first
    )


def test_masked_conditional_power_is_given_for_each_letter(trial, show):
    path = trial("mask = true", event=(DEAD & (TREATED | (K < 14))) * 1)
    result = asp.monitor(path).endpoints[0]
    benefit, harm = (result.outlook(side=side).trend for side in ("upper", "lower"))
    text = show.text(show.draw(ClosedReport(path, arm_a="treatment").stages()))
    assert harm > 0.3 and benefit < 0.005 and "In favour of A In favour of B" in text
    assert f"<1% {harm:.0%}" in text


READ = "mine = pd.read_csv('t.csv')\n"


@pytest.mark.parametrize(
    "cell",
    [
        "pd.crosstab(mine['event'], mine['arm'])",
        "mine.groupby('arm')['event'].sum().plot.bar();",
        "print(mine.groupby('arm')['event'].sum())",
        "asp.report.Figure(mine.groupby('arm')['event'].sum().plot.bar(), 'Events')",
        "asp.report.Paragraph('Placebo: 16 events; Zorvex: 15 events')",
        None,
    ],
)
@pytest.mark.slow
def test_an_open_report_with_a_users_split_by_arm_is_refused(trial, tmp_path, cell):
    (tmp_path / "about.md").write_text(
        "| Zorvex | Placebo |\n|-|-|\n| 1 mg | 0 |", encoding="utf-8"
    )
    path, notebook = trial('synopsis = "about.md"'), nbformat.read(NOTEBOOKS["open"], 4)
    notebook.cells += [
        nbformat.v4.new_markdown_cell("Zorvex and Placebo are both shipped monthly."),
        nbformat.v4.new_code_cell(READ + (cell or "pd.crosstab(mine['event'], mine['entry'])")),
    ]
    nbformat.write(notebook, tmp_path / "mine.ipynb")
    options = {"open_notebook": tmp_path / "mine.ipynb", "pdf": False}
    if cell is None:
        assert write_reports(path, tmp_path / "out", **options).stages == (1,)
        return
    with pytest.raises(asp.InputError, match="a table or a figure by arm"):
        write_reports(path, tmp_path / "out", **options)
    assert not list((tmp_path / "out").rglob("stage-*"))
