"""Boundaries given by their shape, or outright, and not by a spending function."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from asp_kit.checks import check_between, numbers, rising
from asp_kit.errors import InputError
from asp_kit.options import ClassicalFamily
from asp_kit.sequential.design import Boundaries
from asp_kit.sequential.recursion import Floats, continuing, root, walk
from asp_kit.sequential.spending import check_level

SHAPES = {"pocock": 0.5, "obrien-fleming": 0.0, "wang-tsiatis": 0.25, "haybittle-peto": 3.0}


def custom_boundaries(information: ArrayLike, upper: ArrayLike, *, sides: int = 2) -> Boundaries:
    """Your own bounds: one for all looks, or one each. The result's `alpha` is their true level.

    >>> round(custom_boundaries([1, 2, 3, 4, 5], 1.96).alpha, 3)
    0.142
    """
    check_level(0.05, sides)
    information, bounds = rising("information", information), numbers("upper", upper)
    if bounds.shape not in ((), information.shape) or not (bounds > 0).all():
        raise InputError(f"upper must be a positive number, or one for each look, not {upper!r}.")
    bounds = np.full(information.shape, bounds)
    alpha_spent = _alpha_spent(information, bounds, sides)
    return Boundaries(
        information=information,
        upper=bounds,
        futility=np.full(len(bounds), np.nan),
        alpha_spent=alpha_spent,
        tested=np.ones(len(bounds), dtype=bool),
        final_look=len(bounds) - 1,
        max_information=float(information[-1]),
        alpha=float(alpha_spent[-1]),
        sides=sides,
        spending=tuple(alpha_spent.tolist()),
    )


def classical_boundaries(
    looks_or_fractions: int | ArrayLike,
    family: ClassicalFamily,
    *,
    alpha: float = 0.05,
    sides: int = 2,
    parameter: float | None = None,
) -> Boundaries:
    """A classical design, for a number of equally spaced looks or for these fractions t.

    The bound is C t^(shape - 1/2), with C set by alpha. The shape is 1/2 for "pocock" and 0 for
    "obrien-fleming", which ignore `parameter`, and `parameter` (default 0.25) for "wang-tsiatis".
    "haybittle-peto" uses `parameter` (default 3) at each interim look and solves for the last.

    >>> classical_boundaries(3, "pocock").upper.round(3).tolist()
    [2.289, 2.289, 2.289]
    """
    check_level(alpha, sides)
    if not isinstance(family, str) or family not in SHAPES:
        raise InputError(f"Unknown family {family!r}. Choose from: {', '.join(SHAPES)}.")
    if isinstance(looks_or_fractions, int | np.integer):
        check_between("The number of looks", looks_or_fractions, 0)
        looks_or_fractions = np.arange(1, looks_or_fractions + 1) / looks_or_fractions
    information = rising("fractions", looks_or_fractions)
    t = information / information[-1]
    ignored = family in ("pocock", "obrien-fleming")
    shape = SHAPES[family] if parameter is None or ignored else parameter
    peto = family == "haybittle-peto"
    check_between(f"The parameter of {family}", shape, *((0, np.inf) if peto else (-1, 1)))

    def bounds(last: float) -> Floats:
        return np.where(t < 1, shape, last) if peto else last * t ** (shape - 0.5)

    def unspent(last: float) -> float:
        return 1 - _alpha_spent(t, bounds(last), sides)[-1] / alpha

    if unspent(np.inf) <= 0:
        raise InputError(
            f"Interim bounds of {shape:g} alone spend more than alpha = {alpha:g}. "
            "Raise the parameter, or take fewer looks."
        )
    single = -ndtri(alpha / sides)
    design = custom_boundaries(information, bounds(root(unspent, single, single + 1)), sides=sides)
    interim = np.minimum(design.alpha_spent[:-1], alpha).tolist()
    return replace(design, alpha=alpha, spending=(*interim, alpha))


def _alpha_spent(information: Floats, upper: Floats, sides: int) -> Floats:
    looks = walk(information, [continuing(b, np.nan, sides) for b in upper])
    return sides * np.cumsum([look.above(b) for look, b in zip(looks, upper, strict=True)])
