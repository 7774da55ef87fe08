"""Survival curves with their numbers at risk, and their difference over time."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter
from matplotlib.transforms import ScaledTranslation
from numpy.typing import NDArray

from asp_kit.plots.style import (
    ARM_COLOURS,
    ARM_LINES,
    BLUE,
    GREY,
    INK,
    axes,
    literal,
    shorten,
)


class _Curves(Protocol):
    """What is drawn of a comparison's curves. `cut` has the `arms`, `horizon` and `unit`."""

    @property
    def time(self) -> NDArray: ...
    @property
    def survival(self) -> NDArray: ...
    @property
    def band(self) -> tuple[NDArray, NDArray]: ...
    @property
    def difference(self) -> NDArray: ...
    @property
    def difference_band(self) -> tuple[NDArray, NDArray]: ...
    @property
    def name(self) -> str: ...
    @property
    def counts_events(self) -> bool: ...
    @property
    def reversed(self) -> bool: ...
    @property
    def cut(self) -> Any: ...
    def at_risk(self, times: NDArray) -> NDArray: ...


def plot_curves(curves: _Curves, ax: Axes | None = None) -> Axes:
    """Draw each arm's curve and pointwise band, with its numbers at risk under the axis."""
    ax = axes(ax)
    low, high = curves.band
    lines = []
    for a, colour in enumerate(ARM_COLOURS):
        ax.fill_between(curves.time, low[a], high[a], step="post", color=colour, alpha=0.14, lw=0)
        lines += ax.step(curves.time, curves.survival[a], ARM_LINES[a], where="post", color=colour)
    ax.legend(
        lines,
        map(literal, curves.cut.arms),
        loc="upper left" if curves.counts_events else "lower left",
        frameon=False,
    )
    ax.set(ylim=(0, 1.02), ylabel=curves.name)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ticks = _time_axis(curves, ax)

    def write(text: str, at: float, right: float, down: float, **style: Any) -> None:
        # Offsets are in points, so the rows keep their place whatever the size of the figure.
        shift = ScaledTranslation(right / 72, -down / 72, ax.figure.dpi_scale_trans)
        ax.text(at, 0, text, transform=ax.get_xaxis_transform() + shift, fontsize=8, **style)

    write("Number at risk", 0, -8, 42, color=INK)
    for a, counts in enumerate(curves.at_risk(ticks)):
        down, key = 54 + 11 * a, "– –" if a == 0 else "——"
        write(key, 0, -20, down, color=ARM_COLOURS[a], weight="bold", ha="right")
        for tick, count in zip(ticks, counts, strict=True):
            write(str(count), tick, 0, down, ha="center")
    return ax


def plot_difference(curves: _Curves, ax: Axes | None = None) -> Axes:
    """Draw the benefit of treatment over time, with its pointwise band."""
    ax = axes(ax)
    ax.axhline(0, color=INK, linewidth=0.8)
    low, high = curves.difference_band
    ax.fill_between(curves.time, low, high, step="post", color=BLUE, alpha=0.14, lw=0)
    ax.step(curves.time, curves.difference, where="post", color=BLUE)
    control, treatment = (shorten(a, 16) for a in curves.cut.arms)
    contrast = f"{control} minus {treatment}" if curves.reversed else f"{treatment} minus {control}"
    ax.set_ylabel(f"Difference in {curves.name.rpartition(' ')[2]}\n{contrast}")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    _time_axis(curves, ax)
    return ax


def _time_axis(curves: _Curves, ax: Axes) -> np.ndarray:
    end, horizon, unit = float(curves.time.max()) or 1.0, curves.cut.horizon, curves.cut.unit
    ticks = np.array(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]).tick_values(0, end))
    ticks = ticks[(ticks >= 0) & (ticks <= end)]
    ax.set_xticks(ticks)
    ax.set(xlim=(0, end * 1.02), xlabel=f"{unit.capitalize() or 'Time'} since entry")
    if horizon is not None and horizon <= end:
        ax.axvline(horizon, color=GREY, linewidth=0.9, linestyle=":")
        top = ax.get_xaxis_transform()
        ax.text(horizon, 1.01, "horizon", transform=top, ha="center", fontsize=8, color=GREY)
    return ticks
