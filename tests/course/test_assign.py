import csv
import re
from pathlib import Path

import nbformat
import pytest
from openpyxl import Workbook

from asp_kit.course.roster import Student, read_roster


@pytest.fixture
def roster(tmp_path):
    def write(text):
        (tmp_path / "roster.csv").write_text(text, encoding="utf-8")
        return tmp_path / "roster.csv"

    return write


def test_each_student_gets_own_data_no_solutions_and_a_matching_key(command, roster, tmp_path):
    names = ["=1+1 <b>$é$", "../second, student"]
    out = tmp_path / "week {1}" / "é"
    listed = roster(f'id,name\n001,{names[0]}\n002,"{names[1]}"\n')
    assert command("assign", listed, "--lesson", 1, "--out", out)[0] == 0
    assert sorted(path.name for path in out.iterdir()) == ["key", "students"]
    with (out / "key" / "answers.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [(row["id"], row["name"]) for row in rows] == [
        ("001", f"'{names[0]}"),
        ("002", names[1]),
    ]
    assert {path.name for path in (out / "students").iterdir()} == {row["file"] for row in rows}
    assert rows[0]["exercise 1.1"] != rows[1]["exercise 1.1"]

    for name, row in zip(names, rows, strict=True):
        text = (out / "students" / row["file"]).read_text(encoding="utf-8")
        assert f"    {name} {row['id']}" in text
        assert f"seed = {row['seed']}" in text
        # Work exercise 1.1 from the counts that this student sees.
        a, m, b, n = map(int, re.search(r"Alive: (\d+) of (\d+)\D+(\d+) of (\d+)", text).groups())
        z = (b / n - a / m) / (a * (m - a) / m**3 + b * (n - b) / n**3) ** 0.5
        assert float(row["exercise 1.1"]) == pytest.approx(z, rel=1e-3)

        key = (out / "key" / f"key-{row['file']}").read_text(encoding="utf-8")
        for trace in ("olution", "winners", "✓", f"answer is {row['exercise 1.3']}", '"answer": "'):
            assert trace in key
            assert trace not in text
        notebook = nbformat.reads(text, 4)
        nbformat.validate(notebook)
        counts = [cell.execution_count for cell in notebook.cells if cell.cell_type == "code"]
        assert counts == [*range(1, len(counts) + 1)]


def test_seeds_survive_a_reordered_longer_or_corrected_roster(roster):
    def seeds(text):
        return {student.id: student.seed(1, 0) for student in read_roster(roster(text))}

    before = seeds("id,name\n01,First\n1,Second\n")
    after = seeds("Name;Email;ID\nThird;c;3\nSecond, corrected;b;1\nFirst;a;01\n")
    assert before.items() < after.items()
    assert len(set(after.values())) == 3


def test_a_seed_is_fixed_for_ever_and_differs_by_lesson_and_class():
    student = Student("S1", "")
    assert student.seed(1, 0) == 0x13C50717A9  # The start of: printf '0 1 s1' | sha256sum
    assert len({student.seed(1, 0), student.seed(2, 0), student.seed(1, 1)}) == 3


def test_awkward_names_give_safe_distinct_files():
    names = [
        "CON",
        "..",
        "a/b",
        "a\\b",
        "a:b",
        "é",
        "e",
        "学生",
        "學生",
        "x" * 300,
        "x" * 301,
        "-rf",
    ]
    stems = {Student("", name).file_stem for name in names}
    assert len(stems) == len(names)
    assert all(re.fullmatch("[a-z0-9][a-z0-9-]{8,50}", stem) for stem in stems)


def test_a_roster_may_be_a_workbook_or_one_column(roster, tmp_path):
    book = Workbook()
    for row in (["ID", "Name"], [17, "First"]):
        book.active.append(row)
    book.save(tmp_path / "class.xlsx")
    assert read_roster(tmp_path / "class.xlsx") == [Student("17", "First")]
    assert read_roster(roster('name\nNA\n\n"Two\nlines"\n')) == [
        Student("", "NA"),
        Student("", "Two lines"),
    ]


@pytest.mark.parametrize(
    ("text", "lesson", "said"),
    [
        ("", 1, "is empty"),
        ("name\n", 1, "each student"),
        ("who,mark\nFirst,1\n", 1, 'column "id" or "name"'),
        ("name\nFirst\n FIRST\n", 1, "rows 2 and 3"),
        ("id,name\n1,First\n,Second\n", 1, "row 3: the id is empty"),
        ("name\nFirst\n", 40, "01-repeated-looks"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(command, roster, tmp_path, text, lesson, said):
    status, message = command("assign", roster(text), "--lesson", lesson, "--out", tmp_path / "out")
    assert status == 2
    assert said in message
    assert [path.name for path in tmp_path.iterdir()] == ["roster.csv"]


def test_an_occupied_folder_is_refused(command, roster, tmp_path):
    status, said = command("assign", roster("name\nFirst\n"), "--lesson", 1, "--out", tmp_path)
    assert (status, "already exists" in said) == (2, True)


def test_a_solution_that_fails_its_check_gives_no_key(command, roster, small_lesson, tmp_path):
    source, listed = small_lesson(solution="answer = 5").parent, roster("name\nFirst\n")
    out = tmp_path / "new" / "out"
    status, said = command("assign", listed, "--lesson", 1, "--from", source, "--out", out)
    assert (status, "exercise 0.1 fails its own check" in said) == (2, True)
    assert set(tmp_path.iterdir()) == {source, listed}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("First name,Last name,ID number,Email address\nOne,Student,07,x", ("07", "One Student")),
        ('Student,ID,Section\nPoints Possible,,\n"Student, One",07,A', ("07", "Student, One")),
        ("name,ID number\nOne,07", ("", "One")),  # as in the first release, so its seed stands
    ],
)
def test_a_platforms_roster_is_read_as_it_comes(tmp_path, text, expected):
    (tmp_path / "class.csv").write_text(text, encoding="utf-8")
    assert read_roster(tmp_path / "class.csv") == [Student(*expected)]


@pytest.mark.parametrize(
    ("call", "summary", "status", "said"),
    [
        ('submit("A1", 1)', "Hint", 2, "exercise A1 has no key"),
        ('check("0.2", ...)', "Hint", 0, "no solution for exercise 0.2"),
        ("setup()", "Solution", 0, "Students will see it"),
    ],
)
def test_a_forgotten_tag_is_noticed(
    command, roster, small_lesson, tmp_path, call, summary, status, said
):
    lesson = small_lesson(
        nbformat.v4.new_code_cell(f"if False: course.{call}"),
        nbformat.v4.new_markdown_cell(f"<details><summary>{summary}</summary></details>"),
    )
    options = ["--lesson", 1, "--from", lesson.parent, "--out", tmp_path / "set"]
    found = command("assign", roster("id\ns1"), *options)
    assert found[0] == status and said in found[1]
    assert (tmp_path / "set").exists() == (status == 0)


def test_whole_gradebook_exports_are_read(roster):
    folder = Path(__file__).with_name("rosters")
    assert read_roster(folder / "canvas.csv") == [
        Student("501", "Student, First"),
        Student("502", "Student, Second"),
    ]
    assert read_roster(folder / "moodle.csv") == [
        Student("first@example.org", "First Student"),
        Student("second@example.org", "Second Student"),
    ]
    split = "LastName,FirstName,ID\n,,\n    Points Possible,,\nStudent,First,501\n"
    assert read_roster(roster(split)) == [Student("501", "First Student")]
    mixed = "First name,Last name,ID number,Email address\nA,B,,a@example.org\nC,D,7,c@example.org"
    assert [student.id for student in read_roster(roster(mixed))] == ["a@example.org", "7"]
    assert read_roster(roster("First name,Last name,ID number\nA,B,\n")) == [Student("", "A B")]
