"""The simulations behind docs/design.md. Name the parts to run, or none for all.

margins    the size at a non-inferiority margin, and the power at the computed size
incidence  each tail and the correlation between looks, under competing risks
everyday   power at the computed size for the other kinds of trial, and for the log-rank design
pilots     the size from a pilot over the true one, and the coverage of the saving's interval
"""

import sys
from dataclasses import dataclass, replace

import numpy as np
from joblib import Parallel, delayed

import asp_kit as asp
from asp_kit.planning.operating_characteristics import with_benefit

RUN = {"seed": 1, "jobs": -1, "progress": False, "trials": 20_000}
BASE = asp.Scenario(control_survival=0.5, influence=0.7)


def row(*cells: object) -> None:
    """Print a row of a Markdown table."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def benefit(scenario: asp.Scenario, method: str = "adjusted", **design: object) -> str:
    """The per cent of trials that stop for benefit."""
    result = asp.simulate(scenario, methods=[method], **RUN | design)
    return f"{100 * result.tails.benefit[0]:.1f}"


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
        for method in ("adjusted", "augmented"):
            size = asp.sample_size(replace(BASE, **changes), method=method, **design)
            null = with_benefit(size, -design["margin"])
            found = (benefit(one, method, **design) for one in (null, size.scenario))
            cells += [size.n_total, " / ".join(found)]
        row(name, *cells)


@dataclass(frozen=True, kw_only=True)
class Rivalled(asp.Scenario):
    """The competing hazard depends on the covariate too, the other way."""

    def draw(self, rng: np.random.Generator, trials: int, size: int | None = None) -> object:
        """Cut the trials short with competing events."""
        drawn = super().draw(rng, trials, size)
        rival = rng.exponential(np.exp(0.7 * drawn.z[:, 0]) / 0.4)
        first = rival < drawn.time
        time = np.minimum(rival, drawn.time)
        return replace(drawn, time=time, event=drawn.event & ~first, competing=first)


def incidence() -> None:
    """Two-sided 5%. The last figure is the correlations' greatest distance from theory."""
    usual = replace(BASE, control_survival=0.7, competing=0.2, n_covariates=2)
    for name, scenario in {
        "Incidence 0.3, competing 0.2, crossing": replace(usual, shape_shift=-0.7),
        "The covariate acts on both causes": Rivalled(control_survival=0.6, influence=0.7),
        "Incidence 0.1, competing 0.4, 1:2": replace(
            usual, control_survival=0.9, competing=0.4, n_per_arm=267, allocation=0.5
        ),
    }.items():
        result = asp.simulate(scenario, estimand="incidence", **RUN | {"trials": 10_000})
        information = np.nanmean(result.information(), axis=0)
        theory = np.sqrt(
            np.minimum.outer(information, information) / np.maximum.outer(information, information)
        )
        tails = [
            f"{100 * one.benefit:.1f} / {100 * one.harm:.1f}" for one in result.tails.itertuples()
        ]
        bias = 100 * result.table.bias[2]
        row(
            name,
            *tails,
            f"{bias:z.2f}",
            f"{np.abs(result.correlation() - theory).max(axis=None):.3f}",
        )


def everyday() -> None:
    """The target is 80%."""
    gain = replace(BASE, difference=0.12)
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
    }.items():
        size = asp.sample_size(scenario, **design)
        row(name, size.n_total, benefit(size.scenario, trials=10_000, **design))
    for name, scenario in {
        "Log-rank, hazard ratio 0.7": asp.Scenario(hazard_ratio=0.7),
        "Log-rank, delayed effect": asp.Scenario(hazard_ratio=0.6, delay=0.5, influence=0.7),
    }.items():
        events = asp.event_driven_size(scenario)
        looks = {"looks": events.look_times, "fractions": [0.5, 0.75, 1]}
        row(name, events.n_total, benefit(events.scenario, "log-rank", trials=10_000, **looks))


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
    parts = {part.__name__: part for part in (margins, incidence, everyday, pilots)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
