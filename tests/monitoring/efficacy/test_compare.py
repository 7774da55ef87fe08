"""`compare` against R. tests/reference/cgd.R holds the calls behind cgd.json."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pytest import approx

import asp_kit as asp
from asp_kit import estimators, monitoring
from asp_kit.monitoring import check_model, describe

UDCA = {"control": "Placebo", "covariates": ["stage", "bilirubin"], "horizon": 730}
CGD = {"control": "Placebo", "covariates": ["age", "hospital"], "horizon": 8}


@pytest.fixture
def monthly(cgd):
    return cgd.assign(time=np.ceil(cgd.time / 30))


@pytest.mark.parametrize("case", ["defaults", "ties=efron", "follow_up=horizon", "estimand=rmst"])
def test_udca_last_look(udca, reference, case):
    expected = reference("monitoring")["udca_last_look"][case]
    options = UDCA | dict([case.split("=")] if "=" in case else [])
    fit = asp.compare(udca, **options)
    assert (fit.estimate, fit.se) == approx((expected["estimate"], expected["se"]), abs=1e-7)
    b = list(fit.coefficients.coefficient)
    assert b == approx([expected["stage"], expected["bilirubin"]], abs=1e-7)
    population = asp.compare(udca, variance="population", **options)
    assert population.se == approx(expected["se_population"], abs=1e-7)


def test_udca_comparators(udca):
    # R survival 3.5: survfit, summary(rmean = 730), coxph(ties = "breslow") and survdiff.
    km = asp.compare(udca, method="kaplan-meier", **UDCA)
    assert (km.estimate, km.se) == approx((0.18846385, 0.06351624), abs=1e-8)
    rmst = asp.compare(udca, method="kaplan-meier", estimand="rmst", **UDCA)
    assert (rmst.estimate, rmst.se) == approx((54.640312, 19.574435), abs=1e-6)
    for method, z in {"cox": 3.993621, "log-rank": 3.637206}.items():
        fit = asp.compare(udca, method=method, **UDCA)
        assert (fit.z, fit.control, fit.treatment) == (approx(z, abs=1e-6), None, None)


@pytest.mark.parametrize("ties", ["breslow", "efron"])
def test_cox_models_with_many_ties(monthly, reference, ties):
    r = reference("cgd")
    fit = asp.compare(monthly, ties=ties, **CGD)
    assert list(fit.coefficients.loc[0, ["coefficient", "se"]]) == approx(
        r[f"age_{ties}"], abs=1e-8
    )
    checks = check_model(fit.cut, fit.analysis)
    assert list(checks.proportional_hazards.chi_square) == approx(r[f"schoenfeld_{ties}"], abs=1e-6)
    assert list(checks.interactions.chi_square) == approx(r[f"by_arm_{ties}"], abs=1e-6)
    assert list(checks.proportional_hazards.df) == [1, 3]
    assert checks.events_per_coefficient == monthly.event.sum() / 4
    cox = checks.methods["cox"]
    assert [cox.estimate, cox.se] == approx(r[f"cox_{ties}"], abs=1e-7)
    assert [checks.methods["log-rank"].z ** 2] == approx(r["log_rank_chi_square"], abs=1e-7)


def test_curves(monthly, reference):
    r = reference("cgd")
    adjusted = asp.compare(monthly, **CGD).curves(r["times"])
    assert adjusted.survival.ravel() == approx(r["adjusted"], abs=1e-8)
    km = asp.compare(monthly, method="kaplan-meier", **CGD).curves(r["times"])
    found = [km.survival, km.se, *km.band, km.at_risk(r["times"])]
    for name, values in zip(
        ["kaplan_meier", "greenwood", "low", "high", "at_risk"], found, strict=True
    ):
        assert values.ravel() == approx(r[name], abs=1e-8)
    rmst = asp.compare(monthly, method="kaplan-meier", estimand="rmst", **CGD)
    assert [rmst.control, rmst.treatment] == approx(r["rmst"], abs=1e-8)
    assert [rmst.control_se, rmst.treatment_se] == approx(r["rmst_se"], abs=1e-8)


def test_curves_stop_with_each_arms_follow_up(udca):
    fit = asp.compare(udca, **UDCA)
    curves = fit.curves()
    longest = udca.groupby("arm").time.max()[["Placebo", "UDCA"]].to_numpy()
    assert (np.isnan(curves.survival) == (curves.time > longest[:, None])).all()
    assert curves.difference_se[curves.time == 730] == approx([fit.se])
    assert asp.compare(udca, follow_up="horizon", **UDCA).curves().time.max() == 730


def test_descriptions(monthly, reference):
    cut = asp.compare(monthly, **CGD).cut
    counts = describe.follow_up(cut.time, cut.event, cut.ongoing, 8)
    assert [counts["median"]] == reference("cgd")["median_follow_up"]
    assert counts["lost_before_horizon"] == ((monthly.time < 8) & (monthly.event == 0)).sum()
    frame = pd.DataFrame({"x": [0, 2, 3, 5.0], "g": pd.Categorical(list("abaa"))})
    tables = describe.baseline(frame[:2]), describe.baseline(frame[2:])
    by_hand = [3 / 2**0.5, 0.5 / 0.125**0.5, -0.5 / 0.125**0.5]
    assert describe.standardised_difference(*tables) == approx(by_hand)


def test_display_keeps_labels_as_text(udca):
    label = "<script>$\\oops$</script>"
    fit = asp.compare(udca.replace({"arm": {"UDCA": label}}), **UDCA)
    assert label in repr(fit)
    assert "<script>" not in fit._repr_html_()
    figure = Figure()
    left, right = figure.subplots(1, 2)
    assert fit.plot(left) is left
    assert fit.curves().plot_difference(right) is right
    figure.draw_without_rendering()  # fails if the label is read as a formula


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "km"}, "method must be one of"),
        ({"horizon": None}, "Give a horizon"),
        ({"method": "cox", "estimand": "rmst"}, "rmst"),
        ({"control": "placebo pill"}, "placebo pill"),
    ],
)
def test_bad_options(udca, options, message):
    with pytest.raises(asp.InputError, match=message):
        asp.compare(udca, **UDCA | options)


def test_checks_and_curves_use_the_comparisons_own_fit(monkeypatch):
    frame = asp.Scenario(influence=0.7).sample(seed=1)
    fit = asp.compare(frame, control=0, covariates=["z1"], horizon=1)
    strata, fit_cox = [], estimators.fit_cox

    def counting(sets, *options):
        strata.append(sets.time.shape[1])
        return fit_cox(sets, *options)

    monkeypatch.setattr("asp_kit.estimators.analysis.fit_cox", counting)
    fit.curves()
    assert monitoring.check_model(fit.cut, fit.analysis, fit).methods["adjusted"].z == fit.z
    assert strata == [1]  # only the Cox test's own, unstratified model
