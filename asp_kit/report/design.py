"""The sections of the design report. Their sentences are in wording/design.j2."""

from contextlib import suppress
from datetime import date
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from asp_kit import planning
from asp_kit.errors import InputError
from asp_kit.planning import operating_characteristics
from asp_kit.planning.assumptions import when
from asp_kit.planning.event_driven import EventDriven
from asp_kit.planning.planned_trial import OFTEN
from asp_kit.report import design_protocol
from asp_kit.report import wording as w
from asp_kit.report.design_plan import TrialClock
from asp_kit.report.drawing.blocks import Block, Paragraph, Table, callout, contents, facts, group
from asp_kit.report.drawing.frames import framed
from asp_kit.report.sections.cover import software
from asp_kit.sentences import for_board, in_own_words, say


def cover(title: str) -> dict[str, Any]:
    """The title block and the running head."""
    return {
        "kind": "cover",
        "title": title,
        "subtitle": say("design_subtitle"),
        "session": "design",
        "masked": False,
        "banner": say("design_banner"),
        "cut": "",
        "notice": "",
        "rows": [],
    }


class DesignReport:
    """A result of `sample_size` or `event_driven_size`. Each method returns a section.

    `start` is the date of the first entry, and `template` a folder with wording of your own.
    """

    def __init__(
        self,
        size: planning.SampleSize | EventDriven,
        power: float,
        title: str = "Untitled trial",
        start: date | str | None = None,
        template: str | Path | None = None,
    ) -> None:
        first = date.fromisoformat(start) if isinstance(start, str) else start
        self._clock, self._template = (
            TrialClock(first, size.scenario.unit),
            template and Path(template),
        )
        self.size, self._power, self._title = size, power, title
        self._scenario, self._analysis, self._bounds = size.scenario, size.analysis, size.boundaries
        self._success = w.success(size.analysis.margin)

    @in_own_words
    def summary(self) -> Block:
        """Page one: the size in words, what it relies on, and the curves that it assumes."""
        size, scenario = self.size, self._scenario
        headline = say(
            "design_headline",
            patients=size.n_total,
            looks=len(size.look_times),
            duration=when(scenario, scenario.duration),
        )
        text = size.summary.splitlines()
        drawn = {say("survival_caption"): scenario.plot}
        if isinstance(size, planning.SampleSize):
            events = size.expected_events(size.look_times)[-1]
            text[1:1] = [
                say("events_expected", events=events, horizon=when(scenario, scenario.horizon))
            ]
            text += self._log_rank()
            drawn |= {say("expected_information_caption"): size.plot} if scenario.accrual else {}
        if len(size.look_times) > 1 and size.look_times[0] >= scenario.accrual:
            text.append(say("enrolled_before_first_look"))
        note = say("times_note", unit=scenario.unit)
        figures = [
            framed(draw, height=2.3, caption=caption, note=note, notice=None)
            for caption, draw in drawn.items()
        ]
        return group(
            Block(cover(self._title) | {"rows": [[k, v] for k, v in self._about().items()]}),
            callout("plain", headline, *map(Paragraph, text)),
            self._model_assumption(),
            *figures,
            contents(),
        )

    @in_own_words
    def assumptions(self) -> Block:
        """The hypotheses, and everything that the size depends on."""
        assumed = {topic: for_board(text) for topic, text in self._scenario.assumptions.items()}
        return facts(
            {
                "Hypotheses": design_protocol.hypotheses(self.size),
                "Analysis": design_protocol.test(self.size),
                "Boundaries": design_protocol.spending(self.size),
            }
            | assumed
        )

    @in_own_words
    def boundaries(self) -> Block:
        """The looks, and their bounds as Z, as p and as an estimate."""
        scales, rule = (
            operating_characteristics.bounds_by_scale(self.size),
            self._bounds.futility_rule,
        )
        blocks = [self._looks()]
        for kind in ("efficacy", "futility") if rule else ("efficacy",):
            estimate, head = scales[f"{kind}_estimate"].to_numpy(), "Estimated benefit"
            if not self._analysis.at_horizon:
                estimate, head = np.exp(self._analysis.log_hazard_ratio(estimate)), "Hazard ratio"
            columns = {
                "Look": [str(k + 1) for k in scales.index],
                "Z": [w.number(x, 3) for x in scales[f"{kind}_z"]],
                "One-sided p": [f"{x:.3g}" if x > 0 else w.DASH for x in scales[f"{kind}_p"]],
                head: [w.number(x, 3) for x in estimate],
            }
            name = self._success if kind == "efficacy" else kind
            note = say(
                "boundary_note",
                name=name,
                futility=kind == "futility",
                binding=bool(rule and rule.binding),
                two_sided=self._bounds.sides == 2,
                margin=bool(self._analysis.margin),
            )
            blocks.append(Table(pd.DataFrame(columns), say("boundary_caption", name=name), note))
        return group(*blocks)

    def _looks(self) -> Block:
        table, unit = self.size.table, self._scenario.unit
        looks = {
            "Look": table["look"].map(str),
            "Information": self._bounds.information.round(1).astype(str),
            "Share of it": [w.percent(x) for x in self._bounds.fraction],
            f"Time, {unit}" if unit else "Time": table["time"].map("{:.4g}".format),
        }
        if self._clock.start:
            looks["Date"] = [w.unbroken(self._date(at, short=True)) for at in self.size.plan_times]
        events = (
            np.ceil(table["events"])
            if "events" in table
            else self.size.expected_events(self.size.look_times)
        )
        looks |= {
            "Enrolled": table["enrolled"].map("{:,.0f}".format),
            "Events": [f"{x:,.0f}" for x in events],
        }
        horizon = None
        if "at_risk" in table:
            looks["At risk at the horizon, smaller arm"] = table["at_risk"].map("{:,.0f}".format)
            horizon = when(self._scenario, self._scenario.horizon)
        return Table(
            pd.DataFrame(looks),
            say("looks_table_caption"),
            say("looks_table_note", horizon=horizon),
        )

    @in_own_words
    def stopping(self) -> Block:
        """The chance of each way for the trial to end, by large-sample theory."""
        kinds = {"benefit": f"Stops for {self._success}"}
        kinds |= {"harm": "Stops for harm"} if self._bounds.sides == 2 else {}
        kinds |= {"futility": "Stops for futility"} if self._bounds.futility_rule else {}
        kinds |= {"neither": "Ends without rejection"}
        null, rows = "At the margin" if self._analysis.margin else "No effect", []
        for truth, share in {null: 0, "Halfway": 0.5, "As designed": 1}.items():
            chances = operating_characteristics.stopping_chances(self.size, share)
            left = max(1 - chances.to_numpy().sum(), 0)
            chances["neither"] = np.append(np.zeros(len(chances) - 1), left)
            for k, (kind, label) in enumerate(kinds.items()):
                cells = [f"{x:.1%}" for x in (*chances[kind], chances[kind].sum())]
                rows.append([truth if k == 0 else "", label, *cells])
        heads = [
            "Truth",
            "The trial",
            *(f"Look {k + 1}" for k in range(len(self._bounds.upper))),
            "In all",
        ]
        note = say("stopping_note", futility=bool(self._bounds.futility_rule))
        return Table(pd.DataFrame(rows, columns=heads), say("stopping_caption"), note)

    @in_own_words
    def error_rates(self, trials: int = 10_000, seed: int = 1) -> Block:
        """Each tail of the type I error, and the power, by simulation."""
        looks, bounds = [*map(self._clock.time, self.size.plan_times)], self._bounds
        rates = operating_characteristics.error_rates(self.size, trials, seed, looks)
        tail = bounds.alpha / bounds.sides
        side = "harm" if self._analysis.from_null(self.size.effect) < 0 else "benefit"
        wanted = [
            (f"False {self._success}", "null", "benefit", tail),
            *([("False harm", "null", "harm", tail)] if bounds.sides == 2 else []),
            ("Power", "design", side, self.size.power),
        ]
        rows, doubts = [], []
        for name, truth, kind, promised in wanted:
            found, error = rates[kind][truth], rates[f"{kind}_se"][truth]
            rows.append([name, f"{promised:.1%}", f"{found:.1%}", f"{100 * error:.2f}"])
            if (found - promised) * (1 if truth == "null" else -1) > 3 * error:
                doubts.append((name, found, promised))
        note = say(
            "error_rates_note",
            trials=trials,
            seed=seed,
            modelled=self._analysis.method_spec.covariates,
            ignores_futility=bool(bounds.futility_rule and not bounds.futility_rule.binding),
        )
        frame = pd.DataFrame(
            rows, columns=["", "By theory", "Simulated", "Monte Carlo error, points"]
        )
        untested = [
            Paragraph(say("simulated_untested", look=k, null=null, designed=designed))
            for k, (null, designed) in enumerate(zip(*rates["untested"], strict=True), 1)
            if max(null, designed) > OFTEN
        ]
        advice = Paragraph(say("theory_hopeful", doubts=doubts))
        return group(
            Table(frame, say("error_rates_caption"), note),
            *untested,
            callout("warning", say("theory_hopeful_title"), advice) if doubts else None,
        )

    @in_own_words
    def sensitivity(self) -> Block:
        """The power and the size if one assumption is wrong."""
        found = operating_characteristics.sensitivity(self.size, self._power)
        columns = {
            "If": found.index,
            f"Power with {self.size.n_total:,} patients": [f"{x:.1%}" for x in found["power"]],
            f"Patients for {self._power:.0%} power": [f"{x:,}" for x in found["patients"]],
        }
        driven = isinstance(self.size, EventDriven)
        note = say(
            "sensitivity_note",
            event_driven=driven,
            keeps_ratio=driven and bool(self._scenario.hazard_ratio),
        )
        return Table(pd.DataFrame(columns), say("sensitivity_caption"), note)

    @in_own_words
    def protocol(self) -> Block:
        """A paragraph for the protocol."""
        dates = [self._date(at) for at in self.size.plan_times] if self._clock.start else None
        return Paragraph(design_protocol.paragraph(self.size, dates))

    def provenance(self) -> Block:
        """When the report was made, and by which software."""
        return facts(software())

    def _date(self, time: float, short: bool = False) -> str:
        return w.moment(self._clock.moment(time), "days", short=short)

    def _about(self) -> dict[str, str]:
        scenario, sides = self._scenario, "two" if self._bounds.sides == 2 else "one"
        about = {"Horizon": when(scenario, scenario.horizon)} if self._analysis.at_horizon else {}
        about |= {
            "Type I error": f"{self._bounds.alpha:g}, {sides}-sided",
            "Power": w.percent(self._power),
        }
        if self._clock.start:
            moments = {
                "First entry": 0,
                "Last entry": scenario.accrual,
                "Final look": self.size.plan_times[-1],
            }
            about |= {label: self._date(time) for label, time in moments.items()}
        return about

    def _model_assumption(self) -> Block | None:
        if not self._analysis.method_spec.needs_model:
            return None
        robust = None
        with suppress(InputError):
            design: dict[str, Any] = self.size.design | {"method": "augmented"}
            robust = planning.sample_size(self._scenario, power=self._power, **design).n_total
        text = say("model_assumption", augmented=robust, total=self.size.n_total)
        return callout("warning", say("model_title"), Paragraph(text))

    def _log_rank(self) -> list[str]:
        with suppress(InputError):
            design: dict[str, Any] = self.size.design | {"method": "log-rank"}
            other = planning.event_driven_size(self._scenario, power=self._power, **design)
            if (other.hazard_ratio < 1) == (self._scenario.effect() > 0):
                return [say("log_rank_instead", events=ceil(other.events), patients=other.n_total)]
        return []
