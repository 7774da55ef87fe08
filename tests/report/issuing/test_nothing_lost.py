"""An issued file is replaced only on request, is archived first, and never mixes with another.

Most of these stand a stub in for the kernel, so that a run takes a moment and can be killed often.
"""

import errno
import hashlib
import itertools
import json
import multiprocessing
import os
import re
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from nbformat.v4 import new_markdown_cell, new_notebook

import asp_kit as asp
from asp_kit.report import NOTEBOOKS, write_reports

MASK = "[report]\nmask = true"
forks = pytest.mark.skipif(sys.platform != "linux", reason="It kills forked copies of itself.")


@pytest.fixture
def stub(monkeypatch):
    """Each report says which run made it, from which notebook, and with what parameters."""
    runs = {"label": "first"}

    def run_notebook(path, parameters, **_):
        events = (
            "pooled" in parameters and json.loads(parameters["pooled"].read_bytes())["show_events"]
        )
        words = (
            f"run={runs['label']} notebook={path.name} a={parameters.get('arm_a')} events={events}"
        )
        return new_notebook(cells=[new_markdown_cell(words)])

    monkeypatch.setattr("asp_kit.jupyter.notebooks.run_notebook", run_notebook)
    monkeypatch.setattr(
        "asp_kit.report.issuing.execute.Recipe.draw",
        lambda _, done, *__: done.cells[0].source.encode(),
    )
    return runs


def staged(folder):
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.glob("*/stage-*")}


def everything(folder):
    return [path.read_bytes() for path in folder.rglob("stage-*")]


def through(day):
    return {"[data]": f"[data]\nthrough = {day}"}


def test_a_later_run_leaves_issued_stages_alone_whatever_its_notebook_or_plan(plan, stub, tmp_path):
    out, mine = tmp_path / "out", shutil.copy(NOTEBOOKS["closed"], tmp_path / "mine.ipynb")
    write_reports(plan(edits=through("1990-06-30")), out, notebook=mine)
    first = staged(out)
    second = write_reports(
        plan(edits=through("1991-06-30"), extra='[report]\nsponsor = "New"'), out
    )
    assert second.stages == (2,) and "Stage 1 was made with your own notebook" in second.notes[-1]
    second = staged(out)
    named = plan(edits=through("1992-06-30"), extra=f"[report]\nnotebook = '{mine}'")
    assert write_reports(named, out).stages == (3,)
    assert first.items() <= second.items() <= staged(out).items()
    assert b"mine.ipynb" in staged(out)["closed/stage-3.html"]


def test_asking_for_an_issued_stage_archives_it_and_the_log_tells_all(plan, stub, tmp_path):
    out, path = tmp_path / "out", plan()
    write_reports(path, out, stage=1)
    first, stub["label"] = staged(out), "second"
    write_reports(path, out, stage=1, pdf=False)
    assert staged(out / "superseded" / "1") == first
    assert not list(out.glob("*/*.pdf")) and ".pdf" not in (out / "closed/index.html").read_text(
        "utf-8"
    )

    log = (out / "log.txt").read_text(encoding="utf-8")
    assert re.findall(r"(?m)^\d{4}-\d\d-\d\d \S+  (Stage 1 \w+)", log) == [
        "Stage 1 issued",
        "Stage 1 reissued",
    ]
    for content in [*everything(out), path.read_bytes(), path.with_name("udca.csv").read_bytes()]:
        assert hashlib.sha256(content).hexdigest() in log
    assert "moved closed/stage-1.pdf to superseded/1" in log


def test_missing_pdfs_are_drawn_from_the_issue_that_is_there(plan, stub, tmp_path):
    out, path = tmp_path / "out", plan(edits=through("1990-06-30"))
    write_reports(path, out, pdf=False)
    first, stub["label"] = staged(out), "second"
    assert write_reports(path, out).stages == ()
    after = staged(out)
    assert first.items() < after.items()
    assert all(after[f"{s}/stage-1.pdf"] == after[f"{s}/stage-1.html"] for s in ("closed", "open"))


@pytest.mark.parametrize("options", [{}, {"pdf": False}, {"open_report": False}, {"stage": 2}])
def test_turning_open_events_off_leaves_no_counts_behind(plan, stub, tmp_path, options):
    out, edits = tmp_path / "out", through("1991-06-30")
    write_reports(plan(edits=edits, extra="[report]\nopen_events = true"), out)
    before = staged(out)
    for settings in (options, {}):
        write_reports(plan(edits=edits), out, **settings)
        assert not any(b"events=True" in content for content in everything(out / "open"))
    assert len(list(out.glob("open/*.html"))) == 2 and set(before.values()) <= set(everything(out))
    assert staged(out)["closed/stage-1.html"] == before["closed/stage-1.html"]


@pytest.mark.parametrize("name", ["closed/stage-1.pdf", "open/stage-1.pdf"])
def test_a_pdf_that_is_open_in_a_viewer_changes_nothing(plan, stub, tmp_path, monkeypatch, name):
    out, path, replace = tmp_path / "out", plan(), Path.replace
    write_reports(path, out, stage=1)
    before, stub["label"] = staged(out), "second"

    def as_on_windows(self, target):
        if out / name in (self, target):
            raise PermissionError(errno.EACCES, "Access is denied", str(self), None, str(target))
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.raises(asp.InputError, match=r"stage-1\.pdf cannot be written.*Close it"):
        write_reports(path, out, stage=1)
    assert staged(out) == before and not (out / "superseded").exists()


def test_masked_runs_at_once_share_one_key(plan, stub, tmp_path):
    out, path = tmp_path / "out", plan(extra=MASK)
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda k: write_reports(path, out, stage=k), [1, 2, 3, 4] * 2))
    key = json.loads((out / "key" / "key.json").read_bytes())
    reports = [path.read_text("utf-8") for path in out.rglob("closed/stage-*.html")]
    assert len(reports) == 8 and all(f"a={key['arm_a']} " in text for text in reports)


def die_at(step, path, out, options):
    """Run, and end without warning at the given one of the changes to `out`."""
    count = itertools.count()

    def watch(event, arguments):
        changes = event in ("os.rename", "os.remove", "os.mkdir", "os.rmdir")
        writes = event == "open" and "w" in str(arguments[1])
        if (changes or writes) and str(out) in str(arguments[0]) and next(count) == step:
            os._exit(9)

    sys.addaudithook(watch)
    write_reports(path, out, **options)
    os._exit(0)


@forks
@pytest.mark.filterwarnings("ignore:.*use of fork")
@pytest.mark.parametrize("options", [{"reissue": True}, {"reissue": True, "pdf": False}, {}])
@pytest.mark.slow
def test_a_run_killed_at_any_step_keeps_every_promise(plan, stub, tmp_path, monkeypatch, options):
    start = tmp_path / "start"
    write_reports(plan(edits=through("1990-06-30"), extra=MASK), start)
    issued, key = staged(start), (start / "key" / "key.json").read_bytes()
    path, stub["label"], rng = (
        plan(edits=through("1991-06-30"), extra=MASK),
        "second",
        np.random.default_rng(13),
    )

    # The analysis is the same every time, so it is done once.
    result = asp.monitor(path)
    monkeypatch.setattr("asp_kit.report.issuing.build.monitor", lambda *_, **__: result)
    monkeypatch.setattr(
        "asp_kit.report.issuing.execute.write_pooled",
        lambda *given, **_: given[2].write_text('{"show_events": false}'),
    )

    def killed(step, out):
        run = multiprocessing.get_context("fork").Process(
            target=die_at, args=(step, path, out, options)
        )
        run.start()
        run.join()
        assert run.exitcode in (0, 9)
        files = staged(out)
        assert set(issued.values()) <= set(everything(out))
        assert options or issued.items() <= files.items()
        for k in (1, 2):
            labels = {
                m for n, c in files.items() if f"stage-{k}" in n for m in re.findall(rb"run=\w+", c)
            }
            assert len(labels) <= 1
        assert (out / "key" / "key.json").read_bytes() == key
        return run.exitcode == 9

    step = 0
    while killed(step, out := shutil.copytree(start, tmp_path / str(step))):
        if rng.random() < 0.3:  # The run that should mend it dies too.
            killed(rng.integers(12), out)
        write_reports(path, out, pdf=options.get("pdf", True))
        assert set(issued.values()) <= set(everything(out)) and not (out / ".unfinished").exists()
        log = (out / "log.txt").read_text(encoding="utf-8")
        assert all(hashlib.sha256(content).hexdigest() in log for content in everything(out))
        assert {"closed/stage-1.html", "open/stage-2.html", "key/stage-2.json"} <= set(staged(out))
        step += int(rng.integers(1, 3))
    assert step > 20


@forks
@pytest.mark.slow
def test_the_real_command_killed_leaves_no_patients_in_the_temporary_folder(plan, tmp_path):
    out, scratch, path = tmp_path / "out", tmp_path / "tmp", plan(edits=through("1990-06-30"))
    scratch.mkdir()
    command = [sys.executable, "-m", "asp_kit", "report", path, "--out", out, "--no-pdf"]
    run = subprocess.Popen(command, env=os.environ | {"TMPDIR": str(scratch)})
    while run.poll() is None and not list(out.glob(".unfinished/pooled-*")):
        time.sleep(0.01)
    run.kill()
    assert run.wait() == -9
    assert not any(b"bilirubin" in p.read_bytes() for p in scratch.rglob("*") if p.is_file())
    write_reports(path, out, pdf=False, open_report=False)
    assert not (out / ".unfinished").exists()
