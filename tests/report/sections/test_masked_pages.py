"""What a masked report, its index and the pooled file must not give away."""

import json

import nbformat
import numpy as np
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from asp_kit.report import ClosedReport, write_pooled, write_reports

MASK = ("[report]", "[report]\nmask = true")


def pooled_text(plan):
    path = plan.with_name("pooled.json")
    write_pooled(plan, 1, path)
    return path.read_text(encoding="utf-8")


@pytest.mark.parametrize("arm_a", ["control", "treatment"])
def test_a_batch_is_withheld_whichever_arm_is_a(meeting, show, arm_a):
    def with_batches(frame):
        return frame.assign(BATCH=np.where(frame["TRT01P"] == "Placebo", "Lot-P", "Lot-D"))

    def shown(report):
        return show.text(show.draw(report.baseline())), show.text(show.draw(report.conduct()))

    meeting.change("adsl", with_batches)
    plan = meeting.edit("baseline = [", 'baseline = ["BATCH", ', '"SITEID"', '"BATCH"')
    assert all("Lot-P" in text for text in shown(ClosedReport(plan, 1)))
    assert not any("Lot-" in text for text in shown(ClosedReport(meeting.edit(*MASK), 1, arm_a)))


def test_reasons_for_leaving_that_determine_the_arm_are_withheld(meeting, show):
    def by_arm(frame):
        return frame.assign(DCDECOD="Stopped " + frame["TRT01P"])

    meeting.change("adsl", by_arm)
    plan = meeting.edit(*MASK, 'completed = ["Completed"]', "completed = []")
    closed = show.text(show.draw(ClosedReport(plan, 1, "control").conduct()))
    for text in (closed, pooled_text(plan)):
        assert "Discontinued" in text
        assert "Placebo" not in text and "Study drug" not in text


def test_the_pooled_file_counts_deaths_only_if_the_plan_allows_outcomes(meeting):
    meeting.edit("open_forecast = true", "", "open_safety = true", "open_events = true")
    assert "Death" in pooled_text(meeting.plan)
    withheld = pooled_text(meeting.edit("open_events = true", "open_events = false"))
    assert "Discontinued" in withheld and "Death" not in withheld


def test_the_index_says_that_harm_favours_b_when_treatment_is_a(plan, show, tmp_path):
    # With UDCA as the control, stage 3 crosses for harm. The better arm, UDCA, is B.
    path = plan(edits={'"Placebo"': '"UDCA"'}, extra="[report]\nmask = true")
    out, notebook = tmp_path / "out", tmp_path / "empty.ipynb"
    (out / "key").mkdir(parents=True)
    key = {"A": "Placebo", "B": "UDCA", "arm_a": "treatment"}
    (out / "key" / "key.json").write_text(json.dumps(key), encoding="utf-8")
    parameters = new_code_cell("plan = 0\nstage = 0\narm_a = 0", metadata={"tags": ["parameters"]})
    nbformat.write(new_notebook(cells=[parameters]), notebook)
    write_reports(path, out, stage=3, notebook=notebook, pdf=False, open_report=False)
    index = show.text((out / "closed" / "index.html").read_bytes())
    assert "favours B" in index and "favours A" not in index
