"""The sections of the closed report."""

import textwrap
from collections.abc import Callable
from datetime import date
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from asp_kit.data import Cut, load_details, load_plan
from asp_kit.errors import InputError
from asp_kit.monitoring import Curves, Monitoring, Safety, monitor, safety
from asp_kit.monitoring.curves import survival_curves
from asp_kit.monitoring.looks import take_looks
from asp_kit.monitoring.schedule import reached_stage
from asp_kit.options import WITH_COVARIATES
from asp_kit.report import appendix, conduct, parts, results, standing
from asp_kit.report import wording as w
from asp_kit.report.answer import answer, cautions, safety_meeting
from asp_kit.report.blocks import (
    Block,
    Paragraph,
    bullets,
    callout,
    contents,
    group,
    heading,
    section,
)
from asp_kit.report.finding import Finding
from asp_kit.report.forecast import forecast
from asp_kit.report.masking import arm_labels, design_leaks
from asp_kit.report.pooled import pooled_cut
from asp_kit.report.safety import SafetySections
from asp_kit.report.subgroups import Forest


class ClosedReport:
    """One stage of a plan. Each method returns a section, for a notebook cell to show.

    `stage` is by default the latest reached. If the plan masks the arms, `arm_a` says whether the
    "control" or the "treatment" is A. A section that the plan gives nothing for is empty.
    """

    def __init__(self, plan: str | Path, stage: int | None = None, arm_a: str | None = None):
        self._plan = load_plan(plan)
        if self._plan.report.mask != (arm_a is not None):
            raise InputError(
                f"{plan}: give arm_a if, and only if, the plan has mask = true. "
                "`asp-kit report` draws it, and keeps it in key/key.json."
            )
        stage, self._arm_a = reached_stage(self._plan, stage), arm_a
        look = self._plan.looks[stage - 1]
        self._details = details = None if look.record else load_details(self._plan, look)
        self._result = take_looks(
            self._plan,
            None,
            stage,
            arm_a,
            lambda trial: details.labelled(trial, withhold=bool(arm_a)) if details else trial,
        )
        self._now = self._result.stages[-1]
        self._arms = ("A", "B") if arm_a else arm_labels(self._result)
        self._names = w.arm_names(self._arms)
        self._findings = [Finding(each, self._names, details) for each in self._result.endpoints]
        self._dates = [w.look(self._plan, k, short=True) for k in range(len(self._plan.looks))]
        self._blind = not look.test

    @cached_property
    def result(self) -> Monitoring:
        """What `monitor` gives, with the covariates under their columns' names."""
        return monitor(self._plan, stage=self._now.stage, arm_a=self._arm_a)

    @cached_property
    def events(self) -> Safety | None:
        """What `safety` gives, masked like the report; None if there are no such data."""
        if self._plan.safety is None or self._details is None:
            return None
        return safety(self._plan, stage=self._now.stage, arm_a=self._arm_a)

    @property
    def cut_off(self) -> date | float:
        """The stage's date. Your own sections should use nothing dated after it."""
        return self._now.at

    @property
    def patients(self) -> pd.DataFrame:
        """The id (as text), arm and entry of those enrolled. A masked report's arms are A and B."""
        if (cut := self._now.cut) is None:
            return pd.DataFrame({"id": [], "arm": pd.Categorical([], self._arms), "entry": []})
        arm = pd.Categorical.from_codes(cut.arm.astype(int), pd.Index(cut.arms))
        return pd.DataFrame({"id": cut.ids.astype(str), "arm": arm, "entry": cut.entry})

    def summary(self) -> Block:
        """Page one: the title, the result in words, counts, any cautions, and the boundaries."""
        several, now = len(self._findings) > 1, self._now
        warnings = [
            f"{finding.result.name}: {text}" if several else text
            for finding in self._findings
            for text in ([] if self._blind else cautions(finding))
        ]
        if self._result.alpha_exceeded:
            warnings.append(appendix.multiplicity(self._result))
        if self._plan.report.mask:
            warnings += design_leaks(self._plan, now) + self._withheld()
        if self.events and self.events.conflicts:
            warnings.append(f"Safety data: {' '.join(self.events.conflicts)}")
        name = self._findings[0].result.name
        opening = f"Primary endpoint: “{name}”, with {w.counted(now.enrolled, 'patient')}"
        opening += f" and {w.counted(now.events, 'event')} in all"
        opening += ". Boundaries guide the board; the recommendation is its own."
        verdicts = (
            [Paragraph(opening), *map(answer, self._findings)]
            if not self._blind
            else [safety_meeting(now)]
        )
        cover = parts.cover(self._plan, now.stage, "closed")
        if not self._plan.report.mask:
            cover["rows"][2:2] = [["Control", self._arms[0]], ["Treatment", self._arms[1]]]
        return group(
            Block(cover),
            *verdicts,
            standing.at_a_glance(self._findings[0], self.events),
            callout("warning", "Read with care", bullets(warnings)) if warnings else None,
            *map(self._looks, self._findings),
            contents(),
        )

    def synopsis(self) -> Block:
        """The sponsor's synopsis, as a section of its own."""
        return section("The sponsor's synopsis", conduct.synopsis(self._plan))

    def conduct(self) -> Block:
        """Disposition by arm, and enrolment by site."""
        first, details = self._findings[0], self._details
        if (cut := self._enrolled(first)) is None or details is None:
            return group()
        return group(
            conduct.disposition(details, cut, self._groups(cut), first.basis),
            conduct.sites(
                self._plan, details, cut, self._now.stage, bool(self._arm_a), first.basis
            ),
        )

    def safety(self) -> Block:
        """The adverse events, as a section of their own."""
        return section("Safety", self._safety.body() if self._safety else None)

    def subgroups(self) -> Block:
        """The forest plots, as a section of their own."""
        return section("Subgroups (exploratory)", *(each.figure() for each in self._forests))

    def forecast(self) -> Block:
        """The blinded forecast of information, as a section of its own, while the trial goes on."""
        plan, now, primary = self._plan, self._now, self._result.endpoints[0]
        if self._details is None or not now.enrolled or (primary.formal and not self._blind):
            return group()
        cut = pooled_cut(plan, primary.endpoint, plan.looks[now.stage - 1], self._details)
        return section("Information to come", forecast(plan, self._details, cut, now.stage))

    def appendix(self) -> Block:
        """The long tables, as a section of their own."""
        tables = self._safety.appendix() if self._safety else []
        return section("Appendix: long tables", *tables, *(each.table() for each in self._forests))

    def design(self) -> Block:
        """The monitoring plan."""
        return appendix.design(self._findings, self._result, self._arms)

    def accrual(self) -> Block:
        """Enrolment over time, and where each arm's patients stand at the horizon."""
        from asp_kit.plots.progress import plot_accrual

        if (cut := self._enrolled(self._findings[0])) is None:
            return self._no_patients()
        if self._plan.data.entry is None:
            return group(*map(standing.follow_up, self._findings))
        about = self._plan.report
        curve = partial(
            plot_accrual,
            cut.entry,
            self.cut_off,
            cut.unit,
            about.target_enrolment,
            about.accrual_end,
        )
        figure = self._figure(self._findings[0], curve, height=2.0, caption="Enrolment, both arms")
        return group(figure, *map(standing.follow_up, self._findings))

    def baseline(self) -> Block:
        """The baseline variables by arm, with standardised differences."""
        first = self._findings[0]
        if (cut := self._enrolled(first)) is None:
            return self._no_patients()
        assert self._details is not None
        frame = conduct.variables(self._plan, self._details, cut, withhold=bool(self._arm_a))
        groups = {name: frame[rows] for name, rows in self._groups(cut).items()}
        note = f"The standardised difference is {first.arms[1]} minus {first.arms[0]}, over the "
        note += "pooled standard deviation (SD). "
        if len(self._findings) > 1:
            note += f"The patients are those analysed for {first.result.name}. "
        return parts.baseline(groups, note + first.basis)

    def curves(self) -> Block:
        """Adjusted and Kaplan-Meier curves with numbers at risk, and the difference over time."""
        return self._each(self._curves)

    def stages(self) -> Block:
        """Every look so far, the information gathered, and the outlook or the final inference."""
        return self._each(
            results.tests, results.estimates, results.final, results.outlook, self._information
        )

    def checks(self) -> Block:
        """The other methods and variances, the fitted model, and its checks."""
        return self._each(results.methods, results.model)

    def notes(self) -> Block:
        """Everything noted while reading and analysing the data."""
        return appendix.notes(self._findings)

    def provenance(self) -> Block:
        """What was read, from which files, and by which software."""
        return appendix.provenance(self._findings[0], self._result, self.events)

    @cached_property
    def _safety(self) -> SafetySections | None:
        return SafetySections(self.events, self._plan, self._names) if self.events else None

    @cached_property
    def _forests(self) -> list[Forest]:
        return [Forest(finding) for finding in self._findings]

    def _withheld(self) -> list[str]:
        variables = self._details.variables.values() if self._details else ()
        names = w.listed([variable.label for variable in variables if variable.reveals_arm])
        return [f"Withheld, because it would show which arm is which: {names}."] if names else []

    def _each(self, *makers: Callable[[Finding], Block | None]) -> Block:
        if self._blind:
            return Paragraph("Nothing on efficacy is computed or shown at a safety meeting.")
        blocks = []
        for finding in self._findings:
            if made := [block for make in makers if (block := make(finding))]:
                blocks += [heading(finding.result.name)] * (len(self._findings) > 1) + made
        return group(*blocks) if blocks else self._no_patients()

    def _enrolled(self, finding: Finding) -> Cut | None:
        return finding.now.cut if finding.now.enrolled else None

    def _no_patients(self) -> Block:
        if self._now.cut is None:
            return Paragraph("This look comes from its issued record, which holds no patient data.")
        return Paragraph("Nobody had been enrolled by the cut-off.")

    def _groups(self, cut: Cut) -> dict[str, Any]:
        # The space keeps an arm that is called "Both arms" apart from the total.
        return {cut.arms[0]: ~cut.arm, cut.arms[1]: cut.arm, " Both arms": np.ones_like(cut.arm)}

    def _figure(
        self, finding: Finding, *panels: Any, height: float, caption: str, note: str = ""
    ) -> Block:
        note, notice = f"{note} {finding.basis}".strip(), self._plan.report.notice
        return parts.figure(*panels, height=height, caption=caption, note=note, notice=notice)

    def _looks(self, finding: Finding) -> Block | None:
        from asp_kit.report.figures import plot_looks

        ahead = finding.result.projected()
        nothing = ahead is None and all(stage.z is None for stage in finding.result.stages)
        if nothing or self._blind:
            return None
        note = (
            f"Z is the estimate over its standard error; above zero it favours {finding.arms[1]}."
        )
        note = finding.against or note
        if ahead is not None:
            note += (
                " The boundaries to come assume the planned information, or equal steps, and "
                "will move."
            )
        return self._figure(
            finding,
            partial(plot_looks, finding.result, self._dates),
            height=2.4,
            caption=f"{finding.result.name}: the test statistic and its boundaries",
            note=note,
        )

    def _information(self, finding: Finding) -> Block | None:
        from asp_kit.report.figures import plot_information

        if all(stage.information is None for stage in finding.result.stages):
            return None
        return self._figure(
            finding,
            partial(plot_information, finding.result, finding.outlook, self._dates),
            height=1.9,
            caption=f"{finding.result.name}: observed against planned information",
            note="Information is one over the estimate's variance. It is itself estimated, and "
            "can fall from one look to the next.",
        )

    def _curves(self, finding: Finding) -> Block | None:
        from asp_kit.plots.style import literal

        cut, analysis, checks = finding.now.cut, finding.now.analysis, finding.checks
        if cut is None or analysis is None or checks is None:
            return None
        curves = [survival_curves(cut, analysis.with_method("kaplan-meier"))]
        modelled = checks.methods["augmented" if analysis.method == "augmented" else "adjusted"]
        if not isinstance(modelled, str):
            curves.insert(0, modelled.curves())
        kinds = [each.method for each in curves]
        main = curves[0 if analysis.method in WITH_COVARIATES else -1]
        names = {
            "adjusted": "adjusted",
            "augmented": "augmented",
            "kaplan-meier": w.method(finding.result.endpoint, "kaplan-meier"),
        }
        state = "With the event" if main.counts_events else "Event-free"
        scale = w.Scale.of(self._plan, finding.result.endpoint, "adjusted")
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
        both = self._figure(
            finding,
            *(partial(by_arm, each) for each in curves),
            height=3.3,
            caption=f"{finding.result.name}: {w.listed([names[k] for k in kinds])} curves",
            note=mix * (len(kinds) - 1) + bands,
        )
        if not np.isfinite(main.difference[1:]).any():
            return both
        area = f"The area up to the horizon is the difference in mean time {scale.state}. "
        gap = self._figure(
            finding,
            difference,
            height=2.2,
            caption=f"{finding.result.name}: {names[main.method]} difference over time, "
            + scale.contrast(finding.arms),
            note=f"Above zero favours {finding.arms[1]}. "
            + area * (finding.scale.kind == "rmst")
            + bands,
        )
        return group(both, gap)
