"""Between the articulation's joints and the coordinates that muscles act on."""

from collections.abc import Sequence

import numpy as np
import torch

from sinew.anatomy.rig.articulation import Rig
from sinew.anatomy.rig.inertia import gear_ratios, joint_inertia
from sinew.muscle.stability import Stabilizers
from sinew.tensors import floats


class Gearing:
    """Reads coordinates from J joints, and turns torques on coordinates into joint efforts, with joint damping.

    A torque is shared among a driver and its geared joints in proportion to the inertia that each moves, so that
    the gears carry little load. The coordinate is read back with the same weights, so that no energy is made.

    Args:
        coordinates: The coordinate behind each joint, in the articulation's order.
    """

    def __init__(self, rig: Rig, coordinates: Sequence[str], stabilizers: Stabilizers, device: str) -> None:
        names = [joint.coordinate.name for joint in rig.joints]
        free, ratios = gear_ratios(rig)
        scales = np.array([joint.pin.scale for joint in rig.joints])
        weights = (ratios != 0).astype(float)
        if len(free) < len(names):
            armature = np.diag([stabilizers.armature[each] for each in names])
            inertia = joint_inertia(rig, rig.body.default_pose) + armature
            weights *= (inertia + 1e-9 * np.eye(len(names))) @ ratios
            weights /= (weights * ratios).sum(axis=0)
        offsets = np.array([joint.gear.offset if joint.gear else 0.0 for joint in rig.joints])

        order, read = [names.index(name) for name in coordinates], np.zeros((len(names), len(names)))
        read[:, [names.index(name) for name in free]] = weights
        damping = np.array([joint.coordinate.damping for joint in rig.joints]) / scales**2
        start, read = -offsets @ read, read / scales[:, None]

        self._plain = np.array_equal(read, np.eye(len(names)))
        self._read, self._start = floats(read[np.ix_(order, order)], device), floats(start[order], device)
        self._damping = floats(damping[order], device) if damping.any() else None

    def pose(self, joint_pos: torch.Tensor) -> torch.Tensor:
        """The coordinates (N, J) at ``joint_pos`` (N, J). Those of geared joints, which muscles never read, are 0."""
        return joint_pos if self._plain else torch.addmm(self._start, joint_pos, self._read)

    def speed(self, joint_vel: torch.Tensor) -> torch.Tensor:
        """The coordinates' speeds (N, J)."""
        return joint_vel if self._plain else joint_vel @ self._read

    def effort(self, torque: torch.Tensor, joint_vel: torch.Tensor) -> torch.Tensor:
        """The joints' efforts (N, J) for ``torque`` (N, J) on the coordinates."""
        effort = torque if self._plain else torque @ self._read.T
        return effort if self._damping is None else torch.addcmul(effort, self._damping, joint_vel, value=-1)
