"""A face in a USD file.

Meshes are ordinary ``UsdGeom.Mesh`` prims. Everything else is a ``sinew:`` attribute, flattened, with its shape in
the attribute's custom data. Each muscle is a prim under ``/Face/Muscles``, whose curves show its fibres.
"""

import dataclasses
import functools
import typing
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pxr import Sdf, Tf, Usd, UsdGeom, Vt

from sinew.errors import SinewError
from sinew.face.appearance.complexion import eyeball, skin_colors
from sinew.face.model import JOINTS, Complexion, FaceModel, Solid
from sinew.files import ASSETS, USD_SUFFIXES, atomic_path, check_input, check_output
from sinew.graphics.stage import define_mesh, vectors
from sinew.tissue.prisms import patch_matrix

VERSION = 2
"""Version 1 has no complexion, and takes that of Sinew's own head."""
DEFAULT_HEAD = ASSETS / "face" / "head.usdc"
_MAX_BYTES = 64 * 2**20
_ARRAYS = {
    np.uint8: Sdf.ValueTypeNames.UCharArray,
    np.int32: Sdf.ValueTypeNames.IntArray,
    np.float32: Sdf.ValueTypeNames.FloatArray,
}


def colored_mesh(stage: Any, name: str, points: NDArray, faces: NDArray, colors: NDArray) -> Any:
    """A mesh under ``/Face`` with sRGB vertex colours. Quads are a subdivision surface."""
    mesh = define_mesh(stage, Sdf.Path(f"/Face/{name}"), points, faces)
    mesh.CreateSubdivisionSchemeAttr("catmullClark" if faces.shape[1] == 4 else "none")
    mesh.CreateDisplayColorPrimvar("vertex").Set(vectors(colors**2.2))
    return mesh


def new_stage(path: Path) -> Any:
    """A stage in the head's axes, with ``/Face`` as its default prim."""
    stage = Usd.Stage.CreateNew(str(path))
    UsdGeom.SetStageUpAxis(stage, "Y")
    UsdGeom.SetStageMetersPerUnit(stage, 1.0)
    stage.SetDefaultPrim(UsdGeom.Xform.Define(stage, "/Face").GetPrim())
    return stage


def _title(name: str) -> str:
    return name.title().replace("_", "")


def _write(prim: Any, value: Any) -> None:
    for field in dataclasses.fields(value):
        item = getattr(value, field.name)
        if dataclasses.is_dataclass(item):
            path = prim.GetPath().AppendChild(_title(field.name))
            _write(prim.GetStage().GetPrimAtPath(path) or prim.GetStage().DefinePrim(path, "Scope"), item)
        elif isinstance(item, tuple):
            prim.CreateAttribute(f"sinew:{field.name}", Sdf.ValueTypeNames.TokenArray).Set(list(item))
        else:
            scalar = np.uint8 if item.dtype == np.uint8 else np.int32 if item.dtype.kind in "iu" else np.float32
            kind = _ARRAYS[scalar]
            attribute = prim.CreateAttribute(f"sinew:{field.name}", kind)
            attribute.Set(kind.type.pythonClass.FromNumpy(item.ravel().astype(scalar)))
            attribute.SetCustomDataByKey("shape", Vt.IntArray(list(item.shape)))


def _read(prim: Any, kind: Any, version: int) -> Any:
    if kind is Complexion and version == 1:
        return Complexion()
    values = {}
    for name, hint in typing.get_type_hints(kind).items():
        if dataclasses.is_dataclass(hint):
            values[name] = _read(prim and prim.GetChild(_title(name)), hint, version)
            continue
        attribute = prim.GetAttribute(f"sinew:{name}") if prim else None
        if not attribute or attribute.Get() is None:
            raise ValueError(f"{kind.__name__} has no sinew:{name}")
        if typing.get_origin(hint) is tuple:
            values[name] = tuple(attribute.Get())
            continue
        values[name] = np.array(attribute.Get()).reshape(tuple(attribute.GetCustomDataByKey("shape")))
        if not np.isfinite(values[name]).all():
            raise ValueError(f"{attribute.GetPath()} is not finite")
    return kind(**values)


def _draw_muscles(stage: Any, model: FaceModel) -> None:
    fibres = model.tissue.fibres
    insertions = patch_matrix(model.tissue.patches, len(model.tissue.flesh.rest)) @ model.tissue.flesh.rest
    lines = np.stack([insertions[fibres.patch], fibres.origin], axis=1)
    for index in np.unique(fibres.muscle):
        curves = UsdGeom.BasisCurves.Define(stage, f"/Face/Muscles/{model.muscles[index]}")
        curves.CreateTypeAttr("linear")
        curves.CreatePurposeAttr("guide")
        curves.CreatePointsAttr(vectors(lines[fibres.muscle == index].reshape(-1, 3)))
        curves.CreateCurveVertexCountsAttr([2] * int((fibres.muscle == index).sum()))


def save_face(model: FaceModel, path: str | Path) -> None:
    """Write a face that ``load_face`` reads and any USD viewer shows."""
    with atomic_path(check_output(path, USD_SUFFIXES)) as scratch:
        stage, skin = new_stage(scratch), model.skin
        stage.GetDefaultPrim().CreateAttribute("sinew:faceVersion", Sdf.ValueTypeNames.Int).Set(VERSION)
        colored_mesh(stage, "Skin", skin.points, skin.quads, skin_colors(skin))
        for name, solid in vars(model).items():
            if isinstance(solid, Solid):
                colored_mesh(stage, _title(name), solid.points, solid.triangles, solid.colors)
        ball = eyeball(skin)
        for name, center, radius in zip("LR", model.joints.eye_centers, model.joints.eye_radii, strict=True):
            colored_mesh(stage, f"Eye{name}", ball.points * radius + center, ball.triangles, ball.colors)
        _draw_muscles(stage, model)
        _write(stage.GetDefaultPrim(), model)
        stage.Save()


def _check(model: FaceModel) -> None:
    """Kernels trust their indices and sizes, so a damaged file must stop here."""
    skin, (flesh, patches, fibres, obstacles, seams) = model.skin, vars(model.tissue).values()
    nodes, muscles = len(flesh.rest), len(model.muscles)
    tables = [
        {"rest": (3,), "tether": (), "carried": ()},
        {"prisms": (6,), "shear": (), "bulk": (), "tautness": (), "density": ()},
        {"nodes": (), "weights": ()},
        {"muscle": (), "patch": (), "origin": (3,), "carried": (), "tension": ()},
        {"node": (), "center": (3,), "radii": (3,), "carried": ()},
        {"nodes": (2,), "normal": (3,), "slack": ()},
        {"points": (3,), "chart": (3,)} | dict.fromkeys(list(vars(skin))[3:-1], ()),
    ]
    for part, table in zip((flesh, flesh, patches, fibres, obstacles, seams, skin), tables, strict=True):
        rows = len(getattr(part, next(iter(table))))
        for name, shape in table.items():
            if getattr(part, name).shape != (rows, *shape):
                raise ValueError(f"{type(part).__name__}'s {name} has the wrong size")
    limits = [(indices, nodes) for indices in (flesh.prisms, patches.nodes, obstacles.node, seams.nodes, skin.node)]
    limits += [(fibres.muscle, muscles), (fibres.patch, len(patches.starts) - 1), (skin.quads, len(skin.points))]
    limits += [(patches.starts, len(patches.nodes) + 1), (np.diff(patches.starts), len(patches.nodes) + 1)]
    if any(indices.dtype.kind != "i" or indices.min() < 0 or indices.max() >= limit for indices, limit in limits):
        raise ValueError("an index is out of range")
    *colors, detail = vars(skin.complexion).values()
    if any(color.shape != (3,) or not 0 <= color.min() <= color.max() <= 1 for color in colors):
        raise ValueError("a colour is not three levels from 0 to 1")
    if detail.dtype != np.uint8 or detail.ndim != 3 or detail.shape[1:] != (max(len(detail), 1), 3):
        raise ValueError("the complexion's detail is not a square of bytes")
    if model.joints.drive.shape != (len(JOINTS), muscles):
        raise ValueError("the joints' drive has the wrong size")
    if min(flesh.shear.min(), flesh.bulk.min(), flesh.density.min(), flesh.tether.min(), obstacles.radii.min()) <= 0:
        raise ValueError("a stiffness, density or radius is not positive")


def _load(path: Path) -> FaceModel:
    try:
        # An anonymous layer is read afresh, where an opened one may be a stale copy of a file since replaced.
        stage = Usd.Stage.Open(Sdf.Layer.OpenAsAnonymous(str(check_input(path, _MAX_BYTES))))
    except (Tf.ErrorException, TypeError):
        raise SinewError(f"{path}: not a USD file. To make a face, run: sinew face-build PHOTO") from None
    root = stage.GetDefaultPrim()
    version = root.GetAttribute("sinew:faceVersion").Get() if root else None
    if version is None:
        raise SinewError(f"{path}: holds no Sinew face. To make one, run: sinew face-build PHOTO")
    if version not in (1, VERSION):
        raise SinewError(f"{path}: face format {version}, but this Sinew reads up to {VERSION}. Upgrade Sinew.")
    try:
        model = _read(root, FaceModel, version)
        _check(model)
    except (ValueError, TypeError) as error:
        raise SinewError(f"{path}: the face is damaged: {error}.") from None
    return model


@functools.cache
def _default() -> FaceModel:
    return _load(DEFAULT_HEAD)


def load_face(path: str | Path | None = None) -> FaceModel:
    """Read a face; by default Sinew's own."""
    return _default() if path is None else _load(Path(path))
