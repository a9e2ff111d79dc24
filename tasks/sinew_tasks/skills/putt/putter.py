"""A putter, and a body that holds it.

The club's frame has its origin in the middle of the face. At address x runs from heel to toe, y along the line of the
putt, and z up.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from sinew.anatomy.body import Body, Bone, ContactShape, Joint
from sinew.anatomy.kinematics import Array, frame, position_and_rotation
from sinew.anatomy.rig.articulation import build_rig
from sinew.motion.scene.props import Piece

PUTTER, HOLDER = "putter", "thirdmc_r"
"""The club's bone, and the one that it is welded to."""
HEAD = (0.058, 0.013, 0.013)
"""Half extents, in metres."""
LENGTH, LIE = 0.87, math.radians(74.0)
"""Of the shaft, in metres, and its angle to the ground."""
HEEL, SHAFT = np.array([-0.03, -HEAD[1], 0.0]), np.array([-math.cos(LIE), 0.0, math.sin(LIE)])
"""Where the shaft leaves the head, and its direction."""
MASSES = (0.35, 0.11, 0.07)
"""Of the head, the shaft and the grip, in kg."""
HOLDS = HEEL + np.outer([0.735, 0.815], SHAFT)
"""Where the right hand and the left are on the shaft, in metres, (2, 3)."""
PALMS = np.array([(0.0, 0.026, -0.018), (0.0, -0.034, -0.018)])
"""Where the shaft passes each hand's third metacarpal with every joint at 0, in metres, (2, 3)."""
TURNS = Rotation.from_euler("ZYX", [(0.3, -0.3, 0.25), (-0.3, -0.42, -0.15)])
"""How each hand is turned at address, from how it hangs with every joint at 0."""


def _rod(start: float, end: float, radius: float, shade: float) -> Piece:
    middle, lean = HEEL + SHAFT * (start + end) / 2, Rotation.from_euler("y", LIE - math.pi / 2)
    size = radius, (end - start) / 2, 0.0
    return Piece("cylinder", size, tuple(middle.tolist()), tuple(lean.as_quat().tolist()), (shade, shade, shade))


PIECES = (
    Piece("box", HEAD, (0.0, -HEAD[1], 0.0), color=(0.8, 0.82, 0.85)),
    _rod(0.0, LENGTH, 0.006, 0.75),
    _rod(LENGTH - 0.27, LENGTH, 0.012, 0.12),
)
"""The head, the shaft and the grip."""


def _own_inertia(piece: Piece) -> Array:
    """Of 1 kg of a box or a cylinder about its centre, in the club's axes, (3, 3)."""
    a, b, c = np.square(piece.size)
    spread = np.array([a, b, c]) / 3 if piece.shape == "box" else np.array([a / 4, a / 4, b / 3])
    axes = Rotation.from_quat(piece.rotation).as_matrix()
    return axes @ np.diag(spread.sum() - spread) @ axes.T


def putter_bone() -> Bone:
    """The club. Only its head collides."""
    places = np.array([piece.position for piece in PIECES])
    center, inertia = np.average(places, axis=0, weights=MASSES), np.zeros((3, 3))
    for mass, piece, arm in zip(MASSES, PIECES, places - center, strict=True):
        inertia += mass * (_own_inertia(piece) + arm @ arm * np.eye(3) - np.outer(arm, arm))
    head = ContactShape("putter_head", "box", HEAD, PIECES[0].position, static_friction=0.4, dynamic_friction=0.4)
    moments = inertia[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]
    return Bone(PUTTER, sum(MASSES), tuple(center.tolist()), tuple(moments.tolist()), contacts=(head,))


def with_putter(body: Body) -> Body:
    """``body`` with the club welded to its right hand."""
    if PUTTER in body.bone_index:
        return body
    hand = build_rig(body).link_of(HOLDER).bones[HOLDER]
    held = np.linalg.inv(hand) @ frame(hand[:3, 3] + PALMS[0], TURNS[0].inv().as_quat())
    position, rotation = (tuple(each.tolist()) for each in position_and_rotation(held))
    grip = Joint("putter_grip", HOLDER, PUTTER, position, rotation, tuple(HOLDS[0].tolist()))
    return replace(body, bones=(*body.bones, putter_bone()), joints=(*body.joints, grip))
