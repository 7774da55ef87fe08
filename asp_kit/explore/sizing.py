"""How many patients a sequential trial needs."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from types import SimpleNamespace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter
from scipy.special import ndtr, ndtri

from asp_kit import planning, sequential
from asp_kit.errors import InputError
from asp_kit.explore.controls import ADJUSTMENTS, SPENDING, menu, slider
from asp_kit.explore.explorer import Explorer
from asp_kit.explore.panels import heading
from asp_kit.explore.simulating import Simulating
from asp_kit.options import MethodName, SpendingFamily
from asp_kit.plots.style import GREY, METHOD_COLOURS, METHOD_NAMES
from asp_kit.sequential.recursion import Floats


def sample_size(
    *,
    difference: float = 0.12,
    baseline_survival: float = 0.4,
    influence: float = 0.7,
    dropout: float = 0.0,
    power: float = 0.8,
    looks: int = 3,
    spending: str = "power",
    method: str = "adjusted",
    seed: int = 1,
) -> Explorer:
    """Size a trial with and without adjustment, at a two-sided 5%.

    The first four keywords are those of `asp_kit.Scenario`, with two years of accrual and a horizon
    of one. The looks run evenly from half the information to all of it. `method` may be
    "augmented" instead, and `seed` is for the button that simulates.

    >>> sample_size(influence=0, looks=1).sentence[:36]  # 2 x 2.80^2 (0.24 + 0.2496) / 0.12^2
    'The adjusted test needs 534 patients'
    """
    return _Sizing(locals())


class _Sizing(Simulating):
    title = "Sample size"

    def __init__(self, values: dict[str, Any]) -> None:
        controls = {
            "difference": slider("Difference to detect at the horizon", 0.05, 0.3, 0.01),
            "baseline_survival": slider("Survival of a median control patient", 0.1, 0.9, 0.05),
            "influence": slider("Influence: SD of the log hazard", 0, 2, 0.1, ".1f"),
            "dropout": slider("Patients lost each year", 0, 0.3, 0.01, ".0%"),
            "power": slider("Power", 0.5, 0.95, 0.05, ".0%"),
            "looks": slider("Looks, from half the information on", 1, 6, 1),
            "spending": menu("Spending function", SPENDING),
            "method": menu("Method", ADJUSTMENTS),
        }
        super().__init__(controls, values)

    def _runs(self, now: SimpleNamespace) -> list[dict[str, Any]]:
        size, design = _sized(now)
        return [design | {"scenario": size.scenario, "methods": [now.method]}]

    def _draw(self, now: SimpleNamespace, *panels: Axes) -> str:
        size = _sized(now)[0]
        left, right = panels
        needed: dict[MethodName, int] = {now.method: size.n_total}
        needed |= {"kaplan-meier": size.kaplan_meier_n_total}
        most = _round_up(1.15 * max(needed.values()))
        patients = most * np.linspace(0.15, 1, 40) ** 2
        for (method, n), line in zip(needed.items(), ("-", "--"), strict=True):
            colour = METHOD_COLOURS[method]
            drift = now.difference * np.sqrt(_information(size.scenario, method, patients))
            curve = _power_by_drift(now.looks, now.spending)(drift)
            left.plot(patients, curve, line, color=colour, label=METHOD_NAMES[method])
            side = "right" if method == min(needed, key=needed.__getitem__) else "left"
            left.text(n, 0.35, f" {n:,} ", color=colour, ha=side, fontsize=9)
            left.plot([n, n], [0, now.power], "o-", color=colour, linewidth=0.8, markevery=[1])
        left.axhline(now.power, color=GREY, linestyle=":", linewidth=0.9)
        left.set(xlim=(0, most), ylim=(0, 1.02), xlabel="Patients in all", ylabel="Power")
        left.yaxis.set_major_formatter(PercentFormatter(1))
        heading(left, "Patients needed")

        size.plot(right)
        right.set(xlim=(0, 3.1), ylim=(0, _round_up(1.05 * size.max_information)))
        right.set_xlabel("Years since the trial opened")
        right.legend(loc="lower right", fontsize=8, frameon=False)
        heading(right, "When the looks fall")

        change = "save" if size.patients_saved >= 0 else "cost"
        sentence = (
            f"The {now.method} test needs {size.n_total:,} patients for {now.power:.0%} power. "
            f"Kaplan-Meier would need {size.kaplan_meier_n_total:,}, so the covariates {change} "
            f"{abs(size.patients_saved):,}. If the effect is real, the trial enrols "
            f"{size.expected_size:,.0f} and ends after {size.expected_duration:.1f} years, on "
            "average."
        )
        if self._results:
            row = self._results[0].overall.iloc[0]
            style: dict[str, Any] = {"color": METHOD_COLOURS[now.method], "mfc": "white", "ms": 4}
            left.errorbar(
                size.n_total, row.rejected, 2 * row.mc_se, fmt="D", label="Simulated", **style
            )
            sentence += (
                f" Simulated power is {row.rejected:.1%} (Monte Carlo error {row.mc_se:.1%})."
            )
        elif size.table["at_risk"].min() < 10:
            sentence += " An arm has under 10 at risk at the first look, so check by simulation."
        left.legend(loc="lower right", fontsize=8, edgecolor=GREY, frameon=True, framealpha=1)
        return sentence


def _fractions(looks: int) -> Floats:
    return np.linspace(1, 0.5, looks)[::-1]


def _information(scenario: planning.Scenario, method: MethodName, patients: Floats) -> Floats:
    """The final information is linear in the size, so two sizes give it for all."""
    two = [replace(scenario, n_per_arm=n) for n in (1000, 2000)]
    first, second = (planning.expected_information(s, [s.duration], method=method)[0] for s in two)
    return np.maximum(first + (second - first) * (patients / two[0].n_total - 1), 0)


@cache
def _power_by_drift(looks: int, spending: SpendingFamily) -> Callable[[Floats], Floats]:
    """The power by the mean of the last Z. On the probit scale it is nearly a straight line."""
    bounds, drifts = sequential.boundaries(_fractions(looks), spending=spending), np.arange(7.0)
    probits = [ndtri(sequential.crossing_probabilities(bounds, d).upper.sum()) for d in drifts]
    return lambda drift: ndtr(np.interp(drift, drifts, probits))


def _round_up(value: float) -> float:
    """An axis that grows only in big steps lets the eye see the curves move."""
    return 100 * 2 ** np.ceil(np.log2(value / 100))


def _sized(now: SimpleNamespace) -> tuple[planning.SampleSize, dict[str, Any]]:
    null = planning.Scenario(
        baseline_survival=now.baseline_survival, influence=now.influence, dropout=now.dropout
    )
    control = null.survival([null.horizon])[0, 0]
    if control + now.difference > 0.9999:
        raise InputError(
            f"The control arm's survival is {control:.0%}, so a gain of {100 * now.difference:.0f} "
            "points would leave nobody to have the event. Lower the difference or the survival."
        )
    design = {"fractions": _fractions(now.looks), "spending": now.spending}
    scenario = replace(null, difference=now.difference)
    return planning.sample_size(scenario, power=now.power, method=now.method, **design), design
