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
    """The chance that a trial stops at each look, for each reason.

    Each array has one value for each look. A final look that does not reject counts in none of
    them.

    Attributes:
        effect: The true effect that was assumed.
        upper: The chance of stopping at each look for efficacy.
        lower: The chance of stopping at each look for harm. It is 0 in a one-sided design.
        futility: The chance of stopping at each look for futility.
        expected_information: The mean information at which the trial ends.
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
    """Compute the chance of stopping at each look, for a given true effect.

    Each Z is taken to be normal, with mean `effect` times the square root of its information. Every
    trial obeys the futility boundary, whether or not it is binding.

    Args:
        bounds: The design, from `boundaries`, `classical_boundaries` or `custom_boundaries`.
        effect: The true effect, in the units of the estimate. The default of 0 is the null
            hypothesis. If `bounds` was made from fractions, give the mean of Z at the last look.

    Returns:
        A `CrossingProbabilities`. Its `power` is the chance of rejecting the null on either side,
        and its `table` has the chances at each look.

    Raises:
        InputError: No look of the design is tested.

    References:
        - Armitage, McPherson and Rowe (1969). Repeated significance tests on accumulating data.
          *Journal of the Royal Statistical Society, Series A* 132, 235–244.
        - The manual gives the details in docs/sequential-methods.md, under "Power".

    Examples:
        With one look, the power has the closed form Phi(0.15 sqrt(400) - 1.96) = 0.851.

        >>> round(crossing_probabilities(boundaries([400]), effect=0.15).power, 3)
        0.851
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
    """Find the information that a sequential trial needs at its last look.

    For a classical or custom design, pass its `fraction`, `alpha`, `sides` and `spending`.

    Args:
        effect: The effect to detect, in the units of the estimate. It cannot be 0, and it must be
            positive in a one-sided design.
        power: The chance of crossing the boundary on the side of the effect. By default it is the
            power of the futility rule, or 0.8 if there is none.
        fractions: The share of the maximum information at each look. The shares rise, and the last
            is 1.
        alpha: The type I error, in total over the sides.
        sides: With 2 the trial can stop for benefit or for harm, and with 1 for benefit only.
        spending: How alpha is spent over the looks. Name the family "power", "obrien-fleming",
            "pocock" or "hwang-shih-decani", or list the cumulative alpha at each planned look,
            ending at `alpha`.
        parameter: The exponent of the "power" family, by default 3, or the gamma of
            "hwang-shih-decani", by default -4. The other families ignore it.
        futility: A `Futility` rule, or its `spending` alone for a non-binding rule. The power
            assumes that it is obeyed. By default there is none.

    Returns:
        The maximum information, which is 1/SE² at the last look. With a futility rule, the futility
        and efficacy bounds meet there.

    Raises:
        InputError: A setting is impossible, or `power` differs from that of the futility rule.

    References:
        - Jennison and Turnbull (2000). *Group Sequential Methods with Applications to Clinical
          Trials*. Chapman & Hall/CRC.
        - The manual gives the details in docs/sequential-methods.md, under "Power".

    Examples:
        One look needs ((1.960 + 0.842) / 0.15)² = 348.8.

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
    """Compute the chance of crossing a boundary at a later look, given the current Z.

    Later futility bounds are counted only if they are binding.

    Args:
        bounds: The boundaries of the whole trial, including the looks still to come.
        stage: The current look, counted from 1.
        z: The test statistic at that look. A positive value favours treatment.
        effect: The true effect to assume for the rest of the trial, in the units of the estimate.
            For the current trend, give `z` over the square root of the current information.
        side: The boundary to be crossed, "upper" for efficacy or "lower" for harm. A one-sided
            design has no harm boundary, so "lower" gives 0.

    Returns:
        The probability of crossing that boundary at any later look.

    Raises:
        InputError: The stage has no information, or no tested look follows it.

    References:
        - Lan and Wittes (1988). The B-value: a tool for monitoring data. *Biometrics* 44, 579–585.
        - The manual gives the details in docs/sequential-methods.md, under "Power".

    Examples:
        The R package rpact 3.3.4 gives 0.7443 for an estimate of 0.2 at the first of these looks.

        >>> bounds = boundaries([30, 55, 80, 100], alpha=0.025, sides=1)
        >>> round(conditional_power(bounds, stage=1, z=0.2 * 30**0.5, effect=0.28), 4)
        0.7443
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
    """Average the conditional power over the effects that the data so far support.

    The average is over the posterior distribution of the effect, from a flat prior. Later futility
    bounds are counted only if they are binding.

    Args:
        bounds: The boundaries of the whole trial, including the looks still to come.
        stage: The current look, counted from 1.
        z: The test statistic at that look. A positive value favours treatment.
        side: The boundary to be crossed, "upper" for efficacy or "lower" for harm. A one-sided
            design has no harm boundary, so "lower" gives 0.

    Returns:
        The predictive probability of crossing that boundary at any later look.

    Raises:
        InputError: The stage has no information, or no tested look follows it.

    References:
        - Spiegelhalter, Freedman and Blackburn (1986). Monitoring clinical trials: conditional or
          predictive power? *Controlled Clinical Trials* 7, 8–17.
        - The manual gives the details in docs/sequential-methods.md, under "Power".

    Examples:
        At fraction t = 0.5, with one test to come, the closed form is Phi((z - 1.96 sqrt(t)) /
        sqrt(1 - t)) = 0.564.

        >>> from asp_kit import custom_boundaries
        >>> round(predictive_power(custom_boundaries([200, 400], [3, 1.96]), stage=1, z=1.5), 3)
        0.564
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
