"""Trials in which the Cox model is wrong, or the sample lopsided, for the other scripts here."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

import asp_kit as asp

LOOKS = {"looks": [1.72, 2.21, 3], "fractions": [0.5, 0.75, 1]}


@dataclass(frozen=True, kw_only=True)
class Rivalled(asp.Scenario):
    """A generator's trial in which whoever does not have the event has a competing one."""

    def draw(self, rng: np.random.Generator, trials: int, size: int | None = None) -> object:
        """Mark the competing events."""
        drawn = super().draw(rng, trials, size)
        return replace(drawn, competing=~drawn.event)


@dataclass(frozen=True)
class World:
    """Weibull arms whose log hazard is `effects` times a function of one normal covariate, z.

    Each arm's rate is solved for its marginal `survival` at time 1. Patients enter over two years.
    """

    effects: tuple[float, float] = (0.7, 0.7)
    shapes: tuple[float, float] = (1.5, 1.5)
    survival: tuple[float, float] = (0.5, 0.5)
    sizes: tuple[int, int] = (200, 200)
    fades: float = np.inf
    """The covariate has no effect after this time."""
    drift: float = 0.0
    """How far z falls from the first patient to the last."""
    sicker: float = 1.0
    """The last patient's hazard over the first's, which no covariate shows."""
    useless: int = 0
    measured: str = "z"
    """What the analysis is given: "z", a skewed "exp(z)", or a rare "z > 1.5"."""
    squared: bool = False
    """Whether the log hazard follows z + z^2 / 2."""
    dropout: float = 0.0
    leaving: float = 0.0
    """The log hazard of dropping out, for each unit of z. Dropout then runs at 0.3 a year."""
    visits: int = 0
    """Events are found only at this many visits a year."""
    rival: float = 0.0
    """The hazard of a competing event. `survival` is then one minus the incidence."""

    def scenario(self) -> asp.Scenario:
        """The world as a scenario, with all follow-up kept."""
        rates = self._rates()

        def generate(rng: np.random.Generator, arm: np.ndarray) -> dict:
            a, n = arm.astype(int), len(arm)
            entry, noise = 2 * rng.random(n), rng.standard_normal(n)
            w, frailty = self._risks(noise, entry, a)
            shape = np.take(self.shapes, a)
            hazard, early = rng.standard_exponential(n) / (rates[a] * frailty), self.fades**shape
            beyond = np.maximum(hazard - w * early, 0)  # what is left when the effect fades
            time = ((hazard - beyond) / w + beyond) ** (1 / shape)
            time = np.ceil(time * self.visits) / self.visits if self.visits else time
            z = noise - self.drift * (entry - 1) / 2
            left = rng.exponential(np.exp(-self.leaving * z) / 0.3) if self.leaving else np.inf
            seen = {"z": z, "exp(z)": np.exp(z), "z > 1.5": z > 1.5}[self.measured]
            noises = {f"x{k}": rng.standard_normal(n) for k in range(self.useless)}
            outcome = {"entry": entry, "time": np.minimum(time, left), "event": time <= left}
            if self.rival:
                other = rng.exponential(1 / self.rival, n)
                outcome |= {"time": np.minimum(time, other), "event": time <= other}
            return outcome | {"z": seen} | noises

        return (Rivalled if self.rival else asp.Scenario)(
            generator=generate,
            n_per_arm=self.sizes[0],
            allocation=self.sizes[1] / self.sizes[0],
            dropout=self.dropout,
            max_follow_up=np.inf,
        )

    def rmst_gap(self) -> float:
        """The true difference in the area under the curves up to time 1."""
        times, rates = (np.arange(200) + 0.5) / 200, self._rates()
        return np.mean([self._alive(rates[1], 1, t) - self._alive(rates[0], 0, t) for t in times])

    def _rates(self) -> np.ndarray:
        def excess(log_rate: float, a: int) -> float:
            if not self.rival:
                return self._alive(np.exp(log_rate), a, 1.0) - self.survival[a]
            edges = np.linspace(0, 1, 51)
            events = -np.diff([self._alive(np.exp(log_rate), a, t) for t in edges])
            return 1 - events @ np.exp(-self.rival * (edges[1:] - 0.01)) - self.survival[a]

        return np.exp([brentq(excess, -20, 20, args=(a,)) for a in (0, 1)])

    def _alive(self, rate: float, a: int, t: float) -> float:
        noise, entry = np.meshgrid(np.linspace(-7, 7, 141), np.linspace(0.01, 1.99, 100))
        w, frailty = self._risks(noise, entry, a)
        early, whole = min(self.fades, t) ** self.shapes[a], t ** self.shapes[a]
        hazard = rate * frailty * (w * early + whole - early)
        return np.average(np.exp(-hazard), weights=np.exp(-(noise**2) / 2))

    def _risks(self, noise: np.ndarray, entry: np.ndarray, a: object) -> tuple:
        z = noise - self.drift * (entry - 1) / 2
        w = np.exp(np.take(self.effects, a) * (z + self.squared * z**2 / 2))
        return w, self.sicker ** (entry / 2)


CROSSING, LOPSIDED = {"shapes": (2, 1)}, {"effects": (1.0, 0.3)}
WORLDS = {
    "A right model, shapes 2 and 1": World(**CROSSING),
    "Log hazard 1.0 z in control, 0.3 z in treatment": World(**LOPSIDED),
    "The same, 267 control and 133 treated": World(**LOPSIDED, sizes=(267, 133)),
    "1.2 z until time 0.5 and nothing after, shapes 2 and 1": World(
        (1.2, 1.2), **CROSSING, fades=0.5
    ),
    "z falls by 1.5 during accrual, shapes 2 and 1": World(**CROSSING, drift=1.5),
    "50 an arm, shapes 2 and 1": World(**CROSSING, sizes=(50, 50)),
    "368 patients, 13 useless covariates, shapes 2 and 1": World(
        **CROSSING, sizes=(184, 184), useless=13
    ),
    "Survival 0.9, 267 control and 133 treated": World(survival=(0.9, 0.9), sizes=(267, 133)),
    "Survival 0.1, 133 control and 267 treated": World(survival=(0.1, 0.1), sizes=(133, 267)),
    "1.0 z and 0.3 z, 1,000 an arm": World(**LOPSIDED, sizes=(1000, 1000)),
    "2 z in control and none in treatment, 1 to 3": World((2.0, 0.0), sizes=(100, 300)),
    "0.7 z and -0.7 z, 267 control and 133 treated": World((0.7, -0.7), sizes=(267, 133)),
    "1.0 z and 0.3 z, 30% dropout a year": World(**LOPSIDED, dropout=0.3),
    "1.0 z and 0.3 z, analysed as exp(z)": World(**LOPSIDED, measured="exp(z)"),
    "Quadratic in z, shapes 2 and 1": World(**CROSSING, squared=True),
    "A rare level, 80 control and 40 treated": World(
        (1.0, 1.0), sizes=(80, 40), measured="z > 1.5"
    ),
    "25 an arm, 5 useless covariates": World(sizes=(25, 25), useless=5),
    "Survival 0.95, 300 control and 100 treated": World(survival=(0.95, 0.95), sizes=(300, 100)),
    "A right model, and the sick drop out": World(**CROSSING, leaving=1.0),
    "1.0 z and 0.3 z, and the sick drop out": World(**LOPSIDED, leaving=1.0),
}
MORE_WORLDS = {
    "Events found at two visits a year, shapes 2 and 1": World(**CROSSING, visits=2),
    "Times in whole days": World(**CROSSING, visits=365),
}
INCIDENCE_WORLDS = {
    "1.0 z in control, 0.3 z in treatment": World(**LOPSIDED, survival=(0.6, 0.6), rival=0.3),
    "The same, 1:2": World(**LOPSIDED, survival=(0.6, 0.6), rival=0.3, sizes=(267, 133)),
}
