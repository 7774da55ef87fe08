"""Counts, lists and units in a sentence, and values in a TOML file."""

import json
from collections.abc import Sequence
from datetime import date
from typing import Any


def plural(number: float, noun: str) -> str:
    """The noun as it goes with a number."""
    return noun if number == 1 else f"{noun}s"


def count(number: float, noun: str) -> str:
    """A count with its noun.

    >>> count(1, "row"), count(2000, "row")
    ('1 row', '2,000 rows')
    """
    return f"{number:,.0f} {plural(number, noun)}"


def length(time: float, unit: str, digits: int = 6) -> str:
    """A length of time with its unit, if it has one.

    >>> length(1, "years"), length(730.5, "days"), length(2, "")
    ('1 year', '730.5 days', '2')
    """
    number = f"{time:.{digits}g}"
    return f"{number} {plural(time, unit.removesuffix('s'))}" if unit else number


def listing(items: Sequence[object], limit: int | None = 8, total: int | None = None) -> str:
    """Join items as a sentence would. With a `limit` of None, all are named.

    >>> listing([1, 2, 3]), listing([1, 2, 3, 4], limit=2)
    ('1, 2 and 3', '1, 2 and 2 more')
    """
    words = [str(item) for item in items[:limit]]
    more = (total or len(items)) - len(words)
    if more:
        words.append(f"{more:,} more")
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def toml(value: Any, float_format: str = "") -> str:
    """A value as a plan gives it.

    >>> toml({"AESER": ["Y"]}), toml([1 / 3, True], ".3g")
    ('{ AESER = ["Y"] }', '[0.333, true]')
    """
    if isinstance(value, dict):
        pairs = (f"{key} = {toml(item, float_format)}" for key, item in value.items())
        return "{ " + ", ".join(pairs) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(toml(item, float_format) for item in value) + "]"
    if isinstance(value, str):
        # JSON's escapes are TOML's, except that TOML also forbids a bare delete character.
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(value, float):
        return format(value, float_format)
    return str(value).lower()


def moment(at: date | float) -> str:
    """A calendar time as a plan would give it."""
    return at.isoformat() if isinstance(at, date) else f"{at:.15g}"


def arm_names(labels: tuple[str, str]) -> tuple[str, str]:
    """What a sentence calls the arms, where a bare code or a very long label would read badly."""
    if max(map(len, labels)) > 30:
        return "control", "treatment"
    control, treatment = (f"arm {label}" if label.isdecimal() else label for label in labels)
    return control, treatment
