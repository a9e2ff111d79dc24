"""A body's reference strides at each speed, as tables over the cycle."""

from collections.abc import Sequence
from dataclasses import fields
from typing import NamedTuple

import numpy as np
import scipy
import torch
from scipy.spatial.transform import Rotation

from sinew.anatomy.kinematics import Array
from sinew.anatomy.limbs import LegJoints, leg_joints
from sinew.anatomy.rig.articulation import Rig
from sinew.cache import derived
from sinew.control.cpg.oscillators import fit_weights
from sinew.control.locomotion.joint_space.musculature import Musculature, landing_tension, study_muscles
from sinew.control.locomotion.joint_space.plan import Plan
from sinew.control.locomotion.settings import BALANCING_WALKS, RUNS, SIDEWAYS, TURNING, VARIETY, WALKS, JointSpaceCfg
from sinew.control.locomotion.tracking import ReferenceState
from sinew.motion.gait.bursts import usual_activations
from sinew.motion.gait.excitation import cycle_excitations
from sinew.motion.gait.footing import link_frames
from sinew.motion.gait.lookup import gait_of
from sinew.motion.gait.recorded import Gait, load_gait
from sinew.motion.gait.stride import Stride, fit_march, fit_stride
from sinew.motion.gait.stride_pose import Poser
from sinew.tensors import floats

ROWS = 240
MARCH_CLEARANCE = 0.045
"""In metres."""
STARTS = ("joint_pos", "joint_vel", "root", "excitation", "slope")


class Wanted(NamedTuple):
    """A stride to fit: at ``speed`` m/s or as recorded, unless it ``marches`` at so many m/s and rad/s leftwards."""

    gait: Gait
    speed: float | None
    marches: tuple[float, float] | None = None


def strides(cfg: JointSpaceCfg) -> tuple[list[Wanted], list[Wanted], list[Wanted]]:
    """The walks, the runs and the rest, in the order that ``Strides`` describes."""
    if cfg.recordings:
        return [], [], [Wanted(gait_of(recording), None) for recording in cfg.recordings]
    walk, fastest = load_gait(cfg.gait), max(cfg.fastest, 1.0)
    runs = [Wanted(load_gait(cfg.run), each) for each in RUNS if RUNS[0] < fastest >= each]
    if not cfg.balance:
        return [Wanted(walk, each) for each in WALKS if each <= fastest], runs, []
    walks = [Wanted(walk, each, None if each else (0.0, 0.0)) for each in BALANCING_WALKS if each <= fastest]
    marches = [(SIDEWAYS, 0.0), (-SIDEWAYS, 0.0), (0.0, TURNING), (0.0, -TURNING)]
    others = [Wanted(load_gait(name), None) for name in VARIETY if cfg.variety]
    return walks, runs, [Wanted(walk, 0.0), *(Wanted(walk, 0.0, each) for each in marches), *others]


def _stride(poser: Poser, wanted: Wanted, cfg: JointSpaceCfg) -> Stride:
    if wanted.marches:
        return fit_march(poser, wanted.gait, *wanted.marches, MARCH_CLEARANCE)
    return fit_stride(poser, wanted.gait, wanted.speed, cfg.clearance, cfg.retraction, cfg.balance, cfg.widening)


def _reference(poser: Poser, stride: Stride, columns: list[int]) -> Array:
    """The fields of a ``ReferenceState`` side by side, (S, K)."""
    rig, legs = poser.rig, poser.legs
    signs = np.array(legs.signs + [1.0] * (len(columns) - len(legs.names)))
    pelvis = link_frames(rig, legs.pelvis, stride.poses)
    feet = [link_frames(rig, links[0], stride.poses)[:, :3, 3] - pelvis[:, :3, 3] for links in poser.feet]
    velocity = stride.speeds @ poser.slides - [stride.speed, stride.sideways, 0.0]
    lean = link_frames(rig, legs.trunk, stride.poses)[:, :2, 2]
    running = np.full((len(pelvis), 1), stride.flies)
    joints = (each[:, columns] * signs for each in (stride.poses, stride.speeds))
    return np.hstack([*joints, pelvis[:, 2:3, 3], lean, velocity, *feet, stride.loads, running])


def _start(poser: Poser, stride: Stride, level: Array) -> list[Array]:
    """The tables that ``STARTS`` names, each (S, K), with the joints in the rig's order."""
    now, soon = (poser.rig.joint_positions(stride.poses + time * stride.speeds) for time in (0.0, 1e-3))
    pelvis = link_frames(poser.rig, poser.legs.pelvis, stride.poses)
    rotation = Rotation.from_matrix(pelvis[:, :3, :3]).as_quat(canonical=True)
    slope = (np.roll(level, -1, axis=0) - np.roll(level, 1, axis=0)) * len(level) / (4 * np.pi)
    return [
        now,
        (soon - now) / 1e-3,
        np.hstack([pelvis[:, :3, 3], rotation, stride.speeds @ poser.slides]),
        level,
        slope,
    ]


def _resampled(cycle: Array, rows: int) -> Array:
    return np.asarray(scipy.signal.resample(cycle, rows))


def _fit(rig: Rig, legs: LegJoints, gaits: list[Wanted], cfg: JointSpaceCfg) -> dict[str, Array]:
    """Fit the strides and find their excitations. Gives the arrays of a :class:`MotionLibrary` and its musculature."""
    poser = Poser(rig, legs)
    fitted = [_stride(poser, each, cfg) for each in gaits]
    typical = min(fitted, key=lambda stride: abs(stride.speed - 1.2)).poses.mean(axis=0)
    known = study_muscles(poser, typical, cfg.balance)

    def excitations(stride: Stride) -> Array:
        moments = stride.moments[:, known.columns]
        tension = cfg.tension * rig.body.mass * min(stride.speed / 1.2, 1.0) * (not stride.flies)
        extra = landing_tension(poser, known, len(moments), tension)
        cycle = stride.poses, known.columns, moments, stride.period
        share = cfg.bursts * np.clip(stride.speed / 1.2, 0.0, 1.3) * (not stride.flies)
        nearest = share * usual_activations(rig.body, len(moments)) - cfg.sparing
        levels = cycle_excitations(rig.body, *cycle, known.reserve, known.tone, 5, extra, nearest)
        times = np.arange(len(levels)) / len(levels) * stride.period
        return np.stack([np.interp(times + cfg.lead, times, each, period=stride.period) for each in levels.T], axis=1)

    return _tables(poser, fitted, [excitations(stride) for stride in fitted], known)


def _planned(rig: Rig, legs: LegJoints, plan: Plan) -> dict[str, Array]:
    """As :func:`_fit`. The tables of a variation hold only how it differs from the stride that it varies."""
    poser, every = Poser(rig, legs), [*plan.strides, *plan.variations]
    known = study_muscles(poser, plan.pose, True)
    arrays = _tables(poser, [each.stride for each in every], [each.excitations for each in every], known)
    for name in (*STARTS, "reference", "weights", "rates"):
        table = np.moveaxis(arrays[name], 0 if name in ("weights", "rates") else 1, 0)
        table[len(plan.strides) :] -= table[plan.varies]
    return arrays


def _tables(poser: Poser, fitted: list[Stride], levels: list[Array], known: Musculature) -> dict[str, Array]:
    starts = zip(*(_start(poser, *each) for each in zip(fitted, levels, strict=True)), strict=True)
    tables: dict[str, Sequence[Array]] = dict(zip(STARTS, starts, strict=True))
    tables["reference"] = tuple(_reference(poser, stride, known.columns) for stride in fitted)
    arrays = {
        name: np.stack([_resampled(each, ROWS) for each in table], 1, dtype="f") for name, table in tables.items()
    }
    arrays["weights"] = np.stack(
        [fit_weights(floats(_resampled(each, 4 * len(each)), "cpu")).numpy() for each in levels]
    )
    figures = np.array([(stride.speed, 2 * np.pi / stride.period, stride.flies) for stride in fitted])
    arrays |= dict(zip(("speeds", "rates", "flight"), figures.T, strict=True))
    return arrays | {each.name: np.asarray(getattr(known, each.name)) for each in fields(known)}


class MotionLibrary:
    """The G strides of one body that ``cfg`` names, fitted once and then kept in the cache; or those of its plan.

    Args:
        joints: The articulation's coordinates.

    Attributes:
        speeds: Of each stride, in m/s, (G,); ``rates`` (G,) are those of their phases, in rad/s.
        walks: How many come first that are blended by speed, as ``runs`` is how many follow them.
        variations: How many of a plan's come last. ``reflex_gain`` is its multiplier of the legs' reflexes.
        stance: With ``balance``, the middle of the standing ankles from the pelvis, in metres, (2,).
        flight: 1 for the strides that leave the ground, (G,).
        weights: Of the CPG that gives their excitations, (G, KERNELS, M).
        reference: The fields of a ``ReferenceState`` side by side, (ROWS, G, K).
        starts: The joints' positions and speeds, the pelvis's pose and velocity, and the excitations and their slopes
            against the phase, by the names in ``STARTS``, each (ROWS, G, K).
    """

    def __init__(self, rig: Rig, joints: Sequence[str], cfg: JointSpaceCfg, device: str) -> None:
        self.legs, plan = leg_joints(rig), Plan.from_json(cfg.plan, rig.body) if cfg.plan else None
        self.variations, self.reflex_gain = (len(plan.variations), plan.reflex_gain) if plan else (0, 1.0)
        if plan:
            self.walks, self.runs, arrays = len(plan.strides), 0, _planned(rig, self.legs, plan)
        else:
            walks, runs, others = strides(cfg)
            self.walks, self.runs, gaits = len(walks), len(runs), [*walks, *runs, *others]
            source = [rig.body.digest, [(gait.to_json(), *rest) for gait, *rest in gaits]]
            source += [cfg.clearance, cfg.retraction, cfg.tension, cfg.balance, cfg.bursts, cfg.sparing, cfg.lead]
            arrays = derived("strides", [*source, cfg.widening], lambda: _fit(rig, self.legs, gaits, cfg))
        known = {each.name: arrays.pop(each.name) for each in fields(Musculature)}
        self.musculature = Musculature(**known | {"columns": known["columns"].tolist()})  # pyright: ignore[reportArgumentType]
        order = [[joint.coordinate.name for joint in rig.joints].index(name) for name in joints]
        arrays |= {name: arrays[name][..., order] for name in STARTS[:2]}
        tensors: dict[str, torch.Tensor] = {name: floats(each, device) for name, each in arrays.items()}
        self.speeds, self.rates, self.flight = (tensors[name] for name in ("speeds", "rates", "flight"))
        self.weights, self.reference = tensors["weights"], tensors["reference"]
        standing = ReferenceState.of(self.reference[0, min(self.walks + self.runs, len(self.speeds) - 1)])
        self.stance: list[float] = plan.stance if plan else standing.feet.mean(dim=0)[:2].tolist()
        self.starts = {name: tensors[name] for name in STARTS}
