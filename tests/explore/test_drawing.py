"""Stamped text against matplotlib's own."""

from functools import partial
from io import BytesIO

import numpy as np
import pytest
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.font_manager import FontProperties
from PIL import Image

from asp_kit.explore.drawing import Stamping
from asp_kit.explore.panels import Panels


@pytest.mark.parametrize("angle", [0, 90])
@pytest.mark.parametrize("text", ["Égal, quantity: −0.25", ".", "_", " "])
def test_a_stamp_looks_like_the_text(text, angle):
    pictures = []
    for kind in (RendererAgg, Stamping):
        renderer = kind(500, 500, 120)
        np.asarray(renderer.buffer_rgba())[:] = 255
        for place, (size, colour) in enumerate([(8, "red"), (8, "red"), (8, "navy"), (11, "navy")]):
            pen = renderer.new_gc()
            pen.set_foreground(colour)
            at = 40 + 50 * place, 300 + 50 * place
            renderer.draw_text(pen, *at, text, FontProperties(size=size), angle)
        pictures.append(np.array(renderer.buffer_rgba(), dtype=int))
    assert (pictures[0] < 255).any() == (text != " ")
    assert abs(pictures[0] - pictures[1]).max() <= 3  # of 255: blended twice, so rounded twice


def test_the_png_holds_the_pixels_and_a_stamped_legend_is_matplotlibs_own():
    pictures = []
    for stamped in (False, True):
        panels = Panels([(0.1, 0.8)], 3, 0.15)
        (ax,) = panels.axes
        for _ in range(2):  # The second time, the stamp is there already.
            panels.clear()
            ax.plot([0, 1], [0, 1], "o--", color="red", label="One")
            (ax.legend if stamped else partial(Axes.legend, ax))(loc="lower right")
            png = panels.png()
        pictures.append(np.array(Image.open(BytesIO(png)), dtype=int))
        assert (pictures[-1] == np.asarray(panels._renderer.buffer_rgba())[..., :3]).all()
    assert abs(pictures[0] - pictures[1]).max() <= 3
