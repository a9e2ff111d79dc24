"""A body's reference strides at each speed, as tables over the cycle."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import torch
from scipy.signal import resample
from scipy.spatial.transform import Rotation

from sinew.anatomy.kinematics import Array
from sinew.anatomy.limbs import leg_joints
from sinew.anatomy.rig.articulation import Rig
from sinew.control.locomotion.joint_space.musculature import landing_tension, study_muscles
from sinew.control.locomotion.settings import RUNS, WALKS, JointSpaceCfg
from sinew.motion.gait.excitation import cycle_excitations
from sinew.motion.gait.footing import link_frames
from sinew.motion.gait.lookup import gait_of
from sinew.motion.gait.recorded import Gait, load_gait
from sinew.motion.gait.stride import Stride, fit_stride
from sinew.motion.gait.stride_pose import Poser
from sinew.tensors import floats

ROWS = 240


def strides(cfg: JointSpaceCfg) -> list[tuple[Gait, float | None]]:
    """The gait and the speed (m/s) of each stride to fit. A recording keeps its own speed."""
    if cfg.recordings:
        return [(gait_of(recording), None) for recording in cfg.recordings]
    kinds, fastest = ((cfg.gait, WALKS), (cfg.run, RUNS)), max(cfg.fastest, 1.0)
    return [(load_gait(gait), each) for gait, span in kinds if span[0] < fastest for each in span if each <= fastest]


@dataclass(frozen=True)
class ReferenceState:
    """What N instances should be doing now. Vectors are in the heading's axes, and sides are right, then left.

    Args:
        angles: Of the J driven joints, the legs' in their roles' signs, in radians, (N, J); ``speeds`` in rad/s.
        height: Of the pelvis over the ground, in metres, (N, 1).
        lean: The horizontal part of the trunk's up axis, (N, 2).
        velocity: The pelvis's, less the stride's own speed, in m/s, (N, 3).
        feet: Their positions from the pelvis, (N, 6).
        loads: In body weights, (N, 2).
        running: From 0 in a walk to 1 in a run, (N, 1).
    """

    angles: torch.Tensor
    speeds: torch.Tensor
    height: torch.Tensor
    lean: torch.Tensor
    velocity: torch.Tensor
    feet: torch.Tensor
    loads: torch.Tensor
    running: torch.Tensor


@dataclass(frozen=True)
class TrackingErrors:
    """The body's state less the reference one, for N instances, in the units and axes of :class:`ReferenceState`.

    Args:
        angles: Of the legs' L joints, (N, L), and ``speeds`` (N, L).
        upper_angles: Of the U joints above the pelvis, (N, U), and ``upper_speeds`` (N, U).
        height: (N,).
        lean: (N, 2).
        velocity: (N, 3).
        feet: (N, 2, 3).
        heading: The angle from the body's heading to the goal's direction, (N,).
    """

    reference: ReferenceState
    angles: torch.Tensor
    speeds: torch.Tensor
    upper_angles: torch.Tensor
    upper_speeds: torch.Tensor
    height: torch.Tensor
    lean: torch.Tensor
    velocity: torch.Tensor
    feet: torch.Tensor
    heading: torch.Tensor


class MotionLibrary:
    """The G strides of one body that ``cfg`` names. ``joints`` are the articulation's coordinates.

    Attributes:
        names: The legs' L coordinates, and ``signs`` (L,), which turn them into their roles' angles.
        speeds: Of each stride, in m/s, (G,); ``rates`` (G,) are those of their phases, in rad/s.
        flight: 1 for the strides that leave the ground, (G,).
        excitations: (G, S, M).
    """

    def __init__(self, rig: Rig, joints: list[str], cfg: JointSpaceCfg, device: str) -> None:
        self.legs = leg_joints(rig)
        self.names, self._poser = self.legs.names, Poser(rig, self.legs)
        fitted = [fit_stride(self._poser, gait, speed, cfg.clearance, cfg.retraction) for gait, speed in strides(cfg)]
        typical = min(fitted, key=lambda stride: abs(stride.speed - 1.2)).poses.mean(axis=0)
        self.musculature = known = study_muscles(self._poser, typical)
        self._signs = np.array(self.legs.signs + [1.0] * (len(known.columns) - len(self.names)))

        tensor = partial(floats, device=device)

        def excitations(stride: Stride) -> Array:
            moments = stride.moments[:, known.columns]
            tension = cfg.tension * rig.body.mass * min(stride.speed / 1.2, 1.0) * (not stride.flies)
            extra = landing_tension(self._poser, known, len(moments), tension)
            cycle = stride.poses, known.columns, moments, stride.period
            return cycle_excitations(rig.body, *cycle, known.reserve, known.tone, rounds=5, extra=extra)

        self.signs, self.speeds = tensor(self.legs.signs), tensor([stride.speed for stride in fitted])
        self.rates = tensor([2 * np.pi / stride.period for stride in fitted])
        self.flight = tensor([stride.flies for stride in fitted])
        self.excitations = tensor([excitations(stride) for stride in fitted])
        reference = [self._reference(stride) for stride in fitted]
        starts = [self._start(stride, joints, each) for stride, each in zip(fitted, self.excitations, strict=True)]
        self._widths = [[column.shape[1] for column in table[0]] for table in (reference, starts)]
        self._tables = [
            tensor([resample(np.hstack(columns), ROWS) for columns in table]).transpose(0, 1).contiguous()
            for table in (reference, starts)
        ]

    def _reference(self, stride: Stride) -> list[Array]:
        """The fields of :class:`ReferenceState`, each (S, K)."""
        rig, columns = self._poser.rig, self.musculature.columns
        pelvis = link_frames(rig, self.legs.pelvis, stride.poses)
        feet = [link_frames(rig, links[0], stride.poses)[:, :3, 3] - pelvis[:, :3, 3] for links in self._poser.feet]
        velocity = stride.speeds @ self._poser.slides - [stride.speed, 0.0, 0.0]
        lean = link_frames(rig, self.legs.trunk, stride.poses)[:, :2, 2]
        running = np.full((len(pelvis), 1), stride.flies)
        joints = (each[:, columns] * self._signs for each in (stride.poses, stride.speeds))
        return [*joints, pelvis[:, 2:3, 3], lean, velocity, np.hstack(feet), stride.loads, running]

    def _start(self, stride: Stride, joints: list[str], excitations: torch.Tensor) -> list[Array]:
        """What :meth:`starts` gives, each (S, K)."""
        rig, level = self._poser.rig, excitations.cpu().numpy()
        order = [[joint.coordinate.name for joint in rig.joints].index(name) for name in joints]
        now, soon = (rig.joint_positions(stride.poses + time * stride.speeds)[:, order] for time in (0.0, 1e-3))
        pelvis = link_frames(rig, self.legs.pelvis, stride.poses)
        root = np.hstack([pelvis[:, :3, 3], Rotation.from_matrix(pelvis[:, :3, :3]).as_quat(canonical=True)])
        slope = (np.roll(level, -1, axis=0) - np.roll(level, 1, axis=0)) * len(level) / (4 * np.pi)
        return [now, (soon - now) / 1e-3, root, stride.speeds @ self._poser.slides, level, slope]

    def _look_up(self, table: int, phase: torch.Tensor, blend: torch.Tensor) -> tuple[torch.Tensor, ...]:
        rows = self._tables[table][(phase * (ROWS / (2 * np.pi)) + 0.5).long() % ROWS]
        return (blend[:, :, None] * rows).sum(dim=1).split(self._widths[table], dim=1)

    def at(self, phase: torch.Tensor, blend: torch.Tensor) -> ReferenceState:
        """The reference at each ``phase`` (N,), for these shares (N, G) of the strides."""
        return ReferenceState(*self._look_up(0, phase, blend))

    def starts(self, phase: torch.Tensor, blend: torch.Tensor) -> tuple[torch.Tensor, ...]:
        """Joint positions and speeds, the pelvis's pose and velocity, excitations and their slopes, each (N, K)."""
        return self._look_up(1, phase, blend)

    def blend_at(self, speed: torch.Tensor, running: torch.Tensor) -> torch.Tensor:
        """The shares (N, G) of the strides nearest each ``speed`` (N,), of which ``running`` (N,) go to the runs.

        The walks must come first, and each kind be in order of speed.
        """
        walks = len(self.speeds) - int(self.flight.sum())
        shares = [_between(speed, self.speeds[:walks])]
        if walks < len(self.speeds):
            shares = [shares[0] * (1 - running[:, None]), _between(speed, self.speeds[walks:]) * running[:, None]]
        return torch.cat(shares, dim=1)


def _between(values: torch.Tensor, knots: torch.Tensor) -> torch.Tensor:
    """The weights (N, K) that interpolate linearly between rising ``knots`` (K,) at ``values`` (N,)."""
    passed = ((values[:, None] - knots[:-1]) / knots.diff()).clamp(0.0, 1.0)
    return -torch.nn.functional.pad(passed, (0, 1)).diff(dim=1, prepend=torch.ones_like(values)[:, None])
