"""The sentences that go with a comparison: why there is none, and what to know about one."""

import numpy as np
import pandas as pd

from asp_kit.data import Cut
from asp_kit.estimators import Analysis, CoxFit, Estimate, Patients, Problem
from asp_kit.estimators.diagnostics import excess_from_ties
from asp_kit.notes import Note
from asp_kit.sentences import note, say
from asp_kit.words import length

SPARSE = 10
"""An arm with fewer events by the horizon, or fewer at risk there, draws a warning."""
TIES = 0.01
"""Ties that raise an arm's survival by more than this draw a warning."""
SPARSE_DATA, HEAVY_TIES = "sparse_data", "heavy_ties"


def duration(time: float, cut: Cut) -> str:
    """A length of follow-up with its unit, such as "730 days"."""
    return length(time, cut.unit)


def estimand_name(analysis: Analysis, cut: Cut) -> str:
    """What the method estimates, such as "Adjusted survival at 730 days"."""
    if not analysis.at_horizon:
        return analysis.method_spec.ratio_in_full
    return f"{analysis.title} {analysis.words.short} {duration(analysis.horizon, cut)}"


def term_names(cut: Cut, analysis: Analysis) -> list[str]:
    """A name for each column of the method's Cox model."""
    names = [
        term.covariate
        if term.level is None
        else f"{term.covariate}: {term.level} vs {term.reference}"
        for term in cut.terms
    ]
    return names if analysis.at_horizon else [f"{cut.arms[1]} vs {cut.arms[0]}", *names]


def reason(
    problem: Problem, cut: Cut, analysis: Analysis, patients: Patients, result: Estimate
) -> str:
    """Why the comparison cannot be made."""
    horizon = duration(analysis.horizon, cut)
    if problem == Problem.EMPTY_ARM:
        return say("nobody_enrolled", arm=cut.arms[not cut.arm.any()])
    if problem == Problem.SHORT_FOLLOW_UP:
        short = [
            (cut.arms[a], duration(cut.time[cut.arm == a].max(), cut))
            for a in np.flatnonzero(patients.short(analysis.horizon)[0])
        ]
        cap = cut.time.max()
        capped = 0.97 * analysis.horizon < cap < analysis.horizon and (cut.time == cap).sum() >= 5
        shown = {
            "arms": short,
            "horizon": horizon,
            "cap": capped and cap,
            "ends": duration(cap, cut),
        }
        return note("short_follow_up", "closed", shown)
    if problem == Problem.NO_EVENTS:
        return say("no_events", horizon=horizon if np.isfinite(analysis.events_until) else None)
    fit, counted = result.fit, analysis.events_and_terms(result)
    if problem == Problem.TOO_FEW_EVENTS and counted:
        seen, rank = counted[0][0], counted[1][0]
        name = analysis.variance if analysis.method_spec.small_sample else analysis.method
        shown = {"events": seen, "terms": rank, "variance": name if seen >= rank else None}
        shown["horizon"] = horizon if analysis.method_spec.counts_to_horizon else None
        return note("too_few_events", "closed", shown)
    if problem == Problem.NO_VARIANCE or fit is None:
        return say("no_variance")
    events = patients.count(patients.event & (patients.time <= analysis.events_until))[0]
    if not analysis.at_horizon and not events.all():
        return say("infinite_ratio", arm=cut.arms[int(events.argmin())])
    names = np.array(term_names(cut, analysis))
    extremes = np.abs(fit.sets.z[0]).max(axis=(1, 2))
    if not fit.diverging.any() and extremes.max() > 5:
        return note("not_converged", "closed", {"term": names[extremes.argmax()]})
    return say("no_finite_fit", terms=list(names[fit.diverging[0]]))


def fit_notes(fit: CoxFit | None, cut: Cut, analysis: Analysis) -> list[Note]:
    """Name the terms that were dropped, and the levels that make coefficients diverge."""
    if fit is None:
        return []
    own = slice(fit.b.shape[1] - len(cut.terms), None)  # without the Cox test's term for the arm
    names = term_names(cut, analysis)[own]
    notes = []
    for k in np.flatnonzero(fit.aliased[0, own]):
        shown = {"term": names[k], "constant": np.ptp(cut.z[:, k]) == 0}
        notes.append(note("term_dropped", "closed", shown, column=cut.terms[k].covariate))

    counted = cut.event & ((cut.time <= analysis.horizon) | (analysis.follow_up == "all"))
    diverging = [cut.terms[k].covariate for k in np.flatnonzero(fit.diverging[0, own])]
    for covariate in dict.fromkeys(diverging):
        values = cut.covariates[covariate]
        levels = values.dropna().unique()
        empty = []
        if isinstance(values.dtype, pd.CategoricalDtype) or len(levels) == 2:
            seen = set(values[counted])
            empty = sorted(f"{v:g}" if isinstance(v, float) else v for v in levels if v not in seen)
        notes.append(note("coefficient_diverges", column=covariate, levels=[*map(str, empty)]))
    return notes


def sparse_data(cut: Cut, analysis: Analysis, patients: Patients) -> tuple[Note, ...]:
    """Warn of each arm with few events by the horizon, or few patients at risk there."""
    events = patients.count(patients.event & (patients.time <= analysis.horizon))[0]
    at_risk = patients.at_risk(analysis.horizon)[0]
    finite = np.isfinite(analysis.horizon)
    few = [
        (label, d if d < SPARSE else None, r if finite and r < SPARSE else None)
        for label, d, r in zip(cut.arms, events, at_risk, strict=True)
        if d < SPARSE or (finite and r < SPARSE)
    ]
    if not few:
        return ()
    shown = {"few": few, "horizon": duration(analysis.horizon, cut) if finite else None}
    return (note(SPARSE_DATA, "closed", shown, events=events.tolist(), at_risk=at_risk.tolist()),)


def heavy_ties(analysis: Analysis, patients: Patients) -> tuple[Note, ...]:
    """Warn if so many events share a time that exp(-H) overstates an arm's survival."""
    if not (analysis.at_horizon and analysis.method_spec.needs_model):
        return ()
    excess = float(
        excess_from_ties(patients, analysis.horizon, analysis.estimand_spec.is_time).max()
    )
    if not excess > TIES:
        return ()
    return (note(HEAVY_TIES, "masked", excess=excess),)


def masked_sparse_data() -> Note:
    """What a masked report says in the place of an issued warning that names the arms."""
    return Note(say("sparse_data_masked", least=SPARSE), SPARSE_DATA, "masked")


def little_overlap(fit: CoxFit | None, cut: Cut, analysis: Analysis) -> tuple[Note, ...]:
    """Warn if the covariates predict the arm, which randomisation should have prevented."""
    if fit is None or not analysis.at_horizon or len(cut.arm) < fit.rank[0] + 10:
        return ()
    z, arm = fit.sets.z[0, ~fit.aliased[0]], cut.arm - cut.arm.mean()
    cross = z[:, 1].sum(axis=-1)  # with the arm, as z is centred
    explained = cross @ np.linalg.lstsq(np.einsum("psj,qsj->pq", z, z), cross)[0] / (arm @ arm)
    r_squared = 1 - (1 - explained) * (len(arm) - 1) / (len(arm) - 1 - len(z))
    if r_squared < 0.5:
        return ()
    return (note("little_overlap", "masked", r_squared=float(r_squared)),)
