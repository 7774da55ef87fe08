"""Whether a column, or one of its levels, gives away the arms or the events. The data decide."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import chdtrc, gammaln

BEYOND_RANDOMISATION = 1e-5
"""Randomisation almost never leaves a baseline variable with an imbalance of this p-value."""
UNSHARED = 0.01
"""A row that one arm has to itself is withheld if chance would do that less often than this."""


def determines_arm(values: pd.Series, arm: NDArray[np.intp]) -> bool:
    """Whether no value, or range of values, is shared by control (0) and treatment (1).

    >>> determines_arm(pd.Series([0, 0, 0, 54, 81, 60.0]), np.repeat([0, 1], 3))
    True
    """
    control, treatment = values[arm == 0], values[arm == 1]
    if min(len(control), len(treatment)) < 2:
        return False
    if isinstance(values.dtype, pd.CategoricalDtype):
        return set(control.cat.codes).isdisjoint(treatment.cat.codes)
    low, high = sorted([control.fillna(-np.inf), treatment.fillna(-np.inf)], key=pd.Series.max)
    return bool(low.max() < high.min())


def reveals_arm(values: pd.Series, arm: NDArray[np.intp]) -> bool:
    """Whether a supposed baseline variable, or its being missing, follows the arm, even roughly."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        groups = values.cat.codes.to_numpy()
    else:
        edges = values.dropna().quantile([0, 0.2, 0.4, 0.6, 0.8]).to_numpy()
        groups = np.where(values.isna(), -1, np.searchsorted(edges, values))
    counts = pd.crosstab(groups, arm).to_numpy()
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / max(counts.sum(), 1)
    freedom = (counts.shape[0] - 1) * (counts.shape[1] - 1)
    p = chdtrc(freedom, np.sum((counts - expected) ** 2 / expected)) if freedom > 0 else 1.0
    by_level = (follows_arm(groups == level, arm, BEYOND_RANDOMISATION) for level in set(groups))
    return bool(p < BEYOND_RANDOMISATION) or determines_arm(values, arm) or any(by_level)


def follows_arm(
    marked: NDArray[np.bool_], arm: NDArray[np.intp], unshared: float = UNSHARED
) -> bool:
    """Whether the patients of one row of a table lean to one arm, by Fisher's exact test.

    >>> arm = np.repeat([0, 1], 100)
    >>> [follows_arm(np.arange(200) < n, arm) for n in (3, 8)]
    [False, True]
    """
    sizes = np.array([(arm == a).sum() for a in (0, 1)])
    counts = np.array([(marked & (arm == a)).sum() for a in (0, 1)])
    total = counts.sum()
    first = np.arange(max(total - sizes[1], 0), min(total, sizes[0]) + 1)
    cells = np.array([first, sizes[0] - first, total - first, sizes[1] - total + first])
    log_chance = -gammaln(cells + 1).sum(axis=0)
    chance = np.exp(log_chance - log_chance.max())
    p = chance[chance <= chance[counts[0] - first[0]] * (1 + 1e-9)].sum() / chance.sum()
    return bool(p < (BEYOND_RANDOMISATION if counts.all() else unshared))


def repeats_events(values: pd.Series, event: NDArray[np.bool_]) -> bool:
    """Whether a level of a variable, or its being missing, is nearly the event itself."""
    categorical = isinstance(values.dtype, pd.CategoricalDtype)
    groups = values.cat.codes.to_numpy() if categorical else values.isna().to_numpy()
    rarer = min(event.sum(), (~event).sum())
    return rarer >= 5 and any(
        min(differ.sum(), (~differ).sum()) <= rarer / 5
        for differ in ((groups == level) != event for level in set(groups))
    )


def one_arm_only(rows: pd.DataFrame, patients: pd.DataFrame) -> bool:
    """Whether only one arm has any of these rows, and chance does not explain it."""
    arm = patients["arm"].cat.codes.to_numpy().astype(np.intp)
    if len(rows) < 3 or rows["arm"].nunique() > 1:
        return False
    return follows_arm(patients["id"].isin(rows["id"]).to_numpy(), arm, BEYOND_RANDOMISATION)


def repeated_column_follows_arm(rows: pd.DataFrame, column: str, patients: pd.DataFrame) -> bool:
    """Whether a column with several rows a patient follows the arm.

    It goes by each patient's first row, since a treatment may well move the later values.
    """
    values, arm = rows[column], rows["arm"].cat.codes.to_numpy().astype(np.intp)
    if pd.api.types.is_datetime64_any_dtype(values):
        values = (values - pd.Timestamp(0)).dt.days
    elif not pd.api.types.is_numeric_dtype(values):
        values = values.astype("category")
    first = ~rows["id"].duplicated().to_numpy()
    if np.bincount(arm[first], minlength=2)[:2].min() >= 5:
        if determines_arm(values, arm) or reveals_arm(values[first], arm[first]):
            return True
    # In a few rows, chance alone can leave no value shared, but seldom just one in each arm.
    elif values.nunique() == 2 and determines_arm(values, arm):
        return True
    present = values.notna()
    parts = [rows[present], rows[present & (values != 0)]]
    parts += [own for _, own in rows.groupby(values, observed=True) if len(own) > 10]
    return any(one_arm_only(own, patients) for own in parts)
