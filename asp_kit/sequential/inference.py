"""Intervals and p-values that allow for the repeated looks."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from asp_kit.checks import check_between, numbers
from asp_kit.errors import InputError
from asp_kit.result import Result
from asp_kit.sequential.design import Boundaries, by_look, clock, has_fallen, look_index
from asp_kit.sequential.error_spending import efficacy_bounds, log_cumulative, spending_fraction
from asp_kit.sequential.recursion import Density, Floats, Revisited, continuing, root, walk

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class RepeatedInference(Result):
    """The repeated confidence interval and p-value of each look so far.

    Each array has one value for each look. The limits and the p-value are NaN at a look that was
    not tested.

    Attributes:
        estimate: The estimates, which are not adjusted for the repeated looks.
        low: The lower confidence limits.
        high: The upper confidence limits.
        p_value: The least alpha at which each look would cross its boundary.
        level: The confidence level, which is 1 - alpha, or 1 - 2 alpha in a one-sided design.
    """

    estimate: Floats
    low: Floats
    high: Floats
    p_value: Floats
    level: float

    @property
    def summary(self) -> str:
        """What the intervals promise."""
        return f"Repeated intervals: all hold together with {100 * self.level:.4g}% confidence."

    @property
    def table(self) -> pd.DataFrame:
        """One row a look."""
        return by_look(self, "estimate", "low", "high", "p_value")


@dataclass(frozen=True, repr=False, eq=False)
class FinalInference(Result):
    """The estimate, interval and p-value of a trial that has stopped, adjusted for its looks.

    Attributes:
        estimate: The median-unbiased estimate.
        low: The lower confidence limit.
        high: The upper confidence limit.
        p_value: The p-value by the stagewise ordering.
        level: The confidence level, which is 1 - alpha, or 1 - 2 alpha in a one-sided design.
        earlier_tests: How many tested looks came before the stop. With none, this is the plain
            analysis.
        sides: Whether the p-value has 1 side or 2, as the design has.
    """

    estimate: float
    low: float
    high: float
    p_value: float
    level: float
    earlier_tests: int | None = None
    sides: int = 2

    @property
    def summary(self) -> str:
        """The result in a sentence."""
        allowing = "Allowing for the earlier looks"
        if self.earlier_tests == 0:
            allowing = "With no earlier test to allow for"
        return (
            f"{allowing}, the estimate is {self.estimate:.4g} "
            f"({100 * self.level:.4g}% interval {self.low:.4g} to {self.high:.4g}), "
            f"{'one-sided ' if self.sides == 1 else ''}p = {self.p_value:.2g}."
        )

    @property
    def table(self) -> pd.DataFrame:
        """One row."""
        import pandas as pd

        return pd.DataFrame([vars(self)]).drop(columns=["earlier_tests", "sides"])


def repeated_inference(bounds: Boundaries, estimate: ArrayLike, se: ArrayLike) -> RepeatedInference:
    """Compute intervals and p-values for the looks so far, valid however the trial is stopped.

    The interval is the estimate plus or minus the efficacy bound times the standard error. The
    p-value is the least alpha at which the look would cross, with the design's sides and its
    spending family, or with its list scaled in proportion. Both use the bounds without futility. A
    Z that crosses only because futility is binding is given p = alpha, so that the p-value always
    agrees with the decision.

    Args:
        bounds: The trial's boundaries. They may include looks still to come.
        estimate: The estimate at each look so far. It may be NaN at a look that was not tested.
        se: The standard error of each estimate.

    Returns:
        A `RepeatedInference` with each look's limits, `low` and `high`, and its `p_value`. The
        intervals hold together at level 1 - alpha, or 1 - 2 alpha in a one-sided design.

    Raises:
        InputError: A tested look lacks a finite estimate or a positive standard error.

    References:
        - Jennison and Turnbull (1989). Interim analyses: the repeated confidence interval approach.
          *Journal of the Royal Statistical Society, Series B* 51, 305–361.
        - The manual gives the details in docs/sequential-methods.md, under "Inference".

    Examples:
        The R package rpact 3.3.4 gives the same lower limits.

        >>> from asp_kit import boundaries
        >>> bounds = boundaries([30, 55, 80, 100], alpha=0.025, sides=1)
        >>> se = [30**-0.5, 55**-0.5, 80**-0.5]
        >>> repeated_inference(bounds, estimate=[0.2, 0.25, 0.3], se=se).low.round(4).tolist()
        [-0.3852, -0.1102, 0.0441]
    """
    estimate, se = numbers("estimate", estimate), numbers("se", se)
    if estimate.ndim != 1 or estimate.shape != se.shape or len(se) > len(bounds.upper):
        raise InputError("estimate and se must each list one value for every look so far.")
    tested = np.flatnonzero(bounds.tested[: len(se)])
    for k in tested:
        check_between(f"The estimate at look {k + 1}", estimate[k])
        check_between(f"The SE at look {k + 1}", se[k], 0)
    z, margin, p_value = np.full((3, len(se)), np.nan)
    z[tested] = estimate[tested] / se[tested]
    crossed = bounds.rejects(z)
    for count, k in enumerate(tested, start=1):
        margin[k] = _bound_at(bounds, count, bounds.alpha) * se[k]
        p = _repeated_p(bounds, count, abs(z[k]) if bounds.sides == 2 else z[k])
        # Neither rounding nor binding futility may set the p-value against the decision.
        p_value[k] = min(p, bounds.alpha) if crossed[k] else max(p, np.nextafter(bounds.alpha, 1))
    return RepeatedInference(
        estimate, estimate - margin, estimate + margin, p_value, _level(bounds)
    )


def _bound_at(bounds: Boundaries, count: int, alpha: float) -> float:
    """The bound at the last of `count` tested looks, had the design this alpha and no futility."""
    t = spending_fraction(bounds.fraction, bounds.max_fraction)
    log_alpha = log_cumulative(
        t, bounds.tested, bounds.final_look, alpha / bounds.sides, bounds.spending, bounds.parameter
    )
    times = clock(bounds.information[bounds.tested])
    return efficacy_bounds(times[:count], log_alpha[:count], bounds.sides)[-1]


def _repeated_p(bounds: Boundaries, count: int, z: float) -> float:
    # On the normal scale of alpha, the bound is nearly a straight line.
    def gap(quantile: float) -> float:
        return _bound_at(bounds, count, bounds.sides * ndtr(-quantile)) - z

    # A normal tail underflows beyond 37.
    low, high = -ndtri(0.9999 / bounds.sides), min(abs(z) + 1, 37.0)
    if gap(low) > 0:
        return 1.0
    return 0.0 if gap(high) < 0 else float(bounds.sides * ndtr(-root(gap, low, high)))


def final_inference(bounds: Boundaries, stage: int, estimate: float, se: float) -> FinalInference:
    """Adjust the estimate, interval and p-value of a stopped trial for its earlier looks.

    Outcomes are ordered stagewise. An outcome is higher than the one observed if it crossed the
    upper boundary sooner, or reached this look with a larger Z. The chance of a higher outcome
    under the null gives the p-value. The effects that make that chance (1 - level)/2, 1/2 and (1 +
    level)/2 are the lower limit, the estimate and the upper limit.

    Wherever the design stops a trial, p is at most alpha, and the interval leaves out 0, exactly
    when the trial rejects. Non-binding futility may or may not have been obeyed, so the p-value and
    the estimate ignore it, and the interval spans both cases.

    Args:
        bounds: The trial's boundaries. The looks after `stage` are not needed.
        stage: The look at which the trial stopped, counted from 1.
        estimate: The estimate at that look, without any allowance for the earlier looks.
        se: The standard error of that estimate.

    Returns:
        A `FinalInference` with the median-unbiased `estimate`, the limits `low` and `high`, and a
        `p_value` with the design's sides. The level is 1 - alpha, or 1 - 2 alpha in a one-sided
        design.

    Raises:
        InputError: The stage does not exist, or it was not tested.

    References:
        - Tsiatis, Rosner and Mehta (1984). Exact confidence intervals following a group sequential
          test. *Biometrics* 40, 797–803.
        - The treatment of futility is our own. The manual gives the details in
          docs/sequential-methods.md, under "Inference".

    Examples:
        The R package rpact 3.3.4 gives the same estimate and limits.

        >>> from asp_kit import boundaries
        >>> bounds = boundaries([30, 55, 80, 100], alpha=0.025, sides=1)
        >>> result = final_inference(bounds, stage=3, estimate=0.3, se=80**-0.5)
        >>> round(result.estimate, 4), round(result.low, 4), round(result.high, 4)
        (0.2909, 0.0634, 0.5133)
    """
    look = look_index(bounds, stage)
    check_between("estimate", estimate)
    check_between("se", se, 0)
    if not bounds.tested[look]:
        raise InputError(f"Stage {stage} is not tested, so no trial stops there.")
    z, tail, rule = estimate / se, bounds.alpha / bounds.sides, bounds.futility_rule
    binding = rule is not None and rule.binding
    earlier = bounds.tested[:look].sum()
    stop = _Stop(bounds, look, z, obeyed=binding)
    tests = [stop]
    if binding and has_fallen(bounds.information[bounds.tested][: earlier + 1]):
        tests.append(replace(stop, revisited=True))
    cases = [*tests, replace(stop, obeyed=True)] if rule and not binding else tests

    p = max(case.p_value for case in tests)
    low = min(case.mean_at(tail - case.forfeit) for case in cases)
    high = max(case.mean_at(1 - tail + case.forfeit * (bounds.sides == 2)) for case in cases)
    # Rounding must not set the inference against the decision.
    if stop.rejects:
        p = min(p, bounds.alpha)
    elif not math.isnan(stop.edge):
        p = max(p, float(np.nextafter(bounds.alpha, 1)))
        low, high = min(low, 0.0), max(high, 0.0) if bounds.sides == 2 else high
    return FinalInference(
        se * stop.mean_at(0.5), se * low, se * high, p, _level(bounds), int(earlier), bounds.sides
    )


@dataclass(frozen=True)
class _Stop:
    """Where a trial that ended at `look` with this `z` ranks among all the design's outcomes.

    Futility is `obeyed` or ignored. A fallen final look enters at `clock`, unless `revisited`.
    """

    bounds: Boundaries
    look: int
    z: float
    obeyed: bool
    revisited: bool = False

    @cached_property
    def rejects(self) -> bool:
        return bool(self.bounds.rejects(np.full(self.look + 1, self.z))[-1])

    @cached_property
    def edge(self) -> float:
        """If the design ends this trial without rejecting, the highest Z that it would end so."""
        bounds, k = self.bounds, self.look
        if k == bounds.final_look and not self.rejects:
            return float(bounds.upper[k])
        futile = bounds.futile(np.full(k + 1, self.z))[-1]
        return float(bounds.futility[k]) if futile else math.nan

    @cached_property
    def forfeit(self) -> float:
        """The alpha of one side that no outcome above the `edge` could use.

        It counts as a higher outcome, or a trial that has not rejected could have p under alpha.
        """
        if math.isnan(self.edge):
            return 0.0
        higher = self._chances(self.edge, 0.0)[0]
        tail = self.bounds.alpha / self.bounds.sides
        return float(np.clip(tail - higher, 0, tail * (1 - 1e-9)))

    @property
    def p_value(self) -> float:
        higher, lower = self._chances(self.z, 0.0)
        tail = higher if self.bounds.sides == 1 else min(higher, lower)
        return min(self.bounds.sides * (tail + self.forfeit), 1.0)

    def mean_at(self, chance: float) -> float:
        """The mean of Z at this look that gives a higher outcome this `chance`."""

        def excess(mean: float) -> float:
            higher, lower = self._chances(self.z, mean)
            return higher * (1 - chance) - lower * chance

        start = min(max(self.z, -10), 10) + ndtri(chance)
        return root(excess, start - 0.5, start + 0.5)

    def _chances(self, z: float, mean: float) -> tuple[float, float]:
        """The chances of a higher and of a lower outcome than `z`, when Z here has this mean."""
        bounds, sides = self.bounds, self.bounds.sides
        tested = np.flatnonzero(bounds.tested[: self.look + 1])
        information, upper = bounds.information[tested], bounds.upper[tested]
        futility = bounds.futility[tested] if self.obeyed else np.full(len(tested), np.nan)
        scale = np.sqrt(information / information[-1])
        means = mean * scale
        regions = [continuing(upper[j], futility[j], sides, m) for j, m in enumerate(means)]
        *earlier, ordinary = walk(clock(information), regions)
        last: Density | Revisited = ordinary
        if self.revisited:
            last = Revisited(information[-1], information[:-1], regions[:-1])
        higher, lower = last.above(z - mean), last.below(z - mean)
        # A stop inside the wedge ranks between the rejections on the two sides, by its estimate.
        rival = np.full(len(scale), math.copysign(np.inf, z)) if self.rejects else z * scale
        for each, b, a, m, same in zip(earlier, upper, futility, means, rival, strict=False):
            higher += each.above(b - m)
            if sides == 2:
                lower += each.below(-b - m)
            if math.isnan(a):
                continue
            if sides == 1:
                lower += each.below(a - m)
            else:
                split = each.below(min(max(same, -a), a) - m)
                higher += each.below(a - m) - split
                lower += split - each.below(-a - m)
        return higher, lower


def _level(bounds: Boundaries) -> float:
    return 1 - 2 * bounds.alpha / bounds.sides
