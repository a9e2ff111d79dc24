"""Pictures of a face."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.spatial.transform import Rotation

from sinew.face.appearance.bust import BUST_CAMERA, Bust, NeckState
from sinew.face.appearance.complexion import base_colors, bearing, eyeball, hair_depth, skin_uvs
from sinew.face.appearance.creases import Creases
from sinew.face.appearance.hairs import Hairs
from sinew.face.meshes import join, ramp, subdivide, triangulate
from sinew.face.model import FaceModel, Skin, Solid
from sinew.face.pose import head_motion
from sinew.face.simulation import FaceState
from sinew.graphics.raster.renderer import Renderer
from sinew.graphics.scene import Camera, Look, Shape, unit, vertex_normals

CAMERA = Camera((0, -0.02, 0.9), (0, -0.02, 0), up=(0, 1, 0), fov=19.0)
LOOK = Look(False, False, light=(0.2, 0.45, 0.87), key=0.62, ambient=0.5, background=(0.2, 0.22, 0.26), up=(0, 1, 0))
_HAIR_THICKNESS = 0.007


def turn_skin(skin: Skin, points: NDArray, motion: NDArray) -> NDArray:
    """The skin's ``points`` after the head's ``motion``, which fades down the neck."""
    share = ramp(skin.chart[:, 1:2] + 0.45 * skin.chart[:, 2:], -185, -125)
    return points + share * (points @ (motion[:3, :3] - np.eye(3)).T + motion[:3, 3])


def rigid_parts(model: FaceModel) -> dict[str, Solid]:
    """The eyes and the teeth, by name."""
    ball = eyeball(model.skin)
    return {"EyeL": ball, "EyeR": ball, "UpperTeeth": model.upper_teeth, "LowerTeeth": model.lower_teeth}


def globe_turns(joints: NDArray) -> NDArray:
    """The rotations (2, 3, 3) of the eyes in the head, given the ``joints`` of a face's state."""
    return Rotation.from_euler("xy", joints[3:].reshape(2, 2) * [-1, 1]).as_matrix()


def rigid_motions(model: FaceModel, state: FaceState, eyes: NDArray | None = None) -> NDArray:
    """Matrices (4, 4, 4) that put :func:`rigid_parts` in the head. ``eyes`` (2, 3, 3) replace the state's turns."""
    turns = globe_turns(state.joints) if eyes is None else eyes
    motions = np.array([np.eye(4), np.eye(4), np.eye(4), state.jaw])
    motions[:2, :3, :3], motions[:2, :3, 3] = turns * model.joints.eye_radii[:, None, None], model.joints.eye_centers
    return motions


class SmoothSkin:
    """A skin as it is drawn: subdivided once, coloured and creased, with brows and lashes.

    Args:
        quads: The coarse faces (Q, 4) that give the normals.
        shows: Which fine faces (F, 4) to draw, given them and the matrix that makes their vertices. Default: all.
    """

    def __init__(
        self, skin: Skin, quads: NDArray, shows: Callable[[NDArray, sparse.csr_array], NDArray] | None
    ) -> None:
        refine, fine = subdivide(skin.quads, len(skin.points))
        fine = fine[shows(fine, refine)] if shows else fine
        chart, eye_ring = refine @ skin.chart, refine @ skin.eye_ring
        self._refine, self.coarse = sparse.csr_array(refine, dtype=np.float32), triangulate(quads, skin.chart)
        triangles = triangulate(fine[eye_ring[fine].max(axis=1) > -3], chart)
        # In bands from side to side, the front first: neighbours then share cache lines, and culling is predictable.
        x, y, z = chart[triangles].mean(axis=1).T
        self._triangles = triangles[np.lexsort((x, y // 6, z < -60))].astype(np.int32)
        # Detail can lighten as well as darken, so a texture that holds any is half as bright.
        gain = 255 / 128 if len(skin.complexion.detail) > 1 else 1
        self._colors = (gain * base_colors(skin, refine)).astype(np.float32)
        self._uvs = skin_uvs(chart).astype(np.float32)
        self._creases, self._hairs = Creases(skin), Hairs(skin)

    def surface(
        self, points: NDArray, in_head: NDArray, placed: NDArray | None = None, two_sided: bool = False
    ) -> Shape:
        """The skin through ``points`` (V, 3), creased as it is at ``in_head`` (V, 3), which is in the head's frame."""
        normals, texture = self._refine @ vertex_normals(points, self.coarse), self._creases.texture(in_head)
        mesh = self._refine @ points, self._triangles, self._colors, normals, self._uvs, texture
        return Shape(*mesh, gloss=0.13, two_sided=two_sided, placements=placed, fine=not two_sided)

    def hairs(self, in_head: NDArray, placed: NDArray, casts_shadow: bool = True) -> Shape:
        """The brows and lashes on the skin ``in_head`` (V, 3), with the head ``placed`` (1, 1, 4, 4)."""
        hairs = self._hairs.on(in_head)
        mesh = hairs.points, hairs.triangles, hairs.colors, np.broadcast_to([0.0, 0.0, 1.0], hairs.points.shape)
        return Shape(*mesh, gloss=0, two_sided=True, placements=placed, casts_shadow=casts_shadow)


class Portrait:
    """Draws a face from the front, ``size`` pixels square. With a ``bust``, the head stands on that."""

    def __init__(self, model: FaceModel, size: int = 512, device: str | None = "cpu", bust: Bust | None = None) -> None:
        self._model, self._renderer, self._bust, skin = model, Renderer(size, size, device), bust, model.skin
        self._skin = SmoothSkin(skin, skin.quads, bust.shows if bust else None)
        lift = ramp(hair_depth(bearing(skin.chart), skin.chart[:, 1]), -2, 22) * (0.5 + ramp(skin.chart[:, 1], 20, 90))
        self._hair = _HAIR_THICKNESS * lift[:, None] * vertex_normals(skin.points, self._skin.coarse)
        self._ball, self._glint = eyeball(skin), _glints(model)
        solids = [*rigid_parts(model).values(), self._glint]
        whole = join([(solid.points, solid.triangles, solid.colors) for solid in solids])
        parts = np.repeat(np.arange(len(solids)), [len(solid.points) for solid in solids])
        normals = np.where((parts < 2)[:, None], whole.points, vertex_normals(whole.points, whole.triangles))
        self._rigid = whole.points, whole.triangles, parts, normals
        self._lips = skin.nearest(np.array([[0, -65, 33], [0, -70, 31]]))

    def draw(self, state: FaceState, pose: ArrayLike = (0, 0, 0), look: Look = LOOK) -> NDArray[np.uint8]:
        """The picture, (size, size, 3), with the head turned to ``pose``: see ``head_rotation``."""
        head = head_motion(pose)
        points = turn_skin(self._model.skin, state.points + self._hair, head)
        return self._renderer.render(self._shapes(state, points, head), CAMERA, look)

    def draw_on_neck(self, state: FaceState, neck: NeckState) -> NDArray[np.uint8]:
        """The picture of the head where the bust's skull is, on its neck."""
        assert self._bust is not None
        shapes = self._shapes(state, self._bust.skin(state.points + self._hair, neck), neck.head)
        if not self._bust.bare:
            return self._renderer.render(shapes, CAMERA, LOOK)
        return self._renderer.render([*shapes, *self._bust.shapes(neck)], BUST_CAMERA, LOOK)

    def _shapes(self, state: FaceState, points: NDArray, head: NDArray) -> list[Shape]:
        is_open = self._bust is not None and self._bust.bare
        surface = self._skin.surface(points.astype(np.float32), state.points, two_sided=is_open)
        return [surface, self._skin.hairs(state.points, head[None, None]), self._eyes_and_teeth(state, head)]

    def _eyes_and_teeth(self, state: FaceState, head: NDArray) -> Shape:
        """One shape, shaded as if by the lids and lips in front of it."""
        model, ball, motions = self._model, self._ball, rigid_motions(self._model, state)
        colors = []
        for motion in motions[:2]:
            x, y, _ = unit(ball.points @ motion[:3, :3].T).T
            colors.append(ball.colors * ((1 - 0.45 * ramp(y, 0, 0.45)) * (1 - 0.35 * ramp(abs(x), 0.4, 0.9)))[:, None])
        light = 0.4 + 0.6 * ramp((state.points - model.skin.points)[self._lips, 1] @ [1, -1], 0, 0.006)
        colors += [model.upper_teeth.colors * light, model.lower_teeth.colors * 0.85 * light, self._glint.colors]
        placements = head @ np.array([*motions, np.eye(4)])[None]
        points, triangles, parts, normals = self._rigid
        return Shape(points, triangles, np.concatenate(colors), normals, gloss=0.4, placements=placements, parts=parts)


def _glints(model: FaceModel) -> Solid:
    """The lamp's reflection in each eye, which stays still as the eye turns."""
    turns = np.linspace(0, 2 * np.pi, 8, endpoint=False)
    spot = 1.01 * unit(np.column_stack([0.13 + 0.05 * np.cos(turns), 0.13 + 0.05 * np.sin(turns), np.ones(8)]))
    points = spot * model.joints.eye_radii[:, None, None] + model.joints.eye_centers[:, None]
    fan = np.array([[0, corner, corner + 1] for corner in range(1, 7)])
    return Solid(points.reshape(-1, 3), np.vstack([fan, fan + 8]), np.ones((16, 3)))
