import numpy as np
import pandas as pd
from pytest import approx
from scipy.special import ndtr

import asp_kit as asp
from asp_kit.monitoring.efficacy.subgroups import subgroups

UDCA = {"control": "Placebo", "covariates": ["stage", "bilirubin"], "horizon": 730}


def test_each_level_is_the_planned_comparison_and_q_is_the_test_of_their_difference(udca):
    whole = asp.compare(udca, **UDCA)
    found = subgroups(whole.cut, whole.analysis, udca.bilirubin)
    low, high = (asp.compare(udca[(udca.bilirubin > 1) == side], **UDCA) for side in (False, True))
    assert list(found.levels.index) == ["1 or less", "Over 1"]
    assert list(found.levels.estimate) == approx([low.estimate, high.estimate])
    assert found.levels[["control", "treatment"]].to_numpy().sum() == 170
    # With two levels, Cochran's Q is the square of this Z.
    z = (high.estimate - low.estimate) / np.hypot(low.se, high.se)
    assert found.p_value == approx(2 * ndtr(-abs(z)))


def test_a_sparse_level_and_the_unrecorded_have_counts_but_no_estimate(udca):
    whole = asp.compare(udca, **UDCA)
    values = pd.Series(pd.Categorical(["few"] * 15 + [None] * 5 + ["many"] * 150))
    found = subgroups(whole.cut, whole.analysis, values)
    assert (found.levels.control + found.levels.treatment).to_dict() == {
        "few": 15,
        "many": 150,
        "Not recorded": 5,
    }
    assert list(found.levels.estimate.notna()) == [False, True, False] and np.isnan(found.p_value)
