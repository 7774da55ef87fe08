import json
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import quad
from scipy.special import log_ndtr, ndtr, ndtri

from asp_kit import sequential as seq
from asp_kit.errors import InputError

NAN = np.nan
T = [0.3, 0.55, 0.8, 1]
ONE_SIDED = {"max_information": 1, "alpha": 0.025, "sides": 1, "spending": "obrien-fleming"}


# The project's specification gives these bounds, computed apart from this code.
@pytest.mark.parametrize(
    ("information", "expected"),
    [
        ([0.05, 0.1, 0.5, 1], [9.955146, 6.991352, 2.962588, 1.968596]),
        ([0.5, 0.999, 1], [2.962588, 1.969858, 2.012079]),
        ([0.5, 0.5001, 1], [2.962588, 2.984882, 1.968608]),
        ([0.5, 0.75, 0.9], [2.962588, 2.359018, 1.992973]),
        ([0.5, 0.75, 1.2], [2.962588, 2.359018, 2.043937]),
        ([0.5, 1.05, 1.1, 1.2], [2.962588, 1.969418, NAN, NAN]),
        ([0.6, 0.55, 1], [2.668630, NAN, 1.980965]),
    ],
)
def test_awkward_information(information, expected):
    assert_allclose(seq.boundaries(information, **ONE_SIDED).upper, expected, atol=1e-6, rtol=0)


@pytest.mark.parametrize(
    ("trial", "design"),
    [
        ("udca", {"max_information": 280}),
        ("crossing", {"max_information": 450}),
        ("cgd", {**ONE_SIDED, "max_information": 260}),
    ],
)
def test_example_trials(trial, design):
    file = Path(__file__).parents[1] / "reference" / "monitoring.json"
    stages = json.loads(file.read_text(encoding="utf-8"))["stages"][trial]
    bounds = seq.boundaries([stage["information"] for stage in stages], **design)
    assert_allclose(bounds.upper, [stage["upper"] or NAN for stage in stages], atol=1e-6, rtol=0)


@pytest.mark.parametrize("sides", [1, 2])
@pytest.mark.parametrize("name", ["power", "obrien-fleming", "pocock", "hwang-shih-decani", "list"])
def test_spending_matches_rpact(rpact, name, sides):
    spending = sides * np.array([0.001, 0.004, 0.015, 0.025]) if name == "list" else name
    bounds = seq.boundaries(T, alpha=0.025 * sides, sides=sides, spending=spending)
    assert_allclose(bounds.upper, rpact[f"spending {name} {sides}"], atol=1e-6, rtol=0)


@pytest.mark.parametrize("sides", [1, 2])
@pytest.mark.parametrize("name", ["pocock", "obrien-fleming", "wang-tsiatis", "haybittle-peto"])
def test_classical_matches_rpact(rpact, name, sides):
    bounds = seq.classical_boundaries(T, name, alpha=0.025 * sides, sides=sides)
    assert_allclose(bounds.upper, rpact[f"classical {name} {sides}"], atol=1e-6, rtol=0)


def third_look_crossing(t, upper, bound):
    """P(Z1 < b1, Z2 < b2, Z3 > bound) by QUADPACK: given Z2, the other two are independent."""
    (r1, r2), b1, b2 = np.sqrt(np.divide(t[:2], t[1:])), upper[0], upper[1]
    s1, s2 = np.sqrt(np.diff(t) / t[1:])

    def density(u):
        logs = log_ndtr((b1 - r1 * u) / s1) + log_ndtr((r2 * u - bound) / s2) - u * u / 2
        return np.exp(logs) / np.sqrt(2 * np.pi)

    steps = np.array([-10, -3, 0, 3, 10])
    cuts = np.concatenate([[-10, 0, b2], b1 + s1 * steps, r2 * bound + s2 * steps])
    cuts = np.unique(cuts.clip(-10, b2))
    return sum(quad(density, a, b, epsabs=0, epsrel=1e-8)[0] for a, b in pairwise(cuts))


@pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")
@pytest.mark.parametrize("alpha", [0.025, 1e-12])
@pytest.mark.parametrize("first", [0.2, 1e-3, 1e-6, 1e-10])
@pytest.mark.parametrize("second", [0.2, 1e-3, 1e-6, 1e-10])
@pytest.mark.parametrize("final", [True, False])
def test_close_looks_against_adaptive_quadrature(alpha, first, second, final):
    t = np.cumsum([0.4, first, second])
    bounds = seq.boundaries(t, **{**ONE_SIDED, "alpha": alpha}, final=final)
    more, less = (third_look_crossing(t, bounds.upper, bounds.upper[2] + d) for d in (-1e-7, 1e-7))
    assert less < np.diff(bounds.alpha_spent)[-1] < more


def test_an_alpha_too_small_for_a_float_gives_a_finite_bound():
    upper = seq.boundaries([1e-4, 1], **ONE_SIDED).upper
    assert log_ndtr(-upper[0]) == pytest.approx(np.log(2) + log_ndtr(ndtri(0.0125) * 100), abs=1e-6)
    assert upper[1] == pytest.approx(ndtri(0.975), abs=1e-9)


def test_a_hundred_looks_hold_their_level(brownian):
    information = np.random.default_rng(0).exponential(size=100).cumsum()
    bounds = seq.boundaries(information, spending="pocock")
    crossed = bounds.rejects(brownian(information, 0, 50_000)).cumsum(axis=1) > 0
    assert_allclose(crossed.mean(axis=0), bounds.alpha_spent, atol=4 * np.sqrt(0.05 / 50_000))


@pytest.mark.parametrize("sides", [1, 2])
@pytest.mark.parametrize("futility", [None, seq.Futility(), seq.Futility(binding=True)])
def test_a_later_look_never_moves_an_earlier_bound(sides, futility):
    information = [0.1, 0.3, 0.30001, None, 0.25, 0.5, 0.6, 0.65, 0.7, 0.9, 0.85]
    design = {"max_information": 1, "sides": sides, "futility": futility, "effect": 2.8}
    whole = seq.boundaries(information, **design)
    for k in range(1, len(information)):
        part = seq.boundaries(information[:k], **design, final=False)
        assert part.final_look is None
        for name in ("upper", "futility", "alpha_spent", "tested"):
            assert_array_equal(getattr(part, name), getattr(whole, name)[:k])


def test_untested_looks_spend_nothing_and_drop_out():
    bounds = seq.boundaries([None, 0.5, 0.5, NAN, 0.4, 1])
    assert bounds.tested.tolist() == [False, True, False, False, False, True]
    assert_array_equal(bounds.upper[bounds.tested], seq.boundaries([0.5, 1]).upper)
    assert_allclose(bounds.alpha_spent, [0, *[0.05 / 8] * 4, 0.05])


def test_a_final_look_that_cannot_be_estimated():
    bounds = seq.boundaries([0.5, None], max_information=1)
    assert bounds.decide([0, NAN]) == ("continue", "not tested")
    assert_allclose(bounds.alpha_spent, [0.05 / 8] * 2)
    nothing = seq.boundaries([None], max_information=1, futility=seq.Futility(), effect=1)
    assert nothing.decide([NAN]) == ("not tested",)


def test_a_list_carries_an_untested_share_over():
    spending = [0.0, 0.01, 0.02, 0.05]
    bounds = seq.boundaries([1, None, 3], max_information=4, spending=spending, final=False)
    assert_allclose(bounds.upper, [np.inf, NAN, ndtri(0.99)], atol=1e-9)
    assert bounds.decide([50, 50, 50]) == ("continue", "not tested", "efficacy")


def test_a_cap_limits_spending_and_keeps_a_look_interim():
    bounds = seq.boundaries([1.1, 1.2, 1.3], max_information=1, max_fraction=[0.5, 0.4, 0.9])
    assert bounds.final_look == 2
    assert_allclose(bounds.fraction, [1.1, 1.2, 1.3])
    assert_allclose(bounds.alpha_spent, [0.05 / 8, 0.05 / 8, 0.05])
    assert bounds.upper[1] == np.inf


@pytest.mark.parametrize("last", [0.8 - 1e-13, 0.8, 0.8 + 1e-13])
def test_a_final_look_with_no_new_information(last):
    # Z has not moved, so the two looks act as one that spends everything.
    upper = seq.boundaries([0.5, 0.8, last], max_information=1).upper
    assert upper[2] == pytest.approx(seq.boundaries([0.5, 0.8], max_information=1).upper[1], 1e-7)


def test_a_final_look_whose_information_fell(brownian):
    two = seq.boundaries([0.9, 0.6], max_information=1, sides=1)
    rho, (first, last) = np.sqrt(0.6 / 0.9), two.upper
    neither = quad(lambda u: np.exp(-u * u / 2) * ndtr((last - rho * u) / 3**-0.5), -10, first)[0]
    assert 1 - neither / np.sqrt(2 * np.pi) == pytest.approx(0.05, abs=1e-9)

    information = [0.4, 0.7, 0.9, 0.75]
    bounds = seq.boundaries(information, max_information=1)
    level = bounds.rejects(brownian(information, 0, 400_000)).any(axis=1).mean()
    assert 0.045 < level < 0.05 + 3 * np.sqrt(0.05 / 400_000)


def test_decisions():
    rule = {"futility": seq.Futility(), "effect": 2.9}
    two, one = seq.boundaries(T, **rule), seq.boundaries(T, sides=1, **rule)
    assert two.decide([-9, 0, 9, 0]) == ("harm", "futility", "efficacy", "not rejected")
    assert one.decide([-9, 1, 9, -9]) == ("futility", "continue", "efficacy", "not rejected")
    assert two.decide(two.upper) == ("efficacy",) * 4
    assert two.decide([]) == ()
    assert two.futile(np.zeros((5, 4))).tolist() == [[True, True, True, False]] * 5
    assert_array_equal(two.lower, -two.upper)
    assert_array_equal(one.lower, one.futility)


def test_spent():
    t = np.array([0, 0.5, 1, 1.5])
    assert_allclose(seq.spent(t, spending="hwang-shih-decani", parameter=0), [0, 0.025, 0.05, 0.05])
    half = 4 * ndtr(ndtri(0.0125) * 2**0.5)
    assert_allclose(seq.spent(t, spending="obrien-fleming", parameter=7), [0, half, 0.05, 0.05])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"information": []}, "one value for each look"),
        ({"information": ["a"]}, "only numbers"),
        ({"information": [1, 0]}, "look 2"),
        ({"information": [1, None]}, "Give max_information"),
        ({"final": False}, "Give max_information"),
        ({"max_information": -1}, "max_information"),
        ({"alpha": 5}, "alpha"),
        ({"alpha": NAN}, "alpha"),
        ({"alpha": 0.6, "sides": 1}, "below 0.5"),
        ({"sides": 3}, "sides"),
        ({"spending": "obf"}, "obrien-fleming"),
        ({"parameter": 0}, "parameter"),
        ({"spending": [0.06, 0.05]}, "never fall"),
        ({"spending": [0.01, 0.025]}, "end it at alpha"),
        ({"spending": [0.01, 0.02, 0.05]}, "3 values for 2 looks"),
        ({"max_fraction": [0.5]}, "each of the 2 looks"),
        ({"max_fraction": [0, None]}, "above 0"),
        ({"futility": seq.Futility()}, "design effect"),
        ({"futility": seq.Futility(), "effect": -1, "sides": 1}, "above 0"),
        ({"futility": True, "effect": 1}, "Futility"),
    ],
)
def test_bad_input(given, message):
    with pytest.raises(InputError, match=message):
        seq.boundaries(**{"information": [1, 2], **given})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: seq.Futility(power=80), "power"),
        (lambda: seq.Futility("linear"), "futility spending"),
        (lambda: seq.classical_boundaries(0, "pocock"), "number of looks"),
        (lambda: seq.classical_boundaries([1, 0.5], "pocock"), "increase"),
        (lambda: seq.classical_boundaries(3, "peto"), "haybittle-peto"),
        (lambda: seq.classical_boundaries(3, "haybittle-peto", parameter=2), "alone spend"),
        (lambda: seq.custom_boundaries([1, 2], [2, 2, 2]), "one for each look"),
        (lambda: seq.boundaries([1, 2]).decide([1, 2, 3]), "at most 2"),
    ],
)
def test_other_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_table_and_plot():
    from matplotlib.figure import Figure

    bounds = seq.boundaries([0.5, 0.4, 0.8, 1], futility=seq.Futility(), effect=2.9)
    assert bounds.table["look"].tolist() == [1, 2, 3, 4]
    assert "non-binding futility" in repr(bounds)
    ax = bounds.plot(Figure().subplots(), z=[1, 1.5, 3])
    drawn = {line.get_label(): line.get_xydata().tolist() for line in ax.lines}
    assert drawn["Observed Z"] == [[0.5, 1], [0.8, 3]]
    assert drawn["Not tested"] == [[0.4, 1.5]]
    assert drawn["First crossing"] == [[0.8, 3]]
    assert [y for _, y in drawn["Harm boundary"]] == bounds.lower[bounds.tested].tolist()
