"""Write the synthetic ADaM files of the `adam` example. Every patient and event is invented."""

from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(__file__).parents[1] / "asp_kit" / "examples" / "adam"
N, OPENS, CLOSES = 420, pd.Timestamp("2021-01-11"), pd.Timestamp("2024-03-31")
# Each term's events a year on placebo and on the drug, and the chance that one is serious.
TERMS = {
    "Gastrointestinal disorders": {
        "Diarrhoea": (0.10, 0.34, 0.03),
        "Nausea": (0.12, 0.25, 0.01),
        "Vomiting": (0.04, 0.08, 0.03),
        "Constipation": (0.06, 0.05, 0),
        "Gastrointestinal haemorrhage": (0.005, 0.02, 0.9),
    },
    "Infections and infestations": {
        "Nasopharyngitis": (0.13, 0.12, 0),
        "Urinary tract infection": (0.06, 0.07, 0.08),
        "Pneumonia": (0.04, 0.035, 0.7),
        "Cellulitis": (0.012, 0.01, 0.2),
    },
    "Nervous system disorders": {
        "Headache": (0.10, 0.11, 0),
        "Dizziness": (0.07, 0.13, 0.01),
        "Syncope": (0.01, 0.025, 0.4),
        "Tremor": (0.01, 0.012, 0),
    },
    "Skin and subcutaneous tissue disorders": {
        "Rash": (0.03, 0.10, 0.01),
        "Pruritus": (0.025, 0.03, 0),
        "Dry skin": (0.01, 0.015, 0),
    },
    "General disorders": {"Fatigue": (0.14, 0.15, 0), "Pyrexia": (0.02, 0.02, 0)},
}
FATAL = [("Cardiac disorders", "Cardiac failure"), ("General disorders", "Sudden death")]
VERBATIM = {
    "Gastrointestinal haemorrhage": "GI bleed",
    "Pneumonia": "Chest infection",
    "Sudden death": "Found dead at home",
    "Syncope": "Fainted",
}
REASONS = ["Withdrawal by subject", "Lost to follow-up", "Physician decision", "Adverse event"]


def days(years: np.ndarray) -> pd.TimedeltaIndex:
    """Whole days."""
    return pd.to_timedelta(np.ceil(np.minimum(years, 50) * 365.25), "D")


rng = np.random.default_rng(2021)
drug = np.concatenate([rng.permutation([0, 0, 1, 1]) for _ in range(N // 4)])
site = rng.choice(np.arange(101, 109), N, p=[0.22, 0.18, 0.16, 0.13, 0.11, 0.1, 0.07, 0.03])
age, ejection = rng.normal(66, 10, N).round(), rng.normal(32, 6, N).round()
randomised = OPENS + days(np.sort(2.1 * rng.random(N) ** 0.8))
risk = np.exp(0.03 * (age - 66) - 0.07 * (ejection - 32))
death = randomised + days(rng.exponential(1 / (0.09 * risk * 0.85**drug)))
admission = randomised + days(rng.exponential(1 / (0.42 * risk * 0.62**drug)))
leaving = randomised + days(rng.exponential(1 / (0.05 + 0.04 * drug)))
ends = pd.DataFrame(
    {"Death": death, "left": leaving, "Completed": randomised + days(np.full(N, 1.5))}
)
end, why = ends.min(axis=1), ends.idxmin(axis=1)
excuse = np.where(drug & (rng.random(N) < 0.45), REASONS[3], rng.choice(REASONS, N))
dosed, arm = rng.random(N) > 0.012, np.array(["Placebo", "Study drug"])

adsl = pd.DataFrame(
    {
        "USUBJID": [f"SYN-{s}-{k:03}" for k, s in enumerate(site, 1)],
        "SITEID": site,
        "TRT01P": arm[drug],
        "TRT01A": np.where(dosed, arm[drug ^ (np.arange(N) % 150 == 40)], ""),
        "TRTSDT": (randomised + pd.to_timedelta(rng.integers(0, 2, N), "D")).where(dosed),
        "SAFFL": np.where(dosed, "Y", "N"),
        "AGE": age.astype(int),
        "AGEGR1": np.select([age < 65, age < 85], ["Under 65", "65 to 84"], "85 or over"),
        "AGEGR1N": np.digitize(age, [65, 85]) + 1,
        "SEX": rng.choice(["F", "M"], N, p=[0.38, 0.62]),
        "DIABFL": rng.choice(["Y", "N"], N, p=[0.35, 0.65]),
        "LVEFBL": ejection.astype(int),
        "BMIBL": np.where(rng.random(N) < 0.02, np.nan, rng.normal(28, 4.5, N).round(1)),
        "EOSDT": end.where(end <= CLOSES),
        "DCDECOD": why.where(why != "left", excuse).where(end <= CLOSES),
    }
)
last = end.clip(upper=CLOSES)


def endpoint(code: str, name: str, event: pd.DatetimeIndex) -> pd.DataFrame:
    """One parameter of ADTTE."""
    at = last.where(last < event, event)
    columns = {"PARAMCD": code, "PARAM": name, "STARTDT": randomised, "ADT": at}
    outcome = {"AVAL": (at - randomised).dt.days + 1, "CNSR": (event > last).astype(int)}
    return adsl[["USUBJID"]].assign(**columns, **outcome)


first = death.where(death < admission, admission)
adtte = pd.concat(
    [
        endpoint("HFS", "Survival free of admission", first),
        endpoint("OS", "Overall survival", death),
    ]
)

rows = []
for j in np.flatnonzero(dosed):
    start, span = adsl.TRTSDT[j], max((last[j] - adsl.TRTSDT[j]).days, 0)
    took = int(adsl.TRT01A[j] == arm[1])
    for system, terms in TERMS.items():
        for term, (*rates, grave) in terms.items():
            for _ in range(rng.poisson(rates[took] * span / 365.25)):
                onset = start + pd.Timedelta(days=int(span * rng.random() ** 1.5))
                over = min(onset + pd.Timedelta(days=int(rng.integers(1, 30))), last[j])
                serious = rng.random() < grave
                severity = (
                    "SEVERE"
                    if rng.random() < 0.03 + 0.5 * serious
                    else rng.choice(["MILD", "MODERATE"])
                )
                related = rng.random() < (0.6 if rates[1] > 1.5 * rates[0] else 0.1)
                row = [
                    system,
                    term,
                    onset,
                    over,
                    severity,
                    "NY"[serious],
                    "NY"[related],
                    "RECOVERED",
                ]
                rows.append([adsl.USUBJID[j], *row])
    if why[j] == "Death" and end[j] <= CLOSES:
        system, term = FATAL[int(rng.random() < 0.35)]
        onset = max(
            start, end[j] - pd.Timedelta(days=int(rng.integers(20)) * (term != "Sudden death"))
        )
        rows.append([adsl.USUBJID[j], system, term, onset, end[j], "SEVERE", "Y", "N", "FATAL"])
names = ["USUBJID", "AEBODSYS", "AEDECOD", "ASTDT", "AENDT", "AESEV", "AESER", "AEREL", "AEOUT"]
adae = pd.DataFrame(rows, columns=names).assign(TRTEMFL="Y")
# Two faults of the kind that real files have, for the report to point out.
adae.loc[adae.ASTDT.where(adae.AEOUT == "FATAL").idxmin(), "AESER"] = "N"
adae.loc[3, "ASTDT"] = pd.NaT

# As in most trials, only some deaths are also reported as adverse events.
died = death.where((why == "Death") & (end <= CLOSES))
unreported = (adae.AEDECOD == "Cardiac failure") & (rng.random(len(adae)) < 0.8)
unreported &= adae.AESER == "Y"
causes = adae[adae.AEOUT == "FATAL"].set_index("USUBJID").AEDECOD
status = np.select([end > CLOSES, why == "Completed"], ["ONGOING", "COMPLETED"], "DISCONTINUED")
adsl = adsl.assign(EOSSTT=status, DTHDT=died, DTHCAUS=adsl.USUBJID.map(causes))
adae = adae[~unreported]
acted = np.where(rng.random(len(adae)) < 0.5, "DRUG INTERRUPTED", "DRUG WITHDRAWN")
adae = adae.assign(
    AESEQ=adae.groupby("USUBJID").cumcount() + 1,
    AETERM=adae.AEDECOD.replace(VERBATIM),
    AEACN=np.select(
        [adae.AEOUT == "FATAL", adae.AESER == "Y"], ["NOT APPLICABLE", acted], "DOSE NOT CHANGED"
    ),
)

FOLDER.mkdir(exist_ok=True)
for name, frame in {"adsl": adsl, "adtte": adtte, "adae": adae}.items():
    frame.to_csv(FOLDER / f"{name}.csv", index=False, lineterminator="\n")

# The files for the demo's own sections have their own stream, and so change nothing above.
rng = np.random.default_rng(2024)
dosed = adsl[adsl.SAFFL == "Y"]
last_day = dosed.EOSDT.fillna(CLOSES).clip(upper=CLOSES)
labs, doses, deviations = [], [], []
for one, until in zip(dosed.itertuples(), last_day, strict=True):
    active, usual = one.TRT01A != "Placebo", rng.normal(4.3, 0.3)
    for week in (0, 4, 12, 26, 52):
        if (day := one.TRTSDT + pd.Timedelta(weeks=week)) <= until:
            value = usual + 0.3 * active * min(week / 12, 1) + rng.normal(0, 0.25)
            labs.append([one.USUBJID, "K", week, day, round(value, 1)])
            if week:
                doses.append([one.USUBJID, day, 25 * active, min(round(rng.normal(94, 7)), 100)])
            if rng.random() < 0.04:
                kind = rng.choice(["Missed visit", "Prohibited medication", "Dosing error"])
                deviations.append([one.USUBJID, day, kind])
for name, own, columns in (
    ("adlb", labs, ["PARAMCD", "AVISITN", "ADT", "AVAL"]),
    ("adex", doses, ["ADT", "DOSE", "PCTTAKEN"]),
    ("addv", deviations, ["ASTDT", "DVDECOD"]),
):
    frame = pd.DataFrame(own, columns=["USUBJID", *columns])
    frame.to_csv(FOLDER / f"{name}.csv", index=False, lineterminator="\n")
