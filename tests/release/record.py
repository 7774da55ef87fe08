"""Record what a release offers and writes: ``python tests/release/record.py CHECKOUT NAME``.

Run it with that checkout's asp_kit first on PYTHONPATH. It writes the folder NAME beside this file,
and the tests here then hold all later code to it. Never edit what it has written.
"""

import ast
import inspect
import json
import os
import pkgutil
import re
import shutil
import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path

DESIGN = (
    "--difference 0.12 --influence 0.69 --futility power --unit years --start 2027-01-01 "
    "--trials 500"
)


def arguments(function):
    """Each argument as [name, kind, default]; a default that is not plain data is only noted."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None

    def default(value):
        plain = value is None or isinstance(value, bool | int | float | str | tuple)
        return None if value is inspect.Parameter.empty else repr(value) if plain else "..."

    return [[p.name, p.kind.name, default(p.default)] for p in parameters]


def members(kind):
    """A class's own public methods, properties and fields."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("asp_kit")]
    names = {name for base in ours for name in [*vars(base), *inspect.get_annotations(base)]}
    return sorted(name for name in names if not name.startswith(("_", "model_")))


def describe(value):
    if inspect.isclass(value):
        inside = {name: getattr(value, name, None) for name in members(value)}
        calls = {n: arguments(v) if inspect.isroutine(v) else None for n, v in inside.items()}
        return {"arguments": arguments(value), "members": calls}
    return {"arguments": arguments(value)} if inspect.isroutine(value) else {}


def commands(app):
    """Each command's arguments in order, and its options with their defaults."""
    from typer.main import get_command

    top = get_command(app)
    return {
        name: {
            "arguments": [p.name for p in command.params if p.param_type_name == "argument"],
            "options": {
                flag: str(p.default)
                for p in command.params
                if p.param_type_name == "option"
                for flag in [*p.opts, *p.secondary_opts]
            },
        }
        for name, command in {"": top, **top.commands}.items()
    }


def notebook_parameters(path):
    cells = json.loads(path.read_bytes())["cells"]
    cell = next(cell for cell in cells if "parameters" in cell["metadata"].get("tags", ()))
    return [node.targets[0].id for node in ast.parse("".join(cell["source"])).body]


def notebook_text(path):
    return "\n".join("".join(cell["source"]) for cell in json.loads(path.read_bytes())["cells"])


def exercises(text):
    """Each checked exercise's id, with the names of the data that the lesson hands to its check."""
    found = {}
    for start in re.finditer(r'course\.check\(\s*"', text):
        ends = (start.start() + end.end() for end in re.finditer(r"\)", text[start.start() :]))
        for end in ends:
            try:
                call = ast.parse(text[start.start() : end], mode="eval").body
            except SyntaxError:
                continue
            found[call.args[0].value] = sorted(keyword.arg for keyword in call.keywords)
            break
    return found


def offered(checkout):
    import asp_kit

    notebooks = sorted((checkout / "notebooks").rglob("*.ipynb"))
    pages = [checkout / "README.md", *sorted((checkout / "docs").glob("*.md"))]
    lessons = "\n".join(map(notebook_text, notebooks))
    text = "\n".join([lessons, *(page.read_text(encoding="utf-8") for page in pages)])
    imports = sorted(set(re.findall(r"from asp_kit[\w.]* import \w+(?:, \w+)*", text)))
    modules = [one.name for one in pkgutil.walk_packages(asp_kit.__path__, "asp_kit.")]

    shown = {"asp_kit": asp_kit}
    shown |= {m: import_module(m) for m in modules if hasattr(import_module(m), "__all__")}
    for statement in imports:
        _, module, _, *names = statement.replace(",", "").split()
        for name in (module, *(f"{module}.{name}" for name in names)):
            if name in modules:
                shown[name] = import_module(name)

    def public(module):
        defined = [
            name
            for node in ast.parse(inspect.getsource(module)).body
            for name in [getattr(node, "name", None), *_assigned(node)]
        ]
        return getattr(module, "__all__", [n for n in defined if n and not n.startswith("_")])

    command = import_module("asp_kit.__main__").main
    return {
        "modules": [name for name in modules if name != "asp_kit.__main__"],
        "imports": imports,
        "names": {
            f"{path}:{name}": describe(getattr(module, name))
            for path, module in shown.items()
            for name in public(module)
        },
        "commands": commands(sys.modules[command.__module__].app),
        "parameters": {
            path.relative_to(checkout / "notebooks").as_posix(): notebook_parameters(path)
            for path in notebooks
        },
        "exercises": exercises(lessons),
    }


def _assigned(node):
    targets = node.targets if isinstance(node, ast.Assign) else [getattr(node, "target", None)]
    return [n.id for t in targets if t for n in ast.walk(t) if isinstance(n, ast.Name)]


def run(*words):
    command = [sys.executable, "-P", "-m", "asp_kit", *words]
    return subprocess.run(command, check=True, capture_output=True).stdout


def keep(folder, archive):
    """Zip a folder, without the name of the place in which its notebooks were run."""
    for notebook in Path(folder).rglob("*.ipynb"):
        notebook.write_bytes(notebook.read_bytes().replace(f"{Path.cwd()}/".encode(), b""))
    shutil.make_archive(str(archive), "zip", folder)


def written(checkout, out):
    """One of each thing that users store. A release's examples may change, so some are kept too."""
    examples = checkout / "asp_kit" / "examples"
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        shutil.copy(examples / "udca.csv", ".")
        run("init", "udca.csv", "--out", "draft.toml")
        shutil.copy("draft.toml", out)
        for plan in sorted(examples.glob("*.toml")):
            shutil.copy(plan, out)
            (out / f"{plan.stem}.json").write_bytes(run("analyze", plan, "--json"))
        run("study", "--trials", "40", "--cells", "0,290", "--jobs", "1")
        cells = next(Path("asp-kit-study").glob("cells-*"))
        shutil.copytree(cells, out / "study" / cells.name)

        plan = (examples / "udca.toml").read_text(encoding="utf-8") + "\n[report]\nmask = true\n"
        Path("masked.toml").write_text(plan.replace("[data]\n", "[data]\nthrough = 1990-06-30\n"))
        run("report", "masked.toml")
        shutil.copy("masked.toml", out)
        keep("reports", out / "masked-reports")

        shutil.copytree(examples / "adam", "safety/adam")
        plan = (examples / "adam.toml").read_text(encoding="utf-8")
        Path("safety/plan.toml").write_text(plan.replace("[report]\n", "[report]\nmask = true\n"))
        run("report", "safety/plan.toml", "--stage", "1", "--out", "safety/reports")
        keep("safety", out / "masked-safety")

        run("design", *DESIGN.split(), "--out", "design")
        keep("design", out / "design")

        Path("roster.csv").write_text("id,name\ns1,Student 1\n")
        run("assign", "roster.csv", "--lesson", "1", "--out", "assignment")
        keep("assignment", out / "assignment")


if __name__ == "__main__":
    source, folder = Path(sys.argv[1]).resolve(), Path(__file__).resolve().with_name(sys.argv[2])
    folder.mkdir()
    parts = offered(source)
    lines = ",\n".join(
        f'"{part}": '
        + (
            "{\n" + ",\n".join(json.dumps({k: v})[1:-1] for k, v in items.items()) + "\n}"
            if isinstance(items, dict)
            else json.dumps(items, indent=0)
        )
        for part, items in parts.items()
    )
    (folder / "offered.json").write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")
    written(source, folder)
