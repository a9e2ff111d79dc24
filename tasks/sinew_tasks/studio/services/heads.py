"""Simulated heads as models."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from sinew.anatomy.kinematics import transform
from sinew.face.appearance.complexion import skin_colors
from sinew.face.appearance.hairs import Hairs
from sinew.face.appearance.portrait import rigid_parts
from sinew.face.meshes import triangulate
from sinew.face.model import FaceModel
from sinew.graphics.scene import Shape
from sinew.render.heads import cut_head
from sinew_tasks.studio.drawing import Model
from sinew_tasks.studio.services.paint import Paint


class Worn(NamedTuple):
    """A face that some ``instances`` share: its skin's ``points`` (V, 3), and the ``jaw``'s motion (4, 4)."""

    points: NDArray
    jaw: NDArray
    instances: NDArray


def poses_of(frames: NDArray) -> NDArray[np.float32]:
    """The positions and xyzw rotations (..., 7) of rigid ``frames`` (..., 4, 4)."""
    turns = Rotation.from_matrix(frames[..., :3, :3].reshape(-1, 3, 3), assume_valid=True).as_quat()
    return np.concatenate([frames[..., :3, 3], turns.reshape(*frames.shape[:-2], 4)], axis=-1, dtype=np.float32)


class HeadModels:
    """Heads of one ``model``, ``scale`` times its size. Unless they are ``whole``, they end at the top of the neck."""

    def __init__(self, model: FaceModel, scale: float, plain: bool, whole: bool = False) -> None:
        skin, self._model, self._scale, self._solids = model.skin, model, scale, rigid_parts(model)
        self._closing, quads = (np.float32(0), skin.quads) if whole else cut_head(skin)
        self._hairs, faces = Hairs(skin), triangulate(quads[skin.eye_ring[quads].max(axis=1) > -3], skin.chart)
        solids = self._solids | {"Hairs": self._hairs.on(skin.points)}
        self._paints = {name: Paint(each.triangles, each.colors, plain) for name, each in solids.items()}
        self._paints["Skin"] = Paint(faces, skin_colors(skin), plain, 0.35)
        ball = scale * model.joints.eye_radii.mean() * solids["EyeL"].points
        self._eye, self._made = tuple(self._paints["EyeL"].shapes(ball)), {}

    def models(self, faces: Sequence[Worn], frames: NDArray, eyes: NDArray) -> dict[str, Model]:
        """N heads at the rigid ``frames`` (N, 4, 4), whose globes are turned by ``eyes`` (N, 2, 3, 3) in them."""
        made, models = {}, {}
        for number, face in enumerate(each for each in faces if len(each.instances)):
            # Holding on to the points keeps their id from passing to others.
            made[id(face.points)] = _, shapes = self._made.get(id(face.points)) or (face.points, self._shapes(face))
            models[f"Face{number}"] = Model(shapes, poses_of(frames[face.instances])[:, None].repeat(len(shapes), 1))
        self._made, globes = made, np.tile(np.eye(4), (len(frames), 2, 1, 1))
        globes[..., :3, :3], globes[..., :3, 3] = eyes, self._scale * self._model.joints.eye_centers
        poses = poses_of(frames[:, None] @ globes).reshape(-1, 1, 7).repeat(len(self._eye), 1)
        return models | {"Eyes": Model(self._eye, poses)}

    def _shapes(self, face: Worn) -> tuple[Shape, ...]:
        meshes = {
            "Skin": face.points + self._closing,
            "Hairs": self._hairs.on(face.points).points,
            "UpperTeeth": self._solids["UpperTeeth"].points,
            "LowerTeeth": transform(face.jaw, self._solids["LowerTeeth"].points),
        }
        return tuple(shape for name, each in meshes.items() for shape in self._paints[name].shapes(self._scale * each))
