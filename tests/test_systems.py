"""Faults that Windows and macOS are known for, simulated, and Ctrl-C under run.py."""

import os
import runpy
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from asp_kit.jupyter.kernel import ThisPython

ROOT = Path(__file__).parents[1]
RUN = runpy.run_path(str(ROOT / "run.py"))
SERVER = """import signal, sys, time
signal.signal(signal.SIGINT, lambda *_: print("asked", flush=True))
print("ready", flush=True)
input()
time.sleep(1)  # subprocess.call would have killed it within a quarter of a second
sys.exit(7)"""


@pytest.mark.skipif(os.name == "nt", reason="It signals a process group.")
def test_one_ctrl_c_is_left_to_the_server():
    code = f"import sys, run; sys.exit(run.call([sys.executable, '-c', {SERVER!r}]))"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [sys.executable, "-c", code],
        cwd=ROOT,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **pipes,
    ) as run:
        assert run.stdout.readline() == "ready\n"
        os.killpg(run.pid, signal.SIGINT)
        assert run.stdout.readline() == "asked\n"
        run.communicate("\n")
    assert run.returncode == 7


def test_a_deep_clone_on_windows_gets_a_short_environment():
    deep, place = Path("deep" * 30), RUN["place_for"]
    assert place(deep, windows=True).parent == Path.home()
    assert place(deep, windows=False).parent == deep and place(
        Path("a"), windows=True
    ).parent == Path("a")


def test_the_clone_is_found_when_its_pth_file_is_hidden(tmp_path, monkeypatch):
    """-S skips every .pth file, as Python does for one that macOS has hidden."""
    monkeypatch.delenv("PYTHONPATH", raising=False)
    find = [
        sys.executable,
        "-S",
        "-c",
        "import importlib.util as u, sys; sys.exit(not u.find_spec('asp_kit'))",
    ]
    assert subprocess.call(find, cwd=tmp_path) == 1
    assert RUN["call"](find, tmp_path) == 0
    assert subprocess.call(find, cwd=tmp_path, env=os.environ | ThisPython().kernel_spec.env) == 0


@pytest.mark.slow
def test_without_typst_a_report_is_html_alone(tmp_path):
    code = (
        "import sys; sys.modules['typst'] = None; import asp_kit as asp; "
        "asp.write_reports(asp.example_plan('pbc'), sys.argv[1], open_report=False)"
    )
    done = subprocess.run([sys.executable, "-c", code, tmp_path], capture_output=True, text=True)
    assert "Typst is not installed" in done.stderr
    assert (tmp_path / "closed" / "stage-1.html").exists() and not list(tmp_path.rglob("*.pdf"))


@pytest.mark.parametrize(
    ("settings", "uv_works", "expected"),
    [
        ("", True, ["pip uv>=0.5", "uv ."]),
        ("", False, ["pip uv>=0.5", "uv .", "pip ."]),
        ("global.index-url='a private index'", True, ["pip ."]),
    ],
)
def test_pip_installs_if_uv_cannot_or_must_not(monkeypatch, settings, uv_works, expected):
    steps = []

    def call(command, **_):
        steps.append(f"{command[2]} {command[-1]}")
        return int(command[2] == "uv" and not uv_works)

    monkeypatch.setattr(subprocess, "call", call)
    monkeypatch.setattr(subprocess, "run", lambda *_, **__: SimpleNamespace(stdout=settings))
    assert RUN["install"](".") and steps == expected
