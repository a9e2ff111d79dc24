"""Holding a thing between the palms, by friction alone.

The hands are aimed at its sides. Inverse dynamics is told of its weight and of the squeeze, and the force that the
hands feel corrects the squeeze. They give way to its sides, so that no error of width or angle fights that force,
and both their heels and their fingers bear on it. Pinched by either alone, it would swing.
"""

from collections.abc import Sequence

import torch

from sinew.anatomy.body import GRAVITY
from sinew.anatomy.rig.contact.segments import lineage
from sinew.behaviors.behavior import ease
from sinew.behaviors.bones import BONES, FOREARMS
from sinew.behaviors.standing import CENTER, CHEST, PELVIS, Standing
from sinew.control.motor.mechanics import ROOT, Site
from sinew.control.state import BodyState
from sinew.rotations import about_vertical, from_euler, multiply, rotate

PALMS = slice(-2, None)
"""Their sites."""
PALM = (0.02, 0.025)
"""The point that presses is this far from the base of the middle metacarpal, towards the palm and the fingers, in metres."""
GRIP = ("x", "y", "z", "yaw", "half", "pull", "riding", "squeeze", "mass")
"""What a grip is made of.

``x``, ``y``, ``z`` and ``yaw`` place the point between the palms, and ``half`` is each one's distance from it.
``pull`` goes from 0, arms at ease, to 1. ``riding`` goes from 0, where that place is in the room, to 1, where it moves
with the chest. ``squeeze`` is each hand's force in newtons, and ``mass`` what they bear in kilograms.
"""
ARMS = {
    "shoulder_elv": (0.2, 1.5),
    "elv_angle": (0.3, 0.3),
    "shoulder_rot": (0.0, 0.3),
    "elbow_flexion": (1.0, 1.0),
    "pro_sup": (0.0, 0.3),
    "flexion": (-0.1, 1.0),
    "deviation": (0.1, 2.0),
}
"""The angle that each coordinate of a mended arm then keeps near, in radians, and the weight of that."""
BENDING = {"knee_angle": 1.2, "flex_extension": 40.0}
"""The same weights for what bends to bring the hands to a place in the room; and the next, that of an upright pelvis."""
UPRIGHT = 10.0
PULL, FACING, LEVEL = 3000.0, 30.0, 14.0
"""The weights of the palms' places, of the way that they face, and of their pitch once they press."""
PITCH = -1.3
"""Raised hands point this far up from hanging, in radians. It suits a low table as well as a high one."""
OPENING, SPLAY = 0.6, 0.6
"""The share by which the fingers then straighten, and the radians by which a hand may turn to lie flat."""
GIVING, TRIMMING, FORGETTING = 6.0, 3.0, 3.0
"""The rates at which the hands' goals give way, the squeeze follows its error, and the arms forget theirs, in 1/s.

Two arms that each made up for a lasting error would wring the thing, and it would creep out of the hands.
"""


class Holding(Standing):
    """Call :meth:`glide` to change the grip, and :meth:`hold` each step, after the other goals are written.

    Attributes:
        grip: The values of ``GRIP`` now, (N, 9).
        pressure: The force that each hand feels along the squeeze, in newtons, (N, 2).
    """

    def __init__(self, state: BodyState, origins: torch.Tensor, dt: float, controllers: str | None = None) -> None:
        super().__init__(state, origins, dt, controllers)
        self.grip, self._grip_from, self._grip_to, self._glide_began = (self.zeros(len(GRIP)) for _ in range(4))
        self._glide_lasts, self._give, self._trim, self.pressure = (
            self.grip + 1,
            self.zeros(1),
            self.zeros(1),
            self.zeros(2),
        )
        self._outwards, self._across = self.tensor([[-1.0], [1.0]]), self.tensor((0.0, 1.0, 0.0))
        lines, forearms = lineage(state.rig), [state.rig.link_of(bone) for bone in FOREARMS]
        self._hands = self.tensor([[arm in lines.get(link, ()) for link in state.sensed] for arm in forearms])
        self._gripping, self._bending = (self.easy["posture_weight"].clone() for _ in range(2))
        self._grip_posture, self._own = self.easy["posture"].clone(), torch.zeros_like(self._gripping)
        for name, (angle, weight) in ARMS.items():
            at = self.both(name)
            self._grip_posture[at], self._gripping[at], self._own[at] = angle, weight, 1.0
        for name, weight in BENDING.items():
            self._bending[self.both(name)] = weight
        self._bending /= self.easy["posture_weight"].clamp(min=1e-6)
        self._chest, self._hanging = self.controller.ik.solve()[1][0, [CHEST, -1]]
        self._level, self._fingers_way, self._pitch = self.tensor((1, 1, 0)), self.tensor((0, 0, -1)), self.zeros(2)
        self._chest *= self._level
        self._splay, self._curled = self.zeros(2, 3), self.fingers.shape.clone()

    def sites(self) -> Sequence[Site]:
        places = (
            self.placement(bone)[:3, 3] + (0.0, way * PALM[0], -PALM[1])
            for bone, way in zip(BONES[5:], (1, -1), strict=True)
        )
        return [*super().sites(), *map(self.site_at, BONES[5:], places)]

    def resample(self, instances: torch.Tensor) -> None:
        super().resample(instances)
        for each in (self.grip, self._grip_from, self._grip_to, self._give, self._trim):
            each[instances] = 0.0

    def hanging(self) -> dict[str, float]:
        """The place of a grip with the arms at ease."""
        x, half, z = self._hanging.tolist()
        return {"x": x, "y": 0.0, "z": z, "yaw": 0.0, "half": half}

    def glide(self, instance: int, seconds: float, **grip: float) -> None:
        """Take some values of an instance's ``GRIP`` smoothly to new ones."""
        at = [GRIP.index(name) for name in grip]
        self._grip_from[instance, at], self._grip_to[instance, at] = (
            self.grip[instance, at],
            self.tensor([*grip.values()]),
        )
        self._glide_began[instance, at], self._glide_lasts[instance, at] = self.time[instance], max(seconds, 1e-6)
        if not seconds:
            self.grip[instance, at] = self._grip_from[instance, at] = self._grip_to[instance, at]

    def hold(self) -> None:
        """Write the goals of the palms and the arms, and load the model with what the hands bear."""
        goals, aim, actual = self.goals, self.controller.ik.aim, self.actual
        share = ease((self.time[:, None] - self._glide_began) / self._glide_lasts)
        self.grip = torch.lerp(self._grip_from, self._grip_to, share)
        if not self.grip[:, GRIP.index("pull")].any():
            return
        center, (yaw, half, pull, riding, squeeze, mass) = self.grip[:, :3], self.grip[:, 3:].split(1, dim=1)
        turned = aim.pose[:, ROOT.index("root:yaw")]
        carried = about_vertical(center - self._chest, turned) + aim.position[:, CHEST] * self._level
        center, yaw = center.lerp(carried, riding), yaw[:, 0] + riding[:, 0] * turned
        across = about_vertical(self._across.expand_as(center), yaw)[:, None] * self._outwards
        self._press(half, squeeze, mass)
        goals.position[:, PALMS] = center[:, None] + (half + self._give)[..., None] * across
        # Once they press, the hands keep their pitch as far as they can, and so does the thing.
        forwards, _, up = about_vertical(rotate(aim.rotation[:, PALMS], self._fingers_way), -yaw).unbind(2)
        pressing = squeeze > 0
        self._pitch = torch.where(pressing, self._pitch, -torch.atan2(forwards, -up))
        pitch = torch.where(
            pressing, self._pitch, self._pitch.lerp(self._pitch * 0 + PITCH, pull * ease((center[:, :1] - 0.1) / 0.12))
        )
        x, y, z = about_vertical(rotate(actual.rotation[:, PALMS], self._across), -yaw).unbind(2)
        forwards, _, up = about_vertical(rotate(actual.rotation[:, PALMS], self._fingers_way), -yaw).unbind(2)
        twist = -torch.atan2(forwards, -up) - self._pitch
        lying = torch.stack([torch.atan2(-x, y), twist - twist.mean(dim=1, keepdim=True), z.asin()], dim=2)
        self._splay.lerp_(lying.nan_to_num().clamp(-SPLAY, SPLAY) * pressing[..., None], GIVING * self.dt)
        splay, twist, roll = self._splay.unbind(2)
        facing = from_euler(torch.stack([yaw[:, None] + splay, 0 * up, roll], dim=2))
        goals.rotation[:, PALMS] = multiply(facing, from_euler((pitch + twist)[..., None] * self._across))
        self.controller.sag.mul_(1 - FORGETTING * self.dt * pressing * self._own)
        self.fingers.shape.copy_(self._curled * (1 - OPENING * pull))
        pitching = across.square()
        goals.weight[:, PALMS, :3] = PULL * pull[..., None] ** 4
        goals.weight[:, PALMS, 3:] = pull[..., None] ** 4 * (FACING * (1 - pitching) + LEVEL * pitching)
        goals.task_weight[:, PALMS, :3] = 10.0 * (pull * (1 - riding))[..., None]
        goals.posture.lerp_(self._grip_posture, pull * self._own)
        goals.posture_weight.lerp_(self._gripping, pull * self._own)
        bent = pull * (1 - riding)
        goals.posture_weight *= self._bending**bent
        goals.weight[:, PELVIS, 4:5] *= (UPRIGHT / 300.0) ** bent
        held = actual.position[:, PALMS].mean(dim=1) - actual.position[:, CENTER]
        goals.position[:, CENTER] -= mass / (self.body.mass + mass) * held

    def _press(self, half: torch.Tensor, squeeze: torch.Tensor, mass: torch.Tensor) -> None:
        actual, pressing = self.actual, squeeze > 0
        span = actual.position[:, -1] - actual.position[:, -2]
        apart = span.norm(dim=1, keepdim=True).clamp(min=1e-3)
        outwards = (span / apart)[:, None] * self._outwards
        felt = about_vertical(self._hands @ self.state.contact_forces(), -self.controller.headings)
        self.pressure.lerp_((felt * outwards).sum(dim=2).nan_to_num(), 0.3)
        self._give.lerp_((apart / 2 - half).nan_to_num() * pressing, GIVING * self.dt)
        self._trim += TRIMMING * self.dt * (squeeze - self.pressure.mean(dim=1, keepdim=True))
        self._trim.clamp_(-0.5 * squeeze, 0.5 * squeeze)
        forces = (squeeze + self._trim)[..., None] * outwards
        forces[..., 2] -= GRAVITY * mass / 2
        actual.bias -= torch.einsum("nedk,nek->nd", actual.jacobian[:, PALMS, :, :3], forces)
