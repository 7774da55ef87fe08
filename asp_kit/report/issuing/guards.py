"""Refuse a run that would change an issued stage unasked, and say how to go on."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from asp_kit.data import Plan
from asp_kit.errors import InputError
from asp_kit.monitoring import Monitoring, records
from asp_kit.report.issuing.folder import Folder
from asp_kit.report.issuing.manifest import Manifest, digest
from asp_kit.words import listing, toml


def require_records(folder: Folder, issued: Mapping[int, Manifest]) -> None:
    """Without its record, nothing would show that a stage's numbers had moved."""
    if lost := [str(folder.record(k)) for k in issued if not folder.record(k).is_file()]:
        raise InputError(
            f"These records of issued stages are missing: {listing(lost, limit=None)}. Restore "
            f"{'the whole key folder' if folder.masked else 'them'} from a copy. If there is none, "
            "pass --reissue to issue those stages again from today's data."
        )


def require_unchanged(
    result: Monitoring, folder: Folder, issued: Mapping[int, Manifest], every_stage: bool
) -> None:
    """Today's data must give each issued stage its result, and must reach `every_stage`."""

    def advice(stage: int) -> str:
        # A stage's record holds the looks before it too, and one of those may have no report.
        first = min(k for k in issued if k >= stage)
        return _lines_to_pin(result.plan, stage, folder, issued[first])

    records.require_unchanged(result, map(folder.record, issued), advice)
    if every_stage and (beyond := [k for k in issued if k > len(result.stages)]):
        k = len(result.stages) + 1
        raise InputError(
            f"Stage {beyond[-1]} has been issued in {folder.root}, but today's plan and data do "
            f"not reach look {k}. Check the looks, and `through` in [data]."
            + (advice(k) if k <= len(result.plan.looks) else "")
        )


def _lines_to_pin(plan: Plan, stage: int, folder: Folder, issued: Manifest) -> str:
    home = plan.resolve(".")
    record = f"record = {toml(_from(home, folder.record(issued.stage)))}"
    lines = [
        f"{key} = {toml(_kept_copy(home, name, sha256) or f'FOLDER/{name}')}"
        for key, (name, sha256) in issued.snapshot.items()
    ] or ['file = "FOLDER/FILE"']
    through = issued.through or plan.looks[stage - 1].at
    lines += [] if through is None else [f"through = {toml(through)}"]
    where = ", with the place where you keep them" if "FOLDER/" in "".join(lines) else ""
    return (
        f"\nTo pin it to the files that it used, add these lines to [[looks]] table "
        f"{stage}{where}:\n  " + "\n  ".join(lines) + f"\nOr else add:\n  {record}"
    )


def _kept_copy(home: Path, name: str, sha256: str) -> str | None:
    """A file of that name and content, in the plan's folder or one or two below it."""
    folders = (home, *home.glob("*/"), *home.glob("*/*/"))
    for path in (folder / name for folder in folders):
        if os.access(path, os.R_OK) and path.is_file() and digest(path.read_bytes()) == sha256:
            return _from(home, path)
    return None


def _from(home: Path, path: Path) -> str:
    path, home = path.resolve(), home.resolve()
    return (path.relative_to(home) if path.is_relative_to(home) else path).as_posix()


def page_changes(then: Mapping[str, Any], now: Mapping[str, Any]) -> list[str]:
    """How a first page would differ from the one issued, apart from its record's numbers."""
    counts = then.get("counts", {})
    changes = [
        f"{key.replace('_', ' ')} from {_pair(old)} to {_pair(now.get('counts', {}).get(key))}"
        for key, old in counts.items()
        if now and now["counts"].get(key) != old
    ]
    if then.get("alerts", now.get("alerts")) != now.get("alerts") and now:
        changes.append("the harm alert")
    return changes


def _pair(counts: list[int] | None) -> str:
    return " / ".join(map(str, counts)) if counts else "nothing"
