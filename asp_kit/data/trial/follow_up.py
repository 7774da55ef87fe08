"""Each patient's entry, length of follow-up and outcome, from whichever columns the plan names."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from asp_kit.data.cells.calendar import on_calendar
from asp_kit.data.cells.dates import DateStyle, digits_are_dates, read_days, settle_style
from asp_kit.data.cells.labels import read_competing, read_events
from asp_kit.data.cells.numerals import read_durations, read_times
from asp_kit.data.formats.table import Column, DataTable
from asp_kit.data.plan import Endpoint, Plan
from asp_kit.data.reading import Log
from asp_kit.data.text import fold_name, quote, quoted
from asp_kit.data.trial.selection import Selection
from asp_kit.data.trial.tidying import blanks
from asp_kit.data.units import DAYS
from asp_kit.estimators.estimands import ESTIMANDS
from asp_kit.options import ROUNDING

Floats = NDArray[np.float64]


class Calendar:
    """Reads moments: day numbers if the trial is `dated`, or else the numbers as they stand."""

    def __init__(self, plan: Plan, patients: Selection, dated: bool, log: Log) -> None:
        self._decimal, self.dated, self._log = plan.data.decimal, dated, log
        self._styles: dict[str, DateStyle] = {}
        self.latest = -np.inf
        self.per_unit = DAYS[plan.data.unit] if dated else 1.0
        # Rows and endpoints that are not selected still show the file's day order and its currency.
        named = [plan.data.entry, *(n for e in plan.endpoints for n in (e.end, *e.event_date))]
        homes: dict[DataTable, list[Column]] = {}
        for name in dict.fromkeys(filter(None, named)) if dated else ():
            if table := next((table for table in patients.tables if name in table), None):
                homes.setdefault(table, []).append(table[name])
        for table, columns in homes.items():
            style = self._styles[table.source] = settle_style(columns, plan.data.date_format, log)
            self.latest = np.nanmax(
                np.concatenate([*map(style.days, columns)]), initial=self.latest
            )

    def read(self, column: Column, may_be_blank: NDArray[np.bool_] | bool = False) -> Floats:
        """Every row needs one, except where it `may_be_blank`; those give NaN."""
        rows = np.flatnonzero(~(blanks(column) & may_be_blank)) if np.any(may_be_blank) else None
        given = column if rows is None else column.take(rows)
        moments = np.full(len(column.cells), np.nan)
        if self.dated:
            found = read_days(given, self.style(column), self._log)
        else:
            advice = ", or give the looks as dates if this column holds dates"
            found = read_times(given, self._decimal, self._log, advice)
        moments[slice(None) if rows is None else rows] = found
        return moments

    def style(self, column: Column) -> DateStyle:
        """How the column's file writes dates."""
        return self._styles.get(column.source, DateStyle())


@dataclass(frozen=True, eq=False)
class FollowUp:
    """`time` is in the plan's unit; `entry` and `end` are on the `calendar`."""

    entry: Floats
    time: Floats
    end: Floats
    event: NDArray[np.bool_]
    competing: NDArray[np.bool_]
    calendar: Calendar


def read_follow_up(
    plan: Plan, endpoint: Endpoint, patients: Selection, dated: bool, log: Log
) -> FollowUp:
    """Read one endpoint's columns."""
    data, calendar = plan.data, Calendar(plan, patients, dated, log)
    entry_day = data.first_day / DAYS[data.unit]
    entry = calendar.read(patients[data.entry]) if data.entry else np.zeros(len(patients))
    if data.entry and not dated and digits_are_dates(column := patients[data.entry]):
        text = (
            f"{column.source}: column {quote(column.name)} holds digits that look like dates, but "
            "is read as plain numbers. Write each look's `at`, and `through`, as a date like "
            "2021-03-15."
        )
        (log.faults.append if endpoint.end or len(plan.looks) > 1 else log.warn)(text)
    event, competing = _read_outcome(endpoint, patients, log)

    if endpoint.end:
        end, event = _read_end(
            data.entry, endpoint, patients, calendar, entry, event, competing, log
        )
        time = np.maximum(end - entry, 0) / calendar.per_unit + entry_day
        first = (
            f"the first of {quoted(endpoint.event_date)}, or else " if endpoint.event_date else ""
        )
        basis = f"from {quote(data.entry)} to {first}{quote(patients[endpoint.end].name)}"
    else:
        column = patients[endpoint.time or ""]
        time = read_durations(column, data.decimal, data.unit, log)
        if fold_name(column.name) == "aval" and "first_day" not in data.model_fields_set:
            log.warn("ADaM's AVAL usually counts the entry day. Set data.first_day to 1, or to 0.")
        if not data.entry:  # All are taken to enter together, early enough for the look to see all.
            entry += on_calendar(plan.looks[0].cut_off) - np.ceil(
                np.nanmax(time, initial=0) * calendar.per_unit
            )
        end = entry + (time - entry_day) * calendar.per_unit
        basis = f"column {quote(column.name)}" + (
            f", from {quote(data.entry)}" if data.entry else ""
        )
    counted = ", counting the entry day" if data.first_day else ""
    log.fact("Time", f"{basis}, in {data.unit}{counted}")
    assert event is not None
    return FollowUp(entry, time, end, event, competing, calendar)


def _read_outcome(
    endpoint: Endpoint, patients: Selection, log: Log
) -> tuple[NDArray[np.bool_] | None, NDArray[np.bool_]]:
    if (name := endpoint.event or endpoint.censored) is None:
        return None, np.zeros(len(patients), bool)
    flag, codes = patients[name], endpoint.event_values
    event = read_events(flag, endpoint.event is None, codes, log, endpoint.competing_values)
    competes = ESTIMANDS[endpoint.estimand].competing
    return event, read_competing(flag, codes, endpoint.competing_values, log, competes)


def _read_end(
    origin: str | None,
    endpoint: Endpoint,
    patients: Selection,
    calendar: Calendar,
    entry: Floats,
    event: NDArray[np.bool_] | None,
    competing: NDArray[np.bool_],
    log: Log,
) -> tuple[Floats, NDArray[np.bool_] | None]:
    """When follow-up ended: at the first event that is dated, or else at the last contact."""

    def after_entry(name: str, may_be_blank: NDArray[np.bool_] | bool) -> Floats:
        moments = calendar.read(patients[name], may_be_blank)
        early = moments < entry - ROUNDING * np.abs(entry)
        log.refuse(
            patients[name], early, f"before the entry in {quote(origin)}. Correct one of them."
        )
        return moments

    if not endpoint.event_date:
        return after_entry(endpoint.end or "", False), event
    first = np.fmin.reduce([after_entry(name, True) for name in endpoint.event_date])
    happened = ~np.isnan(first)
    end = np.where(happened, first, after_entry(endpoint.end or "", happened))
    if event is None:
        log.fact("Event coding", f"a date in {quoted(endpoint.event_date)} means an event")
        return end, happened
    flag, dates = patients[endpoint.event or endpoint.censored or ""], quoted(endpoint.event_date)
    log.refuse(flag, (event | competing) & ~happened, f"an event, with no date in {dates}. Add it.")
    log.refuse(
        flag, ~(event | competing) & happened, f"no event, but {dates} dates one. Correct either."
    )
    return end, event
