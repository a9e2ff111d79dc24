"""Flesh as a pass over a recording."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from sinew.anatomy.body import ORIGIN, Vec3
from sinew.anatomy.kinematics import bone_frames, frame
from sinew.anatomy.skinning import Skinning
from sinew.errors import SinewError
from sinew.graphics.scene import Shape
from sinew.motion.recording import Recording
from sinew.render.playhead import has_heads, sample
from sinew.tissue.flesh.settings import FRAME, FleshCfg, check_size

if TYPE_CHECKING:
    from sinew.render.collar import Collar

FLESH_COLOR = (0.85, 0.67, 0.57)
MAX_POINTS = 2**27
"""Of skin vertices over all frames and instances: 1.5 GiB of memory."""


@dataclass(frozen=True, eq=False)
class FleshTrack:
    """The skin of N instances at K ``times`` (K,), in seconds.

    ``offsets`` (K, N, V, 3) is how far it lies from where ``skinning`` would put it, in metres and the world's axes.
    Offsets, unlike places, can be interpolated while a limb turns. A ``collar`` makes way for a simulated head.
    """

    skinning: Skinning
    times: NDArray
    offsets: NDArray[np.float32]
    collar: "Collar | None" = None
    color: Vec3 = FLESH_COLOR

    def vertices(self, time: float, frames: NDArray, instances: NDArray | slice = slice(None)) -> NDArray[np.float32]:
        """The skins (n, V, 3) of ``instances`` at ``time``, whose bones are at ``frames`` (n, B, 4, 4) in the world."""
        place = np.interp(time, self.times, np.arange(len(self.times)))
        before, after = (self.offsets[int(at)][instances] for at in (place, np.ceil(place)))
        skinned = np.array([self.skinning.vertices(each) for each in frames])
        skins = (skinned + before + (after - before) * (place % 1)).astype(np.float32)
        if self.collar:
            self.collar.fit(skins, frames)
        return skins

    def shapes(self, time: float, frames: NDArray, instances: NDArray | slice = slice(None)) -> list[Shape]:
        """As :meth:`vertices`, for the renderer."""
        skins = self.vertices(time, frames, instances)
        return [Shape(skin, self.skinning.faces, self.color, gloss=0.18) for skin in skins]


def simulate_flesh(
    recording: Recording,
    cfg: FleshCfg,
    span: tuple[float, float] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> FleshTrack:
    """The flesh of every instance, over the whole recording or from one time to another (``span``), in seconds."""
    start, end = span or (float(recording.times[0]), float(recording.times[-1]))
    body, count = recording.body, len(recording.origins)
    check_size(count, end - start)
    from sinew.face.appearance.complexion import tinted
    from sinew.render.collar import Collar
    from sinew.render.heads import head_of
    from sinew.tissue.flesh.model import fit_flesh
    from sinew.tissue.flesh.simulation import FleshSimulation

    times = start + FRAME * np.arange(int((end - start) / FRAME + 1e-3) + 1)
    model = fit_flesh(body, cfg.resolution / 1000)
    shape = (len(times), count, *model.surface.vertices.shape)
    if np.prod(shape[:3]) > MAX_POINTS:
        raise SinewError(
            f"--flesh: {count * len(times)} frames of {shape[2]:,} skin vertices are over the limit of 1.5 GiB."
        )
    simulation, offsets = FleshSimulation(model, cfg.device), np.empty(shape, dtype=np.float32)
    (poses, activations), to_world = sample(recording, times), frame(ORIGIN, body.ground_rotation)[:3, :3]
    for instance in range(count):
        simulation.reset()
        for index, pose in enumerate(poses[:, instance]):
            simulation.step(pose, activations[index, instance])
            skinned = model.skinning.vertices(bone_frames(body, pose))
            offsets[index, instance] = (simulation.skin() - skinned) @ to_world.T
            if progress:
                progress(instance * len(times) + index + 1, count * len(times))
    head = head_of(recording).skin
    collar = Collar(body, model.skinning, head) if has_heads(recording) else None
    return FleshTrack(model.skinning, times, offsets, collar, tinted(FLESH_COLOR, head))
