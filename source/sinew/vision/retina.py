"""A pair of foveated retinas behind pinholes (Zhou 2019, section 6.1.2). An eye's frame is x forward, y left, z up."""

import math
from dataclasses import dataclass

import numpy as np
import torch
import warp as wp

from sinew.errors import SinewError
from sinew.vision import rays
from sinew.vision.scene import Scene


@dataclass(frozen=True)
class Layout:
    """A noisy log-polar mosaic. Photoreceptor ``ring * spokes + spoke`` counts rings outwards, spokes from +y to +z."""

    rings: int = 138
    spokes: int = 72
    inner: float = math.radians(0.2)
    """The first ring's angle from the line of sight, rad."""
    outer: float = math.radians(70.0)
    """The last ring's, rad."""
    noise: float = 0.15
    """The deviation of a photoreceptor from its place, in spacings of the rings and of the spokes."""
    seed: int = 0

    def __post_init__(self) -> None:
        if self.rings < 2 or self.spokes < 3:
            raise SinewError(f"a retina of {self.rings} rings and {self.spokes} spokes is too small. Give 2 and 3.")
        if not 0 < self.inner < self.outer < math.pi or not self.noise >= 0:
            raise SinewError("a retina needs 0 < inner < outer < pi, in radians, and noise of 0 or more.")

    @property
    def count(self) -> int:
        """R, the photoreceptors of one eye."""
        return self.rings * self.spokes

    @property
    def growth(self) -> float:
        """The logarithm of the ratio of one ring's eccentricity to that of the ring inside it."""
        return math.log(self.outer / self.inner) / (self.rings - 1)

    def polar(self) -> tuple[np.ndarray, np.ndarray]:
        """Each photoreceptor's eccentricity and its angle about the line of sight: two (2, R) arrays, rad."""
        grid = np.indices((self.rings, self.spokes)).reshape(2, 1, -1)
        ring, spoke = grid + np.random.default_rng(self.seed).normal(0.0, self.noise, (2, 2, self.count))
        return self.inner * np.exp(self.growth * ring), 2 * np.pi * spoke / self.spokes

    def directions(self) -> np.ndarray:
        """(2, R, 3) unit vectors along which the left and the right eye's photoreceptors look."""
        eccentricity, angle = self.polar()
        sine = np.sin(eccentricity)
        return np.stack([np.cos(eccentricity), sine * np.cos(angle), sine * np.sin(angle)], -1).astype(np.float32)

    def solid_angles(self) -> np.ndarray:
        """(R,) steradians that each photoreceptor stands for. The first ring shares the disc inside it."""
        edges = self.inner * np.exp(self.growth * (np.arange(self.rings + 1) - 0.5))
        edges[0] = 0.0
        return np.repeat(-np.diff(np.cos(np.minimum(edges, np.pi))) * 2 * np.pi / self.spokes, self.spokes)


class RayCaster:
    """Gives the optic nerve vectors of a pair of eyes in each instance of a scene.

    Attributes:
        directions: (2, R, 3), as :meth:`Layout.directions`.
        covered: (N, 2) booleans. A covered eye sees black.
        hits: (N, 2, R) the shape that each ray last met; -1 for the sky and -2 for the ground. It is the truth, to
            train and judge by: give it to no controller.
    """

    def __init__(self, scene: Scene, layout: Layout | None = None) -> None:
        self.scene, self.layout = scene, layout or Layout()
        count, device = scene.num_envs, scene.device
        self.directions = torch.from_numpy(self.layout.directions()).to(device)
        self.covered = torch.zeros(count, 2, dtype=torch.bool, device=device)
        self.signal = torch.zeros(count, 2, self.layout.count, 3, device=device)
        self.hits = torch.zeros(count, 2, self.layout.count, dtype=torch.int32, device=device)
        self._poses = torch.zeros(count, 2, 7, device=device)
        self._all = wp.ones(count, dtype=wp.bool, device=device)
        self._eyes = wp.from_torch(self._poses, dtype=wp.transform)
        self._cones = wp.zeros((count, 2, len(scene.shapes)), dtype=wp.vec4, device=device)
        self._inputs = [wp.from_torch(self.directions, dtype=wp.vec3), self._cones, wp.from_torch(self.covered)]
        self._outputs = [wp.from_torch(self.signal, dtype=wp.vec3), wp.from_torch(self.hits)]

    def __call__(self, eye_poses: torch.Tensor, due: wp.array | None = None) -> torch.Tensor:
        """Look.

        Args:
            eye_poses: (N, 2, 7) left and right: position in metres and unit quaternion x y z w, in the scene's frame.
            due: (N,) booleans: the instances to refresh. Default: all.

        Returns:
            (N, 2, R, 3) red, green and blue from 0 to 1. The next look overwrites it.
        """
        if eye_poses.shape != self._poses.shape:
            raise SinewError(f"eye poses have the shape {tuple(eye_poses.shape)}. Give {tuple(self._poses.shape)}.")
        self._poses.copy_(eye_poses)
        seen, device = [self.scene.arrays, self._eyes], self.scene.device
        wp.launch(rays.bound, self._cones.shape, [*seen, self._cones], device=device)
        inputs = [*seen, *self._inputs, self._all if due is None else due, *self._outputs]
        wp.launch(rays.cast, tuple(self.hits.shape), inputs, device=device)
        return self.signal
