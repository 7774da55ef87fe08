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
        spared = np.exp(-model.rivals.at(self._s))
        dropping = -np.diff(kept / spared, prepend=1) * (self._s <= analysis.horizon)
        self._known = 1 - float((alive.mean(axis=1) * spared) @ dropping.clip(0))
        if analysis.at_horizon:
            weigh = self._for_incidence if analysis.estimand_spec.competing else self._for_survival
            self._reach_squared, value = weigh(w, hazard, alive)
            value = analysis.ceiling - value if analysis.counts_events else value
            # With the arms unknown, both are taken to have the pooled value.
            self._tail_factor = float(analysis.tail_factor(np.full(2, value), np.array(shares)))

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
        model, n = self._model, self.enrolled(u, accrual) * (control + treatment)
        retained = analysis.retained_share(events, model.rank, model.strata_terms, n)
        return float(retained * balance / (self._reach_squared @ (1 / r0)) / self._tail_factor)

    def enrolled(self, u: float, accrual: Accrual) -> float:
        """How many have entered."""
        return float(self._enrolled[self._entered(u)] + accrual.by(u))

    def followed(self, u: float, accrual: Accrual) -> float:
        """How many entered at least a horizon before, and have a known outcome there."""
        return self._known * self.enrolled(u - self._analysis.horizon, accrual)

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

    def _for_survival(self, w: Array, hazard: Array, alive: Array) -> tuple[Array, float]:
        """c(s)^2 h(s), and the pooled value. An event at s takes what was still to be expected."""
        survival = np.exp(-np.outer(hazard, w))
        stake, value = survival[-1] * np.ones_like(survival), survival[-1].mean()
        if self._analysis.estimand_spec.formula == "rmst":
            areas = survival * np.diff(self._s, append=self._s[-1])[:, None]
            stake = np.cumsum(areas[::-1], axis=0)[::-1]
            value = self._s[0] + stake[0].mean()
        return self._squared(w, stake, alive) * self._jump, float(value)

    def _for_incidence(self, w: Array, hazard: Array, alive: Array) -> tuple[Array, float]:
        """The same, with a term for the competing events, which take what was still to come."""
        rivals = self._model.rivals.at(self._s)
        rival_jump = np.diff(rivals, prepend=0) * (self._s <= self._analysis.horizon)
        free = alive * np.exp(rival_jump - rivals)[:, None]
        step = -free * np.expm1(-np.outer(self._jump, w))
        later = np.cumsum(step[::-1], axis=0)[::-1] - step
        own = self._squared(w, free - step - later, free) * self._jump
        # R0 sums w over those at risk, where the competing hazard counts each of them once.
        mean_w = (w * free).mean(axis=1) / np.maximum(free.mean(axis=1), 1e-300)
        other = self._squared(np.ones_like(w), later, free) * rival_jump * mean_w
        return own + other, float(1 - step.sum(axis=0).mean())

    def _squared(self, w: Array, stake: Array, alive: Array) -> Array:
        if self._analysis.method_spec.needs_model:
            return (w * stake).mean(axis=1) ** 2
        # The other estimates do not weight patients by their risk.
        return (w * stake**2 / np.maximum(alive, 1e-300)).mean(axis=1) * (w * alive).mean(axis=1)


def _spread(count: int, most: int) -> Array:
    """Positions that are all of `count`, or `most` of them evenly spread, the last included."""
    return np.unique(np.ceil(np.arange(1, most + 1) * count / most).astype(int) - 1)[:count]
