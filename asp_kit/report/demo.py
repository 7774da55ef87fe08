"""The demonstrations: a trial's data, a plan, and every stage's reports."""

from dataclasses import replace
from pathlib import Path

from asp_kit.data import load_plan
from asp_kit.errors import InputError
from asp_kit.report.issuing.build import Reports, write_reports
from asp_kit.report.issuing.folder import Folder
from asp_kit.report.issuing.manifest import digest
from asp_kit.report.issuing.publishing import locked
from asp_kit.resources import EXAMPLES

_ONCE_SHIPPED = ("a543569d6725adb0", "41cf5aef0fc3ed34", "7ebddb150a7a2032")
"""The ADaM files of an earlier release, by their SHA-256. Its demo's folder still serves."""
_REPORT = """
[report]
protocol = "A teaching example: the real trial was not monitored this way"
"""
_MEETING = """\
subgroups = ["stage", "bilirubin"]

[labels]
stage = { label = "Disease stage", 0 = "Earlier", 1 = "Later" }
bilirubin = "Bilirubin"

# The trial's clinical events, of which the endpoint is each patient's first. Which of them count
# as serious is this plan's own choice.
[safety]
file = "udca-events.csv"
onset = "date"
term = "event"
serious = { event = ["Death", "Liver transplant"] }
fatal = { event = "Death" }
"""
_OWN_FILES = """
# The files of the sections that adam/closed.ipynb adds.
[files.labs]
file = "adam/adlb.csv"
date = "ADT"

[files.deviations]
file = "adam/addv.csv"
date = "ASTDT"

[files.exposure]
file = "adam/adex.csv"
date = "ADT"
"""


def write_demo(out: Path, example: str = "udca") -> Reports:
    """Copy an example into `out` and report on it. Files that are there already are kept."""
    if example not in ("udca", "adam"):
        raise InputError(f"There is no demo of {example!r}. Choose udca or adam.")
    folder = Folder(out, masked=False)
    folder.check_writable()
    folder.check()
    plan = out / f"{example}.toml"
    files = _udca(plan) if example == "udca" else _adam(plan)
    paths = {out / name: content for name, content in files.items()}
    edited = [path.name for path in paths if path.exists() and _is_edited(path, paths[path])]
    if any(name.endswith((".csv", ".toml")) for name in edited):
        raise InputError(
            f"{out} holds your own {' and '.join(edited)}, which the demo will not replace. Give "
            f'another --out, or report on yours: asp-kit report "{plan}" --out "{out}"'
        )
    with locked(out):
        folder.publish({p: c for p, c in paths.items() if not p.exists()}, [])
    reports = write_reports(plan, out, progress=True)
    return replace(reports, notes=(*(f"Kept your {name}." for name in edited), *reports.notes))


def _is_edited(path: Path, shipped: bytes) -> bool:
    content = path.read_bytes()
    return content != shipped and digest(content)[:16] not in _ONCE_SHIPPED


def _udca(plan: Path) -> dict[str, bytes]:
    end = load_plan(EXAMPLES / "udca.toml").looks[-1].at
    text = (EXAMPLES / "udca.toml").read_text(encoding="utf-8") + _REPORT
    text = text.replace(
        "[data]\n", f"[data]\nthrough = {end}  # the data are current to this day\n"
    )
    # The first release's demo wrote the plan without these tables, and its folder still serves.
    earlier = plan.is_file() and plan.read_bytes() == text.encode()
    files = _copies("udca*.csv", "CREDITS.md", "LGPL-2.txt")
    return files | {plan.name: (text if earlier else text + _MEETING).encode()}


def _adam(plan: Path) -> dict[str, bytes]:
    files = _copies("adam.toml", "adam/*.*")
    # An earlier release's demo wrote the plan as it is shipped, and its folder still serves.
    if not (plan.is_file() and plan.read_bytes() == files[plan.name]):
        named = b'[report]\nnotebook = "adam/closed.ipynb"'
        files[plan.name] = files[plan.name].replace(b"[report]", named) + _OWN_FILES.encode()
    return files


def _copies(*patterns: str) -> dict[str, bytes]:
    paths = (path for pattern in patterns for path in sorted(EXAMPLES.glob(pattern)))
    return {path.relative_to(EXAMPLES).as_posix(): path.read_bytes() for path in paths}
