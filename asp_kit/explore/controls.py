"""Labelled controls that check their starting values."""

from collections.abc import Mapping
from typing import Any

import ipywidgets as widgets

from asp_kit.checks import require_number
from asp_kit.errors import InputError

SPENDING = {"power": "Power family", "obrien-fleming": "O'Brien-Fleming type"}
SPENDING |= {"pocock": "Pocock type", "hwang-shih-decani": "Hwang-Shih-DeCani"}
ADJUSTMENTS = {"adjusted": "Adjusted (the paper's)", "augmented": "Augmented"}


class _FloatSlider(widgets.FloatSlider):
    """Sends a new range before a new value, which the browser would clip to the old range."""

    def get_state(self, *args: Any, **options: Any) -> dict[str, Any]:
        # The order would be a set's, and so random. By the alphabet, value follows max and min.
        return dict(sorted(super().get_state(*args, **options).items()))


def slider(label: str, low: float, high: float, step: float, form: str = ".2f") -> widgets.Widget:
    """A slider, of whole numbers if `step` is one. `form` formats the value beside it."""
    if isinstance(step, int):
        return widgets.IntSlider(min=low, max=high, step=step, **_labelled(label))
    return _FloatSlider(min=low, max=high, step=step, readout_format=form, **_labelled(label))


def menu(label: str, choices: Mapping[Any, str]) -> widgets.Widget:
    """A menu of values, each shown by its text."""
    options = [(text, value) for value, text in choices.items()]
    return widgets.Dropdown(options=options, **_labelled(label))


def start(control: widgets.Widget, name: str, value: Any) -> None:
    """Set a starting value, refusing one beyond the control's reach."""
    if isinstance(control, widgets.Dropdown):
        allowed = [choice for _, choice in control.options]
        if value not in allowed:
            listed = ", ".join(map(repr, allowed))
            raise InputError(f"{name} must be one of {listed}, not {value!r}.")
    else:
        whole = isinstance(control, widgets.IntSlider)
        require_number(
            name,
            value,
            lambda v: control.min <= v <= control.max and not (whole and v % 1),
            f"a {'whole number' if whole else 'number'} from {control.min:g} to {control.max:g} "
            "in this explorer",
        )
    control.value = value


def _labelled(label: str) -> dict[str, Any]:
    """The label takes a line of its own, where there is room for all of it."""
    layout = {"width": "auto", "height": "auto", "flex_flow": "row wrap"}
    return {"description": label, "style": {"description_width": "100%"}, "layout": layout}
