"""A reference motion as the controller reads it: a row for each of its steps."""

import math
from typing import NamedTuple

import numpy as np
import torch
from scipy.interpolate import CubicHermiteSpline, CubicSpline
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation
from torch import Tensor

from sinew.anatomy.body import GRAVITY
from sinew.anatomy.kinematics import Array
from sinew.control.imitation.biped import CENTER, FEET, Biped
from sinew.control.imitation.momentum import centroidal, task_rows, times
from sinew.control.imitation.regulator import regulate
from sinew.control.imitation.support import STEP, Support, plan_support, ramp
from sinew.control.motor.mechanics import ROOT, Mechanics
from sinew.control.state import BodyState
from sinew.motion.reference import Reference
from sinew.motion.retargeting.soles import Flags
from sinew.tensors import floats

LEAD = 0.018
"""Muscles answer late, so each row is that of so many seconds after its step."""
_SMOOTHING = 0.03
"""The deviation, in seconds, of the filter that takes out what muscles cannot follow."""
_CLEARANCE, _TOE_SHARE = 0.01, 0.2
"""The metres that a swinging foot is raised by, and the share of a foot's load that its toes' spring may push with."""
_CHUNK = 256
_YIELDING = torch.diag(torch.tensor([0.0] * 6 + [0.5, 0.5, 0.5, 300.0, 300.0, 300.0] * 2))
"""Keeps the tasks' inertia finite at a straight knee, and leaves the feet nearly free to turn."""


class _Measured(NamedTuple):
    position: Array
    rotation: Array
    velocity: Array
    rate: Array
    matrix: Array
    wrench: Array
    inertia: Array


class Row(NamedTuple):
    """What is wanted of N instances with D columns, in SI units. Momenta and wrenches are for each kilogram.

    Args:
        pose: (N, D), with its ``speed`` and ``acceleration``.
        center: Of mass, (N, 3); the ``momentum`` (N, 6); and the matrix of its ``turning`` part, (N, 3, D).
        points: The middle of what touches on each foot, with every joint at 0, (N, 2, 3).
        foot_position: That point's, (N, 2, 3), which includes a ``lift`` (N, 2); its ``foot_rotation`` (N, 2, 4); and
            its ``foot_velocity`` and ``foot_rate`` (N, 2, 6).
        planted: 1 for a foot on the floor, (N, 2); ``flat`` likewise, on heel and ball.
        load: As in :class:`Support`, like the ``lever``.
        bearing: The body weights on each of K spheres, (N, K).
        landing: The seconds until a body in flight lands, and the height of its centre then, (N, 2).
        gains: As in :class:`Regulator`, like the ``inputs`` and the ``value``.
    """

    pose: Tensor
    speed: Tensor
    acceleration: Tensor
    center: Tensor
    momentum: Tensor
    turning: Tensor
    points: Tensor
    foot_position: Tensor
    foot_rotation: Tensor
    foot_velocity: Tensor
    foot_rate: Tensor
    lift: Tensor
    planted: Tensor
    flat: Tensor
    load: Tensor
    lever: Tensor
    bearing: Tensor
    landing: Tensor
    gains: Tensor
    inputs: Tensor
    value: Tensor


class Course:
    """The T ``steps`` of a reference.

    Args:
        lead_in: The seconds in which to come to its first pose from standing. They count among the steps.

    Attributes:
        sites: Those of the reference's L landmarks, and their ``targets`` in the recording, (T, L, 3).
    """

    def __init__(self, state: BodyState, biped: Biped, reference: Reference, lead_in: float = 0.0) -> None:
        model = Mechanics(state.whole, biped.columns, biped.sites, _CHUNK, "cpu", state.armature)
        clock = np.minimum(np.arange(-lead_in, reference.times[-1] + STEP / 2, STEP) + LEAD, reference.times[-1])
        motion, frames = _motion(biped, model, reference, clock), np.arange(len(reference.times))
        contacts = reference.contacts[np.rint(np.interp(clock, reference.times, frames)).astype(int)]
        contacts[clock < -0.2] = True
        down, own = contacts.any(axis=2), (biped.sides == np.arange(2)[:, None]) & biped.firm
        touching = contacts[:, biped.sides, 1 * biped.front][:, None] & own
        shares = gaussian_filter1d(1.0 * touching, 3.0, axis=0, mode="nearest") + 1e-3 * own
        shares /= shares.sum(axis=2, keepdims=True)
        points = shares @ model.points[0, biped.spheres].double().numpy()

        known = _measure(model, motion, points)
        center = known.position[:, CENTER]
        support = plan_support(known.wrench, center, known.position[:, biped.spheres, :2], shares, down)
        lift = gaussian_filter1d(_CLEARANCE * ramp(~down, 0.15) ** 2, 3.0, axis=0, mode="nearest")
        lift += _ease_toes(biped, motion[0], support, down)
        feet, rise = [each[:, FEET] for each in known[:4]], lift
        for each in (feet[0], feet[2], feet[3]):
            each[..., 2] += rise
            rise = np.gradient(rise, STEP, axis=0)
        # On the way in, the feet stay where they stand.
        feet[2][clock < -0.2, :, :2] = feet[3][clock < -0.2, :, :2] = 0.0

        grounded = np.flatnonzero(np.append(down.any(axis=1)[:-1], True))
        lands = grounded[np.searchsorted(grounded, np.arange(len(clock)))]
        landing = np.stack([(lands - np.arange(len(clock))) * STEP, center[lands, 2]], axis=1)
        bearing = np.vecmat(support.split, shares) * support.force[:, 2:] / GRAVITY
        tables = *motion, center, np.matvec(known.matrix, motion[1]), known.matrix[:, 3:], points, *feet, lift, down
        tables += ramp(contacts.all(axis=2), 0.04), support.load, support.lever, bearing, landing
        tables += regulate(support, known.wrench, known.inertia)
        self.steps, self._shapes = len(clock), [each.shape[1:] for each in tables]
        self._table = floats(np.hstack([each.reshape(len(clock), -1) for each in tables]), state.device)

        self.sites = [biped.landmarks[name] for name in reference.landmarks]
        upright = Rotation.from_quat(biped.rig.body.ground_rotation).as_matrix()
        targets = CubicSpline(reference.times, reference.targets @ upright.T)(clock.clip(min=0.0))
        targets[clock < 0] = known.position[clock < 0][:, self.sites]
        self.targets = floats(targets, state.device)

    def at(self, steps: Tensor) -> Row:
        """The rows at ``steps`` (N,), which need not be whole. The last one goes on."""
        steps = steps.nan_to_num().clamp(0, self.steps - 1)
        first = steps.long().clamp(max=self.steps - 2)
        rows = torch.lerp(self._table[first], self._table[first + 1], (steps - first)[:, None])
        parts = rows.split(list(map(math.prod, self._shapes)), dim=1)
        return Row(*(part.view(-1, *shape) for part, shape in zip(parts, self._shapes, strict=True)))


def _motion(biped: Biped, model: Mechanics, reference: Reference, clock: Array) -> Array:
    """The columns and their two derivatives at the times of the ``clock``, (3, T, D). Before 0 they leave a stand."""
    width = _SMOOTHING / (reference.times[1] - reference.times[0])
    padded = np.pad(biped.columns_of(reference.poses), ((20, 20), (0, 0)), mode="reflect", reflect_type="odd")
    # Filtered twice over, so that a parabola passes unchanged.
    once = gaussian_filter1d(padded, width, axis=0)
    spline = CubicSpline(reference.times, (2 * once - gaussian_filter1d(once, width, axis=0))[20:-20])
    motion = np.stack([spline(clock, order) for order in range(3)])
    if (before := clock < 0).any():
        first, standing = spline(0.0), np.append(np.zeros(len(ROOT)), biped.rig.body.default_pose[biped.places])
        model.pose[:] = floats(standing, "cpu")
        model.update()
        standing[:4] = *first[:2], (biped.radii - model.position[0, biped.spheres, 2].numpy()).max(), first[3]
        way_in = CubicHermiteSpline([clock[0], 0.0], [standing, first], [0 * first, spline(0.0, 1)])
        motion[:, before] = [way_in(clock[before], order) for order in range(3)]
    motion[2] = gaussian_filter1d(motion[2], 1.0, axis=0, mode="nearest")
    return motion


def _measure(model: Mechanics, motion: Array, points: Array) -> _Measured:
    """The model along a motion (3, T, D), with its feet's sites at ``points`` (T, 2, 3)."""
    found, count = [], motion.shape[1]
    for start in range(0, count, _CHUNK):
        rows = np.arange(start, start + _CHUNK).clip(max=count - 1)
        model.pose[:], model.speed[:], acceleration = floats(motion[:, rows], "cpu")
        model.points[:, FEET] = floats(points[rows], "cpu")
        model.update()
        matrix, holding = centroidal(model)
        rate = torch.einsum("nedk,nd->nek", model.jacobian, acceleration) + model.drift
        tasks = task_rows(model, matrix).double()
        metric = (model.inertia / model.inertia[:, :1, :1]).double() + 1e-3 * torch.eye(motion.shape[2])
        inertia = torch.linalg.inv(tasks @ torch.linalg.solve(metric, tasks.mT) + _YIELDING)
        parts = model.position, model.rotation, model.velocity, rate, matrix, times(matrix, acceleration) + holding
        found.append([each.double().numpy() for each in (*parts, inertia)])
    return _Measured(*(np.concatenate(each)[:count] for each in zip(*found, strict=True)))


def _ease_toes(biped: Biped, poses: Array, support: Support, down: Flags) -> Array:
    """Unbend in ``poses`` (T, D) the toes whose spring would push harder than planned. Returns the feet's lift (T, 2).

    No muscle could hold them back, so a foot that is to bear little must rise off them.
    """
    lift, newtons = np.zeros(down.shape), support.split * support.force[:, 2:] * biped.rig.body.mass
    for side, column, stiffness, length in biped.toes:
        bent, allowed = np.abs(poses[:, column]), _TOE_SHARE * newtons[:, side] * length / stiffness
        excess = gaussian_filter1d((bent - allowed).clip(min=0.0) * down[:, side], 3.0, mode="nearest")
        eased = (bent - excess).clip(min=0.0)
        lift[:, side], poses[:, column] = length * (np.sin(bent) - np.sin(eased)), np.sign(poses[:, column]) * eased
    return lift
