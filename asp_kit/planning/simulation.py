"""The results of a simulation, and their summaries."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import ndtri

from asp_kit.errors import InputError
from asp_kit.estimators import Analysis, Problem
from asp_kit.estimators.sums import Array
from asp_kit.planning.scenario import Scenario
from asp_kit.planning.theory import true_benefit
from asp_kit.result import Result
from asp_kit.sequential import Boundaries
from asp_kit.sequential.rule import FLAGS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

RECORD = np.dtype(
    [
        ("estimate", float),
        ("variance", float),
        ("enrolled", np.int32),
        ("problem", np.int8),
        *((flag, bool) for flag in FLAGS),
    ]
)
"""What is kept of each look at each trial. The flags are that look's own, whatever came before."""
RECORD_WITH_ARMS = np.dtype([*RECORD.descr, ("arms", float, 2), ("sizes", np.int32, 2)])
"""With what an interval needs, if the variance is taken at the null."""


@dataclass(frozen=True, repr=False, eq=False)
class Simulation(Result):
    """Simulated trials. Every look of every trial is analysed, even after the trial has stopped.

    A look that cannot be analysed does not reject, and its trial stays in every denominator.

    Attributes:
        scenario: The trial that was simulated.
        records: For each method, a (trials, looks) array with the fields of `RECORD`.
        look_times: The calendar time of each look.
        planned: The boundaries at the planned fractions.
        boundaries: Whether the trials were tested against "planned" or "observed" boundaries.
        estimand: Whether "survival", "rmst" or "incidence" was compared.
        seed: The seed that repeats the run, even if none was given.
        margin: The non-inferiority margin, or 0 if there is none.
        event_is: Whether the event is "bad" or "good".
        variance: The name of the variance that was used.
    """

    scenario: Scenario
    records: dict[str, Array]
    look_times: Array
    planned: Boundaries
    boundaries: str
    estimand: str
    seed: int | Sequence[int]
    margin: float = 0.0
    event_is: str = "bad"
    variance: str = "model"

    @staticmethod
    def join(parts: Sequence[Simulation]) -> Simulation:
        """Several runs of one design, with different seeds, as one."""
        records = {m: np.concatenate([p.records[m] for p in parts]) for m in parts[0].records}
        return replace(parts[0], records=records)

    @property
    def trials(self) -> int:
        """The number of trials."""
        return len(next(iter(self.records.values())))

    def estimates(self, method: str = "adjusted") -> Array:
        """(trials, looks): the estimates, NaN where a look could not be analysed."""
        return self._of(method)["estimate"]

    def information(self, method: str = "adjusted") -> Array:
        """(trials, looks): one over the estimated variance."""
        return 1 / self._of(method)["variance"]

    def z(self, method: str = "adjusted") -> Array:
        """(trials, looks): the test statistics."""
        return self._analysis.z(self.estimates(method), np.sqrt(self._of(method)["variance"]))

    def correlation(self, method: str = "adjusted") -> pd.DataFrame:
        """The correlation of Z between looks. Theorem 1 expects sqrt(I_j / I_k) for j before k."""
        stages = pd.RangeIndex(1, len(self.look_times) + 1, name="stage")
        return pd.DataFrame(self.z(method), columns=stages).corr()

    def truth(self, method: str = "adjusted") -> float:
        """What the method estimates; NaN for a hazard ratio that is not one number."""
        return true_benefit(self.scenario, self._analysis.with_method(method))

    def se_at_truth(self, method: str = "adjusted") -> Array:
        """(trials, looks): the standard error that decides if an interval holds the truth."""
        record, analysis = self._of(method), self._analysis.with_method(method)
        se = np.sqrt(record["variance"])
        if not analysis.variance_moves:
            return se
        with np.errstate(all="ignore"):  # A look with no estimate has no arms either.
            return analysis.se_at(self.truth(method), se, record["arms"], record["sizes"])

    def untested(self, method: str = "adjusted") -> Array:
        """For each look, the share of the trials reaching it in which it was not tested."""
        reached = self._outcome(method)[0][:, None] >= np.arange(len(self.look_times))
        return (reached & ~self._of(method)["tested"]).sum(axis=0) / reached.sum(axis=0).clip(1)

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row per method and stage.

        `rejected` (on either side) and `futile` are cumulative shares of all trials, and `mc_se` is
        the Monte Carlo error of the first. `not_estimable` counts trials, and `not_tested` adds
        those that waited for patients, or whose information fell or had reached its maximum.
        `bias`, the variances and
        the `coverage` of a single look's 95% interval use every estimable trial, stopped or not.
        """
        tables = []
        for method, record in self.records.items():
            stop, rejected, futile = self._outcome(method)
            stopped = stop[:, None] <= np.arange(len(self.look_times))
            share = (stopped & rejected[:, None]).mean(axis=0)
            estimate, variance = pd.DataFrame(record["estimate"]), pd.DataFrame(record["variance"])
            error = estimate - self.truth(method)
            covered = (error.abs() <= ndtri(0.975) * self.se_at_truth(method)).astype(float)
            columns = {
                "method": method,
                "stage": np.arange(1, len(share) + 1),
                "time": self.look_times,
                "rejected": share,
                "mc_se": np.sqrt(share * (1 - share) / self.trials),
                "futile": (stopped & futile[:, None]).mean(axis=0),
                "not_estimable": np.count_nonzero(record["problem"], axis=0),
                "not_tested": np.count_nonzero(~record["tested"], axis=0),
                "bias": error.mean(),
                "empirical_variance": estimate.var(),
                "estimated_variance": variance.mean(),
                "coverage": covered.where(error.notna()).mean(),
            }
            tables.append(pd.DataFrame(columns))
        return pd.concat(tables, ignore_index=True)

    @property
    def overall(self) -> pd.DataFrame:
        """One row per method: total rejection, and the mean size and calendar time at the stop."""
        last = self.table[self.table.stage == len(self.look_times)]
        stops = {method: self._outcome(method)[0] for method in self.records}
        trial = np.arange(self.trials)
        return (
            last[["method", "rejected", "mc_se"]]
            .assign(
                expected_size=[
                    self._of(m)["enrolled"][trial, stop].mean() for m, stop in stops.items()
                ],
                expected_duration=[self.look_times[stop].mean() for stop in stops.values()],
            )
            .reset_index(drop=True)
        )

    @property
    def tails(self) -> pd.DataFrame:
        """One row per method: the shares of trials that stop for `benefit`, and for `harm`."""
        rows = []
        for method, record in self.records.items():
            stop, rejected, _ = self._outcome(method)
            up = record["estimate"][np.arange(self.trials), stop] > self._analysis.null
            rows.append((method, (rejected & up).mean(), (rejected & ~up).mean()))
        return pd.DataFrame(rows, columns=["method", "benefit", "harm"])

    @property
    def problems(self) -> pd.DataFrame:
        """How many trials could not be analysed, by method, stage and reason."""
        rows = [
            (method, k + 1, Problem(code).name.lower().replace("_", " "), count)
            for method, record in self.records.items()
            for k, look in enumerate(record["problem"].T)
            for code, count in enumerate(np.bincount(look))
            if code and count
        ]
        return pd.DataFrame(rows, columns=["method", "stage", "reason", "trials"])

    @property
    def summary(self) -> str:
        """The design, each method's result, and any looks that could not be analysed."""
        lines = [
            f"{self.trials:,} trials of {self.scenario.n_total:,} patients, with a true "
            f"{self.estimand} difference of {self.truth():z.3f} and {self.boundaries} boundaries."
        ]
        if self.margin:
            lines.append(f"To reject is to show non-inferiority, at a margin of {self.margin:g}.")
        if self._analysis.counts_events:
            fewer = "fewer" if self._analysis.lower_is_better else "more"
            lines.append(f"The difference is the benefit: positive if {fewer} have the event.")
        if self.scenario.dropout:
            lines.append(f"Dropout: {self.scenario.assumptions['Dropout']}")
        lines += [
            f"{row.method}: rejects in {row.rejected:.1%} (Monte Carlo error {row.mc_se:.1%}); on "
            f"average {row.expected_size:.0f} patients and duration {row.expected_duration:.2f}."
            for row in self.overall.itertuples()
        ]
        lines += [
            f"{row.method}, stage {row.stage}: {row.trials} not estimable ({row.reason})."
            for row in self.problems.itertuples()
        ]
        return "\n".join(lines)

    def _shown(self) -> pd.DataFrame:
        table = self.table
        idle = [name for name in ("futile", "not_tested") if not table[name].any()]
        return table.drop(columns=["not_estimable", *idle])

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each method's cumulative rejection by stage."""
        from asp_kit.plots.planning import plot_rejections

        null = abs(self._analysis.from_null(self.truth())) < 1e-9
        return plot_rejections(self.table, self.planned.alpha_spent if null else None, ax)

    @property
    def _analysis(self) -> Analysis:
        """The question that every method was asked."""
        return Analysis(
            horizon=self.scenario.horizon,
            method="kaplan-meier",
            variance=self.variance,
            estimand=self.estimand,
            event_is=self.event_is,
            margin=self.margin,
        )

    def _of(self, method: str) -> Array:
        if method not in self.records:
            raise InputError(f"{method!r} was not simulated. Choose from {list(self.records)}.")
        return self.records[method]

    def _outcome(self, method: str) -> tuple[Array, Array, Array]:
        """Each trial's stopping look, whether it rejected there, and whether it was futile."""
        record = self._of(method)
        ends = record["rejects"] | record["futile"] | record["final"]
        ends[:, -1] = True
        stop = ends.argmax(axis=1)
        at_stop = record[np.arange(self.trials), stop]
        return stop, at_stop["rejects"], at_stop["futile"] & ~at_stop["rejects"]
