"""The final common path: the six excitations that turn a globe as the brain stem asks, by a model of the orbit.

The force that holds the eye against its tissue is the step of innervation, and that which moves it is the pulse.
"""

import warp as wp

from sinew.vision.globes import TONE, Anatomy, muscle_path, tension, tissue_torque, vec6

wp.set_module_options({"enable_backward": False, "max_unroll": 1})

LEAD = wp.constant(3.0)
"""Excitation overshoots the wanted activation by this factor, which shortens the muscles' lag as much."""

mat63 = wp.types.matrix((6, 3), wp.float32)


@wp.func
def innervate(anatomy: Anatomy, eye: int, rotation: wp.quat, velocity: wp.vec3, activation: vec6) -> vec6:
    """Excitations for an angular ``velocity`` (rad/s) at this ``rotation``, from the present ``activation``.

    Each muscle departs from its tone by the share of one drive vector that lies along its axis, so that an
    antagonist relaxes as its agonist pulls (Sherrington's law). Newton's method finds the drive.
    """
    needed, axes, strengths = -tissue_torque(rotation, velocity), mat63(), vec6()
    for muscle in range(6):
        arm, length = muscle_path(anatomy, eye, muscle, rotation)
        speed = -wp.dot(arm, velocity)
        passive = tension(anatomy, muscle, 0.0, length, speed)[0]
        needed -= arm * passive
        axes[muscle] = wp.normalize(arm)
        strengths[muscle] = (tension(anatomy, muscle, 1.0, length, speed)[0] - passive) * wp.length(arm)
    drive = wp.vec3()
    for _ in range(5):
        missing, slope = wp.vec3(needed), wp.identity(3, float) * 1.0e-5
        for muscle in range(6):
            level = TONE + wp.dot(axes[muscle], drive)
            missing -= axes[muscle] * strengths[muscle] * wp.clamp(level, 0.0, 1.0)
            free = wp.where(level > 0.0 and level < 1.0, 1.0, 0.02)
            slope += wp.outer(axes[muscle], axes[muscle]) * strengths[muscle] * free
        change = wp.inverse(slope * 1.0e2) * (missing * 1.0e2)
        drive += change / wp.max(wp.length(change), 1.0)
    excitation = vec6()
    for muscle in range(6):
        wanted = wp.clamp(TONE + wp.dot(axes[muscle], drive), 0.0, 1.0)
        excitation[muscle] = activation[muscle] + LEAD * (wanted - activation[muscle])
    return excitation
