"""Where the files that ship with asp_kit lie, in a checkout and in an installed wheel."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent


def _shipped(name: str) -> Path:
    # A wheel holds these folders inside the package; a checkout holds them beside it.
    inside = _PACKAGE / name
    return inside if inside.is_dir() else _PACKAGE.parent / name


EXAMPLES = _PACKAGE / "examples"
NOTEBOOKS = _shipped("notebooks")
TEMPLATES = _shipped("templates")
