"""Where a scenario's event times come from: the Weibull model, or a user's generator."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from asp_kit.errors import InputError
from asp_kit.estimators.comparators import survival_curve
from asp_kit.estimators.sums import Array
from asp_kit.options import ScenarioOptions
from asp_kit.planning.covariates import Covariates
from asp_kit.planning.enrolment import sort_into_strata, strata_of
from asp_kit.planning.pilot import Pilot


class WeibullModel:
    """Weibull baseline hazards by arm, times exp(b'Z).

    A pilot changes only the clock: its own cumulative hazard takes the place of time.
    """

    rival_rate = 0.0
    """The hazard of a competing event."""

    def __init__(self, scenario: ScenarioOptions, pilot: Pilot | None) -> None:
        self._covariates = mix = Covariates(scenario, pilot)
        self.p, self.nodes, self.weights, self.w = mix.p, mix.nodes, mix.weights, mix.w
        self.horizon, self.delay, self._n_strata = (
            scenario.horizon,
            scenario.delay,
            scenario.n_strata,
        )
        self.shapes = (scenario.shape, scenario.shape + scenario.shape_shift)
        self._knots = None
        if pilot:
            # Beyond the pilot's follow-up, the hazard keeps its average.
            times, hazards = pilot.times, np.maximum([*map(self._hazard_for, pilot.survival)], 0)
            times, hazards = (np.append(x, 1e9 * x[-1]) for x in (times, hazards))
            self._knots = times, hazards / np.interp(self.horizon, times, hazards)
        self.onset = self._clock(self.delay) ** self.shapes[1]

        self.control_hazard = -np.log(scenario.baseline_survival)
        control = scenario.control_survival or float(self.marginal(np.array(self.control_hazard)))
        self._set_control(control, scenario)
        self.worst, self.best = self._reach()
        self.headroom = self.best - control
        if not self.worst - control < scenario.difference < self.headroom:
            delay = " and the delay" if self.delay else ""
            raise InputError(
                f"difference must lie between {self.worst - control:.3f} and {self.headroom:.3f}, "
                f"given the control arm's survival of {control:.3f}{delay}; it is "
                f"{scenario.difference}."
            )
        if scenario.hazard_ratio is None:
            self.treatment_rate = self._rate_for(control + scenario.difference)
        else:
            self.treatment_rate = scenario.hazard_ratio * self.control_hazard

    def _set_control(self, survival: float, scenario: ScenarioOptions) -> None:
        if scenario.control_survival:
            self.control_hazard = self._hazard_for(survival)

    def _reach(self) -> tuple[float, float]:
        """The least and the most that the treatment arm's survival at the horizon could be."""
        return 0.0, float(self.marginal(np.array(self.shared_hazard)))

    def _rate_for(self, survival: float) -> float:
        return (self._hazard_for(survival) - self.shared_hazard) / (1 - self.onset)

    def _clock(self, times: Any) -> Any:
        """Time on the scale that the shapes act on, where the horizon is 1."""
        return times / self.horizon if self._knots is None else np.interp(times, *self._knots)

    @property
    def shared_hazard(self) -> float:
        """The cumulative hazard at Z = 0 when the delay ends."""
        return float(self.control_hazard * self._clock(self.delay) ** self.shapes[0])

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
        t = self._clock(times)
        control = self.control_hazard * t ** self.shapes[0]
        later = self.shared_hazard + self.treatment_rate * (t ** self.shapes[1] - self.onset)
        return np.array([control, np.where(times <= self.delay, control, later)])

    def survival(self, times: Array) -> Array:
        """(2, times): each arm's marginal survival."""
        return self.marginal(self.cumulative_hazard(times))

    def draw(self, rng: np.random.Generator, arm: Array, trials: int) -> dict[str, Array]:
        """Draw covariates, and event times by inverting the cumulative hazard."""
        z = self._covariates.draw(rng, trials, len(arm))
        if self._n_strata > 1:
            z = sort_into_strata(rng, z, strata_of(arm, self._n_strata))
        hazard = rng.standard_exponential((trials, len(arm)))
        hazard *= np.exp(-self._covariates.risk(z))
        treated = arm & (hazard > self.shared_hazard)
        later = (hazard - self.shared_hazard) / self.treatment_rate + self.onset
        base = np.where(treated, later, hazard / self.control_hazard)
        t = base ** np.where(treated, 1 / self.shapes[1], 1 / self.shapes[0])
        time = self.horizon * t if self._knots is None else np.interp(t, *self._knots[::-1])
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

    def __init__(self, scenario: ScenarioOptions) -> None:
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
        time, event = columns["time"][0], columns["event"][0]
        return [survival_curve(time[own], event[own]) for own in (~arm, arm)]

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_curves"}
