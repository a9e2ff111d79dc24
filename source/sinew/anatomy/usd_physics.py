"""Reading ordinary USD physics: rigid bodies, the joints between them, and their shapes."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from pxr import Sdf, Usd, UsdGeom, UsdPhysics, UsdShade

from sinew.anatomy.body import Mesh, Vec3
from sinew.anatomy.kinematics import Array
from sinew.anatomy.meshes import placed
from sinew.anatomy.usd import read_mesh_prim

FRICTION, GREY = 0.5, (0.7, 0.7, 0.7)
"""Those of a shape with no material: Isaac Lab's coefficient, and an sRGB colour."""
_TO_AXIS = {"X": [2, 0, 1], "Y": [1, 2, 0], "Z": [0, 1, 2]}
_START = Usd.TimeCode.EarliestTime()


@dataclass(frozen=True, eq=False)
class Geometry:
    """A shape of a stage. Its ``mesh`` is in the frame of the rigid body ``owner``, or with none in the stage's."""

    path: Sdf.Path
    owner: Sdf.Path
    mesh: Mesh
    color: Vec3
    visible: bool
    collides: bool
    friction: float


def prims_of(root: Usd.Prim, without: Iterable[Sdf.Path] = ()) -> Iterator[Usd.Prim]:
    """``root`` and all under it, those in instances too, but for some branches."""
    prims, pruned = iter(Usd.PrimRange(root, Usd.TraverseInstanceProxies())), set(without)
    for prim in prims:
        if prim.GetPath() in pruned:
            prims.PruneChildren()
        else:
            yield prim


def by_name(prims: list[Usd.Prim]) -> dict[str, Usd.Prim]:
    """Each prim by its name, or by its path where names clash."""
    counts = Counter(prim.GetName() for prim in prims)
    return {prim.GetName() if counts[prim.GetName()] == 1 else str(prim.GetPath()): prim for prim in prims}


def stage_transform(prim: Usd.Prim) -> Array:
    """From a prim's coordinates to the stage's, with its scale, (4, 4)."""
    return np.array(UsdGeom.XformCache(_START).GetLocalToWorldTransform(prim)).T


def rigid_frame(prim: Usd.Prim) -> Array:
    """The same without the scale, as a simulator sees a rigid body."""
    matrix = stage_transform(prim)
    left, _, right = np.linalg.svd(matrix[:3, :3])
    matrix[:3, :3] = left @ right * np.sign(np.linalg.det(left @ right))
    return matrix


def is_rigid_body(prim: Usd.Prim) -> bool:
    return prim.HasAPI(UsdPhysics.RigidBodyAPI) and bool(UsdPhysics.RigidBodyAPI(prim).GetRigidBodyEnabledAttr().Get())


def owner_of(prim: Usd.Prim) -> Sdf.Path:
    """The rigid body that a prim is, or is a part of; or the empty path."""
    while prim and not is_rigid_body(prim):
        prim = prim.GetParent()
    return prim.GetPath() if prim else Sdf.Path.emptyPath


def is_joint(prim: Usd.Prim) -> bool:
    return prim.IsA(UsdPhysics.Joint) and bool(UsdPhysics.Joint(prim).GetJointEnabledAttr().Get())


def joint_targets(joint: Usd.Prim) -> list[Sdf.Path]:
    """What a joint's two ends name. The world is the empty path."""
    targets = (joint.GetRelationship(f"physics:body{end}").GetTargets() for end in (0, 1))
    return [each[0] if each else Sdf.Path.emptyPath for each in targets]


def joined_bodies(joint: Usd.Prim) -> set[Sdf.Path]:
    """The rigid bodies at a joint's ends."""
    return {owner_of(joint.GetStage().GetPrimAtPath(end)) for end in joint_targets(joint) if end} - {Sdf.Path.emptyPath}


def joined_to(bodies: Iterable[Sdf.Path], joints: Iterable[Usd.Prim]) -> set[Sdf.Path]:
    """Some rigid bodies, and all that ``joints`` lead to from them."""
    pairs = list(map(joined_bodies, joints))
    found = set(bodies)
    while more := {end for pair in pairs if pair & found for end in pair} - found:
        found |= more
    return found


def shape_mesh(prim: Usd.Prim, source: str) -> Mesh | None:
    """The triangles of a mesh or a solid in its own coordinates, or None for any other prim."""
    kind, name = prim.GetTypeName(), prim.GetName()
    if kind == "Mesh":
        mesh = read_mesh_prim(prim, name, f"{source}, {prim.GetPath()}")
        mirrored = UsdGeom.Gprim(prim).GetOrientationAttr().Get() == "leftHanded"
        return Mesh(name, mesh.vertices, mesh.faces[:, ::-1]) if mirrored else mesh
    if kind not in ("Cube", "Sphere", "Cylinder", "Capsule", "Cone", "Plane"):
        return None
    from trimesh import creation

    def size(attribute: str) -> float:
        return prim.GetAttribute(attribute).Get(_START)

    solid = {
        "Cube": lambda: creation.box([size("size")] * 3),
        "Plane": lambda: creation.box([size("width"), size("length"), 0.0]),
        "Sphere": lambda: creation.icosphere(3, size("radius")),
        "Cylinder": lambda: creation.cylinder(size("radius"), size("height")),
        "Capsule": lambda: creation.capsule(size("height"), size("radius"), (16, 24)),
        "Cone": lambda: creation.cone(size("radius"), size("height")).apply_translation((0, 0, -size("height") / 2)),
    }[kind]()
    axis = prim.GetAttribute("axis").Get() if prim.HasAttribute("axis") else "Z"
    return Mesh(name, np.asarray(solid.vertices, np.float32)[:, _TO_AXIS[axis]], np.asarray(solid.faces, np.int32))


def collides(prim: Usd.Prim) -> bool:
    return prim.HasAPI(UsdPhysics.CollisionAPI) and bool(UsdPhysics.CollisionAPI(prim).GetCollisionEnabledAttr().Get())


def physics_material(prim: Usd.Prim) -> UsdPhysics.MaterialAPI | None:
    material = UsdShade.MaterialBindingAPI(prim).ComputeBoundMaterial("physics")[0].GetPrim()
    return UsdPhysics.MaterialAPI(material) if material and material.HasAPI(UsdPhysics.MaterialAPI) else None


def _color(prim: Usd.Prim) -> Vec3:
    material = UsdShade.MaterialBindingAPI(prim).ComputeBoundMaterial()[0]
    shader = material.ComputeSurfaceSource()[0] if material else None
    diffuse = shader.GetInput("diffuseColor").Get() if shader and shader.GetInput("diffuseColor") else None
    shown = UsdGeom.PrimvarsAPI(prim).FindPrimvarWithInheritance("displayColor").Get(_START)
    if diffuse is None and not shown:
        return GREY
    light = np.reshape(shown if diffuse is None else diffuse, (-1, 3)).mean(axis=0).clip(0.0, 1.0)
    return tuple(np.where(light > 0.0031308, 1.055 * light ** (1 / 2.4) - 0.055, 12.92 * light).tolist())


def read_geometry(prims: Iterable[Usd.Prim], source: str) -> list[Geometry]:
    """The shapes among ``prims``. ``source`` names their file in errors."""
    found = []
    for prim in prims:
        if (mesh := shape_mesh(prim, source)) and len(mesh.faces):
            owner, image, material = owner_of(prim), UsdGeom.Imageable(prim), physics_material(prim)
            inward = np.linalg.inv(rigid_frame(prim.GetStage().GetPrimAtPath(owner))) if owner else np.eye(4)
            visible = image.ComputeVisibility(_START) != "invisible" and image.ComputePurpose() in ("default", "render")
            friction = material.GetDynamicFrictionAttr().Get() if material else FRICTION
            mesh = placed(mesh, inward @ stage_transform(prim))
            found.append(Geometry(prim.GetPath(), owner, mesh, _color(prim), visible, collides(prim), friction))
    return found
