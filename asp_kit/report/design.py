"""The sections of the design report."""

from contextlib import suppress
from datetime import date
from math import ceil
from typing import Any

import pandas as pd

from asp_kit import planning
from asp_kit.errors import InputError
from asp_kit.planning import operating_characteristics
from asp_kit.planning.assumptions import when
from asp_kit.planning.planned_trial import OFTEN
from asp_kit.report import wording as w
from asp_kit.report.design_plan import TrialClock
from asp_kit.report.drawing.blocks import Block, Paragraph, Table, callout, contents, facts, group
from asp_kit.report.drawing.frames import framed
from asp_kit.report.sections.cover import software
from asp_kit.words import count


def cover(title: str) -> dict[str, Any]:
    """The title block and the running head."""
    return {
        "kind": "cover",
        "title": title,
        "subtitle": "Design of a group sequential trial",
        "session": "design",
        "masked": False,
        "banner": "DESIGN REPORT",
        "cut": "",
        "notice": "",
        "rows": [],
    }


class DesignReport:
    """A result of `sample_size`. Each method returns a section, for a notebook cell to show."""

    def __init__(
        self,
        size: planning.SampleSize,
        power: float,
        title: str = "Untitled trial",
        start: date | str | None = None,
    ) -> None:
        self._clock = TrialClock(
            date.fromisoformat(start) if isinstance(start, str) else start, size.scenario.unit
        )
        self.size, self._power, self._title = size, power, title
        self._scenario, self._analysis, self._bounds = size.scenario, size.analysis, size.boundaries
        self._success = w.success(size.analysis.margin)
        self._null = "At the margin" if size.analysis.margin else "No effect"

    def summary(self) -> Block:
        """Page one: the size in words, and the curves that it assumes."""
        size, looks = self.size, count(len(self.size.look_times), "look")
        headline = (
            f"{size.n_total:,} patients, with {looks} over {self._when(self._scenario.duration)}"
        )
        text = [*size.summary.splitlines(), self._log_rank()]
        drawn = {"The survival that is assumed": self._scenario.plot}
        if self._scenario.accrual:
            drawn["The information that it gives"] = size.plot
        note = f"Times are in {self._scenario.unit or 'the unit of the horizon'}."
        figures = [
            framed(draw, height=2.3, caption=caption, note=note, notice=None)
            for caption, draw in drawn.items()
        ]
        block = Block(cover(self._title) | {"rows": [[k, v] for k, v in self._about().items()]})
        return group(
            block,
            callout("plain", headline, *map(Paragraph, filter(None, text))),
            *figures,
            contents(),
        )

    def assumptions(self) -> Block:
        """Everything that the size depends on."""
        return facts(
            self._scenario.assumptions | {"Analysis": self._test(), "Boundaries": self._spending()}
        )

    def boundaries(self) -> Block:
        """The looks, and their bounds on the Z, p and difference scales."""
        table, scales = self.size.table, operating_characteristics.bounds_by_scale(self.size)
        looks = {
            "Look": table["look"].map(str),
            "Information": self._bounds.information.round(1).astype(str),
            "Share of it": [w.percent(x) for x in self._bounds.fraction],
            f"Time{f', {self._scenario.unit}' if self._scenario.unit else ''}": table["time"].map(
                "{:.4g}".format
            ),
            "Enrolled": table["enrolled"].map("{:,.0f}".format),
            "At risk at the horizon, smaller arm": table["at_risk"].map("{:,.0f}".format),
        }
        blocks = [
            Table(
                pd.DataFrame(looks),
                "The looks",
                "Times and numbers are those expected if the effect is as designed.",
            )
        ]
        both = self._bounds.sides == 2
        notes = {
            "efficacy": "Stop if the result is at or beyond these."
            + (" The harm boundary is their mirror image." if both else ""),
            "futility": "Stop if the result is "
            + ("nearer zero than these." if both else "worse than these."),
        }
        for name in notes if self._bounds.futility_rule else ["efficacy"]:
            columns = {
                "Look": looks["Look"],
                "Z": [w.number(x, 3) for x in scales[f"{name}_z"]],
                "One-sided p": [f"{x:.3g}" if x > 0 else w.DASH for x in scales[f"{name}_p"]],
                "Estimated benefit": [w.number(x, 3) for x in scales[f"{name}_estimate"]],
            }
            margin = " Z and p are measured against the margin." if self._analysis.margin else ""
            caption = f"The {self._success if name == 'efficacy' else name} boundary"
            blocks.append(
                Table(
                    pd.DataFrame(columns),
                    caption,
                    f"{notes[name]}{margin} They move a little with the information observed.",
                )
            )
        return group(*blocks)

    def stopping(self) -> Block:
        """The chance of each kind of stop at each look, by large-sample theory."""
        rows = []
        kinds = {"benefit": self._success.capitalize()}
        kinds |= {"harm": "Harm"} if self._bounds.sides == 2 else {}
        kinds |= {"futility": "Futility"} if self._bounds.futility_rule else {}
        for truth, share in {self._null: 0, "Halfway": 0.5, "As designed": 1}.items():
            chances = operating_characteristics.stopping_chances(self.size, share)
            for k, (kind, label) in enumerate(kinds.items()):
                rows.append(
                    [
                        truth if k == 0 else "",
                        label,
                        *map("{:.1%}".format, [*chances[kind], chances[kind].sum()]),
                    ]
                )
        heads = [
            "Truth",
            "Stop for",
            *(f"Look {k + 1}" for k in range(len(self._bounds.upper))),
            "In all",
        ]
        note = "By large-sample theory"
        if self._bounds.futility_rule:
            note += ", with the futility boundary obeyed"
        return Table(pd.DataFrame(rows, columns=heads), "Chances of stopping", f"{note}.")

    def error_rates(self, trials: int = 10_000, seed: int = 1) -> Block:
        """Each tail of the type I error, and the power, by simulation."""
        looks = [*map(self._clock.time, self.size.plan_times)]
        rates, bounds = (
            operating_characteristics.error_rates(self.size, trials, seed, looks),
            self._bounds,
        )
        tail, side = (
            bounds.alpha / bounds.sides,
            "harm" if self._analysis.from_null(self.size.effect) < 0 else "benefit",
        )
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
                doubts.append(f"{name} is {found:.1%}, against {promised:.1%}.")
        ignored = ""
        if bounds.futility_rule and not bounds.futility_rule.binding:
            ignored = " Under the null, the futility boundary is ignored."
        table = Table(
            pd.DataFrame(rows, columns=["", "By theory", "Simulated", "Monte Carlo error, points"]),
            "Simulated error rates",
            f"{trials:,} trials under each truth, from seed {seed}, each monitored exactly as the "
            f"plan says. The covariate model is right in all of them.{ignored}",
        )
        advice = Paragraph(
            f"{' '.join(doubts)} Chance does not explain that. Try later looks, more patients or "
            "another method."
        )
        untested = [
            Paragraph(
                f"Look {k} could not be tested in {null:.0%} of the trials that reached it under "
                f"the null, and in {designed:.0%} under the design's effect."
            )
            for k, (null, designed) in enumerate(zip(*rates["untested"], strict=True), 1)
            if max(null, designed) > OFTEN
        ]
        return group(
            table,
            *untested,
            callout("warning", "The theory is too hopeful here", advice) if doubts else None,
        )

    def sensitivity(self) -> Block:
        """The power and the size if one assumption is wrong."""
        found = operating_characteristics.sensitivity(self.size, self._power)
        columns = {
            "If": found.index,
            f"Power with {self.size.n_total:,} patients": found["power"]
            .map("{:.1%}".format)
            .to_numpy(),
            f"Patients for {self._power:.0%} power": found["patients"]
            .map("{:,}".format)
            .to_numpy(),
        }
        note = (
            "Each row changes one assumption. But for the second, the difference at the horizon "
            "stays as designed."
        )
        return Table(pd.DataFrame(columns), "Sensitivity to the assumptions", note)

    def protocol(self) -> Block:
        """A paragraph to adapt for the protocol."""
        size, scenario, bounds = self.size, self._scenario, self._bounds
        control, treatment = (w.percent(1 - x) for x in scenario.survival([scenario.horizon])[:, 0])
        shares = w.listed([w.percent(x) for x in bounds.fraction])
        spread = ""
        if scenario.influence:
            spread = (
                f" The covariates' log hazard ratio has an SD of {abs(scenario.influence):.2f}."
            )
        return Paragraph(
            f"{self._test()} The analysis will be made at {shares} of a maximum information of "
            f"{size.max_information:.4g}. {self._spending()} We assume that {control} of control "
            f"patients and {treatment} of treated patients have the event by "
            f"{self._when(scenario.horizon)}, that "
            f"{w.percent(1 - (1 - scenario.dropout) ** scenario.horizon)} drop out by then, and "
            f"that enrolment takes {self._when(scenario.accrual)}.{spread} "
            f"Then {size.n_total:,} patients ({size.n_per_arm:,} control and "
            f"{scenario.n_treatment:,} treated) "
            f"give {w.percent(size.power)} power {size.aim}."
        )

    def provenance(self) -> Block:
        """When the report was made, and by which software."""
        return facts(software())

    def _when(self, time: float) -> str:
        return when(self._scenario, time)

    def _about(self) -> dict[str, str]:
        sides = "two" if self._bounds.sides == 2 else "one"
        return {
            "Horizon": self._when(self._scenario.horizon),
            "Type I error": f"{self._bounds.alpha:g}, {sides}-sided",
            "Power": w.percent(self._power),
        }

    def _test(self) -> str:
        analysis, pilot = self._analysis, self._scenario.pilot_fit
        how = analysis.estimator.protocol or analysis.method_spec.protocol
        text = (
            f"The arms will be compared on {analysis.words.protocol} "
            f"{self._when(analysis.horizon)}, by {how or f'the {analysis.title} estimate'}"
        )
        if analysis.method_spec.covariates and pilot and pilot.covariates:
            text += f", on {w.listed(list(pilot.covariates))}"
        if analysis.margin:
            return f"{text}. The non-inferiority margin is {analysis.margin:g}."
        return f"{text}."

    def _spending(self) -> str:
        bounds = self._bounds
        text = (
            f"A type I error of {self._about()['Type I error']}, is spent "
            f"{_how(bounds.spending, bounds.parameter)}."
        )
        if rule := bounds.futility_rule:
            text += (
                f" A {'' if rule.binding else 'non-'}binding futility boundary spends a type II "
                f"error of {1 - rule.power:.2g} {_how(rule.spending, rule.parameter)}."
            )
        return text

    def _log_rank(self) -> str:
        with suppress(InputError):
            design = self.size.design | {"method": "log-rank"}
            other = planning.event_driven_size(self._scenario, power=self._power, **design)
            if (other.hazard_ratio < 1) == (self._scenario.effect() > 0):
                return (
                    "An event-driven log-rank design of the same length would need about "
                    f"{ceil(other.events):,} events from {other.n_total:,} patients, if the "
                    "curves keep their form beyond the horizon."
                )
        return ""


def _how(spending: Any, parameter: float | None) -> str:
    if not isinstance(spending, str):
        return f"in cumulative amounts of {w.listed([f'{x:g}' for x in spending])}"
    return f"by a function of {w.FAMILIES[spending]}" + (
        f", with parameter {parameter:g}" if parameter is not None else ""
    )
