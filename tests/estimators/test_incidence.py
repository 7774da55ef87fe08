"""Augmented incidence, and the influence values of the adjusted one."""

from pathlib import Path

import numpy as np
import pandas as pd
from pytest import approx

import asp_kit as asp
from asp_kit.monitoring.efficacy.cautions import Influences

SCENARIO = asp.Scenario(
    n_per_arm=40, allocation=1.5, competing=0.25, dropout=0.2, n_covariates=2, influence=1
)
CASE = Path(__file__).parent / "competing-not-yet"


def compare(frame, **options):
    outcome = {"estimand": "incidence", "event_values": [1], "competing_values": [2]}
    return asp.compare(frame, control=0, horizon=1, covariates=["z1", "z2"], **outcome | options)


def aalen_johansen(frame, weights):
    free, incidence = 1.0, 0.0
    for t in np.unique(frame.time[frame.time <= 1]):
        at_risk, now = weights[frame.time >= t].sum(), frame.time == t
        incidence += free * weights[now & (frame.event == 1)].sum() / at_risk
        free *= 1 - weights[now & (frame.event > 0)].sum() / at_risk
    return incidence


def test_the_augmented_estimate_against_its_definition():
    frame = SCENARIO.sample(3)
    n, z = len(frame), frame[["z1", "z2"]].to_numpy()
    estimate, f, slopes = 0.0, np.zeros(n), 0
    for a, sign in ((0, 1), (1, -1)):  # A lower incidence is a benefit.
        own = (frame.arm == a).to_numpy()
        arm, size = frame[own], own.sum()
        phi = [
            sign * (aalen_johansen(arm, 1 + step) - aalen_johansen(arm, 1 - step)) / 2e-5
            for step in 1e-5 * np.eye(size)
        ]
        within = z[own] - z[own].mean(axis=0)
        beta = np.linalg.lstsq(within, size * np.array(phi))[0]
        estimate += sign * aalen_johansen(arm, np.ones(size))
        estimate -= beta @ (z[own].mean(axis=0) - z.mean(axis=0))
        f[own], slopes = phi - within @ beta / size, slopes + beta
    f += (z - z.mean(axis=0)) @ slopes / n
    d = ((frame.event == 1) & (frame.time <= 1)).sum()
    found = compare(frame, method="augmented")
    assert (found.estimate, found.se**2) == approx((estimate, f @ f * d / (d - 4)), rel=1e-6)


def test_the_adjusted_influence_values_against_copies_of_a_patient():
    """With 40 copies of the trial, one more copy of a patient is a small change in weight."""
    frame = SCENARIO.sample(3)
    many = pd.concat([frame] * 40)
    values = Influences.of(1, compare(frame)).values.to_numpy()
    chosen = [
        frame.query(f"arm == {a} and event == {e}").index[2] for a in (0, 1) for e in (0, 1, 2)
    ]
    changes = [
        compare(pd.concat([many, frame.loc[[j]]])).estimate
        - compare(many.reset_index(drop=True).drop(j)).estimate
        for j in chosen
    ]
    assert np.abs(20 * np.array(changes)) == approx(np.abs(values[chosen]), rel=0.01, abs=1e-5)


def test_a_plan_runs_before_any_competing_event():
    last = asp.monitor(CASE / "plan.toml").stages[-1]
    assert (last.control, last.treatment) == approx((0.350, 0.283), abs=5e-4)  # R's cmprsk
    assert any(
        "competing_values" in text
        for text in asp.monitor(CASE / "empty.toml").stages[-1].reading.warnings
    )
