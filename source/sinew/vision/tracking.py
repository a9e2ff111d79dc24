"""Kalman filters that follow a sighted target through the world: one for pursuit, and one for a ball in flight."""

from typing import Any

import torch
import warp as wp

from sinew.anatomy.body import GRAVITY
from sinew.muscle.tables import struct
from sinew.vision.buffers import allocate, clear
from sinew.vision.perception import Perception
from sinew.vision.stereo import UNKNOWN_NEARNESS, Sighting

wp.set_module_options({"enable_backward": False})

FARTHEST = wp.constant(30.0)
"""m."""
GATE = wp.constant(30.0)
"""The squared Mahalanobis distance beyond which a sighting is a surprise."""
JUMP = wp.constant(0.025)
"""A surprise of more than this angle (rad) is a target that has jumped, or another one."""


@wp.struct
class Model:
    """How the target moves. Its random acceleration has the density ``agility + angular_agility * distance^2``."""

    dt: float
    gravity: wp.vec3
    agility: float
    angular_agility: float
    speed: float
    memory: float


@wp.struct
class Track:
    """(N,). The blocks of the covariance are doubles, since depth can be 10,000 times as doubtful as direction."""

    place: wp.array[wp.vec3]
    velocity: wp.array[wp.vec3]
    known: wp.array[wp.bool]
    unseen: wp.array[float]
    surprised: wp.array[wp.bool]
    of_place: wp.array[wp.mat33d]
    mixed: wp.array[wp.mat33d]
    of_velocity: wp.array[wp.mat33d]


@wp.func
def _predict(model: Model, track: Track, env: int, distance: float) -> None:
    track.place[env] = track.place[env] + (track.velocity[env] + 0.5 * model.dt * model.gravity) * model.dt
    track.velocity[env] = track.velocity[env] + model.gravity * model.dt
    dt, mixed, of_velocity = wp.float64(model.dt), track.mixed[env], track.of_velocity[env]
    noise = wp.mat33d(wp.identity(3, float) * (model.agility + model.angular_agility * distance * distance) * model.dt)
    spread = mixed + wp.transpose(mixed) + (of_velocity + noise / wp.float64(3.0)) * dt
    track.of_place[env] = track.of_place[env] + spread * dt
    track.mixed[env] = mixed + (of_velocity + noise / wp.float64(2.0)) * dt
    track.of_velocity[env] = of_velocity + noise


@wp.func
def _covariance(direction: wp.vec3, error: wp.vec2, distance: float) -> wp.mat33d:
    unit = wp.normalize(wp.vec3d(direction))
    across, along = wp.float64(error[0] * distance), wp.float64(error[1] * distance * distance)
    return wp.identity(3, wp.float64) * across * across + wp.outer(unit, unit) * along * along


@wp.func
def _start(model: Model, track: Track, sighting: Sighting, env: int) -> None:
    distance = 1.0 / wp.max(sighting.nearness[env], wp.clamp(sighting.error[env][1], 1.0 / FARTHEST, UNKNOWN_NEARNESS))
    track.place[env] = sighting.origin[env] + sighting.direction[env] * distance
    track.of_place[env] = _covariance(sighting.direction[env], sighting.error[env], distance)
    track.mixed[env] = wp.mat33d()
    track.of_velocity[env] = wp.mat33d(wp.identity(3, float) * model.speed * model.speed)
    track.known[env] = True
    track.surprised[env] = False


@wp.kernel
def _update(model: Model, track: Track, sighting: Sighting) -> None:
    env = wp.tid()
    origin, direction, error = sighting.origin[env], sighting.direction[env], sighting.error[env]
    if track.known[env]:
        _predict(model, track, env, wp.length(track.place[env] - origin))
    if not sighting.seen[env]:
        track.unseen[env] = track.unseen[env] + model.dt
        track.known[env] = track.known[env] and track.unseen[env] < model.memory
        return
    track.unseen[env] = 0.0
    if not track.known[env]:
        track.velocity[env] = wp.vec3()
        _start(model, track, sighting, env)
        return

    # The eyes' error is Gaussian in nearness. Distance is made linear in it about the best guess from both sources:
    # about the sighting alone, the sightings that fall short would weigh the most.
    offset, of_place = track.place[env] - origin, track.of_place[env]
    expected = 1.0 / wp.max(wp.length(offset), 0.05)
    doubt = float(wp.dot(wp.vec3d(direction), of_place * wp.vec3d(direction))) * expected**4.0
    guess = wp.lerp(expected, sighting.nearness[env], doubt / (doubt + error[1] * error[1]))
    distance = 1.0 / wp.max(guess, 1.0 / FARTHEST)
    along = distance * (2.0 - distance * sighting.nearness[env]) - wp.length(offset)
    astray = direction - wp.normalize(offset)
    innovation = wp.vec3d(direction * along + astray * wp.length(offset))
    weight = wp.inverse((of_place + _covariance(direction, error, distance)) * wp.float64(1.0e6)) * wp.float64(1.0e6)
    if float(wp.dot(innovation, weight * innovation)) > GATE:
        # One surprise is taken for a bad sighting, and two in a row for a kick, a bounce or a jump.
        if track.surprised[env]:
            if wp.length(astray) > JUMP:
                track.velocity[env] = wp.vec3()
            _start(model, track, sighting, env)
        else:
            track.surprised[env] = True
        return
    track.surprised[env] = False
    mixed = track.mixed[env]
    place_gain, velocity_gain = of_place * weight, wp.transpose(mixed) * weight
    track.place[env] = track.place[env] + wp.vec3(place_gain * innovation)
    track.velocity[env] = track.velocity[env] + wp.vec3(velocity_gain * innovation)
    track.of_place[env] = _symmetric(of_place - place_gain * of_place)
    track.mixed[env] = mixed - place_gain * mixed
    track.of_velocity[env] = _symmetric(track.of_velocity[env] - velocity_gain * mixed)


@wp.func
def _symmetric(matrix: wp.mat33d) -> wp.mat33d:
    return (matrix + wp.transpose(matrix)) * wp.float64(0.5)


class Tracker:
    """Follows a target that moves at will. Call :meth:`update` once after each look of its perception.

    Attributes:
        place: (N, 3) in the world, m.
        velocity: (N, 3) m/s.
        known: (N,) whether the target was seen within the last 0.3 s; 1 s for a ball in flight.
            If not, the rest means nothing.
        hint: What :class:`Perception` takes, to prefer the target that it was following.
    """

    def __init__(self, perception: Perception, dt: float = 0.01) -> None:
        self._sighting, self._device = perception.sighting, perception.sighting.seen.device
        self._model = struct(Model, dt=dt, angular_agility=0.05, speed=2.0, memory=0.3)
        self._track = allocate(Track, (len(perception.seen),), self._device)
        self.place, self.velocity = wp.to_torch(self._track.place), wp.to_torch(self._track.velocity)
        self.known, self.hint = wp.to_torch(self._track.known), (self._track.place, self._track.known)

    def reset(self, env_ids: Any = None) -> None:
        """Forget the target."""
        clear(Track, self._track, env_ids)

    def update(self) -> None:
        """Move on by ``dt``, and take in the latest sighting."""
        wp.launch(_update, len(self.place), [self._model, self._track, self._sighting], device=self._device)


class BallisticTracker(Tracker):
    """Follows a ball in free flight, with no drag or spin. After a kick or a bounce it starts afresh."""

    def __init__(self, perception: Perception, dt: float = 0.01, gravity: float = GRAVITY) -> None:
        super().__init__(perception, dt)
        self._model = struct(Model, dt=dt, gravity=wp.vec3(0, 0, -gravity), agility=0.003, speed=10.0, memory=1.0)
        self._gravity = self.place.new_tensor([0, 0, -gravity])

    def place_after(self, seconds: torch.Tensor) -> torch.Tensor:
        """Where the ball will be ``seconds`` (N,) from now: (N, 3), m."""
        time = seconds[:, None]
        return self.place + (self.velocity + 0.5 * self._gravity * time) * time

    def arrival(self, point: Any, normal: Any = (1.0, 0.0, 0.0)) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
        """Where the ball will cross an upright plane through ``point``, with a level ``normal``; each (3,) or (N, 3).

        Returns:
            The place (N, 3) in m; the seconds until then (N,); and whether it is coming (N,), which is false if it is
            unknown or will not cross within 3 s. The time is then 0.
        """
        point, normal = (torch.as_tensor(each).to(self.place) for each in (point, normal))
        seconds = ((point - self.place) * normal).sum(-1) / (self.velocity * normal).sum(-1)
        coming = self.known & (seconds >= 0) & (seconds < 3)
        seconds = torch.where(coming, seconds, 0.0)
        return self.place_after(seconds), seconds, coming
