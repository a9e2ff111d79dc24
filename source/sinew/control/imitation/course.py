"""A reference motion as the controller reads it: a row for each control step."""

from dataclasses import dataclass, fields

import numpy as np
import torch
from scipy.interpolate import CubicSpline
from scipy.ndimage import distance_transform_edt, gaussian_filter1d
from scipy.spatial.transform import Rotation

from sinew.anatomy.body import GRAVITY
from sinew.anatomy.kinematics import Array
from sinew.control.imitation.centroidal import centroidal
from sinew.control.imitation.figure import CENTER, FEET, Figure
from sinew.control.imitation.regulator import Support, regulate
from sinew.control.imitation.settings import ImitationCfg
from sinew.control.motor.mechanics import Mechanics
from sinew.tensors import floats

CHUNK = 256


@dataclass(frozen=True)
class Course:
    pose: torch.Tensor
    speed: torch.Tensor
    acceleration: torch.Tensor
    center: torch.Tensor
    momentum: torch.Tensor
    matrix: torch.Tensor
    points: torch.Tensor
    foot_position: torch.Tensor
    foot_rotation: torch.Tensor
    foot_velocity: torch.Tensor
    foot_rate: torch.Tensor
    planted: torch.Tensor
    load: torch.Tensor
    flat: torch.Tensor
    lever: torch.Tensor
    shares: torch.Tensor
    lift: torch.Tensor
    targets: torch.Tensor
    gains: torch.Tensor
    inputs: torch.Tensor
    value: torch.Tensor

    @staticmethod
    def joined(courses: "list[Course]") -> "Course":
        return Course(*(torch.cat([getattr(each, field.name) for each in courses]) for field in fields(Course)))

    def at(self, rows: torch.Tensor) -> "Course":
        return Course(*(each[rows] for each in vars(self).values()))


def _measure(model: Mechanics, motion: Array, points: Array | None, light: float) -> dict[str, Array]:
    """The model along a motion (3, T, D)."""
    found = []
    for start in range(0, motion.shape[1], CHUNK):
        rows = np.arange(start, start + CHUNK).clip(max=motion.shape[1] - 1)
        pose, speed, acceleration = floats(motion[:, rows], "cpu")
        model.pose[:], model.speed[:] = pose, speed
        if points is not None:
            model.points[:, FEET] = floats(points[rows], "cpu")
        model.update()
        matrix, holding = centroidal(model)
        rate = torch.einsum("nedk,nd->nek", model.jacobian, acceleration) + model.drift
        part = {"position": model.position, "rotation": model.rotation, "velocity": model.velocity, "rate": rate}
        part |= {"matrix": matrix, "wrench": (matrix @ acceleration[..., None])[..., 0] + holding}
        tasks = torch.cat([matrix, model.jacobian[:, FEET].transpose(2, 3).flatten(1, 2)], dim=1).double()
        metric = (model.inertia / model.inertia[:, :1, :1]).double() + light * torch.eye(pose.shape[1])
        soft = torch.diag(torch.tensor([0.0] * 6 + [0.5, 0.5, 0.5, 300, 300, 300] * 2))
        part["effort"] = torch.linalg.inv(tasks @ torch.linalg.solve(metric, tasks.mT) + soft)
        found.append({name: each.double().numpy().copy() for name, each in part.items()})
    return {name: np.concatenate([part[name] for part in found])[: motion.shape[1]] for name in found[0]}


def _ramp(on: Array, steps: float) -> Array:
    """From 0 where ``on`` (T, ...) is false to 1 so many ``steps`` inside where it is true."""
    columns = on.reshape(len(on), -1).T
    depth = np.array([np.full(len(on), np.inf) if each.all() else distance_transform_edt(each) for each in columns])
    return (depth.T / steps).clip(max=1.0).reshape(on.shape)


def _smoothed(values: Array, frames: float) -> Array:
    """Filtered twice over, so that parabolas pass unchanged."""
    padded = np.pad(values, ((20, 20), (0, 0)), mode="reflect", reflect_type="odd")
    once = gaussian_filter1d(padded, frames, axis=0)
    return (2 * once - gaussian_filter1d(once, frames, axis=0))[20:-20]


def plan_course(figure: Figure, model: Mechanics, reference, cfg: ImitationCfg) -> Course:
    times, poses, contacts = reference.times, reference.poses, reference.contacts
    clock = np.minimum(np.arange(0, times[-1] + cfg.step / 2, cfg.step) + cfg.lead, times[-1])
    spline = CubicSpline(times, _smoothed(figure.columns_of(poses), cfg.smooth / (times[1] - times[0])))
    motion = np.stack([spline(clock, order) for order in range(3)])
    motion[2] = gaussian_filter1d(motion[2], 1.0, axis=0, mode="nearest")
    contacts = contacts[np.rint(np.interp(clock, times, np.arange(len(times)))).astype(int)]
    down, own = contacts.any(axis=2), (figure.sides == np.arange(2)[:, None]) & figure.firm
    touching = contacts[:, figure.sides, 1 * figure.front][:, None] & own
    shares = gaussian_filter1d(1.0 * touching, 3.0, axis=0, mode="nearest") + 1e-3 * own
    shares /= shares.sum(axis=2, keepdims=True)
    rest = model.points[0, figure.spheres].double().numpy()
    points = shares @ rest
    known = _measure(model, motion, points, 1e-3)
    center, soles = known["position"][:, CENTER], known["position"][:, FEET] * [1, 1, 0]

    force, moment = known["wrench"][:, :3].copy(), known["wrench"][:, 3:]
    load = _ramp(down, cfg.ramp / cfg.step)
    force[:, 2] = force[:, 2].clip(0.0, cfg.cap * GRAVITY * _ramp(down, cfg.cap_ramp / cfg.step).sum(axis=1))
    force[:, :2] *= np.minimum(1.0, 0.8 * cfg.friction * force[:, 2:] / (np.linalg.norm(force[:, :2], axis=1, keepdims=True) + 1e-9))
    lever = (center[:, 2:] * force[:, :2] + moment[:, 1::-1] * [1, -1]) / np.maximum(force[:, 2:], 1.0)
    pressure = center[:, :2] - lever

    span = (soles[:, 1] - soles[:, 0])[:, :2]
    along = ((pressure - soles[:, 0, :2]) * span).sum(axis=1) / (np.square(span).sum(axis=1) + 1e-6)
    along = gaussian_filter1d(along.clip(cfg.inset, 1 - cfg.inset), 2.0, mode="nearest")
    split = np.stack([1 - along, along], axis=1) * load + 1e-9
    split /= split.sum(axis=1, keepdims=True)
    corners = known["position"][:, None, figure.spheres, :2] - soles[:, :, None, :2]
    spread = np.einsum("tf,tfk,tfki,tfkj->tij", split, shares, corners, corners) + 0.008**2 * np.eye(2)
    middle = np.einsum("tf,tfi->ti", split, soles[..., :2])
    off = pressure - middle
    far = np.sqrt((off * np.linalg.solve(spread, off[..., None])[..., 0]).sum(axis=1))
    nominal = middle + off * np.minimum(1.0, cfg.margin / (far + 1e-9))[:, None]
    spread += np.square(cfg.straddle * split.min(axis=1) * load.min(axis=1))[:, None, None] * span[:, :, None] * span[:, None]
    swing = _ramp(~down, cfg.swing_ramp / cfg.step)
    lever = np.pad(nominal, ((0, 0), (0, 1))) - center
    support = Support(force, lever, split, spread, swing, known["wrench"], known["effort"])
    gains = regulate(support, cfg)

    lift = gaussian_filter1d(cfg.clearance * np.square(_ramp(~down, 0.15 / cfg.step)), 3.0, axis=0, mode="nearest")
    # Bent toes are a spring, which must not push harder than their foot is to bear.
    raised = np.zeros_like(lift)
    for side, column, stiffness, length in figure.toes:
        bent = motion[0, :, column]
        allowed = cfg.toe_share * split[:, side] * force[:, 2] * figure.rig.body.mass * length / stiffness
        excess = gaussian_filter1d((np.abs(bent) - allowed).clip(min=0.0) * down[:, side], 3.0, mode="nearest")
        raised[:, side] = length * (np.sin(np.abs(bent)) - np.sin((np.abs(bent) - excess).clip(min=0.0)))
        motion[0, :, column] -= np.sign(bent) * np.minimum(excess, np.abs(bent))
    lift += raised
    raised = lift.copy()
    targets = CubicSpline(times, reference.targets @ Rotation.from_quat(figure.rig.body.ground_rotation).as_matrix().T)(clock)
    for name in ("position", "velocity", "rate"):
        known[name][:, FEET, 2] += lift
        lift = np.gradient(lift, cfg.step, axis=0)
    momentum = (known["matrix"] @ motion[1][..., None])[..., 0]
    bearing = np.einsum("tf,tfk->tk", split, shares) * force[:, 2:] / GRAVITY
    feet = [known[name][:, FEET] for name in ("position", "rotation", "velocity", "rate")]
    tables = *motion, center, momentum, known["matrix"][:, 3:], points, *feet, down, load, _ramp(contacts.all(axis=2), 4.0), lever, bearing, raised, targets, *gains
    return Course(*(floats(each, "cpu") for each in tables))
