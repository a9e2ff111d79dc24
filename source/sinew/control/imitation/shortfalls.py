"""Why a body fell behind a motion: the joints that ran out of strength or of range."""

import numpy as np

from sinew.anatomy.kinematics import Array
from sinew.control.imitation.biped import Biped
from sinew.control.motor.mechanics import ROOT
from sinew.motion.trial import listing
from sinew.muscle.paths import path_geometry

_SPENT, _NEAR, _OFTEN = 0.65, 0.02, 0.15
"""A joint has no more to give once the muscles on one side average this activation, or it is this many radians from a
stop, for this share of the time."""
_SLIGHT, _NARROW = 0.04, 0.3
"""Joints with under this share of the strongest one's strength are not named, nor are ranges under so many radians."""


def shortfalls(biped: Biped, poses: Array, activations: Array) -> str:
    """A sentence on a stretch of the body's ``poses`` (T, C) and ``activations`` (T, M)."""
    body, joints = biped.rig.body, slice(len(ROOT), None)
    greatest = np.array([muscle.max_isometric_force for muscle in body.muscles])
    moments = path_geometry(body, np.nan_to_num(poses))[1][..., biped.places] * greatest[:, None]
    sides = np.stack([moments.clip(min=0.0), -moments.clip(max=0.0)])
    weak = (np.vecmat(activations, sides) / (sides.sum(axis=2) + 1e-9)).max(axis=0) > _SPENT
    values = poses[:, biped.places]
    stopped = (values < biped.low[joints] + _NEAR) | (values > biped.high[joints] - _NEAR)
    stopped &= (biped.high - biped.low)[joints] > _NARROW
    stopped &= [body.coordinates[at].clamped for at in biped.places]
    notable, found = biped.strength[joints] > _SLIGHT * biped.strength.max(), []
    for what, flags in (("strength", weak), ("range", stopped)):
        shares = flags.mean(axis=0) * notable
        if names := [biped.columns[joints][at] for at in np.argsort(-shares, kind="stable") if shares[at] >= _OFTEN]:
            found.append(f"Out of {what}: {listing(names, 4)}.")
    return " ".join(found) or "No joint was out of strength or range: it lost its balance."
