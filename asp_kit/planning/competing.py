"""A scenario with a competing event.

The competing hazard is constant, and the same for every patient in both arms. "Survival" is one
minus the event's cumulative incidence: the share who have not had it, for whatever reason.
"""

from __future__ import annotations

import numpy as np

from asp_kit.errors import InputError
from asp_kit.estimators.sums import Array
from asp_kit.options import ScenarioOptions
from asp_kit.planning.models import WeibullModel

_RATES = (1e-9, 1e9)


class CompetingModel(WeibullModel):
    """The Weibull model for the event, with rates solved for the incidences that are wanted."""

    def survival(self, times: Array) -> Array:
        """(2, times): one minus each arm's cumulative incidence, integrated by parts."""
        x, weight = np.polynomial.legendre.leggauss(48)
        s, width = times[:, None] * ((x + 1) / 2) ** 2, times[:, None] * weight * (x + 1) / 2

        def had_it(t: Array) -> Array:
            return (1 - self.marginal(self.cumulative_hazard(t))) * np.exp(-self.rival_rate * t)

        return 1 - had_it(times) - self.rival_rate * (had_it(s) * width).sum(axis=-1)

    def draw(self, rng: np.random.Generator, arm: Array, trials: int) -> dict[str, Array]:
        """The first of the two events. A patient with no `event` had the competing one."""
        columns = super().draw(rng, arm, trials)
        time, rival = columns["time"], rng.exponential(1 / self.rival_rate, (trials, len(arm)))
        return columns | {"time": np.minimum(time, rival), "event": time <= rival}

    def _set_control(self, survival: float, scenario: ScenarioOptions) -> None:
        from scipy.optimize import brentq

        if (neither := survival - scenario.competing) <= 0:
            raise InputError(
                f"competing must be below {survival:.3g}, the share of controls who have not had "
                f"the event by the horizon, not {scenario.competing:g}."
            )

        def excess(rate: float) -> float:
            self.rival_rate = rate
            self.control_hazard = self._hazard_for(neither * np.exp(rate * self.horizon))
            return self._at_horizon(self.control_hazard)[0] - survival

        excess(
            brentq(
                excess, 0, -np.log(neither) / self.horizon * (1 - 1e-12), xtol=1e-14 / self.horizon
            )
        )

    def _reach(self) -> tuple[float, float]:
        return self._at_horizon(_RATES[1])[1], self._at_horizon(_RATES[0])[1]

    def _rate_for(self, survival: float) -> float:
        from scipy.optimize import brentq

        return float(
            np.exp(brentq(lambda x: self._at_horizon(np.exp(x))[1] - survival, *np.log(_RATES)))
        )

    def _at_horizon(self, treatment_rate: float) -> list[float]:
        self.treatment_rate = treatment_rate
        return list(self.survival(np.array([self.horizon]))[:, 0])
