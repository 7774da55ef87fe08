"""All that a section's builder is given: one stage, either by arm or pooled."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from asp_kit.data import Cut, Endpoint, Look, Plan, load_details, load_trial
from asp_kit.data.cells.calendar import by
from asp_kit.data.conduct import Details
from asp_kit.data.conduct.own_files import OwnRows, own_rows
from asp_kit.monitoring import Safety, safety
from asp_kit.monitoring.conduct import still_followed
from asp_kit.monitoring.harms.adverse_events import safety_at
from asp_kit.monitoring.looks import take_looks
from asp_kit.options import ArmRole
from asp_kit.report import wording as w
from asp_kit.report.drawing.blocks import Block, heading, some
from asp_kit.report.masking import arm_labels
from asp_kit.report.sections.endpoint_view import EndpointView
from asp_kit.words import arm_names, count


class Meeting:
    """A stage as the closed report sees it. With `arm_a`, everything in it is already masked.

    Attributes:
        arms: The arms' labels; `names`, what a sentence calls them.
        details: The baseline variables and the disposition; None if the look is pinned to its
            record, and so has no patients.
        views: One for each endpoint, the primary one first.
        blind: Whether this is a safety meeting, which shows nothing of efficacy.
    """

    def __init__(self, plan: Plan, stage: int, arm_a: ArmRole | None) -> None:
        self.plan, self.stage, self.arm_a, self.masked = plan, stage, arm_a, arm_a is not None
        self.look = plan.looks[stage - 1]
        self._own_rows: dict[str, OwnRows] = {}
        self.details = details = None if self.look.record else load_details(plan, self.look)
        self.result = take_looks(
            plan,
            None,
            stage,
            arm_a,
            lambda trial: details.labelled(trial, withhold=self.masked) if details else trial,
        )
        self.now, self.blind = self.result.stages[-1], not self.look.test
        self.arms = ("A", "B") if arm_a else arm_labels(self.result)
        self.names = arm_names(self.arms)
        self.views = [EndpointView(each, self.names, details) for each in self.result.endpoints]

    @property
    def has_patients(self) -> bool:
        """Whether there are patients to describe."""
        return self.now.cut is not None and self.now.enrolled > 0

    @property
    def patients(self) -> tuple[Cut, Details]:
        """The primary endpoint's patients, for a section that reads them."""
        assert self.now.cut is not None and self.details is not None
        return self.now.cut, self.details

    @property
    def groups(self) -> dict[str, Any]:
        """The columns of a table by arm, with the patients in each."""
        cut = self.patients[0]
        # The space keeps an arm that is called "Both arms" apart from the total.
        return {cut.arms[0]: ~cut.arm, cut.arms[1]: cut.arm, " Both arms": np.ones_like(cut.arm)}

    @cached_property
    def safety(self) -> Safety | None:
        """The safety tables, which are empty if the plan names no such data; None if pinned."""
        return safety_at(self.plan, self.stage, self.arm_a) if self.details else None

    @property
    def events(self) -> Safety | None:
        """The safety tables, if the plan names adverse events or deaths."""
        return self.safety if self.plan.safety or self.plan.data.death else None

    @property
    def enrolled(self) -> pd.DataFrame:
        """The id as text, the arm and the entry of the primary endpoint's patients."""
        if (cut := self.now.cut) is None:
            return pd.DataFrame({"id": [], "arm": pd.Categorical([], self.arms), "entry": []})
        arm = pd.Categorical.from_codes(cut.arm.astype(int), pd.Index(cut.arms))
        return pd.DataFrame({"id": cut.ids.astype(str), "arm": arm, "entry": cut.entry})

    def own_rows(self, name: str) -> OwnRows:
        """Their rows in one of the plan's `[files]`."""
        if name not in self._own_rows:
            self._own_rows[name] = own_rows(self.plan, name, self.look, self.enrolled, self.masked)
        return self._own_rows[name]

    @cached_property
    def everyone(self) -> Cut:
        """Everyone randomised, in whichever arm, without their arm."""
        return pooled_cut(self.plan, self.plan.endpoints[0], self.look, self.patients[1])

    def each_endpoint(self, *builders: Callable[[EndpointView], Block | None]) -> Block | None:
        """What the builders make of each endpoint, under its name if there are several."""
        blocks = []
        for view in self.views:
            if made := some(*(build(view) for build in builders)):
                blocks += [heading(view.result.name), made] if len(self.views) > 1 else [made]
        return some(*blocks)


@dataclass(frozen=True, eq=False)
class PooledMeeting:
    """A stage as the open report sees it: everyone randomised, with no trace of the arm."""

    plan: Plan
    stage: int

    @property
    def look(self) -> Look:
        """The stage's table in the plan."""
        return self.plan.looks[self.stage - 1]

    @cached_property
    def details(self) -> Details:
        """The baseline variables and the disposition."""
        return load_details(self.plan, self.look)

    @cached_property
    def cuts(self) -> list[Cut]:
        """Each endpoint's patients."""
        return [pooled_cut(self.plan, one, self.look, self.details) for one in self.plan.endpoints]

    @cached_property
    def outcomes(self) -> list[pd.Series]:
        """By id: who has had each endpoint's event by the cut, and who has died."""
        found = [pd.Series(cut.event, cut.ids) for cut in self.cuts]
        if (died := self.details.died) is not None:
            found.append(pd.Series(by(died.to_numpy(), self.look.cut_off), died.index))
        return found

    @cached_property
    def outcomes_in_files(self) -> list[pd.Series]:
        """The same as far as the files go, which may be beyond the cut."""
        trials = (
            load_trial(self.plan, one, look=self.look, pooled=True) for one in self.plan.endpoints
        )
        died = self.details.died
        return [
            *(pd.Series(t.event, t.ids) for t in trials),
            *([] if died is None else [died.notna()]),
        ]

    @property
    def has_patients(self) -> bool:
        """Whether there are patients to describe."""
        return not self.look.record and len(self.cuts[0].arm) > 0

    @cached_property
    def events(self) -> Safety | None:
        """The safety tables, arms pooled, if there are such data."""
        if self.plan.safety is None or not self.has_patients:
            return None
        return safety(self.plan, stage=self.stage, pooled=True)

    @property
    def basis(self) -> str:
        """The cut-off and the denominator, so that a table stands alone."""
        at = w.moment(self.look.cut_off, self.plan.data.unit)
        return w.basis(at, count(len(self.cuts[0].arm), "patient"))


def pooled_cut(plan: Plan, endpoint: Endpoint, look: Look, details: Details) -> Cut:
    """Everyone randomised by a look, even if the analysis drops them for a missing covariate."""
    trial = load_trial(plan, endpoint, look=look, pooled=True)
    hidden = [name for name in trial.covariates if details[str(name)].reveals_arm]
    trial = replace(trial, missing="impute", covariates=trial.covariates.drop(columns=hidden))
    cut = replace(trial, strata=()).cut(look.cut_off)
    return replace(cut, ongoing=still_followed(cut, plan, details.left, details.died))
