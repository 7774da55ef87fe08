"""Checks on the numbers that describe a planned trial."""

from collections.abc import Callable
from math import isfinite
from numbers import Integral, Real
from typing import Any

import numpy as np

from asp_kit.errors import InputError
from asp_kit.estimators.sums import Array
from asp_kit.sequential.spending import rising


def require_number(name: str, value: Any, valid: Callable[[Any], bool], rule: str) -> None:
    """Refuse a value that is not a finite number passing `valid`, which `rule` puts in words."""
    if isinstance(value, bool) or not (
        isinstance(value, Real) and isfinite(value) and valid(value)
    ):
        raise InputError(f"{name} must be {rule}, not {value!r}.")


def planned_fractions(values: object) -> Array:
    """Information fractions as an array, refusing any that do not rise to 1."""
    fractions = rising("fractions", values)
    if fractions[-1] != 1:
        raise InputError(f"The last of the fractions must be 1, not {fractions[-1]:g}.")
    return fractions


def seed_sequence(seed: Any) -> np.random.SeedSequence:
    """The random stream of a seed; a fresh one for None."""
    try:
        return np.random.SeedSequence(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed must be a whole number of at least 0, not {seed!r}.") from None


def require_whole(name: str, value: Any, least: int) -> None:
    """Refuse a value that is not a whole number of at least `least`."""
    rule = f"a whole number of at least {least}"
    require_number(name, value, lambda v: isinstance(v, Integral) and int(v) >= least, rule)
