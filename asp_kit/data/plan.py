"""The monitoring plan: its tables and keys, and the checks between them."""

from __future__ import annotations

import math
import re
import tomllib
from collections.abc import Iterator, Mapping
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, PrivateAttr, ValidationError

from asp_kit.data import values as v
from asp_kit.data.limits import MAX_LOOKS
from asp_kit.data.plan_errors import explain_syntax, explain_values, undecided
from asp_kit.data.text import decode, fold, fold_name, listing, quote, read_bytes, together
from asp_kit.errors import InputError


class _Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Data(_Table):
    """`[data]`: where the patients are and how to read them."""

    file: v.FileName | None = None
    id: v.Text | None = None
    arm: v.Text
    control: v.Label
    treatment: v.Label | None = None
    entry: v.Text
    covariates: v.Names = ()
    categorical: v.Names = ()
    unit: v.Unit = "days"
    through: v.Moment | None = None
    missing: Annotated[str, v.one_of("impute", "drop", "error")] = "impute"
    where: dict[str, v.Labels] = {}
    baseline: v.FileName | None = None
    first_day: Annotated[v.Whole, Field(ge=0, le=1)] = 0
    date_format: v.DateFormat | None = None
    sheet: v.Label | None = None
    encoding: v.Encoding | None = None
    decimal: Literal[".", ","] | None = None


class Endpoint(_Table):
    """`[[endpoints]]`: one time to event, and where it is compared."""

    name: v.Text
    time: v.Text | None = None
    end: v.Text | None = None
    event: v.Text | None = None
    event_values: v.Labels | None = None
    censored: v.Text | None = None
    where: dict[str, v.Labels] = {}
    horizon: v.Horizon
    max_information: v.Positive
    estimand: Annotated[str, v.one_of("survival", "rmst")] = "survival"
    alpha: v.Probability | None = None
    effect: v.Positive | None = None


class Analysis(_Table):
    """`[analysis]`: the options of `compare`."""

    method: Annotated[str, v.one_of("adjusted", "kaplan-meier", "cox", "log-rank")] = "adjusted"
    variance: Annotated[str, v.one_of("model", "population", "corrected")] = "model"
    ties: Annotated[str, v.one_of("breslow", "efron")] = "breslow"
    follow_up: Annotated[str, v.one_of("all", "horizon")] = "all"


class Futility(_Table):
    """`[design.futility]`: a lower boundary that spends the type II error."""

    spending: Annotated[str, v.one_of(*v.FAMILIES)] = "power"
    parameter: v.Number | None = None
    power: v.Probability = 0.8
    binding: bool = False


class Design(_Table):
    """`[design]`: the type I error and how it is spent."""

    alpha: v.Probability = 0.05
    sides: Annotated[v.Whole, Field(ge=1, le=2)] = 2
    spending: v.Spending = "power"
    parameter: v.Number | None = None
    min_at_risk: Annotated[v.Whole, Field(ge=0)] = 1
    futility: Futility | None = None


class Look(_Table):
    """`[[looks]]`: one analysis, at a date or at a number on the clock of `data.entry`."""

    at: v.Moment
    file: v.FileName | None = None
    through: v.Moment | None = None
    record: v.FileName | None = None
    max_fraction: Annotated[v.Positive, Field(le=1)] | None = None


class Report(_Table):
    """`[report]`: title-page facts, masking, and what the open report may show."""

    protocol: v.Text | None = None
    sponsor: v.Text | None = None
    prepared_by: v.Text | None = None
    notice: v.Text | None = None
    target_enrolment: Annotated[v.Whole, Field(gt=0)] | None = None
    accrual_end: v.Moment | None = None
    mask: bool = False
    open_events: bool = False


class Plan(_Table):
    """The whole truth about a trial's monitoring. Make one with `load_plan` or `from_dict`."""

    title: v.Text = "Untitled trial"
    data: Data
    endpoints: Annotated[tuple[Endpoint, ...], Field(min_length=1)]
    analysis: Analysis = Analysis()
    design: Design = Design()
    looks: Annotated[tuple[Look, ...], Field(min_length=1, max_length=MAX_LOOKS)]
    report: Report = Report()

    _path: Path | None = PrivateAttr(None)
    _folder: Path = PrivateAttr(Path())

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

    def resolve(self, name: str) -> Path:
        """Return the path of a file that the plan names. Either kind of slash parts folders."""
        return self._folder / name.replace("\\", "/")


def load_plan(path: str | PathLike[str]) -> Plan:
    """Read and check a TOML plan. One `InputError` lists its faults."""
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
    if keys := undecided(mapping):
        raise InputError(
            f"{source} is a draft. Still to decide: {listing(keys, limit=30)}. "
            "Replace each mark with a value; the comment above it says how."
        )
    try:
        plan = Plan.model_validate(mapping)
    except ValidationError as error:
        faults = explain_values(error, _KEYS)
    else:
        faults = [
            *_data_faults(plan.data),
            *_endpoint_faults(plan),
            *_design_faults(plan),
            *_look_faults(plan),
        ]
    if faults:
        raise together([f"{source}: {fault}" for fault in faults])
    plan._path, plan._folder = path, folder.absolute()
    return plan


_TABLES: dict[str, type[_Table]] = {
    "": Plan,
    "data": Data,
    "endpoints": Endpoint,
    "analysis": Analysis,
    "design": Design,
    "design.futility": Futility,
    "looks": Look,
    "report": Report,
}
_KEYS = {name: list(table.model_fields) for name, table in _TABLES.items()}


def _data_faults(data: Data) -> Iterator[str]:
    if data.baseline and not data.id:
        yield "data.baseline is joined on data.id, which is not set. Name the patient id's column."
    covariates = {fold_name(name) for name in data.covariates}
    for name in data.categorical:
        if fold_name(name) not in covariates:
            yield f"data.categorical lists {quote(name)}. List it in data.covariates too."


def _endpoint_faults(plan: Plan) -> Iterator[str]:
    names = [fold(endpoint.name) for endpoint in plan.endpoints]
    for k, endpoint in enumerate(plan.endpoints, 1):
        key = f"endpoints[{k}]"
        if names[k - 1] in names[: k - 1]:
            yield f"{key}.name repeats {quote(endpoint.name)}. Give each endpoint its own name."
        if (endpoint.time is None) == (endpoint.end is None):
            yield f"{key} needs exactly one of time (a duration) and end (the last date)."
        if (endpoint.event is None) == (endpoint.censored is None):
            yield f"{key} needs exactly one of event (1 is an event) and censored (0 is an event)."
        elif endpoint.event_values and endpoint.censored:
            yield f"{key}.event_values goes with event. With censored, 0 is always the event."
        if endpoint.estimand == "rmst" and plan.analysis.method in ("cox", "log-rank"):
            yield (
                f'{key}.estimand is "rmst", which analysis.method "{plan.analysis.method}" does '
                'not estimate. Use "adjusted" or "kaplan-meier".'
            )
        if plan.design.futility and endpoint.effect is None:
            yield f"{key}.effect is missing. A futility boundary needs the effect designed for."
        if endpoint.effect and endpoint.effect >= 1 and _is_probability(plan, endpoint):
            yield (
                f"{key}.effect is a difference in survival, so it must be below 1, not "
                f"{endpoint.effect:g}. Write 12 percentage points as 0.12."
            )


def _is_probability(plan: Plan, endpoint: Endpoint) -> bool:
    return endpoint.estimand == "survival" and plan.analysis.method in ("adjusted", "kaplan-meier")


def _design_faults(plan: Plan) -> Iterator[str]:
    design = plan.design
    alphas = {
        "design.alpha" if one.alpha is None else f"endpoints[{k}].alpha": one.alpha or design.alpha
        for k, one in enumerate(plan.endpoints, 1)
    }
    for key, alpha in alphas.items():
        if alpha >= 0.5:
            yield f"{key} must be below 0.5, not {alpha:g}. Write 5% as 0.05."
        if design.futility and design.futility.power <= alpha:
            yield f"design.futility.power must exceed {key}. Write 80% as 0.8."
    if isinstance(design.spending, str):
        return
    listed, looks = len(design.spending), len(plan.looks)
    if design.parameter is not None:
        yield "design.parameter has no meaning when design.spending is a list. Remove it."
    if listed != looks:
        yield f"design.spending lists {listed} amounts. Give {looks}, one a look."
    if not math.isclose(design.spending[-1], design.alpha):
        yield (
            f"design.spending is cumulative, so it must end at design.alpha, {design.alpha:g}, "
            f"not at {design.spending[-1]:g}."
        )


def _look_faults(plan: Plan) -> Iterator[str]:
    moments = {"data.through": plan.data.through, "report.accrual_end": plan.report.accrual_end}
    for k, look in enumerate(plan.looks, 1):
        moments |= {f"looks[{k}].at": look.at, f"looks[{k}].through": look.through}
        if look.record and look.file:
            yield f"looks[{k}] is pinned by both file and record. Keep one."
    dated = isinstance(plan.looks[0].at, date)
    odd = [key for key, at in moments.items() if at is not None and isinstance(at, date) != dated]
    if odd:
        yield f"{listing(odd)} must be {'a date' if dated else 'a number'}, as looks[1].at is."
        return
    times: list[Any] = [look.at for look in plan.looks]
    for k in range(1, len(times)):
        if times[k] <= times[k - 1]:
            yield (
                f"looks[{k + 1}].at, {times[k]}, is not after looks[{k}].at, {times[k - 1]}. "
                "List the looks in order."
            )
