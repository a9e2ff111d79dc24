# omni.ui is compiled, and has no type stubs.
# pyright: reportAttributeAccessIssue=false
"""The Sinew window. It draws the studio's forms, passes input on, and holds no logic of its own."""

from collections.abc import Callable
from typing import Protocol, TypedDict

import omni.ui as ui
from pxr import Usd

from sinew_ui.link import Link
from sinew_ui.mirror import CAMERA, Mirror, export_stage
from sinew_ui.rows import Control, Row, say

TITLE = "Sinew"


class Host(Protocol):
    """The application around the window."""

    def stage(self) -> Usd.Stage | None:
        """The open USD stage."""

    def look_through(self, camera: str | None) -> None:
        """Point the viewport through a camera prim, or back through the user's own."""

    def capture(self, path: str) -> None:
        """Save the viewport as a .png file, once it has drawn the stage as it is now."""

    def watch_clicks(self, clicked: Callable[[list[list[float]]], None] | None) -> None:
        """Pass on the ray of each click in the viewport; or with None, stop."""


class Section(TypedDict):
    title: str
    folded: bool
    pinned: bool
    controls: list[Control]


class SinewWindow:
    """Call :meth:`update` once a frame, and :meth:`destroy` at the end.

    Attributes:
        rows: The controls, by key.
        tabs: The button of each panel, and ``pages`` its scrolling frame, by title.
        notice: The window's own line, for when there is no studio to give a message.
    """

    def __init__(self, host: Host, python: str) -> None:
        self._host, self._python, self._mirror, self._following = host, python, Mirror(), False
        self.rows: dict[str, Row] = {}
        self.tabs: dict[str, ui.Button] = {}
        self.pages: dict[str, ui.ScrollingFrame] = {}
        self._values: dict[str, object] = {}
        self._stacks: dict[str, ui.VStack] = {}
        self._frames: dict[str, ui.Frame] = {}
        self._parts: dict[tuple[str, bool], tuple[ui.Frame, object]] = {}
        self._folded: dict[tuple[str, str], bool] = {}
        self.window = ui.Window(TITLE, width=500, height=760)
        with self.window.frame, ui.VStack(spacing=4):
            self._tab_bar = ui.HStack(height=28)
            self.notice = ui.Label("", height=0, word_wrap=True)
            self.restart = ui.Button("Restart", height=26, clicked_fn=self._start)
            self._body = ui.ZStack()
            # At the foot, a message that comes and goes moves no control from under the mouse.
            self._parts["", True] = ui.Frame(height=0), None
        self._start()
        host.watch_clicks(self._clicked)

    def update(self) -> None:
        """Show whatever the studio has sent."""
        for message in self.link.receive():
            for title, sections in message.get("forms", {}).items():
                say(self.notice, "")
                self._show_form(title, sections)
            for key, value in message.get("values", {}).items():
                self._values[key] = value
                self.rows[key].show(value)
            if message.get("stage"):
                self._mirror.recast(message["stage"])
            if "moves" in message:
                self.link.send("drawn")
                self._mirror.move(self._host.stage(), message["moves"])
                self._mirror.override(self._host.stage(), message["movers"], message["hidden"])
                self._follow(message["follow"])
            if "capture" in message:
                self._host.capture(message["capture"])
            if "export" in message:
                export_stage(self._host.stage(), message["export"], lambda *told: self.link.send("exported", told))
            if "stopped" in message:
                say(self.notice, f"Error: {message['stopped']}")
                self.restart.visible = True

    def destroy(self) -> None:
        """Stop the studio, and leave the stage and the viewport as they were."""
        self.link.close()
        self._host.watch_clicks(None)
        self._follow(False)
        self._mirror.leave()
        self.window.visible = False
        self.window.destroy()
        for widgets in (self.rows, self.tabs, self.pages, self._stacks, self._frames, self._parts):
            widgets.clear()

    def _start(self) -> None:
        self.link, self.restart.visible = Link(self._python), False
        say(self.notice, "Starting Sinew.")

    def _send(self, key: str, value: object) -> None:
        if self.rows[key].control["kind"] not in ("buttons", "progress"):
            self._values[key] = value
        self.link.send(key, value)

    def _clicked(self, ray: list[list[float]]) -> None:
        if self.window.visible:
            self.link.send("click", ray)

    def _follow(self, follow: bool) -> None:
        if follow != self._following:
            self._following = follow
            self._host.look_through(str(CAMERA) if follow else None)

    def _select(self, title: str) -> None:
        for name, stack in self._stacks.items():
            stack.visible = name == title
            self.tabs[name].style = {"background_color": 0xFF8A5A3C if name == title else 0xFF292929}

    def _show_form(self, title: str, sections: list[Section]) -> None:
        if title and title not in self.tabs:
            with self._tab_bar:
                self.tabs[title] = ui.Button(title, clicked_fn=lambda: self._select(title))
            with self._body:
                self._stacks[title] = ui.VStack(spacing=4)
            with self._stacks[title]:
                self._parts[title, True] = ui.Frame(height=0), None
                self.pages[title] = ui.ScrollingFrame(
                    horizontal_scrollbar_policy=ui.ScrollBarPolicy.SCROLLBAR_ALWAYS_OFF
                )
                self._parts[title, False] = self.pages[title], None
            self._select(next(iter(self.tabs)))
        for pinned in (True, False) if title else (True,):
            self._show_part(title, pinned, [each for each in sections if pinned == (each["pinned"] or not title)])

    def _show_part(self, title: str, pinned: bool, sections: list[Section]) -> None:
        """Leave alone the controls that are as they were, since the user may be in one."""
        frame, drawn = self._parts[title, pinned]
        layout = [(each["title"], [control["key"] for control in each["controls"]]) for each in sections]
        if layout != drawn:
            self._parts[title, pinned] = frame, layout
            for key in (key for _, keys in drawn or () for key in keys):  # pyright: ignore[reportGeneralTypeIssues]
                del self.rows[key], self._frames[key]
            with frame, ui.VStack(height=0, spacing=4):
                for section in sections:
                    with self._heading(title, section, pinned), ui.VStack(height=0, spacing=3):
                        self._frames |= {control["key"]: ui.Frame(height=0) for control in section["controls"]}
        for control in (each for section in sections for each in section["controls"]):
            if (key := control["key"]) not in self.rows or self.rows[key].control != control:
                with self._frames[key]:
                    self.rows[key] = Row(control, self._send)
                if key in self._values:
                    self.rows[key].show(self._values[key])

    def _heading(self, title: str, section: Section, pinned: bool) -> ui.Frame:
        if pinned:
            return ui.Frame(height=0)
        place = title, section["title"]
        heading = ui.CollapsableFrame(section["title"], collapsed=self._folded.get(place, section["folded"]))
        heading.set_collapsed_changed_fn(lambda folded: self._folded.update({place: folded}))
        return heading
