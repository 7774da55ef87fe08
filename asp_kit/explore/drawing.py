"""Short cuts for drawing nearly the same figure many times. Most of that time goes on text."""

import struct
import zlib
from collections.abc import Callable
from io import BytesIO
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.lines import Line2D
from PIL import Image
from PIL.PngImagePlugin import putchunk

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
            if len(self._stamps) >= _MOST_STAMPS:
                self._stamps.clear()
            width, height, _ = self.get_text_width_height_descent(s, prop, ismath)
            across = int(width + height) + 4
            up = across if angle else int(2 * height) + int(prop.get_size_in_points()) + 4
            sheet = RendererAgg(2 * across, 2 * up, self.dpi)
            pen = sheet.new_gc()
            pen.set_foreground(gc.get_rgb())
            sheet.draw_text(pen, across, up, s, prop, angle, ismath, mtext)
            picture, left, bottom = _cropped(sheet)
            self._stamps[key] = picture, left - across, bottom - up
        stamp, right, down = self._stamps[key]
        self.draw_image(self.new_gc(), round(x) + right, self.height - round(y) - down, stamp)

    def stamp(self, key: tuple[Any, ...], draw: Callable[[RendererAgg], None]) -> None:
        """Add what `draw` draws, which is always the same for the same `key`."""
        if key not in self._stamps:
            sheet = Stamping(int(self.width), int(self.height), self.dpi)
            sheet._stamps = self._stamps
            draw(sheet)
            self._stamps[key] = _cropped(sheet)
        picture, left, bottom = self._stamps[key]
        self.draw_image(self.new_gc(), left, self.height - bottom, picture)

    def png(self) -> bytes:
        """What has been drawn. Pillow's own `save` is slowed threefold by filtering the rows."""
        picture = Image.fromarray(np.asarray(self.buffer_rgba())).convert("RGB")
        rows = np.asarray(picture).reshape(picture.height, -1)
        unfiltered = np.hstack([np.zeros((picture.height, 1), np.uint8), rows])
        png = BytesIO()
        png.write(b"\x89PNG\r\n\x1a\n")
        putchunk(png, b"IHDR", struct.pack(">II5B", *picture.size, 8, 2, 0, 0, 0))  # 8-bit RGB
        putchunk(png, b"IDAT", zlib.compress(unfiltered.tobytes(), 1))
        putchunk(png, b"IEND")
        return png.getvalue()


def _cropped(sheet: RendererAgg) -> tuple[np.ndarray, int, int]:
    """What is on a sheet, with its left and bottom edges counted from the top left."""
    image = Image.fromarray(np.asarray(sheet.buffer_rgba()))
    left, _, _, bottom = box = image.getchannel("A").getbbox() or (0, 0, 1, 1)
    return np.array(image.crop(box))[::-1].copy(), left, bottom


class Panel(Axes):
    """Axes that draw a legend once, and after that stamp its picture."""

    _legend_asked: tuple[tuple[Any, ...], dict[str, Any]] | None = None

    def legend(self, *args: Any, **options: Any) -> Any:
        """Note the legend for `draw_legend`. A plot's own is often replaced, and so never built."""
        self._legend_asked = args, options

    def draw_legend(self, renderer: Stamping) -> None:
        """Draw the legend, if one was asked for."""
        asked, self._legend_asked = self._legend_asked, None
        if not (asked and self.get_visible()):
            return
        args, options = asked
        handles, labels = args or self.get_legend_handles_labels()
        looks = [
            (line.get_color(), line.get_linestyle(), line.get_marker())
            for line in handles
            if isinstance(line, Line2D)
        ]

        def draw(sheet: RendererAgg) -> None:
            legend = Axes.legend(self, handles, labels, **options)
            legend.draw(sheet)
            legend.remove()

        renderer.stamp((id(self), repr((labels, looks, options))), draw)
