"""The studio's panels in a browser, on viser."""

import html
import queue
from typing import Any

import numpy as np
import viser

from sinew.render.plots import SIDE_COLORS
from sinew_tasks.studio.browser_scene import BrowserScene
from sinew_tasks.studio.controls import PLOT_POINTS
from sinew_tasks.studio.desk import Sight, Viewing
from sinew_tasks.studio.server import Server
from sinew_tasks.studio.session import drain

_STROKES = tuple(SIDE_COLORS.values())


class Browser:
    """A web server that is a front end. Everyone who opens ``url`` shares one studio."""

    def __init__(self, host: str, port: int) -> None:
        server = Server(host, port)
        self._server, self.url = server.viser, server.url
        gui = self._server.gui
        gui.configure_theme(
            control_layout="fixed", control_width="large", dark_mode=True, show_logo=False, show_share_button=False
        )
        self._scene, self._inbox = BrowserScene(self._server), queue.SimpleQueue()
        self._message, self._tabs = gui.add_html(""), gui.add_tab_group()
        self._panels: dict[str, tuple[Any, Any, list[Any]]] = {}
        self._rows: dict[str, tuple[str, Any]] = {"message": ("label", self._message)}

    def close(self) -> None:
        """Stop the server."""
        self._server.stop()

    def receive(self, patience: float) -> list[tuple[str, Any]]:
        return drain(self._inbox, patience)

    def show_forms(self, forms: list[dict[str, Any]]) -> None:
        gui = self._server.gui
        for form in forms:
            tab, drawn, folders = self._panels.get(form["title"]) or (self._tabs.add_tab(form["title"]), None, [])
            if drawn == form:
                continue
            while folders:
                folders.pop().remove()
            with tab:
                for section in form["sections"]:
                    folders.append(gui.add_folder(section["title"], expand_by_default=not section["folded"]))
                    with folders[-1]:
                        for control in section["controls"]:
                            self._rows[control["key"]] = control["kind"], self._add(**control)
            self._panels[form["title"]] = tab, form, folders

    def show_values(self, values: dict[str, Any]) -> None:
        for key, value in values.items():
            kind, handle = self._rows[key]
            if kind == "label":
                color = "#ff8a80" if value.startswith(("Error", "Fault")) else "inherit"
                style = "padding: 2px 12px 8px; font-size: 13px; min-height: 28px; overflow-wrap: anywhere"
                handle.content = f'<div data-key="{key}" style="{style}; color: {color}">{html.escape(value)}</div>'
            elif kind == "plot":
                handle.data = (np.arange(PLOT_POINTS, dtype=float), *np.asarray(value, dtype=float))
            elif kind == "picture":
                handle.image, handle.visible = value, True
            else:
                handle.value = value
        self._server.flush()

    def show_sight(self, sight: Sight, viewing: Viewing) -> bool:
        if watched := bool(self._server.get_clients()):
            self._scene.show(sight, viewing)
        return watched

    def _add(self, key: str, label: str, kind: str, options: list[str], limits: list[float]) -> Any:
        gui, (low, high) = self._server.gui, limits
        if kind == "label":
            return gui.add_html("")
        if kind == "picture":
            return gui.add_image(np.zeros((2, 2, 3), np.uint8), format="jpeg", jpeg_quality=85, visible=False)
        if kind == "plot":
            lines = zip(options, _STROKES, strict=False)
            series: Any = {}, *({"label": name, "stroke": stroke, "width": 2} for name, stroke in lines)
            data = (np.arange(PLOT_POINTS, dtype=float), *np.zeros((len(options), PLOT_POINTS)))
            frame: Any = {"scales": {"x": {"time": False}, "y": {"range": (0, 1.05)}}}
            frame["axes"] = {"show": False}, {"size": 30}
            return gui.add_uplot(data, series, height=90, legend={"live": False}, **frame)
        step = 1.0 if high - low > 300 else 0.01
        handle: Any = {
            "slider": lambda: gui.add_slider(label, float(low), float(high), step, float(low)),
            "count": lambda: gui.add_number(label, int(low), min=int(low), max=int(high), step=1),
            "text": lambda: gui.add_text(label, ""),
            "choice": lambda: gui.add_dropdown(label, options),
            "toggle": lambda: gui.add_checkbox(label, False),
            "buttons": lambda: gui.add_button_group(label, options),
        }[kind]()

        # A coroutine, because viser runs plain callbacks on a pool of threads, in any order.
        async def entered(event: viser.GuiEvent) -> None:
            if event.client is not None:
                self._inbox.put((key, event.target.value))

        (handle.on_click if kind == "buttons" else handle.on_update)(entered)
        return handle
