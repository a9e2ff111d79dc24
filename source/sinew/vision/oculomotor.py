"""The control of gaze. Saccades, pursuit and the vestibulo-ocular reflex add their velocities to one line of sight.

Both eyes follow that line (Hering's law), turned in by vergence and rolled as Listing's law says. The line may leave
the eyes' range: they then wait at its edge until the head has come round.
"""

import math
from typing import Any

import torch
import warp as wp

from sinew.errors import SinewError
from sinew.motion.scene.props import EYE_CENTRES
from sinew.muscle.tables import struct
from sinew.vision.buffers import allocate, clear
from sinew.vision.globes import Anatomy, Globes, GlobeState, advance, rotation_vector, substeps_of, turn_by
from sinew.vision.motoneurons import innervate

wp.set_module_options({"enable_backward": False, "max_unroll": 1})

FORWARD = wp.constant(wp.vec3(1.0, 0.0, 0.0))
RANGE = wp.constant(math.radians(38.0))
"""How far the line of sight turns in the head."""
SACCADE_THRESHOLD = wp.constant(math.radians(1.0))
"""Pursuit takes up errors smaller than this."""
FASTEST_PURSUIT = wp.constant(math.radians(100.0))
CENTRING_RATE, SERVO_RATE = wp.constant(10.0), wp.constant(80.0)
"""1/s: at which pursuit centres the target, and at which a globe closes on its wanted rotation."""
VERGENCE_TIME, NEAREST = wp.constant(0.15), wp.constant(0.12)
"""s and m."""
TORSION_GAIN, TORSION_TIME, MOST_TORSION = wp.constant(0.5), wp.constant(0.5), wp.constant(math.radians(8.0))
EYES_ALONE = wp.constant(math.radians(10.0))
"""The part of a gaze shift that the head leaves to the eyes at first."""
HEAD_TIME, RECENTRING_TIME = wp.constant(0.08), wp.constant(1.0)


@wp.struct
class Settings:
    """The eyes' mid point in the skull and the way from there to the left one, in m; times in s."""

    middle: wp.vec3
    half: wp.vec3
    latency: float
    substeps: int
    substep: float


@wp.struct
class Stem:
    """The controller's state, (N,). ``sight`` and ``saccade``, a rotation vector, are in the skull's frame."""

    started: wp.array[wp.bool]
    sight: wp.array[wp.vec3]
    nearness: wp.array[float]
    torsion: wp.array[float]
    saccade: wp.array[wp.vec3]
    remaining: wp.array[float]
    waited: wp.array[float]
    last_spin: wp.array[wp.vec3]
    last_middle: wp.array[wp.vec3]
    saccading: wp.array[wp.bool]
    origin: wp.array[wp.vec3]
    gaze: wp.array[wp.vec3]
    head: wp.array[wp.vec3]
    head_rotation: wp.array[wp.quat]


@wp.struct
class Inputs:
    """The skull's pose and angular velocity, and the point to look at if there is one; (N,), in the world."""

    skull: wp.array[wp.transform]
    spin: wp.array[wp.vec3]
    place: wp.array[wp.vec3]
    velocity: wp.array[wp.vec3]
    wanted: wp.array[wp.bool]


@wp.func
def turn_between(start: wp.vec3, end: wp.vec3) -> wp.vec3:
    """The rotation vector of the shortest turn from one direction to another."""
    normal = wp.cross(start, end)
    return wp.normalize(normal) * wp.atan2(wp.length(normal), wp.dot(start, end))


@wp.func
def _at_most(vector: wp.vec3, length: float) -> wp.vec3:
    return vector * (length / wp.max(wp.length(vector), length))


@wp.func
def saccade_duration(amplitude: float) -> float:
    """Seconds for ``amplitude`` rad: 45 ms, and 2.7 ms a degree."""
    return 0.045 + 0.0027 * wp.degrees(amplitude)


@wp.func
def minimum_jerk(phase: float) -> float:
    """The share of a movement that is done at this share of its duration."""
    t = wp.clamp(phase, 0.0, 1.0)
    return t * t * t * (10.0 - 15.0 * t + 6.0 * t * t)


@wp.func
def _in_range(sight: wp.vec3) -> wp.vec3:
    return wp.quat_rotate(turn_by(_at_most(turn_between(FORWARD, sight), RANGE)), FORWARD)


@wp.func
def _wanted_rotation(settings: Settings, stem: Stem, env: int, eye: int) -> wp.quat:
    """Listing's law, and the reflex's torsion about the eye's own axis."""
    line = _in_range(stem.sight[env]) - settings.half * (stem.nearness[env] * float(1 - 2 * eye))
    return turn_by(turn_between(FORWARD, line)) * turn_by(FORWARD * stem.torsion[env])


@wp.func
def _turn_head(stem: Stem, env: int, target: wp.vec3, seconds: float) -> None:
    """The head takes at once what is too far for the eyes alone, and the rest slowly."""
    error = turn_between(stem.head[env], target)
    near = _at_most(error, EYES_ALONE)
    turn = (error - near) * wp.min(seconds / HEAD_TIME, 1.0) + near * wp.min(seconds / RECENTRING_TIME, 1.0)
    stem.head[env] = wp.normalize(wp.quat_rotate(turn_by(turn), stem.head[env]))


@wp.func
def _follow(settings: Settings, stem: Stem, env: int, offset: wp.vec3, velocity: wp.vec3, seconds: float) -> wp.vec3:
    """Verge on a target, start a saccade if one is due, and give pursuit's angular velocity; in the skull's frame."""
    nearness = 1.0 / wp.max(wp.length(offset), NEAREST)
    # Aiming ahead by the time constant cancels the lag behind a target that comes or goes steadily.
    closing = wp.clamp(-VERGENCE_TIME * wp.dot(offset, velocity) * nearness * nearness, -0.5, 0.5)
    stem.nearness[env] = wp.lerp(nearness * (1.0 + closing), stem.nearness[env], wp.exp(-seconds / VERGENCE_TIME))
    pursuit = wp.cross(offset, velocity) * nearness * nearness
    if stem.remaining[env] <= 0.0:
        error = turn_between(stem.sight[env], offset)
        if wp.length(error) < SACCADE_THRESHOLD:
            pursuit += error * CENTRING_RATE
            stem.waited[env] = 0.0
        elif stem.waited[env] < settings.latency - 0.5 * seconds:
            stem.waited[env] = stem.waited[env] + seconds
        else:
            stem.saccade[env] = error
            stem.remaining[env] = saccade_duration(wp.length(error))
            stem.waited[env] = 0.0
    return _at_most(pursuit, FASTEST_PURSUIT)


@wp.func
def _move_sight(stem: Stem, env: int, pursuit: wp.vec3, spin: wp.vec3, seconds: float) -> None:
    """One substep of the line of sight. ``spin`` is the head's, which the reflex takes away."""
    duration = saccade_duration(wp.length(stem.saccade[env]))
    phase = 1.0 - stem.remaining[env] / duration
    burst = stem.saccade[env] * (minimum_jerk(phase + seconds / duration) - minimum_jerk(phase))
    stem.remaining[env] = wp.max(stem.remaining[env] - seconds, 0.0)
    stem.sight[env] = wp.normalize(wp.quat_rotate(turn_by(burst + (pursuit - spin) * seconds), stem.sight[env]))
    stem.saccade[env] = wp.quat_rotate(turn_by(-spin * seconds), stem.saccade[env])
    rolling = -TORSION_GAIN * wp.dot(spin, stem.sight[env]) - stem.torsion[env] / TORSION_TIME
    stem.torsion[env] = wp.clamp(stem.torsion[env] + rolling * seconds, -MOST_TORSION, MOST_TORSION)


@wp.kernel
def _control(settings: Settings, anatomy: Anatomy, globes: GlobeState, stem: Stem, inputs: Inputs) -> None:
    env = wp.tid()
    skull, seconds = wp.transform_get_rotation(inputs.skull[env]), settings.substep * float(settings.substeps)
    middle, spin = wp.transform_point(inputs.skull[env], settings.middle), wp.quat_rotate_inv(skull, inputs.spin[env])
    if not stem.started[env]:
        stem.started[env] = True
        stem.sight[env] = FORWARD
        stem.head[env] = wp.quat_rotate(skull, FORWARD)
        stem.last_spin[env] = spin
        stem.last_middle[env] = middle
    both = wp.quat_rotate(globes.rotation[env, 0], FORWARD) + wp.quat_rotate(globes.rotation[env, 1], FORWARD)
    stem.origin[env] = middle
    stem.gaze[env] = wp.quat_rotate(skull, wp.normalize(both))

    pursuit = wp.vec3()
    if inputs.wanted[env]:
        offset = inputs.place[env] - middle
        relative = wp.quat_rotate_inv(skull, inputs.velocity[env] - (middle - stem.last_middle[env]) / seconds)
        pursuit = _follow(settings, stem, env, wp.quat_rotate_inv(skull, offset), relative, seconds)
        _turn_head(stem, env, offset, seconds)
    else:
        stem.sight[env] = _in_range(stem.sight[env])
        stem.waited[env] = 0.0
    head = stem.head[env]
    stem.head_rotation[env] = wp.quat_rpy(0.0, -wp.asin(head[2]), wp.atan2(head[1], head[0]))
    stem.saccading[env] = stem.remaining[env] > 0.0

    # The step lies ahead of the measurement, so the head's spin is carried on to the step's middle.
    coming = 1.5 * spin - 0.5 * stem.last_spin[env]
    stem.last_spin[env] = spin
    stem.last_middle[env] = middle
    globes.peak_speed[env, 0] = 0.0
    globes.peak_speed[env, 1] = 0.0
    for _ in range(settings.substeps):
        left, right = _wanted_rotation(settings, stem, env, 0), _wanted_rotation(settings, stem, env, 1)
        _move_sight(stem, env, pursuit, coming, settings.substep)
        for eye in range(2):
            wanted, rotation = wp.where(eye == 0, left, right), globes.rotation[env, eye]
            onward = rotation_vector(_wanted_rotation(settings, stem, env, eye) * wp.quat_inverse(wanted))
            velocity = onward / settings.substep + SERVO_RATE * rotation_vector(wanted * wp.quat_inverse(rotation))
            excitation = innervate(anatomy, eye, rotation, velocity, globes.activation[env, eye])
            advance(anatomy, globes, env, eye, excitation, settings.substep)


class Oculomotor:
    """Drives the muscles of N pairs of globes, so that they look at a point.

    Attributes:
        origin: (N, 3) the point between the eyes at the start of the last step, in the world, m.
        gaze: (N, 3) the mean of the globes' optical axes then, a unit vector in the world.
        saccading: (N,) whether a saccade was under way in the last step.
        head_direction: (N, 3) where the head should point, a unit vector in the world.
        head_rotation: (N, 4) the same as an orientation of the skull, with no roll.
    """

    def __init__(self, globes: Globes, dt: float = 0.01, latency: float = 0.12, centres: Any = EYE_CENTRES) -> None:
        """``dt`` is the control step and ``latency`` a saccade's reaction time, s; ``centres`` is (2, 3), m."""
        if not latency >= 0:
            raise SinewError(f"a saccade's latency of {latency} s: it must be 0 or more.")
        self.globes = globes
        (substeps, substep), left, right = substeps_of(dt), wp.vec3(*centres[0]), wp.vec3(*centres[1])
        sizes = {"middle": (left + right) * 0.5, "half": (left - right) * 0.5}
        self._settings = struct(Settings, **sizes, latency=latency, substeps=substeps, substep=substep)
        self._stem, self._inputs = (allocate(kind, (globes.num_envs,), globes.device) for kind in (Stem, Inputs))
        self._given = [wp.to_torch(getattr(self._inputs, name)) for name in Inputs.vars]
        self.origin, self.gaze = wp.to_torch(self._stem.origin), wp.to_torch(self._stem.gaze)
        self.head_direction, self.head_rotation = wp.to_torch(self._stem.head), wp.to_torch(self._stem.head_rotation)
        self.saccading = wp.to_torch(self._stem.saccading)

    def reset(self, env_ids: Any = None) -> None:
        """Start again, looking straight ahead."""
        clear(Stem, self._stem, env_ids)
        self.globes.reset(env_ids)

    def step(
        self,
        skull_pose: torch.Tensor,
        angular_velocity: torch.Tensor,
        place: torch.Tensor,
        velocity: torch.Tensor | float = 0.0,
        wanted: torch.Tensor | bool = True,
    ) -> None:
        """Move the globes on by one control step. Everything is in the world's frame.

        Args:
            skull_pose: (N, 7).
            angular_velocity: (N, 3) of the skull, rad/s.
            place: (N, 3) the point to look at, m.
            velocity: (N, 3) that point's, m/s.
            wanted: (N,) false where there is nothing to look at, and only the reflex acts.
        """
        for buffer, value in zip(self._given, (skull_pose, angular_velocity, place, velocity, wanted), strict=True):
            buffer[:] = value
        inputs = [self._settings, self.globes.anatomy, self.globes.state, self._stem, self._inputs]
        wp.launch(_control, self.globes.num_envs, inputs, device=self.globes.device)
