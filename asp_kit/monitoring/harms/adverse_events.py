"""The safety tables of a stage: who has had which adverse events, by the treatment received."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import date
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from asp_kit.data import Plan, Reading, load_events, load_plan
from asp_kit.data.conduct.events import FLAGS
from asp_kit.errors import InputError
from asp_kit.monitoring.harms.event_cut import SAME_EVENT, EventCut, cut_events
from asp_kit.monitoring.harms.proportions import risk_difference
from asp_kit.monitoring.schedule import reached_stage
from asp_kit.monitoring.stages import check_arm_a
from asp_kit.result import Result
from asp_kit.words import moment

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ROLES = ("control", "treatment")
FREQUENT = 0.05
"""A term is frequent if this share of any arm has had it."""


@dataclass(frozen=True, repr=False, eq=False)
class Safety(Result):
    """Adverse events by a cut. A patient counts once in a row of a table.

    The three tables have the patients in `control` and `treatment`, and the `difference` in risk
    with its 95% limits `low` and `high`. For each arm there are also `_events`, their `_rate` per
    patient-year, the patients with a `_serious` one, and the patients who are `_new` to that row
    since the previous look. Pooled tables have one arm, `pooled`, and no difference.

    Attributes:
        overview: The rows `dosed`, `any`, `serious`, `severe`, `related` and `fatal`. A row is NaN
            if the plan does not define it.
        terms: One row a term, with its `system`, by the frequency of the system and then the term.
        systems: One row a body system.
        listing: The serious and the fatal events.
        years: Each arm's patient-years.
        conflicts: What the file's keeper should look into.
        notes: Which rows were left out or merged.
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
        """Who has had any event, with the conflicts and the notes."""
        counts = self.overview.loc[["any", "dosed"], list(self.roles)].to_numpy().T
        arms = [
            f"{a:.0f} of {n:.0f} in {arm}" for (a, n), arm in zip(counts, self.arms, strict=True)
        ]
        opening = f"Patients with an adverse event by {moment(self.at)}: {', '.join(arms)}."
        return "\n".join([opening, *self.conflicts, *self.notes, *self.reading.warnings])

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
    arm_a: str | None = None,
    pooled: bool = False,
) -> Safety:
    """The adverse events of a plan's `[safety]`, among those dosed by a look's cut, as treated.

    Args:
        stage: The look, counted from 1; by default the latest that the data have reached.
        arm_a: Mask the arms, as in `monitor`. The column `control` is then A's.
        pooled: Count everyone dosed together, in whichever arm.

    >>> from asp_kit import example_plan
    >>> list(safety(example_plan("adam"), stage=1).overview.index[:4])
    ['dosed', 'any', 'serious', 'severe']
    """
    plan = plan if isinstance(plan, Plan) else load_plan(plan)
    if plan.safety is None:
        raise InputError(
            f"{plan.path or 'The plan'} has no [safety] table. Add one with file, onset and term."
        )
    check_arm_a(arm_a)
    stage = reached_stage(plan, stage)
    look, read = plan.looks[stage - 1], load_events(plan, plan.looks[stage - 1])
    arms: tuple[str, ...] = ("A", "B") if arm_a else read.arms
    groups = [1, 0] if arm_a == "treatment" else [0, 1]
    if pooled:
        arms, groups = ("all arms",), [0] * (read.patients["arm"].max() + 1)
    now = cut_events(read, plan, look.cut_off, groups)
    if stage > 1:
        last = plan.looks[stage - 2]
        same = all(plan.source(k, last) == plan.source(k, look) for k in ("baseline", "safety"))
        then = read if same else load_events(plan, last)
        before = cut_events(then, plan, last.cut_off, groups)
        files = tuple(dict.fromkeys([*read.reading.files, *then.reading.files]))
        read = replace(read, reading=replace(read.reading, files=files))
    else:
        before = EventCut(now.patients[:0], now.events[:0], (), ())
    reading = read.reading.masked() if arm_a or pooled else read.reading
    return _tabulate(now, before, arms, plan, stage, reading)


def _tabulate(
    now: EventCut, before: EventCut, arms: tuple[str, ...], plan: Plan, stage: int, reading: Reading
) -> Safety:
    roles = ROLES if len(arms) == 2 else ("pooled",)
    groups = now.patients.groupby("group")["years"].agg(["size", "sum"])
    sizes, years = groups.reindex(range(len(roles)), fill_value=0).to_numpy().T

    def table(pick: list[pd.DataFrame], key: str, index: list[str] | None = None) -> pd.DataFrame:
        return _counts(pick[0], pick[1], key, index, roles, sizes, years)

    kinds = ["any", *(flag for flag in FLAGS if flag in now.events)]
    stacked = [
        pd.concat(
            [cut.patients[["id", "group"]].assign(kind="dosed")]
            + [
                (cut.events if k == "any" else cut.events[cut.events[k]]).assign(kind=k)
                for k in kinds
            ],
            ignore_index=True,
        )
        for cut in (now, before)
    ]
    overview = table(stacked, "kind", ["dosed", *kinds]).rename_axis(None)
    meaningless = [c for c in overview.columns if c not in roles and not c.endswith("_new")]
    overview[meaningless] = overview[meaningless].astype(float).drop("dosed")
    overview = overview.reindex(["dosed", "any", *FLAGS])

    both = [now.events, before.events]
    systems, terms = table(both, "system"), table(both, "term")
    terms.insert(0, "system", now.events.groupby("term")["system"].first())
    terms = terms.iloc[
        np.argsort(systems.index.get_indexer(pd.Index(terms["system"])), kind="stable")
    ]
    listing = _listing(now, before, arms, plan)
    at, spans = plan.looks[stage - 1].cut_off, tuple(years.tolist())
    return Safety(
        stage, at, arms, overview, terms, systems, listing, spans, now.conflicts, now.notes, reading
    )


def _counts(
    now: pd.DataFrame,
    before: pd.DataFrame,
    key: str,
    index: list[str] | None,
    roles: tuple[str, ...],
    sizes: np.ndarray,
    years: np.ndarray,
) -> pd.DataFrame:
    """One row for each value of `key`: those in `index`, or else all of them by frequency."""
    once = now.drop_duplicates(["id", key])
    rows = once[key].value_counts().sort_index().sort_values(ascending=False, kind="stable").index
    rows = rows if index is None else pd.Index(index)

    def by_arm(frame: pd.DataFrame, suffix: str = "") -> pd.DataFrame:
        arms = (frame.loc[frame["group"] == a, key].value_counts() for a in range(len(roles)))
        counts = [each.reindex(rows, fill_value=0) for each in arms]
        return pd.concat(counts, axis=1, keys=[role + suffix for role in roles])

    parts = [by_arm(once)]
    if len(roles) == 2:
        limits = np.transpose(risk_difference(parts[0].to_numpy(), sizes))
        parts.append(pd.DataFrame(limits, rows, ["difference", "low", "high"]))
    parts += [by_arm(now, "_events"), by_arm(now, "_rate").div(np.where(years > 0, years, np.nan))]
    if "serious" in now and index is None:
        parts.append(by_arm(now[now["serious"]].drop_duplicates(["id", key]), "_serious"))
    parts.append(by_arm(once[_unseen(once, before, ["id", key])], "_new"))
    return pd.concat(parts, axis=1).rename_axis(key)


def _unseen(now: pd.DataFrame, before: pd.DataFrame, keys: list[str]) -> np.ndarray:
    return ~pd.MultiIndex.from_frame(now[keys]).isin(pd.MultiIndex.from_frame(before[keys]))


def _listing(now: EventCut, before: EventCut, arms: tuple[str, ...], plan: Plan) -> pd.DataFrame:
    """An event is new if it was not listed at the previous look, or has since proved fatal."""
    flags = [flag for flag in FLAGS if flag in now.events]
    grave = [flag for flag in ("serious", "fatal") if flag in flags]
    events = now.events[now.events[grave].any(axis=1).to_numpy(bool)]
    listing = events[["id", "term", "onset", *flags]].copy()
    listing.insert(1, "arm", np.array(arms, object)[events["group"].to_numpy(int)])
    since = events["onset"] - events["patient"].map(now.patients["first_dose"])
    listing.insert(4, "day", since + 1 if plan.dated else since)
    listing["new"] = _unseen(events, before.events, [*SAME_EVENT, *grave])
    if plan.dated:
        listing["onset"] = pd.to_datetime(listing["onset"], unit="D")
    return listing.sort_values(["onset", "id", "term"], ignore_index=True)
