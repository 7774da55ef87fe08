"""The sample size of a sequential trial, without simulation.

It uses the variance that the test expects to estimate under the alternative.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from math import ceil

import numpy as np

from asp_kit import sequential
from asp_kit.errors import InputError
from asp_kit.estimators import Analysis
from asp_kit.options import (
    FRACTIONS,
    EstimandName,
    EventKind,
    FollowUpRule,
    HorizonMethod,
    SpendingFamily,
    TiesRule,
    VarianceName,
)
from asp_kit.planning import theory
from asp_kit.planning.assumptions import when
from asp_kit.planning.design_settings import read_design, refuses_unknown_settings, target_power
from asp_kit.planning.scenario import Scenario
from asp_kit.planning.sizing_result import SampleSize
from asp_kit.planning.theory import true_benefit
from asp_kit.sequential import Futility
from asp_kit.sequential.rule import StoppingRule

MAX_PER_ARM = 1_000_000


@refuses_unknown_settings
def sample_size(
    scenario: Scenario,
    *,
    power: float | None = None,
    fractions: Sequence[float] = FRACTIONS,
    alpha: float = 0.05,
    sides: int = 2,
    spending: SpendingFamily | Sequence[float] = "power",
    parameter: float | None = None,
    futility: Futility | SpendingFamily | Sequence[float] | None = None,
    method: HorizonMethod = "adjusted",
    estimand: EstimandName = "survival",
    variance: VarianceName = "model",
    ties: TiesRule = "breslow",
    follow_up: FollowUpRule = "all",
    margin: float | None = None,
    event_is: EventKind = "bad",
    min_followed: int | None = None,
) -> SampleSize:
    """Find the fewest patients with which a sequential trial has the requested power.

    The size is the least whose expected information at the end of the trial reaches the maximum
    that the design needs. Times are in the scenario's unit.

    Args:
        scenario: The trial to size, with the effect to detect. Its own `n_per_arm` is ignored.
        power: The chance of crossing the boundary on the side of the true effect. By default it is
            the power of the futility rule, or 0.8 if there is none.
        fractions: The share of the maximum information at each look. The shares rise, and the last
            is 1. Give `[1]` for a trial with no interim look.
        alpha: The type I error, in total over the sides.
        sides: With 2 the trial can stop for benefit or for harm, and with 1 for benefit only.
        spending: How alpha is spent over the looks. Name the family "power", "obrien-fleming",
            "pocock" or "hwang-shih-decani", or list the cumulative alpha at each planned look,
            ending at `alpha`.
        parameter: The exponent of the "power" family, by default 3, or the gamma of
            "hwang-shih-decani", by default -4. The other families ignore it.
        futility: A `Futility` rule, or its `spending` alone for a non-binding rule. The power
            assumes that it is obeyed. By default there is none.
        method: The estimator, which is "adjusted", "augmented" or "kaplan-meier", as in `compare`.
            For the log-rank test, use `event_driven_size`.
        estimand: What is compared. It is "survival" at the horizon, the restricted mean survival
            time "rmst" up to it, or the cumulative "incidence" when other events compete.
        variance: How the variance is estimated. For the adjusted method, "model" is the paper's,
            "population" adds the sampling of covariates, and "corrected" is our own heuristic for
            small trials. For any method at the horizon, "score" evens the two tails when events are
            few and the arms unequal.
        ties: Whether the Cox coefficients treat tied times by the "breslow" or the "efron" rule. It
            does not change the size, but it goes into the plan.
        follow_up: Whether "all" follow-up enters the Cox fit, or only that up to the "horizon".
        margin: For non-inferiority, the loss that can be accepted, in the units of the estimate. It
            needs `sides=1`. By default the trial tests for superiority.
        event_is: Whether the event is "bad", as death is, or "good", as recovery is.
        min_followed: How many patients each arm needs before an interim look is tested, counting
            those who entered at least a horizon earlier and whose outcome there is known. It does
            not change the size, but it goes into the plan. The default means 10.

    Returns:
        A `SampleSize` with the patients needed (`n_per_arm` and `n_total`), the `look_times` and
        the `boundaries`. Its `plan_lines` go into a plan, and its `simulate` checks the design.

    Raises:
        InputError: A setting is unknown or impossible, or no reasonable size has this power.

    References:
        - The variance is that of Theorem 1 in Zhang, Logan and Martens (2024). Covariate-adjusted
          group sequential comparisons of survival probabilities. arXiv:2403.17117.
        - The calculation is our own. The manual derives it in docs/methods.md, under "Sample size".

    Examples:
        With one look and no covariates, survival of 0.54 against 0.40 needs the binomial (1.960 +
        0.842)² (0.4 × 0.6 + 0.54 × 0.46) / 0.14² = 195.6 patients in each arm.

        >>> sample_size(Scenario(difference=0.14), fractions=[1], method="kaplan-meier").n_per_arm
        196

        With three looks and a prognostic covariate, the result also gives the patients saved.

        >>> size = sample_size(Scenario(difference=0.12, influence=0.69, shape_shift=-1))
        >>> size.n_per_arm, size.patients_saved
        (208, 132)
    """
    analysis, rule = read_design(scenario, locals())
    effect = true_benefit(scenario, analysis)
    distance = analysis.from_null(effect)
    if abs(distance) < 1e-9 * analysis.ceiling:
        where = "at the margin" if analysis.margin else "0"
        raise InputError(
            f"No sample size has power when the true difference is {where}. Set `difference`."
        )
    if distance < 0 and rule.sides == 1:
        beyond = " beyond the margin" if analysis.margin else ""
        why = (
            f"The true {analysis.estimand} difference is {effect:.3g}, which favours control"
            f"{beyond}, so no sample size gives a one-sided test any power."
        )
        if analysis.good_event:
            why += " Where the event is good, a benefit is a negative `difference`."
        raise InputError(why)
    spread = theory.spread(resized(scenario, MAX_PER_ARM), analysis)
    drift = needed_drift(rule, target_power(power, rule), spread)
    if spread != 1 and rule.futility:
        rule = replace(rule, effect=drift)  # A plan's futility bounds follow from its effect.
    needed = (drift / distance) ** 2
    sized = _resize(scenario, analysis, needed)
    curve = theory.information_curve(sized, analysis)
    information, bounds = curve(sized.duration), rule.planned
    crossing = crossing_with_spread(bounds, abs(distance) * np.sqrt(information), spread)
    stopping = (crossing.upper + crossing.lower + crossing.futility)[:-1]
    return SampleSize(
        scenario=sized,
        effect=effect,
        power=float(crossing.upper.sum()),
        max_information=needed,
        look_times=theory.solve_times(sized, curve, bounds.fraction),
        boundaries=rule.scaled(needed, distance),
        stopping=np.append(stopping, 1 - stopping.sum()),
        kaplan_meier_n_total=_unadjusted_total(scenario, analysis, needed),
        analysis=analysis,
        saving_interval=_saving_interval(scenario, analysis, needed),
    )


def _unadjusted_total(scenario: Scenario, analysis: Analysis, information: float) -> int:
    """Like with like: the unadjusted test is given the same factor for even tails."""
    plain = replace(analysis, method="kaplan-meier")
    if analysis.estimator.evens_tails and analysis.variance != "score":
        information *= theory.tail_factor(scenario, analysis)
    n = _per_arm(scenario, plain, information)
    return n + int(n * scenario.allocation + 0.5)


def _saving_interval(
    scenario: Scenario, analysis: Analysis, information: float
) -> tuple[int, int] | None:
    pilot = scenario.pilot_fit
    if not pilot or not pilot.fitted or not analysis.method_spec.covariates:
        return None
    fixed = replace(scenario, difference=scenario.true_difference, hazard_ratio=None)
    low, high = (
        _unadjusted_total(limit, analysis, information)
        - _resize(limit, analysis, information).n_total
        for limit in (replace(fixed, influence=x) for x in pilot.interval)
    )
    return low, high


def crossing_with_spread(
    bounds: sequential.Boundaries, drift: float, spread: float
) -> sequential.CrossingProbabilities:
    """Where trials stop if Z has this mean at the last look, and this standard deviation."""
    scaled = replace(bounds, upper=bounds.upper / spread, futility=bounds.futility / spread)
    return sequential.crossing_probabilities(scaled, drift / spread)


def needed_drift(rule: StoppingRule, power: float, spread: float) -> float:
    """The mean of the last Z that gives this power, if its standard deviation is `spread`."""
    from scipy.optimize import brentq

    usual = rule.drift(power)
    if spread == 1:
        return usual

    def excess(drift: float) -> float:
        bounds = (replace(rule, effect=drift) if rule.futility else rule).planned
        return float(crossing_with_spread(bounds, drift, spread).upper.sum()) - power

    return float(brentq(excess, 1e-3 * usual, 2 * max(spread, 1) * usual, xtol=1e-8))


def _resize(scenario: Scenario, analysis: Analysis, information: float) -> Scenario:
    return resized(scenario, _per_arm(scenario, analysis, information))


def resized(scenario: Scenario, n_per_arm: int) -> Scenario:
    """The scenario at a size that was computed, unless that is beyond reason."""
    if n_per_arm > MAX_PER_ARM:
        raise InputError(
            f"This design would take {n_per_arm:,} patients an arm, over the limit of "
            f"{MAX_PER_ARM:,}. {_at_fault(scenario)}"
        )
    return replace(scenario, n_per_arm=n_per_arm)


def _at_fault(scenario: Scenario) -> str:
    """The assumption that most likely makes a trial impossibly large."""
    kept, unit = (1 - scenario.dropout) ** scenario.horizon, scenario.unit or "time units"
    if kept < 0.05:
        wanted = 1 - (1 - scenario.dropout) ** (1 / scenario.horizon)
        return (
            f"The dropout is at fault: {100 * scenario.dropout:.3g}% in each "
            f"{unit.removesuffix('s')} leaves {100 * kept:.2g}% of the patients by the horizon of "
            f"{when(scenario, scenario.horizon)}. For {100 * scenario.dropout:.3g}% by the "
            f"horizon, set dropout to {wanted:.3g}. To design in another unit than a pilot's, give "
            "pilot_unit."
        )
    if (control := float(scenario.survival([scenario.horizon])[0, 0])) > 0.999 or control < 0.001:
        return (
            f"The controls' survival at the horizon, {control:.4g}, leaves next to nothing to "
            "compare."
        )
    return "The effect is too close to the null. Aim for a larger difference or less power."


def _per_arm(scenario: Scenario, analysis: Analysis, information: float) -> int:
    """Information is linear in the size, with an intercept if the variance allows for size."""
    sizes = (MAX_PER_ARM, 2 * MAX_PER_ARM)
    one, two = (
        theory.information_curve(replace(scenario, n_per_arm=n), analysis)(scenario.duration)
        for n in sizes
    )
    if not two > one:
        raise InputError(f"No sample size is enough. {_at_fault(scenario)}")
    n = MAX_PER_ARM * (1 + (information - one) / (two - one))
    # The treatment arm's size is rounded, and must not fall short of its share either.
    treated = max(ceil(n * scenario.allocation), 2)
    return max(ceil(n), 2, ceil((treated - 0.5) / scenario.allocation + 1e-9))
