"""Stamped text against matplotlib's own."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.font_manager import FontProperties

from asp_kit.explore.drawing import Stamping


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
