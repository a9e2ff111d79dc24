"""The teacher's gait on the simulated body: what rewards compare with, and where episodes start."""

import math

import numpy as np
import torch
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

from sinew.anatomy.body import GROUND, ORIGIN
from sinew.anatomy.kinematics import Array, bone_frames, bone_jacobians, frame, transform
from sinew.anatomy.rig import Link, Rig
from sinew.anatomy.sides import feet
from sinew.motion.gait import Gait
from sinew.motion.gait_cycles import LIFTED

SAMPLES = 512
GRAVITY = 9.81
CLEARANCE = 0.03
"""In metres, in mid-swing."""
RIGID = 1e6
"""The stiffness, in N/m, that stands for a rigid contact."""


def soles(rig: Rig) -> list[tuple[int, Link, Array, float, float]]:
    """The feet's contact shapes as spheres: side (0 right), link, centre (3,) in the link, radius and stiffness."""
    return [
        (side, link, transform(place, contact.position), min(size for size in contact.size if size), contact.stiffness)
        for side, links in enumerate(feet(rig))
        for link in links
        for bone, place in link.bones.items()
        for contact in rig.body.bones[rig.body.bone_index[bone]].contacts
    ]


def _link_frames(rig: Rig, link: Link, poses: Array) -> Array:
    bone, place = next(iter(link.bones.items()))
    frames = bone_frames(rig.body, poses)[:, rig.body.bone_index[bone]]
    return frame(ORIGIN, rig.body.ground_rotation) @ frames @ np.linalg.inv(place)


def _gaps(rig: Rig, poses: Array) -> Array:
    """The height of each sole's underside, (S, K)."""
    return np.stack(
        [transform(_link_frames(rig, link, poses), at)[:, 2] - size for _, link, at, size, _ in soles(rig)], 1
    )


def _clear_ground(rig: Rig, poses: Array, loads: Array, columns: list[int]) -> None:
    """Bend the swinging leg in ``poses`` (S, C) just enough to lift its sole clear of the ground.

    Soles that sink in stance leave a recorded swing, which clears by a centimetre or two, scraping.
    """
    sides = np.array([sphere[0] for sphere in soles(rig)])
    wanted = (
        CLEARANCE * (2 * gaussian_filter1d(1.0 * (loads < LIFTED), SAMPLES / 20, axis=0, mode="wrap") - 1)[:, sides]
    )
    for _ in range(6):
        gaps = _gaps(rig, poses)
        lacking = np.where(wanted > 0, np.maximum(wanted - gaps, 0), 0)
        rows, worst = np.arange(SAMPLES), lacking.argmax(axis=1)
        nudged = [_gaps(rig, poses + 1e-4 * np.eye(poses.shape[1])[column]) for column in columns]
        slopes = np.stack([(each - gaps)[rows, worst] / 1e-4 for each in nudged], axis=1)
        change = slopes * (lacking[rows, worst] / (np.square(slopes).sum(axis=1) + 1e-3))[:, None]
        poses[:, columns] += gaussian_filter1d(change, SAMPLES / 40, axis=0, mode="wrap")


def _rise(rig: Rig, poses: Array, loads: Array) -> Array:
    """How far to raise each pose (S,) so that the soles sink just enough to bear ``loads`` (S,) newtons."""
    gaps, stiffness = _gaps(rig, poses), np.array([sphere[4] or RIGID for sphere in soles(rig)])
    low, high = -gaps.min(axis=1) - 0.2, -gaps.min(axis=1)
    for _ in range(20):
        middle = (low + high) / 2
        too_deep = np.maximum(-gaps - middle[:, None], 0) @ stiffness > loads
        low, high = np.where(too_deep, middle, low), np.where(too_deep, high, middle)
    return gaussian_filter1d(low, SAMPLES / 50, mode="wrap")


def _sway(ankles: Array, loads: Array, period: float) -> Array:
    """The sideways slope against phase (S,) of an inverted pendulum that stands on ``ankles`` (S, 2, 3)."""
    pull = GRAVITY * (loads * ankles[..., 1] / ankles[..., 2]).sum(axis=1)
    velocity = np.cumsum(pull - pull.mean()) * period / SAMPLES
    return (velocity - velocity.mean()) * period / (2 * math.pi)


class Reference:
    """Tables over the cycle, each of ``SAMPLES`` rows, which :meth:`at` reads. Slopes are against phase.

    Attributes:
        names: The L coordinates of the gait that are not the root's.
        angles: Their values, (S, L), and ``angle_slope`` (S, L).
        lean: The horizontal part of the pelvis's up axis, (S, 2).
        joint_pos: Every joint of the articulation, (S, J), and ``joint_slope`` (S, J).
        joint_travel: 1 for the joint that carries a planar body forwards, (J,).
        root_pose: The pelvis's position and (x, y, z, w) rotation, (S, 7), and ``root_slope`` (S, 6).
        feet: The right and left foot's position from the pelvis, (S, 2, 3).
        loads: Their vertical ground forces in body weights, (S, 2).
    """

    def __init__(self, gait: Gait, rig: Rig, joints: list[str], device: str) -> None:
        body = rig.body
        root = next(joint for joint in body.joints if joint.parent == GROUND and joint.axes)
        self.pelvis = rig.link_of(root.child)
        self.names = [name for name in gait.angles if name not in {axis.coordinate for axis in root.axes}]
        free = [name for name in gait.angles if name in body.free_coordinates]
        poses, loads = np.tile(body.default_pose, (SAMPLES, 1)), gait.curves("loads", ["right", "left"], SAMPLES)
        poses[:, [body.coordinate_index[name] for name in free]] = gait.curves("angles", free, SAMPLES)
        motions = bone_jacobians(body, body.default_pose)[1][body.bone_index[root.child]]
        slides = Rotation.from_quat(body.ground_rotation).apply(motions[:, 3:]) * ~motions[:, :3].any(axis=1)[:, None]
        poses += _rise(rig, poses, loads.sum(axis=1) * body.mass * GRAVITY)[:, None] * slides[:, 2]
        limbs = [body.coordinate_index[name] for name in self.names]
        _clear_ground(rig, poses, loads, [body.coordinate_index[name] for name in self.names if name in free])
        pelvis = _link_frames(rig, self.pelvis, poses)
        turns, columns = Rotation.from_matrix(pelvis[:, :3, :3]), [body.coordinate_index[name] for name in joints]
        ankles = np.stack([_link_frames(rig, links[0], poses)[:, :3, 3] for links in feet(rig)], axis=1)

        def tensor(values: Array) -> torch.Tensor:
            return torch.tensor(values, dtype=torch.float32, device=device)

        def slope(values: Array) -> torch.Tensor:
            return tensor((np.roll(values, -4, 0) - np.roll(values, 4, 0)) * SAMPLES / (16 * math.pi))

        self.angles, self.loads = tensor(poses[:, limbs]), tensor(loads)
        self.angle_slope, self.lean = slope(poses[:, limbs]), tensor(pelvis[:, :2, 2])
        self.joint_pos, self.joint_slope = tensor(poses[:, columns]), slope(poses[:, columns])
        self.joint_travel = tensor(slides[columns, 0])
        self.root_pose = tensor(np.concatenate([pelvis[:, :3, 3], turns.as_quat()], axis=1))
        self.root_slope = slope(np.concatenate([pelvis[:, :3, 3], turns.as_rotvec()], axis=1))
        self.feet = tensor(ankles - pelvis[:, None, :3, 3])
        self.root_slope[:, 1] = tensor(_sway(ankles - pelvis[:, None, :3, 3], loads, gait.period))
        swings, strides = ([name.startswith("hip_flexion") for name in each] for each in (self.names, joints))
        grows = {
            "angles": swings,
            "angle_slope": swings,
            "joint_pos": strides,
            "joint_slope": strides,
            "feet": [1, 0, 0],
        }
        tables = {name: getattr(self, name) for name in grows}
        self._growth = {
            name: (table - table.mean(dim=0)) * tensor(np.array(grows[name])) for name, table in tables.items()
        }

    def at(self, table: str, phase: torch.Tensor, stride: torch.Tensor) -> torch.Tensor:
        """A table's row for each ``phase`` (N,), with the legs swinging ``stride`` (N,) times as far."""
        rows = (phase * (SAMPLES / (2 * math.pi)) + 0.5).long() % SAMPLES
        values = getattr(self, table)[rows]
        if table not in self._growth:
            return values
        return values + self._growth[table][rows] * (stride - 1).view(-1, *[1] * (values.dim() - 1))
