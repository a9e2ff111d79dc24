"""Looking at a picture with ideal eyes, which point exactly where they are told."""

import numpy as np
import torch
from scipy.spatial.transform import Rotation

from sinew.vision.retina import RayCaster
from sinew.vision.scene import Scene
from sinew.vision.sketch.memory import FIXATIONS, Board, BoardMemory
from sinew.vision.sketch.picture import Picture

EYES = np.array([(0.0, 0.032, 0.0), (0.0, -0.032, 0.0)])
"""The left and the right eye's centres, m."""


def aimed_at(target: np.ndarray, eyes: np.ndarray = EYES) -> np.ndarray:
    """(2, 7) poses of eyes with (2, 3) centres that look at the (3,) ``target``, in metres."""
    x, y, z = (target - eyes).T
    turns = Rotation.from_euler("ZY", np.stack([np.arctan2(y, x), -np.arctan2(z, np.hypot(x, y))], axis=1))
    return np.hstack([eyes, turns.as_quat()]).astype(np.float32)


def look(picture: Picture, fixations: int = FIXATIONS, device: str = "cpu") -> np.ndarray:
    """(256, 256) the remembered image of the picture, on a board 0.6 m ahead."""
    board = Board()
    retina = RayCaster(Scene([board.shape(picture.board_image())], device=device, ground=None))
    memory = BoardMemory(board, retina.layout, fixations)
    while not memory.done:
        poses = torch.as_tensor(aimed_at(memory.next_fixation()), device=device)
        memory.add(retina(poses[None])[0], poses)
    return memory.image()
