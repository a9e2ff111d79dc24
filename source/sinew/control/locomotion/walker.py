"""A walking controller with its policy in the loop."""

import torch
from torch import Tensor

from sinew.control.locomotion.command import VelocityCommand
from sinew.control.locomotion.controller import CpgController
from sinew.control.locomotion.joint_space.controller import JointSpaceController
from sinew.control.locomotion.muscle_space.controller import MuscleSpaceController
from sinew.control.locomotion.policy import WalkPolicy
from sinew.control.locomotion.settings import JointSpaceCfg, MuscleSpaceCfg, StartNoise
from sinew.control.state import BodyState, InitialState
from sinew.motion.scene.floors import Underfoot

POLICY_STEP = 0.025
"""The seconds between two actions."""


def build_controller(
    cfg: JointSpaceCfg | MuscleSpaceCfg, state: BodyState, command: VelocityCommand, dt: float, ground: Underfoot
) -> CpgController:
    """The controller that ``cfg`` is for. ``ground`` is uneven, or the height of level ground in metres."""
    if isinstance(cfg, JointSpaceCfg):
        return JointSpaceController(cfg, state, command, dt, ground)
    return MuscleSpaceController(cfg, state, command, dt, ground)


class Walker:
    """Walks N instances by ``policy``, in any simulation. Set the ``command``, :meth:`start`, and :meth:`step`."""

    def __init__(self, state: BodyState, policy: WalkPolicy, ground: Underfoot = 0.0) -> None:
        cfg = JointSpaceCfg() if policy.joint_space else MuscleSpaceCfg()
        vars(cfg).update(policy.action)
        self.policy, self.command = policy, VelocityCommand(state.count, state.device)
        self._every, self._steps = round(POLICY_STEP / state.physics_dt), 0
        self.controller = build_controller(cfg, state, self.command, self._every * state.physics_dt, ground)
        self._network, self._excitation = policy.network.to(state.device), self.controller.excitation

    def start(self, instances: Tensor, origins: Tensor, noise: StartNoise) -> InitialState:
        """As :meth:`CpgController.start`."""
        start = self.controller.start(instances, origins, noise)
        self._excitation[instances] = start.activation
        if len(instances) == len(self._excitation):
            self._steps = 0
        return start

    def take_over(self, instances: Tensor) -> None:
        """Take the muscles of K instances as they stand, wherever they are. They step if they are told to, or fall."""
        controller, command = self.controller, self.command
        controller.sense()
        command.direction[instances] = controller.legs.heading[instances]
        controller.stand(instances)
        self._excitation[instances] = controller.state.muscles.activation[instances]
        self._steps = max(self._steps, 1)

    @torch.no_grad()
    def step(self) -> Tensor:
        """The excitations (N, M) for the next physics step."""
        if self._steps % self._every == 0:
            if self._steps:
                self.controller.sense()
                self.controller.follow()
            self.controller.act(self._network(self.controller.observe()))
        self._steps += 1
        return self._excitation
