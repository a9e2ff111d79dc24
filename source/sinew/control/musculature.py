"""What a walking controller needs to know of a body's joints and muscles."""

from dataclasses import dataclass

import numpy as np

from sinew.anatomy.kinematics import Array, mass_matrix
from sinew.anatomy.rig_inertia import gear_ratios
from sinew.motion.gait_excitation import available_forces
from sinew.motion.stride_pose import Poser
from sinew.muscle.paths import path_geometry

LEAST_INERTIA = 1e-3
"""Lighter joints, such as those of the fingers, are left to their muscles' tone, in kg m^2."""
TONE = 0.02
"""The least excitation of a muscle that does not move the legs."""
FREQUENCY, DAMPING = 7.0, 0.7
"""Of the reflex that holds the joints above the pelvis: rad/s, and the share of critical damping."""


@dataclass(frozen=True)
class Musculature:
    """The J driven joints, which are the legs' L and then U above the pelvis, and M muscles.

    Args:
        columns: The joints' places in a pose, (J,).
        strengths: The moment of each fully active muscle, in N m, (M, J).
        reserve: The moment that is worth one fully active muscle, in N m, (J,).
        tone: The least excitation, (M,).
        stiffness: Of the reflex above the pelvis, in N m/rad, (U, U), and its ``damping`` in N m s/rad.
        bracing: The moments above the pelvis that keep the body there from bending under the legs', (L, U).
    """

    columns: list[int]
    strengths: Array
    reserve: Array
    tone: Array
    stiffness: Array
    damping: Array
    bracing: Array


def study_muscles(poser: Poser, pose: Array) -> Musculature:
    """The musculature at a ``pose`` (C,) typical of the gait."""
    body, rig, legs = poser.body, poser.rig, poser.columns.tolist()
    inertia, below = mass_matrix(body, pose), {poser.legs.pelvis}
    for joint in rig.joints:
        if joint.parent in below and joint.coordinate.name not in poser.legs.names:
            below.add(joint.child)
    free = gear_ratios(rig)[0]
    upper = [body.coordinate_index[each.coordinate.name] for each in rig.joints if each.parent in below]
    upper = [at for at in upper if at not in legs and body.coordinates[at].name in free]
    upper = [at for at in upper if inertia[at, at] > LEAST_INERTIA]
    lengths, arms = path_geometry(body, np.tile(pose, (2, 1)))
    greatest = np.array([muscle.max_isometric_force for muscle in body.muscles])
    forces = np.maximum(available_forces(body, lengths, 0.2 * greatest + 0 * lengths, 1.0)[0][0], 0.1 * greatest)
    strengths = arms[0][:, legs + upper] * forces[:, None]
    weaker = np.minimum(strengths.clip(min=0).sum(axis=0), -strengths.clip(max=0).sum(axis=0))
    # A reflex can ask for no more than its muscles have: at most their all for an error of 0.4 rad.
    own = inertia[np.ix_(upper, upper)]
    share = np.minimum(weaker[len(legs) :] / (0.4 * FREQUENCY**2 * np.diag(own)), 1.0) ** 0.5
    own = share[:, None] * own * share
    carried = [
        body.coordinate_index[axis.coordinate] for axis in _root_axes(poser) if axis.coordinate in body.free_coordinates
    ]
    moving = carried + legs
    bracing = np.linalg.solve(inertia[np.ix_(moving, moving)], inertia[np.ix_(moving, upper)])[len(carried) :]
    tone = TONE * (np.abs(arms[0][:, upper]).sum(axis=1) > np.abs(arms[0][:, legs]).sum(axis=1))
    reserve = np.maximum(0.04 * weaker, 0.3)
    return Musculature(
        legs + upper, strengths, reserve, tone, FREQUENCY**2 * own, 2 * DAMPING * FREQUENCY * own, bracing
    )


def _root_axes(poser: Poser) -> tuple:
    return next(joint for joint in poser.body.joints if joint.child in poser.legs.pelvis.bones and joint.axes).axes
