"""When patients enter a simulated trial, and how they are randomised."""

from __future__ import annotations

import numpy as np

from asp_kit.estimators.sums import Array
from asp_kit.options import ScenarioOptions


def entered_by(times: Array, accrual: float, ramp_up: float) -> Array:
    """The share who have entered, if the rate rises evenly from 0 until `ramp_up`.

    >>> entered_by(np.array([1.0, 2.0, 3.0]), 3, 2).tolist()  # areas 1/4, 1 and 2, over 2
    [0.125, 0.5, 1.0]
    """
    if not accrual:
        return (times >= 0).astype(float)
    t = np.clip(times, 0, accrual)
    rising = np.minimum(t, ramp_up)
    return (t - rising + rising**2 / (2 * ramp_up or 1)) / (accrual - ramp_up / 2)


def entry_times(shares: Array, accrual: float, ramp_up: float) -> Array:
    """The inverse of `entered_by`."""
    area = shares * (accrual - ramp_up / 2)
    return (
        np.where(area < ramp_up / 2, np.sqrt(2 * ramp_up * area), area + ramp_up / 2)
        if ramp_up
        else area
    )


def strata_of(arm: Array, n_strata: int) -> Array:
    """Each patient's stratum. It is the same in every trial, and splits each arm evenly."""
    return np.concatenate([np.arange(n) * n_strata // n for n in (np.sum(~arm), np.sum(arm))])


def sort_into_strata(rng: np.random.Generator, z: Array, stratum: Array) -> Array:
    """Rearrange (p, trials, n) covariates, so that the strata hold rising values of the first."""
    place = np.argsort(np.argsort(stratum + rng.random(z.shape[1:])))
    by_value = np.argsort(z[0])
    chosen = np.take_along_axis(by_value, place, -1)
    return np.take_along_axis(z, chosen[None], -1)


def in_blocks(
    rng: np.random.Generator, entry: Array, arm: Array, scenario: ScenarioOptions
) -> Array:
    """Hand out each stratum's entry times so that every successive block is balanced."""
    stratum, block = strata_of(arm, scenario.n_strata), np.zeros(len(arm))
    controls = round(scenario.block_size / (1 + scenario.allocation))
    entry = entry.copy()
    for s in range(scenario.n_strata):
        for treated, each in ((False, controls), (True, scenario.block_size - controls)):
            own = (stratum == s) & (arm == treated)
            block[own] = np.arange(own.sum()) // each
        own = stratum == s
        turn = np.argsort(np.argsort(block[own] + rng.random((len(entry), own.sum()))))
        entry[:, own] = np.take_along_axis(np.sort(entry[:, own]), turn, -1)
    return entry
