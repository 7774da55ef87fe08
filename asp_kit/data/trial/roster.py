"""Who is in the trial: a plan's files, narrowed to one row for each patient."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from asp_kit.data.cells.labels import check_ids, id_keys, read_arms, read_ids, read_levels
from asp_kit.data.formats.readers import read_table
from asp_kit.data.formats.table import Column, DataTable, lacking, table_from_frame
from asp_kit.data.plan import Endpoint, Look, Plan
from asp_kit.data.reading import Log
from asp_kit.data.text import fold, fold_name
from asp_kit.data.trial.cross_checks import COLUMNS_TO_CHECK
from asp_kit.data.trial.selection import (
    PARAMETER,
    Conditions,
    Selection,
    apply_where,
    check_columns,
    check_one_parameter,
    join,
    question_unjoined,
)
from asp_kit.data.trial.tidying import blank_missing, blanks, gather
from asp_kit.errors import InputError

_NO_ARM = re.compile(r"scre?e?n\w* ?fail\w*|not ?(assigned|assgn|randomi[sz]ed)")
_ONE_ROW = "; select an endpoint's rows with where, or join visits with data.gather = true"


@dataclass(frozen=True, eq=False)
class Roster:
    """The patients' rows, with their ids and arms.

    `arm` is 0 for control, 1 for treatment, and higher for each arm that is not compared.
    """

    patients: Selection
    ids: NDArray
    arms: tuple[str, str]
    arm: NDArray[np.intp]


def read_roster(
    plan: Plan,
    endpoint: Endpoint,
    log: Log,
    *,
    look: Look | None = None,
    frame: pd.DataFrame | None = None,
    everyone: bool = False,
    blind: bool = False,
    needed: Mapping[str, Sequence[str]] | None = None,
    optional: Sequence[str] = (),
) -> Roster:
    """Select an endpoint's patients: those of the two arms compared, or `everyone` randomised.

    If `blind`, the arm's column is never asked for, and all are called control.
    `needed` maps keys of the plan to further columns that must be there.
    """
    data, needed = plan.data, needed or {}
    conditions = [*data.where.items(), *endpoint.where.items()]
    named = {f"data.{key}": getattr(data, key) for key in ("id", "arm", "entry")}
    if blind:
        conditions = [c for c in conditions if fold_name(c[0]) != fold_name(data.arm)]
        del named["data.arm"]
    by_arm = everyone and not blind
    for key in ("time", "end", "event", "censored"):
        named[f"endpoints[{plan.endpoints.index(endpoint) + 1}].{key}"] = getattr(endpoint, key)
    named |= {f"event_date[{k}]": name for k, name in enumerate(endpoint.event_date, 1)}
    named |= {f"where.{name}": name for name, _ in conditions}
    roles = {key: name for key, name in named.items() if name is not None}
    further = [*(name for names in needed.values() for name in names), *optional]
    tables = _read_tables(plan, look, frame, [*roles.values(), *data.adjusted_for], further, log)
    require_columns(tables, needed, log)
    check_columns(tables, roles, data.adjusted_for, log)

    if data.gather and data.id:
        # A condition on a column with no blank picks rows. Any other waits for the patient's value.
        by_row = [c for c in conditions if c[0] in tables[0] and not blanks(tables[0][c[0]]).any()]
        rows = _narrow(Selection.of(tables[0]), by_row, plan, by_arm, log).rows[0]
        used = [
            *roles.values(),
            *data.adjusted_for,
            *(n for names in needed.values() for n in names),
        ]
        owner = tables[0][data.id].take(rows)
        log.refuse(owner, blanks(owner), "the patient id is missing. Fill it in.", show=False)
        tables[0] = gather(tables[0], rows, data.id, used, log)
        log.check()
    main = tables[0]
    patients = _narrow(
        Selection.of(main), [c for c in conditions if c[0] in main], plan, by_arm, log
    )
    check_one_parameter(patients, log)
    if data.baseline and data.id:
        patients = join(patients, tables[1], data.id, log)
        patients = _narrow(patients, [c for c in conditions if c[0] not in main], plan, by_arm, log)
    if blind:
        arms, arm, kept = ("", ""), np.zeros(len(patients), np.intp), np.ones(len(patients), bool)
    elif everyone:
        arms, arm = number_arms(patients[data.arm], plan)
        kept = (arm >= 0) & ((arm < 2) | ~blanks(patients[data.entry or endpoint.time or ""]))
    else:
        _refuse_visits(patients, plan, log)
        arms, kept, treated = read_arms(patients[data.arm], data.control, data.treatment, log)
        arm = treated.astype(np.intp)
    patients, arm = patients.keep(kept), arm[kept]
    if data.baseline and data.id and not blind:
        question_unjoined(main, tables[1], data.id, [*conditions, (data.arm, arms)], log)
    log.fact("Patients selected", f"{len(patients):,}")

    if data.id:
        ids = read_ids(patients[data.id])
        check_ids(patients[data.id], ids, log, _ONE_ROW)
    else:
        ids = patients[endpoint.time or endpoint.end or ""].cells.index.to_numpy()
    return Roster(patients, ids, arms, arm)


def require_columns(
    tables: Sequence[DataTable], needed: Mapping[str, Sequence[str]], log: Log
) -> None:
    """Record a fault for each column that no table has. `needed` lists them by the plan's key."""
    for key, names in needed.items():
        absent = [name for name in names if not any(name in table for table in tables)]
        log.faults += [lacking(name, key, tables) for name in absent]


def real_arms(names: Sequence[str]) -> list[int]:
    """The positions of the labels that are arms, unlike "Screen Failure"."""
    return [k for k, name in enumerate(names) if not _NO_ARM.fullmatch(fold(name))]


def number_arms(
    column: Column, plan: Plan, arms: Sequence[object] = ()
) -> tuple[tuple[str, str], NDArray[np.intp]]:
    """The two arms' labels, and each row's arm as in `Roster`; -1 for one who has none.

    `arms` are other spellings of the plan's control and treatment, as another column may have.
    """
    given = [plan.data.control, plan.data.treatment]
    levels = read_levels(column, keep=[*given, *arms])
    found = [None if value is None else levels.find(value) for value in given]
    for a, label in enumerate(arms):
        found[a] = levels.find(label) if found[a] is None else found[a]
    others = [k for k in real_arms(levels.names) if k not in found]
    if given[1] is None and not arms and others:
        found[1] = others.pop(int(levels.counts()[others].argmax()))
    number = {k: a for a, k in enumerate([*found, *others])}
    codes = np.array([*(number.get(k, -1) for k in range(len(levels.names))), -1], np.intp)
    control, treatment = ("" if k is None else levels.names[k] for k in found)
    return (control, treatment), codes[levels.codes]


def _refuse_visits(patients: Selection, plan: Plan, log: Log) -> None:
    """An arm given on only one of a patient's rows is not missing: say so, and nothing else."""
    if plan.data.id and blanks(patients[plan.data.arm]).any():
        ids = read_ids(patients[plan.data.id])
        if id_keys(ids).duplicated().mean() > 0.25:
            check_ids(patients[plan.data.id], ids, log, _ONE_ROW)
            log.check()


def _narrow(
    patients: Selection, conditions: Conditions, plan: Plan, everyone: bool, log: Log
) -> Selection:
    """Apply `where`. For `everyone`, pass over a condition that only picks out some of the arms."""
    for name, values in conditions:
        if everyone and plan.data.arm in patients:
            arm = number_arms(patients[plan.data.arm], plan)[1]
            kept = read_levels(patients[name], keep=values).among(values)
            dropped = set(arm[~kept]) - {-1}
            if dropped and dropped.isdisjoint(arm[kept]):
                continue
        patients = apply_where(patients, [(name, values)], log)
    return patients


def _read_tables(
    plan: Plan,
    look: Look | None,
    frame: pd.DataFrame | None,
    wanted: list[str],
    further: list[str],
    log: Log,
) -> list[DataTable]:
    data = plan.data
    calendar = [name for other in plan.endpoints for name in (other.end, *other.event_date) if name]
    wanted = [*wanted, *further, PARAMETER, *calendar]
    file = (look and look.file) or (data.file if frame is None else None)
    if file:
        tables = [
            read_table(plan.resolve(file), [*wanted, *COLUMNS_TO_CHECK], data.sheet, data.encoding)
        ]
    elif frame is not None:
        tables = [table_from_frame(frame, [*wanted, *COLUMNS_TO_CHECK])]
    else:
        raise InputError(f"{plan.path or 'The plan'}: data.file is missing. Name the patient file.")
    if (path := plan.source("baseline", look)) and data.id:
        # Asking only for what the main table lacks finds the right sheet of a shared workbook.
        extra = [data.id, *(name for name in wanted if name not in tables[0]), *further]
        shared = [data.arm, *data.where, *(name for e in plan.endpoints for name in e.where)]
        tables.append(read_table(path, [*extra, *shared], None, data.encoding))
        log.faults += [lacking(data.id, "data.id", [t]) for t in tables if data.id not in t]
        log.check()
    for table in tables:
        origin = f"{table.source} ({table.form})" if table.sha256 else table.form
        log.fact("Rows read", f"{table.size:,} from {origin}")
    return [blank_missing(table, data, log) for table in tables]
