"""One endpoint at the stage reported, as the closed report's sections tell of it."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, get_args

from asp_kit.data import Cut, Plan
from asp_kit.data.conduct.details import WITHHELD, Details
from asp_kit.data.text import fold_name
from asp_kit.monitoring import EndpointResult, ModelChecks, Outlook, Stage, check_model, describe
from asp_kit.monitoring.conduct import still_followed
from asp_kit.options import BoundarySide
from asp_kit.report import wording as w
from asp_kit.report.drawing.blocks import Block
from asp_kit.report.drawing.frames import framed
from asp_kit.sentences import say
from asp_kit.words import count


@dataclass(frozen=True)
class EndpointView:
    """One endpoint at the stage reported, with the names and the scale in which to tell of it."""

    result: EndpointResult
    arms: tuple[str, str]
    details: Details | None = None
    """None if the stage is pinned to its record, and so has no patients."""

    @property
    def plan(self) -> Plan:
        """The trial's plan."""
        return self.result.plan

    @property
    def now(self) -> Stage:
        """The stage reported."""
        return self.result.stages[-1]

    @property
    def blind(self) -> bool:
        """Whether this is a safety meeting, which shows nothing of efficacy."""
        return not self.plan.looks[self.now.stage - 1].test

    @property
    def scale(self) -> w.Scale:
        """The scale of the plan's method."""
        return w.Scale.of(self.plan, self.result.endpoint)

    @property
    def horizon(self) -> str:
        """The horizon with its unit."""
        return w.horizon(self.plan, self.result.endpoint)

    @property
    def stops_at_first_test(self) -> bool:
        """Whether final inference has no earlier test to allow for, and so is the plain one."""
        stop = self.result.formal or self.now
        return all(s.decision == "not tested" for s in self.result.stages[: stop.stage - 1])

    @cached_property
    def outlook(self) -> Outlook | None:
        """Conditional power, if the trial has looks to come."""
        return self.result.outlook()

    @cached_property
    def outlooks(self) -> list[Outlook]:
        """Conditional power for each boundary: A's and then B's, or efficacy and then harm."""
        sides = get_args(BoundarySide)[: self.plan.design.sides][:: -1 if self.result.masked else 1]
        return [ahead for side in sides if (ahead := self.result.outlook(side=side))]

    @cached_property
    def checks(self) -> ModelChecks | None:
        """The other methods and the model checks, if there are patients to run them on."""
        cut, analysis = self.now.cut, self.now.analysis
        if not (cut and analysis and len(cut.arm)):
            return None
        return check_model(cut, analysis, self.now.comparison)

    @property
    def cut_off(self) -> str:
        """The stage's date, or its time on the trial's clock."""
        return w.moment(self.now.at, self.plan.data.unit)

    @property
    def basis(self) -> str:
        """The cut-off and the denominators, so that a figure or a table stands alone."""
        cut, at = self.now.cut, self.cut_off
        if cut is None:
            return w.basis(at, count(self.now.enrolled, "patient"))
        sizes = zip(self.arms, ((~cut.arm).sum(), cut.arm.sum()), strict=True)
        return w.basis(at, ", ".join(f"{arm} {w.size(n)}" for arm, n in sizes))

    @property
    def dates(self) -> list[str]:
        """When each look is planned, for an axis."""
        return [w.look(self.plan, k, short=True) for k in range(len(self.plan.looks))]

    def figure(self, *panels: Any, height: float, caption: str, note: str = "") -> Block:
        """A figure whose note ends with the cut-off and the denominators."""
        note, notice = f"{note} {self.basis}".strip(), self.plan.report.notice
        return framed(*panels, height=height, caption=caption, note=note, notice=notice)

    def boundary(self, side: str) -> str:
        """What the ``upper`` or the ``lower`` boundary is called."""
        return say(
            "boundary_name", side=side, masked=self.result.masked, margin=bool(self.result.margin)
        )

    @property
    def against(self) -> str:
        """With a margin, the sentence that says what Z and the p-values measure."""
        if not self.result.margin:
            return ""
        margin = self.scale.effect(self.result.margin, unit=True)
        return say("against_margin", margin=margin, arms=self.arms)

    def label(self, column: str) -> str:
        """The words for a column of the plan."""
        return self.details[column].label if self.details else column

    def standing(self, cut: Cut) -> list[dict[str, float]]:
        """Where the patients of a cut stand at the horizon: control, treatment, and both."""
        assert self.details is not None and cut.horizon is not None
        followed = still_followed(cut, self.plan, self.details.left, self.details.died)
        return [
            describe.follow_up(
                cut.time[rows],
                cut.event[rows],
                followed[rows],
                cut.horizon,
                False if cut.competing is None else cut.competing[rows],
            )
            for rows in (~cut.arm, cut.arm, slice(None))
        ]

    def may_show(self, texts: Iterable[str]) -> list[str]:
        """Those of the sentences that say nothing of a variable that would undo the mask."""
        variables = self.details.variables if self.details and self.result.masked else {}
        hidden = [f"'{name}'" for name, variable in variables.items() if variable.reveals_arm]
        return [
            text
            for text in texts
            if WITHHELD not in text and not any(name in fold_name(text) for name in hidden)
        ]
