"""Deaths from any cause by a cut, among everyone randomised, and the deaths that a plan misses."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from asp_kit.data import Cut, Plan
from asp_kit.data.cells.calendar import by, on_calendar
from asp_kit.data.conduct import Deaths
from asp_kit.data.conduct.deaths import month
from asp_kit.data.units import DAYS
from asp_kit.notes import Note
from asp_kit.options import ROUNDING
from asp_kit.sentences import note

UNCOUNTED = "deaths_not_counted"
"""The code of the note on deaths that the plan does not count."""
MAY_BE_LATER, DATED_AHEAD = "death_may_be_later", "death_dated_ahead"
WITHDRAWN = "deaths_withdrawn"
UNDERCOUNTS = (UNCOUNTED, MAY_BE_LATER, DATED_AHEAD, WITHDRAWN)
"""The codes of the notes that say that there may be more deaths than were counted."""
BEYOND_LEAVING = 0.1
"""If this share of the deaths come after leaving the trial, those who leave are still traced."""


@dataclass(frozen=True, eq=False)
class Mortality:
    """Deaths from any cause, as randomised.

    Attributes:
        arms: The arms' labels, control first.
        patients: Those randomised by the cut: `id`, `group`, `time` at risk in the plan's unit,
            whether they are `dead`, and when they `died` with its `cause`.
        source: Where the deaths come from, in words.
        to_the_cut: Whether those who left the trial are taken to be traced for death.
        conflicts: The doubts about dates of death that the file's keeper should look into.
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
    after_leaving = int((dead & (patients["died_from"] > alive_until + month(plan))).sum())
    to_the_cut = after_leaving >= max(2, BEYOND_LEAVING * dead.sum())
    end = died.fillna(now if to_the_cut else alive_until.fillna(now).clip(upper=now))
    # Within a date that is vaguer than a month, the death is put where follow-up ends.
    vague = dead & (died - patients["died_from"] > 1.1 * month(plan))
    end = end.mask(vague, patients["last_seen"].clip(patients["died_from"], died))
    elapsed = (end - patients["entry"]).clip(lower=0)
    time = (elapsed + plan.data.first_day) / DAYS[plan.data.unit] if plan.dated else elapsed

    doubts = {
        MAY_BE_LATER: ~dead & by(patients["died_from"].to_numpy(), at),
        DATED_AHEAD: patients["far_ahead"],
        "death_before_entry": dead & (died < patients["entry"]),
        "followed_after_death": dead
        & (patients["last_seen"] > died + ROUNDING * died.abs())
        & (died >= patients["entry"]),
    }
    conflicts = tuple(
        note(code, "masked", patients=n)
        for code, marked in doubts.items()
        if (n := int(marked.sum()))
    )
    known = patients.assign(time=time, died=died, died_from=patients["died_from"].where(dead))
    columns = ["id", "group", "entry", "time", "dead", "died_from", "died", "cause"]
    return Mortality(arms, known[columns], str(read.source), bool(to_the_cut), conflicts)


def uncounted_deaths(
    read: Deaths, signs: pd.DataFrame, at: date | float, groups: list[int], arms: tuple[str, ...]
) -> list[Note]:
    """Say where the `signs` of deaths by `at` disagree with the plan's own count."""
    patients = randomised_by(read, at, groups)
    missed = signs.join(patients[~patients["dead"]], on="key", how="inner")
    # A sign without a date may hold the future, so it waits for any date that the patient has.
    dated = missed.groupby("key")["at"].transform("min").fillna(missed["died"])
    moment = missed["at"].fillna(dated).fillna(missed[["last_seen", "left"]].max(axis=1))
    outside = signs.join(
        read.left_out.map(dict(enumerate(groups))).rename("group"), on="key", how="inner"
    )
    return [
        *_missed(missed[by(moment.to_numpy(float), at)], arms, outside=False),
        *_missed(
            outside[by(outside["at"].to_numpy(float), at)],
            arms,
            outside=True,
        ),
        *_unconfirmed(read, signs[signs["lists_all"].eq(True)], patients),
    ]


def lost_since(then: pd.DataFrame, now: pd.DataFrame, arms: tuple[str, ...]) -> list[Note]:
    """The deaths and the patients of an earlier transfer that this one lacks.

    Each frame is from `randomised_by`. New patients can hide such a loss in the totals.
    """
    absent = ~then.index.isin(now.index)
    withdrawn = then["dead"] & ~then.index.isin(now.index[now["dead"]])
    notes = []
    for code, lost in ((WITHDRAWN, withdrawn), ("patients_missing", absent)):
        if lost.any():
            counts = _by_group(then["group"][lost], len(arms))
            shown = {"total": sum(counts), "by_arm": list(zip(arms, counts, strict=True))}
            notes.append(
                note(code, "closed", shown, patients=counts, absent=int((lost & absent).sum()))
            )
    return notes


def _missed(signs: pd.DataFrame, arms: tuple[str, ...], outside: bool) -> list[Note]:
    if signs.empty:
        return []
    groups = signs.drop_duplicates("key")["group"]
    missed = _by_group(groups, len(arms))
    sources = signs.groupby("source", sort=False)["key"].nunique()
    split = len(arms) > 1 and groups.notna().all()
    shown = {
        "total": len(groups),
        "outside": outside,
        "by_arm": list(zip(arms, missed, strict=True)) if split else None,
        "where": [f"{source} ({n:,})" for source, n in sources.items()],
    }
    return [note(UNCOUNTED, "closed", shown, deaths=missed, sources=sources.to_dict())]


def _unconfirmed(read: Deaths, signs: pd.DataFrame, patients: pd.DataFrame) -> list[Note]:
    """The deaths that are counted, though no column that is kept for deaths has them."""
    n = int((patients["dead"] & ~patients.index.isin(signs["key"])).sum())
    if signs.empty or not n:
        return []
    shown = {"source": read.source, "where": list(signs["source"].unique())}
    return [note("deaths_unconfirmed", "masked", shown, patients=n)]
