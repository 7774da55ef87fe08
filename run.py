"""Run asp_kit from a clone, with nothing but Python installed.

    python run.py demo      any asp-kit command, with its arguments
    python run.py test      the tests; further arguments go to pytest

The first run makes a virtual environment in .venv beside this file and installs into it.
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def set_up(extra: str) -> None:
    """Install the project with an extra, unless this pyproject.toml was installed here before."""
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    stamp = VENV / f"installed{extra}-{digest[:16]}"
    if stamp.exists():
        return
    print(f"Installing into {VENV}. This takes a few minutes, once.", file=sys.stderr, flush=True)
    install = [PYTHON, "-m", "pip", "install", "--quiet", "--editable", f".{extra}"]
    for step in ([sys.executable, "-m", "venv", VENV], install):
        if subprocess.call(step, cwd=ROOT, stdout=sys.stderr):
            sys.exit("The set-up failed; the reason is above. Fix that and run this again.")
    # Python may read a .pth file in the locale's encoding, which garbles an accented folder name.
    for link in VENV.glob("**/site-packages/*asp_kit.pth"):
        link.write_text(os.path.relpath(ROOT, link.parent), encoding="ascii")
    stamp.touch()


def main(arguments: list[str]) -> int:
    """Set up, then run the tests or an asp-kit command."""
    if sys.version_info < (3, 11):  # noqa: UP036 - this file is run before any version check
        sys.exit(f"asp_kit needs Python 3.11 or later; this is {sys.version.split()[0]}.")
    if arguments[:1] == ["test"]:
        set_up("[test]")
        pytest = [PYTHON, "-m", "pytest", "-n", "auto", "--maxprocesses=4", "--dist=loadscope"]
        return subprocess.call([*pytest, *arguments[1:]], cwd=ROOT)
    set_up("")
    return subprocess.call([PYTHON, "-m", "asp_kit", *arguments])


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
