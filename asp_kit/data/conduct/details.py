"""Each patient's baseline variables, site and disposition, under the words that a reader knows."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from asp_kit.data.cells.dates import looks_like_dates
from asp_kit.data.cells.labels import read_levels
from asp_kit.data.cells.numerals import check_numbers, parse_numbers
from asp_kit.data.conduct.blinding import determines_arm, reveals_arm
from asp_kit.data.conduct.deaths import load_deaths
from asp_kit.data.conduct.disposition import USUAL_STATUS, disposition_columns, read_disposition
from asp_kit.data.formats.table import Column, as_text
from asp_kit.data.plan import Endpoint, Look, Plan
from asp_kit.data.reading import Log, Reading
from asp_kit.data.text import fold, fold_name, quote, suggest
from asp_kit.data.trial import Trial
from asp_kit.data.trial.roster import Roster, read_roster

MAX_LEVELS = 300
WITHHELD = "Withheld variable"


@dataclass(frozen=True, eq=False)
class Variable:
    """A column as a reader sees it. `values` are numbers or categories, by patient id."""

    label: str
    values: pd.Series
    levels: dict[str, str]
    """The plan's words for each of its levels, by the level's folded spelling."""
    reveals_arm: bool


@dataclass(frozen=True, eq=False)
class Details:
    """Everyone randomised, as far as the file goes. `variables` are by folded column name.

    `disposition` has, by patient id, when each `left`, the `reason`, and whether they `completed`.
    """

    variables: dict[str, Variable]
    disposition: pd.DataFrame | None
    reading: Reading
    others_per_compared: float
    """The patients in arms that are not compared, for each one in an arm that is."""
    died: pd.Series | None = None
    """When each patient died, by id, if the plan has a source of deaths."""

    def __getitem__(self, name: str) -> Variable:
        return self.variables[fold_name(name)]

    @property
    def left(self) -> pd.Series | None:
        """When each patient left the trial, if the plan has a disposition."""
        return None if self.disposition is None else self.disposition["left"]

    def labelled(self, trial: Trial, withhold: bool) -> Trial:
        """The trial with its covariates under their labels. The analysis is the same.

        If asked to `withhold`, a covariate that reveals the arm loses its name and its levels'.
        """
        columns: dict[str, pd.Series] = {}
        for k, (name, values) in enumerate(trial.covariates.items(), 1):
            variable = self[str(name)]
            hidden = withhold and variable.reveals_arm
            if isinstance(values.dtype, pd.CategoricalDtype):
                old = list(values.cat.categories)
                new = [variable.levels.get(fold(level), level) for level in old]
                new = list(range(len(old))) if hidden else new
                values = values.cat.rename_categories(new if len(set(new)) == len(old) else old)
            columns[f"{WITHHELD} {k}" if hidden else variable.label] = values
        return replace(trial, covariates=pd.DataFrame(columns, trial.covariates.index))


def load_details(plan: Plan, look: Look | None = None) -> Details:
    """Read the columns that the plan's reports describe, for the first endpoint's patients."""
    data, log = plan.data, Log()
    described = {
        "data.covariates": data.adjusted_for,
        "report.baseline": plan.report.baseline or (),
        "report.subgroups": plan.report.subgroups,
        "data.site": [data.site] if data.site else [],
    }
    names = {fold_name(name): name for names in described.values() for name in names}
    needed = described | {"disposition": disposition_columns(plan)}
    codes = [USUAL_STATUS, *(f"{name}N" for name in names.values())]
    roster = read_roster(
        plan, plan.endpoints[0], log, look=look, everyone=True, needed=needed, optional=codes
    )
    log.check()
    log.remarks.clear()  # The endpoint's own reading has told how the patients were selected.

    words = {fold_name(name): given for name, given in plan.labels.items()}
    known = [name for table in roster.patients.tables for name in table.header]
    for name in plan.labels:
        if fold_name(name) not in map(fold_name, known):
            log.warn(f"[labels] has {quote(name)}, which is no column.{suggest(name, known)}")
    variables: dict[str, Variable] = {}
    for key, name in names.items():
        variable = _variable(roster, name, words.get(key, {}), plan, log)
        if any(variable.label == other.label for other in variables.values()):
            variable = replace(variable, label=f"{variable.label} ({name})")
        variables[key] = variable
    disposition = read_disposition(roster.patients, plan, log)
    if disposition is not None:
        disposition.index = pd.Index(roster.ids)
        if determines_arm(disposition["reason"], roster.arm):
            disposition["reason"] = pd.Categorical(["Reason withheld"] * len(disposition))
    log.check()
    files = tuple((t.source, t.sha256) for t in roster.patients.tables if t.sha256)
    others = float((roster.arm > 1).sum() / max((roster.arm <= 1).sum(), 1))
    died = load_deaths(plan, look).dates_of(roster.ids) if data.death else None
    return Details(variables, disposition, Reading(files, tuple(log.remarks)), others, died)


def load_leaving(plan: Plan, endpoint: Endpoint, frame: pd.DataFrame | None) -> pd.Series | None:
    """When each patient left the trial, by id, read without the arm."""
    if plan.disposition is None:
        return None
    log, needed = Log(), {"disposition": disposition_columns(plan)}
    roster = read_roster(
        plan, endpoint, log, frame=frame, blind=True, needed=needed, optional=[USUAL_STATUS]
    )
    disposition = read_disposition(roster.patients, plan, log)
    log.check()
    return None if disposition is None else disposition["left"].set_axis(roster.ids)


def _variable(
    roster: Roster, name: str, words: str | dict[str, str], plan: Plan, log: Log
) -> Variable:
    column, data = roster.patients[name], plan.data
    given = {"label": words} if isinstance(words, str) else words
    levels = {fold(as_text(level)): text for level, text in given.items() if level != "label"}
    declared = fold_name(name) in map(fold_name, [*data.categorical, *data.strata, data.site or ""])
    numbers = parse_numbers(column, data.decimal)
    labelled = bool(column.value_labels) and column.cells.dropna().isin(column.value_labels).all()
    binary = set(np.unique(numbers.values[~np.isnan(numbers.values)])) == {0, 1}
    measured = len(np.unique(numbers.values)) > 12
    if not declared and looks_like_dates(column):
        log.faults.append(
            f"{column.source}: column {quote(column.name)} holds dates, which a baseline table "
            "cannot summarise. Remove it from [report]."
        )
    if declared or labelled or levels or binary or (numbers.text.any() and not measured):
        twins = (roster.patients[twin] for twin in [f"{name}N"] if twin in roster.patients)
        order = next(twins, None)
        values = pd.Series(_categories(column, levels, order, log), roster.ids)
    else:
        check_numbers(column, numbers, log)
        values = pd.Series(numbers.values, roster.ids)
    label = given.get("label") or column.label or column.name
    return Variable(label, values, levels, reveals_arm(values, roster.arm))


def _categories(
    column: Column, words: dict[str, str], order: Column | None, log: Log
) -> pd.Categorical:
    """Levels in the plan's order, or else in that of ADaM's numeric twin of the column."""
    levels = read_levels(column)
    if len(levels.names) > MAX_LEVELS:
        log.faults.append(
            f"{column.source}: column {quote(column.name)} has {len(levels.names):,} levels, over "
            f"the limit of {MAX_LEVELS} for a report's table. Remove it from the plan."
        )
    keys = [
        fold(name) if fold(name) in words else fold(stored)
        for name, stored in zip(levels.names, levels.stored, strict=True)
    ]
    shown = np.array(
        [words.get(k, name) for k, name in zip(keys, levels.names, strict=True)], object
    )
    rank = pd.Series(
        [list(words).index(k) if k in words else len(words) for k in keys], dtype=float
    )
    if order is not None and not words:
        rank = (
            pd.Series(parse_numbers(order).values)
            .groupby(levels.codes)
            .min()
            .drop(-1, errors="ignore")
        )
    categories = pd.unique(shown[rank.sort_values(kind="stable").index])
    return pd.Categorical(
        np.append(shown, [None])[levels.codes], pd.Index(categories, dtype=object)
    )
