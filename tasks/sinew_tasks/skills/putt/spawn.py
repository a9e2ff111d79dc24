"""Putting the golfer, the ball and the green on an Isaac Lab stage."""

from dataclasses import replace
from typing import Any

import isaaclab.sim as sim_utils
from pxr import Usd, UsdGeom, UsdPhysics, UsdShade

from sinew.anatomy.body import Quat, Vec3
from sinew.anatomy.library import cached_path, load_body
from sinew.anatomy.rig.usd import apply_physx
from sinew.graphics.stage import define_mesh
from sinew.muscle.actuator_cfg import BodySpawnerCfg
from sinew.muscle.spawn import spawn_body
from sinew_tasks.skills.putt.green import BALL_MASS, BALL_RADIUS, RESTITUTION, SKID, green_mesh
from sinew_tasks.skills.putt.putter import putter_bone, with_putter


def _surface(root: Usd.Prim, collider: Usd.Prim, friction: float, restitution: float = 0.0) -> None:
    """Make a prim collide. Frictions multiply, and the livelier restitution holds."""
    material = UsdShade.Material.Define(root.GetStage(), root.GetPath().AppendChild("surface"))
    physics = UsdPhysics.MaterialAPI.Apply(material.GetPrim())
    physics.CreateStaticFrictionAttr(friction)
    physics.CreateDynamicFrictionAttr(friction)
    physics.CreateRestitutionAttr(restitution)
    apply_physx(material.GetPrim(), "Material", frictionCombineMode="multiply", restitutionCombineMode="max")
    UsdPhysics.CollisionAPI.Apply(collider)
    UsdShade.MaterialBindingAPI.Apply(collider).Bind(material, materialPurpose="physics")


@sim_utils.clone
def spawn_golfer(prim_path: str, cfg: BodySpawnerCfg, *place: Any, **options: Any) -> Usd.Prim:
    """Spawn the body with a club whose head is lively."""
    golfer = cached_path(with_putter(load_body(cfg.body)))
    root = spawn_body(prim_path, replace(cfg, body=str(golfer)), *place, **options)
    head = putter_bone().contacts[0]
    collider = next(each for each in Usd.PrimRange(root) if each.GetName() == f"{head.name}_contact")
    _surface(root, collider, head.dynamic_friction, RESTITUTION)
    return root


@sim_utils.clone
def spawn_ball(
    prim_path: str,
    cfg: sim_utils.SpawnerCfg,
    translation: Vec3 | None = None,
    orientation: Quat | None = None,
    **_: object,
) -> Usd.Prim:
    """Spawn a solid ball that only the grass slows."""
    root = sim_utils.create_prim(prim_path, "Xform", translation=translation, orientation=orientation)
    sphere = UsdGeom.Sphere.Define(root.GetStage(), root.GetPath().AppendChild("sphere"))
    sphere.CreateRadiusAttr(BALL_RADIUS)
    sphere.CreateDisplayColorAttr([(1.0, 1.0, 1.0)])
    _surface(root, sphere.GetPrim(), SKID)
    apply_physx(sphere.GetPrim(), "Collision", contactOffset=0.015, restOffset=0.0)
    UsdPhysics.RigidBodyAPI.Apply(root)
    UsdPhysics.MassAPI.Apply(root).CreateMassAttr(BALL_MASS)
    apply_physx(root, "RigidBody", linearDamping=0.0, angularDamping=0.0, sleepThreshold=0.0, maxAngularVelocity=3e4)
    # PhysX gives all that it solves together the most iterations that any asks for, and the body is costly.
    apply_physx(root, "RigidBody", solverPositionIterationCount=2, solverVelocityIterationCount=0)
    return root


@sim_utils.clone
def spawn_green(
    prim_path: str,
    cfg: sim_utils.SpawnerCfg,
    translation: Vec3 | None = None,
    orientation: Quat | None = None,
    **_: object,
) -> Usd.Prim:
    """Spawn the green, with a hole in it."""
    root = sim_utils.create_prim(prim_path, "Xform", translation=translation, orientation=orientation)
    mesh = define_mesh(root.GetStage(), root.GetPath().AppendChild("turf"), *green_mesh())
    mesh.CreateDisplayColorAttr([(0.05, 0.23, 0.05)])
    _surface(root, mesh.GetPrim(), 1.0)
    UsdPhysics.MeshCollisionAPI.Apply(mesh.GetPrim()).CreateApproximationAttr(UsdPhysics.Tokens.none)
    apply_physx(mesh.GetPrim(), "Collision", contactOffset=0.002, restOffset=0.0)
    return root
