"""Reading any kind of motion file as a trial of a body."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from sinew.anatomy.body import GROUND, Body
from sinew.anatomy.kinematics import Array
from sinew.errors import SinewError
from sinew.files import check_input
from sinew.formats.table import TABLE_SUFFIXES, Table, read_table
from sinew.formats.text import name_key
from sinew.motion.axes import nearest_axis, unit, upright_rotation
from sinew.motion.io import c3d
from sinew.motion.io.bvh import read_bvh
from sinew.motion.io.loads import CONTACT_FORCE, Load, loads_from_table
from sinew.motion.io.markers import Markers, markers_from_table, read_trc
from sinew.motion.io.plates import plate_loads, up_axis
from sinew.motion.io.poses import column_key, coordinate_columns, poses_from_table
from sinew.motion.io.setups import read_external_loads, read_tasks
from sinew.motion.retarget import retarget
from sinew.motion.tracking import track_markers
from sinew.motion.trial import Trial, listing

MOTION_SUFFIXES = (*TABLE_SUFFIXES, ".tsv", ".txt", ".trc", ".c3d", ".bvh")


@dataclass(frozen=True)
class TrialCfg:
    """What a motion file does not say itself.

    Args:
        forces: A table of ground forces, or an ExternalLoads .xml file. It replaces any forces in the motion file.
        tasks: An inverse kinematics set-up or task file, which chooses markers and weighs them.
        in_degrees: The unit of a table's angles.
        units: The markers' unit of length: mm, cm or m.
        up: The up axis of markers or a BVH skeleton, such as "z".
        renames: The file's name for a coordinate, a marker or a BVH landmark; "" leaves it out.
        start: The first time to read, in seconds; ``end`` is the last.
    """

    forces: str | Path | None = None
    tasks: str | Path | None = None
    in_degrees: bool | None = None
    units: str = ""
    up: str = ""
    renames: Mapping[str, str] = field(default_factory=dict)
    start: float = -math.inf
    end: float = math.inf


def read_trial(body: Body, path: str | Path, cfg: TrialCfg | None = None) -> Trial:
    """Read coordinates (.mot, .sto, CSV), markers (.trc, .c3d, CSV) or an animation (.bvh) as a body's poses."""
    cfg, kind = cfg or TrialCfg(), _kind(path)
    loads = _read_forces(body, cfg.forces) if cfg.forces else []
    rotation = np.eye(3)
    if kind == ".bvh":
        if cfg.forces:
            raise SinewError(f"{path}: a BVH motion is scaled and moved, so forces do not fit it. Leave out --forces.")
        bvh = read_bvh(path)
        kept = _span(path, bvh.times, cfg)
        trial = retarget(body, replace(bvh, times=bvh.times[kept], values=bvh.values[kept]), cfg.up, cfg.renames)
    elif kind == ".c3d":
        file = c3d.read_c3d(path)
        loads = loads or plate_loads(file, cfg.units)
        trial, rotation = _track(body, replace(file.markers(cfg.units), up=up_axis(file)), cfg)
    elif kind == ".trc":
        trial, rotation = _track(body, read_trc(path, cfg.units), cfg)
    else:
        table = read_table(path)
        loads = loads or loads_from_table(table)
        markers = markers_from_table(table, cfg.units) if _holds_markers(body, table, cfg) else None
        trial, rotation = _track(body, markers, cfg) if markers else (_from_coordinates(body, table, cfg), rotation)
    if loads and not any(load.bone for load in loads):
        rotation = _rotation_of_ground_forces(body, loads, rotation)
    return replace(trial, loads=tuple(_turned(load, rotation) for load in loads))


def _kind(path: str | Path) -> str:
    """The file's suffix, unless it is a .trc file that a spreadsheet has saved as something else."""
    path = check_input(path, c3d.MAX_BYTES)
    with path.open("rb") as file:
        if b"pathfiletype" in file.read(100).replace(b"\0", b"").lower():
            return ".trc"
    if path.suffix.lower() not in MOTION_SUFFIXES:
        raise SinewError(f"{path}: cannot read this kind of file as a motion. Use {', '.join(MOTION_SUFFIXES)}.")
    return path.suffix.lower()


def _span(path: str | Path, times: Array, cfg: TrialCfg) -> slice:
    kept = np.flatnonzero((times >= cfg.start - 1e-9) & (times <= cfg.end + 1e-9))
    if not kept.size:
        raise SinewError(f"{path}: it runs from {times[0]:g} s to {times[-1]:g} s; --start and --end leave no frames.")
    return slice(kept[0], kept[-1] + 1)


def _track(body: Body, markers: Markers, cfg: TrialCfg) -> tuple[Trial, Array]:
    kept = _span(markers.source, markers.times, cfg)
    markers = replace(markers, times=markers.times[kept], positions=markers.positions[kept], lines=markers.lines[kept])
    tasks = read_tasks(body, cfg.tasks) if cfg.tasks else None
    return track_markers(body, replace(markers, up=cfg.up or markers.up), tasks, cfg.renames)


def _holds_markers(body: Body, table: Table, cfg: TrialCfg) -> bool:
    """Whether some column is named after a marker, and none after a coordinate."""
    keys = [column_key(name) for name in table.names]
    if set(keys) & set(map(column_key, body.coordinate_index)) or cfg.renames.keys() & body.coordinate_index.keys():
        return False
    names = [name_key(cfg.renames.get(marker.name) or marker.name).replace("_", "") for marker in body.markers]
    return any(name in key.replace("_", "") for key in keys for name in names)


def _from_coordinates(body: Body, table: Table, cfg: TrialCfg) -> Trial:
    kept = _span(table.source, table.times, cfg)
    lines = (table.lines[0], *table.lines[1:][kept])
    table = replace(table, times=table.times[kept], values=table.values[kept], lines=lines)
    poses = poses_from_table(body, table, cfg.in_degrees, cfg.renames)
    columns = coordinate_columns(body, table, cfg.renames)
    notes = []
    if absent := [name for name in body.free_coordinates if name not in columns]:
        notes.append(f"No column for {listing(absent)}: held at the default.")
    low, high = np.array([coordinate.range for coordinate in body.coordinates]).T
    outside = ((poses < low - 0.35) | (poses > high + 0.35)).mean(axis=0) > 0.1
    angles = [name for name in columns if body.coordinates[body.coordinate_index[name]].angular]
    if strays := [name for name in angles if outside[body.coordinate_index[name]]]:
        notes.append(f"Far outside the body's range: {listing(strays)}. The file may use another model's signs.")
    return Trial(table.times, poses, notes=tuple(notes))


def _read_forces(body: Body, path: str | Path) -> list[Load]:
    if Path(path).suffix.lower() == ".xml":
        return read_external_loads(body, path)
    table = read_table(path)
    if not (loads := loads_from_table(table)):
        raise SinewError(
            f"{table.where()}: no columns such as ground_force_vx and ground_force_px."
            " Rename them, or describe them in an ExternalLoads .xml file."
        )
    return loads


def _rotation_of_ground_forces(body: Body, loads: list[Load], motion: Array) -> Array:
    """The motion's rotation, unless the forces plainly have another up axis: on average, the ground pushes up."""
    mean = np.sum([load.force.mean(axis=0) for load in loads], axis=0)
    up = nearest_axis(unit(mean), least=0.9) if np.linalg.norm(mean) > CONTACT_FORCE else ""
    if not up:
        return motion
    own = upright_rotation(body, up)
    if (own @ mean) @ (motion @ mean) < -0.5 * mean @ mean:
        raise SinewError(f"{loads[0].name}: the forces point down. Give the ground's force on the foot.")
    return motion if (own @ mean) @ (motion @ mean) > 0.5 * mean @ mean else own


def _turned(load: Load, rotation: Array) -> Load:
    turn = rotation.T if load.force_frame == GROUND else np.eye(3)
    point = load.point @ rotation.T if load.point_frame == GROUND else load.point
    return replace(load, force=load.force @ turn, point=point, torque=load.torque @ turn)
