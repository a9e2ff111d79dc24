"""Terrain and goal flags in a USD recording: meshes for viewers, and the exact data for Sinew."""

import numpy as np
from numpy.typing import NDArray
from pxr import Sdf, Usd, Vt

from sinew.errors import SinewError
from sinew.graphics.scene import Look, unit
from sinew.graphics.scenery import FLAG_COLOR, flag_mesh, tread_stripes
from sinew.graphics.stage import GROUND_MARGIN, bind_material, define_mesh, linear, paint_ground
from sinew.motion.scene.terrain import Lane, Terrain

_MARKERS = "sinew:markers"
_TERRAIN = {
    "sinew:terrain:kinds": Sdf.ValueTypeNames.StringArray,
    "sinew:terrain:sizes": Sdf.ValueTypeNames.DoubleArray,
    "sinew:terrain:seed": Sdf.ValueTypeNames.UInt,
    "sinew:terrain:length": Sdf.ValueTypeNames.Double,
    "sinew:terrain:width": Sdf.ValueTypeNames.Double,
}


def store_scenery(root: Usd.Prim, terrain: Terrain | None, markers: NDArray | None) -> None:
    """Author a recording's terrain and markers (N, 3) as attributes of ``root``."""
    if terrain is not None:
        lanes = [lane.kind for lane in terrain.lanes], [float(lane.size) for lane in terrain.lanes]
        values = *lanes, int(terrain.seed), float(terrain.length), float(terrain.width)
        for (name, kind), value in zip(_TERRAIN.items(), values, strict=True):
            root.CreateAttribute(name, kind).Set(value)
    if markers is not None:
        points = Vt.Vec3dArray.FromNumpy(np.array(markers, dtype=float))
        root.CreateAttribute(_MARKERS, Sdf.ValueTypeNames.Double3Array).Set(points)


def stored_terrain(root: Usd.Prim, source: str) -> Terrain | None:
    """The terrain that :func:`store_scenery` wrote, if any. ``source`` names the file in errors."""
    if not any(map(root.HasAttribute, _TERRAIN)):
        return None
    kinds, sizes, seed, length, width = (root.GetAttribute(name).Get() for name in _TERRAIN)
    try:
        return Terrain([Lane(*lane) for lane in zip(kinds, sizes, strict=True)], seed, length, width)
    except SinewError as error:
        raise SinewError(f"{source}: {error}") from None
    except (TypeError, ValueError):
        raise SinewError(f"{source}: the recording's sinew:terrain attributes are damaged.") from None


def stored_markers(root: Usd.Prim, source: str) -> NDArray[np.float64] | None:
    """The markers (N, 3) that :func:`store_scenery` wrote, if any."""
    if not root.HasAttribute(_MARKERS):
        return None
    points = root.GetAttribute(_MARKERS).Get()
    if not isinstance(points, Vt.Vec3dArray):
        raise SinewError(f"{source}: {_MARKERS} must be a double3[] of points.")
    return np.array(points)


def show_terrain(stage: Usd.Stage, path: Sdf.Path, terrain: Terrain, box: NDArray) -> None:
    """Define the terrain around ``box`` (2, 3), tiled or striped by tread, with darker risers and walls."""
    vertices, faces = terrain.mesh(box[0, :2] - GROUND_MARGIN, box[1, :2] + GROUND_MARGIN)
    if not len(faces):
        return
    corners, ground = vertices[faces], define_mesh(stage, path, vertices, faces)
    normals = unit(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
    from_corner = corners[..., :2].mean(axis=1) - (0.0, terrain.center(-0.5))
    chequer = (from_corner // np.multiply(terrain.cell, 3)).sum(axis=1) % 2
    stripes = tread_stripes(terrain, corners[:, 0])
    chequer = np.where(stripes == 0, chequer, stripes < 0)
    paint_ground(ground, normals, np.outer([1.06, 0.94, 0.7], Look().floor), np.where(normals[:, 2] > 0.1, chequer, 2))


def show_flags(stage: Usd.Stage, path: Sdf.Path, markers: NDArray) -> None:
    """Define a flag at each of ``markers`` (N, 3)."""
    flags = define_mesh(stage, path, *flag_mesh(markers))
    flags.CreateDisplayColorAttr(linear(FLAG_COLOR))
    bind_material(flags.GetPrim(), "Flag", 0.6, FLAG_COLOR)
