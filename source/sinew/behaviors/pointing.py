"""Standing, with the tips of the forefingers as the hands' sites."""

from collections.abc import Sequence

import torch

from sinew.anatomy.kinematics import Array, transform
from sinew.behaviors.behavior import ease
from sinew.behaviors.bones import BONES, FINGERS
from sinew.behaviors.standing import CENTER, FEET, HANDS, PELVIS, Standing
from sinew.control.motor.mechanics import Site
from sinew.control.state import BodyState
from sinew.rotations import from_euler, inverse, rotate

FEELING = 0.15
"""The seconds over which a hand's site follows its fingertip, whose joints no controller drives."""
PULL = 2000.0
"""The weight of a hand's goal."""
LOOSE = 0.05
"""The share of its weight that a working arm's posture keeps."""
CLEAR = 0.2
"""Before the trunk and the thighs a fingertip keeps this far ahead of the feet, in metres."""
GIVE = 0.02
"""A plan that ends within this of its goal is completed on arrival, in metres."""
ARRIVING, CLOSING = 0.1, 0.4
"""The seconds in which a hand's goal then takes hold, and the gap closes. A jerk would upset an outstretched arm."""
SAFE = {
    "root:pitch": (-0.03, 0.05),
    "root:roll": (-0.04, 0.04),
    "root:yaw": (-0.22, 0.22),
    "knee_angle": (0.1, 0.4),
    "flex_extension": (-0.13, 0.0),
    "lat_bending": (-0.06, 0.06),
    "axial_rotation": (-0.1, 0.1),
    "elv_angle": (-0.9, 2.0),
    "shoulder_elv": (0.18, 2.4),
    "shoulder_rot": (-1.0, 0.6),
    "elbow_flexion": (0.15, 2.15),
    "flexion": (-0.3, 0.3),
    "deviation": (-0.1, 0.2),
}
"""The ranges in which back and shoulders have strength to spare, in radians."""
OVERHEAD, ACROSS = (1.5, 1.85), 1.3
"""As a goal rises between these heights (m), the arm's plane keeps under this (rad), or the deltoid would fail."""
WORKING = {"shoulder_elv": 0.6, "elbow_flexion": 0.8, "pro_sup": 0.9}
"""The posture that an arm in use keeps near, in radians."""


class Pointing(Standing):
    """Call :meth:`reach` to begin a move, and :meth:`point` each step. The trunk leans only as far as it must.

    A move is planned whole and made joint by joint, which keeps the shoulder from its singular pose. Once a fingertip
    has arrived it is servoed to its goal.

    Attributes:
        tips: The :meth:`fingertips` after the last step.
        places: The goal of each, to be moved in place once it has arrived, (N, 2, 3).
    """

    def __init__(self, state: BodyState, origins: torch.Tensor, dt: float, controllers: str | None = None) -> None:
        super().__init__(state, origins, dt, controllers)
        links = [self.state.rig.link_of(bone) for bone in FINGERS]
        self._fingers = [state.links[link] for link in links]
        self._tips = self.tensor([self._tip(bone) - link.origin for bone, link in zip(FINGERS, links, strict=True)])
        self._straight, self.tips = self.actual.points[0, HANDS].clone(), self.zeros(2, 3)
        self._from, self._to = self.goals.posture.clone(), self.goals.posture.clone()
        self._began, self._lasts, self._used, self.places = self.zeros(), self.zeros(), self.zeros(2), self.zeros(2, 3)
        self._gap, self._arms = self.zeros(2, 3), torch.zeros(2, len(self.controller.columns), device=state.device)
        for name in ("elv_angle", "shoulder_elv", "shoulder_rot", "elbow_flexion"):
            self._arms[[0, 1], self.both(name)] = 1.0
        for name, ends in SAFE.items():
            self.keep_within(name, *ends)
        self.easy["weight"][CENTER] *= 5
        self.easy["weight"][FEET] *= 3

    def _tip(self, bone: str) -> Array:
        pad = self.body.bones[self.body.bone_index[bone]].contacts[-1]
        return transform(self.placement(bone), pad.position)

    def sites(self) -> Sequence[Site]:
        hands = [self.site_at(hand, self._tip(finger)) for hand, finger in zip(BONES[5:], FINGERS, strict=True)]
        return [*super().sites()[: HANDS.start], *hands]

    def fingertips(self) -> torch.Tensor:
        """Where the simulation has them, from each instance's origin, in metres, (N, 2, 3)."""
        poses = self.state.link_poses()[:, self._fingers]
        return poses[..., :3] - self.origins[:, None] + rotate(poses[..., 3:], self._tips)

    def resample(self, instances: torch.Tensor) -> None:
        super().resample(instances)
        self._from[instances] = self._to[instances] = self.easy["posture"]
        self._began[instances], self._lasts[instances], self._used[instances] = 0.0, 1.0, 0.0
        self.actual.points[instances, HANDS] = self.controller.ik.aim.points[instances, HANDS] = self._straight

    def sense(self) -> None:
        super().sense()
        self.tips = self.fingertips()
        off = rotate(inverse(self.actual.rotation[:, HANDS]), self.tips - self.actual.position[:, HANDS])
        self.actual.points[:, HANDS] += off.nan_to_num() * self.dt / FEELING
        self.controller.ik.aim.points[:, HANDS] = self.actual.points[:, HANDS]

    def _loosen(self, instances: torch.Tensor | slice, shares: torch.Tensor) -> None:
        """Let an arm whose share (K, 2) is 1 give way to its hand's goal."""
        self.goals.posture_weight[instances] = self.easy["posture_weight"] * LOOSE ** (shares @ self._arms)

    def reach(self, instances: torch.Tensor, places: torch.Tensor, used: torch.Tensor, seconds: float) -> torch.Tensor:
        """Begin to move K instances' ``used`` (K, 2) fingertips to ``places`` (K, 2, 3), and to let the others hang.

        Returns how far short of each place the nearest safe pose falls, in metres, (K, 2).
        """
        goals, posture, used = self.goals, self.easy["posture"].repeat(len(instances), 1), used.float()
        clear = places.clone()
        beside = (places[..., 1].abs() - 0.25) / 0.1
        clear[..., 0] = places[..., 0].maximum(CLEAR * (1 - beside.clamp(0.0, 1.0)))
        # The arm rises in the plane of its goal, which keeps the elbow low and away from the ribs.
        plane = torch.atan2(clear[..., 0] + 0.1, self.tensor([-1.0, 1.0]) * clear[..., 1] - 0.1).clamp(0.0, 2.0)
        for name, angle in (WORKING | {"elv_angle": plane}).items():
            posture[:, self.both(name)] += used * (angle - posture[:, self.both(name)])
        self._from[instances], self._to[instances] = self.controller.ik.aim.pose[instances], posture
        self.places[instances] = places
        if used.any():
            high = used * ease((places[..., 2] - OVERHEAD[0]) / (OVERHEAD[1] - OVERHEAD[0]))
            widest = SAFE["elv_angle"][1]
            goals.high[instances[:, None], self.both("elv_angle")] = widest + high * (ACROSS - widest)
            goals.posture[instances], goals.position[instances, HANDS] = posture, clear
            goals.weight[instances, HANDS, :3] = PULL * used[..., None]
            goals.rotation[instances, PELVIS] = self.easy["rotation"][PELVIS]
            self._loosen(instances, used)
            pose, reached = self.controller.ik.solve()
            self._to[instances], self.places[instances] = pose[instances], reached[instances, HANDS]
        self._began[instances], self._lasts[instances], self._used[instances] = self.time[instances], seconds, used
        short = (self.places[instances] - places).norm(dim=2) * used
        self.places[instances] = torch.where(short[..., None] < GIVE, places, self.places[instances])
        self._used[instances] *= short < GIVE
        return short

    def point(self) -> None:
        """Write the posture's and the hands' goals."""
        goals, share = self.goals, ((self.time - self._began) / self._lasts)[:, None]
        since = (self.time - self._began - self._lasts)[:, None, None]
        arrived = self._used[..., None] * ease(since / ARRIVING)
        self._gap = torch.where(since > 0, self._gap, self.places - self.controller.ik.aim.position[:, HANDS])
        goals.posture[:] = torch.lerp(self._from, self._to, ease(share))
        goals.position[:, HANDS] = self.places - self._gap * (1 - ease(since / CLOSING))
        goals.rotation[:, PELVIS] = from_euler(goals.posture[:, 3:6])
        goals.weight[:, HANDS, :3], goals.task_weight[:, HANDS, :3] = PULL * arrived**4, 30.0 * arrived
        self._loosen(slice(None), arrived[..., 0])
