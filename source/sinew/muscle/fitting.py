"""Fitting a body to a person: size, mass, loads, stiff joints, and weak, short, missing or tired muscles."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from fnmatch import fnmatchcase
from itertools import count

import numpy as np
from numpy.typing import ArrayLike

from sinew.anatomy.body import GROUND, LOAD, Body, Bone, Joint
from sinew.anatomy.kinematics import world_frames
from sinew.anatomy.scaling import height_of, with_mass
from sinew.errors import SinewError, closest
from sinew.muscle.scaling import scale_body

STRETCHES = (0.1, 10.0)
MASSES = (0.001, 1000.0)
STRENGTHS = (0.01, 10.0)
FIBERS = (0.2, 1.0)
REACH = 1.0
"""The furthest that a load may lie from its bone's centre of mass along each axis, in metres."""
PACK = 0.2
"""How far a backpack's centre of mass lies behind the trunk's, in metres."""
LOAD_DENSITY = 1000.0
STIFFEST = 2000.0
"""In N m/rad."""
RELAXATION = 0.01
"""The damping that comes with a joint's added stiffness, over that stiffness, in seconds."""
# Per second: the coefficients that MyoSuite has used for its three-compartment model of fatigue.
FATIGUE_RATE, RECOVERY_RATE = 0.0146, 0.0022


def _matching(pattern: str, aliases: Mapping[str, Iterable[str]], what: str) -> list[str]:
    """The names that ``pattern`` picks: one name exactly, or by ``*`` and ``?`` and by alias, in any letter case."""
    if pattern in aliases:
        return [pattern]
    names = [
        name
        for name, others in aliases.items()
        if any(fnmatchcase(each.lower(), pattern.lower()) for each in (name, *others))
    ]
    if not names:
        raise SinewError(f"{pattern}: the body has no such {what}.{closest(pattern, aliases)}")
    return names


def _check(what: str, value: ArrayLike, low: float, high: float) -> None:
    if not np.all((low <= np.asarray(value)) & (np.asarray(value) <= high)):
        raise SinewError(f"{what} is {value}. It must be from {low:.3g} to {high:.3g}.")


def _resized(body: Body, height: float | None, segments: Mapping[str, ArrayLike]) -> Body:
    factors = {}
    for pattern, factor in segments.items():
        if np.shape(factor) not in ((), (1,), (3,)):
            raise SinewError(f"The stretch of {pattern} needs one factor, or three for x, y and z.")
        _check(f"The stretch of {pattern}", factor, *STRETCHES)
        factors |= dict.fromkeys(_matching(pattern, dict.fromkeys(body.bone_index, ()), "bone"), factor)
    body = scale_body(body, factors) if factors else body
    if height is None:
        return body
    if not (present := height_of(body)):
        raise SinewError(f"{body.name} has no meshes, so its height is unknown. Stretch it by segment.")
    _check("The height in metres", height, present * STRETCHES[0], present * STRETCHES[1])
    return scale_body(body, dict.fromkeys((*body.bone_index, GROUND), height / present))


def _loaded(body: Body, loads: Mapping[str, ArrayLike]) -> Body:
    """Each load is a ball, welded to its bone as a bone of its own so that it counts as no part of the person."""
    own = {bone.name: bone for bone in body.bones if not bone.name.startswith(LOAD)}
    for pattern, given in loads.items():
        if np.shape(given) not in ((), (1,), (4,)):
            raise SinewError(f"The load on {pattern or 'the trunk'} needs a mass, or a mass and an x, y and z.")
        mass, *offset = np.ravel(given).astype(float).tolist()
        _check(f"The load on {pattern or 'the trunk'} in kg", mass, *MASSES)
        _check(f"The place of the load on {pattern or 'the trunk'} in metres", offset, -REACH, REACH)
        inertia = 0.4 * mass * (3 * mass / (4 * np.pi * LOAD_DENSITY)) ** (2 / 3)
        heaviest = max(own, key=lambda name: own[name].mass)
        if not (pattern or offset):
            offset = (-PACK * world_frames(body, body.default_pose)[body.bone_index[heaviest], 0, :3]).tolist()
        for host in _matching(pattern or heaviest, dict.fromkeys(own, ()), "bone"):
            name = next(each for at in count(1) if (each := f"{LOAD}{host}_{at}") not in body.bone_index)
            x, y, z = np.add(own[host].center_of_mass, offset or 0.0).tolist()
            bone = Bone(name, mass, inertia=(inertia,) * 3 + (0.0,) * 3)
            body = replace(body, bones=(*body.bones, bone), joints=(*body.joints, Joint(name, host, name, (x, y, z))))
    return body


def _stiffened(body: Body, stiffen: Mapping[str, ArrayLike]) -> Body:
    coordinates = {each.name: each for each in body.coordinates}
    root = {axis.coordinate for joint in body.joints if joint.parent == GROUND for axis in joint.axes}
    floats = any(not coordinates[name].angular for name in root & set(body.free_coordinates))
    hinges = [name for name in body.free_coordinates if coordinates[name].angular and not (floats and name in root)]
    for pattern, given in stiffen.items():
        if np.shape(given) not in ((), (1,), (2,)):
            raise SinewError(f"To stiffen {pattern}, give a stiffness, or a stiffness and an angle.")
        added, *angle = np.ravel(given).astype(float).tolist()
        _check(f"The stiffness of {pattern} in N m/rad", added, 0.001, STIFFEST)
        for name in _matching(pattern, dict.fromkeys(hinges, ()), "free joint angle"):
            old = coordinates[name]
            _check(
                f"The resting angle of {name} in degrees", np.degrees(angle).round(6).tolist(), *np.degrees(old.range)
            )
            stiffness, damping = old.stiffness + added, old.damping + RELAXATION * added
            rest = (old.stiffness * old.rest + added * (angle[0] if angle else old.default)) / stiffness
            coordinates[name] = replace(old, stiffness=stiffness, rest=rest, damping=damping)
    return replace(body, coordinates=tuple(coordinates.values()))


def _volume(body: Body) -> float:
    """That of all its muscles, times the specific tension, in N m."""
    return sum(muscle.sizing_force * muscle.optimal_fiber_length for muscle in body.muscles)


def fit_body(
    body: Body,
    *,
    height: float | None = None,
    mass: float | None = None,
    segments: Mapping[str, ArrayLike] | None = None,
    strength: float = 1.0,
    weaken: Mapping[str, float] | None = None,
    fatigue: Mapping[str, float] | None = None,
    remove: Iterable[str] = (),
    shorten: Mapping[str, float] | None = None,
    loads: Mapping[str, ArrayLike] | None = None,
    stiffen: Mapping[str, ArrayLike] | None = None,
) -> Body:
    """A changed copy of a body. Names may hold ``*`` and ``?``, and a muscle's may be that of a group.

    ``strength`` and ``weaken`` leave the muscles' masses as they were.

    Args:
        height: From sole to crown of the bones, in metres, after ``segments`` have set the proportions.
        mass: In kg and without loads, of which the muscles keep their share. By default each bone keeps its density.
        segments: A stretch for each named bone: one factor, or three for its x, y and z.
        strength: A factor on every muscle's peak force.
        weaken: The share of its peak force that each named muscle keeps.
        fatigue: The share of each named muscle that starts out tired. It tires further as it works.
        remove: Muscles to take away.
        shorten: The share of its optimal fibre length that each named muscle keeps, as in a contracture.
        loads: The kilograms that each named bone carries at its centre of mass, and perhaps an x, y and z from there
            in its frame, in metres. The name ``""`` is a backpack, behind the heaviest bone.
        stiffen: A spring to add to each named coordinate, in N m/rad, and perhaps the angle in radians at which it
            rests. By default that is the coordinate's default.
    """
    groups = {muscle.name: muscle.groups for muscle in body.muscles}

    def shares(given: Mapping[str, float] | None, low: float = 0.0, high: float = 1.0) -> dict[str, float]:
        for pattern, share in (given or {}).items():
            _check(f"The share for {pattern}", share, low, high)
        return {name: share for each, share in (given or {}).items() for name in _matching(each, groups, "muscle")}

    _check("The strength", strength, *STRENGTHS)
    kept, tired, short = shares(weaken), shares(fatigue), shares(shorten, *FIBERS)
    gone = {name for pattern in remove for name in _matching(pattern, groups, "muscle")}
    if mass is not None:
        _check("The mass in kg", mass, *MASSES)
        if not body.own_mass:
            raise SinewError(f"{body.name} has no mass to scale.")
    original, body, bulk = body, _resized(body, height, segments or {}), 1.0
    if mass is not None and _volume(body):
        bulk = mass / original.own_mass * (_volume(original) / _volume(body))
    muscles = []
    for muscle in body.muscles:
        force = muscle.max_isometric_force * strength * kept.get(muscle.name, 1.0)
        if force != muscle.max_isometric_force or bulk != 1:
            muscle = replace(muscle, max_isometric_force=force, nominal_force=muscle.sizing_force * bulk)
        if (share := short.get(muscle.name, 1.0)) != 1:
            muscle = replace(muscle, optimal_fiber_length=muscle.optimal_fiber_length * share)
        if muscle.name in tired:
            rates = muscle.fatigue_rate or FATIGUE_RATE, muscle.recovery_rate or RECOVERY_RATE
            muscle = replace(muscle, fatigue=tired[muscle.name], fatigue_rate=rates[0], recovery_rate=rates[1])
        if muscle.name not in gone:
            muscles.append(muscle)
    body = body if mass is None else with_mass(body, mass * (body.mass / body.own_mass))
    bones = [old if old.name.startswith(LOAD) else new for old, new in zip(original.bones, body.bones, strict=True)]
    body = replace(body, bones=tuple(bones), muscles=tuple(muscles))
    return _stiffened(_loaded(body, loads or {}), stiffen or {})
