"""Muscles as they are drawn: a spindle-shaped belly and its tendons, along the muscle's path."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sinew.anatomy.body import GROUND, Body
from sinew.anatomy.kinematics import Array, bone_frames, follow, transform

TENDON_COLOR = (0.9, 0.88, 0.85)

_RAMP = {0.0: (0.36, 0.45, 0.72), 0.25: (0.66, 0.3, 0.5), 0.55: (0.95, 0.17, 0.16), 1.0: (1.0, 0.62, 0.16)}
_SPECIFIC_TENSION = 6e5
"""N/m^2, which turns a muscle's force into its cross-section."""
_SLIMNESS = 0.62
"""Bellies are drawn at under two thirds of their true width, so that the bones and the deeper muscles show."""


def level_colors(levels: ArrayLike) -> NDArray[np.float32]:
    """The colours (..., 3) of activations (...), from blue at 0 through red to orange at 1."""
    # The root spreads out the low activations, at which muscles spend most of their time.
    places = np.sqrt(np.clip(np.nan_to_num(np.asarray(levels, dtype=float)), 0.0, 1.0))
    channels = [np.interp(places, list(_RAMP), channel) for channel in np.transpose(list(_RAMP.values()))]
    return np.stack(channels, axis=-1).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Spindles:
    """R rings along each of S strands: ``centers`` (N, S, R, 3) and ``radii`` (N, S, R), in metres.

    ``flesh`` (S, R) is 1 in the belly and 0 in the tendons.
    """

    centers: NDArray[np.float32]
    radii: NDArray[np.float32]
    flesh: NDArray[np.float32]


class Strands:
    """A body's muscles as S unbranched lines. ``muscles`` (S,) gives the muscle of each."""

    def __init__(self, body: Body) -> None:
        self.body, self.muscles = body, np.arange(len(body.muscles))
        longest = max((len(muscle.points) for muscle in body.muscles), default=2)
        self._points = [[*each.points, *each.points[-1:] * (longest - len(each.points))] for each in body.muscles]
        bones = {**body.bone_index, GROUND: len(body.bones)}
        shape = (len(self.muscles), longest)
        self._bones = np.array([[bones[point.bone] for point in row] for row in self._points], int).reshape(shape)
        self._positions = np.array([[point.position for point in row] for row in self._points]).reshape(*shape, 3)

        rest = self.trace(body.default_pose[None])
        self._rest_lengths = np.maximum(_distances(rest)[0, :, -1], 1e-3)
        fibers = np.array([each.optimal_fiber_length for each in body.muscles])[self.muscles]
        forces = np.array([each.max_isometric_force for each in body.muscles])[self.muscles]
        self._belly = np.clip(0.48 + fibers / self._rest_lengths, 0.55, 0.94)
        belly_length = self._belly * self._rest_lengths
        volume = forces / _SPECIFIC_TENSION * np.minimum(fibers, belly_length) / np.bincount(self.muscles)[self.muscles]
        self._radii = np.minimum(_SLIMNESS * np.sqrt(2 * volume / (np.pi * belly_length)), 0.15 * belly_length)

    def trace(self, poses: Array) -> Array:
        """Each strand's polyline at ``poses`` (N, C), in the ground's axes, (N, S, K, 3). Points may repeat."""
        frames = np.concatenate([bone_frames(self.body, poses), np.tile(np.eye(4), (len(poses), 1, 1, 1))], axis=1)
        lines = transform(frames[:, self._bones], self._positions)
        for strand, row in enumerate(self._points):
            for place, point in enumerate(row):
                for motion in point.motions:
                    amount = motion.curve(follow(self.body, motion.coordinate, poses)[0])
                    along = frames[:, self._bones[strand, place], :3, :3] @ motion.direction
                    lines[:, strand, place] += amount[:, None] * along
                if point.condition and place:
                    value = follow(self.body, point.condition, poses)[0]
                    absent = (value < point.range[0] - 1e-5) | (value > point.range[1] + 1e-5)
                    lines[absent, strand, place] = lines[absent, strand, place - 1]
        return lines

    def spindles(self, lines: NDArray[np.floating], rings: int) -> Spindles:
        """The spindles along ``lines`` (N, S, K, 3). A belly keeps its volume, so it swells as it shortens."""
        belly = self._belly[:, None]
        start = 0.15 * (1 - belly)
        if rings > 6:
            along = np.tile(np.linspace(0, 1, rings), (len(belly), 1))
        else:
            # With so few rings, each must fall where the outline turns.
            inner = np.linspace(0, 1, rings)[1:-1] if rings < 5 else np.linspace(0, 1, rings - 1)[1:]
            along = np.hstack([0 * belly, start + belly * inner, 0 * belly + 1])
        within = np.clip((along - start) / belly, 0, 1)
        swell = np.sin(np.pi * within**0.85).clip(0) ** 1.15

        distances = _distances(lines)
        centers = _resample(lines, distances, along * distances[..., -1:])
        for _ in range(rings // 8):
            centers[..., 1:-1, :] = 0.5 * centers[..., 1:-1, :] + 0.25 * (centers[..., :-2, :] + centers[..., 2:, :])
        tendons = (1 - self._belly) * self._rest_lengths
        stretch = np.clip((distances[..., -1] - tendons) / (self._rest_lengths - tendons), 0.5, 2.0)
        cord = 0.18 * self._radii[:, None]
        radii = cord + ((self._radii / np.sqrt(stretch))[..., None] - cord) * swell
        flesh = np.clip(swell / 0.3, 0, 1)
        return Spindles(centers.astype(np.float32), radii.astype(np.float32), flesh.astype(np.float32))


def _distances(lines: NDArray[np.floating]) -> NDArray[np.floating]:
    """How far along its polyline (..., K, 3) each point is, (..., K)."""
    steps = np.diff(lines, axis=-2, prepend=lines[..., :1, :])
    return np.cumsum(np.sqrt(np.einsum("...i,...i", steps, steps)), axis=-1)


def _resample(lines: NDArray[np.floating], distances: NDArray[np.floating], wanted: Array) -> Array:
    """The points (..., R, 3) at the distances ``wanted`` (..., R) along polylines (..., K, 3)."""
    if not lines.size:
        return np.zeros((*wanted.shape, 3))
    # Laid end to end, a metre apart, all the polylines are one, which NumPy interpolates in a single pass.
    spans = np.nan_to_num(distances[..., -1], posinf=0.0).clip(max=100.0) + 1.0
    starts = (np.cumsum(spans, dtype=float).reshape(spans.shape) - spans)[..., None]
    known = (starts + np.nan_to_num(distances, posinf=0.0).clip(max=spans[..., None] - 1.0)).ravel()
    wanted = starts + wanted.clip(max=spans[..., None] - 1.0)
    return np.stack([np.interp(wanted, known, lines[..., axis].ravel()) for axis in range(3)], axis=-1)
