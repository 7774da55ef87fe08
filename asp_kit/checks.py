"""Checks on the numbers that a caller passes. Each raises an `InputError` naming the argument."""

from collections.abc import Callable
from math import inf, isfinite
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from asp_kit.errors import InputError

MAX_FRACTIONS = 500
"""A design with more looks would take hours."""


def require_number(name: str, value: Any, valid: Callable[[Any], bool], rule: str) -> None:
    """Refuse a value that is not a finite number passing `valid`, which `rule` puts in words."""
    number = isinstance(value, Real) and not isinstance(value, bool)
    if not (number and isfinite(value) and valid(value)):
        raise InputError(f"{name} must be {rule}, not {value if number else repr(value)}.")


def check_between(name: str, value: object, low: float = -inf, high: float = inf) -> None:
    """Refuse a value that is not strictly between `low` and `high`."""
    limits = [f" {side} {x:g}" for side, x in (("above", low), ("below", high)) if isfinite(x)]
    require_number(name, value, lambda v: low < v < high, f"a finite number{' and'.join(limits)}")


def require_whole(name: str, value: Any, least: int) -> None:
    """Refuse a value that is not a whole number of at least `least`."""
    rule = f"a whole number of at least {least}"
    require_number(name, value, lambda v: isinstance(v, Integral) and int(v) >= least, rule)


def numbers(name: str, values: object) -> NDArray[np.float64]:
    """A new float array of `values`, with NaN for None."""
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold only numbers, not {values!r}.") from None


def rising(name: str, values: object) -> NDArray[np.float64]:
    """A new float array of `values`, which must be positive and increase from look to look."""
    array = numbers(name, values)
    listed = array.ndim == 1 and array.size and np.isfinite(array).all()
    if not listed or (np.diff(array, prepend=0) <= 0).any():
        raise InputError(f"{name} must list positive numbers that increase, not {values!r}.")
    return array


def planned_fractions(values: object) -> NDArray[np.float64]:
    """Information fractions as an array, refusing any that do not rise to 1."""
    fractions = rising("fractions", values)
    if len(fractions) > MAX_FRACTIONS:
        raise InputError(
            f"There are {len(fractions):,} fractions, over the limit of {MAX_FRACTIONS}."
        )
    if fractions[-1] != 1:
        raise InputError(f"The last of the fractions must be 1, not {fractions[-1]:g}.")
    return fractions


def seed_sequence(seed: Any) -> np.random.SeedSequence:
    """The random stream of a seed; a fresh one for None."""
    try:
        return np.random.SeedSequence(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed must be a whole number of at least 0, not {seed!r}.") from None
