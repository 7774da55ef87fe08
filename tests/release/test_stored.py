"""What users stored with a release opens whole. `record.py` had the release write these files."""

import json
import shutil
from pathlib import Path

import nbformat
import pandas as pd
import pytest

import asp_kit as asp
from asp_kit.course.gradebook import write_grades
from asp_kit.course.grading import grade
from asp_kit.course.lessons import tagged
from asp_kit.monitoring.records import require_unchanged
from asp_kit.paper import study
from asp_kit.report import write_reports
from asp_kit.report.drawing.export import render

HERE = Path(__file__).parent


@pytest.fixture(params=sorted(path.parent.name for path in HERE.glob("*/offered.json")))
def stored(request, tmp_path):
    """A copy of the release's files, with the data that its plans name."""
    folder = shutil.copytree(HERE / request.param, tmp_path / "stored")
    for name in ("udca", "cgd", "crossing"):
        shutil.copy(asp.example_plan(name).with_suffix(".csv"), folder)
    return folder


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_draft_can_be_finished(stored):
    draft = stored / "draft.toml"
    with pytest.raises(asp.InputError, match="is a draft"):
        asp.load_plan(draft)
    decided = {"covariates": ["stage", "bilirubin"], "horizon": 730, "max_information": 280}
    for key, value in (decided | {"at": "1993-06-30"}).items():
        edit(draft, f'\n{key} = "TO DECIDE"', f"\n{key} = {value}")
    issued = json.loads((stored / "udca.json").read_bytes())["endpoints"][0]["stages"][-1]
    assert asp.monitor(draft).stages[0].z == pytest.approx(issued["z"], rel=1e-7)


@pytest.mark.parametrize("name", ["udca", "cgd", "crossing"])
def test_a_plan_gives_its_record_and_can_be_pinned_to_it(stored, name):
    plan, record = stored / f"{name}.toml", stored / f"{name}.json"
    require_unchanged(asp.monitor(plan), [record])

    plan.write_text(
        plan.read_text("utf-8").replace("[[looks]]", f'[[looks]]\nrecord = "{name}.json"'), "utf-8"
    )
    (stored / f"{name}.csv").unlink()
    pinned = asp.monitor(plan)
    require_unchanged(pinned, [record])
    stages = json.loads(record.read_bytes())["endpoints"][0]["stages"]
    assert [list(stage.notes) for stage in pinned.stages] == [stage["notes"] for stage in stages]


def test_a_study_resumes_from_its_cells_and_a_seed_keeps_its_trials(stored, tmp_path):
    settings = {"trials": 40, "only": [0, 290], "jobs": 1, "progress": False}
    before = contents(stored / "study")
    resumed = study.run_study(stored / "study", **settings)
    assert before.items() <= contents(stored / "study").items()
    pd.testing.assert_frame_equal(resumed, study.run_study(tmp_path, **settings), atol=1.01e-4)


@pytest.mark.slow
def test_a_masked_trial_goes_on_with_no_issued_file_rewritten(stored):
    out, plan = stored / "reports", stored / "masked.toml"
    shutil.unpack_archive(stored / "masked-reports.zip", out)
    issued = contents(out)
    del issued[out / "closed" / "index.html"]
    issued = {path: kept for path, kept in issued.items() if path.name not in ("log.txt", ".lock")}
    assert len(issued) == 7

    edit(plan, "through = 1990-06-30", "through = 1991-06-30")
    assert write_reports(plan, out).stages == (2,)
    assert issued.items() <= contents(out).items()
    assert "stage-1.html" in (out / "closed" / "index.html").read_text(encoding="utf-8")

    # Stage 2 keeps the key's meaning. Z is the release's, with its sign turned if A is treatment.
    z = json.loads((stored / "udca.json").read_bytes())["endpoints"][0]["stages"][1]["z"]
    sign = "−" * (json.loads((out / "key" / "key.json").read_bytes())["arm_a"] == "treatment")
    page = (out / "closed" / "stage-2.html").read_text(encoding="utf-8")
    assert f"Z is {sign}{z:.2f}" in page
    assert "Placebo" not in page


@pytest.fixture
def second(tmp_path):
    """Unpack one of the folders that only release 7919544 could write."""

    def unpack(name):
        shutil.unpack_archive(HERE / "7919544" / f"{name}.zip", tmp_path / name)
        return tmp_path / name

    return unpack


@pytest.mark.parametrize("name", ["udca", "cgd", "crossing", "pbc", "adam"])
def test_every_example_keeps_its_z_boundaries_and_decisions(name):
    record = HERE / "7919544" / f"{name}.json"
    result = asp.monitor(asp.example_plan(name))
    require_unchanged(result, [record])
    stages = json.loads(record.read_bytes())["endpoints"][0]["stages"]
    assert [stage.decision for stage in result.stages] == [stage["decision"] for stage in stages]


def test_a_masked_trial_with_safety_tables_goes_on_with_no_issued_file_rewritten(second):
    folder = second("masked-safety")
    out, record = folder / "reports", HERE / "7919544" / "adam.json"
    require_unchanged(asp.monitor(folder / "plan.toml"), [record])
    issued = {path: kept for path, kept in contents(out).items() if path.stem == "stage-1"}
    log = (out / "log.txt").read_bytes()
    assert len(issued) == 6

    assert write_reports(folder / "plan.toml", out, stage=2, pdf=False).stages == (2,)
    assert issued.items() <= contents(out).items()
    assert (out / "log.txt").read_bytes().startswith(log)
    page = (out / "closed" / "stage-2.html").read_text(encoding="utf-8")
    assert "Overview of adverse events" in page
    assert "The row “Deaths” of stage 1 counted only fatal adverse events" in page


@pytest.mark.slow
def test_without_its_log_an_old_folder_still_loses_the_events_of_its_open_report(second):
    folder = second("masked-safety")
    out = folder / "reports"
    (out / "log.txt").unlink()
    assert b"Overview of adverse events" in (out / "open" / "stage-1.html").read_bytes()
    edit(folder / "plan.toml", "open_safety = true", "open_safety = false")
    write_reports(folder / "plan.toml", out, stage=2, pdf=False)
    pages = contents(out / "open")
    assert len(pages) == 2 and not any(b"adverse events" in page for page in pages.values())


def test_a_designs_plan_can_be_finished_and_its_notebook_drawn(second):
    folder = second("design")
    columns = {"id": "id", "arm": "arm", "entry": "entry", "time": "time", "event": "event"}
    for key, value in (columns | {"file": "trial.csv", "control": 0, "covariates": ["z1"]}).items():
        edit(folder / "plan.toml", f'\n{key} = "TO DECIDE"', f"\n{key} = {json.dumps(value)}")
    plan = asp.load_plan(folder / "plan.toml")
    assert plan.design.min_at_risk == 10

    scenario = asp.Scenario(difference=0.12, influence=0.69)
    size = asp.sample_size(scenario, futility=asp.Futility("power"))
    assert plan.endpoints[0].max_information == pytest.approx(size.max_information, rel=1e-7)
    assert plan.report.target_enrolment == size.n_total

    notebook = nbformat.read(folder / "design.ipynb", 4)
    page = render(notebook, "html", template=None, folder=folder, cover={})
    assert f"{size.n_total} patients".encode() in page


def test_an_assignment_is_marked(second, tmp_path):
    folder = second("assignment")
    (blank,), (key,) = (list((folder / part).glob("*.ipynb")) for part in ("students", "key"))
    notebook = nbformat.read(blank, 4)
    solved = [c.source for c in nbformat.read(key, 4).cells if tagged(c, "solution")]
    first = next(cell for cell in notebook.cells if tagged(cell, "answer"))
    first.source = next(source for source in solved if "course.check" in source)
    (tmp_path / "back").mkdir()
    nbformat.write(notebook, tmp_path / "back" / blank.name)
    marks, _ = grade(folder, tmp_path / "back", 180, None)
    gradebook = pd.read_csv(write_grades(marks, tmp_path / "grades.csv")[0])
    assert gradebook.filter(like="exercise 1.").iloc[0].tolist() == [1, 0, 0]


@pytest.mark.parametrize("name", ["fallen", "unspent"])
def test_a_look_issued_under_a_rule_since_corrected_opens_as_issued_with_a_warning(tmp_path, name):
    # Release d1cb9c0 wrote these records, with `analyze --json`, from the plans beside them.
    folder = shutil.copytree(HERE / "corrected", tmp_path / "corrected")
    shutil.copy(asp.example_plan("cgd").with_suffix(".csv"), folder)
    plan, record = folder / f"{name}.toml", folder / f"{name}.json"
    with pytest.raises(asp.InputError, match="Pin look"):
        require_unchanged(asp.monitor(plan), [record])

    plan.write_text(
        plan.read_text("utf-8").replace("[[looks]]", f'[[looks]]\nrecord = "{name}.json"'), "utf-8"
    )
    pinned = asp.monitor(plan)
    require_unchanged(pinned, [record])
    assert "has since been corrected" in pinned.stages[-1].notes[-1]
    edit(plan, '"obrien-fleming"', '"pocock"')
    with pytest.raises(asp.InputError, match="another boundary"):
        asp.monitor(plan)
