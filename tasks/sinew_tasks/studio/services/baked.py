"""The parts of a recording that are stored only as moving meshes: flesh, and the face that ``sinew face`` writes."""

import numpy as np
from numpy.typing import NDArray
from pxr import Usd, UsdGeom

from sinew.anatomy.kinematics import transform
from sinew.graphics.bones import BONE_COLOR
from sinew.graphics.scene import Shape
from sinew_tasks.studio.drawing import Model, Tubes
from sinew_tasks.studio.services.actors import in_place
from sinew_tasks.studio.services.heads import poses_of
from sinew_tasks.studio.services.paint import Paint


def _triangles(mesh: UsdGeom.Mesh) -> NDArray:
    corners = np.array(mesh.GetFaceVertexIndicesAttr().Get()).reshape(len(mesh.GetFaceVertexCountsAttr().Get()), -1)
    return np.concatenate([corners[:, [0, at, at + 1]] for at in range(1, corners.shape[1] - 1)])


def _colors(gprim: UsdGeom.Gprim, code: float) -> NDArray:
    return np.array(gprim.GetDisplayColorPrimvar().ComputeFlattened(code), dtype=float) ** (1 / 2.2)


class Baked:
    """The meshes, bones and muscles right under a prim, which the matrix ``placement`` (4, 4) puts in the world."""

    def __init__(self, root: Usd.Prim, placement: NDArray, plain: bool) -> None:
        self._root, self._placement, self._paints = root, placement, {}
        for mesh in filter(None, map(UsdGeom.Mesh, root.GetChildren())):
            colors = np.broadcast_to(_colors(mesh, 0.0), (len(mesh.GetPointsAttr().Get(0.0)), 3))
            self._paints[mesh.GetPrim()] = Paint(_triangles(mesh), colors, plain)
        self._bones = UsdGeom.PointInstancer(root.GetChild("Bones"))
        paths = self._bones.GetPrototypesRel().GetTargets() if self._bones else []
        meshes = (UsdGeom.Mesh.Get(root.GetStage(), path) for path in paths)
        self._shapes = tuple(
            Shape(np.array(each.GetPointsAttr().Get()), _triangles(each), BONE_COLOR) for each in meshes
        )

    def skin(self, code: float) -> Model:
        """The meshes at a time code."""
        shapes = []
        for prim, paint in self._paints.items():
            own = self._placement @ np.array(UsdGeom.Xformable(prim).GetLocalTransformation(code)).T
            shapes += paint.shapes(transform(own, np.array(UsdGeom.Mesh(prim).GetPointsAttr().Get(code))))
        return in_place(shapes)

    def bones(self, code: float) -> dict[str, Model]:
        if not self._shapes:
            return {}
        frames = np.array(self._bones.ComputeInstanceTransformsAtTime(code, code)).swapaxes(1, 2)
        return {"Bones": Model(self._shapes, poses_of(self._placement @ frames).reshape(-1, len(self._shapes), 7))}

    def muscles(self, code: float) -> dict[str, Tubes]:
        if not (curves := UsdGeom.BasisCurves(self._root.GetChild("Muscles"))):
            return {}
        count = len(curves.GetCurveVertexCountsAttr().Get())
        centers = transform(self._placement, np.array(curves.GetPointsAttr().Get(code))).reshape(count, -1, 3)
        radii = np.reshape(curves.GetWidthsAttr().Get(code), (count, -1)) / 2
        return {"Muscles": Tubes(centers, radii, np.ones_like(radii), _colors(curves, code))}
