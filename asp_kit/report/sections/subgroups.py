"""The closed report's subgroups: a forest plot, and its numbers for the appendix."""

from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd

from asp_kit.monitoring.efficacy import subgroups
from asp_kit.report import wording as w
from asp_kit.report.drawing.blocks import Block, Table, group, some
from asp_kit.report.drawing.frames import framed
from asp_kit.report.sections.endpoint_view import EndpointView
from asp_kit.report.sections.meeting import Meeting
from asp_kit.sentences import say

ROWS_A_FIGURE = 36


class Forest:
    """One endpoint's subgroups. `rows` is empty if there are none to show."""

    def __init__(self, view: EndpointView) -> None:
        self._view, now, details = view, view.now, view.details
        self.rows: list[dict[str, Any]] = []
        if now.comparison is None or details is None:
            return
        cut, analysis = now.comparison.cut, now.comparison.analysis
        for name in view.plan.report.subgroups:
            if not (view.result.masked and details[name].reveals_arm):
                found = subgroups.subgroups(cut, analysis, details[name].values)
                texts = ["", "", "", w.p_value(found.p_value)]
                self.rows.append({"label": details[name].label, "bold": True, "texts": texts})
                self.rows += [self._row(str(k), dict(row)) for k, row in found.levels.iterrows()]
        if self.rows:
            overall = subgroups.counts(cut, analysis) | subgroups.estimated(now.comparison)
            self.rows.insert(0, self._row("All patients", overall) | {"bold": True})

    def figure(self) -> Block | None:
        """The forest plot, in parts if it is long."""
        from asp_kit.plots.forest import plot_forest

        view, scale = self._view, self._view.scale
        short = [name if len(name) <= 10 else name[:9] + "…" for name in view.arms]
        heads = [*(f"{name}\nevents / n" for name in short), "Estimate\n(95% CI)", "Interaction\np"]
        xlabel = f"{scale.name.capitalize()}{f', {scale.unit}' if scale.unit else ''}"
        side = say(
            "direction", ratio=scale.kind == "ratio", favourable=scale.favourable, arms=view.arms
        )
        figures = []
        for first in range(1, len(self.rows), ROWS_A_FIGURE):
            rows = pd.DataFrame([self.rows[0], *self.rows[first : first + ROWS_A_FIGURE]])
            figures.append(
                framed(
                    partial(plot_forest, rows, heads, xlabel, scale.kind == "ratio"),
                    height=1.0 + 0.19 * len(rows),
                    caption=self._caption(),
                    note=f"{side} {self._note()}",
                    notice=view.plan.report.notice,
                )
            )
        return group(*figures) if figures else None

    def table(self) -> Block | None:
        """The plot's numbers."""
        if not self.rows:
            return None
        arms = [f"{name}, events / n" for name in self._view.arms]
        heads = ["Subgroup", *arms, "Estimate (95% CI)", "Interaction p"]
        frame = pd.DataFrame([[row["label"], *row["texts"]] for row in self.rows], columns=heads)
        styles = ["group" if row["bold"] else "indent" for row in self.rows]
        return Table(frame, self._caption(), self._note(), styles=styles)

    def _row(self, label: str, level: dict[Any, Any]) -> dict[str, Any]:
        scale = self._view.scale
        texts = [f"{level[f'{a}_events']:,.0f} / {level[a]:,.0f}" for a in ("control", "treatment")]
        row: dict[str, Any] = {"label": label, "bold": False, "texts": [*texts, "Too few", ""]}
        if w.absent(level["estimate"]):
            return row
        low, high = level["low"], level["high"]
        row["texts"][2] = f"{scale.effect(level['estimate'])} ({scale.interval(low, high)})"
        drawn = np.clip([level["estimate"], low, high], -scale.limit, scale.limit)
        drawn = (
            np.exp(scale.analysis.log_hazard_ratio(drawn))
            if scale.kind == "ratio"
            else drawn * (100 if scale.kind == "share" else 1)
        )
        return row | dict(zip(("estimate", "low", "high"), drawn, strict=True))

    def _caption(self) -> str:
        return say("subgroups_caption", endpoint=self._view.result.name)

    def _note(self) -> str:
        view = self._view
        note = say(
            "subgroups_note",
            contrast=view.scale.contrast(view.arms),
            horizon=None if view.scale.kind == "ratio" else view.horizon,
            least=subgroups.FEWEST_PATIENTS,
        )
        return f"{note} {view.basis}"


def figures(meeting: Meeting) -> Block | None:
    """Each endpoint's forest plot."""
    return some(*(forest.figure() for forest in _forests(meeting)))


def tables(meeting: Meeting) -> Block | None:
    """Their numbers."""
    return some(*(forest.table() for forest in _forests(meeting)))


@lru_cache(maxsize=1)  # The plots and the tables are in different sections.
def _forests(meeting: Meeting) -> list[Forest]:
    return [Forest(view) for view in meeting.views]
