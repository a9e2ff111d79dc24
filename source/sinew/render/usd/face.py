"""The face in a USD recording: moving heads for viewers, and the exact track for Sinew."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pxr import Gf, Sdf, Usd, UsdGeom, Vt

from sinew.anatomy.kinematics import world_frames
from sinew.errors import SinewError
from sinew.graphics.stage import bind_material, define_mesh, linear, set_points
from sinew.motion.recording import Recording
from sinew.motion.scene.props import Face
from sinew.render.playhead import has_heads, sample, spread_out
from sinew.render.usd.props import store_frames, stored_numbers

FACE = "Face"
_MUSCLES, _EXCITATIONS, _EYES = "sinew:muscles", "sinew:excitations", "sinew:eyes"
_HEAD = "sinew:head"
_SHOWN_RATE = 30.0


def author_face(
    root: Usd.Prim, recording: Recording, code: Callable[[float], float], path: Path, shown: bool = True
) -> None:
    """Author a recording's face under ``root``, if it has one. ``code`` turns seconds into time codes.

    A built head is named by its way from the recording's ``path``, so that the two can be moved together.
    """
    if (face := recording.face) is None:
        return
    prim = UsdGeom.Scope.Define(root.GetStage(), root.GetPath().AppendChild(FACE)).GetPrim()
    prim.CreateAttribute(_MUSCLES, Sdf.ValueTypeNames.StringArray).Set(list(face.muscles))
    if face.head:
        way = Path(os.path.relpath(face.head.resolve(), path.parent.resolve())).as_posix()
        prim.CreateAttribute(_HEAD, Sdf.ValueTypeNames.String).Set(way)
    for name, values in ((_EXCITATIONS, face.excitations), (_EYES, face.eyes)):
        store_frames(prim, name, values, [code(time) for time in recording.times])
    if shown and has_heads(recording):
        _show_heads(prim, recording, code)


def face_values(root: Usd.Prim) -> int:
    """How many numbers the face under ``root`` holds for one instance in one frame."""
    return len(_muscles(prim)) + 8 if (prim := root.GetChild(FACE)) else 0


def stored_face(root: Usd.Prim, codes: Sequence[float], count: int, source: str) -> Face | None:
    """What :func:`author_face` wrote for ``count`` instances, in the file ``source``."""
    if not (prim := root.GetChild(FACE)):
        return None
    muscles = _muscles(prim)
    shapes = {_EXCITATIONS: (count, len(muscles)), _EYES: (count, 2, 4)}
    try:
        tracks = [np.array([stored_numbers(prim, *named, code) for code in codes]) for named in shapes.items()]
        way = prim.GetAttribute(_HEAD).Get() if prim.HasAttribute(_HEAD) else None
        head = (Path(source).resolve().parent / way).resolve() if way else None
    except (TypeError, ValueError, OSError):
        raise SinewError(f"{source}, {prim.GetPath()}: its sinew attributes are damaged.") from None
    return Face(muscles, tracks[0], tracks[1], head)


def _muscles(prim: Usd.Prim) -> tuple[str, ...]:
    names = prim.GetAttribute(_MUSCLES).Get() if prim.HasAttribute(_MUSCLES) else None
    return tuple(names) if names and isinstance(names, Vt.StringArray) else ()


def _show_heads(scope: Usd.Prim, recording: Recording, code: Callable[[float], float]) -> None:
    from sinew.face.appearance.complexion import skin_colors
    from sinew.face.appearance.hairs import Hairs
    from sinew.render.heads import Heads

    stage, heads, origins = scope.GetStage(), Heads(recording), spread_out(recording)
    skin, hairs = heads.model.skin, Hairs(heads.model.skin)
    parts = {"Skin": (skin.points, heads.quads, skin_colors(skin))}
    parts |= {name: vars(solid).values() for name, solid in ({"Hairs": hairs.on(skin.points)} | heads.solids).items()}
    moving = []
    for instance in range(len(origins)):
        whole = UsdGeom.Xform.Define(stage, scope.GetPath().AppendChild(f"Head{instance}"))
        surface, brows, *solids = (_mesh(whole.GetPrim(), name, *part) for name, part in parts.items())
        surface.CreateSubdivisionSchemeAttr(UsdGeom.Tokens.catmullClark)
        brows.CreateDoubleSidedAttr(True)
        moving.append((surface, brows, [each.AddTransformOp() for each in (whole, *solids)]))
    bind_material(scope, "Face", 0.6)
    times = recording.times
    stride = max(int(np.ceil((len(times) - 1) / max(np.ptp(times), 1e-9) / _SHOWN_RATE - 1e-3)), 1)
    for time in np.union1d(times[::stride], times[-1:]).tolist():
        frames = world_frames(recording.body, sample(recording, [time])[0][0], origins)
        for head, (surface, brows, places) in zip(heads.at(time, frames), moving, strict=True):
            set_points(surface, head.skin, code(time))
            set_points(brows, hairs.on(head.skin).points, code(time))
            for place, motion in zip(places, [head.placement, *head.motions], strict=True):
                place.Set(Gf.Matrix4d(motion.T.tolist()), code(time))


def _mesh(parent: Usd.Prim, name: str, points: NDArray, faces: NDArray, colors: NDArray) -> Any:
    mesh = define_mesh(parent.GetStage(), parent.GetPath().AppendChild(name), points, faces)
    mesh.CreateDisplayColorPrimvar(UsdGeom.Tokens.vertex).Set(linear(colors))
    return mesh
