import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import ndtr

from asp_kit import sequential as seq
from asp_kit.errors import InputError

INFORMATION = np.array([30, 55, 80, 100])
SE = INFORMATION**-0.5
BINDING = {"futility": seq.Futility(parameter=2, binding=True), "effect": 0.29}
ADVISORY = {"futility": seq.Futility(parameter=2), "effect": 0.29}


def test_repeated_inference_matches_rpact(rpact):
    bounds = seq.boundaries(INFORMATION, alpha=0.025, sides=1)
    result = seq.repeated_inference(bounds, [0.2, 0.25, 0.3], SE[:3])
    assert_allclose(result.low, rpact["repeated low"], atol=1e-6)
    assert_allclose(result.high, rpact["repeated high"], atol=1e-6)
    # rpact's search stops just short of 0.5, which is what it gives at the first look.
    assert_allclose(result.p_value[1:], rpact["repeated p_value"][1:], atol=1e-6)
    assert result.level == pytest.approx(0.95)


def test_the_first_repeated_p_value_has_a_closed_form():
    result = seq.repeated_inference(seq.boundaries([1, 2]), [-2.5], [1])
    assert result.p_value[0] == pytest.approx(2 * ndtr(-2.5) / 0.5**3)


@pytest.mark.parametrize("sides", [1, 2])
@pytest.mark.parametrize(
    "design",
    [{}, BINDING, {"spending": [0.01, 0.02, 0.03, 0.05]}, {"max_fraction": [0.2, None, 0.7, None]}],
)
def test_repeated_p_is_at_most_alpha_exactly_when_the_look_crosses(design, sides):
    bounds = seq.boundaries(INFORMATION, sides=sides, **design)
    on, under = (seq.repeated_inference(bounds, bounds.upper - d, [1] * 4) for d in (0, 1e-9))
    assert_allclose(on.p_value, 0.05, atol=1e-8)
    assert (on.p_value <= 0.05).all()
    assert (under.p_value > 0.05).all()
    if design is not BINDING:
        assert_allclose(under.p_value, 0.05, atol=1e-8)
        assert_allclose(on.low, 0, atol=1e-12)


def test_repeated_inference_at_the_extremes():
    bounds = seq.boundaries([1, None, 2, 3, 4], spending=[0, 0.01, 0.02, 0.03, 0.05])
    result = seq.repeated_inference(bounds, [9, None, 0, 1e4, 0], [1, None, 1, 1, 1])
    assert_array_equal(result.p_value, [1, np.nan, 1, 0, 1])
    assert_array_equal(result.high[:2], [np.inf, np.nan])


@pytest.mark.parametrize("sides", [1, 2])
def test_repeated_intervals_cover_together(brownian, sides):
    bounds = seq.boundaries(INFORMATION, alpha=0.025 * sides, sides=sides, **BINDING)
    margin = seq.repeated_inference(bounds, np.zeros(4), SE).high
    covered = (abs(brownian(INFORMATION, 0.2, 400_000) * SE - 0.2) <= margin).all(axis=1)
    assert covered.mean() == pytest.approx(0.95, abs=0.0012)


def test_final_inference_matches_rpact(rpact):
    bounds = seq.boundaries(INFORMATION, alpha=0.025, sides=1)
    r = seq.final_inference(bounds, 3, 0.3, SE[2])
    assert_allclose([r.estimate, r.low, r.high, r.p_value], rpact["final"], atol=1e-6)


@pytest.mark.parametrize("z", [3.0, -3.0, 30.0, 1e6])
def test_a_stop_at_the_first_tested_look_is_a_plain_analysis(z):
    r = seq.final_inference(seq.boundaries([None, 625, 1000]), 2, 0.04 * z, 0.04)
    assert_allclose(
        np.array([r.low, r.estimate, r.high]) / 0.04 - z, [-1.959964, 0, 1.959964], 0, 1e-6
    )
    assert r.p_value == pytest.approx(2 * ndtr(-abs(z)), rel=1e-9, abs=0)


def test_a_huge_later_z_ranks_just_below_a_first_look_crossing():
    bounds = seq.boundaries([30, 20, 55, 100])
    r = seq.final_inference(bounds, 3, 1e6, SE[1])
    assert r.p_value == pytest.approx(bounds.alpha_spent[0])
    assert r.estimate == pytest.approx(bounds.upper[0] * SE[0])


@pytest.mark.parametrize("sides", [1, 2])
@pytest.mark.parametrize("design", [{}, BINDING, ADVISORY])
@pytest.mark.parametrize("last", [100, 70])
def test_the_final_bound_has_p_equal_to_alpha(sides, design, last):
    bounds = seq.boundaries([30, 55, 80, last], max_information=100, sides=sides, **design)
    r = seq.final_inference(bounds, 4, bounds.upper[3], 1)
    assert (r.p_value, r.low) == pytest.approx((0.05, 0), abs=1e-7)


@pytest.mark.parametrize(("sides", "design"), [(2, {}), (1, BINDING)])
def test_final_intervals_cover_and_the_estimate_is_median_unbiased(brownian, sides, design):
    bounds = seq.boundaries(INFORMATION, alpha=0.025 * sides, sides=sides, **design)
    z = brownian(INFORMATION, 0.2, 400_000)
    rejects, futile = bounds.rejects(z), bounds.futile(z)
    stops = rejects | futile | (np.arange(4) == 3)
    look = stops.argmax(axis=1)
    last = z[np.arange(len(z)), look]
    # Sort the trials stagewise. The limits rise in that order, so each one passes the true
    # effect at its own quantile of the trials, give or take the Monte Carlo error.
    rank = np.where(last >= bounds.upper[look], 3 - look, look - 3)
    order = np.lexsort([last, rank])
    for name, share in [("high", 0.025), ("estimate", 0.5), ("low", 0.975)]:
        error = 4 * np.sqrt(share * (1 - share) / len(z))
        before, after = (
            getattr(
                seq.final_inference(bounds, look[i] + 1, last[i] * SE[look[i]], SE[look[i]]), name
            )
            for i in order[[int((share + d) * len(z)) for d in (-error, error)]]
        )
        assert before < 0.2 < after


@pytest.mark.parametrize(("sides", "design"), [(2, BINDING), (2, ADVISORY), (1, ADVISORY)])
def test_final_intervals_cover_with_a_wedge_or_advisory_futility(brownian, sides, design):
    bounds = seq.boundaries(INFORMATION, alpha=0.025 * sides, sides=sides, **design)
    # The limits are smooth in Z, so a table of them serves every trial.
    grid = np.linspace(-4, 6, 21)
    table = [[seq.final_inference(bounds, k + 1, g * SE[k], SE[k]) for g in grid] for k in range(4)]
    for effect in (0, 0.15, 0.3):
        z = brownian(INFORMATION, effect, 100_000)
        look = (bounds.rejects(z) | bounds.futile(z) | (np.arange(4) == 3)).argmax(axis=1)
        covered = 0
        for k, results in enumerate(table):
            low = np.interp(z[look == k, k], grid, [r.low for r in results])
            high = np.interp(z[look == k, k], grid, [r.high for r in results])
            covered += ((low < effect) & (effect < high)).sum()
        assert 0.95 - 3 * np.sqrt(0.05 / len(z)) < covered / len(z) < 0.975


def test_advisory_futility_only_widens_the_interval():
    plain, advisory = (
        seq.final_inference(seq.boundaries(INFORMATION, sides=1, **design), 3, 0.02, SE[2])
        for design in ({}, ADVISORY)
    )
    assert (advisory.p_value, advisory.low) == (plain.p_value, plain.low)
    assert advisory.high > plain.high


def test_two_sided_inference_is_symmetric():
    bounds = seq.boundaries(INFORMATION, **BINDING)
    up, down = (seq.final_inference(bounds, 3, sign * 0.03, SE[2]) for sign in (1, -1))
    assert_allclose([up.low, up.estimate, up.p_value], [-down.high, -down.estimate, down.p_value])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda b: seq.final_inference(b, 2, 1, 1), "not tested"),
        (lambda b: seq.final_inference(b, 4, 1, 1), "counts from 1"),
        (lambda b: seq.final_inference(b, 1, 1, 0), "se must"),
        (lambda b: seq.repeated_inference(b, [1, 1], [1]), "every look so far"),
        (lambda b: seq.repeated_inference(b, [np.nan], [1]), "estimate at look 1"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call(seq.boundaries([2, 1, 3]))
