"""A body in Isaac Lab, as controllers read it and as adaptors move it."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

import numpy as np
import torch
from torch import Tensor

from sinew.anatomy.kinematics import Array, frame
from sinew.anatomy.rig.articulation import Link, place_root
from sinew.control.state import BodyState, InitialState

if TYPE_CHECKING:
    from isaaclab.assets import Articulation
    from isaaclab.scene import InteractiveScene
    from isaaclab.sensors import ContactSensor
    from isaaclab.sim import SimulationContext

    from sinew.muscle.actuator import MuscleActuator


class SimulatedBody(BodyState):
    """The articulation ``asset_name`` of a scene, with its contact sensor if the scene has ``sensor_name``."""

    muscles: MuscleActuator  # pyright: ignore[reportIncompatibleVariableOverride]

    def __init__(self, scene: InteractiveScene, asset_name: str, sensor_name: str = "") -> None:
        self.scene, self.robot = scene, cast("Articulation", scene[asset_name])
        self.sim = cast("SimulationContext", scene.sim)
        self._sensor = cast("ContactSensor | None", scene.sensors.get(sensor_name))
        self.muscles = muscles = cast("MuscleActuator", self.robot.actuators["muscles"])
        self.rig, self.coordinates, self.armature = muscles.rig, muscles.coordinates, muscles.added_armature
        self.count, self.device, self.physics_dt = scene.num_envs, scene.device, scene.physics_dt
        self.links = {link: self.robot.body_names.index(name) for link, name in muscles.links.items()}
        named = {name: link for link, name in muscles.links.items()}
        self.sensed = [named[name] for name in self._sensor.body_names or ()] if self._sensor else []

    def root(self) -> tuple[Tensor, Tensor]:
        return self.robot.data.root_link_pose_w.torch, self.robot.data.root_link_vel_w.torch

    def link_poses(self) -> Tensor:
        return self.robot.data.body_link_pose_w.torch

    def link_velocities(self) -> Tensor:
        return self.robot.data.body_link_vel_w.torch

    def joints(self) -> tuple[Tensor, Tensor]:
        return self.robot.data.joint_pos.torch, self.robot.data.joint_vel.torch

    def coordinate_values(self) -> tuple[Tensor, Tensor]:
        return self.muscles.read(*self.joints())

    def contact_forces(self, history: bool = False) -> Tensor:
        """(N, S, 3); or with ``history`` those of the sensor's last H physics steps, (N, H, S, 3)."""
        data = self._sensor and self._sensor.data
        forces = data and (data.net_forces_w_history if history else data.net_forces_w)
        return torch.zeros(self.count, 0, 3, device=self.device) if forces is None else forces.torch

    def place(self, instances: Tensor, start: InitialState) -> None:
        """Put K instances at ``start``, with their muscles at rest there."""
        robot = self.robot
        # Every back end has this, though their base class does not.
        robot.write_joint_state_to_sim_index(position=start.joint_pos, velocity=start.joint_vel, env_ids=instances)  # pyright: ignore[reportAttributeAccessIssue]
        if start.root and not robot.is_fixed_base:
            robot.write_root_link_pose_to_sim_index(root_pose=start.root[0], env_ids=instances)
            robot.write_root_link_velocity_to_sim_index(root_velocity=start.root[1], env_ids=instances)
        self.muscles.settle(instances, start.joint_pos, start.activation)

    def apply_force(self, link: Link, force: Tensor, torque: Tensor | None = None) -> None:
        """Load a link for one physics step with ``force`` (N) and ``torque`` (N m), each (N, 3) in the world's axes."""
        forces, torques = (None if each is None else each[:, None].contiguous() for each in (force, torque))
        add = self.robot.instantaneous_wrench_composer.add_forces_and_torques_index
        add(forces=forces, torques=torques, body_ids=[self.links[link]], is_global=True)

    def configuration(self) -> Array:
        """The root's pose and then the joints' positions, (N, 7 + J)."""
        return torch.cat([self.robot.data.root_link_pose_w.torch, self.robot.data.joint_pos.torch], dim=1).cpu().numpy()

    def poses(self, origins: Array, configurations: Array | None = None) -> Array:
        """The source model's coordinates from ``origins`` (N, 3): now (N, C), or at successive configurations."""
        if configurations is None:
            return self.poses(origins, self.configuration()[None])[0]
        poses = np.tile(self.rig.body.default_pose, (*configurations.shape[:2], 1))
        order = [self.coordinates.index(joint.coordinate.name) for joint in self.rig.joints]
        self.rig.place_joints(poses, configurations[..., 7:][..., order])
        place_root(self.rig, poses, frame(configurations[..., :3] - origins, configurations[..., 3:7]))
        return poses
