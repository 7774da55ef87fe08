"""A plan's margin, sides, spending list and min_at_risk, against closed forms."""

from datetime import date

import numpy as np
import pytest
from pytest import approx
from scipy.special import ndtr, ndtri

import asp_kit as asp

TWO_LOOKS = [{"at": date(1991, 6, 30)}, {"at": date(1993, 6, 30)}]
MARGIN, MAXIMUM = 0.1, 280


@pytest.fixture
def non_inferiority(plan):
    """UDCA at its first of two looks. It is made the control, so that the trial goes on."""
    changed = plan(
        endpoint={"margin": MARGIN, "effect": 0.05},
        data={"control": "UDCA"},
        design={"sides": 1, "alpha": 0.025},
        looks=TWO_LOOKS,
    )
    return asp.monitor(changed, stage=1).endpoints[0]


def test_conditional_power_is_measured_from_the_margin(non_inferiority):
    now, outlook = non_inferiority.stages[0], non_inferiority.outlook()
    bound = asp.boundaries([now.information, MAXIMUM], sides=1, alpha=0.025).upper[1]
    # With one look to come, the score's increment is normal. Its drift is measured from the margin.
    left = MAXIMUM - now.information
    drifts = np.array([now.estimate, 0.05, -MARGIN]) + MARGIN
    score = (now.estimate + MARGIN) * now.information + drifts * left
    expected = (score - bound * np.sqrt(MAXIMUM)) / np.sqrt(left)
    # These chances are tiny, so they are compared on the normal scale.
    assert ndtri([outlook.trend, outlook.design, outlook.null]) == approx(expected)
    assert outlook.effect == approx(0.05)


def test_a_margin_moves_the_repeated_p_value_and_not_the_interval(plan):
    design = {"sides": 1, "alpha": 0.025}
    result = asp.monitor(plan(endpoint={"margin": MARGIN}, design=design), stage=1).endpoints[0]
    now, repeated = result.stages[0], result.repeated
    # The first look spends alpha times the cube of its fraction, in one normal tail.
    share = (now.information / MAXIMUM) ** 3
    half_width = -ndtri(0.025 * share) * now.se
    assert [repeated.low[0], repeated.estimate[0], repeated.high[0]] == approx(
        [now.estimate - half_width, now.estimate, now.estimate + half_width]
    )
    assert repeated.p_value[0] == approx(ndtr(-(now.estimate + MARGIN) / now.se) / share)


@pytest.mark.parametrize("sides", [1, 2])
def test_the_implied_effect_is_the_one_that_a_single_look_detects(plan, sides):
    outlook = asp.monitor(plan(design={"sides": sides}), stage=1).endpoints[0].outlook()
    # This is the textbook formula for 80% power, at the plan's alpha of 0.05.
    assert outlook.effect == approx((ndtri(1 - 0.05 / sides) + ndtri(0.8)) / np.sqrt(MAXIMUM))


def test_a_spending_list_is_scaled_to_the_endpoints_own_alpha(plan):
    design = {"spending": [0.01, 0.05], "parameter": None}
    result = asp.monitor(plan(endpoint={"alpha": 0.02}, design=design, looks=TWO_LOOKS))
    # The list spends a fifth of alpha at the first look, half of that on each side.
    assert [stage.alpha_spent for stage in result.stages] == approx([0.004, 0.02])
    assert result.stages[0].upper == approx(-ndtri(0.002))


def test_a_look_with_exactly_min_at_risk_is_tested(plan, udca):
    # The patients who are followed for 730 days by the first look are counted with pandas.
    reached = udca[(udca["time"] >= 730) & (udca["randomized"] <= "1988-06-30")]
    fewest = int(reached.groupby("arm").size().min())
    enough, too_few = (
        asp.monitor(plan(design={"min_at_risk": needed}), stage=1).stages[0]
        for needed in (fewest, fewest + 1)
    )
    assert (enough.decision, too_few.decision) == ("continue", "not tested")
