"""The short cut of a simulation, against the boundaries worked out trial by trial."""

import numpy as np
import pytest

import asp_kit as asp
from asp_kit.sequential.rule import StoppingRule, _flags

PLANNED = np.array([0.15, 0.5, 0.75, 1])
FUTILITY = {
    "none": None,
    "advisory": asp.Futility("pocock"),
    "binding": asp.Futility(binding=True, looks=[2, 3]),
}


@pytest.mark.parametrize("futility", FUTILITY)
@pytest.mark.parametrize(("sides", "alpha"), [(1, 0.025), (2, 0.05), (2, 0.6)])
@pytest.mark.parametrize("spending", ["power", "obrien-fleming", (0, 0.4, 0.4, 1)])
def test_every_decision_is_the_boundarys_own(spending, sides, alpha, futility, monkeypatch):
    listed = spending if isinstance(spending, str) else [alpha * share for share in spending]
    rule = StoppingRule.for_design(
        PLANNED, alpha=alpha, sides=sides, spending=listed, futility=FUTILITY[futility]
    )
    rng, trials = np.random.default_rng(0), 100
    information = PLANNED * rng.lognormal(0, 0.15, (trials, 4))
    information[:30, 0] = information[30:32, 3] = np.nan
    own = [rule.boundaries(row) for row in information]
    # One look of each trial lies close to one of its bounds, and the others anywhere.
    near = [rng.choice([bounds.upper, bounds.futility, bounds.lower]) for bounds in own]
    near += rng.choice([-1, 1], (trials, 4)) * 1e-6 ** rng.random((trials, 4))
    chosen = np.isfinite(near) & (np.arange(4) == rng.integers(4, size=(trials, 1)))
    z = np.where(chosen, near, rng.normal(1, 2, (trials, 4))) + 0 * information

    asked, exact = [], StoppingRule.boundaries
    monkeypatch.setattr(StoppingRule, "boundaries", lambda *a: asked.append(a) or exact(*a))
    flags = rule.decide(z, information)
    assert 0 < len(asked) < 0.8 * trials  # So both ways of deciding have been used.
    assert (flags == np.stack([_flags(b, row) for b, row in zip(own, z, strict=True)], 1)).all()
