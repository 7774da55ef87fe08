"""How often the harm alert is raised falsely, and how soon it is raised rightly.

Each trial enrols over two years, and its board meets every six months for three.
"""

from dataclasses import replace

import numpy as np

import asp_kit as asp
from asp_kit.monitoring.harms.alert import log_rank_z

TRIALS, LEVEL, MEETINGS = 20_000, 3, np.arange(1, 7) / 2
USUAL = asp.Scenario(control_survival=0.5, shape=1, max_follow_up=np.inf)
RARE = replace(USUAL, control_survival=0.97)
SETTINGS = {
    "No effect": USUAL,
    "No effect, 3% die in a year": RARE,
    "The same, 300 control and 100 treated": replace(RARE, n_per_arm=300, allocation=1 / 3),
    "The same, 100 control and 300 treated": replace(RARE, n_per_arm=100, allocation=3),
    "Hazard ratio 1.5": replace(USUAL, hazard_ratio=1.5),
    "Hazard ratio 2": replace(USUAL, hazard_ratio=2),
    "Hazard ratio 5": replace(USUAL, hazard_ratio=5),
    "Crossing curves, with a benefit of 0.12 at one year": asp.Scenario(
        difference=0.12, influence=0.69, shape_shift=-1, max_follow_up=np.inf
    ),
}

print("| Truth | 6 months | 1 year | 18 months | 3 years | Masked, 3 years |")
for name, scenario in SETTINGS.items():
    rng, batches = np.random.default_rng(1), []
    for _ in range(TRIALS // 500):
        trials = scenario.draw(rng, 500)
        cuts = (trials.cut(at) for at in MEETINGS)
        batches.append([log_rank_z(p.arm, p.time, p.event, p.enrolled) for p in cuts])
    z = np.hstack(batches)
    raised = np.logical_or.accumulate(z <= -LEVEL).mean(axis=1)[[0, 1, 2, -1]]
    shares = [*raised, (np.abs(z) >= LEVEL).any(axis=0).mean()]
    print(f"| {name} | {' | '.join(f'{share:.1%}' for share in shares)} |")
