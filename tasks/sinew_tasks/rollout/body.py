"""A body in Isaac Lab, as controllers read it and as adaptors move it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, cast

import numpy as np
import torch
import warp as wp
from torch import Tensor

from sinew.anatomy.body import WORN
from sinew.anatomy.devices.closing import close_loops
from sinew.anatomy.kinematics import Array, frame
from sinew.anatomy.rig.articulation import Link, Rig, build_rig, place_root
from sinew.anatomy.rig.usd import link_names
from sinew.control.state import BodyState, InitialState
from sinew.muscle.metabolism import Metabolism
from sinew.rotations import rotate
from sinew.tensors import copy_each, floats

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
        self.rig, self.whole, self.armature = build_rig(muscles.outfit.bare), muscles.rig, muscles.added_armature
        self.coordinates = [name for name in muscles.coordinates if not name.startswith(WORN)]
        own = [muscles.coordinates.index(name) for name in self.coordinates]
        self._own = torch.tensor(own, device=scene.device) if self.coordinates != muscles.coordinates else None
        self.count, self.device, self.physics_dt = scene.num_envs, scene.device, scene.physics_dt
        links = muscles.links | link_names(self.rig)
        self.links = {link: self.robot.body_names.index(name) for link, name in links.items()}
        named = {name: link for link, name in links.items()}
        self.sensed = [named[name] for name in self._sensor.body_names or ()] if self._sensor else []

    @cached_property
    def touching(self) -> list[str]:
        """The bone that stands for each sensed link: the first that has contact shapes, or else the first."""
        shaped, links = {bone.name for bone in self.whole.body.bones if bone.contacts}, self.whole.links
        sensed = [next(own for own in links if self.links[own] == self.links[link]) for link in self.sensed]
        return [next((bone for bone in link.bones if bone in shaped), next(iter(link.bones))) for link in sensed]

    @cached_property
    def metabolism(self) -> Metabolism:
        """That of the bare body."""
        return Metabolism(self.rig.body, self.device)

    def muscle_state(self) -> Tensor:
        """A copy of what ``metabolism.power`` takes, (5, N, M)."""
        now = self.muscles
        return torch.stack([now.excitation, now.activation, now.fiber_length, now.fiber_speed, now.force])

    def root(self) -> tuple[Tensor, Tensor]:
        # On ovphysx, Isaac Lab's root_link_vel_w is the velocity of the link's centre of mass, and not of its origin.
        pose, velocity = self.robot.data.root_link_pose_w.torch, self.robot.data.root_com_vel_w.torch
        spin = velocity[:, 3:]
        return pose, torch.cat([velocity[:, :3] - spin.cross(rotate(pose[:, 3:], self._root_center), dim=1), spin], dim=1)

    @cached_property
    def _root_center(self) -> Tensor:
        return self.robot.data.body_com_pos_b.torch[:, 0].clone()

    def link_poses(self) -> Tensor:
        return self.robot.data.body_link_pose_w.torch

    def link_velocities(self) -> Tensor:
        return self.robot.data.body_link_vel_w.torch

    def joints(self) -> tuple[Tensor, Tensor]:
        return self._bare(self.robot.data.joint_pos.torch, self.robot.data.joint_vel.torch)

    def default_joints(self) -> Tensor:
        """The joints' positions in the default pose, (N, J)."""
        return self._bare(*[self.robot.data.default_joint_pos.torch] * 2)[0]

    def coordinate_values(self) -> tuple[Tensor, Tensor]:
        return self._bare(*self.muscles.read(self.robot.data.joint_pos.torch, self.robot.data.joint_vel.torch))

    def contact_forces(self, history: bool = False) -> Tensor:
        """(N, S, 3); or with ``history`` those of the sensor's last H physics steps, (N, H, S, 3)."""
        data = self._sensor and self._sensor.data
        forces = data and (data.net_forces_w_history if history else data.net_forces_w)
        return torch.zeros(self.count, 0, 3, device=self.device) if forces is None else forces.torch

    def place(self, instances: Tensor, start: InitialState) -> None:
        """Put K instances at ``start``, with their muscles at rest there."""
        self._place(instances, start if self._own is None else self._dressed(start, self._own))

    def _place(self, instances: Tensor, start: InitialState) -> None:
        robot = self.robot
        # Every back end has this, though their base class does not.
        robot.write_joint_state_to_sim_index(position=start.joint_pos, velocity=start.joint_vel, env_ids=instances)  # pyright: ignore[reportAttributeAccessIssue]
        if start.root and not robot.is_fixed_base:
            robot.write_root_link_pose_to_sim_index(root_pose=start.root[0], env_ids=instances)
            robot.write_root_link_velocity_to_sim_index(root_velocity=start.root[1], env_ids=instances)
        self.muscles.settle(instances, start.joint_pos, start.activation)

    def snapshot(self) -> list[Tensor]:
        """A copy of all that :meth:`restore` needs, each (N, ...). It suits any scene of the same body."""
        (pose, velocity), data = self.root(), self.robot.data
        pose = torch.cat([pose[:, :3] - self.scene.env_origins, pose[:, 3:]], dim=1)
        muscles = map(wp.to_torch, self.muscles.dynamics.memory())
        return [each.clone() for each in (pose, velocity, data.joint_pos.torch, data.joint_vel.torch, *muscles)]

    def restore(self, snapshot: Sequence[Tensor]) -> None:
        """Make each instance a clone of its row of a :meth:`snapshot`, in the middle of its muscles' contraction."""
        pose, velocity, joint_pos, joint_vel, *muscles = snapshot
        pose = torch.cat([pose[:, :3] + self.scene.env_origins, pose[:, 3:]], dim=1)
        everyone = torch.arange(self.count, device=self.device)
        self._place(everyone, InitialState(joint_pos, joint_vel, self.muscles.activation.clone(), (pose, velocity)))
        copy_each(list(map(wp.to_torch, self.muscles.dynamics.memory())), muscles)
        self.sim.forward()

    def apply_force(self, link: Link, force: Tensor, torque: Tensor | None = None) -> None:
        """Load a link for one physics step with ``force`` (N) and ``torque`` (N m), each (N, 3) in the world's axes."""
        forces, torques = (None if each is None else each[:, None].contiguous() for each in (force, torque))
        add = self.robot.instantaneous_wrench_composer.add_forces_and_torques_index
        add(forces=forces, torques=torques, body_ids=[self.links[link]], is_global=True)

    def configuration(self) -> Array:
        """The root's pose and then the joints' positions, (N, 7 + J)."""
        return torch.cat([self.robot.data.root_link_pose_w.torch, self.robot.data.joint_pos.torch], dim=1).cpu().numpy()

    def poses(self, origins: Array, configurations: Array | None = None, rig: Rig | None = None) -> Array:
        """The source model's coordinates from ``origins`` (N, 3): now (N, C), or at successive configurations.

        They are the bare body's, unless the ``rig`` is the ``whole``.
        """
        if configurations is None:
            return self.poses(origins, self.configuration()[None], rig)[0]
        rig = rig or self.rig
        poses = np.tile(rig.body.default_pose, (*configurations.shape[:2], 1))
        rig.place_joints(poses, configurations[..., 7:][..., self._order(rig)])
        place_root(rig, poses, frame(configurations[..., :3] - origins, configurations[..., 3:7]))
        return poses

    def _order(self, rig: Rig) -> list[int]:
        return [self.muscles.coordinates.index(joint.coordinate.name) for joint in rig.joints]

    def _bare(self, values: Tensor, speeds: Tensor) -> tuple[Tensor, Tensor]:
        return (
            (values, speeds)
            if self._own is None
            else (values.index_select(1, self._own), speeds.index_select(1, self._own))
        )

    def _dressed(self, start: InitialState, own: Tensor) -> InitialState:
        """``start`` with the joints of what is worn, which keep its loops closed."""
        body, order, moment = self.whole.body, self._order(self.whole), 0.01
        both = self.robot.data.default_joint_pos.torch[:1].repeat(2 * len(start.joint_pos), 1)
        both[:, own] = torch.cat([start.joint_pos, start.joint_pos + moment * start.joint_vel])
        poses = np.tile(body.default_pose, (len(both), 1))
        self.whole.place_joints(poses, both.cpu().numpy()[:, order])
        close_loops(body, poses)
        closed = torch.empty_like(both)
        closed[:, order] = floats(self.whole.joint_positions(poses), self.device)
        now, later = closed.index_copy_(1, own, both[:, own]).chunk(2)
        return replace(start, joint_pos=now, joint_vel=(later - now) / moment)
