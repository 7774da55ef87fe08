"""The whole meeting, on the synthetic ADaM example: safety, conduct, page one and the blind."""

import hashlib
import re

import numpy as np
import pandas as pd
import pytest

import asp_kit as asp
from asp_kit.report import ClosedReport, OpenReport, write_pooled
from asp_kit.report.masking import text_leaks
from asp_kit.report.wording import Scale

HASH = re.compile(rb"[0-9a-f]{64}")
MASK = ("[report]", "[report]\nmask = true")


def opened(path, stage):
    write_pooled(path, stage, path.with_name("pooled.json"))
    return OpenReport(path.with_name("pooled.json"))


def test_every_section_is_there_under_labels_and_every_file_is_in_the_provenance(meeting, show):
    page = show.whole(ClosedReport(meeting.plan, 2))
    text = " ".join([show.text(page), *show.figures(page)])
    for words in (
        "Requests from the board",
        "Disposition",
        "Enrolment by site",
        "Diabetes, n (%)",
        "per patient-year",
        "Fatal adverse events",
        "New since stage 1",
        "Interaction",
        "Too few",
        "are exploratory",
        "was fatal but is not recorded as serious",
        "All adverse events by term",
    ):
        assert words in text
    assert not re.findall(
        r"LVEFBL|DIABFL|AGEGR1|BMIBL|SITEID|\b(?:nan|inf|None)\b(?!\.)",
        text.replace("imputed None", ""),
    )
    read = ("adtte.csv", "adsl.csv", "adae.csv", "synopsis.md")
    for path in (meeting.plan, *(meeting.folder / name for name in read)):
        assert hashlib.sha256(path.read_bytes()).hexdigest() in text


def test_disposition_and_sites_are_as_of_the_cut(meeting, show):
    adsl, adtte = meeting.read("adsl"), meeting.read("adtte").drop_duplicates("USUBJID")
    enrolled = adsl[(adtte.STARTDT <= "2022-09-30").to_numpy()]
    status = enrolled.DCDECOD.where(enrolled.EOSDT.between("2", "2022-09-30"), "Ongoing")
    text = show.text(show.draw(ClosedReport(meeting.plan, 1).conduct()))
    for name, row in pd.crosstab(status, enrolled.TRT01P).iterrows():
        assert re.search(rf"{name} {row.iloc[0]} \(\S+\) {row.iloc[1]} \(", text)
    for site, count in enrolled.SITEID.value_counts().items():
        assert f" {site} {count} (" in text


def test_a_files_own_labels_are_the_default(meeting, show):
    import pyreadstat

    adsl = pd.read_csv(meeting.folder / "adsl.csv")
    labels = {"LVEFBL": "Left ventricular ejection", "AGE": "Age"}
    pyreadstat.write_xport(adsl, str(meeting.folder / "adsl.xpt"), column_labels=labels)
    plan = meeting.edit("adsl.csv", "adsl.xpt", 'LVEFBL = "Ejection fraction"', "")
    report = ClosedReport(plan, 1)
    assert "for baseline Age in years and Left ventricular ejection" in show.text(
        show.draw(report.summary())
    )
    assert list(report.result.stages[0].cut.covariates) == ["AGE", "LVEFBL"]


@pytest.mark.parametrize(("grace", "lost"), [("", 1), ('grace = "2 days"', 50)])
def test_a_patient_between_two_visits_is_not_lost(plan, show, grace, lost):
    path = plan(edits={"horizon = 730": "horizon = 3000"}, extra=f"[report]\n{grace}")
    last = ["1989-01-01", *["1990-06-25"] * 49, *["1990-06-30"] * 50]
    frame = pd.DataFrame({"id": range(100), "arm": ["Placebo", "UDCA"] * 50, "last_date": last})
    frame = frame.assign(randomized="1988-06-01", event=0, stage=0, bilirubin=1)
    frame.to_csv(path.with_name("udca.csv"), index=False)
    text = show.text(show.draw(ClosedReport(path, 1).accrual()))
    assert re.search(rf"without an event \d+ \S+ \d+ \S+ {lost} \({lost}%\)", text)


def test_the_synopsis_is_markdown_and_otherwise_stays_as_typed(meeting, show):
    words = "# Status\n\nPlacebo costs $5 and the drug $9. <script>x</script> **Bold**\n"
    (meeting.folder / "synopsis.md").write_text(words, encoding="utf-16")
    page = show.draw(ClosedReport(meeting.edit(*MASK), 1, "control").synopsis())
    assert "costs $5 and the drug $9. <script>x</script> Bold" in show.text(page)
    assert b"<h3>Status" in page and b"<strong>Bold" in page
    assert text_leaks(asp.load_plan(meeting.plan), ("Placebo", "Study drug"), page) == []


def test_page_one_has_one_interval_and_one_p_value_and_the_counts(meeting, show):
    page = show.pages(show.draw(ClosedReport(meeting.plan, 3).summary(), suffix="pdf"))[0]
    assert len(re.findall(r"confidence interval", page)) == len(re.findall(r"\bp ?[=<]", page)) == 1
    assert "stagewise" in page and "primary endpoint" in page and "At stage 2, with 81%" in page
    deaths = asp.safety(meeting.plan, stage=3).overview.loc["fatal"]
    assert f"Fatal adverse events {deaths.control:.0f} (+{deaths.control_new:.0f})" in page
    assert "Observed Z" in page  # so the figure has not been pushed off the page


@pytest.mark.parametrize(
    ("name", "edits", "stage", "tone"),
    [
        ("udca", {}, 3, "efficacy"),
        ("udca", {'control = "Placebo"': 'control = "UDCA"'}, 3, "harm"),
        (
            "cgd",
            {"= 260": "= 260\neffect = 0.2\n[design.futility]", '"Placebo"': '"Interferon"'},
            1,
            "futility",
        ),
    ],
)
def test_each_kind_of_stop_has_its_own_look(plan, show, name, edits, stage, tone):
    page = show.draw(ClosedReport(plan(name, edits), stage).summary())
    assert f'class="callout {tone}"'.encode() in page
    assert ("The data are immature" in show.text(page)) == (tone == "futility")


def test_boundaries_to_come_are_drawn_even_at_an_untested_look(plan, show):
    assert (
        "Boundaries to come" in show.figures(show.draw(ClosedReport(plan("cgd"), 2).summary()))[0]
    )


def test_every_one_sided_p_value_is_marked(plan, show):
    report = ClosedReport(plan("cgd"), 3)
    text = show.text(show.draw(report.stages(), report.checks()))
    assert "Repeated one-sided p" in text and "One-sided p" in text and "Two-sided p" in text
    assert "one-sided p" in report.result.endpoints[0].final.summary


def test_no_interval_is_infinite_or_impossible(plan, show):
    path = plan(edits={'"power"\nparameter = 3': "[0, 1e-200, 0.02, 0.05]"})
    for stage in (1, 2):
        report = ClosedReport(path, stage)
        text = show.text(show.draw(report.summary(), report.stages()))
        assert "inf" not in text.replace("info", "").replace("Info", "")
    assert "−100.0 to 100.0" in text
    assert (
        Scale.of(asp.load_plan(path), report.result.plan.endpoints[0]).interval(0.5, 1.3)
        == "50.0 to 100.0"
    )


@pytest.mark.parametrize("where", ["", "where = { DOSE = [0, 10] }"])
def test_the_open_report_pools_everyone_randomised(meeting, show, where):
    def three_arms(frame):
        arm = frame.TRT01P.where(frame.index % 3 > 0, "Low dose")
        dose = arm.map({"Placebo": 0, "Low dose": 5, "Study drug": 10})
        return frame.assign(TRT01P=arm, TRT01A=arm.where(frame.TRT01A != "", ""), DOSE=dose)

    two = show.whole(opened(meeting.edit("open_forecast = true", ""), 2))
    meeting.change("adsl", three_arms)
    plan = meeting.edit("first_day", f'treatment = "Study drug"\n{where}\nfirst_day')
    assert ClosedReport(plan, 2).result.stages[-1].enrolled == 280
    assert show.whole(opened(plan, 2)) == two
    assert "reaches 6" in show.text(show.draw(ClosedReport(plan, 1).forecast()))  # two thirds
    assert "420 patients enrolled" in show.text(two)


def test_the_open_report_has_safety_only_by_choice_and_never_a_listing(meeting, show):
    text = show.text(show.whole(opened(meeting.plan, 2)))
    assert "Diarrhoea" in text and "Enrolment by site" in text and "Requests from" in text
    assert not re.findall(
        r"SYN-|Study drug|Placebo|Difference",
        meeting.plan.with_name("pooled.json").read_text("utf-8"),
    )
    plan = meeting.edit("open_safety = true", "")
    assert "Diarrhoea" not in show.text(show.whole(opened(plan, 2)))


@pytest.mark.parametrize("covariate", ["DOSE", "BATCH", "GIVEN"])
def test_a_column_that_determines_the_arm_is_withheld(meeting, show, covariate):
    def dosed(frame):
        drug = frame.TRT01P != "Placebo"
        given = np.where(drug, 7777 + frame.index % 3, np.nan)
        return frame.assign(DOSE=7777 * drug, BATCH=np.where(drug, "Lot-A", "Lot-P"), GIVEN=given)

    meeting.change("adsl", dosed)
    added = '["DOSE", "BATCH", "GIVEN", '
    plan = meeting.edit(
        *MASK,
        "baseline = [",
        f"baseline = {added}",
        "subgroups = [",
        f"subgroups = {added}",
        "covariates = [",
        f'covariates = ["{covariate}", ',
        '"SITEID"',
        '"BATCH"',
    )
    closed = show.whole(ClosedReport(plan, 1, "treatment"))
    assert "so as not to show which arm is which" in show.text(closed)
    for page in (closed, show.whole(opened(plan, 1)), plan.with_name("pooled.json").read_bytes()):
        text = " ".join([show.text(HASH.sub(b"", page)), *show.figures(page)])
        assert not re.findall(r"7,?77\d\b|Lot-|Withheld variable|is missing for", text)


def test_a_masked_meeting_is_the_same_whichever_arm_was_the_control(meeting, show):
    one = show.whole(ClosedReport(meeting.edit(*MASK), 2, "treatment"))
    swapped = meeting.edit('control = "Placebo"', 'control = "Study drug"')
    assert HASH.sub(b"", one) == HASH.sub(b"", show.whole(ClosedReport(swapped, 2, "control")))
    assert not re.findall("Placebo|Study drug", show.text(one))


@pytest.mark.parametrize("at", ["2021-01-20", "2023-01-31"])
def test_a_safety_meeting_shows_nothing_that_depends_on_efficacy(meeting, show, at):
    def made():
        report = ClosedReport(plan, stage)
        return HASH.sub(b"", show.draw(*(getattr(report, name)() for name in sections)))

    stage = 1 if at < "2022" else 2
    later = "2022-09-30" if stage == 1 else "2023-05-31"
    plan = meeting.edit(f"at = {later}", f"at = {at}\ntest = false\n[[looks]]\nat = {later}")
    sections = [
        "summary",
        "accrual",
        "safety",
        "curves",
        "stages",
        "subgroups",
        "checks",
        "appendix",
    ]
    before = made()
    assert "This is a safety meeting" in show.text(before) and "statistic" not in show.text(before)
    assert show.pages(show.whole(ClosedReport(plan, stage), "pdf")) and show.whole(
        opened(plan, stage)
    )
    meeting.change("adtte", lambda f: f.assign(CNSR=f.CNSR.mask(f.PARAMCD == "HFS", "1")))
    assert made() == before


def test_the_forecast_is_in_the_closed_report_and_by_choice_in_the_open(meeting, show):
    meeting.edit("at = 2023-05-31", "fraction = 0.8")
    closed = show.draw(ClosedReport(meeting.plan, 1).forecast())
    assert re.search(r"Look 2 \d+ \w+ 2023 80% 80% \d+% to \d+%", show.text(closed))
    pooled = show.text(show.draw(opened(meeting.plan, 1).forecast()))
    assert pooled == re.sub(
        r"This differs from the 39% on page one.*?figure on page one\. ", "", show.text(closed)
    )
    assert pooled != show.text(closed)
    assert "information" not in show.text(
        show.whole(opened(meeting.edit("open_forecast = true", ""), 1))
    )


def test_a_dark_style_does_not_reach_a_figure(meeting, show):
    from matplotlib import style

    report = ClosedReport(meeting.plan, 1)
    with style.context("dark_background"):
        dark = show.draw(report.summary())
    assert dark == show.draw(report.summary())
