"""The short cut of a simulation, against the boundaries worked out trial by trial."""

import numpy as np
import pytest

import asp_kit as asp
from asp_kit.sequential.screening import clear_decisions


@pytest.mark.parametrize(("sides", "alpha"), [(1, 0.025), (2, 0.05), (2, 0.6)])
@pytest.mark.parametrize("spending", ["power", "obrien-fleming", "pocock", (0, 0.4, 0.4, 1)])
def test_a_clear_decision_is_the_boundarys_own(spending, sides, alpha):
    listed = spending if isinstance(spending, str) else [alpha * share for share in spending]
    design = {"alpha": alpha, "sides": sides, "spending": listed, "max_information": 1}
    rng, planned = np.random.default_rng(0), np.array([0.05, 0.5, 0.75, 1])
    fractions = planned * rng.lognormal(0, 0.2, (150, 4))
    fractions[:8][np.eye(8, 4, dtype=bool)] = np.nan
    own = [asp.boundaries(row, **design) for row in fractions]
    upper = np.nan_to_num([bounds.upper for bounds in own], nan=2, posinf=50)
    # One look of each trial lies close to its bound, and the others well clear of theirs.
    near = np.arange(4) == rng.integers(4, size=(150, 1))
    z = upper + rng.choice([-1, 1], (150, 4)) * np.where(near, 1e-7 ** rng.random((150, 4)) * 3, 2)
    z = np.where(np.isnan(fractions), np.nan, z * rng.choice([1, 3 - 2 * sides], (150, 4)))

    clear, rejects = clear_decisions(asp.boundaries(planned, **design), fractions, z)
    assert 0 < clear.sum() < 150
    for trial in np.flatnonzero(clear):
        assert own[trial].tested.all() and own[trial].final_look == 3
        assert list(rejects[trial]) == list(own[trial].rejects(z[trial]))


def test_futility_leaves_nothing_clear():
    design = asp.boundaries([0.5, 1], futility=asp.Futility(), effect=3)
    assert not clear_decisions(design, np.array([[0.5, 1]]), np.zeros((1, 2)))[0].any()
