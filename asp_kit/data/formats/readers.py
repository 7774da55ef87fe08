"""A file of any supported format to a table."""

import hashlib
from dataclasses import replace
from pathlib import Path

from asp_kit.data.formats.grid import read_delimited
from asp_kit.data.formats.packages import PACKAGES, read_package, read_parquet
from asp_kit.data.formats.r_files import read_r
from asp_kit.data.formats.table import DataTable, Wanted
from asp_kit.data.formats.workbooks import SeveralSheetsError, read_workbook
from asp_kit.data.text import read_bytes
from asp_kit.errors import InputError

_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_R = (".rds", ".rda", ".rdata")
SUFFIXES = (".csv", ".tsv", ".txt", *_WORKBOOKS, *PACKAGES, ".parquet", *_R)
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OTHER_STARTS = (b"\x1f\x8b", b"ARROW1", b"%PDF", b"RDX", b"BZh9", b"\xfd7zXZ", b"\x80")

__all__ = ["SUFFIXES", "SeveralSheetsError", "read_table"]


def read_table(
    path: Path,
    wanted: Wanted = None,
    sheet: object = None,
    encoding: str | None = None,
    *,
    may_be_empty: bool = False,
) -> DataTable:
    """Read the wanted columns of a file, or all of them."""
    content, suffix = read_bytes(path), path.suffix.lower()
    markup = (
        content[:200]
        .lstrip(b"\xef\xbb\xbf \r\n")
        .lower()
        .startswith((b"<html", b"<?xml", b"<!doctype", b"<table"))
    )
    if suffix in PACKAGES:
        table = read_package(path, content, wanted, encoding)
    elif suffix in _R:
        table = read_r(path, wanted, sheet)
    elif content.startswith(b"PAR1"):
        table = read_parquet(path, content, wanted)
    elif content.startswith(_WORKBOOK_STARTS) or suffix in set(_WORKBOOKS) - {".xls"}:
        # Not .xls alone: data capture systems often give text that name, so that Excel opens it.
        table = read_workbook(path.name, content, wanted, sheet)
    elif content.startswith(_OTHER_STARTS) or suffix in (".json", ".xml", ".html") or markup:
        raise InputError(
            f"{path.name} is not in a format that can be read. Save it as CSV, Excel, SAS, Stata "
            "or SPSS, without compression."
        )
    else:
        table = read_delimited(content, path.name, wanted, encoding)
    table = table if may_be_empty else table.with_rows()
    return replace(table, sha256=hashlib.sha256(content).hexdigest())
