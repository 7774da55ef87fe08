"""The tables on safety and conduct, drafted from the standard columns of ADSL and ADAE."""

import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from asp_kit.data.cells.dates import looks_like_dates
from asp_kit.data.cells.labels import read_levels
from asp_kit.data.conduct.death_signs import is_death_column
from asp_kit.data.conduct.disposition import USUAL_STATUS
from asp_kit.data.conduct.scales import SCALES, USUAL_COLUMNS, StandardScale
from asp_kit.data.draft.lines import Lines, relative
from asp_kit.data.formats.readers import read_table
from asp_kit.data.formats.table import DataTable
from asp_kit.data.text import fold, quote, quoted
from asp_kit.words import toml

_COLUMNS = {
    "onset": ("ASTDT", "AESTDT", "AESTDTC"),
    "end": ("AENDT", "AEENDT", "AEENDTC"),
    "term": ("AEDECOD", "AETERM"),
    "system": ("AEBODSYS", "AESOC"),
    **USUAL_COLUMNS,
}
REPEATS = 0.1
"""If more rows than this share repeat an event, the sequence number counts visits, not events."""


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
        if status := _first(tables, USUAL_STATUS):
            out.key("status", status, "A patient who is ONGOING has not left, whatever the date.")
        names = _levels(tables, reason)
        completed = [name for name in names if re.match("complet", fold(name))]
        if reason == "DCSREAS":  # It is blank for those who completed.
            out.key("completed", [*completed, ""], '"" stands for a date with no reason.')
        else:
            out.key(
                "completed",
                completed or (["COMPLETED"] if status else None),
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
    if "AESEQ" in events:
        _write_sequence(out, events)
    for flag, scales in SCALES.items():
        rule, held = {}, []
        for scale in scales:
            for name in (name for name in scale.columns if name in events):
                levels = _levels([events], name)
                if values := _values(scale, levels):
                    rule[name] = values
                    held.append(f"{name} holds {quoted(levels) or 'nothing yet'}.")
        if rule:
            out.key(flag, rule, " ".join([*held, "The usual values are listed, for later files."]))


def _values(scale: StandardScale, levels: list[str]) -> list[str]:
    """The file's own spellings of the values that count, and then the standard ones."""
    seen = [level for level in levels if scale.answer(level)]
    # A file that writes "Grade 3" will write "Grade 4" when it has one.
    styles = (re.fullmatch(r"(\D+)\d", level) for level in levels)
    prefixes = dict.fromkeys(style[1] for style in styles if style)
    to_come = [prefix + value for prefix in prefixes for value in scale.yes if value.isdecimal()]
    listed: dict[str, str] = {}
    for value in (*seen, *to_come, *scale.yes):
        listed.setdefault(fold(value), value)
    return sorted(listed.values())


def _write_sequence(out: Lines, events: DataTable) -> None:
    names = [_first([events], *n) for n in (["USUBJID"], ["AETERM", "AEDECOD"], _COLUMNS["onset"])]
    same = pd.DataFrame({name: events[name].distinct[0] for name in names if name}).duplicated()
    if same.sum() <= max(REPEATS * events.size, 5):
        out.key("sequence", "AESEQ", "The number by which an event is known from file to file.")
    else:
        out.comment(
            f"{same.sum():,} rows repeat a patient, term and onset, and are merged. If each is an "
            'event of its own, add sequence = "AESEQ".'
        )


def write_death(out: Lines, tables: Sequence[DataTable], endpoints: Sequence[str]) -> None:
    """Write `data.death` from a column of dates, or else offer an endpoint that is death."""
    about = "Deaths from any cause, for page one and the harm alert:"
    named = [c for table in tables for c in table.columns.values() if is_death_column(c.name)]
    dates = [c.name for c in named if looks_like_dates(c) or not read_levels(c).names]
    if name := _first(tables, "DTHDT", "DTHDTC") or (dates[0] if len(set(dates)) == 1 else None):
        out.key("death", name, f"{about} a column of dates.")
    elif endpoints:
        out.comment(f"{about} if this endpoint counts them all, remove the # from the next line.")
        out.lines.append(f"# death = {toml(endpoints[0])}")
        out.guesses.append(f"The event of {quote(endpoints[0])} seems to be death. See data.death.")
    else:
        out.comment(f'{about} death = "a column of dates, or the name of an endpoint"')


def _first(tables: Sequence[DataTable], *names: str) -> str | None:
    return next((name for name in names if any(name in table for table in tables)), None)


def _levels(tables: Sequence[DataTable], name: str) -> list[str]:
    return read_levels(next(table for table in tables if name in table)[name]).names
