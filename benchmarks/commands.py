"""Time commands against "the imports", in turns: python benchmarks/commands.py.

The imports are a fresh Python loading numpy, pandas, scipy.special, matplotlib.figure and pydantic.
"""

import subprocess
import sys
import tempfile
import time
from statistics import median

import asp_kit as asp

ROUNDS = 9
IMPORTS = ["-c", "import numpy, pandas, scipy.special, matplotlib.figure, pydantic"]


def seconds(*arguments: object) -> float:
    """How long a fresh Python takes with these arguments."""
    start = time.perf_counter()
    subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True)
    return time.perf_counter() - start


def main() -> None:
    """Print each command's median time, and its ratios to the imports timed on either side."""
    report = ["report", asp.example_plan("udca"), "--stage", 3, "--no-pdf", "--out"]
    for name, aim in (("--help", 0.4), ("report --stage 3 --no-pdf", 4.5)):
        times, ratios = [], []
        for _ in range(ROUNDS):
            with tempfile.TemporaryDirectory() as folder:
                before = seconds(*IMPORTS)
                command = [name] if name == "--help" else [*report, folder]
                times.append(seconds("-m", "asp_kit", *command))
                ratios.append(2 * times[-1] / (before + seconds(*IMPORTS)))
        print(
            f"{name}: {median(times):.2f} s, {median(ratios):.2f} times the imports "
            f"({min(ratios):.2f} to {max(ratios):.2f}; the aim is {aim})"
        )


if __name__ == "__main__":
    main()
