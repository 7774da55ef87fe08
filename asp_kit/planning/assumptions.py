"""A scenario's attributes: which are possible, and what they mean in words."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, get_args

import numpy as np

from asp_kit.checks import require_number, require_whole
from asp_kit.data.units import DAYS
from asp_kit.errors import InputError
from asp_kit.options import CovariateKind, ScenarioOptions
from asp_kit.planning.models import GeneratorModel, WeibullModel
from asp_kit.planning.pilot import Pilot
from asp_kit.sentences import note, say
from asp_kit.words import length

Model = WeibullModel | GeneratorModel
LIMITS = {"n_per_arm": 10_000_000, "n_covariates": 200, "n_strata": 50}
# Each attribute, and those that it leaves no room for.
_EXCLUDES = {
    "generator": ("difference", "hazard_ratio", "control_survival", "competing", "n_strata"),
    "control_survival": ("baseline_survival",),
    "hazard_ratio": ("difference", "shape_shift"),
}


def check(s: ScenarioOptions) -> None:
    """Refuse an impossible scenario."""
    require_whole("n_per_arm", s.n_per_arm, 2)
    require_whole("n_covariates", s.n_covariates, 0)
    require_whole("n_strata", s.n_strata, 1)
    require_whole("block_size", s.block_size, 0)
    for name, most in LIMITS.items():
        if getattr(s, name) > most:
            raise InputError(f"{name} is limited to {most:,}, not {getattr(s, name):,}.")
    rules: dict[str, tuple[Callable[[Any], bool], str]] = {
        "horizon": (lambda v: v > 0, "positive"),
        "accrual": (lambda v: v >= 0, "0 or more"),
        "baseline_survival": (lambda v: 0 < v < 1, "between 0 and 1"),
        "shape": (lambda v: 0 < v <= 20, "above 0 and at most 20"),
        "shape_shift": (lambda v: 0 < s.shape + v <= 20, "such that 0 < shape + it <= 20"),
        "difference": (lambda v: abs(v) < 1, "between -1 and 1"),
        "dropout": (lambda v: 0 <= v < 1, "at least 0 and below 1"),
        "influence": (lambda v: abs(v) <= 4, "between -4 and 4"),
        "allocation": (lambda v: v * s.n_per_arm >= 1.5, "enough to treat 2 patients"),
        "delay": (lambda v: 0 <= v < s.horizon, "at least 0 and below the horizon"),
        "ramp_up": (lambda v: 0 <= v <= s.accrual, "at least 0 and at most the accrual"),
        "competing": (lambda v: 0 <= v < 1, "at least 0 and below 1"),
    }
    for name, (valid, rule) in rules.items():
        require_number(name, getattr(s, name), valid, rule)
    if s.max_follow_up not in (None, np.inf):
        rule = "at least the horizon"
        require_number("max_follow_up", s.max_follow_up, lambda v: v >= s.horizon, rule)
    if s.covariates not in get_args(CovariateKind):
        raise InputError(f'covariates must be "normal" or "binary", not {s.covariates!r}.')
    if s.control_survival is not None:
        require_number(
            "control_survival", s.control_survival, lambda v: 0 < v < 1, "between 0 and 1"
        )
    if s.hazard_ratio is not None:
        require_number(
            "hazard_ratio", s.hazard_ratio, lambda v: 0.001 <= v <= 1000, "from 0.001 to 1000"
        )
    if s.unit not in (None, *DAYS):
        raise InputError(f"unit must be one of {', '.join(DAYS)}, not {s.unit!r}.")
    for name, others in _EXCLUDES.items():
        for other in others if getattr(s, name) is not None else ():
            if getattr(s, other) != getattr(type(s), other):
                raise InputError(f"A {name} leaves no room for {other}. Leave `{other}` out.")
    _check_randomisation(s)


def _check_randomisation(s: ScenarioOptions) -> None:
    controls = s.block_size / (1 + s.allocation)
    if abs(controls - round(controls)) > 1e-6:
        raise InputError(
            f"A block of {s.block_size} cannot be split {s.allocation:g} to 1. Change block_size."
        )
    if s.n_strata > 1 and not s.n_covariates and s.covariates == "normal":
        raise InputError("Strata are groups of the first covariate, so n_covariates cannot be 0.")


def when(scenario: ScenarioOptions, time: float) -> str:
    """A length of time, with its unit if the scenario has one."""
    return length(time, scenario.unit or "time units", digits=4)


def assumptions(s: ScenarioOptions, model: Model, pilot: Pilot | None) -> dict[str, str]:
    """The scenario in words, by topic."""
    words = {
        "Time": _time(s),
        "Survival": _curves(s, model, pilot),
        "The pilot": " ".join(pilot.notes) if pilot else "",
        "Competing events": say("assume_competing", share=s.competing) if s.competing else "",
        "Covariates": _covariates(s, model, pilot),
        "Dropout": _dropout(s),
        "Randomisation": say(
            "assume_randomisation", ratio=s.allocation, block=s.block_size, strata=s.n_strata
        ),
    }
    return {topic: text for topic, text in words.items() if text}


def _time(s: ScenarioOptions) -> str:
    return say(
        "assume_time",
        horizon=when(s, s.horizon),
        accrual=when(s, s.accrual),
        ramp_up=when(s, s.ramp_up) if s.generator is None and s.ramp_up else None,
        even=s.generator is None,
        ends=None if s.follow_up_ends >= s.duration else when(s, s.follow_up_ends),
    )


def _curves(s: ScenarioOptions, model: Model, pilot: Pilot | None) -> str:
    control, treatment = model.survival(np.array([s.horizon], float))[:, 0]
    return say(
        "assume_survival",
        control=control,
        treatment=treatment,
        generator=isinstance(model, GeneratorModel),
        controls=pilot and pilot.controls,
        shape=s.shape,
        delay=when(s, s.delay) if s.delay else None,
        shift=s.shape_shift,
        conditional=bool(s.influence),
        ratio=model.treatment_rate / model.control_hazard
        if isinstance(model, WeibullModel)
        else None,
    )


def _covariates(s: ScenarioOptions, model: Model, pilot: Pilot | None) -> str:
    if isinstance(model, GeneratorModel):
        return ""
    size = abs(s.influence)
    return say(
        "assume_covariates",
        p=model.p,
        law=s.covariates,
        pilot=pilot,
        influence=size,
        ratio=np.exp(size),
    )


def _dropout(s: ScenarioOptions) -> str:
    lost, unit = 1 - (1 - s.dropout) ** s.horizon, (s.unit or "time units").removesuffix("s")
    wanted = 1 - (1 - s.dropout) ** (1 / s.horizon) if lost > 0.2 and s.horizon > 1 else None
    return note(
        "assume_dropout", "open", {"rate": s.dropout, "lost": lost, "unit": unit, "wanted": wanted}
    )
