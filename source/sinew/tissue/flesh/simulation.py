"""Flesh that follows a skeleton through time. It does not push back on the skeleton."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from sinew.anatomy.body import GRAVITY, GROUND
from sinew.anatomy.kinematics import Array, bone_frames, bone_jacobians
from sinew.tissue.flesh.model import FleshModel
from sinew.tissue.flesh.settings import FRAME
from sinew.tissue.flesh.solver import MOST_ROUNDS, TOLERANCE, LatticeSolver

_LONGEST_TURN = 0.3
"""Radians. A joint that turns farther than this is taken there in stages."""
_MOST_STAGES = 16
_TRUST = 0.8
"""How much of the last step's correction goes into the next guess."""
_CUT = 0.5
"""Metres. A body that moves this far in one step was put there, and its flesh feels no jolt."""


class FleshSimulation:
    """One instance's flesh. It starts at rest in the model's own pose.

    Args:
        device: ``cpu`` or ``cuda:N``; None is the first GPU, else the CPU.

    Attributes:
        nodes: In metres, in the source model's ground axes, (N, 3).
        tolerance: As in :meth:`.LatticeSolver.solve`, as is ``rounds``.
    """

    def __init__(self, model: FleshModel, device: str | None = "cpu") -> None:
        self.model, body, ties = model, model.body, model.ties
        self.solver = LatticeSolver(model.lattice, ties.embedding, ties.areas, model.bellies, model.surface, device)
        self.tolerance, self.rounds = TOLERANCE, MOST_ROUNDS
        self._gravity = Rotation.from_quat(body.ground_rotation).inv().apply([0.0, 0.0, -GRAVITY])
        root = {axis.coordinate for joint in body.joints if joint.parent == GROUND for axis in joint.axes}
        spins = np.abs(bone_jacobians(body, model.pose)[1][np.unique(ties.bones), :, :3]).sum(axis=(0, 2))
        self._bending = (spins > 1e-6) & np.array([each.name not in root for each in body.coordinates], dtype=bool)
        self.reset()

    def reset(self) -> None:
        """Go back to rest."""
        self.nodes, self._pose = self.model.lattice.rest, self.model.pose
        self._frames = bone_frames(self.model.body, self._pose)
        self._activations = np.zeros(len(self.model.body.muscles))
        self._velocity: Array | None = None
        self._correction, self._bend = np.zeros_like(self.nodes), np.zeros(self._bending.sum())
        self._placed = False
        self.solver.reset()

    def step(self, pose: ArrayLike, activations: ArrayLike, seconds: float = FRAME) -> None:
        """Advance to where the skeleton has ``pose`` (C,) and the muscles ``activations`` (M,), from 0 to 1.

        The first step, and one that follows a jump in the pose, settles the flesh there without inertia.
        """
        pose, activations = np.asarray(pose, dtype=float), np.clip(np.asarray(activations, dtype=float), 0, 1)
        turn = np.abs(pose - self._pose)[self._bending].max(initial=0.0)
        if turn > 4 * _LONGEST_TURN and self._placed:
            self.reset()
            turn = np.abs(pose - self._pose)[self._bending].max(initial=0.0)
        before, start, tensed = self.nodes, self._pose, self._activations
        stages = int(np.clip(np.ceil(turn / _LONGEST_TURN), 1 if self._placed else 3, _MOST_STAGES))
        for share in np.arange(1, stages) / stages:
            between = np.where(self._bending, start + share * (pose - start), pose)
            self._balance(self._carried(between), tensed + share * (activations - tensed), None, min(self.rounds, 4))

        carried, bend = self._carried(pose), (pose - start)[self._bending] / stages
        # The bones' guess tends to err as it did in the last step, in so far as the joints go on as they did.
        alike = np.clip(bend @ self._bend / max(self._bend @ self._bend, 1e-9), -1, 1)
        guess = carried + _TRUST * alike * self._correction
        moving = self._placed and np.linalg.norm((guess - before).mean(axis=0)) < _CUT
        coasting = before + seconds * self._velocity if moving and self._velocity is not None else None
        self._balance(guess, activations, None if coasting is None else (coasting, seconds), self.rounds)
        self._correction, self._bend = (self.nodes - carried) * moving, bend
        self._velocity = (self.nodes - before) / seconds if moving else None
        self._pose, self._activations, self._placed = pose, activations, True

    def skin(self) -> Array:
        """The skin's vertices, (V, 3), in metres."""
        model = self.model
        embedded = model.surface.embedding(self.nodes)
        return embedded + model.skinned[:, None] * (model.skinning.vertices(self._frames) - embedded)

    def _carried(self, pose: Array) -> Array:
        """Move the bones to ``pose``, and return the nodes (N, 3) as those would carry them along."""
        before, self._frames = self._frames, bone_frames(self.model.body, pose)
        moves = (self.model.followed @ (self._frames @ np.linalg.inv(before))[:, :3].reshape(-1, 12)).reshape(-1, 3, 4)
        return np.einsum("nij,nj->ni", moves[..., :3], self.nodes) + moves[..., 3]

    def _balance(self, guess: Array, activations: Array, coasting: tuple[Array, float] | None, rounds: int) -> None:
        # Single precision is too coarse far from the origin.
        middle = guess.mean(axis=0)
        anchors = self.model.ties.anchors(self._frames) - middle
        coasting = coasting and (coasting[0] - middle, coasting[1])
        loads = self.model.ties.shafts(self._frames), activations, self._gravity, coasting
        solved = self.solver.solve(guess - middle, anchors, *loads, self.tolerance, rounds)
        self.nodes = solved + middle
