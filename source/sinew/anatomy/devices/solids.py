"""A device's rigid body as a bone."""

import numpy as np
from pxr import Usd, UsdPhysics

from sinew.anatomy.body import WORN, Bone, ContactShape
from sinew.anatomy.kinematics import Array, frame, position_and_rotation
from sinew.anatomy.usd_physics import Geometry, physics_material, prims_of, read_geometry, rigid_frame, stage_transform
from sinew.errors import SinewError

DENSITY = 1000.0
"""USD's, where none is given, in kg/m^3."""
GYRATION = 0.05
"""The radius of gyration of a body that has a mass and no shape, in metres."""
_FROM_Z = {"X": (0.0, 0.5**0.5, 0.0, 0.5**0.5), "Y": (-(0.5**0.5), 0.0, 0.0, 0.5**0.5), "Z": (0.0, 0.0, 0.0, 1.0)}


def _contact(prim: Usd.Prim, shape: Geometry, source: str) -> ContactShape:
    kind, where = prim.GetTypeName(), f"{source}, {prim.GetPath()}"
    if kind not in ("Cube", "Sphere", "Capsule", "Cylinder"):
        raise SinewError(f"{where}: a worn {kind} cannot collide. Use a Cube, Sphere, Capsule or Cylinder for that.")
    scale, turn = np.linalg.norm(stage_transform(prim)[:3, :3], axis=0), np.eye(4)
    if kind in ("Capsule", "Cylinder"):
        turn = frame((0, 0, 0), _FROM_Z[prim.GetAttribute("axis").Get()])
        x, y, z = np.abs(turn[:3, :3].T @ scale)
        size = prim.GetAttribute("radius").Get() * max(x, y), prim.GetAttribute("height").Get() * z / 2, 0.0
    elif kind == "Cube":
        size = prim.GetAttribute("size").Get() * scale / 2
    else:
        size = prim.GetAttribute("radius").Get() * scale.max(), 0.0, 0.0
    place = np.linalg.inv(rigid_frame(prim.GetStage().GetPrimAtPath(shape.owner))) @ rigid_frame(prim) @ turn
    size, position, rotation = (tuple(np.asarray(each).tolist()) for each in (size, *position_and_rotation(place)))
    static = material.GetStaticFrictionAttr().Get() if (material := physics_material(prim)) else shape.friction
    form = kind.replace("Cube", "box").lower()
    return ContactShape(prim.GetName(), form, size, position, rotation, static, shape.friction)  # pyright: ignore[reportArgumentType]


def _authored(prim: Usd.Prim, name: str) -> Array:
    """A value of the prim's ``MassAPI``, or 0."""
    return np.array(prim.GetAttribute(f"physics:{name}").Get() if prim.HasAPI(UsdPhysics.MassAPI) else 0.0, dtype=float)


def _from_shapes(prim: Usd.Prim, shapes: list[Geometry]) -> tuple[float, Array, Array]:
    """The mass, its centre (3,) and the inertia about that (3, 3), of solids of even density."""
    from trimesh.triangles import mass_properties

    mass, moment, inertia = 0.0, np.zeros(3), np.zeros((3, 3))
    for shape in shapes:
        own, solid = prim.GetStage().GetPrimAtPath(shape.path), mass_properties(shape.mesh.vertices[shape.mesh.faces])
        if solid.volume > 1e-12:
            material = physics_material(own)
            densities = (
                _authored(own, "density"),
                _authored(prim, "density"),
                material and material.GetDensityAttr().Get(),
            )
            part = float(_authored(own, "mass") or solid.volume * next(filter(None, densities), DENSITY))
            arm = np.cross(np.eye(3), solid.center_mass)
            mass, moment = mass + part, moment + part * solid.center_mass
            inertia += part * (np.asarray(solid.inertia) / solid.volume - arm @ arm)
    arm = np.cross(np.eye(3), moment / max(mass, 1e-12))
    return mass, moment / max(mass, 1e-12), inertia + mass * arm @ arm


def worn_bone(prim: Usd.Prim, name: str, source: str) -> Bone:
    """The bone of a rigid body, in its frame. What ``MassAPI`` leaves out comes from its shapes."""
    where, stage = f"{source}, {prim.GetPath()}", prim.GetStage()
    if UsdPhysics.RigidBodyAPI(prim).GetKinematicEnabledAttr().Get():
        raise SinewError(f"{where}: a worn body cannot be kinematic.")
    shapes = [each for each in read_geometry(prims_of(prim), source) if each.owner == prim.GetPath()]
    solid = [each for each in shapes if each.collides]
    bulk, center, inertia = _from_shapes(prim, solid or shapes)
    mass, moments, given = (
        float(_authored(prim, "mass")) or bulk,
        _authored(prim, "diagonalInertia"),
        _authored(prim, "centerOfMass"),
    )
    if not (0 < mass < 1e4 and (moments >= 0).all()):
        raise SinewError(f"{where}: needs a physics:mass above 0 and under 10,000 kg, and no negative inertia.")
    inertia = inertia * mass / bulk if bulk else mass * GYRATION**2 * np.eye(3)
    if moments.any():
        turn = UsdPhysics.MassAPI(prim).GetPrincipalAxesAttr().Get()
        axes = frame((0, 0, 0), [*turn.GetImaginary(), turn.GetReal()])[:3, :3] if turn.GetLength() else np.eye(3)
        inertia = axes * moments @ axes.T
    if given.shape and np.isfinite(given).all():
        center = given * np.linalg.norm(stage_transform(prim)[:3, :3], axis=0)
    entries = tuple(inertia[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]].tolist())
    contacts = tuple(_contact(stage.GetPrimAtPath(each.path), each, source) for each in solid)
    return Bone(
        WORN + name,
        mass,
        tuple(center.tolist()),
        entries,
        tuple(each.mesh for each in shapes if each.visible),
        contacts,
    )
