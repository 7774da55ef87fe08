"""A stage's manifest: what was issued, from which inputs, and the numbers on its first page.

It lies apart from the open reports. Its numbers are masked if the report is.
"""

from __future__ import annotations

import hashlib
from datetime import date
from typing import Any, Literal

from pydantic import BaseModel, ValidationError

from asp_kit.data import Plan
from asp_kit.errors import InputError
from asp_kit.report.issuing.folder import Folder


class Manifest(BaseModel):
    """One issued stage, as it stands now.

    Attributes:
        version: Of the asp_kit that made the closed report; None if that kept no manifest.
        files: The SHA-256 of each issued file, by its path within the folder.
        inputs: The name and SHA-256 of each file read; `own_files`, of the user's notebooks and
            template files.
        snapshot: The same for this look's own `file`, `baseline` and `safety`, and the moment that
            they were current `through`.
        open_shows: The plan's switches that were on when the open report was made.
        open_as_kept: Whether that report was drawn from the notebook kept with the stage.
        page_one: The `counts` by arm, and each endpoint's `tests`.
    """

    format: Literal[1] = 1
    stage: int
    version: str | None = None
    files: dict[str, str] = {}
    inputs: list[tuple[str, str]] = []
    own_files: list[tuple[str, str]] = []
    snapshot: dict[str, tuple[str, str]] = {}
    through: float | date | None = None
    open_shows: list[str] = []
    open_as_kept: bool = False
    page_one: dict[str, Any] = {}

    @classmethod
    def read(cls, folder: Folder, stage: int) -> Manifest | None:
        """The stage's manifest, if it has one."""
        path = folder.manifest(stage)
        try:
            return cls.model_validate_json(path.read_bytes()) if path.is_file() else None
        except ValidationError:
            raise InputError(f"{path} is damaged. Restore it from a copy.") from None

    def to_bytes(self) -> bytes:
        """Its file."""
        return self.model_dump_json(indent=2).encode() + b"\n"

    def shows_too_much(self, plan: Plan) -> bool:
        """Whether the open report was made with a switch that the plan has since turned off."""
        return not all(getattr(plan.report, key, False) for key in self.open_shows)


def digest(content: bytes) -> str:
    """A file's SHA-256."""
    return hashlib.sha256(content).hexdigest()
