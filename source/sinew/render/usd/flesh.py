"""Flesh in a USD recording."""

from collections.abc import Callable

from pxr import Usd, UsdGeom

from sinew.anatomy.kinematics import world_frames
from sinew.graphics.stage import bind_material, define_mesh, linear, set_points
from sinew.motion.recording import Recording
from sinew.render.flesh import FleshTrack
from sinew.render.playhead import sample, spread_out


def author_flesh(root: Usd.Prim, recording: Recording, flesh: FleshTrack, code: Callable[[float], float]) -> None:
    """Add a moving mesh for each instance. ``code`` turns seconds into time codes."""
    stage, body = root.GetStage(), recording.body
    scope, meshes = UsdGeom.Scope.Define(stage, root.GetPath().AppendChild("Flesh")).GetPath(), []
    for time in flesh.times.tolist():
        frames = world_frames(body, sample(recording, [time])[0][0], spread_out(recording))
        for instance, skin in enumerate(flesh.vertices(time, frames)):
            if instance == len(meshes):
                mesh = define_mesh(stage, scope.AppendChild(f"Skin{instance}"), skin, flesh.skinning.faces)
                # Viewers then work out smooth normals, which would double the file.
                mesh.CreateSubdivisionSchemeAttr(UsdGeom.Tokens.catmullClark)
                mesh.CreateDisplayColorAttr(linear(flesh.color))
                bind_material(mesh.GetPrim(), "Flesh", 0.55, flesh.color)
                meshes.append(mesh)
            set_points(meshes[instance], skin, code(time))
