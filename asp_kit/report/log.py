"""The folder's log: what was issued, when, and from which files. It names no arm and no result."""

import hashlib
import re
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path

from asp_kit.data import Plan
from asp_kit.report.folder import Folder
from asp_kit.report.making import Recipe
from asp_kit.report.publishing import next_archive
from asp_kit.version import __version__

SWITCHES = ("open_events", "open_safety", "open_forecast")
"""The plan's keys that let the open report show something of the outcomes."""
_SHOWS = "The open report shows:"


def inputs(plan: Plan, stage: int) -> list[Path]:
    """The files that a stage's reports read: its own look's, and those of the looks before."""
    paths = [plan.path, plan.resolve(plan.report.synopsis) if plan.report.synopsis else None]
    for look in plan.looks[:stage]:
        name = look.record or look.file or plan.data.file
        paths.append(plan.resolve(name) if name else None)
        paths += [] if look.record else [plan.source("baseline", look), plan.source("safety", look)]
    return [path for path in dict.fromkeys(paths) if path and path.is_file()]


def entry(
    what: str,
    stage: int,
    recipe: Recipe,
    folder: Folder,
    sessions: list[str],
    wrote: Mapping[Path, bytes],
    archived: list[Path],
) -> str:
    """The lines for one thing done to one stage, for which the notebooks of `sessions` ran."""
    plan, now = recipe.plan, datetime.now().astimezone().isoformat(" ", "seconds")
    lines = [f"{now}  {what}, by asp_kit {__version__}"]
    if sessions:
        lines += [_line("read", path.name, path.read_bytes()) for path in inputs(plan, stage)]
        lines += [_line("used", path.name, path.read_bytes()) for path in recipe.own_files]
    if "open" in sessions:
        shown = [key for key in SWITCHES if getattr(plan.report, key)]
        lines.append(f"  {_SHOWS} {', '.join(shown) or 'no outcomes'}")
    home = next_archive(folder.root).relative_to(folder.root).as_posix()
    lines += [f"  moved {path.relative_to(folder.root).as_posix()} to {home}" for path in archived]
    lines += [_line("wrote", p.relative_to(folder.root).as_posix(), c) for p, c in wrote.items()]
    return "\n".join(lines) + "\n\n"


def shows_too_much(plan: Plan, folder: Folder, stage: int) -> bool:
    """Whether a stage's open report shows outcomes that the plan no longer allows."""
    if not (reports := folder.reports(stage, "open")):
        return False
    if said := re.findall(f"{_SHOWS} (.*)", "".join(_entries(folder, stage))):
        return any(key in said[-1] and not getattr(plan.report, key) for key in SWITCHES)
    # Release 0.1 kept no log, and had only the one switch.
    return not plan.report.open_events and b"Events at any time" in reports[-1].read_bytes()


def open_is_as_kept(plan: Plan, folder: Folder, stage: int) -> bool:
    """Whether the open notebook kept with a stage is its latest, and shows no more than it may."""
    runs = [text for text in _entries(folder, stage) if _SHOWS in text or "moved open/" in text]
    if not runs or not re.search(r"wrote \S+\.ipynb", runs[-1]):
        return False
    shown = runs[-1].partition(_SHOWS)[2].partition("\n")[0]
    return all(getattr(plan.report, key) for key in SWITCHES if key in shown)


def used_own(folder: Folder, stage: int) -> bool:
    """Whether a stage was last made with a notebook or a template of the user's."""
    made = [text for text in _entries(folder, stage) if "\n  read " in text]
    return bool(made) and "\n  used " in made[-1]


def _entries(folder: Folder, stage: int) -> list[str]:
    log = folder.log.read_text(encoding="utf-8", errors="replace") if folder.log.is_file() else ""
    return [text + "\n" for text in log.split("\n\n") if f"  Stage {stage} " in text]


def _line(verb: str, name: str, content: bytes) -> str:
    return f"  {verb:5} {name}  SHA-256 {hashlib.sha256(content).hexdigest()}"
