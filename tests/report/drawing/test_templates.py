import json
import re
from io import BytesIO

import numpy as np
import pandas as pd
import pytest
from pypdf import PdfReader

from asp_kit.report import ClosedReport, Paragraph, Table

ODD = ["<script>", "{{ x }}", "$x$", '#read("x")', "=1+1", 'it\'s "q" \\n', "Ωμέγα é ł"]


def test_users_text_is_shown_as_typed_in_html_pdf_and_figures(plan, show):
    title, arm = " ".join(ODD), "$a$ <b>"
    path = plan(
        edits={
            '"Ursodeoxycholic acid in primary biliary cirrhosis"': json.dumps(title),
            '["stage", "bilirubin"]': '["site"]',
        },
        extra='[report]\nnotice = "Synthetic $y$"',
    )
    frame = pd.read_csv(path.with_name("udca.csv")).replace({"UDCA": arm})
    frame.assign(site=np.resize(ODD, len(frame))).to_csv(path.with_name("udca.csv"), index=False)
    report = ClosedReport(path, 4)
    blocks = report.summary(), report.baseline(), report.curves()

    html = show.draw(*blocks)
    assert b"<script" not in html and b"<b>" not in html
    assert title in show.text(html)
    assert all(re.search(re.escape(level) + r" \d+ \(", show.text(html)) for level in ODD)
    assert all("Synthetic $y$" in figure for figure in show.figures(html))
    assert arm in show.figures(html)[1]

    pages = show.pages(show.draw(*blocks, suffix="pdf"))
    assert all(level in pages[0] and f"{level} 1" in " ".join(pages[1:]) for level in ODD)
    for number, page in enumerate(pages, 1):
        for mark in ("CLOSED REPORT", "30 June 1993", "Synthetic $y$"):
            assert mark in page
        assert f"page {number} of {len(pages)}" in page


def test_a_long_wide_table_stays_on_the_page_and_repeats_its_header(show):
    frame = pd.DataFrame(1234.5, range(90), [f"Column{k}" for k in range(18)])
    frame.insert(0, "Label", "W" * 40)
    pdf = show.draw({"text/html": frame.to_html()}, suffix="pdf")
    pages = show.pages(pdf)
    assert len(pages) > 1 and all("Column17" in page for page in pages)
    assert "".join(pages).count("1234.5") == 90 * 18

    starts = []
    page = PdfReader(BytesIO(pdf)).pages[0]
    page.extract_text(visitor_operand_before=lambda op, _, cm, tm: starts.append(cm[4] + tm[4]))
    margin = 20 / 25.4 * 72
    assert page.mediabox.width - 2 * margin < max(starts) <= page.mediabox.width - margin + 1


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_character_without_a_glyph_warns(show):
    show.draw(Paragraph("Ωμέγα, Łódź, Москва, ≥ ±"), suffix="pdf")
    with pytest.warns(UserWarning, match="No installed font has \U0010fffd,"):
        show.draw(Paragraph("é \U0010fffd"), suffix="pdf")


def test_nothing_from_a_notebook_runs_or_reaches_the_network(show):
    foreign = (
        "<script>go()</script><style>p{}</style><p onclick='go()'>Kept</p>"
        "<a href='javascript:go()'>too</a><iframe src='https://example.org'></iframe>"
    )
    with pytest.warns(UserWarning, match="left out"):
        html = show.draw({"text/html": foreign}, "![logo](https://example.org/a.png)")
    assert b"go()" not in html and b"example.org" not in html
    assert "Kept too [logo]" in show.text(html)


@pytest.mark.parametrize("suffix", ["html", "pdf"])
def test_markdown_and_nested_pandas_headers_survive(show, suffix):
    frame = pd.DataFrame({"a": list("xxyy"), "b": list("pqpq"), "c": [11, 22, 33, 44]})
    nested = frame.groupby(["a", "b"]).agg(["min", "max"])
    drawn = show.draw(
        "## Safety\n\n1. one\n2. **two**\n\n| h | k |\n|---|---|\n| v | 7 |",
        {"text/html": nested.to_html()},
        Table(nested / 3, "Thirds"),
        {"text/plain": "<Axes: >"},
        suffix=suffix,
    )
    text = show.text(drawn) if suffix == "html" else " ".join(show.pages(drawn))
    for part in ("Safety", "two", "v 7", "q 22 22", "Table 1. Thirds", "c max", "y q 14.67"):
        assert part in text
    assert "Axes" not in text
