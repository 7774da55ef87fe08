"""The stopping rule: when a look is tested, and against which boundary.

Design, simulation and monitoring all run this one rule.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from asp_kit.options import SpendingFamily
from asp_kit.sequential.design import Boundaries
from asp_kit.sequential.error_spending import boundaries, schedule, spending_fraction
from asp_kit.sequential.power import max_information
from asp_kit.sequential.recursion import Floats
from asp_kit.sequential.screening import SLACK, rough_bounds
from asp_kit.sequential.spending import Futility, as_futility

Flags = NDArray[np.bool_]
FLAGS = ("tested", "rejects", "futile", "final")
"""What `StoppingRule.decide` says of each look."""
_FEWEST_SCREENED = 8
"""For fewer trials than this, it is quicker to compute each one's own boundaries."""


class Untested(Enum):
    """Why a look was not tested. The values are the codes of the notes that say so."""

    SAFETY_MEETING = "safety_meeting"
    AFTER_FINAL = "after_final_look"
    NOT_ESTIMABLE = "not_estimable"
    TOO_FEW_PATIENTS = "too_few_patients"
    NO_NEW_INFORMATION = "no_new_information"


class Followed(Protocol):
    """The patients at a look, as far as the rule needs them. Each answer is (trials, 2)."""

    def at_risk(self, horizon: float) -> NDArray[Any]:
        """How many in each arm have been followed to the horizon without an event."""

    def followed(self, horizon: float) -> NDArray[Any]:
        """How many entered a horizon or more ago, and have a known outcome there."""

    def short(self, horizon: float) -> Flags:
        """Whether nobody in the arm has reached the horizon, though somebody still may."""


@dataclass(frozen=True, kw_only=True, eq=False)
class StoppingRule:
    """The settings of `boundaries`, and what a look needs if it is to be tested.

    Attributes:
        tests: For each planned look, False if it is a safety meeting.
        fractions: The planned shares of the maximum information, if a design has set them.
        min_at_risk: How many each arm needs at risk at the horizon, at an interim look.
        min_followed: How many each arm needs who entered a horizon or more ago, and whose outcome
            there is known. It takes the place of the default `min_at_risk`.
    """

    tests: tuple[bool, ...]
    alpha: float = 0.05
    sides: int = 2
    spending: SpendingFamily | Sequence[float] = "power"
    parameter: float | None = None
    futility: Futility | None = None
    max_information: float = 1.0
    effect: float | None = None
    max_fraction: Sequence[float | None] | None = None
    fractions: Floats | None = None
    min_at_risk: int = 1
    min_followed: int | None = None

    @classmethod
    def for_design(cls, fractions: Floats, **settings: Any) -> StoppingRule:
        """A rule whose information is counted in fractions, and whose effect is its drift."""
        settings["futility"] = as_futility(settings.get("futility"))
        rule = cls(tests=(True,) * len(fractions), fractions=fractions, **settings)
        return replace(rule, effect=rule.drift(rule.futility.power)) if rule.futility else rule

    def drift(self, power: float) -> float:
        """The effect times the square root of the maximum information that gives this power."""
        assert self.fractions is not None
        needed = max_information(1.0, power=power, fractions=self.fractions, **self._spending)
        return float(np.sqrt(needed))

    @cached_property
    def planned(self) -> Boundaries:
        """The boundaries at the planned fractions."""
        assert self.fractions is not None
        return self.boundaries(self.fractions * self.max_information)

    def scaled(self, information: float, effect: float) -> Boundaries:
        """The planned boundaries of a trial with this maximum information and design effect."""
        return replace(
            self.planned,
            information=self.planned.fraction * information,
            max_information=information,
            effect=abs(effect) if self.futility else None,
        )

    def too_few(self, k: int, patients: Followed, horizon: float) -> Flags:
        """(trials, 2): the arms for which look k, from 0, must wait. The last look never waits.

        With a `min_at_risk` of 1, an arm in which all have had the event holds nothing back.
        """
        if self.min_at_risk != 1:
            lacking = patients.at_risk(horizon) < self.min_at_risk
        else:
            lacking = patients.short(horizon) & (self.min_followed is None)
        if self.min_followed:
            lacking = lacking | (patients.followed(horizon) < self.min_followed)
        return lacking & (k < len(self.tests) - 1)

    def boundaries(self, information: Floats | Sequence[float | None]) -> Boundaries:
        """The boundaries of the first looks. One that has waited has NaN or None."""
        looks, whole = len(information), len(information) == len(self.tests)
        caps = self.max_fraction
        return boundaries(
            information,
            max_information=self.max_information,
            effect=self.effect,
            max_fraction=caps if whole or caps is None else caps[:looks],
            final=whole,
            **self._spending,
        )

    def why_untested(self, bounds: Boundaries, k: int, waits: bool) -> Untested | None:
        """Why look k of these boundaries was not tested, given whether `too_few` made it wait."""
        if not self.tests[k]:
            return Untested.SAFETY_MEETING
        if bounds.final_look is not None and k > bounds.final_look:
            return Untested.AFTER_FINAL
        if waits:
            return Untested.TOO_FEW_PATIENTS
        if np.isnan(bounds.information[k]):
            return Untested.NOT_ESTIMABLE
        return None if bounds.tested[k] else Untested.NO_NEW_INFORMATION

    @property
    def stops(self) -> tuple[str, ...]:
        """The decisions that settle the test. Futility does so only if it is binding."""
        settled = ("efficacy", "harm", "not rejected")
        return (*settled, "futility") if self.futility and self.futility.binding else settled

    def decide(self, z: Floats, information: Floats | None = None) -> Flags:
        """(`FLAGS`, trials, looks) of many whole trials, at their own `information` or as planned.

        Each look's flags are its own, whatever came before.
        """
        if information is None:
            return _flags(self.planned, z)
        flags = np.zeros((len(FLAGS), *z.shape), dtype=bool)
        clear = np.zeros(len(z), dtype=bool)
        t = spending_fraction(information / self.max_information, self.planned.max_fraction)
        schedules, which = np.unique(
            np.stack(schedule(information, t, final=True), axis=1), axis=0, return_inverse=True
        )
        for k, (tested, final) in enumerate(schedules):
            alike = which.ravel() == k
            if alike.sum() >= _FEWEST_SCREENED and tested.any():
                rough = rough_bounds(
                    self.planned, t[alike], information[alike], tested, int(final.argmax())
                )
                flags[:, alike], clear[alike] = self._screen(z[alike], tested, final, *rough)
        for trial in np.flatnonzero(~clear):
            flags[:, trial] = _flags(self.boundaries(information[trial]), z[trial])
        return flags

    def _screen(
        self, z: Floats, tested: Flags, final: Flags, upper: Floats, futility: Floats
    ) -> tuple[Flags, Flags]:
        """The flags by rough bounds, and the trials in which they are certain to be right."""
        flags = np.zeros((len(FLAGS), *z.shape), dtype=bool)
        size = np.abs(z[:, tested]) if self.sides == 2 else z[:, tested]
        flags[0], flags[3] = tested, final
        flags[1][:, tested], flags[2][:, tested] = size >= upper, size < futility
        apart = (np.abs(size - upper) > SLACK) & (np.abs(size - futility) > SLACK)
        return flags, np.asarray(apart.all(axis=1))

    @property
    def _spending(self) -> dict[str, Any]:
        names = ("alpha", "sides", "spending", "parameter", "futility")
        return {name: getattr(self, name) for name in names}


def _flags(bounds: Boundaries, z: Floats) -> Flags:
    flags = np.zeros((len(FLAGS), *z.shape), dtype=bool)
    flags[:3] = bounds.tested & np.isfinite(z), bounds.rejects(z), bounds.futile(z)
    flags[3] = np.arange(z.shape[-1]) == bounds.final_look
    return flags
