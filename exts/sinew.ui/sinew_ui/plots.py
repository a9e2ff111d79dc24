# omni.ui is compiled, and has no type stubs.
# pyright: reportAttributeAccessIssue=false
"""A grid of plots in omni.ui, with the legend under it."""

from typing import TypedDict

import omni.ui as ui
from numpy.typing import NDArray

_BACK, _BAND, _DIM = 0xFF24211F, 0xFF4A4644, 0xFFABA7A6
_AXIS, _HEIGHT = 38, 74


class Plot(TypedDict):
    """Its ``band`` is an upper and a lower edge, or nothing. ``x`` and ``y`` are the ends of its axes."""

    title: str
    lines: dict[str, NDArray]
    band: list[NDArray]
    x: list[float]
    y: list[float]


class Plots(TypedDict):
    plots: list[Plot]
    colors: dict[str, str]
    across: str
    cycle: bool


def _color(web: str) -> int:
    """From ``#rrggbb``."""
    return int.from_bytes(bytes.fromhex(f"{web[1:]}ff"), "little")


class PlotGrid:
    """Built in the open container.

    Attributes:
        shown: What it shows.
    """

    def __init__(self) -> None:
        self.frame, self._layout, self.shown = ui.Frame(height=0), None, None
        self._parts: list[tuple[list[ui.Plot], list[ui.Label]]] = []

    def show(self, value: Plots) -> None:
        layout = [(each["title"], [*each["lines"]], len(each["band"])) for each in value["plots"]]
        if layout != self._layout:
            self._layout = layout
            self._build(value)
        self.shown = value
        for plot, (curves, labels) in zip(value["plots"], self._parts, strict=True):
            (low, high), (first, last) = plot["y"], [0, 100] if value["cycle"] else plot["x"]
            for curve, line in zip(curves, [*plot["band"], *plot["lines"].values()], strict=True):
                curve.set_data(*(0.02 + 0.96 * (line - low) / (high - low)).tolist())
            ends = [f"{each:.{0 if high - low > 20 else 2}f}" for each in (high, low)]
            ends += [f"{each:.0f}{'%' * value['cycle']}" for each in (first, last)]
            for label, text in zip(labels, ends, strict=True):
                label.text = text

    def _build(self, value: Plots) -> None:
        plots, self._parts = value["plots"], []
        with self.frame, ui.VStack(height=0, spacing=2):
            for first in range(0, len(plots), 2):
                with ui.HStack(height=0, spacing=6):
                    self._parts += [self._add(plot, value["colors"]) for plot in plots[first : first + 2]]
            with ui.HStack(height=0, spacing=12):
                for name, color in value["colors"].items():
                    ui.Label(name, width=0, style={"color": _color(color)})
                ui.Label(f"over {value['across']}" if plots else "", style={"color": _DIM})

    def _add(self, plot: Plot, colors: dict[str, str]) -> tuple[list[ui.Plot], list[ui.Label]]:
        def number(alignment: ui.Alignment) -> ui.Label:
            return ui.Label("", alignment=alignment, style={"color": _DIM, "font_size": 12})

        def curve(kind: ui.Type, color: int) -> ui.Plot:
            return ui.Plot(kind, 0.0, 1.0, 0.0, 0.0, style={"color": color, "background_color": 0})

        with ui.VStack(height=0):
            ui.Label(plot["title"], elided_text=True, height=18)
            with ui.HStack(height=_HEIGHT, spacing=3):
                with ui.VStack(width=_AXIS):
                    labels = [number(ui.Alignment.RIGHT_TOP), number(ui.Alignment.RIGHT_BOTTOM)]
                with ui.ZStack():
                    ui.Rectangle(style={"background_color": _BACK})
                    curves = [
                        curve(ui.Type.HISTOGRAM, color) for color, _ in zip((_BAND, _BACK), plot["band"], strict=False)
                    ]
                    curves += [curve(ui.Type.LINE, _color(colors[name])) for name in plot["lines"]]
            with ui.HStack(height=14):
                ui.Spacer(width=_AXIS + 3)
                labels += [number(ui.Alignment.LEFT), number(ui.Alignment.RIGHT)]
        return curves, labels
