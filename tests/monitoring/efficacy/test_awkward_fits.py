"""Sparse and degenerate data give the right finite answer with a note, or a reason."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import asp_kit as asp

UDCA = {"control": "Placebo", "horizon": 730}
METHODS = ["adjusted", "kaplan-meier", "cox", "log-rank"]


def two_arms(control, treatment, **columns):
    """Each arm is a list of times, negative where censored."""
    time = np.array([*control, *treatment], dtype=float)
    arm = ["C"] * len(control) + ["T"] * len(treatment)
    return pd.DataFrame({"arm": arm, "time": abs(time), "event": time >= 0, **columns})


@pytest.mark.parametrize(("ties", "b"), [("breslow", 0.2500377), ("efron", 0.3211347)])  # R coxph
def test_tied_events(ties, b):
    frame = pd.DataFrame({"time": [1, 1, 1, 2, 2, 3, 3, 4], "event": [1, 1, 1, 1, 1, 1, 0, 1]})
    frame["arm"] = [1, 1, 0, 1, 0, 0, 1, 0]
    assert asp.compare(frame, control=0, method="cox", ties=ties).estimate == approx(-b, abs=1e-7)


def test_therneaus_case_has_its_closed_form():
    fit = asp.compare(two_arms([6, -8, 9], [1, -1, 6]), control="C", method="cox")
    assert -fit.estimate == approx(np.log((3 + np.sqrt(33)) / 2), abs=1e-7)


def test_an_event_at_time_zero_has_everyone_at_risk():
    fit = asp.compare(two_arms([0, 1, 2, 3], [0, 0, 1, -4, 5]), control="C", horizon=0.5)
    assert (fit.control, fit.treatment) == approx(np.exp([-1 / 4, -2 / 5]))  # Nelson-Aalen
    km = asp.compare(two_arms([0, 1, 2, 3], [1, -4]), control="C", horizon=1, method="kaplan-meier")
    assert (km.curves([0]).survival[0, 0], km.curves().at_risk([0])[0, 0]) == (0.75, 4)


def test_rmst_by_hand():
    frame = two_arms([1, 2, 3, 4], [-9, -9])
    fit = asp.compare(frame, control="C", horizon=3.5, method="kaplan-meier", estimand="rmst")
    assert (fit.control, fit.treatment, fit.se) == approx((2.375, 3.5, 0.4800716), abs=1e-7)


@pytest.mark.parametrize("method", METHODS[:2])
def test_the_curve_is_flat_after_the_last_event(method):
    frame = two_arms([100, 1450, -2000, -2000], [700, -2000, -1900])
    late, last = (asp.compare(frame, control="C", horizon=t, method=method) for t in (1825, 1450))
    assert (late.estimate, late.se) == (last.estimate, last.se)


@pytest.mark.parametrize("method", METHODS[:2])
def test_nothing_is_extrapolated(method):
    options = {"control": "C", "horizon": 365, "method": method}
    with pytest.raises(
        asp.NotEstimableError, match=r"Nobody in arm C \(longest follow-up 300\) has"
    ):
        asp.compare(two_arms([-100, 200, 300], [50, -400]), **options)
    all_failed = asp.compare(two_arms([100, 200, 300], [50, -400]), **options)
    assert all_failed.control == approx(np.exp(-11 / 6) if method == "adjusted" else 0)


@pytest.mark.parametrize("method", ["adjusted", "cox"])
@pytest.mark.parametrize(
    "extra",
    [
        lambda d: 0.1,
        lambda d: "one level",
        lambda d: 3.3 * d.bilirubin + 1,
        lambda d: d.bilirubin - d.stage,
        lambda d: (d.arm == "UDCA") * 2.0,
    ],
)
def test_a_redundant_covariate_is_dropped(udca, method, extra):
    names = ["stage", "bilirubin"]
    plain = asp.compare(udca, covariates=names, method=method, **UDCA)
    fit = asp.compare(udca.assign(x=extra), covariates=[*names, "x"], method=method, **UDCA)
    assert (fit.estimate, fit.se) == approx((plain.estimate, plain.se), abs=1e-9)
    assert any(note.startswith("x was dropped") for note in fit.notes)


@pytest.mark.parametrize("estimand", ["survival", "rmst"])
@pytest.mark.parametrize("spared", [3, 90])  # 90 makes it the commonest level, the reference
def test_a_level_without_events_gives_the_limit(udca, estimand, spared):
    safe = udca.index.isin(udca.index[udca.event == 0][:spared])
    udca["site"] = np.where(safe, "quiet", np.where(udca.id % 2, "odd", "even"))
    options = UDCA | {"covariates": ["bilirubin", "site"], "estimand": estimand}
    fit, rest = asp.compare(udca, **options), asp.compare(udca[~safe], **options)
    # In the limit that level has no hazard: it leaves the risk sets and survives in both arms.
    share = 1 - safe.mean()
    assert (fit.estimate, fit.se) == approx((share * rest.estimate, share * rest.se), rel=1e-7)
    assert any("site = quiet" in note for note in fit.notes)


def test_a_covariate_that_orders_the_events_is_not_trusted(udca):
    with pytest.raises(asp.NotEstimableError, match="no finite fit"):
        asp.compare(udca.assign(x=udca.time.rank() / 7), covariates=["x"], **UDCA)


@pytest.mark.parametrize("n_per_arm", [50, 200, 1000])
def test_a_rare_level_that_fails_first_gives_the_limit(n_per_arm):
    frame = asp.Scenario(n_per_arm=n_per_arm, influence=0.7, difference=0.12).sample(seed=5)
    frame["rare"] = frame.index == frame[(frame.event == 1) & (frame.arm == 0)].time.idxmin()
    fit = asp.compare(frame, control=0, covariates=["z1", "rare"], horizon=1)
    rest = asp.compare(frame[~frame.rare], control=0, covariates=["z1"], horizon=1)
    # In the limit that patient fails at once in either arm, and tells nothing of the others.
    assert fit.z == approx(rest.z, abs=1e-6)
    assert "diverges" in fit.notes[0]


def test_a_rare_level_that_fails_second_has_a_finite_fit():
    frame = asp.Scenario(influence=0.7, difference=0.12).sample(seed=0)
    second = frame[(frame.event == 1) & (frame.arm == 0)].time.nsmallest(2).index[1]
    frame["rare"] = (frame.index == second) * 1.0
    fit = asp.compare(frame, control=0, covariates=["z1", "rare"], horizon=1)
    # R: coxph(Surv(time, event) ~ z1 + rare + strata(arm), ties = "breslow")
    assert fit.coefficients.coefficient[1] == approx(5.82488, abs=1e-5)


@pytest.mark.parametrize("value", [9999, 1e6])
def test_a_wild_value_is_named(udca, value):
    udca.loc[0, ["time", "bilirubin"]] = 1, value
    with pytest.raises(asp.NotEstimableError, match="Check bilirubin for a wild value"):
        asp.compare(udca, covariates=["stage", "bilirubin"], **UDCA)


def test_a_covariate_that_stands_for_the_arm_draws_a_warning(udca):
    udca["dose"] = (udca.arm == "UDCA") + np.random.default_rng(0).normal(0, 0.1, len(udca))
    r = np.corrcoef(udca.dose, udca.arm == "UDCA")[0, 1]
    (warning,) = asp.compare(udca, covariates=["dose"], **UDCA).warnings
    assert f"R-squared of {1 - (1 - r**2) * 169 / 168:.2f}" in warning


def test_too_few_events():
    rng = np.random.default_rng(1)
    z = {f"z{k}": rng.normal(size=40) for k in range(4)}
    frame = two_arms([1, 2] + [-9] * 18, [3] + [-9] * 19, **z)
    with pytest.raises(asp.NotEstimableError, match="3 events for a model with 4 coefficients"):
        asp.compare(frame, control="C", covariates=list(z), horizon=5)
    with pytest.raises(asp.NotEstimableError, match="corrected variance needs"):
        asp.compare(frame, control="C", covariates=["z0"], horizon=5, variance="corrected")
    with pytest.raises(asp.NotEstimableError, match=r"no event in either arm by 0\.5"):
        asp.compare(frame, control="C", horizon=0.5)


def test_an_arm_without_events():
    frame = two_arms([1, 2, -9, -9], [-9] * 4)
    fit = asp.compare(frame, control="C", horizon=5)
    survival = np.exp(-1 / 4 - 1 / 3)
    assert (fit.estimate, fit.se) == approx((1 - survival, survival * np.hypot(1 / 4, 1 / 3)))
    assert "arm T has 0 events" in fit.warnings[0]
    with pytest.raises(asp.NotEstimableError, match="Arm T has no events"):
        asp.compare(frame, control="C", method="cox")


@pytest.mark.parametrize("seed", range(60))
def test_tiny_trials_give_a_finite_answer_or_a_reason(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(4, 16)
    frame = pd.DataFrame({"arm": np.arange(n) % 2, "time": rng.integers(0, 6, n)})
    frame = frame.assign(event=rng.random(n) < 0.6, x=rng.normal(size=n), g=rng.choice([*"abc"], n))
    choose = {
        "covariates": list(rng.permutation(["x", "g"])[: rng.integers(3)]),
        "ties": rng.choice(["breslow", "efron"]),
        "variance": rng.choice(["model", "population", "corrected"]),
    }
    for method in METHODS:
        estimand = rng.choice(["survival", "rmst"]) if method in METHODS[:2] else "survival"
        try:
            fit = asp.compare(
                frame, control=0, horizon=3, method=method, estimand=estimand, **choose
            )
        except asp.NotEstimableError as error:
            assert "nan" not in str(error)
        else:
            assert np.isfinite([fit.z, fit.information]).all()
            assert "nan" not in repr(fit) + repr(fit.curves())
