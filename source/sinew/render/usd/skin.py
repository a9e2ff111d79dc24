"""A body's skin in a USD recording, as UsdSkel: a frame holds the bones, and viewers move the vertices."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from pxr import Sdf, Usd, UsdGeom, UsdSkel, Vt
from scipy.spatial.transform import Rotation

from sinew.anatomy.body import Body, Skin
from sinew.anatomy.kinematics import world_frames
from sinew.anatomy.meshes import concatenate
from sinew.anatomy.prim_names import prim_names
from sinew.anatomy.skinning import Skinning
from sinew.graphics.figure import SKIN_COLOR
from sinew.graphics.stage import bind_material, define_mesh, extent, linear, vectors
from sinew.motion.recording import Recording
from sinew.render.playhead import sample, spread_out

_REACH = 0.4
"""How far skin lies from the nearest bone's origin at most, in metres."""


def author_skin(root: Usd.Prim, recording: Recording, times: NDArray, code: Callable[[float], float]) -> None:
    """Add each instance's skins, posed at ``times`` (K,). ``code`` turns seconds into time codes."""
    stage, body, origins = root.GetStage(), recording.body, spread_out(recording)
    scope = UsdGeom.Scope.Define(stage, root.GetPath().AppendChild("Skin"))
    bind_material(scope.GetPrim(), "Skin", 0.55, SKIN_COLOR)
    for name, skin in zip(prim_names([skin.name for skin in body.skins]), body.skins, strict=True):
        paths = [scope.GetPath().AppendChild(f"{name}_{instance}") for instance in range(len(origins))]
        _define(stage, paths[0], body, skin)
        for path in paths[1:]:
            stage.DefinePrim(path).GetReferences().AddInternalReference(paths[0])
        bones = [body.bone_index[bone] for bone in skin.bones]
        for time in times.tolist():
            frames = world_frames(body, sample(recording, [time])[0][0], origins)[:, bones]
            for path, own in zip(paths, frames, strict=True):
                motion, places = UsdSkel.Animation.Get(stage, path.AppendPath("Skeleton/Motion")), own[:, :3, 3]
                turns = Rotation.from_matrix(own[:, :3, :3]).as_quat().astype(np.float32)
                motion.CreateTranslationsAttr().Set(vectors(places), code(time))
                motion.CreateRotationsAttr().Set(Vt.QuatfArray.FromNumpy(turns), code(time))
                UsdSkel.Root.Get(stage, path).CreateExtentAttr().Set(vectors(extent(places, _REACH)), code(time))


def _define(stage: Usd.Stage, path: Sdf.Path, body: Body, skin: Skin) -> None:
    """The mesh, on a skeleton whose joints are all roots."""
    faces, joints = Skinning(body, skin).faces, prim_names(list(skin.bones))
    binds = np.tile(np.eye(4), (len(joints), 1, 1))
    binds[:, :3] = np.reshape(skin.binds, (-1, 3, 4))
    rest = Vt.Matrix4dArray.FromNumpy(np.ascontiguousarray(np.linalg.inv(binds).swapaxes(1, 2)))
    UsdSkel.Root.Define(stage, path)
    skeleton = UsdSkel.Skeleton.Define(stage, path.AppendChild("Skeleton"))
    skeleton.CreateJointsAttr(joints)
    skeleton.CreateBindTransformsAttr(rest)
    skeleton.CreateRestTransformsAttr(rest)
    skeleton.CreatePurposeAttr(UsdGeom.Tokens.guide)
    motion = UsdSkel.Animation.Define(stage, skeleton.GetPath().AppendChild("Motion"))
    motion.CreateJointsAttr(joints)
    motion.CreateScalesAttr([(1, 1, 1)] * len(joints))
    UsdSkel.BindingAPI.Apply(skeleton.GetPrim()).CreateAnimationSourceRel().AddTarget(motion.GetPath())
    vertices = concatenate((each.vertices, each.faces) for each in skin.meshes)[0]
    mesh = define_mesh(stage, path.AppendChild("Mesh"), vertices, faces)
    mesh.CreateSubdivisionSchemeAttr(UsdGeom.Tokens.catmullClark)
    mesh.CreateDisplayColorAttr(linear(SKIN_COLOR))
    binding = UsdSkel.BindingAPI.Apply(mesh.GetPrim())
    binding.CreateSkeletonRel().AddTarget(skeleton.GetPath())
    binding.CreateJointIndicesPrimvar(False, 4).Set(list(skin.influences))
    binding.CreateJointWeightsPrimvar(False, 4).Set(list(skin.weights))
