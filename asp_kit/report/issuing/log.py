"""The folder's log, which is for people to read. It names no arm and no result."""

from collections.abc import Mapping
from datetime import datetime
from pathlib import Path

from asp_kit.report.issuing.folder import Folder
from asp_kit.report.issuing.manifest import Manifest, digest
from asp_kit.report.issuing.publishing import next_archive
from asp_kit.version import __version__


def entry(
    what: str,
    run: Manifest,
    folder: Folder,
    sessions: list[str],
    wrote: Mapping[Path, bytes],
    archived: list[Path],
) -> str:
    """The lines for one thing done to one stage, for which the notebooks of `sessions` ran."""
    now = datetime.now().astimezone().isoformat(" ", "seconds")
    lines = [f"{now}  Stage {run.stage} {what}, by asp_kit {__version__}"]
    if sessions:
        lines += [_line("read", *file) for file in run.inputs]
        lines += [_line("used", *file) for file in run.own_files]
    if "open" in sessions:
        lines.append(f"  The open report shows: {', '.join(run.open_shows) or 'no outcomes'}")
    home = folder.name(next_archive(folder.root))
    lines += [f"  moved {folder.name(path)} to {home}" for path in archived]
    lines += [_line("wrote", folder.name(path), digest(wrote[path])) for path in sorted(wrote)]
    return "\n".join(lines) + "\n\n"


def _line(verb: str, name: str, sha256: str) -> str:
    return f"  {verb:5} {name}  SHA-256 {sha256}"
