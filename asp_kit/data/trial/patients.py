"""A checked trial, and what was known of it at a calendar time."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from asp_kit.data.cells.dates import day_number
from asp_kit.data.clock import cut_follow_up
from asp_kit.data.reading import Reading
from asp_kit.data.trial.model_matrix import Term, complete_rows, model_matrix
from asp_kit.data.units import DAYS
from asp_kit.errors import InputError
from asp_kit.notes import Note
from asp_kit.options import ROUNDING


@dataclass(frozen=True, eq=False, repr=False)
class Cut:
    """The n patients enrolled by a cut-off, with nothing dated after it. It may be empty.

    Attributes:
        at: The cut-off. A cut made from a DataFrame has no calendar, so this is None.
        arms: The control's label and then the treatment's.
        ids: Each patient's identifier.
        arm: True for each patient on treatment.
        entry: When each patient entered, or 0 if there is no calendar.
        time: Each patient's follow-up, in `unit`.
        event: Whose follow-up ended in the event.
        ongoing: Who was censored by the cut itself.
        horizon: The time at which the arms are compared, in `unit`, if there is one.
        unit: The unit of time.
        covariates: The covariates as they were read.
        z: Their model matrix after imputation, of shape (n, p).
        terms: What each column of `z` stands for.
        imputed: How many values were imputed, by covariate.
        dropped: How many patients were left out for a missing covariate.
        notes: What was imputed or left out, in sentences.
        competing: Whose follow-up ended in a competing event, or None if nobody's can.
        strata: Which of the `covariates` are randomisation strata, by position.
        first_day: It is 1 if `time` counts the entry day, and otherwise 0.
    """

    at: date | float | None
    arms: tuple[str, str]
    ids: NDArray[Any]
    arm: NDArray[np.bool_]
    entry: NDArray[Any]
    time: NDArray[np.float64]
    event: NDArray[np.bool_]
    ongoing: NDArray[np.bool_]
    horizon: float | None
    unit: str
    covariates: pd.DataFrame
    z: NDArray[np.float64]
    terms: tuple[Term, ...]
    imputed: dict[str, int]
    dropped: int
    notes: tuple[str, ...]
    competing: NDArray[np.bool_] | None = None
    strata: tuple[int, ...] = ()
    first_day: int = 0

    def __repr__(self) -> str:
        return f"Cut(at={self.at}, {len(self.arm)} patients, {self.event.sum()} events)"

    @property
    def since_entry(self) -> NDArray[np.float64]:
        """The time from each patient's entry to the cut, in `unit`, not counting the entry day."""
        if not isinstance(self.at, date):
            return (np.inf if self.at is None else self.at) - self.entry
        days = self.entry.astype("datetime64[D]").astype(float)
        return (day_number(self.at) - days) / DAYS[self.unit]

    @property
    def stratum(self) -> NDArray[np.intp] | None:
        """A number for each patient's combination of strata."""
        if not self.strata:
            return None
        codes = [self.covariates.iloc[:, k].cat.codes for k in self.strata]
        return np.unique(np.transpose(codes), axis=0, return_inverse=True)[1].ravel()

    @property
    def strata_terms(self) -> int:
        """How many of the `terms` only mark the strata."""
        return len(self.terms) - len(self.without_strata_terms().terms)

    def without_strata_terms(self) -> Cut:
        """Return the cut for a model that is stratified, and so has no term for the strata."""
        names = {str(self.covariates.columns[k]) for k in self.strata}
        kept = [k for k, term in enumerate(self.terms) if term.covariate not in names]
        return (
            replace(self, z=self.z[:, kept], terms=tuple(self.terms[k] for k in kept))
            if names
            else self
        )

    def take(self, rows: NDArray[np.bool_]) -> Cut:
        """Return some of the patients, with their covariates as they were imputed among all."""
        own = ("ids", "arm", "entry", "time", "event", "ongoing", "z", "competing")
        taken: dict[str, Any] = {
            name: getattr(self, name)[rows] for name in own if getattr(self, name) is not None
        }
        return replace(self, covariates=self.covariates[rows].reset_index(drop=True), **taken)

    def pooled(self) -> pd.DataFrame:
        """Return entry, time, event, ongoing and the covariates, with no trace of the arm.

        Ids and the file's order can both betray the arm, so rows are sorted by their content.
        A covariate that has one of the first four names gains " (covariate)".
        """
        own = {"entry": self.entry, "time": self.time, "event": self.event, "ongoing": self.ongoing}
        covariates = self.covariates.rename(columns={name: f"{name} (covariate)" for name in own})
        frame = pd.concat([pd.DataFrame(own), covariates], axis=1)
        return frame.sort_values(list(frame.columns), ignore_index=True)


@dataclass(frozen=True, eq=False, repr=False)
class Trial:
    """One endpoint's patients, checked, as far as the file goes. `cut` gives a look's data.

    `entry` holds dates, or numbers in `unit`. `time` counts the entry day if `first_day` is 1.
    `through` is the date or number to which the data are current.
    """

    arms: tuple[str, str]
    ids: NDArray[Any]
    arm: NDArray[np.bool_]
    entry: NDArray[Any]
    time: NDArray[np.float64]
    event: NDArray[np.bool_]
    covariates: pd.DataFrame
    horizon: float | None
    unit: str
    through: date | float
    reading: Reading
    first_day: int = 0
    missing: str = "impute"
    competing: NDArray[np.bool_] | None = None
    strata: tuple[int, ...] = ()

    def __repr__(self) -> str:
        return f"Trial({len(self.arm)} patients, through {self.through})"

    def reached(self, at: date | float) -> bool:
        """Tell whether the data are current to `at`, so that a look there may be analysed."""
        now, then = self._clock(self.through), self._clock(at)
        return then <= now + ROUNDING * abs(now)

    def masked(self, swap: bool) -> Trial:
        """Return the trial with arms called A and B. A is control, or treatment if `swap`."""
        return replace(self, arms=("A", "B"), arm=self.arm ^ swap, reading=self.reading.masked())

    def cut(self, at: date | float) -> Cut:
        """Return what was known at the end of day `at`, or at that number on the entry clock."""
        now = self._clock(at)
        if isinstance(at, date):
            # Whole days are subtracted first, which is exact, and only then converted.
            days = self.entry.astype("datetime64[D]").astype(float)
            entry, now = (days - now) / DAYS[self.unit], 0.0
        else:
            entry = self.entry
        entry_day = self.first_day / DAYS[self.unit]
        elapsed = self.time - entry_day
        enrolled, follow_up, event = cut_follow_up(entry, elapsed, self._ended, now)
        scale = max(abs(now), np.abs(entry[enrolled]).max(initial=0))
        ongoing = ~event & (follow_up >= now - entry - ROUNDING * scale)
        time = np.where(follow_up == elapsed, self.time, follow_up + entry_day)
        return self._view(at, enrolled, time, event, ongoing, scale)

    def uncut(self) -> Cut:
        """Return every patient with all their follow-up, ignoring the calendar."""
        everyone = np.ones(len(self.arm), bool)
        return self._view(None, everyone, self.time, self._ended, ~everyone, 0.0)

    @property
    def _ended(self) -> NDArray[np.bool_]:
        return self.event if self.competing is None else self.event | self.competing

    def _clock(self, at: date | float) -> float:
        dated = self.entry.dtype.kind == "M"
        if isinstance(at, date) != dated:
            kind = "a date" if dated else "a number"
            raise InputError(f"The cut must be {kind}, as the entry times are, not {at!r}.")
        return day_number(at) if isinstance(at, date) else float(at)

    def _view(
        self,
        at: date | float | None,
        enrolled: NDArray[np.bool_],
        time: NDArray[np.float64],
        event: NDArray[np.bool_],
        ongoing: NDArray[np.bool_],
        scale: float,
    ) -> Cut:
        rows = np.flatnonzero(enrolled)
        left_out: list[Note] = []
        if self.missing == "drop":
            complete, left_out = complete_rows(self.covariates.iloc[rows])
            rows = rows[complete]
        covariates = self.covariates.iloc[rows].reset_index(drop=True)
        for name in covariates.select_dtypes("category"):
            covariates[name] = covariates[name].cat.remove_unused_categories()
        z, terms, imputed, notes = model_matrix(covariates)
        return Cut(
            at=at,
            arms=self.arms,
            ids=self.ids[rows],
            arm=self.arm[rows],
            entry=self.entry[rows],
            time=_merge_rounding(time[rows], self.horizon, scale),
            event=(event & self.event)[rows],
            ongoing=ongoing[rows],
            horizon=self.horizon,
            unit=self.unit,
            covariates=covariates,
            z=z,
            terms=terms,
            imputed=imputed,
            dropped=int(enrolled.sum()) - len(rows),
            notes=(*left_out, *notes),
            competing=None if self.competing is None else (event & self.competing)[rows],
            strata=self.strata,
            first_day=self.first_day,
        )


def _merge_rounding(
    time: NDArray[np.float64], horizon: float | None, scale: float
) -> NDArray[np.float64]:
    """Make times equal that differ only by rounding, from each other or from the horizon.

    A time found by subtraction carries the rounding of the calendar times, whose size is `scale`.
    """
    if horizon is not None:
        time = np.where(np.abs(time - horizon) <= ROUNDING * max(horizon, scale), horizon, time)
    values, position = np.unique(time, return_inverse=True)
    starts = np.diff(values, prepend=-np.inf) > ROUNDING * np.maximum(values, scale)
    starts |= values == horizon
    return values[starts][np.cumsum(starts) - 1][position]
