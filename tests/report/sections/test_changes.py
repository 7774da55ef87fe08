"""What a board is told when the data change between meetings, or a look goes untested."""

import re

import pytest

import asp_kit as asp
from asp_kit.monitoring.records import to_json
from asp_kit.report import ClosedReport, OpenReport, Paragraph, write_pooled
from asp_kit.report.drawing.blocks import contents, section


def report_an_event_late(meeting):
    """One patient who was censored had the event on day 2, long before the first look."""

    def change(frame):
        early = frame[(frame.PARAMCD == "HFS") & (frame.CNSR != "0")].STARTDT.idxmin()
        frame.loc[early, ["AVAL", "CNSR"]] = "2", "0"
        return frame.drop(columns="ADT", errors="ignore")

    meeting.change("adtte", change)


def test_a_pinned_look_is_set_beside_todays_data(meeting, show):
    issued = asp.monitor(meeting.plan, stage=1)
    meeting.plan.with_name("one.json").write_text(to_json(issued), "utf-8")
    meeting.edit("at = 2022-09-30", 'at = 2022-09-30\nrecord = "one.json"')
    assert "Today's data" not in show.text(show.draw(ClosedReport(meeting.plan, 2).notes()))

    report_an_event_late(meeting)
    report, events = ClosedReport(meeting.plan, 2), issued.stages[0].events
    said = f"shown as issued, with {events} events. Today's data have {events + 1} by its cut-off"
    assert said in show.text(show.draw(report.notes()))
    page_one = show.text(show.draw(report.summary()))
    assert "does not hold these counts" in page_one
    assert "reported later, does not count as new" in show.text(show.draw(report.safety()))


@pytest.mark.slow
def test_a_report_says_so_if_its_issued_numbers_have_changed(meeting, show):
    out, quick = meeting.folder / "out", {"stage": 1, "open_report": False, "reissue": True}
    for _ in range(2):
        asp.write_reports(meeting.plan, out, pdf=False, **quick)
    assert "Revised" not in show.text((out / "closed/stage-1.html").read_bytes())

    report_an_event_late(meeting)
    asp.write_reports(meeting.plan, out, pdf=False, **quick)
    said = "Numbers issued earlier for stage 1 have changed"
    assert show.text((out / "closed/stage-1.html").read_bytes()).count(said) == 1
    asp.write_reports(meeting.plan, out, open_report=False)  # The PDF, from the notebook as kept.
    assert said in show.pages((out / "closed/stage-1.pdf").read_bytes())[0]


@pytest.mark.parametrize("allowed", [True, False])
def test_the_open_report_counts_no_endpoint_among_the_reasons_for_leaving(meeting, show, allowed):
    meeting.edit("open_safety = true", f"open_events = {str(allowed).lower()}")
    write_pooled(meeting.plan, 3, pooled := meeting.folder / "pooled.json")
    text = show.text(show.draw(OpenReport(pooled).conduct()))
    assert "Discontinued" in text
    assert ("Death" in text, "a way that is withheld" in text) == (allowed, not allowed)

    meeting.change("adsl", lambda frame: frame.replace("Death", "Moved away"))
    write_pooled(meeting.plan, 3, pooled)
    assert ("Moved away" in show.text(show.draw(OpenReport(pooled).conduct()))) == allowed


def test_a_large_effect_is_pointed_out_at_a_look_that_is_not_tested(plan, show):
    path = plan(edits={"[design]": "[design]\nmin_at_risk = 80"})
    texts = [show.text(show.draw(ClosedReport(path, k).summary())) for k in (1, 3)]
    assert all("No test was made" in text for text in texts)
    assert "Even so" not in texts[0]
    assert (
        "Z is 3.16, which is strongly in favour of UDCA" in texts[1]
    )  # tests/reference/monitoring.json


@pytest.mark.parametrize("lines", range(10, 22))
def test_pages_are_numbered_wherever_the_summary_ends(show, lines):
    summary = [Paragraph("A line.") for _ in range(lines)]
    pdf = show.draw(*summary, contents(), section("One", *summary * 6), suffix="pdf")
    pages = show.pages(pdf)
    assert [re.search(r"page \d+ of \d+", page)[0] for page in pages] == [
        f"page {k} of {len(pages)}" for k in range(1, len(pages) + 1)
    ]
