"""The augmented estimate against its definition, written out with case weights and plain loops."""

import numpy as np
import pytest
from numpy.polynomial.legendre import leggauss
from pytest import approx
from scipy.optimize import fsolve

import asp_kit as asp
from asp_kit.estimators import Analysis, Patients
from asp_kit.estimators.augmented import KNOTS


def trials(count, tied, n_per_arm=18):
    scenario = asp.Scenario(
        n_per_arm=n_per_arm, allocation=1.5, n_covariates=2, influence=1, max_follow_up=2
    )
    seen = scenario.draw(np.random.default_rng(3), count).cut(1.9)
    time = np.floor(seen.time * 8) / 8 if tied else seen.time
    return Patients(seen.arm, time, seen.event, seen.enrolled, seen.z)


def one(patients, k):
    keep = patients.enrolled[k]
    return (
        patients.arm[keep],
        patients.time[k, keep],
        patients.event[k, keep],
        patients.z[k].T[keep],
    )


def literal(arm, time, event, z, c, estimand="survival", interpolate=True):
    """Treatment minus control, when patient j counts c[j] times."""
    at_risk = ((time >= time[:, None]) & (arm == arm[:, None])) * c

    def score(b):
        w = np.exp(z @ b)
        return (c * event) @ (z - at_risk @ (w[:, None] * z) / (at_risk @ w)[:, None])

    w = np.exp(z @ fsolve(score, np.zeros(z.shape[1]), xtol=1e-12))

    def arm_value(own):
        def hazard(t):
            return (c / (at_risk @ w))[own & event & (time <= t)].sum()

        def kaplan_meier(t):
            times = np.unique(time[own & event & (time <= t)])
            dying = [c[own & event & (time == s)].sum() / c[own & (time >= s)].sum() for s in times]
            return np.prod(1 - np.array(dying))

        def correction(t):
            m = np.exp(-hazard(t) * w)
            total = np.average(m, weights=c) - np.average(m[own], weights=c[own])
            for k in np.flatnonzero(own & ~event & (time < t)):
                left, knots = hazard(t) - hazard(time[k]), KNOTS * hazard(t)
                q = np.exp(-left * w)
                if interpolate:
                    q = np.array([np.interp(left, knots, np.exp(-knots * wj)) for wj in w])
                beyond = own & (time > time[k])
                survive = beyond | (own & ~event & (time == time[k]))
                surprise = q[k] - np.average(q[survive], weights=c[survive])
                total += c[k] * kaplan_meier(time[k]) * surprise / c[beyond].sum()
            return total

        if estimand == "survival":
            return kaplan_meier(1) + correction(1)
        edges = np.unique([0, 1, *time[own & event & (time < 1)]])
        area = np.diff(edges) @ [kaplan_meier(t) for t in edges[:-1]]
        return area + sum(g / 2 * correction((x + 1) / 2) for x, g in np.transpose(leggauss(6)))

    return arm_value(arm) - arm_value(~arm)


@pytest.mark.parametrize("estimand", ["survival", "rmst"])
@pytest.mark.parametrize("tied", [False, True])
def test_the_estimate_and_its_influences(tied, estimand):
    patients, analysis = (
        trials(3, tied),
        Analysis(horizon=1.0, method="augmented", estimand=estimand),
    )
    result, problem = analysis.run(patients)
    found = analysis.influence(patients, result.fit)
    assert not problem.any() and not found[~patients.enrolled].any()
    assert (patients.enrolled & ~patients.event & (patients.time == 0)).any() == tied
    for k in range(3):
        data = one(patients, k)
        ones = np.ones(len(data[0]))
        assert result.estimate[k] == approx(literal(*data, ones, estimand), abs=1e-7)
        # Finite differences: patient by patient once, and then along random directions.
        steps = np.random.default_rng(k).normal(size=(3, len(ones)))
        steps = 1e-4 * (np.eye(len(ones)) if (k, estimand) == (0, "survival") else steps)
        changes = [
            literal(*data, ones + h, estimand) - literal(*data, ones - h, estimand) for h in steps
        ]
        assert 2 * steps @ found[k, patients.enrolled[k]] == approx(changes, abs=2e-10)


def test_interpolation_moves_the_estimate_by_under_a_hundredth_of_its_standard_error():
    patients = trials(10, tied=False, n_per_arm=80)
    result = Analysis(horizon=1.0, method="augmented").run(patients)[0]
    for k in range(10):
        data = one(patients, k)
        exact = literal(*data, np.ones(len(data[0])), interpolate=False)
        assert result.estimate[k] == approx(exact, abs=0.01 * result.variance[k] ** 0.5)


def test_without_covariates_it_is_kaplan_meier_tested_on_the_arcsine_scale():
    # Nobody is censored early, so each arm is binomial: 30 of 40 and 9 of 20 survive.
    arm, time = np.arange(60) >= 40, np.r_[np.linspace(0.1, 0.9, 10), [2] * 39, [0.5] * 11]
    patients = Patients(arm, time[None], time[None] < 1, time[None] > 0, np.empty((1, 0, 60)))
    result = Analysis(horizon=1.0, method="augmented").run(patients)[0]
    z = 2 * (np.arcsin(0.45**0.5) - np.arcsin(0.75**0.5)) / np.sqrt(1 / 40 + 1 / 20)
    assert result.arms[0] == approx([0.75, 0.45])
    assert result.z[0] == approx(z * np.sqrt((21 - 2) / 21))


@pytest.mark.parametrize(
    ("method", "estimand"),
    [
        ("adjusted", "survival"),
        ("kaplan-meier", "rmst"),
        ("cox", "survival"),
        ("log-rank", "survival"),
    ],
)
def test_each_methods_influences_are_close_to_leaving_a_patient_out(method, estimand):
    seen = asp.Scenario(n_per_arm=300, influence=0.7).draw(np.random.default_rng(1), 1).cut(2.5)
    analysis, n = Analysis(horizon=1.0, method=method, estimand=estimand), len(seen.arm)
    seen = seen if analysis.model else Patients(*list(vars(seen).values())[:4], seen.z[:, :0])
    whole = analysis.run(seen)[0]
    copies = (np.repeat(a, n, axis=0) for a in (seen.time, seen.event, seen.z))
    left_out = analysis.run(
        Patients(seen.arm, next(copies), next(copies), ~np.eye(n, dtype=bool), next(copies))
    )[0]
    jackknife, found = whole.estimate - left_out.estimate, analysis.influence(seen, whole.fit)[0]
    assert np.linalg.norm(found - jackknife) < 0.05 * np.linalg.norm(jackknife)
