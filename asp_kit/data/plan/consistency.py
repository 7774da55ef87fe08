"""The checks between a plan's keys, once each key has a value of the right kind."""

from __future__ import annotations

import math
from collections.abc import Iterator
from datetime import date
from itertools import pairwise
from typing import Any

from asp_kit.data.names import sounds_good
from asp_kit.data.plan.tables import Data, Design, Endpoint, FutilityOptions, PlanTables
from asp_kit.data.text import fold, fold_name, quote
from asp_kit.data.units import DAYS
from asp_kit.estimators.analysis import Analysis, mismatch
from asp_kit.estimators.estimands import ESTIMANDS
from asp_kit.estimators.methods import METHODS
from asp_kit.notes import Note
from asp_kit.sentences import note
from asp_kit.words import listing


def inconsistencies(plan: PlanTables) -> list[str]:
    """A sentence for each way in which the plan contradicts itself."""
    return [
        *_data_faults(plan.data),
        *_entry_faults(plan),
        *_endpoint_faults(plan),
        *_design_faults(plan),
        *_look_faults(plan),
        *_safety_faults(plan),
        *(
            ["[files] are joined on data.id, which is not set. Name the patient id's column."]
            if plan.files and not plan.data.id
            else []
        ),
    ]


def _data_faults(data: Data) -> Iterator[str]:
    if data.baseline and not data.id:
        yield "data.baseline is joined on data.id, which is not set. Name the patient id's column."
    if data.gather and not data.id:
        yield "data.gather joins the rows of each data.id, which is not set. Name that column."
    covariates = {fold_name(name) for name in data.adjusted_for}
    for name in data.categorical:
        if fold_name(name) not in covariates:
            yield f"data.categorical lists {quote(name)}. List it in data.covariates too."


def _entry_faults(plan: PlanTables) -> Iterator[str]:
    if plan.data.entry is not None:
        return
    if len(plan.looks) > 1 or plan.looks[0].at is None:
        yield "data.entry is missing. Add it: only a single look, with its `at`, can do without."
    elif any(endpoint.end for endpoint in plan.endpoints):
        yield "data.entry is missing. Add it: follow-up runs from there to an endpoint's end."
    elif plan.safety and not plan.safety.first_dose:
        yield "safety.first_dose is missing, and there is no data.entry to stand in for it."


def doubts(plan: PlanTables) -> Iterator[Note]:
    """A note for each thing in a valid plan that may not be what was meant."""
    method = plan.analysis.method
    unused = plan.data.adjusted_for
    if not METHODS[method].at_horizon:
        unused = tuple(name for name in plan.data.covariates if name not in plan.data.strata)
    if unused and not METHODS[method].covariates:
        shown = {"may_stratify": not METHODS[method].at_horizon}
        yield note("unused_covariates", "open", shown, method=method, columns=list(unused))
    for endpoint in plan.endpoints:
        names = [
            endpoint.name,
            endpoint.event or "",
            *endpoint.event_date,
            *map(str, endpoint.event_values or ()),
        ]
        if "event_is" not in endpoint.model_fields_set and any(map(sounds_good, names)):
            yield note("event_sounds_good", "open", endpoint=endpoint.name)
    design = plan.design
    if design.spending == "hwang-shih-decani" and (design.parameter or 0) > 1:
        yield note("early_spending", "open", parameter=design.parameter)


def _safety_faults(plan: PlanTables) -> Iterator[str]:
    if plan.safety and not plan.data.id:
        yield "safety.file is joined on data.id, which is not set. Name the patient id's column."
    if (death := plan.death_endpoint) and (
        death.competing_values or death.event_is != Analysis.event_is
    ):
        yield (
            f"data.death names the endpoint {quote(death.name)}, whose event is a good one or has "
            "competing events, and so is not death from any cause. Name a column of dates."
        )
    if plan.data.death and not plan.death_endpoint and not plan.data.entry:
        yield "data.death names a column of dates, which needs data.entry. Or name an endpoint."
    levels = plan.design.harm_alert
    if isinstance(levels, tuple) and len(levels) != len(plan.looks):
        yield (
            f"design.harm_alert lists {len(levels)} levels. Give {len(plan.looks)}: one for each "
            "look, safety meetings included."
        )
    if plan.report.open_safety and not plan.safety:
        yield "report.open_safety needs a [safety] table. Add one, or remove the key."
    for k, look in enumerate(plan.looks, 1):
        if look.baseline and not plan.data.baseline:
            yield f"looks[{k}].baseline stands in for data.baseline, which is not set. Set it."
        if look.safety and not plan.safety:
            yield f"looks[{k}].safety stands in for safety.file, which is not set. Add [safety]."


def _endpoint_faults(plan: PlanTables) -> Iterator[str]:
    names = [fold(endpoint.name) for endpoint in plan.endpoints]
    for k, endpoint in enumerate(plan.endpoints, 1):
        key = f"endpoints[{k}]"
        if names[k - 1] in names[: k - 1]:
            yield f"{key}.name repeats {quote(endpoint.name)}. Give each endpoint its own name."
        if (endpoint.time is None) == (endpoint.end is None):
            yield f"{key} needs exactly one of time (a duration) and end (the last date)."
        if endpoint.end and plan.dated and DAYS[plan.data.unit] < 1:
            yield (
                f"{key}.end gives whole days, since a date's time of day is not read. For times in "
                f"{plan.data.unit}, give a column of durations as time."
            )
        if endpoint.event_date and endpoint.time:
            yield f"{key}.event_date goes with end, the last contact, and not with time."
        flags = sum(flag is not None for flag in (endpoint.event, endpoint.censored))
        if flags > 1 or not (flags or endpoint.event_date):
            yield f"{key} needs exactly one of event (1 is an event) and censored (0 is an event)."
        elif endpoint.event_values and endpoint.censored:
            yield f"{key}.event_values goes with event. With censored, 0 is always the event."
        yield from _question_faults(plan, endpoint, key)
        if plan.design.futility and endpoint.effect is None and not endpoint.margin:
            yield f"{key}.effect is missing. A futility boundary needs the effect designed for."
        if endpoint.effect and endpoint.effect >= 1 and _is_probability(plan, endpoint):
            yield (
                f"{key}.effect is a difference in survival, so it must be below 1, not "
                f"{endpoint.effect:g}. Write 12 percentage points as 0.12."
            )


def _question_faults(plan: PlanTables, endpoint: Endpoint, key: str) -> Iterator[str]:
    """Competing risks and non-inferiority change the question, and go only with some options."""
    analysis, margin = plan.analysis, endpoint.margin or 0.0
    if why := mismatch(analysis.method, endpoint.estimand, analysis.variance, margin, alone=True):
        yield f"{key}: {why}"
    if why := competing_fault(endpoint.estimand, endpoint.event_values, endpoint.competing_values):
        yield f"{key}: {why}"
    if endpoint.effect is not None and endpoint.effect <= -margin:
        yield f"{key}.effect must be above {-margin:zg}, not {endpoint.effect:g}."
    if margin and plan.design.sides != 1:
        yield f"{key}.margin needs a one-sided design. Set design.sides = 1, and alpha = 0.025."
    most = ESTIMANDS[endpoint.estimand].ceiling(plan.in_unit(endpoint.horizon))
    if margin >= most:
        yield f"{key}.margin must be below {most:g}, not {margin:g}. Write 10 points as 0.1."


def competing_fault(estimand: str, event_values: Any, competing_values: Any) -> str | None:
    """Why these codes do not suit the estimand; None if they do."""
    competing = ESTIMANDS[estimand].competing
    if competing and (competing_values is None or not event_values):
        return (
            f'estimand "{estimand}" needs event_values, and competing_values for the events that '
            "rule it out, or [] if there are none."
        )
    if competing_values and not competing:
        return 'competing_values goes with estimand "incidence". Set that, or remove them.'
    return None


def _is_probability(plan: PlanTables, endpoint: Endpoint) -> bool:
    return METHODS[plan.analysis.method].at_horizon and not ESTIMANDS[endpoint.estimand].is_time


def _design_faults(plan: PlanTables) -> Iterator[str]:
    design = plan.design
    alphas = {
        "design.alpha" if one.alpha is None else f"endpoints[{k}].alpha": one.alpha or design.alpha
        for k, one in enumerate(plan.endpoints, 1)
    }
    for key, alpha in alphas.items():
        if alpha >= 0.5:
            yield f"{key} must be below 0.5, not {alpha:g}. Write 5% as 0.05."
        if design.futility and design.futility.power <= alpha:
            yield f"design.futility.power must exceed {key}. Write 80% as 0.8."
    yield from _list_faults(plan, "design", design, "design.alpha", design.alpha)
    if rule := design.futility:
        yield from _list_faults(plan, "design.futility", rule, "1 - power", 1 - rule.power)
        for k in rule.looks or ():
            if k > len(plan.looks) or not plan.looks[k - 1].test:
                yield f"design.futility.looks has {k}, which is not a look with a test. Remove it."


def _list_faults(
    plan: PlanTables, key: str, table: Design | FutilityOptions, total_name: str, total: float
) -> Iterator[str]:
    if isinstance(table.spending, str):
        return
    listed, tests = len(table.spending), sum(look.test for look in plan.looks)
    if table.parameter is not None:
        yield f"{key}.parameter has no meaning when {key}.spending is a list. Remove it."
    if listed not in (tests, len(plan.looks)):
        yield f"{key}.spending lists {listed} amounts. Give {tests}, one a look with a test."
    if not math.isclose(table.spending[-1], total):
        yield (
            f"{key}.spending is cumulative, so it must end at {total_name}, {total:g}, "
            f"not at {table.spending[-1]:g}."
        )


def _look_faults(plan: PlanTables) -> Iterator[str]:
    moments = {"data.through": plan.data.through, "report.accrual_end": plan.report.accrual_end}
    for k, look in enumerate(plan.looks, 1):
        moments |= {f"looks[{k}].at": look.at, f"looks[{k}].through": look.through}
        if look.record and look.file:
            yield f"looks[{k}] is pinned by both file and record. Keep one."
        if look.at is None and (look.fraction is None or look.file or look.record):
            either = ", or its planned fraction of the information" if look.fraction is None else ""
            yield f"looks[{k}].at is missing. Add it{either}."
        if not look.test and (look.fraction or look.max_fraction):
            yield f"looks[{k}] has test = false, so a fraction of information has no meaning there."
    if not plan.looks[-1].test:
        yield "The last look is the final analysis, so it cannot have test = false."
    known = {key: at for key, at in moments.items() if at is not None}
    if odd := [key for key, at in known.items() if isinstance(at, date) != plan.dated]:
        first = next((key for key in known if key.endswith(".at")), "data.through")
        yield f"{listing(odd)} must be {'a date' if plan.dated else 'a number'}, as {first} is."
        return
    for key, word in (("at", "after"), ("fraction", "above")):
        given = [(k, getattr(look, key)) for k, look in enumerate(plan.looks, 1)]
        for (j, before), (k, value) in pairwise(pair for pair in given if pair[1] is not None):
            if value <= before:
                yield (
                    f"looks[{k}].{key}, {value}, is not {word} looks[{j}].{key}, {before}. "
                    "List the looks in order."
                )
