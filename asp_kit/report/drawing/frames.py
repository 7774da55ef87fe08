"""The frame that every figure of a report is drawn in."""

import textwrap
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from asp_kit.report.drawing.blocks import Figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STYLE: Any = {"font.size": 8.5, "legend.fontsize": 8, "axes.titlesize": 9, "lines.linewidth": 1.4}
_TEXT_WIDTH = 6.7  # inches, on the PDF's page


def framed(
    *panels: "Callable[[Axes], object]", height: float, caption: str, note: str, notice: str | None
) -> Figure:
    """Draw panels side by side at the page's width, with the notice inside the picture."""
    from matplotlib import style
    from matplotlib.figure import Figure as Canvas

    from asp_kit.plots.style import literal

    # The default first, or a style in the user's own settings would reach the board.
    with style.context(["default", _STYLE]):
        canvas = Canvas(figsize=(_TEXT_WIDTH, height), layout="constrained")
        for draw, ax in zip(panels, canvas.subplots(1, len(panels), squeeze=False)[0], strict=True):
            draw(ax)
        if notice:
            stamp = literal(textwrap.fill(notice, 100))
            canvas.suptitle(stamp, x=0.99, ha="right", size=7.5, weight="bold", color="#8a5300")
        block = Figure(canvas, caption, note)
    block.node["stamped"] = True
    return block
