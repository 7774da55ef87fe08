"""Cells to calendar days, counted from 1970. One order of day and month serves a whole file."""

import re
from calendar import monthrange
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from asp_kit.data.cells.numerals import MISSING
from asp_kit.data.formats.table import Column, as_text
from asp_kit.data.plan.values import SERIAL_ORIGINS
from asp_kit.data.reading import Log
from asp_kit.data.text import fold, quote

_EPOCH = date(1970, 1, 1).toordinal()
_FULL = "january february march april may june july august september october november december"
_MONTHS = {name[:n]: k for k, name in enumerate(_FULL.split(), 1) for n in (3, 4, 9)}
_ZONE = r"(?:z|[a-z]{2,5})? ?(?:[+-][\d:]{1,5})?"
_TIME = r"(?:t|:|,? )\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)?"
_PARTIAL_TIME = r"t(?:\d\d|-|un)(?::(?:\d\d|-|un)){0,2}"  # ISO 8601 as CDISC uses it: T10, T-:30
_CLOCK = rf"(?:(?:{_TIME}|{_PARTIAL_TIME}) ?{_ZONE})?"
_YEAR = r"(?P<y>\d{4}|\d\d)"
_UNAMBIGUOUS = [
    re.compile(form + _CLOCK, re.ASCII)
    for form in (
        r"(?P<y>\d{4})[-/. ](?P<m>\d\d?|[a-z]{3,9})[-/. ](?P<d>\d\d?)",
        r"(?P<y>(?:19|20)\d\d)(?P<m>\d\d)(?P<d>\d\d)",
        r"(?P<d>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?(?P<m>[a-z]{3,9})[.,]?[-/ ]?" + _YEAR,
        r"(?P<m>[a-z]{3,9})\.?[-/ ](?P<d>\d\d?)(?:st|nd|rd|th)?,?[-/ ]" + _YEAR,
    )
]
_AMBIGUOUS = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)" + _CLOCK, re.ASCII)
_UNKNOWN = r"(?:unkn|unk|un|uk|uu+|nk|xx+|00|\?+|--?)"
_WHOLE_YEAR = r"(?P<y>(?:19|20)\d\d)"
_PARTIAL_DATES = [
    re.compile(form, re.ASCII)
    for form in (
        rf"{_WHOLE_YEAR}(?:[-/ ](?P<m>\d\d?|[a-z]{{3,9}}|{_UNKNOWN})(?:[-/ ]{_UNKNOWN}?)?)?",
        rf"{_WHOLE_YEAR}[-/ ]{_UNKNOWN}[-/ ]\d\d",
        rf"(?:{_UNKNOWN}[-/ ]?)??(?P<m>[a-z]{{3}}|{'|'.join(_FULL.split())})\.?[-/ ]?{_WHOLE_YEAR}",
        rf"(?P<m>\d\d?)[-/.]{_WHOLE_YEAR}",
        rf"(?P<a>{_UNKNOWN})[-/. ](?P<b>\d\d?|{_UNKNOWN})[-/. ]{_WHOLE_YEAR}",
        rf"(?P<a>\d\d?)[-/. ]?(?P<b>{_UNKNOWN})[-/. ]?{_WHOLE_YEAR}",
        r"--(?:\d\d|-)(?:-(?:\d\d|-))?|unknown|.*\b(?:un|uk|unk)\b.*",
    )
]
_ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}


def day_number(day: date) -> float:
    """Return the days from 1 January 1970."""
    return float(day.toordinal() - _EPOCH)


def day_of(number: float) -> date:
    """Return the date on which a day number falls."""
    return date.fromordinal(min(int(np.floor(number + 1e-6)) + _EPOCH, date.max.toordinal()))


@dataclass(frozen=True)
class DateStyle:
    """How a file writes dates: the plan's `date_format`, or else an order such as "dmy"."""

    format: str | None = None
    order: str | None = None

    def parse(self, cell: Any) -> date | None:
        """Return the day that a cell names, as written: times and time zones are ignored."""
        day = _as_date(cell) or self._parse_text(fold(as_text(cell)))
        # Outside these years a date is a code for "unknown" or a slip of the finger.
        return day if day and 1900 < day.year < 2200 else None

    def _parse_text(self, text: str) -> date | None:
        if self.format in SERIAL_ORIGINS:
            if re.fullmatch(r"\d{1,5}([.,]\d+)?", text, re.ASCII):
                origin = SERIAL_ORIGINS[str(self.format)].toordinal()
                return date.fromordinal(origin + int(re.split("[.,]", text)[0]))
        elif self.format:
            for candidate in (text, re.sub(_CLOCK + "$", "", text)):
                try:
                    return datetime.strptime(candidate, self.format).date()
                except ValueError:
                    continue
            if re.match("%[Yy].?%d", self.format):
                return None
        for form in _UNAMBIGUOUS:
            if match := form.fullmatch(text):
                return _date(**match.groupdict())
        if self.order and (match := _AMBIGUOUS.fullmatch(text)):
            return _date(**dict(zip(self.order, match.groups(), strict=True)))
        return None

    def days(self, column: Column) -> NDArray[np.float64]:
        """Return each cell's day number, or NaN."""
        codes, distinct = _by_day(column).distinct
        days = [day_number(day) if (day := self.parse(cell)) else np.nan for cell in distinct]
        return np.array(days)[codes]


def partial_span(text: str, order: str | None) -> tuple[float, float] | None:
    """The first and last days that a partial date may mean; None if the folded text is not one.

    >>> [day_of(day).isoformat() for day in partial_span("un-feb-2024", None)]
    ['2024-02-01', '2024-02-29']
    >>> partial_span("--04-15", None)
    (-inf, inf)
    """
    text = re.sub(_CLOCK + "$", "", text)
    for form in _PARTIAL_DATES:
        if match := form.fullmatch(text):
            break
    else:
        return None
    parts = match.groupdict()
    if not parts.get("y"):
        return -np.inf, np.inf
    month = parts.get("m") or {"dmy": parts.get("b"), "mdy": parts.get("a")}.get(order or "")
    known = bool(month) and not re.fullmatch(_UNKNOWN, str(month))
    first = _date(parts["y"], str(month) if known else "1", "1")
    if first is None:
        return None
    last = first.replace(day=monthrange(first.year, first.month)[1])
    return day_number(first), day_number(last if known else first.replace(month=12, day=31))


def _by_day(column: Column) -> Column:
    """Drop the times from a column of timestamps, which leaves few distinct cells."""
    if column.cells.dtype.kind != "M" or not hasattr(column.cells.dt, "normalize"):
        return column
    return Column(column.source, column.name, column.cells.dt.tz_localize(None).dt.normalize())


def _as_date(cell: Any) -> date | None:
    if isinstance(cell, np.datetime64):
        cell = cell.astype("datetime64[D]").item()
    if isinstance(cell, datetime):
        return cell.date()
    return cell if isinstance(cell, date) else None


def _date(y: str, m: str, d: str) -> date | None:
    year = int(y) if len(y) == 4 else int(y) + (1900 if int(y) >= 69 else 2000)
    try:
        return date(year, int(m) if m.isdigit() else _MONTHS[m], int(d)) if len(y) > 1 else None
    except (KeyError, ValueError):
        return None


def _ambiguous(column: Column) -> list[str]:
    cells = _by_day(column).distinct[1]
    return [cell for cell in cells if isinstance(cell, str) and _AMBIGUOUS.fullmatch(fold(cell))]


def looks_like_dates(column: Column) -> bool:
    """Tell whether most of a column's first cells are dates, in any order."""
    if column.cells.dtype.kind in "iufb":
        return False
    cells = [c for c in column.cells.iloc[:200].dropna() if fold(as_text(c)) not in MISSING]
    styles = [DateStyle(order=order) for order in _ORDERS]
    dated = [c for c in cells if not as_text(c).isdigit() and any(s.parse(c) for s in styles)]
    return len(dated) > len(cells) / 2


def digits_are_dates(column: Column) -> bool:
    """Tell whether a column's first cells are all eight digits that spell a date, as 20210315."""
    texts = [
        t for cell in column.cells.iloc[:200].dropna() if fold(t := as_text(cell)) not in MISSING
    ]
    return bool(texts) and all(len(t) == 8 and t.isdigit() and DateStyle().parse(t) for t in texts)


def settle_style(columns: Sequence[Column], date_format: str | None, log: Log) -> DateStyle:
    """Find the one order of day and month that fits a file's dates, or ask for it."""
    for column in columns:
        _check_half_converted(column, log)
    if date_format:
        log.fact("Dates", f"read as data.date_format says, {date_format}")
        return DateStyle(format=date_format)
    found = {cell: column for column in columns for cell in _ambiguous(column)}
    if not found:
        log.fact("Dates", "unambiguous (year first, named months or date cells)")
        return DateStyle()
    readings = {order: [DateStyle(order=order).parse(cell) for cell in found] for order in _ORDERS}
    best, *others = sorted(_ORDERS, key=lambda order: readings[order].count(None))
    for other in others:
        differing = [
            cell
            for cell, one, two in zip(found, readings[best], readings[other], strict=True)
            if one and two and one != two
        ]
        if differing and readings[other].count(None) == readings[best].count(None):
            cell, column = differing[0], found[differing[0]]
            parts = re.match(r"\s*\d+(\D+)\d+\D+(\d+)", fold(cell))
            mark, year = (parts[1], "Y" if len(parts[2]) == 4 else "y") if parts else ("/", "Y")
            formats = [mark.join(f"%{p}" for p in o.replace("y", year)) for o in (best, other)]
            problem = (
                f"this could be {_ORDERS[best]} or {_ORDERS[other]}, and the file's other dates do "
                f'not settle it. Set data.date_format = "{formats[0]}" or "{formats[1]}".'
            )
            log.refuse(column, (column.cells == cell).to_numpy(bool, na_value=False), problem)
            break
    log.fact("Dates", f"{_ORDERS[best]}, the only order that fits every date")
    return DateStyle(order=best)


def _check_half_converted(column: Column, log: Log) -> None:
    """Catch a spreadsheet that took 12/06 for December and left 13/06 as text."""
    codes, distinct = _by_day(column).distinct
    days = [day for cell in distinct if (day := _as_date(cell))]
    texts = set(_ambiguous(column)) if days and all(day.day <= 12 for day in days) else set()
    log.refuse(
        column,
        np.array([cell in texts for cell in distinct])[codes],
        "text among date cells whose days are all 12 or less, so a spreadsheet has probably "
        "exchanged their day and month. Import the dates again from their source.",
    )


def read_days(column: Column, style: DateStyle, log: Log) -> NDArray[np.float64]:
    """Read dates that every patient must have."""
    days = style.days(column)
    if np.isnan(days).any():
        codes, distinct = _by_day(column).distinct
        texts = [fold(as_text(cell)) for cell in distinct]
        missing = np.array([text in MISSING for text in texts])[codes]
        numeric = np.array([bool(re.fullmatch(r"-?\d*\.?\d+\.?", text)) for text in texts])[codes]
        unread = np.isnan(days) & ~missing
        log.refuse(column, missing, "missing. Every patient needs a date here.", show=False)
        if not style.format and unread.any() and numeric[unread].all():
            problem = (
                "a number, but the looks are dates. For counts of days, set data.date_format to "
                '"excel", "sas" or "stata"; for times on the trial\'s own clock, give the looks as '
                "numbers."
            )
        elif style.format:
            problem = f"not a date in data.date_format, {quote(style.format)}. Correct either one."
        else:
            order = f" in the file's order, {_ORDERS[style.order]}" if style.order else ""
            problem = f"not a full and possible date{order}. Correct it, or set data.date_format."
        log.refuse(column, unread, problem)
    return days
