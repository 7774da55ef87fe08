"""What `sample_size` returns: its table, its words and the lines of its plan."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from asp_kit import sequential
from asp_kit.estimators import Analysis
from asp_kit.estimators.sums import Array
from asp_kit.options import FEW_AT_RISK
from asp_kit.planning import theory
from asp_kit.planning.assumptions import when
from asp_kit.planning.planned_trial import PlannedTrial
from asp_kit.planning.quadrature import enrolled_share
from asp_kit.planning.scenario import Scenario
from asp_kit.sentences import say

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class SampleSize(PlannedTrial):
    """The sample size, look times and boundaries that give a scenario the requested power.

    The sizes themselves are the properties `n_per_arm` and `n_total`.

    Attributes:
        scenario: The scenario at its new size, ready to simulate.
        effect: The benefit of treatment that is designed for, in the units of the estimate.
        power: The power at the whole number of patients, so at or just above the target.
        max_information: The information, 1/SE², that the last look needs.
        look_times: The calendar time of each look, counted from the start of accrual.
        boundaries: The critical values of Z at the planned looks.
        stopping: The chance that the trial ends at each look, if the effect is real.
        kaplan_meier_n_total: The patients that the same test would need without covariates.
        analysis: How the arms are compared.
        saving_interval: For a scenario from a pilot, `patients_saved` at the 95% limits of the
            covariates' influence. Otherwise it is None.
    """

    scenario: Scenario
    effect: float
    power: float
    max_information: float
    look_times: Array
    boundaries: sequential.Boundaries
    stopping: Array
    kaplan_meier_n_total: int
    analysis: Analysis
    saving_interval: tuple[int, int] | None = None

    @property
    def design(self) -> dict[str, Any]:
        """The settings that it was sized with, as `sample_size` and `power` take them."""
        options = asdict(self.analysis)
        del options["horizon"]
        if options["min_followed"] is None:
            del options["min_followed"]
        return options | self._rule_settings

    @property
    def n_per_arm(self) -> int:
        """The size of the control arm."""
        return self.scenario.n_per_arm

    @property
    def patients_saved(self) -> int:
        """How many fewer patients this takes than Kaplan-Meier."""
        return self.kaplan_meier_n_total - self.n_total

    @property
    def expected_size(self) -> float:
        """The mean number enrolled when the trial stops, if the effect is real."""
        return float(self.n_total * self.stopping @ enrolled_share(self.scenario, self.look_times))

    @property
    def expected_duration(self) -> float:
        """The mean calendar time at which the trial stops, if the effect is real."""
        return float(self.stopping @ self.look_times)

    @property
    def table(self) -> pd.DataFrame:
        """One row per look. `at_risk` is the smaller arm's expected number at the horizon."""
        table = self.boundaries.table
        table.insert(1, "time", self.look_times)
        enrolled = self.n_total * enrolled_share(self.scenario, self.look_times)
        table.insert(2, "enrolled", enrolled)
        table.insert(3, "at_risk", theory.expected_at_risk(self.scenario, self.look_times).min(0))
        return table.assign(stopping=self.stopping)

    @property
    def unadjusted(self) -> str:
        """The name of the estimator that uses no covariates."""
        return self.analysis.with_method("kaplan-meier").title

    @property
    def aim(self) -> str:
        """What the trial has power for."""
        analysis, margin = self.analysis, self.analysis.margin
        timed = analysis.estimand_spec.is_time and self.scenario.unit
        unit = f" {self.scenario.unit}" if timed else ""
        return say(
            "aim",
            effect=analysis.words.aim,
            size=f"{round(self.effect, 9):z.3g}{unit}",
            margin=f"{margin:g}{unit}" if margin else None,
        )

    @property
    def summary(self) -> str:
        """The size, what adjustment saves, and a warning if the first look is sparse."""
        scenario, analysis = self.scenario, self.analysis
        sizes = {
            "total": self.n_total,
            "control": self.n_per_arm,
            "treatment": scenario.n_treatment,
        }
        lines = [
            say("size", **sizes, power=self.power, aim=self.aim, information=self.max_information)
        ]
        if self.effect < 0 and not analysis.margin:
            lines.append(say("size_for_harm"))
        duration = when(scenario, round(self.expected_duration, 2))
        lines.append(
            say(
                "size_expected",
                margin=analysis.margin,
                patients=self.expected_size,
                duration=duration,
            )
        )
        if analysis.method_spec.covariates:
            lines.append(
                say("size_unadjusted", total=self.kaplan_meier_n_total, saved=self.patients_saved)
            )
        if analysis.allows_for_size and self.patients_saved < -0.02 * self.n_total:
            lines.append(say("adjustment_costs"))
        if self.saving_interval:
            low, high = self.saving_interval
            lines.append(say("saving_uncertain", low=low, high=high))
        if (at_risk := self.table["at_risk"].min()) < FEW_AT_RISK:
            lines.append(say("sparse_look", at_risk=at_risk))
        lines += self._untested_lines()
        if (pilot := scenario.pilot_fit) and pilot.other_codes and analysis.estimand_spec.competing:
            lines.append(say("pilot_codes"))
        return "\n".join(lines)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw expected information against calendar time, with the looks."""
        from asp_kit.plots.planning import plot_expected_information

        scenario, expected = self.scenario, theory.information_curve(self.scenario, self.analysis)
        time = scenario.horizon + scenario.accrual * np.linspace(0.03, 1, 40) ** 2
        curve, looks = (np.array([u, [*map(expected, u)]]) for u in (time, self.look_times))
        return plot_expected_information(curve, looks, self.max_information, ax)
