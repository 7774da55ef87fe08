"""What a command loads and prints, apart from its work."""

import io
import json
import subprocess
import sys

import pytest

import asp_kit as asp
from asp_kit import cli
from asp_kit.front_end import progress_bar


@pytest.mark.parametrize("command", [[], ["design"], ["study"]])
def test_help_loads_no_numerical_library(command):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "asp_kit", *command, "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "Usage: asp-kit" in done.stdout and cli.__name__ in loaded
    assert not loaded & {"numpy", "pandas", "scipy"}


def test_every_name_loads_from_its_own_layer_in_a_fresh_python():
    code = (
        "import asp_kit as a, json; listed = dir(a); a.data.plan, a.estimators.cox; "
        "print(json.dumps({n: getattr(a, n).__name__ for n in a.__all__ if n in listed}))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True)
    assert json.loads(done.stdout) == {name: name for name in asp.__all__}
    assert callable(asp.power)  # sequential has a module of that name
    assert not hasattr(asp, "nothing")


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_only_in_a_terminal(terminal, monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    with progress_bar(10, "trial", show=True) as bar:
        bar.refresh()  # as it does after a second
    assert ("0/10" in stream.getvalue()) == terminal
