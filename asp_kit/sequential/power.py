"""The chances of crossing: before the trial starts, and from an interim look onwards."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from asp_kit.checks import check_between, rising
from asp_kit.errors import InputError
from asp_kit.options import BoundarySide
from asp_kit.result import Result
from asp_kit.sequential.design import Boundaries, by_look, clock, look_index
from asp_kit.sequential.error_spending import boundaries, check_effect
from asp_kit.sequential.recursion import Floats, continuing, root, walk
from asp_kit.sequential.spending import Futility, Spending, as_futility

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class CrossingProbabilities(Result):
    """The chance of stopping first at each look: for efficacy (`upper`), harm (`lower`), futility.

    A final look that does not reject counts as none of the three.
    """

    effect: float
    upper: Floats
    lower: Floats
    futility: Floats
    expected_information: float

    @property
    def power(self) -> float:
        """The chance of rejecting the null on either side: with no effect, the type I error."""
        return float(self.upper.sum() + self.lower.sum())

    @property
    def summary(self) -> str:
        """The power and expected information in a sentence."""
        return (
            f"With an effect of {self.effect:.4g} the chance of rejecting the null is "
            f"{self.power:.4g}, and the expected information is {self.expected_information:.4g}."
        )

    @property
    def table(self) -> pd.DataFrame:
        """One row a look."""
        return by_look(self, "upper", "lower", "futility")


def crossing_probabilities(bounds: Boundaries, effect: float = 0.0) -> CrossingProbabilities:
    """Where trials stop if each Z has mean `effect` * sqrt(information) and futility is obeyed.

    For bounds of your own, see `custom_boundaries`.

    >>> round(crossing_probabilities(boundaries([200, 300, 400]), effect=0.15).power, 3)
    0.842
    """
    check_between("effect", effect)
    tested = np.flatnonzero(bounds.tested)
    if not tested.size:
        raise InputError("No look is tested, so no boundary can be crossed.")
    information = bounds.information[tested]
    means = effect * np.sqrt(information)
    regions = [
        continuing(bounds.upper[k], bounds.futility[k], bounds.sides, mean)
        for k, mean in zip(tested, means, strict=True)
    ]
    upper, lower, futility = chances = np.zeros((3, len(bounds.upper)))
    for k, mean, look in zip(tested, means, walk(clock(information), regions), strict=True):
        b, a = bounds.upper[k], bounds.futility[k]
        upper[k] = look.above(b - mean)
        lower[k] = look.below(-b - mean) if bounds.sides == 2 else 0.0
        if k != bounds.final_look and not np.isnan(a):
            futility[k] = look.below(a - mean) - (look.below(-a - mean) if bounds.sides == 2 else 0)
    stopped = chances.sum(axis=0)[tested]
    expected = stopped @ information + (1 - stopped.sum()) * information[-1]
    return CrossingProbabilities(effect, upper, lower, futility, float(expected))


def max_information(
    effect: float,
    *,
    power: float | None = None,
    fractions: ArrayLike = (0.5, 0.75, 1.0),
    alpha: float = 0.05,
    sides: int = 2,
    spending: Spending = "power",
    parameter: float | None = None,
    futility: Futility | Spending | None = None,
) -> float:
    """The information at the last look that gives `power` to cross on the side of `effect`.

    `power` is by default the futility rule's, or else 0.8. With futility, this is the information
    at which the bounds meet at the last look. For a classical or custom design, pass its
    `fraction`, `alpha`, `sides` and `spending`.

    >>> round(max_information(0.15, power=0.8, fractions=[1.0]), 1)
    348.8
    """
    check_effect(effect, sides)
    futility = as_futility(futility, power)
    t = rising("fractions", fractions)
    if not math.isclose(t[-1], 1):
        raise InputError(f"fractions must end at 1, the final look, not at {t[-1]:g}.")
    target = power if power is not None else futility.power if futility else 0.8

    def design(rule: Futility | None = None, drift: float | None = None) -> Boundaries:
        return boundaries(
            t,
            alpha=alpha,
            sides=sides,
            spending=spending,
            parameter=parameter,
            futility=rule,
            effect=drift,
        )

    def surplus(log_drift: float) -> float:
        drift = math.exp(log_drift)
        bounds = design(futility, drift) if futility else plain
        return crossing_probabilities(bounds, drift).upper.sum() - target

    plain = design()
    check_between("power", target, alpha / sides, 1 - 1e-9)
    if futility and not math.isclose(target, futility.power):
        raise InputError(
            f"power is {target:g}, but the futility rule is for power {futility.power:g}. "
            "Give both the same value."
        )
    # The drift is the mean of Z at the last look. A single look needs the least.
    least = math.log(ndtri(target) - ndtri(alpha / sides))
    return (math.exp(root(surplus, least, least + 0.05)) / effect) ** 2


def conditional_power(
    bounds: Boundaries, stage: int, z: float, effect: float, *, side: BoundarySide = "upper"
) -> float:
    """The chance of crossing the `side` boundary after `stage` (from 1), given its `z`.

    `bounds` includes the looks still to come. Later futility bounds count only if they bind.
    The current trend is `effect = z / sqrt(information)`.

    >>> round(conditional_power(boundaries([200, 300, 400]), 1, z=1.5, effect=0.15), 3)
    0.782
    """
    now, later, times = _ahead(bounds, stage, z, side)
    check_between("effect", effect)
    # The score, Z sqrt(information), moves on from here with independent increments.
    surprise = (z - effect * math.sqrt(now)) * np.sqrt(now / times)
    means = effect * np.sqrt(bounds.information[later]) + surprise
    return _cross_later(bounds, later, means, np.sqrt(1 - now / times), times - now, side)


def predictive_power(
    bounds: Boundaries, stage: int, z: float, *, side: BoundarySide = "upper"
) -> float:
    """Conditional power averaged over the effect's posterior, from a flat prior.

    The arguments are those of `conditional_power`.

    >>> round(predictive_power(boundaries([200, 300, 400]), 1, z=1.5), 3)
    0.546
    """
    now, later, times = _ahead(bounds, stage, z, side)
    # Under that prior the estimate has no drift, and moves with variance 1/now - 1/information.
    ratio = times / now
    return _cross_later(bounds, later, z * np.sqrt(ratio), np.sqrt(ratio - 1), 1 - 1 / ratio, side)


def _ahead(bounds: Boundaries, stage: int, z: float, side: str) -> tuple[float, list[int], Floats]:
    """The information now, the tested looks to come, and where each enters the recursion."""
    look = look_index(bounds, stage)
    check_between("z", z)
    if side not in get_args(BoundarySide):
        raise InputError(f"side must be 'upper' or 'lower', not {side!r}.")
    now = float(bounds.information[look])
    later = [k for k in range(look + 1, len(bounds.upper)) if bounds.tested[k]]
    if math.isnan(now) or not later:
        raise InputError(
            f"Stage {stage} needs its own information and a tested look after it. "
            "Include the looks still to come in the boundaries."
        )
    times = clock(bounds.information[bounds.tested])[-len(later) :]
    return now, later, np.maximum(times, now * (1 + 1e-15))


def _cross_later(
    bounds: Boundaries, later: list[int], means: Floats, sds: Floats, times: Floats, side: str
) -> float:
    """The chance of crossing, when the later Z standardise to a null process at these `times`."""
    if side == "lower" and bounds.sides == 1:
        return 0.0
    binding = bounds.futility_rule is not None and bounds.futility_rule.binding
    upper = bounds.upper[later]
    futility = bounds.futility[later] if binding else np.full(len(later), np.nan)
    regions = [
        [(low / sd, high / sd) for low, high in continuing(b, a, bounds.sides, mean)]
        for b, a, mean, sd in zip(upper, futility, means, sds, strict=True)
    ]
    chance = sum(
        look.above((b - mean) / sd) if side == "upper" else look.below((-b - mean) / sd)
        for look, b, mean, sd in zip(walk(times, regions), upper, means, sds, strict=True)
    )
    return min(chance, 1.0)
