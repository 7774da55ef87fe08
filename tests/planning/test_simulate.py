"""Stochastic checks allow four Monte Carlo errors."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pytest import approx

import asp_kit as asp

NULL = asp.Scenario(shape_shift=-1, influence=0.69)


@pytest.fixture(scope="module")
def null():
    return asp.simulate(NULL, trials=6000, seed=1, methods=["adjusted", "kaplan-meier"])


def test_the_null_follows_theorem_1(null):
    rows = null.table[null.table.method == "adjusted"]
    assert (abs(rows.rejected - 0.05 * np.array([0.5, 0.75, 1]) ** 3) < 4 * rows.mc_se).all()
    assert (abs(rows.bias) < 4 * np.sqrt(rows.empirical_variance / 6000)).all()
    assert list(rows.estimated_variance / rows.empirical_variance) == approx([1] * 3, abs=0.073)
    assert list(rows.coverage) == approx([0.95] * 3, abs=0.0113)
    assert list(null.correlation().loc[3]) == approx(np.sqrt([0.5, 0.75, 1]), abs=0.026)


def test_expected_size_and_duration_follow_from_the_stops(null):
    early = np.diff(null.table.rejected[:2], prepend=0)
    stops = np.append(early, 1 - early.sum())
    overall = null.overall.iloc[0]
    assert overall.expected_duration == approx(stops @ null.look_times)
    assert overall.expected_size == approx(stops @ np.minimum(null.look_times * 200, 400), abs=0.2)
    ax = Figure().subplots()
    assert len(null.plot(ax).containers) == 2


def test_observed_boundaries_decide_as_monitoring_does():
    scenario = asp.Scenario(n_per_arm=30, difference=0.25, influence=0.7)
    times, maximum = [1.15, 1.7, 1.8, 3.0], 65
    result = asp.simulate(
        scenario, trials=60, seed=4, looks=times, boundaries="observed", max_information=maximum,
        methods=["adjusted"],
    )  # fmt: skip
    plan = asp.Plan.from_dict(
        {
            "title": "Simulated",
            "data": {
                "arm": "arm",
                "control": 0,
                "entry": "entry",
                "covariates": ["z"],
                "through": 3,
            },
            "endpoints": [
                {"name": "S", "time": "time", "event": "event", "horizon": 1}
                | {"max_information": maximum}
            ],
            "looks": [{"at": at} for at in times],
        }
    )
    drawn = scenario.draw(np.random.default_rng(np.random.SeedSequence(4, spawn_key=(0,))), 128)
    for k, record in enumerate(result.records["adjusted"]):
        columns = {"entry": drawn.entry[k], "time": drawn.time[k], "event": drawn.event[k]}
        frame = pd.DataFrame(columns | {"arm": drawn.arm.astype(int), "z": drawn.z[k, 0]})
        table = asp.monitor(plan, frame).table
        assert list(table.z) == approx(result.z()[k], abs=1e-5, nan_ok=True)
        assert list(table.decision != "not tested") == list(record["tested"])
        assert list(table.decision.isin(["efficacy", "harm"])) == list(record["rejects"])
    assert 0 < result.table.not_estimable.sum() < result.table.not_tested.sum()
    assert result.problems.trials.sum() == result.table.not_estimable.sum()
    assert "short follow up" in repr(result)


def test_observed_boundaries_hold_back_cox_until_the_horizon():
    design = {"looks": [0.8, 3], "fractions": [0.3, 1], "methods": ["cox"], "trials": 20}
    observed = asp.simulate(NULL, boundaries="observed", max_information={"cox": 60}, **design)
    assert list(observed.table.not_tested) == [20, 0]


def test_the_smallest_trials_are_counted_and_not_lost():
    result = asp.simulate(asp.Scenario(n_per_arm=np.int8(2), influence=0.7), trials=500, seed=1)
    assert (result.table.not_estimable > 0).all()


def test_a_seed_gives_the_same_trials_on_any_workers():
    from distributed import LocalCluster

    def run(**where):
        return asp.simulate(NULL, trials=600, seed=5, methods=["adjusted"], **where).table

    alone = run()
    pd.testing.assert_frame_equal(run(jobs=2), alone, check_exact=True)
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        pd.testing.assert_frame_equal(
            run(scheduler=cluster.scheduler_address), alone, check_exact=True
        )
        assert cluster.scheduler.n_tasks > 0


def test_futility_stops_null_trials_as_often_as_theory_says():
    design = {"alpha": 0.025, "sides": 1, "futility": asp.Futility("pocock", binding=True)}
    result = asp.simulate(NULL, trials=3000, seed=2, methods=["adjusted"], **design)
    expected = np.cumsum(asp.crossing_probabilities(result.planned).futility)
    assert list(result.table.futile) == approx(expected, abs=4 * 0.5 / np.sqrt(3000))
    assert expected[-1] > 0.8


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"trials": 0}, "trials"),
        ({"seed": -1}, "seed"),
        ({"jobs": 0}, "jobs"),
        ({"methods": ["wilcoxon"]}, "method must be"),
        ({"boundaries": "both"}, "planned"),
        ({"fractions": [0.5, 0.9]}, "must be 1"),
        ({"looks": [2, 3], "fractions": [50, 100]}, "must be 1"),
        ({"max_information": 400}, "no effect"),
        ({"boundaries": "observed", "max_information": {"km": 400}}, "among the methods"),
        ({"looks": [0.5, 3]}, "No information is expected"),
        ({"boundaries": "observed", "max_information": 400}, "log hazard scale"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(asp.InputError, match=message):
        asp.simulate(NULL, **{"trials": 10} | options)
