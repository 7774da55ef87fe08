"""The tables on safety and conduct, drafted from the standard columns of ADSL and ADAE."""

import re
from collections.abc import Sequence
from pathlib import Path

from asp_kit.data.cells.labels import read_levels
from asp_kit.data.draft.lines import Lines, relative
from asp_kit.data.formats.readers import read_table
from asp_kit.data.formats.table import DataTable
from asp_kit.data.text import fold, quoted

_COLUMNS = {
    "onset": ("ASTDT", "AESTDT", "AESTDTC"),
    "end": ("AENDT", "AEENDT", "AEENDTC"),
    "term": ("AEDECOD", "AETERM"),
    "system": ("AEBODSYS", "AESOC"),
}
# Each flag's columns, the usual first: its standard values, and a pattern for the file's own.
_FLAGS: dict[str, dict[str, tuple[list[str], str]]] = {
    "serious": {"AESER": (["Y"], "y|yes")},
    "severe": {"AESEV": (["SEVERE"], "severe"), "AETOXGR": (["3", "4", "5"], "[345]")},
    "fatal": {"AEOUT": (["FATAL"], "fatal"), "AESDTH": (["Y"], "y|yes")},
    "related": {"AEREL": ([], r"y|yes|related|(possibl|probabl|definite|certain)\w*( related)?")},
}


def write_tables(out: Lines, tables: Sequence[DataTable], adae: Path | None, folder: Path) -> None:
    """Write `[safety]`, `[disposition]` and `[report]`, as far as the files have their columns."""
    if adae is not None:
        _write_safety(out, tables, read_table(adae, may_be_empty=True), relative(adae, folder))
    date = _first(tables, "EOSDT", "RFENDT")
    reason = _first(tables, "DCDECOD", "DCSREAS", "DCREASCD", "EOSSTT")
    if date and reason:
        out.heading("[disposition]")
        out.key("date", date, "When each patient left the trial, and why.")
        out.key("reason", reason)
        names = _levels(tables, reason)
        completed = [name for name in names if re.match("complet", fold(name))]
        if reason == "DCSREAS":  # It is blank for those who completed.
            out.key("completed", [*completed, ""], '"" stands for a date with no reason.')
        else:
            out.key(
                "completed",
                completed or None,
                f"Which of {quoted(names)} mean completion. If nobody has completed yet, give [] "
                "and add the word later.",
            )
    measured = [n for n in tables[-1].header if n.upper().endswith("BL") and len(n) > 2]
    if shown := [n for n in ("AGE", "SEX", "RACE", "ETHNIC", *measured) if _first(tables, n)]:
        out.heading("[report]")
        out.key("baseline", shown, "The baseline table's variables. It shows the covariates too.")
        groups = [name for name in ("SEX", "AGEGR1") if _first(tables, name)]
        out.key("subgroups", groups, "For the forest plot. Keep to those that the protocol names.")


def _write_safety(out: Lines, tables: Sequence[DataTable], events: DataTable, file: str) -> None:
    out.heading("[safety]")
    out.key("file", file, "One row an adverse event.")
    if "TRTEMFL" in events:
        out.key("where", {"TRTEMFL": "Y"})
    if _first(tables, "SAFFL"):
        out.key("population", {"SAFFL": "Y"})
    for key, names in (("first_dose", ["TRTSDT"]), ("arm", ["TRT01A", "TRTA"])):
        if name := _first(tables, *names):
            out.key(key, name)
    for key, choices in _COLUMNS.items():
        if (name := _first([events], *choices)) or key in ("onset", "term"):
            out.key(key, name)
    for key, columns in _FLAGS.items():
        if name := _first([events], *columns):
            (standard, pattern), levels = columns[name], _levels([events], name)
            values = [one for one in levels if re.fullmatch(pattern, fold(one))] or standard
            out.key(key, {name: values} if values else None, f"{name} holds {quoted(levels)}.")


def _first(tables: Sequence[DataTable], *names: str) -> str | None:
    return next((name for name in names if any(name in table for table in tables)), None)


def _levels(tables: Sequence[DataTable], name: str) -> list[str]:
    return read_levels(next(table for table in tables if name in table)[name]).names
