"""The page that links a folder's closed reports."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from asp_kit.data import Plan
from asp_kit.monitoring import records
from asp_kit.monitoring.harms.alert import DEATH, SERIOUS
from asp_kit.report import wording as w
from asp_kit.report.drawing import nodes
from asp_kit.report.drawing.blocks import template
from asp_kit.report.issuing.folder import Folder
from asp_kit.report.sections.cover import title_block
from asp_kit.sequential.rule import Untested

_OPPOSITE = {"efficacy": "harm", "harm": "efficacy"}


def index_page(
    plan: Plan,
    folder: Folder,
    new: Mapping[Path, bytes],
    arm_a: str | None,
    gone: Sequence[Path] = (),
    pages: Mapping[int, dict[str, Any]] | None = None,
) -> bytes:
    """List each issued stage as its record has it. `new` files are to come, and `gone` to go.

    The alerts are those of each stage's first page, in `pages`, since those are masked as it is.
    """
    rows: list[list[nodes.Node]] = []
    margins = {endpoint.name: endpoint.margin for endpoint in plan.endpoints}
    fresh = {k for k in range(1, len(plan.looks) + 1) if folder.record(k) in new}
    for stage in sorted(fresh.union(k for k in folder.issued() if folder.record(k).is_file())):
        record = records.read(folder.record(stage), new.get(folder.record(stage)))
        links = [
            [{"kind": "link", "href": path.name, "body": label}, " "]
            for suffix, label in (("html", f"Stage {stage}"), ("pdf", "(PDF)"))
            if (path := folder.report("closed", stage, suffix)) in new
            or (path.is_file() and path not in gone)
        ]
        alert = _alert((pages or {}).get(stage, {}), folder.masked)
        for k, (name, looks) in enumerate(record.items()):
            look = looks[-1]
            decision: str = look.decision
            if arm_a == "treatment":
                decision = _OPPOSITE.get(decision, decision)
            outcome = w.outcome(
                decision,
                folder.masked,
                all(note.code != Untested.SAFETY_MEETING.value for note in look.coded_notes),
                margins.get(name),
            )
            settled = ("efficacy", "harm", "not rejected")
            if stops := [s.stage for s in looks[:-1] if s.decision in settled]:
                outcome += f", after the formal result at stage {stops[0]}"
            at = w.unbroken(w.moment(_moment(look.at), plan.data.unit))
            link, at = ("", "") if k else (links or f"Stage {stage}", at)
            counts = [f"{look.enrolled:,}", f"{look.events:,}"]
            rows.append([link, name, outcome, "" if k else alert, at, *counts])
    head = ["Report", "Endpoint", "Boundary", "Harm alert", "Data cut-off", "Patients", "Events"]
    shown = [j for j in range(len(head)) if j != 1 or len({row[1] for row in rows}) > 1]
    cells = [[nodes.cell(row[j]) for j in shown] for row in [head, *rows]]
    body = nodes.table(cells[:1], cells[1:])
    body["align"][-4:-2] = ["left", "left"]
    cover = title_block(plan, 1, "closed")
    cover |= {
        "subtitle": "Closed reports to the data and safety monitoring board",
        "cut": "",
        "rows": [["Planned looks", str(len(plan.looks))], *cover["rows"][2:]],
    }
    return template("stages.html.j2").render(cover=cover, body=body).encode()


def _alert(page: dict[str, Any], masked: bool) -> nodes.Node:
    if "alerts" not in page:
        return w.DASH
    if not page["alerts"]:
        if "deaths" not in page["counts"]:
            return "None, but deaths were not counted"
        if page.get("deaths_in_doubt"):
            return "None, but some deaths were not counted"
        return "None, but see the cautions on the safety data" if page.get("doubts") else "None"
    names = {DEATH: "deaths", SERIOUS: "serious events"}
    outcomes = [
        names.get(one["kind"], one["name"])
        + (f" (worse with {'AB'[one['worse']]})" if masked else "")
        for one in page["alerts"]
    ]
    return {"kind": "strong", "tone": "harm", "body": f"▼ Possible harm: {w.listed(outcomes)}"}


def _moment(at: str) -> date | float:
    try:
        return float(at)
    except ValueError:
        return date.fromisoformat(at)
