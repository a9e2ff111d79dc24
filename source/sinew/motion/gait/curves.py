"""An analysis in a gait lab's channels, with the same signs and units for every body."""

import numpy as np

from sinew.anatomy.body import GRAVITY, Body
from sinew.anatomy.kinematics import Array
from sinew.motion.analysis import Analysis
from sinew.motion.axes import anatomical_axes
from sinew.motion.gait.channels import FORCES, JOINTS, SIDES, joint_signs, muscle_weights

CONTACTS = {
    "hip_contact_force": "hip_flexion",
    "knee_contact_force": "knee_angle",
    "ankle_contact_force": "ankle_angle",
}
"""The joints whose forces are plotted, and a coordinate of each."""


def own_mass(body: Body) -> float:
    """Without what it wears or carries, in kg."""
    return body.own_mass - sum(body.bones[body.bone_index[name]].mass for name in body.worn)


def at_frames(analysis: Analysis, values: Array) -> Array:
    """``values`` (F, ...) of the effort's frames at all the trial's, (T, ...), with NaN outside them."""
    times, effort = analysis.trial.times, analysis.effort
    spread = np.full((len(times), *values.shape[1:]), np.nan)
    if effort:
        spread[np.searchsorted(times, effort.times)] = values
    return spread


def leg_curves(analysis: Analysis) -> dict[str, Array]:
    """Each channel that the analysis has, for the right and the left leg, (T, 2).

    Angles are in degrees, moments in N m/kg and forces in body weights. ``FORCES`` are still along the ground's own
    forward, left and up axes.
    """
    body, effort, mass = analysis.body, analysis.effort, own_mass(analysis.body)
    joints = [each for each in JOINTS if all(f"{each.coordinate}_{side}" in body.coordinate_index for side in SIDES)]
    curves, caused = {}, {}
    for joint, signs in zip(joints, joint_signs(body, joints).T, strict=True):
        columns = [body.coordinate_index[f"{joint.coordinate}_{side}"] for side in SIDES]
        curves[joint.angle] = signs * np.degrees(analysis.trial.poses[:, columns])
        caused |= {joint.moment: -signs * effort.moments[:, columns] / mass} if effort else {}
    if effort is None:
        return curves
    if effort.ground is not None:
        forces = effort.ground[..., :3] @ anatomical_axes(body) / (mass * GRAVITY)
        caused |= dict(zip(FORCES, np.moveaxis(forces, 2, 0), strict=True))
    # A patella may follow the knee's coordinate too, but the knee is the joint that carries other bones.
    parents = {joint.parent for joint in body.joints}
    ranked = sorted(body.joints, key=lambda joint: joint.child in parents)
    owners = {axis.coordinate: joint.name for joint in ranked for axis in joint.axes}
    for channel, coordinate in CONTACTS.items():
        if {*(names := [owners.get(f"{coordinate}_{side}", "") for side in SIDES])} <= effort.joint_forces.keys():
            caused[channel] = np.linalg.norm([effort.joint_forces[name] for name in names], axis=2).T / (mass * GRAVITY)
    caused |= {channel: effort.activations @ weights.T for channel, weights in muscle_weights(body).items()}
    return curves | {channel: at_frames(analysis, values) for channel, values in caused.items()}
