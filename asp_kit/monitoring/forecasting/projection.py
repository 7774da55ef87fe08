"""The forecast in a plan's own terms: its dates, its looks, and whether it will fall short."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable
from functools import cached_property
from math import ceil
from typing import Any

import numpy as np
import pandas as pd

from asp_kit.checks import check_between
from asp_kit.data import Cut, Endpoint, Plan
from asp_kit.data.plan.values import moment as checked_moment
from asp_kit.data.units import DAYS
from asp_kit.errors import InputError, NotEstimableError
from asp_kit.monitoring.forecasting.accrual import Accrual
from asp_kit.monitoring.forecasting.band import log_spread
from asp_kit.monitoring.forecasting.expected import Expected
from asp_kit.monitoring.forecasting.model import PooledModel
from asp_kit.monitoring.from_plan import plan_analysis
from asp_kit.sentences import note, say

Moment = dt.date | float
BAND = 1.645
"""Standard deviations to each side. In simulated trials that covers about four times in five."""


class Projection:
    """A `Forecast`'s numbers, without its sentences."""

    def __init__(
        self,
        plan: Plan,
        endpoint: Endpoint,
        cut: Cut,
        warnings: tuple[str, ...] = (),
        other_arms: float | None = None,
    ) -> None:
        assert cut.at is not None and cut.horizon is not None
        self.plan, self.endpoint, self.warnings = plan, endpoint, warnings
        self.now: Moment = cut.at
        self.other_arms = other_arms if plan.design.other_arms is None else plan.design.other_arms
        self.analysis = plan_analysis(plan, endpoint)
        if not self.analysis.estimand_spec.formula:
            what = self.analysis.estimand_spec.title
            raise NotEstimableError(say("no_forecast_estimand", estimand=what))
        if plan.data.entry is None:
            raise NotEstimableError(note("no_forecast_entry", "open"))
        self._entry_day = plan.data.first_day / DAYS[cut.unit]
        self.model = PooledModel.fit(
            cut, self._entry_day, adjust=self.analysis.method_spec.covariates
        )
        end, whole = plan.report.accrual_end, 1 + plan.design.allocation + (self.other_arms or 0)
        self._shares = 1 / whole, plan.design.allocation / whole
        self.accrual = Accrual.ahead(
            self.model.entry + self._entry_day,
            plan.report.target_enrolment,
            None if end is None else self._since_now(end),
        )
        planned = [self._since_now(look.at) for look in plan.looks if look.at is not None]
        spans = [-self.model.entry[0], cut.horizon, *planned, self.accrual.ends]
        self._far = 5 * max(span for span in spans if np.isfinite(span))
        self._expected = Expected(self.model, self.analysis, self._shares, self._far)

    def information(self, at: Moment) -> float:
        """The information to expect at a date, or at a number on the trial's clock."""
        return self._information(self._since_now(at))

    def band(self, at: Moment) -> tuple[float, float]:
        """The range in which it should lie about four times in five, if accrual goes as assumed."""
        return self._band(self._since_now(at))

    def date(self, fraction: float) -> Moment | None:
        """When this fraction of the maximum information is first expected; None if it never is."""
        check_between("fraction", fraction, 0)
        return self._when(lambda u: self._information(u) >= fraction * self._maximum)

    @cached_property
    def first_test(self) -> Moment | None:
        """When each arm should first have the patients that the plan requires for a test."""
        design, expected, smaller = self.plan.design, self._expected, min(self._shares)
        at_risk = design.min_at_risk / smaller if design.min_at_risk > 1 else 1e-12
        if design.min_followed is not None and design.min_at_risk <= 1:
            at_risk = 1e-12 if self.analysis.at_horizon else 0
        followed = (design.min_followed or 0) / smaller
        return self._when(
            lambda u: (
                expected.at_risk(u, self.accrual) >= at_risk
                and expected.followed(u, self.accrual) >= followed
            )
        )

    @property
    def limit(self) -> float:
        """The fraction of the maximum that waiting alone can reach."""
        return self._information(self._far) / self._maximum

    def more_patients(self) -> int | None:
        """How many beyond those expected would bring the maximum; None if no number would."""
        planned = float(self.accrual.by(self._far))

        def enough(more: float) -> bool:
            at_once = Accrual(1e12 / self._far, planned + more, None)
            return self._expected.information(self._far, at_once) >= self._maximum

        more = 0 if enough(0) else _least(enough, 0, 100.0 * (len(self.model.time) + planned))
        return None if more is None else ceil(more)

    def months(self, start: Moment, end: Moment) -> float:
        """The time between two moments."""
        return (
            (self._since_now(end) - self._since_now(start))
            * DAYS[self.plan.data.unit]
            / DAYS["months"]
        )

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for now, for each look to come, and for the maximum if no look is planned there.

        `reached` counts the patients who entered at least a horizon before, and `at_risk` those of
        them who are followed that far without an event. `low` and `high` bound the fraction.
        """
        rows: list[tuple[str, Any, float | None]] = [("now", self.now, None)]
        for k, look in enumerate(self.plan.looks, 1):
            if look.at is None:
                rows.append((f"look {k}", self.date(look.fraction or 1), look.fraction))
            elif self._since_now(look.at) > 0:
                rows.append((f"look {k}", look.at, look.fraction))
        if all(planned != 1 or at != self.date(1) for _, at, planned in rows):
            rows.append(("maximum", self.date(1), 1.0))
        return pd.DataFrame(
            {"when": name, "at": at, "planned": planned or np.nan} | self._row(at)
            for name, at, planned in rows
        )

    @cached_property
    def curve(self) -> pd.DataFrame:
        """The table's numbers at many times, from the first entry to the last date that matters."""
        first = self._expected.first_at_horizon
        times = [
            *np.linspace(self.model.entry[0], self._end, 90),
            0,
            first - 1e-6 * self._far,
            first,
        ]
        moments = sorted({self._moment(u) for u in times} | {self._moment(first - self._step)})
        return pd.DataFrame({"at": at} | self._row(at) for at in moments)

    @property
    def _maximum(self) -> float:
        return self.endpoint.max_information

    @property
    def _step(self) -> float:
        return 1 / DAYS[self.plan.data.unit] if isinstance(self.now, dt.date) else 0.0

    @cached_property
    def _end(self) -> float:
        ends = [self.date(1), self.first_test, *(look.at for look in self.plan.looks)]
        spans = [self._since_now(at) for at in ends if at is not None]
        if self.date(1) is None:
            spans.append(min(self.accrual.ends + self.analysis.horizon, self._far))
        return max(0, *spans) + 0.05 * self.analysis.horizon

    @cached_property
    def _spread(self) -> tuple[np.ndarray, np.ndarray]:
        start = max(self._expected.first_at_horizon * self.analysis.at_horizon, 0)
        times = start + max(self._end - start, 0) * np.array([0, 0.08, 0.25, 0.55, 1])
        spread = log_spread(self.model, self.analysis, self._shares, self.accrual, times)
        return times[np.isfinite(spread)], spread[np.isfinite(spread)]

    def _information(self, u: float) -> float:
        return self._expected.information(u, self.accrual)

    def _band(self, u: float) -> tuple[float, float]:
        spread = np.interp(u, *self._spread) if len(self._spread[0]) else np.nan
        factor = np.exp(BAND * spread)
        return self._information(u) / float(factor), self._information(u) * float(factor)

    def _row(self, at: Moment | None) -> dict[str, float]:
        if at is None:
            return {}
        u, expected = self._since_now(at), self._expected
        low, high = self._band(u) if u >= 0 else (np.nan, np.nan)
        return {
            "information": self._information(u),
            "fraction": self._information(u) / self._maximum,
            "low": low / self._maximum,
            "high": high / self._maximum,
            "enrolled": expected.enrolled(u, self.accrual),
            "reached": expected.enrolled(u - self.analysis.horizon, self.accrual),
            "at_risk": expected.at_risk(u, self.accrual),
        }

    def _since_now(self, at: Any) -> float:
        try:
            at = checked_moment(at)
        except ValueError as error:
            raise InputError(f"at {error}.") from None
        if isinstance(at, dt.date) and isinstance(self.now, dt.date):
            return (at - self.now).days * self._step
        if isinstance(at, dt.date) or isinstance(self.now, dt.date):
            kind = "a date" if isinstance(self.now, dt.date) else "a number"
            raise InputError(f"at must be {kind}, as the entry times are, not {at!r}.")
        return at - self.now

    def _moment(self, u: float) -> Moment:
        if isinstance(self.now, dt.date):
            return self.now + dt.timedelta(ceil(u / self._step - 1e-4))
        return self.now + float(u)

    def _when(self, holds: Callable[[float], bool]) -> Moment | None:
        u = _least(holds, self.model.entry[0], self._far)
        return None if u is None else self._moment(u)


def _least(holds: Callable[[float], bool], low: float, high: float) -> float | None:
    """By bisection, since information may jump."""
    if not holds(high):
        return None
    for _ in range(45):
        middle = (low + high) / 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high
