"""What a student wrote in a returned notebook, drawn so that nothing in it can run or load."""

import base64
import posixpath
import re
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from html import escape
from typing import Any
from urllib.parse import unquote

from bs4 import BeautifulSoup
from mistune import HTMLRenderer
from nbconvert.filters.markdown_mistune import MarkdownWithMath
from nbformat import NotebookNode

from asp_kit.course.lessons import tagged
from asp_kit.course.rerun import exercise_of
from asp_kit.course.returned import PICTURES, Returned
from asp_kit.course.solutions import ROOM
from asp_kit.jupyter.markup import data_uri, formula_to_html

_COMMENT = re.compile(r"#.*")
_ALLOWED_TAG = re.compile(r"(<img\b[^<>]*>|</?(?:b|i|u|em|strong|sub|sup|br) */?>)", re.IGNORECASE)
_EMBEDDED = re.compile(r"data:(image/[\w+]+);base64,(.*)", re.DOTALL)
_LONGEST_FORMULA, _LONGEST_OUTPUT = 2_000, 10_000


@dataclass
class Writing:
    """One file's answer to one exercise.

    Attributes:
        file: The returned file.
        text: The cells as they were typed.
        html: The cells as they are drawn.
        pictures: The other returned files that it shows.
    """

    file: str
    text: str = ""
    html: str = ""
    pictures: set[str] = field(default_factory=set)


def writing_in(
    notebook: NotebookNode, issued: NotebookNode, name: str, files: Mapping[str, Returned]
) -> dict[str, Writing]:
    """What the student added under each exercise, and under "" what came before the first.

    Code counts under a written exercise, and elsewhere if the student has commented on it.
    """
    ours = list(zip(issued.cells, exercise_of(issued.cells), strict=True))
    not_written = {"", *(exercise for cell, exercise in ours if tagged(cell, "answer"))}
    given = {cell.source.strip() for cell in issued.cells} | {"", ROOM}
    comments = {comment for source in given for comment in _COMMENT.findall(source)}
    found: dict[str, Writing] = {}
    for cell, exercise in zip(notebook.cells, exercise_of(notebook.cells, issued), strict=True):
        if cell.source.strip() in given:
            continue
        bare_code = cell.cell_type == "code" and comments >= set(_COMMENT.findall(cell.source))
        if bare_code and exercise in not_written:
            continue
        writing = found.setdefault(exercise, Writing(name))
        writing.text = f"{writing.text}\n\n{cell.source}".strip()
        try:
            writing.html += _drawn(cell, writing, files)
        except Exception:  # However odd the cell, its text must reach the marker.
            writing.html += f"<pre>{escape(cell.source)}</pre>"
    return found


def _drawn(cell: NotebookNode, writing: Writing, files: Mapping[str, Returned]) -> str:
    def picture(address: str) -> str | None:
        if embedded := _EMBEDDED.fullmatch(address):
            return _picture({embedded[1]: embedded[2]})
        if address.startswith("attachment:"):
            name, attached = address.removeprefix("attachment:"), cell.get("attachments", {})
            return _picture(attached.get(name) or attached.get(unquote(name), {}))
        beside = posixpath.join(posixpath.dirname(writing.file), unquote(address))
        file = files.get(posixpath.normpath(beside))
        mime = PICTURES.get(posixpath.splitext(beside)[1].lower())
        if not (file and file.path and mime):
            return None
        writing.pictures.add(file.name)
        return data_uri(mime, file.path.read_bytes())

    if cell.cell_type != "markdown":
        outputs = "".join(map(_saved_output, cell.get("outputs", ())))
        return f"<pre>{escape(cell.source)}</pre>{outputs}"
    with warnings.catch_warnings(action="ignore"):  # A formula that cannot be drawn shows as typed.
        html = MarkdownWithMath(renderer=_Inert(picture)).render(cell.source)
    return str(BeautifulSoup(html, "html.parser"))  # This closes any tag that was left open.


def _saved_output(output: NotebookNode) -> str:
    data = output.get("data", {})
    if address := _picture({mime: data[mime] for mime in data if mime != "image/svg+xml"}):
        return f'<img class="figure" alt="A figure that the student saved" src="{address}">'
    text = output.get("text") or data.get("text/plain", "")
    return f'<pre class="result">{escape(text[:_LONGEST_OUTPUT])}</pre>' if text else ""


def _picture(bundle: Mapping[str, str]) -> str | None:
    for mime in PICTURES.values():
        with suppress(KeyError, ValueError):
            return data_uri(mime, base64.b64decode(bundle[mime]))
    return None


class _Inert(HTMLRenderer):
    """Shows HTML as text, apart from pictures and a few tags without attributes."""

    def __init__(self, picture: Callable[[str], str | None]) -> None:
        super().__init__(escape=True)
        self._find = picture

    def inline_html(self, html: str) -> str:
        pieces = _ALLOWED_TAG.split(html)
        return "".join(self._tag(p) if k % 2 else escape(p) for k, p in enumerate(pieces))

    def block_html(self, html: str) -> str:
        return f"<p>{self.inline_html(html)}</p>"

    def _tag(self, tag: str) -> str:
        picture = BeautifulSoup(tag, "html.parser").img
        if picture is not None:
            return self.image(str(picture.get("alt", "")), str(picture.get("src", "")))
        return escape(tag) if tag.lower().startswith("<img") else tag

    def image(self, text: str, url: str, title: str | None = None) -> str:
        if address := self._find(url):
            return f'<img alt="{escape(text)}" src="{address}">'
        return f"<em>[The picture {escape(url[:200])} is not in what was returned.]</em>"

    def link(self, text: str, url: str, title: str | None = None) -> str:
        return text if text == escape(url) else f"{text} ({escape(url)})"

    def block_code(self, code: str, info: str | None = None) -> str:
        return f"<pre>{escape(code)}</pre>"

    def inline_math(self, body: str, inline: bool = True) -> str:
        if len(body) > _LONGEST_FORMULA:
            return f"<code>{escape(body)}</code>"
        return formula_to_html(body, inline=inline)

    def block_math(self, body: str) -> str:
        return self.inline_math(body, inline=False)

    def latex_environment(self, name: str, body: str, **_: Any) -> str:
        return self.block_math(rf"\begin{{{name}}}{body}\end{{{name}}}")
