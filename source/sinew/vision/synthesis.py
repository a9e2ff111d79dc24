"""Random cluttered scenes with a ball in them, to train and judge perception on."""

import math
from dataclasses import dataclass

import torch
from torch.nn.functional import normalize

from sinew.motion.scene.props import EYE_CENTRES
from sinew.rotations import rotate, shortest_arc
from sinew.vision.retina import RayCaster
from sinew.vision.scene import Scene, box, capsule, cylinder, sphere

BALL = 0
"""The target's index among the shapes."""
_LOOKALIKES = slice(1, 4)


def cluttered_scene(num_envs: int, device: str) -> Scene:
    """A ball and eleven other shapes, for :class:`Randomizer` to place."""
    cube, can, rod, ball = box((1, 1, 1)), cylinder(1, 1), capsule(1, 1), sphere(1)
    return Scene([ball, cube, can, rod, cube, cube, cube, can, rod, ball, ball, ball], num_envs, device)


class Randomizer:
    """Seeded draws, the same on every device."""

    def __init__(self, seed: int, device: str) -> None:
        self._generator, self._device = torch.Generator().manual_seed(seed), device

    def uniform(self, low: float, high: float, *shape: int) -> torch.Tensor:
        """Even between the bounds."""
        return (low + (high - low) * torch.rand(shape, generator=self._generator)).to(self._device)

    def log_uniform(self, low: float, high: float, *shape: int) -> torch.Tensor:
        """Even in the logarithm."""
        return self.uniform(math.log(low), math.log(high), *shape).exp()

    def normal(self, *shape: int) -> torch.Tensor:
        """Of unit deviation."""
        return torch.randn(shape, generator=self._generator).to(self._device)

    def off_axis(self, angle: torch.Tensor) -> torch.Tensor:
        """Unit vectors (..., 3) at ``angle`` (...) rad from +x, on any side of it."""
        side = self.uniform(0, 2 * math.pi, *angle.shape)
        return torch.stack([angle.cos(), angle.sin() * side.cos(), angle.sin() * side.sin()], -1)

    def furnish(self, scene: Scene, distance: torch.Tensor) -> None:
        """Draw colours, light and clutter, which lies within 60 degrees of +x at about ``distance`` (N, 1) m."""
        count, shapes = scene.visible.shape
        ranges = distance * self.log_uniform(0.6, 3.0, count, shapes)
        scene.poses[..., :3] = self.off_axis(self.uniform(0, 1.05, count, shapes)) * ranges[..., None]
        scene.poses[..., 3:] = normalize(self.normal(count, shapes, 4), dim=-1)
        widths = ranges * self.log_uniform(0.01, 0.12, count, shapes)
        scene.sizes[:] = widths[..., None] * self.log_uniform(0.4, 2.5, count, shapes, 3)
        scene.colors[:] = self.uniform(0, 1, count, shapes, 3)
        scene.colors[:, BALL] *= self.uniform(0.6, 1, count, 1) / scene.colors[:, BALL].amax(-1, keepdim=True)
        scene.sky[:] = self.uniform(0.1, 1, count, 3)
        scene.ground_colors[:] = self.uniform(0.1, 0.8, count, 1, 3) * self.uniform(0.75, 1.25, count, 2, 1)
        scene.light[:] = normalize(self.normal(count, 3), dim=-1)
        scene.light[:, 2].abs_()
        scene.ambient[:] = self.uniform(0.3, 0.7, count)


@dataclass(frozen=True)
class Views:
    """A batch of glances. The head is at the origin, and the ball at ``place``."""

    signal: torch.Tensor
    """(N, 2, R, 3), with noise."""
    eye_poses: torch.Tensor
    """(N, 2, 7)."""
    cue: torch.Tensor
    """(N, 3) the ball's colour as it is remembered, a little wrongly."""
    hits: torch.Tensor
    """(N, 2, R), as :attr:`RayCaster.hits`."""
    colored: torch.Tensor
    """(N, 2, R) whether a photoreceptor sees a shape of the ball's colour."""
    place: torch.Tensor
    """(N, 3) m."""
    radius: torch.Tensor
    """(N,) m."""
    eccentricity: torch.Tensor
    """(N,) the ball's angle from the line of sight, rad."""


class ViewSampler:
    """Draws :class:`Views`. A fifth have no ball, and three shapes each have its colour one time in five."""

    def __init__(self, seed: int, batch: int = 16, device: str = "cpu") -> None:
        self._random, self._caster = Randomizer(seed, device), RayCaster(cluttered_scene(batch, device))
        self._centres = torch.tensor(EYE_CENTRES, device=device)
        self._centres -= self._centres.mean(0)

    def draw(self) -> Views:
        """The next batch. It overwrites the last one's ``hits``."""
        random, scene = self._random, self._caster.scene
        count = scene.num_envs
        distance = random.log_uniform(0.4, 10.0, count, 1)
        random.furnish(scene, distance)
        place = random.off_axis(random.uniform(0, 0.5, count)) * distance
        radius = distance[:, 0] * random.log_uniform(math.radians(0.5), math.radians(15), count).sin()
        scene.poses[:, BALL, :3], scene.sizes[:, BALL] = place, radius[:, None]
        scene.ground_height[:] = (place[:, 2] - radius).clamp(max=-0.5) - random.uniform(0, 1.2, count)
        scene.visible[:, BALL] = random.uniform(0, 1, count) < 0.8
        color, alike = scene.colors[:, BALL], random.uniform(0, 1, count, 3, 1) < 0.2
        scene.colors[:, _LOOKALIKES] = torch.where(alike, color[:, None], scene.colors[:, _LOOKALIKES])

        foveal = random.log_uniform(math.radians(0.03), math.radians(10), count)
        near = random.uniform(0, 1, count) < 0.5
        eccentricity = torch.where(near, foveal, random.uniform(0, math.radians(55), count))
        sight = rotate(shortest_arc(place), random.off_axis(eccentricity))
        fixated = sight * distance * random.log_uniform(0.7, 2, count, 1)
        poses = torch.cat([self._centres.expand(count, 2, 3), shortest_arc(fixated[:, None] - self._centres)], -1)
        signal = self._caster(poses)
        signal = signal + random.normal(*signal.shape[1:]) * random.uniform(0, 0.01, count, 1, 1, 1)
        cue = (color + 0.015 * random.normal(count, 3)).clamp(0, 1)
        # The two columns at the end answer for the ground and the sky, whose indices are negative.
        same = torch.nn.functional.pad((scene.colors == color[:, None]).all(-1), (0, 2))
        hits = self._caster.hits
        colored = same[torch.arange(count, device=same.device)[:, None, None], hits]
        return Views(signal, poses, cue, hits, colored, place, radius, eccentricity)
