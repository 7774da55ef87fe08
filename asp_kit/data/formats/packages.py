"""The files of statistical packages: SAS, Stata, SPSS and R, and Parquet."""

import io
import re
import warnings
from importlib import import_module
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from asp_kit.data.formats.table import Column, DataTable, Wanted, as_text, wanted_positions
from asp_kit.data.formats.workbooks import SeveralSheetsError
from asp_kit.data.limits import MAX_ROWS
from asp_kit.data.text import fold, tidy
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

    def read(encoding: str | None) -> tuple[pd.DataFrame, Any]:
        return getattr(pyreadstat, function)(str(path), encoding=encoding, row_limit=MAX_ROWS + 1)

    try:
        try:
            frame, meta = read(encoding)
        except UnicodeError:
            # Transport files and old Stata files do not record their encoding.
            frame, meta = read(encoding or "WINDOWS-1252")
            form += ", Windows-1252 text"
    except Exception as error:  # The reader has no one kind of error for a damaged file.
        raise InputError(
            f"{path.name} cannot be read as a {form} ({error}). Export it again, or set "
            "data.encoding if its text is at fault."
        ) from None
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    header, columns = [tidy(name) for name in frame.columns], {}
    for k in wanted_positions(header, wanted):
        name, cells = frame.columns[k], frame.iloc[:, k]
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
    if unit is None or cells.dtype.kind not in "fi" or form.startswith("SPSS"):
        return cells
    days = cells.astype(float) / {"D": 1, "s": 86_400, "ms": 86_400_000}[unit]
    return pd.Timestamp(1960, 1, 1) + pd.to_timedelta(
        days.where(days.abs() < 80_000), "D"
    ).dt.round("s")


def read_parquet(path: Path, content: bytes, wanted: Wanted) -> DataTable:
    """Read a Parquet file, through the `parquet` extra."""
    parquet = _extra("pyarrow.parquet", "parquet", path)
    try:
        frame = parquet.read_table(io.BytesIO(content)).to_pandas()
    except Exception as error:  # The reader has no one kind of error for a damaged file.
        raise InputError(
            f"{path.name} cannot be read as Parquet ({error}). Export it again."
        ) from None
    named = any(name is not None for name in frame.index.names)
    return _table(path, frame.reset_index(drop=not named), wanted, "Parquet file")


def read_r(path: Path, wanted: Wanted, name: object) -> DataTable:
    """Read a data frame saved by R, through the `r` extra. `name` picks one of several."""
    rdata = _extra("rdata", "r", path)

    def counted(unit: Literal["D", "s"]) -> Any:
        return lambda values, _: pd.to_datetime(
            pd.Series(values, dtype=float), unit=unit
        ).to_numpy()

    def moments(values: Any, attributes: Any) -> Any:
        zone = next(iter(attributes.get("tzone", [""])), "") or "UTC"
        return (
            pd.DatetimeIndex(counted("s")(values, {}), tz="UTC")
            .tz_convert(zone)
            .tz_localize(None)
            .to_numpy()
        )

    def lengths(values: Any, attributes: Any) -> Any:
        unit = {"secs": "s", "mins": "min", "hours": "h", "weeks": "W"}.get(
            attributes["units"][0], "D"
        )
        return pd.to_timedelta(pd.Series(values, dtype=float), unit).to_numpy()  # type: ignore[call-overload]

    classes = {"Date": counted("D"), "POSIXct": moments, "difftime": lengths}
    try:
        with warnings.catch_warnings():
            # It warns of each class, such as a tibble's, that it passes.
            warnings.simplefilter("ignore")
            parsed = rdata.parser.parse_file(path)
            saved = rdata.conversion.convert(
                parsed, {**rdata.conversion.DEFAULT_CLASS_MAP, **classes}
            )
    except Exception as error:  # likewise
        raise InputError(
            f"{path.name} cannot be read as R data ({error}). Save it again."
        ) from None
    objects = saved if isinstance(saved, dict) else {"": saved}
    frames = {str(key): one for key, one in objects.items() if isinstance(one, pd.DataFrame)}
    if name is not None and len(frames) > 1:
        frames = {
            key: one for key, one in frames.items() if fold(key) == fold(as_text(name))
        } or frames
    if not frames:
        raise InputError(f"{path.name} holds no data frame. Save one with saveRDS.")
    if len(frames) > 1:
        raise SeveralSheetsError(path.name, list(frames), "data frames")
    return _table(path, frames.popitem()[1], wanted, "R data")


def _extra(module: str, extra: str, path: Path) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"{path.name} needs asp_kit's `{extra}` extra. In its clone, run pip install "
            f'".[{extra}]"; or save the file as CSV.'
        ) from None


def _table(path: Path, frame: pd.DataFrame, wanted: Wanted, form: str) -> DataTable:
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    header = [tidy(str(name)) for name in frame.columns]
    columns = {
        k: Column(path.name, header[k], frame.iloc[:, k]) for k in wanted_positions(header, wanted)
    }
    return DataTable(path.name, header, columns, len(frame), form)
