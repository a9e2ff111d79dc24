"""Paths that wrap by MuJoCo's rule, as the paths of OpenSim's that follow them best."""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from sinew.anatomy.body import GROUND, Body, Ligament, Muscle, PathPoint, Wrap, WrapSurface
from sinew.anatomy.kinematics import Array, bone_frames, frame, transform
from sinew.muscle.paths import MusclePaths

type Stand = WrapSurface | PathPoint | None
"""What stands in for a wrap: a surface, a via point, or nothing."""

_ENDLESS = 0.5
"""Half the length of a cylinder that stands for MuJoCo's endless one, in metres."""
_TURNS = np.radians([0, 20, -20, 40, -40, 60, -60, 80, -80])


def path_lengths(body: Body, poses: Array) -> Array:
    """Of the muscles and then the ligaments, (T, P)."""
    return MusclePaths(body, len(poses), "cpu").place(poses).lengths.numpy().astype(float)


def _turned(surface: WrapSurface, turn: Rotation) -> WrapSurface:
    return replace(surface, rotation=tuple((Rotation.from_quat(surface.rotation) * turn).as_quat().tolist()))


def _candidates(surface: WrapSurface, wrap: Wrap, ends: Array) -> list[Stand]:
    """What might stand in for a wrap, whose piece runs between ``ends`` (2, T, 3) in the surface's frame."""
    radius, is_cylinder = surface.size[0], surface.shape == "cylinder"
    plain, flat = replace(surface, size=(radius, _ENDLESS * is_cylinder, 0.0)), np.array([1, 1, not is_cylinder])
    if not wrap.side:
        return [plain]
    if np.linalg.norm(wrap.side) >= radius:
        # MuJoCo passes on the side of a point, and OpenSim in a half space, so the surface is turned to face the point.
        side = np.multiply(wrap.side, flat)
        facing = Rotation.from_euler("z", np.arctan2(side[1], side[0]))
        facing *= Rotation.from_euler("y", -np.arctan2(side[2], np.hypot(side[0], side[1])))
        turns = (facing * Rotation.from_euler("z", angle) for angle in _TURNS)
        return [plain, *(replace(_turned(plain, turn), quadrant="+x") for turn in turns), None]
    # A point inside makes the surface a ring that the path must pass through. OpenSim's torus strays too far.
    start, along = ends[0], ends[1] - ends[0]
    shares = -np.vecdot(start * flat, along) / np.vecdot(along * flat, along).clip(1e-12)
    nearest = start + along * shares.clip(0, 1)[:, None]
    reach = np.linalg.norm(nearest * flat, axis=1, keepdims=True).clip(radius)
    touch = np.mean(nearest * (1 - flat + flat * radius / reach), axis=0)
    via = transform(frame(surface.position, surface.rotation), touch)
    return [None, PathPoint(f"{surface.name}_via", surface.bone, tuple(via.tolist()))]


def _with[P: (Muscle, Ligament)](path: P, stands: dict[int, Stand], surfaces: dict[WrapSurface, str]) -> P:
    """The path with some wraps replaced. New ``surfaces`` are added with the names that they get."""
    points, wraps = list(path.points), list[Wrap]()
    vias = sorted((path.wraps[at].first, at, each) for at, each in stands.items() if isinstance(each, PathPoint))
    for first, _, via in reversed(vias):
        points.insert(first + 1, via)
    for at, wrap in enumerate(path.wraps):
        shift = sum(first < wrap.first for first, _, _ in vias)
        wrap = replace(wrap, first=wrap.first + shift, last=wrap.last + shift * (wrap.last >= 0))
        if at not in stands:
            wraps.append(wrap)
        elif isinstance(surface := stands[at], WrapSurface):
            taken, name = set(surfaces.values()), surface.name
            while surface not in surfaces and name in taken:
                name = f"{surface.name}_{len(taken)}" if name == surface.name else f"{name}_"
            wraps.append(replace(wrap, surface=surfaces.setdefault(surface, name), rule="opensim", side=()))
    return replace(path, points=tuple(points), wraps=tuple(wraps))


def _named(surfaces: dict[WrapSurface, str]) -> tuple[WrapSurface, ...]:
    return tuple(replace(surface, name=name) for surface, name in surfaces.items())


def with_opensim_wraps(body: Body, poses: Array) -> Body:
    """The body with each of MuJoCo's wraps replaced by what keeps the path's length best at ``poses`` (T, C)."""
    paths, known = [*body.muscles, *body.ligaments], {surface.name: surface for surface in body.surfaces}
    frames = dict(zip(body.bone_index, bone_frames(body, poses).swapaxes(0, 1), strict=True))
    frames[GROUND] = np.tile(np.eye(4), (len(poses), 1, 1))
    tried: list[tuple[int, int, Stand]] = []
    for index, path in enumerate(paths):
        for at, wrap in (each for each in enumerate(path.wraps) if each[1].rule == "mujoco"):
            surface = known[wrap.surface]
            into = np.linalg.inv(frames[surface.bone] @ frame(surface.position, surface.rotation))
            ends = [transform(into @ frames[each.bone], each.position) for each in path.points[wrap.first :][:2]]
            tried += [(index, at, stand) for stand in _candidates(surface, wrap, np.array(ends))]
    if not tried:
        return body
    surfaces = {surface: surface.name for surface in body.surfaces}
    variants = [_with(paths[index], {at: stand}, surfaces) for index, at, stand in tried]
    bands = tuple(Ligament(each.name, points=each.points, wraps=each.wraps) for each in (*paths, *variants))
    lengths = path_lengths(replace(body, muscles=(), ligaments=bands, surfaces=_named(surfaces)), poses)
    errors = np.mean((lengths[:, len(paths) :] - lengths[:, [index for index, _, _ in tried]]) ** 2, axis=0)
    chosen: list[dict[int, Stand]] = [{} for _ in paths]
    # Of those that are as good, the first is the plainest.
    for row in np.argsort(np.sqrt(errors).round(5), kind="stable"):
        index, at, stand = tried[row]
        chosen[index].setdefault(at, stand)
    kept = {wrap.surface for path in paths for wrap in path.wraps if wrap.rule == "opensim"}
    surfaces = {surface: surface.name for surface in body.surfaces if surface.name in kept}
    muscles = tuple(_with(each, stands, surfaces) for each, stands in zip(body.muscles, chosen, strict=False))
    ligaments = tuple(
        _with(each, stands, surfaces) for each, stands in zip(body.ligaments, chosen[len(muscles) :], strict=True)
    )
    return replace(body, muscles=muscles, ligaments=ligaments, surfaces=_named(surfaces))
