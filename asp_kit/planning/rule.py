"""The stopping rule of a planned trial, shared by simulation and sample size."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from asp_kit import sequential
from asp_kit.errors import InputError
from asp_kit.estimators import Analysis
from asp_kit.estimators.sums import Array

FRACTIONS = (0.5, 0.75, 1.0)
"""The paper's looks."""


def check_sides(analysis: Analysis, sides: int) -> None:
    """Refuse a margin in a two-sided design."""
    if analysis.margin and sides != 1:
        raise InputError("A margin needs a one-sided design. Set sides to 1, and alpha to 0.025.")


@dataclass(frozen=True, eq=False)
class Rule:
    """A design's settings, as `asp_kit.boundaries` takes them, with its planned fractions."""

    fractions: Array
    alpha: float
    sides: int
    spending: str | Sequence[float]
    parameter: float | None
    futility: sequential.Futility | None

    def drift(self, power: float) -> float:
        """The effect times the square root of the maximum information that gives this power."""
        settings = {name: getattr(self, name) for name in self.__dataclass_fields__}
        return float(np.sqrt(sequential.max_information(1.0, power=power, **settings)))

    @cached_property
    def design_drift(self) -> float | None:
        """The drift under which the futility boundary spends beta."""
        return self.drift(self.futility.power) if self.futility else None

    def boundaries(self, fractions: Array | None = None) -> sequential.Boundaries:
        """The boundaries at the planned information fractions, or at those observed."""
        return sequential.boundaries(
            self.fractions if fractions is None else fractions,
            max_information=1.0,
            alpha=self.alpha,
            sides=self.sides,
            spending=self.spending,
            parameter=self.parameter,
            futility=self.futility,
            effect=self.design_drift,
        )

    def scaled(self, information: float, effect: float) -> sequential.Boundaries:
        """The planned boundaries of a trial with this maximum information and design effect."""
        bounds = self.boundaries()
        return replace(
            bounds,
            information=bounds.information * information,
            max_information=information,
            effect=abs(effect) if self.futility else None,
        )
