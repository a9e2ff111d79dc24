"""Standing on a cart that sways."""

import math

import torch
from isaaclab.envs import ManagerBasedRLEnv

from sinew.anatomy.kinematics import Array
from sinew.behaviors.behavior import ease
from sinew.behaviors.standing import CENTER, FEET, PELVIS, Standing
from sinew.control.motor.inverse_kinematics import FREQUENCY, LAG
from sinew.motion.scene.props import Ink, Prop
from sinew.rotations import from_euler, from_small_vector, inverse, multiply, rotate, yaw_and_pitch
from sinew_tasks.sight.gaze.cart import CHASSIS_PIECES, DECK, DECK_PIECES, HEIGHT
from sinew_tasks.sight.gaze.env_cfg import GazeCfg
from sinew_tasks.sight.gaze.waves import Waves
from sinew_tasks.skills.mdp.skill import Skill

SWAY_BAND = (0.15, 0.45)
"""In Hz."""
STARTING = 2.0
"""The seconds in which the cart gets going."""
DRIVE = 10.0
"""The rate at which the deck's drive makes up an error, in 1/s."""
LEAN = 0.06
"""How far the centre of mass leans into the deck's acceleration, in s^2. A pendulum at rest would need 0.1."""
KNEES = 0.3
"""Bent this far, in radians, either leg can lengthen as the deck tilts."""


class Riding(Skill, Standing):
    """Keeps its balance on the scene's ``cart``. It feels how the deck moves now, and knows nothing of what is to come.

    Attributes:
        heading: The deck's turn to the left, in radians, (N,).
    """

    def __init__(self, cfg: GazeCfg, env: ManagerBasedRLEnv) -> None:
        super().__init__(cfg, env)
        self._cart, angles = env.scene["cart"], map(math.radians, (cfg.turn, cfg.tilt, cfg.tilt))
        self._sway = Waves(self.num_envs, self.tensor((cfg.sway, cfg.sway, 0.0, *angles)), SWAY_BAND)
        self._home = self.tensor((0.0, 0.0, HEIGHT, 0.0, 0.0, 0.0, 1.0))
        self._deck, self._deck_velocity, self._deck_rate = self.zeros(7), self.zeros(6), self.zeros(3)
        self._footholds = self.easy["position"][FEET] + self.tensor((0.0, 0.0, DECK[2] / 2))
        self.easy["posture"][self.both("knee_angle")] = KNEES
        self.easy["posture"][2] += HEIGHT
        self.heading, self.foot_travel = self.zeros(), self.zeros()

    def resample(self, instances: torch.Tensor) -> None:
        super().resample(instances)
        self._sway.resample(instances)
        self._deck[instances] = self._home
        for each in (self._deck_velocity, self._deck_rate, self.foot_travel):
            each[instances] = 0.0
        pose = self.pose_at(self._deck[:, :3])[instances]
        self._cart.write_root_pose_to_sim_index(root_pose=pose, env_ids=instances)

    def sense(self) -> None:
        super().sense()
        velocity = self._cart.data.root_link_vel_w.torch
        self._deck_rate.lerp_((velocity - self._deck_velocity)[:, :3] / self.dt, 0.5)
        self._deck_velocity[:], self._deck[:] = velocity, self._cart.data.root_link_pose_w.torch
        self._deck[:, :3] -= self.origins

    def plan(self) -> None:
        self._drive()
        # The goals run ahead of the deck by as much as the wanted movement trails them.
        goals, rate, lead = self.goals, self._deck_rate, LAG * self._deck_velocity
        place = self._deck[:, :3] + lead[:, :3] + rate / FREQUENCY**2
        turn = multiply(from_small_vector(lead[:, 3:]), self._deck[:, 3:])
        goals.position[:, FEET] = place[:, None] + rotate(turn[:, None], self._footholds)
        goals.rotation[:, FEET] = multiply(turn[:, None], self.easy["rotation"][FEET])
        goals.position[:, CENTER] = goals.position[:, FEET].mean(dim=1) + LEAN * rate
        self.heading = yaw_and_pitch(rotate(turn, self.tensor((1.0, 0.0, 0.0))))[:, 0]
        goals.rotation[:, PELVIS] = from_euler(torch.nn.functional.pad(self.heading[:, None], (0, 2)))

    def _drive(self) -> None:
        """Give the deck the velocity that keeps it on its path. Friction carries the feet along."""
        step = self.dt
        now, soon = (ease(time / STARTING)[:, None] * self._sway(time) for time in (self.time, self.time + step))
        aim = now + (soon - now) / (DRIVE * step)
        turn = multiply(from_euler(aim[:, 3:]), inverse(self._deck[:, 3:]))
        error = torch.cat([self._home[:3] + aim[:, :3] - self._deck[:, :3], 2 * turn[:, :3] / turn[:, 3:]], dim=1)
        self._cart.write_root_velocity_to_sim_index(root_velocity=DRIVE * error)

    def judge(self) -> None:
        super().judge()
        footholds = self._deck[:, None, :3] + rotate(self._deck[:, None, 3:], self._footholds)
        self.foot_travel = self.foot_travel.maximum((self.actual.position[:, FEET] - footholds).norm(dim=2).amax(dim=1))

    def snapshot(self) -> dict[str, torch.Tensor]:
        chassis = self.pose_at(self._deck[:, :3] * self.tensor((1.0, 1.0, 0.0)))
        chassis[:, 5:] = torch.nn.functional.normalize(self._deck[:, 5:], dim=1)
        return super().snapshot() | {"deck": self._cart.data.root_link_pose_w.torch, "chassis": chassis}

    def scenery(self, frames: dict[str, Array]) -> list[Prop | Ink]:
        cart = Prop("deck", DECK_PIECES, frames["deck"]), Prop("chassis", CHASSIS_PIECES, frames["chassis"])
        return [*super().scenery(frames), *cart]
