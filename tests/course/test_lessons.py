"""What every lesson must be. nbval runs them as saved; here they run with other parameters."""

import ast
import json
import re
from pathlib import Path

import nbformat
import pytest

from asp_kit.course.lessons import lesson_paths, run_lesson, tagged, tidy
from asp_kit.course.solutions import verdicts, with_solutions_worked

MACHINE_PATH = re.compile(
    r"(?<![\w.])/(home|Users|root|tmp|var|usr|opt|work)/|\b[A-Z]:\\\\|site-packages"
)


@pytest.fixture(params=lesson_paths(), ids=lambda path: path.stem)
def path(request):
    return request.param


@pytest.fixture
def lesson(path):
    return nbformat.read(path, as_version=4)


def cells(lesson, tag):
    return [cell for cell in lesson.cells if tagged(cell, tag)]


def code(lesson):
    return [cell for cell in lesson.cells if cell.cell_type == "code"]


def complaints(lesson):
    outputs = [output for cell in code(lesson) for output in cell.outputs]
    return [o for o in outputs if o.output_type == "error" or o.get("name") == "stderr"]


def assigned(node):
    """The names that code binds in the notebook's own scope."""
    if isinstance(node, ast.FunctionDef):
        return {node.name}
    if isinstance(node, ast.comprehension):
        return set()
    if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
        return {node.id}
    return set().union(*map(assigned, ast.iter_child_nodes(node)))


def test_it_is_saved_after_one_clean_run(lesson, path):
    nbformat.validate(lesson)
    # nbval compares nothing in a cell that has no count.
    assert [cell.execution_count for cell in code(lesson)] == [*range(1, len(code(lesson)) + 1)]
    assert complaints(lesson) == []
    assert lesson == tidy(nbformat.read(path, as_version=4)), (
        "Refresh it: see docs/writing-lessons.md"
    )


def test_it_is_small_and_names_no_machine(path):
    assert path.stat().st_size < 1_000_000
    text = re.sub(r'"image/png": ".*"', "", path.read_text(encoding="utf-8"))
    assert MACHINE_PATH.search(text) is None


def test_its_first_code_is_the_parameters(lesson):
    assert cells(lesson, "parameters") == code(lesson)[:1]
    assert "seed" in assigned(ast.parse(code(lesson)[0].source))


def test_each_exercise_has_a_folded_solution(lesson, path):
    letters = {"exercise": "E", "answer": "a", "solution": "S"}
    order = "".join(
        letters.get(tag, "") for c in lesson.cells for tag in c.metadata.get("tags", ())
    )
    assert re.fullmatch("(Ea?S)+", order)
    assert order.count("E") >= 3 or path.name.startswith("00")
    for cell in cells(lesson, "solution"):
        assert cell.source.startswith("<details>") and cell.source.endswith("</details>")
    said = [check["verdict"] for check in verdicts(lesson.cells)]
    assert said == ["unanswered"] * order.count("a") != []


def test_no_solution_changes_what_a_later_cell_sees(lesson):
    # Otherwise an answer key, which runs the solutions, would not match the student's notebook.
    spoiled, own = set(), set()
    for cell in code(with_solutions_worked(lesson)):
        tree = ast.parse(cell.source)
        if tagged(cell, "solution"):
            spoiled |= assigned(tree) - own
        else:
            own = assigned(tree) if tagged(cell, "answer") else set()
            spoiled -= assigned(tree)
            assert not spoiled & {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}


@pytest.mark.slow
def test_it_runs_with_other_parameters_and_its_solutions_still_pass(lesson, path):
    changed = Path(__file__).with_name("changed") / f"{path.stem}.json"
    parameters = json.loads(changed.read_text(encoding="utf-8"))
    assert "seed" in parameters
    done = run_lesson(with_solutions_worked(lesson), path.name, parameters)
    assert complaints(done) == []
    said = [check["verdict"] for check in verdicts(cells(done, "solution"))]
    assert said == ["right"] * len(cells(lesson, "answer"))
    prose = [o.get("data", {}).get("text/markdown", "") for c in code(done) for o in c.outputs]
    assert not [text for text in prose if re.search(r"\bnan\b", text)]


def test_a_folded_cell_only_draws_or_writes(lesson):
    computes = re.compile(r"asp\.(?!plots|InputError)\w|brentq|default_rng|(?<!\.)\breplace\(")
    folded = [cell.source for cell in code(lesson) if cell.metadata.get("jupyter")]
    assert [source for source in folded if computes.search(source)] == []


def test_it_ends_with_further_reading_from_the_bibliography(lesson, path):
    last = lesson.cells[-1].source
    assert "## Bibliography" in last if path.name.startswith("00") else "[bibliography]" in last
