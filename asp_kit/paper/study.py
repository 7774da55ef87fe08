"""The paper's simulation study: 384 cells, each saved as it finishes."""

from __future__ import annotations

import os
from dataclasses import asdict, dataclass, replace
from functools import partial
from itertools import product
from math import log
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from asp_kit.checks import require_whole
from asp_kit.errors import InputError
from asp_kit.front_end import progress_bar
from asp_kit.options import FRACTIONS, STUDY_SEED, STUDY_TRIALS
from asp_kit.planning.fixed_size import detectable_difference
from asp_kit.planning.scenario import Scenario
from asp_kit.planning.simulation import Simulation
from asp_kit.planning.simulator import simulate
from asp_kit.planning.workers import run_tasks
from asp_kit.sequential import crossing_probabilities
from asp_kit.sequential.rule import StoppingRule

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SEED = STUDY_SEED
TRIALS = STUDY_TRIALS
GRID: dict[str, tuple[Any, ...]] = {
    "hazards": ("crossing", "proportional"),
    "hypothesis": ("null", "alternative"),
    "n_per_arm": (200, 400),
    "horizon": (1, 3),
    "dropout": (0.0, 0.05),
    "accrual": (2, 4),
    "covariates": ("normal", "binary"),
    "influence": (0.0, log(1.5), log(2)),
}
RESULTS = Path(__file__).with_name("study.csv")


@dataclass(frozen=True)
class Cell:
    """One cell of the study. `cell` is its place in `cells()`."""

    cell: int
    hazards: str
    hypothesis: str
    n_per_arm: int
    horizon: float
    dropout: float
    accrual: float
    covariates: str
    influence: float

    @property
    def scenario(self) -> Scenario:
        """The cell's trial. Under the alternative, the adjusted test should have 80% power."""
        settings = {name: getattr(self, name) for name in list(GRID)[2:]}
        null = Scenario(shape_shift=-1 if self.hazards == "crossing" else 0, **settings)
        if self.hypothesis == "null":
            return null
        return replace(null, difference=detectable_difference(null, power=0.8))

    def run(self, trials: int = TRIALS, seed: int = SEED) -> Simulation:
        """Simulate the cell. The defaults reproduce its rows of `study_results()`."""
        return simulate(self.scenario, trials=trials, seed=[seed, self.cell], progress=False)


def cells() -> list[Cell]:
    """All the cells, in order.

    >>> len(cells()), cells()[2].hazards, round(cells()[2].influence, 3)
    (384, 'crossing', 0.693)
    """
    settings = (dict(zip(GRID, values, strict=True)) for values in product(*GRID.values()))
    return [Cell(number, **setting) for number, setting in enumerate(settings)]


def study_results() -> pd.DataFrame:
    """The shipped results: a row per cell, method and stage, with `Simulation.table`'s meanings.

    `variance_ratio` is the mean estimated variance over the empirical one.
    """
    return _read(RESULTS)


def run_study(
    folder: str | os.PathLike[str],
    *,
    trials: int = TRIALS,
    seed: int = SEED,
    only: list[int] | None = None,
    jobs: int = -1,
    scheduler: str | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Run the study, or `only` these cells, and write `study.csv` in `folder`.

    Each finished cell is kept in the folder, so a run that was stopped resumes where it was.
    """
    require_whole("trials", trials, 2)
    require_whole("seed", seed, 0)
    grid = cells()
    if unknown := sorted(set(only or ()) - set(range(len(grid)))):
        raise InputError(f"Cells are numbered 0 to {len(grid) - 1}; there is no cell {unknown[0]}.")
    chosen = [cell for cell in grid if only is None or cell.cell in only]
    # The settings are in the name, so cells from a run with other settings are never mixed in.
    store = Path(folder).absolute() / f"cells-trials-{trials}-seed-{seed}"
    store.mkdir(parents=True, exist_ok=True)
    paths = {cell: store / f"{cell.cell:03}.csv" for cell in chosen}

    pending = [cell for cell in chosen if not paths[cell].exists()]
    finished = run_tasks(partial(_rows, trials=trials, seed=seed), pending, jobs, scheduler)
    with progress_bar(len(pending), "cell", progress) as bar:
        for cell, rows in zip(pending, finished, strict=True):
            _write(rows, paths[cell])
            bar.update()
    results = pd.concat(map(_read, paths.values()), ignore_index=True)
    _write(results, store.parent / RESULTS.name)
    return results


def plot_study(results: pd.DataFrame, hazards: str, figure: Figure | None = None) -> Figure:
    """Draw the study's cells for "crossing" or "proportional" hazards, each as a point.

    The rows are type I error and power, and the columns the covariates' influence. With crossing
    hazards the Cox test is far off the scale of the first row, where its range is written instead.
    Within a method, the smaller trials are on the left and hollow.
    """
    from asp_kit.plots.study import plot_cells

    results = results[results.hazards == hazards]
    rule = StoppingRule.for_design(np.array(FRACTIONS))
    bounds, nominal = rule.planned, {}
    power = np.cumsum(crossing_probabilities(bounds, rule.drift(0.8)).upper)
    for hypothesis, share in zip(GRID["hypothesis"], (bounds.alpha_spent, power), strict=True):
        margin = 2 * np.sqrt(share * (1 - share) / results.trials.min())
        nominal[hypothesis] = pd.DataFrame({"rejected": share, "margin": margin})
    return plot_cells(results, hazards, nominal, GRID["n_per_arm"], figure)


def _rows(cell: Cell, trials: int, seed: int) -> pd.DataFrame:
    result = cell.run(trials, seed)
    table = result.table
    settings = asdict(cell) | {"difference": result.scenario.difference, "trials": trials}
    rows = table.assign(
        variance_ratio=table.estimated_variance / table.empirical_variance, **settings
    )
    kept = ["method", "stage", "time", "rejected", "not_estimable", "bias", "variance_ratio"]
    return rows[[*settings, *kept, "coverage"]].round(4)


def _read(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, keep_default_na=False, na_values=[""])  # "null" is a hypothesis


def _write(table: pd.DataFrame, path: Path) -> None:
    """Write whole or not at all, even if the process is killed."""
    partial_file = path.with_suffix(f".{os.getpid()}.tmp")
    table.to_csv(partial_file, index=False, lineterminator="\n")
    partial_file.replace(path)
