"""Rows of cells to a table: delimited text, and what it shares with a spreadsheet."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd

from asp_kit.data.formats.table import (
    Column,
    DataTable,
    Wanted,
    as_text,
    check_size,
    wanted_names,
    wanted_positions,
)
from asp_kit.data.text import decode, fold, fold_name
from asp_kit.errors import InputError
from asp_kit.words import listing, plural

HEAD = 60
"""The header is looked for in this many rows."""

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "vertical bars", " ": "blanks"}
_TOTAL = re.compile(r"(grand )?totals?:?|sum:?|mean:?|average:?|n ?= ?\d+")
_CHUNK = 500


def find_header(rows: Sequence[Sequence[Any]], wanted: Wanted) -> tuple[int, int]:
    """Return the header's position below any titles, and how many wanted columns it has."""
    keys = wanted_names(wanted)
    names = [{fold_name(str(cell)) for cell in row} - {""} for row in rows]
    hits = [len(keys & row) for row in names]
    if any(hits):
        return hits.index(max(hits)), max(hits)
    widest = max(map(len, names), default=0)
    full = (k for k, row in enumerate(names) if len(row) >= max(2, 0.75 * widest))
    return next(full, 0), 0


def read_delimited(content: bytes, source: str, wanted: Wanted, encoding: str | None) -> DataTable:
    """Read text whose cells are parted by commas, semicolons, tabs, bars or blanks."""
    advice = 'Save the file as UTF-8, or name its encoding, as in data.encoding = "cp1251".'
    text, encoding = decode(content, source, encoding, advice)
    text = text.rstrip("\x1a")  # Old exports end with a Ctrl-Z.

    def score(separator: str) -> tuple[int, int]:
        try:
            rows = list(islice(_records(text[:500_000], separator), HEAD))
        except csv.Error:
            return 0, 0
        top, hits = find_header(rows, wanted)
        return hits, sum(len(row) - 1 for row in rows[top:] if len(row) == len(rows[top]))

    scores = {separator: score(separator) for separator in _SEPARATORS}
    separator = max(list(scores)[:-1], key=scores.__getitem__)
    # Blanks are everywhere, so they part the cells only where nothing else does.
    if scores[" "][0] > scores[separator][0] or (scores[" "][1] and not scores[separator][1]):
        separator = " "
    if '"' not in text:
        check_size(source, text.count("\n") - HEAD)
    form = f"{encoding} text, separated by {_SEPARATORS[separator]}"
    rows = _checked_records(text, separator, source)
    return table_from_rows(rows, source, wanted, form, "," if separator == ";" else ".")


def _records(text: str, separator: str) -> Any:
    lines = io.TextIOWrapper(io.BytesIO(text.encode("utf-8", "replace")), "utf-8", newline="")
    if separator == " ":
        return csv.reader((line.strip() for line in lines), delimiter=" ", skipinitialspace=True)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _checked_records(text: str, separator: str, source: str) -> Iterator[list[str]]:
    """Yield each row, unless a stray quotation mark has swallowed the rows below into a cell."""
    reader, lines, number = _records(text, separator), 0, 0
    try:
        for number, row in enumerate(reader, 1):
            if reader.line_num > lines + 1 and any(
                re.search("[\r\n]", cell) and cell.count(separator) >= max(len(row) - 1, 2)
                for cell in row
            ):
                number -= 1
                raise csv.Error
            lines = reader.line_num
            yield row
    except csv.Error:
        raise InputError(
            f"{source}, row {number + 1}: a quotation mark opens a cell that runs on over the rows "
            f"below, or a cell has over {csv.field_size_limit():,} characters. Close the "
            "quotation, or shorten the cell."
        ) from None


def table_from_rows(
    rows: Iterable[Sequence[Any]],
    source: str,
    wanted: Wanted,
    form: str,
    usual_decimal: str = ".",
) -> DataTable:
    """Find the header, skip empty rows, and keep the wanted columns with their row numbers."""
    rows = iter(rows)
    head = list(islice(rows, HEAD))
    top, _ = find_header(head, wanted)
    header = [as_text(cell) for cell in head[top]] if head else []
    if _has_row_names(header, head[top + 1 :]):
        header, form = ["", *header], f"{form}, with R's row names"
    kept = wanted_positions(header, wanted)
    named = max((k + 1 for k, name in enumerate(header) if name), default=0)
    _check_titles(source, head[:top], named)
    # A separator may end every row but not the header, or the header alone.
    lengths = Counter(len(row) for row in head[top + 1 :] if len(row) >= named and _filled(row))
    width = lengths.most_common(1)[0][0] if lengths else len(header)

    blocks, numbers, ragged = [np.empty((0, len(kept)), object)], [], []
    body = enumerate(chain(head[top + 1 :], rows), top + 2)
    while chunk := list(islice(body, _CHUNK)):
        block = []
        for number, row in chunk:
            if not _filled(row):
                continue
            if len(row) != width or (width > len(header) and _filled(row[len(header) :])):
                ragged.append(number)
            else:
                block.append(last := row)
                numbers.append(number)
        if block:
            blocks.append(np.array(block, dtype=object)[:, kept])
        check_size(source, len(numbers) + len(ragged))
    if ragged:
        raise InputError(
            f"{source}, {plural(len(ragged), 'row')} {listing(ragged)}: the cells do not "
            f"line up with the {len(header)} columns of the header on row {top + 1}. Remove any "
            "note or total, put quotes around a cell that holds the separator, and check that the "
            "file is complete."
        )
    cells, index = np.concatenate(blocks), pd.Index(numbers)
    if numbers and _is_total(last):
        form += f", without the totals on row {numbers.pop()}"
        cells, index = cells[:-1], index[:-1]
    columns = {
        k: Column(source, header[k], pd.Series(cells[:, j], index, object), {}, usual_decimal)
        for j, k in enumerate(kept)
    }
    form += f", header on row {top + 1}" if top else ""
    return DataTable(source, header, columns, len(numbers), form)


def _has_row_names(header: list[str], rows: Sequence[Sequence[Any]]) -> bool:
    """R writes a name before each row, but none above them."""
    rows = [row for row in rows if _filled(row)]
    longer = bool(rows) and all(len(row) == len(header) + 1 for row in rows)
    return (
        longer
        and any(_filled(row[-1:]) for row in rows)
        and len({row[0] for row in rows}) == len(rows) > 1
    )


def _is_total(row: Sequence[Any]) -> bool:
    texts = [fold(as_text(cell)) for cell in row]
    return "" in texts and bool(_TOTAL.fullmatch(next(filter(None, texts), "")))


def _check_titles(source: str, titles: Sequence[Sequence[Any]], columns: int) -> None:
    """Refuse to skip a row that looks like a patient's, as when a header has been sorted too."""
    for number, row in enumerate(titles, 1):
        cells = [text for cell in row if (text := as_text(cell))]
        numerals = sum(bool(re.fullmatch(r"[-\d.,/: ]+", text)) for text in cells)
        if len(cells) >= 0.75 * columns and numerals >= 2:
            raise InputError(
                f"{source}, row {number}: this looks like data, but lies above the header on row "
                f"{len(titles) + 1}. Move the header to the top, or remove the row."
            )


def _filled(row: Sequence[Any]) -> bool:
    for cell in row:  # noqa: SIM110 (a generator here would slow a large file by a third)
        if cell != "" and not (isinstance(cell, str) and cell.isspace()):
            return True
    return False
