"""Excel and OpenDocument workbooks: finding the sheet, and the cells that only look empty."""

import io
import re
import zipfile
from typing import Any

from asp_kit.data.formats.grid import HEAD, find_header, table_from_rows
from asp_kit.data.formats.table import DataTable, Wanted, as_text, check_size
from asp_kit.data.text import fold, quote, quoted
from asp_kit.errors import InputError

_ERROR_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]* t="e"[^>]*>(?:<f.*?)?<v>([^<]*)</v>')
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?![^>]*t="str")[^>]*>'
    rb"<f(?:[^>]*/>|[^>]*>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>"
)
_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]*[^/]>')


def read_workbook(source: str, content: bytes, wanted: Wanted, sheet: object) -> DataTable:
    """Read the named sheet, or else the one that has the wanted columns."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [one.name for one in book.sheets_metadata if one.typ == SheetTypeEnum.WorkSheet]
        asked = names if sheet is None else _named_sheet(source, names, sheet)
        xml = {name: _sheet_xml(content, name) for name in asked}
        strays = {name: cell for name in asked if (cell := _stray_cell(xml[name]))}
        sheets = {name: book.get_sheet_by_name(name) for name in asked if name not in strays}
        heads = {name: one.to_python(False, HEAD) for name, one in sheets.items() if one.height}
        if strays and not (
            heads and (wanted is None or any(find_header(h, wanted)[1] for h in heads.values()))
        ):
            name, cell = next(iter(strays.items()))
            raise InputError(
                f"{source}, sheet {quote(name)}: a stray cell at {cell} makes it too large to "
                "read. Delete that cell's row and column."
            )
        name = _likely_sheet(source, heads, wanted)
        check_size(source, sheets[name].height - HEAD)
        rows = sheets[name].to_python(skip_empty_area=False)
        _restore_errors(rows, xml[name])
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # A panic in the Rust reader is not an Exception.
        raise InputError(
            f"{source} cannot be read as a workbook ({error}). Remove any password, and save it "
            "again as .xlsx or CSV."
        ) from None
    return table_from_rows(rows, source, wanted, f"workbook, sheet {quote(name)}")


def _named_sheet(source: str, names: list[str], sheet: object) -> list[str]:
    found = [name for name in names if fold(name) == fold(as_text(sheet))]
    if not found:
        raise InputError(
            f"{source} has no sheet {quote(sheet)}. Set data.sheet to one of {quoted(names)}."
        )
    return found


def _likely_sheet(source: str, heads: dict[str, Any], wanted: Wanted) -> str:
    """Return the one sheet that has the wanted columns; never choose between two that do."""
    if not heads:
        raise InputError(f"{source} has no rows of data. It needs one for each patient.")
    hits = {name: find_header(rows, wanted)[1] for name, rows in heads.items()}
    best = [name for name in heads if hits[name] == max(hits.values())]
    if len(best) > 1:
        raise SeveralSheetsError(source, best)
    return best[0]


class SeveralSheetsError(InputError):
    """More than one sheet of a workbook could hold the patients."""

    def __init__(self, source: str, names: list[str], kind: str = "sheets") -> None:
        super().__init__(f"{source} has {kind} {quoted(names)}. Name one in data.sheet.")
        self.names = names


def _sheet_xml(content: bytes, sheet: str) -> bytes:
    """A sheet as an .xlsx file stores it; nothing for the other formats."""
    from xml.etree.ElementTree import fromstring

    if not zipfile.is_zipfile(io.BytesIO(content)):
        return b""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= set(archive.namelist()):
            return b""
        book = fromstring(archive.read("xl/workbook.xml"))
        links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        entry = next(one for one in book.iterfind(".//{*}sheet") if one.get("name") == sheet)
        link = next(value for key, value in entry.items() if key.endswith("}id"))
        target = next(one.attrib["Target"] for one in links if one.get("Id") == link)
        return archive.read(target[1:] if target.startswith("/") else f"xl/{target}")


def _stray_cell(xml: bytes) -> str | None:
    """The last cell, if the rectangle up to it is nearly empty and too large for the reader."""
    cells = _CELL.findall(xml[-4000:])
    if not cells:
        return None
    letters, number = cells[-1]
    area = _column(letters) * int(number)
    return (letters + number).decode() if area > max(len(xml), 10_000_000) else None


def _restore_errors(rows: list[list[Any]], xml: bytes) -> None:
    """Put back #DIV/0! and formulas never calculated, which would be imputed as if blank."""
    found = _ERROR_CELL.findall(xml) if b't="e"' in xml else []
    if b"<f" in xml:
        found += [(*place, b"=formula with no saved value") for place in _UNCALCULATED.findall(xml)]
    for letters, number, text in found:
        for row in rows[int(number) - 1 : int(number)]:
            if _column(letters) <= len(row):
                row[_column(letters) - 1] = text.decode()


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**k for k, letter in enumerate(reversed(letters)))
