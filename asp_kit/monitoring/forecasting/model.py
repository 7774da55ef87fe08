"""What the pooled patients at a cut say of the future: one Cox model, and the rate of loss.

Throughout the forecast, calendar time is counted from the cut, in the plan's unit.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from asp_kit.data import Cut
from asp_kit.errors import NotEstimableError
from asp_kit.estimators import RiskSets, fit_cox
from asp_kit.estimators.sums import Array
from asp_kit.sentences import say

FEWEST_EVENTS = 3


@dataclass(frozen=True)
class Hazard:
    """A cumulative hazard: `jumps` at `times`, and a steady `rate` beyond the longest follow-up."""

    times: Array
    jumps: Array
    longest: float
    rate: float
    variances: Array
    """Of the jumps."""

    @classmethod
    def breslow(cls, time: Array, event: Array, w: Array) -> Hazard:
        """Breslow's estimate. The rate is that over the later half of the follow-up."""
        order = np.argsort(time)
        at_risk = np.cumsum(w[order][::-1])[::-1]
        times, counts = np.unique(time[event], return_counts=True)
        half = np.median(time[event]) if event.any() else 0.0
        half = min(half, time.max() / 2)
        exposure = w @ np.maximum(time - half, 0)
        rate = (event & (time >= half)).sum() / exposure if exposure else 0.0
        r0 = at_risk[np.searchsorted(time[order], times)]
        return cls(times, counts / r0, time.max(), rate, counts / r0**2)

    def relative_error(self, s: float) -> float:
        """The standard error of its value at a follow-up time, as a share of that value."""
        by = self.times <= s
        return float(np.sqrt(self.variances[by].sum()) / self.jumps[by].sum()) if by.any() else 1.0

    def at(self, s: Array, before: bool = False) -> Array:
        """Its value at each follow-up time, or just `before` it."""
        steps = np.searchsorted(self.times, s, "left" if before else "right")
        return np.append(0, np.cumsum(self.jumps))[steps] + self.rate * (s - self.longest).clip(0)

    def inverse(self, hazard: Array) -> Array:
        """When it first reaches each value."""
        reached = np.append(0, np.cumsum(self.jumps))
        beyond = self.longest + (hazard - reached[-1]) / max(self.rate, 1e-30)
        step = np.searchsorted(reached[1:], hazard)
        return np.where(hazard > reached[-1], beyond, np.append(self.times, 0)[step])


@dataclass(frozen=True)
class PooledModel:
    """The patients in order of `entry`, which is negative, with their fitted risks `w`."""

    entry: Array
    time: Array
    event: Array
    ongoing: Array
    z: Array
    """(covariates, patients)."""
    w: Array
    wobble: Array
    """(covariates, patients): how log w moves with independent standard normal errors in b."""
    rank: int
    events: Hazard
    losses: Hazard
    """Of every other end to follow-up, which includes a competing event."""
    competing: Array
    rivals: Hazard
    strata_terms: int

    @classmethod
    def fit(cls, cut: Cut, entry_day: float, adjust: bool) -> PooledModel:
        """Fit to a cut, whose arms are not looked at. Its times count `entry_day` at entry."""
        if cut.event.sum() < FEWEST_EVENTS:
            raise NotEstimableError(say("no_forecast_events", least=FEWEST_EVENTS))
        # Sorting by content leaves no trace of the file's order, which could betray the arm.
        z = cut.z.T if adjust else cut.z.T[:0]
        order = np.lexsort(
            [
                *z,
                *([] if cut.competing is None else [cut.competing]),
                cut.ongoing,
                cut.event,
                cut.time,
                -cut.since_entry,
            ]
        )
        time, event, ongoing, z = cut.time[order], cut.event[order], cut.ongoing[order], z[:, order]

        everyone = np.ones((1, len(time)), bool)
        fit = fit_cox(RiskSets.sort(everyone, time[None], event[None], everyone, z[None]))
        sound = fit.converged[0] and event.sum() > 2 * fit.rank[0]
        risk = (fit.coefficients[0] if sound else np.zeros(len(z))) @ z
        w = np.exp(risk - np.quantile(risk, 0.9))
        # About the events' mean, an error in b leaves the baseline hazard nearly as it is.
        finite = sound & ~fit.diverging[0]
        values, vectors = np.linalg.eigh(np.where(np.outer(finite, finite), fit.covariance[0], 0))
        centred = (z - z[:, event].mean(axis=1, keepdims=True)) / fit.sets.scale[0, :, None]
        wobble = (vectors * np.sqrt(values.clip(0))).T @ centred
        lost = Hazard.breslow(time, ~event & ~ongoing, np.ones(len(time)))
        competing = np.zeros(len(time), bool) if cut.competing is None else cut.competing[order]
        entry = -cut.since_entry[order] - entry_day
        return cls(
            entry,
            time,
            event,
            ongoing,
            z,
            w,
            wobble,
            fit.rank[0],
            Hazard.breslow(time, event, w),
            lost,
            competing,
            Hazard.breslow(time, competing, np.ones(len(time))),
            cut.strata_terms if adjust else 0,
        )
