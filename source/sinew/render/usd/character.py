"""Characters in a USD recording, as UsdSkel."""

from collections.abc import Callable

import numpy as np
from pxr import Gf, Sdf, Usd, UsdGeom, UsdSkel, Vt
from scipy.spatial.transform import Rotation

from sinew.anatomy.kinematics import Array
from sinew.anatomy.prim_names import prim_names
from sinew.graphics.stage import bind_material, define_mesh, extent, linear, vectors
from sinew.render.character.build import Animation
from sinew.render.character.parts import Part
from sinew.render.character.skeleton import in_parents

_REACH = 0.4
"""How far a mesh lies from the nearest joint at most, in metres."""


def author_character(root: Usd.Prim, animation: Animation, code: Callable[[float], float]) -> None:
    """Add each instance's character under ``root``. ``code`` turns the animation's seconds into time codes."""
    stage, count, name = root.GetStage(), animation.frames.shape[1], prim_names([animation.name])[0]
    scope = UsdGeom.Scope.Define(stage, root.GetPath().AppendChild("Characters")).GetPath()
    paths = [scope.AppendChild(f"{name}_{instance}" if count > 1 else name) for instance in range(count)]
    _define(stage, paths[0], animation)
    for instance, path in enumerate(paths):
        if instance:
            stage.DefinePrim(path).GetReferences().AddInternalReference(paths[0])
        motion, whole = UsdSkel.Animation.Get(stage, path.AppendPath("Skeleton/Motion")), UsdSkel.Root.Get(stage, path)
        frames = animation.frames[:, instance]
        own = in_parents(frames, animation.parents)
        turns = Rotation.from_matrix(own[..., :3, :3].reshape(-1, 3, 3)).as_quat().reshape(len(own), -1, 4)
        for at, time in enumerate(map(code, animation.times.tolist())):
            motion.CreateTranslationsAttr().Set(vectors(own[at, :, :3, 3]), time)
            motion.CreateRotationsAttr().Set(Vt.QuatfArray.FromNumpy(turns[at].astype(np.float32)), time)
            whole.CreateExtentAttr().Set(vectors(extent(frames[at, :, :3, 3], _REACH)), time)
            if animation.shapes:
                motion.CreateBlendShapeWeightsAttr().Set(_floats(animation.weights[at, instance]), time)


def _floats(values: Array) -> Vt.FloatArray:
    return Vt.FloatArray.FromNumpy(np.asarray(values, dtype=np.float32).ravel())


def _matrices(frames: Array) -> Vt.Matrix4dArray:
    return Vt.Matrix4dArray.FromNumpy(np.ascontiguousarray(frames.swapaxes(1, 2)))


def _define(stage: Usd.Stage, path: Sdf.Path, animation: Animation) -> None:
    joints: list[str] = []
    for name, parent in zip(animation.joints, animation.parents, strict=True):
        joints.append(name if parent < 0 else f"{joints[parent]}/{name}")
    UsdSkel.Root.Define(stage, path)
    skeleton = UsdSkel.Skeleton.Define(stage, path.AppendChild("Skeleton"))
    skeleton.CreateJointsAttr(joints)
    skeleton.CreateBindTransformsAttr(_matrices(animation.rest))
    skeleton.CreateRestTransformsAttr(_matrices(in_parents(animation.rest, animation.parents)))
    motion = UsdSkel.Animation.Define(stage, skeleton.GetPath().AppendChild("Motion"))
    motion.CreateJointsAttr(joints)
    motion.CreateScalesAttr([(1, 1, 1)] * len(joints))
    if animation.shapes:
        motion.CreateBlendShapesAttr(animation.shapes)
    UsdSkel.BindingAPI.Apply(skeleton.GetPrim()).CreateAnimationSourceRel().AddTarget(motion.GetPath())
    for part in animation.parts:
        _define_part(stage, path.AppendChild(part.name), part, animation.shapes).AddTarget(skeleton.GetPath())


def _define_part(stage: Usd.Stage, path: Sdf.Path, part: Part, shapes: list[str]) -> Usd.Relationship:
    """Returns the relationship that is to name its skeleton."""
    mesh = define_mesh(stage, path, part.vertices, part.faces)
    mesh.CreateNormalsAttr(vectors(part.normals))
    mesh.CreateDoubleSidedAttr(True)
    uvs = UsdGeom.PrimvarsAPI(mesh).CreatePrimvar("st", Sdf.ValueTypeNames.TexCoord2fArray, UsdGeom.Tokens.vertex)
    uvs.Set(Vt.Vec2fArray.FromNumpy(part.uvs.astype(np.float32)))
    painted = part.colors is not None
    colors = mesh.CreateDisplayColorPrimvar(UsdGeom.Tokens.vertex if painted else UsdGeom.Tokens.constant)
    colors.Set(linear(part.color if part.colors is None else part.colors))
    bind_material(mesh.GetPrim(), f"Character{part.name}", part.roughness, None if painted else part.color)
    binding = UsdSkel.BindingAPI.Apply(mesh.GetPrim())
    binding.CreateGeomBindTransformAttr(Gf.Matrix4d(1))
    binding.CreateJointIndicesPrimvar(False, 4).Set(Vt.IntArray.FromNumpy(part.joints.astype(np.int32).ravel()))
    binding.CreateJointWeightsPrimvar(False, 4).Set(_floats(part.weights))
    if len(part.shapes):
        binding.CreateBlendShapesAttr(shapes)
        for name, offsets in zip(shapes, part.shapes, strict=True):
            shape, moved = (
                UsdSkel.BlendShape.Define(stage, path.AppendChild(name)),
                np.union1d(offsets.nonzero()[0], [0]),
            )
            shape.CreateOffsetsAttr(vectors(offsets[moved]))
            shape.CreatePointIndicesAttr(Vt.IntArray.FromNumpy(moved.astype(np.int32)))
            binding.CreateBlendShapeTargetsRel().AddTarget(shape.GetPath())
    return binding.CreateSkeletonRel()
