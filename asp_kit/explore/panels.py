"""A figure that is quick to draw again and again, and unknown to pyplot."""

from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from asp_kit.explore.drawing import Panel, Stamping
from asp_kit.plots.style import GREY, axes

_INCHES = 9
_MOST_BACKGROUNDS = 16


class Panels:
    """Axes side by side, each at a (left, width), with fixed margins since fitting them is slow.

    Ticks and labels take most of the drawing time, so the latest images of them are kept.
    """

    def __init__(self, spans: Sequence[tuple[float, float]], height: float, bottom: float) -> None:
        self._figure = figure = Figure(figsize=(_INCHES, height), dpi=120, facecolor="white")
        self._renderer = Stamping(*FigureCanvasAgg(figure).get_width_height(), figure.dpi)
        self.axes = [Panel(figure, (x, bottom, width, 0.9 - bottom)) for x, width in spans]
        for ax in self.axes:
            axes(figure.add_axes(ax)).tick_params(labelsize=9)
        self._notice = figure.text(0.5, 0.5, "Nothing to draw", ha="center", color=GREY)
        self._backgrounds: dict[tuple[Any, ...], Any] = {}

    def clear(self, *, visible: bool = True) -> None:
        """Empty the panels but keep their ticks, which `Axes.clear` would have to make again."""
        self._notice.set_visible(not visible)
        for ax in self.axes:
            for artist in _contents(ax):
                artist.remove()
            ax.containers.clear()
            ax.set_visible(visible)

    def png(self) -> bytes:
        """The panels as they now stand."""
        contents = [a for ax in self.axes for a in sorted(_contents(ax), key=Artist.get_zorder)]
        frames, renderer = tuple(map(_frame, self.axes)), self._renderer
        if frames not in self._backgrounds:
            if len(self._backgrounds) == _MOST_BACKGROUNDS:
                del self._backgrounds[next(iter(self._backgrounds))]
            for artist in contents:
                artist.set_animated(True)  # which leaves it out of the background
            self._figure.draw(renderer)
            self._backgrounds[frames] = renderer.copy_from_bbox(self._figure.bbox)
        renderer.restore_region(self._backgrounds[frames])
        for artist in contents:
            artist.draw(renderer)
        for ax in self.axes:
            ax.draw_legend(renderer)
        return renderer.png()


def heading(ax: Axes, text: str) -> None:
    """Title a panel."""
    ax.text(0, 1.055, text, transform=ax.transAxes, fontsize=10, fontweight="bold")


def _contents(ax: Axes) -> list[Artist]:
    return [*ax.collections, *ax.patches, *ax.lines, *ax.texts]


def _frame(ax: Axes) -> tuple[Any, ...]:
    return ax.get_visible(), ax.get_xlim(), ax.get_ylim(), ax.get_xlabel(), ax.get_ylabel()
