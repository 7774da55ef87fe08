"""Descriptive statistics of the patients at a cut, by arm or pooled."""

import numpy as np
import pandas as pd

from asp_kit.estimators.comparators import survival_curve
from asp_kit.estimators.sums import Array
from asp_kit.options import ROUNDING

BASELINE_COLUMNS = ["covariate", "level", "n", "missing", "count", "mean", "sd", "median"]


def baseline(covariates: pd.DataFrame) -> pd.DataFrame:
    """One row per numeric covariate and per level of a categorical one, before any imputation.

    `n` counts the known values. For a level, `count` has it and `mean` is their share of `n`.
    Levels come from the dtype, so that the arms of one cut have the same rows.
    """
    rows: list[tuple[object, ...]] = []
    for name, values in covariates.items():
        known = values.dropna()
        n, missing = len(known), len(values) - len(known)
        if isinstance(values.dtype, pd.CategoricalDtype):
            for level, count in known.value_counts(sort=False).items():
                share = count / n if n else np.nan
                sd = np.sqrt(share * (1 - share))
                rows.append((name, level, n, missing, count, share, sd, np.nan))
        else:
            rows.append((name, None, n, missing, np.nan, known.mean(), known.std(), known.median()))
    return pd.DataFrame(rows, columns=BASELINE_COLUMNS)


def standardised_difference(control: pd.DataFrame, treatment: pd.DataFrame) -> Array:
    """For each row of two `baseline` tables, the difference in means over the pooled SD."""
    spread = np.sqrt(
        (control["sd"].to_numpy(float) ** 2 + treatment["sd"].to_numpy(float) ** 2) / 2
    )
    difference = treatment["mean"].to_numpy(float) - control["mean"].to_numpy(float)
    return difference / np.where(spread > 0, spread, np.nan)


def follow_up(
    time: Array, event: Array, ongoing: Array, horizon: float, competing: Array | bool = False
) -> dict[str, float]:
    """Count where patients stand at the horizon, and summarise the length of follow-up.

    Each patient is in one of `events_by_horizon`, `event_free_at_horizon`, `still_followed`,
    `lost_before_horizon` and `competing_by_horizon`.
    `median` is the reverse Kaplan-Meier median, NaN if it is not reached.
    """
    failed = event & (time <= horizon)
    ruled_out = competing & (time <= horizon)
    short = ~failed & ~ruled_out & (time < horizon)
    return {
        "enrolled": len(time),
        "events": int(event.sum()),
        "events_by_horizon": int(failed.sum()),
        "event_free_at_horizon": int((~failed & ~ruled_out & ~short).sum()),
        "competing_by_horizon": int(ruled_out.sum()),
        "still_followed": int((short & ongoing).sum()),
        "lost_before_horizon": int((short & ~ongoing).sum()),
        "at_risk": int((time >= horizon).sum()),
        "median": _reverse_median(time, event | competing) if len(time) else np.nan,
        "longest": float(time.max()) if len(time) else np.nan,
    }


def ascertainment(
    since_entry: Array, time: Array, event: Array, horizon: float, ongoing: Array | bool = False
) -> dict[str, float]:
    """Count those `due` at the horizon, and those of them whose outcome there is `known`.

    It is `awaited` in those who are still followed, and whose last visit fell just short.
    Unlike the counts of `follow_up`, these do not let a reader work out the number of events.
    """
    due = since_entry >= horizon * (1 - ROUNDING)
    return {
        "due": int(due.sum()),
        "known": int((due & (event | (time >= horizon))).sum()),
        "awaited": int((due & ~event & (time < horizon) & ongoing).sum()),
        "median_since_entry": float(np.median(since_entry)) if len(time) else np.nan,
    }


def _reverse_median(time: Array, event: Array) -> float:
    times, still_followed = survival_curve(time, ~event)
    reached = still_followed[1:] <= 0.5 + 1e-12
    return float(times[reached].min()) if reached.any() else np.nan
