"""Which joints turn a walking body's head."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from sinew.anatomy.body import Body
from sinew.anatomy.kinematics import Array, bone_jacobians
from sinew.motion.scene.props import SKULL


def neck_turns(body: Body, names: Sequence[str]) -> Array:
    """The least moves of U coordinates that give the skull a unit yaw, pitch and roll, (3, U).

    Only the neck's take part: those that carry the skull, and under an eighth of the body's mass.
    """
    if SKULL not in body.bone_index:
        return np.zeros((3, len(names)))
    turns = bone_jacobians(body, body.default_pose)[1][:, [body.coordinate_index[name] for name in names], :3]
    carried = np.array([bone.mass for bone in body.bones]) @ (np.abs(turns).max(axis=2) > 1e-6)
    axes = Rotation.from_quat(body.ground_rotation).apply(turns[body.bone_index[SKULL]])
    return np.linalg.pinv(axes[:, ::-1] * (carried < body.mass / 8)[:, None])
