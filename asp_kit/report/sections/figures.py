"""The closed report's figures of one endpoint, stage by stage."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from asp_kit.monitoring import EndpointResult, Outlook
from asp_kit.plots.boundaries import TALLEST, plot_boundaries
from asp_kit.plots.style import BLUE, GREY, INK, ORANGE, PURPLE, axes, literal
from asp_kit.report.wording import success


def plot_looks(result: EndpointResult, dates: Sequence[str], ax: Axes | None = None) -> Axes:
    """Draw Z against the boundaries by stage, with the projected bounds of the looks to come.

    The stage is the horizontal axis because information may fall from one look to the next.
    """
    done = len(result.stages)
    names = (
        ("Favours B", "Favours A")
        if result.masked
        else (f"{success(result.margin).capitalize()} boundary", "Harm boundary")
    )
    ax = plot_boundaries(
        result.boundaries,
        result.table["z"].to_numpy(),
        ax=ax,
        x=np.arange(1, done + 1),
        upper_label=names[0],
        lower_label=names[1],
    )
    if (bounds := result.projected()) is not None:
        ahead, two = np.arange(done, len(dates) + 1), bounds.sides == 2
        coloured = [(bounds.upper, BLUE)]
        if two:
            coloured.append((bounds.lower, ORANGE))
        if bounds.futility_rule is not None:
            coloured += [(side * bounds.futility, PURPLE) for side in ((1, -1) if two else (1,))]
        for line, colour in coloured:
            y = np.where(np.isfinite(line), line, np.nan)[done - 1 :]
            ax.plot(
                ahead[np.isfinite(y)],
                y[np.isfinite(y)],
                "o:",
                color=colour,
                mfc="white",
                ms=4,
                linewidth=1,
                zorder=1,
            )
        ax.plot([], [], "o:", color=GREY, mfc="white", ms=4, label="Boundaries to come")
        lines = [line for line, _ in coloured]
        heights = np.concatenate(lines).clip(-TALLEST, TALLEST)
        low, high = ax.get_ylim()
        ax.set_ylim(min(low, np.nanmin(heights) - 0.4), max(high, np.nanmax(heights) + 0.4))
    ax.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5), labelspacing=0.9)
    _stage_axis(dates, ax)
    return ax


def plot_information(
    result: EndpointResult, outlook: Outlook | None, dates: Sequence[str], ax: Axes | None = None
) -> Axes:
    """Draw each look's information as a share of the planned maximum."""
    ax = axes(ax)
    table, maximum = result.table, result.endpoint.max_information
    known = table[table["fraction"].notna()]
    untested = known["decision"] == "not tested"
    ahead = np.divide(outlook.information if outlook else [], maximum)
    bars: list[tuple[str, Any, Any, dict[str, Any]]] = [
        ("Observed", known["stage"][~untested], known["fraction"][~untested], {"fc": BLUE}),
        (
            "Observed, not tested",
            known["stage"][untested],
            known["fraction"][untested],
            {"fc": "#b9c4ce"},
        ),
        (
            "Assumed",
            len(table) + 1 + np.flatnonzero(np.isfinite(ahead)),
            ahead[np.isfinite(ahead)],
            {"fc": "none", "ec": GREY, "ls": ":"},
        ),
    ]
    for label, x, height, style in bars:
        if len(x):
            ax.bar(x, height, 0.45, label=label, **style)
    ax.axhline(1, color=INK, linestyle="--", linewidth=1, label="Planned maximum")
    ax.set(ylim=(0, 1.1 * max([1, *known["fraction"]])), ylabel="Information")
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5), labelspacing=0.9)
    _stage_axis(dates, ax)
    return ax


def _stage_axis(dates: Sequence[str], ax: Axes) -> None:
    looks = len(dates)
    ax.set(xlim=(0.6, looks + 0.4), xlabel="" if looks <= 5 else "Stage")
    if looks <= 5:
        labels = [f"Stage {k}\n{literal(day)}" for k, day in enumerate(dates, 1)]
        ax.set_xticks(range(1, looks + 1), labels, fontsize=7.5)
    else:
        ax.xaxis.set_major_locator(MaxNLocator(14, integer=True))
