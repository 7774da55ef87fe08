import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

import asp_kit as asp
from asp_kit.cli import main
from asp_kit.report import Reports, write_reports
from asp_kit.report.issuing.folder import Folder
from asp_kit.resources import NOTEBOOKS, TEMPLATES

QUICK = {"pdf": False, "open_report": False}


def contents(folder):
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("[!.]*.*")}


def run(*arguments):
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return stop.value.code


def small_notebook(folder, source="print(stage)"):
    parameters = new_code_cell("plan = 0\nstage = 0\narm_a = 0", metadata={"tags": ["parameters"]})
    nbformat.write(new_notebook(cells=[parameters, new_code_cell(source)]), folder / "small.ipynb")
    return folder / "small.ipynb"


def replace_in(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def report_a_late_event(folder):
    frame = pd.read_csv(folder / "udca.csv")
    frame.loc[0, ["last_date", "event"]] = ["1993-01-01", 1]  # between looks 3 and 4
    frame.to_csv(folder / "udca.csv", index=False)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    out = tmp_path_factory.mktemp("demo") / "é {a} b"
    assert run("demo", "--out", out) == 0
    return out


@pytest.fixture
def trial(demo, tmp_path):
    return shutil.copytree(demo, tmp_path / "trial")


def test_the_demo_writes_the_data_its_credit_and_every_report(demo, show):
    stages = {"closed": ["html", "pdf", "ipynb", "json"], "open": ["html", "pdf"]}
    expected = {f"{s}/stage-{k}.{x}" for s in stages for x in stages[s] for k in range(1, 5)}
    expected |= {
        "closed/index.html",
        "log.txt",
        *(f"manifests/manifest-{k}.json" for k in range(1, 5)),
        "udca.csv",
        "udca-events.csv",
        "udca.toml",
        "CREDITS.md",
        "LGPL-2.txt",
    }
    files = contents(demo)
    assert set(files) == expected
    assert asp.load_plan(demo / "udca.toml").data.through is not None
    assert (
        json.loads(files["closed/stage-2.json"])
        == asp.monitor(demo / "udca.toml", stage=2).to_dict()
    )

    first, second, *_ = show.pages(files["closed/stage-3.pdf"])
    assert "The efficacy boundary has been crossed" in first and "Observed Z" in first
    assert "Contents" in second
    assert all("OPEN REPORT" in page for page in show.pages(files["open/stage-3.pdf"]))
    links = re.findall(r'href="([^"]+)"', files["closed/index.html"].decode())
    assert len(links) == 8 and all(f"closed/{link}" in files for link in links)


def test_the_demo_never_replaces_an_edited_file(trial, capsys):
    before = contents(trial)
    assert run("demo", "--out", trial) == 0
    assert contents(trial) == before
    assert "left untouched: stages 1, 2, 3 and 4" in capsys.readouterr().err
    replace_in(trial / "udca.toml", "alpha = 0.05", "alpha = 0.01")
    before = contents(trial)
    assert run("demo", "--out", trial) == 2
    assert contents(trial) == before


def test_changed_data_stop_the_run_until_the_look_is_pinned(trial):
    report_a_late_event(trial)
    before = contents(trial)
    with pytest.raises(asp.InputError, match=r"stage 4.*events from 72 to 73.*--reissue"):
        write_reports(trial / "udca.toml", trial)
    assert contents(trial) == before

    pin = 'at = 1993-06-30\nrecord = "closed/stage-4.json"'
    replace_in(trial / "udca.toml", "at = 1993-06-30", pin)
    before = contents(trial)
    assert write_reports(trial / "udca.toml", trial, stage=4, reissue=True).stages == ()
    assert contents(trial) == before


def test_a_reissue_keeps_the_old_files_and_leaves_none_stale(trial):
    before = contents(trial)
    report_a_late_event(trial)
    notebook = small_notebook(trial)
    write_reports(trial / "udca.toml", trial, stage=4, reissue=True, notebook=notebook, **QUICK)
    after = contents(trial)
    assert json.loads(after["closed/stage-4.json"])["endpoints"][0]["stages"][3]["events"] == 73
    assert "closed/stage-4.pdf" not in after
    for name in (name for name in before if "stage-" in name):
        assert after[f"superseded/1/{name}" if "stage-4" in name else name] == before[name]


def test_a_failing_notebook_changes_nothing(trial):
    notebook = small_notebook(trial, "1 / 0")
    before = contents(trial)
    with pytest.raises(asp.InputError, match=r"small\.ipynb.*`1 / 0`.*ZeroDivisionError"):
        write_reports(trial / "udca.toml", trial, stage=1, notebook=notebook, **QUICK)
    assert contents(trial) == before


def test_a_run_killed_while_publishing_leaves_every_file_whole(trial, show):
    before = contents(trial)
    program = (
        "import os, pathlib, sys\n"
        "from asp_kit.report.issuing.folder import Folder\n"
        "folder = Folder(pathlib.Path(sys.argv[1]), False)\n"
        "os.fsync = lambda _: os._exit(9)\n"
        "folder.publish({folder.report('closed', 1, 'html'): b'new'}, [])"
    )
    assert subprocess.run([sys.executable, "-c", program, trial], check=False).returncode == 9
    assert (trial / "closed" / "stage-1.html").read_bytes() == before["closed/stage-1.html"]
    write_reports(trial / "udca.toml", trial)
    assert contents(trial) == before


@pytest.mark.parametrize(
    "options", [["--stage", 9], ["--notebook", "absent.ipynb"], ["--template", "absent"]]
)
def test_bad_options_write_nothing(plan, tmp_path, options, capsys):
    assert run("report", plan(), "--out", tmp_path / "out", *options) == 2
    assert str(options[1]) in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_the_mapping_is_drawn_at_random(tmp_path):
    keys = [Folder(tmp_path, True).mapping(["C", "T"], one_sided=False) for _ in range(60)]
    assert {(key["A"], key["arm_a"]) for key in keys} == {("C", "control"), ("T", "treatment")}


def test_masked_stages_keep_one_key_apart_and_never_mix(plan, trial, tmp_path, show):
    out, path = tmp_path / "out", plan(extra="[report]\nmask = true")
    with pytest.raises(asp.InputError, match="holds reports that name the arms"):
        write_reports(path, trial)

    notebook = small_notebook(tmp_path, "print('Placebo')")
    with pytest.warns(UserWarning, match="names the arm 'Placebo'"):
        write_reports(path, out, stage=1, notebook=notebook, **QUICK)
    assert set(contents(out / "closed")) == {"index.html", "stage-1.html"}
    assert set(contents(out / "key")) == {"key.json", "stage-1.json", "stage-1.ipynb"}

    key = json.dumps({"A": "UDCA", "B": "Placebo", "arm_a": "treatment"}).encode()
    (out / "key" / "key.json").write_bytes(key)
    write_reports(path, out, stage=3, **QUICK)
    files = contents(out)
    assert files["key/key.json"] == key
    assert "the result favours A" in show.text(files["closed/stage-3.html"])
    assert "Crossed: favours A" in show.text(files["closed/index.html"])
    assert json.loads(files["key/stage-3.json"])["endpoints"][0]["stages"][2]["z"] > 0

    with pytest.raises(asp.InputError, match="change places"):
        swapped = plan(edits={'"Placebo"': '"UDCA"'}, extra="[report]\nmask = true")
        write_reports(swapped, out, reissue=True)
    shutil.rmtree(out / "key")
    with pytest.raises(asp.InputError, match=r"key\.json is missing"):
        write_reports(plan(extra="[report]\nmask = true"), out)
    with pytest.raises(asp.InputError, match="holds masked reports"):
        write_reports(plan(), out)


@pytest.mark.slow
def test_the_manuals_worked_example(tmp_path, monkeypatch, show):
    manual = (Path(__file__).parents[3] / "docs" / "customising.md").read_text(encoding="utf-8")
    blocks = dict(re.findall(r'(?s)```\w+ title="([^"]+)"\n(.*?)```', manual))
    monkeypatch.chdir(tmp_path)
    with monkeypatch.context() as patch:  # The demo's own reports have their test.
        patch.setattr(
            "asp_kit.report.demo.write_reports", lambda *_, **__: Reports(tmp_path, (), ())
        )
        assert run(*shlex.split(blocks["demo"])[1:]) == 0
    Path("house/wording").mkdir(parents=True)
    for name in ("house/wording/mine.j2", "house/index.html.j2", "house/index.typ.j2"):
        Path(name).write_text(blocks[name], encoding="utf-8")
    notebook = nbformat.read("heart/adam/closed.ipynb", 4)
    notebook.cells.append(new_markdown_cell(blocks["text"]))
    notebook.cells += [new_code_cell(blocks[name]) for name in ("table", "figure")]
    nbformat.write(notebook, "heart/adam/closed.ipynb")
    assert run(*shlex.split(blocks["run"])[1:]) == 0

    html, pdf = (Path(f"mine/closed/stage-1.{x}").read_bytes() for x in ("html", "pdf"))
    for text in (show.text(html), " ".join(show.pages(pdf))):
        assert text.count("High potassium") == 2  # the contents and the heading
        assert "Patients with a high value" in text and "covers 315 participants. The prim" in text
        assert "Axes" not in text and "crosstab" not in text
        assert "Return this copy of A synthetic trial" in text
    assert html.count(b"data:image/png") == 1 and b"/Subtype/Image" in pdf.replace(b" ", b"")
    assert b'alt="d_a / n_a"' in html


@pytest.mark.slow
def test_plain_papermill_and_nbconvert(trial, tmp_path, show):
    # An install puts the template where this does.
    shutil.copytree(TEMPLATES, tmp_path / "share" / "nbconvert" / "templates")
    search = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"JUPYTER_PATH": str(tmp_path / "share"), "PATH": search}
    shutil.copy(NOTEBOOKS / "reports" / "closed.ipynb", trial)
    for command in (
        "papermill closed.ipynb out.ipynb -p plan udca.toml -p stage 2",
        "nbconvert --to html --template dsmb out.ipynb",
    ):
        subprocess.run(
            [sys.executable, "-m", *command.split()], cwd=trial, env=environment, check=True
        )
    plain, ours = ((trial / name).read_bytes() for name in ("out.html", "closed/stage-2.html"))
    assert (
        show.text(plain).partition("Report made")[0] == show.text(ours).partition("Report made")[0]
    )
