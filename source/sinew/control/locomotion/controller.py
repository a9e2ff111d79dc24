"""What the walking controllers share: a CPG whose frequency and amplitudes a policy tunes, and a reflex on top."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from typing import ClassVar

import torch
from torch import Tensor

from sinew.anatomy.sides import sides
from sinew.control.cpg.oscillators import Cpg
from sinew.control.locomotion.command import VelocityCommand
from sinew.control.locomotion.legs import LegState
from sinew.control.locomotion.presets import PHASE_MODES, Tuning
from sinew.control.locomotion.settings import CpgCfg, StartNoise
from sinew.control.policy_file import Metadata
from sinew.control.state import BodyState, InitialState
from sinew.errors import SinewError
from sinew.motion.scene.terrain import Terrain
from sinew.rotations import from_euler, multiply
from sinew.tensors import floats


class CpgController(ABC):
    """Walks N instances of a body with M muscles towards a ``command``.

    Every ``dt`` seconds call :meth:`sense`, :meth:`follow` and then :meth:`act`. An action is (N, 1 + 2 K): the CPG's
    frequency, K amplitudes and K reflexes. 0 is neutral.

    Attributes:
        frequency_scale: The user's multiplier of the CPG's frequency, (N,), as ``reflex_scale`` is of the reflexes.
        amplitude_scale: The user's multiplier of each muscle's CPG output, (N, M).
        frequency_ratio: The policy's multiplier of the frequency, (N,).
        action: The last one, and ``previous`` the one before.
        rejected: Whether the last action was NaN or out of range, (N,). It was replaced with zeros.
    """

    SCALES: ClassVar[Mapping[str, float]] = {}
    """What some observation terms are multiplied by."""
    GENTLE_START: ClassVar[StartNoise]
    terms: Mapping[str, Callable[[], Tensor]]
    """The policy's observation terms by name, in order. Each gives (N, ...)."""

    def __init__(
        self,
        cfg: CpgCfg,
        state: BodyState,
        command: VelocityCommand,
        dt: float,
        ground: Terrain | float,
        legs: LegState,
        cpg: Cpg,
        outputs: int,
    ) -> None:
        if cfg.phase_mode not in PHASE_MODES:
            raise SinewError(f"phase_mode is {cfg.phase_mode!r}. Use {' or '.join(PHASE_MODES)}.")
        self.cfg, self.state, self.command, self.dt, self._legs, self.cpg = cfg, state, command, dt, legs, cpg
        self.body, ones = state.rig.body, torch.ones(state.count, device=state.device)
        self.terrain, self.floor = (ground, 0.0) if isinstance(ground, Terrain) else (None, ground)
        scales = [cfg.left_scale if side == "left" else cfg.right_scale for side in sides(self.body.muscle_names)]
        self._amplitudes = cfg.amplitude_scale * floats(scales, state.device)
        self.frequency_scale, self.amplitude_scale = ones * cfg.frequency_scale, self._amplitudes * ones[:, None]
        self.reflex_scale, self.frequency_ratio, self.rejected = ones.clone(), ones.clone(), ones < 0
        self.action, self.previous = torch.zeros(2, state.count, 1 + 2 * outputs, device=state.device)

    @property
    def legs(self) -> LegState:
        return self._legs.now()

    @property
    @abstractmethod
    def rate(self) -> Tensor:
        """That of the phase before the policy tunes it, in rad/s, (N,)."""

    @abstractmethod
    def start(self, instances: Tensor, origins: Tensor, noise: StartNoise) -> InitialState:
        """Begin K instances at ``origins`` (K, 3), at a random phase and the command's target speed and direction."""

    @abstractmethod
    def follow(self) -> None:
        """Move the command on by a step, towards its targets."""

    @abstractmethod
    def fallen(self, lowest: float, most_lean: float) -> Tensor:
        """Whether the pelvis is under the share ``lowest`` of its height, or leans ``most_lean`` (a sine) too far."""

    @abstractmethod
    def speed_error(self) -> Tensor:
        """How far the pelvis's horizontal velocity is off, in m/s, (N,)."""

    @abstractmethod
    def describe(self, terms: Iterable[str]) -> Metadata:
        """What to store with a policy that observes ``terms``. ``network`` lays out its inputs and outputs."""

    @abstractmethod
    def _excite(self, advance: Tensor, amplitude: Tensor, reflex: Tensor) -> Tensor:
        """Move the CPG on by ``advance`` (N,) radians, and give the excitations (N, M) for the rest of an action."""

    def sense(self) -> None:
        """Take in a step of the body."""
        self._legs.advance()

    def observe(self) -> Tensor:
        """The policy's input."""
        seen = [term() * self.SCALES[name] if name in self.SCALES else term() for name, term in self.terms.items()]
        return torch.cat(seen, dim=1)

    def act(self, action: Tensor) -> Tensor:
        """The excitations (N, M) to hold for the next step."""
        self.rejected = ~(action.abs() <= self.cfg.limit).all(dim=1)
        self.previous, self.action = self.action, action.masked_fill(self.rejected[:, None], 0.0)
        self.frequency_ratio = (1 + self.cfg.frequency_gain * self.action[:, 0]).clamp(0.25, 1.75)
        if self.cfg.phase_mode == "footsteps":
            self.cpg.phase = torch.where(self.legs.alternated, math.pi * self.legs.stepped[:, 1], self.cpg.phase)
        return self._excite(self.rate * self.frequency_ratio * self.dt, *self.action[:, 1:].chunk(2, dim=1))

    def tune(self, tuning: Tuning, groups: Mapping[str, list[int]] | None = None) -> None:
        """Take up the multipliers and phase mode of ``tuning``. Names that the body lacks change nothing, and raise."""
        self.amplitude_scale[:] = self._amplitudes * floats(tuning.amplitudes(self.body, groups), self.state.device)
        self.frequency_scale[:], self.reflex_scale[:] = self.cfg.frequency_scale * tuning.frequency, tuning.reflex
        self.cfg.phase_mode = tuning.phase_mode

    def _begin(self, instances: Tensor) -> Tensor:
        """Forget K instances' last episode, and choose their first phase (K,)."""
        self.action[instances], self.frequency_ratio[instances], self.rejected[instances] = 0.0, 1.0, False
        self.command.speed[instances] = self.command.target_speed[instances]
        return jitter(instances, math.pi) + math.pi

    def _facing(self, instances: Tensor, rotation: Tensor, noise: StartNoise) -> Tensor:
        """The reference's ``rotation`` (K, 4) of the pelvis, turned to the command's direction and disturbed."""
        roll, pitch, yaw = (jitter(instances, most) for most in (noise.angle, noise.angle, noise.heading))
        return multiply(from_euler(torch.stack([self.command.direction[instances] + yaw, pitch, roll], 1)), rotation)


def jitter(instances: Tensor, most: float, *shape: int) -> Tensor:
    """Uniform noise (K, ...) from ``-most`` to ``most``."""
    return (2 * torch.rand(len(instances), *shape, device=instances.device) - 1) * most
