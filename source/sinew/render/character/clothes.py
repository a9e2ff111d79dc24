"""Plain clothes, cut from a skin that stands at rest: a T-shirt, trousers and shoes. They are only drawn."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import ConvexHull, KDTree

from sinew.anatomy.body import Vec3
from sinew.anatomy.kinematics import Array
from sinew.face.meshes import smooth
from sinew.graphics.scene import unit, vertex_normals
from sinew.render.character.parts import Part, clipped, make_part

NEEDED = ("Hips", "Neck", *(side + limb for side in ("Left", "Right") for limb in ("Arm", "ForeArm", "Foot")))
"""The joints that they are measured from."""
SKIN, SHIRT, TROUSERS, SHOES = (0.83, 0.65, 0.55), (0.25, 0.42, 0.58), (0.22, 0.23, 0.27), (0.85, 0.84, 0.8)
SLEEVE, NECKLINE, HEM, CUFF = 0.17, 0.105, -0.04, 0.015
"""A sleeve's length, the neckline's radius, the hem's height over the pelvis and a cuff's over the ankle, in metres."""
OVERLAP = 0.03
"""What is under a garment goes on so far inside its edge, and no further, in metres."""


def _draped(vertices: Array, faces: NDArray, ease: float) -> Array:
    """Cloth that bridges a skin's hollows, and keeps ``ease`` metres off it."""
    cloth, normals = vertices, unit(smooth(vertex_normals(vertices, faces), faces, 6))
    for _ in range(12):
        cloth = cloth + normals * (ease - ((cloth - vertices) * normals).sum(axis=1, keepdims=True)).clip(min=0.0)
        cloth = smooth(cloth, faces, 3)
    return cloth


def _shoe(name: str, foot: Array, shares: Array) -> Part:
    """A smooth shell on the convex hull of a ``foot`` (V, 3)."""
    from trimesh.creation import icosphere

    ball, planes, middle = icosphere(3), ConvexHull(foot).equations, foot.mean(axis=0)
    ways, faces = ball.vertices * np.ptp(foot, axis=0), np.asarray(ball.faces)
    reach = -(planes[:, :3] @ middle + planes[:, 3] - 0.005) / (ways @ planes[:, :3].T).clip(min=1e-9)
    shell = smooth(middle + ways * reach.min(axis=1, keepdims=True), faces, 1)
    return make_part(name, shell, faces, smooth(shares[KDTree(foot).query(shell)[1]], faces, 4), color=SHOES)


def dressed(
    vertices: Array, faces: NDArray, uvs: Array, shares: Array, joints: Mapping[str, Array], tone: Vec3
) -> list[Part]:
    """A skin's clothes, and what shows of it in its ``tone``. ``joints`` places those that ``shares`` are of."""
    height, names = vertices[:, 2], list(joints)
    sleeves, on_arm = np.ones(len(vertices)), np.zeros(len(vertices), bool)
    for side in ("Left", "Right"):
        limb = [name.startswith((f"{side}Arm", f"{side}ForeArm", f"{side}Hand")) for name in names]
        own, shoulder = shares @ limb > 0.5, joints[f"{side}Arm"]
        sleeves[own], on_arm = (
            SLEEVE - (vertices[own] - shoulder) @ unit(joints[f"{side}ForeArm"] - shoulder),
            on_arm | own,
        )
    neck = vertices - joints["Neck"] - (0.0, -0.025, 0.01)
    neckline = np.linalg.norm(np.minimum(neck, (np.inf, np.inf, 0.0)), axis=1) - NECKLINE
    over_hem, over_cuff = height - joints["Hips"][2] - HEM, height - joints["LeftFoot"][2] - CUFF
    neckline = np.minimum(neckline, joints["Neck"][2] - height)
    shirt = np.min([np.where(on_arm, 1.0, over_hem), sleeves, neckline], axis=0)
    trousers = np.where(on_arm, -1.0, np.minimum(OVERLAP - over_hem, over_cuff))
    bare = np.where(on_arm | (over_hem > 0.2), OVERLAP - np.minimum(sleeves, neckline), -1.0)
    parts = []
    for name, inside, ease, color, roughness in (
        ("Skin", bare, 0.0, tone, 0.55),
        ("Shirt", shirt, 0.013, SHIRT, 0.9),
        ("Trousers", trousers, 0.008, TROUSERS, 0.9),
    ):
        mix, own, corners = clipped(faces, uvs, inside)
        surface = _draped(vertices, faces, ease) if ease else vertices
        parts.append(make_part(name, mix @ surface, own, mix @ shares, corners, color=color, roughness=roughness))
    for side, way in (("Left", 1), ("Right", -1)):
        foot = (over_cuff < OVERLAP) & (way * (vertices[:, 0] - joints["Hips"][0]) > 0)
        parts.append(_shoe(f"{side}Shoe", vertices[foot], shares[foot]))
    return parts
