"""The built-in reflexes, on which the policy builds. They ask muscles for moments, and cannot walk on their own.

In the legs they are those of SIMBICON (Yin et al. 2007): joints follow the reference, the standing hip rights the
trunk, and the swinging hip puts the foot where the body is falling. Above the pelvis they hold its posture.
"""

import numpy as np
import warp as wp

from sinew.control.locomotion.arrays import ANKLE, HIP, KNEE, Walking
from sinew.control.locomotion.joint_space.motion_library import MotionLibrary
from sinew.control.locomotion.settings import JointSpaceCfg
from sinew.control.locomotion.tracking import swinging
from sinew.launches import Launches
from sinew.muscle.tables import struct, struct_array

wp.set_module_options({"enable_backward": False})

MASS = 75.0
"""The gains are for a body of this many kilograms, and grow with its mass."""
GAINS = {
    "hip_flexion": ((80.0, 7.0, 22.0), (30.0, 0.0, 28.0)),
    "hip_adduction": ((110.0, 10.0, 18.0), (0.0, 0.0, 22.0)),
    "hip_rotation": ((12.0, 0.4, 3.0), (50.0, 2.5, 10.0)),
    "knee_angle": ((45.0, 3.0, 9.0), (150.0, 6.0, 28.0)),
    "ankle_angle": ((18.0, 0.0, 3.0), (70.0, 1.0, 22.0)),
    "subtalar_angle": ((10.0, 0.0, 1.5), (30.0, 0.3, 6.0)),
}
"""In swing and in stance: stiffness (N m/rad), damping (N m s/rad), and the moment of an action of 1 (N m)."""
RUNNING_GAINS = {
    "hip_flexion": ((110.0, 7.0, 22.0), (70.0, 0.0, 28.0)),
    "hip_rotation": ((27.0, 2.2, 4.5), (45.0, 2.5, 10.0)),
    "knee_angle": ((60.0, 4.5, 12.0), (380.0, 6.0, 36.0)),
    "ankle_angle": ((28.0, 0.0, 3.0), (130.0, 1.0, 28.0)),
}
"""Those that differ in a run, with ``stiffening``. A folded leg has much more inertia about its thigh."""
RIGHTING = wp.vec2(230.0, 26.0)
"""The stiffness and damping with which a standing hip rights the trunk."""
WALKING_STEP, RUNNING_STEP = wp.vec3(0.15, 0.42, 0.9), wp.vec3(0.1, 0.24, 0.0)
"""Radians of swinging hip per m/s too fast, per m/s sideways, and per metre off the other foot."""
BRAKING = 60.0
"""The standing ankle's push for each m/s too fast, in N m."""
CATCHING_STEP, STANDING = wp.vec2(0.15, 0.5), 700.0
"""For a controller that balances: further radians of swinging hip per m/s too fast and per metre past the other foot;
and, as it stands, the push of each ankle and hip for each metre that the capture point is off, in N m."""
LUNGING, SIDESTEPPING, LIFTING = wp.vec2(0.27, 0.15), wp.vec2(0.32, -0.5), wp.vec2(0.33, -0.75)
"""At full alarm: further radians of swinging hip per m/s and per metre, forwards and sideways; and of swinging knee,
per m/s and outright. These and the next came from an evolutionary search on pushes of the standing walker and legs."""
TENSING, BRACING = wp.vec2(0.5, 1.9), wp.vec3(55.0, 155.0, 75.0)
"""The shares by which the swinging leg's gains and ``RIGHTING`` then grow; and the further N m per m/s of the standing
ankle, and of the standing hip forwards and sideways."""
CROSSING = 0.18
"""A controller that balances swings a hip inwards by no more than so many radians past the standing foot's place."""
SETTLING, MOST_SAG = 1.0, 0.3
"""Above the pelvis a lasting error is made up for within these seconds, up to that of so many radians."""
TURNING = 25.0
"""A joint that is turned on purpose makes up for it as if it had at least this stiffness, in N m/rad. The neck's own
about its length is too low to stretch the muscles on the other side."""


@wp.struct
class LegReflex:
    """One joint's gains, walking and running. ``aside`` is 1 for the right hip's adduction, -1 for the left's, or 0."""

    swing: wp.vec3
    stance: wp.vec3
    running_swing: wp.vec3
    running_stance: wp.vec3
    aside: float


@wp.kernel
def balance_legs(
    walk: Walking, reflexes: wp.array[LegReflex], scale: float, balances: float, moments: wp.array2d[float]
) -> None:
    instance, joint = wp.tid()
    reflex, joints = reflexes[joint], reflexes.shape[0]
    side, role = 2 * joint // joints, walk.errors.sagittal[joint]
    flexion, ankle = wp.where(role == HIP, 1.0, 0.0), wp.where(role == ANKLE, 1.0, 0.0)
    lean, spin, velocity = walk.errors.lean[instance], walk.legs.spin[instance], walk.errors.velocity[instance]
    tip, tipping = lean[0] * flexion + lean[1] * reflex.aside, spin[1] * flexion - spin[0] * reflex.aside
    hurry, off_foot = wp.clamp(velocity[0], -0.7, 0.7), -walk.errors.feet[instance, 1 - side][1]
    placing = wp.lerp(WALKING_STEP, RUNNING_STEP, walk.reference.running[instance, 0])
    step = placing[0] * hurry * flexion + (placing[1] * velocity[1] + placing[2] * off_foot) * reflex.aside
    ahead, alarm = wp.vec2(hurry, -walk.errors.feet[instance, 1 - side][0]), walk.errors.alarm[instance]
    catching = balances * (1.0 - walk.reference.running[instance, 0]) * CATCHING_STEP + alarm * LUNGING
    step += (
        wp.dot(catching, ahead) * flexion + alarm * wp.dot(SIDESTEPPING, wp.vec2(velocity[1], off_foot)) * reflex.aside
    )
    step += wp.where(role == KNEE, alarm * wp.dot(LIFTING, wp.vec2(hurry, 1.0)), 0.0)
    if balances * reflex.aside != 0.0:
        step = wp.min(step, CROSSING + off_foot * reflex.aside)
    angle, speed = walk.errors.angles[instance, joint], walk.errors.speeds[instance, joint]
    asked = walk.action[instance, 1 + joints + joint]
    tense, runs = wp.vec2(1.0) + alarm * TENSING, walk.reference.running[instance, 0]
    swing, stance = (
        wp.lerp(reflex.swing, reflex.running_swing, runs),
        wp.lerp(reflex.stance, reflex.running_stance, runs),
    )
    in_swing = wp.dot(swing, wp.vec3(tense[0] * (tip + step - angle), tense[0] * (tipping - speed), asked))
    in_stance = wp.dot(stance, wp.vec3(-angle, -speed, asked))
    balancing = tense[1] * wp.dot(RIGHTING, wp.vec2(tip, tipping)) + BRAKING * hurry * ankle
    balancing += alarm * wp.dot(BRACING, wp.vec3(hurry * ankle, hurry * flexion, velocity[1] * reflex.aside))
    capture = walk.errors.capture[instance] * (1.0 - walk.command.stepping[instance])
    balancing += STANDING * (capture[0] * ankle - capture[1] * reflex.aside)
    bearing = wp.clamp(walk.legs.ground_force[instance, side][2] / 0.7, 0.0, 1.0)
    moment = wp.lerp(in_stance, in_swing, swinging(walk.reference.loads[instance, side])) - bearing * balancing
    moments[instance, joint] = walk.reflex_scale[instance] * scale * walk.errors.signs[joint] * moment


@wp.kernel
def hold_posture(
    walk: Walking, gains: wp.array[wp.vec2], posture: wp.array2d[float], moments: wp.array2d[float]
) -> None:
    instance, joint = wp.tid()
    error = walk.errors.upper_angles[instance, joint] - posture[instance, joint]
    urge = wp.where(posture[instance, joint] == 0.0, 1.0, wp.max(TURNING / gains[joint][0], 1.0))
    sag = walk.errors.sag[instance, joint] + urge * error * walk.dt / SETTLING
    sag = wp.clamp(sag, -urge * MOST_SAG, urge * MOST_SAG)
    walk.errors.sag[instance, joint] = sag
    holding = wp.dot(gains[joint], wp.vec2(error + sag, walk.errors.upper_speeds[instance, joint]))
    moments[instance, walk.errors.signs.shape[0] + joint] = -walk.reflex_scale[instance] * holding


def _leg_reflex(role: str, sign: float, stiffening: float) -> LegReflex:
    walking = np.array(GAINS[role])
    running = walking + stiffening * (np.array((GAINS | RUNNING_GAINS)[role]) - walking)
    names = "swing", "stance", "running_swing", "running_stance"
    gains = {name: wp.vec3(*each) for name, each in zip(names, [*walking, *running], strict=True)}
    return struct(LegReflex, **gains, aside=sign * (role == "hip_adduction"))


def balance_reflexes(
    walk: Walking, library: MotionLibrary, mass: float, cfg: JointSpaceCfg, posture: wp.array, moments: wp.array
) -> Launches:
    """What writes the ``moments`` (N, J) to add to the CPG's, in N m and the coordinates' signs.

    The U joints above the pelvis are held at ``posture`` (N, U) from the stride's, in radians.
    """
    device, count, known = moments.device.alias, moments.shape[0], library.musculature
    reflexes = [_leg_reflex(role, sign, cfg.stiffening) for sign in (1.0, -1.0) for role in library.legs.roles]
    inputs = [walk, struct_array(LegReflex, reflexes, device), mass / MASS, float(cfg.balance), moments]
    launches = Launches(device).add(balance_legs, (count, len(reflexes)), inputs)
    if upper := list(zip(known.stiffness, known.damping, strict=True)):
        gains = wp.array(upper, dtype=wp.vec2, device=device)
        launches.add(hold_posture, (count, len(upper)), [walk, gains, posture, moments])
    return launches
