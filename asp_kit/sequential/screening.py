"""The boundaries of many simulated trials at once, to within `SLACK`.

This is the integration of `recursion`, on one fixed grid so that it can take every trial in one
pass. It decides only what is clear. A trial whose Z is near a bound, or that the grid does not
suit, is left for `boundaries`, so no decision depends on which of the two made it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from asp_kit.sequential.design import Boundaries
from asp_kit.sequential.error_spending import log_beta, log_cumulative
from asp_kit.sequential.recursion import ROOT_2PI, Floats
from asp_kit.sequential.spending import log_shares

SLACK = 1e-3
"""Over fifty times the largest error of a bound from here, in 250 random designs."""
_EDGE, _LEAST_SHARE = 9.0, 1e-10
"""The grid reaches this many standard deviations, which is enough for a share of this size."""
_NODES_PER_SD, _SPARE_NODES, _MOST_NODES = 1.6, 8, 96
_HALVINGS = 13
_gauss = cache(leggauss)


@np.errstate(divide="ignore", invalid="ignore")
def rough_bounds(
    design: Boundaries, t: Floats, information: Floats, tested: NDArray[np.bool_], final: int
) -> tuple[Floats, Floats]:
    """The efficacy and interim futility bounds, (trials, tested looks), with NaN where unsure.

    Each trial spends as `design` does, by its own fractions `t` and its own `information`, which
    are (trials, looks). All test the same looks, and have the same `final` one.
    """
    sides, rule = design.sides, design.futility_rule
    spent = log_cumulative(
        t, tested, final, design.alpha / sides, design.spending, design.parameter
    )
    log_alphas, information = log_shares(spent), information[:, tested]
    alphas = np.exp(log_alphas)
    upper, stop = np.empty(alphas.shape), np.full(alphas.shape, -np.inf if sides == 1 else 0.0)
    missed, unsure = np.zeros(len(t)), np.zeros(len(t), dtype=bool)
    ratios = information[:, :-1] / information[:, 1:]
    unsure |= (ratios >= 1).any(axis=1)
    null = alternative = _Reaching.first(len(t))
    if rule:
        betas = np.exp(log_beta(rule, t, tested, final, True))
        means = abs(design.effect or 0.0) * np.sqrt(information)

    for k, look in enumerate(np.flatnonzero(tested)):
        share, no_futility = alphas[:, k], stop[:, k].copy()
        upper[:, k] = b = null.bound(share)
        unsure |= np.isfinite(log_alphas[:, k]) & (share < _LEAST_SHARE) & (k > 0)
        unsure |= null.above(np.zeros(len(t))) < 1.01 * share  # Too few are left to spend it.
        if rule and look != final:
            spends = betas[:, k] > (betas[:, k - 1] if k else 0)
            if sides == 2:  # Stopping for harm also misses the effect, so it is paid for first.
                missed += alternative.below(-b - means[:, k])
            unsure |= spends & (np.abs(betas[:, k] - missed) < _LEAST_SHARE)
            share = np.where(spends, betas[:, k] - missed, 0).clip(0)
            missed += share
            found = _futility(alternative, means[:, k], b, share, sides)
            stop[:, k] = np.where(share > 0, found, no_futility)
        if k + 1 < alphas.shape[1]:
            binding = stop[:, k] if rule and rule.binding else no_futility
            null = null.step(_continuing(b, binding, sides), ratios[:, k])
            if rule:
                region = _continuing(b, stop[:, k], sides) - means[:, k, None, None]
                alternative = alternative.step(region, ratios[:, k])
    unsure |= np.isnan(null.mass.sum(axis=1) + alternative.mass.sum(axis=1))
    upper[unsure] = np.nan
    return upper, stop


@dataclass(frozen=True)
class _Reaching:
    """Z less its mean, in those who reach a look, as a mixture of normals with one `sigma`.

    `centres` and `mass` are (trials, nodes). The mass is NaN if the nodes were too few.
    """

    centres: Floats
    mass: Floats
    sigma: Floats

    @classmethod
    def first(cls, trials: int) -> _Reaching:
        return cls(np.zeros((trials, 1)), np.ones((trials, 1)), np.ones((trials, 1)))

    def above(self, bound: Floats) -> Floats:
        return np.vecdot(self.mass, ndtr((self.centres - bound[:, None]) / self.sigma))

    def below(self, bound: Floats) -> Floats:
        return np.vecdot(self.mass, ndtr((bound[:, None] - self.centres) / self.sigma))

    def bound(self, share: Floats) -> Floats:
        alone = -ndtri(share)
        if self.mass.shape[1] == 1:
            return alone
        found = _root(lambda b: share - self.above(b), np.zeros(len(share)), alone.clip(0, _EDGE))
        return np.where(share > 0, found, np.inf)

    def step(self, region: Floats, ratio: Floats) -> _Reaching:
        """The next look, given (trials, intervals, 2) in which this one continues."""
        rho, sigma = np.sqrt(ratio)[:, None], np.sqrt(1 - ratio)[:, None]
        low, high = region.clip(-_EDGE, _EDGE).transpose(2, 0, 1)[..., None]
        steepness = np.hypot(rho / sigma, 1 / self.sigma)[:, 0]
        needed = _SPARE_NODES + _NODES_PER_SD * steepness * (high - low).max(axis=(1, 2))
        count = int(np.fmin(np.sort(needed)[int(0.99 * len(needed))] + 1, _MOST_NODES))
        unit, weights = _gauss(count)
        nodes = ((high + low) / 2 + (high - low) / 2 * unit).reshape(len(ratio), -1)
        weights = ((high - low) / 2 * weights).reshape(nodes.shape)
        x = (nodes / self.sigma)[:, :, None] - (self.centres / self.sigma)[:, None, :]
        density = np.vecdot(np.exp(-0.5 * x * x), self.mass[:, None, :]) / (ROOT_2PI * self.sigma)
        mass = np.where((needed <= count)[:, None], weights * density, np.nan)
        return _Reaching(rho * nodes, mass, sigma)


def _futility(look: _Reaching, mean: Floats, upper: Floats, share: Floats, sides: int) -> Floats:
    """The bound, at most `upper`, under which this `share` of the trials stop."""

    def excess(a: Floats) -> Floats:
        return look.below(a - mean) - (look.below(-a - mean) if sides == 2 else 0) - share

    highest = np.minimum(upper, mean + _EDGE)
    found = _root(excess, 0 * mean if sides == 2 else np.minimum(mean - _EDGE, highest), highest)
    return np.where(excess(highest) > 0, found, upper)


def _continuing(upper: Floats, stop: Floats, sides: int) -> Floats:
    """(trials, intervals, 2): where Z must lie for a trial to go on."""
    if sides == 1:
        intervals = [(stop, upper)]
    elif stop.any():
        intervals = [(-upper, -stop), (stop, upper)]
    else:
        intervals = [(-upper, upper)]
    return np.array(intervals).transpose(2, 0, 1)


def _root(rising: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    """Halve the range until the function is nearly straight, and then interpolate."""
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        under = rising(middle) < 0
        low, high = np.where(under, middle, low), np.where(under, high, middle)
    below, above = rising(low), rising(high)
    return low + (high - low) * np.nan_to_num(below / (below - above)).clip(0, 1)
