"""Exporting a body as an .osim file."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from sinew.anatomy.body import Body
from sinew.anatomy.checks import check_body
from sinew.anatomy.kinematics import Array, with_couplings
from sinew.anatomy.osim.writing.model import write_osim
from sinew.files import check_output
from sinew.muscle.export.curves import FOREIGN, opensim_muscle
from sinew.muscle.export.wraps import with_opensim_wraps
from sinew.muscle.laws import rigid_forces
from sinew.muscle.paths import path_geometry

_POSES = 200
_LENGTH, _ARM, _FORCE = 0.001, 0.002, 0.02
"""The differences that get a note: of a length and a moment arm in metres, and of a force over the peak force."""


def export_osim(body: Body, path: str | Path) -> list[str]:
    """Write a body as an OpenSim 4 model, with its meshes in the folder ``<stem>_meshes`` beside it.

    Returns:
        A sentence on each thing that is left out or changed, with the size of the difference where it has one.
    """
    path = check_output(path, (".osim",))
    check_body(body, body.name)
    like, notes = replace(body, muscles=tuple(map(opensim_muscle, body.muscles))), []
    foreign = sum(each.model in FOREIGN for each in body.muscles)
    wrapped = sum(any(wrap.rule == "mujoco" for wrap in each.wraps) for each in (*body.muscles, *body.ligaments))
    if foreign:
        notes.append(f"{foreign} muscles of a model that OpenSim lacks got the nearest of Millard's curves.")
    if wrapped:
        like = with_opensim_wraps(like, _poses(body, 0))
        notes.append(f"{wrapped} paths wrap by MuJoCo's rule, and got the surfaces of OpenSim's that follow them best.")
    if body.muscles and (foreign or wrapped):
        notes += _differences(body, like, _poses(body, 1))
    if short := [each.name for each in body.muscles if each.tendon_slack_length < 0]:
        notes.append(f"{len(short)} rigid tendons, such as {short[0]}'s, have a negative length. Keep those rigid.")
    if "non-commercial" in body.credits:
        notes.append("Part of this body has non-commercial terms. Read the file's credits before you share it.")
    return notes + write_osim(like, path)


def _poses(body: Body, seed: int) -> Array:
    """Poses drawn evenly from the ranges of the free coordinates, (T, C)."""
    low, high = np.reshape([each.range for each in body.coordinates], (-1, 2)).clip(-np.pi, np.pi).T
    poses = np.random.default_rng(seed).uniform(low, high, (_POSES, len(low)))
    return with_couplings(body, np.where([each.locked for each in body.coordinates], body.default_pose, poses))


def _differences(body: Body, like: Body, poses: Array) -> list[str]:
    """How far the muscles of ``like`` are from the body's: each muscle's 95th percentile over ``poses``."""
    (lengths, arms), (new_lengths, new_arms) = (path_geometry(each, poses) for each in (body, like))
    old, new = (sum(rigid_forces(each.muscles, at, 0 * at)) for each, at in ((body, lengths), (like, new_lengths)))
    peaks = np.maximum([each.max_isometric_force for each in body.muscles], old).clip(1e-9)
    turning = [each.angular for each in body.coordinates]
    notes = []
    for what, errors, least, scale, unit in (
        ("Length", new_lengths - lengths, _LENGTH, 1e3, " mm"),
        ("Moment arm", np.abs(new_arms - arms)[..., turning].max(axis=2, initial=0.0), _ARM, 1e3, " mm"),
        ("Isometric force", (new - old) / peaks, _FORCE, 100, "%"),
    ):
        sizes = np.quantile(np.abs(errors), 0.95, axis=0)
        worst = [
            f"{body.muscles[at].name} {sizes[at] * scale:.0f}{unit}" for at in np.argsort(-sizes) if sizes[at] > least
        ]
        count = f"{len(body.muscles) - len(worst)} of {len(body.muscles)} muscles"
        others = f" The worst others: {', '.join(worst[:8])}." if worst else ""
        notes.append(f"{what} is within {least * scale:g}{unit} for {count}, at 95% of poses.{others}")
    return notes
