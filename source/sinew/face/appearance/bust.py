"""The neck under the face, skinned or bare, in the face's axes: x is to its left, y up and z forwards."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from sinew.anatomy.body import Body
from sinew.anatomy.kinematics import transform
from sinew.face.meshes import ramp
from sinew.face.model import Skin
from sinew.face.pose import head_motion, head_pose
from sinew.graphics.figure import Detail, Figure, Placed
from sinew.graphics.scene import Camera, Shape
from sinew.muscle.scaling import scale_body

AXES = np.array([[0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [1.0, 0.0, 0.0]])
"""From the world's axes to the face's."""
BUST_CAMERA = Camera((0, -0.05, 0.9), (0, -0.05, 0), up=(0, 1, 0), fov=21.5)

_SCALE = 0.9
"""The neck is drawn this much smaller, as its own skull is larger than the face's."""
_SKULL = (0.0, -0.038, -0.08)
"""Where the origin of the bone ``skull`` lies at rest, in metres from between the eyes."""
_COVERED = ("skull", "jaw")
_HEM = np.array([0.0, 1.0, 0.55]), -118.0
"""A bare neck's skin ends at this plane of its chart, which runs from under the chin to the nape."""
_THROAT = -0.025
"""The mouth's lining is flattened behind this z, or the deep muscles would show through it."""
_DETAIL = Detail(0, 60_000, 16, 8)
_SPINE = {"spine": -192, "cerv7": -178, "cerv6": -168, "cerv5": -158, "cerv4": -148, "cerv3": -138, "cerv2": -128}
"""The bones that carry the neck's skin, and where each does most, along ``_DOWN_THE_NECK``."""
_WITH_SKULL = (-172, -116)
"""Over this stretch the skull takes over. Half of a turn is in the top joint, and skin slides to spread that twist."""
_DOWN_THE_NECK = np.array([0.0, 1.0, 0.45])


@dataclass(frozen=True, eq=False)
class NeckState:
    """A neck with M muscles at one moment.

    Args:
        placed: Its bones and muscles.
        head: The head's motion from rest, (4, 4).
        pose: The head's pitch, yaw and roll in degrees.
        activation: (M,).
    """

    placed: Placed
    head: NDArray
    pose: NDArray
    activation: NDArray


class Bust:
    """A ``body`` whose skull and jaw give way to a head with ``skin``.

    The skin goes on down to the shoulders, bound to the vertebrae. If the neck is ``bare`` it ends under the jaw.
    """

    def __init__(self, body: Body, skin: Skin, bare: bool = False) -> None:
        rest = body.default_pose  # The simulation's. Scaling moves the root's.
        body = scale_body(body, dict.fromkeys(body.bone_index, _SCALE))
        bones = tuple(replace(bone, meshes=()) if bone.name in _COVERED else bone for bone in body.bones)
        self.figure, self.muscles = Figure(replace(body, bones=bones)), body.muscle_names
        self.figure.to_world[:3] = AXES @ self.figure.to_world[:3]
        self._skin, self._skull, self.bare = skin, body.bone_index["skull"], bare
        self._origin = _SKULL - self.figure.frames(rest)[self._skull, :3, 3]
        self._from_rest = np.linalg.inv(self.figure.frames(rest, self._origin))
        self._spine, level = [body.bone_index[name] for name in _SPINE], skin.chart @ _DOWN_THE_NECK
        with_skull = ramp(level, *_WITH_SKULL)
        below = [(1 - with_skull) * np.interp(level, list(_SPINE.values()), own) for own in np.eye(len(_SPINE))]
        self._weights = np.column_stack([*below, with_skull])
        # Vertices below the hem are drawn up to it, so that it is smooth.
        below = (_HEM[1] - skin.chart @ _HEM[0]).clip(min=0) * (skin.mouth_ring > 0)
        self._tuck = 1e-3 * below[:, None] * _HEM[0] / (_HEM[0] @ _HEM[0])
        self._tuck[:, 2] += 0.75 * (_THROAT - skin.points[:, 2]).clip(min=0) * (skin.mouth_ring <= 0)

    def shows(self, faces: NDArray, refine: sparse.csr_array | None = None) -> NDArray:
        """Which ``faces`` (F, K) of the skin, or of what ``refine`` makes from it, are drawn, (F,)."""
        if not self.bare:
            return np.ones(len(faces), bool)
        fields = self._skin.chart, self._skin.mouth_ring
        chart, mouth_ring = fields if refine is None else (refine @ field for field in fields)
        return ((chart @ _HEM[0] > _HEM[1]) | (mouth_ring <= 0))[faces].any(axis=1)

    def place(self, coordinates: NDArray, activation: NDArray) -> NeckState:
        """The state at the body's ``coordinates`` (C,)."""
        placed = self.figure.place(coordinates[None], self._origin)
        motion = placed.frames[0, self._skull] @ self._from_rest[self._skull]
        return NeckState(placed, motion @ head_motion((0, 0, 0)), head_pose(motion[:3, :3]), activation)

    def skin(self, points: NDArray, neck: NeckState) -> NDArray:
        """The skin's ``points`` (V, 3), moved with the skull and the vertebrae."""
        if self.bare:
            return transform(neck.head, points + self._tuck)
        motions = np.array([*(neck.placed.frames[0] @ self._from_rest)[self._spine], neck.head])
        blended = (self._weights @ motions[:, :3].reshape(-1, 12)).reshape(-1, 3, 4)
        return np.einsum("vij,vj->vi", blended[..., :3], points) + blended[..., 3]

    def shapes(self, neck: NeckState) -> list[Shape]:
        """The bones, and the muscles coloured by activation."""
        return self.figure.shapes(neck.placed, neck.activation[None], _DETAIL)
