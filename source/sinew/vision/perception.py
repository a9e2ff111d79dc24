"""From the optic nerves to a target's direction and distance."""

from typing import Any

import torch
import warp as wp

from sinew.errors import SinewError
from sinew.vision.blobs import BlobFinder
from sinew.vision.buffers import allocate
from sinew.vision.network import VisionNetwork, load_network
from sinew.vision.retina import Layout
from sinew.vision.stereo import Sighting, locate

ORANGE = (1.0, 0.35, 0.05)


class Perception:
    """Looks for a ball of a given colour, in one frame of N pairs of retinas.

    Attributes:
        seen: (N,) booleans. Where false, the rest is that of the last sighting.
        origin: (N, 3) the point between the eyes, or the one eye that sees the ball; in the world, m.
        direction: (N, 3) unit vectors from there to the ball's centre.
        nearness: (N,) one over the distance, 1/m.
        error: (N, 2) the deviations expected of the direction (rad) and of the nearness.
    """

    def __init__(
        self,
        num_envs: int = 1,
        device: str = "cpu",
        layout: Layout | None = None,
        network: VisionNetwork | None = None,
    ) -> None:
        self.layout, self.network, self._device = layout or Layout(), (network or load_network()).to(device), device
        self.finder = BlobFinder(self.layout, num_envs, device)
        self.sighting = allocate(Sighting, (num_envs,), device)
        self.seen, self.origin, self.direction, self.nearness, self.error = (
            wp.to_torch(getattr(self.sighting, name)) for name in Sighting.vars
        )
        self._colors, self._radii = torch.zeros(num_envs, 3, device=device), torch.zeros(num_envs, device=device)
        self._balls = wp.from_torch(self._radii)
        self._no_hint = wp.zeros(num_envs, dtype=wp.vec3, device=device), wp.zeros(num_envs, wp.bool, device=device)
        self.seek(ORANGE)

    @torch.no_grad()
    def seek(self, color: Any, radius: Any = None) -> None:
        """Say what to look for: its ``color`` (3,) or (N, 3) from 0 to 1, and its ``radius`` in m, if that is known."""
        colors, radii = torch.as_tensor(color), torch.as_tensor(0.0 if radius is None else radius)
        if colors.shape not in ((3,), self._colors.shape) or not ((colors >= 0) & (colors <= 1)).all():
            raise SinewError("a target's colour must be red, green and blue from 0 to 1, for all instances or each.")
        if radii.shape not in ((), self._radii.shape) or not (radii.isfinite() & (radii >= 0)).all():
            raise SinewError("a target's radius must be a length in metres, for all instances or each.")
        self._colors[:], self._radii[:] = colors.to(self._device), radii.to(self._device)
        self._attention = self.network.attend(self._colors)

    @torch.no_grad()
    def __call__(self, signal: torch.Tensor, eye_poses: torch.Tensor, hint: tuple[Any, Any] | None = None) -> None:
        """Look at ``signal`` (N, 2, R, 3), taken at ``eye_poses`` (N, 2, 7). ``hint`` is :attr:`Tracker.hint`."""
        shape = (len(self._colors), 2, self.layout.count, 3)
        if signal.shape != shape:
            raise SinewError(f"the retinas' signal has the shape {tuple(signal.shape)}. This layout needs {shape}.")
        signal = signal.float().contiguous()
        self.finder(self.network.mark(signal.flatten(1, 2), self._attention).view(shape[:3]), signal, self._colors)
        scores = wp.from_torch(self.network.score(self.finder.features))
        eyes = wp.from_torch(eye_poses.float().contiguous(), dtype=wp.transform)
        inputs = [self.finder.blobs, scores, eyes, self._balls, *(hint or self._no_hint), self.sighting]
        wp.launch(locate, shape[0], inputs, device=self._device)
