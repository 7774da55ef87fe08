"""The sentences live in templates, a user can replace them, and they suit a clinician."""

import ast
import re
from pathlib import Path

import pytest

import asp_kit as asp
from asp_kit import sentences
from asp_kit.report import ClosedReport, DesignReport, write_reports

PACKAGE = Path(asp.__file__).parent


def house(folder, text):
    (folder / "house/wording").mkdir(parents=True)
    (folder / "house/wording/mine.j2").write_text(text, encoding="utf-8")
    return folder / "house"


@pytest.mark.slow
def test_a_users_sentences_reach_both_reports_in_both_formats_as_text(plan, tmp_path, show):
    template = house(
        tmp_path,
        "{% block opening %}We <b>have</b> #{{ patients }}. {{ super() }}{% endblock %}"
        "{% block sparse_data %}Little is known.{% endblock %}"
        "{% block open_opening %}All are pooled.{% endblock %}"
        "{% block baseline_caption %}Who took part{% endblock %}",
    )
    write_reports(plan(), tmp_path / "out", stage=1, template=template)
    expected = {
        "closed": [
            "We <b>have</b> #143. The primary endpoint",
            "Little is known.",
            "Who took part",
        ],
        "open": ["All are pooled.", "Who took part"],
    }
    for session, wanted in expected.items():
        html, pdf = (
            (tmp_path / "out" / session / f"stage-1.{x}").read_bytes() for x in ("html", "pdf")
        )
        for text in (show.text(html), " ".join(show.pages(pdf))):
            assert [words for words in wanted if words not in text] == []
    assert b"Little is known" not in (tmp_path / "out/closed/stage-1.json").read_bytes()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{% block openning %}x{% endblock %}", "Did you mean opening"),
        ("{% block opening %}{{ patient }}{% endblock %}", "Its values are endpoint, patients and"),
        ("{% block opening %}x", "outside any block"),
    ],
)
def test_a_slip_in_them_is_named(plan, tmp_path, text, message):
    path = plan(extra=f"[report]\ntemplate = '{house(tmp_path, text)}'")
    with pytest.raises(asp.InputError, match=message):
        ClosedReport(path, 1).summary()


def test_every_block_compiles_and_is_named_once():
    files = (sentences.TEMPLATES / "dsmb/wording").glob("*.j2")
    found = [
        pair for f in files for pair in sentences._BLOCK.findall(f.read_text(encoding="utf-8"))
    ]
    assert len(found) == len(dict(found)) > 200
    assert all(sentences._compiled(source) for _, source in found)


def test_no_section_has_a_sentence_of_its_own():
    def written(path):
        tree = ast.parse(path.read_bytes())
        skipped = (ast.Raise, ast.Expr)  # errors and docstrings
        inside = {
            id(n)
            for one in ast.walk(tree)
            if isinstance(one, skipped) and not isinstance(getattr(one, "value", 0), ast.Call)
            for n in ast.walk(one)
        }
        texts = (
            n.value for n in ast.walk(tree) if isinstance(n, ast.Constant) and id(n) not in inside
        )
        return [
            text
            for text in texts
            if isinstance(text, str) and re.search(r"\w+ \w+ \w+\.( |$)", text)
        ]

    report = PACKAGE / "report"
    files = [
        *report.glob("sections/*.py"),
        *(report / f"{x}.py" for x in ("open", "design", "design_protocol")),
    ]
    assert {path.name: written(path) for path in files if written(path)} == {}
    assert written(report / "rehearsal.py")


def test_no_key_of_the_plan_comes_before_the_notes(plan, show):
    edits = {
        "[design]": '[analysis]\nmethod = "log-rank"\n[design]\nmin_at_risk = 10',
        "= 280": "= 16",
    }
    report = ClosedReport(plan(edits=edits), 1)
    names = ("summary", "design", "accrual", "baseline", "curves", "stages", "forecast", "checks")
    before, notes = (
        show.text(show.draw(*map(report.section, some))) for some in (names, ["notes"])
    )
    key = r"\b[a-z]+_[a-z_]{4,}\b|\b(?:data|design|safety|report)\.[a-z]"
    assert not re.findall(key, before) and "data.strata" in notes


def test_a_safety_meeting_has_no_empty_sections(meeting, tmp_path, show):
    write_reports(
        meeting.edit("at = 2022-09-30", "at = 2022-09-30\ntest = false"),
        tmp_path / "out",
        stage=1,
        pdf=False,
        open_report=False,
    )
    headings = re.findall(
        r"</span> ([^<]*)</h2>", (tmp_path / "out/closed/stage-1.html").read_text(encoding="utf-8")
    )
    assert "Safety" in headings
    assert not {"Outcome over time", "Results by stage", "Other methods and model checks"} & {
        *headings
    }


def test_a_list_keeps_its_numbers(meeting, show):
    (meeting.folder / "synopsis.md").write_text(
        "1. One\n\nText\n\n2. Two\n\nText\n\n3. Three", encoding="utf-8"
    )
    block = ClosedReport(meeting.plan, 1).synopsis()
    assert re.findall(rb'start="(\d)"', show.draw(block)) == [b"2", b"3"]
    assert "3. Three" in show.pages(show.draw(block, suffix="pdf"))[0]


def test_analyze_mentions_an_earlier_futility_crossing(plan):
    edits = {"= 260": "= 260\neffect = 0.2\n[design.futility]", '"Placebo"': '"Interferon"'}
    assert "futility boundary was crossed at stage 1" in asp.monitor(plan("cgd", edits)).summary


@pytest.mark.parametrize("method", ["adjusted", "log-rank"])
def test_the_design_report_has_what_a_reviewer_needs(show, method):
    scenario = asp.Scenario(hazard_ratio=0.6, influence=0.5, accrual=0.8, unit="years")
    solve = asp.event_driven_size if method == "log-rank" else asp.sample_size
    size = solve(scenario, futility="power", fractions=[0.8, 1])
    report = DesignReport(size, 0.8, start="2027-01-01")
    sections = ("summary", "assumptions", "boundaries", "stopping", "sensitivity", "protocol")
    text = {name: show.text(show.draw(getattr(report, name)())) for name in sections}
    assert (
        "The null hypothesis is" in text["assumptions"]
        and "may stop for futility" in text["boundaries"]
    )
    assert "19 October 2028" in text["protocol"]  # 1.8 years are 657 days
    assert (
        "Enrolment ends before the first look" in text["summary"] and "Events" in text["boundaries"]
    )
    totals = [float(x) for x in re.findall(r"% \S+% (\S+)%", text["stopping"])]
    assert [sum(totals[k : k + 4]) for k in (0, 4, 8)] == pytest.approx([100] * 3, abs=0.2)
    assert re.search(r"As designed 8[01]\.\d%", text["sensitivity"])
    if method == "adjusted":
        robust = asp.sample_size(scenario, **size.design | {"method": "augmented"})
        assert f"would need {robust.n_total} patients in place of" in text["summary"]
