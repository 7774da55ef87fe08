"""The kinds of value that a plan holds, each with its check."""

import math
import os
import re
from collections.abc import Mapping
from datetime import date, datetime, time
from numbers import Real
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from asp_kit.data.limits import MAX_MAGNITUDE
from asp_kit.data.text import fold, quote, suggest, tidy
from asp_kit.data.units import DAYS, duration
from asp_kit.options import FAMILIES, SpendingFamily, TimeUnit

BACKSLASHES = (
    "Between double quotes a backslash starts an escape such as \\t or \\n. Write a Windows path "
    "with forward slashes, \"data/trial.csv\", or between single quotes, 'data\\trial.csv'"
)
SERIAL_ORIGINS = {"excel": date(1899, 12, 30), "sas": date(1960, 1, 1), "stata": date(1960, 1, 1)}
"""Day zero of each program that stores a date as a count of days."""


def number(value: Any) -> float:
    """Check for a finite number; a true or false is not one."""
    try:
        if isinstance(value, bool) or not isinstance(value, Real | str):
            raise ValueError
        result = float(value)
    except (ValueError, OverflowError):
        raise ValueError(f"must be a number, not {quote(value)}") from None
    if not math.isfinite(result) or abs(result) > MAX_MAGNITUDE:
        raise ValueError(f"must be a finite number of ordinary size, not {value}")
    return result


def horizon(value: Any) -> float | str:
    """Check for a positive number, or for text such as "2 years"."""
    days = duration(value, "days") if isinstance(value, str) else None
    try:
        length = number(value if days is None else days)
    except ValueError:
        length = 0
    if length <= 0:
        raise ValueError(
            'must be a positive number, or text such as "2 years" in days, weeks, months or years, '
            f"not {quote(value)}"
        )
    return length if days is None else value


def several(value: Any) -> Any:
    """Let one value stand for a list of one."""
    if isinstance(value, str | Real | date | np.generic):
        return [value]
    return value.tolist() if hasattr(value, "tolist") else value


def moment(value: Any) -> date | float:
    """Check for a date, or for a number on the trial's clock."""
    if isinstance(value, np.datetime64):
        value = str(value)
    try:
        if isinstance(value, str) and re.match(r"\s*\d{4}-\d\d-\d\d", value):
            value = datetime.fromisoformat(value.strip())
        if isinstance(value, datetime):
            if value.time() != time():
                raise ValueError
            return value.date()
        return value if isinstance(value, date) else number(value)
    except ValueError:
        raise ValueError(
            "must be a date such as 2024-06-30, with no time of day, or a finite number, "
            f"not {quote(value)}"
        ) from None


def _label(value: Any) -> str | int | float | bool:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, date):
        return value.isoformat()
    if not isinstance(value, str | int | float):
        raise ValueError(f"must be text or a number, as in the data, not {quote(value)}")
    return value


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise ValueError(f"must be text in quotes, not {value}")
    if not tidy(value):
        raise ValueError("is empty. Fill it in")
    return value


def _path(value: Any) -> str:
    name = _text(os.fspath(value) if isinstance(value, os.PathLike) else value)
    if re.search("[\x00-\x1f]", name):
        raise ValueError(f"holds a control character: {quote(name)}. {BACKSLASHES}")
    return name.strip()


def _encoding(value: Any) -> str:
    try:
        b"text".decode(_text(value))
    except UnicodeError:
        pass
    except LookupError:
        raise ValueError(f'must name an encoding such as "cp1251", not {quote(value)}') from None
    return str(value)


def _date_format(value: Any) -> str:
    if fold(_text(value)) in SERIAL_ORIGINS:
        return fold(value)
    day = datetime(2001, 11, 23)
    try:
        if datetime.strptime(day.strftime(value), value) == day:
            return str(value)
    except (ValueError, re.error):
        pass
    raise ValueError(
        'must give the day, month and year as in "%d/%m/%Y" or "%m/%d/%y", or be "excel", "sas" '
        f'or "stata" for counts of days, not {quote(value)}'
    )


def _word(value: Any, options: tuple[str, ...]) -> str:
    word = fold(str(value))
    if word not in options:
        allowed = ", ".join(f'"{option}"' for option in options)
        raise ValueError(f"must be one of {allowed}, not {quote(value)}.{suggest(word, options)}")
    return word


def one_of(*options: str) -> BeforeValidator:
    """Check for one of a few words, in any letter case."""
    return BeforeValidator(lambda value: _word(value, options))


def _unit(value: Any) -> str:
    plural = fold(str(value)) + "s"
    return plural if plural in DAYS else _word(value, tuple(DAYS))


def _spending(value: Any) -> str | tuple[float, ...]:
    if not isinstance(value, list | tuple | np.ndarray):
        return _word(value, tuple(FAMILIES))
    spent = tuple(number(item) for item in value)
    if not spent or spent[0] < 0 or list(spent) != sorted(spent):
        raise ValueError("must list cumulative amounts, one a look: none negative, none falling")
    return spent


def _alert_levels(value: Any) -> float | tuple[float, ...] | bool:
    if isinstance(value, bool):
        return value and 3.0
    listed = isinstance(value, list | tuple)
    levels = tuple(map(number, value if listed else [value]))
    if not levels or min(levels) < 1:
        raise ValueError("must be a Z of at least 1, such as 3; a list with one a look; or false")
    return levels if listed else levels[0]


def _words(value: Any) -> str | dict[str, str]:
    if isinstance(value, Mapping):
        return {str(_label(level)): _text(words) for level, words in value.items()}
    return _text(value)


def _end(value: Any) -> str:
    if isinstance(value, list | tuple):
        raise ValueError(
            "names one column, the last contact. List the columns that date the event in event_date"
        )
    return _text(value)


def _missing_values(value: Any) -> tuple | dict[str, tuple]:
    def codes(given: Any) -> tuple:
        return tuple(map(_label, given if isinstance(given, list | tuple) else [given]))

    return {k: codes(v) for k, v in value.items()} if isinstance(value, Mapping) else codes(value)


AlertLevels = Annotated[Literal[False] | float | tuple[float, ...], BeforeValidator(_alert_levels)]
End = Annotated[str, BeforeValidator(_end)]
MissingValues = Annotated[tuple | dict[str, tuple], BeforeValidator(_missing_values)]
Words = Annotated[str | dict[str, str], BeforeValidator(_words)]
Number = Annotated[float, BeforeValidator(number)]
Whole = Annotated[int, BeforeValidator(number)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(number)]
Probability = Annotated[float, Field(gt=0, lt=1), BeforeValidator(number)]
Text = Annotated[str, BeforeValidator(_text)]
Names = Annotated[tuple[Text, ...], BeforeValidator(several)]
FileName = Annotated[str, BeforeValidator(_path)]
Encoding = Annotated[str, BeforeValidator(_encoding)]
DateFormat = Annotated[str, BeforeValidator(_date_format)]
Unit = Annotated[TimeUnit, BeforeValidator(_unit)]
Moment = Annotated[date | float, BeforeValidator(moment)]
Horizon = Annotated[float | str, BeforeValidator(horizon)]
Spending = Annotated[SpendingFamily | tuple[float, ...], BeforeValidator(_spending)]
Stages = Annotated[
    tuple[Annotated[Whole, Field(ge=1)], ...], Field(min_length=1), BeforeValidator(several)
]
Label = Annotated[str | int | float | bool, BeforeValidator(_label)]
Codes = Annotated[tuple[Label, ...], BeforeValidator(several)]
Labels = Annotated[tuple[Label, ...], Field(min_length=1), BeforeValidator(several)]
