"""The parts of a USD recording that surround the bodies: materials, ground, lights and camera."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pxr import Gf, Sdf, Usd, UsdGeom, UsdLux, UsdShade, Vt

from sinew.graphics.scene import Camera, Look, view_axes

ASPECT = 16 / 9
GROUND_MARGIN = 15.0
"""How far the ground reaches beyond the bodies, in metres."""

_MOST_TILES = 120


def vectors(values: ArrayLike) -> Vt.Vec3fArray:
    """Points or directions (N, 3) as USD stores them."""
    return Vt.Vec3fArray.FromNumpy(np.asarray(values, dtype=np.float32))


def linear(colors: ArrayLike) -> Any:
    """sRGB colours (..., 3) as USD's linear ones."""
    colors = np.reshape(colors, (-1, 3))
    return vectors(np.where(colors > 0.04045, ((colors + 0.055) / 1.055) ** 2.4, colors / 12.92))


def bind_material(prim: Usd.Prim, name: str, roughness: float, color: ArrayLike | None = None) -> None:
    """Give ``prim`` a preview material of one sRGB ``color``, or by default of the prim's display colours."""
    stage, types = prim.GetStage(), Sdf.ValueTypeNames
    looks = UsdGeom.Scope.Define(stage, stage.GetDefaultPrim().GetPath().AppendChild("Looks"))
    material = UsdShade.Material.Define(stage, looks.GetPath().AppendChild(name))
    surface = UsdShade.Shader.Define(stage, material.GetPath().AppendChild("Surface"))
    surface.CreateIdAttr("UsdPreviewSurface")
    surface.CreateInput("roughness", types.Float).Set(roughness)
    diffuse = surface.CreateInput("diffuseColor", types.Color3f)
    if color is None:
        reader = UsdShade.Shader.Define(stage, material.GetPath().AppendChild("Color"))
        reader.CreateIdAttr("UsdPrimvarReader_float3")
        reader.CreateInput("varname", types.String).Set("displayColor")
        diffuse.ConnectToSource(reader.CreateOutput("result", types.Float3))
    else:
        diffuse.Set(linear(color)[0])
    material.CreateSurfaceOutput().ConnectToSource(surface.CreateOutput("surface", types.Token))
    UsdShade.MaterialBindingAPI.Apply(prim).Bind(material)


def extent(points: NDArray, margin: float = 0.0) -> NDArray[np.float32]:
    """The box (2, 3) around ``points`` (..., 3), or around the origin if there are none."""
    columns = np.ascontiguousarray(points.reshape(-1, 3).T) if points.size else np.zeros((3, 1))
    return np.array([columns.min(axis=1) - margin, columns.max(axis=1) + margin], dtype=np.float32)


def define_mesh(stage: Usd.Stage, path: Sdf.Path, vertices: NDArray, faces: NDArray) -> Any:
    """A ``UsdGeom.Mesh`` of ``vertices`` (V, 3) and ``faces`` (F, corners)."""
    mesh = UsdGeom.Mesh.Define(stage, path)
    set_points(mesh, vertices)
    mesh.CreateFaceVertexCountsAttr(Vt.IntArray.FromNumpy(np.full(len(faces), faces.shape[1], np.int32)))
    mesh.CreateFaceVertexIndicesAttr(Vt.IntArray.FromNumpy(faces.astype(np.int32).ravel()))
    mesh.CreateSubdivisionSchemeAttr(UsdGeom.Tokens.none)
    return mesh


def set_points(mesh: UsdGeom.Mesh, vertices: NDArray, code: float | None = None) -> None:
    """Put a mesh's ``vertices`` (V, 3) and their extent at a time code, or by default at all times."""
    points, time = vectors(vertices), Usd.TimeCode.Default() if code is None else code
    mesh.CreatePointsAttr().Set(points, time)
    mesh.CreateExtentAttr().Set(UsdGeom.PointBased.ComputeExtent(points), time)


def set_sample(
    layer: Sdf.Layer, prim: Sdf.Path, name: str, kind: Sdf.ValueTypeName, code: float, value: object
) -> None:
    """Set an attribute at a time code, and create it if need be. It needs no stage, so it works in a change block."""
    path = prim.AppendProperty(name)
    if not layer.GetAttributeAtPath(path):
        Sdf.AttributeSpec(Sdf.CreatePrimInLayer(layer, prim), name, kind)
    layer.SetTimeSample(path, code, value)


def paint_ground(ground: UsdGeom.Mesh, normals: NDArray, palette: NDArray, shades: NDArray) -> None:
    """Give a ground's F flat faces their ``normals`` (F, 3), and ``shades`` (F,) of an sRGB ``palette`` (K, 3)."""
    ground.CreateNormalsAttr(vectors(normals))
    ground.SetNormalsInterpolation(UsdGeom.Tokens.uniform)
    colors = ground.CreateDisplayColorPrimvar(UsdGeom.Tokens.uniform)
    colors.Set(linear(palette))
    colors.SetIndices(Vt.IntArray.FromNumpy(shades.astype(np.int32)))
    bind_material(ground.GetPrim(), "Ground", 0.9)


def dress_stage(stage: Usd.Stage, box: NDArray, codes: NDArray, shots: list[tuple[Camera, Look]]) -> None:
    """Add a ground under ``box`` (2, 3), lights, and a camera that takes ``shots`` at the time ``codes``."""
    root, look = stage.GetDefaultPrim().GetPath(), shots[0][1]
    if look.ground:
        _define_ground(stage, root.AppendChild("Ground"), box, look)
    lights = UsdGeom.Scope.Define(stage, root.AppendChild("Lights")).GetPath()
    key = UsdLux.DistantLight.Define(stage, lights.AppendChild("Key"))
    key.CreateIntensityAttr(2000.0)
    key.CreateAngleAttr(4.0)
    key.AddTransformOp().Set(looking(view_axes(np.negative(look.light), look.up), (0, 0, 0)))
    UsdLux.DomeLight.Define(stage, lights.AppendChild("Sky")).CreateIntensityAttr(300.0)

    lens = Gf.Camera()
    lens.SetPerspectiveFromAspectRatioAndFieldOfView(ASPECT, shots[0][0].fov, Gf.Camera.FOVVertical)
    camera = UsdGeom.Camera.Define(stage, root.AppendChild("Camera"))
    camera.CreateFocalLengthAttr(lens.focalLength)
    camera.CreateHorizontalApertureAttr(lens.horizontalAperture)
    camera.CreateVerticalApertureAttr(lens.verticalAperture)
    camera.CreateClippingRangeAttr(Gf.Vec2f(0.05, 2000.0))
    move = camera.AddTransformOp()
    for code, (shot, _) in zip(codes.tolist(), shots, strict=True):
        move.Set(looking(shot.axes, shot.position), code)


def looking(axes: NDArray, position: ArrayLike) -> Gf.Matrix4d:
    """The transform of a camera or light, which in USD looks down -z with y up."""
    matrix = np.eye(4)
    matrix[:3, :3], matrix[3, :3] = axes * [[1], [-1], [-1]], position
    return Gf.Matrix4d(matrix.tolist())


def _define_ground(stage: Usd.Stage, path: Sdf.Path, box: NDArray, look: Look) -> None:
    low, high = box[0, :2] - GROUND_MARGIN, box[1, :2] + GROUND_MARGIN
    tile = np.ceil((high - low).max() / _MOST_TILES)
    xs, ys = (tile * np.arange(start // tile, end // tile + 2) for start, end in zip(low, high, strict=True))
    grid = np.arange(len(xs) * len(ys)).reshape(len(ys), len(xs))
    faces = np.stack([grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]], axis=-1).reshape(-1, 4)
    ground = define_mesh(stage, path, np.stack(np.meshgrid(xs, ys, [0.0]), axis=-1).reshape(-1, 3), faces)
    chequer = np.indices((len(ys) - 1, len(xs) - 1)).sum(axis=0).ravel() % 2
    paint_ground(ground, np.tile([0, 0, 1], (len(faces), 1)), np.outer([1.06, 0.94], look.floor), chequer)
