# Only Kit has these modules.
# pyright: reportMissingImports=false, reportAttributeAccessIssue=false
"""The entry point, and every call to Kit."""

import asyncio
from collections.abc import Callable
from typing import Any

import carb.eventdispatcher
import carb.settings
import omni.ext
import omni.kit.actions.core
import omni.kit.app
import omni.usd
from omni.kit.menu.utils import MenuItemDescription, add_menu_items, remove_menu_items
from omni.kit.viewport.utility import capture_viewport_to_file, get_active_viewport, get_active_viewport_window

from sinew_ui.clicks import Clicks
from sinew_ui.link import find_python
from sinew_ui.window import TITLE, SinewWindow

_ACTION, _MENU = "show_sinew_window", "Window"
_SETTLING_FRAMES = 8
"""RTX builds a picture up over several frames."""


class KitHost:
    """Kit's stage and viewport."""

    def __init__(self) -> None:
        self._own_camera: Any = None
        self.capturing: asyncio.Future | None = None
        self._unwatch: Callable[[], None] | None = None

    def stage(self) -> Any:
        return omni.usd.get_context().get_stage()

    def look_through(self, camera: str | None) -> None:
        viewport = get_active_viewport()
        if viewport is not None and (camera or self._own_camera):
            viewport.camera_path, self._own_camera = camera or self._own_camera, camera and viewport.camera_path

    def capture(self, path: str) -> None:
        self.capturing = asyncio.ensure_future(self._capture(path))

    def watch_clicks(self, clicked: Callable[[list[list[float]]], None] | None) -> None:
        if self._unwatch:
            self._unwatch()
        self._unwatch, window = None, get_active_viewport_window()
        if clicked and window:
            with window.get_frame("sinew.ui"):
                clicks = Clicks(clicked)
            window.viewport_api.add_scene_view(clicks.view)

            def unwatch() -> None:
                clicks.destroy()
                window.viewport_api.remove_scene_view(clicks.view)

            self._unwatch = unwatch

    async def _capture(self, path: str) -> None:
        for _ in range(_SETTLING_FRAMES):
            await omni.kit.app.get_app().next_update_async()
        await capture_viewport_to_file(get_active_viewport(), file_path=path, is_hdr=False).wait_for_result()


class SinewExtension(omni.ext.IExt):
    """Adds Window > Sinew. Nothing is started until that is chosen."""

    def on_startup(self, ext_id: str) -> None:
        self._id, self._host = ext_id, KitHost()
        self._window: SinewWindow | None = None
        self._updates: Any = None
        registry = omni.kit.actions.core.get_action_registry()
        registry.register_action(ext_id, _ACTION, lambda *_: self._show(), description="Open the Sinew window")
        self._menu = [MenuItemDescription(name=TITLE, onclick_action=(ext_id, _ACTION))]
        add_menu_items(self._menu, _MENU)

    def on_shutdown(self) -> None:
        remove_menu_items(self._menu, _MENU)
        omni.kit.actions.core.get_action_registry().deregister_action(self._id, _ACTION)
        self._updates = None
        if self._host.capturing is not None:
            self._host.capturing.cancel()
        if self._window is not None:
            self._window.destroy()
            self._window = None

    def _show(self) -> None:
        if self._window is None:
            python = find_python(carb.settings.get_settings().get("/exts/sinew.ui/python") or "")
            self._window = SinewWindow(self._host, python)
            self._updates = carb.eventdispatcher.get_eventdispatcher().observe_event(
                event_name=omni.kit.app.GLOBAL_EVENT_UPDATE, on_event=self._update, observer_name="sinew.ui"
            )
        self._window.window.visible = True

    def _update(self, _: Any) -> None:
        if self._window is not None:
            self._window.update()
