"""The sponsor's synopsis, which is the same in both reports."""

from pathlib import Path

from asp_kit.data import Look, Plan
from asp_kit.data.text import decode, read_bytes
from asp_kit.report.drawing import nodes
from asp_kit.report.drawing.blocks import Block


def files(plan: Plan, look: Look) -> list[Path | None]:
    """Its file, if the plan names one."""
    return [plan.resolve(plan.report.synopsis)] if plan.report.synopsis else []


def synopsis_text(plan: Plan) -> str:
    """The Markdown of the plan's synopsis, if it has one."""
    if plan.report.synopsis is None:
        return ""
    path = plan.resolve(plan.report.synopsis)
    return decode(read_bytes(path), str(path), None, "Save the synopsis as UTF-8.")[0]


def synopsis(plan: Plan) -> Block | None:
    """The sponsor's words. Markdown gives them structure; tags and dollar signs stay as typed."""
    import mistune

    if not (text := synopsis_text(plan)):
        return None
    html = mistune.create_markdown(escape=True, plugins=["table", "strikethrough"])(text)
    body = nodes.from_html(str(html))
    for node in nodes.walk(body):
        if node.get("kind") == "heading":
            node["level"] = max(node["level"], 3)
    return Block(body)
