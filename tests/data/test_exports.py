"""Files as other systems export them, each with the plan that a user arrived at.

All in `exports` are simulated. Most hold the same 80 patients, whose adjusted difference is
0.288971 by R's riskRegression. The other values are R's too, on the correctly read table.
"""

import shutil
import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook
from typer.testing import CliRunner

import asp_kit as asp
from asp_kit.cli import app

EXPORTS = Path(__file__).parent / "exports"
CLEAN = 0.288971


def run(case, data=(), endpoint=(), folder=None, **tables):
    folder = folder or EXPORTS / case
    plan = tomllib.loads((EXPORTS / case / "plan.toml").read_text(encoding="utf-8")) | tables
    for table, changes in ((plan["data"], data), (plan["endpoints"][0], endpoint)):
        table.update(changes)
        for key in [key for key, value in table.items() if value is None]:
            del table[key]
    return asp.monitor(asp.Plan.from_dict(plan, folder))


def last(result):
    return result.endpoints[0].stages[-1]


def said(*args, **options):
    """Everything that the user is told, by a refusal or beside the results."""
    try:
        result = run(*args, **options)
    except asp.InputError as error:
        return f"Refused: {error}"
    notes = [*result.notes, *last(result).reading.warnings, *last(result).notes]
    return "\n".join([str(result), *notes])


@pytest.mark.parametrize(
    ("case", "data", "endpoint", "estimate"),
    [
        *(
            (case, {}, {}, CLEAN)
            for case in [
                "clean",
                "no-entry",
                "space-separated",
                "r-row-names",
                "openclinica-xls",
                "stata-datetime",
                "zone-name",
            ]
        ),
        ("aval-vs-adt", {}, {"end": None, "time": "AVAL"}, CLEAN),
        ("relapse-date", {}, {"event_date": "relapse_date"}, CLEAN),
        ("death-date", {}, {"end": "last_contact_date", "event_date": "death_date"}, CLEAN),
        ("castor-codes", {"missing_values": [-99, -98, -95]}, {}, 0.276095),
        ("study-id-twice", {"id": "study_id", "gather": True}, {}, CLEAN),
        ("redcap-events", {"gather": True}, {}, CLEAN),
        ("latent-time", {}, {"time": "timeUnderObservation"}, 0.460374),
        ("capped-365", {}, {"horizon": 365}, 0.294719),
        ("good-event", {}, {"event_is": "good"}, CLEAN),
    ],
)
def test_the_right_number(case, data, endpoint, estimate):
    assert last(run(case, data, endpoint)).estimate == pytest.approx(estimate, abs=1e-6)


@pytest.mark.parametrize(
    ("case", "refused", "words"),
    [
        ("aval-vs-adt", True, ["'ADT'", "'AVAL'", "disagrees"]),
        ("relapse-date", True, ['event_date = ["relapse_date"]']),
        ("yyyymmdd", True, ["look like dates"]),
        ("redcap-events", True, ["data.gather"]),
        ("redcap-unk", True, ["missing_values"]),
        ("castor-codes", False, ["-99", "missing_values"]),
        ("study-id-twice", False, ['data.id = "study_id"']),
        ("capped-365", False, ["horizon = 365"]),
        ("good-event", False, ["event_is"]),
        ("logrank-covariates", False, ["site", "strata"]),
    ],
)
def test_a_doubtful_reading_is_never_silent(case, refused, words):
    text = said(case)
    assert text.startswith("Refused") == refused
    assert [word for word in words if word not in text] == []


def test_a_clean_file_raises_no_doubt():
    result = run("clean")
    assert not result.notes and not last(result).reading.warnings


def test_declared_words_are_missing():
    frame = pd.read_csv(EXPORTS / "redcap-unk" / "trial.csv")
    frame["age"] = pd.to_numeric(frame["age"], errors="coerce")
    emptied = asp.monitor(asp.load_plan(EXPORTS / "redcap-unk" / "plan.toml"), frame)
    declared = run("redcap-unk", {"missing_values": ["UNK", "NASK"]})
    assert last(declared).estimate == last(emptied).estimate != pytest.approx(CLEAN, abs=1e-4)


def test_strata_stratify_the_log_rank_test():
    result = run("logrank-covariates", {"covariates": [], "strata": ["site"]})
    assert last(result).z == pytest.approx(3.94, abs=0.005)  # survdiff with strata(site)


def test_analyze_names_the_design_and_a_draft_leaves_the_family_its_own_parameter():
    shown = CliRunner().invoke(app, ["analyze", str(EXPORTS / "hsd-parameter" / "plan.toml")])
    assert "The method is adjusted" in shown.output and "hwang-shih-decani" in shown.output
    design = tomllib.loads(asp.draft_plan(EXPORTS / "clean" / "trial.csv", "plan.toml").text)[
        "design"
    ]
    result = run(
        "hsd-parameter", design=design | {"spending": "hwang-shih-decani", "min_at_risk": 1}
    )
    assert result.endpoints[0].stages[0].upper == pytest.approx(2.5899, abs=1e-4)  # rpact


def test_the_unit_beside_a_time_is_checked_and_drafted(tmp_path):
    frame = pd.read_csv(EXPORTS / "aval-vs-adt" / "adtte.csv").drop(columns="ADT")
    frame.assign(AVAL=frame.AVAL / 30.4375, AVALU="MONTHS").to_csv(
        tmp_path / "adtte.csv", index=False
    )
    text = said("aval-vs-adt", {}, {"end": None, "time": "AVAL"}, tmp_path)
    assert text.startswith("Refused") and 'data.unit = "months"' in text
    assert 'unit = "months"' in asp.draft_plan(tmp_path / "adtte.csv", "plan.toml").guesses


def test_rows_that_disagree_are_not_gathered(tmp_path):
    frame = pd.read_csv(EXPORTS / "study-id-twice" / "trial.csv")
    frame.loc[1, "age"] += 1
    frame.to_csv(tmp_path / "trial.csv", index=False)
    text = said("study-id-twice", {"id": "study_id", "gather": True}, folder=tmp_path)
    assert "'age'" in text and "rows disagree" in text


@pytest.fixture
def clean():
    return pd.read_csv(EXPORTS / "clean" / "trial.csv", parse_dates=["entry", "end"])


def test_parquet(clean, tmp_path):
    clean.astype({"arm": "category"}).set_index("id").to_parquet(tmp_path / "trial.parquet")
    result = run("clean", {"file": "trial.parquet"}, folder=tmp_path)
    assert last(result).estimate == pytest.approx(CLEAN, abs=1e-6)


@pytest.mark.parametrize("name", ["trial.rds", "trial.rda"])
def test_files_saved_by_r(name):
    """R wrote them from the clean file, with a factor, a Date, a POSIXct and a logical."""
    assert last(run("clean", {"file": name})).estimate == pytest.approx(CLEAN, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "module", "extra"),
    [("trial.rds", "rdata", "r"), ("trial.parquet", "pyarrow.parquet", "parquet")],
)
def test_a_missing_extra_is_named(name, module, extra, clean, monkeypatch, tmp_path):
    shutil.copy(EXPORTS / "clean" / "trial.rds", tmp_path)
    clean.to_parquet(tmp_path / "trial.parquet")
    monkeypatch.setitem(sys.modules, module, None)
    assert f"`{extra}` extra" in said("clean", {"file": name}, folder=tmp_path)


def test_a_workbooks_traps(clean, write, tmp_path):
    def edited(change):
        book = load_workbook(write(clean, tmp_path / "trial.xlsx"))
        change(book)
        book.save(tmp_path / "trial.xlsx")
        return said("clean", {"file": "trial.xlsx"}, folder=tmp_path)

    formula = edited(lambda book: book["Data"].cell(3, 3, "=40+7"))
    assert formula.startswith("Refused") and "formula" in formula
    assert "0.289" in edited(lambda book: book.create_sheet("Notes").cell(1_048_576, 16_384, "x"))
    totals = edited(lambda book: book["Data"].append(["Total", None, None, None, None, 40]))
    assert "0.2890" in totals and "event_values" not in totals


def days(frame):
    return (frame.end - frame.entry).dt.days


def when(frame, rows, style="%Y-%m-%d"):
    return frame.end.dt.strftime(style).where(rows)


def last_seen(frame):
    return frame.end + pd.to_timedelta(frame.event * 45, "D")


FIRST = np.arange(80) % 2 == 0
# Each layout of the clean trial, and what its draft must leave open besides the usual.
LAYOUTS = {
    "two kinds of event, no flag": (
        lambda f: {
            "Patient": f.id,
            "Allocation": f.arm,
            "Randomised on": f.entry,
            "Relapse date": when(f, FIRST & (f.event == 1)),
            "Date of death": when(f, ~FIRST & (f.event == 1)),
            "Last seen": last_seen(f),
        },
        {"event_date": ["Relapse date", "Date of death"]},
    ),
    "a death date and nothing else": (
        lambda f: {
            "ptid": f.id,
            "grp": f.arm,
            "dt_enrol": f.entry,
            "death_dt": when(f, f.event == 1),
            "last_alive": f.end.where(f.event == 0),
        },
        {},
    ),
    "months, in the name": (
        lambda f: {
            "subject": f.id,
            "rx": f.arm,
            "rand_dt": f.entry,
            "os_months": days(f) / 30.4375,
            "os_event": f.event,
        },
        {"horizon": '"365 days"'},
    ),
    "one time in two units": (
        lambda f: {
            "id": f.id,
            "trt": f.arm,
            "trtn": 1 * (f.arm == "Drug"),
            "os_days": days(f),
            "os_years": days(f) / 365.25,
            "status": f.event,
        },
        {"at": 2000},
    ),
    "two endpoints side by side": (
        lambda f: {
            "id": f.id,
            "arm": f.arm,
            "entry": f.entry,
            "os_time": days(f),
            "os_event": f.event,
            "pfs_time": days(f) // 2 + 40,
            "pfs_event": f.event | FIRST,
        },
        {"time": '"os_time"', "event": '"os_event"', "unit": '"days"', "through": "2022-12-31"},
    ),
    "planned and received treatment": (
        lambda f: {
            "id": f.id,
            "assigned": f.arm,
            "treatment_received": f.arm.mask(f.index < 5, "Drug"),
            "entry": f.entry,
            "end": f.end,
            "event": f.event,
        },
        {"arm": '"assigned"', "control": '"Placebo"'},
    ),
    "many dates": (
        lambda f: {
            "record_id": f.id,
            "dob": f.entry - pd.Timedelta(days=20_000),
            "consent_date": f.entry - pd.Timedelta(days=3),
            "randomization_date": f.entry,
            "first_dose_date": f.entry + pd.Timedelta(days=1),
            "end_date": f.end,
            "study_arm": f.arm,
            "smoking_status": 1 * FIRST,
            "age_group": f.age // 20,
            "died": f.event.map({0: "No", 1: "Yes"}),
        },
        {},
    ),
    "two starts": (
        lambda f: {
            "id": f.id,
            "arm": f.arm,
            "enrolled": f.entry - pd.Timedelta(days=9),
            "randomised": f.entry,
            "exit": f.end,
            "event": f.event,
        },
        {"entry": '"randomised"'},
    ),
    "German, with no telling name": (
        lambda f: {
            "Nr": f.id,
            "Gruppe": f.arm,
            "Beginn": f.entry.dt.strftime("%d.%m.%Y"),
            "Schluss": f.end.dt.strftime("%d.%m.%Y"),
            "Tod": f.event,
        },
        {"entry": '"Beginn"', "end": '"Schluss"', "event": '"Tod"', "through": "2022-12-31"},
    ),
    "a status in words": (
        lambda f: {
            "case_id": f.id,
            "treatment": f.arm,
            "start": f.entry,
            "stop": f.end,
            "vital_status": f.event.map({0: "Alive", 1: "Dead"}),
        },
        {"event_values": ["Dead"]},
    ),
    "a time beside the dates that bear it out": (
        lambda f: {
            "id": f.id,
            "arm": f.arm,
            "entry": f.entry,
            "last_date": f.end,
            "time": (days(f) / 7).round(1),
            "event": f.event,
        },
        {},
    ),
    "a time beside a later last contact": (
        lambda f: {
            "id": f.id,
            "arm": f.arm,
            "entry": f.entry,
            "last_contact": last_seen(f),
            "days": days(f),
            "event": f.event,
        },
        {"time": '"days"'},
    ),
    "two ids": (
        lambda f: {
            "screening_no": f.id // 2,
            "subject_id": f.id,
            "arm": f.arm,
            "entry": f.entry,
            "end": f.end,
            "event": f.event,
        },
        {"id": '"subject_id"'},
    ),
}


def finished(data, decided, folder):
    """Draft a plan, fill in exactly what it marks, and return the estimate."""
    draft = asp.draft_plan(data, folder / "plan.toml")
    usual = {"covariates": ["age"], "horizon": 365, "max_information": 110, "at": "2022-12-31"}
    decided, text = usual | {"method": '"adjusted"'} | decided, draft.text
    for key, value in decided.items():
        assert f'\n{key} = "TO DECIDE"' in text
        text = text.replace(f'\n{key} = "TO DECIDE"', f"\n{key} = {value}")
    (folder / "plan.toml").write_text(text, encoding="utf-8")
    return last(asp.monitor(folder / "plan.toml")).estimate


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_draft_marks_each_real_choice_and_no_other(layout, clean, tmp_path):
    columns, decided = LAYOUTS[layout]
    pd.DataFrame(columns(clean) | {"age": clean.age}).to_csv(tmp_path / "x.csv", index=False)
    assert finished(tmp_path / "x.csv", decided, tmp_path) == pytest.approx(CLEAN, abs=1e-6)


@pytest.mark.parametrize(
    "case",
    [
        "relapse-date",
        "death-date",
        "yyyymmdd",
        "study-id-twice",
        "init-rand-date",
        "init-rand-date-tx",
        "redcap-events",
    ],
)
def test_a_draft_needs_only_the_statisticians_own_choices(case, tmp_path):
    assert finished(EXPORTS / case / "trial.csv", {}, tmp_path) == pytest.approx(CLEAN, abs=1e-6)


@pytest.mark.parametrize(
    ("file", "evidence"),
    [("latent-time/trial.csv", "(1 to 988, median 209)"), ("aval-vs-adt/adtte.csv", "in 16 rows")],
)
def test_an_open_choice_shows_its_evidence(file, evidence):
    text = asp.draft_plan(EXPORTS / file, "plan.toml").text
    assert 'time = "TO DECIDE"' in text and evidence in text.replace("\n# ", " ")
