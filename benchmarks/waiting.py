"""Time what users wait for, against a release: python benchmarks/waiting.py [COMMIT].

The release and the last commit are each cloned and installed afresh, with empty download caches,
and then timed in turns.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from uuid import uuid4

ROOT = Path(__file__).resolve().parents[1]
RELEASE, ROUNDS = "7919544", 3
DESIGN = ["design", "--difference", "0.12", "--influence", "0.69"]
EXPLORER = """
import runpy, statistics, numpy
from asp_kit import explore
move = runpy.run_path({script!r})["update_ms"]
explorer, rng = explore.{name}(), numpy.random.default_rng(1)
print(statistics.median(move(explorer, rng) for _ in range(40)) / 1000)
"""
SIMULATION = """
import timeit, asp_kit as asp
scenario = asp.Scenario(n_per_arm=200, shape_shift=-1, difference=0.12, influence=0.69)
run = lambda: asp.simulate(scenario, trials=4096, seed=1, methods=["adjusted"], {options}).table
print(min(timeit.repeat(run, number=1, repeat=2)))
"""


def command(clone: Path, arguments: list[str]) -> float:
    """The seconds that run.py takes, writing into a new folder."""
    caches = {name: str(clone / ".cache") for name in ("PIP_CACHE_DIR", "UV_CACHE_DIR")}
    line = [sys.executable, "run.py", *arguments, "--out", uuid4().hex]
    start = time.perf_counter()
    subprocess.run(line, cwd=clone, env=os.environ | caches, check=True, capture_output=True)
    return time.perf_counter() - start


def printed(clone: Path, code: str) -> float:
    """The seconds that some code prints, when it is run in a clone's environment."""
    python = clone / ".venv" / "bin" / "python"
    return float(subprocess.check_output([python, "-c", code], cwd=clone))


def compare(name: str, seconds: Callable[[Path], float], clones: list[Path], rounds: int) -> None:
    """Print the median times, and the median and range of their ratio."""
    pairs = [[seconds(clone) for clone in clones] for _ in range(rounds)]
    then, now = (median(times) for times in zip(*pairs, strict=True))
    ratios = [new / old for old, new in pairs]
    spread = f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
    print(f"{name:36}{then:8.3f} s{now:8.3f} s   {spread}", flush=True)


def main() -> None:
    """Print each row."""
    observed = "boundaries='observed'"
    simulations = {
        "a plain simulation": "",
        "on observed boundaries": observed,
        "with futility": f"{observed}, futility=asp.Futility()",
        "with binding futility": f"{observed}, futility=asp.Futility(binding=True)",
    }
    commands = {
        "the demo": ["demo"],
        "design --out": DESIGN,
        "design --out with futility": [*DESIGN, "--futility", "power"],
    }
    script = str(ROOT / "benchmarks" / "explorers.py")
    work = {name: partial(command, arguments=line) for name, line in commands.items()}
    for name, options in simulations.items():
        work[name] = partial(printed, code=SIMULATION.format(options=options))
    for name in ("board", "sample_size"):
        work[name] = partial(printed, code=EXPLORER.format(script=script, name=name))

    with tempfile.TemporaryDirectory() as folder:
        clones = [Path(folder, name) for name in ("then", "now")]
        for clone, commit in zip(clones, [(sys.argv[1:] or [RELEASE])[0], "HEAD"], strict=True):
            subprocess.run(["git", "clone", "--quiet", ROOT, clone], check=True)
            subprocess.run(["git", "checkout", "--quiet", commit], cwd=clone, check=True)
        compare("the first demo", work["the demo"], clones, 1)
        for name, seconds in work.items():
            compare(name, seconds, clones, ROUNDS)


if __name__ == "__main__":
    main()
