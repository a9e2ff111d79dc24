"""All of a human's behaviours as one, anywhere in a scene and facing any way."""

from collections.abc import Callable
from dataclasses import fields
from enum import IntEnum

import numpy as np
import torch

from sinew.anatomy.body import GRAVITY
from sinew.behaviors.bones import THIGHS
from sinew.behaviors.grips import RAISED
from sinew.behaviors.holding import Holding
from sinew.behaviors.looking import Looking
from sinew.behaviors.pointing import Pointing
from sinew.behaviors.sitting import Sitting
from sinew.behaviors.standing import CENTER, FEET, HEAD, PELVIS
from sinew.behaviors.stepping import Stepping
from sinew.behaviors.walking import Walking
from sinew.control.locomotion.walker import Walker
from sinew.control.state import BodyState
from sinew.rotations import about_vertical, from_euler, rotate
from sinew.tensors import copy_each

SEATS = (0.33, 0.4, 0.475, 0.55, 0.65)
"""The heights of the seats whose poses are worked out beforehand, in metres."""
FELT = 0.01
"""A seat is felt once it bears this share of the body's weight."""
SWING = {"elv_angle": 0.4, "shoulder_elv": 0.25, "elbow_flexion": 0.2}
"""In slow steps each arm comes forward by so many radians for each metre that the other side's foot leads."""
_RENEWED = ("weight", "posture_weight", "task_weight", "stiffness", "damping", "load")


class Mode(IntEnum):
    """What has the legs and the trunk. The hands may hold, and the head look, in any."""

    FREE = 0
    """Standing, or walking."""
    STEPPING = 1
    SITTING = 2
    POINTING = 3


class Directed(Looking, Holding, Sitting, Stepping, Pointing, Walking):
    """Each instance's goals are measured from between its feet, along the way that they face.

    That frame, ``origins`` and the controller's ``headings``, goes with a body that walks, and is set anew whenever its
    mode ends. So each behaviour works just as it does in its own task.

    Attributes:
        modes: Each instance's, (N,), on the host.
        progress: From 0, seated, to 1, (N,). It changes at ``rising`` a second.
    """

    def __init__(self, state: BodyState, origins: torch.Tensor, dt: float, walker: Walker) -> None:
        self._given = walker
        super().__init__(state, origins.clone(), dt)
        self.modes, self._modes = np.zeros(state.count, int), self.zeros().int()
        self.progress, self.rising, self.landed = self.zeros() + 1, self.zeros(), self.zeros().bool()
        easy, goals = self.easy, self.goals
        self._safe, self._pointing_high = (easy["low"], easy["high"]), goals.high.clone()
        easy["low"], easy["high"] = self.widest
        self._goals = [getattr(goals, each.name) for each in fields(goals)]
        self._renewed = [getattr(goals, name) for name in _RENEWED]
        self._defaults = [easy[name].expand_as(each) for name, each in zip(_RENEWED, self._renewed, strict=True)]
        seats = [state.rig.link_of(bone) for bone in (*THIGHS, "pelvis")]
        self._seat_sensors = self.tensor([link in seats for link in state.sensed]) / (GRAVITY * self.body.mass)
        self._seated = [self._pose_on(height) for height in SEATS]
        self._swing = torch.zeros_like(easy["posture"])
        for name, gain in SWING.items():
            self._swing[self.both(name)] = self.tensor((gain, -gain))
        self._forwards, self._yaw = self.tensor((1.0, 0.0, 0.0)), self.tensor((1.0, 0.0, 0.0))

    def new_walker(self) -> Walker:
        return self._given

    def resample(self, instances: torch.Tensor) -> None:
        super().resample(instances)
        self.modes[instances.cpu().numpy()] = self._modes[instances] = Mode.FREE

    def join(self) -> None:
        """Begin with bodies that the walker has, wherever they are."""
        everyone, command = torch.arange(self.state.count, device=self.state.device), self.walker.command
        told = [each.clone() for each in (command.target_speed, command.target_turn, command.target_sideways)]
        self.start(everyone)
        command.set(*told)
        self.walking[:] = True
        self.controller.sense()
        self.sense()
        self.plan()

    def enter(self, instance: int, mode: Mode) -> None:
        """Change an instance's mode. It comes out of one from where it is, into the easy stance."""
        self.modes[instance] = self._modes[instance] = mode
        chosen = torch.arange(self.state.count, device=self.state.device) == instance
        if mode == Mode.FREE:
            self._reframe(chosen)
            self.controller.sense()
            self.relax(chosen)
        elif mode == Mode.POINTING:
            self.goals.low[instance], self.goals.high[instance] = self._safe

    def point_at(self, instance: int, place: torch.Tensor, side: int, seconds: float) -> float:
        """As :meth:`reach`, for one hand of one instance, which then is ``POINTING``."""
        self.enter(instance, Mode.POINTING)
        self.goals.weight[instance, PELVIS, 3:] = 40.0
        instances, used = torch.tensor([instance], device=self.state.device), self.tensor([[side == 0, side == 1]])
        short = self.reach(instances, place.expand(1, 2, 3), used, seconds)
        self._pointing_high[instance] = self.goals.high[instance]
        return float(short.sum())

    def begin_sitting(self, instance: int, height: float, seconds: float) -> None:
        """Have an instance sit down, in so many ``seconds``, on a seat of this ``height`` behind it."""
        *pose, center = (np.interp(height, SEATS, column) for column in np.transpose(self._seated))
        self.seated_pose[instance], self.seated_center[instance] = self.tensor(pose), center
        self.standing_pose[instance], self.seat_height[instance] = self.controller.ik.aim.pose[instance], height
        self.progress[instance], self.rising[instance], self.landed[instance] = 1.0, -1 / seconds, False
        self.enter(instance, Mode.SITTING)

    def seat_load(self) -> torch.Tensor:
        """The share of each body's weight that is on its thighs and pelvis, (N,)."""
        return self.state.contact_forces()[..., 2] @ self._seat_sensors

    def sense(self) -> None:
        if self.walking.any():
            self._reframe(self.walking)
        super().sense()
        self._heading.zero_()

    def plan(self) -> None:
        copy_each(self._renewed, self._defaults)
        super().plan()
        self._in(Mode.STEPPING, self._step)
        self._in(Mode.SITTING, self._sit)
        self._in(Mode.POINTING, self._point)
        if self.walking.any():
            facing, head = from_euler(self.controller.ik.aim.pose[:, 3:6] * self._yaw), self.goals.rotation[:, HEAD]
            head.copy_(torch.where(self.walking[:, None], facing, head))
        self.look()
        self.hold()

    def share_out(self) -> None:
        """Keep the arms that hold and the neck that looks from the walker. Call it now and then."""
        turned = self.looking | self.nod.any() | (self.head.abs().amax(dim=1) > 0.02)
        raised = self.grip[:, RAISED] > 0
        for part, working in (("arm_r", raised), ("arm_l", raised), ("neck", turned)):
            self.work(part, working)

    def _falls(self) -> torch.Tensor:
        if np.isin(self.modes, (Mode.STEPPING, Mode.SITTING)).all():
            return torch.zeros_like(self.walking)
        return super()._falls() & (self._modes != Mode.STEPPING) & (self._modes != Mode.SITTING)

    def _reframe(self, instances: torch.Tensor) -> None:
        """Move the frames of some ``instances`` (N,) to between their feet. Sense the body after this."""
        feet, headings = self.actual.position[:, FEET], self.controller.headings
        middle = torch.cat([feet[..., :2].mean(dim=1), feet[..., 2:].amin(dim=1)], dim=1)
        x, y, _ = rotate(self.actual.rotation[:, FEET], self._forwards).sum(dim=1).unbind(1)
        self.origins += about_vertical(middle.nan_to_num(), headings) * instances[:, None]
        headings += torch.atan2(y, x).nan_to_num() * instances
        # The senses count whole turns from the last yaw.
        self.actual.pose[:, 3].mul_(~instances)

    def _in(self, mode: Mode, plan: Callable[[], None]) -> None:
        """Write the goals of the instances that are in a ``mode``."""
        chosen = self.modes == mode
        if chosen.all():
            plan()
        elif chosen.any():
            before, within = [each.clone() for each in self._goals], self._modes == mode
            plan()
            for now, old in zip(self._goals, before, strict=True):
                torch.where(within.view(-1, *[1] * (now.dim() - 1)), now, old, out=now)

    def _step(self) -> None:
        position = self.goals.position
        unsettled = position[:, CENTER, :2] - position[:, FEET, :2].mean(dim=1)
        self.step()
        position[:, CENTER, :2] += unsettled
        feet, facing = position[:, FEET], rotate(self.goals.rotation[:, PELVIS], self._forwards)
        self.goals.posture += ((feet[:, 1] - feet[:, 0]) * facing).sum(dim=1, keepdim=True) * self._swing

    def _sit(self) -> None:
        self.progress.add_(self.rising, alpha=self.dt).clamp_(0.0, 1.0)
        self.landed |= self.seat_load() > FELT
        self.sit(self.progress, self.rising < 0, self.landed)

    def _point(self) -> None:
        goals = self.goals
        self.point()
        goals.low[:], goals.high[:], goals.weight[:, PELVIS, 3:] = self._safe[0], self._pointing_high, 40.0

    def _pose_on(self, height: float) -> np.ndarray:
        """The seated pose (D,), and last how far its centre of mass is ahead of the soles."""
        everyone, ones = torch.arange(self.state.count, device=self.state.device), self.zeros() + 1
        self.resample(everyone)
        self.seat_height[:] = height
        self.guess_seated(everyone)
        self.sit(0 * ones, ones < 0, ones < 0)
        self.seek_seat(ones[:, None])
        pose, places = self.controller.ik.solve()
        return np.append(pose[0].cpu().numpy(), float(places[0, CENTER, 0]))
