"""What adjusting for covariates gains."""

from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from asp_kit import sequential
from asp_kit.explore.controls import ADJUSTMENTS, menu, slider
from asp_kit.explore.explorer import Explorer
from asp_kit.explore.panels import heading
from asp_kit.explore.simulating import Simulating
from asp_kit.options import MethodName
from asp_kit.planning import Scenario, expected_information
from asp_kit.planning.truth import survival_by_risk
from asp_kit.plots.style import GREY, INK, METHOD_COLOURS, METHOD_MARKERS, METHOD_NAMES

_STRONGEST = 2.0


def covariate_gain(
    *,
    influence: float = 0.7,
    n_covariates: int = 1,
    difference: float = 0.12,
    baseline_survival: float = 0.4,
    n_per_arm: int = 200,
    method: str = "adjusted",
    seed: int = 1,
) -> Explorer:
    """Strengthen the covariates, and compare the adjusted test with Kaplan-Meier at one look.

    The keywords are those of `asp_kit.Scenario`. `method` may be "augmented" instead, and `seed` is
    for the button that simulates.

    >>> covariate_gain(influence=0).sentence[:60]
    'The covariates predict nothing, so adjustment gains nothing.'
    """
    return _Gain(locals())


class _Gain(Simulating):
    title = "The gain from covariates"

    def __init__(self, values: dict[str, Any]) -> None:
        controls = {
            "influence": slider("Influence: SD of the log hazard", 0, _STRONGEST, 0.1, ".1f"),
            "n_covariates": slider("Covariates that share it", 1, 12, 1),
            "difference": slider("True difference at the horizon", 0, 0.2, 0.01),
            "baseline_survival": slider("Survival of a median control patient", 0.2, 0.75, 0.05),
            "n_per_arm": slider("Patients in each arm", 20, 500, 10),
            "method": menu("Method", ADJUSTMENTS),
        }
        super().__init__(controls, values)

    def _runs(self, now: SimpleNamespace) -> list[dict[str, Any]]:
        return [
            {
                "scenario": _scenario(now),
                "methods": [now.method, "kaplan-meier"],
                "fractions": [1.0],
            }
        ]

    def _draw(self, now: SimpleNamespace, *panels: Axes) -> str:
        scenario = _scenario(now)
        left, right = panels
        low, high = _prognoses(left, scenario)

        grid = np.linspace(0, _STRONGEST, 11)
        scenarios = [*(replace(scenario, influence=x) for x in grid), scenario]
        single = sequential.boundaries([1.0])
        information, power = {}, {}
        methods: list[MethodName] = [now.method, "kaplan-meier"]
        for method, line in zip(methods, ("-", "--"), strict=True):
            each = [expected_information(s, [s.duration], method=method)[0] for s in scenarios]
            *curve, power[method] = (
                sequential.crossing_probabilities(single, now.difference * value**0.5).power
                for value in each
            )
            information[method], colour = each[-1], METHOD_COLOURS[method]
            right.plot(grid, curve, line, color=colour, label=METHOD_NAMES[method])
            right.plot(now.influence, power[method], "o", color=colour, clip_on=False)
        right.axvline(now.influence, color=GREY, linestyle=":", linewidth=0.9)
        rate = "power" if now.difference else "type I error"
        right.set(xlim=(-0.08, _STRONGEST + 0.08), ylim=(0, 1.02 if now.difference else 0.2))
        right.set(xlabel="Influence of the covariates", ylabel=rate[0].upper() + rate[1:])
        right.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        right.set_xticks([0, 0.5, 1, 1.5, 2])
        heading(right, "One two-sided test at 5%")

        gain = information[now.method] / information["kaplan-meier"]
        sentence = "The covariates predict nothing, so adjustment gains nothing."
        if now.influence:
            sentence = (
                f"Among control patients, survival at the horizon runs from {low:.0%} at high risk "
                f"to {high:.0%} at low risk. Allowing for this gives {abs(gain - 1):.0%} "
                f"{'more' if gain >= 1 else 'less'} "
                f"information, as if Kaplan-Meier had {gain * scenario.n_total:,.0f} patients in "
                f"place of {scenario.n_total:,}."
            )
        count = "however many covariates there are"
        if now.method == "augmented":
            count = "with its allowance for the number of covariates"
        sentence += (
            f" In theory, {count}, the {rate} is "
            f"{power[now.method]:.0%} {now.method} and {power['kaplan-meier']:.0%} unadjusted."
        )
        if self._results:
            sentence += self._simulated(right, now)
        right.legend(
            loc="upper left" if power["kaplan-meier"] < 0.4 else "lower right",
            fontsize=8,
            edgecolor="white",
            framealpha=0.9,
        )
        return sentence

    def _simulated(self, ax: Axes, now: SimpleNamespace) -> str:
        rows = self._results[0].overall
        for row, shift in zip(rows.to_dict("records"), (0.05, -0.05), strict=True):
            method = row["method"]
            ax.errorbar(
                now.influence + shift,
                row["rejected"],
                2 * row["mc_se"],
                fmt=METHOD_MARKERS[method],
                color=METHOD_COLOURS[method],
                mfc="white",
                ms=4,
                label=f"{METHOD_NAMES[method]}, simulated",
            )
        return " Simulation gives {:.1%} and {:.1%} (Monte Carlo error at most {:.1%}).".format(
            *rows.rejected, rows.mc_se.max()
        )


def _scenario(now: SimpleNamespace) -> Scenario:
    return Scenario(**{name: value for name, value in vars(now).items() if name != "method"})


def _prognoses(ax: Axes, scenario: Scenario) -> tuple[float, float]:
    """Draw control patients at three centiles of risk; return the outer two's final survival."""
    time = np.linspace(0, scenario.horizon, 61)
    best, median, worst = survival_by_risk(scenario, time, [0.1, 0.5, 0.9])
    ax.fill_between(time, worst, best, color=GREY, alpha=0.12, linewidth=0)
    ax.plot(time, best, "--", color=GREY, label="Low risk (10th centile)")
    ax.plot(time, median, color=INK, label="Median risk")
    ax.plot(time, worst, ":", color=GREY, label="High risk (90th centile)")
    ax.set(xlim=(0, 1), ylim=(0, 1.02), xlabel="Years since entry", ylabel="True survival")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.legend(loc="lower left", fontsize=8, edgecolor="white", framealpha=0.9)
    heading(ax, "How much control patients differ")
    return worst[-1], best[-1]
