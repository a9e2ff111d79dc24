# omni.ui is compiled, and has no type stubs.
# pyright: reportAttributeAccessIssue=false, reportArgumentType=false
"""The omni.ui widgets of each kind of control."""

from collections.abc import Callable
from typing import TypedDict

import numpy as np
import omni.ui as ui

from sinew_ui.plots import PlotGrid

_LABEL_WIDTH, _HEIGHT = 150, 22
_FILLED = {"draw_mode": ui.SliderDrawMode.FILLED, "secondary_color": 0xFF8A5A3C, "background_color": 0xFF24211F}
_ALARM, _PLAIN = 0xFF808AFF, 0xFFCCCCCC


class Control(TypedDict):
    """As the studio describes it."""

    key: str
    label: str
    kind: str
    options: list[str]
    limits: list[float]


def say(label: ui.Label, text: str, alarming: bool = False) -> None:
    """Show a text, in red if something went wrong. An empty one takes no room."""
    label.text, label.visible = text, bool(text)
    label.style = {"color": _ALARM if alarming or text.startswith(("Error", "Fault")) else _PLAIN}


class Row:
    """One ``control``, built in the open container. ``send`` takes its key and the value that the user gave.

    Attributes:
        widgets: Its one widget under "", and its buttons under their labels.
    """

    def __init__(self, control: Control, send: Callable[[str, object], None]) -> None:
        self.control, self._send, self._showing, kind = control, send, False, control["kind"]
        self.widgets: dict[str, ui.Widget] = {}
        with ui.HStack(height=0, spacing=4):
            if kind in ("slider", "count", "text", "choice", "toggle"):
                ui.Label(control["label"], width=_LABEL_WIDTH, height=_HEIGHT, elided_text=True)
                self._add_input(*control["limits"])
            elif kind == "label":
                self.widgets[""] = ui.Label("", word_wrap=True, visible=False)
            elif kind == "code":
                self.widgets[""] = ui.StringField(multiline=True, read_only=True, height=190)
            elif kind == "plots":
                self.plots = PlotGrid()
            elif kind == "picture":
                self._provider = ui.ByteImageProvider()
                self.widgets[""] = ui.ImageWithProvider(self._provider, height=190)
            elif kind == "progress":
                with ui.VStack():
                    self.widgets[""] = ui.Label("", elided_text=True, height=18)
                    self._bar = ui.ProgressBar(height=12, style={"color": 0xFF8A5A3C, "secondary_color": 0})
            for label in control["options"] if kind in ("buttons", "progress") else ():
                size = {"width": 70} if kind == "progress" else {}
                self.widgets[label] = ui.Button(label, height=26, clicked_fn=lambda it=label: self._entered(it), **size)

    def show(self, value: object) -> None:
        """Show a value that came from the studio, without sending it back."""
        kind, options, self._showing = self.control["kind"], self.control["options"], True
        try:
            if kind == "label":
                say(self.widgets[""], value, self.control["key"] == "recording")
            elif kind == "plots":
                self.plots.show(value)
            elif kind == "picture":
                value = np.full((2, 2, 3), 0x45, np.uint8) if value is None else value
                opaque = np.pad(np.asarray(value), ((0, 0), (0, 0), (0, 1)), constant_values=255)
                self._provider.set_data_array(opaque, opaque.shape[1::-1])
            elif isinstance(value, list):
                self.widgets[""].text = value[0]
                self._bar.model.set_value(value[1] or 0.0)
            elif kind != "choice":
                self.widgets[""].model.set_value(value)
            elif value in options:
                self.widgets[""].model.get_item_value_model().set_value(options.index(value))
        finally:
            self._showing = False

    def _entered(self, value: object) -> None:
        if not self._showing:
            self._send(self.control["key"], value)

    def _add_input(self, low: float, high: float) -> None:
        kind, options = self.control["kind"], self.control["options"]
        if kind == "choice":
            self.widgets[""] = widget = ui.ComboBox(0, *options)
            widget.model.get_item_value_model().add_value_changed_fn(lambda model: self._entered(options[model.as_int]))
            return
        make, reading = {
            "slider": (lambda: ui.FloatSlider(min=low, max=high, precision=2, style=_FILLED), "as_float"),
            "count": (ui.IntField, "as_int"),
            "text": (ui.StringField, "as_string"),
            "toggle": (lambda: ui.CheckBox(width=20), "as_bool"),
        }[kind]
        self.widgets[""] = widget = make()
        widget.model.add_value_changed_fn(lambda model: self._entered(getattr(model, reading)))
