"""Write a file or a folder whole, or not at all."""

import csv
import io
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from uuid import uuid4


@contextmanager
def unfinished(beside: Path) -> Iterator[Path]:
    """A folder to move files out of, removed at the end.

    It is not a TemporaryDirectory, whose files stay private to their owner on Windows.
    """
    folder = beside / f".unfinished-{uuid4().hex[:8]}"
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def write_whole(path: Path, text: str, encoding: str = "utf-8") -> None:
    """Write text with the same bytes on every system."""
    with unfinished(path.parent) as folder:
        (folder / path.name).write_bytes(text.encode(encoding, "replace"))
        (folder / path.name).replace(path)


def write_keeping(path: Path, text: str, encoding: str, shelf: Path) -> list[Path]:
    """Write a file, and return where on the `shelf` it has put an earlier one that differed."""
    kept = []
    if path.exists() and path.read_bytes() != text.encode(encoding, "replace"):
        shelf.mkdir(exist_ok=True)
        names = (shelf / f"{path.stem}-earlier-{k}{path.suffix}" for k in count(1))
        kept.append(path.rename(next(name for name in names if not name.exists())))
    write_whole(path, text, encoding)
    return kept


def write_table(rows: list[dict[str, str]], path: Path) -> list[Path]:
    """Write a CSV file, and return where it has put an earlier one that differed."""
    text = io.StringIO()
    table = csv.DictWriter(text, list(dict.fromkeys(key for row in rows for key in row)))
    table.writeheader()
    table.writerows(rows)
    # Excel reads accents correctly only after a byte-order mark, which other importers trip on.
    encoding = "utf-8" if text.getvalue().isascii() else "utf-8-sig"
    return write_keeping(path, text.getvalue(), encoding, path.parent)


def as_text(cell: str) -> str:
    """Stop a spreadsheet from running a cell as a formula."""
    return f"'{cell}" if cell.startswith(("=", "+", "-", "@")) else cell
