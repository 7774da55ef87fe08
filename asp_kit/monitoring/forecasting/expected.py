"""The information to expect at any calendar time u, from a pooled model.

With a share pi of the patients treated, and Breslow jumps h up to the horizon,

    I(u) = pi (1 - pi) / sum over s of c(s)^2 h(s) / R0(s; u).

c(s) is how fast the estimate falls with a jump at s. R0(s; u) is the risk-set sum expected at
follow-up s by u: those seen at risk there, those still followed times their chance of getting
there, and those yet to enter. A test of hazards has pi (1 - pi) times the events.
"""

from __future__ import annotations

import numpy as np

from asp_kit.estimators import Analysis
from asp_kit.estimators.sums import Array
from asp_kit.monitoring.forecasting.accrual import Accrual
from asp_kit.monitoring.forecasting.model import PooledModel

MOST_TIMES, MOST_PATIENTS = 200, 2000
"""Larger trials have their event times, and their entries, gathered into this many groups."""


class Expected:
    """`shares` are those of control and of treatment among all the patients."""

    def __init__(
        self, model: PooledModel, analysis: Analysis, shares: tuple[float, float], latest: float
    ) -> None:
        self._model, self._analysis, self._shares = model, analysis, shares
        end = min(analysis.events_until, latest - model.entry[0])
        seen = model.events.times[model.events.times <= end]
        beyond = np.linspace(min(model.events.longest, end), end, 41)
        self._s = np.unique([*seen[_spread(len(seen), MOST_TIMES)], *beyond, analysis.horizon])
        self._s = self._s[np.isfinite(self._s)]
        hazard = model.events.at(self._s)
        self._jump = np.diff(hazard, prepend=0) * (self._s <= end)
        before, kept = hazard - self._jump, np.exp(-model.losses.at(self._s, before=True))

        groups = _spread(len(model.time), MOST_PATIENTS)
        self._entry, self._enrolled = model.entry[groups], np.append(0, groups + 1)
        risks = [np.cumsum(self._at_risk(s) * model.w)[groups] for s in self._s]
        self._old = np.pad(risks, [(0, 0), (1, 0)])
        self._old_at_horizon = np.append(0, np.cumsum(self._at_risk(analysis.horizon))[groups])

        w = np.sort(model.w)[_spread(len(model.w), MOST_PATIENTS)]
        alive = np.exp(-np.outer(before, w))
        self._new = (alive * w).mean(axis=1) * kept
        self._new_at_horizon = (alive.mean(axis=1) * kept)[self._s == analysis.horizon].sum()
        if analysis.at_horizon:
            self._reach_squared = self._reach(w, hazard, alive)

    @property
    def first_at_horizon(self) -> float:
        """When a patient first can be at risk at the horizon."""
        possible = self._entry[self._old_at_horizon[1:] > 0]
        return float(possible.min(initial=0)) + self._analysis.horizon

    def information(self, u: float, accrual: Accrual) -> float:
        """Of the comparison between the two arms."""
        analysis, (control, treatment) = self._analysis, self._shares
        r0 = self._old[np.arange(len(self._s)), self._entered(u - self._s)]
        r0 = r0 + accrual.by(u - self._s) * self._new
        events = self._jump @ r0 * (control + treatment)
        balance = control * treatment / (control + treatment)
        if not analysis.at_horizon:
            return float(balance * self._jump @ r0)
        if not self.at_risk(u, accrual) or not events:
            return 0.0
        retained = analysis.retained_share(events, self._model.rank)
        return float(retained * balance / (self._reach_squared @ (self._jump / r0)))

    def enrolled(self, u: float, accrual: Accrual) -> float:
        """How many have entered."""
        return float(self._enrolled[self._entered(u)] + accrual.by(u))

    def at_risk(self, u: float, accrual: Accrual) -> float:
        """How many have been followed to the horizon without an event."""
        since = u - self._analysis.horizon
        new = accrual.by(since) * self._new_at_horizon
        return float(self._old_at_horizon[self._entered(since)] + new)

    def _entered(self, u: Array | float) -> Array:
        return np.asarray(np.searchsorted(self._entry, u + 1e-9 * abs(self._entry[0]), "right"))

    def _at_risk(self, s: float) -> Array:
        """Each patient's chance of being at risk at follow-up s, given time enough."""
        model, moment = self._model, np.array(s)
        chance = (model.time >= s).astype(float)
        ahead = model.ongoing & (model.time < s)
        time = model.time[ahead]
        hazard = model.w[ahead] * (model.events.at(moment, before=True) - model.events.at(time))
        chance[ahead] = np.exp(
            -hazard - model.losses.at(moment, before=True) + model.losses.at(time)
        )
        return chance

    def _reach(self, w: Array, hazard: Array, alive: Array) -> Array:
        """c(s)^2. An event at s takes from a patient what was still to be expected: the `stake`."""
        survival = np.exp(-np.outer(hazard, w))
        stake = survival[-1] * np.ones_like(survival)
        if self._analysis.estimand_spec.formula == "rmst":
            areas = survival * np.diff(self._s, append=self._s[-1])[:, None]
            stake = np.cumsum(areas[::-1], axis=0)[::-1]
        if self._analysis.method == "augmented":  # It does not weight patients by their risk.
            return (w * stake**2 / np.maximum(alive, 1e-300)).mean(axis=1) * (w * alive).mean(
                axis=1
            )
        return (w * stake).mean(axis=1) ** 2


def _spread(count: int, most: int) -> Array:
    """Positions that are all of `count`, or `most` of them evenly spread, the last included."""
    return np.unique(np.ceil(np.arange(1, most + 1) * count / most).astype(int) - 1)[:count]
