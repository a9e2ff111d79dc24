"""Joining a body's skin to the simulated head."""

import numpy as np
from numpy.typing import NDArray

from sinew.anatomy.body import Body
from sinew.anatomy.kinematics import world_frames
from sinew.anatomy.skinning import Skinning
from sinew.face.meshes import ramp
from sinew.face.model import Skin
from sinew.motion.scene.props import SKULL
from sinew.render.heads import CUT_NORMAL, CUT_POINT, head_mount

_BLEND, _SHOULDERS = 0.06, (0.1, 0.13)
"""The skin leaves its own shape over this length of neck, and between these distances from its axis, in metres."""
_BAND = 0.004
"""The head's skin this near the cut outlines its rim, in metres."""
_TUCK = (0.0, 0.012, 0.03, 0.045), (1.0, 1.0, 0.8, 0.0)
"""Heights above the cut, in metres, and the neck's radius at each as a share of the rim's."""


class Collar:
    """Draws a skin's own head into the simulated ``head``, and fits its neck to the rim at which that is cut.

    Attributes:
        shares: How far each vertex goes with the head, from 0 to 1, (V,); and which lie deep inside it, ``buried``.
    """

    def __init__(self, body: Body, skinning: Skinning, head: Skin) -> None:
        self._skull, self._mount = body.bone_index[SKULL], head_mount(body)
        frames = world_frames(body, body.default_pose)
        to_head = np.linalg.inv(frames[self._skull] @ self._mount)
        height, spot = _about_the_cut(skinning.vertices(frames) @ to_head[:3, :3].T + to_head[:3, 3])
        head_height, head_spot = _about_the_cut(head.points[head.mouth_ring > 0])
        rim = head_spot[np.abs(head_height) < _BAND]
        axis = (rim.real.min() + rim.real.max()) / 2 + 1j * (rim.imag.min() + rim.imag.max()) / 2
        spot, rim = spot - axis, rim - axis

        near = np.maximum(ramp(np.abs(spot), _SHOULDERS[1], _SHOULDERS[0]), ramp(height, 0.01, 0.03))
        weights = ramp(height, -_BLEND, 0) * near
        radius = np.interp(np.angle(spot), np.angle(rim), np.abs(rim), period=2 * np.pi)
        fitted = axis + radius * np.exp(1j * np.angle(spot)) * np.interp(height, *_TUCK)
        rise = np.minimum(height, _TUCK[0][-2])
        places = CUT_POINT + np.column_stack([fitted.real, rise, fitted.imag]) @ _plane_axes()
        self.shares, self.buried = weights, height > _TUCK[0][-2]
        self._moved = np.flatnonzero(weights)
        self._weights, self._places = weights[self._moved, None], places[self._moved]

    def fit(self, skins: NDArray[np.float32], frames: NDArray) -> None:
        """Change the ``skins`` (n, V, 3) of bodies whose bones are at ``frames`` (n, B, 4, 4) in the world."""
        heads = frames[:, self._skull] @ self._mount
        places = self._places @ heads[:, :3, :3].swapaxes(1, 2) + heads[:, None, :3, 3]
        skins[:, self._moved] += self._weights * (places - skins[:, self._moved])


def _plane_axes() -> NDArray:
    """Rows (3, 3): to the head's left, out of the cut, and forwards in it."""
    return np.array([[1.0, 0.0, 0.0], CUT_NORMAL, np.cross([1.0, 0.0, 0.0], CUT_NORMAL)])


def _about_the_cut(points: NDArray) -> tuple[NDArray[np.float64], NDArray[np.complex128]]:
    """The heights (V,) of ``points`` (V, 3) of the head's frame above the cut, and their places in it, as complex."""
    left, height, forward = _plane_axes() @ (points - CUT_POINT).T
    return height, left + 1j * forward
