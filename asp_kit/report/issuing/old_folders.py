"""Work out the manifest of a stage that a release before 0.3 issued, from its log and its pages.

These are the words that those releases wrote. They stay as they are when today's are reworded.
"""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from asp_kit.report.drawing import nodes
from asp_kit.report.issuing.folder import Folder
from asp_kit.report.issuing.manifest import Manifest, digest

_SHOWS = "The open report shows:"
_ROWS = {
    "Patients enrolled": "enrolled",
    "Primary events by ": "events_by_horizon",
    "Still followed, short of ": "still_followed",
    "Deaths": "fatal",  # It counted only the fatal adverse events.
    "Patients with a serious event": "serious",
}
_SIGNS = {
    "open_events": b"Events at any time",
    "open_safety": b"Overview of adverse events",
    "open_forecast": b"information so far and to come",
}
"""For each switch, the words that only it put into an open report."""


def manifest_of(folder: Folder, stage: int) -> Manifest:
    """As much of the manifest as the stage's files tell."""
    log = folder.log.read_text(encoding="utf-8", errors="replace") if folder.log.is_file() else ""
    entries = [text + "\n" for text in log.split("\n\n") if f"  Stage {stage} " in text]
    made = next((text for text in reversed(entries) if "\n  read " in text), "")
    opened = next(
        (text for text in reversed(entries) if _SHOWS in text or "moved open/" in text), ""
    )
    if said := re.findall(f"{_SHOWS} (.*)", "".join(entries)):
        shows = [key for key in _SIGNS if key in said[-1]]
    else:
        pages = b"".join(path.read_bytes() for path in folder.reports(stage, "open"))
        shows = [key for key, sign in _SIGNS.items() if sign in pages]
    return Manifest(
        stage=stage,
        files={folder.name(path): digest(path.read_bytes()) for path in folder.files(stage)},
        inputs=re.findall(r"  read  (.+)  SHA-256 (\w+)", made),
        own_files=re.findall(r"  used  (.+)  SHA-256 (\w+)", made),
        open_shows=shows,
        page_one=_page_one(folder, stage),
        open_as_kept=bool(re.search(r"wrote \S+\.ipynb", opened)),
    )


def _page_one(folder: Folder, stage: int) -> dict[str, Any]:
    """The counts in the table "At the cut-off", from the notebook or else from the page."""
    found = [folder.notebook(stage), folder.report("closed", stage, "html")]
    for path in filter(Path.is_file, found):
        text = path.read_text(encoding="utf-8", errors="replace")
        with suppress(ValueError):
            tree = json.loads(text) if path.suffix == ".ipynb" else nodes.from_html(text)
            for table in (node for node in nodes.walk(tree) if node.get("kind") == "table"):
                rows = [
                    [nodes.plain(cell).strip() for cell in row]
                    for row in table["head"] + table["rows"]
                ]
                if rows and rows[0][0] == "At the cut-off":
                    counts = {
                        key: [int(cell.split()[0].replace(",", "")) for cell in cells]
                        for label, *cells in rows[1:]
                        for opening, key in _ROWS.items()
                        if label.startswith(opening)
                    }
                    return {"counts": counts, "earlier_release": True}
    return {}
