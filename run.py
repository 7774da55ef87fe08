"""Run asp_kit from a clone, with nothing but Python installed.

    python run.py demo         any asp-kit command, with its arguments
    python run.py test         the tests; further arguments go to pytest
    python run.py lint         ruff and mypy
    python run.py reference    searchable pages on the public functions, built by pdoc

The first run makes a virtual environment in .venv beside this file and installs into it.
"""

from __future__ import annotations

import hashlib
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

ROOT = Path(__file__).resolve().parent
LONGEST = 155
"""The longest path inside the environment."""


def place_for(root: Path, windows: bool) -> Path:
    """Where the environment goes. Windows allows a path 260 characters, unless it is told more."""
    if not windows or len(str(root / ".venv")) + LONGEST < 259:
        return root / ".venv"
    return Path.home() / f".asp-kit-{hashlib.sha256(os.fsencode(root)).hexdigest()[:8]}"


VENV = place_for(ROOT, os.name == "nt")
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def call(command: list, folder: Path | None = None) -> int:
    """Run a command to its own end. Ctrl-C reaches it too, and it decides what that means."""
    # In a synced folder macOS may hide the .pth file through which Python finds this clone.
    paths = filter(None, [os.environ.get("PYTHONPATH"), str(ROOT)])
    child = subprocess.Popen(
        command, cwd=folder, env=os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
    )
    while child.returncode is None:
        with suppress(KeyboardInterrupt):
            child.wait()
    return child.returncode if child.returncode >= 0 else 128 - child.returncode


def succeeds(command: list) -> bool:
    """Run a step of the set-up."""
    return subprocess.call(command, cwd=ROOT, stdout=sys.stderr) == 0


def install(project: str) -> bool:
    """Install with uv, which is many times quicker than pip; and if that fails, with pip."""
    pip = [PYTHON, "-m", "pip"]
    settings = subprocess.run([*pip, "config", "list"], capture_output=True, text=True).stdout
    wanted = ["--quiet", "--editable", project]
    if (options := uv_options(settings)) is not None:
        uv = [PYTHON, "-m", "uv", "pip", "install", "--python", PYTHON, *options, *wanted]
        if succeeds([*pip, "install", "--quiet", "uv>=0.5"]) and succeeds(uv):
            return True
        print("uv could not install it. Trying pip, which takes a few minutes.", file=sys.stderr)
    return succeeds([*pip, "install", *wanted])


def uv_options(pip_settings: str) -> list[str] | None:
    """What uv must be told, as it ignores pip's settings; None if only pip can follow them."""
    names = {line.partition("=")[0].rpartition(".")[2] for line in pip_settings.splitlines()}
    if names & {"index-url", "no-index", "proxy"}:
        return None
    # uv compiles nothing unless it is asked, and this variable stops Python from doing so later.
    return ["--compile-bytecode"] if os.environ.get("PYTHONDONTWRITEBYTECODE") else []


def set_up(extra: str) -> None:
    """Install the project with an extra, unless this pyproject.toml was installed here before."""
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    stamp = VENV / f"installed{extra}-{digest[:16]}"
    if stamp.exists():
        return
    print(f"Installing into {VENV}. This is needed only once.", file=sys.stderr, flush=True)
    if not (succeeds([sys.executable, "-m", "venv", VENV]) and install(f".{extra}")):
        sys.exit("The set-up failed; the reason is above. Fix that and run this again.")
    # Python may read a .pth file in the locale's encoding, which garbles an accented folder name.
    for link in VENV.glob("**/site-packages/*asp_kit.pth"):
        if VENV.parent == ROOT:
            link.write_text(os.path.relpath(ROOT, link.parent), encoding="ascii")
    if os.environ.get("PYTHONDONTWRITEBYTECODE"):  # Or else every run would compile it again.
        succeeds([PYTHON, "-m", "compileall", "-q", "asp_kit"])
    stamp.touch()


def main(arguments: list[str]) -> int:
    """Set up, then run the tests, the linters, pdoc or an asp-kit command."""
    if sys.version_info < (3, 11):  # noqa: UP036 - this file is run before any version check
        sys.exit(f"asp_kit needs Python 3.11 or later; this is {sys.version.split()[0]}.")
    if arguments[:1] == ["test"]:
        set_up("[test]")
        pytest = [PYTHON, "-m", "pytest", "-n", "auto", "--maxprocesses=4", "--dist=loadscope"]
        return call([*pytest, *arguments[1:]], ROOT)
    if arguments[:1] == ["lint"]:
        set_up("[dev]")
        checks = (["ruff", "check", "."], ["ruff", "format", "--check", "."], ["mypy", "asp_kit"])
        return max(call([PYTHON, "-m", *check], ROOT) for check in checks)
    if arguments[:1] == ["reference"]:
        set_up("[docs]")
        return call([PYTHON, ROOT / "scripts" / "reference.py", *arguments[1:]])
    set_up("")
    return call([PYTHON, "-m", "asp_kit", *arguments])


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
