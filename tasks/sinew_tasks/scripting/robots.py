"""The articulations of a user's stage, as Isaac Lab's."""

from __future__ import annotations

import functools
import math
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

import torch
from pxr import Sdf, Usd, UsdPhysics

from sinew.anatomy.usd_physics import by_name, is_joint, joined_bodies, joined_to, joint_targets, owner_of, prims_of

if TYPE_CHECKING:
    from isaaclab.assets import Articulation, ArticulationCfg

_INSIDE = 1e-4
"""Isaac Lab refuses a joint that starts on its limit but for rounding, so it starts this far inside."""


@dataclass(frozen=True)
class Robot:
    """The prim that marks an articulation's ``root``, and its ``links``.

    ``joints`` gives each hinge's and slide's first position, and its drive's target position and speed, in SI units.
    """

    root: Sdf.Path
    links: list[Sdf.Path]
    joints: dict[str, tuple[float, float, float]]


def _as_authored(joint: Usd.Prim) -> tuple[float, float, float]:
    kind, unit = ("angular", math.radians(1.0)) if joint.IsA(UsdPhysics.RevoluteJoint) else ("linear", 1.0)

    def value(name: str) -> float:
        return unit * ((joint.HasAttribute(name) and joint.GetAttribute(name).Get()) or 0.0)

    start = min(
        max(value(f"state:{kind}:physics:position"), value("physics:lowerLimit") + _INSIDE),
        value("physics:upperLimit") - _INSIDE,
    )
    return start, value(f"drive:{kind}:physics:targetPosition"), value(f"drive:{kind}:physics:targetVelocity")


def find_robots(prims: list[Usd.Prim]) -> dict[str, Robot]:
    """A root may be marked on a joint or a link, so a robot is named after the prim that holds all of it."""
    joints = [
        each for each in prims if is_joint(each) and not UsdPhysics.Joint(each).GetExcludeFromArticulationAttr().Get()
    ]
    roots, found = [each for each in prims if each.HasAPI(UsdPhysics.ArticulationRootAPI)], {}
    for root in roots:
        stage, named = root.GetStage(), joint_targets(root) if is_joint(root) else []
        parts = [*prims_of(root), *(stage.GetPrimAtPath(path) for path in named if path)]
        if links := sorted(joined_to(filter(None, map(owner_of, parts)), joints)):
            whole = functools.reduce(Sdf.Path.GetCommonPrefix, links, root.GetPath())
            shared = whole == Sdf.Path.absoluteRootPath or sum(each.GetPath().HasPrefix(whole) for each in roots) > 1
            moving = (
                each for each in joints if each.IsA(UsdPhysics.RevoluteJoint) or each.IsA(UsdPhysics.PrismaticJoint)
            )
            own = {each.GetName(): _as_authored(each) for each in moving if joined_bodies(each) & {*links}}
            found[root if shared else stage.GetPrimAtPath(whole)] = Robot(root.GetPath(), links, own)
    return {name: found[prim] for name, prim in by_name(list(found)).items()}


def robot_cfg(robot: Robot, under: str) -> ArticulationCfg:
    """Its config in a stage that lies ``under`` a prim. Its drives keep their gains, as the actuator ``drives``."""
    from isaaclab.actuators import ImplicitActuatorCfg
    from isaaclab.assets import ArticulationCfg

    cfg = ArticulationCfg(prim_path=f"{under}{robot.root}", actuators={})
    if robot.joints:
        cfg.actuators["drives"] = ImplicitActuatorCfg(joint_names_expr=[".*"], stiffness=None, damping=None)
    cfg.init_state.joint_pos = {re.escape(name): start for name, (start, _, _) in robot.joints.items()}
    cfg.init_state.joint_vel = {}
    return cfg


class RobotStart:
    """Puts an ``articulation`` back as the stage has its ``robot``: its pose, its joints, and its drives' targets."""

    def __init__(self, articulation: Articulation, robot: Robot) -> None:
        self._robot, self._pose = articulation, articulation.data.root_link_pose_w.torch.clone()
        rows = [robot.joints.get(name, (0.0, 0.0, 0.0)) for name in articulation.joint_names]
        self._joints = self._pose.new_tensor(rows).reshape(-1, 3).T[:, None].repeat(1, len(self._pose), 1)

    def restore(self) -> None:
        robot, (start, position, velocity) = self._robot, self._joints
        if not robot.is_fixed_base:
            robot.write_root_link_pose_to_sim_index(root_pose=self._pose)
            robot.write_root_link_velocity_to_sim_index(root_velocity=torch.zeros_like(self._pose[:, :6]))
        if robot.num_joints:
            robot.write_joint_state_to_sim_index(position=start, velocity=0 * start)  # pyright: ignore[reportAttributeAccessIssue]
            command = robot.actuators.target_command
            command.set_position_index(value=position)
            command.set_velocity_index(value=velocity)
            command.set_effort_index(value=0 * velocity)
