"""One endpoint at one look: what was found, and the outlook from there."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import date

from asp_kit import sequential
from asp_kit.data import Cut, Reading
from asp_kit.estimators import Analysis
from asp_kit.monitoring.efficacy.comparison import Comparison
from asp_kit.monitoring.harms.alert import HarmCheck
from asp_kit.notes import Note


@dataclass(frozen=True, eq=False)
class Stage:
    """One look at one endpoint. A number that does not exist at this look is None."""

    stage: int
    """Counted from 1."""
    at: date | float
    enrolled: int
    events: int
    """All events by the cut, whether before or after the horizon."""
    control: float | None = None
    treatment: float | None = None
    estimate: float | None = None
    se: float | None = None
    z: float | None = None
    information: float | None = None
    fraction: float | None = None
    alpha_spent: float = 0.0
    """Cumulative."""
    upper: float | None = None
    lower: float | None = None
    futility: float | None = None
    """The bound on Z, or on |Z| in a two-sided design, below which the look is futile."""
    decision: str = "not tested"
    final: bool = False
    reason: Note | None = None
    """Why the look was not tested."""
    warnings: tuple[Note, ...] = ()
    """What belongs on page one."""
    notes: tuple[Note, ...] = ()
    """Everything to know about the look: the reason, the warnings and the rest."""
    comparison: Comparison | None = field(default=None, repr=False)
    cut: Cut | None = field(default=None, repr=False)
    """The patients. Like `analysis` and `reading`, None for a look taken from its record."""
    analysis: Analysis | None = field(default=None, repr=False)
    reading: Reading | None = field(default=None, repr=False)
    alerts: tuple[Note, ...] = ()
    """Possible harm at this look, on any outcome. They are the same for every endpoint."""
    harm_checks: tuple[HarmCheck, ...] = field(default=(), repr=False)
    """Each outcome that the alert looked at, whether or not it reached the level."""
    sizes: tuple[int, int] | None = field(default=None, repr=False)
    """The patients in each arm, if the look has an estimate."""


@dataclass(frozen=True)
class Outlook:
    """The chance of crossing the boundary on `side` at a later look, under several effects."""

    trend: float
    design: float
    null: float
    predictive: float
    side: str
    effect: float
    """The design effect, signed towards `side`."""
    effect_implied: bool
    """True if the plan gives none, and `effect` is what its information detects with 80% power."""
    information: tuple[float, ...]
    """The information assumed at the looks to come; NaN at a safety meeting."""
    boundaries: sequential.Boundaries
    """Every look's boundaries, given that information."""
