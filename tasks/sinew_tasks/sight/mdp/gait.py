"""The walking controller of ``Sinew-Velocity-v0``, run inside a task that steps at another rate."""

from types import SimpleNamespace
from typing import Any

import torch
from isaaclab.managers import ObservationTermCfg

from sinew_tasks.travel.mdp.actions import SynergyAction
from sinew_tasks.travel.mdp.commands import Pace
from sinew_tasks.travel.mdp.events import start_in_stride
from sinew_tasks.travel.policy import load_travel_policy, shipped_policy
from sinew_tasks.travel.settings import VELOCITY
from sinew_tasks.travel.velocity_env_cfg import VelocityEnvCfg

ROUGHNESS = {"angle": 0.005, "speed": 0.02, "heading": 0.02}
"""Of a start, as in ``sinew walk``."""


class Gait:
    """The CPG, its reflexes and the shipped policy, for the N bodies of ``env``, whose scene needs the sensor ``feet``.

    The travel task's terms take it for their environment: it shares the scene, and keeps a clock of its own.

    Attributes:
        drive: The travel task's action, and ``pace`` its command.
        excitation: What they last asked of the muscles, (N, M).
    """

    def __init__(self, env: Any, speed: float) -> None:
        self.scene, self.sim, self.cfg = env.scene, env.sim, env.cfg
        self.num_envs, self.device = env.num_envs, env.device
        self._muscles, trained = env.scene["robot"].actuators["muscles"], VelocityEnvCfg()
        policy, _ = load_travel_policy(shipped_policy(VELOCITY, self._muscles.body), self._muscles.body)
        self.step_dt = trained.sim.dt * trained.decimation
        self._every, self._ticks, self.common_step_counter = round(self.step_dt / env.physics_dt), 0, 0
        self.episode_length_buf = torch.zeros(self.num_envs, dtype=torch.long, device=self.device)
        action, goal = trained.actions.cpg, trained.commands.goal
        for name, value in policy.action.items():
            setattr(action, name, value)
        goal.speed, goal.turn, goal.standing, goal.resampling_time_range = (speed, speed), (0.0, 0.0), 0.0, (1e9, 1e9)
        self.action_manager = SimpleNamespace(get_term=lambda name: self.drive)
        self.command_manager = SimpleNamespace(get_term=lambda name: self.pace)
        self.pace, self.drive = Pace(goal, self), SynergyAction(action, self)
        terms = vars(trained.observations.policy).values()
        self._senses: list[Any] = [term.func for term in terms if isinstance(term, ObservationTermCfg)]
        self._network = policy.network.to(self.device)
        self.excitation = torch.zeros_like(self._muscles.excitation)

    def start(self, instances: torch.Tensor) -> None:
        """Begin K episodes at a random moment of the stride."""
        start_in_stride(self, instances, **ROUGHNESS)
        self.drive.reset(instances)
        self.episode_length_buf[instances] = 0
        self.excitation[instances] = self.drive.cpg.output[instances].clamp(0.0, 1.0)
        if len(instances) == self.num_envs:
            self._ticks = 0

    def tick(self) -> None:
        """Call before each physics step. It leaves the muscles' own excitations as they were."""
        if self._ticks % self._every == 0:
            self.common_step_counter += self._ticks > 0
            self.pace.compute(self.step_dt)
            held = self._muscles.excitation.clone()
            self.drive.process_actions(self._network(torch.cat([sense(self) for sense in self._senses], dim=1)))
            self.excitation.copy_(self._muscles.excitation)
            self._muscles.excitation.copy_(held)
            self.episode_length_buf += 1
        self._ticks += 1
