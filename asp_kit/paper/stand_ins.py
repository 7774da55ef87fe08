"""Many stand-ins for BMT CTN 1101, on which the two tests are compared.

``scripts/run_stand_ins.py`` computes the shipped results again.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from asp_kit.options import MethodName, VarianceName
from asp_kit.paper import bmt1101
from asp_kit.planning import Simulation, simulate

RESULTS = Path(__file__).with_suffix(".csv")
TRIALS, SEED = 5000, 1
METHODS: tuple[MethodName, ...] = ("adjusted", "kaplan-meier")
SETTINGS: dict[str, tuple[str, int, VarianceName]] = {
    "PFS": ("PFS", 1, "model"),
    "OS, strength 0": ("OS", 0, "model"),
    "OS": ("OS", 1, "model"),
    "OS, strength 2": ("OS", 2, "model"),
    "OS, corrected": ("OS", 1, "corrected"),
}
"""Each setting's endpoint, strength of the covariates, and variance."""


def run(setting: str, trials: int, seed: int, jobs: int = 1) -> Simulation:
    """Simulate one of the `SETTINGS`. Each trial's bounds come from its own information."""
    endpoint, strength, variance = SETTINGS[setting]
    return simulate(
        bmt1101.scenario(endpoint, strength=strength),
        trials=trials,
        seed=seed,
        methods=METHODS,
        variance=variance,
        looks=bmt1101.YEARS,
        fractions=bmt1101.published_os("adjusted").fraction.tolist(),
        boundaries="observed",
        max_information=bmt1101.MAX_INFORMATION[endpoint],
        jobs=jobs,
        progress=False,
    )


def summarise(result: Simulation) -> pd.DataFrame:
    """One row a year: the shares in which `adjusted`, `plain` or `both` tests have crossed by then.

    In `only_adjusted` it has, and Kaplan-Meier never will. `claimed` is its mean information and
    `delivered` its precision across the trials, both as multiples of Kaplan-Meier's.
    """
    ours, plain = (np.logical_or.accumulate(result.records[m]["rejects"], axis=1) for m in METHODS)
    claimed = [np.nanmean(result.information(m), axis=0) for m in METHODS]
    spread = [np.nanvar(result.estimates(m), axis=0) for m in METHODS]
    crossed = {
        "adjusted": ours,
        "plain": plain,
        "both": ours & plain,
        "only_adjusted": ours & ~plain[:, -1:],
    }
    columns = {name: which.mean(axis=0) for name, which in crossed.items()}
    columns |= {"claimed": claimed[0] / claimed[1], "delivered": spread[1] / spread[0]}
    return pd.DataFrame(columns, pd.Index(np.array(bmt1101.YEARS, int), name="year"))


def results() -> pd.DataFrame:
    """The shipped summaries of `TRIALS` trials, by setting and year."""
    return pd.read_csv(RESULTS, index_col=["setting", "year"])
