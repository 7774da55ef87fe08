"""Survival curves by arm, and their difference over time, with pointwise intervals."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from asp_kit.checks import check_between, numbers
from asp_kit.data import Cut
from asp_kit.data.units import DAYS
from asp_kit.errors import InputError, NotEstimableError
from asp_kit.estimators import Analysis, CoxFit, Patients
from asp_kit.estimators.sums import Array
from asp_kit.result import Result
from asp_kit.sentences import say

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_STEPS = 200
"""Curves step at every event time, or at this many spread evenly through the events."""


@dataclass(frozen=True, repr=False, eq=False)
class Curves(Result):
    """Each arm's survival as a step function of time, with pointwise standard errors.

    An arm's curve is NaN beyond its longest follow-up, for nothing is extrapolated.

    Attributes:
        time: The times since entry at which the curves are given.
        survival: The curves, of shape (2, times) with control first. For incidence or a good event
            they are the shares who have had the event.
        se: The standard errors of `survival`, in the same shape.
        difference_se: The standard error of the difference between the arms at each time.
        method: Whether the curves are "adjusted", "augmented" or "kaplan-meier".
        level: The confidence level of the pointwise intervals.
        cut: The patients from whom the curves were estimated.
        analysis: The options with which they were estimated.
    """

    time: Array
    survival: Array
    se: Array
    difference_se: Array
    method: str
    level: float
    cut: Cut
    analysis: Analysis | None = None

    @property
    def counts_events(self) -> bool:
        """Whether `survival` holds instead the share who have had the event."""
        return self.analysis is not None and self.analysis.counts_events

    @property
    def reversed(self) -> bool:
        """Whether the benefit of treatment is control minus treatment."""
        return self.analysis is not None and self.analysis.lower_is_better

    @property
    def name(self) -> str:
        """What the curves are, such as "Adjusted survival"."""
        kind = self.method.title() if self.analysis is None else self.analysis.title
        return f"{kind} {'incidence' if self.counts_events else 'survival'}"

    @property
    def difference(self) -> Array:
        """The benefit of treatment."""
        return (self.survival[1] - self.survival[0]) * (-1 if self.reversed else 1)

    @property
    def band(self) -> tuple[Array, Array]:
        """Each arm's pointwise interval, formed on the log(-log) scale to stay within 0 and 1."""
        inside = (self.survival > 0) & (self.survival < 1)
        s = np.where(inside, self.survival, 0.5)
        low, high = wald_interval(np.log(-np.log(s)), self.se / (s * -np.log(s)), self.level)
        low, high = np.where(inside, np.exp(-np.exp(np.minimum([high, low], 50))), self.survival)
        return low, high

    @property
    def difference_band(self) -> tuple[Array, Array]:
        """The pointwise interval of the difference."""
        return wald_interval(self.difference, self.difference_se, self.level)

    def at_risk(self, times: Sequence[float] | Array) -> Array:
        """(2, times): the number in each arm followed at least that long."""
        by_arm = [np.sort(self.cut.time[self.cut.arm == a]) for a in (0, 1)]
        return np.array([len(time) - np.searchsorted(time, times) for time in by_arm])

    @property
    def summary(self) -> str:
        """What the curves are."""
        control, treatment = self.cut.arms
        return (
            f"{self.name} with {control} (control) and {treatment} "
            f"(treatment), and {100 * self.level:g}% pointwise intervals, "
            f"at {len(self.time)} times."
        )

    @property
    def table(self) -> pd.DataFrame:
        """One row per time: each arm and the difference, with interval limits."""
        low, high = np.concatenate([self.band, np.array(self.difference_band)[:, None]], axis=1)
        columns = {"time": self.time}
        values = {"control": self.survival[0], "treatment": self.survival[1]}
        for k, (name, value) in enumerate({**values, "difference": self.difference}.items()):
            columns |= {name: value, f"{name}_low": low[k], f"{name}_high": high[k]}
        return pd.DataFrame(columns)

    def _shown(self) -> pd.DataFrame:
        return self.table.iloc[np.unique(np.linspace(0, len(self.time) - 1, 8).astype(int))]

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw both curves, with the numbers at risk beneath."""
        from asp_kit.plots.curves import plot_curves

        return plot_curves(self, ax)

    def plot_difference(self, ax: Axes | None = None) -> Axes:
        """Draw the difference over time with its band."""
        from asp_kit.plots.curves import plot_difference

        return plot_difference(self, ax)


def survival_curves(
    cut: Cut,
    analysis: Analysis,
    times: Sequence[float] | None = None,
    level: float = 0.95,
    fit: CoxFit | None = None,
) -> Curves:
    """Adjusted or augmented curves for those two methods, and Kaplan-Meier curves for any other.

    Kaplan-Meier curves exist even where the comparison at the horizon does not. `fit` is the
    analysis's Cox model, if it has been fitted already.
    """
    if not len(cut.arm):
        raise NotEstimableError(say("nobody_enrolled", arm=None))
    patients = batch_of_one(cut, analysis)
    longest = np.array([cut.time[cut.arm == a].max(initial=-1) for a in (0, 1)])
    modelled = analysis.at_horizon and analysis.method_spec.covariates
    method = analysis.method if modelled else "kaplan-meier"
    of_curve = replace(
        analysis,
        method=method,
        estimand=analysis.estimand_spec.curve,
        margin=0.0,  # A band is no test, so its variance is not taken at the margin.
    )
    if modelled:
        result, (problem,) = analysis.run(patients, fit=fit)
        if problem:
            raise NotEstimableError(f"There are no {method} curves without an {method} comparison.")
        fit = result.fit
        if analysis.follow_up == "horizon":
            longest = np.minimum(longest, analysis.horizon)

    check_between("level", level, 0, 1)
    # Each point of adjusted incidence costs patients times events.
    slow = fit is not None and modelled and analysis.estimand_spec.competing
    most = (
        int(np.clip(2e7 / (len(cut.arm) * max(cut.event.sum(), 1)), 8, MAX_STEPS))
        if slow
        else MAX_STEPS
    )
    time = (
        _steps(cut, longest, analysis.horizon, most) if times is None else numbers("times", times)
    )
    if time.ndim != 1 or not len(time) or not np.all(time >= 0):
        raise InputError("times must be a list of follow-up times, none of them negative.")
    points = [of_curve.estimate(patients, fit if modelled else None, t) for t in time]
    known = np.array([~patients.short(t)[0] for t in time]).T & (longest >= 0)[:, None]
    if modelled and analysis.follow_up == "horizon":
        known &= time <= analysis.horizon
    blank = np.where(known, 0, np.nan)
    return Curves(
        time=time,
        survival=np.squeeze(np.array([p.arms for p in points]), 1).T + blank,
        se=np.sqrt(np.squeeze(np.array([p.arm_variance for p in points]), 1).T) + blank,
        difference_se=np.sqrt([p.variance[0] for p in points]) + blank.sum(axis=0),
        method=method,
        level=level,
        cut=cut,
        analysis=of_curve,
    )


def batch_of_one(cut: Cut, analysis: Analysis) -> Patients:
    """A cut in the estimators' form, with the covariates only if the method uses them."""
    z = cut.z if analysis.method_spec.covariates else cut.z[:, :0]
    enrolled = np.ones((1, len(cut.arm)), dtype=bool)
    competing = None if cut.competing is None else cut.competing[None]
    time = np.array([cut.time], float)
    patients = Patients(cut.arm, time, cut.event[None], enrolled, z.T[None], competing, cut.stratum)
    if cut.at is not None:
        since_entry = cut.since_entry + cut.first_day / DAYS[cut.unit]
        patients = replace(patients, since_entry=since_entry[None])
    return replace(patients, strata_terms=cut.strata_terms)


def wald_interval(estimate: Any, se: Any, level: float) -> tuple[Any, Any]:
    """The estimate, minus and plus the normal quantile times its standard error."""
    check_between("level", level, 0, 1)
    half = ndtri((1 + level) / 2) * se
    return estimate - half, estimate + half


def _steps(cut: Cut, longest: Array, horizon: float, most: int) -> Array:
    events = np.unique(cut.time[cut.event])
    if len(events) > most:
        events = events[np.linspace(0, len(events) - 1, most).astype(int)]
    time = np.unique([0, *events, *longest, horizon])
    return time[(time >= 0) & (time <= longest.max())]
