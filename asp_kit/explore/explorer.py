"""What all explorers share: controls, one picture, one sentence, and a still for readers."""

import os
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from html import escape
from types import SimpleNamespace
from typing import Any

import ipywidgets as widgets
from IPython.display import display
from matplotlib.axes import Axes

from asp_kit.errors import InputError
from asp_kit.explore.controls import start
from asp_kit.explore.panels import Panels
from asp_kit.front_end import in_live_notebook
from asp_kit.plots.style import BLUE

WIDTH = 860
"""Of the picture on screen, in pixels."""

# JupyterLab shows a widget or an error, never the picture stored beside it. So the still is two
# further outputs. A live explorer hides them, and they hide an explorer that has no kernel.
_VIEW = "application/vnd.jupyter.widget-view+json"
_OUTPUT = ".jp-OutputArea-child"
_LIVE_STYLE = f"""<style>
{_OUTPUT}:has(.asp-explorer) + *, {_OUTPUT}:has(.asp-explorer) + * + * {{display: none}}
.asp-explorer .widget-label {{text-align: left; white-space: normal; height: auto}}
.asp-explorer .widget-dropdown select {{width: 0; flex: 1}}
.asp-explorer .widget-hslider .slider-container {{flex: 1}}
.asp-explorer .widget-readout {{min-width: 3.5em}}
</style>"""
_STILL_STYLE = (
    f"<style>{_OUTPUT}:has(+ * + * .asp-still):not(:has(.asp-explorer)) {{display: none}}</style>"
)


class Explorer(ABC):
    """Controls above a picture and a sentence, both of which follow the controls.

    Attributes:
        controls: Each control, under its keyword's name. Set its `value` to move it.
        buttons: Each button, under its label. Call its `click` to press it.
        sentence: The present state in words.
        picture: The Image widget, whose `value` is a PNG.
        widget: The whole explorer, to place in a layout of your own.
    """

    title: str
    _spans: tuple[tuple[float, float], ...] = ((0.085, 0.39), (0.585, 0.39))
    """Each panel's left edge and width."""
    _height, _bottom = 3.5, 0.145

    def __init__(self, controls: dict[str, widgets.Widget], values: Mapping[str, Any]) -> None:
        self.controls = controls
        self.buttons: dict[str, widgets.Button] = {}
        self.sentence = ""
        self.picture = widgets.Image(format="png", layout={"width": "100%", "margin": "0"})
        self._text = widgets.HTML()
        self._actions = widgets.HBox(layout={"flex_flow": "row wrap", "align_items": "center"})
        self._held = False
        self._panels = Panels(self._spans, self._height, self._bottom)
        for name, control in controls.items():
            start(control, name, values[name])
            control.observe(lambda _, name=name: self._act(lambda: self._moved(name)), "value")
        grid = {"grid_template_columns": "repeat(auto-fill, minmax(230px, 1fr))"}
        self.widget = widgets.VBox(
            [
                widgets.HTML(f"{_LIVE_STYLE}<b style='font-size:1.15em'>{self.title}</b>"),
                widgets.GridBox([*controls.values()], layout=grid | {"grid_gap": "2px 20px"}),
                self._actions,
                self.picture,
                self._text,
            ],
            layout={"max_width": f"{WIDTH}px", "grid_gap": "6px"},
        ).add_class("asp-explorer")
        self._update()

    @abstractmethod
    def _draw(self, now: SimpleNamespace, *panels: Axes) -> str:
        """Draw the panels for the controls' values `now`, setting every limit; return the sentence.

        An InputError from the library is shown in place of both.
        """

    def _moved(self, name: str) -> None:  # noqa: B027  Most explorers have nothing to do here.
        """Called when a control has moved, before drawing."""

    def _button(self, label: str, action: Callable[[], object]) -> None:
        button = widgets.Button(description=label, layout={"width": "auto"})
        button.on_click(lambda _: None if button.disabled else self._act(action))
        self.buttons[label] = button
        self._actions.children += (button,)

    def _act(self, action: Callable[[], object]) -> None:
        """Do something and then draw once, however many controls it moves."""
        if self._held:
            return
        self._held = True
        try:
            action()
        finally:
            self._held = False
        self._update()

    @property
    def _now(self) -> SimpleNamespace:
        # A browser's steps arrive as 0.30000000000000004, and minus zero would print its sign.
        values = {name: control.value for name, control in self.controls.items()}
        tidy = {k: round(v, 9) + 0.0 for k, v in values.items() if isinstance(v, float)}
        return SimpleNamespace(**values | tidy)

    def _update(self) -> None:
        self._panels.clear()
        try:
            self.sentence = self._draw(self._now, *self._panels.axes)
        except InputError as error:
            self.sentence = str(error)
            self._panels.clear(visible=False)
        self.picture.value = self._panels.png()
        self._text.value = _paragraph(self.sentence)

    def __repr__(self) -> str:
        return f"{self.title}. {self.sentence}"

    def _ipython_display_(self) -> None:
        # Built by hand, since ipywidgets 7 and 8 offer it through different methods.
        live = {_VIEW: {"model_id": self.widget.model_id, "version_major": 2, "version_minor": 0}}
        still = {"image/png": bytes(self.picture.value), "text/plain": f"Picture: {self.title}"}
        about = {"image/png": {"width": WIDTH, "alt": f"{self.title}. {self.sentence}"}}
        if not _hides_the_still():
            display(live | still, raw=True, metadata=about)
            return
        display(live | {"text/plain": self.title, "text/html": f"<b>{self.title}</b>"}, raw=True)
        display(still, raw=True, metadata=about)
        hint = "<p><em>Run this cell to use the controls.</em></p>"
        html = f'<div class="asp-still">{_STILL_STYLE}{_paragraph(self.sentence)}{hint}</div>'
        display({"text/html": html, "text/plain": self.sentence}, raw=True)


def _hides_the_still() -> bool:
    """Whether the output goes to JupyterLab, or into a file, and not to another front end.

    Any other ignores the styles above. It gets one output, of which it shows the best form it can.
    """
    session = os.environ.get("JPY_SESSION_NAME", "")
    if "google.colab" in sys.modules or "-jvsc-" in session:  # Both may use a Jupyter server.
        return False
    return bool(session) or not in_live_notebook()


def _paragraph(sentence: str) -> str:
    style = f"max-width:{WIDTH - 20}px;line-height:1.5;margin:0;padding-left:.8em"
    return f'<p style="{style};border-left:3px solid {BLUE}">{escape(sentence, quote=False)}</p>'
