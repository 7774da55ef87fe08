"""Deaths from any cause by a cut, among everyone randomised, and the deaths that a plan misses."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from asp_kit.data import Cut, Plan
from asp_kit.data.cells.calendar import by, on_calendar
from asp_kit.data.conduct import Deaths
from asp_kit.data.units import DAYS
from asp_kit.notes import Note
from asp_kit.words import count, listing

UNCOUNTED = "deaths_not_counted"
"""The code of the note on deaths that the plan does not count."""
BEYOND_LEAVING = 0.1
"""If this share of the deaths come after leaving the trial, those who leave are still traced."""


@dataclass(frozen=True, eq=False)
class Mortality:
    """Deaths from any cause, as randomised.

    Attributes:
        patients: Those randomised by the cut: `id`, `group`, `time` at risk in the plan's unit,
            whether they are `dead`, and when they `died` with its `cause`.
        source: Where the deaths come from, in words.
        to_the_cut: Whether those who left the trial are taken to be traced for death.
    """

    arms: tuple[str, ...]
    patients: pd.DataFrame
    source: str
    to_the_cut: bool
    conflicts: tuple[str, ...]

    @property
    def randomised(self) -> list[int]:
        """How many are in each arm."""
        return _by_group(self.patients["group"], len(self.arms))

    @property
    def deaths(self) -> list[int]:
        """How many of them have died."""
        return _by_group(self.patients["group"][self.patients["dead"]], len(self.arms))

    def as_cut(self, unit: str) -> Cut:
        """The patients, as curves are drawn from them."""
        frame, n = self.patients, len(self.patients)
        return Cut(
            at=None,
            arms=(self.arms[0], self.arms[1]),
            ids=frame["id"].to_numpy(),
            arm=frame["group"].to_numpy() == 1,
            entry=np.zeros(n),
            time=frame["time"].to_numpy(float),
            event=frame["dead"].to_numpy(bool),
            ongoing=np.zeros(n, bool),
            horizon=None,
            unit=unit,
            covariates=pd.DataFrame(index=range(n)),
            z=np.empty((n, 0)),
            terms=(),
            imputed={},
            dropped=0,
            notes=(),
        )


def _by_group(groups: pd.Series, size: int) -> list[int]:
    return [int((groups == k).sum()) for k in range(size)]


def randomised_by(read: Deaths, at: date | float, groups: list[int]) -> pd.DataFrame:
    """The patients who had entered, with their `group`, and whether they are known to be `dead`."""
    patients = read.patients.assign(group=read.patients["arm"].map(dict(enumerate(groups))))
    patients = patients[by(patients["entry"].to_numpy(), at) & patients["group"].notna()]
    return patients.assign(dead=by(patients["died"].to_numpy(), at))


def cut_deaths(
    read: Deaths, plan: Plan, at: date | float, groups: list[int], arms: tuple[str, ...]
) -> Mortality:
    """What the plan's source of deaths shows by `at`."""
    patients, now = randomised_by(read, at, groups), on_calendar(at)
    dead, died = patients["dead"], patients["died"].where(patients["dead"])
    alive_until = patients[["left", "last_seen"]].max(axis=1).where(patients["left"].notna())
    after_leaving = int((dead & (patients["died_from"] > alive_until + _month(plan))).sum())
    to_the_cut = after_leaving >= max(2, BEYOND_LEAVING * dead.sum())
    end = died.fillna(now if to_the_cut else alive_until.fillna(now).clip(upper=now))
    elapsed = (end - patients["entry"]).clip(lower=0)
    time = (elapsed + plan.data.first_day) / DAYS[plan.data.unit] if plan.dated else elapsed

    doubts = {
        "death_may_be_later": (
            ~dead & by(patients["died_from"].to_numpy(), at),
            "Not counted, as their date of death is incomplete and may be after the cut-off",
        ),
        "death_before_entry": (dead & (died < patients["entry"]), "Dead before their entry"),
        "followed_after_death": (
            dead & (patients["last_seen"] > died) & (died >= patients["entry"]),
            "Followed for the primary endpoint beyond their date of death",
        ),
    }
    conflicts = tuple(
        Note(f"{words}: {count(n, 'patient')}.", code, "masked", patients=n)
        for code, (marked, words) in doubts.items()
        if (n := int(marked.sum()))
    )
    known = patients.assign(time=time, died=died, died_from=patients["died_from"].where(dead))
    columns = ["id", "group", "entry", "time", "dead", "died_from", "died", "cause"]
    return Mortality(arms, known[columns], str(read.source), bool(to_the_cut), conflicts)


def _month(plan: Plan) -> float:
    return DAYS["months"] / (1 if plan.dated else DAYS[plan.data.unit])


def uncounted_deaths(
    read: Deaths, signs: pd.DataFrame, at: date | float, groups: list[int], arms: tuple[str, ...]
) -> list[Note]:
    """Say how many patients the `signs` show to have died by `at` whom the plan does not count."""
    patients = randomised_by(read, at, groups)
    signs = signs.join(patients[~patients["dead"]], on="key", how="inner")
    # A sign without a date may hold the future, so it waits for any date that the patient has.
    dated = signs.groupby("key")["at"].transform("min").fillna(signs["died"])
    moment = signs["at"].fillna(dated).fillna(signs[["last_seen", "left"]].max(axis=1))
    signs = signs[by(moment.to_numpy(float), at)]
    if signs.empty:
        return []
    missed = _by_group(signs.drop_duplicates("key")["group"], len(arms))
    sources = signs.groupby("source", sort=False)["key"].nunique()
    where = listing([f"{source} ({n:,})" for source, n in sources.items()], limit=None)
    split = ""
    if len(arms) > 1:
        split = f": {listing([f'{n:,} in {arm}' for n, arm in zip(missed, arms, strict=True)])}"
    text = (
        f"The data show {count(sum(missed), 'death')} by the cut-off that the plan does not "
        f"count{split}. They are recorded in {where}."
    )
    return [Note(text, UNCOUNTED, deaths=missed, sources=sources.to_dict())]
