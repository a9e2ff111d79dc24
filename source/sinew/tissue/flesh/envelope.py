"""A skin for a body that has none: a padded, smoothed hull around each bone and the muscles beside it."""

from collections.abc import Iterable, Iterator
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter
from scipy.spatial import ConvexHull, KDTree

from sinew.anatomy.body import Body, Mesh, Skin
from sinew.anatomy.kinematics import Array, bone_frames, transform
from sinew.tissue.flesh.bellies import muscle_lines, spindle_sections
from sinew.tissue.flesh.lattice import CORNERS
from sinew.tissue.flesh.rest_pose import eased

_PADDING = 0.012
_GRID = 0.012
_BLEND = 0.012
"""All in metres: the fat over a hull, the size of the skin's faces, and how far its weights blend at a joint."""
_BROAD = 0.17
"""Metres. A bone of the trunk is at least this wide, and longer than a skull."""
_MOST_STEPS = 200
_AROUND = np.vstack([np.eye(3), -np.eye(3), (2 * CORNERS - 1) / np.sqrt(3)])


def _planes(points: Array) -> Array:
    """The faces (K, 4) of a convex hull of ``points`` (P, 3), as outward normals and offsets."""
    directions = np.random.default_rng(0).normal(size=(150, 3))
    extremes = points[np.unique((points @ directions.T).argmax(axis=0))]
    return ConvexHull((extremes[:, None] + 1e-4 * _AROUND[:6]).reshape(-1, 3)).equations


def _height(planes: Array, points: Array) -> Array:
    """About how far outside a hull each of ``points`` (P, 3) is."""
    batches = np.array_split(points, len(points) // 4096 + 1)
    return np.concatenate([(batch @ planes[:, :3].T + planes[:, 3]).max(axis=1) for batch in batches])


def _width(cloud: Array) -> float:
    return float(np.sort(np.ptp(cloud, axis=0))[1])


def _with_muscles(body: Body, pose: Array, clouds: list[Array]) -> list[Array]:
    """Meshes' ``clouds`` of points (P, 3), long ones with the bellies beside them, then each muscle in thirds."""
    if not body.muscles:
        return clouds
    muscles, lines = muscle_lines(body, pose)
    proximal = np.broadcast_to(np.sin(np.pi * np.linspace(0, 1, lines.shape[1]) ** 0.7), lines.shape[:2])
    radii = np.sqrt(spindle_sections(body, muscles, lines, proximal) / np.pi)
    outlines = lines[:, :, None] + 0.9 * radii[..., None, None] * _AROUND
    owners = np.repeat(np.arange(len(clouds)), [len(cloud) for cloud in clouds])
    nearest = owners[KDTree(np.vstack(clouds)).query(lines)[1]]
    # A hull around a pelvis and its muscles would web the thighs together.
    long = [np.ptp(cloud, axis=0).max() > 2.5 * _width(cloud) for cloud in clouds]
    limbs = [np.vstack([cloud, *outlines[(nearest == index) & long[index]]]) for index, cloud in enumerate(clouds)]
    return limbs + [part.reshape(-1, 3) for outline in outlines for part in np.array_split(outline, 3)]


def _waists(clouds: Iterable[Array]) -> Iterator[Array]:
    """The facing ends of broad bones, such as a pelvis and a chest, whose hull fills the gap between them."""
    trunk = [cloud for cloud in clouds if _width(cloud) > _BROAD and np.ptp(cloud, axis=0).max() > 1.45 * _BROAD]
    for pair in combinations(trunk, 2):
        gaps = np.concatenate([KDTree(other).query(own)[0] for own, other in (pair, pair[::-1])])
        if gaps.min() < _BROAD:
            yield np.vstack(pair)[gaps <= gaps.min() + _BROAD]


def _surface_net(field: Array) -> tuple[Array, NDArray]:
    """Where a field (X, Y, Z) that is positive all round its edge is zero: vertices in grid steps, and triangles."""
    quads, crossings = [], []
    for axis, (step, across, up) in enumerate(np.roll(np.eye(3, dtype=int), -n, axis=0) for n in range(3)):
        starts = np.argwhere(np.diff(field < 0, axis=axis))
        here, there = field[tuple(starts.T)], field[tuple((starts + step).T)]
        around = starts[:, None] - np.array([across + up, up, 0 * up, across])
        cells = np.ravel_multi_index(tuple(np.moveaxis(around, -1, 0)), field.shape)
        quads.append(np.where(here[:, None] < 0, cells, np.flip(cells, axis=1)))
        crossings.append(starts + np.outer(here / (here - there), step))
    corners = np.unique(np.vstack(quads), return_inverse=True)[1].reshape(-1, 4)
    sums = [np.bincount(corners.ravel(), along.repeat(4)) for along in np.vstack(crossings).T]
    vertices = np.column_stack(sums) / np.bincount(corners.ravel())[:, None]
    return vertices, np.vstack([corners[:, :3], corners[:, [0, 2, 3]]])


def envelope(body: Body) -> Skin:
    """A skin for a body that has at least one bone with a mesh."""
    pose = eased(body, body.default_pose)
    frames = bone_frames(body, pose)
    meshes = [(index, mesh) for index, bone in enumerate(body.bones) for mesh in bone.meshes if len(mesh.vertices)]
    owners = np.array([index for index, _ in meshes])
    bare = [transform(frames[index], mesh.vertices) for index, mesh in meshes]
    clouds, whole = _with_muscles(body, pose, bare), np.unique(owners)
    bones = [np.vstack([bare[n] for n in np.flatnonzero(owners == bone)]) for bone in whole]
    clouds += _waists(bones)
    hulls, points = [_planes(cloud) for cloud in clouds], np.vstack(clouds)

    size = max(_GRID, np.ptp(points, axis=0).max() / _MOST_STEPS)
    origin = points.min(axis=0) - 7 * size
    field = np.full(np.ceil(np.ptp(points, axis=0) / size).astype(int) + 15, 3 * size)
    for cloud, planes in zip(clouds, hulls, strict=True):
        bounds = (np.array([cloud.min(axis=0), cloud.max(axis=0)]) - origin) / size
        low, high = bounds.astype(int) + np.array([[-3], [5]])
        box = tuple(map(slice, low, high))
        heights = _height(planes, origin + size * (low + np.indices(high - low).reshape(3, -1).T))
        field[box] = np.minimum(field[box], heights.reshape(high - low))
    vertices, faces = _surface_net(gaussian_filter(np.maximum(field, -size), 1.0) - _PADDING * size / _GRID)
    vertices = origin + size * vertices

    heights = np.full((len(vertices), max(len(whole), 4)), np.inf)
    for column, planes in zip(np.searchsorted(whole, owners), hulls, strict=False):
        heights[:, column] = np.minimum(heights[:, column], _height(planes, vertices))
    influences = np.argsort(heights, axis=1)[:, :4]
    nearest = np.take_along_axis(heights, influences, axis=1)
    weights = np.exp((nearest[:, :1] - nearest) / _BLEND)
    return Skin(
        "envelope",
        (Mesh("surface", vertices.astype(np.float32), faces.astype(np.int32)),),
        tuple(body.bones[bone].name for bone in whole),
        tuple(np.linalg.inv(frames[whole])[:, :3].ravel().tolist()),
        tuple(np.minimum(influences, len(whole) - 1).ravel().tolist()),
        tuple((weights / weights.sum(axis=1, keepdims=True)).ravel().tolist()),
    )
