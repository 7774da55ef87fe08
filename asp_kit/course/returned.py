"""Find what a class returned, in folders and in zip files."""

import shutil
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from uuid import uuid4
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

import nbformat
from nbformat import NotebookNode

from asp_kit.errors import InputError

MAX_BYTES = 50_000_000
"""For one notebook or picture."""
MAX_UNPACKED, MAX_ENTRIES, MAX_DEPTH = 2_000_000_000, 20_000, 3
"""For one zip file with all those inside it."""
MAX_INNER_UNPACKED = 200_000_000
"""For a zip file inside another, so that no student can use up the class's allowance."""
PICTURES = {
    ".png": "image/png",
    ".jpg": "image/jpeg",
    ".jpeg": "image/jpeg",
    ".gif": "image/gif",
    ".svg": "image/svg+xml",
}
_DAMAGED = (BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError)


@dataclass(frozen=True)
class Returned:
    """One returned file.

    Attributes:
        name: Its path among the returned files, in which a zip file counts as a folder.
        path: Where its bytes are, if it is a notebook or a picture and can be read.
        saved: Its date.
        fault: Why it cannot be marked. This is empty for a notebook.
    """

    name: str
    path: Path | None = None
    saved: datetime = datetime.min
    fault: str = ""

    @property
    def is_hidden(self) -> bool:
        """Whether it is a checkpoint, or another file that a program adds unasked."""
        parts = [part for part in self.name.split("/") if part not in (".", "..")]
        return any(part.startswith((".", "__MACOSX")) for part in parts)

    def text(self) -> str:
        """Its content, or nothing if it cannot be read."""
        return self.path.read_text("utf-8-sig", errors="replace") if self.path else ""

    def notebook(self) -> NotebookNode:
        """The notebook that it holds."""
        try:
            return nbformat.convert(nbformat.reader.reads(self.text()), 4)
        except (ValueError, AttributeError, nbformat.ValidationError):
            raise InputError("it is not a whole notebook") from None


@contextmanager
def returned_files(source: Path, key: Path) -> Iterator[list[Returned]]:
    """Every file in a folder or a zip file, apart from those in the folder `key`."""
    if source.is_dir():
        paths = {
            path.relative_to(source).as_posix(): path
            for path in sorted(source.rglob("*"))
            if not path.is_dir() and not path.resolve().is_relative_to(key.resolve())
        }
    elif source.is_file() and _is_zip(source.name):
        paths = {source.name: source}
    else:
        raise InputError(
            f"{source} is not a folder or a zip file. Name the one that holds the returned "
            "notebooks."
        )
    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        yield [
            file for name, path in paths.items() for file in _from_disk(name, path, Path(scratch))
        ]


def _from_disk(name: str, path: Path, scratch: Path) -> Iterator[Returned]:
    try:
        about = path.stat()
        fault = _fault(name, about.st_size) if path.is_file() else "it is not an ordinary file"
        if not fault:
            path.open("rb").close()
    except OSError as error:
        fault = f"it cannot be opened ({error.strerror})"
    if fault:
        yield Returned(name, fault=fault)
    elif _is_zip(name):
        yield from _Unpacking(scratch).files(name, path, 1)
    else:
        yield _kept(name, path, datetime.fromtimestamp(about.st_mtime))


@dataclass
class _Unpacking:
    """Unpacks under names of its own making, so no name in an archive decides where a file goes."""

    scratch: Path
    bytes_left: int = MAX_UNPACKED
    entries_left: int = MAX_ENTRIES

    def files(self, name: str, path: Path, depth: int) -> Iterator[Returned]:
        try:
            archive = ZipFile(path)
        except _DAMAGED:
            yield Returned(name, fault="it is not a whole zip file")
            return
        with archive:
            entries = {
                entry: "/".join([name, entry.filename.replace("\\", "/").lstrip("/")])
                for entry in archive.infolist()
                if not entry.filename.endswith(("/", "\\"))
            }
            if fault := self._reserve(entries, depth):
                yield Returned(name, fault=fault)
                return
            for entry, inner in entries.items():
                yield from self._entry(archive, entry, inner, depth)

    def _reserve(self, entries: dict[ZipInfo, str], depth: int) -> str:
        """Count an archive against the limits, or say which of them it would break."""
        size = sum(e.file_size for e, name in entries.items() if not _fault(name, e.file_size))
        allowed = self.bytes_left if depth == 1 else min(self.bytes_left, MAX_INNER_UNPACKED)
        if not entries:
            return "it is empty"
        if depth > MAX_DEPTH:
            return f"it lies inside {MAX_DEPTH} other zip files"
        if len(entries) > self.entries_left:
            return f"it would take the download past {MAX_ENTRIES:,} files"
        if size > allowed:
            return f"it would unpack to more than the {allowed // 10**6:,} MB allowed"
        self.bytes_left -= size
        self.entries_left -= len(entries)
        return ""

    def _entry(self, archive: ZipFile, entry: ZipInfo, name: str, depth: int) -> Iterator[Returned]:
        fault, path = _fault(name, entry.file_size), self.scratch / uuid4().hex
        if entry.flag_bits & 1:
            fault = "it needs a password"
        elif entry.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
            # With these two methods alone does zipfile stop at the size that an entry declares.
            fault = "it is compressed by an unusual method"
        if not fault:
            try:
                with archive.open(entry) as packed, path.open("wb") as unpacked:
                    shutil.copyfileobj(packed, unpacked)
            except _DAMAGED:
                fault = "it is damaged"
        if fault:
            yield Returned(name, fault=fault)
        elif _is_zip(name):
            yield from self.files(name, path, depth + 1)
        else:
            yield _kept(name, path, _date(entry))


def _fault(name: str, size: int) -> str:
    """Why a file is not worth opening, to judge by its name and size."""
    if Returned(name).is_hidden:
        return "it is a hidden file"
    if _is_zip(name):
        return ""
    if not _is_notebook(name) and PurePosixPath(name).suffix.lower() not in PICTURES:
        return "it is not a notebook"
    return f"it is over {MAX_BYTES // 10**6} MB" if size > MAX_BYTES else ""


def _kept(name: str, path: Path, saved: datetime) -> Returned:
    return Returned(name, path, saved, "" if _is_notebook(name) else "it is not a notebook")


def _is_zip(name: str) -> bool:
    return name.lower().endswith(".zip")


def _is_notebook(name: str) -> bool:
    """A browser or a mail program may add a suffix, but lesson.ipynb.pdf is no notebook."""
    _, found, rest = PurePosixPath(name).name.lower().rpartition(".ipynb")
    return bool(found) and PurePosixPath(f"x{rest}").suffix not in (".pdf", ".html", *PICTURES)


def _date(entry: ZipInfo) -> datetime:
    try:
        return datetime(*entry.date_time)
    except ValueError:
        return datetime.min
