"""The closed report, as its notebook uses it."""

from datetime import date
from functools import cached_property
from pathlib import Path

import pandas as pd

from asp_kit.data import load_plan
from asp_kit.errors import InputError
from asp_kit.monitoring import Monitoring, Safety, monitor
from asp_kit.monitoring.schedule import reached_stage
from asp_kit.options import ArmRole
from asp_kit.report.drawing.blocks import Block
from asp_kit.report.sections import issued
from asp_kit.report.sections.catalogue import declared
from asp_kit.report.sections.meeting import Meeting
from asp_kit.sentences import in_own_words, worded_by


class ClosedReport:
    """One stage of a plan. Each method returns a section, for a notebook cell to show.

    `stage` is by default the latest reached. If the plan masks the arms, `arm_a` says whether the
    "control" or the "treatment" is A. A section that the plan gives nothing for is empty.
    """

    def __init__(self, plan: str | Path, stage: int | None = None, arm_a: ArmRole | None = None):
        self._plan = issued.with_through(load_plan(plan))
        if self._plan.report.mask != (arm_a is not None):
            raise InputError(
                f"{plan}: give arm_a if, and only if, the plan has mask = true. "
                "`asp-kit report` draws it, and keeps it in key/key.json."
            )
        self._template = issued.template() or self._plan.template
        with worded_by(self._template):
            self._meeting = Meeting(self._plan, reached_stage(self._plan, stage), arm_a)

    @cached_property
    def result(self) -> Monitoring:
        """What `monitor` gives, with the covariates under their columns' names."""
        return monitor(self._plan, stage=self._meeting.stage, arm_a=self._meeting.arm_a)

    @property
    @in_own_words
    def events(self) -> Safety | None:
        """What `safety` gives, masked like the report; None if there are no such data."""
        return self._meeting.events

    @property
    def cut_off(self) -> date | float:
        """The stage's date. Your own sections should use nothing dated after it."""
        return self._meeting.now.at

    @property
    def patients(self) -> pd.DataFrame:
        """The id (as text), arm and entry of those enrolled. A masked report's arms are A and B."""
        return self._meeting.enrolled

    def file(self, name: str) -> pd.DataFrame:
        """The rows of one of the plan's `[files]`, by the cut-off and from this look's transfer.

        They have the columns `id` and `arm`, as in `patients`. In a masked report, any column that
        follows the arm is left out.
        """
        return self._meeting.own_rows(name).frame.copy()

    @in_own_words
    def section(self, name: str) -> Block:
        """Any section, by its name. The methods below are short for this."""
        return declared(name, "closed").for_board(self._meeting)

    def summary(self) -> Block:
        """Page one: the title, the result in words, counts, any cautions, and the boundaries."""
        return self.section("summary")

    def synopsis(self) -> Block:
        """The sponsor's synopsis, as a section of its own."""
        return self.section("synopsis")

    def conduct(self) -> Block:
        """Disposition by arm, and enrolment by site."""
        return self.section("conduct")

    def safety(self) -> Block:
        """The adverse events, as a section of their own."""
        return self.section("safety")

    def subgroups(self) -> Block:
        """The forest plots, as a section of their own."""
        return self.section("subgroups")

    def forecast(self) -> Block:
        """The blinded forecast of information, as a section of its own, while the trial goes on."""
        return self.section("forecast")

    def appendix(self) -> Block:
        """The technical figures and the long tables, as a section of their own."""
        return self.section("appendix")

    def design(self) -> Block:
        """The monitoring plan."""
        return self.section("design")

    def accrual(self) -> Block:
        """Enrolment over time, and where each arm's patients stand at the horizon."""
        return self.section("accrual")

    def baseline(self) -> Block:
        """The baseline variables by arm, with standardised differences."""
        return self.section("baseline")

    def curves(self) -> Block:
        """Adjusted and Kaplan-Meier curves with numbers at risk, and the difference over time."""
        return self.section("curves")

    def stages(self) -> Block:
        """Every look so far, and the outlook or the final inference."""
        return self.section("stages")

    def checks(self) -> Block:
        """The other methods, the fitted model, and its checks."""
        return self.section("checks")

    def notes(self) -> Block:
        """Everything noted while reading and analysing the data."""
        return self.section("notes")

    def provenance(self) -> Block:
        """What was read, from which files, and by which software."""
        return self.section("provenance")
