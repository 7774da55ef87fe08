"""How far the information may stray from its forecast, found by finishing the trial many times.

Each copy keeps what has been seen, draws the rest from the pooled model with its rates perturbed
by their own uncertainty, deals made-up arms at random, and is analysed as the plan says.
"""

from __future__ import annotations

import numpy as np

from asp_kit.data.clock import cut_follow_up
from asp_kit.estimators import Analysis, Patients
from asp_kit.estimators.sums import Array
from asp_kit.monitoring.forecasting.accrual import Accrual
from asp_kit.monitoring.forecasting.model import PooledModel

COPIES = 80
MOST_PATIENTS = 1000
"""A larger trial is copied at this size, and its spread scaled by the root of the ratio."""
UNSEEN = 0.5
"""The SD of the log hazard beyond the longest follow-up. No data speak to it; it is a judgement."""


def log_spread(
    model: PooledModel,
    analysis: Analysis,
    shares: tuple[float, float],
    accrual: Accrual,
    times: Array,
) -> Array:
    """The standard deviation of log information at each of these calendar times."""
    rng, n = np.random.default_rng(0), len(model.time)
    more = float(accrual.by(1.5 * times.max()))  # enough for a copy that enrols faster
    thin = min(1, MOST_PATIENTS / ((n + more) * sum(shares)))
    old, new = max(round(n * sum(shares) * thin), 2), round(more * sum(shares) * thin)

    known = rng.permuted(np.tile(np.arange(n), (COPIES, 1)), axis=1)[:, :old]
    who = np.hstack([known, rng.integers(n, size=(COPIES, new))])
    seen_entering = max((accrual.seen or 1e9) * thin, 1)
    pace = rng.gamma(seen_entering, 1 / seen_entering, (COPIES, 1))
    arrivals = rng.random((COPIES, new)) * (more / accrual.rate if new else 0) / pace
    entry = np.hstack([model.entry[known], arrivals])
    is_new = np.arange(old + new) >= old
    time, event = _finish(model, who, is_new, thin, analysis.horizon, rng)
    competing = np.zeros_like(event)
    if model.competing.any():  # They keep their share of the ends that are not the event.
        share = model.competing.sum() / (~model.event & ~model.ongoing).sum()
        to_come = ~event & (rng.random(who.shape) < share)
        competing = np.where(is_new | model.ongoing[who], to_come, model.competing[who])

    # Dealing the arms along a random order gives each copy its own, with the planned shares.
    order = rng.permuted(np.tile(np.arange(old + new), (COPIES, 1)), axis=1)
    entry, time, event, competing, who = (
        np.take_along_axis(a, order, 1) for a in (entry, time, event, competing, who)
    )
    arm = np.arange(old + new) >= round((old + new) * shares[0] / sum(shares))
    z, spread = model.z[:, who].swapaxes(0, 1), []
    # Adjusted incidence costs patients times events, and its information varies as the augmented.
    slow = (
        analysis.estimand_spec.competing
        and analysis.method_spec.needs_model
        and analysis.at_horizon
    )
    quick = analysis.with_method("augmented") if slow else analysis
    for u in times:
        enrolled, seen, happened = cut_follow_up(entry, time, event, u)
        rivals = cut_follow_up(entry, time, competing, u)[2]
        patients = Patients(
            arm, seen, happened, enrolled, z, rivals, None, model.strata_terms, u - entry
        )
        variance = quick.run(patients, None, 1e-3)[0].variance
        logs = np.log(variance[np.isfinite(variance)])
        spread.append(logs.std() * np.sqrt(thin) if len(logs) >= COPIES / 4 else np.nan)
    return np.array(spread)


def _finish(
    model: PooledModel,
    who: Array,
    is_new: Array,
    thin: float,
    horizon: float,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """The final time and status of each copy's patients, who are like `who`."""
    so_far, open_ended = np.where(is_new, 0, model.time[who]), is_new | model.ongoing[who]
    errors = rng.standard_normal((COPIES, len(model.z) + 1)) / np.sqrt(thin)
    log_risk = np.einsum("cp,pcj->cj", errors[:, 1:], model.wobble[:, who])
    log_risk += errors[:, :1] * model.events.relative_error(horizon)
    hazard = model.events.at(so_far) + rng.exponential(size=who.shape) / (
        model.w[who] * np.exp(log_risk)
    )
    dies, longest = model.events.inverse(hazard), model.events.longest
    dies = np.minimum(dies, longest) + (dies - longest).clip(0) * rng.lognormal(
        0, UNSEEN, (COPIES, 1)
    )
    lost = model.losses.inverse(model.losses.at(so_far) + rng.exponential(size=who.shape))
    time = np.where(open_ended, np.minimum(dies, lost), so_far)
    return time, np.where(open_ended, dies <= lost, model.event[who])
