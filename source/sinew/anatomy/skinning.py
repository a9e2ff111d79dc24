"""Where a skin's vertices are, given its bones' frames."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from sinew.anatomy.body import Body, Skin
from sinew.anatomy.kinematics import Array
from sinew.anatomy.meshes import concatenate
from sinew.errors import SinewError, closest


class Skinning:
    """A skin, ready to pose.

    Attributes:
        faces: Its triangles, (F, 3).
    """

    def __init__(self, body: Body, skin: Skin) -> None:
        vertices, faces = concatenate((mesh.vertices, mesh.faces) for mesh in skin.meshes)
        _check(body, skin, len(vertices))
        self.faces: NDArray[np.int32] = faces.astype(np.int32)

        influences, weights = np.reshape(skin.influences, (-1, 4)).astype(int), np.reshape(skin.weights, (-1, 4))
        binds = np.reshape(skin.binds, (-1, 3, 4))[influences]
        local = np.einsum("vkij,vj->vki", binds[..., :3], vertices) + binds[..., 3]
        # Skinning is linear in the frames, so one sparse product does it.
        terms = weights[..., None] * np.concatenate([local, np.ones((*weights.shape, 1))], axis=-1)
        bones = np.array([body.bone_index[name] for name in skin.bones], dtype=int)[influences]
        rows, columns = np.arange(len(vertices)).repeat(16), (4 * bones[..., None] + np.arange(4)).ravel()
        self._blend = csr_array((terms.ravel(), (rows, columns)), shape=(len(vertices), 4 * len(body.bones)))

    def vertices(self, frames: Array) -> Array:
        """The vertices (V, 3), in the axes that the bones' ``frames`` (B, 4, 4) are given in."""
        return self._blend @ frames[:, :3].swapaxes(1, 2).reshape(-1, 3)


def _check(body: Body, skin: Skin, count: int) -> None:
    where = f"{body.name}, skin {skin.name}"
    for name in skin.bones:
        if name not in body.bone_index:
            raise SinewError(f"{where}: no bone is named {name}.{closest(name, body.bone_index)}")
    if len(skin.binds) != 12 * len(skin.bones) or not len(skin.influences) == len(skin.weights) == 4 * count:
        raise SinewError(f"{where}: needs 12 binds for each bone, and 4 influences and 4 weights for each vertex.")
    if count and not 0 <= min(skin.influences) <= max(skin.influences) < len(skin.bones):
        raise SinewError(f"{where}: an influence is not the number of one of its bones.")
