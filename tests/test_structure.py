"""Each idea has one home: no circles of imports, no twin names, and no choices made by name."""

import ast
from collections import Counter
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

import asp_kit as asp

ROOT = Path(__file__).parents[1]
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        path.read_bytes()
    )
    for path in (ROOT / "asp_kit").rglob("*.py")
}


def where(found, sources=SOURCES):
    return sorted({name for name, tree in sources.items() if any(map(found, ast.walk(tree)))})


def import_order(sources):
    """It counts every import, even one inside a function or under TYPE_CHECKING."""
    graph = {name: set() for name in sources}
    for name, tree in sources.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Import):
                graph[name] |= {alias.name for alias in node.names} & sources.keys()
            elif isinstance(node, ast.ImportFrom) and node.module in sources:
                inner = (f"{node.module}.{alias.name}" for alias in node.names)
                graph[name] |= {one if one in sources else node.module for one in inner}
    return list(TopologicalSorter(graph).static_order())


def test_no_modules_import_one_another_in_a_circle():
    assert len(import_order(SOURCES)) == len(SOURCES)
    hidden = {"a": ast.parse("import b"), "b": ast.parse("def f():\n from a import x")}
    with pytest.raises(CycleError):
        import_order(hidden)


def test_no_two_classes_share_a_name():
    classes = (
        n.name for tree in SOURCES.values() for n in tree.body if isinstance(n, ast.ClassDef)
    )
    assert [name for name, times in Counter(classes).items() if times > 1] == []


def repeats_text(node):
    def text(side):
        return isinstance(side, ast.JoinedStr) or isinstance(getattr(side, "value", 0), str)

    product = isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult)
    return product and (text(node.left) or text(node.right))


def test_text_is_never_multiplied():
    assert where(repeats_text, {"slip": ast.parse('"s" * (n > 1)')}) == ["slip"]
    assert where(repeats_text) == []


def test_an_analysis_is_built_by_keyword():
    def by_position(node):
        return (
            isinstance(node, ast.Call) and ast.unparse(node.func).endswith("Analysis") and node.args
        )

    assert where(by_position, {"slip": ast.parse("Analysis(1.0)")}) == ["slip"]
    assert where(by_position) == []


def compares_with(*words):
    def found(node):
        inside = ast.walk(node) if isinstance(node, ast.Compare) else ()
        return any(isinstance(one, ast.Constant) and one.value in words for one in inside)

    return found


def test_only_the_analysis_knows_the_direction_of_benefit_and_adds_the_margin():
    def adds_margin(node):
        if not (isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub)):
            return False
        return any(getattr(side, "attr", "") == "margin" for side in (node.left, node.right))

    assert where(compares_with("good", "bad")) == ["asp_kit.estimators.analysis"]
    assert where(adds_margin, {"slip": ast.parse("x + a.margin")}) == ["slip"]
    assert where(adds_margin) == ["asp_kit.jupyter.markup"]  # That is the margin of a picture.


def test_only_formulas_go_by_an_estimands_name():
    assert where(compares_with("incidence", "rmst")) == [
        "asp_kit.estimators.adjusted",
        "asp_kit.estimators.augmented",
        "asp_kit.estimators.comparators",
        "asp_kit.monitoring.forecasting.expected",
    ]


def test_the_version_is_stated_once():
    files = [*ROOT.glob("asp_kit/**/*.py"), ROOT / "pyproject.toml", ROOT / "CITATION.cff"]
    stating = [path.name for path in files if asp.__version__ in path.read_text(encoding="utf-8")]
    assert stating == ["version.py"]
