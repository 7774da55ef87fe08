"""Zip files and their limits, and students' Markdown."""

import io
from zipfile import ZIP_BZIP2, ZIP_DEFLATED, ZipFile

import pytest
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from asp_kit.course import returned
from asp_kit.course.writing import writing_in


def zipped(files, method=ZIP_DEFLATED):
    content = io.BytesIO()
    with ZipFile(content, "w", method) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def test_every_file_is_either_a_notebook_or_has_its_reason(tmp_path, monkeypatch):
    monkeypatch.setattr(returned, "MAX_BYTES", 1000)
    monkeypatch.setattr(returned, "MAX_INNER_UNPACKED", 1500)
    one = {"a.ipynb": "{}"}
    files = {
        "good.ipynb.txt": "{}",
        "large.ipynb": " " * 1001,
        "printed.ipynb.pdf": "",
        "__MACOSX/._a.ipynb": "",
        "cut.zip": zipped(one)[:-30],
        "odd.zip": zipped(one, ZIP_BZIP2),
        "swollen.zip": zipped({f"{k}.ipynb": " " * 900 for k in range(2)}),
        "2.zip": zipped({"3.zip": zipped({"4.zip": zipped(one)} | one)}),
    }
    (tmp_path / "1.zip").write_bytes(zipped(files))
    with returned.returned_files(tmp_path, tmp_path / "key") as found:
        faults = {file.name.removeprefix("1.zip/"): file.fault for file in found}
        assert [file.text() for file in found if not file.fault] == ["{}", "{}"]
    expected = {
        "large.ipynb": "over",
        "printed.ipynb.pdf": "not a notebook",
        "__MACOSX/._a.ipynb": "hidden",
        "cut.zip": "not a whole zip",
        "odd.zip/a.ipynb": "unusual method",
        "swollen.zip": "would unpack",
        "2.zip/3.zip/4.zip": "inside 3",
    }
    assert {name for name, fault in faults.items() if fault} == expected.keys()
    assert all(words in faults[name] for name, words in expected.items())
    assert [path.name for path in tmp_path.iterdir()] == ["1.zip"]


def drawn(cell):
    question = new_markdown_cell("### Exercise B", metadata={"tags": ["exercise"]})
    found = writing_in(
        new_notebook(cells=[question, cell]), new_notebook(cells=[question]), "a", {}
    )
    return BeautifulSoup(found["B"].html, "html.parser")


@pytest.mark.parametrize(
    "source",
    [
        "<script>kept()</script>",
        "kept <img src=x onerror=alert(1)>",
        "[kept](javascript:alert(1)) ![](https://example.org/a.png) ![](../key/answers.csv)",
        "<div onclick=x()>kept</div></main><style>*{display:none}</style>",
        "p <kept and q> r, <b>open",
        "kept ![](attachment:gone.png) $\\frac{<script>$",
    ],
)
def test_html_is_inert_and_its_words_are_kept(source):
    page = drawn(new_markdown_cell(source))
    assert "kept" in page.text
    assert {tag.name for tag in page.find_all()} <= {"p", "em", "b", "code"}
    assert not any(tag.attrs for tag in page.find_all())


def test_attached_pictures_and_saved_figures_are_drawn():
    png = {"image/png": "cGljdHVyZQ=="}
    text = '![](attachment:a.png) <img src="attachment:a.png" width=9>\n\n| a |\n|---|\n| 1 |'
    page = drawn(new_markdown_cell(text, attachments={"a.png": png}))
    assert [img["src"] for img in page("img")] == ["data:image/png;base64,cGljdHVyZQ=="] * 2
    assert page.td.text == "1"
    assert drawn(new_code_cell("plot()", outputs=[new_output("display_data", png)])).img
