"""Find a table or a figure of the user's own that would take the arms into the open report."""

import base64
import re
from collections.abc import Iterator, Sequence
from html import unescape
from typing import Any

from asp_kit.report.drawing import nodes

FIGURE_WORDS = "application/vnd.asp-kit.words+json"


def record_figure_words() -> None:
    """Make this kernel send each figure's words with it, since a PNG has none that can be read."""
    from IPython import get_ipython

    def words(figure: Any) -> dict[str, Any]:
        from matplotlib.text import Text

        figure.draw_without_rendering()  # Only then do the ticks have their labels.
        return {FIGURE_WORDS: [text.get_text() for text in figure.findobj(Text)]}

    if (shell := get_ipython()) and shell.display_formatter:
        formatter = shell.display_formatter.mimebundle_formatter
        formatter.for_type_by_name("matplotlib.figure", "Figure", words)


def split_by_arm(
    cell: Any, shown: nodes.Node, ours: nodes.Node, column: str, labels: Sequence[str]
) -> bool:
    """Whether a notebook's `cell`, which is `shown` so, has a table or a figure by arm.

    What is in `ours` was made from the pooled data. A label as short as "1" or "A" is common, and
    counts only beside the other label and the name of the arm's `column`.
    """
    figures = (output.get("data", {}).get(FIGURE_WORDS, ()) for output in cell.get("outputs", ()))
    known = list(nodes.walk(ours))
    for node in nodes.walk(shown) if cell["cell_type"] == "code" else ():
        if node.get("kind") == "paragraph" and node not in known:
            text = nodes.plain(node).casefold()
            if re.search(r"\d", text) and all(len(x) > 2 and _has(x, text) for x in labels):
                return True  # It is a sentence of numbers by arm.
    for texts in (*figures, *_displays(shown, known)):
        pieces = [" ".join(text.split()).casefold() for text in texts]
        heads = [_heads(label, pieces) for label in labels]
        long = [len(label) > 2 and not label.replace(".", "").isdecimal() for label in labels]
        if any(found and is_long for found, is_long in zip(heads, long, strict=True)):
            return True
        if all(heads) and any(_has(column, piece) or _has("arm", piece) for piece in pieces):
            return True
        apart = [{p for p in pieces if _has(label, p)} for label in labels]
        if all(long) and all(apart) and apart[0] != apart[1]:
            return True
    return False


def _has(word: str, piece: str) -> bool:
    return bool(re.search(rf"(?<![^\W_]){re.escape(word.casefold())}(?![^\W_])", piece))


def _heads(label: str, pieces: list[str]) -> bool:
    """Whether a piece is the label, perhaps with a number of patients after it."""
    return any(re.fullmatch(rf"{re.escape(label.casefold())}( ?\(.*\))?", p) for p in pieces)


def _displays(shown: nodes.Node, ours: list[dict[str, Any]]) -> Iterator[list[str]]:
    """The pieces of text in each table, drawing and printed output."""
    for node in nodes.walk(shown):
        kind = node.get("kind")
        if kind == "table" and node not in ours:
            yield [nodes.plain(one) for row in node["head"] + node["rows"] for one in row]
        elif kind == "pre":
            yield re.split(r"\n|\s{2,}|[{}',:]", node["body"])
        elif kind == "figure" and "svg" in node["src"][:20] and node not in ours:
            svg = base64.b64decode(node["src"].partition(",")[2]).decode(errors="replace")
            found = re.findall(r"<!-- (.*?) -->|>([^<>]+)</(?:text|tspan)>", svg)
            yield [unescape(comment or text) for comment, text in found]
