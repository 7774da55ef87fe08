"""What a pilot study says about a control arm: its curve, its covariates, and their influence."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from asp_kit.data import cut_from_frame
from asp_kit.errors import InputError
from asp_kit.estimators import Analysis, Patients
from asp_kit.estimators.comparators import survival_curve
from asp_kit.estimators.cox import fit_cox
from asp_kit.estimators.risk_sets import RiskSets
from asp_kit.estimators.sums import Array

MIN_EVENTS = 10
MAX_ROWS = 1000
"""A larger pilot's covariates are represented by this many patients, spread evenly by risk."""


@dataclass(frozen=True, eq=False)
class Pilot:
    """What a pilot study says about the control arm and the covariates.

    Attributes:
        patients: The number of patients who were used.
        controls: How many of them were controls.
        events: The number of events in the pilot.
        covariates: The names of the covariates.
        times: The times at which `survival` is given.
        survival: The controls' Kaplan-Meier curve, whose points are to be joined smoothly.
        z: The standardised model matrix, of shape (rows, p).
        direction: The weights that make `z @ direction` the risk score, with SD 1.
        fitted: The SD of the fitted b'Z.
        influence: That SD once overfitting is taken out.
        interval: A 95% interval for `influence`.
        notes: What a reader should know about how the pilot was read and fitted.
        incidences: The controls' incidence by the horizon of the event, and of those that compete
            with it. It is None without competing events.
        other_codes: Whether several codes were taken as censored, and nobody said if any of them
            competes.
        rows: The covariates behind `z`, as the pilot has them.
        columns: How the pilot was read: the arguments of `compare`, its `arms` and its `unit`.
    """

    patients: int
    controls: int
    events: int
    covariates: tuple[str, ...]
    times: Array
    survival: Array
    z: Array
    direction: Array
    fitted: float
    influence: float
    interval: tuple[float, float]
    notes: tuple[str, ...]
    incidences: tuple[float, float] | None = None
    other_codes: bool = False
    rows: pd.DataFrame | None = None
    columns: dict[str, Any] = field(default_factory=dict)


def fit_pilot(
    frame: Any, horizon: float, scale: float = 1.0, unit: str | None = None, **columns: Any
) -> Pilot:
    """Fit one Cox model, stratified by arm if there are two. `columns` are as in `compare`.

    The times are in `unit`, and `scale` turns them into that of the horizon.
    """
    rivals = columns.pop("competing_values", None)
    if rivals and not columns.get("event_values"):
        raise InputError("competing_values needs event_values: the codes of the event itself.")
    read = partial(cut_from_frame, frame, horizon=horizon / scale, pilot=True, **columns)
    cut = read(competing_values=rivals or [])
    # Left unsaid, competing_values draws one more note if several codes are censored.
    other_codes = rivals is None and bool(columns.get("event_values")) and read().notes != cut.notes
    cut = replace(cut, time=np.where(cut.time == cut.horizon, horizon, cut.time * scale))
    time, event = cut.time[~cut.arm], cut.event[~cut.arm]
    if (seen := int((event & (time <= horizon)).sum())) < MIN_EVENTS:
        raise InputError(
            f"The pilot's controls have {seen} events by the horizon, and its curve needs "
            f"{MIN_EVENTS}. Check that the horizon is in the unit of its times, or give "
            "pilot_unit, or use control_survival."
        )
    if not (time > horizon).any() and not (~event & (time == horizon)).any():
        raise InputError(
            f"None of the pilot's controls is followed past {time.max():g}, so it cannot show "
            f"survival at {horizon:g}. Choose an earlier horizon, in the unit of its times, or "
            "give pilot_unit."
        )
    everyone = np.ones((1, len(cut.arm)), bool)
    z = (cut.z - cut.z.mean(axis=0)) / np.maximum(cut.z.std(axis=0), 1e-300)
    arms = np.unique(cut.arm)[:, None] == cut.arm
    with np.errstate(all="ignore"):
        fit = fit_cox(RiskSets.sort(arms, cut.time[None], cut.event[None], everyone, z.T[None]))
    kept, events = ~fit.aliased[0], int(cut.event.sum())
    if not fit.converged[0] or events < 3 * kept.sum():
        raise InputError(
            f"The pilot's {events} events cannot support {kept.sum()} coefficients. Use fewer "
            "covariates, or merge their rare levels."
        )
    # A level without events has no finite coefficient, so it is given none.
    finite = kept & ~fit.diverging[0]
    b = np.where(finite, fit.coefficients[0], 0)[kept]
    covariance = np.where(np.outer(finite, finite), fit.covariance[0], 0)[np.ix_(kept, kept)]
    z = z[:, kept]
    fitted = float(np.std(z @ b))
    low, influence, high = _without_overfitting(b, covariance, z, events)
    rows = np.argsort(z @ b)[((np.arange(MAX_ROWS) + 0.5) * len(z) / MAX_ROWS).astype(int)]
    notes = [
        f"The pilot cannot estimate {cut.terms[k].covariate!r} in full."
        for k in np.flatnonzero(~finite)
    ]
    return Pilot(
        len(z),
        len(time),
        events,
        tuple(map(str, cut.covariates.columns)),
        *_curve(time, event, horizon),
        _full_rank(z[rows]) if len(z) > MAX_ROWS else z,
        b / (fitted or 1),
        fitted,
        influence,
        (low, high),
        (*cut.notes, *dict.fromkeys(notes)),
        None
        if cut.competing is None
        else _incidences(time, event, cut.competing[~cut.arm], horizon),
        other_codes,
        cut.covariates.iloc[rows] if len(z) > MAX_ROWS else cut.covariates,
        columns | {"competing_values": rivals, "arms": cut.arms, "unit": unit},
    )


def _incidences(time: Array, event: Array, competing: Array, horizon: float) -> tuple[float, float]:
    """Aalen-Johansen's estimate for each kind of event."""
    everyone, analysis = (
        np.ones((1, len(time)), bool),
        Analysis(horizon=horizon, method="kaplan-meier", estimand="incidence"),
    )

    def of(wanted: Array, other: Array) -> float:
        patients = Patients(
            ~everyone[0],
            time[None],
            wanted[None],
            everyone,
            np.empty((1, 0, len(time))),
            other[None],
        )
        arms = analysis.estimate(patients, None).arms
        assert arms is not None
        return float(arms[0, 0])

    return of(event, competing), of(competing, event)


def _full_rank(z: Array) -> Array:
    """A rare level may be lost among the rows kept. A trace of noise keeps its column usable."""
    return z + 1e-3 * np.random.default_rng(0).standard_normal(z.shape)


def _without_overfitting(b: Array, covariance: Array, z: Array, events: int) -> list[float]:
    """The SD of the true b'Z, between its 95% limits.

    With S the covariance of Z and V that of b, noise adds trace(V S) to the fitted variance b'Sb.
    Maximum likelihood also stretches b, by about p/d for p coefficients and d events.
    """
    spread = z.T @ z / len(z)
    if not (variance := b @ spread @ b):
        return [0.0] * 3
    se = np.sqrt(b @ spread @ covariance @ spread @ b / variance + variance / (2 * len(z)))
    fitted = np.maximum(np.sqrt(variance) + 1.96 * se * np.array([-1, 0, 1]), 0)
    true = np.sqrt(np.maximum(fitted**2 - np.trace(covariance @ spread), 0))
    return list(np.minimum(true / (1 + len(b) / events), 4).tolist())


def _curve(time: Array, event: Array, horizon: float) -> tuple[Array, Array]:
    """Kaplan-Meier at the horizon, and at about every tenth of the events."""
    at, curve = survival_curve(time, event)
    knots = np.union1d(np.quantile(time[event], np.arange(1, 10) / 10, method="lower"), [horizon])
    survival = curve[np.searchsorted(at, knots, "right")]
    usable = (knots > 0) & (survival > 0)
    return np.append(0, knots[usable]), np.append(1, survival[usable])
