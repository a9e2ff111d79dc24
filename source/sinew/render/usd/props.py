"""Props, inks and the view in a USD recording: moving prims for viewers, and the exact data for Sinew.

Prims are numbered, and a name is only ever the value of a string attribute.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pxr import Sdf, Usd, UsdGeom, Vt

from sinew.anatomy.body import Mesh
from sinew.errors import SinewError
from sinew.graphics.scene import unit
from sinew.graphics.stage import bind_material, define_mesh, linear, vectors
from sinew.motion.recording import Recording
from sinew.motion.scene.props import Ink, Piece, Prop, View
from sinew.render.playhead import ink_strokes, is_placed, spread_out
from sinew.render.solids import PropMesh, prop_solids

_TYPES = Sdf.ValueTypeNames
_PIECE_WIDTHS = {"size": 3, "position": 3, "rotation": 4, "color": 3}
_VIEW = "sinew:view"
_INK_PART_FRAMES, _MOST_INK_PARTS = 3, 300


def author_props(root: Usd.Prim, recording: Recording, codes: Sequence[float]) -> None:
    """Author a recording's props, inks and view under ``root``. ``codes`` are its frames' time codes."""
    stage, shifts = root.GetStage(), spread_out(recording) - recording.origins

    def path(scope: str, name: str) -> Sdf.Path:
        return UsdGeom.Scope.Define(stage, root.GetPath().AppendChild(scope)).GetPath().AppendChild(name)

    for number, (prop, solids) in enumerate(zip(recording.props, prop_solids(recording.props), strict=True)):
        instancer = UsdGeom.PointInstancer.Define(stage, path("Props", f"Prop{number}"))
        prim, times = instancer.GetPrim(), codes if len(prop.poses) > 1 else [Usd.TimeCode.Default()]
        prim.CreateAttribute("sinew:name", _TYPES.String).Set(prop.name)
        prim.CreateAttribute("sinew:pieces:shape", _TYPES.StringArray).Set([piece.shape for piece in prop.pieces])
        for field in _PIECE_WIDTHS:
            _store(prim, f"sinew:pieces:{field}", [getattr(piece, field) for piece in prop.pieces])
        for place, mesh in ((at, piece.mesh) for at, piece in enumerate(prop.pieces) if piece.mesh):
            prim.CreateAttribute(f"sinew:pieces:vertices{place}", _TYPES.Point3fArray).Set(vectors(mesh.vertices))
            faces = Vt.IntArray.FromNumpy(np.asarray(mesh.faces, np.int32).ravel())
            prim.CreateAttribute(f"sinew:pieces:faces{place}", _TYPES.IntArray).Set(faces)
        store_frames(prim, "sinew:poses", prop.poses, times)
        _show_prop(instancer, prop, solids, shifts, times)
    for number, ink in enumerate(recording.inks):
        prim = UsdGeom.Xform.Define(stage, path("Inks", f"Ink{number}")).GetPrim()
        prim.CreateAttribute("sinew:name", _TYPES.String).Set(ink.name)
        prim.CreateAttribute("sinew:width", _TYPES.Double).Set(float(ink.width))
        _store(prim, "sinew:color", ink.color)
        store_frames(prim, "sinew:pen", np.dstack([ink.points, ink.down]), codes)
        _show_ink(prim, replace(ink, points=ink.points + shifts), codes)
    if view := recording.view:
        _store(root, _VIEW, [*view.center, view.extent, view.azimuth, view.elevation])


def values_per_instance(root: Usd.Prim) -> int:
    """At most how many numbers the props and inks under ``root`` hold for one instance in one frame."""
    return 7 * len(_children(root, "Props")) + 4 * len(_children(root, "Inks"))


def stored_props(root: Usd.Prim, codes: Sequence[float], count: int, source: str) -> dict[str, Any]:
    """The ``props``, ``inks`` and ``view`` that :func:`author_props` wrote for ``count`` instances."""
    prim, props, inks, view = root, [], [], None
    try:
        if root.HasAttribute(_VIEW):
            x, y, z, *rest = stored_numbers(root, _VIEW, (6,)).tolist()
            view = View((x, y, z), *rest)
        for prim in _children(root, "Props"):
            fields = (
                stored_numbers(prim, f"sinew:pieces:{field}", (-1, width)) for field, width in _PIECE_WIDTHS.items()
            )
            rows = zip(_value(prim, "sinew:pieces:shape"), *(map(tuple, each.tolist()) for each in fields), strict=True)
            moves = prim.HasAttribute("sinew:poses") and prim.GetAttribute("sinew:poses").GetNumTimeSamples()
            poses = [stored_numbers(prim, "sinew:poses", (count, 7), code) for code in (codes if moves else [0.0])]
            pieces = (
                Piece(*row, mesh=_stored_mesh(prim, at) if row[0] == "mesh" else None) for at, row in enumerate(rows)
            )
            props.append(Prop(_value(prim, "sinew:name"), tuple(pieces), np.array(poses)))
        for prim in _children(root, "Inks"):
            pen = np.reshape([stored_numbers(prim, "sinew:pen", (count, 4), code) for code in codes], (-1, count, 4))
            width = float(stored_numbers(prim, "sinew:width", ()))
            color = tuple(stored_numbers(prim, "sinew:color", (3,)).tolist())
            inks.append(Ink(_value(prim, "sinew:name"), pen[..., :3], pen[..., 3] > 0, width, color))
    except (TypeError, ValueError):
        raise SinewError(f"{source}, {prim.GetPath()}: its sinew attributes are damaged.") from None
    return {"props": tuple(props), "inks": tuple(inks), "view": view}


def _stored_mesh(prim: Usd.Prim, place: int) -> Mesh:
    vertices, faces = (stored_numbers(prim, f"sinew:pieces:{name}{place}", (-1, 3)) for name in ("vertices", "faces"))
    return Mesh(f"piece{place}", vertices.astype(np.float32), faces.astype(np.int32))


def _show_prop(instancer: Any, prop: Prop, solids: list[PropMesh], shifts: NDArray, times: Sequence[Any]) -> None:
    stage = instancer.GetPrim().GetStage()
    prototype = UsdGeom.Xform.Define(stage, instancer.GetPath().AppendChild("Pieces")).GetPath()
    for number, (piece, solid) in enumerate(zip(prop.pieces, solids, strict=True)):
        mesh = define_mesh(stage, prototype.AppendChild(f"Piece{number}"), solid.vertices, solid.faces)
        mesh.CreateNormalsAttr(vectors(solid.normals))
        mesh.CreateDisplayColorAttr(linear(piece.color))
        bind_material(mesh.GetPrim(), "Prop", 0.6)
    instancer.CreatePrototypesRel().AddTarget(prototype)
    instancer.CreateProtoIndicesAttr(Vt.IntArray(len(shifts)))
    placed = is_placed(prop.poses)
    poses = np.where(placed[..., None], prop.poses, np.eye(7)[6])
    reach = max((np.linalg.norm(solid.vertices, axis=1).max() for solid in solids), default=0.0)
    for time, places, turns, shown in zip(times, poses[..., :3] + shifts, unit(poses[..., 3:]), placed, strict=True):
        instancer.CreatePositionsAttr().Set(vectors(places), time)
        instancer.CreateOrientationsAttr().Set(Vt.QuathArray.FromNumpy(turns.astype(np.float16)), time)
        instancer.CreateExtentAttr().Set(vectors([places.min(axis=0) - reach, places.max(axis=0) + reach]), time)
        if not placed.all():
            instancer.CreateInvisibleIdsAttr().Set(Vt.Int64Array(np.flatnonzero(~shown).tolist()), time)


def _show_ink(prim: Usd.Prim, ink: Ink, codes: Sequence[float]) -> None:
    """The line appears part by part: one curve that grew would repeat all its points in every frame."""
    frames, ends = ink_strokes(ink)
    parts = frames // max(_INK_PART_FRAMES, -(-len(codes) // _MOST_INK_PARTS))
    for part in np.unique(parts):
        points = ends[parts == part].reshape(-1, 3)
        curves = UsdGeom.BasisCurves.Define(prim.GetStage(), prim.GetPath().AppendChild(f"Part{part}"))
        curves.CreateTypeAttr(UsdGeom.Tokens.linear)
        curves.CreateCurveVertexCountsAttr([2] * (len(points) // 2))
        curves.CreatePointsAttr(vectors(points))
        curves.CreateExtentAttr(vectors([points.min(axis=0) - ink.width, points.max(axis=0) + ink.width]))
        curves.CreateWidthsAttr([float(ink.width)])
        curves.SetWidthsInterpolation(UsdGeom.Tokens.constant)
        curves.CreateDisplayColorAttr(linear(ink.color))
        curves.CreateVisibilityAttr().Set(UsdGeom.Tokens.invisible, codes[0])
        curves.CreateVisibilityAttr().Set(UsdGeom.Tokens.inherited, codes[frames[parts == part][-1]])
    bind_material(prim, "Ink", 0.9)


def _store(prim: Usd.Prim, name: str, values: Any) -> None:
    store_frames(prim, name, [values], [Usd.TimeCode.Default()])


def store_frames(prim: Usd.Prim, name: str, frames: Any, times: Sequence[Any]) -> None:
    """Keep each of ``frames`` at its time code, flattened and exact."""
    attribute = prim.CreateAttribute(name, _TYPES.DoubleArray)
    for values, time in zip(frames, times, strict=True):
        attribute.Set(Vt.DoubleArray.FromNumpy(np.array(values, dtype=float).ravel()), time)


def _children(root: Usd.Prim, scope: str) -> list[Usd.Prim]:
    return list(parent.GetChildren()) if (parent := root.GetChild(scope)) else []


def _value(prim: Usd.Prim, name: str, code: float = 0.0) -> Any:
    value = prim.GetAttribute(name).Get(code) if prim.HasAttribute(name) else None
    if value is None:
        raise ValueError(name)
    return value


def stored_numbers(prim: Usd.Prim, name: str, shape: tuple[int, ...], code: float = 0.0) -> NDArray[np.float64]:
    """One frame of :func:`store_frames`. Raises ``ValueError`` or ``TypeError`` if it is damaged."""
    return np.asarray(_value(prim, name, code)).astype(float, casting="same_kind").reshape(shape)
