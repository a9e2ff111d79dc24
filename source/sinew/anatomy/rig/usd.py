"""Authoring a rig as a PhysX articulation in USD.

PhysX's own schemas are applied by name, since only Isaac Sim's build of USD knows them.
"""

import dataclasses
import hashlib
import json
from typing import Any

import numpy as np
from pxr import Gf, Sdf, Usd, UsdGeom, UsdPhysics, UsdShade
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

from sinew.anatomy.body import GROUND, ORIGIN, WORN, Body, ContactShape
from sinew.anatomy.kinematics import Array, frame
from sinew.anatomy.prim_names import prim_names
from sinew.anatomy.rig.articulation import LEAST_INERTIA, Link, Rig, RigJoint, closed_loops
from sinew.anatomy.rig.contact.pairs import neighbours
from sinew.anatomy.rig.contact.segments import fitted_solids
from sinew.anatomy.rig.contact.soles import foot_links
from sinew.anatomy.rig.contact.solids import Solid, directions
from sinew.anatomy.rig.inertia import chained_gears

RIG_VERSION = 6
"""Raise it whenever the same skeleton would give another rig."""
DIGEST_KEY = "sinewSkeleton"
FITTED = "fitted_shape"
"""The name of a link's shape that is not the body's own."""
FITTED_FRICTION = 0.5
"""Unless it lies beside shapes of the body's own, whose skin it then shares. A sole is another matter."""
BONE_COLOR = (0.89, 0.85, 0.76)


def link_names(rig: Rig) -> dict[Link, str]:
    """Each link's prim name, which is its name in the simulation."""
    return dict(zip(rig.links, prim_names([link.name for link in rig.links]), strict=True))


def joint_names(rig: Rig) -> dict[str, str]:
    """The coordinate behind each joint's prim name, which is its name in the simulation."""
    coordinates = [joint.coordinate.name for joint in rig.joints]
    return dict(zip(prim_names(coordinates), coordinates, strict=True))


def skeleton_digest(body: Body) -> str:
    """A fingerprint of all that a rig is derived from, to tell whether a stored one is out of date."""
    bones = [dataclasses.replace(bone, meshes=()) for bone in body.bones]
    parts: list[Any] = [RIG_VERSION, body.ground_rotation, *bones, *body.coordinates, *body.joints, *body.loops]
    plain = [part if isinstance(part, int | tuple) else dataclasses.astuple(part) for part in parts]
    return hashlib.sha256(json.dumps(plain, default=float).encode()).hexdigest()[:16]


def apply_physx(prim: Usd.Prim, api: str, **values: Any) -> None:
    """Apply a PhysX schema, such as ``RigidBody``, with no need of its plug-in."""
    kinds = {bool: Sdf.ValueTypeNames.Bool, int: Sdf.ValueTypeNames.Int, str: Sdf.ValueTypeNames.Token}
    prim.AddAppliedSchema(f"Physx{api}API")
    for name, value in values.items():
        kind = kinds.get(type(value), Sdf.ValueTypeNames.Float)
        prim.CreateAttribute(f"physx{api}:{name}", kind, custom=False).Set(value)


def _quaternion(rotation: Rotation) -> Gf.Quatf:
    return Gf.Quatf(*rotation.as_quat(scalar_first=True).tolist())


def _place(prim: Any, matrix: Array) -> None:
    prim.AddTranslateOp().Set(Gf.Vec3d(*matrix[:3, 3]))
    prim.AddOrientOp().Set(_quaternion(Rotation.from_matrix(matrix[:3, :3])))


def _hull(stage: Usd.Stage, path: str, points: Array) -> UsdGeom.Mesh:
    mesh, faces = UsdGeom.Mesh.Define(stage, path), ConvexHull(points).simplices
    mesh.CreatePointsAttr(points.astype(np.float32))
    mesh.CreateFaceVertexCountsAttr([3] * len(faces))
    mesh.CreateFaceVertexIndicesAttr(faces.ravel().tolist())
    UsdPhysics.MeshCollisionAPI.Apply(mesh.GetPrim()).CreateApproximationAttr("convexHull")
    return mesh


def _author_contact(stage: Usd.Stage, path: str, contact: ContactShape, place: Array) -> Usd.Prim:
    kinds = {"sphere": UsdGeom.Sphere, "capsule": UsdGeom.Capsule, "cylinder": UsdGeom.Cylinder, "box": UsdGeom.Cube}
    kind = kinds.get(contact.shape)
    # PhysX has no ellipsoid.
    shape: Any = kind.Define(stage, path) if kind else _hull(stage, path, directions(60) * contact.size)
    _place(shape, place @ frame(contact.position, contact.rotation))
    if contact.shape == "box":
        shape.AddScaleOp().Set(Gf.Vec3f(*contact.size))
    elif kind:
        shape.CreateRadiusAttr(contact.size[0])
    if contact.shape in ("capsule", "cylinder"):
        shape.CreateHeightAttr(2 * contact.size[1])
    return _collider(shape)


def _collider(shape: UsdGeom.Gprim) -> Usd.Prim:
    shape.CreatePurposeAttr(UsdGeom.Tokens.guide)
    UsdPhysics.CollisionAPI.Apply(shape.GetPrim())
    apply_physx(shape.GetPrim(), "Collision", contactOffset=0.02, restOffset=0.0)
    return shape.GetPrim()


def _author_fitted(stage: Usd.Stage, path: str, solid: Solid) -> Usd.Prim:
    if len(solid.points) > 2:
        return _collider(_hull(stage, path, solid.points))
    half = (solid.points[1] - solid.points[0]) / 2
    turn = Rotation.align_vectors([np.add(half, [0.0, 0.0, 1e-9])], [[0.0, 0.0, 1.0]])[0].as_quat()
    capsule = ContactShape(FITTED, "capsule", (solid.radius, max(float(np.linalg.norm(half)), 1e-4), 0.0))
    return _author_contact(stage, path, capsule, frame(solid.points.mean(axis=0), turn))


def _contact_material(stage: Usd.Stage, path: str, contact: ContactShape) -> UsdShade.Material:
    material = UsdShade.Material.Define(stage, path)
    physics = UsdPhysics.MaterialAPI.Apply(material.GetPrim())
    physics.CreateStaticFrictionAttr(contact.static_friction)
    physics.CreateDynamicFrictionAttr(contact.dynamic_friction)
    apply_physx(material.GetPrim(), "Material", frictionCombineMode="multiply")
    if contact.stiffness:
        softness = {"compliantContactStiffness": contact.stiffness, "compliantContactDamping": contact.damping}
        apply_physx(material.GetPrim(), "Material", **softness)
    return material


def _author_link(stage: Usd.Stage, path: str, rig: Rig, link: Link) -> None:
    xform = UsdGeom.Xform.Define(stage, path)
    _place(xform, frame(link.origin, (0, 0, 0, 1)))
    UsdPhysics.RigidBodyAPI.Apply(xform.GetPrim())
    apply_physx(xform.GetPrim(), "RigidBody", linearDamping=0.0, angularDamping=0.0)
    mass, center, inertia = rig.mass_properties(link)
    moments, axes = np.linalg.eigh(inertia)
    properties = UsdPhysics.MassAPI.Apply(xform.GetPrim())
    properties.CreateMassAttr(mass)
    properties.CreateCenterOfMassAttr(Gf.Vec3f(*center))
    properties.CreateDiagonalInertiaAttr(Gf.Vec3f(*np.maximum(moments, LEAST_INERTIA)))
    properties.CreatePrincipalAxesAttr(_quaternion(Rotation.from_matrix(axes * np.sign(np.linalg.det(axes)))))


def _author_contacts(stage: Usd.Stage, root: str, rig: Rig) -> None:
    materials: dict[tuple[float, ...], UsdShade.Material] = {}
    names, fitted, feet = link_names(rig), fitted_solids(rig), {link for side in foot_links(rig) for link in side}

    def bind(prim: Usd.Prim, contact: ContactShape) -> None:
        key = (contact.static_friction, contact.dynamic_friction, contact.stiffness, contact.damping)
        if key not in materials:
            UsdGeom.Scope.Define(stage, f"{root}/Materials")
            materials[key] = _contact_material(stage, f"{root}/Materials/contact_{len(materials)}", contact)
        UsdShade.MaterialBindingAPI.Apply(prim).Bind(materials[key], materialPurpose="physics")
        apply_physx(prim.GetParent(), "ContactReport", threshold=0.0)

    for link, link_name in names.items():
        bones = [(rig.body.bones[rig.body.bone_index[name]], place) for name, place in link.bones.items()]
        contacts = [(contact, place) for bone, place in bones for contact in bone.contacts]
        for name, (contact, place) in zip(prim_names([each.name for each, _ in contacts]), contacts, strict=True):
            bind(_author_contact(stage, f"{root}/{link_name}/{name}_contact", contact, place), contact)
        if link in fitted:
            skin = [
                each.dynamic_friction for bone, _ in bones if not bone.name.startswith(WORN) for each in bone.contacts
            ]
            friction = min(skin) if skin and link not in feet else FITTED_FRICTION
            surface = ContactShape(FITTED, static_friction=friction, dynamic_friction=friction)
            bind(_author_fitted(stage, f"{root}/{link_name}/{FITTED}", fitted[link]), surface)
    for first, second in neighbours(rig):
        pairs = UsdPhysics.FilteredPairsAPI.Apply(stage.GetPrimAtPath(f"{root}/{names[first]}"))
        pairs.CreateFilteredPairsRel().AddTarget(f"{root}/{names[second]}")


def keep_own_contact(rig: Usd.Prim) -> None:
    """Leave an authored articulation only the body's own shapes, which then touch only other things."""
    for prim in list(Usd.PrimRange(rig)):
        if prim.HasAPI(UsdPhysics.FilteredPairsAPI):
            UsdPhysics.FilteredPairsAPI(prim).GetFilteredPairsRel().SetTargets([])
        if prim.HasAttribute(flag := "physxArticulation:enabledSelfCollisions"):
            prim.GetAttribute(flag).Set(False)
        if prim.GetName() == FITTED:
            prim.SetActive(False)


def _author_joint(stage: Usd.Stage, path: str, joint: RigJoint, paths: dict[Link, str], geared: bool) -> None:
    coordinate, pin = joint.coordinate, joint.pin
    prim: Any = (UsdPhysics.RevoluteJoint if pin.angular else UsdPhysics.PrismaticJoint).Define(stage, path)
    turn = _quaternion(Rotation.align_vectors([pin.direction], [[1.0, 0.0, 0.0]])[0])
    prim.CreateAxisAttr("X")
    prim.CreateBody0Rel().AddTarget(paths[joint.parent])
    prim.CreateBody1Rel().AddTarget(paths[joint.child])
    prim.CreateLocalPos0Attr(Gf.Vec3f(*pin.anchor - joint.parent.origin))
    prim.CreateLocalPos1Attr(Gf.Vec3f(*pin.anchor - joint.child.origin))
    prim.CreateLocalRot0Attr(turn)
    prim.CreateLocalRot1Attr(turn)
    # PhysX gears only joints that have limits.
    if coordinate.clamped or geared:
        span = np.multiply(coordinate.range, pin.scale) if coordinate.clamped else (-100.0, 100.0)
        low, high = np.clip(np.degrees(span), -359, 359) if pin.angular else span
        prim.CreateLowerLimitAttr(float(low))
        prim.CreateUpperLimitAttr(float(high))
    apply_physx(prim.GetPrim(), "Joint", armature=coordinate.armature / pin.scale**2)


def _author_joints(stage: Usd.Stage, root: str, rig: Rig, links: dict[Link, str]) -> None:
    paths = {coordinate: f"{root}/{name}" for name, coordinate in joint_names(rig).items()}
    gears = chained_gears(rig)
    geared = {*gears, *(gear.driver for gear in gears.values())}
    for joint in rig.joints:
        name = joint.coordinate.name
        _author_joint(stage, paths[name], joint, links, name in geared)
        if gear := gears.get(name):
            prim = stage.GetPrimAtPath(paths[name])
            prim.AddAppliedSchema("NewtonMimicAPI")
            prim.CreateRelationship("newton:mimicJoint", custom=False).AddTarget(paths[gear.driver])
            offset = np.degrees(gear.offset) if joint.pin.angular else gear.offset
            for order, value in enumerate((offset, gear.ratio)):
                mimic = prim.CreateAttribute(f"newton:mimicCoef{order}", Sdf.ValueTypeNames.Float, custom=False)
                mimic.Set(float(value))


def _author_loops(stage: Usd.Stage, root: str, rig: Rig, links: dict[Link, str]) -> None:
    """Loops are joints outside the articulation, which must itself be a tree."""
    carriers = {bone: (link, place) for link in rig.links for bone, place in link.bones.items()}
    if rig.floating is None:
        carriers[GROUND] = rig.links[0], frame(ORIGIN, rig.body.ground_rotation)
    loops = closed_loops(rig)
    for name, loop in zip(prim_names([loop.name for loop in loops]), loops, strict=True):
        kind = UsdPhysics.DistanceJoint if loop.distance else UsdPhysics.SphericalJoint
        prim: Any = (UsdPhysics.FixedJoint if loop.kind == "weld" else kind).Define(stage, f"{root}/{name}_loop")
        prim.CreateExcludeFromArticulationAttr(True)
        ends = [(loop.bone, loop.position, loop.rotation), (loop.other, loop.other_position, loop.other_rotation)]
        for end, (bone, position, rotation) in enumerate(ends):
            link, place = carriers[bone]
            place = place @ frame(position, rotation)
            getattr(prim, f"CreateBody{end}Rel")().AddTarget(links[link])
            getattr(prim, f"CreateLocalPos{end}Attr")(Gf.Vec3f(*place[:3, 3]))
            getattr(prim, f"CreateLocalRot{end}Attr")(_quaternion(Rotation.from_matrix(place[:3, :3])))
        if loop.kind == "point" and loop.distance:
            prim.CreateMinDistanceAttr(loop.distance)
            prim.CreateMaxDistanceAttr(loop.distance)


def _author_bones(stage: Usd.Stage, rig: Rig, paths: dict[Link, str], bones_path: str) -> None:
    names = dict(zip(rig.body.bone_index, prim_names(list(rig.body.bone_index)), strict=True))
    for link in rig.links:
        for bone, place in link.bones.items():
            if rig.body.bones[rig.body.bone_index[bone]].meshes:
                visual = UsdGeom.Xform.Define(stage, f"{paths[link]}/{names[bone]}_visual")
                _place(visual, place)
                color = UsdGeom.PrimvarsAPI(visual).CreatePrimvar("displayColor", Sdf.ValueTypeNames.Color3fArray)
                color.Set([BONE_COLOR])
                visual.GetPrim().GetReferences().AddInternalReference(f"{bones_path}/{names[bone]}")
                visual.GetPrim().SetInstanceable(True)


def author_rig(stage: Usd.Stage, rig: Rig, path: str, bones_path: str | None = None) -> None:
    """Author the articulation at ``path``. With ``bones_path``, links show the meshes of the bones there."""
    UsdGeom.Xform.Define(stage, path).GetPrim().SetCustomDataByKey(DIGEST_KEY, skeleton_digest(rig.body))
    paths = {link: f"{path}/{name}" for link, name in link_names(rig).items()}
    for link, link_path in paths.items():
        _author_link(stage, link_path, rig, link)
    _author_contacts(stage, path, rig)
    UsdGeom.Scope.Define(stage, f"{path}/Joints")
    _author_joints(stage, f"{path}/Joints", rig, paths)
    _author_loops(stage, f"{path}/Joints", rig, paths)
    root = stage.GetPrimAtPath(paths[rig.links[0]])
    if rig.floating is None:
        weld = UsdPhysics.FixedJoint.Define(stage, f"{path}/Joints/world_weld")
        weld.CreateBody1Rel().AddTarget(root.GetPath())
        root = stage.GetPrimAtPath(path)
    UsdPhysics.ArticulationRootAPI.Apply(root)
    iterations = {"solverPositionIterationCount": 2, "solverVelocityIterationCount": 0}
    apply_physx(root, "Articulation", enabledSelfCollisions=True, sleepThreshold=0.0, **iterations)
    if bones_path:
        _author_bones(stage, rig, paths, bones_path)
