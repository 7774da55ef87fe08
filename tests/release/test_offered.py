"""A program or a notebook written against a release keeps working. `record.py` made the lists."""

import inspect
import json
import os
import runpy
import subprocess
import sys
from enum import EnumType
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name
from types import SimpleNamespace

import pytest

from asp_kit import aliases, cli
from asp_kit.course.checks import _solver
from asp_kit.resources import NOTEBOOKS

HERE = Path(__file__).parent
record = SimpleNamespace(**runpy.run_path(str(HERE / "record.py")))
DESIGN = (
    *("power", "fractions", "alpha", "sides", "spending", "parameter", "futility", "method"),
    *("estimand", "variance", "ties", "follow_up", "margin", "event_is", "min_followed"),
)
"""The keywords that the releases took as `**design`."""


@pytest.fixture(params=sorted(path.parent.name for path in HERE.glob("*/offered.json")))
def offered(request):
    return json.loads((HERE / request.param / "offered.json").read_bytes())


def broken_calls(then, now):
    """The ways in which a call that suited the arguments `then` could fail, or change, `now`."""
    if then is None:
        return []
    today = {name: (k, kind, default) for k, (name, kind, default) in enumerate(now)}
    faults = [
        f"{name} is new and required"
        for name, kind, default in now
        if default is None and "VAR" not in kind and name not in [old[0] for old in then]
    ]
    for k, (name, kind, default) in enumerate(then):
        if name not in today and (name, kind) == ("design", "VAR_KEYWORD"):
            faults += [f"{setting} is gone" for setting in DESIGN if setting not in today]
        elif name not in today:
            faults.append(f"{name} is gone")
        elif kind != "KEYWORD_ONLY" and "VAR" not in kind and today[name][:2] != (k, kind):
            faults.append(f"{name} has moved")
        elif default is not None and today[name][2] != default:
            faults.append(f"{name} has another default")
    return faults


def test_the_check_of_calls_can_fail():
    then = record.arguments(lambda a, b=1, *, c=2, d=3: None)
    assert broken_calls(then, record.arguments(lambda a, b=1, c=2, *, d=3, e=4: None)) == []
    assert broken_calls(then, record.arguments(lambda a, x, b=1, *, c=5: None)) == [
        "x is new and required",
        "b has moved",
        "c has another default",
        "d is gone",
    ]
    hidden = record.arguments(lambda **design: None)
    assert "sides is gone" in broken_calls(hidden, record.arguments(lambda *, alpha=0.05: None))


def test_every_name_and_argument_is_kept(offered):
    faults = {}
    for path, then in offered["names"].items():
        module, name = path.split(":")
        now = record.describe(thing := getattr(import_module(module), name))
        if not isinstance(thing, EnumType):  # Its call is Python's own, which 3.12 rewrote.
            faults[path] = broken_calls(then.get("arguments"), now.get("arguments"))
        for member, arguments in then.get("members", {}).items():
            kept = member in now["members"]
            found = broken_calls(arguments, now["members"][member]) if kept else ["is gone"]
            faults[f"{path}.{member}"] = found
    assert len(faults) > 400
    assert {path: found for path, found in faults.items() if found} == {}


@pytest.mark.slow
def test_every_module_and_import_works_in_a_fresh_python(offered):
    code = [*offered["imports"], *(f"import {module}" for module in offered["modules"])]
    command = [sys.executable, "-W", "error:::asp_kit", "-c", "\n".join(code)]
    quiet = os.environ | {"PYDEVD_DISABLE_FILE_VALIDATION": "1"}  # An old ipykernel's own warning
    done = subprocess.run(command, capture_output=True, text=True, env=quiet)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.slow
def test_the_manuals_module_command_runs():
    command = [sys.executable, "-m", "asp_kit.presentation.course.refresh"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.stderr.strip() == "Name the notebooks to run again."


def test_every_command_and_option_is_kept(offered):
    today = record.commands(cli.app)
    for name, then in offered["commands"].items():
        assert today[name]["arguments"] == then["arguments"]
        assert {flag: today[name]["options"].get(flag) for flag in then["options"]} == then[
            "options"
        ]


def test_every_notebook_keeps_its_parameters(offered):
    for name, parameters in offered["parameters"].items():
        assert set(parameters) <= set(record.notebook_parameters(NOTEBOOKS / name)), name


def test_every_exercise_is_set_and_takes_the_data_that_a_students_copy_gives(offered):
    today = record.exercises("\n".join(map(record.notebook_text, NOTEBOOKS.glob("*.ipynb"))))
    assert set(offered["exercises"]) <= set(today)
    for exercise, data in offered["exercises"].items():
        inspect.signature(_solver(exercise)).bind(**dict.fromkeys(data))


def test_a_name_that_has_moved_is_found_where_it_was():
    for module, former in aliases.RENAMED.items():
        for name, home in former.items():
            assert getattr(import_module(f"asp_kit.{module}"), name) is resolve_name(
                f"asp_kit.{home}"
            )
    assert not hasattr(import_module("asp_kit.options"), "nothing")
