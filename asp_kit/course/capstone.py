"""The capstone lesson's trial: its plan, its three meetings, and an account for the marker."""

from collections.abc import Mapping
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from asp_kit.course.capstone_brief import ACCRUAL_MONTHS, SAFETY_MONTH, Choices, brief
from asp_kit.course.capstone_patients import (
    ACCRUAL,
    HORIZON,
    MONTH,
    OPENS,
    export,
    own_drug,
    own_export,
    own_pilot,
    own_survival,
    pilot,
    truth,
)
from asp_kit.errors import InputError
from asp_kit.monitoring import EndpointResult, Forecast, Safety, forecast, monitor, safety
from asp_kit.words import toml

__all__ = [
    "ACCRUAL",
    "HORIZON",
    "OPENS",
    "STAND_IN",
    "OwnTrial",
    "brief",
    "consequences",
    "deaths_table",
    "export",
    "findings",
    "looks_table",
    "own_pilot",
    "pilot",
    "safety_table",
    "truth",
]

STAND_IN: Mapping[str, Any] = {
    "horizon": 12,
    "method": "kaplan-meier",
    "covariates": [],
    "power": 0.8,
    "interim": 0.5,
    "spending": 3,
    "futility": None,
}
"""What is run until a student has a usable design. With no futility rule, it meets no brief."""
_NOTICE, _APART = timedelta(60), timedelta(14)
_DECISIONS = {
    "efficacy": "the efficacy boundary was crossed",
    "harm": "the boundary for harm was crossed",
    "not rejected": "the trial reached its final analysis without showing a difference",
    "futility": "the trial was under its futility bound, which the board may overrule",
    "continue": "no boundary was crossed",
    "not tested": "survival at the horizon was not tested",
}

_TRUTHS = {
    "benefit": "saves lives",
    "no effect": "has no effect on survival",
    "lasting harm": "does lasting harm",
    "early harm that reverses": "does early harm, which later reverses into a benefit",
}


class OwnTrial:
    """The trial that a student has designed, with its files in `folder`.

    If the choices cannot be used, it is a practice run: the stand-in design, on a drug drawn apart.

    Attributes:
        practice: Whether this is a practice run.
        choices: The design that is run.
        size: What `sample_size` makes of it.
        plan: The path of the plan, which `receive` writes.
    """

    def __init__(self, seed: int, choices: Any, folder: Path) -> None:
        self.seed, self.folder, self.plan = seed, folder, folder / "plan.toml"
        try:
            self.size, self.practice = brief(seed).size(choices), False
        except InputError:
            self.size, self.practice = brief(seed).size(STAND_IN), True
        self.choices = Choices.read(STAND_IN if self.practice else choices)
        self._meets_brief = not self.practice and all(brief(seed).review(choices).values())
        self._first = _day(SAFETY_MONTH)
        self._last = _day(ACCRUAL_MONTHS + self.choices.horizon)

    @property
    def announcement(self) -> str:
        """Which design is being run, and a warning if it does not meet the brief."""
        design = f"{self.choices.text} The trial has {self.size.n_total:,} patients."
        if self._meets_brief:
            return f"Your design meets the brief, and the trial will open with it. {design}"
        if not self.practice:
            return (
                "**Your design does not meet the brief.** If you go on, your real trial will open "
                f"with it all the same, so make any change before you run a later cell. {design}"
            )
        return (
            "**This is a practice run on a stand-in design, because Exercise 15.5 has no usable "
            "answer.** Its drug is drawn apart from yours, so it tells you nothing about your own "
            f"trial. {design}"
        )

    @cached_property
    def forecast(self) -> Forecast:
        """The blinded forecast, made two months before the design expects the interim analysis."""
        today = max(_day(self.size.look_times[0]) - _NOTICE, self._first)
        self._write(today, [self._first])
        return forecast(self.plan, pd.read_csv(self.folder / "patients.csv").drop(columns="arm"))

    @cached_property
    def interim_day(self) -> date:
        """When the forecast expects the planned fraction, but a fortnight from either extreme."""
        today, due = self.forecast.now, self.forecast.date(self.choices.interim)
        assert isinstance(today, date)
        wanted = due if isinstance(due, date) else self._last
        return min(max(wanted, today + _APART), self._last - _APART)

    def receive(self, meeting: int) -> date:
        """Write the files and the plan as they stand at meeting 1, 2 or 3, and return its date."""
        if meeting not in (1, 2, 3):
            raise InputError(f"The meetings are 1, 2 and 3, and there is no meeting {meeting!r}.")
        held = [self._first] if meeting == 1 else [self._first, self.interim_day, self._last]
        self._write(held[meeting - 1], held[:meeting])
        return held[meeting - 1]

    def true_survival(self, months: np.ndarray) -> np.ndarray:
        """(2, months): the true survival curves, placebo first."""
        return own_survival(self.seed, own_drug(self.seed, practice=self.practice), months)

    @property
    def truth(self) -> str:
        """What the drug really does."""
        drug, horizon = own_drug(self.seed, practice=self.practice), self.choices.horizon
        placebo, treated = self.true_survival(np.array([1, horizon]))
        lines = [f"In truth, the drug {_TRUTHS[drug.kind]}."]
        if drug.toxicity:
            extra = 100 * (placebo[0] - treated[0])
            lines.append(f"It kills {extra:.0f} in a hundred patients in their first month.")
        if drug.ratio != 1:
            lines.append(f"It multiplies the hazard of dying from the disease by {drug.ratio:g}.")
        liver = f"multiplies the rate of liver injury by {drug.liver:g}"
        return " ".join(
            [
                *lines,
                f"Survival at {horizon:g} months is {placebo[1]:.0%} on placebo and "
                f"{treated[1]:.0%} on the drug. The drug multiplies the rate of nausea by "
                f"{drug.factors['Nausea']:g}, and "
                f"{liver if drug.liver != 1 else 'does not injure the liver'}. Any other "
                "difference in adverse events is due to chance or to unequal time alive.",
            ]
        )

    def _write(self, day: date, held: list[date]) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        patients, horizon = self.size.n_total, self.choices.horizon
        own_export(self.seed, patients, horizon, day, self.folder, practice=self.practice)
        text = "\n\n".join(
            "\n".join([head, *(f"{k} = {_toml(v)}" for k, v in keys.items() if v is not None)])
            for head, keys in self._tables(day, held)
        )
        self.plan.write_text(f'title = "The capstone trial"\n\n{text}\n', encoding="utf-8")

    def _tables(self, day: date, held: list[date]) -> list[tuple[str, dict[str, Any]]]:
        size, interim = self.size, self.choices.interim
        data = {
            "file": "patients.csv",
            "id": "id",
            "arm": "arm",
            "control": "Placebo",
            "entry": "randomised",
            "covariates": self.choices.covariates,
            "death": "Survival",
            "through": day,
        }
        endpoint = {
            "name": "Survival",
            "end": "last_seen",
            "event": "died",
            "horizon": f"{self.choices.horizon:g} months",
            "max_information": size.max_information,
            "effect": size.effect,
        }
        adverse = {
            "file": "adverse_events.csv",
            "onset": "onset",
            "term": "term",
            "serious": {"serious": "Y"},
        }
        report = {
            "notice": "Synthetic data",
            "target_enrolment": size.n_total,
            "accrual_end": OPENS + timedelta(ACCRUAL),
        }
        second = {"at": held[1]} if len(held) > 1 else {"fraction": interim}
        return [
            ("[data]", data),
            ("[[endpoints]]", endpoint),
            ("[analysis]", {"method": self.choices.method}),
            *(table for table in size.plan_tables if table[0].startswith("[design")),
            ("[safety]", adverse),
            ("[report]", report),
            ("[[looks]]", {"at": held[0], "test": False}),
            ("[[looks]]", second | {"max_fraction": interim}),
            ("[[looks]]", {"at": self._last}),
        ]


def _day(month: float) -> date:
    return OPENS + timedelta(int(np.ceil(month * MONTH)))


def _toml(value: Any) -> str:
    return str(value) if isinstance(value, date) else toml(value, ".8g")


def deaths_table(result: EndpointResult) -> pd.DataFrame:
    """A column for each meeting: the deaths from any cause, and each Z of the harm alert."""
    columns = {}
    for stage in result.stages:
        checks = {check.kind: check for check in stage.harm_checks}
        deaths = checks["death"]
        placebo, drug = (f"{d} of {n}" for d, n in zip(deaths.events, deaths.patients, strict=True))
        column = {"deaths on placebo": placebo, "deaths on drug": drug}
        for kind, name in (("death", "deaths"), ("serious", "serious adverse events")):
            z = checks[kind].z if kind in checks else None
            column[f"log-rank Z for {name}"] = "-" if z is None else f"{z:.2f}"
        columns[stage.stage] = column
    return pd.DataFrame(columns).rename_axis(columns="meeting")


def safety_table(adverse: Safety) -> pd.DataFrame:
    """The patients dosed in each arm, and how many have had each kind of adverse event."""
    counts = pd.concat([adverse.overview.loc[["dosed", "any", "serious"]], adverse.terms])
    return counts[["control", "treatment"]].astype(int).set_axis(["Placebo", "Drug"], axis=1)


def looks_table(result: EndpointResult) -> pd.DataFrame:
    """A column for each meeting at which a test was planned, with its repeated interval."""
    table = result.table.assign(low=result.repeated.low, high=result.repeated.high)
    table = table[[result.plan.looks[k].test for k in range(len(table))]]
    rows = ["events", "control", "treatment", "estimate", "se", "low", "high", "z"]
    rows += ["fraction", "futility", "upper", "decision"]
    shown = table.set_index("stage").filter(rows).round(3).astype(object)
    return shown.where(shown.notna(), "-").rename_axis("meeting").T


def _chance(share: float) -> str:
    if share < 0.01:
        return "under 1%"
    return "over 99%" if share > 0.99 else f"{share:.0%}"


def findings(result: EndpointResult) -> str:
    """The latest meeting in Markdown: any harm alert, the formal result, and the outlook."""
    now, formal = result.stages[-1], result.formal
    alerts = [f"**Harm alert.** {alert}" for alert in now.alerts]
    settled = formal or now
    lines = [f"At meeting {settled.stage}, **{_DECISIONS[settled.decision]}**."]
    if settled is not now:
        lines.append("That remains the formal result. Later figures are only further follow-up.")
    elif now.reason:
        lines.append(now.reason)
    if final := formal and result.final:
        lines.append(
            f"Allowing for the looks, the gain in survival is estimated at {final.estimate:.3f} "
            f"(95% stagewise interval {final.low:.3f} to {final.high:.3f})."
        )
    if outlook := result.outlook():
        lines.append(
            f"The chance of showing a benefit later is {_chance(outlook.trend)} if the current "
            f"trend is the true effect, and {_chance(outlook.design)} if the design effect is."
        )
    paragraphs = [*(alerts or ["There is no harm alert."]), " ".join(lines), *now.warnings]
    return "\n\n".join(paragraphs)


def consequences(seed: int, choices: Any) -> str:
    """For the marker, in plain text: the brief, the design, each meeting, and the truth."""
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        trial = OwnTrial(seed, choices, Path(folder))
        review = brief(seed).review(STAND_IN if trial.practice else choices)
        verdicts = [f"{'Met' if met else 'Not met'}: {text}" for text, met in review.items()]
        parts = ["THE BRIEF", brief(seed).text, "THE DESIGN", trial.announcement]
        parts.append("\n".join(verdicts))
        for meeting in (1, 2, 3):
            day = trial.receive(meeting)
            result = monitor(trial.plan).endpoints[0]
            tables = [deaths_table(result), safety_table(safety(trial.plan))]
            if meeting > 1:
                tables.append(looks_table(result))
            parts += [f"MEETING {meeting}, {day}", *(t.to_string() for t in tables)]
            parts.append(findings(result))
    return "\n\n".join([*parts, "THE TRUTH", trial.truth]).replace("**", "")
