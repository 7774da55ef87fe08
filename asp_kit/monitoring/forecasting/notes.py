"""A forecast in sentences."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from datetime import date

from asp_kit.data.units import DAYS
from asp_kit.monitoring.forecasting.projection import Projection
from asp_kit.sentences import note, say

Show = Callable[[date | float], str]


def describe(ahead: Projection, show: Show) -> Iterator[str]:
    """Where the information stands, what cannot be had, and what is assumed."""
    so_far, maximum = ahead.information(ahead.now), ahead.endpoint.max_information
    yield say(
        "forecast_so_far",
        endpoint=ahead.endpoint.name,
        at=show(ahead.now),
        information=so_far,
        maximum=maximum,
        fraction=so_far / maximum,
    )
    if ahead.plan.data.treatment is not None and ahead.other_arms is None:
        yield note("two_arms_assumed", "open")
    elif ahead.other_arms:
        yield say("other_arms_included")
    yield from _out_of_reach(ahead, show)
    yield from _shortfall(ahead, show)
    yield _accrual(ahead)
    if ahead.model.events.longest < ahead.analysis.horizon:
        yield say("forecast_rough")
    yield from ahead.warnings


def _out_of_reach(ahead: Projection, show: Show) -> Iterator[str]:
    if (first := ahead.first_test) is None:
        yield say("never_testable")
        return
    least = ahead.information(first) / ahead.endpoint.max_information
    wait = ahead.months(ahead.now, first)
    for k, look in enumerate(ahead.plan.looks, 1):
        if look.at is None and (look.fraction or 1) < least - 0.01:
            yield say(
                "fraction_out_of_reach", look=k, fraction=look.fraction, at=show(first), least=least
            )
        elif look.test and look.at is not None and 0 < ahead.months(ahead.now, look.at) < wait:
            yield say("look_too_soon", look=k, at=show(first))


def _shortfall(ahead: Projection, show: Show) -> Iterator[str]:
    last, full = ahead.plan.looks[-1].at, ahead.date(1)
    if full is None:
        more, rate = ahead.more_patients(), ahead.accrual.rate
        limit = f"{ahead.limit:.0%}" if ahead.limit < 0.99 else f"{min(ahead.limit, 0.999):.1%}"
        months = more / rate * DAYS[ahead.plan.data.unit] / DAYS["months"] if more and rate else 0
        yield say("falls_short", limit=limit, more=more, months=months)
    elif last is not None and (late := ahead.months(last, full)) > 0:
        share = ahead.information(last) / ahead.endpoint.max_information
        yield say("last_look_early", share=share, months=late, at=show(full))


def _accrual(ahead: Projection) -> str:
    accrual = ahead.accrual
    if not accrual.patients:
        return say("no_more_patients")
    shown = {
        "monthly": accrual.rate * DAYS["months"] / DAYS[ahead.plan.data.unit],
        "recent": accrual.seen is not None,
        "patients": None if accrual.ends == float("inf") else accrual.patients,
    }
    return note("patients_to_come", "open", shown)
