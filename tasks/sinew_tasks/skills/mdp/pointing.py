"""Standing, with the tips of the forefingers as the hands' sites."""

from collections.abc import Sequence
from typing import Any

import torch
from isaaclab.utils.math import quat_apply, quat_apply_inverse

from sinew.anatomy.kinematics import transform
from sinew.control.motor.mechanics import Site
from sinew_tasks.skills.mdp.cfgs import BONES, FINGERS
from sinew_tasks.skills.mdp.standing import HANDS, Standing

FEELING = 0.15
"""The seconds over which a hand's site follows its fingertip, whose joints no controller drives."""
PULL = 400.0
"""The weight of a hand's goal."""


class Pointing(Standing):
    """The fingertips go where :meth:`point` sends them, and the trunk leans only as far as it must."""

    def __init__(self, cfg: Any, env: Any) -> None:
        super().__init__(cfg, env)
        links = [self.muscles.rig.link_of(bone) for bone in FINGERS]
        self._fingers = [self.robot.body_names.index(self.muscles.links[link]) for link in links]
        self._tips = self.tensor([self._tip(bone) - link.origin for bone, link in zip(FINGERS, links, strict=True)])
        self._straight, self._plane = self.actual.points[0, HANDS].clone(), self.both("elv_angle")
        self._outwards = self.tensor([-1.0, 1.0])
        for name, low, high in (("root:pitch", -0.1, 0.35), ("root:roll", -0.08, 0.08), ("root:yaw", -0.3, 0.3)):
            self.keep_within(name, low, high)
        for name, low, high in (("flex_extension", -0.2, 0.08), ("lat_bending", -0.12, 0.12), ("knee_angle", 0.1, 0.7)):
            self.keep_within(name, low, high)
        self.keep_within("axial_rotation", -0.3, 0.3)
        self.keep_within("shoulder_elv", 0.18, 2.6)
        self.keep_within("elv_angle", -0.3, 2.1)
        self.keep_within("shoulder_rot", -1.2, 1.2)

    def _tip(self, bone: str) -> Any:
        pad = self.body.bones[self.body.bone_index[bone]].contacts[-1]
        return transform(self.placement(bone), pad.position)

    def sites(self) -> Sequence[Site]:
        hands = [self.site_at(hand, self._tip(finger)) for hand, finger in zip(BONES[5:], FINGERS, strict=True)]
        return [*super().sites()[: HANDS.start], *hands]

    def fingertips(self) -> torch.Tensor:
        """Where the simulation has them, from each instance's origin, in metres, (N, 2, 3)."""
        poses = self.robot.data.body_link_pose_w.torch[:, self._fingers]
        return poses[..., :3] - self.origins[:, None] + quat_apply(poses[..., 3:], self._tips.expand(len(poses), 2, 3))

    def draw(self, instances: torch.Tensor) -> None:
        super().draw(instances)
        self.actual.points[instances, HANDS] = self.mover.intent.aim.points[instances, HANDS] = self._straight

    def judge(self) -> None:
        super().judge()
        self.tips = self.fingertips()
        off = quat_apply_inverse(self.actual.rotation[:, HANDS], self.tips - self.actual.position[:, HANDS])
        self.actual.points[:, HANDS] += off.nan_to_num() * self.env.step_dt / FEELING
        self.mover.intent.aim.points[:, HANDS] = self.actual.points[:, HANDS]

    def point(self, places: torch.Tensor, shares: torch.Tensor) -> None:
        """Send the fingertips to ``places`` (N, 2, 3). A hand whose share (N, 2) is 0 hangs easy; 1 is a whole effort."""
        goals = self.goals
        goals.position[:, HANDS], goals.weight[:, HANDS, :3] = places, PULL * shares[..., None] ** 3
        goals.watch[:, HANDS, :3] = 30.0 * shares[..., None]
        # The arm rises in a plane a little outside that of its goal, which keeps the elbow low and away from the ribs.
        plane = torch.atan2(places[..., 0] + 0.1, self._outwards * places[..., 1] - 0.1).clamp(0.0, 2.1)
        goals.posture[:, self._plane] = torch.lerp(self.easy["posture"][self._plane], plane, shares)
