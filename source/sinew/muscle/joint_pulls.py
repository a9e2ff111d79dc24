"""The force with which muscles and ligaments pull on all that lies beyond a joint.

By virtual work it is their tensions times the rates at which they would shorten if the joint came apart, so wrapping
and moving points count.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import torch
import warp as wp

from sinew.anatomy.body import Axis, Body, Coordinate
from sinew.anatomy.kinematics import frame
from sinew.muscle.paths import MusclePaths
from sinew.tensors import floats


def parted(body: Body, children: Sequence[str]) -> Body:
    """``body`` with three more coordinates for each of ``children``, which slide it along its joint frame's axes."""
    slides = {
        child: tuple(
            Axis(f"parting:{axis}", "translation", (way[0], way[1], way[2]), coordinate=f"parting:{child}:{axis}")
            for axis, way in zip("xyz", np.eye(3).tolist(), strict=True)
        )
        for child in children
    }
    joints = tuple(replace(each, axes=each.axes + slides.get(each.child, ())) for each in body.joints)
    added = (Coordinate(axis.coordinate, False, (-0.1, 0.1)) for axes in slides.values() for axis in axes)
    return replace(body, joints=joints, coordinates=(*body.coordinates, *added))


class JointPull:
    """That on the bone ``child`` of ``count`` = N instances, whose poses hold the C coordinates ``columns``."""

    def __init__(self, body: Body, child: str, columns: Sequence[str], count: int, device: str) -> None:
        joint, loose = next(each for each in body.joints if each.child == child), parted(body, [child])
        self._paths = MusclePaths(loose, count, device, [*columns, *(each.name for each in loose.coordinates[-3:])])
        slots = self._paths.slots[:, -3:]
        self._slots, self._crosses = torch.tensor(slots.clip(min=0), device=device), floats(slots >= 0, device)
        self._axes = floats(frame(joint.child_position, joint.child_rotation)[:3, :3], device)

    def force(self, pose: torch.Tensor, tensions: torch.Tensor) -> torch.Tensor:
        """In newtons and the bone's axes, (N, 3), at ``pose`` (N, C) with the paths' ``tensions`` (N, P)."""
        if not self._crosses.any():
            return pose.new_zeros(len(pose), 3)
        wp.to_torch(self._paths.pose)[:, :-3] = pose
        self._paths.update()
        lengthening = wp.to_torch(self._paths.gradients)[:, self._slots] * self._crosses
        return -(tensions[..., None] * lengthening).sum(dim=1) @ self._axes.T
