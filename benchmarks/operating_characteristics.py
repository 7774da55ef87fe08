"""The simulations behind docs/operating-characteristics.md. Name the parts to run, or none for all.

tails      each tail of the null in every world of wrong_models.py, by method and variance
score      each tail with variance="score", in the same worlds
rmst       the same for RMST, in the hardest of them
augmented  the augmented estimate's power beside the paper's
cautions   how often a stage's notes carry each caution
cautioned  how often page one has any caution, in the worlds where a tail is over 3%
cautioned_others   the same for RMST, a margin and incidence
power      simulated power at the size that `sample_size` returns
stalling   the level on observed boundaries when information stalls and Z still moves
coverage   coverage of the repeated and final intervals in survival trials
peto       coverage of the interval for Peto's hazard ratio
"""

import sys
from dataclasses import replace

import numpy as np
from joblib import Parallel, delayed
from scipy.stats import multivariate_normal
from wrong_models import CROSSING, INCIDENCE_WORLDS, LOOKS, LOPSIDED, MORE_WORLDS, WORLDS, World

import asp_kit as asp
from asp_kit.monitoring import check_model
from asp_kit.monitoring.efficacy.cautions import CODES

RUN = {"seed": 1, "methods": ["adjusted"], "jobs": -1, "progress": False}
BOTH = RUN | {"methods": ["adjusted", "augmented"]}
STALLING = {
    ratio: World(survival=(0.8, 0.8), sizes=(400, 400), sicker=ratio) for ratio in (1, 2.9, 8)
}


def row(*cells: object) -> None:
    """Print a row of a Markdown table."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def sides(result: asp.planning.Simulation) -> list[str]:
    """Each method's false benefit and false harm, in per cent."""
    return [f"{100 * one.benefit:.1f} / {100 * one.harm:.1f}" for one in result.tails.itertuples()]


def bias(result: asp.planning.Simulation) -> list[str]:
    """Each method's mean estimate at the last look, in percentage points."""
    return [f"{100 * np.nanmean(result.estimates(m)[:, -1]):z.1f}" for m in result.records]


def tails() -> None:
    """20,000 null trials each: model, corrected, the adjusted bias; augmented, and its bias."""
    for name, world in WORLDS.items():
        run = {"scenario": world.scenario(), "trials": 20_000, **LOOKS}
        both, corrected = (
            asp.simulate(**run, **BOTH),
            asp.simulate(**run, variance="corrected", **RUN),
        )
        (model, robust), biases = sides(both), bias(both)
        row(name, model, *sides(corrected), biases[0], robust, biases[1])


def score() -> None:
    """20,000 null trials each, by three methods: the tails, and then the biases."""
    run = RUN | {"methods": ["adjusted", "augmented", "kaplan-meier"], "variance": "score"}
    for name, world in (WORLDS | MORE_WORLDS).items():
        result = asp.simulate(world.scenario(), trials=20_000, **LOOKS, **run)
        row(name, *sides(result), *bias(result))


def rmst() -> None:
    """20,000 trials each. Z is measured from the true difference, which need not be 0."""
    worlds = {
        "Survival 0.9, 267 control and 133 treated": World(survival=(0.9, 0.9), sizes=(267, 133)),
        "Survival 0.1, 133 control and 267 treated": World(survival=(0.1, 0.1), sizes=(133, 267)),
        "50 an arm": World(sizes=(50, 50)),
        "1.0 z and 0.3 z, 267 control and 133 treated": World(**LOPSIDED, sizes=(267, 133)),
    }
    for name, world in worlds.items():
        cells = []
        for variance in ("model", "score"):
            options = {"estimand": "rmst", "variance": variance}
            result = asp.simulate(world.scenario(), trials=20_000, **options, **LOOKS, **BOTH)
            for method in result.records:
                z = (result.estimates(method) - world.rmst_gap()) * result.information(
                    method
                ) ** 0.5
                crossed = result.planned.rejects(z)
                first = np.sign(z[np.arange(len(z)), crossed.argmax(axis=1)])[crossed.any(axis=1)]
                cells.append(
                    " / ".join(f"{100 * (first == s).sum() / len(z):.1f}" for s in (1, -1))
                )
        row(name, *cells)


def augmented() -> None:
    """20,000 trials each, at a true difference of 0.125: adjusted, augmented and Kaplan-Meier."""
    better = {"survival": (0.5, 0.625)}
    worlds = {
        "A right model": World(**better),
        "The same, shapes 2 and 1": World(**better, **CROSSING),
        "A right model, 1.2 z": World((1.2, 1.2), **better),
        "A right model, 5 useless covariates": World(**better, useless=5),
        "0.3 z in control, 1.0 z in treatment": World((0.3, 1.0), **better),
    }
    run = RUN | {"methods": ["adjusted", "augmented", "kaplan-meier"]}
    for name, world in worlds.items():
        result = asp.simulate(world.scenario(), trials=20_000, **LOOKS, **run)
        row(name, *(f"{share:.1%}" for share in result.tails.benefit))


def _cautions(world: World, looks: list[float], analysis: dict, seeds: range) -> list[list[bool]]:
    """For each trial's last look: each of `CODES`, and whether page one has any caution at all.

    The model checks, which are slow, are among the latter only if an `analysis` is given.
    """
    scenario, found = world.scenario(), []
    covariates = list(scenario.sample(0).columns[5:])
    data = {"arm": "arm", "control": 0, "entry": "entry", "covariates": covariates, "through": 3}
    endpoint = {"name": "S", "time": "time", "event": "event", "horizon": 1, "max_information": 1e5}
    endpoint |= (
        {"estimand": "incidence", "event_values": [1], "competing_values": [2]}
        if world.rival
        else {}
    )
    endpoint |= {key: value for key, value in analysis.items() if key != "method"}
    plan = {"data": data | {"unit": "years"}, "endpoints": [endpoint], "design": {"sides": 1}}
    plan["analysis"] = {"method": analysis.get("method", "adjusted")}
    checked = asp.Plan.from_dict(plan | {"looks": [{"at": at} for at in looks]})
    for seed in seeds:
        stage = asp.monitor(checked, scenario.sample(seed)).stages[-1]
        codes, doubts = [note.code for note in stage.notes], stage.warnings
        if analysis and stage.comparison and stage.analysis.method_spec.needs_model and not doubts:
            doubts = check_model(stage.cut, stage.analysis, stage.comparison).warnings
        found.append([*(code in codes for code in CODES), bool(doubts)])
    return found


def _shares(world: World, looks: list[float], analysis: dict, trials: int) -> np.ndarray:
    parts = (delayed(_cautions)(world, looks, analysis, range(k, trials, 4)) for k in range(4))
    return np.concatenate(Parallel(-1)(parts)).mean(axis=0)


def cautions() -> None:
    """1,000 trials each, through `monitor`: the share whose last look has each of `CODES`."""
    names = [*np.take([*WORLDS], [0, 5, 12, 1, 2, 3, 7, 19]), *MORE_WORLDS]
    worlds = {name: ((WORLDS | MORE_WORLDS)[name], LOOKS["looks"]) for name in names}
    worlds |= {
        f"Incidence: {name}": (one, LOOKS["looks"]) for name, one in INCIDENCE_WORLDS.items()
    }
    worlds["The last patients 8 times as sick"] = (STALLING[8], [2, 2.5, 3])
    for name, case in worlds.items():
        row(name, *(f"{share:.1%}" for share in _shares(*case, {}, 1000)[:-1]))


def cautioned() -> None:
    """300 trials each, of the settings and methods in the validation page with a tail over 3%."""
    worlds, names = WORLDS | MORE_WORLDS, [*WORLDS, *MORE_WORLDS]
    heavy = {
        "adjusted": [1, 2, 3, 7, 8, 9, 10, 11, 12, 13, 15, 16, 17],
        "augmented": [8, 17, 19],
    }
    for method, rows in heavy.items():
        for name in np.take(names, rows):
            row(
                name,
                method,
                f"{_shares(worlds[name], LOOKS['looks'], {'method': method}, 300)[-1]:.0%}",
            )


def cautioned_others() -> None:
    """The same for RMST, a margin and incidence."""
    few, adjusted = World(survival=(0.9, 0.9), sizes=(267, 133)), {"method": "adjusted"}
    cases = {
        "RMST, survival 0.9, 1:2": (few, adjusted | {"estimand": "rmst"}),
        "RMST, 1.0 z and 0.3 z, 1:2": (
            World(**LOPSIDED, sizes=(267, 133)),
            adjusted | {"estimand": "rmst"},
        ),
        "Survival 0.85, margin 0.1, 1:2": (
            World(survival=(0.85, 0.75), sizes=(282, 141)),
            adjusted | {"margin": 0.1},
        ),
        **{f"Incidence: {name}": (world, adjusted) for name, world in INCIDENCE_WORLDS.items()},
        **{
            f"Incidence 0.1, 1:2, {method}": (replace(few, rival=0.55), {"method": method})
            for method in ("adjusted", "augmented", "kaplan-meier")
        },
    }
    for name, (world, analysis) in cases.items():
        row(name, f"{_shares(world, LOOKS['looks'], analysis, 300)[-1]:.0%}")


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
        "augmented": ({"shape_shift": -1, "dropout": 0.1}, {"method": "augmented"}),
        "augmented, 2:1, 5 covariates": (
            {"allocation": 2, "n_covariates": 5},
            {"method": "augmented"},
        ),
        "augmented RMST": (
            {"difference": 0.15},
            {"method": "augmented", "estimand": "rmst", "fractions": [0.7, 1]},
        ),
        "RMST": ({"difference": 0.15}, {"estimand": "rmst", "fractions": [0.7, 1]}),
        "futility": ({}, one_sided | {"futility": asp.Futility()}),
        "two-sided binding futility": ({}, {"futility": asp.Futility(binding=True)}),
    }
    for name, (changes, design) in designs.items():
        size = asp.sample_size(replace(base, **changes), **design)
        target = design.pop("power", 0.8)
        run = RUN | {"methods": [design.pop("method", "adjusted")]}
        found = asp.simulate(size.scenario, trials=20_000, **design, **run).overall.rejected[0]
        print(f"{name}: {size.n_total} patients, target {target:.0%}, {found:.1%}", flush=True)


def stalling() -> None:
    """20,000 null trials each: model, corrected and augmented. Then the same in closed form."""
    for ratio, world in STALLING.items():
        run = {"scenario": world.scenario(), "trials": 20_000, "looks": [2, 2.5, 3]}
        run |= {"fractions": [0.5, 0.75, 1], "boundaries": "observed"}
        both, corrected = (
            asp.simulate(**run, **BOTH),
            asp.simulate(**run, variance="corrected", **RUN),
        )
        seen = both.information()
        assumed = np.sqrt(np.minimum(seen[:, 0] / seen[:, 2], seen[:, 2] / seen[:, 0])).mean()
        model, robust = sides(both)
        true = both.correlation().loc[1, 3]
        row(ratio, f"{assumed:.2f}", f"{true:.2f}", model, *sides(corrected), robust)
    for fraction, last, rho in ((0.8, 0.8, 0.95), (0.95, 0.95, 0.95), (0.95, 0.95, 0.85)):
        upper = asp.boundaries([fraction, last], max_information=1).upper
        inside = multivariate_normal(cov=[[1, rho], [rho, 1]]).cdf(upper, lower_limit=-upper)
        row(f"{fraction} and {last}", rho, f"{1 - inside:.1%}")


def peto() -> None:
    """20,000 trials each, with a true hazard ratio of 0.36, no covariate and no censoring."""
    run = RUN | {"methods": ["log-rank", "cox"], "looks": [1e6], "fractions": [1]}
    truth = {"baseline_survival": 0.2, "difference": 0.2**0.36 - 0.2, "max_follow_up": np.inf}
    for control, allocation in ((200, 1), (133, 2)):
        scenario = asp.Scenario(n_per_arm=control, allocation=allocation, n_covariates=0, **truth)
        result, cells = asp.simulate(scenario, trials=20_000, **run), []
        for method in result.records:
            error = (result.estimates(method) + np.log(0.36)) * result.information(method) ** 0.5
            cells.append(f"{method} {(abs(error) < 1.96).mean():.1%}")
        row(f"{control} and {scenario.n_treatment}", *cells)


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
    parts = {
        part.__name__: part
        for part in (
            tails,
            score,
            rmst,
            augmented,
            cautions,
            cautioned,
            cautioned_others,
            power,
            stalling,
            coverage,
            peto,
        )
    }
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
