"""What an estimator returns for a batch of trials."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from asp_kit.estimators.cox import CoxFit
from asp_kit.estimators.sums import Array


class Problem(IntEnum):
    """Why a trial has no estimate."""

    NONE = 0
    EMPTY_ARM = 1
    SHORT_FOLLOW_UP = 2
    NO_EVENTS = 3
    TOO_FEW_EVENTS = 4
    NO_FIT = 5
    NO_VARIANCE = 6


@dataclass(frozen=True)
class Estimate:
    """The difference between arms in each trial. `Analysis` makes it treatment's benefit."""

    estimate: Array
    variance: Array
    arms: Array | None = None
    """(trials, 2): the value in the control and the treatment arm, if the method has one."""
    arm_variance: Array | None = None
    fit: CoxFit | None = None
    influence: Array | None = None
    """(trials, 2, slots): the derivative in each patient's case weight, if the variance used it."""
    events_and_terms: tuple[Array, Array] | None = None
    """The d and p of d/(d - p - 2), for an estimator that has that factor but no Cox model."""

    def reversed(self) -> "Estimate":
        """The same, as control minus treatment."""
        influence = None if self.influence is None else -self.influence
        return replace(self, estimate=-self.estimate, influence=influence)

    @property
    def z(self) -> Array:
        """The estimate over its standard error."""
        return self.estimate / np.sqrt(self.variance)
