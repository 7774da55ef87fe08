"""What a report notebook shows. Each block displays as HTML in Jupyter and as JSON to templates."""

import io
import warnings
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from jinja2 import Environment, FileSystemLoader, Template

from asp_kit.jupyter.markup import data_uri
from asp_kit.report.drawing import nodes
from asp_kit.resources import TEMPLATES

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas

MIME = "application/vnd.asp-kit.report+json"


class Block:
    """A piece of a report. Text given to a block is shown as typed, never read as markup.

    Page one also carries its `numbers` as plain data, which the stage's manifest keeps.
    """

    def __init__(self, node: nodes.Node, numbers: dict[str, Any] | None = None) -> None:
        self.node, self._numbers = node, numbers

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        html = template("preview.html.j2").render(node=self.node)
        kept = {} if self._numbers is None else {"numbers": self._numbers}
        return {"text/html": html, MIME: {"body": self.node} | kept}

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of a report>"


class Paragraph(Block):
    """A paragraph of text, which may be built from the data."""

    def __init__(self, text: str) -> None:
        super().__init__({"kind": "paragraph", "body": str(text)})


class Table(Block):
    """A numbered table with a caption and a footnote.

    The index is shown unless it only counts the rows. Floats get four significant figures; turn
    them into text first to round them otherwise. `styles` marks each row as ``"group"``,
    ``"indent"``, ``"current"`` or ``""``.
    """

    def __init__(
        self, frame: pd.DataFrame, caption: str = "", note: str = "", *, styles: Sequence[str] = ()
    ) -> None:
        frame = pd.DataFrame(frame)
        if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
            names = [name or "" for name in frame.index.names]
            frame = frame.rename_axis(names).reset_index(names=names, allow_duplicates=True)
        head = [nodes.cell(_text(name)) for name in frame.columns]
        rows = [[nodes.cell(_text(x)) for x in row] for row in frame.itertuples(index=False)]
        super().__init__(nodes.table([head], rows, caption, note, styles))


class Figure(Block):
    """A numbered matplotlib figure with a caption and a footnote."""

    def __init__(self, figure: "Canvas | Axes", caption: str = "", note: str = "") -> None:
        from matplotlib import rc_context

        canvas: Any = figure.figure or figure
        svg = io.BytesIO()
        # Text stays text, so that the file is small and a reader can search it.
        settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "asp-kit"}
        with rc_context(settings), warnings.catch_warnings():
            # The browser and Typst draw the text, and the PDF exporter checks it.
            warnings.filterwarnings("ignore", "Glyph .* missing from")
            canvas.savefig(svg, format="svg", dpi=200, metadata={"Date": None, "Creator": None})
        if canvas.canvas.manager:  # Or else Jupyter would show it a second time.
            import matplotlib.pyplot as plt

            plt.close(canvas)
        source = data_uri("image/svg+xml", svg.getvalue())
        super().__init__(nodes.figure(source, caption, note, alt=caption))


def group(*blocks: Block | None) -> Block:
    """Several blocks as one, leaving out any that are None."""
    return Block([block.node for block in blocks if block is not None])


def some(*blocks: Block | None) -> Block | None:
    """Several blocks as one; None if there are none."""
    return group(*blocks) if any(blocks) else None


def section(title: str, *blocks: Block | None) -> Block:
    """A numbered section that enters the contents, or nothing if it has no blocks."""
    if not any(blocks):
        return group()
    return group(Block({"kind": "heading", "level": 2, "body": title}), *blocks)


def sentences(*parts: nodes.Node) -> Block:
    """A paragraph of those sentences that are not empty."""
    spaced = [piece for part in parts if part for piece in (" ", part)]
    return Block({"kind": "paragraph", "body": spaced[1:]})


def strong(text: str) -> nodes.Node:
    """Text that stands out among `sentences`."""
    return {"kind": "strong", "body": text}


def heading(text: str) -> Block:
    """A heading within a section."""
    return Block({"kind": "heading", "level": 3, "body": text})


def bullets(items: Iterable[str]) -> Block:
    """A list."""
    return Block({"kind": "list", "ordered": False, "body": list(items)})


def callout(tone: str, title: str, *body: Block | None) -> Block:
    """A box that stands out. The tone is ``plain``, ``warning``, or the boundary crossed.

    That is ``efficacy``, ``harm`` or ``futility``, or just ``crossed`` if the arms are masked.
    """
    return Block({"kind": "callout", "tone": tone, "title": title, "body": group(*body).node})


def facts(rows: Mapping[str, object]) -> Block:
    """Labelled facts, leaving out those that are None."""
    shown = [[label, str(value)] for label, value in rows.items() if value is not None]
    return Block({"kind": "facts", "rows": shown})


def omitted() -> Block:
    """A section that this report leaves out, with the heading that its notebook gives it."""
    return Block({"kind": "omitted"})


def contents() -> Block:
    """The end of the first page, and the table of contents."""
    return Block({"kind": "contents"})


@cache
def template(name: str) -> Template:
    """One of the dsmb template's files, for use outside nbconvert."""
    return Environment(loader=FileSystemLoader(TEMPLATES / "dsmb")).get_template(name)


def _text(value: Any) -> str:
    if isinstance(value, tuple):
        return " ".join(map(_text, value)).strip()
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return "–"
    if isinstance(value, pd.Timestamp) and value == value.normalize():
        return value.date().isoformat()
    if isinstance(value, float | np.floating):
        return f"{value:,.0f}" if abs(float(value)) >= 1000 else f"{value:.4g}"
    return str(value)
