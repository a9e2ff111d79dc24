# omni.ui is compiled, and has no type stubs.
# pyright: reportAttributeAccessIssue=false
"""The Sinew window. It draws the studio's forms, passes input on, and holds no logic of its own."""

from typing import Any, Protocol

import omni.ui as ui

from sinew_ui.link import Link
from sinew_ui.mirror import CAMERA, Mirror
from sinew_ui.rows import Row

TITLE = "Sinew"


class Host(Protocol):
    """The application around the window."""

    def stage(self) -> Any:
        """The open USD stage, or None."""

    def look_through(self, camera: str | None) -> None:
        """Point the viewport through a camera prim, or back through the user's own."""

    def capture(self, path: str) -> None:
        """Save the viewport as a .png file, once it has drawn the stage as it is now."""


class SinewWindow:
    """Call :meth:`update` once a frame, and :meth:`destroy` at the end.

    Attributes:
        rows: The controls, by key.
        tabs: The button of each panel, by title.
    """

    def __init__(self, host: Host, python: str) -> None:
        self._host, self._python, self._mirror, self._following = host, python, Mirror(), False
        self.rows: dict[str, Row] = {}
        self.tabs: dict[str, Any] = {}
        self._panels: dict[str, tuple[Any, Any]] = {}
        self.window = ui.Window(TITLE, width=460, height=760)
        with self.window.frame, ui.VStack(spacing=4):
            self._tab_bar = ui.HStack(height=28)
            self.message = ui.Label("", height=34, word_wrap=True)
            self.restart = ui.Button("Restart", height=26, clicked_fn=self._start)
            self._pages = ui.ZStack()
        self._start()

    def update(self) -> None:
        """Show whatever the studio has sent."""
        for message in self.link.receive():
            for form in message.get("forms", ()):
                self._show_form(form)
            for key, value in message.get("values", {}).items():
                if key == "message":
                    self._say(value)
                else:
                    self.rows[key].show(value)
            if "stage" in message:
                self._mirror.recast(message["stage"])
            if "moves" in message:
                self.link.send("drawn")
                self._mirror.move(self._host.stage(), message["moves"])
                self._follow(message["follow"])
            if "capture" in message:
                self._host.capture(message["capture"])
            if "stopped" in message:
                self._say(f"Error: {message['stopped']}")
                self.restart.visible = True

    def destroy(self) -> None:
        """Stop the studio, and leave the stage and the viewport as they were."""
        self.link.close()
        self._follow(False)
        self._mirror.leave()
        self.window.visible = False
        self.window.destroy()
        for widgets in (self.rows, self.tabs, self._panels):
            widgets.clear()

    def _start(self) -> None:
        self.link, self.restart.visible = Link(self._python), False
        self._say("Starting Sinew.")

    def _say(self, text: str) -> None:
        self.message.text = text
        self.message.style = {"color": 0xFF808AFF if text.startswith(("Error", "Fault")) else 0xFFCCCCCC}

    def _follow(self, follow: bool) -> None:
        if follow != self._following:
            self._following = follow
            self._host.look_through(str(CAMERA) if follow else None)

    def _select(self, title: str) -> None:
        for name, (page, _) in self._panels.items():
            page.visible = name == title
            self.tabs[name].style = {"background_color": 0xFF8A5A3C if name == title else 0xFF292929}

    def _show_form(self, form: dict[str, Any]) -> None:
        title = form["title"]
        if title not in self._panels:
            with self._tab_bar:
                self.tabs[title] = ui.Button(title, clicked_fn=lambda: self._select(title))
            with self._pages:
                never = ui.ScrollBarPolicy.SCROLLBAR_ALWAYS_OFF
                self._panels[title] = ui.ScrollingFrame(horizontal_scrollbar_policy=never), None
            self._select(next(iter(self._panels)))
        page, drawn = self._panels[title]
        if drawn == form:
            return
        self._panels[title] = page, form
        with page, ui.VStack(height=0, spacing=4):
            for section in form["sections"]:
                with ui.CollapsableFrame(section["title"], collapsed=section["folded"]), ui.VStack(height=0, spacing=3):
                    for control in section["controls"]:
                        self.rows[control["key"]] = Row(control, lambda key, value: self.link.send(key, value))
