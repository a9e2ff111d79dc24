"""Muscles as they are drawn: a spindle-shaped belly and its tendons, along the muscle's path."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sinew.anatomy.body import Body, Muscle
from sinew.anatomy.kinematics import Array, bone_frames, frame
from sinew.muscle.paths import MusclePaths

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
    """A body's muscles as S unbranched lines, each a part of one of ``muscles`` (S,) from one of ``start_bones``."""

    def __init__(self, body: Body) -> None:
        branches = [(index, branch) for index, muscle in enumerate(body.muscles) for branch in _branches(muscle)]
        self.muscles = np.array([index for index, _ in branches], dtype=int)
        self.start_bones = [branch.points[0].bone for _, branch in branches]
        self._unbranched = replace(body, muscles=tuple(branch for _, branch in branches), ligaments=())
        self._paths = functools.lru_cache(maxsize=3)(self._make_paths)

        rest = self.trace(body.default_pose[None])[1]
        self._rest_lengths = np.maximum(_distances(rest)[0, :, -1], 1e-3)
        fibers = np.array([each.optimal_fiber_length for each in body.muscles])[self.muscles]
        forces = np.array([each.sizing_force for each in body.muscles])[self.muscles]
        self._belly = np.clip(0.48 + fibers / self._rest_lengths, 0.55, 0.94)
        belly_length = self._belly * self._rest_lengths
        volume = forces / _SPECIFIC_TENSION * np.minimum(fibers, belly_length) / np.bincount(self.muscles)[self.muscles]
        self._radii = np.minimum(_SLIMNESS * np.sqrt(2 * volume / (np.pi * belly_length)), 0.15 * belly_length)

    def trace(self, poses: Array) -> tuple[Array, Array]:
        """At ``poses`` (N, C), in the ground's axes: bone frames (N, B, 4, 4), and polylines (N, S, K, 3).

        A polyline's points may repeat.
        """
        if not len(self.muscles):
            return bone_frames(self._unbranched, poses), np.zeros((len(poses), 0, 2, 3))
        paths = self._paths(len(poses)).place(poses)
        # The paths have placed the skeleton already, many times faster than NumPy would.
        nodes, offsets = zip(*(paths.skeleton.bones[bone.name] for bone in self._unbranched.bones), strict=True)
        placements: Any = paths.placements.numpy()
        placed = placements["frame"][:, nodes]
        return frame(placed[..., :3], placed[..., 3:]) @ np.array(offsets), paths.polylines()

    def _make_paths(self, count: int) -> MusclePaths:
        return MusclePaths(self._unbranched, count, "cpu", drawn=True)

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


def _branches(muscle: Muscle) -> Iterator[Muscle]:
    """The parts of a muscle's path between its pulleys, where a segment has no share of its length."""
    cuts = [0, *(place + 1 for place, point in enumerate(muscle.points[:-1]) if point.share == 0), len(muscle.points)]
    for start, end in pairwise(cuts):
        wraps = [
            replace(wrap, first=max(wrap.first - start, 0), last=wrap.last - start if start <= wrap.last < end else -1)
            for wrap in muscle.wraps
            if wrap.first < end - 1 and (wrap.last < 0 or wrap.last > start)
        ]
        if end - start > 1:
            yield replace(muscle, points=muscle.points[start:end], wraps=tuple(wraps))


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
