"""Change a folder of reports so that nothing is lost, and no two issues mix, wherever a run dies.

New files are first written whole under `.unfinished`, and a list of moves is written last. Then the
old files move to their archive, and only then do the new ones move in. Every move ends in one
rename, even to another disk. A run that dies before the list exists has changed nothing; after
that, the next run finishes it.
"""

import errno
import filecmp
import json
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from asp_kit.errors import InputError
from asp_kit.report.issuing.lock import acquire

UNFINISHED = ".unfinished"


@contextmanager
def locked(root: Path) -> Iterator[Path]:
    """Have the folder to oneself, with any interrupted run finished. Yields a scratch folder."""
    scratch = root / UNFINISHED
    with explained(root):
        root.mkdir(parents=True, exist_ok=True)
    lock = acquire(root)
    try:
        _finish(root)
        if scratch.exists():
            raise InputError(
                f"{scratch} was left by another user's run, and you may not remove it. Ask them to "
                "run again, or to delete it."
            )
        with explained(root):
            scratch.mkdir()
        yield scratch
    finally:
        if not os.access(scratch / "moves.json", os.F_OK):
            shutil.rmtree(scratch, ignore_errors=True)
        lock.release()


def publish(root: Path, files: Mapping[Path, bytes], superseded: list[Path]) -> Path | None:
    """Archive the `superseded` files, whose new folder is returned, and put `files` in place."""
    staging, archive = root / UNFINISHED, next_archive(root)
    moves = [(path, archive / path.relative_to(root)) for path in superseded]
    moves += [(staging / f"new-{k}", path) for k, path in enumerate(files)]
    names = [[path.relative_to(root).as_posix() for path in move] for move in moves]
    with explained(root):
        staging.mkdir(parents=True, exist_ok=True)
        for k, content in enumerate(files.values()):
            _write(staging / f"new-{k}", content)
        _write(staging / "moves.part", json.dumps(names).encode())
        _sync(staging)
        _move(staging / "moves.part", staging / "moves.json")
    _finish(root)
    return archive if superseded else None


def next_archive(root: Path) -> Path:
    """The folder that superseded files will go to."""
    shelf = root / "superseded"
    return shelf / str(
        max((int(p.name) for p in shelf.glob("*") if p.name.isdecimal()), default=0) + 1
    )


def _finish(root: Path) -> None:
    """Make whichever of the listed moves are left. If an old file will not move, put all back."""
    staging = root / UNFINISHED
    with explained(root):
        if (listed := staging / "moves.json").is_file():
            moves = [(root / old, root / new) for old, new in json.loads(listed.read_bytes())]
            archiving = [move for move in moves if move[0].parent != staging]
            none_placed = all(old.exists() for old, _ in moves[len(archiving) :])
            try:
                for old, new in archiving:
                    if old.exists() and not new.exists():
                        _move(old, new)
                    elif old.exists() and none_placed and filecmp.cmp(old, new, shallow=False):
                        old.unlink()  # The run died while moving it from one disk to another.
            except OSError:  # Windows will not move a PDF that is open in a viewer.
                _put_back(archiving)
                listed.unlink()
                raise
            for old, new in moves[len(archiving) :]:
                if old.exists():
                    _move(old, new)
            listed.unlink()
        shutil.rmtree(staging, ignore_errors=True)


def _put_back(moves: list[tuple[Path, Path]]) -> None:
    for old, new in reversed(moves):
        if new.exists():
            _move(new, old)
        for folder in new.parents[:3]:
            with suppress(OSError):
                folder.rmdir()


def _move(old: Path, new: Path) -> None:
    made = [folder for folder in new.parents if not folder.exists()]
    new.parent.mkdir(parents=True, exist_ok=True)
    try:
        old.replace(new)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        part = new.with_name(f".{new.name}.part")
        try:
            _write(part, old.read_bytes())
            part.replace(new)
        finally:
            part.unlink(missing_ok=True)
        _sync(new.parent)
        old.unlink()
    for folder in {old.parent, new.parent, *(one.parent for one in made)}:
        _sync(folder)


def _sync(folder: Path) -> None:
    """Make a folder's new names outlast a power cut. Windows and some network drives cannot."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def _write(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def explained(root: Path) -> Iterator[None]:
    """Turn a failure to write in the folder into a clear message."""
    try:
        yield
    except OSError as error:
        names = [str(name) for name in (error.filename, error.filename2) if name]
        name = next((name for name in names if UNFINISHED not in name), root)
        raise InputError(
            f"{name} cannot be written: {error.strerror}. Close it if it is open, check the disk, "
            "and run again."
        ) from error
