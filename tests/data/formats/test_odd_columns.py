"""R's own kinds of column, and columns in any format that a plan does not use."""

import tomllib
from datetime import date
from pathlib import Path

import pandas as pd
import pyreadstat
import pytest
from pytest import approx

import asp_kit as asp
from asp_kit.data.formats.readers import read_table

CASES = Path(__file__).parent / "r-files"


def stage(path):
    plan = tomllib.loads((CASES / "plan.toml").read_text(encoding="utf-8"))
    plan["data"]["file"] = str(path)
    return asp.monitor(asp.Plan.from_dict(plan)).stages[0]


@pytest.fixture
def frame():
    pytest.importorskip("rdata")
    columns = read_table(CASES / "base.rds").columns.values()
    return pd.DataFrame({one.name: one.cells for one in columns}).reset_index(drop=True)


@pytest.mark.parametrize(
    "name", ["base.rds", "localtz.rds", "surv.rds", "fardate.rds", "workspace.RData"]
)
def test_r_files_with_the_same_patients(frame, name, tmp_path):
    found = stage(CASES / name)
    assert found.estimate == approx(0.28897, abs=5e-6)  # as the same patients give from a CSV
    assert (found.cut.entry == frame["entry"].to_numpy("datetime64[D]")).all()
    assert asp.draft_plan(CASES / name, tmp_path / "plan.toml").text


def test_havens_labels_and_missing_values(frame):
    assert stage(CASES / "haven.rds").estimate == approx(stage(CASES / "race.dta").estimate)
    assert read_table(CASES / "haven.rds")["age"].label == "Race"
    ages = read_table(CASES / "havenspss.rds")["age"].cells
    assert ages.isna().any() and (ages.dropna() > 0).all()


@pytest.mark.parametrize(
    ("writer", "name", "display"),
    [
        ("write_dta", "t.dta", "%td"),
        ("write_xport", "t.xpt", "DATE9."),
        ("write_sav", "t.sav", "DATE11"),
    ],
)
@pytest.mark.parametrize("column", ["unused", "DTHDT"])
def test_an_absurd_date_in_a_packages_file(frame, tmp_path, writer, name, display, column):
    dated = frame.assign(entry=frame["entry"].dt.date, end=frame["end"].dt.date, **{column: 9e14})
    getattr(pyreadstat, writer)(dated, tmp_path / name, variable_format={column: display})
    assert stage(tmp_path / name).estimate == approx(0.28897, abs=5e-6)
    assert asp.draft_plan(tmp_path / name, tmp_path / "plan.toml").text


def test_odd_columns_in_parquet(frame, tmp_path):
    arrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    table = arrow.Table.from_pandas(frame).append_column("nested", [[[1, 2]] * len(frame)])
    table = table.append_column("far", arrow.array([10**8] * len(frame), arrow.date32()))
    parquet.write_table(table, tmp_path / "t.parquet")
    assert stage(tmp_path / "t.parquet").estimate == approx(0.28897, abs=5e-6)
    assert asp.draft_plan(tmp_path / "t.parquet", tmp_path / "plan.toml").text


@pytest.mark.parametrize("name", ["t.csv", "t.xlsx"])
def test_odd_columns_in_a_sheet(frame, tmp_path, name):
    odd = frame.assign(far=date(9999, 12, 31), error="#N/A", text="x" * 30_000, number=1e300)
    odd.insert(0, "far", "twice", allow_duplicates=True)
    (odd.to_csv if name == "t.csv" else odd.to_excel)(tmp_path / name, index=False)
    assert stage(tmp_path / name).estimate == approx(0.28897, abs=5e-6)
