"""The walking task's policy, at work on one human of a world."""

from typing import Any

import torch
from isaaclab.managers import ActionManager, CommandManager, ObservationManager

from sinew_tasks.locomotion.mdp import events
from sinew_tasks.locomotion.mdp.access import drive, goal
from sinew_tasks.locomotion.policy import WalkPolicy
from sinew_tasks.locomotion.walk_env_cfg import WalkEnvCfg


class _Scene(dict):
    """One human's articulation and sensor, under the names that the task gives them."""

    env_origins: torch.Tensor


class Walker:
    """To the task's own terms this is their environment, in which there is one human and nothing else.

    Args:
        floor: The height of the ground under the human, in metres. The policy learned on ground at 0.
        heading: The direction to walk in at first, in radians.
    """

    def __init__(self, sim: Any, robot: Any, sensor: Any, policy: WalkPolicy, floor: float, heading: float) -> None:
        cfg: Any = WalkEnvCfg()
        self.sim, self.device, self.num_envs = sim, sim.device, robot.num_instances
        self.scene = _Scene(robot=robot, feet=sensor)
        self.scene.env_origins = torch.zeros(self.num_envs, 3, device=self.device)
        self._substeps = round(cfg.sim.dt * cfg.decimation / sim.get_physics_dt())
        self.step_dt, self.common_step_counter, self._wait = self._substeps * sim.get_physics_dt(), 0, 0
        for name, value in policy.action.items():
            setattr(cfg.actions.cpg, name, value)
        cfg.commands.goal.cadence, self._heading = (1.0, 1.0), heading
        pelvis = cfg.observations.policy.pelvis.func

        def pelvis_over_floor(env: Any) -> torch.Tensor:
            seen = pelvis(env)
            seen[:, 0] -= floor
            return seen

        cfg.observations.policy.pelvis.func = pelvis_over_floor
        env: Any = self
        self.command_manager = CommandManager(cfg.commands, env)
        self.action_manager = ActionManager(cfg.actions, env)
        self._senses, self._network = ObservationManager(cfg.observations, env), policy.network.to(self.device)

    def set_goal(self, speed: float, turn: float) -> None:
        """Ask for ``speed`` m/s while turning left at ``turn`` rad/s."""
        wanted = goal(self)
        wanted.cfg.speed, wanted.cfg.turn = (speed, speed), (turn, turn)
        wanted.speed[:], wanted.turn[:] = speed, turn

    def start(self) -> None:
        """Put the body in mid-stride, at the world's origin and heading along +x."""
        drive(self).reset()
        events.start_in_stride(self, None, angle=0.0, speed=0.0, heading=0.0)
        goal(self).direction[:], self._wait = self._heading, 0

    @torch.no_grad()
    def before_physics(self) -> None:
        """Let the policy act, if it is time."""
        if self._wait == 0:
            self.action_manager.process_action(self._network(self._senses.compute_group("policy")))
            self._wait = self._substeps

    def after_physics(self) -> None:
        """Count a physics step."""
        self._wait -= 1
        if self._wait == 0:
            self.common_step_counter += 1
            self.command_manager.compute(self.step_dt)
