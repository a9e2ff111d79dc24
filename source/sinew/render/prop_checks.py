"""Refusing props, inks, faces and views that cannot be drawn."""

from typing import Any

import numpy as np

from sinew.errors import SinewError
from sinew.motion.recording import Recording
from sinew.motion.scene.props import SKULL, Face, Piece, View

FARTHEST = 1e5
"""Metres. Anything farther has blown up."""

_POSITIVE_SIZES = {"box": 3, "sphere": 1, "cylinder": 2, "capsule": 1, "mesh": 3}


def check_props(recording: Recording, source: object) -> None:
    """Refuse a recording whose props, inks, face or view are unsound. ``source`` names it in the message."""
    frames, count = len(recording.times), len(recording.origins)
    for thing in (recording, *recording.props, *recording.inks):
        if not (isinstance(thing.name, str) and thing.name.isprintable()):
            raise SinewError(f"{source}: the name {thing.name!r} must be one line of text.")
    for prop in recording.props:
        where, found = f"{source}, prop {prop.name!r}", np.shape(prop.poses)
        if found not in ((frames, count, 7), (1, count, 7)):
            raise SinewError(f"{where}: its poses have the shape {found}, and should have ({frames} or 1, {count}, 7).")
        for number, piece in enumerate(prop.pieces):
            _check_piece(piece, f"{where}, piece {number}")
    for ink in recording.inks:
        where = f"{source}, ink {ink.name!r}"
        for name, shape in (("points", (frames, count, 3)), ("down", (frames, count))):
            if (found := np.shape(getattr(ink, name))) != shape:
                raise SinewError(f"{where}: {name} has the shape {found}, and should have {shape}.")
        if not (_finite(ink.width, ()) and ink.width > 0):
            raise SinewError(f"{where}: its width must be above 0.")
        _check_color(ink.color, where)
    if recording.face is not None:
        if SKULL not in recording.body.bone_index:
            raise SinewError(f"{source}: a face needs a body with a bone named {SKULL}.")
        _check_face(recording.face, (frames, count), f"{source}, face")
    if recording.view is not None:
        check_view(recording.view, source)


def check_view(view: View, source: object) -> None:
    """Refuse a view from which nothing can be seen."""
    if not (_finite(view.center, (3,)) and _finite((view.extent, view.azimuth, view.elevation), (3,))):
        raise SinewError(f"{source}: a view needs a finite center (x, y, z), extent, azimuth and elevation.")
    if view.extent < 1e-3 or abs(view.elevation) > np.pi / 2:
        raise SinewError(f"{source}: a view's extent must be 1 mm or more, and its elevation within pi/2 radians.")


def _check_face(face: Face, grid: tuple[int, int], where: str) -> None:
    if not all(isinstance(name, str) and name.isprintable() for name in face.muscles):
        raise SinewError(f"{where}: each muscle's name must be one line of text.")
    for name, shape in (("excitations", (*grid, len(face.muscles))), ("eyes", (*grid, 2, 4))):
        if (found := np.shape(getattr(face, name))) != shape:
            raise SinewError(f"{where}: its {name} have the shape {found}, and should have {shape}.")


def _check_piece(piece: Piece, where: str) -> None:
    if piece.shape not in _POSITIVE_SIZES:
        raise SinewError(f"{where}: cannot draw a {piece.shape!r}. Use {', '.join(_POSITIVE_SIZES)}.")
    needed = _POSITIVE_SIZES[piece.shape]
    if not (_finite(piece.size, (3,)) and min(piece.size) >= 0 and min(piece.size[:needed]) > 0):
        raise SinewError(f"{where}: a {piece.shape}'s size must be three lengths, the first {needed} above 0.")
    if not (_finite(piece.position, (3,)) and _finite(piece.rotation, (4,)) and np.linalg.norm(piece.rotation) > 1e-6):
        raise SinewError(f"{where}: needs a finite position (x, y, z) and a rotation (x, y, z, w) that is not zero.")
    if (piece.shape == "mesh") != (piece.mesh is not None):
        raise SinewError(f"{where}: a mesh, and no other shape, needs its triangles.")
    if (mesh := piece.mesh) and not (
        _finite(mesh.vertices, (len(mesh.vertices), 3)) and np.shape(mesh.faces)[1:] == (3,)
    ):
        raise SinewError(f"{where}: its mesh needs finite vertices (V, 3), and faces (F, 3).")
    if mesh and not (len(mesh.faces) and 0 <= mesh.faces.min() <= mesh.faces.max() < len(mesh.vertices)):
        raise SinewError(f"{where}: its mesh has no faces, or one that names no vertex.")
    _check_color(piece.color, where)


def _check_color(color: Any, where: str) -> None:
    if not (_finite(color, (3,)) and min(color) >= 0 and max(color) <= 1):
        raise SinewError(f"{where}: its colour must be three numbers from 0 to 1.")


def _finite(values: Any, shape: tuple[int, ...]) -> bool:
    return np.shape(values) == shape and bool((np.abs(values) < FARTHEST).all())
