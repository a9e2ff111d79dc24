"""Reading and writing a body as a USD asset.

The asset's default prim holds ``Anatomy``, which is the body, and ``Rig``, the PhysX articulation derived from
it. Parts are found by their prim type wherever they lie, so references and variants can bring them in.
"""

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from pxr import Sdf, Tf, Usd, UsdGeom, UsdUtils, Vt

from sinew._moved import forward
from sinew.anatomy import schema
from sinew.anatomy.body import Body, Mesh, Muscle
from sinew.anatomy.checks import check_body
from sinew.anatomy.curve import Curve
from sinew.anatomy.prim_names import prim_names
from sinew.anatomy.rig.articulation import build_rig
from sinew.anatomy.rig.usd import author_rig
from sinew.errors import SinewError, closest
from sinew.files import USD_SUFFIXES, atomic_path, check_output

schema.register()
__getattr__ = forward(__name__)


def _set(prim: Sdf.PrimSpec, name: str, kind: Any, value: Any) -> None:
    Sdf.AttributeSpec(prim, name, kind).default = value


def _write_mesh(prim: Sdf.PrimSpec, mesh: Mesh) -> None:
    types, points = Sdf.ValueTypeNames, Vt.Vec3fArray.FromNumpy(np.asarray(mesh.vertices, dtype=np.float32))
    _set(prim, "points", types.Point3fArray, points)
    _set(prim, "extent", types.Float3Array, UsdGeom.PointBased.ComputeExtent(points))
    _set(prim, "faceVertexCounts", types.IntArray, Vt.IntArray.FromNumpy(np.full(len(mesh.faces), 3, np.int32)))
    _set(prim, "faceVertexIndices", types.IntArray, Vt.IntArray.FromNumpy(mesh.faces.astype(np.int32).ravel()))
    Sdf.AttributeSpec(prim, "subdivisionScheme", types.Token, Sdf.VariabilityUniform).default = "none"


def _write_fields(prim: Sdf.PrimSpec, part: Any) -> None:
    if prim.name != part.name:
        _set(prim, schema.NAME_ATTRIBUTE, Sdf.ValueTypeNames.String, part.name)
    if isinstance(part, Mesh):
        return _write_mesh(prim, part)
    for attribute in schema.attributes(type(part)):
        value = functools.reduce(getattr, attribute.path, part)
        _set(prim, attribute.name, attribute.type, schema.to_usd(attribute, value))
    for name, field in schema.arrays(type(part)).items():
        values = getattr(part, field)
        kind = schema.array_type(values)
        _set(prim, name, kind, kind.type.pythonClass.FromNumpy(values.astype("f" if values.dtype.kind == "f" else "i")))


def write_parts(parent: Sdf.PrimSpec, parts: list[Any]) -> None:
    """Author each part, such as a muscle, as a child of ``parent``."""
    for name, part in zip(prim_names([part.name for part in parts]), parts, strict=True):
        prim = Sdf.PrimSpec(parent, name, Sdf.SpecifierDef, schema.prim_type(type(part)))
        _write_fields(prim, part)
        if not isinstance(part, Mesh):
            write_parts(prim, [child for field in schema.children(type(part)) for child in getattr(part, field)])


def author_body(layer: Sdf.Layer, body: Body, path: str) -> None:
    """Author the body's prim and its ``Anatomy`` at ``path``, whose parent must be in ``layer`` already."""
    with Sdf.ChangeBlock():
        root = Sdf.CreatePrimInLayer(layer, path)
        root.specifier, root.typeName = Sdf.SpecifierDef, "Xform"
        root.SetInfo("apiSchemas", Sdf.TokenListOp.Create(prependedItems=[schema.BODY_API]))
        _set(root, schema.VERSION_ATTRIBUTE, Sdf.ValueTypeNames.Int, schema.FORMAT_VERSION)
        _write_fields(root, body)
        anatomy = Sdf.PrimSpec(root, "Anatomy", Sdf.SpecifierDef, "Scope")
        _set(anatomy, "visibility", Sdf.ValueTypeNames.Token, "invisible")
        for field in schema.children(Body):
            if parts := list(getattr(body, field)):
                write_parts(Sdf.PrimSpec(anatomy, field.capitalize(), Sdf.SpecifierDef, "Scope"), parts)


def body_stage(body: Body) -> Usd.Stage:
    """A whole asset, in memory."""
    stage, root = Usd.Stage.CreateInMemory(), f"/{prim_names([body.name])[0]}"
    author_body(stage.GetRootLayer(), body, root)
    author_rig(stage, build_rig(body), f"{root}/Rig", bones_path=f"{root}/Anatomy/Bones")
    stage.SetDefaultPrim(stage.GetPrimAtPath(root))
    UsdGeom.SetStageUpAxis(stage, UsdGeom.Tokens.z)
    UsdGeom.SetStageMetersPerUnit(stage, 1.0)
    return stage


def write_body(body: Body, path: str | Path) -> None:
    """Write a body as a ``.usd``, ``.usda`` or ``.usdc`` asset."""
    path = check_output(path, USD_SUFFIXES)
    check_body(body, body.name)
    stage = body_stage(body)
    with atomic_path(path) as scratch:
        stage.GetRootLayer().Export(str(scratch))


@contextmanager
def usd_errors(message: str) -> Iterator[None]:
    """Turn an error of USD's into ``message`` followed by its reason."""
    try:
        yield
    except Tf.ErrorException as error:
        reason = next((each.commentary for each in error.args if hasattr(each, "commentary")), "")
        raise SinewError(f"{message} {' '.join(reason.split())[:300]}") from None


@contextmanager
def usd_silenced() -> Iterator[None]:
    """Drop the warnings that USD would print."""
    held = UsdUtils.CoalescingDiagnosticDelegate()
    try:
        yield
    finally:
        held.TakeUncoalescedDiagnostics()
        del held


def read_mesh_prim(prim: Usd.Prim, name: str, where: str) -> Mesh:
    """A ``Mesh`` prim's polygons as triangles. ``where`` names it in errors."""

    def values(attribute: str, dtype: type) -> Any:
        return np.array(prim.GetAttribute(attribute).Get(Usd.TimeCode.EarliestTime()) or [], dtype=dtype)

    points = values("points", np.float32).reshape(-1, 3)
    counts, corners = values("faceVertexCounts", np.int32), values("faceVertexIndices", np.int32)
    if counts.sum() != len(corners) or np.any(counts < 3) or np.any((corners < 0) | (corners >= len(points))):
        raise SinewError(f"{where}: its faces do not match its points.")
    first = np.repeat(np.cumsum(counts) - counts, counts - 2)
    second = np.arange(len(first)) + 2 * np.repeat(np.arange(len(counts)), counts - 2) + 1
    return Mesh(name, points, corners[np.stack([first, second, second + 1], axis=1)])


def _prims_below(prim: Usd.Prim, types: set[str], source: str) -> Iterator[Usd.Prim]:
    for child in prim.GetFilteredChildren(Usd.PrimIsActive & ~Usd.PrimIsAbstract):
        kind = child.GetTypeName()
        if not child.IsDefined() and child.GetAuthoredPropertiesInNamespace("sinew"):
            known = [each.GetName() for each in prim.GetChildren()]
            raise SinewError(f"{source}, {child.GetPath()}: overrides no part.{closest(child.GetName(), known)}")
        if kind in types and child.IsDefined():
            yield child
        elif kind in ("", "Scope", "Xform") and child.GetName() != "Rig":
            yield from _prims_below(child, types, source)
        elif kind.startswith("Sinew"):
            raise SinewError(f"{source}, {child.GetPath()}: a {kind} does not belong here.{closest(kind, types)}")


def _read_fields(prim: Usd.Prim, part: type, where: str) -> dict[str, Any]:
    known = {attribute.name: attribute for attribute in schema.attributes(part)}
    fields: dict[str, Any] = {}
    curves: dict[str, dict[str, Any]] = {}
    for name, field in schema.arrays(part).items():
        if not prim.HasAttribute(name) or not prim.GetAttribute(name).GetTypeName().isArray:
            raise SinewError(f"{where}: needs the array {name}.")
        fields[field] = np.array(prim.GetAttribute(name).Get() or [])
    reserved = (schema.NAME_ATTRIBUTE, schema.VERSION_ATTRIBUTE, *schema.arrays(part))
    for name in prim.GetAuthoredPropertyNames():
        if not name.startswith("sinew:") or name in reserved:
            continue
        if name not in known:
            raise SinewError(f"{where}: unknown attribute {name}.{closest(name, known)}")
        attribute, value = known[name], prim.GetAttribute(name).Get()
        if value is None:
            continue
        try:
            value = schema.from_usd(attribute, value)
        except (TypeError, ValueError):
            raise SinewError(f"{where}: {name} must be a {attribute.type}.") from None
        if attribute.choices and value not in attribute.choices:
            raise SinewError(f"{where}: {name} is {value!r}. Use {', '.join(attribute.choices)}.")
        (curves.setdefault(attribute.path[0], {}) if attribute.path[1:] else fields)[attribute.path[-1]] = value
    if part is Muscle and not fields.get("nominal_force") and "max_isometric_force" in fields:
        # A layer that overrides only the strength leaves the muscle the size that it has beneath.
        lowest = prim.GetAttribute("sinew:maxIsometricForce").GetPropertyStack()[-1].default
        if isinstance(lowest, float) and lowest != fields["max_isometric_force"]:
            fields["nominal_force"] = lowest
    return fields | {name: Curve(**values) for name, values in curves.items()}


def _read_part(prim: Usd.Prim, part: type, source: str) -> Any:
    where, stored_name = f"{source}, {prim.GetPath()}", prim.GetAttribute(schema.NAME_ATTRIBUTE)
    name = str(stored_name.Get()) if stored_name and stored_name.HasAuthoredValue() else prim.GetName()
    if part is Mesh:
        return read_mesh_prim(prim, name, where)
    kinds = {schema.prim_type(child): (field, child) for field, child in schema.children(part).items()}
    below: dict[str, list[Any]] = {}
    for child in _prims_below(prim, set(kinds), source):
        field, child_part = kinds[child.GetTypeName()]
        below.setdefault(field, []).append(_read_part(child, child_part, source))
    return part(name=name, **_read_fields(prim, part, where), **{key: tuple(each) for key, each in below.items()})


def body_of_prim(prim: Usd.Prim, source: str) -> Body:
    """The body that ``prim`` holds. ``source`` names its file in errors."""
    version = prim.GetAttribute(schema.VERSION_ATTRIBUTE).Get() if prim.HasAttribute(schema.VERSION_ATTRIBUTE) else None
    if not isinstance(version, int):
        raise SinewError(f"{source}, {prim.GetPath()}: not a Sinew body. Make one with `sinew import`.")
    if version > schema.FORMAT_VERSION:
        raise SinewError(f"{source}: body format {version} is newer than this Sinew reads. Upgrade Sinew.")
    body = _read_part(prim, Body, source)
    check_body(body, source)
    return body


def body_prim(stage: Usd.Stage, source: str) -> Usd.Prim:
    """The stage's default prim if that is a body, else its first body."""
    candidates = [prim for prim in [stage.GetDefaultPrim()] if prim]
    for prims in (candidates, stage.Traverse()):
        for prim in prims:
            if prim.HasAttribute(schema.VERSION_ATTRIBUTE):
                return prim
    raise SinewError(f"{source}: holds no Sinew body. Make one with `sinew import`.")
