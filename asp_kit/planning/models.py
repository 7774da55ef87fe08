"""Where a scenario's event times come from: the Weibull model, or a user's generator."""

from __future__ import annotations

from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from asp_kit.errors import InputError
from asp_kit.estimators import Patients
from asp_kit.estimators.comparators import product_limit
from asp_kit.estimators.sums import Array

if TYPE_CHECKING:
    from asp_kit.planning.scenario import Scenario

PREVALENCE = np.array([0.3, 0.5])
"""Of the two binary covariates."""


class WeibullModel:
    """Weibull baseline hazards by arm, times exp(b'Z).

    `nodes` (points, dimensions) and `weights` integrate over the covariates, and `w` is exp(b'Z) at
    the nodes. Normal covariates need one dimension, b'Z, as no other direction bears on survival.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.binary = scenario.covariates == "binary"
        self.p = 2 if self.binary else scenario.n_covariates
        self.coefficient = scenario.influence / np.sqrt(max(self.p, 1))
        if self.binary:
            present = np.array(list(product([False, True], repeat=2)))
            self.nodes = _standard_binary(present)
            self.weights = np.where(present, PREVALENCE, 1 - PREVALENCE).prod(axis=1)
            self.w = np.exp(self.coefficient * self.nodes.sum(axis=1))
        else:
            grid = np.linspace(-8, 8, 81) if self.p else np.zeros(1)
            self.nodes = grid[:, None][:, : self.p]
            self.weights = np.exp(-(grid**2) / 2) / np.exp(-(grid**2) / 2).sum()
            self.w = np.exp(scenario.influence * grid)

        self.horizon, self.delay = scenario.horizon, scenario.delay
        self.shapes = (scenario.shape, scenario.shape + scenario.shape_shift)
        self.control_hazard = -np.log(scenario.baseline_survival)
        self.shared_hazard = self.control_hazard * (self.delay / self.horizon) ** self.shapes[0]
        control, self.best = self.marginal(np.array([self.control_hazard, self.shared_hazard]))
        self.headroom = self.best - control
        if not -control < scenario.difference < self.headroom:
            delay = " and the delay" if self.delay else ""
            raise InputError(
                f"difference must lie between {-control:.3f} and {self.headroom:.3f}, given the "
                f"control arm's survival of {control:.3f}{delay}; it is {scenario.difference}."
            )
        target = self._hazard_for(control + scenario.difference)
        self.onset = (self.delay / self.horizon) ** self.shapes[1]
        self.treatment_rate = (target - self.shared_hazard) / (1 - self.onset)

    @property
    def log_hazard_ratio(self) -> float:
        """Treatment against control given Z, or NaN if that changes with time."""
        ratio = float(np.log(self.treatment_rate / self.control_hazard))
        constant = self.shapes[0] == self.shapes[1] and (not self.delay or abs(ratio) < 1e-9)
        return ratio if constant else np.nan

    def marginal(self, hazard: Array) -> Array:
        """Survival averaged over the covariates, at each baseline cumulative hazard."""
        return np.exp(-hazard[..., None] * self.w) @ self.weights

    def cumulative_hazard(self, times: Array) -> Array:
        """(2, times): each arm's cumulative hazard at Z = 0."""
        t = times / self.horizon
        control = self.control_hazard * t ** self.shapes[0]
        later = self.shared_hazard + self.treatment_rate * (t ** self.shapes[1] - self.onset)
        return np.array([control, np.where(times <= self.delay, control, later)])

    def survival(self, times: Array) -> Array:
        """(2, times): each arm's marginal survival."""
        return self.marginal(self.cumulative_hazard(times))

    def draw(self, rng: np.random.Generator, arm: Array, trials: int) -> dict[str, Array]:
        """Draw covariates, and event times by inverting the cumulative hazard."""
        if self.binary:
            z = np.moveaxis(_standard_binary(rng.random((trials, len(arm), 2)) < PREVALENCE), 2, 0)
        else:
            z = rng.standard_normal((self.p, trials, len(arm)))
        hazard = rng.standard_exponential((trials, len(arm)))
        hazard *= np.exp(-self.coefficient * z.sum(axis=0))
        treated = arm & (hazard > self.shared_hazard)
        later = (hazard - self.shared_hazard) / self.treatment_rate + self.onset
        base = np.where(treated, later, hazard / self.control_hazard)
        time = self.horizon * base ** np.where(treated, 1 / self.shapes[1], 1 / self.shapes[0])
        return {"time": time} | {f"z{k + 1}": values for k, values in enumerate(z)}

    def _hazard_for(self, survival: float) -> float:
        """Invert `marginal`. It is convex and falling, so Newton steps from 0 cannot overshoot."""
        hazard = 0.0
        for _ in range(500):
            terms = np.exp(-hazard * self.w) * self.weights
            step = (terms.sum() - survival) / (terms @ self.w)
            hazard += step
            if step <= 1e-14 * hazard:
                break
        return hazard


class GeneratorModel:
    """A user's function. Its true curves are estimated from one very large trial."""

    log_hazard_ratio = np.nan

    def __init__(self, scenario: Scenario) -> None:
        if not callable(scenario.generator):
            raise InputError("generator must be a function of (rng, arm).")
        self.generator, self.accrual = scenario.generator, scenario.accrual

    def draw(self, rng: np.random.Generator, arm: Array, trials: int) -> dict[str, Array]:
        """Call the generator once for each trial."""
        drawn = [self.generator(rng, arm.copy()) for _ in range(trials)]
        try:
            columns = {
                str(name): np.array([trial[name] for trial in drawn], dtype=float)
                for name in drawn[0]
                if name != "id"
            }
        except (TypeError, ValueError, KeyError, IndexError) as error:
            raise InputError(
                f"The generator must return a dict or DataFrame of numeric columns ({error})."
            ) from None
        if "time" not in columns:
            raise InputError("The generator must return a column called time.")
        for name, values in columns.items():
            valid = values >= 0 if name == "time" else np.isfinite(values)
            if name == "event":
                valid = (values == 0) | (values == 1)
                columns[name] = values == 1
            if values.shape != (trials, len(arm)) or not valid.all():
                raise InputError(
                    f"The generator's column {name!r} needs one value for each element of `arm`: "
                    f"none missing, no negative time, and events as 0 or 1."
                )
        if (columns.pop("arm", arm) != arm).any():
            raise InputError("The generator must return its patients in the order of `arm`.")
        if (
            "entry" in columns
            and not 0 <= columns["entry"].min() <= columns["entry"].max() <= self.accrual
        ):
            raise InputError(
                f"The generator's entry must lie between 0 and accrual, {self.accrual:g}."
            )
        columns["event"] = columns.get("event", True) & np.isfinite(columns["time"])
        return columns

    def survival(self, times: Array) -> Array:
        """(2, times): Kaplan-Meier curves of 500,000 patients an arm, good to about 0.001."""
        return np.array([curve[np.searchsorted(t, times, "right")] for t, curve in self._curves])

    @cached_property
    def _curves(self) -> list[tuple[Array, Array]]:
        arm = np.arange(1_000_000) >= 500_000
        columns = self.draw(np.random.default_rng(0), arm, 1)
        time, everyone = columns["time"], np.ones((1, len(arm)), dtype=bool)
        sets = Patients(arm, time, columns["event"], everyone, time[:, None][:, :0]).by_arm
        curves = product_limit(sets)[0][0]
        return [(t[::-1], np.append(1, s[::-1])) for t, s in zip(sets.time[0], curves, strict=True)]

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_curves"}


def _standard_binary(present: Array) -> Array:
    return (present - PREVALENCE) / np.sqrt(PREVALENCE * (1 - PREVALENCE))
