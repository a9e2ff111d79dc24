"""Writing the difference between two bodies as a USD layer over the first."""

import functools
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from pxr import Sdf, Usd, UsdGeom, Vt

from sinew.anatomy import schema
from sinew.anatomy.body import LOAD, Body, Mesh
from sinew.anatomy.checks import check_body
from sinew.anatomy.library import body_path, is_model, open_stage
from sinew.anatomy.portable import portable_name
from sinew.anatomy.rig.articulation import build_rig
from sinew.anatomy.rig.usd import author_rig, skeleton_digest
from sinew.anatomy.usd import body_of_prim, body_prim, write_parts
from sinew.errors import SinewError
from sinew.files import USD_SUFFIXES, atomic_path, check_output


def _prims(parent: Usd.Prim, kind: str) -> Iterator[Usd.Prim]:
    """A part's children of one type, in the order in which they are read."""
    for prim in parent.GetChildren():
        if prim.GetTypeName() == kind:
            yield prim
        elif prim.GetTypeName() in ("", "Scope", "Xform") and prim.GetName() != "Rig":
            yield from _prims(prim, kind)


def _override(layer: Sdf.Layer, prim: Usd.Prim, old: Any, new: Any) -> None:
    def put(name: str, kind: Any, value: Any) -> None:
        Sdf.AttributeSpec(Sdf.CreatePrimInLayer(layer, prim.GetPath()), name, kind).default = value

    if isinstance(old, Mesh):
        if not np.array_equal(old.vertices, new.vertices):
            points = Vt.Vec3fArray.FromNumpy(new.vertices)
            put("points", Sdf.ValueTypeNames.Point3fArray, points)
            put("extent", Sdf.ValueTypeNames.Float3Array, UsdGeom.PointBased.ComputeExtent(points))
        return
    for attribute in schema.attributes(type(old)):
        before, after = (functools.reduce(getattr, attribute.path, part) for part in (old, new))
        if before != after:
            put(attribute.name, attribute.type, schema.to_usd(attribute, after))
    for field, kind in schema.children(type(old)).items():
        remaining, children = list(getattr(new, field)), list(_prims(prim, schema.prim_type(kind)))
        for child, part in zip(children, getattr(old, field), strict=True):
            if remaining and remaining[0].name == part.name:
                _override(layer, child, part, remaining.pop(0))
            else:
                Sdf.CreatePrimInLayer(layer, child.GetPath()).active = False
        if remaining and children and all(part.name.startswith(LOAD) for part in remaining):
            write_parts(Sdf.CreatePrimInLayer(layer, children[-1].GetParent().GetPath()), remaining)
        elif remaining:
            raise SinewError(f"{remaining[0].name}: a layer of changes cannot add or reorder {field}.")


def write_layer(base: str | Path, changed: Body, path: str | Path, relative: bool = True) -> None:
    """Write a layer that turns the body ``base``, a built-in name or a file, into ``changed``.

    It holds only what differs. It finds a user's file by a ``relative`` path, so that the two can move together, and a
    built-in body by a name that holds on any machine.
    """
    if is_model(base):
        raise SinewError(f"{base}: a layer lies over a USD file. Make one with `sinew import`, and fit that.")
    path, source = check_output(path, USD_SUFFIXES), body_path(base)
    stage = open_stage(source)
    if path.exists() and any(used.realPath and path.samefile(used.realPath) for used in stage.GetUsedLayers()):
        raise SinewError(f"{path}: the body is read from this file. Write the layer to another.")
    prim = body_prim(stage, str(source))
    body = body_of_prim(prim, str(source))
    check_body(changed, str(path))
    layer = Sdf.Layer.CreateAnonymous(".usda")
    Sdf.CreatePrimInLayer(layer, prim.GetPath())
    _override(layer, prim, body, changed)
    if skeleton_digest(changed) != skeleton_digest(body):
        _override_rig(layer, prim, changed)
    for key in ("upAxis", "metersPerUnit"):
        layer.pseudoRoot.SetInfo(key, stage.GetMetadata(key))
    layer.defaultPrim = prim.GetPath().GetPrefixes()[0].name
    nearby = Path(os.path.relpath(source.resolve(), path.parent.resolve())).as_posix()
    layer.subLayerPaths.append(portable_name(source) or (f"./{nearby}" if relative else source.resolve().as_posix()))
    with atomic_path(path) as scratch:
        layer.Export(str(scratch))


def _override_rig(layer: Sdf.Layer, prim: Usd.Prim, body: Body) -> None:
    """Derive the articulation again, so that any USD program shows and simulates the changed skeleton."""
    stage = Usd.Stage.Open(prim.GetStage().Flatten())
    rig = prim.GetPath().AppendChild("Rig")
    stage.RemovePrim(rig)
    bones = {bone.GetParent().GetPath() for bone in _prims(prim, "SinewBone")}
    if len(bones) == 1:
        author_rig(stage, build_rig(body), str(rig), bones_path=str(bones.pop()))
        Sdf.CopySpec(stage.GetRootLayer(), rig, layer, rig)
        stored = prim.GetChild("Rig")
        for old in Usd.PrimRange(stored) if stored else ():
            if not stage.GetPrimAtPath(old.GetPath()) and stage.GetPrimAtPath(old.GetPath().GetParentPath()):
                Sdf.CreatePrimInLayer(layer, old.GetPath()).active = False
