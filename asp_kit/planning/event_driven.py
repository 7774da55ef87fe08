"""The usual design, for comparison: a log-rank test, held when enough events have happened."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import ceil
from typing import Any, Literal

import numpy as np
import pandas as pd

from asp_kit import sequential
from asp_kit.errors import InputError
from asp_kit.estimators import Analysis
from asp_kit.estimators.methods import METHODS
from asp_kit.estimators.sums import Array, time_grid
from asp_kit.options import (
    FRACTIONS,
    EstimandName,
    EventKind,
    FollowUpRule,
    SpendingFamily,
    TiesRule,
    VarianceName,
)
from asp_kit.planning.design_settings import read_design, refuses_unknown_settings, target_power
from asp_kit.planning.planned_trial import PlannedTrial
from asp_kit.planning.quadrature import enrolled_share, share_followed
from asp_kit.planning.scenario import Scenario
from asp_kit.planning.sizing import resized
from asp_kit.sentences import say
from asp_kit.sequential import Futility


@dataclass(frozen=True, repr=False, eq=False)
class EventDriven(PlannedTrial):
    """The events, patients, look times and boundaries of a log-rank design.

    Attributes:
        scenario: The scenario at its new size and with its longer follow-up, ready to simulate.
        hazard_ratio: The marginal hazard ratio, averaged on the log scale over the events expected.
        events: The events needed by the last look, unrounded.
        patients: The patients in both arms who are expected to give those events, unrounded.
        power: The power that was asked for.
        look_times: The calendar time at which each look's events are expected.
        boundaries: The critical values of Z at the planned looks.
        analysis: How the arms are compared, which is by the log-rank test.
        effect: The benefit of treatment that is designed for, on the scale of the log hazard ratio.
    """

    scenario: Scenario
    hazard_ratio: float
    events: float
    patients: float
    power: float
    look_times: Array
    boundaries: sequential.Boundaries
    analysis: Analysis = field(default_factory=lambda: Analysis(horizon=1.0, method="log-rank"))
    effect: float = 0.0

    @property
    def max_information(self) -> float:
        """About the log hazard ratio: the events times the product of the arms' shares."""
        return self.boundaries.max_information

    @property
    def design(self) -> dict[str, Any]:
        """The settings that it was sized with, as `event_driven_size` takes them."""
        return self._rule_settings | {"event_is": self.analysis.event_is}

    @property
    def aim(self) -> str:
        """What the trial has power for."""
        return say("aim_ratio", ratio=self.hazard_ratio)

    @property
    def table(self) -> pd.DataFrame:
        """One row per look."""
        table = self.boundaries.table
        table.insert(1, "events", self.events * self.boundaries.fraction)
        table.insert(2, "time", self.look_times)
        table.insert(3, "enrolled", self.n_total * enrolled_share(self.scenario, self.look_times))
        return table

    @property
    def summary(self) -> str:
        """The events and patients, with a caution unless the hazards are proportional."""
        text = say(
            "event_driven_size",
            events=ceil(self.events),
            power=self.power,
            ratio=self.hazard_ratio,
            patients=self.n_total,
            information=self.max_information,
        )
        if self.scenario.influence or np.isnan(self.scenario.model.log_hazard_ratio):
            text += f"\n{say('ratio_changes')}"
        return text


@refuses_unknown_settings
def event_driven_size(
    scenario: Scenario,
    *,
    power: float | None = None,
    fractions: Sequence[float] = FRACTIONS,
    alpha: float = 0.05,
    sides: int = 2,
    spending: SpendingFamily | Sequence[float] = "power",
    parameter: float | None = None,
    futility: Futility | SpendingFamily | Sequence[float] | None = None,
    method: Literal["log-rank"] = "log-rank",
    estimand: EstimandName = "survival",
    variance: VarianceName = "model",
    ties: TiesRule = "breslow",
    follow_up: FollowUpRule = "all",
    margin: float | None = None,
    event_is: EventKind = "bad",
    min_followed: int | None = None,
) -> EventDriven:
    """Find the events that an unadjusted log-rank test needs, and the patients who will give them.

    The events are Schoenfeld's, inflated for the looks. The trial lasts as long as the scenario's,
    and unless that has a `max_follow_up` everyone is followed until it ends. The options are those
    of `sample_size`, which explains them in full. Some are here only so that the `design` of a
    `SampleSize` can be passed whole.

    Args:
        scenario: The trial to size, with the effect to detect. Its own `n_per_arm` is ignored.
        power: The power wanted, by default that of the futility rule, or else 0.8.
        fractions: The share of the maximum information at each look, ending at 1.
        alpha: The type I error, in total over the sides.
        sides: The number of sides of the test, 1 or 2.
        spending: The family that spends alpha, or the cumulative alpha at each look.
        parameter: The spending family's parameter, by default the family's own.
        futility: A `Futility` rule or its `spending` alone, by default none.
        method: The test is always "log-rank". A method of `sample_size` is ignored with a warning.
        estimand: Only the default is accepted, because the test compares hazards.
        variance: The log-rank test has its own variance, so this does not change the size.
        ties: The log-rank test fits no Cox model, so this does not change the size.
        follow_up: Whether the test uses "all" follow-up, or only that up to the "horizon". In the
            second case only the events by the horizon count, so more patients are needed.
        margin: Only None or 0 is accepted, because the design tests for superiority.
        event_is: Whether the event is "bad", as death is, or "good", as recovery is.
        min_followed: The plan's least number followed in each arm. The default means 0 here, so
            that no look waits for the horizon.

    Returns:
        An `EventDriven` with the `events` and `patients` needed, the average `hazard_ratio`, the
        `look_times` and the `boundaries`.

    Raises:
        InputError: A setting is unknown or impossible, the scenario has a competing event, or its
            average hazard ratio gives the test no power.

    References:
        - Schoenfeld (1983). Sample-size formula for the proportional-hazards regression model.
          *Biometrics* 39, 499–503.
        - The manual gives the details in docs/methods.md, under "Sample size".

    Examples:
        With one look, Schoenfeld's formula gives 4 (1.960 + 0.842)² / log(2)² = 65.3 events.

        >>> round(event_driven_size(Scenario(hazard_ratio=0.5), fractions=[1]).events, 1)
        65.3
    """
    from scipy.optimize import brentq

    _check_method(method)
    # The settings are checked as those of a test at the horizon, which `SampleSize.design` holds.
    analysis, rule = read_design(scenario, locals() | {"method": Analysis.method})
    if analysis.margin or analysis.estimand != Analysis.estimand or scenario.competing:
        raise InputError(
            "The log-rank design compares hazards, with no margin, RMST or competing event. Use "
            "sample_size for those."
        )
    if follow_up == "horizon":
        scenario = replace(scenario, max_follow_up=scenario.horizon)
    elif scenario.max_follow_up is None:
        scenario = replace(scenario, max_follow_up=np.inf)
    edges = time_grid(
        0, min(scenario.follow_up_ends, scenario.duration), 100 if scenario.generator else 2000
    )
    survival = np.maximum(scenario.survival(edges), 1e-300)
    treated = scenario.allocation / (1 + scenario.allocation)
    dying = np.array([1 - treated, treated]) @ -np.diff(survival)

    def events_by(u: float) -> Array:
        return dying * share_followed(scenario, u, (edges[1:] + edges[:-1]) / 2)

    seen, hazard = events_by(scenario.duration), -np.diff(np.log(survival))
    both = (hazard > 0).all(axis=0)
    log_ratio = float(np.diff(np.log(hazard[:, both]), axis=0)[0] @ seen[both] / seen[both].sum())
    gain = analysis.log_hazard_ratio(log_ratio)
    if not abs(gain) > 1e-6 or (gain < 0 and rule.sides == 1):
        raise InputError(
            f"The average hazard ratio is {np.exp(log_ratio):.3g}, so no number of events gives "
            "the log-rank test power. Set hazard_ratio or difference to a benefit."
        )
    target = target_power(power, rule)
    information = (rule.drift(target) / gain) ** 2
    events = information / (treated * (1 - treated))
    times = [
        brentq(lambda u, share=share: events_by(u).sum() - share * seen.sum(), 0, scenario.duration)
        for share in rule.planned.fraction[:-1]
    ]
    return EventDriven(
        scenario=resized(scenario, max(ceil(events / seen.sum() * (1 - treated)), 2)),
        hazard_ratio=float(np.exp(log_ratio)),
        events=events,
        patients=float(events / seen.sum()),
        power=target,
        look_times=np.array([*times, scenario.duration]),
        boundaries=rule.scaled(information, gain),
        analysis=analysis.with_method("log-rank"),
        effect=gain,
    )


def _check_method(method: str) -> None:
    """A `SampleSize.design` names a method at the horizon, so such a one draws only a warning."""
    if method != "log-rank":
        why = f"event_driven_size is for the log-rank test, and not for method {method!r}."
        if method not in tuple(METHODS) or not METHODS[method].at_horizon:
            raise InputError(f"{why} Leave the method out.")
        warnings.warn(f"{why} The method was ignored; sample_size would use it.", stacklevel=4)
