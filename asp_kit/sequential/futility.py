"""Futility bounds that spend beta, and what binding ones do to the efficacy bounds."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import ndtri_exp

from asp_kit.sequential.design import clock, has_fallen
from asp_kit.sequential.recursion import Density, Floats, Region, Revisited, continuing, root
from asp_kit.sequential.spending import log_shares


def with_futility(
    information: Floats,
    upper: Floats,
    log_alpha: Floats,
    log_beta: Floats,
    sides: int,
    effect: float,
    binding: bool,
    ends: bool,
) -> tuple[Floats, Floats, Floats]:
    """At each tested look: the efficacy bound, the futility bound, and one side's unspent alpha.

    The efficacy bounds given as `upper` stand unless futility is `binding`. Then each stands only
    if too few trials are still running to spend its share, and what is left of that carries over.
    If the last look `ends` the trial, it then asks those few only for plain significance.
    """
    stop, unspent = np.full(len(upper), np.nan), np.zeros(len(upper))
    alphas, betas = log_shares(log_alpha).tolist(), log_shares(log_beta).tolist()
    null = alternative = None
    null_regions: list[Region] = []
    region: Region = ()
    missed = left = 0.0
    for k, time in enumerate(clock(information).tolist()):
        if binding:
            null = Density(time, null, null_regions[-1] if k else ())
            readings: list[Density | Revisited] = [null]
            if has_fallen(information[: k + 1]):
                readings.append(Revisited(information[k], information[:k], null_regions))
            if ends and k == len(upper) - 1 and null.above(0.0) > 0:
                upper[k] = -ndtri_exp(log_alpha[k])
            upper[k], left = _binding_bound(readings, alphas[k], left, upper[k])
            unspent[k] = left
        alternative = Density(time, alternative, region)
        mean = effect * math.sqrt(information[k])
        if sides == 2:
            # Stopping for harm also misses the effect, so it is paid for first.
            missed += alternative.below(-upper[k] - mean)
            share = math.exp(log_beta[k]) - missed if betas[k] > -np.inf else 0.0
            stop[k] = _wedge(alternative, mean, upper[k], share)
            missed += max(share, 0.0)
        elif betas[k] > -np.inf:
            # With ample information the bounds meet early.
            apart = alternative.below(upper[k] - mean) > math.exp(betas[k])
            stop[k] = mean + alternative.bound(betas[k], side=-1) if apart else upper[k]
            stop[k] = min(stop[k], upper[k])
        null_regions.append(continuing(upper[k], stop[k], sides))
        region = continuing(upper[k], stop[k], sides, mean)
    return upper, stop, unspent


def _binding_bound(
    readings: list[Density | Revisited], log_share: float, left: float, fallback: float
) -> tuple[float, float]:
    """The lowest bound that holds under every reading of a look, and the alpha that it leaves."""
    if log_share == -np.inf:
        return np.inf, left
    if left:
        log_share = math.log(math.exp(log_share) + left)
    share = math.exp(log_share)
    solved = [look.bound(log_share) for look in readings if look.above(0.0) > share]
    if solved:
        return max(solved), 0.0
    return fallback, share - max(look.above(fallback) for look in readings)


def _wedge(look: Density, mean: float, upper: float, share: float) -> float:
    """The a, at most `upper`, with P(reach this look, |Z| < a) = share; NaN if none is left."""

    def excess(a: float) -> float:
        return look.below(a - mean) - look.below(-a - mean) - share

    if share <= 0:
        return np.nan
    return upper if excess(upper) <= 0 else root(excess, 0.0, min(upper, mean + 9))
