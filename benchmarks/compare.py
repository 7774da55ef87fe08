"""Time one comparison with 10 covariates, and measure its memory, as the trial grows."""

import timeit
import tracemalloc
from functools import partial

import asp_kit as asp

for n in (10_000, 100_000, 1_000_000):
    scenario = asp.Scenario(n_per_arm=n // 2, n_covariates=10, influence=0.7, max_follow_up=3)
    frame = scenario.sample(seed=1)
    for estimand in ("survival", "rmst"):
        options = {"covariates": list(frame.columns[-10:]), "horizon": 1, "estimand": estimand}
        run = partial(asp.compare, frame, control=0, **options)
        seconds = min(timeit.repeat(run, number=1, repeat=3))
        tracemalloc.start()
        run()
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        print(f"{n:>9,} patients, {estimand:8}: {seconds:6.3f} s, {peak:5.0f} MB")
