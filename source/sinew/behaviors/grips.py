"""The kernel of a grip, between the palms, by friction alone.

The hands are aimed at a thing's sides. Inverse dynamics is told of its weight and of the squeeze, and the force that
they feel corrects the squeeze. They give way to its sides, so that no error of width or angle fights that force, and
both their heels and their fingers bear on it. Pinched by either alone, it would swing.
"""

import warp as wp

from sinew.anatomy.body import GRAVITY
from sinew.behaviors.behavior import eased
from sinew.behaviors.standing import CENTER, CHEST, PELVIS
from sinew.control.motor.goals import GoalArrays
from sinew.control.motor.mechanics import State

wp.set_module_options({"enable_backward": False})

GRIP = ("x", "y", "z", "yaw", "half", "raised", "riding", "squeeze", "mass")
"""What a grip is made of.

``x``, ``y``, ``z`` and ``yaw`` place the point between the palms, and ``half`` is each one's distance from it.
``raised`` goes from 0, the arms at ease, to 1. ``riding`` goes from 0, where that place is in the room, to 1, where it
moves with the chest. ``squeeze`` is each hand's force on the other in newtons, and ``mass`` is the kilograms borne.
"""
YAW, HALF, RAISED, RIDING, SQUEEZE, MASS = range(3, len(GRIP))
PULL, FACING, LEVEL = 3000.0, 30.0, 14.0
"""The weights of the palms' places, of the way that they face, and of their pitch."""
UPRIGHT = 1 / 30
"""The share of its weight that an upright pelvis keeps, when the hands go to a place in the room."""
PITCH, SPLAY = -1.3, 0.6
"""Raised hands point this far up from hanging, which suits a low table as well as a high one; and a hand may turn this
far to lie flat. In radians."""
OPEN = 0.4
"""The share of their relaxed curl that the fingers of raised hands keep."""
GIVING, TRIMMING, FORGETTING = 6.0, 3.0, 3.0
"""The rates at which the hands' goals give way, the squeeze follows its error, and the arms forget theirs, in 1/s.

Two arms that each made up for a lasting error would wring the thing, and it would creep out of the hands.
"""
_UP, _LEFT = wp.vec3(0.0, 0.0, 1.0), wp.vec3(0.0, 1.0, 0.0)


@wp.struct
class Grips:
    """Each value of ``grip`` (N, G) glides from ``start`` to ``end``; it ``began`` at a time, and ``lasts`` a while.

    ``arms`` (D,) marks their coordinates, and ``hands`` (2, S) each side's sensed links. Raised arms have a ``posture``
    with a ``weight`` (D,), and ``bending`` (D,) scales the other coordinates' weights. The fingers' ``relaxed`` angles
    are (F,). The rest is each instance's state.
    """

    grip: wp.array2d[float]
    start: wp.array2d[float]
    end: wp.array2d[float]
    began: wp.array2d[float]
    lasts: wp.array2d[float]
    arms: wp.array[float]
    hands: wp.array2d[float]
    posture: wp.array[float]
    weight: wp.array[float]
    bending: wp.array[float]
    relaxed: wp.array[float]
    chest: wp.vec3
    body_mass: float
    dt: float
    time: wp.array[float]
    headings: wp.array[float]
    contacts: wp.array2d[wp.vec3]
    give: wp.array[float]
    trim: wp.array[float]
    pressure: wp.array2d[float]
    pitch: wp.array2d[float]
    splay: wp.array2d[wp.vec3]
    sag: wp.array2d[float]
    shape: wp.array2d[float]


@wp.func
def _turned(angle: float) -> wp.quat:
    return wp.quat_from_axis_angle(_UP, angle)


@wp.func
def _pitch(rotation: wp.quat) -> float:
    fingers = wp.quat_rotate(rotation, -_UP)
    return -wp.atan2(fingers[0], -fingers[2])


@wp.func
def _load(grips: Grips, actual: State, goals: GoalArrays, instance: int) -> None:
    """Tell inverse dynamics of the forces on the hands, and keep the whole's centre of mass over the feet."""
    grip, right, rate = grips.grip[instance], actual.position.shape[1] - 2, GIVING * grips.dt
    span, squeeze = actual.position[instance, right + 1] - actual.position[instance, right], float(grip[SQUEEZE])
    gap = wp.where(squeeze > 0.0, 0.5 * wp.length(span) - grip[HALF], 0.0)
    grips.give[instance] = wp.lerp(grips.give[instance], gap, rate)
    lacking = squeeze - 0.5 * (grips.pressure[instance, 0] + grips.pressure[instance, 1])
    # A squeeze that falls short is left so. Asked for more, arms at their limit would lose their shape.
    grips.trim[instance] = wp.clamp(grips.trim[instance] + TRIMMING * grips.dt * lacking, -0.5 * squeeze, 0.0)
    for side in range(2):
        outwards, felt = wp.normalize(span) * float(2 * side - 1), wp.vec3()
        for link in range(grips.hands.shape[1]):
            felt += grips.hands[side, link] * grips.contacts[instance, link]
        along = wp.dot(wp.quat_rotate(_turned(-grips.headings[instance]), felt), outwards)
        grips.pressure[instance, side] = wp.lerp(grips.pressure[instance, side], along, 0.3)
        mass = 0.5 * grip[MASS]
        force = (squeeze + grips.trim[instance]) * outwards - GRAVITY * mass * _UP
        for column in range(actual.bias.shape[1]):
            moment = wp.dot(wp.spatial_top(actual.jacobian[instance, right + side, column]), force)
            actual.bias[instance, column] = actual.bias[instance, column] - moment
        lever = actual.position[instance, right + side] - actual.position[instance, CENTER]
        goals.position[instance, CENTER] = (
            goals.position[instance, CENTER] - mass / (grips.body_mass + grip[MASS]) * lever
        )


@wp.func
def _aim_palms(grips: Grips, aim: State, actual: State, goals: GoalArrays, instance: int) -> None:
    grip, right, turned = grips.grip[instance], actual.position.shape[1] - 2, float(aim.pose[instance, 3])
    center, riding, chest = wp.vec3(grip[0], grip[1], grip[2]), float(grip[RIDING]), aim.position[instance, CHEST]
    center = wp.lerp(center, wp.quat_rotate(_turned(turned), center - grips.chest) + chest - chest[2] * _UP, riding)
    yaw, pressing = grip[YAW] + riding * turned, wp.where(grip[SQUEEZE] > 0.0, 1.0, 0.0)
    across, inward, twists = wp.quat_rotate(_turned(yaw), _LEFT), _turned(-yaw), wp.vec2()
    # Once they have hold, the hands keep their pitch as far as they can, and so does the thing.
    holds, used = pressing > 0.0, float(grip[RAISED])
    for side in range(2):
        if not holds:
            grips.pitch[instance, side] = _pitch(inward * aim.rotation[instance, right + side])
        twists[side] = _pitch(inward * actual.rotation[instance, right + side]) - grips.pitch[instance, side]
    for side in range(2):
        site, pull = right + side, wp.pow(used, 4.0)
        palm = wp.quat_rotate(inward * actual.rotation[instance, site], _LEFT)
        lying = wp.vec3(wp.atan2(-palm[0], palm[1]), 0.5 * (twists[side] - twists[1 - side]), wp.asin(palm[2]))
        lying = pressing * wp.min(wp.max(lying, wp.vec3(-SPLAY)), wp.vec3(SPLAY))
        splay = wp.lerp(grips.splay[instance, side], lying, GIVING * grips.dt)
        grips.splay[instance, side] = splay
        raised = wp.where(holds, 0.0, used * eased((grip[0] - 0.1) / 0.12))
        pitch = wp.quat_from_axis_angle(_LEFT, wp.lerp(grips.pitch[instance, side], PITCH, raised) + splay[1])
        goals.position[instance, site] = center + float(2 * side - 1) * (grip[HALF] + grips.give[instance]) * across
        goals.rotation[instance, site] = wp.quat_rpy(splay[2], 0.0, yaw + splay[0]) * pitch
        turning = wp.vec3(FACING) + (LEVEL - FACING) * wp.cw_mul(across, across)
        goals.weight[instance, site] = pull * wp.spatial_vector(wp.vec3(PULL), turning)
        goals.task_weight[instance, site] = wp.spatial_vector(wp.vec3(10.0 * used * (1.0 - riding)), wp.vec3())


@wp.kernel
def hold(grips: Grips, aim: State, actual: State, goals: GoalArrays) -> None:
    instance = wp.tid()
    grip = grips.grip[instance]
    for at in range(grip.shape[0]):
        share = eased((grips.time[instance] - grips.began[instance, at]) / grips.lasts[instance, at])
        grip[at] = wp.lerp(grips.start[instance, at], grips.end[instance, at], share)
    used = float(grip[RAISED])
    for joint in range(grips.shape.shape[1]):
        grips.shape[instance, joint] = wp.lerp(1.0, OPEN, used) * grips.relaxed[joint]
    if used > 0.0 and wp.isfinite(actual.position[instance, CENTER]):
        _load(grips, actual, goals, instance)
        _aim_palms(grips, aim, actual, goals, instance)
        bent, fading = used * (1.0 - grip[RIDING]), wp.where(grip[SQUEEZE] > 0.0, FORGETTING * grips.dt, 0.0)
        goals.weight[instance, PELVIS][4] = goals.weight[instance, PELVIS][4] * wp.pow(UPRIGHT, bent)
        for column in range(grips.posture.shape[0]):
            own = used * grips.arms[column]
            weight = wp.lerp(goals.posture_weight[instance, column], grips.weight[column], own)
            goals.posture[instance, column] = wp.lerp(goals.posture[instance, column], grips.posture[column], own)
            goals.posture_weight[instance, column] = weight * wp.pow(grips.bending[column], bent)
            grips.sag[instance, column] = grips.sag[instance, column] * (1.0 - fading * own)
