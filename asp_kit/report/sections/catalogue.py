"""The one declaration of each section: what it reads, who may see it, and what builds it.

To add a section, write its builder, declare it here, and call ``report.section(name)`` in a
notebook.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from asp_kit.data import Look, Plan
from asp_kit.errors import InputError
from asp_kit.report.drawing.blocks import Block, Paragraph, group, omitted, section, some
from asp_kit.report.sections import (
    baseline,
    conduct,
    curves,
    follow_up,
    forecast,
    monitoring_plan,
    provenance,
    results,
    safety,
    subgroups,
    summary,
    synopsis,
)
from asp_kit.report.sections.meeting import Meeting, PooledMeeting
from asp_kit.sentences import say


@dataclass(frozen=True, kw_only=True)
class Section:
    """A part of the reports. A builder returns None if it has nothing to show.

    Attributes:
        closed: Builds it for the board; `open`, for everyone. With none, that report lacks it.
        switch: The key of the plan's `[report]` that must be on for the open report to have it.
        reads: What it cannot do without. A section that reads "patients" is not built for a look
            that has none, nor one that reads "efficacy" for a safety meeting.
        files: The files that it reads at a look, beside the plan and the patient files. They are
            hashed in the manifest, and must not change during a run.
        title: The block of wording that is its heading, unless the notebook gives it one;
            `open_title`, if that differs.
        says_why_empty: Whether it must put something under the notebook's heading.
    """

    closed: Callable[[Meeting], Block | None] | None = None
    open: Callable[[PooledMeeting], Block | None] | None = None
    switch: str | None = None
    reads: Literal["plan", "patients", "efficacy"] = "plan"
    files: Callable[[Plan, Look], list[Path | None]] | None = None
    title: str | None = None
    open_title: str | None = None
    says_why_empty: bool = False

    def for_board(self, meeting: Meeting) -> Block:
        """The section of the closed report."""
        if self.reads == "efficacy" and meeting.blind:
            return omitted()
        able = meeting.has_patients or self.reads != "patients"
        block = self.closed(meeting) if self.closed and able else None
        if block is None and meeting.blind and meeting.has_patients:
            return omitted()
        return self.headed(self.title, block, no_patients(pinned=meeting.now.cut is None))

    def for_everyone(self, meeting: PooledMeeting) -> Block | None:
        """The section of the open report, without its heading."""
        allowed = self.switch is None or getattr(meeting.plan.report, self.switch)
        able = self.reads == "plan" or meeting.has_patients
        return self.open(meeting) if self.open and allowed and able else None

    def headed(self, title: str | None, block: Block | None, why_empty: str) -> Block:
        """What was built, under its heading; or what stands in its place."""
        if block is None:
            return Paragraph(why_empty) if self.says_why_empty else group()
        return section(say(title), block) if title else block


def no_patients(pinned: bool) -> str:
    """Why a look has no patients to describe."""
    return say("no_patients", pinned=pinned)


def _stages(meeting: Meeting) -> Block | None:
    return meeting.each_endpoint(results.tests, results.estimates, results.final, results.outlook)


def _appendix(meeting: Meeting) -> Block | None:
    builders = () if meeting.blind else (results.information, results.variances)
    efficacy = (build(view) for view in meeting.views for build in builders)
    return some(*efficacy, subgroups.tables(meeting), safety.by_arm_appendix(meeting))


SECTIONS = {
    "summary": Section(closed=summary.page_one),
    "synopsis": Section(
        closed=lambda meeting: synopsis.synopsis(meeting.plan),
        open=lambda meeting: synopsis.synopsis(meeting.plan),
        files=synopsis.files,
        title="title_synopsis",
    ),
    "design": Section(closed=monitoring_plan.design),
    "accrual": Section(closed=follow_up.accrual, reads="patients", says_why_empty=True),
    "conduct": Section(
        closed=conduct.by_arm,
        open=conduct.pooled,
        reads="patients",
        open_title="title_conduct",
    ),
    "baseline": Section(
        closed=baseline.by_arm, open=baseline.pooled, reads="patients", says_why_empty=True
    ),
    "completeness": Section(open=baseline.completeness, reads="patients"),
    "safety": Section(
        closed=safety.by_arm,
        open=safety.pooled,
        switch="open_safety",
        files=safety.files,
        title="title_safety",
    ),
    "curves": Section(
        closed=lambda meeting: meeting.each_endpoint(curves.curves),
        reads="efficacy",
        says_why_empty=True,
    ),
    "stages": Section(closed=_stages, reads="efficacy", says_why_empty=True),
    "forecast": Section(
        closed=forecast.closed,
        open=forecast.pooled,
        switch="open_forecast",
        reads="patients",
        title="title_forecast",
    ),
    "subgroups": Section(closed=subgroups.figures, reads="efficacy", title="title_subgroups"),
    "checks": Section(
        closed=lambda meeting: meeting.each_endpoint(results.methods, results.model),
        reads="efficacy",
        says_why_empty=True,
    ),
    "notes": Section(closed=provenance.notes),
    "provenance": Section(closed=provenance.provenance, files=provenance.files),
    "appendix": Section(
        closed=_appendix,
        open=safety.pooled_appendix,
        switch="open_safety",
        title="title_appendix",
    ),
}

SWITCHES = ("open_events", *dict.fromkeys(one.switch for one in SECTIONS.values() if one.switch))
"""The plan's keys that let the open report show something of the outcomes."""


def declared(name: str, session: str) -> Section:
    """The section of this name, which the ``closed`` or the ``open`` report must have."""
    names = [key for key, one in SECTIONS.items() if getattr(one, session)]
    if name not in names:
        raise InputError(
            f"The {session} report has no section {name!r}. It has {', '.join(names)}."
        )
    return SECTIONS[name]


def inputs(plan: Plan, stage: int) -> list[Path]:
    """The files that a stage's reports read: its own look's, and those of the looks before."""
    paths = [plan.path]
    for look in plan.looks[:stage]:
        name = look.record or look.file or plan.data.file
        paths.append(plan.resolve(name) if name else None)
        paths.append(None if look.record else plan.source("baseline", look))
        paths += [p for one in SECTIONS.values() if one.files for p in one.files(plan, look)]
    return [path for path in dict.fromkeys(paths) if path and path.is_file()]
