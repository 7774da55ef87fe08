"""Figures of scenarios, simulations, designs and the simulation study."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from asp_kit.planning import Scenario
from asp_kit.planning.rule import FRACTIONS, Rule
from asp_kit.planning.study import GRID
from asp_kit.planning.theory import information_curve
from asp_kit.presentation import style
from asp_kit.presentation.style import GREY, METHOD_COLOURS, METHOD_MARKERS, axes
from asp_kit.sequential import crossing_probabilities

if TYPE_CHECKING:
    from asp_kit.planning import SampleSize, Simulation

METHOD_NAMES = {"adjusted": "Adjusted", "kaplan-meier": "Kaplan-Meier", "cox": "Cox"}
METHOD_NAMES["log-rank"] = "Log-rank"
SMALL, LARGE = GRID["n_per_arm"]


def plot_scenario(scenario: Scenario, ax: Axes | None = None) -> Axes:
    """Draw the true marginal survival curves."""
    ax = axes(ax)
    time = np.linspace(0, min(scenario.follow_up_ends, scenario.duration), 201)
    for a, (label, curve) in enumerate(
        zip(("Control", "Treatment"), scenario.survival(time), strict=True)
    ):
        ax.plot(time, curve, style.ARM_LINES[a], color=style.ARM_COLOURS[a], label=label)
    ax.axvline(scenario.horizon, color=GREY, linewidth=0.9, linestyle=":", label="Horizon")
    ax.set(xlabel="Time since entry", ylabel="True survival", ylim=(0, 1.02), xlim=(0, None))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.legend(frameon=False, loc="lower left")
    return ax


def plot_simulation(result: Simulation, ax: Axes | None = None) -> Axes:
    """Draw cumulative rejection by stage, with bars of two Monte Carlo errors."""
    ax = axes(ax)
    for m, (method, rows) in enumerate(result.table.groupby("method", sort=False)):
        shift = 0.04 * (m - (len(result.records) - 1) / 2)
        ax.errorbar(
            rows.stage + shift,
            rows.rejected,
            2 * rows.mc_se,
            marker=METHOD_MARKERS[str(method)],
            color=METHOD_COLOURS[str(method)],
            label=METHOD_NAMES[str(method)],
        )
    stages = np.arange(1, len(result.look_times) + 1)
    if abs(result.truth()) < 1e-9:
        ax.plot(stages, result.planned.alpha_spent, "--", color=GREY, label="Alpha spent")
    ax.set(xlabel="Stage", ylabel="Trials that have rejected", xticks=stages, ylim=(0, None))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.legend(frameon=False)
    return ax


def plot_information(size: SampleSize, ax: Axes | None = None) -> Axes:
    """Draw a design's expected information against calendar time, with its looks."""
    ax = axes(ax)
    scenario = size.scenario
    curve = information_curve(scenario, size.analysis)
    time = scenario.horizon + scenario.accrual * np.linspace(0.03, 1, 40) ** 2
    ax.plot(time, [curve(u) for u in time], color=style.BLUE, label="Expected")
    ax.plot(
        size.look_times, [curve(u) for u in size.look_times], "o", color=style.INK, label="Looks"
    )
    ax.axhline(size.max_information, color=GREY, linestyle="--", label="Maximum information")
    ax.set(xlabel="Calendar time", ylabel="Information", xlim=(0, None), ylim=(0, None))
    ax.legend(frameon=False, loc="lower right")
    return ax


def plot_study(results: pd.DataFrame, hazards: str, figure: Figure | None = None) -> Figure:
    """Draw the study's cells for "crossing" or "proportional" hazards, each as a point.

    The rows are type I error and power, and the columns the covariates' influence. With crossing
    hazards the Cox test is far off the scale of the first row, where its range is written instead.
    Within a method, the smaller trials are on the left and hollow.
    """
    if figure is None:
        import matplotlib.pyplot as plt

        figure = plt.figure(figsize=(9, 6), layout="constrained")
    results = results[results.hazards == hazards]
    influences = sorted(results.influence.unique())
    grid = figure.subplots(2, len(influences), sharey="row", sharex=True, squeeze=False)
    rule = Rule(np.array(FRACTIONS), 0.05, 2, "power", None, None)
    bounds = rule.boundaries()
    nominal = {
        "null": bounds.alpha_spent,
        "alternative": np.cumsum(crossing_probabilities(bounds, rule.drift(0.8)).upper),
    }
    for row, (hypothesis, levels) in zip(grid, nominal.items(), strict=True):
        for ax, influence in zip(row, influences, strict=True):
            cells = results[(results.hypothesis == hypothesis) & (results.influence == influence)]
            _study_panel(axes(ax), cells, levels, hypothesis == "null" and hazards == "crossing")
    for top, bottom, influence in zip(*grid, influences, strict=True):
        top.set_title(f"Covariate hazard ratio {np.exp(influence):.2g} per SD", fontsize=10)
        bottom.set_xlabel("Stage")
    grid[0, 0].set_ylabel("Cumulative type I error")
    grid[1, 0].set_ylabel("Cumulative power")
    keys = {
        label: handle
        for ax in grid.flat
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    figure.legend(
        keys.values(), keys, loc="outside lower center", ncols=5, frameon=False, markerscale=2
    )
    figure.suptitle(
        f"{hazards.capitalize()} hazards: each point is one cell "
        f"(hollow, {SMALL} patients an arm; solid, {LARGE})"
    )
    return figure


def _study_panel(ax: Axes, cells: pd.DataFrame, nominal: np.ndarray, without_cox: bool) -> None:
    stages = np.arange(1, len(nominal) + 1)
    margin = 2 * np.sqrt(nominal * (1 - nominal) / cells.trials.min())
    ax.hlines(nominal, stages - 0.45, stages + 0.45, style.INK, "--", lw=0.9, label="Nominal")
    band = ax.bar(stages, 2 * margin, 0.9, nominal - margin, color=GREY, alpha=0.25)
    band.set_label("± 2 Monte Carlo errors")
    ax.use_sticky_edges = False  # or the axis would stop at the foot of the lowest band
    for m, (method, rows) in enumerate(cells.groupby("method", sort=False)):
        colour = METHOD_COLOURS[str(method)]
        if method == "cox" and without_cox:
            last = rows.rejected[rows.stage == stages[-1]]
            text = f"Cox: {last.min():.0%} to {last.max():.0%}\nby the last stage"
            ax.text(0.04, 0.97, text, transform=ax.transAxes, va="top", color=colour)
            continue
        spread = rows.cell.rank(method="dense", pct=True) - 0.5
        x, small = rows.stage + 0.29 * (m - 1) + 0.22 * spread, rows.n_per_arm == SMALL
        look: dict[str, Any] = {
            "marker": METHOD_MARKERS[str(method)],
            "ls": "",
            "ms": 3,
            "mew": 0.6,
            "c": colour,
        }
        ax.plot(x[small], rows.rejected[small], mfc="none", **look)
        ax.plot(x[~small], rows.rejected[~small], label=METHOD_NAMES[str(method)], **look)
    ax.set_xticks(stages)
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
