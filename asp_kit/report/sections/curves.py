"""The outcome over time: each arm's curve, and their difference."""

import textwrap
from functools import partial
from typing import Any

import numpy as np

from asp_kit.monitoring import Curves
from asp_kit.monitoring.efficacy.curves import survival_curves
from asp_kit.report import wording as w
from asp_kit.report.drawing.blocks import Block, group
from asp_kit.report.sections.endpoint_view import EndpointView


def curves(view: EndpointView) -> Block | None:
    """Adjusted and Kaplan-Meier curves with numbers at risk, and the difference over time."""
    from asp_kit.plots.style import literal

    cut, analysis, checks = view.now.cut, view.now.analysis, view.checks
    if cut is None or analysis is None or checks is None:
        return None
    adjusts = analysis.method_spec.covariates
    curves = [survival_curves(cut, analysis.with_method("kaplan-meier"))]
    modelled = checks.methods[analysis.method if analysis.at_horizon and adjusts else "adjusted"]
    if not isinstance(modelled, str):
        curves.insert(0, modelled.curves())
    kinds = [each.method for each in curves]
    main = curves[0 if adjusts else -1]
    names = {kind: kind for kind in kinds} | {"kaplan-meier": w.method(analysis, "kaplan-meier")}
    state = "With the event" if main.counts_events else "Event-free"
    scale = w.Scale.of(view.plan, view.result.endpoint, "adjusted")
    labels = [literal(textwrap.fill(arm, 48)) for arm in cut.arms]

    def by_arm(each: Curves, ax: Any) -> None:
        each.plot(ax).set_ylabel(f"{state}, {names[each.method]}")
        # One legend under both panels cannot cover a curve, however long the labels.
        lines = ax.get_legend().legend_handles
        ax.get_legend().remove()
        if each is curves[0]:
            ax.figure.legend(lines, labels, loc="outside lower center", ncols=2, frameon=False)

    def difference(ax: Any) -> None:
        main.plot_difference(ax).set_ylabel("Percentage points")
        ax.yaxis.set_major_formatter(lambda y, _: f"{100 * y:z.3g}".replace("-", "−"))

    bands = "Bands are pointwise 95% intervals, with no allowance for repeated looks."
    mix = f"{kinds[0].title()} curves give both arms the same mix of covariates"
    mix += ", and need not fall at every step. " if kinds[0] == "augmented" else ". "
    both = view.figure(
        *(partial(by_arm, each) for each in curves),
        height=3.3,
        caption=f"{view.result.name}: {w.listed([names[k] for k in kinds])} curves",
        note=mix + bands if len(kinds) > 1 else bands,
    )
    if not np.isfinite(main.difference[1:]).any():
        return both
    note = f"Above zero favours {view.arms[1]}. "
    if analysis.estimand_spec.is_time and analysis.at_horizon:
        note += (
            f"The area up to the horizon is the difference in mean time {analysis.words.state}. "
        )
    gap = view.figure(
        difference,
        height=2.2,
        caption=f"{view.result.name}: {names[main.method]} difference over time, "
        + scale.contrast(view.arms),
        note=note + bands,
    )
    return group(both, gap)
