"""The shape of the project: its layers, its imports and its two lists of dependencies."""

import ast
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from asp_kit import aliases

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "asp_kit"
SHARED = """asp_kit.errors asp_kit.checks asp_kit.notes asp_kit.options asp_kit.result asp_kit.words
    asp_kit.front_end asp_kit.resources asp_kit.sentences numpy scipy"""
TABLES = "asp_kit.estimators.analysis asp_kit.estimators.estimands asp_kit.estimators.methods"
LIBRARY = f"{SHARED} asp_kit.estimators asp_kit.sequential"
PLANNING = (
    f"{LIBRARY} asp_kit.data.clock asp_kit.data.units asp_kit.data.cut_from_frame pandas joblib "
    "distributed tqdm"
)
BELOW_PRODUCTS = f"""{LIBRARY} asp_kit.version asp_kit.examples asp_kit.plots asp_kit.data
    asp_kit.monitoring asp_kit.planning asp_kit.paper asp_kit.jupyter pandas matplotlib tqdm"""
JUPYTER = """IPython nbclient nbconvert nbformat papermill jupyter_client jupyter_core traitlets zmq
    jinja2 bs4"""
MAY_IMPORT = {
    "estimators": SHARED,
    "sequential": SHARED,
    "plots": "asp_kit.errors numpy pandas matplotlib",
    "examples": "asp_kit.errors",
    "data": f"{SHARED} {TABLES} pandas pydantic pydantic_core pyreadstat python_calamine",
    "monitoring": f"{LIBRARY} asp_kit.data pandas pydantic",
    "planning": PLANNING,
    "paper": f"{PLANNING} asp_kit.planning",
    "jupyter": f"asp_kit.errors asp_kit.resources {JUPYTER} ziamath",
    "report": f"{BELOW_PRODUCTS} {JUPYTER} typst PIL mistune filelock pydantic",
    "explore": f"{BELOW_PRODUCTS} IPython ipywidgets PIL",
    "course": f"{BELOW_PRODUCTS} {JUPYTER} jupyterlab jupyter_server ipykernel joblib PIL pygments "
    "mistune",
    "cli": f"{BELOW_PRODUCTS} asp_kit.report asp_kit.course typer",
}
FOR_DISPLAY = {"pandas", "asp_kit.plots"}
DISPLAY_METHOD = re.compile(r"plot\w*|table|by_look")


def imports(node, function=""):
    """Yield each module imported at run time, with the name of the function that imports it."""
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return
    if isinstance(node, ast.Import):
        yield from ((alias.name, function) for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        yield from ((f"{node.module}.{alias.name}", function) for alias in node.names)
    for child in ast.iter_child_nodes(node):
        yield from imports(child, node.name if isinstance(node, ast.FunctionDef) else function)


def forbidden(layer, source):
    allowed = {f"asp_kit.{layer}", *MAY_IMPORT[layer].split(), *sys.stdlib_module_names}
    return [
        module
        for module, function in imports(ast.parse(source))
        if (layer, module) != ("cli", "asp_kit")  # whose names load when a command uses them
        and not any(
            f"{module}.".startswith(f"{prefix}.")
            for prefix in allowed | (FOR_DISPLAY if DISPLAY_METHOD.fullmatch(function) else set())
        )
    ]


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_follow_the_flow_of_data(layer):
    files = sorted((ROOT / "asp_kit" / layer).rglob("*.py"))
    found = {path.name: forbidden(layer, path.read_text(encoding="utf-8")) for path in files}
    assert files
    assert {name: modules for name, modules in found.items() if modules} == {}


def test_every_package_is_a_layer_and_has_its_tests_in_a_folder_of_that_name():
    packages = {path.parent.relative_to(PACKAGE) for path in PACKAGE.glob("*/**/__init__.py")}
    assert {path.parts[0] for path in packages} == set(MAY_IMPORT)
    tested = {path.parent.relative_to(ROOT / "tests") for path in ROOT.glob("tests/*/**/test_*.py")}
    assert tested - packages == {Path("release")}
    assert packages - tested == {Path("examples"), Path("course/exercises")}  # run as lessons


def test_plots_name_nothing_of_ours_even_in_annotations():
    text = "".join(path.read_text(encoding="utf-8") for path in PACKAGE.glob("plots/*.py"))
    assert set(re.findall(r"(?:from|import) (asp_kit\.?\w*)", text)) == {"asp_kit.plots"}


def written_by_us(*patterns):
    paths = (path for pattern in patterns for path in ROOT.glob(pattern))
    return {path: path.read_text(encoding="utf-8") for path in paths if "release" not in path.parts}


def test_nothing_of_ours_uses_an_old_path():
    old = [name.rpartition(".") for name in [*aliases.MOVED, *aliases.SPLIT] if "." in name]
    use = "|".join(rf"asp_kit\.{a}(\.| import (\w+, )*){b}\b" for a, _, b in old)
    code = ("asp_kit/**/*.py", "tests/**/*.py", "benchmarks/*.py", "*.py", "pyproject.toml")
    files = written_by_us(
        *code, "templates/**/*.*", "notebooks/[0-9r]*/*.ipynb", "notebooks/*.ipynb"
    )
    assert re.search(use, "from asp_kit.planning import Scenario, " + "study")
    assert [path.name for path, text in files.items() if re.search(use, text)] == []


def test_lessons_and_the_manual_import_only_short_names():
    pages = written_by_us("notebooks/*.ipynb", "notebooks/reports/*.ipynb", "docs/*.md", "*.md")
    found = set(re.findall(r"(?:from|import) (asp_kit[\w.]*)", "".join(pages.values())))
    assert found == {"asp_kit", "asp_kit.paper"}


def test_the_layer_check_finds_a_wrong_import():
    source = "from asp_kit import data\ndef fit():\n import pandas\ndef table():\n import pandas"
    assert forbidden("estimators", source) == ["asp_kit.data", "pandas"]


def test_importing_the_package_is_light():
    code = "import sys, asp_kit; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    heavy = {"matplotlib", "IPython", "ipywidgets", "nbconvert", "nbformat", "papermill", "typst"}
    heavy |= {"pyreadstat", "python_calamine", "scipy.stats", "distributed"}
    assert "asp_kit" in loaded.stdout.split()
    assert not heavy & set(loaded.stdout.split())


def test_environment_yml_agrees_with_pyproject():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    listed = re.findall(r"- (\S+>=\S+)", (ROOT / "environment.yml").read_text(encoding="utf-8"))
    extras = project["optional-dependencies"]
    needed = [*project["dependencies"], *extras["test"], *extras["docs"]]
    needed.append(f"python{project['requires-python']}")
    assert sorted(listed) == sorted(
        name.split(";")[0] for name in needed if not name.startswith("asp-kit")
    )
