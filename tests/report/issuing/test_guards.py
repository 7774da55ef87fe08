"""Nothing that was issued changes unseen, and ordinary mishaps lose nothing."""

import errno
import os
import re
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest

import asp_kit as asp
from asp_kit.cli import main
from asp_kit.jupyter import kernel
from asp_kit.report import write_reports

QUICK = {"pdf": False, "open_report": False}
FIRST = {"[data]": "[data]\nthrough = 1990-06-30"}


def contents(folder):
    return {p: p.read_bytes() for p in folder.rglob("*") if p.is_file() and p.name != ".lock"}


@pytest.mark.parametrize(
    ("extra", "lost"), [("", "closed/stage-1.json"), ("[report]\nmask = true", "key/stage-1.*")]
)
@pytest.mark.slow
def test_a_stage_without_its_record_is_not_replaced(plan, tmp_path, extra, lost):
    path, out = plan(edits=FIRST, extra=extra), tmp_path / "out"
    write_reports(path, out, **QUICK)
    for file in out.glob(lost):
        file.unlink()
    for _ in ("with its manifest", "as an earlier release left it"):
        before = contents(out)
        with pytest.raises(asp.InputError, match=r"stage-1\.json\. Restore"):
            write_reports(path, out, **QUICK)
        assert contents(out) == before
        shutil.rmtree(out / "manifests", ignore_errors=True)
    write_reports(path, out, reissue=True, **QUICK)
    page = (out / "superseded/1/closed/stage-1.html").read_bytes()
    assert page == before[out / "closed/stage-1.html"]


@pytest.mark.slow
def test_late_events_never_change_page_one_unasked_nor_block_a_meeting(meeting, tmp_path):
    plan, out = meeting.edit(), tmp_path / "out"
    write_reports(plan, out, stage=1, **QUICK)
    events = pd.read_csv(tmp_path / "adam/adae.csv", dtype=str)
    events.assign(AESER="Y").to_csv(tmp_path / "adam/adae.csv", index=False)
    before = contents(out)
    with pytest.raises(asp.InputError, match=r"first page \(serious from \d+ / \d+ to"):
        write_reports(plan, out, stage=1, **QUICK)
    assert contents(out) == before
    assert write_reports(plan, out, stage=2, **QUICK).stages == (2,)
    write_reports(plan, out, stage=1, reissue=True, **QUICK)
    assert b"issued earlier for stage 1 have changed" in (out / "closed/stage-1.html").read_bytes()


@pytest.mark.slow
def test_the_advice_to_pin_a_look_works_as_printed(plan, tmp_path):
    path, out = plan(edits=FIRST), tmp_path / "out"
    today, kept = path.with_name("udca.csv"), path.parent / "june" / "udca.csv"
    whole = pd.read_csv(today)
    early = whole[whole.randomized < "1990-06-01"].copy()
    early.loc[early.last_date > "1990-06-01", ["last_date", "failed"]] = "1990-06-01", 0
    kept.parent.mkdir()
    for file in (today, kept):
        early.to_csv(file, index=False)
    write_reports(path, out, **QUICK)
    whole.to_csv(today, index=False)

    later = {"[data]": "[data]\nthrough = 1991-06-30"}
    with pytest.raises(asp.InputError) as refusal:
        write_reports(plan(edits=later), out, **QUICK)
    lines = re.findall(r"(?m)^  (.*)", str(refusal.value))
    assert lines[:2] == ['file = "june/udca.csv"', "through = 1990-06-30"]
    pinned = plan(edits=later | {"at = 1990-06-30": f"at = 1990-06-30\n{lines[0]}"})
    assert write_reports(pinned, out, **QUICK).stages == (2,)  # even without its through


def test_an_issued_stage_that_is_no_longer_reached_is_an_error(plan, tmp_path):
    write_reports(plan(), tmp_path, stage=2, **QUICK)
    with pytest.raises(asp.InputError, match="Stage 2 has been issued"):
        write_reports(plan(edits=FIRST), tmp_path, **QUICK)


@pytest.mark.slow
def test_the_open_folder_may_be_on_another_disk(plan, tmp_path, monkeypatch):
    replace, out = Path.replace, tmp_path / "out"

    def within_one_disk(old, new):
        if (old.parent == out / "open") != (new.parent == out / "open"):
            raise OSError(errno.EXDEV, "Invalid cross-device link")
        return replace(old, new)

    monkeypatch.setattr(Path, "replace", within_one_disk)
    write_reports(plan(), out, stage=1, pdf=False)
    first = (out / "open/stage-1.html").read_bytes()
    write_reports(plan(extra='[report]\nsponsor = "New"'), out, stage=1, pdf=False)
    assert (out / "superseded/1/open/stage-1.html").read_bytes() == first
    assert [path.read_bytes() != first for path in (out / "open").iterdir()] == [True]


def failing(number):
    def fail(*_, **__):
        raise OSError(number, os.strerror(number))

    return fail


async def never_ready(*_, **__):
    raise kernel._NotStartedError


@pytest.mark.skipif(sys.platform == "win32", reason="Windows locks otherwise.")
@pytest.mark.parametrize(
    ("target", "stand_in", "message"),
    [
        ("asp_kit.report.issuing.execute.write_pooled", failing(errno.ENOSPC), "No space left"),
        ("fcntl.flock", failing(errno.ENOLCK), "cannot be locked"),
        ("filelock.FileLock.acquire", failing(errno.EACCES), "left by another user"),
        ("asp_kit.jupyter.kernel._Prompt.wait_for_ready", never_ready, "kernel did not start"),
    ],
)
def test_a_mishap_gets_a_message_and_issues_nothing(
    plan, tmp_path, monkeypatch, target, stand_in, message
):
    path = plan()
    monkeypatch.setattr(target, stand_in)
    with pytest.raises(asp.InputError, match=message):
        write_reports(path, tmp_path / "out", stage=1, pdf=False)
    assert not contents(tmp_path / "out")


@pytest.mark.skipif(sys.platform != "linux", reason="It reads the open files from /proc.")
@pytest.mark.slow
def test_the_folders_are_synced(plan, tmp_path, monkeypatch):
    synced = set()
    monkeypatch.setattr(
        os, "fsync", lambda handle: synced.add(Path(f"/proc/self/fd/{handle}").resolve())
    )
    write_reports(plan(), tmp_path, stage=1, **QUICK)
    assert {tmp_path, tmp_path / "closed", tmp_path / "manifests"} <= synced


@pytest.mark.parametrize(
    "command",
    [
        "design --difference 0.1 --fractions " + ",".join(str(k / 2000) for k in range(1, 2001)),
        "simulate --n-per-arm 400000 --trials 1000000",
        "design --difference 0.1 --accrual 20000 --unit years --start 2027-01-01 --out d",
        "assign big.csv --lesson 3 --out a",
    ],
    ids=lambda command: command[:40],
)
def test_absurd_sizes_are_refused(command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame({"id": range(200_000)}).to_csv("big.csv", index=False)
    with pytest.raises(SystemExit) as stopped:
        main(command.split())
    assert stopped.value.code == 2 and re.search(
        "over the limit|past 2199", capsys.readouterr().err
    )
