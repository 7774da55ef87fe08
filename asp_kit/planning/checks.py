"""Checks on the numbers that describe a planned trial."""

from collections.abc import Callable
from math import isfinite
from numbers import Integral, Real
from typing import Any

from asp_kit.errors import InputError


def require_number(name: str, value: Any, valid: Callable[[Any], bool], rule: str) -> None:
    """Refuse a value that is not a finite number passing `valid`, which `rule` puts in words."""
    if isinstance(value, bool) or not (
        isinstance(value, Real) and isfinite(value) and valid(value)
    ):
        raise InputError(f"{name} must be {rule}, not {value!r}.")


def require_whole(name: str, value: Any, least: int) -> None:
    """Refuse a value that is not a whole number of at least `least`."""
    rule = f"a whole number of at least {least}"
    require_number(name, value, lambda v: isinstance(v, Integral) and int(v) >= least, rule)
