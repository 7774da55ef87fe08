"""The patients of a batch of trials, as the estimators take them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from asp_kit.estimators.risk_sets import RiskSets
from asp_kit.estimators.sums import Array
from asp_kit.options import ROUNDING


@dataclass(frozen=True)
class Patients:
    """A batch of trials as seen at one cut. Arrays are (trials, patients) unless stated."""

    arm: Array
    """(patients,): True for treatment, the same in every trial."""
    time: Array
    event: Array
    enrolled: Array
    z: Array
    """(trials, covariates, patients)."""
    competing: Array | None = None
    """Whose follow-up ended in an event that competes with `event`."""
    stratum: Array | None = None
    """(patients,): the randomisation stratum, by number, the same in every trial."""
    strata_terms: int = 0
    """How many of the covariates only mark those strata."""
    since_entry: Array | None = None
    """The most follow-up that each patient could have had by the cut; None without a calendar."""

    @cached_property
    def by_arm(self) -> RiskSets:
        """Risk sets within each arm, control first."""
        return RiskSets.sort(self._arms, self.time, self.event, self.enrolled, self.z)

    @cached_property
    def of_any_event(self) -> RiskSets:
        """Risk sets within each arm, in which an event that competes is an event too."""
        return self.with_events(self.any_event).by_arm

    @cached_property
    def pooled(self) -> RiskSets:
        """Risk sets across both arms within each stratum, with the arm as the first covariate."""
        arm = np.broadcast_to(self.arm, self.time.shape)[:, None]
        stratum = np.zeros(len(self.arm)) if self.stratum is None else self.stratum
        z = np.concatenate([arm, self.z], axis=1)
        return RiskSets.sort(
            np.unique(stratum)[:, None] == stratum, self.time, self.event, self.enrolled, z
        )

    @property
    def any_event(self) -> Array:
        """Who has had the event, or one that competes with it."""
        return self.event if self.competing is None else self.event | self.competing

    def with_events(self, event: Array) -> Patients:
        """The same patients, with other events."""
        return replace(self, event=event, competing=None)

    @cached_property
    def sizes(self) -> Array:
        """(trials, 2): how many each arm has enrolled."""
        return self.count(self.enrolled)

    def count(self, which: Array) -> Array:
        """(trials, 2): how many of each arm's enrolled patients `which` marks."""
        return (which & self._enrolled_by_arm).sum(axis=-1).T

    def any(self, which: Array) -> Array:
        """(trials, 2): whether `which` marks any of each arm's enrolled patients."""
        return np.transpose((which & self._enrolled_by_arm).any(axis=-1))

    def at_risk(self, horizon: float) -> Array:
        """(trials, 2): how many in each arm have been followed to the horizon without an event."""
        return self.count(self.time >= horizon)

    def followed(self, horizon: float) -> Array:
        """(trials, 2): how many entered a horizon or more ago, and have a known outcome there."""
        known = self.any_event | (self.time >= horizon)
        if self.since_entry is None:
            return self.count(known)
        return self.count(known & (self.since_entry >= horizon * (1 - ROUNDING)))

    def short(self, horizon: float) -> Array:
        """(trials, 2): arms with nobody followed to the horizon, unless all had the event."""
        if horizon not in self._short:  # The stopping rule and every method ask this.
            self._short[horizon] = ~self.any(self.time >= horizon) & self.any(~self.any_event)
        return self._short[horizon]

    @cached_property
    def _short(self) -> dict[float, Array]:
        return {}

    @property
    def _arms(self) -> Array:
        return np.array([~self.arm, self.arm])

    @cached_property
    def _enrolled_by_arm(self) -> Array:
        return self.enrolled & self._arms[:, None]
