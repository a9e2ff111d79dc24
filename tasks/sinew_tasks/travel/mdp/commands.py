"""The goal of ``Sinew-Velocity-v0``: a speed and a turn."""

import math
from typing import Any

import torch
from isaaclab.managers import CommandTerm

from sinew_tasks.travel.mdp.access import drive, errors

MOST_LEAD = 0.6
"""The direction waits for a body that falls this many radians behind it."""
STEPPING = 0.25
"""Below this speed, in m/s, steps fade into standing."""
BREAKING, SHIFTING = 2.0, 0.4
"""Above this speed, in m/s, a walk becomes a run, within so many seconds."""
WANDERING = 0.3
"""The share of an instance's later goals that are drawn from all speeds, and not from near its own."""
MEMORY = 0.7
"""The seconds over which ``drift`` is averaged."""


class Pace(CommandTerm):
    """What N instances are asked to do. Each attribute is (N,) unless it says otherwise.

    Attributes:
        asked_speed: In m/s, and ``asked_turn`` in rad/s, to the left.
        speed: Follows ``asked_speed`` at the config's acceleration, as ``turn`` does ``asked_turn``.
        direction: In the world, in radians. It turns at ``turn``, but only while the body steps.
        blend: The shares of the repertoire's strides, (N, G).
        drift: The recent mean of the error in velocity, forwards and leftwards, in m/s, (N, 2).
    """

    cfg: Any
    _env: Any

    def __init__(self, cfg: Any, env: Any) -> None:
        super().__init__(cfg, env)
        self._command = torch.zeros(5, self.num_envs, device=self.device)
        self.speed, self.turn, self.direction, self.asked_speed, self.asked_turn = self._command
        self.drift = torch.zeros(self.num_envs, 2, device=self.device)
        self._blend: torch.Tensor | None = None
        self._running = torch.zeros(self.num_envs, device=self.device)
        # Each instance keeps near a speed of its own, so that the hard speeds, which end episodes, get their share.
        self._home = torch.arange(self.num_envs, device=self.device) * 0.618034 % 1
        self._held: torch.Tensor | None = None

    @property
    def command(self) -> torch.Tensor:
        """Speed, turn and direction, (N, 3)."""
        return self._command[:3].T

    @property
    def blend(self) -> torch.Tensor:
        if self._blend is None:
            self._blend = self._mix()
        return self._blend

    @property
    def stepping(self) -> torch.Tensor:
        """From 0, standing, to 1."""
        return (self.speed / STEPPING).clamp(max=1.0)

    def _mix(self) -> torch.Tensor:
        return drive(self._env).reference.blend_at(self.speed, self._running)

    def error(self, heading: torch.Tensor) -> torch.Tensor:
        """The angle from ``heading`` (N,) to the direction, from -pi to pi."""
        return (self.direction - heading + math.pi) % (2 * math.pi) - math.pi

    def hold(self, speed: Any, turn: Any) -> None:
        """Ask for this ``speed`` and ``turn``, numbers or (N,), from now on and in later episodes."""
        self.asked_speed[:], self.asked_turn[:] = (torch.as_tensor(each, device=self.device) for each in (speed, turn))
        self._held = self._command[3:].clone()

    def restart(self, instances: torch.Tensor, places: torch.Tensor) -> None:
        """Draw the first goal of K episodes, which start at its speed and at ``places`` (K, 2) in the world."""
        self._resample(instances)  # type: ignore[arg-type]
        self._ask(instances, 0.0)
        self.direction[instances], self.drift[instances], self._blend = self.cfg.direction, 0.0, None
        self.speed[instances], self.turn[instances] = self.asked_speed[instances], 0.0
        self._running[instances] = 1.0 * (self.speed[instances] > BREAKING)

    def reset(self, env_ids: Any = None) -> dict[str, Any]:
        """Nothing: the event that starts an episode has called :meth:`restart`."""
        return {}

    def _resample_command(self, env_ids: Any) -> None:
        self._ask(env_ids, WANDERING)

    def _ask(self, env_ids: Any, wandering: float) -> None:
        if self._held is not None:
            self._command[3:, env_ids] = self._held[:, env_ids]
            return
        like, cfg = self.speed[env_ids], self.cfg
        near = (self._home[env_ids] + 0.2 * (torch.rand_like(like) - 0.5)).clamp(0.0, 1.0)
        share = torch.where(torch.rand_like(like) < wandering, torch.rand_like(like), near)
        speed = (cfg.speed[0] + share * (cfg.speed[1] - cfg.speed[0])) * (torch.rand_like(like) >= cfg.standing)
        turn = torch.empty_like(like).uniform_(*cfg.turn) * (torch.rand_like(like) >= cfg.straight)
        self.asked_speed[env_ids] = speed
        self.asked_turn[env_ids] = turn * (cfg.turning_speed / speed.clamp(min=cfg.turning_speed)).square()

    def _update_command(self) -> None:
        off, step = errors(self._env), self._env.step_dt
        self.drift += (off.velocity[:, :2] - self.drift) * (step / MEMORY) * (self._env.episode_length_buf > 0)[:, None]
        most = self.cfg.acceleration * step
        slowing = torch.where(self.speed > STEPPING, most, self.cfg.easing * step)
        waiting = (self.speed >= STEPPING) & (drive(self._env).cpg.phase % math.pi < self.cfg.stopping)
        self.speed += torch.maximum(self.asked_speed - self.speed, -slowing).clamp(max=most)
        self.speed.clamp_(min=STEPPING * waiting)
        self.turn += (self.asked_turn * self.stepping - self.turn).clamp(-2 * most, 2 * most)
        self._running += (1.0 * (self.speed > BREAKING) - self._running).clamp(-step / SHIFTING, step / SHIFTING)
        behind = off.heading * self.turn.sign() > MOST_LEAD
        self.direction += self.turn * step * ~behind
        self._blend = None
        drive(self._env).forget()

    def _update_metrics(self) -> None:
        """There are none: the reward terms log the errors."""
