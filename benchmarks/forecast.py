"""The blinded forecast against what simulated trials went on to give. See docs/forecast.md."""

from dataclasses import replace

import numpy as np
from joblib import Parallel, delayed

import asp_kit as asp

TRIALS, LOOKS = 300, (2, 2.5, 3)
USUAL = asp.Scenario(influence=0.7, baseline_survival=0.5, max_follow_up=np.inf)
RARE = replace(USUAL, baseline_survival=0.85, n_per_arm=267, allocation=0.5)
SETTINGS = {
    "No effect": (USUAL, 1.4, {}),
    "A difference of 0.12, crossing": (replace(USUAL, difference=0.12, shape_shift=-1), 1.4, {}),
    "2:1, 15% dropout, augmented": (
        replace(USUAL, allocation=2, n_per_arm=133, dropout=0.15),
        1.4,
        {"method": "augmented"},
    ),
    "Survival 0.85": (replace(USUAL, baseline_survival=0.85), 1.4, {}),
    "From time 0.8, before the horizon": (USUAL, 0.8, {}),
    "Survival 0.85, 1:2, augmented, margin 0.1": (
        RARE,
        1.4,
        {"method": "augmented", "margin": 0.1},
    ),
    "The same, adjusted, score": (RARE, 1.4, {"variance": "score", "margin": 0.1}),
    "Incidence, augmented": (
        replace(USUAL, competing=0.2),
        1.4,
        {"method": "augmented", "estimand": "incidence"},
    ),
    "A difference of 0.3": (replace(USUAL, baseline_survival=0.35, difference=0.3), 1.4, {}),
}


def one(scenario: asp.Scenario, through: float, analysis: dict, seed: int) -> np.ndarray:
    """At each look: forecast over actual information, and whether the band covers it."""
    data = {"arm": "arm", "control": 0, "entry": "entry", "covariates": ["z1"], "unit": "years"}
    endpoint = {"name": "S", "time": "time", "event": "event", "horizon": 1, "max_information": 1e4}
    endpoint |= {key: analysis[key] for key in ("margin", "estimand") if key in analysis}
    endpoint |= {"event_values": [1], "competing_values": [2]} if scenario.competing else {}
    plan = {
        "endpoints": [endpoint],
        "analysis": {key: value for key, value in analysis.items() if key not in endpoint},
        "design": {"allocation": scenario.allocation, "sides": 1, "alpha": 0.025},
        "report": {"target_enrolment": scenario.n_total, "accrual_end": 2},
        "looks": [{"at": at} for at in LOOKS],
    }
    frame = scenario.sample(seed)
    then, later = (asp.Plan.from_dict(plan | {"data": data | {"through": u}}) for u in (through, 3))
    ahead, actual = asp.forecast(then, frame.drop(columns="arm")), asp.monitor(later, frame).stages
    rows = [(ahead.information(s.at), *ahead.band(s.at), s.information) for s in actual]
    forecast, low, high, real = np.transpose(rows)
    return np.array([forecast / real, (low <= real) & (real <= high)])


for name, setting in SETTINGS.items():
    ratio, covered = np.swapaxes(
        Parallel(-1)(delayed(one)(*setting, k) for k in range(TRIALS)), 0, 1
    )
    means = ", ".join(f"{mean:.2f}" for mean in ratio.mean(axis=0))
    shares = ", ".join(f"{share:.0%}" for share in covered.mean(axis=0))
    print(f"| {name} | {means} | {ratio[:, -1].std():.2f} | {shares} |", flush=True)
