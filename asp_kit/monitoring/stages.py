"""What monitoring returns: stages, gathered by endpoint."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, get_args

import numpy as np
import pandas as pd
from scipy.special import ndtri

from asp_kit import sequential
from asp_kit.data import Look, Plan
from asp_kit.data.plan import Endpoint
from asp_kit.errors import InputError
from asp_kit.estimators import Analysis
from asp_kit.monitoring.from_plan import plan_analysis, plan_rule
from asp_kit.monitoring.look_result import Outlook, Stage
from asp_kit.options import ArmRole, BoundarySide
from asp_kit.result import Result
from asp_kit.sentences import say
from asp_kit.sequential.rule import StoppingRule
from asp_kit.words import listing, moment, plural

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COLUMNS = (
    "stage", "at", "enrolled", "events", "control", "treatment", "estimate", "se", "z",
    "information", "fraction", "alpha_spent", "upper", "lower", "futility", "decision",
)  # fmt: skip
FORMAT = 1
"""Of the stage record. A new key does not change it, as every reader passes over unknown ones."""
ASSUMED_POWER = 0.8
"""Without an `effect` in the plan, the design effect is the one detected with this power."""


@dataclass(frozen=True, repr=False, eq=False)
class EndpointResult(Result):
    """The stages of one endpoint, and the inference that allows for all of them.

    Attributes:
        endpoint: The endpoint's table in the plan.
        stages: One `Stage` for each look so far, in order.
        boundaries: The boundaries of those looks, at their observed information.
        plan: The plan that was followed.
        masked: Whether the arms are called A and B.
    """

    endpoint: Endpoint
    stages: tuple[Stage, ...]
    boundaries: sequential.Boundaries
    plan: Plan
    masked: bool

    @property
    def name(self) -> str:
        """The endpoint's name in the plan."""
        return self.endpoint.name

    @property
    def alpha(self) -> float:
        """The endpoint's total alpha."""
        return self.boundaries.alpha

    @property
    def margin(self) -> float:
        """The non-inferiority margin, from which Z and the p-values are measured; or 0."""
        return self.analysis.margin

    @cached_property
    def analysis(self) -> Analysis:
        """How the arms are compared."""
        return plan_analysis(self.plan, self.endpoint)

    @cached_property
    def _rule(self) -> StoppingRule:
        return plan_rule(self.plan, self.endpoint)

    @property
    def formal(self) -> Stage | None:
        """The stage with the formal result: the first crossing or the final look, if any yet."""
        return first_stop(self._rule, self.stages)

    @cached_property
    def repeated(self) -> sequential.RepeatedInference:
        """Confidence intervals and p-values that hold at all looks at once."""
        estimate, se = np.array([(s.estimate, s.se) for s in self.stages], dtype=float).T
        found = sequential.repeated_inference(
            self.boundaries, self.analysis.from_null(estimate), se
        )
        low, high = (
            np.array([*map(self._benefit, self.stages, ends)]) for ends in (found.low, found.high)
        )
        return replace(found, estimate=estimate, low=low, high=high)

    @cached_property
    def final(self) -> sequential.FinalInference | None:
        """Stagewise-ordered inference at `formal`, or at a futility crossing at the latest look."""
        stop = self.formal or self.stages[-1]
        if stop.decision in ("continue", "not tested") or stop.estimate is None or stop.se is None:
            return None
        shifted = self.analysis.from_null(stop.estimate)
        found = sequential.final_inference(self.boundaries, stop.stage, shifted, stop.se)
        middle, low, high = (
            self._benefit(stop, x) for x in (found.estimate, found.low, found.high)
        )
        return replace(found, estimate=middle, low=low, high=high)

    def _benefit(self, stage: Stage, distance: float) -> float:
        """The benefit for a limit that `sequential` has found.

        It measures from the margin, in the standard error of the test. If that error depends on the
        value tested, the limit is moved to where its own standard error puts it.
        """
        plain = self.analysis.to_benefit(distance)
        if not self.analysis.variance_moves or stage.estimate is None or stage.se is None:
            return plain
        # A record of an earlier release does not have the arms' sizes.
        sizes = stage.sizes or (1.0, self.plan.design.allocation)
        z, arms = (stage.estimate - plain) / stage.se, (stage.control, stage.treatment)
        return self.analysis.limit(z, stage.estimate, stage.se, arms, sizes)

    def projected(self, stage: int | None = None) -> sequential.Boundaries | None:
        """Every look's boundaries as seen from a stage, by default the latest; None after a stop.

        The looks to come are taken to be at their planned fractions, and otherwise to rise in
        equal steps to the maximum information.
        """
        check_stage(stage, len(self.stages), self.name)
        past, maximum = self.stages[:stage], self.endpoint.max_information
        known = [None if s.reason else s.information for s in past]
        highest, left = max(filter(None, known), default=0), len(self.plan.looks) - len(past)
        if first_stop(self._rule, past) or highest >= maximum or not left:
            return None
        to_come = _to_come(self.plan.looks[len(past) :], highest, maximum)
        return self._rule.boundaries([*known, *to_come])

    def outlook(self, stage: int | None = None, side: BoundarySide | None = None) -> Outlook | None:
        """Conditional and predictive power at a stage, by default the latest.

        It is on the `projected` boundaries, so there is none after a stop or with no information
        to come, nor at a look that was not tested. It is the chance of crossing on the "upper"
        `side` or the "lower". A masked result cannot know which way is efficacy, so by default it
        follows the trend, and it takes the design effect in the direction of the side.
        """
        bounds = self.projected(stage)
        now, maximum = self.stages[:stage][-1], self.endpoint.max_information
        if bounds is None or now.decision == "not tested":
            return None
        assert now.z is not None and now.estimate is not None
        to_come = bounds.information[now.stage :]

        two_sided = self.plan.design.sides == 2
        side = side or ("lower" if self.masked and two_sided and now.z < 0 else "upper")
        drift = ndtri(ASSUMED_POWER) - ndtri(self.alpha / self.plan.design.sides)
        size = self.endpoint.distance or float(drift / np.sqrt(maximum))
        effect = -size if self.masked and side == "lower" else size
        trend, design, null = (
            sequential.conditional_power(bounds, now.stage, now.z, assumed, side=side)
            for assumed in (self.analysis.from_null(now.estimate), effect, 0.0)
        )
        predictive = sequential.predictive_power(bounds, now.stage, now.z, side=side)
        implied, effect = self.endpoint.distance is None, self.analysis.to_benefit(effect)
        return Outlook(
            trend, design, null, predictive, side, effect, implied, tuple(to_come), bounds
        )

    @property
    def summary(self) -> str:
        """The formal result, or where the trial stands."""
        stage = self.formal or self.stages[-1]
        shown = "non-inferiority" if self.margin else "efficacy"
        outcome = {
            "efficacy": "the boundary favouring B" if self.masked else f"the {shown} boundary",
            "harm": "the boundary favouring A" if self.masked else "the harm boundary",
            "futility": "the futility boundary",
        }.get(stage.decision)
        if outcome:
            text = f"{outcome} was crossed at stage {stage.stage}."
        elif stage.decision == "not rejected":
            text = f"the final look, stage {stage.stage}, did not reject the null hypothesis."
        else:
            untested = ", which was not tested" if stage.decision == "not tested" else ""
            untested = untested if self.plan.looks[stage.stage - 1].test else ", a safety meeting"
            two_sided = self.plan.design.sides == 2
            text = (
                f"no boundary for {'efficacy or harm' if two_sided else shown} has been crossed by "
                f"stage {stage.stage}{untested}."
            )
            text += "" if two_sided else f" {say('no_harm_boundary')}"
        if futile := self.earlier_futility:
            stages = f"{plural(len(futile), 'stage')} {listing(futile, limit=None)}"
            text += f" {say('earlier_futility', stages=stages)}"
        return f"{self.name}: {text}"

    @property
    def earlier_futility(self) -> list[int]:
        """The earlier stages that crossed a futility boundary which did not end the trial."""
        if self.formal and self.formal.decision == "futility":
            return []
        return [stage.stage for stage in self.stages[:-1] if stage.decision == "futility"]

    @property
    def table(self) -> pd.DataFrame:
        """One row per stage."""
        columns = [c for c in COLUMNS if c != "futility" or self.plan.design.futility]
        table = pd.DataFrame({c: [getattr(s, c) for s in self.stages] for c in columns})
        return table.astype(dict.fromkeys(columns[4:-1], float))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw Z against the boundaries."""
        return self.boundaries.plot(ax, z=self.table["z"].to_numpy())


@dataclass(frozen=True, repr=False, eq=False)
class Monitoring(Result):
    """Every endpoint of a plan, up to the latest look reached.

    Attributes:
        plan: The plan that was followed.
        endpoints: One `EndpointResult` for each endpoint, in the plan's order. The first is the
            primary one.
        notes: What to know about the whole trial, such as which looks have not been reached, and
            whether the endpoints' alphas exceed the design's.
    """

    plan: Plan
    endpoints: tuple[EndpointResult, ...]
    notes: tuple[str, ...]

    @property
    def stages(self) -> tuple[Stage, ...]:
        """The stages of the first endpoint."""
        return self.endpoints[0].stages

    @property
    def total_alpha(self) -> float:
        """The sum of the endpoints' alphas, which bounds the chance of any false positive."""
        return sum(endpoint.alpha for endpoint in self.endpoints)

    @property
    def alpha_exceeded(self) -> bool:
        """Whether the endpoints' alphas add up to more than the design's."""
        return self.total_alpha > self.plan.design.alpha * (1 + 1e-9)

    @property
    def summary(self) -> str:
        """The title, any harm alert at the latest look, each endpoint's result, and the notes."""
        now = self.stages[-1]
        alerts = [f"HARM ALERT at stage {now.stage}. {alert}" for alert in now.alerts]
        return "\n".join(
            [self.plan.title, *alerts, *(e.summary for e in self.endpoints), *self.notes]
        )

    @property
    def table(self) -> pd.DataFrame:
        """One row per endpoint and stage."""
        tables = {endpoint.name: endpoint.table for endpoint in self.endpoints}
        return pd.concat(tables, names=["endpoint"]).reset_index(0).reset_index(drop=True)

    def _shown(self) -> pd.DataFrame:
        hidden = ["information", "control", "treatment"]
        if len(self.endpoints) == 1:
            hidden.append("endpoint")
        return self.table.drop(columns=hidden)

    def to_dict(self) -> dict[str, Any]:
        """The stage record: what `analyze --json` prints and each report stores."""
        keys = [key for key in COLUMNS if key != "futility" or self.plan.design.futility]
        endpoints = [
            {"name": each.name, "stages": [_recorded(stage, keys) for stage in each.stages]}
            for each in self.endpoints
        ]
        return {"format": FORMAT, "endpoints": endpoints}

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the first endpoint's Z against its boundaries."""
        return self.endpoints[0].plot(ax)


def _recorded(stage: Stage, keys: list[str]) -> dict[str, Any]:
    return {key: getattr(stage, key) for key in keys} | {
        "at": moment(stage.at),
        "notes": [str(note) for note in stage.notes],
        "codes": [note.to_dict() for note in stage.notes],
        "sizes": stage.sizes and list(stage.sizes),
        "alerts": [str(note) for note in stage.alerts],
        "harm_checks": [
            asdict(one) | {"events": [*one.events], "patients": [*one.patients]}
            for one in stage.harm_checks
        ],
    }


def _to_come(looks: Sequence[Look], highest: float, maximum: float) -> list[float | None]:
    """The information to assume at each of these looks; None at a safety meeting."""
    tests = [k for k, look in enumerate(looks) if look.test]
    fixed = {-1: highest}
    for step, k in enumerate(tests):
        planned = (looks[k].fraction or float(k == tests[-1])) * maximum
        if planned > highest:
            fixed[step] = planned
    fixed.setdefault(len(tests) - 1, maximum)
    steps = np.interp(range(len(tests)), list(fixed), list(fixed.values()))
    return [float(steps[tests.index(k)]) if look.test else None for k, look in enumerate(looks)]


def check_stage(stage: object, count: int, where: object) -> None:
    """Refuse a stage that is neither None nor one of the first `count`."""
    if stage is not None and not (isinstance(stage, int | np.integer) and 1 <= stage <= count):
        raise InputError(f"{where}: there is no stage {stage!r}. Give 1 to {count}.")


def check_arm_a(arm_a: object) -> None:
    """Refuse a mask that names neither arm."""
    if arm_a not in (None, *get_args(ArmRole)):
        raise InputError(f'arm_a must be "control" or "treatment", not {arm_a!r}.')


def first_stop(rule: StoppingRule, stages: Sequence[Stage]) -> Stage | None:
    """The first stage that settles the test."""
    return next((stage for stage in stages if stage.decision in rule.stops), None)


def arm_labels(plan: Plan, stages: Sequence[Stage]) -> tuple[str, str]:
    """The control's label and the treatment's: from the data, or the plan if no look has any."""
    cuts, data = (stage.cut for stage in reversed(stages) if stage.cut), plan.data
    planned = str(data.control), "treatment" if data.treatment is None else str(data.treatment)
    return next((cut.arms for cut in cuts), planned)
