"""The stopping rule says why a look is not tested, and decides many trials as it does one."""

from types import SimpleNamespace

import numpy as np
import pytest

from asp_kit.sequential import Futility
from asp_kit.sequential.rule import StoppingRule, Untested


def test_each_reason_for_not_testing_a_look():
    rule = StoppingRule(tests=(False, *[True] * 6), max_information=100)
    bounds = rule.boundaries([None, None, None, 50, 45, 101, 120])
    assert [rule.why_untested(bounds, k, waits=k == 2) for k in range(7)] == [
        Untested.SAFETY_MEETING,
        Untested.NOT_ESTIMABLE,
        Untested.TOO_FEW_PATIENTS,
        None,
        Untested.NO_NEW_INFORMATION,
        None,
        Untested.AFTER_FINAL,
    ]


def test_only_an_interim_look_waits_for_patients():
    rule = StoppingRule(tests=(True, True), min_at_risk=10)
    patients = SimpleNamespace(at_risk=lambda horizon: np.array([9, 10]))
    assert rule.too_few(0, patients, 1).tolist() == [True, False]
    assert not rule.too_few(1, patients, 1).any()


@pytest.mark.parametrize("more", [{}, {"futility": Futility()}, {"max_fraction": [0.4, 0.7, 1]}])
def test_many_trials_are_decided_as_each_would_be_alone(more):
    rule, rng = StoppingRule.for_design(np.array([0.4, 0.7, 1]), **more), np.random.default_rng(0)
    information = rule.fractions * rng.lognormal(0, 0.3, (60, 3))
    z = rng.normal(1.5, 1.5, (60, 3))
    tested, rejects, futile, _ = rule.decide(z, information)
    alone = np.array([rule.boundaries(i).decide(x) for i, x in zip(information, z, strict=True)])
    assert (tested == (alone != "not tested")).all()
    assert (rejects == np.isin(alone, ["efficacy", "harm"])).all()
    assert ((futile & ~rejects) == (alone == "futility")).all()
