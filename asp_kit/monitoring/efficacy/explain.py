"""The sentences that go with a comparison: why there is none, and what to know about one."""

import numpy as np
import pandas as pd

from asp_kit.data import Cut
from asp_kit.estimators import Analysis, CoxFit, Estimate, Patients, Problem
from asp_kit.estimators.diagnostics import excess_from_ties
from asp_kit.notes import Note
from asp_kit.words import count, length

SPARSE = 10
"""An arm with fewer events by the horizon, or fewer at risk there, draws a warning."""
TIES = 0.01
"""Ties that raise an arm's survival by more than this draw a warning."""
SPARSE_DATA, HEAVY_TIES = "sparse_data", "heavy_ties"
_SPARSE_WARNING = "Sparse data: {}. The standard error and information are noisy."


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
        return f"Nobody had been enrolled in arm {cut.arms[not cut.arm.any()]}."
    if problem == Problem.SHORT_FOLLOW_UP:
        short = " or ".join(
            f"arm {cut.arms[a]} (longest follow-up {duration(cut.time[cut.arm == a].max(), cut)})"
            for a in np.flatnonzero(patients.short(analysis.horizon)[0])
        )
        text, cap = (
            f"Nobody in {short} has been followed to the horizon of {horizon}.",
            cut.time.max(),
        )
        if 0.97 * analysis.horizon < cap < analysis.horizon and (cut.time == cap).sum() >= 5:
            text += (
                f" Follow-up seems to end at {duration(cap, cut)}; if so, set horizon = {cap:.10g}."
            )
        return text
    if problem == Problem.NO_EVENTS:
        by = f" by the horizon of {horizon}" if np.isfinite(analysis.events_until) else ""
        return f"There is no event in either arm{by}."
    fit, counted = result.fit, analysis.events_and_terms(result)
    if problem == Problem.TOO_FEW_EVENTS and counted:
        events, rank = counted[0][0], counted[1][0]
        model = "Cox model" if fit else "covariates"
        by = " by the horizon" if analysis.method_spec.counts_to_horizon else ""
        text = (
            f"There are too few events for the {model}: {count(events, 'event')}{by} for "
            f"{count(rank, 'coefficient')}."
        )
        if events >= rank:
            name = analysis.variance if analysis.method_spec.small_sample else analysis.method
            text += f" The {name} variance needs at least 3 more events than coefficients."
        return text
    if problem == Problem.NO_VARIANCE or fit is None:
        return "The standard error cannot be estimated from so few patients and events."
    events = patients.count(patients.event & (patients.time <= analysis.events_until))[0]
    if not analysis.at_horizon and not events.all():
        label = cut.arms[int(events.argmin())]
        return f"Arm {label} has no events, so the hazard ratio is not finite."
    names = np.array(term_names(cut, analysis))
    extremes = np.abs(fit.sets.z[0]).max(axis=(1, 2))
    if not fit.diverging.any() and extremes.max() > 5:
        return (
            f"The Cox model does not converge. Check {names[extremes.argmax()]} for a wild value."
        )
    cause = ", ".join(names[fit.diverging[0]]) or "its terms"
    return (
        f"The Cox model has no finite fit: the order of the events can be predicted exactly from "
        f"{cause}. It needs more events or fewer covariates."
    )


def fit_notes(fit: CoxFit | None, cut: Cut, analysis: Analysis) -> list[Note]:
    """Name the terms that were dropped, and the levels that make coefficients diverge."""
    if fit is None:
        return []
    own = slice(fit.b.shape[1] - len(cut.terms), None)  # without the Cox test's term for the arm
    names = term_names(cut, analysis)[own]
    notes = []
    for k in np.flatnonzero(fit.aliased[0, own]):
        why = (
            "it is constant among these patients"
            if np.ptp(cut.z[:, k]) == 0
            else "it adds nothing to the arm and the covariates before it"
        )
        text = f"{names[k]} was dropped from the model: {why}."
        notes.append(Note(text, "term_dropped", column=cut.terms[k].covariate))

    counted = cut.event & ((cut.time <= analysis.horizon) | (analysis.follow_up == "all"))
    diverging = [cut.terms[k].covariate for k in np.flatnonzero(fit.diverging[0, own])]
    for covariate in dict.fromkeys(diverging):
        values = cut.covariates[covariate]
        levels = values.dropna().unique()
        empty = []
        if isinstance(values.dtype, pd.CategoricalDtype) or len(levels) == 2:
            seen = set(values[counted])
            empty = sorted(f"{v:g}" if isinstance(v, float) else v for v in levels if v not in seen)
        cause = (
            f"No patient with {covariate} = {' or '.join(empty)} has had an event"
            if empty
            else f"{covariate} sets a few patients entirely apart from the rest"
        )
        text = f"{cause}, so a coefficient diverges. The result is its finite limit."
        notes.append(
            Note(text, "coefficient_diverges", column=covariate, levels=[*map(str, empty)])
        )
    return notes


def sparse_data(cut: Cut, analysis: Analysis, patients: Patients) -> tuple[Note, ...]:
    """Warn of each arm with few events by the horizon, or few patients at risk there."""
    events = patients.count(patients.event & (patients.time <= analysis.horizon))[0]
    at_risk = patients.at_risk(analysis.horizon)[0]
    finite = np.isfinite(analysis.horizon)
    by = " by the horizon" if finite else ""
    warnings = []
    for label, d, r in zip(cut.arms, events, at_risk, strict=True):
        few = [count(d, "event") + by] if d < SPARSE else []
        if finite and r < SPARSE:
            few.append(f"{count(r, 'patient')} at risk at the horizon")
        if few:
            warnings.append(f"arm {label} has {' and '.join(few)}")
    if not warnings:
        return ()
    text = _SPARSE_WARNING.format("; ".join(warnings))
    return (Note(text, SPARSE_DATA, events=events.tolist(), at_risk=at_risk.tolist()),)


def heavy_ties(analysis: Analysis, patients: Patients) -> tuple[Note, ...]:
    """Warn if so many events share a time that exp(-H) overstates an arm's survival."""
    if not (analysis.at_horizon and analysis.method_spec.needs_model):
        return ()
    excess = float(
        excess_from_ties(patients, analysis.horizon, analysis.estimand_spec.is_time).max()
    )
    if not excess > TIES:
        return ()
    text = (
        "Many events share the same time, as they do when they are found at scheduled visits. The "
        "adjusted estimate then overstates an arm's share without an event, here by about "
        f"{100 * excess:.0f} in 100, which can bias the comparison. The augmented estimate is not "
        "affected."
    )
    return (Note(text, HEAVY_TIES, "masked", excess=excess),)


def masked_sparse_data() -> Note:
    """What a masked report says in the place of an issued warning that names the arms."""
    few = f"an arm has under {SPARSE} events by the horizon, or under {SPARSE} at risk there"
    return Note(_SPARSE_WARNING.format(few), SPARSE_DATA, "masked")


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
    text = (
        f"The covariates predict the arm (adjusted R-squared {r_squared:.2f}), so this result is "
        f"an extrapolation and cannot be trusted. Check that all were known before randomisation."
    )
    return (Note(text, "little_overlap", "masked", r_squared=float(r_squared)),)
