"""A recording's props and inks as shapes for the renderer."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sinew.anatomy.kinematics import frame, transform
from sinew.graphics.scene import Camera, Shape, unit
from sinew.motion.recording import Recording
from sinew.motion.scene.props import Ink, Prop
from sinew.render.playhead import ink_strokes, is_placed, prop_poses, spread_out
from sinew.render.solids import PropMesh, capsule, is_flat, merged, prop_solids

_ON_THE_GROUND = 0.03
_WALL, _CEILING, _THICKEST = 0.7, 1.05, 0.3
"""In metres: over a camera's target, the height that a wall reaches and that of a ceiling; and a wall's thickness."""


class PropShapes:
    """The props and inks of a recording's ``instances``, which are indices, or by default all."""

    def __init__(self, recording: Recording, instances: NDArray | slice = slice(None)) -> None:
        self._times, shifts = recording.times, (spread_out(recording) - recording.origins)[instances]
        self._props: list[tuple[NDArray, list[Shape]]] = []
        for prop, solids in zip(recording.props, prop_solids(recording.props), strict=True):
            poses = prop.poses[:, instances] + np.pad(shifts, ((0, 0), (0, 4)))
            self._props.append((poses, unplaced_shapes(prop, solids, recording.origins[0, 2])))
        self._stages = [is_stage(prop) for prop in recording.props]
        inks = [
            replace(ink, points=ink.points[:, instances] + shifts, down=ink.down[:, instances])
            for ink in recording.inks
        ]
        self._inks = [_whole_line(ink) for ink in inks]

    def props(self, time: float, camera: Camera | None = None) -> list[Shape]:
        """The props at ``time`` seconds: the same meshes in the same order at every time.

        For a ``camera``, a stage's ceilings and the walls on this side of its target are cut away.
        """
        shapes = []
        for (poses, unplaced), is_stage in zip(self._props, self._stages, strict=True):
            placements = _matrices(prop_poses(poses, self._times, time))[:, None]
            own = [replace(shape, placements=placements) for shape in unplaced]
            shapes += [cut_away(shape, camera) for shape in own] if camera and is_stage and len(placements) else own
        return shapes

    def inks(self, time: float) -> list[Shape]:
        """What has been drawn by ``time`` seconds."""
        return [
            replace(line, placements=np.asarray(line.placements)[: np.searchsorted(self._times[frames], time + 1e-6)])
            for frames, line in self._inks
        ]


def is_stage(prop: Prop) -> bool:
    """Whether it is the fixed geometry of a user's stage."""
    return len(prop.poses) == 1 and any(piece.mesh for piece in prop.pieces)


def walls_way(props: Sequence[Prop], place: NDArray) -> NDArray:
    """Where the walls of the first instance's stage mostly lie from ``place`` (3,), as a vector (2,) of up to 1."""
    ways, area = np.zeros(2), 1e-9
    for prop in (each for each in props if is_stage(each) and is_placed(each.poses[0, 0])):
        for solid in prop_solids([prop])[0]:
            corners = transform(_matrices(prop.poses[0, :1])[0], solid.vertices)[solid.faces] - place
            tall = corners[corners[..., 2].max(axis=1) > _WALL]
            sizes = np.linalg.norm(np.cross(tall[:, 1] - tall[:, 0], tall[:, 2] - tall[:, 0])[:, :2], axis=1)
            ways, area = ways + sizes @ unit(tall[..., :2].mean(axis=1)), area + sizes.sum()
    return ways / area


def cut_away(shape: Shape, camera: Camera) -> Shape:
    """Less its ceilings, and the walls that part the camera from its target, with their ends."""
    faces, points = np.asarray(shape.faces), transform(np.asarray(shape.placements)[0, 0], np.asarray(shape.vertices))
    corners, eye = points[faces] - np.asarray(camera.target), np.subtract(camera.position, camera.target)
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    offsets, tall = (normals * corners[:, 0]).sum(axis=1), corners[..., 2].max(axis=1) > _WALL
    parting = (offsets * (normals @ eye - offsets) > 0) & ((corners[..., :2] @ eye[:2]).max(axis=1) > 0)
    ceilings = corners[..., 2].min(axis=1) > _CEILING
    wide = np.ptp(corners[..., :2], axis=1).max(axis=1) > _THICKEST
    places = np.unique(points[:, :2].round(4), axis=0, return_inverse=True)[1][faces]
    walls = tall & np.isin(places, places[parting & tall & wide & ~ceilings]).all(axis=1)
    return replace(shape, faces=faces[~(ceilings | walls)])


def unplaced_shapes(prop: Prop, solids: list[PropMesh], ground: float) -> list[Shape]:
    """A shape for each colour, since the renderer smooths the edge between two shapes but not one within a shape."""
    groups, first = defaultdict(list), _matrices(prop_poses(prop.poses[:1, :1], np.zeros(1), 0.0))
    for piece, solid in zip(prop.pieces, solids, strict=True):
        # A mat's shadow is too thin to see, and would coarsen the others.
        heights = solid.vertices @ first[:, 2, :3].T + first[:, 2, 3]
        is_mat = is_flat(piece) and bool((np.abs(heights.max(axis=0) - ground) < _ON_THE_GROUND).any())
        groups[tuple(piece.color), is_mat].append(solid)
    shapes = []
    for (color, is_mat), group in groups.items():
        vertices, faces, normals = merged(group)
        shapes.append(
            Shape(
                vertices,
                faces,
                color,
                normals,
                gloss=0.0 if is_mat else 0.2,
                casts_shadow=not is_mat,
                two_sided=is_stage(prop),
            )
        )
    return shapes


def _matrices(poses: NDArray) -> NDArray:
    """Matrices (N, 4, 4) of ``poses`` (N, 7)."""
    return frame(poses[:, :3], poses[:, 3:])


def _whole_line(ink: Ink) -> tuple[NDArray, Shape]:
    """The frame (S,) at which each stroke ends, and the strokes as capsules whose two caps are rigid parts."""
    frames, ends = ink_strokes(ink)
    along = unit(ends[:, 1] - ends[:, 0] + (0, 0, 1e-9))
    across = unit(np.cross(along, np.eye(3)[np.abs(along).argmin(axis=1)]))
    placements = np.tile(np.eye(4, dtype=np.float32), (len(ends), 2, 1, 1))
    placements[..., :3, :3] = np.stack([across, np.cross(along, across), along], axis=-1)[:, None]
    placements[..., :3, 3] = ends
    # The caps start a hair apart, which keeps the faces between them.
    vertices, faces, normals = capsule(ink.width / 2, 1e-3 * ink.width, sides=8)
    parts = np.repeat([0, 1], len(vertices) // 2)
    line = Shape(vertices, faces, ink.color, normals, gloss=0.0, placements=placements, parts=parts, casts_shadow=False)
    return frames, line
