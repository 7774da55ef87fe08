"""Units of time, and horizons written with one."""

import re

DAYS = {"days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}
DAYS |= {"hours": 1 / 24, "minutes": 1 / 1440}
"""The length of each unit in days."""

_DURATION = re.compile(r"(\d+\.?\d*|\.\d+)[ -]?(minute|hour|day|week|month|year)s?", re.ASCII)


def duration(text: str, unit: str) -> float | None:
    """Return a length of time in `unit`, or None if the text is not one.

    >>> duration("2 years", "days"), duration("18 months", "years"), duration("soon", "days")
    (730.5, 1.5, None)
    """
    match = _DURATION.fullmatch(" ".join(text.lower().split()))
    return float(match[1]) * DAYS[match[2] + "s"] / DAYS[unit] if match else None
