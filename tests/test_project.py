"""The shape of the project: its layers, its imports and its two lists of dependencies."""

import ast
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
EVERYWHERE = {"asp_kit.errors", "asp_kit.result", "numpy", "scipy"}
MAY_IMPORT = {
    "estimators": set(),
    "sequential": set(),
    "data": {"pandas", "pydantic", "pydantic_core", "pyreadstat", "python_calamine"},
    "monitoring": {
        "asp_kit.estimators",
        "asp_kit.sequential",
        "asp_kit.data",
        "pandas",
        "pydantic",
    },
    "planning": {"asp_kit.estimators", "asp_kit.sequential", "asp_kit.data.clock", "pandas"}
    | {"joblib", "distributed", "tqdm"},
}
FOR_DISPLAY = {"pandas", "asp_kit.presentation.plots"}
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
    allowed = {f"asp_kit.{layer}", *EVERYWHERE, *MAY_IMPORT[layer], *sys.stdlib_module_names}
    return [
        module
        for module, function in imports(ast.parse(source))
        if not any(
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
    needed = [*project["dependencies"], *extras["test"], f"python{project['requires-python']}"]
    assert sorted(listed) == sorted(name for name in needed if not name.startswith("asp-kit"))
