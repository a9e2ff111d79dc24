"""A drawing as USD prims under ``/Sinew``, with materials for RTX, and the values that move them."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pxr import Sdf, Usd, UsdGeom

from sinew.graphics.cameras import lit_from_beside
from sinew.graphics.scene import Look, Shape, vertex_normals
from sinew.graphics.stage import bind_material, dress_stage, extent, linear, looking
from sinew_tasks.studio.drawing import Drawing, Model, Tubes

type Values = dict[tuple[str, str], NDArray]
"""By a prim's path from the root, and an attribute."""

ROOT = Sdf.Path("/Sinew")
_COLOR = "primvars:displayColor"
_FLOOR = np.array([[-44.0] * 3, [44.0] * 3])
_LEVEL = np.diag([1, -1, -1])


class Prims:
    """Follows the drawings that a host is sent. It writes its files in ``folder``."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._last, self._written = folder, None, 0

    def changes(self, drawing: Drawing, fresh: bool) -> tuple[str | None, Values]:
        """A file of all the prims, if they are no longer the same ones; and what has changed since the last."""
        last, self._last, file = self._last, drawing, None
        if fresh or last is None or _layout(last) != _layout(drawing):
            file, last = self._write(drawing), drawing
        eye = np.add(drawing.focus, drawing.camera.position)
        values = _values(drawing, last) | {("Camera", "xformOp:transform"): np.array(looking(drawing.camera.axes, eye))}
        # By whole pairs of tiles, so that the floor seems endless and still.
        values["Ground", "xformOp:transform"] = np.array(looking(_LEVEL, 2 * np.round(drawing.focus / 2)))
        return file, values

    def _write(self, drawing: Drawing) -> str:
        self._written += 1
        stage = Usd.Stage.CreateNew(path := str(self._folder / f"stage-{self._written}.usdc"))
        stage.SetDefaultPrim(root := UsdGeom.Xform.Define(stage, ROOT).GetPrim())
        UsdGeom.SetStageUpAxis(stage, UsdGeom.Tokens.z)
        UsdGeom.SetStageMetersPerUnit(stage, 1.0)
        for name, model in drawing.models.items():
            instancer = UsdGeom.PointInstancer.Define(stage, ROOT.AppendChild(name))
            for at, shape in enumerate(model.shapes):
                mesh = _define_mesh(stage, instancer.GetPath().AppendChild(f"Part{at}"), shape)
                instancer.CreatePrototypesRel().AddTarget(mesh.GetPath())
        for name in drawing.tubes:
            curves = UsdGeom.BasisCurves.Define(stage, ROOT.AppendChild(name))
            curves.CreateTypeAttr(UsdGeom.Tokens.linear)
            curves.CreateDisplayColorPrimvar(UsdGeom.Tokens.uniform)
            bind_material(curves.GetPrim(), "Painted", 0.45)
        for (prim, name), values in _values(drawing, None).items():
            attribute = root.GetPrimAtPath(prim).GetAttribute(name)
            attribute.Set(attribute.GetTypeName().type.pythonClass.FromNumpy(values))
        x, y, _ = np.subtract(drawing.camera.position, drawing.camera.target)
        look = Look(ground=drawing.floor, light=lit_from_beside(float(np.arctan2(y, x))))
        dress_stage(stage, _FLOOR, np.array([Usd.TimeCode.Default()]), [(drawing.camera, look)])
        if drawing.floor:
            UsdGeom.Xformable(root.GetChild("Ground")).AddTransformOp().Set(looking(_LEVEL, (0, 0, 0)))
        if drawing.movers is not None:
            stage.RemovePrim(ROOT.AppendChild("Lights"))
        stage.Save()
        return path


def _layout(drawing: Drawing) -> tuple[object, ...]:
    looks = {name: [*map(_material, model.shapes)] for name, model in drawing.models.items()}
    return looks, [*drawing.tubes], drawing.floor


def _material(shape: Shape) -> str:
    color = (
        "Painted" if np.ndim(shape.colors) > 1 else "Plain" + bytes(np.uint8(255 * np.clip(shape.colors, 0, 1))).hex()
    )
    return f"{color}_{round(100 * shape.gloss)}"


def _define_mesh(stage: Usd.Stage, path: Sdf.Path, shape: Shape) -> UsdGeom.Mesh:
    mesh, painted = UsdGeom.Mesh.Define(stage, path), np.ndim(shape.colors) > 1
    mesh.CreateSubdivisionSchemeAttr(UsdGeom.Tokens.none)
    mesh.CreateDoubleSidedAttr(shape.two_sided)
    mesh.CreateDisplayColorPrimvar(UsdGeom.Tokens.vertex if painted else UsdGeom.Tokens.constant).Set(
        linear(shape.colors)
    )
    bind_material(mesh.GetPrim(), _material(shape), min(1 - shape.gloss, 0.8), None if painted else shape.colors)
    return mesh


def _values(drawing: Drawing, last: Drawing | None) -> Values:
    values: Values = {}
    for name, model in drawing.models.items():
        before = last.models[name] if last else None
        values |= {(name, key): each for key, each in _instancer(model, before).items()}
        for at, shape in enumerate(model.shapes):
            own = _mesh(shape, before.shapes[at] if before else None)
            values |= {(f"{name}/Part{at}", key): each for key, each in own.items()}
    for name, tubes in drawing.tubes.items():
        values |= {(name, key): each for key, each in _curves(tubes, last.tubes[name] if last else None).items()}
    return {place: np.ascontiguousarray(each) for place, each in values.items()}


def _instancer(model: Model, before: Model | None) -> dict[str, NDArray]:
    poses, (count, parts) = model.poses.reshape(-1, 7), model.poses.shape[:2]
    values = {"positions": poses[:, :3].astype(np.float32), "orientations": poses[:, 3:].astype(np.float16)}
    if before is None or len(before.poses) != count:
        values["protoIndices"] = np.tile(np.arange(parts, dtype=np.int32), count)
    return values


def _mesh(shape: Shape, before: Shape | None) -> dict[str, NDArray]:
    if shape is before:
        return {}
    points, faces = np.asarray(shape.vertices, np.float32), np.asarray(shape.faces, np.int32)
    values = {"points": points, "extent": extent(points)}
    if not shape.is_ground:
        values["normals"] = np.asarray(
            vertex_normals(points, faces) if shape.normals is None else shape.normals, np.float32
        )
    if before is None or not np.array_equal(before.faces, faces):
        values |= {"faceVertexCounts": np.full(len(faces), 3, np.int32), "faceVertexIndices": faces.ravel()}
    return values


def _curves(tubes: Tubes, before: Tubes | None) -> dict[str, NDArray]:
    values = {"points": tubes.centers.reshape(-1, 3), "widths": 2 * tubes.radii.ravel(), _COLOR: tubes.colors**2.2}
    values = {name: each.astype(np.float32) for name, each in values.items()} | {"extent": extent(tubes.centers, 0.05)}
    if before is None or before.radii.shape != tubes.radii.shape:
        values["curveVertexCounts"] = np.full(len(tubes.radii), tubes.radii.shape[1], np.int32)
    return values
