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
    """Make a design from bounds of your own, and find its true type I error.

    Args:
        information: The information at each look, or its fraction of the last look's. It must rise
            from look to look.
        upper: The positive critical value of Z, as one number for all looks or as one for each. An
            infinite value means that the look cannot stop the trial.
        sides: With 2 the trial also stops when Z is at or below minus `upper`. With 1 it does not.

    Returns:
        A `Boundaries` whose `alpha` is the chance of crossing these bounds when there is no effect,
        and whose `alpha_spent` is that chance by each look.

    Raises:
        InputError: The information does not rise, or the bounds do not match the looks.

    References:
        - Armitage, McPherson and Rowe (1969). Repeated significance tests on accumulating data.
          *Journal of the Royal Statistical Society, Series A* 132, 235–244.
        - The manual gives the details in docs/sequential-methods.md, under "Classical and custom
          boundaries".

    Examples:
        Five tests at a nominal 5% have the published overall level of 0.142.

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
    """Compute Pocock, O'Brien-Fleming, Wang-Tsiatis or Haybittle-Peto boundaries.

    In the first three families the bound at information fraction t is C t^(shape - 1/2), and C is
    chosen to give the level `alpha`. These designs fix the looks in advance. If the looks may move,
    use `boundaries`.

    Args:
        looks_or_fractions: A number of equally spaced looks, or the information fraction of each
            look.
        family: The shape is 1/2 for "pocock", 0 for "obrien-fleming" and `parameter` for
            "wang-tsiatis". The family "haybittle-peto" has one fixed bound at every interim look,
            and a last bound that spends the remaining alpha.
        alpha: The type I error, in total over the sides.
        sides: With 2 the trial can stop for benefit or for harm, and with 1 for benefit only.
        parameter: The shape of "wang-tsiatis", by default 0.25, or the interim bound of
            "haybittle-peto", by default 3. The other families ignore it.

    Returns:
        A `Boundaries` whose `spending` lists the cumulative alpha at each look. Pass that list to
        `max_information` or `sample_size` to size the design.

    Raises:
        InputError: A setting is impossible, or the interim bounds alone spend more than `alpha`.

    References:
        - Pocock (1977). Group sequential methods in the design and analysis of clinical trials.
          *Biometrika* 64, 191–199.
        - O'Brien and Fleming (1979). A multiple testing procedure for clinical trials. *Biometrics*
          35, 549–556.
        - Wang and Tsiatis (1987). Approximately optimal one-parameter boundaries for group
          sequential trials. *Biometrics* 43, 193–199.
        - Haybittle (1971). Repeated assessment of results in clinical trials of cancer treatment.
          *British Journal of Radiology* 44, 793–797.
        - The manual gives the details in docs/sequential-methods.md, under "Classical and custom
          boundaries".

    Examples:
        Pocock's published constant for three looks is 2.289.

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
