"""Fitting a body to a person: size, mass, and weak, missing or tired muscles."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np
from numpy.typing import ArrayLike

from sinew.anatomy.body import GROUND, Body
from sinew.anatomy.scaling import height_of, with_mass
from sinew.errors import SinewError, closest
from sinew.muscle.scaling import scale_body

STRETCHES = (0.1, 10.0)
MASSES = (0.001, 1000.0)
STRENGTHS = (0.01, 10.0)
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
) -> Body:
    """A changed copy of a body. Names may hold ``*`` and ``?``, and a muscle's may be that of a group.

    ``strength`` and ``weaken`` leave the muscles' masses as they were.

    Args:
        height: From sole to crown of the bones, in metres, after ``segments`` have set the proportions.
        mass: In kg, of which the muscles keep their share. By default each bone keeps its density.
        segments: A stretch for each named bone: one factor, or three for its x, y and z.
        strength: A factor on every muscle's peak force.
        weaken: The share of its peak force that each named muscle keeps.
        fatigue: The share of each named muscle that starts out tired. It tires further as it works.
        remove: Muscles to take away.
    """
    groups = {muscle.name: muscle.groups for muscle in body.muscles}

    def shares(given: Mapping[str, float] | None) -> dict[str, float]:
        for pattern, share in (given or {}).items():
            _check(f"The share for {pattern}", share, 0.0, 1.0)
        return {name: share for each, share in (given or {}).items() for name in _matching(each, groups, "muscle")}

    _check("The strength", strength, *STRENGTHS)
    kept, tired = shares(weaken), shares(fatigue)
    gone = {name for pattern in remove for name in _matching(pattern, groups, "muscle")}
    if mass is not None:
        _check("The mass in kg", mass, *MASSES)
        if not body.mass:
            raise SinewError(f"{body.name} has no mass to scale.")
    original, body, bulk = body, _resized(body, height, segments or {}), 1.0
    if mass is not None and _volume(body):
        bulk = mass / original.mass * (_volume(original) / _volume(body))
    muscles = []
    for muscle in body.muscles:
        force = muscle.max_isometric_force * strength * kept.get(muscle.name, 1.0)
        if force != muscle.max_isometric_force or bulk != 1:
            muscle = replace(muscle, max_isometric_force=force, nominal_force=muscle.sizing_force * bulk)
        if muscle.name in tired:
            rates = muscle.fatigue_rate or FATIGUE_RATE, muscle.recovery_rate or RECOVERY_RATE
            muscle = replace(muscle, fatigue=tired[muscle.name], fatigue_rate=rates[0], recovery_rate=rates[1])
        if muscle.name not in gone:
            muscles.append(muscle)
    return replace(body if mass is None else with_mass(body, mass), muscles=tuple(muscles))
