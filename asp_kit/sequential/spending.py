"""Spending functions, and the checks on a design's settings."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtri

from asp_kit.checks import check_between, numbers, require_whole
from asp_kit.errors import InputError
from asp_kit.options import FAMILIES, SpendingFamily
from asp_kit.sequential.recursion import Floats

Spending = SpendingFamily | Sequence[float] | Floats


@dataclass(frozen=True)
class Futility:
    """A rule to stop for futility, which spends the type II error under the design effect.

    A one-sided design stops when Z is under the futility bound, and a two-sided design stops when
    |Z| is. Pass the rule as the `futility` of `boundaries`, `sample_size` or `simulate`.

    Attributes:
        spending: How the type II error is spent. Name the family "power", "obrien-fleming",
            "pocock" or "hwang-shih-decani", or list the cumulative error at each look, ending at 1
            - `power`.
        parameter: The exponent of the "power" family, by default 3, or the gamma of
            "hwang-shih-decani", by default -4. The other families ignore it.
        power: One minus the type II error.
        binding: Whether the efficacy bounds assume that the rule is obeyed. They are then lower,
            and the type I error holds only if the trial always stops for futility.
        looks: The looks that may stop for futility, counted from 1. The share of any other look
            carries over. By default every look may stop.

    References:
        - Jennison and Turnbull (2000). *Group Sequential Methods with Applications to Clinical
          Trials*. Chapman & Hall/CRC.
        - The manual gives the details in docs/sequential-methods.md, under "Futility".

    Examples:
        The R package rpact 3.3.4 gives the same maximum information.

        >>> from asp_kit import max_information
        >>> rule, looks = Futility(parameter=2, power=0.9), [0.3, 0.55, 0.8, 1]
        >>> round(max_information(1, fractions=looks, alpha=0.025, sides=1, futility=rule), 3)
        11.587
    """

    spending: SpendingFamily | Sequence[float] = "power"
    parameter: float | None = None
    power: float = 0.8
    binding: bool = False
    looks: Sequence[int] | None = None

    def __post_init__(self) -> None:
        check_between("The futility power", self.power, 0, 1)
        if isinstance(self.spending, list | tuple | np.ndarray):
            _check_list("futility spending", self.spending, "beta", 1 - self.power)
            object.__setattr__(self, "spending", tuple(map(float, self.spending)))
        else:
            _check_family("futility spending", self.spending, self.parameter)
        if self.looks is not None:
            object.__setattr__(self, "looks", tuple(np.ravel(self.looks).tolist()))
            for look in self.looks or [None]:  # type: ignore[list-item]
                require_whole("Each of the futility looks", look, 1)
        if self.binding not in (True, False):
            raise InputError(f"binding must be true or false, not {self.binding!r}.")


def as_futility(rule: Futility | Spending | None, power: float | None = None) -> Futility | None:
    """A futility rule, which may be given by its spending alone: a family's name, or a list."""
    if isinstance(rule, str | list | tuple):
        return Futility(rule, power=Futility.power if power is None else power)
    if not isinstance(rule, Futility | None):
        raise InputError(f"futility must be a Futility, a spending family or None, not {rule!r}.")
    return rule


def spent(
    fraction: ArrayLike,
    *,
    alpha: float = 0.05,
    sides: int = 2,
    spending: SpendingFamily = "power",
    parameter: float | None = None,
) -> Floats:
    """The alpha spent, over all sides, by each information fraction t. Each side spends

        power               a t^parameter                                      (default 3)
        obrien-fleming      2 Phi(Phi^-1(a / 2) / sqrt(t))
        pocock              a log(1 + (e - 1) t)
        hwang-shih-decani   a (1 - exp(-parameter t)) / (1 - exp(-parameter))  (default -4)

    with a = alpha / sides. The two families without a parameter ignore it.

    >>> spent([0, 0.5, 1]).round(5).tolist()
    [0.0, 0.00625, 0.05]
    """
    _check_family("spending", spending, parameter)
    check_design(alpha, sides, spending, parameter)
    t = numbers("fraction", fraction)
    if (t < 0).any():
        raise InputError("An information fraction cannot be negative.")
    return sides * np.exp(log_spent(np.minimum(t, 1), alpha / sides, spending, parameter))


def log_spent(t: Floats, total: float, family: str, parameter: float | None) -> Floats:
    """The log of one side's spending, since an early O'Brien-Fleming share can underflow."""
    p = (FAMILIES[family] if parameter is None else parameter) or 0.0
    with np.errstate(divide="ignore"):
        if family == "obrien-fleming":
            return math.log(2) + log_ndtr(ndtri(total / 2) / np.sqrt(t))
        if family == "power":
            return math.log(total) + p * np.log(t)
        if family == "pocock":
            return math.log(total) + np.log(np.log1p((math.e - 1) * t))
        return math.log(total) + np.log(np.expm1(-p * t) / math.expm1(-p) if p else t)


@np.errstate(divide="ignore", invalid="ignore")
def log_shares(cumulative: Floats) -> Floats:
    """The log of each look's own share of an error. The looks are along the last axis."""
    before = np.full_like(cumulative, -np.inf)
    before[..., 1:] = cumulative[..., :-1]
    shares = cumulative + np.log(-np.expm1(before - cumulative))
    return np.where(cumulative > before, shares, -np.inf)


def check_design(
    alpha: float, sides: int, spending: Spending, parameter: float | None, looks: int | None = None
) -> None:
    """Raise InputError if no design has these settings. `looks` is the number planned."""
    check_level(alpha, sides)
    if isinstance(spending, str):
        _check_family("spending", spending, parameter)
        return
    _check_list("spending", spending, "alpha", alpha)
    if looks is not None and len(spending) != looks:
        raise InputError(
            f"The spending list has {len(spending)} values for {looks} looks. Give one for each."
        )


def _check_list(name: str, spending: object, error: str, total: float) -> None:
    listed = numbers(name, spending)
    if listed.ndim != 1 or not listed.size or not (np.diff(listed, prepend=0) >= 0).all():
        raise InputError(
            f"{name} must name a family, or list the cumulative {error} at each look: "
            f"numbers from 0 up that never fall. It is {spending!r}."
        )
    if not math.isclose(listed[-1], total, rel_tol=1e-9):
        raise InputError(
            f"The {name} list ends at {listed[-1]:.10g}, but {error} is {total:.10g}. "
            f"It is cumulative and counts all sides, so end it at {error}."
        )


def check_level(alpha: float, sides: int) -> None:
    """Raise InputError unless `alpha` is possible for a test with this many `sides`."""
    if isinstance(sides, bool) or sides not in (1, 2):
        raise InputError(f"sides must be 1 or 2, not {sides!r}.")
    check_between("alpha", alpha, 0, sides / 2)


def _check_family(name: str, family: object, parameter: float | None) -> None:
    if not isinstance(family, str) or family not in FAMILIES:
        raise InputError(f"Unknown {name} {family!r}. Choose from: {', '.join(FAMILIES)}.")
    if parameter is not None and FAMILIES[family] is not None:
        limits = (0, np.inf) if family == "power" else (-100, 20)
        check_between(f"The parameter of {family} {name}", parameter, *limits)
