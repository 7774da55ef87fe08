"""A sized design's bounds on three scales, its error rates, and its sensitivity."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from asp_kit import sequential
from asp_kit.errors import InputError
from asp_kit.planning.event_driven import EventDriven, event_driven_size
from asp_kit.planning.fixed_size import possible_differences, power
from asp_kit.planning.planned_trial import PlannedTrial
from asp_kit.planning.scenario import Scenario
from asp_kit.planning.sizing import crossing_with_spread, sample_size
from asp_kit.planning.sizing_result import SampleSize
from asp_kit.planning.theory import spread, true_benefit


def bounds_by_scale(size: PlannedTrial) -> pd.DataFrame:
    """Each look's bounds as Z, as a one-sided p, and as the estimate that would just reach them."""
    bounds = size.boundaries
    interim = np.arange(len(bounds.upper)) < len(bounds.upper) - 1
    columns: dict[str, Any] = {}
    for name, z in (
        ("efficacy", bounds.upper),
        ("futility", np.where(interim, bounds.futility, np.nan)),
    ):
        z = np.where(np.isfinite(z), z, np.nan)
        estimate = size.analysis.estimate_at(z, bounds.information**-0.5)
        columns |= {f"{name}_z": z, f"{name}_p": ndtr(-z), f"{name}_estimate": estimate}
    return pd.DataFrame(columns)


def stopping_chances(size: PlannedTrial, share: float) -> pd.DataFrame:
    """The chances at each look, if the truth is this `share` of the way from null to design."""
    distance = share * size.analysis.from_null(size.effect)
    sd = 1 + share * (spread(size.scenario, size.analysis) - 1)
    crossing = crossing_with_spread(size.boundaries, distance, sd)
    futile = np.append(crossing.futility[:-1], 0)
    return pd.DataFrame(
        {
            "benefit": crossing.upper,
            "harm": crossing.lower * (size.boundaries.sides == 2),
            "futility": futile,
        }
    )


def with_benefit(size: PlannedTrial, value: float) -> Scenario:
    """The sized scenario, with its `difference` moved until the true estimate is `value`."""
    from scipy.optimize import brentq

    def moved(difference: float) -> Scenario:
        return replace(size.scenario, difference=difference, hazard_ratio=None)

    def excess(difference: float) -> float:
        return true_benefit(moved(difference), size.analysis) - value

    low, high = possible_differences(size.scenario)
    if excess(low) * excess(high) > 0:
        raise InputError(f"No difference gives this scenario a benefit of {value:.3g}.")
    return moved(brentq(excess, low, high, xtol=1e-12))


def _null(size: PlannedTrial) -> Scenario:
    """For a test of hazards, the null is that the curves are the same throughout."""
    if size.analysis.at_horizon:
        return with_benefit(size, size.analysis.null)
    return replace(size.scenario, difference=0.0, hazard_ratio=None, shape_shift=0.0)


def error_rates(
    size: PlannedTrial, trials: int, seed: int, looks: list[float] | None = None
) -> pd.DataFrame:
    """The simulated shares that stop for benefit and for harm, under the null and as designed.

    The trials follow the design's own plan, at other `looks` if it has dated them. Under the null,
    a futility bound that does not bind is ignored, as the type I error must hold without it.
    `untested` lists, for each look, the share of the trials reaching it that could not test it.
    """
    rule, rows = size.boundaries.futility_rule, {}
    truths = {"null": (_null(size), rule if rule and rule.binding else None)}
    truths["design"] = size.scenario, rule
    settings: dict[str, Any] = {"looks": looks or size.plan_times, "progress": False}
    with ThreadPoolExecutor(len(truths)) as pool:  # NumPy lets them run side by side.
        runs = {
            name: pool.submit(size.simulate, trials, seed, scenario=truth, futility=f, **settings)
            for name, (truth, f) in truths.items()
        }
    for name, running in runs.items():
        run = running.result()
        shares = run.tails.iloc[0][["benefit", "harm"]].astype(float)
        errors = (shares * (1 - shares) / trials) ** 0.5
        untested = run.untested(size.analysis.method).tolist()
        rows[name] = {
            **shares.to_dict(),
            **errors.add_suffix("_se").to_dict(),
            "untested": untested,
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def sensitivity(size: SampleSize | EventDriven, target: float) -> pd.DataFrame:
    """Under other assumptions: the power of this size, and the patients that `target` needs."""
    rows = {}
    same: dict[str, Any] = {"difference": size.scenario.true_difference, "hazard_ratio": None}
    for name, changes in _other_assumptions(size):
        held = {} if isinstance(size, EventDriven) and "difference" not in changes else same
        with suppress(InputError):  # A survival of 0.98 cannot be raised by 5 points.
            scenario = replace(size.scenario, **held | changes)
            if isinstance(size, EventDriven):
                other = event_driven_size(scenario, power=target, **size.design)
                drift = abs(other.effect) * np.sqrt(
                    size.n_total / other.patients * other.max_information / size.max_information
                )
                found = sequential.crossing_probabilities(size.boundaries, drift).upper.sum()
                rows[name] = {"power": found, "patients": other.n_total}
            else:
                needed = sample_size(scenario, power=target, **size.design).n_total
                rows[name] = {"power": power(scenario, **size.design), "patients": needed}
    return pd.DataFrame.from_dict(rows, orient="index")


def _other_assumptions(size: PlannedTrial) -> Iterator[tuple[str, dict[str, Any]]]:
    s, analysis = size.scenario, size.analysis
    yield "As designed", {}
    if analysis.at_horizon:
        less = analysis.to_benefit(0.8 * analysis.from_null(size.effect))
        name = f"A benefit of {less:.3g}, not {round(size.effect, 9):z.3g}"
        yield name, {"difference": with_benefit(size, less).difference}
    else:
        yield (
            "A difference at the horizon that is a fifth smaller",
            {"difference": 0.8 * s.true_difference},
        )
    for step in (-0.05, 0.05):
        control = float(s.survival([s.horizon])[0, 0] + step)
        changes = {"control_survival": control, "baseline_survival": Scenario.baseline_survival}
        yield f"{control:.0%} of controls without the event", changes
    if s.influence and analysis.at_horizon:
        yield "Covariates half as influential", {"influence": s.influence / 2}
        yield "Covariates with no influence", {"influence": 0.0}
    if (kept := (1 - s.dropout) ** s.horizon - 0.1) > 0:
        yield f"{1 - kept:.0%} dropout by the horizon", {"dropout": 1 - kept ** (1 / s.horizon)}
