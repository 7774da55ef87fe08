"""Marking, with a class of students who have each done something awkward."""

import io
import os
from datetime import date
from pathlib import Path
from zipfile import ZipFile

import nbformat
import pandas as pd
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell

from asp_kit.course.answers import Answer
from asp_kit.course.assignments import write_assignments
from asp_kit.course.gradebook import write_grades
from asp_kit.course.grading import Marks, _compare_with_other_keys, grade
from asp_kit.course.roster import Student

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
            cell("### Exercise B: in words (4 points)", "exercise"),
            cell("A point for the *reason*.", "solution"),
        )
        (tmp_path / "roster.csv").write_text("\n".join(["id", *students]), encoding="utf-8")
        options = ["--lesson", 1, "--from", lesson.parent, "--out", tmp_path / "set"]
        assert command("assign", tmp_path / "roster.csv", *options)[0] == 0
        (tmp_path / "back").mkdir()
        return pd.read_csv(tmp_path / "set" / "key" / "answers.csv", index_col="id").file.rename(
            str
        )

    return assign


def worked(path, first, own):
    notebook = nbformat.read(path, 4)
    assert OWN not in nbformat.writes(notebook)
    for one in notebook.cells:
        one.source = one.source.replace("answer = ...", own if "submit" in one.source else first)
        one.source = one.source.replace("*Write your answer here.*", "<script>Because</script>")
    return notebook


@pytest.mark.slow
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


@pytest.mark.slow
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
    assert pd.read_csv(out).filter(like="written ").isna().to_dict("list") == {"written B": [True]}
    assert "Not returned" in (tmp_path / "grades-written.html").read_text("utf-8")
    assert len(write_grades(marks, out)) == 3  # Nothing differs, so nothing is set aside.

    (tmp_path / "grades-feedback" / name).with_suffix(".txt").write_text("Well argued.", "utf-8")
    assert write_grades(marks, out)[-1].read_text("utf-8") == "Well argued."


@pytest.mark.slow
def test_a_platforms_download_with_drafts_copies_and_other_files(assigned, command, tmp_path):
    files, issued = assigned("s1", "s2", "s3"), tmp_path / "set" / "students"
    keys = pd.read_csv(tmp_path / "set" / "key" / "answers.csv", index_col="id")["exercise A"]

    def copy(student, first, own, words="*Write your answer here.*"):
        notebook = worked(issued / files[student], first, own)
        next(one for one in notebook.cells if "Because" in one.source).source = words
        return nbformat.writes(notebook)

    carried = "answer = 4 + 0 * answer"  # from exercise A, which comes first
    inner = io.BytesIO()
    with ZipFile(inner, "w") as archive:
        archive.writestr("a draft.ipynb", copy("s1", carried, OWN))
        archive.writestr("final.ipynb", copy("s1", carried, OWN, "Final $x^2$ ![](my%20plot.png)"))
        archive.writestr("notes.ipynb", copy("s1", "pass", OWN, "Second thoughts"))
        archive.writestr("my plot.png", b"picture")
    with ZipFile(tmp_path / "download.zip", "w") as archive:
        archive.writestr("First_1_file/work.zip", inner.getvalue())
        archive.writestr(f"../../{files['s2']}", copy("s2", "1 / 0", f"answer = {keys['s1']}"))
        archive.writestr(files["s3"].replace(".ipynb", ".pdf"), "%PDF")
    before, out = set(tmp_path.parent.iterdir()), tmp_path / "grades.csv"
    status, said = command("grade", tmp_path / "set", tmp_path / "download.zip", "--out", out)
    assert status == 0 and set(tmp_path.parent.iterdir()) == before
    assert said.count("is not marked:") == 1

    grades = pd.read_csv(out, index_col="id")
    assert grades.score.tolist() == [2, 0, 0] and grades.file["s1"].endswith("final.ipynb")
    assert "answer to A matches the key of s1" in grades.remarks["s2"]
    assert ".pdf is not marked, as it is not a notebook" in grades.remarks["s3"]
    feedback = (tmp_path / "grades-feedback" / files["s2"]).with_suffix(".txt").read_text("utf-8")
    assert "ZeroDivisionError" in feedback and "key of" not in feedback
    page = (tmp_path / "grades-written.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("Final", "Second thoughts", 'alt="x^2"', "cGljdHVyZQ=="))

    grades["written B"] = ["3,5", 5, None]
    grades.to_csv(out, sep=";")
    status, said = command("total", out)
    totals = pd.read_csv(tmp_path / "grades-totals.csv")
    assert totals.total.tolist() == [5.5, 5, 0] and set(totals.total_out_of) == {6}
    assert "s2: the mark for B is 5, of 4" in said and "s3: there is no mark" in said
    grades["exercise A"] = 1
    grades.to_csv(out)
    assert "s2: the exercises add up to 1, but the score, 0" in command("total", out)[1]
    grades["written B"] = "good"
    grades.to_csv(out)
    assert command("total", out)[0] == 2


def test_another_students_answer_is_not_called_close():
    def student(name, value, given):
        key = Answer(value, "Hint.")
        row = {"id": name, "name": ""}
        return Marks(row, None, {"1": key}, {"1": [given]}, judged={"1": key.judge(given)})

    marks = [student("a", 2.0123, 2.012), student("b", 2.04, 2.012), student("c", 2.045, 2.015)]
    for one in marks:
        _compare_with_other_keys(one, marks)
    assert [one.remarks for one in marks] == [
        [],
        ["the wrong answer to 1 matches the key of a"],
        [],
    ]
    assert ["Close" in one.judged["1"][1] for one in marks] == [False, False, True]


@pytest.mark.slow
def test_partial_marks_for_a_list(command, small_lesson, tmp_path):
    lesson = small_lesson(
        cell("### Exercise A", "exercise"),
        cell('answer = ...\ncourse.submit("A", answer)', "answer"),
        cell("```python\nanswer = [1, 2, 3, 4]\n```", "solution"),
    )
    write_assignments(lesson, [Student("s1", "")], tmp_path / "set")
    (path,) = (tmp_path / "set" / "students").iterdir()
    nbformat.write(worked(path, RIGHT, "answer = [1, 2, ..., 4]"), path)
    for flags, score in (([], 1), (["--partial"], 1.75)):
        command("grade", tmp_path / "set", path.parent, "--out", tmp_path / "g.csv", *flags)
        assert pd.read_csv(tmp_path / "g.csv").score.tolist() == [score]


@pytest.mark.parametrize("out", ["file/grades.csv", "taken.csv", f"{'x' * 250}.csv", "grades.txt"])
def test_a_gradebook_that_cannot_be_written_is_refused_before_marking(command, tmp_path, out):
    for name in ("file", "taken-feedback"):
        (tmp_path / name).touch()
    status, said = command("grade", tmp_path, tmp_path, "--out", tmp_path / out)
    assert status == 2 and "--out" in said and "Running" not in said


@pytest.mark.slow
def test_scratch_cells_deleted_questions_and_a_classmates_notebook(assigned, command, tmp_path):
    files, back = assigned("101", "102", "103"), tmp_path / "back"
    own = worked(tmp_path / "set" / "students" / files["101"], RIGHT, OWN)
    nbformat.write(own, back / f"test_102_9_{files['101']}")
    own.cells = [one for one in own.cells if "Exercise B" not in one.source]
    own.cells.append(new_code_cell('answer = 0.19; course.check("0.1", answer, se=2)'))
    nbformat.write(own, back / "mine_101_8.ipynb")
    stale = worked(tmp_path / "set" / "students" / files["103"], "anwser = 4", OWN)
    nbformat.write(stale, back / files["103"])
    (back / "other_103_7_memo.docx").touch()
    out = tmp_path / "grades.csv"
    command("grade", tmp_path / "set", back, "--out", out, "--due", date.today())

    grades = pd.read_csv(out, index_col="id")
    assert grades.score.tolist() == [2, 2, 1] and grades.file[101] == "mine_101_8.ipynb"
    assert all("was issued to 101, but its name points to 102" in r for r in grades.remarks[:2])
    assert "memo.docx is not marked" in grades.remarks[103] and "late" not in grades.remarks.sum()
    feedback = (tmp_path / "grades-feedback" / files["103"]).with_suffix(".txt").read_text("utf-8")
    assert "still held its value" in feedback
    assert "No answer" not in (tmp_path / "grades-written.html").read_text("utf-8")
