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
    """One look at one endpoint. A number that does not exist at this look is None.

    Attributes:
        stage: The number of the look, counted from 1.
        at: The cut-off, as a date or as a number on the trial's clock.
        enrolled: The number of patients in the analysis, in both arms.
        events: All events by the cut-off, whether before or after the horizon.
        control: The control arm's survival, RMST or share with the event.
        treatment: The treatment arm's value, likewise.
        estimate: The benefit of treatment, without any allowance for the repeated looks.
        se: The standard error of the estimate.
        z: The test statistic. A positive value favours treatment.
        information: One over the variance of the estimate.
        fraction: The information over the plan's `max_information`.
        alpha_spent: The cumulative alpha, over all sides.
        upper: The efficacy bound on Z.
        lower: The harm bound of a two-sided design, or the futility bound of a one-sided one.
        futility: The bound on Z, or on |Z| in a two-sided design, below which the look is futile.
        decision: One of "continue", "efficacy", "harm", "futility", "not rejected" and "not
            tested".
        final: Whether this is the final look, which spends all the alpha that is left.
        reason: Why the look was not tested.
        warnings: The cautions that belong on the first page of the report.
        notes: Everything to know about the look, including the reason and the warnings.
        comparison: The whole `Comparison`, with its coefficients and curves.
        cut: The patients. Like `analysis` and `reading`, it is None for a look taken from its
            record.
        analysis: The options with which the arms were compared.
        reading: The account of the files that were read.
        alerts: Possible harm at this look, on any outcome. They are the same for every endpoint.
        harm_checks: Each outcome that the alert looked at, whether or not it reached the level.
        sizes: The number of patients in each arm, control first, if the look has an estimate.
    """

    stage: int
    at: date | float
    enrolled: int
    events: int
    control: float | None = None
    treatment: float | None = None
    estimate: float | None = None
    se: float | None = None
    z: float | None = None
    information: float | None = None
    fraction: float | None = None
    alpha_spent: float = 0.0
    upper: float | None = None
    lower: float | None = None
    futility: float | None = None
    decision: str = "not tested"
    final: bool = False
    reason: Note | None = None
    warnings: tuple[Note, ...] = ()
    notes: tuple[Note, ...] = ()
    comparison: Comparison | None = field(default=None, repr=False)
    cut: Cut | None = field(default=None, repr=False)
    analysis: Analysis | None = field(default=None, repr=False)
    reading: Reading | None = field(default=None, repr=False)
    alerts: tuple[Note, ...] = ()
    harm_checks: tuple[HarmCheck, ...] = field(default=(), repr=False)
    sizes: tuple[int, int] | None = field(default=None, repr=False)


@dataclass(frozen=True)
class Outlook:
    """The chance of crossing the boundary on one side at a later look, under several effects.

    Attributes:
        trend: The conditional power if the true effect is the current estimate.
        design: The conditional power if the true effect is the design effect.
        null: The conditional power under the null hypothesis.
        predictive: The predictive power, from a flat prior.
        side: Whether the boundary is the "upper" or the "lower" one.
        effect: The design effect. In a masked result it is signed towards `side`.
        effect_implied: True if the plan gives no effect, so that `effect` is what its information
            detects with 80% power.
        information: The information assumed at the looks to come. It is NaN at a safety meeting.
        boundaries: Every look's boundaries, given that information.
    """

    trend: float
    design: float
    null: float
    predictive: float
    side: str
    effect: float
    effect_implied: bool
    information: tuple[float, ...]
    boundaries: sequential.Boundaries
