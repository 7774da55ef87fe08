"""Time the simulator against R on one core, then two workers against one.

Needs Rscript with survival, riskRegression and rpact. `--profile` shows where the time goes.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import cProfile
import pstats
import subprocess
import sys
import timeit
from pathlib import Path

import asp_kit as asp

SCENARIO = asp.Scenario(n_per_arm=200, shape_shift=-1, difference=0.12, influence=0.69)


def seconds_per_trial(trials: int = 10_000, methods: tuple = ("adjusted",), **options) -> float:
    """The best of three runs, data generation and the summary table included."""

    def run() -> object:
        settings = {"trials": trials, "seed": 1, "methods": methods, "progress": False}
        return asp.simulate(SCENARIO, **settings, **options).table

    return min(timeit.repeat(run, number=1, repeat=3)) / trials


def main() -> None:
    """Print each timing."""
    if "--profile" in sys.argv:
        with cProfile.Profile() as profile:
            seconds_per_trial()
        pstats.Stats(profile).strip_dirs().sort_stats("tottime").print_stats(15)
        return
    looks = [str(at) for at in asp.look_times(SCENARIO, [0.5, 0.75, 1])]
    command = ["Rscript", str(Path(__file__).with_suffix(".R")), *looks]
    for _ in range(3):  # in turns, because the speed of a shared machine drifts
        peers = subprocess.run(command, check=True, capture_output=True, text=True).stdout
        ours = seconds_per_trial()
        print(f"adjusted test: {ours * 1e6:.0f} us a trial")
        for name, text in map(str.split, peers.splitlines()):
            print(f"  {name}: {float(text) * 1e6:.0f} us, {float(text) / ours:.2f} times as long")

    for _ in range(3):
        one, two = (seconds_per_trial(40_000, jobs=jobs) for jobs in (1, 2))
        print(f"two workers: {one / two:.2f} times as fast as one")

    variants = {
        "augmented": {"methods": ("augmented",)},
        "three methods": {"methods": ("adjusted", "kaplan-meier", "cox")},
        "corrected variance": {"variance": "corrected"},
        "RMST": {"estimand": "rmst"},
    }
    for name, options in variants.items():
        ratios = (seconds_per_trial(4096, **options) / seconds_per_trial(4096) for _ in range(3))
        print(f"{name}: {', '.join(f'{ratio:.2f}' for ratio in ratios)} times a plain run")
    for name, design in {"": {}, " with futility": {"futility": asp.Futility()}}.items():
        sizing = timeit.repeat(lambda d=design: asp.sample_size(SCENARIO, **d), number=1, repeat=5)
        print(f"sample_size{name}: {min(sizing) * 1e3:.0f} ms")


if __name__ == "__main__":
    main()
