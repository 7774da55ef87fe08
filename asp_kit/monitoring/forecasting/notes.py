"""A forecast in sentences."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from datetime import date

from asp_kit.data.units import DAYS
from asp_kit.monitoring.forecasting.projection import Projection
from asp_kit.words import count

Show = Callable[[date | float], str]


def describe(ahead: Projection, show: Show) -> Iterator[str]:
    """Where the information stands, what cannot be had, and what is assumed."""
    so_far, maximum = ahead.information(ahead.now), ahead.endpoint.max_information
    yield (
        f"{ahead.endpoint.name}: at {show(ahead.now)}, the pooled data suggest information "
        f"of {so_far:.4g}, {so_far / maximum:.0%} of the maximum of {maximum:g}."
    )
    if ahead.plan.data.treatment is not None and ahead.other_arms is None:
        yield (
            "Every patient is taken to be in one of the two arms compared. If the trial has more, "
            "this is too high: give their size over the control arm's as design.other_arms."
        )
    elif ahead.other_arms:
        yield "The counts of patients include the arms that are not compared."
    yield from _out_of_reach(ahead, show)
    yield from _shortfall(ahead, show)
    yield _accrual(ahead)
    if ahead.model.events.longest < ahead.analysis.horizon:
        yield (
            "Nobody has been followed to the horizon yet, so the hazard beyond the longest "
            "follow-up is taken to stay as it lately was. Treat this forecast as rough."
        )
    yield from ahead.warnings


def _out_of_reach(ahead: Projection, show: Show) -> Iterator[str]:
    if (first := ahead.first_test) is None:
        yield "Too few patients will be at risk at the horizon for any interim look to be tested."
        return
    least = ahead.information(first) / ahead.endpoint.max_information
    wait = ahead.months(ahead.now, first)
    for k, look in enumerate(ahead.plan.looks, 1):
        if look.at is None and (look.fraction or 1) < least - 0.01:
            yield (
                f"Look {k} cannot be held at {look.fraction:.0%}: when enough patients first reach "
                f"the horizon, at {show(first)}, the trial already has {least:.0%}."
            )
        elif look.test and look.at is not None and 0 < ahead.months(ahead.now, look.at) < wait:
            yield f"Look {k} comes too soon for a test, which must wait until {show(first)}."


def _shortfall(ahead: Projection, show: Show) -> Iterator[str]:
    last, full = ahead.plan.looks[-1].at, ahead.date(1)
    if full is None:
        more, rate = ahead.more_patients(), ahead.accrual.rate
        limit = f"{ahead.limit:.0%}" if ahead.limit < 0.99 else f"{min(ahead.limit, 0.999):.1%}"
        text = f"The trial is expected to fall short: however long it waits, it reaches {limit}."
        if more:
            text += f" It needs {count(more, 'more patient')} than assumed, followed to the horizon"
            months = more / rate * DAYS[ahead.plan.data.unit] / DAYS["months"] if rate else 0
            text += (
                f"; at this rate they take {months:.1f} months to enrol." if months >= 0.1 else "."
            )
        yield text
    elif last is not None and (late := ahead.months(last, full)) > 0:
        share = ahead.information(last) / ahead.endpoint.max_information
        yield (
            f"The trial is expected to fall short: the last look has {share:.1%} of the maximum. "
            f"Waiting {late:.1f} more months, until {show(full)}, closes the gap."
        )


def _accrual(ahead: Projection) -> str:
    accrual = ahead.accrual
    if not accrual.patients:
        return "No more patients are expected."
    monthly = accrual.rate * DAYS["months"] / DAYS[ahead.plan.data.unit]
    pace = "as the plan's target needs" if accrual.seen is None else "as they lately have"
    if accrual.ends == float("inf"):
        return (
            f"Patients are taken to go on entering at {monthly:.3g} a month, {pace}. Set "
            "report.target_enrolment to say when they stop."
        )
    return (
        f"{accrual.patients:,.0f} more patients are taken to enter at {monthly:.3g} a month, "
        f"{pace}."
    )
