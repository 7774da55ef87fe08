"""The lock that keeps two runs from writing to one folder of reports."""

import secrets
import sys
from contextlib import suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from asp_kit.errors import InputError

PATIENCE = 1800
"""Seconds to wait for another run to leave the folder."""


def acquire(root: Path) -> BaseFileLock:
    """Take the folder's lock, which a colleague can take in turn."""
    path = root / ".lock"
    lock = FileLock(path, mode=0o666)
    try:
        lock.acquire(timeout=0)
        return lock
    except PermissionError:
        raise InputError(
            f"{path} was left by another user, and you may not open it. If nobody else is making "
            "reports there now, delete that file and run again."
        ) from None
    except (OSError, NotImplementedError):  # A timeout is an OSError too.
        _require_locking(root)
    print(f"Waiting for another run to finish with {root}.", file=sys.stderr)
    try:
        lock.acquire(timeout=PATIENCE)
    except Timeout:
        raise InputError(
            f"Another run is still writing to {root}. Let it end, or end it."
        ) from None
    return lock


def _require_locking(root: Path) -> None:
    """A folder that cannot lock looks busy. A file that nobody else knows tells the two apart."""
    probe = root / f".lock-{secrets.token_hex(4)}"
    try:
        with FileLock(probe, timeout=0):
            pass
    except (OSError, NotImplementedError) as error:
        why = getattr(error, "strerror", None) or "some network drives cannot"
        raise InputError(
            f"Files in {root} cannot be locked ({why}), so two runs could overwrite each other. "
            "Copy the folder to a local disk, give that as --out, and copy it back afterwards."
        ) from None
    finally:
        with suppress(OSError):
            probe.unlink()
