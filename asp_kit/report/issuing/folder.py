"""The folder of issued reports: what lies where, and the masking key."""

import json
import os
import re
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from asp_kit.errors import InputError
from asp_kit.report.issuing.publishing import publish

ROLES = ("control", "treatment")
SESSIONS = ("closed", "open")


@dataclass(frozen=True)
class Folder:
    """`closed` and `open` hold the reports. When masked, `key` holds all that names the arms."""

    root: Path
    masked: bool

    def report(self, session: str, stage: int, suffix: str) -> Path:
        """A stage's ``closed`` or ``open`` report, as ``html`` or ``pdf``."""
        return self.root / session / f"stage-{stage}.{suffix}"

    def record(self, stage: int) -> Path:
        """A stage's numbers, which are never masked."""
        return self.report("key" if self.masked else "closed", stage, "json")

    def notebook(self, stage: int) -> Path:
        """A stage's executed notebook, whose parameters include the mapping."""
        return self.record(stage).with_suffix(".ipynb")

    def manifest(self, stage: int) -> Path:
        """The list of what has been issued for a stage. It changes when a file is added."""
        return self.root / "manifests" / f"manifest-{stage}.json"

    def name(self, path: Path) -> str:
        """A file's path within the folder."""
        return path.relative_to(self.root).as_posix()

    def reports(self, stage: int, *sessions: str) -> list[Path]:
        """The reports that a stage has now, in these sessions or by default in both."""
        paths = (self.report(s, stage, x) for s in sessions or SESSIONS for x in ("pdf", "html"))
        return [path for path in paths if path.is_file()]

    def files(self, stage: int) -> list[Path]:
        """The files that a stage has now, with its record and its manifest last."""
        kept = (self.notebook(stage), self.record(stage), self.manifest(stage))
        return [*self.reports(stage), *(path for path in kept if path.is_file())]

    @property
    def log(self) -> Path:
        """The plain account of what was issued."""
        return self.root / "log.txt"

    @property
    def index(self) -> Path:
        """The page that links the closed reports."""
        return self.root / "closed" / "index.html"

    @property
    def key(self) -> Path:
        """The file that says which arm is A."""
        return self.root / "key" / "key.json"

    def issued(self) -> list[int]:
        """The stages that have a manifest. One of an earlier release has only its other files."""
        names = (
            path.name
            for folder in ("manifests", "key", *SESSIONS)
            for path in (self.root / folder).glob("*-*.*")
        )
        numbers = {int(m[1]) for name in names if (m := re.fullmatch(r"\w+-(\d+)\.\w+", name))}
        return sorted(k for k in numbers if self.files(k))

    def check_writable(self) -> None:
        """Refuse a folder that cannot be written."""
        nearest = next(p for p in (self.root, *self.root.resolve().parents) if p.exists())
        if not nearest.is_dir() or not os.access(nearest, os.W_OK):
            raise InputError(f"{nearest} is not a folder that you can write to. Change --out.")

    def check(self) -> None:
        """Refuse a folder whose stages were masked otherwise."""
        had_reports = any((self.root / "closed").glob("stage-*"))
        index = self.index.read_bytes() if self.index.is_file() else b""
        was_masked = self.key.is_file() or b'<body class="closed masked">' in index
        if was_masked and not self.masked:
            raise InputError(
                f"{self.root} holds masked reports, and the plan does not mask. Set mask = true "
                "under [report], or write the unmasked reports to another folder with --out."
            )
        if self.masked and had_reports and not was_masked:
            raise InputError(
                f"{self.root} holds reports that name the arms, and the plan masks them. Write the "
                "masked reports to another folder with --out."
            )
        if was_masked and not self.key.is_file():
            raise InputError(
                f"{self.key} is missing. Put the key folder back, so that A and B keep their "
                "meaning, or start again in another folder with --out."
            )

    def mapping(self, labels: Sequence[str], *, one_sided: bool) -> dict[str, str]:
        """The key as kept, or a fresh random draw. `labels` are the control's and the treatment's.

        A one-sided boundary faces the treatment, so there A can only be the control.
        """
        if not self.key.is_file():
            a = 0 if one_sided else secrets.randbelow(2)
            return {"A": labels[a], "B": labels[1 - a], "arm_a": ROLES[a]}
        try:
            key = json.loads(self.key.read_bytes())
            swapped = key["B"] == labels[ROLES.index(key["arm_a"])]
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{self.key} is damaged. Restore it from a copy.") from None
        if swapped:
            raise InputError(
                f"{self.key} was drawn for a plan with the other arm as control, so A and B would "
                "change places. Restore the plan, or start again in another folder with --out."
            )
        return key

    def publish(self, files: Mapping[Path, bytes], superseded: list[Path]) -> Path | None:
        """Archive the `superseded` files, saying where, and put `files` in place."""
        return publish(self.root, files, superseded)
