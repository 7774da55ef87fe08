"""BMT CTN 1101: its published figures, and a synthetic stand-in for its restricted patient data.

Sources:
    Fuchs et al., Blood 137:420 (2021): the arms, the accrual period, the range of ages, and
    progression-free (PFS) and overall survival (OS) at two years.
    Zhang, Logan and Martens, Covariate-adjusted Group Sequential Comparisons of Survival
    Probabilities, section 4: the looks, the design, the information, two years of follow-up and
    the names of the covariates. Comments in its LaTeX source give the numbers behind its figure 4.

Everything else is invented: each covariate's distribution and effect, steady accrual, no loss to
follow-up and the shapes of the curves. Times are in years, and entry is counted from June 2012.
"""

from __future__ import annotations

import json
from dataclasses import dataclass
from functools import cache, partial, reduce
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from asp_kit.checks import require_number, require_whole
from asp_kit.errors import InputError
from asp_kit.estimators.sums import Array
from asp_kit.planning.scenario import Scenario
from asp_kit.sequential import boundaries

# Published. Pairs are control (cord blood), then treatment (haploidentical).
ARMS = ("Cord blood", "Haploidentical")
SIZES = (186, 182)
ACCRUAL, HORIZON = 6, 2
YEARS = (3, 4, 5, 6, 7, 8)
SURVIVAL = {"PFS": (0.35, 0.41), "OS": (0.46, 0.57)}
MAX_INFORMATION = {"PFS": 450.550, "OS": 386.066}
_AGES = np.arange(18, 71)
_PUBLISHED_OS = {
    "adjusted": {
        "z": (1.280, -0.076, 0.910, 2.457, 2.618, 2.654),
        "bound": (3.344, 2.911, 2.538, 2.090, 2.109, 2.132),
    },
    "kaplan-meier": {
        "z": (0.784, -0.454, 0.426, 1.856, 2.091, 2.071),
        "bound": (3.293, 2.829, 2.497, 2.209, 2.103, 2.123),
    },
}


@dataclass(frozen=True)
class _Covariate:
    """Each value that it can take, with that value's share of patients and its hazard ratio."""

    values: tuple[str, ...] | tuple[int, ...]
    shares: tuple[float, ...]
    ratios: tuple[float, ...]


# Invented. The covariates are independent, and act alike on both arms and both endpoints.
_AGE_WEIGHTS = np.interp(_AGES, [17, 62, 74], [0.2, 1, 0.2])
_COVARIATES = {
    "age": _Covariate(
        tuple(_AGES.tolist()),
        tuple(_AGE_WEIGHTS / _AGE_WEIGHTS.sum()),
        tuple(1.15 ** ((_AGES - 50) / 10)),
    ),
    "gender": _Covariate(("female", "male"), (0.45, 0.55), (1, 1)),
    "race": _Covariate(("White", "Black", "other"), (0.7, 0.2, 0.1), (1, 1, 1)),
    "ethnicity": _Covariate(("not Hispanic", "Hispanic"), (0.85, 0.15), (1, 1)),
    "disease": _Covariate(("leukaemia", "lymphoma"), (0.7, 0.3), (1, 0.8)),
    "karnofsky": _Covariate(("90 or more", "under 90"), (0.65, 0.35), (1, 1.4)),
    "disease_risk": _Covariate(("intermediate", "low", "high"), (0.6, 0.15, 0.25), (1, 0.7, 1.7)),
    "comorbidity": _Covariate(("under 3", "3 or more"), (0.6, 0.4), (1, 1.4)),
    "cmv": _Covariate(("negative", "positive"), (0.4, 0.6), (1, 1.2)),
}
_SHAPES = np.array([0.7, 0.9])
"""Weibull shapes by arm. They differ, so the arms' hazards are not proportional."""

NOTICE = "SYNTHETIC DATA: simulated patients, not the results of BMT CTN 1101"


def published_os(method: str = "adjusted") -> pd.DataFrame:
    """The paper's `z` and `bound` for OS by `year`, for "adjusted" or "kaplan-meier".

    The paper gives no information fractions. `fraction` holds those at which its design gives the
    first five bounds, so only the sixth bound can serve as a check.

    >>> published_os().round(2).iloc[3].to_dict()
    {'year': 6.0, 'z': 2.46, 'bound': 2.09, 'fraction': 0.94}
    """
    _require_choice("method", method, _PUBLISHED_OS)
    published = _PUBLISHED_OS[method]
    fractions: list[float] = []

    def excess(fraction: float, bound: float) -> float:
        return boundaries([*fractions, fraction], max_information=1, final=False).upper[-1] - bound

    for bound in published["bound"][:-1]:
        fractions.append(brentq(excess, max(fractions, default=0) + 0.01, 0.999, args=(bound,)))
    return pd.DataFrame({"year": YEARS, **published, "fraction": [*fractions, 1.0]})


def stand_in(seed: int, *, strength: float = 1.0) -> pd.DataFrame:
    """One synthetic trial, in order of entry.

    Its population has the published two-year PFS and OS. One trial's own rates differ from them by
    chance, as a repeat of the real trial's would. `strength` multiplies every invented log hazard
    ratio, and leaves the population's rates as they are.

    >>> trial = stand_in(seed=1)
    >>> len(trial), bool((trial.pfs_time <= trial.os_time).all())
    (368, True)
    """
    require_whole("seed", seed, 0)
    rng, arm = np.random.default_rng(seed), np.repeat([False, True], SIZES)
    codes, times = _draw(rng, arm, strength)
    columns = {"arm": np.take(ARMS, arm.astype(int)), "entry": rng.uniform(0, ACCRUAL, len(arm))}
    for endpoint, time in times.items():
        columns[f"{endpoint.lower()}_time"] = np.minimum(time, HORIZON)
        columns[f"{endpoint.lower()}_event"] = (time <= HORIZON).astype(int)
    columns |= {name: np.take(_COVARIATES[name].values, code) for name, code in codes.items()}
    frame = pd.DataFrame(columns).round(4).sort_values("entry", kind="stable", ignore_index=True)
    frame.insert(0, "id", np.arange(1, len(frame) + 1))
    return frame


def scenario(endpoint: str = "OS", *, strength: float = 1.0) -> Scenario:
    """The population of `stand_in` for "PFS" or "OS", as `simulate` takes it."""
    _require_choice("endpoint", endpoint, SURVIVAL)
    _hazards(strength)
    return Scenario(
        n_per_arm=SIZES[0],
        allocation=SIZES[1] / SIZES[0],
        horizon=HORIZON,
        accrual=ACCRUAL,
        generator=partial(_generate, endpoint=endpoint, strength=strength),
    )


def invented_covariates() -> pd.DataFrame:
    """Each level's share of the stand-in's patients and its hazard ratio; age has one row."""
    age = _COVARIATES["age"]
    rows = [("age", "each ten years", np.nan, age.ratios[10] / age.ratios[0])]
    rows += [
        (name, str(value), share, ratio)
        for name, one in _COVARIATES.items()
        if one is not age
        for value, share, ratio in zip(one.values, one.shares, one.ratios, strict=True)
    ]
    return pd.DataFrame(rows, columns=["covariate", "level", "share", "hazard_ratio"])


def plan_text(file: str | PathLike[str], *, method: str = "adjusted", synthetic: bool) -> str:
    """The paper's monitoring plan, in TOML, for a `file` with the columns of `stand_in`.

    If it is `synthetic`, its title says so, and so does every page and figure of its reports.
    """
    _require_choice("method", method, _PUBLISHED_OS)
    endpoints = "".join(
        f'[[endpoints]]\nname = "{name}"\ntime = "{name.lower()}_time"\n'
        f'event = "{name.lower()}_event"\nhorizon = {HORIZON}\nmax_information = {maximum}\n\n'
        for name, maximum in MAX_INFORMATION.items()
    )
    title = "Synthetic stand-in for BMT CTN 1101" if synthetic else "BMT CTN 1101"
    return f"""\
title = "{title}"
looks = [{", ".join(f"{{ at = {year} }}" for year in YEARS)}]

[data]
file = {json.dumps(Path(file).as_posix(), ensure_ascii=False)}
id = "id"
arm = "arm"
control = "{ARMS[0]}"
entry = "entry"
unit = "years"
through = {YEARS[-1]}
covariates = {json.dumps([*_COVARIATES])}
death = "OS"

{endpoints}[analysis]
method = "{method}"

[design]
alpha = 0.05
sides = 2
spending = "power"
parameter = 3
""" + (f'\n[report]\nnotice = "{NOTICE}"\n' if synthetic else "")


def _draw(
    rng: np.random.Generator, arm: Array, strength: float
) -> tuple[dict[str, Array], dict[str, Array]]:
    """Each covariate's index into its values, and each endpoint's uncensored times.

    Death and progression are independent given the covariates, and PFS ends at the first of them.
    Their hazards add up, so a Cox model stratified by arm is exactly true for both endpoints.
    """
    hazards, a = _hazards(strength), arm.astype(int)
    codes = {
        name: np.searchsorted(np.cumsum(one.shares[:-1]), rng.random(len(a)))
        for name, one in _COVARIATES.items()
    }
    w = np.prod([np.take(_COVARIATES[n].ratios, code) for n, code in codes.items()], 0) ** strength
    death, progression = (
        HORIZON * (rng.standard_exponential(len(a)) / (hazard[a] * w)) ** (1 / _SHAPES[a])
        for hazard in (hazards["OS"], hazards["PFS"] - hazards["OS"])
    )
    return codes, {"PFS": np.minimum(death, progression), "OS": death}


def _generate(
    rng: np.random.Generator, arm: Array, endpoint: str, strength: float
) -> dict[str, Array]:
    codes, times = _draw(rng, arm, strength)
    columns = {"time": times[endpoint], "age": _AGES[codes.pop("age")]}
    for name, code in codes.items():
        levels = _COVARIATES[name].values
        columns |= {f"{name}: {levels[k]}": code == k for k in range(1, len(levels))}
    return columns


def _hazards(strength: float) -> dict[str, Array]:
    require_number("strength", strength, lambda v: 0 <= v <= 4, "between 0 and 4")
    return _calibrate(float(strength))


@cache
def _calibrate(strength: float) -> dict[str, Array]:
    """By endpoint and arm, the baseline cumulative hazard that gives the published survival.

    The average is exact: it runs over every combination of the covariates' values.
    """
    w = reduce(np.kron, (np.power(one.ratios, strength) for one in _COVARIATES.values()))
    shares = reduce(np.kron, (np.array(one.shares) for one in _COVARIATES.values()))

    def excess(hazard: float, survival: float) -> float:
        return np.exp(-hazard * w) @ shares - survival

    return {
        endpoint: np.array([brentq(excess, 0, 10, args=(rate,)) for rate in rates])
        for endpoint, rates in SURVIVAL.items()
    }


def _require_choice(name: str, value: str, choices: dict) -> None:
    if value not in choices:
        raise InputError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}.")
