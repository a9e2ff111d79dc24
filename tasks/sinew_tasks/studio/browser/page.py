"""The studio's panels in a browser."""

import base64
import html
import io
import queue
import threading
from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import viser
from PIL import Image

from sinew_tasks.studio.browser.pacing import Pacing
from sinew_tasks.studio.browser.plots import STYLE, plots_html
from sinew_tasks.studio.browser.scene import BrowserScene
from sinew_tasks.studio.browser.server import Server
from sinew_tasks.studio.controls import Description, Forms, Plots, SectionDescription
from sinew_tasks.studio.desk import FAULTS
from sinew_tasks.studio.drawing import Drawing
from sinew_tasks.studio.remote import drain
from sinew_tasks.studio.session import CLICK

type Button = viser.GuiButtonGroupHandle | viser.GuiUploadButtonHandle
type Handle = viser.GuiInputHandle | viser.GuiHtmlHandle | Button

_WIDTH, _ASIDE = 470, 340
_STYLE = """
[data-key]{padding:0 12px 6px;font-size:13px;overflow-wrap:anywhere;white-space:pre-wrap}
[data-key]:empty{display:none}[data-key] .fault{color:#ff8a80}
[data-key=recording]{color:#ff6b6b}[data-key=recording]::before{content:"\\25CF  "}
[data-key] pre{font-size:11px;margin:0;padding:6px;background:#0004;white-space:pre-wrap}
[data-key] img{display:block;margin:auto;max-height:170px;max-width:100%}
[data-key] progress{display:block;width:100%;height:8px}[data-key]:has(.plots){padding:0;white-space:normal}
"""


@dataclass
class _Box:
    """A section as it is drawn, with each control's description and handles."""

    container: viser.GuiFolderHandle
    rows: dict[str, tuple[Description, list[Handle]]] = field(default_factory=dict)


class Browser:
    """A web server that is a front end. Everyone who opens ``url`` shares one studio.

    The tabs are docked at the right. The status and the pinned sections float beside them.
    """

    def __init__(self, host: str, port: int) -> None:
        server = Server(host, port)
        self._server, self.url, gui = server.viser, server.url, server.viser.gui
        gui.configure_theme(dark_mode=True, show_logo=False, show_share_button=False)
        gui.add_html(f"<style>{_STYLE}{STYLE}</style>")
        gui.main_panel.float(x=-12, y=12, width=_ASIDE)
        self._panel, self._pacing = gui.add_panel(), Pacing(self._server)
        self._tabs: dict[str, viser.GuiTabHandle] = {}
        self._boxes: dict[tuple[str, str], _Box] = {}
        self._inbox, self._asker = queue.SimpleQueue[tuple[str, object]](), None
        self._scene = BrowserScene(self._server, lambda ray: self._inbox.put((CLICK, ray)))

    @property
    def ready(self) -> bool:
        return self._pacing.ready

    @property
    def most(self) -> int:
        return self._pacing.most

    def close(self) -> None:
        """Stop the server."""
        self._server.stop()

    def receive(self, patience: float) -> list[tuple[str, object]]:
        return drain(self._inbox, patience)

    def show_forms(self, forms: Forms) -> set[str]:
        for title in (each for each in forms if each and each not in self._tabs):
            self._tabs[title] = self._panel.add_tab(title)
            self._panel.dock_right()
            self._panel.set_width(_WIDTH)
        wanted = {(title, each["title"]): each for title, own in forms.items() for each in own if each["controls"]}
        for place in self._boxes.keys() - wanted.keys():
            self._boxes.pop(place).container.remove()
        made = set()
        for order, (place, section) in enumerate(wanted.items()):
            box = self._boxes[place] = self._boxes.get(place) or self._new_box(place[0], section)
            if box.container.order != order:
                box.container.order = order
            made |= self._fill(box, section["controls"])
        return made

    def show_values(self, values: dict[str, object]) -> None:
        rows = {key: row for box in self._boxes.values() for key, row in box.rows.items()}
        for key, value in values.items():
            control, (handle, *_) = rows[key]
            if isinstance(handle, viser.GuiHtmlHandle):
                handle.content = f'<div data-key="{html.escape(key)}">{_html(control["kind"], value)}</div>'
            elif isinstance(handle, viser.GuiInputHandle):
                handle.value = value
        self._server.flush()

    def show_drawing(self, drawing: Drawing, follow: bool, fresh: bool) -> None:
        self._scene.show(drawing, follow, fresh)
        self._pacing.sent(drawing.count)

    def deliver(self, path: Path) -> None:
        file, client = path.open("rb"), self._asker

        def send() -> None:
            with file:
                (client or self._server).send_file_download(path.name, file.read(), save_immediately=True)

        threading.Thread(target=send, daemon=True).start()

    def _new_box(self, title: str, section: SectionDescription) -> _Box:
        gui, aside = self._server.gui, section["pinned"] or not title
        with nullcontext() if aside else self._tabs[title]:
            folder = gui.add_folder(None if aside else section["title"], expand_by_default=not section["folded"])
        return _Box(folder)

    def _fill(self, box: _Box, controls: list[Description]) -> set[str]:
        """Leave alone the controls that are as they were, since the user may be in one. Returns the others' keys."""
        made, wanted = set(), {each["key"]: each for each in controls}
        for key, (control, (first, *_)) in list(box.rows.items()):
            if control != wanted.get(key, control) and isinstance(first, viser.GuiDropdownHandle):
                first.options, box.rows[key] = wanted[key]["options"], (wanted[key], [first])
                made.add(key)
            elif control != wanted.get(key):
                for handle in box.rows.pop(key)[1]:
                    handle.remove()
        for order, control in enumerate(controls):
            if control["key"] not in box.rows:
                with box.container:
                    box.rows[control["key"]] = control, self._add(control)
                made.add(control["key"])
            for at, handle in enumerate(box.rows[control["key"]][1]):
                if handle.order != order + at / 2:
                    handle.order = order + at / 2
        return made

    def _add(self, control: Description) -> list[Handle]:
        gui, (low, high) = self._server.gui, control["limits"]
        key, label, kind = control["key"], control["label"], control["kind"]
        if kind in ("label", "code", "plots", "picture"):
            return [gui.add_html("")]

        # A coroutine, because viser runs plain callbacks on a pool of threads, in any order.
        async def entered(event: viser.GuiEvent) -> None:
            if event.client is not None:
                value, self._asker = event.target.value, event.client
                self._inbox.put((key, (value.name, value.content) if kind == "upload" else value))

        if kind in ("buttons", "progress"):
            bar, group = [gui.add_html("")] if kind == "progress" else [], gui.add_button_group("", control["options"])
            group.on_click(entered)
            return [*bar, group]
        if kind == "upload":
            (upload := gui.add_upload_button(label)).on_upload(entered)
            return [upload]
        handle = {
            "slider": lambda: gui.add_slider(label, low, high, 1.0 if low < 0 else 0.01, low),
            # With limits, the field would bring a number within them unasked.
            "count": lambda: gui.add_number(label, int(low), step=1),
            "text": lambda: gui.add_text(label, ""),
            "choice": lambda: gui.add_dropdown(label, control["options"]),
            "toggle": lambda: gui.add_checkbox(label, False),
        }[kind]()
        handle.on_update(entered)
        return [handle]


def _html(kind: str, value: object) -> str:
    if isinstance(value, Plots):
        return plots_html(value)
    if isinstance(value, np.ndarray):
        Image.fromarray(value).save(file := io.BytesIO(), "jpeg", quality=88)
        return f'<img alt="The face" src="data:image/jpeg;base64,{base64.b64encode(file.getvalue()).decode()}">'
    if isinstance(value, tuple):
        share = "" if value[1] is None else f' value="{value[1]:.3f}"'
        return f"{html.escape(value[0])}<progress{share}></progress>"
    if kind == "code":
        return f"<pre>{html.escape(str(value))}</pre>" if value else ""
    lines = ((line.startswith(FAULTS), html.escape(line)) for line in str(value or "").splitlines())
    return "\n".join(f'<span class="fault">{line}</span>' if fault else line for fault, line in lines)
