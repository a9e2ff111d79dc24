"""Muscle paths and passive structures over the frames of a motion."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy

from sinew.anatomy.body import Body
from sinew.anatomy.kinematics import Array
from sinew.muscle.dynamics import MuscleDynamics
from sinew.muscle.paths import MusclePaths

BATCH_NUMBERS = 4_000_000


class Geometry:
    """Muscle paths, a batch of frames at a time. Only the S pairs of a muscle and a coordinate it spans are kept.

    Args:
        columns: The D coordinates that moment arms are taken about.
        numbers: The most that a batch's moment arms may hold.
    """

    def __init__(
        self, body: Body, columns: Sequence[str], frames: int, device: str, numbers: int = BATCH_NUMBERS
    ) -> None:
        self.free, self.count = [body.coordinate_index[name] for name in columns], len(body.muscles)
        self.batch = max(1, min(frames, numbers // max(self.count * len(self.free), 100 * len(body.bones), 1)))
        self.paths = MusclePaths(body, self.batch, device, columns)
        self.muscles, self.columns = np.nonzero(self.paths.slots[: self.count] >= 0)

    def at(self, poses: Array) -> tuple[Array, Array]:
        """Lengths (T, M) and moment arms (T, S) at ``poses`` (T, C)."""
        lengths, arms = np.empty((len(poses), self.count)), np.empty((len(poses), len(self.muscles)))
        for start in range(0, len(poses), self.batch):
            rows = np.minimum(np.arange(start, start + self.batch), len(poses) - 1)
            self.paths.place(poses[rows][:, self.free])
            lengths[rows] = self.paths.lengths.numpy()[:, : self.count]
            arms[rows] = -self.paths.gradients.numpy()[:, self.paths.slots[self.muscles, self.columns]]
        return lengths, arms

    def supplied(self, poses: Array, forces: Array) -> tuple[Array, Array]:
        """Lengths (T, M), and what tendon ``forces`` (T, M) supply to each coordinate in N m or N, (T, C)."""
        lengths, moments, pairs = np.empty(forces.shape), np.empty(poses.shape), np.arange(len(self.muscles))
        places = pairs, np.array(self.free, dtype=int)[self.columns]
        summing = scipy.sparse.csr_array((np.ones(len(pairs)), places), shape=(len(pairs), poses.shape[1]))
        for start in range(0, len(poses), self.batch):
            rows = slice(start, start + self.batch)
            lengths[rows], arms = self.at(poses[rows])
            moments[rows] = (arms * forces[rows, self.muscles]) @ summing
        return lengths, moments


class PassiveParts:
    """A body's ligaments, limits, bushings and joint springs, over T ``frames``."""

    def __init__(self, body: Body, frames: int, device: str) -> None:
        self._dynamics = None
        if body.ligaments or body.limits or body.bushings or any(each.stiffness for each in body.coordinates):
            self._dynamics = MuscleDynamics(replace(body, muscles=()), frames, step=0.0, device=device)

    def supplied(self, poses: Array, speeds: Array) -> Array:
        """What they supply to each coordinate at ``poses`` and ``speeds`` (T, C), in N m or N, (T, C)."""
        if self._dynamics is None:
            return np.zeros(poses.shape)
        self._dynamics.state.pose.assign(poses.astype(np.float32))
        self._dynamics.state.speed.assign(speeds.astype(np.float32))
        self._dynamics.step()
        return self._dynamics.state.torque.numpy().astype(float)
