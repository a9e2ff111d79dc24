"""The curves that a gait lab plots for a leg, in signs and units that are the same for every body."""

import re
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from sinew.anatomy.body import Body
from sinew.anatomy.kinematics import Array, bone_jacobians

SIDES = ("r", "l")


@dataclass(frozen=True)
class LegJoint:
    """A coordinate's name without its side, and the axis (x forwards, y left) about which a right leg's angle grows.

    Its ``moment`` is the internal one that opposes the ``angle``, as labs plot it.
    """

    coordinate: str
    axis: tuple[int, int, int]
    angle: str
    moment: str


JOINTS = (
    LegJoint("hip_flexion", (0, -1, 0), "hip_flexion", "hip_extension_moment"),
    LegJoint("knee_angle", (0, 1, 0), "knee_flexion", "knee_extension_moment"),
    LegJoint("ankle_angle", (0, -1, 0), "ankle_dorsiflexion", "ankle_plantarflexion_moment"),
    LegJoint("hip_adduction", (1, 0, 0), "hip_adduction", "hip_abduction_moment"),
)
FORCES = ("forward_force", "medial_force", "vertical_force")
MUSCLES = {
    "gluteus_maximus": r"gl(ut(eus)?)?_?max",
    "gluteus_medius": r"gl(ut(eus)?)?_?med|abd$",
    "hamstrings": r"(medial_)?hamstring|semi(mem|ten)|bflh|bifemlh|biceps_fem",
    "rectus_femoris": r"rec(t|tus)?_?fem",
    "vasti": r"vas",
    "gastrocnemius": r"gas|(med|lat)_gas",
    "soleus": r"soleus",
    "tibialis_anterior": r"tib(ialis)?_?ant",
}
"""The muscles that surface EMG sees, and how their names start in models and recordings."""


def spins(body: Body, names: list[str] | tuple[str, ...]) -> Array:
    """The world's axis (K, 3) about which each coordinate turns its bone."""
    turns = bone_jacobians(body, body.default_pose)[1][:, [body.coordinate_index[name] for name in names], :3]
    return Rotation.from_quat(body.ground_rotation).apply(turns.sum(axis=0))


def joint_signs(body: Body, joints: list[LegJoint]) -> Array:
    """What turns the body's right and left coordinates into the ``joints``' angles: 1 or -1, (2, K)."""
    axes = np.reshape([joint.axis for joint in joints], (-1, 3)) * np.array([[[1, 1, 1]], [[-1, 1, -1]]])
    own = np.stack([spins(body, [f"{joint.coordinate}_{side}" for joint in joints]) for side in SIDES])
    return np.where((own * axes).sum(axis=2) < 0, -1.0, 1.0)


def muscle_channel(name: str) -> str | None:
    """The key of ``MUSCLES`` that a muscle or an electrode belongs to, given its name without a side."""
    return next((channel for channel, start in MUSCLES.items() if re.match(start, name, re.IGNORECASE)), None)


def muscle_weights(body: Body) -> dict[str, Array]:
    """For each channel that both legs have, its muscles' shares of its strength, right and left, (2, M)."""
    weights = {channel: np.zeros((2, len(body.muscles))) for channel in MUSCLES}
    for index, muscle in enumerate(body.muscles):
        stem, _, side = muscle.name.lower().rpartition("_")
        if side in SIDES and (channel := muscle_channel(stem)):
            weights[channel][SIDES.index(side), index] = muscle.max_isometric_force
    return {name: each / each.sum(axis=1, keepdims=True) for name, each in weights.items() if each.any(axis=1).all()}
