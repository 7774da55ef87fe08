"""Time the reports, each case in a fresh process: python benchmarks/reports.py."""

import contextlib
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from asp_kit.resources import EXAMPLES

COMMAND = "from asp_kit.cli import main; main()"
ONE_PAGE = (
    "import sys; from asp_kit.report import write_reports; "
    "write_reports(*sys.argv[1:], stage=3, pdf=False, open_report=False)"
)
COVARIATES = [f"x{k}" for k in range(10)]


def large_trial(folder: Path, patients: int) -> Path:
    """Write a simulated trial with ten covariates and three looks, and return its plan."""
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(rng.normal(size=(patients, 10)).round(3), columns=COVARIATES)
    failure = rng.exponential(np.exp(-0.2 * frame.sum(axis=1)))
    frame["arm"], frame["entry"] = rng.integers(0, 2, patients), rng.uniform(0, 2, patients)
    frame["time"], frame["event"] = np.minimum(failure, 3), (failure < 3).astype(int)
    frame.to_csv(folder / f"{patients}.csv", index=False)
    plan = folder / f"{patients}.toml"
    plan.write_text(
        f"""
        looks = [{{at = 1.5}}, {{at = 2.2}}, {{at = 3}}]
        [data]
        file = "{patients}.csv"
        arm = "arm"
        control = 0
        entry = "entry"
        unit = "years"
        covariates = {COVARIATES}
        [[endpoints]]
        name = "Survival"
        time = "time"
        event = "event"
        horizon = 1
        max_information = {2 * patients}
        """,
        encoding="utf-8",
    )
    return plan


def measure(name: str, out: Path, *arguments: object) -> None:
    """Print the time, the peak memory summed over the command and its kernels, and file sizes."""
    start, peak = time.perf_counter(), 0
    command = [sys.executable, "-c", *map(str, arguments), str(out)]
    with tempfile.TemporaryFile() as said, psutil.Popen(command, stdout=said, stderr=said) as run:
        while run.poll() is None:
            with contextlib.suppress(psutil.Error):  # A kernel may end while it is being read.
                family = [run, *run.children(recursive=True)]
                peak = max(peak, sum(process.memory_info().rss for process in family))
            time.sleep(0.1)
        if run.returncode:
            said.seek(0)
            sys.exit(said.read().decode(errors="replace"))
    seconds = time.perf_counter() - start
    pages = (out / "closed" / f"stage-3.{suffix}" for suffix in ("html", "pdf"))
    sizes = ", ".join(f"{p.suffix} {p.stat().st_size / 1e3:.0f} kB" for p in pages if p.exists())
    print(f"{name:34}{seconds:6.1f} s{peak / 1e6:7.0f} MB   closed {sizes}", flush=True)


def main() -> None:
    """Run every case."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        measure("one stage's HTML", folder / "one", ONE_PAGE, EXAMPLES / "udca.toml")
        measure("the whole demo", folder / "demo", COMMAND, "demo", "--out")
        for patients in (10_000, 100_000):
            arguments = ["report", large_trial(folder, patients), "--stage", 3, "--out"]
            name = f"one stage, {patients:,} patients"
            measure(name, folder / str(patients), COMMAND, *arguments)


if __name__ == "__main__":
    main()
