"""Measured forces on a body, such as the ground's on its feet."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import distance_transform_edt, label

from sinew.anatomy.body import GRAVITY, GROUND, Body
from sinew.anatomy.kinematics import Array, bone_frames, transform
from sinew.errors import SinewError, closest
from sinew.formats.table import Table, read_table
from sinew.formats.text import name_key, quoted
from sinew.formats.units import FORCES, LENGTHS, MOMENTS
from sinew.motion.io.clock import check_clock
from sinew.motion.signals import resample

CONTACT_FORCE = 20.0
"""Newtons; a plate that reads less is taken to be clear when choosing the foot on it."""
_FARTHEST_FOOT, _FARTHEST_BONE = 1.0, 5.0
FOOT = re.compile(r"calcn|calcaneus|foot", re.IGNORECASE)
_POINTS = "Its points must be in the motion's axes and time, and in metres unless named as in 'ground_force_px (mm)'."
_ROLE_WORDS = {"ground", "force", "torque", "moment", "v", "p", "m"}


@dataclass(frozen=True, eq=False)
class Load:
    """A force and a torque, sampled at S ``times``.

    Args:
        force: Newtons, in the axes of the bone ``force_frame``, (S, 3).
        point: Where the force acts, in metres, in the frame of the bone ``point_frame``, (S, 3).
        torque: N m, in the axes of ``force_frame``, (S, 3).
        bone: What it acts on; "" means, at each step, the foot that is nearest.
        notes: Sentences for the user, on the file that it is from.
    """

    name: str
    times: Array
    force: Array
    point: Array
    torque: Array
    bone: str = ""
    force_frame: str = GROUND
    point_frame: str = GROUND
    notes: tuple[str, ...] = ()


def read_force_table(path: str | Path) -> Table:
    """Read a table of forces, whose rows follow one another faster than a motion's."""
    table = read_table(path)
    return replace(table, notes=table.notes + check_clock(table.times, table.where, slowest=0.2, longest_pause=np.inf))


def loads_from_table(table: Table) -> list[Load]:
    """The ground forces in a table, if any, found by OpenSim's customary column names.

    Such as ``ground_force_vx`` (force), ``ground_force_px`` (point) and ``ground_torque_x``, with any tag for the
    plate or side: ``1_ground_force_vx``, ``ground_force_r_vx``.
    """
    plates: dict[tuple[str, ...], dict[str, str]] = {}
    for name in table.names:
        words = name_key(name[:-1]).split("_")
        role = "torque" if {"torque", "moment"} & set(words) or words[-1] == "m" else words[-1]
        if name[-1] in "xX" and {"force", "torque", "moment"} & set(words) and role in ("v", "p", "torque"):
            plates.setdefault(tuple(word for word in words if word not in _ROLE_WORDS), {})[role] = name[:-1]
    loads = []
    for plate in plates.values():
        if "v" not in plate:
            continue
        if "p" not in plate:
            raise SinewError(f"{table.where()}: no columns such as {plate['v'][:-1]}px say where {plate['v']}x acts.")
        force, point, torque = load_columns(table, plate["v"], plate["p"], plate.get("torque", ""))
        loads.append(Load(f"{table.source}, {plate['v']}", table.times, force, point, torque, notes=table.notes))
    return loads


def load_columns(table: Table, force: str, point: str, torque: str) -> tuple[Array, Array, Array]:
    """A load's force, point and torque, each (S, 3) in SI, from the starts of their columns' names; "" is zero."""
    forces = _vector(table, force, FORCES, np.ones(len(table.times), dtype=bool))
    # Programs leave the centre of pressure of a clear plate undefined.
    loaded = np.linalg.norm(forces, axis=1) > CONTACT_FORCE
    points = _vector(table, point, LENGTHS, loaded)
    return forces, points, _vector(table, torque, MOMENTS, loaded)


def _vector(table: Table, start: str, units: dict[str, float], needed: NDArray[np.bool_]) -> Array:
    if not start:
        return np.zeros((len(table.times), 3))
    columns = [column for column, name in enumerate(table.names) if name.lower().startswith(start.lower())]
    by_axis = {name_key(table.names[column][len(start) :]): column for column in columns}
    columns = next(([by_axis[a] for a in axes] for axes in ("xyz", "123") if set(axes) <= set(by_axis)), [])
    if not columns:
        absent = start + next(axis for axis in "xyz" if axis not in by_axis)
        raise SinewError(f"{table.where()}: no column {absent}.{'' if by_axis else closest(absent, table.names)}")
    for column in columns:
        if table.unit(column) not in ("", *units):
            name, unit = table.names[column], quoted(table.units[column])
            raise SinewError(f"{table.where()}: {name} is in {unit}. Give it in {' or '.join(units)}.")
    values = table.values[:, columns] * [units.get(table.unit(column), 1.0) for column in columns]
    for row, axis in np.argwhere(np.isnan(values) & needed[:, None])[:1]:
        raise SinewError(f"{table.where(row)}: {table.names[columns[axis]]} has no value.")
    return np.nan_to_num(values)


def load_wrenches(body: Body, loads: Sequence[Load], times: Array, poses: Array) -> Array:
    """What ``loads`` apply to each bone, (T, B, 6): a moment about the ground's origin, then a force.

    Args:
        times: Seconds, on the loads' clock, (T,). Beyond its last sample a load keeps that value.
        poses: The body at those times, (T, C).
    """
    check_ground_forces(body, loads)
    frames = bone_frames(body, poses)
    wrenches = np.zeros((len(times), len(body.bones), 6))
    for load in loads:
        force, torque = resample(load.times, load.force, times), resample(load.times, load.torque, times)
        # Weighted by force, since a centre of pressure leaps about as the plate clears.
        weight = np.linalg.norm(load.force, axis=1, keepdims=True) + 1e-12
        point = resample(load.times, load.point * weight, times) / resample(load.times, weight, times)
        if load.force_frame != GROUND:
            turn = frames[:, body.bone_index[load.force_frame], :3, :3]
            force, torque = np.matvec(turn, force), np.matvec(turn, torque)
        if load.point_frame != GROUND:
            point = transform(frames[:, body.bone_index[load.point_frame]], point)
        bones = body.bone_index[load.bone] if load.bone else _feet_on(body, load.name, frames, force, point)
        _check_lever(body, load, frames, np.broadcast_to(bones, len(times)), (force, point, torque))
        wrenches[np.arange(len(times)), bones] += np.hstack([torque + np.cross(point, force), force])
    return wrenches


def check_ground_forces(body: Body, loads: Sequence[Load], most: float = 20.0) -> None:
    """Refuse forces on the feet that never bear the body, or that average over ``most`` times its weight."""
    on_feet = [load for load in loads if not load.bone or FOOT.search(load.bone)]
    sizes, weight = [np.linalg.norm(load.force, axis=1) for load in on_feet], GRAVITY * body.mass
    peak = max((size.max() for size in sizes), default=0.0)
    # A body that is held in place may bear a small load on purpose, as from a pedal.
    floats = any(joint.parent == GROUND and len(joint.axes) > 2 for joint in body.joints)
    if (floats and 0 < peak < 0.04 * weight) or sum(size.mean() for size in sizes) > most * weight > 0:
        raise SinewError(
            f"{on_feet[0].name}: the forces on the feet reach {peak:.3g} N, and {body.name} weighs {weight:.0f} N."
            " Give them in newtons, or name the unit as in 'ground_force_vy (kN)'."
        )


def _check_lever(body: Body, load: Load, frames: Array, bones: NDArray[np.int64], parts: tuple[Array, ...]) -> None:
    """Refuse a point or torque that is out of all proportion to its force, as it is in mm or N mm."""
    (force, point, torque), centers = parts, np.array([bone.center_of_mass for bone in body.bones])
    offset = point - transform(frames[np.arange(len(bones)), bones], centers[bones])
    size, on_foot = np.linalg.norm(force, axis=1), FOOT.search(body.bones[bones[0]].name)
    if not (firm := size > (5 * CONTACT_FORCE if on_foot else 0.0)).any():
        return
    # A load may be given about a distant origin, with a torque that makes up for the distance.
    lever = np.linalg.norm(torque + np.cross(offset, force), axis=1)[firm].sum() / size[firm].sum()
    distance = np.average(np.linalg.norm(offset, axis=1)[firm], weights=size[firm])
    if min(lever, distance) > (_FARTHEST_FOOT if on_foot else _FARTHEST_BONE):
        bone = body.bones[bones[firm][0]].name
        raise SinewError(f"{load.name}: the force acts {distance:.1f} m from {bone}. {_POINTS}")
    if on_foot and lever > _FARTHEST_FOOT:
        raise SinewError(
            f"{load.name}: the torque equals the force on a lever of {lever:.1f} m."
            " Give it in N m, or name the unit as in 'ground_torque_y (Nmm)'."
        )


def _feet_on(body: Body, name: str, frames: Array, force: Array, point: Array) -> NDArray[np.int64]:
    """For each frame (T,), the foot that is nearest to the centre of pressure over that whole step."""
    feet = np.array([index for index, bone in enumerate(body.bones) if FOOT.search(bone.name)], dtype=int)
    if not feet.size:
        raise SinewError(f"{name}: {body.name} has no bone named calcn or foot. Name the bone in a loads .xml file.")
    centers = transform(frames[:, feet], [body.bones[foot].center_of_mass for foot in feet])
    distances, size = np.linalg.norm(centers - point[:, None], axis=2), np.linalg.norm(force, axis=1)
    steps = np.zeros(len(force), dtype=int)
    label(size > CONTACT_FORCE, output=steps)
    chosen = feet[distances.argmin(axis=1)]
    for step in range(1, steps.max() + 1):
        during = steps == step
        mean = np.average(distances[during], axis=0, weights=size[during])
        if mean.min() > _FARTHEST_FOOT and size[during].max() > 5 * CONTACT_FORCE:
            raise SinewError(f"{name}: the force acts {mean.min():.1f} m from the nearest foot. {_POINTS}")
        chosen[during] = feet[mean.argmin()]
    if steps.any():
        nearest = np.zeros((1, len(force)), dtype=np.int32)
        distance_transform_edt(steps == 0, return_distances=False, return_indices=True, indices=nearest)
        chosen = chosen[nearest[0]]
    return chosen
