"""Each estimator's variance at any calendar time, from Theorem 1 by quadrature.

The estimators' sums become integrals against the true hazard. At calendar time u, the share of the
trial's patients who could be under observation at follow-up time s is

    pi(u, s) = P(entry <= u - s) P(no dropout by s),

and that factor is all that changes from look to look.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from asp_kit.estimators import Analysis
from asp_kit.estimators.sums import Array, time_grid
from asp_kit.planning.competing import CompetingModel
from asp_kit.planning.enrolment import entered_by
from asp_kit.planning.models import WeibullModel
from asp_kit.planning.scenario import Scenario

CELLS = 300


def enrolled_share(scenario: Scenario, times: Array) -> Array:
    """The share of the patients who have entered by each calendar time."""
    if scenario.generator is not None:
        entry = np.sort(scenario.pilot.entry[0])
        return np.searchsorted(entry, times, "right") / len(entry)
    return entered_by(times, scenario.accrual, scenario.ramp_up)


def share_followed(scenario: Scenario, u: float | Array, s: Array) -> Array:
    """pi(u, s)."""
    return enrolled_share(scenario, u - s) * (1 - scenario.dropout) ** s


def _followed_to_horizon(scenario: Scenario, u: float, s: Array) -> Array | None:
    """pi(u, s) on a grid whose first `CELLS` end at the horizon; None if nobody can be there."""
    if u < scenario.horizon or (u == scenario.horizon and scenario.accrual):
        return None
    followed = share_followed(scenario, u, s)
    return None if followed[CELLS - 1] < 1e-30 else followed


def _retained(scenario: Scenario, analysis: Analysis, events: float, p: int, u: float) -> float:
    enrolled = scenario.n_total * float(enrolled_share(scenario, np.array(u)))
    return analysis.retained_share(events, p, scenario.n_strata - 1, enrolled)


def _edges(scenario: Scenario, analysis: Analysis) -> Array:
    """The cells of follow-up that enter the fit. The first `CELLS` end at the horizon."""
    edges = time_grid(0, scenario.horizon, CELLS)
    if analysis.follow_up == "all" and scenario.follow_up_ends > scenario.horizon:
        end = min(scenario.follow_up_ends, 3 * scenario.duration)
        edges = np.append(edges, time_grid(scenario.horizon, end, CELLS)[1:])
    return edges


def _averaged_over(model: WeibullModel, analysis: Analysis, edges: Array) -> tuple[Array, ...]:
    """The baseline hazards, and the covariates' nodes, weights and exp(b'Z)."""
    hazard = model.cumulative_hazard(edges)
    if analysis.method_spec.covariates:
        return hazard, model.nodes, model.weights, model.w
    # Kaplan-Meier has the same variance, of a model without covariates.
    return (
        -np.log(np.maximum(model.marginal(hazard), 1e-300)),
        np.empty((1, 0)),
        np.ones(1),
        np.ones(1),
    )


def _moments(at_risk: Array, z: Array) -> tuple[Array, Array, Array]:
    """Each risk set's total, its covariates' mean, and their sums of squares about it."""
    r0 = at_risk.sum(axis=-1) + 1e-300
    mean = at_risk @ z / r0[..., None]
    second = np.tensordot(at_risk, z[:, :, None] * z[:, None], 1)
    return r0, mean, second - np.einsum("ak,akp,akq->akpq", r0, mean, mean)


class Quadrature:
    """The parts of the variance that do not depend on u. Arrays run (arms, cells, ...)."""

    def __init__(self, scenario: Scenario, model: WeibullModel, analysis: Analysis) -> None:
        self.scenario, self.analysis, self.p = scenario, analysis, model.p + scenario.n_strata - 1
        horizon = scenario.horizon
        edges = _edges(scenario, analysis)
        self.s = (edges[1:] + edges[:-1]) / 2
        width = np.diff(edges) * (self.s < horizon)

        hazard, z, weights, w = _averaged_over(model, analysis, edges)
        self.jump = np.diff(hazard)
        middle = hazard[:, :-1] + self.jump / 2
        survival = np.exp(-middle[..., None] * w)

        sizes = np.array([scenario.n_per_arm, scenario.n_treatment])
        self.r0, mean, self.spread = _moments(sizes[:, None, None] * survival * w * weights, z)

        if analysis.estimand_spec.is_time:
            value = width @ survival
            slope = np.einsum("ak,akj->aj", middle * width, survival) * w
            c = survival @ (w * weights) * width
            self.reach = np.cumsum(c[:, ::-1], axis=1)[:, ::-1] - c / 2
        else:
            value = np.exp(-hazard[:, CELLS, None] * w)
            slope = hazard[:, CELLS, None] * value * w
            self.reach = (value @ (w * weights))[:, None] * (width > 0)
        d = np.einsum("ak,akp->ap", self.reach * self.jump, mean) - slope * weights @ z
        self.gradient = d[1] - d[0]
        gain, self.values = value[1] - value[0], value @ weights
        self.heterogeneity = (gain - gain @ weights) ** 2 @ weights * (analysis.variance != "model")

    def information(self, u: float) -> float:
        """At calendar time u."""
        scenario = self.scenario
        if (followed := _followed_to_horizon(scenario, u, self.s)) is None:
            return 0.0
        before = slice(CELLS)
        variance = np.sum((self.reach**2 * self.jump / self.r0)[:, before] / followed[before])
        sigma = np.einsum("ak,akpq->pq", self.jump * followed, self.spread)
        variance += self.gradient @ np.linalg.solve(sigma, self.gradient)
        variance += self.heterogeneity / (scenario.n_total * enrolled_share(scenario, np.array(u)))
        events = np.sum(self.r0 * self.jump * followed)
        return float(_retained(scenario, self.analysis, events, self.p, u) / variance)


class Augmented:
    """The augmented estimate's variance when its model is right.

    An event at s takes from a patient what was still to be expected, given Z. The variance adds up
    the squares of those losses, each over the share pi(u, s) in whom it could be seen.
    """

    def __init__(self, scenario: Scenario, model: WeibullModel, analysis: Analysis) -> None:
        self.scenario, self.analysis, self.p = scenario, analysis, model.p + scenario.n_strata - 1
        edges = time_grid(0, scenario.horizon, CELLS)
        self.s, width = (edges[1:] + edges[:-1]) / 2, np.diff(edges)[:, None]
        hazard = model.cumulative_hazard(edges)[..., None] * model.w
        middle = (hazard[:, 1:] + hazard[:, :-1]) / 2
        if analysis.estimand_spec.is_time:
            area = np.exp(-middle) * width
            to_come = np.cumsum(area[:, ::-1], axis=1)[:, ::-1] - area / 2
            value, loss = area.sum(axis=1), to_come * width / (area + 1e-300)
        else:
            value, loss = np.exp(-hazard[:, -1]), np.exp(middle - hazard[:, -1:])

        sizes = np.array([scenario.n_per_arm, scenario.n_treatment])
        dying = -np.diff(np.exp(-hazard), axis=1)
        self.events = sizes @ (dying @ model.weights)
        self.losses = (1 / sizes) @ (dying * loss**2 @ model.weights)
        gain = value[1] - value[0]
        self.heterogeneity = (gain - gain @ model.weights) ** 2 @ model.weights
        self.values = value @ model.weights

    def information(self, u: float) -> float:
        """At calendar time u."""
        scenario = self.scenario
        if (followed := _followed_to_horizon(scenario, u, self.s)) is None:
            return 0.0
        variance = np.sum(self.losses / followed)
        variance += self.heterogeneity / (scenario.n_total * enrolled_share(scenario, np.array(u)))
        return float(
            _retained(scenario, self.analysis, self.events @ followed, self.p, u) / variance
        )


class Incidence:
    """The variance of a difference in incidence: `Quadrature`'s terms, once for each cause."""

    def __init__(self, scenario: Scenario, model: CompetingModel, analysis: Analysis) -> None:
        self.scenario, self.analysis, edges = scenario, analysis, _edges(scenario, analysis)
        self.s = (edges[1:] + edges[:-1]) / 2
        hazard, z, weights, w = _averaged_over(model, analysis, edges)
        jump = np.diff(hazard)
        rival_jump = np.broadcast_to(model.rival_rate * np.diff(edges), jump.shape)
        middle = (hazard[:, :-1] + jump / 2)[..., None] * w
        free = np.exp(-middle - model.rival_rate * self.s[:, None])
        before = (self.s < scenario.horizon)[:, None]
        step = free * w * jump[..., None] * before
        later = np.cumsum(step[:, ::-1], axis=1)[:, ::-1] - step / 2

        sizes = np.array([scenario.n_per_arm, scenario.n_treatment])[:, None, None]
        self.causes = []
        for h, ratio, by_jump in ((jump, w, free * before - later), (rival_jump, w**0, -later)):
            r0, mean, spread = _moments(sizes * free * ratio * weights, z)
            reach = by_jump @ (ratio * weights)
            slope = np.einsum("ak,akj->aj", h, by_jump) * ratio * weights
            d = slope @ z - np.einsum("ak,akp->ap", reach * h, mean)
            self.causes.append((reach**2 * h / r0, h, spread, d[1] - d[0]))
        gain, self.values = np.diff(step.sum(axis=1), axis=0)[0], 1 - step.sum(axis=1) @ weights
        self.heterogeneity = (
            (gain - gain @ weights) ** 2 @ weights * (analysis.variance == "population")
        )

    def information(self, u: float) -> float:
        """At calendar time u."""
        scenario = self.scenario
        if (followed := _followed_to_horizon(scenario, u, self.s)) is None:
            return 0.0
        variance = self.heterogeneity / (scenario.n_total * enrolled_share(scenario, np.array(u)))
        for baseline, jump, spread, gradient in self.causes:
            sigma = np.einsum("ak,akpq->pq", jump * followed, spread)
            variance += np.sum(baseline[:, :CELLS] / followed[:CELLS])
            variance += gradient @ np.linalg.solve(sigma, gradient)
        return float(1 / variance)


class AugmentedIncidence:
    """Aalen-Johansen's variance, less the part that a straight line in the covariates explains."""

    def __init__(self, scenario: Scenario, model: WeibullModel, analysis: Analysis) -> None:
        self.scenario, self.analysis, self.p = scenario, analysis, model.p + scenario.n_strata - 1
        plain = replace(analysis, method="kaplan-meier")
        self.plain = (
            Incidence(scenario, model, plain)
            if isinstance(model, CompetingModel)
            else Quadrature(scenario, model, replace(plain, estimand="survival"))
        )
        self.values = self.plain.values
        edges = time_grid(0, scenario.horizon, CELLS)
        self.s = (edges[1:] + edges[:-1]) / 2
        dying = -np.diff(np.exp(-model.cumulative_hazard(edges)[..., None] * model.w), axis=1)
        dying *= np.exp(-model.rival_rate * self.s)[:, None]
        sizes = np.array([scenario.n_per_arm, scenario.n_treatment])
        self.events = sizes @ (dying @ model.weights)

        # Given Z, the mean of a patient's influence is their own risk less their arm's.
        z = model.nodes - model.weights @ model.nodes
        spread = (z.T * model.weights) @ z
        slope = np.linalg.lstsq(spread, (z.T * model.weights) @ dying.sum(axis=1).T)[0].T
        gap = slope[1] - slope[0]
        self.explained = np.vecdot(slope @ spread, slope) @ (1 / sizes)
        self.explained -= gap @ spread @ gap / sizes.sum()

    def information(self, u: float) -> float:
        """At calendar time u."""
        scenario = self.scenario
        if (followed := _followed_to_horizon(scenario, u, self.s)) is None:
            return 0.0
        explained = self.explained / enrolled_share(scenario, np.array(u))
        retained = _retained(scenario, self.analysis, self.events @ followed, self.p, u)
        return float(retained / (1 / self.plain.information(u) - explained))
