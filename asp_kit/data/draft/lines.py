"""The lines of a drafted plan, with a tally of what was guessed and what is left to decide."""

import os
import textwrap
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from asp_kit.data.plan.messages import UNDECIDED
from asp_kit.words import toml


@dataclass
class Lines:
    """TOML in the making."""

    lines: list[str] = field(default_factory=list)
    guesses: list[str] = field(default_factory=list)
    undecided: list[str] = field(default_factory=list)

    def comment(self, text: str) -> None:
        """Write a comment, wrapped."""
        self.lines += [f"# {line}" for line in textwrap.wrap(text, 96, break_on_hyphens=False)]

    def heading(self, heading: str) -> None:
        """Start a table."""
        self.lines += ["", heading]

    def key(self, key: str, value: Any, comment: str = "", guessed: bool = True) -> None:
        """Write a key under its comment. A value of None is left for the statistician."""
        self.comment(comment)
        self.lines.append(f"{key} = {toml(UNDECIDED if value is None else value)}")
        if value is None:
            self.undecided.append(key)
        elif guessed:
            self.guesses.append(self.lines[-1])


def relative(path: Path, folder: Path) -> str:
    """A file's name as a plan in `folder` gives it."""
    target = path.parent.resolve() / path.name
    with suppress(ValueError):  # Windows has no relative path between two drives.
        target = Path(os.path.relpath(target, folder.resolve()))
    return target.as_posix()
