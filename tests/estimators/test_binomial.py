"""Margins, good events and each arm's variance, in a trial where all of them have closed forms.

There are no covariates, and nobody is censored before the horizon of 2. Every event is at time 0,
or as near as makes no difference, so RMST is twice survival. Each arm is then a binomial sample:
30 of 40 controls and 9 of 20 treated patients are free of the event.
"""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import asp_kit as asp

SIZES = np.array([40, 20])
FREE = np.array([30 / 40, 9 / 20])
ALLOWANCE = 21 / (21 - 2)  # This is d/(d - p - 2), for 21 events and no coefficients.
SCALES = [("survival", 1), ("rmst", 2)]


def compare(**options):
    event = np.repeat([1, 0, 1, 0], [10, 30, 11, 9])
    frame = pd.DataFrame({"arm": np.repeat([0, 1], SIZES), "event": event})
    frame["time"] = np.where(event, 1e-9, 2.0)
    return asp.compare(frame, control=0, horizon=2, **options)


@pytest.mark.parametrize(("estimand", "scale"), SCALES)
@pytest.mark.parametrize(
    ("event_is", "benefit", "free_at_the_margin"),
    # Both pairs differ by 0.15 against treatment, and pool to the 39 of 60 that were observed.
    [("bad", -0.3, [0.70, 0.55]), ("good", 0.3, [0.60, 0.75])],
)
def test_the_augmented_variance_is_the_binomial_one_at_the_margin(
    estimand, scale, event_is, benefit, free_at_the_margin
):
    fit = compare(method="augmented", estimand=estimand, event_is=event_is, margin=0.15 * scale)
    null = np.array(free_at_the_margin)
    se = np.sqrt(ALLOWANCE * np.sum(null * (1 - null) / SIZES))
    assert [fit.se, fit.z] == approx([se * scale, (benefit + 0.15) / se])


def test_each_augmented_arm_has_the_binomial_variance_and_the_allowance_for_size():
    fit = compare(method="augmented")
    expected = np.sqrt(ALLOWANCE * FREE * (1 - FREE) / SIZES)
    assert [fit.control_se, fit.treatment_se] == approx(expected)


@pytest.mark.parametrize(("estimand", "scale"), SCALES)
def test_a_good_event_gives_the_share_who_have_had_it_or_their_time_after_it(estimand, scale):
    fit = compare(method="kaplan-meier", estimand=estimand, event_is="good")
    assert [fit.control, fit.treatment] == approx((1 - FREE) * scale)
