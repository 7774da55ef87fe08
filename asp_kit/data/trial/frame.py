"""A DataFrame and column names to checked patients, with no plan and no calendar."""

import re
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any, get_args

import numpy as np
import pandas as pd

from asp_kit.data.cells.covariates import read_covariates, strata_positions
from asp_kit.data.cells.labels import read_arms, read_competing, read_events, read_levels
from asp_kit.data.cells.numerals import holds_timedeltas, read_durations
from asp_kit.data.formats.readers import read_table
from asp_kit.data.formats.table import DataTable, column_name, table_from_frame
from asp_kit.data.names import PATTERNS, named_like
from asp_kit.data.plan import values
from asp_kit.data.reading import Log, Reading
from asp_kit.data.text import fold_name, quote, quoted
from asp_kit.data.trial.patients import Cut, Trial
from asp_kit.data.trial.selection import PARAMETER, Selection, check_columns, check_one_parameter
from asp_kit.data.units import duration
from asp_kit.errors import InputError
from asp_kit.options import MissingRule


def cut_from_frame(
    frame: pd.DataFrame | Path,
    *,
    time: Hashable,
    event: Hashable | None = None,
    censored: Hashable | None = None,
    event_values: Any = None,
    arm: Hashable | None,
    control: Any,
    treatment: Any = None,
    covariates: Iterable[Hashable] = (),
    categorical: Iterable[Hashable] = (),
    horizon: float | str | None = None,
    missing: str = "impute",
    strata: Iterable[Hashable] = (),
    competing_values: Any = None,
    pilot: bool = False,
    sheet: str | int | None = None,
) -> Cut:
    """Check a DataFrame of one row a patient, with no calendar. Warnings join the cut's notes.

    A `Path` is read as a file. A `pilot` may have only controls, and then needs no `arm`.

    >>> frame = pd.DataFrame({"days": [5, 8, 9], "died": ["yes", "no", "yes"], "arm": list("aba")})
    >>> cut_from_frame(frame, time="days", event="died", arm="arm", control="a").event
    array([ True, False,  True])
    """
    if (
        time is None
        or (arm is None and not pilot)
        or (pilot and (arm is None) != (control is None))
    ):
        raise InputError("Name the column of times; and the column of arms with its control.")
    if (event is None) == (censored is None):
        raise InputError("Give exactly one of event (1 is an event) and censored (0 is an event).")
    if event_values is not None and event is None:
        raise InputError("event_values goes with event. With censored, 0 is always the event.")
    listed = None if event_values is None else list(values.several(event_values))
    if listed == []:
        raise InputError("event_values is empty. List the codes that mean an event.")
    if missing not in get_args(MissingRule):
        raise InputError(f'missing must be "impute", "drop" or "error", not {quote(missing)}.')
    names, factors, layers = list(_names(covariates)), _names(categorical), _names(strata)
    names += [name for name in layers if fold_name(name) not in map(fold_name, names)]
    rivals = None if competing_values is None else list(values.several(competing_values))
    for name in factors:
        if fold_name(name) not in map(fold_name, names):
            raise InputError(f"categorical lists {quote(name)}. List it in covariates too.")
    flag = "censored" if event is None else "event"
    given = {"time": time, flag: censored if event is None else event, "arm": arm}
    roles = {key: column_name(name) for key, name in given.items() if name is not None}

    log = Log()
    wanted: list[str | re.Pattern[str]] = [
        *roles.values(),
        *names,
        PARAMETER,
        *([re.compile(PATTERNS["arm"])] if arm is None else []),
    ]
    table = (
        read_table(frame, wanted, sheet)
        if isinstance(frame, Path)
        else table_from_frame(frame, wanted)
    )
    check_columns([table], roles, names, log)
    patients = Selection.of(table)
    check_one_parameter(patients, log)
    arms, kept, treated = ("", ""), np.ones(len(patients), bool), np.zeros(len(patients), bool)
    if arm is None:
        _question_arms(table, names, log)
    elif not pilot or not read_levels(patients[roles["arm"]]).among([control]).all():
        arms, kept, treated = read_arms(patients[roles["arm"]], control, treatment, log)
    patients = patients.keep(kept)
    column = patients[roles["time"]]
    times = read_durations(column, None, "days", log)
    events = read_events(patients[roles[flag]], event is None, listed, log, rivals)
    columns = [patients[name] for name in names]
    read = read_covariates(columns, [*factors, *layers], missing, None, len(patients), log)
    positions = strata_positions(columns, layers, read, log)
    competing = read_competing(patients[roles[flag]], listed, rivals, log)
    log.check()

    unit = "days" if holds_timedeltas(column) else ""
    reading = Reading((), tuple(log.remarks))
    cut = Trial(
        arms=arms,
        ids=column.cells.index.to_numpy(),
        arm=treated[kept],
        entry=np.zeros(len(times)),
        time=times,
        event=events,
        covariates=read,
        horizon=_bare_horizon(horizon, unit),
        unit=unit,
        through=np.inf,
        reading=reading,
        missing=missing,
        competing=competing if competing.any() else None,
        strata=positions,
    ).uncut()
    excluded = [f"Rows excluded: {text}." for key, text in reading.facts() if "excluded" in key]
    return replace(cut, notes=(*excluded, *reading.warnings, *cut.notes))


def _question_arms(table: DataTable, covariates: Sequence[str], log: Log) -> None:
    for column in table.columns.values():
        arms = read_levels(column).names
        if named_like("arm", column.name) and column.name not in covariates and 1 < len(arms) < 5:
            log.warn(
                f"All are taken as controls, though column {quote(column.name)} holds "
                f"{quoted(arms)}. If those are arms, give arm and control."
            )


def _names(columns: Iterable[Hashable] | None) -> Sequence[str]:
    if isinstance(columns, pd.DataFrame):
        raise InputError("covariates and categorical take column names, not a DataFrame.")
    return [] if columns is None else [column_name(name) for name in values.several(columns)]


def _bare_horizon(horizon: Any, unit: str) -> float | None:
    if horizon is None:
        return None
    if isinstance(horizon, timedelta):
        horizon = f"{horizon / timedelta(days=1):.12f} days"
    try:
        length = values.horizon(horizon)
    except ValueError as error:
        raise InputError(f"horizon {error}.") from None
    if not isinstance(length, str):
        return length
    if not unit:
        raise InputError(
            f"horizon is {quote(horizon)}, but the unit of the times is not known. Give it as a "
            "number in their unit."
        )
    return duration(length, unit)
