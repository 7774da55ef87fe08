"""Every set in published.json, each within its own tolerance."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtri

from asp_kit import sequential as seq

FILE = Path(__file__).parents[1] / "reference" / "published.json"
SETS = json.loads(FILE.read_text(encoding="utf-8"))["sets"]


def equal(looks):
    return np.arange(1, looks + 1) / looks


def fixed(alpha, power):
    return (ndtri(1 - alpha) + ndtri(power)) ** 2


def constants(family):
    return lambda given: [seq.classical_boundaries(k, family).upper[-1] for k in given["K"]]


def inflation(family):
    def compute(given):
        power = given["power"]
        designs = [seq.classical_boundaries(k, family) for k in given["K"]]
        return [
            seq.max_information(1, power=power, fractions=d.fraction, spending=d.spending)
            / fixed(0.025, power)
            for d in designs
        ]

    return compute


def rho_family(effect, alpha, rho, looks, beta, binding):
    rule = seq.Futility(parameter=rho, power=1 - beta, binding=binding)
    return seq.max_information(
        effect, fractions=equal(looks), alpha=alpha, sides=1, parameter=rho, futility=rule
    )


def under_run(given, final=False):
    rule = seq.Futility(parameter=2, binding=True)
    design = {"alpha": 0.025, "sides": 1, "parameter": 2, "futility": rule, "effect": 0.5}
    return seq.boundaries(given["information"], max_information=34.48, final=final, **design).upper


def stagewise(given):
    bounds = seq.custom_boundaries(given["t"], given["bounds"])
    # The printed bounds are rounded, and stop short of spending the design's 0.05.
    bounds = seq.Boundaries(**{**vars(bounds), "alpha": 1 - given["level"]})
    result = seq.final_inference(bounds, 6, given["final_z"], 1.0)
    return [result.low, result.high]


def sas(given):
    rule = seq.Futility("pocock", power=0.9, binding=True)
    design = {"alpha": 0.025, "sides": 1, "spending": "obrien-fleming", "futility": rule}
    most = seq.max_information(0.2, fractions=equal(5), **design)
    bounds = seq.boundaries(most * equal(5), effect=0.2, **design)
    single = fixed(0.025, 0.9) / 0.2**2
    for effect, name in [(0, "null_ASN_pct"), (0.2, "alt_ASN_pct")]:
        expected = seq.crossing_probabilities(bounds, effect).expected_information
        assert expected / single == pytest.approx(given["also_printed"][name] / 100, abs=1e-4)
    return [most / single]


COMPUTE = {
    "pocock_C_a0.05": constants("pocock"),
    "obf_C_a0.05": constants("obrien-fleming"),
    "pocock_R_a0.05_p0.8": inflation("pocock"),
    "pocock_R_a0.05_p0.9": inflation("pocock"),
    "obf_R_a0.05_p0.8": inflation("obrien-fleming"),
    "obf_R_a0.05_p0.9": inflation("obrien-fleming"),
    "rho_one_sided_binding_R": lambda given: [
        rho_family(1, 0.05, rho, looks, beta, True) / fixed(0.05, 1 - beta)
        for rho, looks, beta in given["rho_K_beta"]
    ],
    "JT2013_Imax": lambda _: [rho_family(0.5, 0.025, 2, 5, 0.2, b) for b in (True, False)],
    "JT2013_underrun_upper": under_run,
    "LD_obf_K5": lambda given: seq.boundaries(given["t"], spending="obrien-fleming").upper,
    "LD_linear_K5_drift": lambda _: [
        seq.max_information(1, power=0.9, fractions=equal(5), parameter=1) ** 0.5
    ],
    "haybittle_peto_last": lambda _: seq.classical_boundaries(3, "haybittle-peto").upper[-1:],
    "power_given_bounds": lambda given: [
        seq.crossing_probabilities(
            seq.custom_boundaries(given["t"], given["symmetric_bounds"]), given["drift"]
        ).power
    ],
    "BHAT_bounds": lambda given: (
        seq.boundaries(given["t"], max_information=1, parameter=1, final=False).upper
    ),
    "BHAT_stagewise_CI_drift": stagewise,
    "SAS_obf_alpha_pocock_beta": sas,
    "naive_repeated_tests": lambda given: [
        seq.custom_boundaries(equal(k), ndtri(0.975)).alpha for k in given["K"]
    ],
}


@pytest.mark.parametrize("published", SETS, ids=lambda each: each["id"])
def test_published(published):
    found = COMPUTE[published["id"]](published["inputs"])
    assert list(found) == pytest.approx(published["values"], abs=published["tolerance"])


def test_under_run_that_spends_the_rest():
    given = next(each for each in SETS if each["id"] == "JT2013_underrun_upper")["inputs"]
    assert under_run(given, final=True)[-1] == pytest.approx(2.0594, abs=1e-4)  # The set's note.
