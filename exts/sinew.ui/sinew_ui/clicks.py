# omni.ui is compiled, and has no type stubs.
# pyright: reportAttributeAccessIssue=false, reportOptionalMemberAccess=false
"""Clicks in a viewport, as rays in the world."""

from collections.abc import Callable

import numpy as np
from omni.ui import scene as sc


class Clicks:
    """An unseen sheet over the open frame. Give its ``view`` the viewport's camera.

    Args:
        clicked: Is given the origin and the unit direction of each left click's ray.
    """

    def __init__(self, clicked: Callable[[list[list[float]]], None]) -> None:
        self._clicked, self.view = clicked, sc.SceneView()
        self._gesture = sc.ClickGesture(self._ended)
        with self.view.scene:
            sc.Screen(gesture=self._gesture)

    def destroy(self) -> None:
        self.view.scene.clear()

    def _ended(self, _: object) -> None:
        mouse = self._gesture.raw_input
        origin, direction = (np.array([each.x, each.y, each.z]) for each in (mouse.mouse_origin, mouse.mouse_direction))
        self._clicked([origin.tolist(), (direction / np.linalg.norm(direction)).tolist()])
