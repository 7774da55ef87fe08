"""Stage records: the JSON that is issued with each report, and is never silently rewritten."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable
from dataclasses import replace
from math import inf, isclose
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from asp_kit import sentences
from asp_kit.data import Plan
from asp_kit.data.plan import Endpoint
from asp_kit.errors import InputError
from asp_kit.monitoring import old_records
from asp_kit.monitoring.efficacy import cautions
from asp_kit.monitoring.efficacy.explain import SPARSE_DATA, masked_sparse_data
from asp_kit.monitoring.harms.alert import HarmCheck
from asp_kit.monitoring.look_result import Stage
from asp_kit.monitoring.stages import COLUMNS, FORMAT, Monitoring
from asp_kit.notes import Audience, Note
from asp_kit.words import moment

CORRECTED = "rule_corrected"
"""The code of the note on a look that was issued under a rule since corrected."""


class _Code(BaseModel):
    code: str
    audience: Audience
    values: dict[str, Any]


class StageRecord(BaseModel):
    """One look at one endpoint, as it was issued."""

    model_config = ConfigDict(allow_inf_nan=False)

    stage: int
    at: str
    enrolled: int
    events: int
    control: float | None
    treatment: float | None
    estimate: float | None
    se: float | None
    z: float | None
    information: float | None
    fraction: float | None
    alpha_spent: float
    upper: float | None
    lower: float | None
    futility: float | None = None
    decision: Literal["continue", "efficacy", "harm", "futility", "not rejected", "not tested"]
    notes: tuple[str, ...]
    codes: tuple[_Code, ...] | None = None
    harm_checks: tuple[HarmCheck, ...] = ()
    sizes: tuple[int, int] | None = None

    @model_validator(mode="after")
    def _one_code_a_note(self) -> StageRecord:
        if self.codes is not None and len(self.codes) != len(self.notes):
            raise ValueError("there must be one code for each note")
        return self

    @property
    def coded_notes(self) -> tuple[Note, ...]:
        """The notes, in the words with which they were issued."""
        if self.codes is None:
            return tuple(map(old_records.coded, self.notes))
        pairs = zip(self.notes, self.codes, strict=True)
        return tuple(Note(text, one.code, one.audience, **one.values) for text, one in pairs)


class _EndpointRecord(BaseModel):
    name: str
    stages: list[StageRecord]


class _Record(BaseModel):
    format: Literal[1]
    endpoints: list[_EndpointRecord]


def to_json(result: Monitoring) -> str:
    """The record as strict JSON, in ASCII."""
    return json.dumps(result.to_dict(), indent=2, allow_nan=False) + "\n"


def recall(plan: Plan, endpoint: Endpoint, k: int, arm_a: str | None) -> Stage:
    """Look k (from 0) as its issued record has it, masked as `monitor` would mask it."""
    look = plan.looks[k]
    path = plan.resolve(str(look.record))
    stages = read(path).get(endpoint.name, [])
    if len(stages) <= k or stages[k].at != moment(look.cut_off):
        raise InputError(
            f"{path}: it holds no stage {k + 1} at {moment(look.cut_off)} for the endpoint "
            f"{endpoint.name!r}. Point that look's `record` at its own stage-{k + 1}.json."
        )
    notes = stages[k].coded_notes
    numbers = {key: getattr(stages[k], key) for key in COLUMNS}
    checks = tuple(c.swapped() if arm_a == "treatment" else c for c in stages[k].harm_checks)
    stage = replace(Stage(**numbers), at=look.cut_off, notes=notes, harm_checks=checks)
    if sizes := stages[k].sizes:
        stage = replace(stage, sizes=sizes[::-1] if arm_a == "treatment" else sizes)
    if not look.test and stage.estimate is not None:
        raise InputError(
            f"{path}: stage {k + 1} was issued with a result. Remove its test = false."
        )
    if stage.decision == "not tested":
        stage = replace(stage, reason=Note("Its issued record says so.", "from_record", "open"))
    elif None in (stage.estimate, stage.se, stage.z, stage.information):
        raise InputError(f"{path}: stage {k + 1} has a decision but no result. Restore the file.")
    doubts = [note for note in notes if note.code in cautions.CODES]
    sparse = [
        note if note.may_be_masked or arm_a is None else masked_sparse_data()
        for note in notes
        if note.code == SPARSE_DATA
    ]
    stage = replace(stage, warnings=(*doubts, *sparse))
    if arm_a is not None:  # The record's notes may name the arms.
        stage = replace(
            stage, notes=(Note("Taken from its issued record.", "from_record", "open"),)
        )
    if arm_a == "treatment" and stage.estimate is not None and stage.z is not None:
        opposite = {"efficacy": "harm", "harm": "efficacy"}.get(stage.decision, stage.decision)
        stage = replace(stage, control=stage.treatment, treatment=stage.control, decision=opposite)
        stage = replace(stage, estimate=-(stage.estimate or 0), z=-(stage.z or 0))
    return stage


def as_issued(plan: Plan, issued: Stage, today: Stage, corrected: bool) -> Stage:
    """A pinned look with the boundary that it was issued with, which must be today's too.

    The exception is a look whose rule has been `corrected` since. It stands, with a warning.
    """
    change = _first_change(issued, today)
    if change is None:
        return today
    if not corrected:
        raise InputError(
            f"{plan.path or 'The plan'}: look {issued.stage} is pinned to its record, but the "
            f"design now gives it another boundary ({change}). Restore the design, or remove "
            f"`record` and reissue the stage."
        )
    shown = {"crosses": today.decision in ("efficacy", "harm"), "bound": today.upper or inf}
    warning = sentences.note(
        CORRECTED, "masked", shown, upper=today.upper, alpha_spent=today.alpha_spent
    )
    kept = ("alpha_spent", "upper", "lower", "futility", "decision")
    today = replace(today, **{key: getattr(issued, key) for key in kept})
    return replace(today, warnings=(warning, *today.warnings))


def require_unchanged(
    result: Monitoring, issued: Iterable[Path], advice: Callable[[int], str] = lambda stage: ""
) -> None:
    """Refuse an unmasked result that contradicts an `issued` record, with a stage's `advice`."""
    today = {endpoint.name: endpoint.stages for endpoint in result.endpoints}
    snapshots = "`file` (the snapshot it used)"
    if result.plan.data.baseline:
        snapshots = "`file` and `baseline` (the snapshots of both files that it used)"
    for path in issued:
        record = read(path)
        if set(record) != set(today):
            raise InputError(
                f"{path} was issued for the endpoints {sorted(record)}, and the plan now has "
                f"{sorted(today)}. Pass --reissue to replace it, or choose another --out folder."
            )
        for name, stages in record.items():
            for old, new in zip(stages, today[name], strict=False):
                if change := _first_change(old, new):
                    raise InputError(
                        f"{path} has been issued, and today's data or plan would change stage "
                        f"{new.stage} of {name!r} ({change}). Pin look {new.stage} in the plan, "
                        f"with {snapshots} or with `record` (its stage-{new.stage}.json), or pass "
                        f"--reissue to replace what was issued.{advice(new.stage)}"
                    )


def _first_change(old: Stage | StageRecord, new: Stage) -> str | None:
    for key in COLUMNS:
        before, after = getattr(old, key), getattr(new, key)
        if key == "at":
            before, after = before if isinstance(before, str) else moment(before), moment(after)
        if isinstance(before, float) and isinstance(after, float):
            # Library versions differ in the last digits, and that is no change of result.
            if not isclose(before, after, rel_tol=1e-7, abs_tol=1e-10):
                return f"{key} from {before:.8g} to {after:.8g}"
        elif before != after:
            return f"{key} from {before} to {after}"
    return None


def read(path: Path, content: bytes | None = None) -> dict[str, list[StageRecord]]:
    """Each endpoint's stages, from the record at `path` or from the `content` that it will have."""
    try:
        content = path.read_bytes() if content is None else content
        record = _Record.model_validate_json(content.removeprefix(b"\xef\xbb\xbf"))
    except OSError as error:
        raise InputError(f"{path}: cannot read this stage record ({error.strerror}).") from None
    except ValidationError as error:
        fault = error.errors()[0]
        where = ".".join(map(str, fault["loc"])) or "the file"
        raise InputError(
            f"{path}: not a stage record of format {FORMAT} ({where}: {fault['msg']}). "
            f"Restore the file as it was issued."
        ) from None
    return {endpoint.name: endpoint.stages for endpoint in record.endpoints}
