"""Bodies as prims that any USD viewer draws: instanced bones, and a curve for each muscle."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from pxr import Sdf, Usd, UsdGeom, Vt
from scipy.spatial.transform import Rotation

from sinew.anatomy.usd import prim_names
from sinew.graphics.bones import BONE_COLOR
from sinew.graphics.figure import Figure, Placed
from sinew.graphics.scene import vertex_normals
from sinew.graphics.stage import bind_material, define_mesh, extent, linear, set_sample, vectors
from sinew.muscle.strands import level_colors

_TYPES = Sdf.ValueTypeNames
MOVING_TYPES: dict[str, Any] = {
    "positions": _TYPES.Point3fArray,
    "points": _TYPES.Point3fArray,
    "extent": _TYPES.Float3Array,
    "orientations": _TYPES.QuathArray,
    "widths": _TYPES.FloatArray,
    "primvars:displayColor:indices": _TYPES.IntArray,
}
"""The type of each attribute that moves."""

_SHADES = 64
_FINE_STRANDS = 1000
"""Up to this many muscles in all are smooth and swell as they shorten; more have four points each."""


class Puppets:
    """The prims ``Bones`` and ``Muscles`` of ``count`` instances.

    Attributes:
        frame_bytes: About how much of a file one frame of them takes.
    """

    def __init__(self, figure: Figure, count: int) -> None:
        self._figure, self._count, self._meshes = figure, count, figure.meshes()
        self._bones = [index for index, mesh in enumerate(self._meshes) if len(mesh.faces)]
        self._strands = count * len(figure.strands.muscles)
        self._fine = self._strands <= _FINE_STRANDS
        self._rings = 16 if self._fine else 4
        strand_bytes = 1 + self._rings * (16 if self._fine else 12)
        self.frame_bytes = 20 * count * len(self._bones) + self._strands * strand_bytes

    def define(self, stage: Usd.Stage) -> None:
        """Author what does not move, under the stage's default prim."""
        root, meshes = stage.GetDefaultPrim().GetPath(), [self._meshes[index] for index in self._bones]
        bones = UsdGeom.PointInstancer.Define(stage, root.AppendChild("Bones"))
        shelf = UsdGeom.Scope.Define(stage, bones.GetPath().AppendChild("Prototypes")).GetPath()
        for name, mesh in zip(prim_names([mesh.name for mesh in meshes]), meshes, strict=True):
            prototype = define_mesh(stage, shelf.AppendChild(name), mesh.vertices, mesh.faces)
            prototype.CreateNormalsAttr(vectors(vertex_normals(mesh.vertices, mesh.faces)))
            prototype.CreateDisplayColorAttr(linear(BONE_COLOR))
            bind_material(prototype.GetPrim(), "Bone", 0.6, BONE_COLOR)
            bones.CreatePrototypesRel().AddTarget(prototype.GetPath())
        bones.CreateProtoIndicesAttr(list(range(len(meshes))) * self._count)
        if not self._strands:
            return
        curves = UsdGeom.BasisCurves.Define(stage, root.AppendChild("Muscles"))
        curves.CreateTypeAttr(UsdGeom.Tokens.linear)
        curves.CreateCurveVertexCountsAttr([self._rings] * self._strands)
        shades = linear(level_colors(np.linspace(0, 1, _SHADES) ** 2))
        curves.CreateDisplayColorPrimvar(UsdGeom.Tokens.uniform).Set(shades)
        bind_material(curves.GetPrim(), "Muscle", 0.4)
        if not self._fine:
            figure = self._figure
            rest = figure.strands.spindles(figure.place(figure.body.default_pose[None]).lines, self._rings)
            curves.CreateWidthsAttr(Vt.FloatArray.FromNumpy(np.tile(2 * rest.radii.ravel(), self._count)))

    def show(self, layer: Sdf.Layer, root: Sdf.Path, code: float, placed: Placed, levels: NDArray) -> None:
        """Author the prims under ``root`` at a time code, with muscles coloured by ``levels`` (N, M)."""
        for (prim, name), values in self.values(placed, levels).items():
            kind = MOVING_TYPES[name]
            set_sample(layer, root.AppendChild(prim), name, kind, code, kind.type.pythonClass.FromNumpy(values))

    def values(self, placed: Placed, levels: NDArray) -> dict[tuple[str, str], NDArray]:
        """What moves, by prim and attribute, for muscles coloured by ``levels`` (N, M)."""
        frames = placed.frames[:, self._bones].reshape(-1, 4, 4)
        turns = Rotation.from_matrix(frames[:, :3, :3], assume_valid=True).as_quat()
        values = {
            ("Bones", "positions"): np.ascontiguousarray(frames[:, :3, 3]),
            ("Bones", "orientations"): turns.astype(np.float16),
            ("Bones", "extent"): extent(placed.bounds, 0.005),
        }
        if self._strands:
            spindles = self._figure.strands.spindles(placed.lines, self._rings)
            shades = np.sqrt(levels[:, self._figure.strands.muscles].clip(0, 1)) * (_SHADES - 1)
            values["Muscles", "points"] = spindles.centers.reshape(-1, 3)
            values["Muscles", "extent"] = extent(spindles.centers, float(spindles.radii.max()))
            values["Muscles", "primvars:displayColor:indices"] = shades.round().astype(np.int32).ravel()
            if self._fine:
                values["Muscles", "widths"] = 2 * spindles.radii.ravel()
        return values
