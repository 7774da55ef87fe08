"""The fast estimators against the formulas written out with a full at-risk matrix."""

import numpy as np
import pytest
from pytest import approx

import asp_kit as asp
from asp_kit.estimators import Analysis, Patients, interpolation
from asp_kit.estimators.cox import Likelihood
from asp_kit.estimators.ordering import Order
from asp_kit.estimators.sums import running_sum


def tied_trials(trials, n_per_arm=40):
    scenario = asp.Scenario(
        n_per_arm=n_per_arm, allocation=1.5, n_covariates=2, influence=1, max_follow_up=2
    )
    seen = scenario.draw(np.random.default_rng(7), trials).cut(1.8)
    return Patients(seen.arm, np.floor(seen.time * 16) / 16, seen.event, seen.enrolled, seen.z)


def literal(arm, time, event, z, b, times, widths):
    """The weighted sum of S_1 - S_0 over `times`: estimate, model variance and influence."""
    n, w = len(arm), np.exp(z @ b)
    at_risk = ((time >= time[:, None]) & (arm == arm[:, None]))[event]  # events by patients
    r0 = at_risk @ w
    mean = at_risk @ (w[:, None] * z) / r0[:, None]
    information = np.einsum("ij,j,jp,jq->pq", at_risk / r0[:, None], w, z, z) - mean.T @ mean
    d_martingale = np.eye(n)[event] - at_risk * w / r0[:, None]
    score = np.einsum("ij,ijp->jp", d_martingale, z - mean[:, None])

    gain, pull, d = np.zeros(n), np.zeros(len(r0)), np.zeros(len(b))
    for t, width in zip(times, widths, strict=True):
        for a, sign in ((False, -width), (True, width)):
            jump = ((arm == a) & (time <= t))[event] / r0
            s = np.exp(-jump.sum() * w)
            gain += sign * s
            pull += sign * np.mean(s * w) * jump
            d += sign * (np.mean(s * w) * jump @ mean - jump.sum() * (s * w) @ z / n)
    leverage = np.linalg.solve(information, d)
    influence = -pull @ d_martingale + score @ leverage + (gain - gain.mean()) / n
    return gain, pull @ pull + d @ leverage, influence


@pytest.mark.parametrize("estimand", ["survival", "rmst"])
def test_each_variance(estimand):
    patients = tied_trials(30)
    results = {
        name: Analysis(horizon=1.0, estimand=estimand, variance=name).run(patients)[0]
        for name in ("model", "population", "corrected")
    }
    grid = ([1.0], [1.0]) if estimand == "survival" else (np.arange(16) / 16, [1 / 16] * 16)
    sandwich_larger = []
    for k, keep in enumerate(patients.enrolled):
        data = patients.arm[keep], patients.time[k, keep], patients.event[k, keep]
        b = results["model"].fit.coefficients[k]
        gain, model, influence = literal(*data, patients.z[k].T[keep], b, *grid)
        d = data[2].sum()
        expected = {
            "model": model,
            "population": model + gain.var(ddof=1) / len(gain),
            "corrected": max(model, influence @ influence) * d / (d - 2 - 2),
        }
        sandwich_larger.append(influence @ influence > model)
        assert results["model"].estimate[k] == approx(gain.mean(), abs=1e-10)
        assert {name: r.variance[k] for name, r in results.items()} == approx(expected, rel=1e-8)
    assert set(sandwich_larger) == {False, True}  # so both branches were compared


@pytest.mark.parametrize("efron", [False, True])
def test_the_derivatives_are_those_of_the_likelihood(efron):
    sets, b, h = tied_trials(2).by_arm, np.array([[0.3, -0.2], [0.0, 0.8]]), 1e-5
    score, information = Likelihood.at(sets, b, efron).derivatives()
    for k, step in enumerate(h * np.eye(2)):
        up, down = Likelihood.at(sets, b + step, efron), Likelihood.at(sets, b - step, efron)
        assert (up.log - down.log) / (2 * h) == approx(score[:, k], abs=1e-6)
        slope = (down.derivatives()[0] - up.derivatives()[0]) / (2 * h)
        assert slope == approx(information[:, k], abs=1e-6)


@pytest.mark.parametrize("method", ["adjusted", "augmented", "kaplan-meier", "cox", "log-rank"])
def test_a_trial_is_unaffected_by_its_batch(method):
    batch = tied_trials(40, n_per_arm=5)
    analysis = Analysis(horizon=1.0, method=method, ties="efron")
    together, problems = analysis.run(batch)
    assert not problems.all()
    for k, keep in enumerate(batch.enrolled):
        arrays = (a[k][None][..., keep] for a in (batch.time, batch.event, batch.enrolled, batch.z))
        alone, problem = analysis.run(Patients(batch.arm[keep], *map(np.ascontiguousarray, arrays)))
        assert problem[0] == problems[k]
        assert alone.z[0] == approx(together.z[k], abs=1e-6, nan_ok=True)


@pytest.mark.parametrize("length", [8, 200, 1024, 4096, 200_000])
def test_running_sum_is_cumsum(length):
    x = np.random.default_rng(0).normal(size=(300_000 // length if length > 8 else 3, 2, length))
    assert abs(running_sum(x) - np.cumsum(x, -1)).max() < 1e-10
    assert abs(running_sum(x, from_end=True)[..., ::-1] - np.cumsum(x[..., ::-1], -1)).max() < 1e-10


TIMES = {
    "spread": lambda u: u,
    "tied": lambda u: np.floor(u * 5),
    "a rounding error apart": lambda u: 1 + np.floor(u * 50) * 2.0**-52,
    "far apart": lambda u: 1e-300**u,
    "endless": lambda u: np.where(u > 0.9, np.inf, u),
    "zero": lambda u: 0 * u,
}


@pytest.mark.parametrize("n", [1, 31, 32, 400, 5000])
@pytest.mark.parametrize("kind", TIMES)
def test_the_order_is_that_of_a_plain_sort(kind, n):
    rng = np.random.default_rng(0)
    time, event = TIMES[kind](rng.random((20, n))), rng.random((20, n)) < 0.5
    strata = np.arange(3)[:, None] == rng.choice(3, n, p=[0.7, 0.3, 0])
    order = Order.longest_first(strata, time, event)
    for trial, s in np.ndindex(20, 3):
        own = np.flatnonzero(strata[s])
        expected = own[np.lexsort([event[trial, own], -time[trial, own]])]
        assert list(order.index[trial, s][order.filled[trial, s]] - trial * n) == list(expected)


@pytest.mark.parametrize("held", [4_000_000, 1000])
@pytest.mark.parametrize("risks", [(1, 1), (0.1, 10), (1e-6, 2e-6), (1e-6, 1e6), (1e-40, 1e40)])
@pytest.mark.parametrize("highest", [1e-9, 0.01, 1, 50])
def test_interpolation_is_accurate_for_any_risk(highest, risks, held, monkeypatch):
    monkeypatch.setattr(interpolation, "_MOST", held)
    hazard = np.append(0, highest * np.geomspace(1e-9, 1, 199)).reshape(1, 2, 100)
    w = np.geomspace(*risks, 60)[None, None]
    u = hazard[..., None] * w
    for i in range(0, 100, 3):
        area, slope, total = interpolation.curve_sums(hazard, w, np.eye(100)[[[i, i]]])
        assert abs(area - np.exp(-u[:, :, i])).max() < 1e-10
        assert abs(slope - (u * np.exp(-u))[:, :, i]).max() < 1e-10
    assert abs(total - (u * np.exp(-u)).sum(axis=-1)).max() < 60 * 1e-10


def test_rmst_survives_the_huge_risks_of_a_diverging_fit(monkeypatch):
    def written_out(hazard, w, width):
        u = hazard[..., None] * w[:, :, None]
        weighted = width[..., None] * np.exp(-u)
        return weighted.sum(axis=2), (weighted * u).sum(axis=2), (u * np.exp(-u)).sum(axis=3)

    tiny = asp.Scenario(n_per_arm=10, covariates="binary", influence=2, baseline_survival=0.8)
    trials, analysis = (
        tiny.draw(np.random.default_rng(1), 500),
        Analysis(horizon=1, estimand="rmst"),
    )
    found, problems = analysis.run(trials.cut(3))
    monkeypatch.setattr("asp_kit.estimators.adjusted.curve_sums", written_out)
    expected, expected_problems = analysis.run(trials.cut(3))
    assert found.fit.breslow.w[problems == 0].max() > 1e10
    assert list(problems) == list(expected_problems)
    assert found.variance == approx(expected.variance, rel=1e-5, nan_ok=True)
