"""When each patient left the trial, and why."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from asp_kit.data.cells.calendar import read_spans
from asp_kit.data.cells.labels import read_levels
from asp_kit.data.conduct.scales import STATUSES, spelling
from asp_kit.data.formats.table import Column
from asp_kit.data.plan import Plan
from asp_kit.data.reading import Log
from asp_kit.data.text import quote, quoted, suggest
from asp_kit.data.trial.selection import Selection

USUAL_STATUS = "EOSSTT"
"""The column of statuses, if the plan names none and the file has it."""


def disposition_columns(plan: Plan) -> list[str]:
    """The columns that the plan's `[disposition]` names."""
    table = plan.disposition
    return [name for name in (table.date, table.reason, table.status) if name] if table else []


def entries(patients: Selection, plan: Plan) -> list[Column]:
    """The entry dates, if these patients have them, to help settle the order of day and month."""
    return [patients[name] for name in [plan.data.entry] if name and name in patients]


def read_disposition(patients: Selection, plan: Plan, log: Log) -> pd.DataFrame | None:
    """When each patient `left` the trial, the `reason`, and whether they `completed` it.

    A patient whose status is ongoing has not left, whatever the date. A partial date is taken at
    its latest. `ended` marks those who are said to have left, with or without a date.
    """
    if (table := plan.disposition) is None:
        return None
    column = patients[table.reason]
    levels = read_levels(column, keep=[value for value in table.completed if value != ""])
    listed = [value for value in table.completed if value != ""]
    if listed and not levels.among(listed).any() and spelling(listed[0]) != "completed":
        log.warn(
            f"disposition.completed lists {quoted(listed)}, which no patient has in column "
            f"{quote(column.name)}.{suggest(str(listed[0]), levels.names)}"
        )
    status = _statuses(patients, plan, log)
    # Some files keep the status among the reasons.
    said = np.array([spelling(name) == "ongoing" for name in levels.names] + [False])[levels.codes]
    ongoing = (status == "ongoing") | (said & (status == ""))
    completed = levels.among(table.completed) | ((levels.codes < 0) & ("" in table.completed))
    left = read_spans(patients[table.date], plan, log, entries(patients, plan))[1]
    return pd.DataFrame(
        {
            "left": np.where(ongoing | np.isinf(left), np.nan, left),
            "reason": pd.Categorical.from_codes(levels.codes, pd.Index(levels.names, dtype=object)),
            "completed": np.where(status == "", completed, status == "completed"),
            "ended": ~ongoing & ((status != "") | (levels.codes >= 0)),
        }
    )


def _statuses(patients: Selection, plan: Plan, log: Log) -> NDArray[np.str_]:
    """Each patient's "ongoing", "completed" or "discontinued"; "" if the file does not say."""
    assert plan.disposition is not None
    name = plan.disposition.status or USUAL_STATUS
    if name not in patients:
        return np.full(len(patients), "")
    levels = read_levels(patients[name])
    meanings = [STATUSES.get(spelling(value), "") for value in levels.names]
    if unknown := [value for value, known in zip(levels.names, meanings, strict=True) if not known]:
        log.warn(
            f"Column {quote(name)} holds {quoted(unknown)}. A status is ONGOING, COMPLETED or "
            "DISCONTINUED, so for those patients the date and the reason decide.",
            masked=f"Column {quote(name)} holds a status that is not known.",
        )
    return np.array([*meanings, ""])[levels.codes]
