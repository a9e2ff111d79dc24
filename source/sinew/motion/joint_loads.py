"""The contact force in every joint, as OpenSim's JointReaction defines it.

All that lies beyond a joint accelerates under gravity, the world's forces, the pull of whatever spans the joint, and
the contact force. The contact force is what the others leave over.
"""

from dataclasses import replace

import numpy as np

from sinew.anatomy.body import GROUND, Body
from sinew.anatomy.kinematics import Array, frame
from sinew.motion.geometry import Geometry, PassiveParts
from sinew.muscle.joint_pulls import parted


class JointLoads:
    """Those of one body, in any number of motions of T ``frames``."""

    def __init__(self, body: Body, frames: int, device: str) -> None:
        loose = parted(body, [joint.child for joint in body.joints])
        columns = [each.name for each in loose.coordinates if not each.driver]
        self._body, self._geometry = body, Geometry(loose, columns, frames, device)
        spanned = body.ligaments or body.bushings
        self._passive = PassiveParts(replace(loose, limits=()), frames, device) if spanned else None
        self._axes = np.array([frame(each.child_position, each.child_rotation)[:3, :3] for each in body.joints])

    def pulls(self, poses: Array, speeds: Array, forces: Array) -> tuple[Array, Array, Array]:
        """What tendon ``forces`` (T, M) do at ``poses`` and ``speeds`` (T, C).

        Returns the muscles' lengths (T, M); their moments (T, C); and the pull of muscles, ligaments and bushings on
        all that lies beyond each joint, in newtons and the child bone's axes, (T, J, 3).
        """
        count = poses.shape[1]
        poses, speeds = (np.pad(each, ((0, 0), (0, 3 * len(self._axes)))) for each in (poses, speeds))
        lengths, supplied = self._geometry.supplied(poses, forces)
        pulls = supplied[:, count:] + (self._passive.supplied(poses, speeds)[:, count:] if self._passive else 0.0)
        return lengths, supplied[:, :count], np.matvec(self._axes, pulls.reshape(len(poses), -1, 3))

    def unit_pulls(self, poses: Array, joints: list[int]) -> Array:
        """The pull of a newton of each muscle on K of the ``joints``, as :meth:`pulls` has it, (T, M, 3 K)."""
        geometry, added = self._geometry, 3 * len(self._axes)
        arms = np.zeros((len(poses), geometry.count, len(geometry.free)))
        arms[:, geometry.muscles, geometry.columns] = geometry.at(np.pad(poses, ((0, 0), (0, added))))[1]
        pulls = arms[..., -added:].reshape(*arms.shape[:2], len(self._axes), 3)[:, :, joints]
        return np.matvec(self._axes[joints], pulls).reshape(*arms.shape[:2], 3 * len(joints))

    def contact_forces(self, frames: Array, needed: Array, pulls: Array) -> dict[str, Array]:
        """By joint, the force on its child bone in newtons and that bone's axes, (T, 3).

        Args:
            frames: The bones', (T, B, 4, 4).
            needed: The force that each bone's motion takes besides gravity and the world's, (T, B, 3).
            pulls: From :meth:`pulls`.
        """
        index, beyond = self._body.bone_index, needed.copy()
        for joint in reversed(self._body.joints_from_ground):
            if joint.parent != GROUND:
                beyond[:, index[joint.parent]] += beyond[:, index[joint.child]]
        own = np.vecmat(beyond, frames[..., :3, :3])
        return {joint.name: own[:, index[joint.child]] - pulls[:, at] for at, joint in enumerate(self._body.joints)}
