"""A trial to simulate or size: who enters when, and how long they survive."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from asp_kit.checks import numbers, require_number, seed_sequence
from asp_kit.data.clock import cut_follow_up
from asp_kit.data.units import DAYS
from asp_kit.errors import InputError
from asp_kit.estimators import Patients
from asp_kit.estimators.estimands import ESTIMANDS, gain_at_horizon
from asp_kit.estimators.sums import Array
from asp_kit.options import EstimandName, MissingRule, ScenarioOptions, TimeUnit
from asp_kit.planning import enrolment
from asp_kit.planning.assumptions import assumptions, check
from asp_kit.planning.competing import CompetingModel
from asp_kit.planning.models import GeneratorModel, WeibullModel
from asp_kit.planning.pilot import Pilot, fit_pilot
from asp_kit.words import listing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_NUMBERS = 50_000_000
"""Of a simulated trial: its patients, times its covariates plus 20. It takes about 2 GB."""


@dataclass(frozen=True)
class Trials:
    """A batch of complete trials. Arrays are (trials, patients), as in `Patients`."""

    arm: Array
    entry: Array
    time: Array
    event: Array
    z: Array
    covariates: Sequence[str]
    competing: Array | None = None
    stratum: Array | None = None

    @classmethod
    def join(cls, batches: Sequence[Trials], trials: int) -> Trials:
        """The first `trials` trials of several batches."""
        parts = zip(*((b.entry, b.time, b.event, b.z) for b in batches), strict=True)
        entry, time, event, z = (np.concatenate(part)[:trials] for part in parts)
        rivals = [b.competing for b in batches if b.competing is not None]
        competing = np.concatenate(rivals)[:trials] if rivals else None
        return replace(batches[0], entry=entry, time=time, event=event, z=z, competing=competing)

    def cut(self, at: float, strata_as_factor: bool = True) -> Patients:
        """The trials at calendar time `at`. A model that is stratified needs no factor for it."""
        enrolled, time, event = cut_follow_up(self.entry, self.time, self.event, at)
        z, competing = self.z, self.competing
        if competing is not None:
            competing = cut_follow_up(self.entry, self.time, competing, at)[2]
        if self.stratum is not None and strata_as_factor:
            levels = np.unique(self.stratum)[1:, None] == self.stratum
            z = np.concatenate([z, np.broadcast_to(levels, (len(z), *levels.shape))], axis=1)
        strata_terms = z.shape[1] - self.z.shape[1]
        return Patients(self.arm, time, event, enrolled, z, competing, self.stratum, strata_terms)


@dataclass(frozen=True, kw_only=True)
class Scenario(ScenarioOptions):
    """The paper's Weibull trial, S(t | Z) = exp(-rate * t^shape * exp(b'Z)), and its extensions.

    Attributes:
        n_per_arm: The size of the control arm.
        horizon: The time at which the arms are compared.
        accrual: Patients enter over this period. The trial ends one horizon later.
        ramp_up: The rate of entry rises evenly from 0 until this time, and is then constant.
        unit: Of every time: "minutes", "hours", "days", "weeks", "months" or "years".
        control_survival: The share of all controls who have not had the event by the horizon.
        baseline_survival: In its place, that of a control patient with Z = 0.
        shape: The control arm's Weibull shape.
        shape_shift: Added to the shape in the treatment arm. Hazards are proportional only at 0.
        difference: The true marginal difference in survival at the horizon.
        hazard_ratio: In its place, treatment's hazard over control's, given the covariates.
        competing: The share of controls with a competing event by the horizon. Its hazard is
            constant and the same for all, and survival is one minus the event's incidence.
        block_size: Randomise in permuted blocks of this size, within each stratum.
        n_strata: Stratify the randomisation by this many equal groups of the first covariate.
        dropout: The share of patients lost per unit of time.
        covariates: "normal", or "binary" for standardised Bernoulli(0.3) and Bernoulli(0.5).
        n_covariates: How many normal covariates; 0 for none.
        influence: The standard deviation of b'Z, shared equally among the covariates.
        allocation: The treatment arm's size over the control arm's.
        max_follow_up: When each patient's follow-up ends; by default at the horizon.
        delay: The treatment arm has the control arm's hazard until this time.
        generator: Your own model, in place of the Weibull one. `generator(rng, arm)` gets a NumPy
            Generator and a boolean array, True for treatment, and returns a dict or DataFrame with
            each patient's `time`, optionally `event` and `entry` (within `accrual`), and numeric
            covariates under any other names, in the order of `arm`.
            Dropout and the end of follow-up are applied to what it returns.
        pilot_fit: What `from_pilot` found, or None if the scenario has no pilot.
        model: The survival model that these attributes define. It is computed, and not given.

    References:
        - Zhang, Logan and Martens (2024). Covariate-adjusted group sequential comparisons of
          survival probabilities. arXiv:2403.17117.
        - The manual shows the extensions in docs/design.md.

    Examples:
        These curves cross, and by construction they end 0.12 apart.

        >>> scenario = Scenario(shape_shift=-1, difference=0.12, influence=0.69)
        >>> scenario.survival([0.25, 1]).round(3)
        array([[0.87 , 0.4  ],
               [0.703, 0.52 ]])
    """

    pilot_fit: Pilot | None = field(default=None, repr=False)
    model: WeibullModel | GeneratorModel = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, np.generic):  # A small integer type would overflow.
                object.__setattr__(self, name, value.item())
        check(self)
        kind = CompetingModel if self.competing else WeibullModel
        model = kind(self, self.pilot_fit) if self.generator is None else GeneratorModel(self)
        object.__setattr__(self, "model", model)

    @classmethod
    def from_pilot(
        cls,
        frame: pd.DataFrame | str | PathLike[str],
        *,
        horizon: float,
        time: str = "time",
        event: str | None = None,
        covariates: Sequence[str] = (),
        arm: str | None = None,
        control: Any = None,
        treatment: Any = None,
        censored: str | None = None,
        event_values: Sequence[Any] | None = None,
        categorical: Sequence[str] = (),
        missing: MissingRule = "impute",
        competing_values: Sequence[Any] | None = None,
        pilot_unit: TimeUnit | None = None,
        sheet: str | None = None,
        **attributes: Any,
    ) -> Scenario:
        """A scenario with a pilot's control curve, its mix of covariates, and their influence.

        Columns are named as in `compare`. With no `arm`, all the patients are controls. With two
        arms, the curve is that of `control`, and both inform the covariates. Their `influence` is
        shrunk to allow for overfitting. `attributes` are any others. They and the horizon are in
        `unit`, which is that of the pilot's times unless those are in another `pilot_unit`.
        With `competing_values`, the scenario has the controls' incidence of both kinds of event.
        A workbook's `sheet` need be named only if several have the columns.
        """
        fixed = {"baseline_survival", "shape", "n_covariates", "generator", "competing"}
        if given := sorted(fixed & attributes.keys()):
            raise InputError(
                f"A pilot supplies the curve and the covariates. Leave out {given[0]}."
            )
        require_number("horizon", horizon, lambda v: v > 0, "positive")
        fit = fit_pilot(
            Path(frame) if isinstance(frame, str | PathLike) else frame,
            horizon,
            _per_pilot_unit(pilot_unit, attributes.get("unit")),
            pilot_unit,
            competing_values=competing_values,
            sheet=sheet,
            time=time,
            event="event" if event is None and censored is None else event,
            covariates=covariates,
            arm=arm,
            control=control,
            treatment=treatment,
            censored=censored,
            event_values=event_values,
            categorical=categorical,
            missing=missing,
        )
        survival = float(np.interp(horizon, fit.times, fit.survival))
        if fit.incidences:
            survival, attributes = (
                1 - fit.incidences[0],
                attributes | {"competing": fit.incidences[1]},
            )
        found = {
            "control_survival": survival,
            "influence": fit.influence,
            "n_covariates": fit.z.shape[1],
        }
        return cls(horizon=horizon, shape=1, pilot_fit=fit, **found | attributes)

    @property
    def assumptions(self) -> dict[str, str]:
        """What the scenario takes for granted, in words, by topic."""
        return assumptions(self, self.model, self.pilot_fit)

    def survival(self, times: Sequence[float] | Array) -> Array:
        """(2, times): the true marginal survival curves, control first."""
        since_entry = np.atleast_1d(numbers("times", times))
        if not np.all(since_entry >= 0):
            raise InputError("times must be follow-up times, none of them negative.")
        return self.model.survival(since_entry)

    def effect(self, estimand: EstimandName = "survival") -> float:
        """The true gain in "survival" at the horizon or in "rmst", or fall in "incidence"."""
        self.check_estimand(estimand)
        truth = ESTIMANDS[estimand].truth
        if truth is gain_at_horizon:
            return self.true_difference
        return truth(self.survival, self.horizon)

    @property
    def true_difference(self) -> float:
        """`difference`, or the one that a hazard ratio or a generator gives."""
        if self.generator is None and self.hazard_ratio is None:
            return self.difference
        return gain_at_horizon(self.survival, self.horizon)

    def check_estimand(self, estimand: str) -> None:
        """Refuse an estimand that is unknown, or that would ignore a competing event."""
        if estimand not in tuple(ESTIMANDS):
            known = listing([repr(name) for name in ESTIMANDS], limit=None)
            raise InputError(f"estimand must be one of {known}, not {estimand!r}.")
        if self.competing and not ESTIMANDS[estimand].competing:
            raise InputError('A scenario with a competing event needs estimand="incidence".')

    def check_size(self, n: int) -> None:
        """Refuse to simulate a trial that would not fit in memory."""
        if n > (most := MAX_NUMBERS // (getattr(self.model, "p", 1) + 20)):
            raise InputError(
                f"A simulated trial with these covariates is limited to {most:,} patients, not "
                f"{n:,}. Lower n_per_arm, or use asp.power, which needs no simulation."
            )

    def draw(self, rng: np.random.Generator, trials: int, size: int | None = None) -> Trials:
        """Draw a batch of trials, of `size` patients in all if that is given."""
        n = size or self.n_total
        self.check_size(n)
        arm = np.arange(n) >= round(n * self.n_per_arm / self.n_total)
        columns = self.model.draw(rng, arm, trials)
        time = columns.pop("time")
        event = columns.pop("event", True)
        if "entry" not in columns:
            entry = enrolment.entry_times(rng.random(time.shape), self.accrual, self.ramp_up)
            entry = enrolment.in_blocks(rng, entry, arm, self) if self.block_size else entry
        elif self.ramp_up or self.block_size:
            raise InputError(
                "This generator sets the entry times. Leave out ramp_up and block_size."
            )
        else:
            entry = columns.pop("entry")
        end: Any = self.follow_up_ends
        if self.dropout:
            end = np.minimum(end, rng.standard_exponential(time.shape) / -np.log1p(-self.dropout))
        z = np.stack([*columns.values()], axis=1) if columns else np.empty((trials, 0, n))
        seen = time <= end
        competing = seen & ~np.asarray(event) if self.competing else None
        stratum = enrolment.strata_of(arm, self.n_strata) if self.n_strata > 1 else None
        return Trials(
            arm, entry, np.minimum(time, end), seen & event, z, [*columns], competing, stratum
        )

    def sample(self, seed: int | None = None) -> pd.DataFrame:
        """One complete trial in order of entry: id, arm (0 is control), entry, time, event, z1...

        A competing event has `event` 2, and a stratified trial has a `stratum`.

        >>> list(Scenario(covariates="binary").sample(seed=1).columns)
        ['id', 'arm', 'entry', 'time', 'event', 'z1', 'z2']
        """
        trial = self.draw(np.random.default_rng(seed_sequence(seed)), 1)
        frame = pd.DataFrame(
            {"arm": trial.arm.astype(int), "entry": trial.entry[0], "time": trial.time[0]}
            | {
                "event": (
                    trial.event if trial.competing is None else trial.event + 2 * trial.competing
                )[0].astype(int)
            }
            | ({} if trial.stratum is None else {"stratum": trial.stratum + 1})
            | dict(zip(trial.covariates, trial.z[0], strict=True))
        ).sort_values("entry", ignore_index=True)
        frame.insert(0, "id", np.arange(1, len(frame) + 1))
        return frame

    @cached_property
    def pilot(self) -> Trials:
        """One very large trial, the same each time, for what quadrature cannot give."""
        return self.draw(np.random.default_rng(0), 1, size=100_000)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "pilot"}

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the true survival curves."""
        from asp_kit.plots.planning import plot_true_curves

        time = np.linspace(0, min(self.follow_up_ends, self.duration), 201)
        return plot_true_curves(time, self.survival(time), self.horizon, ax)


def _per_pilot_unit(pilot_unit: str | None, unit: str | None) -> float:
    """How much of the design's unit one of the pilot's is."""
    if pilot_unit is None:
        return 1.0
    if pilot_unit not in DAYS or unit not in DAYS:
        raise InputError(
            f"pilot_unit goes with unit, and each must be one of {', '.join(DAYS)}. They are "
            f"{pilot_unit!r} and {unit!r}."
        )
    return DAYS[pilot_unit] / DAYS[unit]


def as_lines(scenario: Scenario) -> str:
    """The assumptions, a topic a line."""
    return "\n".join(f"{topic}: {text}" for topic, text in scenario.assumptions.items())
