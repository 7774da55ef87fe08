"""The capstone lesson's invented patients. Students: the truth about your trial is in here."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

OPENS = date(2030, 1, 1)
ACCRUAL, HORIZON = 730, 365
"""In days."""
_HAZARD_RATIOS = (0.55, 0.55, 0.7, 1.0, 1.0, 1.75)
# Each term's events a year on placebo, and the chance that one is serious.
_TERMS = {
    "Nausea": (0.4, 0.02),
    "Fatigue": (0.5, 0.01),
    "Rash": (0.15, 0.02),
    "Pneumonia": (0.1, 0.7),
    "Liver injury": (0.04, 0.7),
}


def truth(seed: int) -> dict[str, float]:
    """What the drug really does. A ratio is drug over placebo, so 1 means no effect."""
    ratio, factors = _drug(seed)
    placebo, drug = (
        (_patients(np.random.default_rng(0), np.full(200_000, each))[1] > HORIZON).mean()
        for each in (1, ratio)
    )
    return {
        "gain in survival at one year": round(float(drug - placebo), 2),
        "hazard ratio of death": ratio,
    } | {f"rate ratio of {term.lower()}": factors.get(term, 1.0) for term in _TERMS}


def _drug(seed: int) -> tuple[float, dict[str, float]]:
    """Its hazard ratio for death, and the factors by which it multiplies adverse events."""
    rng = np.random.default_rng([seed, 0])
    ratio = float(rng.choice(_HAZARD_RATIOS))
    return ratio, {"Liver injury": float(rng.choice([1, 1, 5])), "Nausea": 1.5}


def pilot(seed: int) -> pd.DataFrame:
    """A registry of 250 patients on standard care, followed for 18 months."""
    frame, death, lost = _patients(np.random.default_rng([seed, 1]), np.ones(250))
    end = np.minimum(lost, 548)
    return frame.assign(days=np.minimum(death, end), died=(death <= end).astype(int))


def export(seed: int, patients: int, day: date, folder: Path) -> None:
    """Write patients.csv and adverse_events.csv for a trial of this size, as known on `day`."""
    rng, (ratio, factors) = np.random.default_rng([seed, 2]), _drug(seed)
    treated = rng.permuted(np.tile([False, True], (patients // 4 + 1, 2)), axis=1).ravel()[
        :patients
    ]
    frame, death, lost = _patients(rng, ratio**treated)
    entry = np.sort(rng.integers(ACCRUAL + 1, size=patients))
    whole = np.minimum.reduce([death, lost, np.full(patients, HORIZON + 30)])
    seen = np.minimum(whole, (day - OPENS).days - entry)
    frame = frame.assign(
        arm=np.where(treated, "Drug", "Placebo"),
        randomised=_dates(entry),
        last_seen=_dates(entry + seen),
        died=(death <= seen).astype(int),
    )
    events = []
    for term, (rate, grave) in _TERMS.items():
        factor = factors.get(term, 1) ** treated
        who = np.repeat(np.arange(patients), rng.poisson(rate * factor * whole / 365))
        onset = np.floor(rng.random(len(who)) * whole[who])
        serious = np.where(rng.random(len(who)) < grave, "Y", "N")
        columns = {
            "id": who + 1,
            "term": term,
            "onset": _dates(entry[who] + onset),
            "serious": serious,
        }
        events.append(pd.DataFrame(columns)[onset <= seen[who]])
    frame[seen >= 0].to_csv(folder / "patients.csv", index=False)
    pd.concat(events).to_csv(folder / "adverse_events.csv", index=False)


def _patients(
    rng: np.random.Generator, ratio: np.ndarray
) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    """Covariates, and the days to death and to loss. Sex has no bearing on either."""
    n = len(ratio)
    age, stage = rng.normal(64, 9, n).round(), rng.choice(["II", "III", "IV"], n, p=[0.3, 0.4, 0.3])
    risk = np.exp(0.04 * (age - 64) + 0.7 * (stage == "IV") - 0.7 * (stage == "II"))
    death = np.ceil(365 * (rng.standard_exponential(n) / (0.65 * risk * ratio)) ** (1 / 1.2))
    columns = {
        "id": np.arange(1, n + 1),
        "age": age,
        "stage": stage,
        "sex": rng.choice(["F", "M"], n),
    }
    return pd.DataFrame(columns), death, np.ceil(rng.exponential(365 / 0.03, n))


def _dates(days: np.ndarray) -> list[date]:
    return [OPENS + timedelta(int(number)) for number in days]
