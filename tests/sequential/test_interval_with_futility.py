"""The final interval when a non-binding futility rule may or may not have been obeyed."""

import numpy as np
from pytest import approx
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import ndtr

import asp_kit as asp


def test_the_interval_after_harm_spans_obeying_the_wedge_and_ignoring_it():
    rule = asp.Futility(spending="pocock")
    bounds = asp.boundaries([200, 400], futility=rule, effect=0.15)
    upper, wedge, z = bounds.upper[0], bounds.futility[0], -2.2

    # The expected limits come from the stagewise ordering, integrated by adaptive quadrature.
    def chance_of_a_lower_outcome(effect, inner):
        mean = effect * np.sqrt(200)

        def goes_on_to_end_lower(first):
            density = np.exp(-((first - mean) ** 2) / 2) / np.sqrt(2 * np.pi)
            return density * ndtr(z * np.sqrt(2) - first - mean)

        pieces = [(-upper, -inner), (inner, upper)]
        return ndtr(-upper - mean) + sum(quad(goes_on_to_end_lower, *ends)[0] for ends in pieces)

    def effect_at(chance, inner):
        return brentq(lambda effect: chance_of_a_lower_outcome(effect, inner) - chance, -1, 1)

    obeyed, ignored = effect_at(0.975, wedge), effect_at(0.975, 0)
    assert obeyed < ignored - 0.001
    found = asp.final_inference(bounds, 2, estimate=z / 20, se=1 / 20)
    assert [found.low, found.high] == approx([obeyed, effect_at(0.025, 0)], abs=1e-6)
