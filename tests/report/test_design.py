"""The design report and its plan, and the wording of reports on everyday trials."""

import tomllib
from datetime import date

import pytest
from pypdf import PdfReader

import asp_kit as asp
from asp_kit.cli import main
from asp_kit.report.design_plan import plan_text

NAMES = {
    "file": '"trial.csv"',
    "id": '"id"',
    "arm": '"arm"',
    "control": 0,
    "entry": '"entry"',
    "time": '"time"',
    "event": '"event"',
    "covariates": ["z1"],
    "event_values": [1],
    "competing_values": [2],
    "strata": ["stratum"],
}


def design(*arguments):
    with pytest.raises(SystemExit) as ended:
        main(["design", *map(str, arguments)])
    return ended.value.code


def test_the_command_writes_a_report_from_a_pilot_and_never_replaces_a_plan(tmp_path):
    pilot = [
        "--pilot",
        asp.example_plan("pbc").with_suffix(".csv"),
        "--covariates",
        "age,albumin",
        "--event",
        "status",
        "--event-values",
        "death",
    ]
    common = [
        *pilot,
        "--horizon",
        2000,
        "--accrual",
        3000,
        "--unit",
        "days",
        "--out",
        tmp_path,
        "--trials",
        50,
    ]
    assert (
        design(*common, "--difference", 0.12, "--futility", "power", "--title", "A <b>#trial</b>")
        == 0
    )
    text = " ".join(
        " ".join(page.extract_text() for page in PdfReader(tmp_path / "design.pdf").pages).split()
    )
    plan = (tmp_path / "plan.toml").read_text(encoding="utf-8")
    size = tomllib.loads(plan)["report"]["target_enrolment"]
    for words in (
        "A <b>#trial</b>",
        f"{size} patients",
        "False harm",
        "futility boundary",
        "2.734",
        "overfitting",
    ):
        assert words in text  # 2.734 is rpact's first bound
    assert "A &lt;b&gt;#trial" in (tmp_path / "design.html").read_text(encoding="utf-8")
    assert design(*common, "--difference", 0.1) == 2
    assert (tmp_path / "plan.toml").read_text(encoding="utf-8") == plan


@pytest.mark.parametrize(
    ("attributes", "settings", "said", "unsaid"),
    [
        (
            {"difference": 0.1},
            {
                "margin": 0.15,
                "power": 0.99,
                "sides": 1,
                "alpha": 0.025,
                "futility": asp.Futility([0.0, 0.005, 0.01], power=0.99),
            },
            "is non-inferior to",
            "fficacy",
        ),
        (
            {"difference": -0.2, "n_strata": 2},
            {"event_is": "good", "power": 0.999},
            "have had the event",
            "are event-free",
        ),
        (
            {"difference": 0.2, "competing": 0.1},
            {"estimand": "incidence", "power": 0.999},
            "Aalen-Johansen",
            "are event-free",
        ),
    ],
)
def test_a_designs_plan_is_reported_in_its_own_words(
    attributes, settings, said, unsaid, tmp_path, show
):
    size = asp.sample_size(asp.Scenario(influence=0.7, unit="years", **attributes), **settings)
    size.scenario.sample(seed=1).to_csv(tmp_path / "trial.csv", index=False)
    plan = plan_text(size, "Trial", None).replace("[[endpoints]]", "through = 3\n[[endpoints]]")
    for key, value in NAMES.items():
        plan = plan.replace(f'\n{key} = "TO DECIDE"', f"\n{key} = {value}")
    (tmp_path / "plan.toml").write_text(plan, encoding="utf-8")
    formal = asp.monitor(tmp_path / "plan.toml").endpoints[0].formal
    assert formal.decision == "efficacy"
    words = show.text(show.whole(asp.report.ClosedReport(tmp_path / "plan.toml", formal.stage)))
    assert said in words and unsaid not in words


def test_looks_are_dated_from_the_start():
    size = asp.sample_size(asp.Scenario(difference=0.1, unit="years", horizon=2), fractions=[1])
    assert tomllib.loads(plan_text(size, "T", date(2028, 1, 1)))["looks"][0]["at"] == date(
        2032, 1, 1
    )
