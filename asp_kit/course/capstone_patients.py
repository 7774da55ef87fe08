"""The capstone lesson's invented patients. Students: the truth about your trial is in here.

`pilot`, `export` and `truth` are those of the rehearsal. Notebooks that have been handed out depend
on their every draw. The student's own trial has another disease, another drug and other streams.
"""

from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from asp_kit.data.units import DAYS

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
REGISTRY_MONTHS = 30
MONTH = DAYS["months"]
_TOXIC_DAYS = 30
# The drugs of the student's own trial: what each does, its toxicity and its hazard ratio.
_DRUGS = (
    ("benefit", 0.0, 0.55),
    ("benefit", 0.0, 0.55),
    ("benefit", 0.0, 0.7),
    ("no effect", 0.0, 1.0),
    ("no effect", 0.0, 1.0),
    ("no effect", 0.0, 1.0),
    ("lasting harm", 0.0, 1.75),
    ("lasting harm", 0.21, 1.0),
    ("lasting harm", 0.21, 1.0),
    ("early harm that reverses", 0.21, 0.2),
    ("early harm that reverses", 0.21, 0.2),
    ("early harm that reverses", 0.21, 0.25),
)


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
    treated = _in_blocks(rng, patients)
    frame, death, lost = _patients(rng, ratio**treated)
    end = np.minimum(lost, HORIZON + 30)
    _write(rng, frame, treated, death, end, factors, day, folder)


@dataclass(frozen=True)
class Drug:
    """What the drug in the student's own trial really does.

    Attributes:
        kind: Its effect on survival, in words.
        toxicity: The cumulative hazard that it adds in the first month, for an average patient.
        ratio: The factor by which it multiplies the hazard of dying from the disease.
        liver: The factor by which it multiplies the rate of liver injury.
    """

    kind: str
    toxicity: float
    ratio: float
    liver: float

    @property
    def factors(self) -> dict[str, float]:
        """The factors by which it multiplies adverse events."""
        return {"Liver injury": self.liver, "Nausea": 1.5}


def own_drug(seed: int, *, practice: bool = False) -> Drug:
    """The student's drug. That of a `practice` run is drawn apart, and so gives nothing away."""
    rng = np.random.default_rng([seed, 3, practice])
    return Drug(*_DRUGS[rng.integers(len(_DRUGS))], liver=float(rng.choice([1, 1, 4])))


def own_pilot(seed: int) -> pd.DataFrame:
    """A registry of 400 patients on standard care, each followed until death or for 30 months."""
    rng = np.random.default_rng([seed, 4])
    frame, risk = _own_covariates(seed, rng, 400)
    months = _days_to_death(rng, risk) / MONTH
    died = (months <= REGISTRY_MONTHS).astype(int)
    return frame.assign(months=np.minimum(months, REGISTRY_MONTHS).round(2), died=died)


def own_export(
    seed: int, patients: int, horizon: float, day: date, folder: Path, *, practice: bool = False
) -> None:
    """As `export`, for the student's own trial. Follow-up ends a month after `horizon` months."""
    rng, drug = np.random.default_rng([seed, 5, practice]), own_drug(seed, practice=practice)
    treated = _in_blocks(rng, patients)
    frame, risk = _own_covariates(seed, rng, patients)
    death = _days_to_death(rng, risk * drug.ratio**treated)
    tolerated = rng.standard_exponential(patients) / risk
    poisoned = treated & (tolerated < drug.toxicity)
    early = np.ceil(_TOXIC_DAYS * tolerated[poisoned] / drug.toxicity)
    death[poisoned] = np.minimum(death[poisoned], early)
    end = np.ceil(np.minimum(rng.exponential(365 / 0.03, patients), (horizon + 1) * MONTH))
    _write(rng, frame, treated, death, end, drug.factors, day, folder)


def own_survival(seed: int, drug: Drug, months: np.ndarray) -> np.ndarray:
    """(2, months): the true survival curves of the student's own trial, placebo first."""
    risk, days = _own_covariates(seed, np.random.default_rng(0), 20_000)[1], months * MONTH
    disease = 0.4 * (days / 365) ** 2
    treated = drug.ratio * disease + drug.toxicity * np.minimum(days / _TOXIC_DAYS, 1)
    return np.exp(-np.array([disease, treated])[..., None] * risk).mean(axis=-1)


def _own_covariates(seed: int, rng: np.random.Generator, n: int) -> tuple[pd.DataFrame, np.ndarray]:
    """Covariates and relative risks. The marker matters for some seeds, and sex for none."""
    weight = np.random.default_rng([seed, 6]).choice([0, 0.6])
    age, stage = rng.normal(58, 9, n).round(), rng.choice(["II", "III", "IV"], n, p=[0.3, 0.4, 0.3])
    marker, sex = rng.normal(size=n).round(2), rng.choice(["F", "M"], n)
    score = 0.05 * (age - 58) + 0.7 * (stage == "IV") - 0.7 * (stage == "II") + weight * marker
    columns = {"id": np.arange(1, n + 1), "age": age, "stage": stage, "marker": marker, "sex": sex}
    return pd.DataFrame(columns), np.exp(score)


def _days_to_death(rng: np.random.Generator, risk: np.ndarray) -> np.ndarray:
    """From the disease of the student's own trial, which kills few at first."""
    return np.ceil(365 * np.sqrt(rng.standard_exponential(len(risk)) / (0.4 * risk)))


def _in_blocks(rng: np.random.Generator, patients: int) -> np.ndarray:
    """Who is treated, in permuted blocks of four."""
    return rng.permuted(np.tile([False, True], (patients // 4 + 1, 2)), axis=1).ravel()[:patients]


def _write(
    rng: np.random.Generator,
    frame: pd.DataFrame,
    treated: np.ndarray,
    death: np.ndarray,
    end: np.ndarray,
    factors: dict[str, float],
    day: date,
    folder: Path,
) -> None:
    """Draw the entries and the adverse events, and write what is known on `day`."""
    patients = len(frame)
    entry = np.sort(rng.integers(ACCRUAL + 1, size=patients))
    whole = np.minimum(death, end)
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
