import re

import numpy as np
import pandas as pd
import pytest

import asp_kit as asp
from asp_kit.monitoring import records
from asp_kit.report import ClosedReport, OpenReport, write_pooled
from asp_kit.report.masking import text_leaks
from asp_kit.report.sections.results import why_they_differ
from asp_kit.report.wording import Scale

HASH = re.compile(rb"[0-9a-f]{64}")
MASK = "[report]\nmask = true"
SWAP = {'control = "Placebo"': 'control = "UDCA"'}
FIRST_LOOK = "[[looks]]\nat = 1990-06-30"


def rewrite(path, change):
    frame = pd.read_csv(path.with_name("udca.csv"))
    change(frame).to_csv(path.with_name("udca.csv"), index=False)


def opened(path, stage):
    write_pooled(path, stage, path.with_name("pooled.json"))
    return OpenReport(path.with_name("pooled.json"))


def test_the_last_udca_look_agrees_with_r(plan, show):
    text = show.text(show.whole(ClosedReport(plan())))
    assert "The efficacy boundary was crossed at stage 3: the result favours UDCA" in text
    # R survival 3.5: Kaplan-Meier 0.18846 (SE 0.06352), Cox Z 3.9936, log-rank Z 3.6372.
    assert "Kaplan-Meier Difference 18.8 6.4 to 31.3 2.97 0.003" in text
    assert re.search(r"Cox model Hazard ratio 0\.\d\d 0\.\d\d to 0\.\d\d 3\.99", text)
    assert re.search(r"Log-rank Peto hazard ratio 0\.\d\d 0\.\d\d to 0\.\d\d 3\.64", text)
    assert not re.search(r"\b(nan|inf)\b|secret_code", text)


@pytest.mark.parametrize(
    ("name", "edits", "stage", "sentences"),
    [
        ("udca", {}, 1, ["No boundary has been crossed", "boundaries of ±2.98", "Sparse"]),
        ("udca", SWAP, 3, ["harm boundary has been crossed: the result favours UDCA", "of −2.13"]),
        ("cgd", {}, 2, ["No test was made", "no more precise than at an earlier test"]),
        ("cgd", {}, 3, ["favours Interferon", "one-sided p = "]),
        ("udca", {"= 280": "= 100"}, 1, ["did not show a difference", "analysis 1 of the 4 that"]),
        (
            "udca",
            {"= 280": '= 0.004\nestimand = "rmst"', '["stage", "bilirubin"]': "[]"},
            1,
            ["Over the first 730 days, the time event-free averages", "days with UDCA and"],
        ),
        (
            "udca",
            {"= 280": '= 16\n[analysis]\nmethod = "cox"'},
            1,
            ["hazard ratio, UDCA relative to Placebo", "is 0.31", "below 1 favours UDCA"],
        ),
        (
            "cgd",
            {"= 260": "= 260\neffect = 0.2\n[design.futility]", '"Placebo"': '"Interferon"'},
            1,
            ["futility boundary has been crossed", "non-binding", "allows for all the interim"],
        ),
        (
            "udca",
            {"[design]": '[[endpoints]]\nname = "Early"\nend = "last_date"\nevent = "event"\n'
             "horizon = 500\nmax_information = 900\n[design]"},
            2,
            ["Early. ", "add up to 0.1, which is more than the trial's overall level of 0.05"],
        ),
    ],
)  # fmt: skip
def test_page_one_gives_the_answer(plan, show, name, edits, stage, sentences):
    text = show.text(show.draw(ClosedReport(plan(name, edits), stage).summary()))
    assert [sentence for sentence in sentences if sentence not in text] == []


@pytest.mark.parametrize(
    ("at", "reason"),
    [
        ("1988-01-01", "Nobody had been enrolled."),
        ("1988-04-21", "Nobody had been enrolled in arm Placebo."),
        ("1989-06-30", "has been followed to 730 days"),
    ],
)
def test_a_look_that_cannot_be_estimated_has_both_reports(plan, show, at, reason):
    path = plan(edits={FIRST_LOOK: f"[[looks]]\nat = {at}"})
    assert reason in show.pages(show.whole(ClosedReport(path, 1), "pdf"))[0]
    assert " enrolled" in show.text(show.whole(opened(path, 1)))


def test_a_pinned_look_reports_its_record_and_not_todays_data(plan, show):
    path = plan()
    record = records.to_json(asp.monitor(path, stage=1))
    path.with_name("first.json").write_text(record, encoding="utf-8")
    rewrite(path, lambda frame: frame.iloc[20:])
    path = plan(edits={FIRST_LOOK: f'{FIRST_LOOK}\nrecord = "first.json"'})
    text = show.text(show.whole(ClosedReport(path, 1)))
    assert (
        "143 patients" in text
        and "Z is 1.80" in text
        and "taken from the record that was issued" in text
    )
    assert "143 patients enrolled" in show.text(show.whole(opened(path, 1)))


def test_a_masked_record_keeps_its_warnings_but_not_its_labels(plan, show):
    early = {"= 280": "= 100"}
    path = plan(edits=early)
    record = records.to_json(asp.monitor(path, stage=1))
    assert "Sparse data may make Z and the confidence interval unreliable: arm Placebo" in record
    path.with_name("first.json").write_text(record, encoding="utf-8")
    pin = {FIRST_LOOK: f'{FIRST_LOOK}\nrecord = "first.json"', "[design]": f"{MASK}\n[design]"}
    text = show.text(show.draw(ClosedReport(plan(edits=early | pin), 1, "treatment").summary()))
    assert "unreliable: an arm has" in text and "analysis 1 of the 4 that" in text
    assert "Placebo" not in text


def test_two_estimates_are_explained_only_where_they_differ(plan, show):
    def page_one(edits, stage):
        return show.text(show.draw(ClosedReport(plan(edits=edits), stage).summary()))

    third = ClosedReport(plan(), 3)
    assert "The observed 19.5 ignores" in show.text(show.draw(third.stages()))
    assert "19.5" not in page_one({}, 3)
    first = page_one({"= 280": "= 100"}, 1)
    assert "The observed" not in first and "There was no earlier test" in first


@pytest.mark.parametrize("pin", ["", 'record = "first.json"'])
def test_a_later_report_repeats_the_doubts_about_the_formal_result(plan, show, pin):
    early = {"= 280": "= 100"}
    path = plan(edits=early)
    record = records.to_json(asp.monitor(path, stage=1))
    path.with_name("first.json").write_text(record, encoding="utf-8")
    report = ClosedReport(plan(edits=early | {FIRST_LOOK: f"{FIRST_LOOK}\n{pin}"}), 3)
    text = show.text(show.draw(report.summary(), report.stages()))
    assert (
        "Stage 1: Sparse data may make Z and the confidence interval unreliable: arm Placebo"
        in text
    )
    assert (
        "looks before it" not in text and "No correction can be made for that at the first" in text
    )


def test_later_data_leave_a_stage_and_its_figures_unchanged(plan, show):
    def drawn():
        report = ClosedReport(path, 1)
        sections = (report.summary, report.accrual, report.baseline, report.curves, report.stages)
        return show.draw(*(section() for section in sections)), show.whole(opened(path, 1))

    def censor(frame):
        frame = frame[frame["randomized"] <= "1990-06-30"].copy()
        frame.loc[frame["last_date"] > "1990-06-30", ["last_date", "event"]] = ["1990-06-30", 0]
        return frame

    path = plan()
    before = drawn()
    rewrite(path, censor)
    assert drawn() == before


@pytest.mark.parametrize("stage", [2, 3])
def test_a_masked_report_is_the_same_whichever_arm_was_the_control(plan, show, stage):
    extra = f"[design.futility]\n{MASK}"
    edits = {"= 280": "= 280\neffect = 0.17"}
    one = show.whole(ClosedReport(plan(edits=edits, extra=extra), stage, "treatment"))
    other = show.whole(ClosedReport(plan(edits=edits | SWAP, extra=extra), stage, "control"))
    assert HASH.sub(b"", one) == HASH.sub(b"", other)
    text = " ".join([show.text(one), *show.figures(one)])
    assert "favours A" in text
    text = re.sub("treatment failure|[Hh]arm alert|[Ee]arly harm", "", text)
    assert not re.findall(r"(?i)udca(?!\.csv)|placebo|efficacy|harm|control|treatment", text)


def test_a_masked_plan_is_never_reported_unmasked(plan):
    with pytest.raises(asp.InputError, match="arm_a"):
        ClosedReport(plan(extra=MASK), 1)


def test_what_gives_the_arms_away_is_pointed_out(plan, show):
    def summary(path):
        return show.text(show.draw(ClosedReport(path, 1, "control").summary()))

    assert "one-sided, so its boundary shows which arm" in summary(plan("cgd", extra=MASK))
    path = plan(extra=MASK)
    assert "can tell which is which" not in summary(path)
    rewrite(path, lambda frame: frame[(frame["arm"] == "UDCA") | (frame["id"] % 2 == 0)])
    assert "who knows the allocation ratio" in summary(path)
    (leak,) = text_leaks(asp.load_plan(path), ("Placebo", "UDCA"), b"<th>Placebo</th>")
    assert "'Placebo'" in leak


def test_shuffling_the_arms_leaves_the_open_report_unchanged(plan, show):
    def made():
        report = opened(path, 2)
        given = path.with_name("pooled.json").read_bytes()
        return given, show.whole(report), show.whole(report, "pdf")

    path = plan(extra="[report]\nopen_events = true\ntarget_enrolment = 200")
    given, html, _ = before = made()
    rewrite(path, lambda f: f.assign(arm=np.random.default_rng(1).permutation(f["arm"]))[::-1])
    assert made() == before
    assert not re.search(rb"(?i)placebo|udca|\barm\b|[0-9a-f]{64}", given)
    assert "85% of the target of 200" in show.text(html)
    assert "37 events" in show.text(html)  # as in tests/reference/monitoring.json


def test_by_default_the_open_report_does_not_depend_on_events(plan, show):
    def survive(frame):
        frame.loc[frame["event"] == 1, ["last_date", "event"]] = ["1993-06-30", 0]
        return frame

    path = plan()
    before = show.whole(opened(path, 2))
    rewrite(path, survive)
    assert show.whole(opened(path, 2)) == before


def test_missing_values_are_counted_and_dropped_patients_still_accrue(plan, show):
    path = plan(edits={"[data]": '[data]\nmissing = "drop"'})
    rewrite(path, lambda frame: frame.assign(bilirubin=frame["bilirubin"].where(frame.index >= 17)))
    text = show.text(show.whole(opened(path, 4)))
    assert "170 patients enrolled" in text and "bilirubin 153 (90%) 17 (10%)" in text
    text = show.text(show.draw(ClosedReport(path, 4).provenance()))
    assert "Rows read 170" in text and "Left out for missing values 17 patients" in text


def test_an_augmented_plan_is_reported_as_one(plan, show):
    page = show.whole(ClosedReport(plan(extra='[analysis]\nmethod = "augmented"'), 3))
    text = show.text(page)
    assert "Augmented (planned) Difference 19.0" in text  # as in tests/reference/augmented.json
    assert "augmented and Kaplan-Meier curves" in text and "Covariate-by-arm p" in text


def test_page_one_says_when_the_model_matters(plan, show):
    def lopsided(frame):
        rng, frame = np.random.default_rng(0), frame.sample(2000, replace=True, random_state=0)
        z = rng.normal(size=2000)
        days = rng.exponential(900 * np.exp(-np.where(frame.arm == "UDCA", 0, 1.5) * z))
        last = pd.Timestamp("1989-01-01") + pd.to_timedelta(days.clip(1, 1600).round(), "D")
        return frame.assign(
            id=range(2000), randomized="1989-01-01", last_date=last, event=days < 1600, bilirubin=z
        )

    path = plan()
    rewrite(path, lopsided)
    text = show.text(show.draw(ClosedReport(path, 2).summary()))
    assert re.search("model matters here.* The augmented estimate is .*, with a Z of", text)


def test_an_estimate_is_said_to_overstate_only_when_the_corrected_one_is_smaller():
    rng, scale, seen = np.random.default_rng(0), Scale("survival", "percentage points", 1), set()
    for _ in range(60):
        information = np.sort(rng.uniform(100, 400, 3))
        rule = asp.Futility("pocock", binding=True) if rng.random() < 0.6 else None
        bounds = asp.boundaries(
            information, sides=int(rng.integers(1, 3)), futility=rule, effect=0.14
        )
        se = information[-1] ** -0.5
        observed = rng.normal(0, 2) * se
        corrected = asp.final_inference(bounds, 3, observed, se).estimate
        if sentence := why_they_differ(scale, observed, corrected):
            seen.add("overstate" in sentence)
            assert ("overstate" in sentence) == (0 <= corrected / observed < 1)
    assert seen == {False, True}


@pytest.mark.parametrize("seed", range(3))
def test_the_log_rank_hazard_ratio_is_always_called_petos(plan, show, seed):
    rng = np.random.default_rng(seed)
    edits = {"= 280": f"= {rng.uniform(8, 20)}", "sides = 2": f"sides = {rng.integers(1, 3)}"}
    report = ClosedReport(plan(edits=edits, extra='[analysis]\nmethod = "log-rank"'), seed + 2)
    text = show.text(show.draw(report.summary(), report.design(), report.stages()))
    text += report.result.stages[-1].comparison.summary
    assert set(re.findall(r"(?i)(\S+) hazard ratio", text)) == {
        "Peto",
        "Peto's",
        *re.findall(r"\S+Peto", text),
    }
