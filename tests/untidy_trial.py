"""A seeded oncology trial whose true history is kept, and is exported as a sponsor would send it.

Nothing here imports asp_kit. Days are counted from `START`. Each transfer has the usual mess: rows
that come late or are later corrected, deaths that are no adverse event, partial dates, uncoded
terms, grades and sites that appear only later, and the cut-off as the ongoing patients' end date.
"""

import numpy as np
import pandas as pd

START = pd.Timestamp("2022-01-10")
CUTS = [
    (pd.Timestamp(day) - START).days
    for day in ("2022-09-30", "2023-03-31", "2023-09-30", "2024-06-30")
]
ARMS = ["Placebo", "Zorafenib"]
TERMS = {
    "Nausea": ("Gastrointestinal disorders", "felt sick"),
    "Diarrhoea": ("Gastrointestinal disorders", "loose stools"),
    "Neutropenia": ("Blood disorders", "low neutrophils"),
    "Sepsis": ("Infections", "blood infection"),
    "Rash": ("Skin disorders", "red itchy skin"),
}


def dates(days):
    return (START + pd.to_timedelta(pd.Series(days), "D")).dt.strftime("%Y-%m-%d").fillna("")


class Trial:
    def __init__(self, seed, n=160, death_ratio=1.0):
        self._rng = rng = np.random.default_rng(seed)
        arm, entry = rng.permutation(np.arange(n) % 2), np.sort(rng.integers(0, 560, n))
        death = entry + 3 + rng.exponential(700 / death_ratio**arm).round()
        lost = entry + 3 + rng.exponential(3000, n).round()
        self.patients = pd.DataFrame(
            {
                "id": [f"ONC-{k:03}" for k in range(n)],
                "arm": arm,
                "took": arm ^ (rng.random(n) < 0.03),
                "site": 101 + rng.integers(0, 2 + entry // 120),
                "age": rng.integers(35, 85, n),
                "entry": entry,
                "dosed": np.where(rng.random(n) < 0.04, np.nan, entry + rng.integers(0, 3, n)),
                "progressed": entry + 3 + rng.exponential(400, n).round(),
                "died": np.where(death <= lost, death, np.nan),
                "left": np.minimum(death, lost),
                "vague": rng.random(n) < 0.1,
            }
        )
        events = [
            e for p in self.patients.dropna(subset="dosed").itertuples() for e in self._events(p)
        ]
        self.events = pd.DataFrame(events)
        self.events["number"] = np.arange(len(events))

    def _events(self, patient):
        rng, last = self._rng, min(patient.left, CUTS[-1])
        days = np.arange(patient.dosed, last + 1)
        onsets = np.sort(rng.choice(days, min(rng.poisson(len(days) / 120), len(days)), False))
        fatal = patient.died <= CUTS[-1] and rng.random() < 0.2
        for k, onset in enumerate([*onsets, *([patient.died] if fatal else [])]):
            dies = k == len(onsets)
            grade = 5 if dies else rng.integers(1, 4 if onset <= CUTS[0] else 5)
            yield {
                "id": patient.id,
                "took": patient.took,
                "term": "Cardiac arrest" if dies else rng.choice(list(TERMS)),
                "onset": onset,
                "grade": grade,
                "serious": grade >= 4 or (grade == 3 and rng.random() < 0.4),
                "related": rng.choice(
                    ["NOT RELATED", "POSSIBLE", "PROBABLE" if onset > CUTS[0] else "UNLIKELY"]
                ),
                "reported": onset + (0 if dies else rng.choice([0, 5, 90])),
                "coded": onset + rng.choice([0, 150]),
                "slip": not dies and rng.random() < 0.1,  # First entered as mild, and a day early.
                "vague": not dies and rng.random() < 0.1,
            }

    def known_events(self, cut):
        """The events as the sponsor knew them at a cut."""
        events = self.events[self.events.reported <= cut].copy()
        slipped = events.slip & (events.reported > cut - 100)
        events.loc[slipped, ["grade", "serious"]] = 1, False
        events.loc[slipped, "onset"] -= 1
        events["is_coded"] = events.coded <= cut
        words = {term: said for term, (_, said) in TERMS.items()} | {"Cardiac arrest": "collapsed"}
        return events.assign(verbatim=events.term.map(words))

    def export(self, cut, folder):
        folder.mkdir(parents=True)
        p = self.patients[self.patients.entry <= cut].reset_index(drop=True)
        dead, gone, dosed = p.died <= cut, p.left <= cut, p.dosed <= cut
        died = dates(p.died.where(dead))
        pd.DataFrame(
            {
                "USUBJID": p.id,
                "SITEID": p.site,
                "AGE": p.age,
                "TRT01P": np.take(ARMS, p.arm),
                "TRT01A": np.where(dosed, np.take(ARMS, p.took), ""),
                "SAFFL": np.where(dosed, "Y", "N"),
                "TRTSDT": dates(p.dosed.where(dosed)),
                "DTHFL": np.where(dead, "Y", ""),
                "DTHDT": died.mask(p.vague, died.str[:7]),
                "EOSSTT": np.where(gone, "DISCONTINUED", "ONGOING"),
                "EOSDT": dates(p.left.clip(upper=cut)),
                "DCSREAS": np.select([dead, gone], ["DEATH", "LOST TO FOLLOW-UP"], ""),
            }
        ).to_csv(folder / "adsl.csv", index=False)

        end, event = self.follow_up(p, cut)
        pd.DataFrame(
            {
                "USUBJID": p.id,
                "PARAMCD": "PFS",
                "PARAM": "Progression-free survival",
                "STARTDT": dates(p.entry),
                "ADT": dates(end),
                "AVAL": end - p.entry + 1,
                "CNSR": 1 - event,
            }
        ).to_csv(folder / "adtte.csv", index=False)

        e = self.known_events(cut).sort_values(["id", "onset"]).reset_index(drop=True)
        onset = dates(e.onset)
        pd.DataFrame(
            {
                "USUBJID": e.id,
                "AESEQ": e.groupby("id").cumcount() + 1,  # A late row renumbers those after it.
                "AETERM": e.verbatim,
                "AEDECOD": e.term.where(e.is_coded, ""),
                "AEBODSYS": [
                    TERMS.get(t, ["Cardiac disorders"])[0] if c else ""
                    for t, c in zip(e.term, e.is_coded, strict=True)
                ],
                "AESTDTC": (onset + "T09").mask(e.vague, onset.str[:7]),
                "AETOXGR": e.grade,
                "AESER": np.where(e.serious, "Y", "N"),
                "AEREL": e.related,
                "AEOUT": np.where(
                    (e.grade == 5) & e.is_coded, "FATAL", "NOT RECOVERED/NOT RESOLVED"
                ),
                "AEACN": np.where(e.grade > 2, "DRUG WITHDRAWN", "DOSE NOT CHANGED"),
                "TRTEMFL": "Y",
            }
        ).sample(frac=1, random_state=cut).to_csv(folder / "adae.csv", index=False)

    @staticmethod
    def follow_up(p, cut):
        """Progression-free survival. Those still followed were last seen at a six-weekly visit."""
        first = np.fmin(p.progressed.where(p.progressed <= p.left), p.died)
        visit = p.entry + (cut - p.entry) // 42 * 42
        return first.where(first <= cut, p.left.where(p.left <= cut, visit)), first <= cut

    def page_one(self, cut, horizon):
        """The true counts by arm."""
        p, e = self.patients[self.patients.entry <= cut], self.known_events(cut)
        end, event = self.follow_up(p, cut)
        days = end - p.entry + 1
        marks = {
            "enrolled": p.entry <= cut,
            "events_by_horizon": event & (days <= horizon),
            "still_followed": ~event & (p.left > cut) & (days < horizon),
            "deaths": p.died <= cut,
        }
        counts = {key: [int(m[p.arm == a].sum()) for a in (0, 1)] for key, m in marks.items()}
        return counts | {"fatal": patients(e[e.grade == 5]), "serious": patients(e[e.serious])}


def patients(rows):
    """How many patients these rows hold, as treated."""
    return [rows.id[rows.took == a].nunique() for a in (0, 1)]
