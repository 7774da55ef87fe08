"""The safety tables of a stage: who has died or had which events, by the treatment received."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import date
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from asp_kit.data import Plan, Reading, load_events, load_plan
from asp_kit.data.conduct.blinding import follows_arm
from asp_kit.data.conduct.death_signs import load_death_signs
from asp_kit.data.conduct.deaths import keys_of, load_deaths
from asp_kit.data.conduct.event_rows import FLAGS
from asp_kit.data.conduct.events import without_events
from asp_kit.errors import InputError
from asp_kit.monitoring.harms.event_cut import EventCut, cut_events
from asp_kit.monitoring.harms.mortality import (
    Mortality,
    cut_deaths,
    lost_since,
    randomised_by,
    uncounted_deaths,
)
from asp_kit.monitoring.harms.questions import doubts_by_arm, missing_rows, unlisted_values
from asp_kit.monitoring.harms.tables import Tables
from asp_kit.monitoring.schedule import reached_stage
from asp_kit.monitoring.stages import check_arm_a
from asp_kit.options import ArmRole
from asp_kit.result import Result
from asp_kit.words import moment

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ROLES = ("control", "treatment")
FREQUENT = 0.05
"""A term is frequent if this share of any arm has had it."""


@dataclass(frozen=True, repr=False, eq=False)
class Safety(Result):
    """Deaths and adverse events by a cut. A patient counts once in a row of a table.

    The three tables have the patients in `control` and `treatment`, and the `difference` in risk
    with its 95% limits `low` and `high`. For each arm there are also `_events`, their `_rate` per
    patient-year, the patients with a `_serious` one, and the patients who are `_new` to that row
    since the previous look. Pooled tables have one arm, `pooled`, and no difference.

    Attributes:
        stage: The number of the look, counted from 1.
        at: The cut-off, as a date or as a number on the trial's clock.
        arms: The arms' labels, control first. Pooled tables have only one.
        overview: The rows `dosed`, `any`, `serious`, `severe`, `related`, `fatal` for the patients
            with a fatal adverse event, and `deaths` from any cause. A row is NaN if the plan does
            not define it. Without `[safety]`, everyone randomised is taken to be dosed.
        terms: One row a term, with its `system`, by the frequency of the system and then the term.
        systems: One row a body system.
        listing: The serious and the fatal events. A partial onset runs from `onset` to `onset_by`.
        grades: The patients by their worst grade, or None if the plan names no grades.
        grades_by_term: The same for each term.
        mortality: The deaths among everyone randomised, as randomised.
        withheld: If masked, those of `related` and `action` that would show which arm is which.
        years: Each arm's patient-years.
        conflicts: What the file's keeper should look into.
        notes: Which rows were left out or merged.
        reading: The account of the files that were read.
    """

    stage: int
    at: date | float
    arms: tuple[str, ...]
    overview: pd.DataFrame
    terms: pd.DataFrame
    systems: pd.DataFrame
    listing: pd.DataFrame
    years: tuple[float, ...]
    conflicts: tuple[str, ...]
    notes: tuple[str, ...]
    reading: Reading
    grades: pd.DataFrame | None = None
    grades_by_term: pd.DataFrame | None = None
    mortality: Mortality | None = None
    withheld: tuple[str, ...] = ()

    @property
    def roles(self) -> tuple[str, ...]:
        """The names of the tables' columns of patients."""
        return ROLES if len(self.arms) == 2 else ("pooled",)

    def notable(self, most: int = 20) -> pd.DataFrame:
        """The frequent terms and those with a serious or fatal event, at `most` so many."""
        terms, dosed = self.terms, self.overview.loc["dosed", list(self.roles)].clip(lower=1)
        risk = (terms[list(self.roles)] / dosed).max(axis=1)
        grave = self.listing.groupby("term")["id"].nunique().reindex(terms.index, fill_value=0)
        # The two kinds take turns, so that neither can crowd out the other.
        turns = [
            measure[kept].rank(ascending=False, method="first")
            for measure, kept in ((risk, risk >= FREQUENT), (grave + risk, grave > 0))
        ]
        chosen = pd.concat(turns, axis=1).min(axis=1).sort_values(kind="stable").index[:most]
        return terms[terms.index.isin(chosen)]

    @property
    def summary(self) -> str:
        """Who has died, and who has had any event, with the conflicts and the notes."""
        lines = []
        for row, words in (
            ("deaths", "Deaths from any cause"),
            ("any", "Patients with an adverse event"),
        ):
            counts = self.overview.loc[[row, "dosed"], list(self.roles)].to_numpy().T
            if not np.isnan(counts).any():
                pairs = zip(counts, self.arms, strict=True)
                arms = ", ".join(f"{a:.0f} of {n:.0f} in {arm}" for (a, n), arm in pairs)
                lines.append(f"{words} by {moment(self.at)}: {arms}.")
        return "\n".join([*lines, *self.conflicts, *self.notes, *self.reading.warnings])

    @property
    def table(self) -> pd.DataFrame:
        """The overview."""
        return self.overview.rename_axis("patients").reset_index()

    def _shown(self) -> pd.DataFrame:
        shown = self.table.filter(["patients", *self.roles, "difference", "low", "high"])
        return shown.dropna(subset=self.roles[0]).astype(dict.fromkeys(self.roles, int))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw both arms' risks of the notable terms, and the difference with its interval."""
        from asp_kit.plots.safety import plot_risks

        terms, dosed = self.notable(), self.overview.loc["dosed", list(ROLES)]
        return plot_risks(terms.assign(**(terms[list(ROLES)] / dosed)), self.arms, ax)


def safety(
    plan: Plan | str | PathLike[str],
    *,
    stage: int | None = None,
    arm_a: ArmRole | None = None,
    pooled: bool = False,
) -> Safety:
    """Tabulate the deaths and adverse events by a look's cut-off.

    The tables count the patients who were dosed, by the treatment that they received. The plan
    needs a `[safety]` table, or `data.death`, or both.

    Args:
        plan: A `Plan`, or the path of its TOML file.
        stage: The look, counted from 1. By default it is the latest that the data have reached.
        arm_a: To mask the tables, name the arm that is to be called A, "control" or "treatment".
            The column `control` is then A's. By default the tables are not masked.
        pooled: Whether to count everyone who was dosed together, whatever their arm.

    Returns:
        A `Safety` with the `overview`, the tables by `terms` and by `systems`, and the `listing` of
        serious and fatal events. Differences in risk have 95% intervals, which allow neither for
        the repeated looks nor for the number of rows.

    Raises:
        InputError: The plan names no safety data, the data have faults, or `stage` has not been
            reached.

    References:
        - Newcombe (1998). Interval estimation for the difference between independent proportions:
          comparison of eleven methods. *Statistics in Medicine* 17, 873–890.
        - The manual gives the rules for counting in docs/safety.md.

    Examples:
        Tabulating this trial's adsl.csv in R gives 209 dosed patients in each arm.

        >>> from asp_kit import example_plan
        >>> overview = safety(example_plan("adam")).overview
        >>> int(overview.loc["dosed", "control"]), int(overview.loc["dosed", "treatment"])
        (209, 209)
    """
    plan = plan if isinstance(plan, Plan) else load_plan(plan)
    if plan.safety is None and plan.data.death is None:
        raise InputError(
            f"{plan.path or 'The plan'} has no [safety] table, and no data.death. Add the first "
            "with file, onset and term, or name a column of dates of death in the second."
        )
    check_arm_a(arm_a)
    return safety_at(plan, reached_stage(plan, stage), arm_a, pooled)


def safety_at(plan: Plan, stage: int, arm_a: str | None, pooled: bool = False) -> Safety:
    """`safety`. A plan with no safety data gives empty tables, and the deaths that it misses."""
    look, last = plan.looks[stage - 1], plan.looks[max(stage - 2, 0)]
    deaths = load_deaths(plan, look)
    arms: tuple[str, ...] = ("A", "B") if arm_a else deaths.arms
    groups = [1, 0] if arm_a == "treatment" else [0, 1]
    read = load_events(plan, look, deaths=deaths) if plan.safety else without_events(deaths)
    if pooled:
        highest = max(read.patients["arm"].max(), deaths.patients["arm"].max())
        arms, groups = ("all arms",), [0] * (highest + 1)
    now, earlier, lost = cut_events(read, plan, look.cut_off, groups, arms), None, []
    if stage > 1:
        then = read
        if any(getattr(last, key) != getattr(look, key) for key in ("file", "baseline", "safety")):
            dead = load_deaths(plan, last)
            then = load_events(plan, last, deaths=dead) if plan.safety else without_events(dead)
            if plan.data.id:  # Without ids, patients cannot be traced from file to file.
                lost = lost_since(
                    randomised_by(dead, last.cut_off, groups),
                    randomised_by(deaths, look.cut_off, groups),
                    arms,
                )
        earlier = then, cut_events(then, plan, last.cut_off, groups)
    before = earlier[1] if earlier else EventCut(now.patients[:0], now.events[:0], now.rows[:0])

    mortality = cut_deaths(deaths, plan, look.cut_off, groups, arms) if deaths.source else None
    signs = load_death_signs(plan, look, deaths)
    if deaths.source and "fatal_on" in now.events:
        fatal = now.events.dropna(subset="fatal_on")
        found = {"key": keys_of(fatal["id"].to_numpy()), "at": fatal["fatal_on"].to_numpy()}
        signs = pd.concat([signs, pd.DataFrame(found).assign(source="the fatal adverse events")])
    conflicts = [
        *lost,
        *uncounted_deaths(deaths, signs.reset_index(drop=True), look.cut_off, groups, arms),
        *(mortality.conflicts if mortality else ()),
        *(doubts_by_arm(now, groups, arms) if plan.safety and not pooled else ()),
        *now.conflicts,
        *unlisted_values(read, now, earlier),
        *(missing_rows(now, before, plan, look.cut_off) if plan.safety else ()),
    ]
    files = [*read.reading.files, *(earlier[0].reading.files if earlier else ())]
    reading = Reading(tuple(dict.fromkeys(files)), read.reading.remarks + deaths.reading.remarks)

    withheld = _following_arm(now) if arm_a else ()
    now, before = (
        replace(cut, events=cut.events.drop(columns=list(withheld), errors="ignore"))
        for cut in (now, before)
    )
    tables = Tables(now, before, ROLES if len(arms) == 2 else ("pooled",))
    kinds = ["any", *(flag for flag in FLAGS if flag in now.events)] if plan.safety else []
    systems, terms = tables.systems_and_terms()
    grades, grades_by_term = tables.grades() or (None, None)
    return Safety(
        stage=stage,
        at=look.cut_off,
        arms=arms,
        overview=tables.overview([*kinds, "deaths"] if mortality else kinds),
        terms=terms,
        systems=systems,
        listing=tables.listing(arms, plan),
        years=tuple(tables.years.tolist()),
        conflicts=tuple(conflicts),
        notes=now.notes,
        reading=reading.masked() if arm_a or pooled else reading,
        grades=grades,
        grades_by_term=grades_by_term,
        mortality=mortality,
        withheld=withheld,
    )


def _following_arm(cut: EventCut) -> tuple[str, ...]:
    """In an open-label trial, only a drug can be blamed or withdrawn. Harm is always shown."""
    events, arm = cut.events, cut.patients["group"].to_numpy()

    def follows(marked: pd.Series) -> bool:
        return follows_arm(cut.patients.index.isin(events["patient"][marked]), arm)

    listed = events.filter(["serious", "fatal"]).any(axis=1)
    rows = (
        {"related": [events["related"], events["related"] & listed]} if "related" in events else {}
    )
    if "action" in events:
        taken = [events["action"] == one for one in events["action"].unique()]
        rows["action"] = [*taken, *(marked & listed for marked in taken)]
    return tuple(name for name, marks in rows.items() if any(map(follows, marks)))
