"""An executed notebook as the document that the templates draw."""

import base64
import json
import re
import warnings
from dataclasses import dataclass
from io import BytesIO
from typing import Any

from nbconvert.filters import strip_ansi
from nbconvert.preprocessors import Preprocessor
from nbformat import NotebookNode

from asp_kit.jupyter.markup import data_uri, markdown_to_html
from asp_kit.report.drawing import nodes
from asp_kit.report.drawing.blocks import MIME

# What Python prints for the last line of a plotting cell, such as <Axes: > or Text(0, 0.5, "").
_ECHO = re.compile(r"[\[(]*<.*>[\])]*|Text\(.*\)", re.DOTALL)


@dataclass(frozen=True)
class Document:
    """A report's cover and its body, with the headings, tables and figures numbered."""

    cover: dict[str, Any]
    body: list[nodes.Node]

    @property
    def sections(self) -> list[nodes.Node]:
        """The headings that the table of contents lists."""
        return [n for n in nodes.walk(self.body) if n.get("kind") == "heading" and n["level"] == 2]

    @property
    def typst(self) -> str:
        """The cover and the body as one Typst string literal that holds JSON."""
        data = json.loads(json.dumps({"cover": self.cover, "body": self.body}))
        for node in nodes.walk(data):
            if "src" in node:
                node["svg"] = _as_svg(node.pop("src"))
        text = json.dumps(data, ensure_ascii=False)
        return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


class ReadReport(Preprocessor):
    """Gives a template ``resources.report``. The dsmb template's conf.json names this class."""

    def preprocess(self, nb: NotebookNode, resources: dict) -> tuple[NotebookNode, dict]:
        """Read the notebook's text and outputs, leaving its code behind."""
        about = resources.get("metadata", {})
        body = [shown_by(cell, about.get("path") or ".") for cell in nb.cells]
        covers = [node for node in nodes.walk(body) if node.get("kind") == "cover"]
        untitled = {"title": about.get("name", ""), "session": "", "rows": [], "notice": ""}
        cover = covers[0] if covers else resources.get("cover", untitled)
        _drop_bare_headings(body)
        _number(body)
        resources["report"] = Document({"subtitle": "", "banner": "", "cut": ""} | cover, body)
        return nb, resources


def shown_by(cell: NotebookNode, folder: str) -> nodes.Node:
    """What a cell puts into the report."""
    if "remove-cell" in cell.metadata.get("tags", ()):
        return []
    if cell.cell_type == "markdown":
        html = markdown_to_html(cell.source, folder=folder, attachments=cell.get("attachments"))
        return nodes.from_html(html)
    return [_output(output, folder) for output in cell.get("outputs", ())]


def _output(output: NotebookNode, folder: str) -> nodes.Node:
    if output.output_type == "error":
        said = {"kind": "pre", "body": strip_ansi(f"{output.ename}: {output.evalue}")}
        return {"kind": "callout", "tone": "warning", "title": "This report failed", "body": said}
    if output.output_type == "stream":
        if output.name == "stdout":
            return {"kind": "pre", "body": strip_ansi(output.text).rstrip()}
        warnings.warn(f"The notebook said: {output.text.strip()}", stacklevel=2)
        return []
    data = output.data
    if MIME in data:
        return data[MIME]["body"]
    if "image/svg+xml" in data:
        return nodes.figure(data_uri("image/svg+xml", data["image/svg+xml"].encode()))
    for mime in ("image/png", "image/jpeg"):
        if mime in data:
            return nodes.figure(data_uri(mime, base64.b64decode(data[mime])))
    if "text/html" in data:
        return nodes.from_html(data["text/html"])
    for mime in ("text/markdown", "text/latex"):
        if mime in data:
            return nodes.from_html(markdown_to_html(data[mime], folder=folder))
    text = data.get("text/plain", "")
    return [] if not text or _ECHO.fullmatch(text) else {"kind": "pre", "body": text}


def _drop_bare_headings(cells: list[nodes.Node]) -> None:
    """Remove a cell that is only a heading, if all that follows it has been omitted."""
    heading = None
    for k, cell in enumerate(cells):
        parts = [node for node in nodes.walk(cell) if node.get("kind") not in (None, "paragraph")]
        kinds = [part["kind"] for part in parts]
        if kinds == ["heading"] and nodes.plain(cell).strip() == nodes.plain(parts[0]).strip():
            heading = k
        elif kinds == ["omitted"] and heading is not None and _section_ends(cells[k + 1 :]):
            cells[heading], heading = [], None
        elif cell and kinds != ["omitted"]:
            heading = None


def _section_ends(cells: list[nodes.Node]) -> bool:
    shown = (n for n in nodes.walk(cells) if n.get("kind") not in (None, "omitted"))
    # Markdown wraps even a heading in a paragraph.
    following = (
        n for n in shown if not any(x.get("kind") == "heading" for x in nodes.walk(n.get("body")))
    )
    return next(following, {"kind": "heading"})["kind"] == "heading"


def _number(body: list[nodes.Node]) -> None:
    counts = {"heading": 0, "table": 0, "figure": 0}
    for node in nodes.walk(body):
        kind = node.get("kind")
        if kind == "heading":
            # The cover holds the only title, so # and ## both open a section.
            node["level"] = min(max(node["level"], 2), 4)
        if (kind == "heading" and node["level"] == 2) or node.get("caption"):
            counts[kind] += 1  # type: ignore[index]
            node["number"] = counts[kind]  # type: ignore[index]


def _as_svg(source: str) -> str:
    """Typst cannot decode a data address, but it draws an SVG that holds one."""
    header, _, encoded = source.partition(",")
    content = base64.b64decode(encoded)
    if "svg" in header:
        return content.decode("utf-8", errors="replace")
    from PIL import Image

    with Image.open(BytesIO(content)) as picture:
        width, height = picture.size
        points = 72 / max(picture.info.get("dpi", (96,))[0], 72)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" '
        f'width="{width * points}pt" height="{height * points}pt">'
        f'<image width="{width}" height="{height}" href="{data_uri(header[5:-7], content)}"/></svg>'
    )
