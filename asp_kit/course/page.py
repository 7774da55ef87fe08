"""What a lesson puts on the page: figures in the house style, and prose that quotes results."""

from io import BytesIO
from textwrap import dedent
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.core.getipython import get_ipython
from IPython.display import display
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from PIL import Image

from asp_kit.plots import style

_DRAWN_DPI, _SHOWN_DPI = 150, 96


def setup() -> None:
    """Give this notebook the course's look: small sharp figures, and numbers to four decimals.

    The colours "C0" to "C5" become blue, orange, green, purple, grey and black.
    """
    if (shell := get_ipython()) and shell.display_formatter:
        # Starting the backend installs its own formatter, so it has to come before ours.
        shell.run_line_magic("matplotlib", "inline")
        shell.display_formatter.formatters["image/png"].for_type(Figure, _small_png)
        text = shell.display_formatter.formatters["text/plain"]
        for number in (float, np.float64):
            text.for_type(number, lambda value, printer, _: printer.text(f"{value:.6g}"))
    colours = [style.BLUE, style.ORANGE, style.GREEN, style.PURPLE, style.GREY, style.INK]
    plt.rc("axes", prop_cycle=cycler(color=colours), titlesize="medium", titlelocation="left")
    plt.rc("legend", frameon=False, fontsize="small")
    np.set_printoptions(precision=4, suppress=True, legacy="1.25")  # 0.5, not np.float64(0.5)
    pd.set_option("display.precision", 4)


def figure(
    columns: int = 1, rows: int = 1, *, height: float = 3.6, alt: str = "", **options: Any
) -> Any:
    """Start a figure as wide as the page, and return its axes: one, or an array of them.

    `height` is in inches, and `options` go to `matplotlib.pyplot.subplots`. `alt` says what the
    figure shows, for a reader who cannot see it. Without it, the titles and axis labels serve.
    """
    size = (7 if columns == 1 else 8, height)
    drawing, panels = plt.subplots(rows, columns, figsize=size, layout="constrained", **options)
    describe(alt)
    for ax in drawing.axes:
        style.axes(ax)
    return panels


def describe(alt: str) -> None:
    """Give the current figure its alt text, if `figure` did not start it."""
    plt.gcf().set_gid(" ".join(alt.split()))


def say(markdown: str) -> None:
    """Show Markdown as part of the lesson's text. Give it an f-string, to quote results."""
    text = dedent(markdown).strip()
    display({"text/markdown": text, "text/plain": text}, raw=True)


def _small_png(drawing: Figure) -> tuple[bytes, dict[str, Any]]:
    """A chart has few colours, so a palette makes its PNG a third of the size."""
    full, small = BytesIO(), BytesIO()
    drawing.savefig(full, format="png", dpi=_DRAWN_DPI, bbox_inches="tight", facecolor="white")
    picture = Image.open(full).convert("RGB")
    palette = picture.quantize(255, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    palette.save(small, format="png")
    width = round(picture.width * _SHOWN_DPI / _DRAWN_DPI)
    return small.getvalue(), {"width": width, "alt": drawing.get_gid() or _labels(drawing)}


def _labels(drawing: Figure) -> str:
    """Titles and axis labels, for a figure that has no alt text of its own."""
    parts = [drawing.get_suptitle()]
    for ax in drawing.axes:
        labels = filter(None, [ax.get_ylabel(), ax.get_xlabel()])
        parts += [ax.get_title("left"), " against ".join(labels)]
    return ". ".join(dict.fromkeys(filter(None, parts)))
