"""A plan and its files to a checked trial."""

from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from asp_kit.data.cells.covariates import read_covariates, strata_positions
from asp_kit.data.cells.dates import (
    day_number,
    day_of,
    looks_like_dates,
)
from asp_kit.data.plan import Endpoint, Look, Plan
from asp_kit.data.reading import Log, Reading
from asp_kit.data.text import quote
from asp_kit.data.trial.cross_checks import cross_check
from asp_kit.data.trial.follow_up import Floats, read_follow_up
from asp_kit.data.trial.patients import Trial
from asp_kit.data.trial.roster import read_roster
from asp_kit.options import ROUNDING
from asp_kit.words import count


def load_trial(
    plan: Plan,
    endpoint: Endpoint,
    *,
    look: Look | None = None,
    frame: pd.DataFrame | None = None,
    pooled: bool = False,
    blind: bool = False,
) -> Trial:
    """Read and check one endpoint's patients. One `InputError` lists the faults.

    `frame` stands in for `data.file`. A `look` with its own `file` or `through` overrides both.
    A `pooled` trial has everyone randomised, whatever their arm, and calls them all control.
    A `blind` one is pooled without reading the arm, so the file need not have it.
    """
    data, log = plan.data, Log()
    pooled = pooled or blind
    roster = read_roster(plan, endpoint, log, look=look, frame=frame, everyone=pooled, blind=blind)
    patients, ids, tables = roster.patients, roster.ids, roster.patients.tables
    arms, arm = (("", ""), roster.arm < 0) if pooled else (roster.arms, roster.arm == 1)
    dated = looks_like_dates(patients[data.entry or ""]) if plan.dated is None else plan.dated
    read = read_follow_up(plan, endpoint, patients, dated, log)
    columns = [patients[name] for name in data.adjusted_for]
    factors = [*data.categorical, *data.strata]
    covariates = read_covariates(columns, factors, data.missing, data.decimal, len(patients), log)
    strata = strata_positions(columns, data.strata, covariates, log)
    if not pooled:
        _check_blind(covariates, np.array(arms)[arm.astype(int)], log)
    log.check()
    cross_check(plan, endpoint, patients, read, log)
    log.check()
    if read.event.all() or not read.event.any():
        flag = endpoint.event or endpoint.censored or endpoint.event_date[0]
        who = "every" if read.event.all() else "no"
        log.warn(
            f"By column {quote(patients[flag].name)}, {who} patient had the event. Check its "
            "coding."
        )

    latest = float(np.nanmax(read.end, initial=read.calendar.latest))
    if not data.entry:
        through = plan.looks[0].cut_off
    else:
        through = _through(plan, look, day_of(latest) if dated else latest, read.end, log)
    files = tuple((table.source, table.sha256) for table in tables if table.sha256)
    return Trial(
        arms=arms,
        ids=ids,
        arm=arm,
        entry=read.entry.astype(np.int64).astype("datetime64[D]") if dated else read.entry,
        time=read.time,
        event=read.event,
        covariates=covariates,
        horizon=plan.in_unit(endpoint.horizon),
        unit=data.unit,
        through=through,
        reading=Reading(files, tuple(log.remarks)),
        first_day=data.first_day,
        missing=data.missing,
        competing=read.competing if read.competing.any() else None,
        strata=strata,
    )


def _check_blind(covariates: pd.DataFrame, labels: NDArray[np.str_], log: Log) -> None:
    """Refuse a covariate that repeats the arm, as its levels would unmask a report."""
    for name in covariates.select_dtypes("category"):
        if (covariates[name].to_numpy(object) == labels).mean() > 0.9 and len(labels) >= 20:
            log.faults.append(f"The covariate {quote(name)} repeats the arm. Remove it.")


def _through(
    plan: Plan, look: Look | None, latest: date | float, end: Floats, log: Log
) -> date | float:
    own = look is not None and (look.file is not None or look.through is not None)
    stated = look.through if look and own else plan.data.through
    key = "the look's through" if own else "data.through"
    if stated is None:
        shown = latest if isinstance(latest, date) else f"{latest:g}"
        log.fact("Current to", f"{shown}, the latest in the data, as {key} is not set")
        return latest
    log.fact("Current to", f"{stated if isinstance(stated, date) else f'{stated:g}'}, by {key}")
    limit = day_number(stated) + 0.99 if isinstance(stated, date) else stated
    if late := int((end > limit + ROUNDING * abs(limit)).sum()):
        log.warn(
            f"Follow-up runs past {key} for {count(late, 'patient')}. Nothing after it is used: "
            "check that it is up to date, and that no date is mistyped."
        )
    return stated
