"""Leg angles straight from markers on bony landmarks, for a person who has no scaled model."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from sinew.anatomy.body import Body
from sinew.anatomy.kinematics import Array
from sinew.errors import SinewError, closest
from sinew.motion.axes import nearest_axis, unit, upright_rotation
from sinew.motion.gait.strides import LegMotion
from sinew.motion.io.markers import Markers, fill_gaps

_NAMES = {
    "asis": "asis?|ias",
    "psis": "psis?|ips",
    "knee": "knee?|kneelat|latknee|lfc|fle|lkn",
    "ankle": "ank|ankle|anklelat|latankle|lmal|fal",
    "heel": "hee|heel|cal|calc|fcc",
    "toe": "toe|toetip|mt2|fm2",
}
_SACRUM = "v?sacr(al|um)?|s2"
PATTERNS = {
    f"{role}_{side[0]}": f"({side[0]}|{side})({names})|({names})({side[0]}|{side})"
    + (f"|{_SACRUM}" if role == "psis" else "")
    for role, names in _NAMES.items()
    for side in ("right", "left")
}
_HIP = np.array([-0.19, -0.30, 0.36])
"""The right hip's centre from between the front spines, over their distance apart (Bell et al. 1990)."""
_SPINE_DEPTH = 0.015
"""From the centre of a marker on a front spine back to the bone, in metres."""
_KNEE_DEPTH, _ANKLE_DEPTH = 0.055, 0.04
"""From the outer marker in to the joint's centre, in metres."""


def marker_motion(walker: Body, markers: Markers, renames: Mapping[str, str]) -> LegMotion:
    """The motion over the longest stretch in which all landmarks show. The ankles' zero is left open.

    Args:
        renames: The file's marker for a landmark such as ``knee_r``, where its name does not tell.
    """
    columns = _landmarks(markers, renames)
    own = fill_gaps(replace(markers, names=tuple(columns), positions=markers.positions[:, list(columns.values())]))
    seen = np.isfinite(own.positions).all(axis=(1, 2))
    stretches = np.flatnonzero(np.diff(seen, prepend=False, append=False)).reshape(-1, 2)
    if not len(stretches):
        raise SinewError(f"{markers.source}: no frame shows all the markers of the pelvis, knees, ankles and feet.")
    kept = slice(*stretches[np.diff(stretches).argmax()])
    points = dict(zip(columns, own.positions[kept].swapaxes(0, 1), strict=True))

    standing = (points["asis_r"] + points["asis_l"] - points["ankle_r"] - points["ankle_l"]).mean(axis=0) / 2
    if not 0.3 < (height := np.linalg.norm(standing)) < 1.5:
        raise SinewError(f"{markers.source}: the pelvis is {height:.3g} m from the ankles. Pass --units mm, cm or m.")
    if not (up := markers.up or nearest_axis(unit(standing))):
        raise SinewError(f"{markers.source}: the person does not stand along an axis. Pass --up y or --up z.")
    points = {role: point @ upright_rotation(walker, up).T for role, point in points.items()}

    front, across = (points["asis_r"] + points["asis_l"]) / 2, points["asis_r"] - points["asis_l"]
    right, width = unit(across), np.median(np.linalg.norm(across, axis=1))
    ahead: Array = front - (points["psis_r"] + points["psis_l"]) / 2
    upward = unit(np.asarray(np.cross(right, ahead), dtype=float))
    if upward[:, 1].mean() < 0.5:
        raise SinewError(f"{markers.source}: the pelvis is not upright. Are its markers' sides swapped, or --up wrong?")
    spines = np.stack([np.cross(upward, right), upward, right], axis=2)
    # The spines' slope says as much about where the markers were stuck as about the person, so its mean counts as 0.
    attitudes = spines @ Rotation.from_euler("z", -np.arcsin(spines[:, 1, 0]).mean()).as_matrix()
    hips, joints = [], []
    for side, mirror in (("r", np.array([1, 1, 1])), ("l", np.array([1, 1, -1]))):
        hips.append(front + spines @ (_HIP * mirror * width - [_SPINE_DEPTH, 0.0, 0.0]))
        leg = [np.vecmat(points[f"{role}_{side}"] - hips[-1], attitudes) * mirror for role in list(_NAMES)[2:]]
        joints += _leg_angles(*leg)
    return LegMotion(markers.source, markers.times[kept], attitudes, np.mean(hips, axis=0), np.stack(joints, axis=1))


def _landmarks(markers: Markers, renames: Mapping[str, str]) -> dict[str, int]:
    """Each landmark's place among the markers."""
    for role, name in renames.items():
        if role not in PATTERNS:
            raise SinewError(f"--map: no landmark {role}. Use one of {', '.join(PATTERNS)}.")
        if name not in markers.names:
            raise SinewError(f"{markers.source}: no marker {name}.{closest(name, markers.names)}")
    keys, columns = [re.sub("[^a-z0-9]", "", name.rsplit(":", 1)[-1].lower()) for name in markers.names], {}
    for role, pattern in PATTERNS.items():
        found = [at for at, key in enumerate(keys) if re.fullmatch(pattern, key)]
        # One marker on the sacrum stands in for both back spines, but only where they are missing.
        found.sort(key=lambda at: bool(re.fullmatch(_SACRUM, keys[at])))
        if role not in renames and not found:
            raise SinewError(
                f"{markers.source}: no marker is named like {role}. Pass --map {role}=MARKER, or give the person's"
                " scaled model with --subject."
            )
        columns[role] = markers.names.index(renames[role]) if role in renames else found[0]
    return columns


def _leg_angles(knee: Array, ankle: Array, heel: Array, toe: Array) -> list[Array]:
    """Hip flexion, hip adduction, knee and ankle (T,), from a right leg's markers (T, 3) in the hip's frame."""
    knee, ankle = knee - [0.0, 0.0, _KNEE_DEPTH], ankle - [0.0, 0.0, _ANKLE_DEPTH]
    thigh, shank, foot = (np.unwrap(np.arctan2(v[:, 0], -v[:, 1])) for v in (knee, ankle - knee, toe - heel))
    bend = (foot - shank + np.pi / 2) % (2 * np.pi) - np.pi
    return [thigh, -np.arcsin(unit(knee)[:, 2]), shank - thigh, bend]
