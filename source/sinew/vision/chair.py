"""A vision laboratory with no body in it: heads that move by script, among clutter, and a ball to look at."""

import torch

from sinew.rotations import angle_between, multiply, rotate
from sinew.vision.eyes import Eyes, Gaze
from sinew.vision.retina import RayCaster
from sinew.vision.synthesis import BALL, Randomizer, cluttered_scene

DT = 0.01
EYE_HEIGHT = 1.6


class Chair:
    """N heads, each with colours, light and clutter of its own. The eyes get the retinas' signal and nothing else.

    Attributes:
        home: (3,) where the point between the eyes is while the head is at rest, m.
        skull: (N, 7) its pose.
        poses: (N, 2, 7) the eyes' at the last look.
    """

    def __init__(
        self, count: int, seed: int, device: str, radius: float, farthest: float, covered: bool = False
    ) -> None:
        """The ball has ``radius`` m, which the eyes know. The clutter lies beyond ``farthest`` m."""
        self.random, self.scene = Randomizer(seed, device), cluttered_scene(count, device)
        self.random.furnish(self.scene, torch.full((count, 1), 3 * farthest, device=device))
        self.home, self.forward = torch.tensor([[0.078, 0, EYE_HEIGHT], [1, 0, 0]], device=device)
        self.scene.poses[..., :3] += self.home
        self.scene.sizes[:, BALL] = radius
        self.caster = RayCaster(self.scene)
        self.caster.covered[:] = covered
        self.eyes = Eyes(count, device, DT, color=self.scene.colors[:, BALL], radius=radius)
        self._rest = torch.tensor([0, 0, EYE_HEIGHT - 0.052, 0, 0, 0, 1], device=device)
        self.skull, self._spin = self._rest.repeat(count, 1), torch.zeros(count, 3, device=device)
        self.poses = self.eyes.poses(self.skull)

    def step(self, ball: torch.Tensor, spin: torch.Tensor | None = None, shift: torch.Tensor | float = 0.0) -> Gaze:
        """Move on by ``DT`` to where the ball is at ``ball``, and the head has this ``spin`` and ``shift``; (N, 3)."""
        spin = torch.zeros_like(self._spin) if spin is None else spin
        turn = torch.nn.functional.pad((self._spin + spin) * DT / 4, (0, 1), value=1.0)
        self.skull[:, 3:] = torch.nn.functional.normalize(multiply(turn, self.skull[:, 3:]), dim=-1)
        self.skull[:, :3], self.scene.poses[:, BALL, :3], self._spin = self._rest[:3] + shift, ball, spin
        self.poses = self.eyes.poses(self.skull)
        return self.eyes.step(self.skull, spin, self.caster(self.poses))

    def axes(self) -> torch.Tensor:
        """(N, 2, 3) the optical axes at the last look, in the world."""
        return rotate(self.poses[..., 3:], self.forward)

    def miss(self) -> torch.Tensor:
        """(N,) the angle between the gaze and the ball's true centre at the last look, degrees."""
        gaze = self.eyes.gaze
        return angle_between(gaze.direction, self.scene.poses[:, BALL, :3] - gaze.origin).rad2deg()

    def neck(self) -> torch.Tensor:
        """(N, 3) the spin of a neck that closes on the head's wanted direction in a quarter of a second."""
        return torch.linalg.cross(rotate(self.skull[:, 3:], self.forward), self.eyes.gaze.head_direction) / 0.25
