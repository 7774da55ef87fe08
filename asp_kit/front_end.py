"""Whether anybody is watching the output, and a progress bar for them alone."""

import sys
from typing import Any


def in_live_notebook() -> bool:
    """Whether a person is running this in a notebook. papermill and nbval allow no input."""
    ipython = sys.modules.get("IPython")
    kernel = getattr(ipython and ipython.get_ipython(), "kernel", None)
    return bool(getattr(kernel, "_allow_stdin", False))


def progress_bar(total: int, unit: str, show: bool) -> Any:
    """A bar in a terminal or a live notebook. It waits a second, and leaves nothing behind."""
    from tqdm import tqdm

    if show and in_live_notebook():
        return tqdm(total=total, unit=unit, delay=1, leave=False, file=_Output(), ncols=80)
    return tqdm(total=total, unit=unit, delay=1, leave=False, disable=None if show else True)


class _Output:
    """One output of a cell, which each line replaces. Standard error would keep every line."""

    encoding = "utf-8"
    _handle: Any = None

    def write(self, text: str) -> None:
        from IPython.display import display

        shown = {"text/plain": text.strip()} if text.strip() else {}
        if self._handle:
            self._handle.update(shown, raw=True)
        elif shown:
            self._handle = display(shown, raw=True, display_id=True)

    def flush(self) -> None:
        """Nothing is held back."""
