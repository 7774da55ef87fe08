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
from asp_kit.sentences import say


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

    both = view.figure(
        *(partial(by_arm, each) for each in curves),
        height=3.3,
        caption=say("curves_caption", endpoint=view.result.name, methods=[names[k] for k in kinds]),
        note=say("curves_note", adjusted=kinds[0] if len(kinds) > 1 else None),
    )
    if not np.isfinite(main.difference[1:]).any():
        return both
    area = analysis.words.state if analysis.estimand_spec.is_time and analysis.at_horizon else ""
    gap = view.figure(
        difference,
        height=2.2,
        caption=say(
            "difference_caption",
            endpoint=view.result.name,
            method=names[main.method],
            contrast=scale.contrast(view.arms),
        ),
        note=say("difference_note", arms=view.arms, state=area, horizon=view.horizon),
    )
    return group(both, gap)
