"""The designs of docs/operating-characteristics.md. Name the parts to run, or none for all.

margins    the size at a non-inferiority margin, and the power at the computed size
incidence  each tail under competing risks
strata     the augmented test's level and power with many strata
intervals  how often an interval that inverts its test misses, on each side
everyday   power at the computed size for the other kinds of trial, and for the log-rank design
pilots     the size from a pilot over the true one, and the coverage of the saving's interval
"""

import sys
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from joblib import Parallel, delayed
from wrong_models import INCIDENCE_WORLDS, LOOKS

import asp_kit as asp
from asp_kit.planning import Simulation
from asp_kit.planning.operating_characteristics import with_benefit
from asp_kit.planning.planned_trial import PlannedTrial

RUN = {"seed": 1, "jobs": -1, "progress": False, "trials": 20_000}
BASE = asp.Scenario(control_survival=0.5, influence=0.7)


def row(*cells: object) -> None:
    """Print a row of a Markdown table."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def benefit(size: PlannedTrial, **changes: object) -> str:
    """The per cent of trials that stop for benefit, under the design's own plan."""
    return f"{100 * size.simulate(**RUN | changes).tails.benefit[0]:.1f}"


def margins() -> None:
    """One-sided 2.5%, with no true difference for the power."""
    trials = {
        "Survival 0.5, margin 0.15": ({}, {"margin": 0.15}),
        "Survival 0.85, margin 0.1, 2:1": (
            {"control_survival": 0.85, "allocation": 2},
            {"margin": 0.1},
        ),
        "Survival 0.85, margin 0.1, 1:2": (
            {"control_survival": 0.85, "allocation": 0.5},
            {"margin": 0.1},
        ),
        "Survival 0.2, margin 0.1": ({"control_survival": 0.2}, {"margin": 0.1}),
        "A good event in 80%, margin 0.12": (
            {"control_survival": 0.2},
            {"margin": 0.12, "event_is": "good"},
        ),
        "RMST, margin 0.08": ({}, {"margin": 0.08, "estimand": "rmst", "fractions": [0.7, 1]}),
    }
    for name, (changes, design) in trials.items():
        cells, design = [], design | {"sides": 1, "alpha": 0.025}
        for variance, method in product(("model", "score"), ("adjusted", "augmented")):
            options = design | {"method": method, "variance": variance}
            size = asp.sample_size(replace(BASE, **changes), **options)
            null = with_benefit(size, -design["margin"])
            cells.append(f"{size.n_total}: {benefit(size, scenario=null)} / {benefit(size)}")
        row(name, *cells)


@dataclass(frozen=True, kw_only=True)
class BothCauses(asp.Scenario):
    """The competing hazard depends on the covariate too, the other way."""

    def draw(self, rng: np.random.Generator, trials: int, size: int | None = None) -> object:
        """Cut the trials short with competing events."""
        drawn = super().draw(rng, trials, size)
        rival = rng.exponential(np.exp(0.7 * drawn.z[:, 0]) / 0.4)
        first = rival < drawn.time
        time = np.minimum(rival, drawn.time)
        return replace(drawn, time=time, event=drawn.event & ~first, competing=first)


def tails(result: Simulation) -> list[str]:
    """For each method, the per cent that stop for benefit and for harm."""
    return [f"{100 * one.benefit:.1f} / {100 * one.harm:.1f}" for one in result.tails.itertuples()]


def incidence() -> None:
    """Two-sided 5%, by three methods: with the usual variance, and then with the score one."""
    usual = replace(BASE, control_survival=0.7, competing=0.2, n_covariates=2)
    wrong = {name: world.scenario() for name, world in INCIDENCE_WORLDS.items()}
    for name, scenario in {
        "Incidence 0.3, competing 0.2, crossing": replace(usual, shape_shift=-0.7),
        "The covariate acts on both causes": BothCauses(control_survival=0.6, influence=0.7),
        "Incidence 0.1, competing 0.4, 1:2": replace(
            usual, control_survival=0.9, competing=0.4, n_per_arm=267, allocation=0.5
        ),
        **wrong,
    }.items():
        run = RUN | {"estimand": "incidence", "methods": ["adjusted", "augmented", "kaplan-meier"]}
        run |= LOOKS if name in wrong else {}
        found = (asp.simulate(scenario, variance=v, **run) for v in ("model", "score"))
        row(name, *(cell for result in found for cell in tails(result)))


def strata() -> None:
    """200 patients in 16 strata: each tail, and the power at a difference of 0.2."""
    null = asp.Scenario(n_per_arm=100, n_strata=16, block_size=4)
    for method, variance in (
        ("augmented", "model"),
        ("augmented", "score"),
        ("kaplan-meier", "score"),
    ):
        run = RUN | {"methods": [method], "variance": variance}
        level, power = (asp.simulate(replace(null, difference=d), **run) for d in (0, 0.2))
        row(method, variance, *tails(level), f"{100 * power.tails.benefit[0]:.1f}")


def intervals() -> None:
    """At the last look: the per cent of 95% intervals that lie above / below the truth."""
    rare = asp.Scenario(n_per_arm=100, allocation=3, control_survival=0.93, influence=0.5)
    margin = {"margin": 0.1, "sides": 1, "alpha": 0.025}
    for name, (scenario, design) in {
        "Survival 0.93, 3:1, margin 0.1": (rare, margin),
        "The same, 1:3": (replace(rare, n_per_arm=300, allocation=1 / 3), margin),
        "Survival 0.85 and 0.94, 1:2": (
            replace(BASE, n_per_arm=280, allocation=0.5, control_survival=0.85, difference=0.09),
            {},
        ),
        "Survival 0.5 and 0.62": (replace(BASE, difference=0.12), {}),
        "RMST, survival 0.9, 1:2": (
            replace(BASE, n_per_arm=267, allocation=0.5, control_survival=0.9),
            {"estimand": "rmst"},
        ),
    }.items():
        cells = []
        for method, variance in (
            ("augmented", "model"),
            ("augmented", "score"),
            ("adjusted", "score"),
        ):
            options = design | {"methods": [method], "variance": variance, "fractions": [1]}
            result = asp.simulate(scenario, **RUN | options)
            error = result.estimates(method) - scenario.effect(result.estimand)
            z = (error / result.se_at_truth(method))[:, -1]
            z = z[np.isfinite(z)]
            cells.append(f"{100 * np.mean(z > 1.96):.1f} / {100 * np.mean(z < -1.96):.1f}")
        row(name, *cells)


def everyday() -> None:
    """The target is 80%."""
    gain, score = replace(BASE, difference=0.12), {"variance": "score"}
    rare = replace(BASE, control_survival=0.85, allocation=0.5, difference=0.09)
    pilot = asp.Scenario.from_pilot(
        asp.example_plan("pbc").with_suffix(".csv"),
        event="status",
        event_values=["death"],
        covariates=["age", "log_bilirubin", "albumin"],
        horizon=2000,
        accrual=3000,
        difference=0.1,
    )
    for name, (scenario, design) in {
        "Accrual that ramps up": (replace(gain, ramp_up=1.5), {}),
        "A good event": (replace(gain, difference=-0.12), {"event_is": "good"}),
        "Three strata, blocks of 4": (replace(gain, n_strata=3, block_size=4), {}),
        "Incidence": (replace(gain, competing=0.2), {"estimand": "incidence"}),
        "The PBC trial as a pilot": (pilot, {}),
        "Augmented incidence": (
            replace(gain, competing=0.2),
            {"estimand": "incidence", "method": "augmented"},
        ),
        "Score, survival 0.85, 1:2": (rare, score),
        "The same, augmented": (rare, score | {"method": "augmented"}),
        "The same, with futility": (rare, score | {"futility": "obrien-fleming"}),
        "The same, augmented incidence": (
            replace(rare, competing=0.2),
            score | {"estimand": "incidence", "method": "augmented"},
        ),
        "Score, RMST, survival 0.85, 2:1": (
            replace(rare, allocation=2),
            score | {"estimand": "rmst", "fractions": [0.8, 1]},
        ),
    }.items():
        size = asp.sample_size(scenario, **design)
        row(name, size.n_total, benefit(size, trials=10_000))
    for name, scenario in {
        "Log-rank, hazard ratio 0.7": asp.Scenario(hazard_ratio=0.7),
        "Log-rank, delayed effect": asp.Scenario(hazard_ratio=0.6, delay=0.5, influence=0.7),
    }.items():
        events = asp.event_driven_size(scenario)
        row(name, events.n_total, benefit(events, trials=10_000))


def _from_pilot(world: asp.Scenario, seed: int) -> tuple[int, ...]:
    frame = world.sample(seed)
    rng = np.random.default_rng([seed, 1])
    frame = frame.assign(**{f"x{k}": rng.standard_normal(len(frame)) for k in range(8)})
    names = [name for name in frame if name[0] in "zx"]
    scenario = asp.Scenario.from_pilot(frame, covariates=names, horizon=1, difference=0.12)
    size = asp.sample_size(scenario)
    overfitted = asp.sample_size(
        replace(
            scenario,
            influence=scenario.pilot_fit.fitted,
            pilot_fit=replace(scenario.pilot_fit, fitted=0),
        )
    )
    return size.n_total, overfitted.n_total, *size.saving_interval


def pilots() -> None:
    """100 pilots of 250 patients, each with one real covariate and eight useless ones."""
    for survival, influence in ((0.5, 0), (0.5, 0.7), (0.5, 1.2), (0.8, 0.7)):
        world = asp.Scenario(
            n_per_arm=125, control_survival=survival, influence=influence, max_follow_up=1.05
        )
        true = asp.sample_size(replace(world, difference=0.12, max_follow_up=None))
        found = Parallel(-1)(delayed(_from_pilot)(world, seed) for seed in range(100))
        size, overfitted, low, high = np.transpose(found)
        covered = np.mean((low <= true.patients_saved) & (true.patients_saved <= high))
        shares = (f"{x.mean() / true.n_total:.1%}" for x in (size, overfitted))
        row(survival, influence, *shares, f"{covered:.0%}")


if __name__ == "__main__":
    parts = {
        part.__name__: part for part in (margins, incidence, strata, intervals, everyday, pilots)
    }
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
