"""Time six boundaries against rpact in the same run: python benchmarks/boundaries.py."""

import shutil
import subprocess
import sys
import timeit
from collections.abc import Callable
from pathlib import Path
from statistics import median

import numpy as np

from asp_kit.sequential import Futility, boundaries, max_information

SIX = np.arange(1, 7) / 6
TARGET = 25


def seconds(work: Callable[[], object]) -> float:
    """The median time of a call, after one to warm up."""
    work()
    return median(timeit.repeat(work, number=1, repeat=21))


def main() -> None:
    """Print the timings, and fail if rpact disagrees or is not far enough behind."""
    cases: dict[str, Callable[[], object]] = {
        "3 boundaries": lambda: boundaries([0.5, 0.75, 1.0]),
        "6 boundaries": lambda: boundaries(SIX),
        "100 boundaries": lambda: boundaries(np.arange(1, 101)),
        "maximum information, 6 looks": lambda: max_information(0.1, fractions=SIX),
        "the same with futility": lambda: max_information(0.1, fractions=SIX, futility=Futility()),
    }
    times = {name: seconds(work) for name, work in cases.items()}
    for name, time in times.items():
        print(f"{name:30}{1000 * time:8.2f} ms")

    rscript = shutil.which("Rscript")
    if rscript is None:
        sys.exit("The comparison needs R with the rpact package, and Rscript on PATH.")
    script = Path(__file__).with_suffix(".R")
    run = subprocess.run([rscript, script], capture_output=True, encoding="utf-8", check=False)
    if run.returncode:
        sys.exit(f"R could not run rpact:\n{run.stderr}")
    theirs, *bounds = map(float, run.stdout.split())
    ratio, gap = theirs / times["6 boundaries"], abs(boundaries(SIX).upper - bounds).max()
    print(f"{'6 boundaries in rpact':30}{1000 * theirs:8.2f} ms")
    print(f"Ratio {ratio:.0f} (target {TARGET}); the bounds differ by at most {gap:.0e}.")
    if ratio < TARGET or gap > 1e-5:
        sys.exit("The target was missed.")


if __name__ == "__main__":
    main()
