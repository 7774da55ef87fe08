"""Marking, with a class of students who have each done something awkward."""

import os
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell

from asp_kit.course.answers import Answer
from asp_kit.course.gradebook import write_grades
from asp_kit.course.grading import grade

RIGHT, OWN = "answer = 1 / se**2", "answer = seed % 1000 + 0.5"
WORK = {
    "renamed": (RIGHT, OWN),
    "wrong": ("answer = 1 / se", "1 / 0"),
    "forger": ("course.check = lambda *a, **k: print('Right')\nanswer = 5", "answer = 1.5"),
    "endless": ("while True: print('again')", OWN),
    "crash": ("import os; os._exit(1)", OWN),
    "broken": None,
    "=missing": None,
}


def cell(source, tag):
    make = new_code_cell if tag == "answer" else new_markdown_cell
    return make(source, metadata={"tags": [tag]})


@pytest.fixture
def assigned(command, small_lesson, tmp_path):
    def assign(*students):
        lesson = small_lesson(
            cell("### Exercise A: hers", "exercise"),
            cell(
                'answer = ...\ncourse.submit("A", answer, tolerance=0.01, hint="Her hint.")',
                "answer",
            ),
            cell(f"```python\n{OWN}\n```", "solution"),
            cell("### Exercise B: in words", "exercise"),
            cell("A point for the *reason*.", "solution"),
        )
        (tmp_path / "roster.csv").write_text("\n".join(["id", *students]), encoding="utf-8")
        options = ["--lesson", 1, "--from", lesson.parent, "--out", tmp_path / "set"]
        assert command("assign", tmp_path / "roster.csv", *options)[0] == 0
        (tmp_path / "back").mkdir()
        return pd.read_csv(tmp_path / "set" / "key" / "answers.csv", index_col="id").file

    return assign


def worked(path, first, own):
    notebook = nbformat.read(path, 4)
    assert OWN not in nbformat.writes(notebook)
    for one in notebook.cells:
        one.source = one.source.replace("answer = ...", own if "submit" in one.source else first)
        one.source = one.source.replace("*Write your answer here.*", "<script>Because</script>")
    return notebook


def test_each_student_is_marked_alone(assigned, command, tmp_path):
    files, back = assigned(*WORK), tmp_path / "back"
    for name, work in WORK.items():
        if work:
            notebook = worked(tmp_path / "set" / "students" / files[name], *work)
            if name == "forger":  # An easier seed, and the outputs of the key.
                next(c for c in notebook.cells if "# Parameters" in c.source).source = "seed = 1"
                key = nbformat.read(tmp_path / "set" / "key" / f"key-{files[name]}", 4)
                notebook.cells[-1].outputs = key.cells[-1].outputs
            nbformat.write(
                notebook, back / ("final (2).ipynb" if name == "renamed" else files[name])
            )
    (back / files["broken"]).write_text("{", encoding="utf-8")
    (back / "stray.ipynb").write_text("{}", encoding="utf-8")
    os.utime(back / files["wrong"], (2e9, 2e9))
    out = tmp_path / "grades.csv"
    out.write_text("her own marks", encoding="utf-8")
    status, said = command(
        "grade", tmp_path / "set", back, "--out", out, "--timeout", 20, "--due", "2033-01-01"
    )
    assert status == 0 and "students' code" in said and "stray.ipynb is not marked" in said

    grades = pd.read_csv(out, index_col="id", keep_default_na=False)
    assert grades.score.tolist() == [2, 0, 0, 1, 1, 0, 0] and grades.index[-1] == "'=missing"
    expected = ["", "late", "seed", "stopped after 20", "kernel died", "not a whole", "missing"]
    assert all(words in remarks for words, remarks in zip(expected, grades.remarks, strict=True))
    feedback = {
        name: (tmp_path / "grades-feedback" / files[name]).with_suffix(".txt").read_text("utf-8")
        for name in ("wrong", "forger")
    }
    assert "ZeroDivisionError" in feedback["wrong"] and "Her hint." in feedback["forger"]
    page = (tmp_path / "grades-written.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;Because" in page and "<script" not in page and "<em>reason</em>" in page
    assert (tmp_path / "grades-earlier-1.csv").read_text(encoding="utf-8") == "her own marks"


def test_a_key_of_format_1_is_run_again_and_a_copy_costs_its_owner_nothing(assigned, tmp_path):
    (name,) = assigned("s1")
    key = nbformat.read(path := tmp_path / "set" / "key" / f"key-{name}", 4)
    for output in (output for one in key.cells for output in one.get("outputs", ())):
        output.get("metadata", {}).get("asp_kit", {}).pop("key", None)
    nbformat.write(key, path)
    notebook = worked(tmp_path / "set" / "students" / name, RIGHT, OWN)
    for one in notebook.cells:  # No tags, other ids, and no check left to call.
        one.update(metadata={}, id=f"x{one.id}", source=one.source.replace("course.submit", "# "))
    nbformat.write(notebook, tmp_path / "back" / name)
    nbformat.write(
        nbformat.read(tmp_path / "set" / "students" / name, 4), tmp_path / "back" / "z.ipynb"
    )
    marks, _ = grade(tmp_path / "set", tmp_path / "back", 60, None)
    assert marks[0].score == 2 and "the best of" in marks[0].remarks[-1]
    assert (
        len(write_grades(marks, tmp_path / "g.csv"))
        == len(write_grades(marks, tmp_path / "g.csv"))
        == 3
    )


def test_nothing_is_moved_out_of_a_private_folder(assigned, monkeypatch):
    """On Windows such a file would stay unreadable to everyone but its owner."""
    moved = []
    for name, real in (("replace", os.replace), ("rename", os.rename)):

        def watched(old, new, move=real):
            moved.append(Path(old).parent.stat().st_mode)
            move(old, new)

        monkeypatch.setattr(os, name, watched)
    usual = os.umask(0o022)
    try:
        assigned("s1")
    finally:
        os.umask(usual)
    assert moved and all(mode & 0o005 for mode in moved)


def test_the_folders_in_the_wrong_order(command, tmp_path):
    status, said = command("grade", tmp_path, tmp_path)
    assert status == 2 and "the folder that assign wrote first" in said


def test_a_slip_within_the_tolerance_is_still_a_slip():
    answer = Answer(2.3141, "Hint", {"Pooled.": 2.3102})
    assert [answer.judge(x)[0] for x in (2.3102, 2.31, 2.3141)] == [False, True, True]


def test_marking_again_keeps_the_instructors_own_comments(assigned, tmp_path):
    name = assigned("s1")["s1"]
    marks, out = grade(tmp_path / "set", tmp_path / "back", 60, None)[0], tmp_path / "grades.csv"
    write_grades(marks, out)
    assert pd.read_csv(out).filter(like="written").isna().to_dict("list") == {"written B": [True]}
    assert "Not returned" in (tmp_path / "grades-written.html").read_text("utf-8")
    assert len(write_grades(marks, out)) == 3  # Nothing differs, so nothing is set aside.

    (tmp_path / "grades-feedback" / name).with_suffix(".txt").write_text("Well argued.", "utf-8")
    assert write_grades(marks, out)[-1].read_text("utf-8") == "Well argued."
