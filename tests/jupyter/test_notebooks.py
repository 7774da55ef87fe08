import sys

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from asp_kit.errors import InputError
from asp_kit.jupyter import kernel
from asp_kit.jupyter.kernel import KeptKernel
from asp_kit.jupyter.notebooks import run_notebook


def notebook(folder, source):
    cells = [new_code_cell("word = None", metadata={"tags": ["parameters"]}), new_code_cell(source)]
    folder.mkdir(exist_ok=True)
    nbformat.write(new_notebook(cells=cells), folder / "run.ipynb")
    return folder / "run.ipynb"


def test_runs_in_this_python_from_an_awkward_folder(tmp_path):
    word = 'say "é" \\ {x}\n'
    path = notebook(tmp_path / "a {b} é", "import os, sys\n(sys.executable, os.getcwd(), word)")
    (path.parent / "random.py").write_text("raise SystemExit(1)", encoding="utf-8")
    shown = run_notebook(path, {"word": word}).cells[-1].outputs[0].data["text/plain"]
    assert eval(shown) == (sys.executable, str(path.parent.resolve()), word)


def test_an_unknown_parameter_is_refused(tmp_path):
    with pytest.raises(InputError, match="no parameter wrod"):
        run_notebook(notebook(tmp_path, "1"), {"wrod": 1})


@pytest.mark.parametrize("text", ["", "[]", "{}", "print(1)"])
def test_a_file_that_is_no_notebook_is_refused(tmp_path, text):
    (tmp_path / "x.ipynb").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match="not a notebook"):
        run_notebook(tmp_path / "x.ipynb")


def test_a_kernel_that_fails_to_start_is_started_again(tmp_path, monkeypatch):
    once = "import os; os.path.exists('tried') or (os.mkdir('tried'), os._exit(1)); "
    monkeypatch.setattr(kernel, "_LAUNCH", once + kernel._LAUNCH)
    done = run_notebook(notebook(tmp_path, "print(word)"), {"word": "ran"})
    assert (tmp_path / "tried").exists() and done.cells[-1].outputs[0].text == "ran\n"


def test_a_kept_kernel_serves_one_notebook_after_another_and_then_ends(tmp_path):
    path = notebook(tmp_path, "import os; print(word, os.getpid())")
    with KeptKernel() as kernel:
        runs = [run_notebook(path, {"word": word}, kernel=kernel) for word in "ab"]
        manager = kernel.manager({})
    (first, process), (second, again) = (run.cells[-1].outputs[0].text.split() for run in runs)
    assert (first, second, process) == ("a", "b", again) and not manager.has_kernel


def test_an_unattended_run_keeps_no_progress_bar(tmp_path):
    code = (
        "from asp_kit.front_end import progress_bar\n"
        "with progress_bar(10, 'trial', True) as bar: bar.refresh()"
    )
    assert run_notebook(notebook(tmp_path, code)).cells[-1].outputs == []
