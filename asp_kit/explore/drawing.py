"""Short cuts for drawing nearly the same figure many times. Most of that time goes on text."""

from io import BytesIO
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from PIL import Image

_MOST_STAMPS = 1000


class Stamping(RendererAgg):
    """Sets each piece of text once, and after that stamps its picture."""

    def __init__(self, width: int, height: int, dpi: float) -> None:
        super().__init__(width, height, dpi)
        self._stamps: dict[tuple[Any, ...], tuple[np.ndarray, int, int]] = {}

    def draw_text(
        self,
        gc: Any,
        x: float,
        y: float,
        s: str,
        prop: Any,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        """Draw `s` from the nearest pixel to (x, y), which counts from the top left."""
        key = (s, hash(prop), angle, ismath, tuple(gc.get_rgb()))
        if key not in self._stamps:
            if len(self._stamps) == _MOST_STAMPS:
                self._stamps.clear()
            width, height, _ = self.get_text_width_height_descent(s, prop, ismath)
            across = int(width + height) + 4
            up = across if angle else int(2 * height) + int(prop.get_size_in_points()) + 4
            sheet = RendererAgg(2 * across, 2 * up, self.dpi)
            pen = sheet.new_gc()
            pen.set_foreground(gc.get_rgb())
            sheet.draw_text(pen, across, up, s, prop, angle, ismath, mtext)
            image = Image.fromarray(np.asarray(sheet.buffer_rgba()))
            left, _, _, bottom = box = image.getchannel("A").getbbox() or (0, 0, 1, 1)
            self._stamps[key] = np.array(image.crop(box))[::-1].copy(), left - across, bottom - up
        stamp, right, down = self._stamps[key]
        self.draw_image(self.new_gc(), round(x) + right, self.height - round(y) - down, stamp)

    def png(self) -> bytes:
        """What has been drawn."""
        png = BytesIO()
        picture = Image.fromarray(np.asarray(self.buffer_rgba())).convert("RGB")
        picture.save(png, "png", compress_level=2)
        return png.getvalue()


class Panel(Axes):
    """Axes that build only the last legend asked for, since a plot's own is often replaced."""

    _legend_asked: tuple[tuple[Any, ...], dict[str, Any]] | None = None

    def legend(self, *args: Any, **options: Any) -> Any:
        """Note the legend for `finish`."""
        self._legend_asked = args, options

    def finish(self) -> None:
        """Build the legend, if one was asked for."""
        asked, self._legend_asked = self._legend_asked, None
        if asked and self.get_visible():
            super().legend(*asked[0], **asked[1])
