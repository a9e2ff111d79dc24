"""A recording's face track as simulated heads on the skull."""

from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from sinew.anatomy.body import NO_ROTATION, ORIGIN, Body
from sinew.anatomy.kinematics import frame
from sinew.errors import SinewError, closest
from sinew.face.appearance.portrait import SmoothSkin, rigid_motions, rigid_parts
from sinew.face.asset import load_face
from sinew.face.model import FaceModel, Skin
from sinew.face.simulation import SETTLING_TIME, FaceSimulation
from sinew.graphics.scene import Shape, unit
from sinew.motion.recording import Recording
from sinew.motion.scene.props import EYE_CENTRES, SKULL, Face
from sinew.render.playhead import eye_rotations

_AXES = np.array([[0.0, 0.0, 1.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]])
"""From the head's axes to the skull's."""
CUT_POINT, CUT_NORMAL = np.array([0.0, -0.118, -0.03]), unit(np.array([0.0, 1.0, 0.45]))
"""The plane from under the chin to the nape, in the head's frame, at which the neck's muscles take over."""
_RIM = 0.015
_THROAT = -0.035
"""The mouth's lining is drawn no farther back, or the neck's bones and muscles would show in it."""


@dataclass(frozen=True, eq=False)
class Head:
    """One head at one moment.

    Args:
        placement: From the head's frame to the world, (4, 4).
        skin: Its vertices in the head's frame, (V, 3).
        motions: Those of ``Heads.solids`` in that frame, (4, 4, 4).
    """

    placement: NDArray
    skin: NDArray
    motions: NDArray


@lru_cache(maxsize=8)
def _built_head(path: Path, modified: int) -> FaceModel:
    return load_face(path)


def head_of(recording: Recording) -> FaceModel:
    """The head that a recording's body wears."""
    if recording.face is None or (path := recording.face.head) is None:
        return load_face()
    if not path.exists():
        raise SinewError(f"{path}: the recording's head is not there. Put it back, or name one with --head.")
    return _built_head(path, path.stat().st_mtime_ns)


def checked_head(path: str | Path) -> Path:
    """The absolute path of a head that a body can wear."""
    if unknown := sorted(set(load_face().muscles) - set(load_face(path).muscles)):
        raise SinewError(f"{path}: this head has no muscle {unknown[0]!r}. Build it again with sinew face-build.")
    return Path(path).absolute()


def still_face(frames: int, count: int, head: Path | None = None) -> Face:
    """That of ``count`` instances, at rest for so many ``frames``."""
    return Face((), np.zeros((frames, count, 0)), np.tile(NO_ROTATION, (frames, count, 2, 1)), head)


def with_head(recording: Recording, path: str | Path) -> Recording:
    """The recording, with its first human wearing the head in a file. If it has no face, it gets one at rest."""
    if SKULL not in recording.body.bone_index:
        raise SinewError(f"{path}: {recording.body.name} has no {SKULL} to wear a head. Use a body such as human.")
    face = recording.face or still_face(*recording.poses.shape[:2])
    return replace(recording, face=replace(face, head=checked_head(path)))


def head_mount(body: Body) -> NDArray:
    """From any head's frame to the skull's, (4, 4). It is scaled so that Sinew's own has the body's eyes."""
    wanted, own = np.array(EYE_CENTRES), load_face().joints.eye_centers @ _AXES.T
    scale, mount = np.ptp(wanted[:, 1]) / np.ptp(own[:, 1]), np.eye(4)
    mount[:3, :3], mount[:3, 3] = scale * _AXES, (wanted - scale * own).mean(axis=0)
    return frame(ORIGIN, body.ground_rotation).T @ mount


def eye_turns(rotations: NDArray) -> NDArray:
    """The globes' ``rotations`` (2, 4) in the skull, as matrices (2, 3, 3) in the head's frame."""
    return _AXES.T @ Rotation.from_quat(rotations).as_matrix() @ _AXES


class Heads:
    """Simulates the faces of a recording's ``instances``. It is fastest when asked for rising times.

    Attributes:
        quads: The skin's faces, (Q, 4), and ``closing`` (V, 3) what is added to its vertices to close the neck.
        solids: The rigid parts, by name.
    """

    def __init__(
        self, recording: Recording, instances: NDArray | slice = slice(None), device: str | None = "cpu"
    ) -> None:
        assert recording.face is not None
        self.model = model = head_of(recording)
        face, body, self._instances = recording.face, recording.body, instances
        if unknown := sorted(set(face.muscles) - set(model.muscles)):
            raise SinewError(f"The face has no muscle {unknown[0]!r}.{closest(unknown[0], model.muscles)}")
        self._spread = np.equal.outer(np.array(face.muscles, dtype=str), model.muscles).astype(np.float32)
        self.follow(face, recording.times)
        self._simulation, self._time = FaceSimulation(model, self._eyes.shape[1], device), -np.inf

        self._skull, self._mount = body.bone_index[SKULL], head_mount(body)
        self.closing, self.quads = cut_head(model.skin)
        self.solids = rigid_parts(model)

    def follow(self, face: Face, times: NDArray) -> None:
        """Go on with another track of the same muscles, at ``times`` (T,)."""
        self._times, self._eyes = times, face.eyes[:, self._instances]
        self._excitations = np.nan_to_num(face.excitations[:, self._instances])

    def at(self, time: float, frames: NDArray) -> list[Head]:
        """The n heads at ``time``, on bodies whose bones are at ``frames`` (n, B, 4, 4) in the world."""
        self._advance(time)
        heads = []
        for instance, rotations in enumerate(eye_rotations(self._eyes, self._times, time)):
            state = self._simulation.state(instance)
            motions = rigid_motions(self.model, state, eye_turns(rotations))
            heads.append(Head(frames[instance, self._skull] @ self._mount, state.points + self.closing, motions))
        return heads

    def _advance(self, time: float) -> None:
        """Hold each frame's excitations until the next. The tissue forgets all before ``SETTLING_TIME``."""
        if not 0 <= time - self._time <= SETTLING_TIME:
            self._simulation.reset()
            self._time = time - SETTLING_TIME
        for end in [*self._times[(self._times > self._time) & (self._times < time)], time]:
            held = max(int(np.searchsorted(self._times, self._time, "right")) - 1, 0)
            self._simulation.step(self._excitations[held] @ self._spread, float(end - self._time))
            self._time = end


class HeadShapes:
    """The same, for the renderer."""

    def __init__(self, heads: Heads) -> None:
        self._heads, skin = heads, heads.model.skin
        shown = np.isin(np.arange(len(skin.points)), heads.quads)
        self._skin = SmoothSkin(skin, heads.quads, lambda quads, refine: (refine @ shown)[quads].max(axis=1) > 0)

    def shapes(self, time: float, frames: NDArray) -> list[Shape]:
        """As :meth:`Heads.at`."""
        shapes = []
        for head in self._heads.at(time, frames):
            placed = head.placement[None, None]
            shapes.append(self._skin.surface(head.skin, head.skin, placed))
            shapes.append(self._skin.hairs(head.skin, placed, casts_shadow=False))
            for solid, motion in zip(self._heads.solids.values(), head.motions, strict=True):
                mesh = solid.points, solid.triangles, solid.colors
                shapes.append(Shape(*mesh, gloss=0.1, placements=placed @ motion, casts_shadow=False))
        return shapes


def cut_head(skin: Skin) -> tuple[NDArray[np.float32], NDArray]:
    """The shifts (V, 3) that draw the neck and shoulders up into a flat cap, and the quads that are left."""
    depth = (CUT_POINT - skin.points) @ CUT_NORMAL
    shifts, deep = np.maximum(depth, 0)[:, None] * CUT_NORMAL, depth > _RIM
    shifts[deep] = (skin.points + shifts)[(depth > 0) & ~deep].mean(axis=0) - skin.points[deep]
    shifts[:, 2] += (skin.mouth_ring < 0) * np.maximum(_THROAT - skin.points[:, 2], 0)
    return shifts.astype(np.float32), skin.quads[~deep[skin.quads].all(axis=1)]
