"""Putting a terrain on an Isaac Lab stage.

Every contact of a soft sole is a spring of its own, so colliders must not overlap or meet in a level seam. A slope
is therefore one box, each tread is another, and rough ground is one padded mesh.
"""

import math
from typing import Any

import isaaclab.sim as sim_utils
import numpy as np
from pxr import Gf, Sdf, Usd, UsdGeom, UsdPhysics, UsdShade

from sinew.files import ASSETS
from sinew.graphics.stage import define_mesh
from sinew.motion.scene.terrain import PADDING, Terrain
from sinew_tasks.locomotion.ground import TerrainSpawnerCfg

_THICKNESS = 1.0
_LOOK_AHEAD = 0.02
"""How far above the padding contacts are made ready, in metres."""
_COLOR = (0.45, 0.48, 0.52)


@sim_utils.clone
def spawn_terrain(prim_path: str, cfg: TerrainSpawnerCfg, *_: Any, **__: Any) -> Usd.Prim:
    """Spawn the colliders at the world's origin, where :meth:`Terrain.height` expects them."""
    terrain, root = cfg.terrain(), sim_utils.create_prim(prim_path, "Xform")
    stage, simulation = root.GetStage(), sim_utils.SimulationContext.instance()
    material = UsdShade.Material.Define(stage, root.GetPath().AppendChild("material"))
    material.GetPrim().GetReferences().AddReference(str(ASSETS / "scenes" / "ground.usda"), "/ground/material")
    UsdGeom.PrimvarsAPI(root).CreatePrimvar("displayColor", Sdf.ValueTypeNames.Color3fArray).Set([_COLOR])
    for index, lane in enumerate(terrain.lanes):
        path = UsdGeom.Xform.Define(stage, root.GetPath().AppendChild(f"lane_{index}")).GetPath()
        if lane.kind == "rough":
            colliders = [_padded_mesh(stage, path.AppendChild("collider"), terrain, index)]
            if simulation and simulation.is_rendering:
                define_mesh(stage, path.AppendChild("visual"), *terrain.surface(index))
        else:
            colliders = _boxes(stage, path, terrain, index)
        for prim in colliders:
            UsdPhysics.CollisionAPI.Apply(prim)
            UsdShade.MaterialBindingAPI.Apply(prim).Bind(material, materialPurpose="physics")
    return root


def _boxes(stage: Usd.Stage, path: Sdf.Path, terrain: Terrain, index: int) -> list[Usd.Prim]:
    lane, boxes = terrain.lanes[index], []
    tilt = lane.size if lane.kind == "slope" else 0.0
    tops = [(0.0, terrain.length, math.tan(tilt) * terrain.length / 2)] if tilt else terrain.treads(index).tolist()
    for number, (start, end, z) in enumerate(tops):
        box = UsdGeom.Cube.Define(stage, path.AppendChild(f"box_{number}"))
        box.CreateSizeAttr(1.0)
        box.CreateExtentAttr([(-0.5,) * 3, (0.5,) * 3])
        to_middle = Gf.Vec3d(math.sin(tilt), 0.0, -math.cos(tilt)) * (_THICKNESS / 2)
        box.AddTranslateOp().Set(Gf.Vec3d((start + end) / 2, terrain.center(index), z) + to_middle)
        box.AddOrientOp().Set(Gf.Quatf(math.cos(tilt / 2), 0.0, -math.sin(tilt / 2), 0.0))
        box.AddScaleOp().Set(Gf.Vec3f((end - start) / math.cos(tilt), terrain.width, _THICKNESS))
        boxes.append(box.GetPrim())
    return boxes


def _padded_mesh(stage: Usd.Stage, path: Sdf.Path, terrain: Terrain, index: int) -> Usd.Prim:
    vertices, faces = terrain.surface(index)
    mesh = define_mesh(stage, path, vertices - np.array([0.0, 0.0, PADDING]), faces)
    mesh.CreatePurposeAttr(UsdGeom.Tokens.guide)
    prim = mesh.GetPrim()
    UsdPhysics.MeshCollisionAPI.Apply(prim).CreateApproximationAttr(UsdPhysics.Tokens.none)
    prim.AddAppliedSchema("PhysxCollisionAPI")
    for name, offset in (("restOffset", PADDING), ("contactOffset", PADDING + _LOOK_AHEAD)):
        prim.CreateAttribute(f"physxCollision:{name}", Sdf.ValueTypeNames.Float, custom=False).Set(offset)
    return prim
