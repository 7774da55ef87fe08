"""The tables of a plan, and their keys."""

from __future__ import annotations

from datetime import date
from itertools import accumulate
from math import inf
from typing import Annotated, Literal, get_args

from pydantic import BaseModel, ConfigDict, Field

from asp_kit.data.limits import MAX_LOOKS
from asp_kit.data.plan import values as v
from asp_kit.data.text import fold, fold_name
from asp_kit.data.units import duration
from asp_kit.estimators.analysis import CHOICES, Analysis
from asp_kit.options import MissingRule


class _Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Data(_Table):
    """`[data]`: where the patients are and how to read them."""

    file: v.FileName | None = None
    id: v.Text | None = None
    arm: v.Text
    control: v.Label
    treatment: v.Label | None = None
    entry: v.Text | None = None
    site: v.Text | None = None
    death: v.Text | None = None
    covariates: v.Names = ()
    categorical: v.Names = ()
    strata: v.Names = ()
    unit: v.Unit = "days"
    through: v.Moment | None = None
    missing: Annotated[str, v.one_of(*get_args(MissingRule))] = "impute"
    where: dict[str, v.Labels] = {}
    baseline: v.FileName | None = None
    first_day: Annotated[v.Whole, Field(ge=0, le=1)] = 0
    date_format: v.DateFormat | None = None
    sheet: v.Label | None = None
    encoding: v.Encoding | None = None
    decimal: Literal[".", ","] | None = None
    missing_values: v.MissingValues = ()
    gather: bool = False
    ignore: v.Names = ()

    @property
    def adjusted_for(self) -> tuple[str, ...]:
        """The covariates, and then any strata that are not among them."""
        known = {fold_name(name) for name in self.covariates}
        return (*self.covariates, *(name for name in self.strata if fold_name(name) not in known))


class Endpoint(_Table):
    """`[[endpoints]]`: one time to event, and where it is compared."""

    name: v.Text
    time: v.Text | None = None
    end: v.End | None = None
    event_date: v.Names = ()
    event: v.Text | None = None
    event_values: v.Labels | None = None
    censored: v.Text | None = None
    where: dict[str, v.Labels] = {}
    horizon: v.Horizon
    max_information: v.Positive
    estimand: Annotated[str, v.one_of(*CHOICES["estimand"])] = "survival"
    alpha: v.Probability | None = None
    effect: v.Number | None = None
    margin: v.Positive | None = None
    event_is: Annotated[str, v.one_of(*CHOICES["event_is"])] = "bad"
    competing_values: v.Codes | None = None

    @property
    def distance(self) -> float | None:
        """How far the effect designed for lies from the null, which a margin moves below 0."""
        if not self.margin:
            return self.effect
        question = Analysis(horizon=inf, estimand=self.estimand, margin=self.margin)
        return question.from_null(self.effect or 0.0)


class AnalysisOptions(_Table):
    """`[analysis]`: the options of `compare`."""

    method: Annotated[str, v.one_of(*CHOICES["method"])] = "adjusted"
    variance: Annotated[str, v.one_of(*CHOICES["variance"])] = "model"
    ties: Annotated[str, v.one_of(*CHOICES["ties"])] = "breslow"
    follow_up: Annotated[str, v.one_of(*CHOICES["follow_up"])] = "all"


class FutilityOptions(_Table):
    """`[design.futility]`: a lower boundary that spends the type II error."""

    spending: v.Spending = "power"
    parameter: v.Number | None = None
    power: v.Probability = 0.8
    binding: bool = False
    looks: v.Stages | None = None


class Design(_Table):
    """`[design]`: the type I error and how it is spent."""

    alpha: v.Probability = 0.05
    sides: Annotated[v.Whole, Field(ge=1, le=2)] = 2
    spending: v.Spending = "power"
    parameter: v.Number | None = None
    min_at_risk: Annotated[v.Whole, Field(ge=0)] = 1
    min_followed: Annotated[v.Whole, Field(ge=0)] | None = None
    harm_alert: v.AlertLevels = 3.0
    futility: FutilityOptions | None = None
    allocation: v.Positive = 1.0
    other_arms: Annotated[v.Number, Field(ge=0)] | None = None


class Look(_Table):
    """`[[looks]]`: one meeting, at a date or at a number on the clock of `data.entry`.

    One that is planned by its `fraction` of the information has no `at` until the cut is made.
    """

    at: v.Moment | None = None
    fraction: Annotated[v.Positive, Field(le=1)] | None = None
    test: bool = True
    file: v.FileName | None = None
    through: v.Moment | None = None
    baseline: v.FileName | None = None
    safety: v.FileName | None = None
    record: v.FileName | None = None
    max_fraction: Annotated[v.Positive, Field(le=1)] | None = None

    @property
    def cut_off(self) -> date | float:
        """`at`, for a look that is known to have been held."""
        assert self.at is not None
        return self.at


class SafetyOptions(_Table):
    """`[safety]`: a file with one row an adverse event, and who counts as dosed."""

    file: v.FileName
    onset: v.Text
    term: v.Text
    system: v.Text | None = None
    verbatim: v.Text | None = None
    sequence: v.Text | None = None
    grade: v.Text | None = None
    outcome: v.Text | None = None
    action: v.Text | None = None
    end: v.Text | None = None
    where: dict[str, v.Labels] = {}
    population: dict[str, v.Labels] = {}
    first_dose: v.Text | None = None
    arm: v.Text | None = None
    serious: dict[str, v.Labels] = {}
    severe: dict[str, v.Labels] = {}
    related: dict[str, v.Labels] = {}
    fatal: dict[str, v.Labels] = {}


class Disposition(_Table):
    """`[disposition]`: when each patient left the trial, and why."""

    date: v.Text
    reason: v.Text
    completed: v.Codes = ()
    status: v.Text | None = None


class OwnFile(_Table):
    """`[files.NAME]`: a file of the user's own, with any number of rows for each `data.id`."""

    file: v.FileName
    date: v.Text | None = None
    open: bool = False


class Report(_Table):
    """`[report]`: title-page facts, the tables of conduct, and what the open report may show."""

    protocol: v.Text | None = None
    sponsor: v.Text | None = None
    prepared_by: v.Text | None = None
    notice: v.Text | None = None
    target_enrolment: Annotated[v.Whole, Field(gt=0)] | None = None
    accrual_end: v.Moment | None = None
    mask: bool = False
    open_events: bool = False
    open_safety: bool = False
    open_forecast: bool = False
    baseline: v.Names | None = None
    subgroups: v.Names = ()
    synopsis: v.FileName | None = None
    grace: v.Horizon | None = None
    notebook: v.FileName | None = None
    open_notebook: v.FileName | None = None
    template: v.FileName | None = None


class PlanTables(_Table):
    """All that a plan's file says. A `Plan` also knows where that file is."""

    title: v.Text = "Untitled trial"
    data: Data
    endpoints: Annotated[tuple[Endpoint, ...], Field(min_length=1)]
    analysis: AnalysisOptions = AnalysisOptions()
    design: Design = Design()
    looks: Annotated[tuple[Look, ...], Field(min_length=1, max_length=MAX_LOOKS)]
    report: Report = Report()
    labels: dict[str, v.Words] = {}
    safety: SafetyOptions | None = None
    disposition: Disposition | None = None
    files: dict[str, OwnFile] = {}

    @property
    def dated(self) -> bool | None:
        """Whether the trial's calendar runs on dates, and not on numbers; None if nothing says."""
        moments = [*(look.at for look in self.looks), self.data.through, self.report.accrual_end]
        return next((isinstance(at, date) for at in moments if at is not None), None)

    def each_look(self, spent: tuple[float, ...]) -> list[float]:
        """Cumulative errors with one for every look, from a list that may skip safety meetings."""
        if len(spent) == len(self.looks):
            return list(spent)
        tests = accumulate(look.test for look in self.looks)
        return [(0.0, *spent)[count] for count in tests]

    @property
    def death_endpoint(self) -> Endpoint | None:
        """The endpoint that `data.death` names, unless it names a column."""
        named = self.data.death and fold(self.data.death)
        return next((one for one in self.endpoints if fold(one.name) == named), None)

    def alert_level(self, k: int) -> float | None:
        """The Z at which look k, from 0, raises the harm alert; None if the plan has no alert."""
        levels = self.design.harm_alert
        return levels[k] if isinstance(levels, tuple) else levels or None

    def in_unit(self, length: float | str) -> float:
        """A length of time that the plan gives, such as a horizon, as a number in its unit."""
        return length if not isinstance(length, str) else duration(length, self.data.unit) or 0.0


_TABLES: dict[str, type[_Table]] = {
    "": PlanTables,
    "data": Data,
    "endpoints": Endpoint,
    "analysis": AnalysisOptions,
    "design": Design,
    "design.futility": FutilityOptions,
    "looks": Look,
    "report": Report,
    "safety": SafetyOptions,
    "disposition": Disposition,
    "files": OwnFile,
}
KEYS = {name: list(table.model_fields) for name, table in _TABLES.items()}
