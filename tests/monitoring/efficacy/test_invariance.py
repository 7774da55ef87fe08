"""Seeded properties: what must not change a result, and what must mirror it."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import asp_kit as asp

ANALYSES = [
    {},
    {"ties": "efron", "variance": "population", "follow_up": "horizon"},
    {"estimand": "rmst", "variance": "corrected", "ties": "efron"},
    {"method": "kaplan-meier", "estimand": "rmst"},
    {"method": "cox", "ties": "efron"},
    {"method": "log-rank"},
]


def trial(seed):
    rng = np.random.default_rng(seed)
    frame = asp.Scenario(n_per_arm=60, influence=0.7, dropout=0.1, max_follow_up=3).sample(seed)
    frame["time"] = np.ceil(frame.time * 20) / 20
    return frame.assign(age=50 + 9 * frame.z1, site=rng.choice([*"abc"], len(frame)))


@pytest.mark.parametrize("options", ANALYSES)
@pytest.mark.parametrize("seed", range(3))
def test_equivalent_data_give_the_same_z(seed, options):
    frame = trial(seed)

    def z(data, **changes):
        settings = {"control": 0, "covariates": ["age", "site"], "horizon": 1} | options | changes
        return asp.compare(data, **settings).z

    indicators = pd.get_dummies(frame.site, dtype=float)
    same = [
        z(frame.sample(frac=1, random_state=seed)),
        z(frame.assign(age=frame.age * 365.25)),
        z(frame.assign(age=frame.age + 1e6)),
        z(frame.assign(time=frame.time * 365.25), horizon=365.25),
        z(frame.join(indicators), covariates=["age", "a", "b"]),
        z(frame.join(indicators), covariates=["c", "b", "age"]),
        -z(frame, control=1),
    ]
    assert same == approx([z(frame)] * len(same), abs=1e-6)


@pytest.mark.parametrize("stage", [1, 2, 3])
def test_a_stage_uses_nothing_after_its_cut(udca, plan, stage):
    rng = np.random.default_rng(stage)
    udca.loc[rng.random(len(udca)) < 0.1, "bilirubin"] = np.nan
    udca["site"] = np.where(udca.randomized > "1990-09-01", "late", rng.choice([*"ab"], len(udca)))
    full = plan(data={"covariates": ["bilirubin", "site"], "through": "1993-06-30"})
    cut = pd.Timestamp(full.looks[stage - 1].at)
    then = udca[udca.randomized <= cut].assign(
        event=lambda d: d.event.where(d.last_date <= cut, 0),
        last_date=lambda d: d.last_date.clip(upper=cut),
    )
    with_hindsight = asp.monitor(full, udca).to_dict()["endpoints"][0]["stages"][:stage]
    assert (
        asp.monitor(full, then, stage=stage).to_dict()["endpoints"][0]["stages"] == with_hindsight
    )
