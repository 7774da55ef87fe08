"""The tree that both templates draw, and how HTML becomes one.

A node is a string, a list of nodes, or a dict with a ``kind`` and usually a ``body``. Strings are
always text, never markup. So the HTML and the PDF say the same, and nothing that a notebook
shows can run a script or call on the network.
"""

import re
import warnings
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bs4 import PageElement, Tag

Node = Any

_KINDS = {
    **dict.fromkeys(("p", "div", "dt", "section", "summary", "figcaption"), "paragraph"),
    "dd": "quote",
    "blockquote": "quote",
    "b": "strong",
    "strong": "strong",
    "i": "em",
    "em": "em",
    "del": "del",
    "sub": "sub",
    "sup": "sup",
}
_NUMBER = re.compile(r"[-+−<>±]?\s?\.?\d|[–—]$|NaN$")


def cell(body: Node, colspan: int = 1, rowspan: int = 1) -> Node:
    """One cell of a table."""
    return {"body": body, "colspan": colspan, "rowspan": rowspan}


def table(
    head: list[list[Node]],
    rows: list[list[Node]],
    caption: Node = "",
    note: str = "",
    styles: Sequence[str] = (),
) -> Node:
    """A table from rows of cells. Each cell learns its column, and numbers align to the right."""
    width = max(_place(head), _place(rows))
    texts: list[list[str]] = [[] for _ in range(width)]
    for each in (each for row in rows for each in row):
        if text := plain(each).strip():
            texts[each["column"]].append(text)
    numeric = [2 * sum(bool(_NUMBER.match(t)) for t in column) > len(column) for column in texts]
    return {
        "kind": "table",
        "caption": caption,
        "note": note,
        "head": head,
        "rows": rows,
        "styles": list(styles) or [""] * len(rows),
        "align": ["right" if j and right else "left" for j, right in enumerate(numeric)],
    }


def _place(rows: list[list[Node]]) -> int:
    """Note each cell's column, allowing for spans, and return the number of columns."""
    taken: set[tuple[int, int]] = set()
    for i, row in enumerate(rows):
        j = 0
        for each in row:
            while (i, j) in taken:
                j += 1
            each["column"] = j
            each["rowspan"] = min(each["rowspan"], len(rows) - i)
            taken.update(
                (i + down, j + across)
                for down in range(each["rowspan"])
                for across in range(each["colspan"])
            )
    return max((j + 1 for _, j in taken), default=0)


def plain(node: Node) -> str:
    """A node's body as bare text."""
    if isinstance(node, dict):
        return plain(node.get("body", ""))
    return node if isinstance(node, str) else "".join(map(plain, node))


def walk(node: Node) -> Iterator[dict[str, Any]]:
    """Every dict in the tree, in reading order."""
    if isinstance(node, dict):
        yield node
        node = list(node.values())
    if isinstance(node, list):
        for child in node:
            if isinstance(child, dict | list):
                yield from walk(child)


def from_html(html: str) -> list[Node]:
    """Keep the text, structure, tables and embedded pictures of `html`, and nothing else."""
    from bs4 import BeautifulSoup

    return _children(BeautifulSoup(f"<div>{html}</div>", "html.parser"))


def _children(tag: "Tag") -> list[Node]:
    return [node for child in tag.children if (node := _convert(child))]


def _convert(tag: "PageElement") -> Node:
    from bs4 import NavigableString, Tag

    if not isinstance(tag, Tag):
        # Comments, scripts and style sheets are subclasses of NavigableString.
        return re.sub(r"[ \t\r\n]+", " ", str(tag)) if type(tag) is NavigableString else ""
    name = tag.name
    if name in _KINDS:
        return {"kind": _KINDS[name], "body": _children(tag)}
    if re.fullmatch("h[1-6]", name):
        return {"kind": "heading", "level": int(name[1]), "body": _children(tag)}
    if name in ("ul", "ol"):
        items = [_children(item) for item in tag.find_all("li", recursive=False)]
        start = int(first) if (first := str(tag.get("start"))).isdecimal() else 1
        return {"kind": "list", "ordered": name == "ol", "start": start, "body": items}
    if name in ("pre", "code"):
        return {"kind": name, "body": tag.get_text().rstrip("\n")}
    if name in ("br", "hr"):
        return {"kind": name}
    if name == "a" and re.match("https?://|mailto:", str(tag.get("href"))):
        return {"kind": "link", "href": tag["href"], "body": _children(tag)}
    if name == "table":
        return _table(tag)
    if name == "img":
        return _image(tag)
    if "equation" in tag.get_attribute_list("class"):
        return {"kind": "equation", "body": _children(tag)}
    return _children(tag)


def _table(tag: "Tag") -> Node:
    def span(each: "Tag", name: str) -> int:
        value = str(each.get(name))
        return max(int(value), 1) if value.isdecimal() else 1

    head: list[list[Node]] = []
    rows: list[list[Node]] = []
    for row in tag.find_all("tr"):
        if row.find_parent("table") is tag:
            cells = [
                cell(_children(each), span(each, "colspan"), span(each, "rowspan"))
                for each in row.find_all(["th", "td"], recursive=False)
            ]
            (head if row.parent and row.parent.name == "thead" else rows).append(cells)
    if not any(head + rows):
        return ""
    return table(head, rows, _children(tag.caption) if tag.caption else "")


def _image(tag: "Tag") -> Node:
    source, alt = str(tag.get("src")), str(tag.get("alt") or "")
    if not re.match(r"data:image/(png|jpeg|gif|svg\+xml);base64,", source):
        warnings.warn(
            f"The picture {source[:80]} is left out. Put a PNG, JPEG or SVG file in the "
            "notebook's folder, or attach it to the cell.",
            stacklevel=2,
        )
        return f"[{alt or 'picture'}]"
    size = re.fullmatch(r"height:([\d.]+)em;vertical-align:(-?[\d.]+)em", str(tag.get("style")))
    if size:
        height, drop = map(float, size.groups())
        return {"kind": "formula", "src": source, "alt": alt, "height": height, "drop": drop}
    return figure(source, alt=alt)


def figure(source: str, caption: str = "", note: str = "", alt: str = "") -> Node:
    """A picture whose `source` is a data address."""
    return {"kind": "figure", "src": source, "caption": caption, "note": note, "alt": alt}
