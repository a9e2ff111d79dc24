"""Reading any kind of motion file as a trial of a body."""

import math
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from sinew.anatomy.body import GROUND, Body
from sinew.anatomy.kinematics import Array, bone_frames
from sinew.errors import SinewError
from sinew.files import check_input
from sinew.formats.table import TABLE_SUFFIXES, Table, read_table
from sinew.formats.text import name_key, quoted, read_text
from sinew.formats.units import LENGTHS, unit_key
from sinew.motion.axes import anatomical_axes, nearest_axis, unit, upright_rotation
from sinew.motion.inverse_kinematics import root_coordinates
from sinew.motion.io import c3d
from sinew.motion.io.bvh import read_bvh
from sinew.motion.io.clock import check_clock
from sinew.motion.io.loads import CONTACT_FORCE, Load, loads_from_table, read_force_table
from sinew.motion.io.markers import Markers, markers_from_table
from sinew.motion.io.plates import plate_loads, up_axis
from sinew.motion.io.poses import column_key, coordinate_columns, coupled_in_degrees, poses_from_table
from sinew.motion.io.setups import read_external_loads, read_tasks
from sinew.motion.io.trc import read_trc
from sinew.motion.people import one_person
from sinew.motion.retarget import retarget
from sinew.motion.tracking import track_markers
from sinew.motion.trial import Trial, listing

MOTION_SUFFIXES = (*TABLE_SUFFIXES, ".tsv", ".txt", ".trc", ".c3d", ".bvh")
_HIGHEST, _FASTEST = 5.0, 30.0
"""The metres above the ground at which no motion stays throughout, and the m/s that none keeps up."""


@dataclass(frozen=True)
class TrialCfg:
    """What a motion file does not say itself.

    Args:
        forces: A table of ground forces, or an ExternalLoads .xml file. It replaces any forces in the motion file.
        tasks: An inverse kinematics set-up or task file, which chooses markers and weighs them.
        in_degrees: The unit of a table's angles.
        units: The unit of length of markers, or of a table's translations: mm, cm or m.
        up: The up axis of markers or a BVH skeleton, such as "z".
        renames: The file's name for a coordinate, a marker or a BVH landmark; "" leaves it out.
        start: The first time to read, in seconds; ``end`` is the last.
        person: Whose markers to read, if the file holds several people.
    """

    forces: str | Path | None = None
    tasks: str | Path | None = None
    in_degrees: bool | None = None
    units: str = ""
    up: str = ""
    renames: Mapping[str, str] = field(default_factory=dict)
    start: float = -math.inf
    end: float = math.inf
    person: str = ""


def read_trial(body: Body, path: str | Path, cfg: TrialCfg | None = None) -> Trial:
    """Read coordinates (.mot, .sto, CSV), markers (.trc, .c3d, CSV) or an animation (.bvh) as a body's poses."""
    cfg, kind = cfg or TrialCfg(), motion_kind(path)
    loads = read_forces(body, cfg.forces) if cfg.forces else []
    rotation = np.eye(3)
    if kind == ".bvh":
        if cfg.forces:
            raise SinewError(f"{path}: a BVH motion is scaled and moved, so forces do not fit it. Leave out --forces.")
        bvh = read_bvh(path)
        kept = _span(path, bvh.times, cfg)
        notes = check_clock(bvh.times[kept], lambda _: f"{path}, Frame Time")
        trial = retarget(body, replace(bvh, times=bvh.times[kept], values=bvh.values[kept]), cfg.up, cfg.renames)
        trial = replace(trial, notes=(*notes, *trial.notes))
    elif kind in (".c3d", ".trc"):
        markers, plates = read_markers(path, cfg)
        loads = loads or plates
        trial, rotation = _track(body, markers, cfg)
    else:
        table = read_table(path)
        loads = loads or loads_from_table(table)
        markers = markers_from_table(table, cfg.units) if _holds_markers(body, table, cfg) else None
        trial, rotation = _track(body, markers, cfg) if markers else (_from_coordinates(body, table, cfg), rotation)
    if loads and not any(load.bone for load in loads):
        rotation = _rotation_of_ground_forces(body, loads, rotation)
    if cfg.person and not trial.marker_errors:
        raise SinewError(f"{path}: --person chooses among sets of markers, and this file has none. Leave it out.")
    notes = dict.fromkeys((*trial.notes, *(note for load in loads for note in load.notes)))
    return replace(trial, loads=tuple(_turned(load, rotation) for load in loads), notes=tuple(notes))


def motion_kind(path: str | Path) -> str:
    """The file's suffix, unless it is a .trc file that a spreadsheet has saved as something else."""
    path = check_input(path, c3d.MAX_BYTES)
    with suppress(SinewError):
        if path.suffix.lower() not in (".trc", ".c3d") and "pathfiletype" in read_text(path)[:100].lower():
            return ".trc"
    if path.suffix.lower() not in MOTION_SUFFIXES:
        raise SinewError(f"{path}: cannot read this kind of file as a motion. Use {', '.join(MOTION_SUFFIXES)}.")
    return path.suffix.lower()


def read_markers(path: str | Path, cfg: TrialCfg) -> tuple[Markers, list[Load]]:
    """The markers in a .trc or .c3d file or a table, and the loads on its plates unless ``cfg`` names other forces."""
    if (kind := motion_kind(path)) == ".trc":
        return read_trc(path, cfg.units), []
    if kind != ".c3d":
        table = None if kind == ".bvh" else read_table(path)
        # A table of coordinates has one triple too, in pelvis_tx, _ty and _tz.
        found = table and markers_from_table(table, "m")
        if not table or not found or len(found.names) < 2:
            raise SinewError(f"{path}: it holds no markers. Name a .trc or .c3d file, or a table of NAME_x, _y and _z.")
        return markers_from_table(table, cfg.units) or found, []
    file = c3d.read_c3d(path)
    return replace(file.markers(cfg.units), up=up_axis(file)), [] if cfg.forces else plate_loads(file, cfg.units)


def _span(path: str | Path, times: Array, cfg: TrialCfg) -> slice:
    kept = np.flatnonzero((times >= cfg.start - 1e-9) & (times <= cfg.end + 1e-9))
    if not kept.size:
        raise SinewError(f"{path}: it runs from {times[0]:g} s to {times[-1]:g} s; --start and --end leave no frames.")
    return slice(kept[0], kept[-1] + 1)


def chosen_markers(
    markers: Markers, cfg: TrialCfg, is_wanted: Callable[[str], bool], named: Collection[str] = ()
) -> Markers:
    """The frames and the person that ``cfg`` asks for; see ``one_person``."""
    kept, mapped = _span(markers.source, markers.times, cfg), set(cfg.renames.values())
    times, where = markers.times[kept], markers.where
    notes = markers.notes + check_clock(times, lambda frame: where(kept.start + frame))
    markers = replace(markers, times=times, positions=markers.positions[kept], lines=markers.lines[kept], notes=notes)
    markers = one_person(markers, cfg.person, lambda name: name in mapped or is_wanted(name), {*mapped, *named})
    return replace(markers, up=cfg.up or markers.up)


def _track(body: Body, markers: Markers, cfg: TrialCfg) -> tuple[Trial, Array]:
    names = [marker.name for marker in body.markers]
    keys = {_bare(name.rpartition(":")[2]) for name in (*names, *cfg.renames.values())}
    markers = chosen_markers(markers, cfg, lambda name: _bare(name) in keys, () if cfg.person else names)
    trial, rotation = track_markers(body, markers, read_tasks(body, cfg.tasks) if cfg.tasks else None, cfg.renames)
    return replace(trial, notes=(*markers.notes, *trial.notes)), rotation


def _bare(name: str) -> str:
    return name_key(name).replace("_", "")


def _holds_markers(body: Body, table: Table, cfg: TrialCfg) -> bool:
    """Whether some column is named after a marker, and none after a coordinate."""
    keys = [column_key(name) for name in table.names]
    if set(keys) & set(map(column_key, body.coordinate_index)) or cfg.renames.keys() & body.coordinate_index.keys():
        return False
    names = [_bare(cfg.renames.get(marker.name) or marker.name) for marker in body.markers]
    return any(name in key.replace("_", "") for key in keys for name in names)


def _from_coordinates(body: Body, table: Table, cfg: TrialCfg) -> Trial:
    kept = _span(table.source, table.times, cfg)
    lines = (table.lines[0], *table.lines[1:][kept])
    table = replace(table, times=table.times[kept], values=table.values[kept], lines=lines)
    notes = [*table.notes, *check_clock(table.times, table.where)]
    columns = coordinate_columns(body, table, cfg.renames)
    slides = {name: at for name, at in columns.items() if not body.coordinates[body.coordinate_index[name]].angular}
    if cfg.units and slides:
        if unit_key(cfg.units) not in LENGTHS:
            raise SinewError(f"--units: {quoted(cfg.units)} is not a unit of length. Use mm, cm or m.")
        units = table.units or [""] * len(table.names)
        table = replace(table, units=tuple(cfg.units if at in slides.values() else own for at, own in enumerate(units)))
        notes.append(f"Read {listing(list(slides))} in {cfg.units}, as --units says.")
    poses = poses_from_table(body, table, cfg.in_degrees, cfg.renames)
    _check_slides(body, table, poses, [name for name, column in slides.items() if not table.unit(column)])
    if coupled := coupled_in_degrees(body, table, columns, cfg.in_degrees):
        notes.append(f"Read {listing(coupled)} in degrees, as radians are out of range. OpenSim would read radians.")
    still = dict(zip(body.coordinate_index, (poses == body.default_pose).all(axis=0), strict=True))
    if absent := [name for name in body.free_coordinates if name not in columns and still[name]]:
        notes.append(f"No column for {listing(absent)}: held at the default.")
    low, high = np.array([coordinate.range for coordinate in body.coordinates]).T
    outside = ((poses < low - 0.35) | (poses > high + 0.35)).mean(axis=0) > 0.1
    angles = [name for name in columns if body.coordinates[body.coordinate_index[name]].angular]
    if strays := [name for name in angles if outside[body.coordinate_index[name]]]:
        notes.append(f"Far outside the body's range: {listing(strays)}. The file may use another model's signs.")
    return Trial(table.times, poses, notes=tuple(notes))


def _check_slides(body: Body, table: Table, poses: Array, names: list[str]) -> None:
    """Refuse translations that make no sense in metres. A body may travel far, but not fast, nor far off the ground."""
    roots, up = root_coordinates(body), anatomical_axes(body)[:, 2]
    for name in names:
        index, pose = body.coordinate_index[name], body.default_pose
        values, reach = poses[:, index], np.abs(body.coordinates[index].range).max()
        if name in roots:
            row = int(np.abs(values).argmin())
            pose[index] = values[row]
            rise = np.abs((bone_frames(body, pose) - bone_frames(body, body.default_pose))[:, :3, 3] @ up).max()
            speeds = np.abs(np.diff(values)) / np.diff(table.times)
            wrong = rise > _HIGHEST or (speeds.size and np.quantile(speeds, 0.5, method="lower") > _FASTEST)
        else:
            row = int(np.abs(values).argmax())
            wrong = abs(values[row]) > reach + 0.5
        if wrong:
            raise SinewError(
                f"{table.where(row)}: {name} runs from {values.min():g} to {values.max():g}, which makes no sense in"
                " metres. Pass --units mm or cm, or --units m if that is right."
            )


def read_forces(body: Body, path: str | Path) -> list[Load]:
    """The loads in a table of ground forces, or in an ExternalLoads .xml file."""
    if Path(path).suffix.lower() == ".xml":
        return read_external_loads(body, path)
    table = read_force_table(path)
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
