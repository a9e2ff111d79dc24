"""A body's muscles as an Isaac Lab actuator."""

from collections.abc import Mapping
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
from sinew.launches import Launches
from sinew.muscle.actuator_cfg import MuscleActuatorCfg
from sinew.muscle.drives import Drives
from sinew.muscle.dynamics import MuscleDynamics, State
from sinew.muscle.gearing import Gearing
from sinew.muscle.spawned import spawned_outfit
from sinew.muscle.stability import stabilize
from sinew.tensors import Instances, chosen, copy_each

wp.set_module_options({"enable_backward": False})


@wp.kernel
def _relax(instances: wp.array[int], state: State) -> None:
    row, muscle = wp.tid()
    state.excitation[instances[row], muscle] = 0.0
    state.activation[instances[row], muscle] = 0.0
    state.unsettled[instances[row]] = 1


@wp.kernel
def _pose(
    instances: wp.array[int],
    positions: wp.array2d[float],
    activation: wp.array2d[float],
    joint_pos: wp.array2d[float],
    state: State,
) -> None:
    row, column = wp.tid()
    instance = instances[row]
    if column < positions.shape[1]:
        joint_pos[instance, column] = positions[row, column]
    if column < activation.shape[1]:
        state.excitation[instance, column] = activation[row, column]
        state.activation[instance, column] = activation[row, column]
    state.unsettled[instance] = 0


class MuscleActuator(ActuatorBase):
    """Turns the excitations of M muscles in N instances into joint torques, at every physics step.

    It ignores the articulation's position, velocity and effort targets: only muscles move the body.

    Attributes:
        body: The body, as read from the USD, with whatever it wears. ``outfit`` also has it bare.
        drives: Those of what it wears, by name.
        links: The name in the articulation of each link of ``rig``.
        coordinates: The coordinate behind each joint of the articulation.
        added_armature: What keeps each of them stable at this step, in kg m^2, by name.
        excitation: The input, to be written in place, (N, M). It is clamped from the least activation to 1.
        activation: From 0 to 1, (N, M).
        length: Of the whole path when the last step began, in metres, (N, M).
        rate: How fast that was growing, in m/s, (N, M).
        force: Along the tendon, in newtons, (N, M). ``tension`` has the ligaments' after them.
        fiber_length: Over the optimal length, (N, M).
        fiber_speed: Over the maximum contraction velocity, negative when shortening, (N, M).
        launches: A step, from the Warp arrays ``joint_pos`` and ``joint_vel`` to ``effort``, each (N, J).
    """

    def __init__(
        self, cfg: MuscleActuatorCfg, joint_names: list[str], joint_ids: Any, num_envs: int, device: str, **_: Any
    ) -> None:
        super().__init__(cfg, joint_names, joint_ids, num_envs, device)
        self.outfit = spawned_outfit(cfg.prim_path)
        self.body = self.outfit.whole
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
        self.dynamics = MuscleDynamics(self.body, num_envs, step, device, self.coordinates, stabilizers)
        state, gearing = self.dynamics.state, Gearing(self.rig, self.coordinates, stabilizers, device)
        self.excitation, self.activation = wp.to_torch(state.excitation), wp.to_torch(state.activation)
        self.fiber_length, self.fiber_speed = wp.to_torch(state.fiber_length), wp.to_torch(state.fiber_speed)
        self.length = wp.to_torch(state.lengths)[:, : len(self.body.muscles)]
        self.tension, self.drives = (
            wp.to_torch(state.tension),
            Drives(self.outfit, self.dynamics.bushings, stabilizers, step),
        )
        self.rate, self.force = wp.to_torch(state.path_rate), wp.to_torch(state.force)
        self.joint_pos, self.joint_vel, self.effort = (wp.zeros_like(state.pose) for _ in range(3))
        self.computed_effort = self.applied_effort = wp.to_torch(self.effort)
        self._joints = wp.to_torch(self.joint_pos), wp.to_torch(self.joint_vel)
        self._values = wp.to_torch(state.pose), wp.to_torch(state.speed)
        self._reading = gearing.reading(self.joint_pos, self.joint_vel, state.pose, state.speed)
        self.launches = Launches(device).extend(self._reading).extend(self.dynamics.launches)
        self.launches.extend(gearing.driving(state.torque, self.joint_vel, self.effort))
        self._everyone = torch.arange(num_envs, dtype=torch.int32, device=device)
        self.reset()

    def reset(self, env_ids: Instances = None) -> None:
        """Relax these instances' muscles. Their fibres settle to whatever pose the next step finds."""
        instances = chosen(self._everyone, env_ids)
        wp.launch(_relax, (len(instances), self.force.shape[1]), [instances, self.dynamics.state], device=self._device)

    def settle(self, env_ids: torch.Tensor, joint_pos: torch.Tensor, activation: torch.Tensor) -> None:
        """Put K instances' muscles at rest now, at ``joint_pos`` (K, J) and ``activation`` (K, M)."""
        instances = chosen(self._everyone, env_ids)
        inputs = [instances, joint_pos, activation, self.joint_pos, self.dynamics.state]
        wp.launch(_pose, (len(instances), max(joint_pos.shape[1], activation.shape[1])), inputs, device=self._device)
        self._reading.run()
        self.dynamics.settle(instances)

    def weaken(self, shares: Mapping[str, float]) -> None:
        """Leave some muscles a share of their force, and give the rest all of theirs. No controller is told."""
        muscles = self.body.muscles
        self.dynamics.set_strengths([each.max_isometric_force * shares.get(each.name, 1.0) for each in muscles])

    def read(self, joint_pos: torch.Tensor, joint_vel: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        """The ``coordinates`` and their speeds (N, J) as the muscles feel them. Those of geared joints are 0.

        The next step, or the next call, overwrites them.
        """
        self._take(joint_pos, joint_vel)
        self._reading.run()
        return self._values

    def moment_arms(self) -> Array:
        """Each muscle's moment arm about each of ``coordinates`` when the last step began, in metres, (N, M, J).

        A geared joint's share is counted under its driver.
        """
        return self.dynamics.paths.moment_arms()[:, : len(self.body.muscles)]

    def compute(
        self, control_action: ArticulationActions, joint_pos: torch.Tensor, joint_vel: torch.Tensor
    ) -> ArticulationActions:
        """Move the muscles on by one physics step, from joint positions and velocities (N, J)."""
        self._take(joint_pos, joint_vel)
        self.launches.run()
        control_action.joint_efforts = self.applied_effort
        control_action.joint_positions = control_action.joint_velocities = None
        return control_action

    def _take(self, joint_pos: torch.Tensor, joint_vel: torch.Tensor) -> None:
        copy_each(self._joints, (joint_pos, joint_vel))
