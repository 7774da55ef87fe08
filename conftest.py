"""Adapt nbval to the lessons: allow for rounding in the last digit, and work the solutions."""

import gc
import os
import re
from collections import defaultdict
from decimal import Decimal
from tempfile import TemporaryDirectory

import nbformat
import pytest
from nbval.plugin import IPyNbCell, IPyNbFile

gc.set_threshold(100_000)  # Workers hold many modules, so each full collection is slow.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The workers already fill the cores.

# The report notebooks are saved without outputs, and have tests of their own.
collect_ignore = ["notebooks/reports", "asp_kit/examples/adam"]

NUMBER = re.compile(r"(-?\d+\.\d*(?:e[-+]?\d+)?|-?\d+e[-+]\d+)")


class Output(str):
    """Text that equals another if only spacing and the rounding of its numbers differ."""

    def __eq__(self, other):
        ours, theirs = NUMBER.split(self), NUMBER.split(other)
        words = [part.split() for part in ours[::2]]
        return words == [part.split() for part in theirs[::2]] and all(
            same_number(a, b) for a, b in zip(ours[1::2], theirs[1::2], strict=True)
        )

    def __ne__(self, other):
        return not self == other


def same_number(a, b):
    """Equal but for round-off, or for one unit in the last of three or more significant digits."""
    a, b = Decimal(a), Decimal(b)
    _, digits, place = min(a.as_tuple(), b.as_tuple(), key=lambda number: number.exponent)
    last_digit = Decimal(10) ** place if len(digits) >= 3 and place < 0 else 0
    return abs(a - b) <= max(last_digit, abs(a) / 10**9, Decimal("1e-12"))


class Cell(IPyNbCell):
    """A cell whose outputs must match the saved ones. A new warning is an output that does not."""

    def sanitize(self, s):
        """Give nbval text that compares tolerantly."""
        return Output(s) if isinstance(s, str) else s


class Solution(IPyNbCell):
    """A solution's code, which has no saved outputs and must satisfy its exercise's check."""

    def runtest(self):
        """Run it in the lesson's kernel."""
        super().runtest()
        for output in self.test_outputs:
            verdict = output.get("metadata", {}).get("asp_kit", {}).get("verdict", "right")
            if verdict != "right" or output.get("name") == "stderr":
                self.raise_cell_error("The solution warns or fails its check", str(output))


class Lesson(IPyNbFile):
    """A notebook, run in an empty folder."""

    def collect(self):
        """One test for each code cell and each solution that has code."""
        from asp_kit.course.lessons import tagged
        from asp_kit.course.solutions import with_solutions_worked

        self.nb = with_solutions_worked(nbformat.read(self.path, as_version=4))
        code = [cell for cell in self.nb.cells if cell.cell_type == "code"]
        # The solution of a `suspense` answer changes all that follows, so it has to run last.
        last = {
            k + 1
            for k, cell in enumerate(code)
            if tagged(cell, "suspense") and tagged(cell, "answer")
        }
        for number, cell in sorted(enumerate(code), key=lambda pair: pair[0] in last):
            if cell.source.endswith(";"):
                cell.source += "\npass"  # Without a history, as in nbval, a ; hides nothing.
            kind = Solution if tagged(cell, "solution") else Cell
            name, options = f"{kind.__name__} {number}", defaultdict(bool, check=True)
            yield kind.from_parent(self, name=name, cell_num=number, cell=cell, options=options)

    def setup(self):
        """Start the kernel, and move it to where the files that it writes do no harm."""
        self.folder = TemporaryDirectory(ignore_cleanup_errors=True)
        super().setup()
        move = f"__import__('os').chdir({self.folder.name!r})"
        self.kernel.await_reply(self.kernel.execute_cell_input(move, allow_stdin=False))

    def teardown(self):
        """Stop the kernel and remove its folder."""
        super().teardown()
        self.folder.cleanup()


@pytest.hookimpl(wrapper=True)
def pytest_collect_file(file_path, parent):
    """Put a `Lesson` in the place of each notebook that nbval collects."""
    found = yield
    return [
        Lesson.from_parent(parent, path=file_path) if isinstance(node, IPyNbFile) else node
        for node in found
    ]
