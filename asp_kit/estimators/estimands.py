"""The table of estimands. All other code asks an estimand's row, and does not go by its name."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from asp_kit.estimators.adjusted import SIGN, adjusted
from asp_kit.estimators.augmented import augmented
from asp_kit.estimators.comparators import (
    kaplan_meier,
    product_limit,
    product_limit_influence,
    read_off,
)
from asp_kit.estimators.cox import CoxFit, fit_cox
from asp_kit.estimators.estimate import Estimate
from asp_kit.estimators.estimator import Estimator, Inputs
from asp_kit.estimators.incidence import (
    aalen_johansen,
    adjusted_incidence,
    augmented_incidence,
    incidence_influence,
)
from asp_kit.estimators.sums import Array, time_grid

TrueCurves = Callable[[Array], Array]
"""From follow-up times to (2, times): each arm's true share who have not had the event."""


@dataclass(frozen=True, kw_only=True)
class Words:
    """What an estimand is called. The horizon follows `short` and `protocol`."""

    short: str
    protocol: str
    aim: str
    """What a design has power for."""
    state: str
    """What an arm's value is a share of, or a time in."""
    measure: str
    """In the report's account of the plan; `caption` is for its table of estimates."""
    caption: str
    sentence: str
    """Gives one arm's value on page one."""


@dataclass(frozen=True, kw_only=True)
class Estimand:
    """What the arms are compared on.

    Attributes:
        title: Its name in a sentence.
        estimators: By method. Reports and designs need "adjusted" and "kaplan-meier".
        truth: Gives the true gain from treatment, from the true curves and the horizon.
        words: For a bad event; `words_if_good`, for one that patients want.
        is_time: Whether an arm's value is a time, up to the horizon, and not a share.
        competing: Whether other events may compete. An arm's value then counts events.
        formula: Which formulas give its information: those of "survival" or of "rmst". With None,
            a design scales it from one very large trial, and there is no forecast.
        curve: The estimand that its curves over time show.
    """

    title: str
    estimators: dict[str, Estimator]
    truth: Callable[[TrueCurves, float], float]
    words: Words
    words_if_good: Words
    is_time: bool = False
    competing: bool = False
    formula: str | None = None
    curve: str = "survival"

    def ceiling(self, horizon: float) -> float:
        """The most that an arm's value can be. The least is 0."""
        return horizon if self.is_time else 1.0


def _of_survival_curves(summary: str) -> dict[str, Estimator]:
    """The estimators of the curves' "survival" at a time, or of the area under them, "rmst"."""

    def adjusted_estimate(given: Inputs) -> Estimate:
        if not given.score:
            return adjusted(given.fit, given.time, summary, given.variance)
        allowance = given.allowance(given.fit.events, given.fit.rank)
        return adjusted(given.fit, given.time, summary, "corrected", allowance)

    def augmented_estimate(given: Inputs) -> Estimate:
        # Early on a curve there may be too few events yet for the allowance for a small trial.
        events = given.sets.until(max(given.time, given.horizon)).events
        margin, allowance = (
            None if given.score else given.margin,
            given.allowance(events, given.fit.rank),
        )
        return augmented(given.fit, given.time, summary, margin=margin, allowance=allowance)

    def kaplan_meier_influence(given: Inputs) -> Array:
        sets = given.sets.until(given.time)
        reach = read_off(sets, product_limit(sets)[0], given.time, summary)[1]
        return given.by_patient(SIGN[:, None] * product_limit_influence(sets, reach))

    return {
        "adjusted": Estimator(
            adjusted_estimate,
            lambda given: given.by_patient(
                adjusted(given.fit, given.time, summary, "corrected").influence
            ),
        ),
        "augmented": Estimator(
            augmented_estimate,
            lambda given: given.by_patient(augmented_estimate(given).influence),
            evens_tails=True,
        ),
        "kaplan-meier": Estimator(
            lambda given: kaplan_meier(given.sets, given.time, summary), kaplan_meier_influence
        ),
    }


def _rival_fit(given: Inputs) -> CoxFit:
    patients = given.patients
    return fit_cox(
        given.sort(patients.with_events(patients.any_event & ~patients.event)), given.efron
    )


def _adjusted_incidence(given: Inputs) -> Estimate:
    return adjusted_incidence(given.fit, _rival_fit(given), given.time, given.variance).reversed()


def _adjusted_incidence_influence(given: Inputs) -> Array:
    patients = len(given.patients.arm)
    return -incidence_influence(given.fit, _rival_fit(given), given.time, patients)


def _augmented_incidence(given: Inputs) -> Estimate:
    patients, sets = given.patients, given.patients.of_any_event
    result, terms = augmented_incidence(sets, _aalen_johansen(given).reversed())
    events = patients.count(patients.event & (patients.time <= max(given.time, given.horizon)))
    allowance = given.allowance(events.sum(axis=1), terms)
    assert result.arm_variance is not None
    return replace(
        result.reversed(),
        variance=result.variance * allowance,
        arm_variance=result.arm_variance * allowance[:, None],
        events_and_terms=(events.sum(axis=1), terms),
    )


def _augmented_incidence_influence(given: Inputs) -> Array:
    return given.by_patient(_augmented_incidence(given).influence, given.patients.of_any_event)


def _aalen_johansen(given: Inputs) -> Estimate:
    sets = given.patients.of_any_event
    assert sets.order is not None
    return aalen_johansen(sets, sets.order.arrange(given.patients.event), given.time).reversed()


def _aalen_johansen_influence(given: Inputs) -> Array:
    return given.by_patient(_aalen_johansen(given).influence, given.patients.of_any_event)


def gain_at_horizon(curves: TrueCurves, horizon: float) -> float:
    """How much higher the treatment's curve is than the control's."""
    control, treatment = curves(np.array([horizon]))[:, 0]
    return float(treatment - control)


def _gain_in_area(curves: TrueCurves, horizon: float) -> float:
    edges = time_grid(0, horizon, 2000)
    control, treatment = curves((edges[1:] + edges[:-1]) / 2) @ np.diff(edges)
    return float(treatment - control)


_WITH_EVENT = Words(
    short="incidence at",
    protocol="cumulative incidence at",
    aim="a difference in incidence",
    state="with the event",
    measure="the share with the event at {horizon}",
    caption="share with the event at {horizon}",
    sentence="At {horizon}, an estimated {value} of patients have had the event",
)

ESTIMANDS = {
    "survival": Estimand(
        title="survival",
        estimators=_of_survival_curves("survival"),
        truth=gain_at_horizon,
        formula="survival",
        words=Words(
            short="survival at",
            protocol="survival at",
            aim="a survival difference",
            state="event-free",
            measure="the share event-free at {horizon}",
            caption="share event-free at {horizon}",
            sentence="At {horizon}, an estimated {value} of patients are event-free",
        ),
        words_if_good=replace(
            _WITH_EVENT, protocol="the share who have had the event, which is a good one, by"
        ),
    ),
    "rmst": Estimand(
        title="restricted mean survival time",
        estimators=_of_survival_curves("rmst"),
        truth=_gain_in_area,
        is_time=True,
        formula="rmst",
        words=Words(
            short="RMST to",
            protocol="restricted mean survival time up to",
            aim="an RMST difference",
            state="event-free",
            measure="the restricted mean time event-free over {horizon}",
            caption="mean {unit} event-free over {horizon} (restricted mean)",
            sentence="Over the first {horizon}, the time event-free averages {value} {unit}",
        ),
        words_if_good=Words(
            short="mean time after the event, to",
            protocol="restricted mean survival time up to",
            aim="a gain in the mean time after the event",
            state="after the event",
            measure="the restricted mean time after the event over {horizon}",
            caption="mean {unit} after the event over {horizon} (restricted mean)",
            sentence="Over the first {horizon}, the time after the event averages {value} {unit}",
        ),
    ),
    "incidence": Estimand(
        title="cumulative incidence",
        estimators={
            "adjusted": Estimator(
                _adjusted_incidence,
                _adjusted_incidence_influence,
                variances=("model", "population", "score"),
                allows_for_size=False,
                protocol="averaging the predictions of a Cox model for each cause, stratified by "
                "arm",
            ),
            "augmented": Estimator(
                _augmented_incidence,
                _augmented_incidence_influence,
                has_model=False,
                protocol="the Aalen-Johansen estimate, augmented by a regression on the "
                "covariates within each arm",
            ),
            "kaplan-meier": Estimator(
                _aalen_johansen, _aalen_johansen_influence, title="Aalen-Johansen"
            ),
        },
        truth=gain_at_horizon,
        competing=True,
        formula="survival",  # With nothing to compete, it is one minus survival.
        curve="incidence",
        words=replace(_WITH_EVENT, aim="a fall in incidence"),
        words_if_good=_WITH_EVENT,
    ),
}
"""The first is the default."""
