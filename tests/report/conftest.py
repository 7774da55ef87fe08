import base64
import re
import shutil
from html import unescape
from io import BytesIO
from pathlib import Path
from types import SimpleNamespace

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from pypdf import PdfReader

from asp_kit.report.drawing.export import render
from asp_kit.resources import EXAMPLES

CLOSED = """summary synopsis design accrual conduct baseline safety curves stages forecast
    subgroups checks notes provenance appendix"""
OPEN = (
    "summary synopsis conduct baseline follow_up forecast safety completeness provenance appendix"
)


@pytest.fixture
def plan(tmp_path):
    """Copy an example to an awkward folder, with edits to its plan."""
    folder = tmp_path / "é {a} b"
    folder.mkdir()

    def copy(name="udca", edits=(), extra=""):
        if not (folder / f"{name}.csv").exists():
            shutil.copy(EXAMPLES / f"{name}.csv", folder)
        text = (EXAMPLES / f"{name}.toml").read_text(encoding="utf-8")
        for old, new in dict(edits).items():
            assert old in text
            text = text.replace(old, new)
        (folder / "plan.toml").write_text(f"{text}\n{extra}", encoding="utf-8")
        return folder / "plan.toml"

    return copy


def _draw(*items, suffix="html"):
    """Render Markdown strings, blocks and MIME bundles as a kernel would have stored them."""
    cells = []
    for item in items:
        if isinstance(item, str):
            cells.append(new_markdown_cell(item))
        else:
            data = item if isinstance(item, dict) else item._repr_mimebundle_()
            cells.append(new_code_cell("secret_code", outputs=[new_output("display_data", data)]))
    cover = {"title": "Trial", "session": "closed", "rows": [], "notice": ""}
    return render(new_notebook(cells=cells), suffix, template=None, folder=Path(), cover=cover)


def _whole(report, suffix="html"):
    sections = (CLOSED if hasattr(report, "curves") else OPEN).split()
    return _draw(*(getattr(report, name)() for name in sections), suffix=suffix)


def _text(html):
    body = re.sub(r"(?s)<style.*?</style>|<[^>]*>", " ", html.decode())
    return " ".join(unescape(body).split())


def _figures(html):
    found = re.findall(rb"data:image/svg\+xml;base64,([^\"]+)", html)
    return [_text(base64.b64decode(svg)) for svg in found]


def _pages(pdf):
    return [" ".join(page.extract_text().split()) for page in PdfReader(BytesIO(pdf)).pages]


@pytest.fixture(scope="session")
def show():
    """Draw reports without a kernel, and read them back as a reader would."""
    return SimpleNamespace(draw=_draw, whole=_whole, text=_text, figures=_figures, pages=_pages)
