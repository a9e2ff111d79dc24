"""A skill: the command term that sets a body's goals, and judges how it meets them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import torch
import warp as wp
from isaaclab.managers import CommandTerm

from sinew.anatomy.kinematics import Array
from sinew.control.motor.mechanics import ROOT, Site
from sinew.control.motor.senses import read_state
from sinew.control.motor.store import controllers_for
from sinew.control.motor.whole_body import WholeBodyController
from sinew.motion.scene.props import Ink, Prop, View
from sinew.rotations import from_euler


def ease(share: torch.Tensor) -> torch.Tensor:
    """From 0 to 1 as ``share`` goes from 0 to 1, with the least jerk (Flash and Hogan 1985)."""
    share = share.clamp(0.0, 1.0)
    return share**3 * (10 + share * (6 * share - 15))


class Skill(CommandTerm):
    """Owns the controllers of N instances. A subclass names its sites, and draws, plans and judges an episode.

    Attributes:
        mover: The controllers; ``goals`` and ``actual`` are its own.
        time: Since each episode began, in seconds, (N,).
        effort: Scales every excitation, (N, 1). A body that has fallen goes limp.
    """

    cfg: Any
    view: View | None = None
    success = ""
    """What an episode must do to succeed, in words."""

    def __init__(self, cfg: Any, env: Any) -> None:
        super().__init__(cfg, env)
        self.env, self.robot = env, env.scene["robot"]
        self.muscles = muscles = self.robot.actuators["muscles"]
        self.body, rig, self.origins = muscles.body, muscles.rig, env.scene.env_origins
        parts = rig, controllers_for(self.body, cfg.controllers or None), self.sites(), self.supports()
        self.mover = mover = WholeBodyController(
            *parts, muscles.added_armature, self.num_envs, env.step_dt, self.device
        )
        self.goals, self.actual, joints = mover.goals, mover.actual, mover.columns[len(ROOT) :]
        mover.set_reflexes(cfg.reflexes)
        if cfg.cocontraction is not None:
            mover.signals.cocontraction[:] = cfg.cocontraction
        self._joints = wp.array([muscles.coordinates.index(name) for name in joints], dtype=int, device=self.device)
        poses = np.tile(self.body.default_pose, (len(joints) + 1, 1))
        places = [self.body.coordinate_index[name] for name in joints]
        poses[:, places] = np.eye(len(joints) + 1, len(joints), -1)
        order = [[joint.coordinate.name for joint in rig.joints].index(name) for name in muscles.coordinates]
        positions = self.tensor(rig.joint_positions(poses)[:, order])
        self._zero_pose, self._gears = positions[0], positions[1:] - positions[0]
        self.time, self.effort = self.zeros(), self.zeros(1)

    def sites(self) -> Sequence[Site]:
        """The E places that the skill sets goals for."""
        raise NotImplementedError

    def supports(self) -> Mapping[int, Array]:
        """The corners of each site that can bear weight."""
        return {}

    def draw(self, instances: torch.Tensor) -> None:
        """Choose K new episodes, and forget the last ones' figures."""

    def plan(self) -> None:
        """Write the goals for ``time``."""

    def placed(self, instances: torch.Tensor) -> None:
        """K instances have just been put at their first pose."""

    def judge(self) -> None:
        """Take note of how the step went."""

    def disturb(self) -> None:
        """Do to the scene what the world does, before each physics step."""

    def outcome(self) -> dict[str, torch.Tensor]:
        """Each episode's figures (N,) so far. ``success`` is among them."""
        raise NotImplementedError

    def fallen(self) -> torch.Tensor:
        """Which bodies have fallen, (N,)."""
        return ~self.actual.pose.isfinite().all(dim=1)

    def finished(self) -> bool:
        """Whether nothing is left to do in any instance, so that a run may end early."""
        return False

    def notes(self) -> list[str]:
        """What the user should know of the first instance's episode."""
        return []

    def snapshot(self) -> dict[str, torch.Tensor]:
        """What a frame of a recording needs besides the body, by name."""
        return {}

    def scenery(self, frames: dict[str, Array]) -> list[Prop | Ink]:
        """The things in a recording, given the :meth:`snapshot` of its T frames, each (T, ...)."""
        return []

    def tensor(self, values: Any) -> torch.Tensor:
        """``values`` as floats on the device."""
        return torch.tensor(np.array(values), dtype=torch.float32, device=self.device)

    def zeros(self, *shape: int) -> torch.Tensor:
        """Zeros, (N, ...)."""
        return torch.zeros(self.num_envs, *shape, device=self.device)

    def uniform(self, instances: torch.Tensor, low: Any, high: Any) -> torch.Tensor:
        """Even draws (K, ...) between two numbers or arrays."""
        low, high = self.tensor(low), self.tensor(high)
        return low + (high - low) * torch.rand(len(instances), *(low + high).shape, device=self.device)

    def pose_at(self, place: torch.Tensor) -> torch.Tensor:
        """The unturned pose (N, 7) in the world of a thing at ``place`` (N, 3) from each instance's origin."""
        return torch.nn.functional.pad(torch.nn.functional.pad(self.origins + place, (0, 3)), (0, 1), value=1.0)

    def column(self, *names: str) -> list[int]:
        """The places of some coordinates in a pose."""
        return [self.mover.columns.index(name) for name in names]

    @property
    def command(self) -> torch.Tensor:
        """The wanted pose, (N, D)."""
        return self.mover.signals.pose

    def sense(self) -> None:
        """Bring the controllers' senses up to date with the simulation."""
        data, muscles, signals = self.robot.data, self.muscles, self.mover.signals
        root = data.root_link_pose_w.torch, data.root_link_vel_w.torch, self.origins
        joints = muscles.read(data.joint_pos.torch, data.joint_vel.torch)
        inputs = [*root, self._joints, *joints, self.actual.state.pose, self.actual.state.speed]
        wp.launch(read_state, self.num_envs, inputs, device=self.device)
        self.actual.update()
        torch.add(muscles.length, muscles.rate, alpha=self.env.physics_dt, out=signals.length)
        signals.rate.copy_(muscles.rate)
        signals.activation.copy_(muscles.activation)

    def _resample_command(self, env_ids: Any) -> None:
        instances = torch.arange(self.num_envs, device=self.device)[env_ids]
        self.time[instances], self.effort[instances] = 0.0, self.cfg.muscles
        self.draw(instances)
        self.plan()
        pose, activation = self.mover.start(instances)
        joint_pos, robot = torch.addmm(self._zero_pose, pose[:, len(ROOT) :], self._gears), self.robot
        robot.write_joint_state_to_sim_index(position=joint_pos, velocity=0 * joint_pos, env_ids=instances)
        if not robot.is_fixed_base:
            root = torch.cat([pose[:, :3] + self.origins[instances], from_euler(pose[:, 3:6])], dim=1)
            robot.write_root_link_pose_to_sim_index(root_pose=root, env_ids=instances)
            robot.write_root_link_velocity_to_sim_index(root_velocity=0 * pose[:, :6], env_ids=instances)
        self.muscles.settle(instances, joint_pos, activation * self.cfg.muscles)
        self.mover.signals.length[instances], self.mover.signals.rate[instances] = self.muscles.length[instances], 0.0
        self.placed(instances)

    def _update_metrics(self) -> None:
        """There are none: see :meth:`outcome`."""

    def _update_command(self) -> None:
        self.time += self.env.step_dt
        self.sense()
        self.judge()
        self.effort *= ~self.fallen()[:, None]
        self.plan()
