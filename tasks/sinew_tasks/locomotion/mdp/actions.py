"""The action of the dual-module policy: tune the CPG, and add a reflex to its output."""

import math
from typing import Any

import torch
from isaaclab.managers import ActionTerm

from sinew.control.cpg.oscillators import Cpg, fit_weights
from sinew.errors import SinewError
from sinew.motion.gait.recorded import load_gait
from sinew_tasks.locomotion.mdp.access import goal
from sinew_tasks.locomotion.mdp.legs import Legs
from sinew_tasks.locomotion.mdp.reference import Reference

CADENCE_EXPONENT = 0.6
"""People's cadence grows with about this power of their speed."""


class CpgAction(ActionTerm):
    """For M muscles the action is (N, 1 + 2 M): the CPG's frequency, its amplitudes, and the reflex. 0 is neutral.

    Attributes:
        frequency_scale: The user's multiplier of the CPG's frequency, (N,).
        amplitude_scale: The user's multiplier of each muscle's CPG output, (N, M).
        reflex_scale: The user's multiplier of the reflex, (N,).
        asked_rate: The rate of the phase before the policy tunes it, in rad/s, (N,).
        stride: The stride that the goal's speed needs at that rate, over the teacher's, (N,).
        tuning: The policy's multiplier of the frequency, (N,).
        rejected: Whether the last action was NaN or out of range, (N,). It was replaced with zeros.
    """

    cfg: Any

    def __init__(self, cfg: Any, env: Any) -> None:
        super().__init__(cfg, env)
        if cfg.phase_mode not in ("time", "footsteps"):
            raise SinewError(f"phase_mode is {cfg.phase_mode!r}. Use time or footsteps.")
        self.muscles, self.gait = env.scene[cfg.asset_name].actuators["muscles"], load_gait(cfg.gait)
        self.reference = Reference(self.gait, self.muscles.rig, self.muscles.coordinates, self.device)
        self.legs = Legs(env, self.reference)
        teacher = torch.tensor(self.gait.curves("excitations", self.muscles.body.muscle_names, 200)).float()
        self.cpg = Cpg(fit_weights(teacher).to(self.device), self.num_envs)
        ones = torch.ones(self.num_envs, device=self.device)
        self.frequency_scale, self.reflex_scale, self.tuning = ones * cfg.frequency_scale, ones.clone(), ones.clone()
        self.amplitude_scale = torch.full_like(self.cpg.output, cfg.amplitude_scale)
        self.asked_rate, self.stride, self.rejected = ones, ones, ones < 0
        self._action, self.previous = torch.zeros(2, self.num_envs, self.action_dim, device=self.device)

    @property
    def action_dim(self) -> int:
        return 1 + 2 * len(self.muscles.body.muscles)

    @property
    def raw_actions(self) -> torch.Tensor:
        return self._action

    @property
    def processed_actions(self) -> torch.Tensor:
        return self.muscles.excitation

    def follow_goal(self) -> None:
        """Set ``asked_rate`` and ``stride`` from the goal and ``frequency_scale``."""
        wanted = goal(self._env)
        pace = wanted.speed / self.gait.speed
        quickening = pace**CADENCE_EXPONENT * wanted.cadence * self.frequency_scale
        self.asked_rate, self.stride = 2 * math.pi / self.gait.period * quickening, (pace / quickening).clamp(max=1.4)

    def process_actions(self, actions: torch.Tensor) -> None:
        self.follow_goal()
        self.rejected = ~(actions.abs() <= self.cfg.limit).all(dim=1)
        self.previous, self._action = self._action, actions.masked_fill(self.rejected[:, None], 0.0)
        frequency, amplitude, reflex = self._action.split([1, *[self.cpg.output.shape[1]] * 2], dim=1)
        self.tuning = (1 + self.cfg.frequency_gain * frequency[:, 0]).clamp(0.25, 1.75)
        amplitude = (1 + self.cfg.amplitude_gain * amplitude).clamp(0.0, 3.0) * self.amplitude_scale
        if self.cfg.phase_mode == "footsteps":
            legs = self.legs.now()
            self.cpg.phase = torch.where(legs.alternated, math.pi * legs.stepped[:, 1], self.cpg.phase)
        self.cpg.step(self.asked_rate * self.tuning * self._env.step_dt, amplitude)
        reflex = self.cfg.reflex_gain * self.reflex_scale[:, None] * reflex
        self.muscles.excitation.copy_((self.cfg.rhythm_gain * self.cpg.output + reflex).clamp(0.0, 1.0))

    def apply_actions(self) -> None:
        """Nothing: the actuator holds its excitations through the step."""

    def reset(self, env_ids: Any = None) -> None:
        instances = slice(None) if env_ids is None else env_ids
        self._action[instances], self.tuning[instances], self.rejected[instances] = 0.0, 1.0, False
