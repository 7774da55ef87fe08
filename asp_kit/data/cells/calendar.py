"""Cells to moments on the trial's calendar: day numbers if it is dated, or else plain numbers."""

import re
from collections.abc import Sequence
from datetime import date

import numpy as np
from numpy.typing import NDArray

from asp_kit.data.cells.dates import day_number, partial_span, read_days, settle_style
from asp_kit.data.cells.numerals import MISSING, check_numbers, parse_numbers
from asp_kit.data.formats.table import Column, as_text
from asp_kit.data.plan import Plan
from asp_kit.data.reading import Log
from asp_kit.data.text import fold
from asp_kit.options import ROUNDING


def on_calendar(at: date | float) -> float:
    """A plan's date or number, as `read_moments` would give it."""
    return day_number(at) if isinstance(at, date) else float(at)


def by(moments: NDArray[np.float64], at: date | float) -> NDArray[np.bool_]:
    """Whether each moment is known, and on or before the cut."""
    return moments <= on_calendar(at) + ROUNDING * abs(on_calendar(at))


def read_moments(
    column: Column, plan: Plan, log: Log, beside: Sequence[Column] = ()
) -> NDArray[np.float64]:
    """Read moments, with NaN for a missing or a partial one such as 2024-06.

    The dates `beside` it in the same file help to settle the order of day and month.
    """
    earliest, latest = read_spans(column, plan, log, beside)
    return np.where(earliest == latest, latest, np.nan)


def read_spans(
    column: Column, plan: Plan, log: Log, beside: Sequence[Column] = ()
) -> NDArray[np.float64]:
    """(2, rows): the earliest and the latest moment that each cell may mean.

    They are equal for a full date, infinite for one written as unknown, and NaN for a blank.
    """
    if not plan.dated:
        numbers = parse_numbers(column, plan.data.decimal)
        check_numbers(column, numbers, log)
        return np.array([numbers.values, numbers.values])
    same_file = [other for other in beside if other.source == column.source]
    style = settle_style([column, *same_file], plan.data.date_format, log)
    spans = np.tile(style.days(column), (2, 1))
    unread = np.isnan(spans[0])
    codes, distinct = column.take(unread).distinct
    order = style.order or "".join(re.findall("%([dmy])", (style.format or "").lower()))
    texts = [fold(as_text(cell)) for cell in distinct]
    found = [(np.nan, np.nan) if t in MISSING else partial_span(t, order) for t in texts]
    spans[:, unread] = np.array([span or (np.nan, np.nan) for span in found])[codes].T
    wrong = np.array([span is None for span in found])[codes]
    read_days(column.take(unread).take(wrong), style, log)  # It says what is wrong with them.
    return spans
