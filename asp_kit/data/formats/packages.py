"""The files of statistical packages: SAS, Stata and SPSS, and Parquet."""

import io
import re
from datetime import date
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from asp_kit.data.formats.table import (
    UNREADABLE,
    Column,
    DataTable,
    Wanted,
    wanted_positions,
)
from asp_kit.data.limits import MAX_ROWS
from asp_kit.data.text import tidy
from asp_kit.errors import InputError

PACKAGES = {
    ".xpt": ("read_xport", "SAS transport file"),
    ".xport": ("read_xport", "SAS transport file"),
    ".sas7bdat": ("read_sas7bdat", "SAS data set"),
    ".dta": ("read_dta", "Stata file"),
    ".sav": ("read_sav", "SPSS file"),
    ".zsav": ("read_sav", "SPSS file"),
}
_COUNTS = {
    r"%-?t?d.*": "D",
    r"%-?t[cC].*": "ms",
    r"([EB]8601D[TNZX]|IS8601D[TZ]|DATEAMPM|DATETIME|NLDATM|MDYAMPM|DTDATE).*": "s",
    r"([EB]8601DA|IS8601DA|YYMMDD|DDMMYY|MMDDYY|DATE|WORDDAT|WEEKDAT|NLDATE|JULIAN).*": "D",
}
"""Stata's and SAS's display formats for counts of time from 1960, and the unit that each counts."""


def read_package(path: Path, content: bytes, wanted: Wanted, encoding: str | None) -> DataTable:
    """Read a SAS, Stata or SPSS file, with its labels."""
    import pyreadstat

    function, form = PACKAGES[path.suffix.lower()]
    if function == "read_xport":
        _check_transport(path.name, content)

    def read(encoding: str | None) -> tuple[list[str], pd.DataFrame, Any]:
        reader = partial(getattr(pyreadstat, function), str(path), encoding=encoding)
        names = reader(metadataonly=True)[1].column_names
        chosen = wanted_positions([tidy(name) for name in names], wanted) or [0]
        reader = partial(reader, usecols=[names[k] for k in chosen], row_limit=MAX_ROWS + 1)
        try:
            return names, *reader()
        except (OverflowError, ValueError) as error:
            if isinstance(error, UnicodeError):
                raise
            # One absurd date stops the reader, so it gives the counts for `_as_dates` to convert.
            return names, *reader(disable_datetime_conversion=True)

    try:
        try:
            names, frame, meta = read(encoding)
        except UnicodeError:
            # Transport files and old Stata files do not record their encoding.
            names, frame, meta = read(encoding or "WINDOWS-1252")
            form += ", Windows-1252 text"
    except Exception as error:  # The reader has no one kind of error for a damaged file.
        raise InputError(
            f"{path.name} cannot be read as a {form} ({error}). Export it again, or set "
            "data.encoding if its text is at fault."
        ) from None
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    header, columns = [tidy(name) for name in names], {}
    for k in wanted_positions(header, wanted):
        name, cells = names[k], frame[names[k]]
        if meta.readstat_variable_types.get(name) == "float" and cells.dtype == float:
            cells = cells.astype("float32")
        cells = _as_dates(cells, meta.original_variable_types.get(name) or "", form)
        label = tidy(meta.column_names_to_labels.get(name) or "")
        levels = meta.variable_value_labels.get(name, {})
        columns[k] = Column(path.name, header[k], cells, levels, label=label)
    return DataTable(path.name, header, columns, len(frame), form)


def _check_transport(source: str, content: bytes) -> None:
    """Refuse what the reader would take without complaint, as too few rows or as nonsense."""
    if content.count(b"HEADER RECORD*******MEMB") > 1:
        raise InputError(f"{source} holds several data sets. Export each to its own file.")
    if len(content) % 80:
        raise InputError(
            f"{source} is cut short, or is not a SAS transport file. Copy or export it again."
        )


def _as_dates(cells: pd.Series, display: str, form: str) -> pd.Series:
    """Turn into dates the counts whose format says that they are, if the reader has not."""
    unit = next((unit for known, unit in _COUNTS.items() if re.fullmatch(known, display)), None)
    spss = form.startswith("SPSS")
    if spss:
        unit = "s" if re.match("[AEJS]?DATE|YMDHMS", display) else None
    if unit is None or cells.dtype.kind not in "fi":
        return cells
    days = cells.astype(float) / {"D": 1, "s": 86_400, "ms": 86_400_000}[unit]
    days -= (date(1960, 1, 1) - date(1582, 10, 14)).days if spss else 0
    return pd.Timestamp(1960, 1, 1) + pd.to_timedelta(
        days.where(days.abs() < 80_000), "D"
    ).dt.round("s")


def read_parquet(path: Path, content: bytes, wanted: Wanted) -> DataTable:
    """Read a Parquet file, through the `parquet` extra."""
    parquet = extra_module("pyarrow.parquet", "parquet", path)
    try:
        stored = parquet.read_table(io.BytesIO(content))
    except Exception as error:  # The reader has no one kind of error for a damaged file.
        raise InputError(
            f"{path.name} cannot be read as Parquet ({error}). Export it again."
        ) from None
    ranges = (stored.schema.pandas_metadata or {}).get("index_columns", ())
    for index in (one for one in ranges if isinstance(one, dict) and one["name"]):
        ids = range(index["start"], index["stop"], index["step"])  # pandas stores only its ends.
        stored = stored.append_column(str(index["name"]), [list(ids)])
    header = [tidy(name) for name in stored.column_names]
    rows, columns = pd.RangeIndex(1, stored.num_rows + 1), {}
    for k in wanted_positions(header, wanted):
        try:
            cells = stored.column(k).to_pandas().set_axis(rows)
        except (ValueError, OverflowError, NotImplementedError):
            cells = pd.Series(UNREADABLE, rows)
        columns[k] = Column(path.name, header[k], cells)
    return DataTable(path.name, header, columns, len(rows), "Parquet file")


def extra_module(module: str, extra: str, path: Path) -> Any:
    """Import what one of the package's extras installs, for the sake of this file."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"{path.name} needs asp_kit's `{extra}` extra. In its clone, run pip install "
            f'".[{extra}]"; or save the file as CSV.'
        ) from None
