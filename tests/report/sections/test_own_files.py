"""`report.file` gives the user's own rows: cut, from the look's transfer, masked or pooled."""

import hashlib
import json
import shutil

import nbformat
import pandas as pd
import pytest

import asp_kit as asp
from asp_kit.data.conduct.own_files import own_rows
from asp_kit.report import NOTEBOOKS, ClosedReport, OpenReport, write_pooled
from asp_kit.report.demo import write_demo

FILES = (
    '[files.labs]\nfile = "adam/adlb.csv"\ndate = "ADT"\nopen = true\n'
    '[files.doses]\nfile = "adam/adex.csv"\ndate = "ADT"\n[report]'
)


def test_rows_are_cut_joined_and_hashed(meeting, show):
    report = ClosedReport(meeting.edit("[report]", FILES), 1)
    path = meeting.folder / "adlb.csv"
    labs = pd.read_csv(path).merge(pd.read_csv(meeting.folder / "adsl.csv"))
    expected = labs[labs.ADT <= "2022-09-30"].groupby("TRT01P")["AVAL"].agg(["size", "mean"])
    found = report.file("labs").groupby("arm", observed=True)["AVAL"].agg(["size", "mean"])
    assert found.to_numpy() == pytest.approx(expected.to_numpy()) and "DOSE" in report.file("doses")
    assert hashlib.sha256(path.read_bytes()).hexdigest() in show.text(
        show.draw(report.provenance())
    )
    with pytest.raises(asp.InputError, match="no file called 'lab'"):
        report.file("lab")


def test_a_pinned_look_reads_its_own_transfer(meeting):
    first = shutil.copytree(meeting.folder, meeting.folder.with_name("first"))
    pd.read_csv(first / "adlb.csv")[:7].to_csv(first / "adlb.csv", index=False)
    plan = meeting.edit(
        "[report]", FILES, "at = 2022-09-30", 'at = 2022-09-30\nfile = "first/adtte.csv"'
    )
    assert len(ClosedReport(plan, 1).file("labs")) == 7 < len(ClosedReport(plan, 2).file("labs"))


def test_a_mask_drops_the_dose_but_not_a_value_that_the_drug_moves(meeting, show):
    report = ClosedReport(meeting.edit("[report]", f"{FILES}\nmask = true"), 3, "treatment")
    assert list(report.file("doses")) == ["id", "arm", "ADT", "PCTTAKEN"]
    late = report.file("labs").query("AVISITN >= 12").groupby("arm", observed=True)["AVAL"].mean()
    assert late["A"] - late["B"] == pytest.approx(0.3, abs=0.1)  # as the example was made
    assert "were withheld: DOSE" in show.text(show.draw(report.notes()))


def test_the_open_report_has_only_what_the_plan_allows_and_no_trace_of_the_arm(meeting, tmp_path):
    arms = pd.read_csv(meeting.folder / "adsl.csv")[["USUBJID", "TRT01A"]]
    meeting.change("adlb", lambda f: f.merge(arms).sort_values("TRT01A"))
    write_pooled(meeting.edit("[report]", FILES), 1, pooled := tmp_path / "pooled.json")
    labs = OpenReport(pooled).file("labs")
    assert list(labs) == ["id", "PARAMCD", "AVISITN", "ADT", "AVAL"] and labs[
        "ADT"
    ].max() <= pd.Timestamp("2022-09-30")
    assert (
        labs["id"].nunique() == 313
        and "SYN-" not in json.loads(pooled.read_bytes())["files"]["labs"]
    )
    with pytest.raises(asp.InputError, match="open = true"):
        OpenReport(pooled).file("doses")


@pytest.mark.slow
def test_the_demo_adds_three_sections_to_the_shipped_notebook(tmp_path, show):
    write_demo(tmp_path, "adam")
    text = show.text((tmp_path / "closed/stage-1.html").read_bytes())
    for words in ("Mean serum potassium over time", "with a protocol deviation", "Adherence to"):
        assert words in text
    shipped, own = (
        [c.source for c in nbformat.read(p, 4).cells[1:]]
        for p in (NOTEBOOKS["closed"], tmp_path / "adam/closed.ipynb")
    )
    assert [source for source in own if source in shipped] == shipped
    manifest = json.loads((tmp_path / "manifests/manifest-1.json").read_bytes())
    assert "adlb.csv" in dict(manifest["inputs"])


def test_a_mask_holds_in_a_small_file_and_for_a_dose_that_starts_later(meeting):
    arms = pd.read_csv(meeting.folder / "adsl.csv")[["USUBJID", "TRT01P"]]

    def labs(frame):
        frame = frame.merge(arms)
        later = (frame.TRT01P != "Placebo") & (frame.AVISITN != "0")
        remark = pd.Series("Unblinded, on placebo", [5])
        return frame.assign(MG=25 * later, LEVEL=frame.AVAL.where(later), REMARK=remark)

    meeting.change("adlb", labs)
    meeting.change(
        "adex", lambda f: f.merge(arms).drop_duplicates("USUBJID").groupby("TRT01P").head(3)
    )
    report = ClosedReport(meeting.edit("[report]", f"{FILES}\nmask = true"), 1, "control")
    assert list(report.file("labs")) == ["id", "arm", "PARAMCD", "AVISITN", "ADT", "AVAL"]
    assert not {"DOSE", "TRT01P"} & {*report.file("doses")}


def test_nothing_is_lost_without_a_word(meeting, show):
    def untidy(frame):
        frame.loc[0, "AVAL"], frame.loc[1, "USUBJID"], frame.loc[2, "ADT"] = (
            "1,250",
            "X-1",
            "2021-03",
        )
        return frame.assign(PARAMCD="NA", arm="left")

    meeting.change("adlb", untidy)
    report = ClosedReport(meeting.edit("[report]", FILES), 1)
    first, notes = report.file("labs").iloc[0], show.text(show.draw(report.notes()))
    assert list(first[["AVAL", "PARAMCD", "arm_in_file"]]) == ["1,250", "NA", "left"]
    assert all(
        words in notes for words in ("not plain numbers", "not a patient's: 1", "only a part")
    )
    with pytest.raises(asp.InputError, match="opne is not a known key"):
        asp.load_plan(meeting.edit("open = true", "opne = true"))


def test_the_rows_of_a_patient_who_is_not_analysed_are_accounted_for(meeting):
    plan = asp.load_plan(meeting.edit("[report]", FILES))
    everyone = ClosedReport(plan.path, 3).file("labs")
    patients = everyone[["id", "arm"]].drop_duplicates()
    rows = own_rows(plan, "labs", plan.looks[2], patients[1:], withhold=False)
    missing = (everyone["id"] == patients["id"].iloc[0]).sum()
    assert f"not in this look's analysis: {missing} rows" in " ".join(rows.warnings)
