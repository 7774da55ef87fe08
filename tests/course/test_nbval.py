"""The comparison of saved outputs must be able to fail."""

import re
import shutil
import subprocess
import sys

import pytest
from nbformat.v4 import new_code_cell, new_output

CASES = [
    # The saved output, the new one, and whether nbval should accept it.
    ("Z = 2.4132, n = 200", "Z = 2.4133,  n = 200", True),
    ("0.30000000000000004 and -0.000", "0.3 and 0.000", True),
    ("1.25e-05", "1.26e-05", True),
    ("Z = 2.4132", "Z = 2.4134", False),
    ("Z = 2.4132", "Z = -2.4132", False),
    ("n = 200", "n = 201", False),
    ("power 0.8", "power 0.9", False),
    ("1.25e-05", "1.25e-06", False),
    ("Z = 2.41: efficacy", "Z = 2.41: continue", False),
    ("1.5 2.5", "1.5", False),
]


def saved(source, text):
    outputs = [new_output("stream", name="stdout", text=f"{text}\n")]
    return new_code_cell(source, outputs=outputs, execution_count=1)


@pytest.mark.slow
def test_rounding_passes_but_a_changed_number_a_warning_or_a_wrong_solution_fails(
    small_lesson, pytestconfig
):
    cells = [saved(f"print({new!r})", old) for old, new, _ in CASES]
    warns = saved("import warnings; warnings.warn('careful'); print(1)", "1")
    folder = small_lesson(*cells, warns, solution="answer = 5").parent
    for name in ("conftest.py", "pyproject.toml"):
        shutil.copy(pytestconfig.rootpath / name, folder)
    run = [sys.executable, "-m", "pytest", "-v", "--tb=no", "--color=no", "01-small.ipynb"]
    report = subprocess.run(run, cwd=folder, capture_output=True, check=False).stdout
    passed = [word == b"PASSED" for word in re.findall(rb" (PASSED|FAILED) ", report)]
    assert passed == [True, True, *(case[2] for case in CASES), False, True, False]
