"""Clips as one table on the device, with a row for each of the task's steps."""

import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy
import torch
from scipy.spatial.transform import Rotation
from torch import Tensor

from sinew.anatomy.body import Body
from sinew.anatomy.kinematics import Array, position_and_rotation
from sinew.anatomy.rig.articulation import Rig, root_frames
from sinew.errors import SinewError
from sinew.motion.axes import anatomical_axes
from sinew.motion.clips import load_clips
from sinew.motion.reference import Reference, landmark_places, why_cannot_follow
from sinew.motion.signals import resample
from sinew.tensors import floats

_MOMENT = 1e-3
"""The seconds over which a velocity is measured."""
_last: dict[tuple[object, ...], list[Reference]] = {}


class Frames(NamedTuple):
    """R moments of clips, in the world's axes from an instance's origin, for a body of J joints and L landmarks.

    Args:
        pose: The root's position and rotation, (R, 7), and its linear and angular ``velocity``, (R, 6).
        joint_pos: In the articulation's order, (R, J), as is ``joint_vel``.
        places: The landmarks of the retargeted motion, (R, L, 3), and its ``targets``: the recording's own.
        contacts: 1 where the left and right heel and forefoot are down, (R, 4).
    """

    pose: Tensor
    velocity: Tensor
    joint_pos: Tensor
    joint_vel: Tensor
    places: Tensor
    targets: Tensor
    contacts: Tensor


def references(body: Body, clips: str) -> list[Reference]:
    """The ``clips`` for a body. A config is checked several times, so the last answer is kept while its files last."""
    if reason := why_cannot_follow(body):
        raise SinewError(reason)
    path = Path(clips).expanduser()
    files = [path, *path.glob("*")] if clips else []
    key = body.digest, *((each.resolve(), each.stat().st_mtime_ns) for each in files if each.exists())
    if (key := (clips, *key)) not in _last:
        found, notes = load_clips(body, clips)
        _last.clear()
        _last[key] = list(found.values())
        for note in notes:
            print(f"note: {note}", file=sys.stderr)
    return _last[key]


class ClipLibrary:
    """K clips, end to end in ``frames``.

    Attributes:
        landmarks: Those that every clip has, the hips first.
        starts: Each clip's first row, (K,), and ``ends`` (R,) the last row of each row's clip.
    """

    def __init__(self, rig: Rig, coordinates: list[str], clips: list[Reference], step: float, device: str) -> None:
        self.landmarks = [name for name in clips[0].landmarks if all(name in each.landmarks for each in clips)]
        order = [[joint.coordinate.name for joint in rig.joints].index(name) for name in coordinates]
        tables = [self._table(rig, order, clip, step) for clip in clips]
        self.frames = Frames(*(floats(np.concatenate(parts), device) for parts in zip(*tables, strict=True)))
        counts = np.array([len(table[0]) for table in tables])
        self.starts, self.ends = (
            self.frames.pose.new_tensor(each, dtype=torch.long)
            for each in (counts.cumsum() - counts, np.repeat(counts.cumsum() - 1, counts))
        )

    def _table(self, rig: Rig, order: list[int], clip: Reference, step: float) -> tuple[Array, ...]:
        body, times = rig.body, np.arange(0, clip.times[-1] + 1e-9, step)
        poses = scipy.interpolate.CubicSpline(clip.times, clip.poses)([times, times + _MOMENT])
        (root, next_root), (joints, next_joints) = root_frames(rig, poses), rig.joint_positions(poses)[..., order]
        turn = Rotation.from_matrix(next_root[:, :3, :3] @ root[:, :3, :3].mT).as_rotvec()
        targets = clip.targets[:, [clip.landmarks.index(name) for name in self.landmarks]] @ anatomical_axes(body)
        return (
            np.hstack(position_and_rotation(root)),
            np.hstack([(next_root - root)[:, :3, 3], turn]) / _MOMENT,
            joints,
            (next_joints - joints) / _MOMENT,
            landmark_places(body, self.landmarks, poses[0]) @ anatomical_axes(body),
            resample(clip.times, targets, times),
            resample(clip.times, clip.contacts.reshape(-1, 4).astype(float), times).round(),
        )

    def at(self, rows: Tensor) -> Frames:
        """The frames in ``rows`` (N,)."""
        return Frames(*(each.index_select(0, rows) for each in self.frames))
