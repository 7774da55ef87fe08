"""The capstone's clinical brief, and whether a design meets it. Times are in months.

A brief's limits are set a little beyond what one hidden design achieves, so each can be met.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import ceil, floor
from typing import Any, cast

import numpy as np
import pandas as pd

from asp_kit.course.capstone_patients import own_pilot
from asp_kit.errors import InputError
from asp_kit.options import HorizonMethod
from asp_kit.planning import SampleSize, Scenario, sample_size
from asp_kit.sequential import Futility, crossing_probabilities
from asp_kit.words import listing

ACCRUAL_MONTHS, SAFETY_MONTH = 24, 6
MOST_PATIENTS = 10_000
COVARIATES = ("age", "stage", "marker", "sex")
# For each method, whether it stays valid when the Cox model is wrong.
_ROBUST = {"kaplan-meier": True, "adjusted": False, "augmented": True}
_FAMILIES = {"obrien-fleming": "O'Brien-Fleming", "pocock": "Pocock"}
_KEYS = ("horizon", "method", "covariates", "power", "interim", "spending", "futility")


@dataclass(frozen=True)
class Choices:
    """A student's design. A number for `spending` or `futility` is the power family's exponent."""

    horizon: float
    method: HorizonMethod
    covariates: tuple[str, ...]
    power: float
    interim: float
    spending: str | float
    futility: str | float | None

    @classmethod
    def read(cls, given: Any) -> "Choices":
        """Check a dictionary of choices, and raise InputError if it cannot be used."""
        if not isinstance(given, Mapping):
            raise InputError("The answer should be a dictionary of your choices.")
        keys = f"The keys are {listing(_KEYS, limit=None)}."
        if unknown := [key for key in given if key not in _KEYS]:
            name = f'"{unknown[0][:40]}"' if isinstance(unknown[0], str) else "that is not text"
            raise InputError(f"A design has no key {name}. {keys}")
        if missing := [key for key in _KEYS if key not in given]:
            raise InputError(f"Your design lacks {listing(missing, limit=None)}. {keys}")
        # NumPy's values reach the marker as plain ones, and must be judged alike here.
        plain = {k: v.tolist() if hasattr(v, "tolist") else v for k, v in given.items()}
        method, futility = plain["method"], plain["futility"]
        if not isinstance(method, str) or method not in _ROBUST:
            raise InputError('method must be "kaplan-meier", "adjusted" or "augmented".')
        return cls(
            horizon=_number(plain["horizon"], 6, 24, "horizon must be a number of months"),
            method=cast(HorizonMethod, method),
            covariates=_covariates(plain["covariates"], method),
            power=_number(plain["power"], 0.6, 0.95, "power must be a number"),
            interim=_number(plain["interim"], 0.1, 0.9, "interim must be one information fraction"),
            spending=_spending(plain["spending"], "spending must be"),
            futility=None if futility is None else _spending(futility, "futility must be None,"),
        )

    @property
    def text(self) -> str:
        """The design, in words."""
        adjusted = f", with {listing(self.covariates)}" if self.covariates else ""
        method = self.method.replace("kaplan-meier", "Kaplan-Meier")
        futility = "there is no futility rule"
        if self.futility is not None:
            futility = f"the futility rule spends beta by {_in_words(self.futility)}"
        return (
            f"The design compares survival at {self.horizon:g} months by the {method} method"
            f"{adjusted}, and has {self.power:.0%} power. The interim analysis is at "
            f"{self.interim:.0%} of the information. Alpha is spent by "
            f"{_in_words(self.spending)}, and {futility}."
        )


def _number(value: Any, low: float, high: float, demand: str) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= high:
        raise InputError(f"{demand} from {low:g} to {high:g}.")
    return float(value)


def _spending(value: Any, opening: str) -> str | float:
    if isinstance(value, str) and value in _FAMILIES:
        return value
    demand = f'{opening} "obrien-fleming", "pocock" or the power family\'s exponent, a number'
    return _number(value, 0.5, 5, demand)


def _covariates(value: Any, method: str) -> tuple[str, ...]:
    if not isinstance(value, list | tuple) or not all(
        isinstance(name, str) and name in COVARIATES for name in value
    ):
        raise InputError(f"covariates must be a list of names from {list(COVARIATES)}.")
    if method == "kaplan-meier" and value:
        raise InputError("Kaplan-Meier uses no covariates, so give it the empty list, [].")
    if method != "kaplan-meier" and not value:
        raise InputError(f"The {method} method needs at least one covariate.")
    return tuple(name for name in COVARIATES if name in value)


def _in_words(spending: str | float) -> str:
    if isinstance(spending, str):
        return f"the {_FAMILIES[spending]}-type function"
    return f"the power family with exponent {spending:g}"


def _family(spending: str | float) -> tuple[Any, float | None]:
    return (spending, None) if isinstance(spending, str) else ("power", spending)


@dataclass(frozen=True)
class Hope:
    """The effect that the trial is designed for: a hazard `ratio` that starts after a `delay`."""

    seed: int
    ratio: float
    delay: int

    def survival(self, months: Sequence[float] | np.ndarray) -> np.ndarray:
        """(2, months): the registry's survival, and what the drug is hoped to make of it."""
        times = own_pilot(self.seed)["months"].to_numpy()
        control = (times > np.asarray(months)[:, None]).mean(axis=1)
        shared = np.maximum(control, (times > self.delay).mean())
        return np.array([control, shared * (control / shared) ** self.ratio])

    def gain(self, horizon: float) -> float:
        """The gain in survival that is hoped for at a horizon."""
        control, treated = self.survival([horizon])[:, 0]
        return float(treated - control)


@lru_cache(maxsize=256)
def _sized(hope: Hope, choices: Choices) -> SampleSize:
    gain = hope.gain(choices.horizon)
    too_small = InputError(
        f"At {choices.horizon:g} months the gain that is hoped for is only {gain:.3f}, and this "
        f"design would need over {MOST_PATIENTS:,} patients. Choose a later horizon."
    )
    if gain < 0.01:
        raise too_small
    scenario = Scenario.from_pilot(
        own_pilot(hope.seed),
        time="months",
        event="died",
        covariates=list(choices.covariates),
        horizon=choices.horizon,
        accrual=ACCRUAL_MONTHS,
        difference=gain,
        delay=hope.delay,
        dropout=1 - 0.97 ** (1 / 12),
        unit="months",
    )
    spending, parameter = _family(choices.spending)
    futility = None
    if choices.futility is not None:
        futility = Futility(*_family(choices.futility), power=choices.power)
    size = sample_size(
        scenario,
        power=choices.power,
        method=choices.method,
        fractions=[choices.interim, 1],
        spending=spending,
        parameter=parameter,
        futility=futility,
    )
    if size.n_total > MOST_PATIENTS:
        raise too_small
    return size


def _properties(size: SampleSize) -> dict[str, float]:
    useless, hoped = (crossing_probabilities(size.boundaries, x) for x in (0, size.effect))
    return {
        "gain hoped for": size.effect,
        "patients": size.n_total,
        "power": size.power,
        "month of the interim": float(size.look_times[0]),
        "month of the final": float(size.look_times[1]),
        "efficacy bound at the interim": float(size.boundaries.upper[0]),
        "stop for benefit if it works": float(hoped.upper[0]),
        "stop for futility if useless": float(useless.futility[0]),
    }


@dataclass(frozen=True)
class Brief:
    """What the investigators, the funder and the regulator ask of the trial.

    Attributes:
        hope: The effect to design for.
        lasting: The earliest horizon at which a benefit would matter.
        doubts_model: Whether the estimate must stay valid when the Cox model is wrong.
        power: The least power.
        patients: The most patients.
        interim_by: The latest month for the interim analysis.
        final_by: The latest month for the final one.
        stops_useless: The least chance of stopping for futility, if the drug does nothing.
        least_bound: The lowest efficacy bound at the interim, if the brief is a cautious one.
        stops_effective: Otherwise, the least chance of stopping there for the hoped-for benefit.
    """

    hope: Hope
    lasting: int
    doubts_model: bool
    power: float
    patients: int
    interim_by: int
    final_by: int
    stops_useless: float
    least_bound: float | None
    stops_effective: float | None

    def size(self, choices: Mapping[str, Any]) -> SampleSize:
        """What `sample_size` makes of these choices, from the pilot and the hoped-for effect."""
        return _sized(self.hope, Choices.read(choices))

    def compare(self, **designs: Mapping[str, Any]) -> pd.DataFrame:
        """The properties that the brief is about, with a column for each design."""
        return pd.DataFrame({name: _properties(self.size(one)) for name, one in designs.items()})

    def review(self, choices: Mapping[str, Any]) -> dict[str, bool]:
        """A sentence on each requirement, with what the design achieves, and whether it is met."""
        chosen = Choices.read(choices)
        has = _properties(_sized(self.hope, chosen))
        interim, final = has["month of the interim"], has["month of the final"]
        useless, works = has["stop for futility if useless"], has["stop for benefit if it works"]
        bound = has["efficacy bound at the interim"]
        # Each figure is rounded against the design, so that a near miss never reads as a pass.
        found = {
            "lasting": (f"Yours is {chosen.horizon:g} months.", chosen.horizon >= self.lasting),
            "model": (f"Yours is the {chosen.method} estimate.", _ROBUST[chosen.method]),
            "power": (f"Yours is {_percent(has['power'])}.", has["power"] >= self.power - 1e-9),
            "patients": (f"Yours needs {has['patients']:,}.", has["patients"] <= self.patients),
            "interim": (f"Yours is at {ceil(10 * interim) / 10}.", interim <= self.interim_by),
            "final": (f"Yours is at {final:g}.", final <= self.final_by),
            "useless": (f"Yours is {_percent(useless)}.", useless >= self.stops_useless),
            "bound": (f"Yours is {floor(100 * bound) / 100}.", bound >= (self.least_bound or 0)),
            "works": (f"Yours is {_percent(works)}.", works >= (self.stops_effective or 0)),
        }
        return {
            f"{demand} {found[name][0]}": bool(found[name][1])
            for name, (_, demand) in self._requirements.items()
        }

    @property
    def text(self) -> str:
        """The brief, in Markdown."""
        start = f"once a patient has taken it for {self.hope.delay} months, and not before"
        lines = [
            f"The investigators hope that the drug multiplies the hazard of death by "
            f"**{self.hope.ratio:g}**, {start if self.hope.delay else 'from the first dose'}. "
            "Design for that effect. These are the requirements.",
            "",
        ]
        pairs = enumerate(self._requirements.values(), 1)
        return "\n".join(lines + [f"{k}. {why} **{demand}**" for k, (why, demand) in pairs])

    @property
    def _requirements(self) -> dict[str, tuple[str, str]]:
        """Each requirement's reason, and its demand."""
        asked = {
            "lasting": (
                "Patients say that a short-lived gain would not be worth the side effects.",
                f"The horizon must be at least {self.lasting} months.",
            ),
            "power": (
                "There will be no second trial.",
                f"The power must be at least {self.power:.0%}.",
            ),
            "patients": (
                "The hospitals can find only so many patients.",
                f"The trial must need at most {self.patients:,} patients.",
            ),
            "interim": (
                "The funder will review its grant part of the way through.",
                f"The interim analysis must be expected by month {self.interim_by}.",
            ),
            "final": (
                "The grant cannot be extended.",
                f"The final analysis must come by month {self.final_by}.",
            ),
            "useless": (
                "The ethics committee does not want a useless drug to be given for long.",
                "If the drug does nothing, the chance of stopping for futility at the interim "
                f"must be at least {self.stops_useless:.0%}.",
            ),
        }
        if self.least_bound:
            asked["bound"] = (
                "The regulator will accept an early result only if it is very strong.",
                f"The efficacy bound at the interim must be at least Z = {self.least_bound:g}.",
            )
        if self.stops_effective:
            asked["works"] = (
                "These patients have no other treatment, and should not wait for a good one.",
                "If the drug works as hoped, the chance of stopping for benefit at the interim "
                f"must be at least {self.stops_effective:.0%}.",
            )
        if self.doubts_model:
            asked["model"] = (
                "The regulator suspects that the drug acts differently at each stage of disease.",
                "The estimate must stay valid if the Cox model is wrong.",
            )
        return asked


def _percent(share: float) -> str:
    return f"{floor(1000 * share + 1e-6) / 1000:.1%}"


@lru_cache(maxsize=256)
def brief(seed: int) -> Brief:
    """The brief for this seed. The lesson's solution searches a grid that has the hidden design."""
    rng = np.random.default_rng([seed, 7])

    def one_of(*values: Any) -> Any:
        return values[rng.integers(len(values))]

    hope = Hope(seed, ratio=one_of(0.65, 0.68, 0.7), delay=one_of(0, 2, 4))
    doubts_model, cautious = one_of(True, False), one_of(True, False)
    horizon = one_of(12, 15, 18)
    hidden = Choices(
        horizon=horizon,
        method="augmented" if doubts_model else "adjusted",
        covariates=("age", "stage", "marker"),
        power=one_of(0.8, 0.85, 0.9),
        interim=one_of(0.4, 0.5, 0.6),
        spending="obrien-fleming" if cautious else "pocock",
        futility=one_of(1, 2),
    )
    has = _properties(_sized(hope, hidden))
    bound = floor(10 * has["efficacy bound at the interim"] - 1.5) / 10
    return Brief(
        hope=hope,
        lasting=horizon - one_of(0, 3),
        doubts_model=doubts_model,
        power=hidden.power,
        patients=10 * ceil(1.03 * has["patients"] / 10),
        interim_by=ceil(has["month of the interim"] + 0.5),
        final_by=ACCRUAL_MONTHS + horizon + one_of(1, 3),
        stops_useless=floor(100 * has["stop for futility if useless"] - 4) / 100,
        least_bound=bound if cautious else None,
        stops_effective=None
        if cautious
        else floor(100 * has["stop for benefit if it works"] - 4) / 100,
    )
