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

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class SampleSize(PlannedTrial):
    """A sized design."""

    scenario: Scenario
    """The scenario at its new size, ready to simulate."""
    effect: float
    """The benefit of treatment that is designed for."""
    power: float
    """At the whole number of patients, so at or just above the target."""
    max_information: float
    look_times: Array
    boundaries: sequential.Boundaries
    stopping: Array
    """The chance of stopping at each look, if the effect is real."""
    kaplan_meier_n_total: int
    """The patients that the same test would need without covariates."""
    analysis: Analysis
    saving_interval: tuple[int, int] | None = None
    """From a pilot: `patients_saved` at the 95% limits of the covariates' influence."""

    @property
    def design(self) -> dict[str, Any]:
        """The settings that it was sized with, as `sample_size` and `power` take them."""
        bounds, options = self.boundaries, asdict(self.analysis)
        del options["horizon"]
        if options["min_followed"] is None:
            del options["min_followed"]
        rule = {k: getattr(bounds, k) for k in ("alpha", "sides", "spending", "parameter")}
        return (
            options
            | rule
            | {"fractions": [*bounds.fraction[:-1], 1.0], "futility": bounds.futility_rule}
        )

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
        return float(self.stopping @ self.table["enrolled"].to_numpy())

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
        text = f"{analysis.words.aim} of {round(self.effect, 9):z.3g}{unit}"
        return (
            f"to show non-inferiority at a margin of {margin:g}{unit}, given {text}"
            if margin
            else f"for {text}"
        )

    @property
    def summary(self) -> str:
        """The size, what adjustment saves, and a warning if the first look is sparse."""
        given = "If that is the truth" if self.analysis.margin else "If the effect is real"
        lines = [
            f"{self.n_total:,} patients ({self.n_per_arm:,} control, {self.scenario.n_treatment:,} "
            f"treatment) give {self.power:.1%} power {self.aim}, "
            f"with maximum information {self.max_information:.1f}.",
            f"{given}, the trial enrols {self.expected_size:,.0f} and ends after "
            f"{when(self.scenario, round(self.expected_duration, 2))}, on average.",
        ]
        if self.effect < 0 and not self.analysis.margin:
            lines.insert(1, "That difference favours control, so this is the power to show harm.")
        if self.analysis.method_spec.covariates:
            change = "more" if self.patients_saved >= 0 else "fewer"
            change = f"{abs(self.patients_saved):,} {change}" if self.patients_saved else "the same"
            lines.append(
                f"Without covariate adjustment the trial would need {self.kaplan_meier_n_total:,} "
                f"patients, which is {change}."
            )
        if self.analysis.allows_for_size and self.patients_saved < -0.02 * self.n_total:
            lines.append(
                "With so few events, the allowance for fitting the covariates costs more than "
                "they save. The method kaplan-meier may suit this trial better."
            )
        if self.saving_interval:
            low, high = self.saving_interval
            lines.append(
                f"The pilot leaves that saving uncertain: {low:,} to {high:,} (95% interval)."
            )
        if (at_risk := self.table["at_risk"].min()) < FEW_AT_RISK:
            lines.append(
                f"Only about {at_risk:.0f} in an arm will be at risk at the horizon at the "
                f"sparsest look. Large-sample theory is rough there, so simulate this design."
            )
        return "\n".join([*lines, *self._untested_lines(), *self._pilot_lines()])

    def _pilot_lines(self) -> list[str]:
        pilot = self.scenario.pilot_fit
        if not (pilot and pilot.other_codes and self.analysis.estimand_spec.competing):
            return []
        return [
            "The pilot has several codes that were all taken as censored. If one of them is a "
            "competing event, this incidence is too high: give it in competing_values."
        ]

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw expected information against calendar time, with the looks."""
        from asp_kit.plots.planning import plot_expected_information

        scenario, expected = self.scenario, theory.information_curve(self.scenario, self.analysis)
        time = scenario.horizon + scenario.accrual * np.linspace(0.03, 1, 40) ** 2
        curve, looks = (np.array([u, [*map(expected, u)]]) for u in (time, self.look_times))
        return plot_expected_information(curve, looks, self.max_information, ax)
