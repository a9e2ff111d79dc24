# omni.ui is compiled, and has no type stubs.
# pyright: reportAttributeAccessIssue=false
"""The omni.ui widgets of each kind of control."""

from collections.abc import Callable
from typing import Any

import numpy as np
import omni.ui as ui

_STROKES = (0xFFF0956F, 0xFF3C50F0)
_LABEL_WIDTH, _HEIGHT = 150, 22
_FILLED = {"draw_mode": ui.SliderDrawMode.FILLED, "secondary_color": 0xFF8A5A3C, "background_color": 0xFF24211F}


class Row:
    """One control, built in the open container.

    Args:
        control: Its description.
        send: Takes its key and the value that the user gave.

    Attributes:
        widgets: Its one widget under "", or its buttons or lines under their labels.
    """

    def __init__(self, control: dict[str, Any], send: Callable[[str, Any], None]) -> None:
        self._key, self._kind, self._options = control["key"], control["kind"], control["options"]
        self._send, self._showing = send, False
        self.widgets: dict[str, Any] = {}
        with ui.HStack(height=0, spacing=4):
            if self._kind in ("slider", "count", "text", "choice", "toggle"):
                ui.Label(control["label"], width=_LABEL_WIDTH, height=_HEIGHT, elided_text=True)
                self._add_input(*control["limits"])
            elif self._kind == "buttons":
                for label in self._options:
                    self.widgets[label] = ui.Button(
                        label, height=26, clicked_fn=lambda label=label: self._entered(label)
                    )
            elif self._kind == "label":
                self.widgets[""] = ui.Label("", word_wrap=True, height=_HEIGHT)
            elif self._kind == "plot":
                self._add_plot()
            else:
                self._provider = ui.ByteImageProvider()
                self.widgets[""] = ui.ImageWithProvider(self._provider, height=210, visible=False)

    def show(self, value: Any) -> None:
        """Show a value that came from the studio, without sending it back."""
        widget, self._showing = self.widgets.get("", self.widgets), True
        try:
            if self._kind == "label":
                widget.text = value
            elif self._kind == "plot":
                for line, values in zip(self.widgets.values(), value, strict=True):
                    line.set_data(*values.tolist())
            elif self._kind == "picture":
                self._provider.set_data_array(
                    np.pad(value, ((0, 0), (0, 0), (0, 1)), constant_values=255), value.shape[1::-1]
                )
                widget.visible = True
            elif self._kind == "choice":
                widget.model.get_item_value_model().set_value(self._options.index(value))
            else:
                widget.model.set_value(value)
        finally:
            self._showing = False

    def _entered(self, value: Any) -> None:
        if not self._showing:
            self._send(self._key, value)

    def _add_input(self, low: float, high: float) -> None:
        if self._kind == "choice":
            self.widgets[""] = widget = ui.ComboBox(0, *self._options)
            index = widget.model.get_item_value_model()
            index.add_value_changed_fn(lambda model: self._entered(self._options[model.as_int]))
            return
        make, reading = {
            "slider": (lambda: ui.FloatSlider(min=low, max=high, precision=2, style=_FILLED), "as_float"),
            "count": (ui.IntField, "as_int"),
            "text": (ui.StringField, "as_string"),
            "toggle": (lambda: ui.CheckBox(width=20), "as_bool"),
        }[self._kind]
        self.widgets[""] = widget = make()
        widget.model.add_value_changed_fn(lambda model: self._entered(getattr(model, reading)))

    def _add_plot(self) -> None:
        lines = list(zip(self._options, _STROKES, strict=False))
        with ui.VStack(width=_LABEL_WIDTH):
            for name, color in lines:
                ui.Label(name, style={"color": color})
        with ui.ZStack(height=56):
            ui.Rectangle(style={"background_color": 0xFF24211F})
            for name, color in lines:
                self.widgets[name] = ui.Plot(
                    ui.Type.LINE, 0.0, 1.05, 0.0, 0.0, style={"color": color, "background_color": 0}
                )
