"""A skeleton flattened for inverse kinematics, which moves the same few points hundreds of times.

It agrees with ``anatomy.kinematics``, and is many times faster on small batches: what does not depend on the pose
is worked out once, and all axes are evaluated together.
"""

import numpy as np
from numpy.typing import NDArray

from sinew.anatomy.body import GROUND, NO_ROTATION, Axis, Body
from sinew.anatomy.kinematics import Array, axis_motion, follow, frame


class Linkage:
    """K points or directions on a body's bones, moved by its D free coordinates through N axes.

    Args:
        bones: Places in ``body.bones``, (K,).
        local: In the bone's frame, with a fourth component of 1 for a point and 0 for a direction, (K, 4).
    """

    def __init__(self, body: Body, bones: NDArray[np.int64], local: Array) -> None:
        self.body, self.axes, self.parents = body, list[Axis](), list[int]()
        columns = {body.coordinate_index[name]: column for column, name in enumerate(body.free_coordinates)}
        hung, offsets, sources = {GROUND: (-1, np.eye(4))}, [], []
        for joint in body.joints_from_ground:
            node, offset = hung[joint.parent]
            offset = offset @ frame(joint.parent_position, joint.parent_rotation)
            for axis in joint.axes:
                value, _, source = follow(body, axis.coordinate, body.default_pose)
                if source not in columns:
                    offset = offset @ axis_motion(axis, axis.curve(value))
                    continue
                pivot = frame(axis.pivot, NO_ROTATION)
                self.axes.append(axis)
                self.parents.append(node)
                offsets.append(offset @ pivot)
                sources.append(source)
                node, offset = len(self.axes) - 1, np.linalg.inv(pivot)
            hung[joint.child] = node, offset @ np.linalg.inv(frame(joint.child_position, joint.child_rotation))

        self.sources = np.array(sources, dtype=int)
        self.gather = np.eye(len(columns))[[columns[source] for source in sources]]
        self.directions = np.reshape([axis.direction for axis in self.axes], (-1, 3))
        self.turns = np.array([axis.kind == "rotation" for axis in self.axes], dtype=bool)
        self.curved = [at for at, axis in enumerate(self.axes) if not self._is_affine(axis)]
        self.lines = np.reshape([(axis.curve(0.0), axis.curve(0.0, 1)) for axis in self.axes], (-1, 2)).T[..., None]
        generators = np.zeros((len(sources), 4, 4))
        generators[self.turns, :3, :3] = np.cross(np.eye(3), self.directions[self.turns, None])
        generators[~self.turns, :3, 3] = self.directions[~self.turns]
        start = np.reshape(offsets, (-1, 4, 4))
        self.series = np.stack([start, start @ generators, start @ generators @ generators], axis=1).reshape(-1, 3, 16)

        nodes, placements = zip(*(hung[body.bones[bone].name] for bone in bones), strict=True)
        self.nodes, self.placements = np.array(nodes), np.array(placements)
        self.local = np.matvec(self.placements, local)
        # One row more than there are axes: the last, which -1 finds, is the ground's.
        above = np.eye(len(sources) + 1, len(sources), dtype=bool)
        for node, parent in enumerate(self.parents):
            above[node] |= above[parent]
        self.moved_by = above[self.nodes]

    def _is_affine(self, axis: Axis) -> bool:
        return axis.curve.is_affine and not self.body.coordinates[self.body.coordinate_index[axis.coordinate]].driver

    def move(self, poses: Array) -> tuple[Array, Array]:
        """The frame that each axis leaves, the ground's last, (N + 1, F, 4, 4), and the axes' screws (F, 6, N).

        A screw is an angular velocity, then the velocity at the origin, for a unit speed of the axis's coordinate.
        """
        amounts = self.lines[0] + self.lines[1] * poses[:, self.sources].T
        gains = np.repeat(self.lines[1], len(poses), axis=1)
        for node in self.curved:
            axis = self.axes[node]
            value, slope, _ = follow(self.body, axis.coordinate, poses)
            amounts[node], gains[node] = axis.curve(value), axis.curve(value, 1) * slope
        # Rodrigues' formula; a slide's generator squares to zero.
        terms = [np.ones_like(amounts), np.where(self.turns[:, None], np.sin(amounts), amounts), 1 - np.cos(amounts)]
        steps = (np.stack(terms, axis=2) @ self.series).reshape(len(self.axes), len(poses), 4, 4)
        frames = np.empty((len(self.axes) + 1, len(poses), 4, 4))
        frames[-1] = np.eye(4)
        for node, parent in enumerate(self.parents):
            np.matmul(frames[parent], steps[node], out=frames[node])

        along = np.matvec(frames[:-1, :, :3, :3], self.directions[:, None]) * gains[..., None]
        spins = along * self.turns[:, None, None]
        drifts = along - spins + np.cross(frames[:-1, :, :3, 3], spins)
        return frames, np.concatenate([spins, drifts], axis=2).transpose(1, 2, 0)

    def place(self, poses: Array) -> tuple[Array, Array]:
        """The points (F, K, 3) at ``poses`` (F, C), and their slopes against the free coordinates (F, K, 3, D)."""
        frames, screws = self.move(poses)
        points = np.matvec(frames[self.nodes, :, :3], self.local[:, None]).swapaxes(0, 1)
        carry = np.empty((*points.shape, 6))
        carry[..., :3], carry[..., 3:] = np.cross(points[..., None, :], np.eye(3)), self.local[:, 3:, None] * np.eye(3)
        slopes = (carry.reshape(len(poses), -1, 6) @ screws).reshape(*points.shape, -1) * self.moved_by[:, None]
        return points, np.tensordot(slopes, self.gather, axes=1)
