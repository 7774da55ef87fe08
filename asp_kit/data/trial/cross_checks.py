"""What a file says about itself, set against the plan's reading of it.

Each check looks at columns that the plan does not use. Listing one in `data.ignore` says that it
has been seen and does not apply.
"""

import re

import numpy as np
import pandas as pd

from asp_kit.data.cells.calendar import on_calendar
from asp_kit.data.cells.covariates import question_codes
from asp_kit.data.cells.labels import read_levels
from asp_kit.data.cells.numerals import holds_timedeltas, parse_numbers
from asp_kit.data.formats.table import Column
from asp_kit.data.names import PATTERNS, named_like, named_unit
from asp_kit.data.plan import Endpoint, Plan
from asp_kit.data.reading import Log
from asp_kit.data.text import fold_name, quote, quoted
from asp_kit.data.trial.follow_up import Floats, FollowUp
from asp_kit.data.trial.selection import Selection
from asp_kit.data.units import DAYS
from asp_kit.options import ROUNDING
from asp_kit.words import count

COLUMNS_TO_CHECK = [re.compile(PATTERNS[role]) for role in ("date", "end", "unit", "id")] + [
    re.compile("^aval$")
]
"""The columns to read beside the plan's own."""


def cross_check(
    plan: Plan, endpoint: Endpoint, patients: Selection, read: FollowUp, log: Log
) -> None:
    """Refuse a reading that the rest of the file contradicts, and question a doubtful one."""
    data, table = plan.data, patients.tables[0]
    own = [data.id, data.entry, endpoint.time, endpoint.end, *endpoint.event_date, *data.ignore]
    passed = {fold_name(name) for name in (*own, *data.adjusted_for) if name}
    others = [
        c.take(patients.rows[0]) for c in table.columns.values() if fold_name(c.name) not in passed
    ]
    dates = {}
    if read.calendar.dated and data.entry:
        named = (c for c in others if named_like("date", c.name) or named_like("end", c.name))
        dates = {column: read.calendar.style(column).days(column) for column in named}
    if endpoint.time:
        time = patients[endpoint.time]
        question_codes(time, read.time, log)
        if not holds_timedeltas(time) and not _check_unit(
            plan, endpoint, time, others, dates, read, log
        ):
            _check_adt(plan, time, dates, read, log)
        if not log.faults:
            entry_day = data.first_day / DAYS[data.unit]
            problem = "under one day, though data.first_day = 1 counts the entry day. "
            problem += "Correct either."
            log.refuse(time, read.time < entry_day * (1 - ROUNDING), problem)
    else:
        _check_aval(plan, patients[endpoint.end or ""], others, read, log)
        if not endpoint.event_date:
            _check_event_dates(patients[endpoint.end or ""], dates, read, log)
    if not data.id:
        _question_repeats(others, read, log)


def agrees(time: Floats, days: Floats, unit: str) -> np.ndarray:
    """Whether each time in `unit` is that many days, but for the entry day and for rounding."""
    known = time[np.isfinite(time)]
    step = next((s for s in (1, 0.1, 0.01) if np.allclose(known / s, np.round(known / s))), 0)
    # A month may have been taken as 30 days, and a year as 365.
    slack = 1.01 + (step * DAYS[unit] + 0.015 * np.abs(days)) * (unit != "days")
    return np.abs(time * DAYS[unit] - days) <= slack


def unit_by_dates(time: Floats, days: Floats) -> str | None:
    """The one unit in which nine times in ten agree with the days between two dates."""
    units = [unit for unit in DAYS if agrees(time, days, unit).mean() >= 0.9]
    return units[0] if len(units) == 1 else None


def _check_unit(
    plan: Plan,
    endpoint: Endpoint,
    time: Column,
    others: list[Column],
    dates: dict[Column, Floats],
    read: FollowUp,
    log: Log,
) -> bool:
    """Whether the file gives the times another unit than the plan does."""
    said = {}
    if fold_name(time.name) not in map(fold_name, plan.data.ignore):
        said[time.name] = named_unit(time.name) or named_unit(time.label)
    for column in (c for c in others if named_like("unit", c.name)):
        about = re.sub(r"_?(u|units?)$", "", fold_name(column.name))
        if about in ("", "time", fold_name(time.name)):
            units = {named_unit(name) for name in read_levels(column).names} - {None}
            said[column.name] = next(iter(sorted(map(str, units - {plan.data.unit}))), None)
    said |= {
        column.name: unit_by_dates(read.time, days - read.entry) for column, days in dates.items()
    }
    name, unit = next(
        ((k, u) for k, u in said.items() if u not in (None, plan.data.unit)), (None, None)
    )
    if unit is None:
        return False
    text = (
        f"{time.source}: column {quote(time.name)} is read in {plan.data.unit}, but "
        f"{'its name or label' if name == time.name else f'column {quote(name)}'} shows that it is "
        f'in {unit}. Set data.unit = "{unit}", with the horizon to match; or, if that is wrong, '
        f'ignore = ["{name}"].'
    )
    # The unit changes no number unless a cut-off, a day or a horizon in words depends on it.
    cuts = [on_calendar(look.at) for look in plan.looks if look.at is not None]
    ends = np.maximum(read.end, read.entry + read.time * DAYS[unit]) - 1
    cut_short = (
        read.calendar.dated and bool(plan.data.entry) and min(cuts, default=-np.inf) < ends.max()
    )
    matters = cut_short or plan.data.first_day or isinstance(endpoint.horizon, str)
    (log.faults.append if matters else log.warn)(text)
    return True


def _check_adt(
    plan: Plan, time: Column, dates: dict[Column, Floats], read: FollowUp, log: Log
) -> None:
    """A duration is the plan's own word, so a date that disagrees with it is only questioned."""
    for column, days in dates.items():
        ends_it = fold_name(column.name) in ("adt", "end", "end_date", "exit_date", "stop_date")
        wrong = ~np.isnan(days) & ~agrees(read.time, days - read.entry, plan.data.unit)
        if ends_it and wrong.any():
            problem = (
                f"disagrees with the time from {quote(plan.data.entry)} to {quote(column.name)}. "
                f"{quote(time.name)} is used. Find out which holds; "
                f'ignore = ["{column.name}"] confirms it.'
            )
            log.warn(time.fault(wrong, problem))


def _check_aval(plan: Plan, end: Column, others: list[Column], read: FollowUp, log: Log) -> None:
    by_name = {fold_name(column.name): column for column in others}
    if fold_name(end.name) != "adt" or "aval" not in by_name or not read.calendar.dated:
        return
    aval, days = parse_numbers(by_name["aval"], plan.data.decimal).values, read.end - read.entry
    wrong = min((~agrees(aval, days, unit) & ~np.isnan(aval) for unit in DAYS), key=np.sum)
    problem = (
        f"the time from {quote(plan.data.entry)} to this date disagrees with 'AVAL'. Find out "
        'which holds. For AVAL, give time = "AVAL" in place of end; for the dates, set '
        'ignore = ["AVAL"] in [data].'
    )
    log.refuse(end, wrong, problem)


def event_dates(dates: dict[Column, Floats], event: np.ndarray) -> list[Column]:
    """The columns that are filled only for patients with the event, if they date nearly all."""
    found = [
        c
        for c, days in dates.items()
        if 0 < (filled := ~np.isnan(days)).sum() == event[filled].sum()
    ]
    dated = np.any([~np.isnan(dates[column]) for column in found], axis=0)
    return found if found and not event.all() and dated.sum() >= 0.9 * event.sum() else []


def _check_event_dates(end: Column, dates: dict[Column, Floats], read: FollowUp, log: Log) -> None:
    if not (found := event_dates(dates, read.event)):
        return
    first = np.fmin.reduce([dates[column] for column in found])
    if moved := int((~np.isnan(first) & (first != read.end) & (first >= read.entry)).sum()):
        names = ", ".join(f'"{column.name}"' for column in found)
        text = (
            f"{end.source}: events are dated by column {quote(end.name)}, but "
            f"{quoted([c.name for c in found])} gives another date for {count(moved, 'patient')} "
            f"with the event, and for nobody else. Add event_date = [{names}] to the endpoint; "
            f"or, if that is not this event, ignore = [{names}] to [data]."
        )
        (log.faults.append if named_like("contact", end.name) else log.warn)(text)


def _question_repeats(others: list[Column], read: FollowUp, log: Log) -> None:
    rows = pd.DataFrame({"entry": read.entry, "time": read.time, "event": read.event})
    for column in (c for c in others if named_like("id", c.name)):
        patient = column.distinct[0]
        if (
            len(rows) / 20 < patient.max() + 1 < len(rows)
            and rows["entry"].groupby(patient).nunique().max() == 1
        ):
            log.warn(
                f"{column.source} has {count(len(rows), 'row')} but only {patient.max() + 1:,} "
                f"values of {quote(column.name)}, so patients may be counted twice. "
                f'Set data.id = "{column.name}".'
            )
            return
    twins = rows[read.event].duplicated(keep=False)
    if rows["entry"].nunique() >= max(10, len(rows) / 20) and twins.sum() > max(4, len(twins) / 2):
        log.warn(
            f"{count(twins.sum(), 'row')} with an event repeat another's entry and follow-up, so "
            "patients may be counted twice. Name the column of patient ids in data.id."
        )
