"""Where the camera goes. Boxes are (..., 2, 3): their low and high corners in the z-up world."""

from itertools import product

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from sinew.anatomy.body import Vec3
from sinew.anatomy.kinematics import Array
from sinew.graphics.scene import Camera, Look, view_axes
from sinew.graphics.scenery import ground_heights
from sinew.motion.scene.props import View
from sinew.motion.scene.terrain import Terrain

FOV = 28.0
MOST_IN_A_GROUP = 6
"""Up to this many instances stay in view together. With more, the camera starts on the first and draws back."""

_IN_PLACE = 0.5
"""Metres. Bodies whose middles roam less than this get a still camera."""


def aim(azimuth: ArrayLike, elevation: ArrayLike) -> Array:
    """The unit vector (..., 3) at these angles, in radians from +x and from the ground."""
    level = np.cos(elevation)
    return np.stack(np.broadcast_arrays(level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)), axis=-1)


def lit_from_beside(azimuth: float) -> Vec3:
    """The direction of a key light above and to the right of a camera at ``azimuth``."""
    x, y, z = aim(azimuth + np.radians(48), np.radians(46)).tolist()
    return x, y, z


def fitting_distance(boxes: Array, target: Array, direction: Array, aspect: float, share: float = 1.0) -> float:
    """How far from ``target`` along ``direction`` a camera must be to see that ``share`` of ``boxes`` (N, 2, 3)."""
    corners = boxes[:, list(product((0, 1), repeat=3)), range(3)]
    seen = (corners - target) @ view_axes(-direction, (0, 0, 1)).T
    needs = np.abs(seen[..., :2]) / (np.tan(np.radians(FOV) / 2) * np.array([aspect, 1.0])) - seen[..., 2:]
    return max(float(np.quantile(needs.max(axis=(1, 2)), share)), 0.05)


def view_shot(view: View, origin: ArrayLike, aspect: float, ground: bool) -> tuple[Camera, Look]:
    """The camera and light of ``view``, for a first instance at ``origin`` (3,)."""
    target, half_angle = np.add(origin, view.center), np.arctan(np.tan(np.radians(FOV) / 2) * min(aspect, 1.0))
    position = target + view.extent / np.sin(half_angle) * aim(view.azimuth, view.elevation)
    return Camera(position, target, fov=FOV), Look(ground=ground, light=lit_from_beside(view.azimuth))


def behind_the_front(view: View, origins: NDArray) -> NDArray[np.intp]:
    """The indices of the instances at ``origins`` (N, 3) that do not stand between the view and its subject."""
    ahead = (origins - origins[0]) @ aim(view.azimuth, 0.0)
    return np.flatnonzero(ahead <= max(np.dot(view.center, aim(view.azimuth, 0.0)) + view.extent, 0.0))


def plan_shots(
    key_times: Array, boxes: Array, times: Array, aspect: float, ground: bool, terrain: Terrain | None = None
) -> list[tuple[Camera, Look]]:
    """A camera and its light for each of ``times``, given every instance's box (K, N, 2, 3) at even ``key_times``.

    ``ground`` is whether to draw the plane z = 0.
    """
    roaming = np.ptp(boxes.mean(axis=2)[..., :2], axis=0).max()
    if terrain is None and boxes.shape[1] <= MOST_IN_A_GROUP and roaming < _IN_PLACE:
        return [_still_shot(boxes.reshape(-1, 2, 3), aspect, ground)] * len(times)
    step = key_times[1] - key_times[0] if len(key_times) > 1 else 1.0
    count, duration = boxes.shape[1], key_times[-1] - key_times[0]

    def smooth(values: Array, seconds: float) -> Array:
        # Odd reflection carries a steady walk on past both ends, so the camera does not lag there.
        margin = int(4 * seconds / step) + 1
        padded = np.pad(values, [(margin, margin)] + [(0, 0)] * (values.ndim - 1), "reflect", reflect_type="odd")
        return gaussian_filter1d(padded, seconds / step, axis=0)[margin:-margin]

    def backing(subjects: Array, targets: Array, elevations: Array, share: float) -> Array:
        """The distances (K,) from which that share of the subjects is in view."""
        views = zip(subjects, targets, aim(azimuths, elevations), strict=True)
        distances = maximum_filter1d([fitting_distance(*view, aspect, share) for view in views], int(3 / step) | 1)
        return 1.03 * gaussian_filter1d(distances, 1.0 / step, mode="nearest")

    def framing(subjects: Array, elevation: float, share: float) -> Array:
        """Target, log distance and elevation, (K, 5)."""
        middles = subjects.mean(axis=2)
        edge = (1 - share) / 2
        targets = np.quantile(middles, [edge, 1 - edge], axis=1).mean(axis=0)
        targets[:, :2] = smooth(targets[:, :2], 0.5)
        floors = np.zeros(middles.shape[:2]) if terrain is None else ground_heights(terrain, middles)
        floor = np.quantile(floors, [edge, 1 - edge], axis=1).mean(axis=0)
        targets[:, 2] = smooth(floor, 0.5) + gaussian_filter1d(targets[:, 2] - floor, 1.0 / step, mode="reflect")
        elevations = np.full(len(targets), elevation)
        if terrain is not None:
            rises = _rises(terrain, targets, backing(subjects, targets, elevations, share), azimuths)
            rises = gaussian_filter1d(maximum_filter1d(rises, int(2 / step) | 1), 0.5 / step, mode="nearest")
            elevations = np.minimum(elevations + rises + np.radians(4), np.radians(80))
        return np.column_stack([targets, np.log(backing(subjects, targets, elevations, share)), elevations])

    # From the side towards the front and back again, once in 20 s: depth shows best from a moving viewpoint.
    sway = np.radians(-58 - 16 * np.cos(2 * np.pi * (key_times - key_times[0]) / 20))
    azimuths = _headings(smooth(boxes[:, 0].mean(axis=1)[:, :2], 1.0), step) + sway
    if count <= MOST_IN_A_GROUP:
        track = framing(boxes, np.radians(8 if count == 1 else 12), 1.0)
    else:
        near = framing(boxes[:, :1], np.radians(8), 1.0)
        far = framing(boxes, np.radians(20), np.clip(200 / count, 0.4, 1))
        drawn_back = np.clip(((key_times - key_times[0]) / duration - 0.2) / 0.7, 0, 1) if duration >= 2 else 1.0
        track = near + (far - near) * np.reshape(drawn_back**2 * (3 - 2 * drawn_back), (-1, 1))
        # The target moves in step with the distance, not its logarithm, which keeps the first instance in view.
        start, now, end = np.exp(near[:, 3:4]), np.exp(track[:, 3:4]), np.exp(far[:, 3:4])
        moved = np.divide(now - start, end - start, out=np.ones_like(now), where=np.abs(end - start) > 1e-6)
        track[:, :3] = near[:, :3] + (far[:, :3] - near[:, :3]) * moved

    track = np.column_stack([track, azimuths])
    if len(key_times) > 1:
        track = scipy.interpolate.CubicSpline(key_times, track)(times)
    shots = []
    for *target, log_distance, elevation, azimuth in np.broadcast_to(track, (len(times), 6)):
        camera = Camera(target + np.exp(log_distance) * aim(azimuth, elevation), target, fov=FOV)
        shots.append((camera, Look(ground=ground, light=lit_from_beside(azimuth))))
    return shots


def overlooking_shots(
    key_times: Array, boxes: Array, times: Array, aspect: float, ground: bool, walls: Array
) -> list[tuple[Camera, Look]]:
    """As :func:`plan_shots`, for a furnished room: from above, and facing the way of its ``walls`` (2,)."""
    step, places = key_times[1] - key_times[0] if len(key_times) > 1 else 1.0, boxes.mean(axis=2)
    x, y = 0.05 * aim(np.radians(-50), 0.0)[:2] - walls
    azimuth = np.arctan2(y, x)
    targets = gaussian_filter1d((places.min(axis=1) + places.max(axis=1)) / 2, 0.8 / step, axis=0, mode="nearest")
    targets[:, 2], direction = np.median(targets[:, 2]), aim(azimuth, np.radians(22))
    roomy = boxes + np.array([[-0.4, -0.4, -0.1], [0.4, 0.4, 0.1]])
    needs = [fitting_distance(each, targets[at], direction, aspect) for at, each in enumerate(roomy)]
    distances = gaussian_filter1d(maximum_filter1d(needs, int(3 / step) | 1), 1.0 / step, mode="nearest")
    track = np.column_stack([np.interp(times, key_times, each) for each in (*targets.T, distances)])
    look = Look(ground=ground, light=lit_from_beside(azimuth))
    return [(Camera(row[:3] + row[3] * direction, row[:3], fov=FOV), look) for row in track]


def _still_shot(boxes: Array, aspect: float, ground: bool) -> tuple[Camera, Look]:
    """A three-quarter view of all ``boxes`` (K, 2, 3)."""
    azimuth, target = np.radians(-50), (boxes[:, 0].min(axis=0) + boxes[:, 1].max(axis=0)) / 2
    direction = aim(azimuth, np.radians(10))
    position = target + 1.05 * fitting_distance(boxes, target, direction, aspect) * direction
    return Camera(position, target, fov=FOV), Look(ground=ground, light=lit_from_beside(azimuth))


def _rises(terrain: Terrain, targets: Array, distances: Array, azimuths: Array) -> Array:
    """The steepest angle (K,) at which the ground rises from under ``targets`` (K, 3) towards the camera."""
    reaches = distances * np.linspace(0.4, 1.0, 7)[:, None]
    heights = ground_heights(terrain, targets + reaches[..., None] * aim(azimuths, 0.0))
    # The target of a crowd may hang far above a low lane.
    rises = (heights - np.maximum(ground_heights(terrain, targets), targets[:, 2] - 1.0)) / reaches
    return np.arctan(rises.max(axis=0).clip(min=0))


def _headings(places: Array, step: float) -> Array:
    """The direction of travel (K,) along ``places`` (K, 2), in radians; +x for a body that goes nowhere."""
    velocities = np.gradient(places, step, axis=0) if len(places) > 1 else np.zeros_like(places)
    moving = np.flatnonzero(np.linalg.norm(velocities, axis=1) > 0.35)
    if not len(moving):
        return np.zeros(len(places))
    angles = np.unwrap(np.arctan2(velocities[moving, 1], velocities[moving, 0]))
    return gaussian_filter1d(np.interp(np.arange(len(places)), moving, angles), 1.5 / step, mode="nearest")
