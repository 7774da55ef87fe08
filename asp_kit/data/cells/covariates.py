"""Baseline covariates: whether each is a number or a factor, and what looks wrong."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from asp_kit.data.cells.dates import looks_like_dates
from asp_kit.data.cells.labels import read_levels
from asp_kit.data.cells.numerals import MISSING, check_numbers, parse_numbers
from asp_kit.data.formats.table import Column, as_text
from asp_kit.data.limits import MAX_COEFFICIENTS
from asp_kit.data.reading import Log
from asp_kit.data.text import fold, fold_name, quote, quoted

ID_NAME = re.compile(
    r"(u?subj|subject|pat|patient|pt|participant|record|case|p)?[_.]?id|"
    r"(subj|subject|pat|patient|pt|participant|record)[_.]?(no|num|number)?"
)
_CODE_NAME = re.compile(r"(site|cent(re|er)|hospital|country|region|race)_?(id|n|no|code|gr\d)?")
_MEASUREMENT = re.compile(r"[<>≤≥~=]* ?[+-]?\d[\d.,]* ?[^\d]*(\^?\d)?[^\d]*")
_MISSING_CODES = [nines - k for nines in (99, 999, 9999, 99999) for k in range(5)] + [
    88,
    777,
    888,
    7777,
    8888,
]


def read_covariates(
    columns: Sequence[Column],
    categorical: Sequence[str],
    missing: str,
    decimal: str | None,
    size: int,
    log: Log,
) -> pd.DataFrame:
    """Return each covariate as floats or as a Categorical, with missing values kept."""
    declared = {fold_name(name) for name in categorical}
    read: dict[str, NDArray[np.float64] | pd.Categorical] = {}
    for column in columns:
        if column.name in read:
            log.faults.append(f"Column {quote(column.name)} is in covariates twice. Remove one.")
        values = _read_one(column, fold_name(column.name) in declared, decimal, log)
        read[column.name] = values
        kind = "categories" if isinstance(values, pd.Categorical) else "number"
        log.fact(f"Covariate {column.name}", kind, covariate=column.name)
        if missing == "error":
            problem = 'missing. Fill it in, or set missing to "impute" or "drop".'
            log.refuse(column, pd.isna(values), problem, show=False)
    sizes = {
        name: max(len(values.categories) - 1, 1) if isinstance(values, pd.Categorical) else 1
        for name, values in read.items()
    }
    if sum(sizes.values()) > MAX_COEFFICIENTS:
        largest = max(sizes, key=sizes.__getitem__)
        log.faults.append(
            f"The covariates need {sum(sizes.values()):,} coefficients ({quote(largest)} needs "
            f"{sizes[largest]:,}), over the limit of {MAX_COEFFICIENTS}. Use fewer levels."
        )
    return pd.DataFrame(read, index=pd.RangeIndex(size))


def _read_one(
    column: Column, declared: bool, decimal: str | None, log: Log
) -> NDArray[np.float64] | pd.Categorical:
    subject = f"{column.source}: the covariate {quote(column.name)}"
    if not declared and looks_like_dates(column):
        log.faults.append(f"{subject} holds dates. Remove it, or derive a number such as age.")
        return np.zeros(len(column.cells))
    labelled = bool(column.value_labels) and column.cells.dropna().isin(column.value_labels).all()
    if declared or labelled or isinstance(column.cells.dtype, pd.CategoricalDtype):
        return _read_factor(column, declared, log)
    numbers = parse_numbers(column, decimal)
    if numbers.text.any() and np.isnan(numbers.values).all() and not numbers.unclear.any():
        return _read_factor(column, declared, log)
    advice = ", list it in missing_values if it means unknown, or list the column in categorical"
    check_numbers(column, numbers, log, advice)
    known = numbers.values[np.isfinite(numbers.values)]
    if ID_NAME.fullmatch(fold_name(column.name)) and len(np.unique(known)) == len(known):
        log.warn(f"{subject} looks like a patient id, yet is used as a number. Is that meant?")
    elif _looks_like_codes(column, known):
        log.warn(f"{subject} is used as a number. If it holds codes, list it in categorical.")
    elif len(known):
        question_codes(column, numbers.values, log)
    return numbers.values


def _looks_like_codes(column: Column, known: NDArray[np.float64]) -> bool:
    """Tell whether numbers are named, or padded with zeros, as the codes of a site would be."""
    padded = any(isinstance(c, str) and re.fullmatch(r"0\d+", c) for c in column.cells.iloc[:200])
    named = _CODE_NAME.fullmatch(fold_name(column.name))
    return bool(padded or named) and len(np.unique(known)) > 2


def question_codes(column: Column, values: NDArray[np.float64], log: Log) -> None:
    """Warn of values such as -99 or 998 that stand far from the rest, or that the file labels."""
    coded = np.isin(np.abs(values), _MISSING_CODES) | np.isin(
        values, [-9, -8, -7, *column.value_labels]
    )
    rest = values[np.isfinite(values) & ~coded]
    if not len(rest) or not (span := np.ptp(rest)):
        return
    far = (
        (values < rest.min() - span)
        | (values > rest.max() + span)
        | ((values < 0) & (rest.min() > 0))
    )
    if (suspect := coded & far).any():
        codes = ", ".join(f"{code:g}" for code in np.unique(values[suspect]))
        problem = (
            f"used as a number. If it stands for a missing value, set missing_values = [{codes}]."
        )
        log.warn(column.fault(suspect, problem))


def _read_factor(column: Column, declared: bool, log: Log) -> pd.Categorical:
    subject = f"{column.source}: the covariate {quote(column.name)}"
    distinct = column.distinct[1]
    if len(distinct) > 50 * MAX_COEFFICIENTS:
        log.faults.append(
            f"{subject} has {len(distinct) - 1:,} levels, like an id. The limit is "
            f"{MAX_COEFFICIENTS} coefficients. Remove it."
        )
        return pd.Categorical.from_codes(np.full(len(column.cells), -1), pd.Index([], dtype=object))
    levels = read_levels(column)
    names = levels.names
    if not declared and not isinstance(column.cells.dtype, pd.CategoricalDtype):
        if len(names) > 6 and all(_MEASUREMENT.fullmatch(name) for name in names):
            problem = "numbers with text. Remove the text, or list the column in categorical."
            log.refuse(column, levels.codes >= 0, problem)
        elif len(names) > max(10, (levels.codes >= 0).sum() / 2):
            log.faults.append(
                f"{subject} has {len(names):,} different values, like an id or free text. "
                "Remove it, or list it in categorical if they are levels."
            )
    for spellings in levels.merged:
        log.warn(f"{subject} has {quoted(spellings)}, which are read as one level.")
    words = sorted({t for cell in distinct if fold(t := as_text(cell)) in MISSING - {"", "."}})
    if words and not all(name.lstrip("-").isdigit() for name in names):
        log.warn(f"{subject} has {quoted(words)}, read as missing. Rename it if it is a level.")
    return pd.Categorical.from_codes(levels.codes, pd.Index(names, dtype=object))


def strata_positions(
    columns: Sequence[Column], strata: Sequence[str], read: pd.DataFrame, log: Log
) -> tuple[int, ...]:
    """Return which of the covariates are randomisation strata. Nobody's may be missing."""
    keys = {fold_name(name) for name in strata}
    found = tuple(k for k, column in enumerate(columns) if fold_name(column.name) in keys)
    for k in found:
        problem = "the stratum is missing. Every randomised patient has one."
        log.refuse(columns[k], read[columns[k].name].isna().to_numpy(), problem, show=False)
    return found
