"""The cautions on ties and on dropout fire where they are needed, and seldom elsewhere."""

import numpy as np
import pytest

import asp_kit as asp

SCENARIO = asp.Scenario(influence=0.7, max_follow_up=2)


def share(change, code, method="adjusted"):
    data = {
        "arm": "arm",
        "control": 0,
        "covariates": ["z1"],
        "unit": "years",
        "entry": "entry",
        "through": 4,
    }
    endpoint = {"name": "E", "time": "time", "event": "event", "horizon": 1, "max_information": 400}
    plan = asp.Plan.from_dict(
        {
            "data": data,
            "endpoints": [endpoint],
            "looks": [{"at": 3}],
            "analysis": {"method": method},
        }
    )
    frames = (change(SCENARIO.sample(seed), np.random.default_rng([seed, 1])) for seed in range(40))
    return np.mean([code in [n.code for n in asp.monitor(plan, f).stages[0].notes] for f in frames])


def visits(a_year):
    return lambda frame, _: frame.assign(time=np.ceil(frame.time * a_year) / a_year)


def leaving(effect):
    def change(frame, rng):
        left = rng.exponential(np.exp(-effect * frame.z1) / 0.3)
        return frame.assign(
            time=np.minimum(frame.time, left), event=frame.event * (frame.time < left)
        )

    return change


@pytest.mark.parametrize(
    ("a_year", "method", "expected"),
    [(2, "adjusted", 1), (365, "adjusted", 0), (2, "augmented", 0)],
)
def test_ties(a_year, method, expected):
    assert share(visits(a_year), "heavy_ties", method) == expected


def test_dropout():
    assert share(leaving(1), "uneven_dropout", "augmented") >= 0.9
    assert share(leaving(0), "uneven_dropout", "augmented") <= 0.1  # 2.5%, and three errors more
