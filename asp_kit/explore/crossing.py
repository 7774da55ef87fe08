"""Curves that cross, and what each test makes of them."""

from types import SimpleNamespace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from asp_kit import sequential
from asp_kit.estimators import Analysis
from asp_kit.explore.controls import slider
from asp_kit.explore.explorer import Explorer
from asp_kit.explore.panels import heading
from asp_kit.explore.simulating import TRIALS, Simulating
from asp_kit.planning import Scenario
from asp_kit.planning.truth import hazard_ratio
from asp_kit.plots.style import ARM_COLOURS, BLUE, GREY, INK

_TESTS = {
    "Fixed time": ("kaplan-meier", "survival"),
    "Cox": ("cox", "survival"),
    "Log-rank": ("log-rank", "survival"),
    "RMST": ("kaplan-meier", "rmst"),
}


def crossing_curves(
    *,
    shape_shift: float = -1.0,
    difference: float = 0.12,
    max_follow_up: float = 1.0,
    n_per_arm: int = 200,
    seed: int = 1,
) -> Explorer:
    """Bend the treatment arm's curve, and compare four tests on one trial or on many.

    The keywords are those of `asp_kit.Scenario`, with a horizon of one year and no covariates.

    >>> "is 1.00 throughout" in crossing_curves(shape_shift=0, difference=0).sentence
    True
    """
    return _Crossing(locals())


class _Crossing(Simulating):
    title = "Crossing curves: what each test sees"
    _spans = ((0.085, 0.31), (0.475, 0.21), (0.73, 0.255))

    def __init__(self, values: dict[str, Any]) -> None:
        self._trial = 0
        controls = {
            "shape_shift": slider("Change of shape (0: proportional)", -1.2, 2, 0.1, ".1f"),
            "difference": slider("True difference at the horizon", -0.25, 0.25, 0.01),
            "max_follow_up": slider("Years of follow-up (horizon: 1)", 1, 3, 0.25),
            "n_per_arm": slider("Patients in each arm", 20, 500, 10),
        }
        super().__init__(controls, values)
        self._button("Draw another trial", self._another)

    def _another(self) -> None:
        self._trial += 1
        self._results = []

    def _scenario(self, now: SimpleNamespace) -> Scenario:
        # The accrual only lets the curves be drawn to the end: all are followed in full.
        return Scenario(**vars(now), n_covariates=0, accrual=now.max_follow_up)

    def _runs(self, now: SimpleNamespace) -> list[dict[str, Any]]:
        common = {"scenario": self._scenario(now), "looks": [2 * now.max_follow_up]}
        return [
            common | {"fractions": [1.0], "methods": [method], "estimand": estimand}
            for method, estimand in _TESTS.values()
        ]

    def _draw(self, now: SimpleNamespace, *panels: Axes) -> str:
        scenario = self._scenario(now)
        curves, hazards, tests = panels
        _curves(curves, scenario)
        ratio = _hazard_ratio(hazards, scenario)
        if not now.shape_shift:
            pattern = f"is {ratio[0]:.2f} throughout"
        elif ratio.min() < 1 < ratio.max():
            order = ("worse", "better") if ratio[0] > 1 else ("better", "worse")
            pattern = "crosses 1: treatment's hazard is {} at first and {} later".format(*order)
        else:
            pattern = f"moves from {ratio[0]:.2f} to {ratio[-1]:.2f}"
        days = 365.25 * scenario.effect("rmst")
        truth = (
            f"The true gap at the horizon is {_signed(100 * now.difference)} percentage points, "
            f"and the shaded area (RMST) nets {_signed(days)} days. The hazard ratio, which "
            f"Cox and log-rank average, {pattern}."
        )
        tests.locator_params(axis="x", nbins=5, integer=True)
        tests.set(ylim=(3.5, -0.75), yticks=[])
        return f"{truth} {self._rates(tests) if self._results else self._one(tests, scenario)}"

    def _one(self, ax: Axes, scenario: Scenario) -> str:
        patients = scenario.draw(np.random.default_rng([self._seed, self._trial]), 1).cut(1e3)
        tests = [Analysis(horizon=1.0, method=m, estimand=e) for m, e in _TESTS.values()]
        z = np.array([test.run(patients)[0].z[0] for test in tests])
        bound = sequential.boundaries([1.0]).upper[0]
        reach = 5 * np.ceil(np.nanmax([1, *np.abs(z)]) / 5)
        ax.axvspan(-bound, bound, color=GREY, alpha=0.12, linewidth=0)
        colours = [GREY if not abs(v) >= bound else ARM_COLOURS[int(v > 0)] for v in z]
        _bars(ax, z, colours, ["no estimate" if np.isnan(v) else f"{v:.2f}" for v in z])
        ax.set(xlim=(-reach, reach), xlabel="Z (positive favours treatment)")
        heading(ax, f"Sampled trial {self._trial + 1}")
        names = np.array(["the fixed-time test", "Cox", "log-rank", "RMST"])
        found = [
            f"{arm} by {_listed([*names[side]])}"
            for arm, side in (("treatment", z >= bound), ("control", z <= -bound))
            if side.any()
        ]
        if not found:
            return "In the sampled trial no test rejects at 5%."
        return f"At 5%, the sampled trial favours {', and '.join(found)}."

    def _rates(self, ax: Axes) -> str:
        rows = [result.overall.iloc[0] for result in self._results]
        rates = np.array([row.rejected for row in rows])
        ax.axvline(5, color=INK, linestyle=":", linewidth=1)
        _bars(ax, 100 * rates, [BLUE] * len(rates), [f"{rate:.1%}" for rate in rates])
        ax.set(xlim=(0, 104), xlabel="% that reject, either way")
        heading(ax, f"{TRIALS:,} simulated trials")
        return (
            "At 5%, the fixed-time test rejects in {:.1%} of the simulated trials, Cox in {:.1%}, "
            "log-rank in {:.1%} and RMST in {:.1%} (Monte Carlo error at most {:.1%})."
        ).format(*rates, max(row.mc_se for row in rows))


def _curves(ax: Axes, scenario: Scenario) -> None:
    scenario.plot(ax)
    time = np.linspace(0, scenario.horizon, 101)
    control, treatment = scenario.survival(time)
    for colour, ahead in zip(ARM_COLOURS, (control > treatment, treatment > control), strict=True):
        ax.fill_between(time, control, treatment, ahead, color=colour, alpha=0.18, linewidth=0)
    ax.plot([scenario.horizon] * 2, [control[-1], treatment[-1]], "o-", color=INK, ms=3)
    ax.set(xlim=(0, 1.04 * scenario.follow_up_ends), xlabel="Years since entry")
    ax.legend(loc="upper right", fontsize=8, edgecolor="white", framealpha=0.9)
    heading(ax, "Survival: the gap and the area")


def _hazard_ratio(ax: Axes, scenario: Scenario) -> np.ndarray:
    edges = np.linspace(0, scenario.follow_up_ends, 201)
    ratio = hazard_ratio(scenario, edges)
    ax.axhline(1, color=GREY, linewidth=0.8)
    ax.plot((edges[1:] + edges[:-1]) / 2, ratio, color=INK)
    if ax.get_yscale() != "log":
        ax.set_yscale("log")
        ax.set_yticks([0.1, 0.3, 1, 3, 10], ["0.1", "0.3", "1", "3", "10"])
        ax.yaxis.set_minor_locator(NullLocator())
    ax.set(xlim=(0, edges[-1]), ylim=(0.08, 12), xlabel="Years since entry")
    ax.set_ylabel("Treatment over control", labelpad=1)
    heading(ax, "True hazard ratio")
    return ratio


def _bars(ax: Axes, values: np.ndarray, colours: list[str], shown: list[str]) -> None:
    ax.hlines(range(len(values)), 0, np.nan_to_num(values), colours, linewidth=12)
    place = ax.get_yaxis_transform()
    for row, (name, text) in enumerate(zip(_TESTS, shown, strict=True)):
        ax.text(0.07, row - 0.25, f"{name}: {text}", transform=place, fontsize=8.5)


def _signed(value: float) -> str:
    return f"{value:+.0f}".replace("-", "−") if round(value) else "0"


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
