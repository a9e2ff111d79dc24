"""A body's muscles as an Isaac Lab actuator."""

from collections.abc import Sequence
from typing import Any

import torch
import warp as wp
from isaaclab.actuators import ActuatorBase
from isaaclab.sim import SimulationContext
from isaaclab.utils.types import ArticulationActions

from sinew.anatomy.kinematics import Array
from sinew.anatomy.rig.articulation import build_rig
from sinew.anatomy.rig.usd import joint_names as rig_joint_names
from sinew.anatomy.rig.usd import link_names
from sinew.errors import SinewError
from sinew.muscle.actuator_cfg import MuscleActuatorCfg
from sinew.muscle.dynamics import MuscleDynamics
from sinew.muscle.gearing import Gearing
from sinew.muscle.spawned import spawned_body
from sinew.muscle.stability import stabilize

Instances = Sequence[int] | torch.Tensor | slice | None


class MuscleActuator(ActuatorBase):
    """Turns the excitations of M muscles in N instances into joint torques, at every physics step.

    It ignores the articulation's position, velocity and effort targets: only muscles move the body.

    Attributes:
        body: The body, as read from the USD.
        links: The name in the articulation of each link of ``rig``.
        coordinates: The coordinate behind each joint of the articulation.
        added_armature: What keeps each of them stable at this step, in kg m^2, by name.
        excitation: The input, to be written in place, (N, M). It is clamped from the least activation to 1.
        activation: From 0 to 1, (N, M).
        length: Of the whole path when the last step began, in metres, (N, M).
        rate: How fast that was growing, in m/s, (N, M).
        force: Along the tendon, in newtons, (N, M).
        fiber_length: Over the optimal length, (N, M).
        fiber_speed: Over the maximum contraction velocity, negative when shortening, (N, M).
    """

    def __init__(
        self, cfg: MuscleActuatorCfg, joint_names: list[str], joint_ids: Any, num_envs: int, device: str, **_: Any
    ) -> None:
        super().__init__(cfg, joint_names, joint_ids, num_envs, device)
        self.body = spawned_body(cfg.prim_path)
        self.rig = build_rig(self.body)
        self.links = link_names(self.rig)
        known = rig_joint_names(self.rig)
        if set(known) != set(joint_names):
            odd = ", ".join(sorted(set(known) ^ set(joint_names)))
            raise SinewError(f"{cfg.prim_path}: the actuator must have just the body's joints. They differ in {odd}.")
        self.coordinates = [known[name] for name in joint_names]
        simulation: Any = SimulationContext.instance()
        step = simulation.get_physics_dt()
        stabilizers = stabilize(self.body, list(known.values()), step)
        self.added_armature = stabilizers.armature
        self._dynamics = MuscleDynamics(self.body, num_envs, step, device, self.coordinates, stabilizers)
        self._gearing = Gearing(self.rig, self.coordinates, stabilizers, device)
        state = self._dynamics.state
        self.excitation, self.activation = wp.to_torch(state.excitation), wp.to_torch(state.activation)
        self.fiber_length, self.fiber_speed = wp.to_torch(state.fiber_length), wp.to_torch(state.fiber_speed)
        self._pose, self._speed = wp.to_torch(state.pose), wp.to_torch(state.speed)
        self.length = wp.to_torch(state.lengths)[:, : len(self.body.muscles)]
        self.rate, self.force = wp.to_torch(state.path_rate), wp.to_torch(state.force)
        self.computed_effort = self.applied_effort = self._torque = wp.to_torch(state.torque)
        self._everyone = torch.arange(num_envs, dtype=torch.int32, device=device)
        self._unsettled = [self._everyone]

    def reset(self, env_ids: Instances = None) -> None:
        """Relax these instances' muscles. Their fibres settle to whatever pose the next step finds."""
        instances = self._everyone[slice(None) if env_ids is None else env_ids]
        self.excitation[instances], self.activation[instances] = 0.0, 0.0
        self._unsettled.append(instances)

    def settle(self, env_ids: torch.Tensor, joint_pos: torch.Tensor, activation: torch.Tensor) -> None:
        """Put K instances' muscles at rest now, at ``joint_pos`` (K, J) and ``activation`` (K, M)."""
        self._pose[env_ids] = self._gearing.pose(joint_pos)
        self.activation[env_ids], self.excitation[env_ids] = activation, activation
        self._dynamics.settle(wp.from_torch(env_ids.int().contiguous()))
        self._unsettled = [each for each in self._unsettled if not torch.equal(each, env_ids.int())]

    def read(self, joint_pos: torch.Tensor, joint_vel: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        """The ``coordinates`` and their speeds (N, J) as the muscles feel them. Those of geared joints are 0."""
        return self._gearing.pose(joint_pos), self._gearing.speed(joint_vel)

    def moment_arms(self) -> Array:
        """Each muscle's moment arm about each of ``coordinates`` when the last step began, in metres, (N, M, J).

        A geared joint's share is counted under its driver.
        """
        return self._dynamics.paths.moment_arms()[:, : len(self.body.muscles)]

    def compute(
        self, control_action: ArticulationActions, joint_pos: torch.Tensor, joint_vel: torch.Tensor
    ) -> ArticulationActions:
        """Move the muscles on by one physics step, from joint positions and velocities (N, J)."""
        self._pose.copy_(self._gearing.pose(joint_pos))
        self._speed.copy_(self._gearing.speed(joint_vel))
        while self._unsettled:
            self._dynamics.settle(wp.from_torch(self._unsettled.pop().contiguous()))
        self._dynamics.step()
        self.computed_effort = self.applied_effort = self._gearing.effort(self._torque, joint_vel)
        control_action.joint_efforts = self.applied_effort
        control_action.joint_positions = control_action.joint_velocities = None
        return control_action
