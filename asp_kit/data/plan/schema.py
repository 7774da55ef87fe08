"""The monitoring plan: how a file becomes one, and which files it names."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from pydantic import PrivateAttr, ValidationError

from asp_kit.data.plan.consistency import doubts, inconsistencies
from asp_kit.data.plan.messages import explain_syntax, explain_values, undecided
from asp_kit.data.plan.tables import KEYS, Look, PlanTables
from asp_kit.data.text import decode, read_bytes, together
from asp_kit.errors import InputError
from asp_kit.notes import Note
from asp_kit.words import listing


class Plan(PlanTables):
    """Everything about a trial's monitoring. Make one with `load_plan` or `Plan.from_dict`.

    The attributes after `title` are the tables of the plan's TOML file, and hold their keys, as in
    `plan.design.alpha`. The manual lists the keys, with their defaults and meanings, in
    docs/plan.md. Those of `[safety]`, `[disposition]` and `[labels]` are in docs/safety.md.

    Attributes:
        title: The trial's name in reports.
        data: `[data]` names the patient file, and its columns of arms, entries and covariates.
        endpoints: Each `[[endpoints]]` gives a time to event, its horizon and its maximum
            information. The first is the primary one.
        analysis: `[analysis]` chooses the method and the other options of `compare`.
        design: `[design]` gives alpha and how it is spent, and holds any `[design.futility]`.
        looks: Each `[[looks]]` gives a meeting's cut-off or its planned fraction, in order.
        report: `[report]` gives the facts for the title page, and says what the reports show.
        labels: `[labels]` gives the words that the reports use for columns and their codes.
        safety: `[safety]` names the file of adverse events and its columns. It may be None.
        disposition: `[disposition]` names the columns that say when and why each patient left the
            trial. It may be None.
        files: Each `[files.NAME]` names a file for your own sections of the reports.
    """

    _path: Path | None = PrivateAttr(None)
    _folder: Path = PrivateAttr(Path())
    _notes: tuple[str, ...] = PrivateAttr(())

    @classmethod
    def from_dict(cls, mapping: Mapping[str, Any], folder: str | PathLike[str] = ".") -> Plan:
        """Check a plan given as nested dictionaries, whose file names are relative to `folder`.

        >>> plan = Plan.from_dict({
        ...     "data": {"arm": "arm", "control": "Placebo", "entry": "entry"},
        ...     "endpoints": [{"name": "Survival", "time": "time", "event": "event",
        ...                    "horizon": "1 year", "max_information": 400}],
        ...     "looks": [{"at": 500}, {"at": 900}]})
        >>> plan.design.alpha, plan.looks[0].at
        (0.05, 500.0)
        """
        return _checked(mapping, Path(folder), None)

    @property
    def path(self) -> Path | None:
        """The plan's file, or None if it was built in code."""
        return self._path

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader should know about the plan itself."""
        return (*self._notes, *doubts(self))

    def resolve(self, name: str) -> Path:
        """Return the path of a file that the plan names. Either kind of slash parts folders."""
        return self._folder / name.replace("\\", "/")

    def source(self, which: Literal["baseline", "safety"], look: Look | None = None) -> Path | None:
        """The baseline or the safety file that a look reads.

        That is the one it names; or else one of the usual name beside a snapshot that has a
        folder of its own; or else today's.
        """
        usual = self.data.baseline if which == "baseline" else self.safety and self.safety.file
        if not isinstance(usual, str):
            return None
        if look and getattr(look, which):
            return self.resolve(getattr(look, which))
        return self._in_transfer(usual, look)

    def own_file(self, name: str, look: Look | None = None) -> Path:
        """One of `[files]`: that beside the look's snapshot if there is one, or else today's."""
        return self._in_transfer(self.files[name].file, look)

    @property
    def template(self) -> Path | None:
        """The template folder that `[report]` names."""
        return self.resolve(self.report.template) if self.report.template else None

    def _in_transfer(self, usual: str, look: Look | None) -> Path:
        today = self.resolve(usual)
        if look and look.file and self.data.file:
            folder = self.resolve(look.file).parent
            if folder != self.resolve(self.data.file).parent and (folder / today.name).is_file():
                return folder / today.name
        return today


def load_plan(path: str | PathLike[str]) -> Plan:
    """Read and check a monitoring plan. The data files that it names are not read yet.

    Args:
        path: The plan's TOML file. The names of files inside it are relative to its folder.

    Returns:
        A `Plan`, which `monitor`, `forecast` and `safety` take.

    Raises:
        InputError: The file cannot be read, is an unfinished draft, or has faults. One error lists
            the faults together.

    References:
        - No statistical method is involved. The manual lists the plan's keys in docs/plan.md.

    Examples:
        >>> from asp_kit import example_plan
        >>> plan = load_plan(example_plan("udca"))
        >>> plan.data.covariates, plan.design.alpha, len(plan.looks)
        (('stage', 'bilirubin'), 0.05, 4)
    """
    path = Path(path)
    text, _ = decode(read_bytes(path), str(path), None, "Save the plan as UTF-8.")
    text = re.sub(r"\r\n?", "\n", text)
    try:
        mapping = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(explain_syntax(path, text, error)) from None
    return _checked(mapping, path.parent, path)


def _checked(mapping: Mapping[str, Any], folder: Path, path: Path | None) -> Plan:
    source = str(path or "The plan")
    keys = undecided(mapping)
    # Programs that finish a draft may not know of this mark, so the default stands in for it.
    method_open = "analysis.method" in keys
    if method_open:
        keys.remove("analysis.method")
        chosen = {key: value for key, value in mapping["analysis"].items() if key != "method"}
        mapping = {**mapping, "analysis": chosen}
    # Likewise, an endpoint whose alpha is left open has the design's, and a note says so.
    alphas_open = [key for key in keys if re.fullmatch(r"endpoints\[\d+\]\.alpha", key)]
    if alphas_open and len(alphas_open) == len(keys):
        keys = []
        endpoints = [
            {key: value for key, value in one.items() if not undecided({key: value})}
            for one in mapping["endpoints"]
        ]
        mapping = {**mapping, "endpoints": endpoints}
    if keys:
        also = " Choose analysis.method too." if method_open else ""
        raise InputError(
            f"{source} is a draft. Still to decide: {listing(keys, limit=30)}. "
            f"Replace each mark with a value; the comment above it says how.{also}"
        )
    try:
        plan = Plan.model_validate(mapping)
    except ValidationError as error:
        faults = explain_values(error, KEYS)
    else:
        faults = inconsistencies(plan)
    if faults:
        raise together([f"{source}: {fault}" for fault in faults])
    plan._path, plan._folder = path, folder.absolute()
    if method_open:
        text = 'analysis.method is still to decide, so the default, "adjusted", was used.'
        plan._notes = (Note(text, "method_undecided", "open"),)
    if alphas_open:
        text = f"Still to decide, so the design's whole alpha was used: {listing(alphas_open)}."
        plan._notes += (Note(text, "alpha_undecided", "open", keys=alphas_open),)
    return plan
