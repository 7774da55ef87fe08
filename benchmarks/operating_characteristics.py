"""The long simulations behind docs/validation.md. Name the parts to run, or none for all.

variance   type I error with the model and corrected variances, in five hard settings
power      simulated power at the size that `sample_size` returns
falling    type I error of monitoring on observed information, where information often falls
coverage   coverage of the repeated and final intervals in survival trials
"""

import sys
from dataclasses import replace

import numpy as np

import asp_kit as asp

RUN = {"seed": 1, "methods": ["adjusted"], "jobs": -1, "progress": False}


def crossing_weibull(log_hazard):
    """A null generator: shapes 2 and 1, the same survival at time 1, and one measured covariate."""

    def generate(rng: np.random.Generator, arm: np.ndarray) -> dict:
        z, hidden = rng.standard_normal((2, len(arm)))
        rate = np.log(2) * np.exp(log_hazard(z, hidden, arm))
        return {
            "time": (rng.standard_exponential(len(arm)) / rate) ** np.where(arm, 1, 0.5),
            "z": z,
        }

    return generate


def variance() -> None:
    """Follow-up does not end at the horizon here: all of it enters the Cox fit."""
    base = asp.Scenario(baseline_survival=0.5, shape=2, shape_shift=-1, max_follow_up=np.inf)
    omitted = crossing_weibull(lambda z, hidden, arm: z + hidden)
    opposite = crossing_weibull(lambda z, hidden, arm: np.where(arm, 0.7, -0.7) * z)
    three = {"looks": [1.72, 2.21, 3], "fractions": [0.5, 0.75, 1]}
    like_1101 = asp.Scenario(
        n_per_arm=184, accrual=6, horizon=2, shape=0.7, baseline_survival=0.46,
        n_covariates=14, influence=0.45, max_follow_up=np.inf,
    )  # fmt: skip
    settings = {
        "log hazard 0.7 Z": (replace(base, influence=0.7), three),
        "50 per arm": (replace(base, influence=0.7, n_per_arm=50), three),
        "omitted covariate": (replace(base, generator=omitted), three),
        "opposite effects": (replace(base, generator=opposite), three),
        "like 1101": (like_1101, {"looks": [3, 4, 5, 6, 7, 8]}),
    }
    for name, (scenario, looks) in settings.items():
        for kind in ("model", "corrected"):
            result = asp.simulate(scenario, trials=100_000, variance=kind, **looks, **RUN)
            print(f"{name}, {kind}: {result.overall.rejected[0]:.2%}", flush=True)


def power() -> None:
    """Each design at 20,000 trials, for a Monte Carlo error of 0.3 points."""
    base = asp.Scenario(difference=0.12, influence=0.69)
    one_sided = {"sides": 1, "alpha": 0.025, "spending": "obrien-fleming"}
    designs = {
        "proportional hazards": ({}, {}),
        "crossing, binary covariates": ({"shape_shift": -1, "covariates": "binary"}, {}),
        "one look, 90% power": ({"shape_shift": -1}, {"fractions": [1], "power": 0.9}),
        "2:1, 10% dropout": ({"allocation": 2, "dropout": 0.1}, {}),
        "delayed effect": ({"delay": 0.4}, one_sided),
        "five looks, strong covariate": ({"influence": 1.2}, {"fractions": np.arange(3, 8) / 7}),
        "small trial": ({"difference": 0.22}, {}),
        "10 covariates": ({"n_covariates": 10, "max_follow_up": 3}, {}),
        "10 covariates, corrected": ({"n_covariates": 10}, {"variance": "corrected"}),
        "RMST": ({"difference": 0.15}, {"estimand": "rmst", "fractions": [0.7, 1]}),
        "futility": ({}, one_sided | {"futility": asp.Futility()}),
        "two-sided binding futility": ({}, {"futility": asp.Futility(binding=True)}),
    }
    for name, (changes, design) in designs.items():
        size = asp.sample_size(replace(base, **changes), **design)
        target = design.pop("power", 0.8)
        found = asp.simulate(size.scenario, trials=20_000, **design, **RUN).overall.rejected[0]
        print(f"{name}: {size.n_total} patients, target {target:.0%}, {found:.1%}", flush=True)


def falling() -> None:
    """Each setting at 40,000 null trials. A fall is information at or below the highest before."""
    base = asp.Scenario(influence=0.69, max_follow_up=np.inf)
    like_cgd = replace(base, n_per_arm=64, accrual=1.1, baseline_survival=0.75, shape=1)
    settings = {
        "like CGD": (like_cgd, [1.2, 1.45, 1.8], 1.15),
        "close looks": (replace(base, n_per_arm=100), [1.3, 1.35, 1.4, 2.2, 2.25, 2.3], 1.15),
        "plateau": (base, [2, 2.8, 3, 3.2], 1.15),
        "plateau at the maximum": (base, [2, 2.8, 3, 3.2], 1.02),
        "two late looks": (base, [2.8, 3], 1.02),
    }
    for name, (scenario, looks, headroom) in settings.items():
        for kind in ("model", "corrected"):
            maximum = headroom * asp.expected_information(scenario, looks[-1:], variance=kind)[0]
            options = {"looks": looks, "boundaries": "observed", "max_information": maximum}
            result = asp.simulate(scenario, trials=40_000, variance=kind, **options, **RUN)
            seen = result.information()
            fell = seen[:, 1:] <= np.fmax.accumulate(seen, axis=1)[:, :-1]
            print(
                f"{name}, {kind}: falls in {fell.any(axis=1).mean():.0%}, at the last look in "
                f"{fell[:, -1].mean():.0%}; type I error {result.overall.rejected[0]:.2%}",
                flush=True,
            )


def coverage() -> None:
    """10,000 trials of the paper's design at each difference, on observed information."""
    for difference in (0.0, 0.06, 0.12):
        scenario = asp.Scenario(shape_shift=-1, influence=0.69, difference=difference)
        result = asp.simulate(scenario, trials=10_000, **RUN)
        maximum = asp.expected_information(scenario, [scenario.duration])[0]
        counts = np.zeros(3)
        for estimate, information in zip(result.estimates(), result.information(), strict=True):
            bounds, se = asp.boundaries(information, max_information=maximum), information**-0.5
            repeated = asp.repeated_inference(bounds, estimate, se)
            crossed = np.flatnonzero(bounds.rejects(estimate / se))
            stop = int(crossed[0]) if crossed.size else bounds.final_look
            final = asp.final_inference(bounds, stop + 1, estimate[stop], se[stop])
            missed = ((repeated.low > difference) | (repeated.high < difference)).any()
            counts += [
                not missed,
                final.low <= difference <= final.high,
                final.estimate > difference,
            ]
        repeated_share, final_share, above = counts / result.trials
        print(
            f"difference {difference}: repeated {repeated_share:.1%}, final {final_share:.1%}, "
            f"median-unbiased estimate above the truth {above:.1%}",
            flush=True,
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (variance, power, falling, coverage)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
