"""Wrapping the template head onto someone else's mesh.

The tracker marks the same landmarks on pictures of both. They give a first, smooth warp, and the skin then settles
onto the nearest surface, less stiffly each round.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import trimesh
from numpy.typing import NDArray
from scipy import sparse
from scipy.interpolate import RBFInterpolator
from scipy.sparse.linalg import spsolve
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from sinew.errors import SinewError, first_line
from sinew.face.appearance.complexion import eyeball
from sinew.face.asset import load_face
from sinew.face.build.rays import cast, openness
from sinew.face.meshes import adjacency, join, ramp, row_means, triangulate
from sinew.face.pose import head_rotation
from sinew.face.tracking.landmarker import Landmarker
from sinew.files import check_input
from sinew.graphics.raster.renderer import Renderer
from sinew.graphics.scene import Camera, Look, Shape, unit, vertex_normals

MESH_SUFFIXES = (".obj", ".ply", ".stl", ".glb")
MAX_BYTES, MAX_TRIANGLES = 256 * 2**20, 1_000_000
_SIZE, _FIELD = 640, 8.0
_CLAY = Look(False, False, light=(0.0, 0.35, 0.94), key=0.65, ambient=0.45, background=(0.2, 0.22, 0.26), up=(0, 1, 0))
_STIFFNESSES = (300.0, 60.0, 12.0, 3.0, 1.0)
_SAMPLES, _REACH = 400_000, 0.025


@dataclass(frozen=True, eq=False)
class HeadFit:
    """The template's ``points`` (V, 3) on the mesh, and their mean ``distance`` from it over the face, in metres."""

    points: NDArray
    distance: float


def _read(path: Path) -> tuple[NDArray, NDArray]:
    if path.suffix.lower() not in MESH_SUFFIXES:
        raise SinewError(f"{path}: cannot read this kind of mesh. Use {', '.join(MESH_SUFFIXES)}.")
    with check_input(path, MAX_BYTES).open("rb") as file:
        try:
            mesh = trimesh.load_mesh(file, path.suffix.lower()[1:], skip_materials=True)
        except Exception as error:  # Each of trimesh's readers fails in its own way.
            raise SinewError(f"{path}: cannot read the mesh ({first_line(error)}).") from None
    if not 100 <= len(mesh.faces) <= MAX_TRIANGLES:
        raise SinewError(f"{path}: {len(mesh.faces)} triangles. A head needs 100 to {MAX_TRIANGLES:,}.")
    mesh.merge_vertices(merge_tex=True, merge_norm=True)
    return (np.array(mesh.vertices) - mesh.bounds.mean(axis=0)) * 0.35 / mesh.extents.max(), np.array(mesh.faces)


class _LandmarkFinder:
    """Finds landmarks on a mesh that faces along z."""

    def __init__(self) -> None:
        self._tracker, self._renderer = Landmarker(), Renderer(_SIZE, _SIZE)

    def look(self, points: NDArray, triangles: NDArray, shade: NDArray, center: NDArray, height: float) -> tuple | None:
        """The head's pose, and its landmarks (468, 3), NaN where they miss the mesh."""
        camera = Camera(center + np.array([0, 0, height / np.radians(_FIELD)]), center, (0, 1, 0), _FIELD)
        colors = np.maximum(shade, 0.05)[:, None] ** 0.6 * [0.86, 0.68, 0.58]
        image = self._renderer.render([Shape(points, triangles, colors, gloss=0.1, two_sided=True)], camera, _CLAY)
        seen = self._tracker.measure(image, follow=False)
        if seen is None or self._tracker.landmarks is None:
            return None
        pixels = self._tracker.landmarks[:468, :2] - _SIZE / 2
        rays = unit(np.column_stack([pixels, np.full(len(pixels), camera.focal_length(_SIZE))]) @ camera.axes)
        lengths = cast(points, triangles, np.asarray(camera.position), rays, 2 * camera.distance)
        return seen.pose, np.asarray(camera.position) + rays * np.where(np.isfinite(lengths), lengths, np.nan)[:, None]

    def mark(self, points: NDArray, triangles: NDArray) -> NDArray | None:
        """Landmarks in the mesh's own axes, whichever way it faces with y or z up."""
        shade = openness(points, triangles) if len(points) < 100_000 else np.ones(len(points))
        for tilt, turn in ((tilt, turn) for turn in (0, 180, 90, -90) for tilt in (0, -90)):
            axes = Rotation.from_euler("xy", [tilt, turn], degrees=True).as_matrix()
            found = self.look(points @ axes.T, triangles, shade, np.zeros(3), 0.45)
            if found is None or np.abs(found[0]).max() > 35 or np.isnan(found[1]).mean() > 0.2:
                continue
            levelled = head_rotation(found[0]).T
            marks, axes = found[1] @ levelled.T, levelled @ axes
            height = 1.9 * (np.nanmax(marks[:, 1]) - np.nanmin(marks[:, 1]))
            if closer := self.look(points @ axes.T, triangles, shade, np.nanmedian(marks, axis=0), height):
                return closer[1] @ axes
        return None


def _align(ours: NDArray, theirs: NDArray) -> tuple[NDArray, NDArray]:
    """The similarity (4, 4) that takes their landmarks to ours, and which landmarks agree with it."""
    good, motion = np.isfinite(ours + theirs).all(axis=1), np.eye(4)
    for limit in (0.03, 0.015, 0.01):
        motion = trimesh.registration.procrustes(theirs[good], ours[good], reflection=False)[0]
        good = np.linalg.norm(trimesh.transform_points(theirs, motion) - ours, axis=1) < limit
        if good.sum() < 100:
            break
    return motion, good


def fit_head(path: str | Path) -> HeadFit:
    """Fit to a mesh of a head with a neutral face and open eyes, in any unit. The result has the template's size."""
    target, faces = _read(path := Path(path))
    model, marker = load_face(), _LandmarkFinder()
    skin, joints, ball = model.skin, model.joints, eyeball(model.skin)
    triangles = triangulate(skin.quads, skin.chart)
    eyes = [(ball.points * r + c, ball.triangles, 1) for c, r in zip(joints.eye_centers, joints.eye_radii, strict=True)]
    whole = join([(skin.points, triangles, 1), *eyes])
    ours, theirs = marker.mark(whole.points, whole.triangles), marker.mark(target, faces)
    motion, good = (np.eye(4), np.zeros(1, bool)) if ours is None or theirs is None else _align(ours, theirs)
    if ours is None or theirs is None or good.sum() < 100:
        raise SinewError(f"{path}: no face found on the mesh. It should be a head or bust, with y or z up.")
    moves = trimesh.transform_points(theirs[good], motion) - ours[good]
    warp = RBFInterpolator(ours[good], moves, kernel="gaussian", epsilon=1 / 0.022, smoothing=0.3, degree=0)
    points = skin.points + warp(skin.points)

    mesh = trimesh.Trimesh(trimesh.transform_points(target, motion), faces, process=False)
    samples, owners = trimesh.sample.sample_surface(mesh, _SAMPLES, seed=0)[:2]
    tree, facing = KDTree(samples), mesh.face_normals[owners]
    # Lids, lips, nostrils and ears fold too tightly for the nearest surface to be the right one: they are carried.
    x, y, z = skin.chart.T
    ears = (np.abs(x) > 68) & (np.hypot(y + 18, z + 76) < 36)
    trust = ramp(skin.eye_ring, 7, 11) * ramp(skin.mouth_ring, 2, 5) * (skin.openness > 0.6) * ~ears * (y > -170)
    bending = sparse.eye_array(len(points)) - row_means(adjacency(skin.quads, len(points)))
    energy, start = bending.T @ bending + 0.02 * (bending + bending.T @ bending), points
    for stiffness in _STIFFNESSES:
        distances, nearest = tree.query(points)
        normals = facing[nearest]
        agreeing = np.abs((normals * vertex_normals(points, triangles)).sum(axis=1)) > 0.7
        weights = trust * agreeing * (distances < _REACH) + 1e-4
        gaps = ((samples[nearest] - points) * normals).sum(axis=1, keepdims=True)
        aims = points + normals * gaps * (weights > 1e-3)[:, None]
        system = sparse.csc_array(sparse.diags_array(weights) + stiffness * energy)
        points = start + spsolve(system, weights[:, None] * (aims - start))
    front = (trust > 0.5) & (z > -20) & (y > -110) & (y < 70)
    return HeadFit(points, float(tree.query(points[front])[0].mean()))
