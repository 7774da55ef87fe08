"""Files that were once misread. Each right count was worked by eye from the few rows of its case.

A case's plan.toml is the draft of an earlier release. `redrafted` gives today's.
"""

import shutil
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import asp_kit as asp


@pytest.fixture
def case(tmp_path):
    return lambda name: shutil.copytree(Path(__file__).parent / "cases" / name, tmp_path / name)


def redrafted(folder, **safety):
    old = tomllib.loads((folder / "plan.toml").read_text(encoding="utf-8"))
    new = tomllib.loads(asp.draft_plan(folder / "adtte.csv", folder / "new.toml").text)
    new |= {key: old[key] for key in ("endpoints", "analysis", "looks")}
    new["data"] |= {key: old["data"][key] for key in ("covariates", "through")}
    new["safety"] |= safety
    return asp.Plan.from_dict(new, folder)


def pair(found, row, suffix=""):
    return [found.overview[role + suffix][row] for role in ("control", "treatment")]


def codes(found):
    return [note.code for note in found.conflicts]


def add_rows(folder, *rows):
    """Each row is the file's first, changed."""
    events = pd.read_csv(folder / "adae.csv", dtype=str, keep_default_na=False)
    more = pd.DataFrame([events.iloc[0].to_dict() | row for row in rows])
    pd.concat([events, more]).to_csv(folder / "adae.csv", index=False)


def test_death_ends_the_time_at_risk(case):
    folder = case("years-after-death")
    found = asp.safety(redrafted(folder))
    assert found.years == approx((27.8, 9.9), abs=0.05)
    assert pair(found, "any", "_rate") == approx([0.72, 2.02], abs=0.005)
    adsl = pd.read_csv(folder / "adsl.csv")
    dead = (adsl.DTHDT.dropna() <= "2024-08-01").groupby(adsl.TRT01P).sum()
    assert pair(found, "deaths") == [dead["Placebo"], dead["Drug"]]
    assert codes(found) == ["events_stale"]  # All of its events began long before the cut.
    missed = asp.safety(folder / "plan.toml").conflicts[0]
    assert missed.values["deaths"] == pair(found, "deaths") and "'DTHDT'" in missed


@pytest.mark.parametrize(
    ("name", "row", "right"),
    [
        ("grade5-not-fatal", "fatal", [1, 3]),
        ("life-threatening", "severe", [1, 5]),
        ("mixed-scale", "severe", [1, 4]),
        ("grade-4-later", "severe", [1, 5]),
        ("grade-4-later", "related", [1, 5]),
    ],
)
def test_a_draft_lists_the_whole_scale_and_an_old_draft_is_questioned(case, name, row, right):
    folder = case(name)
    old = asp.safety(folder / "plan.toml")
    assert row in [note.values["flag"] for note in old.conflicts if note.code == "unlisted_value"]

    later = (folder / "adae.csv").read_bytes()
    if name == "grade-4-later":
        shutil.copy(folder / "adae-first.csv", folder / "adae.csv")
    plan = redrafted(folder)
    (folder / "adae.csv").write_bytes(later)
    found = asp.safety(plan)
    assert pair(found, row) == right
    assert "unlisted_value" not in codes(found) and not found.reading.warnings


def test_a_later_value_that_fits_no_list_is_questioned(case):
    plan = redrafted(folder := case("life-threatening"))
    add_rows(folder, {"USUBJID": "S-020", "AESEV": "VERY SEVERE", "AEREL": "CANNOT BE EXCLUDED"})
    asked = {
        note.values["flag"]: note.values["rows"]
        for note in asp.safety(plan).conflicts
        if "flag" in note.values
    }
    assert asked["severe"] == {"VERY SEVERE": 1} and asked["related"] == {"CANNOT BE EXCLUDED": 1}


def test_the_files_flag_is_believed(case):
    folder = case("teae-worsened")
    found = asp.safety(folder / "plan.toml")
    assert (pair(found, "any"), pair(found, "severe")) == ([1, 7], [0, 6])

    add_rows(
        folder,
        {"USUBJID": "S-020", "ASTDT": "", "AESER": "Y"},
        {"USUBJID": "S-022", "ASTDT": "", "AESER": "Y", "TRTEMFL": ""},
    )
    found = asp.safety(folder / "plan.toml")
    assert (pair(found, "any"), pair(found, "serious")) == ([1, 8], [0, 1])
    assert codes(found) == ["serious_undated", "serious_left_out", "events_stale"]


def test_a_partial_onset_counts_if_it_is_certainly_before_the_cut(case):
    folder = case("partial-onset-death")
    found = asp.safety(folder / "plan.toml")
    assert pair(found, "fatal") == [0, 1] and not found.conflicts
    assert not any(note.code == "rows_left_out" for note in found.notes)

    add_rows(folder, {"USUBJID": "S-020", "AESTDTC": "2023", "AESER": "Y"})
    found = asp.safety(folder / "plan.toml")
    assert pair(found, "serious") == [0, 1] and codes(found) == ["serious_left_out"]


def test_uncoded_events_stay_apart(case):
    folder = case("uncoded-merged")
    for plan in (folder / "plan.toml", redrafted(folder)):
        found = asp.safety(plan)
        assert pair(found, "serious", "_events") == [0, 4]
        assert sorted(found.listing.term) == ["kidney injury", "liver failure", "seizure", "stroke"]
    assert "seizure" not in asp.safety(plan, pooled=True).terms.index
    pd.read_csv(folder / "adae.csv").drop(columns="AETERM").to_csv(folder / "adae.csv", index=False)
    assert pair(asp.safety(folder / "plan.toml"), "serious", "_events") == [0, 4]


@pytest.mark.parametrize(
    ("onset", "counted"),
    [
        *((text, 1) for text in ("2023-04-15T10", "2023-04-15T-:30", "2023---15", "--04-15")),
        *((text, 1) for text in ("2023-04", "UNAPR2023", "UN-UNK-2023", "2023-UN-UN", "Apr 2023")),
        *((text, 1) for text in ("04/2023", "2023-04-UN", "UN/UN/2023", "2023-04--T10:30", "UNK")),
        *((text, 0) for text in ("2024---15", "2024-09", "UN-SEP-2024", "2025", "2024-09-02T10")),
    ],
)
def test_iso_times_and_partial_dates(case, onset, counted):
    events = (folder := case("iso-dtc")) / "adae.csv"
    events.write_text(events.read_text("utf-8").replace("2023-04-15T10", onset), "utf-8")
    assert pair(asp.safety(folder / "plan.toml"), "any") == [1, 1 + counted]
