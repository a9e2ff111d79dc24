"""Walking by the CPG, and stopping by the voluntary controllers."""

import math

import torch
import warp as wp
from isaaclab.envs import ManagerBasedRLEnv

from sinew.behaviors.behavior import ease
from sinew.behaviors.standing import CENTER, FEET, HEAD, PELVIS, Standing
from sinew.control.locomotion.policy import load_walk_policy, shipped_policy
from sinew.control.locomotion.walker import Walker
from sinew.control.motor.inverse_kinematics import LAG
from sinew.rotations import from_euler, multiply, nlerp
from sinew_tasks.sight.greet.env_cfg import GreetCfg
from sinew_tasks.sight.greet.last_steps import (
    CLOSES,
    LANDS,
    LIFTS,
    RATE,
    RESTS,
    WIDTH,
    capture_point,
    landing_for,
    pressure_for,
    shifted,
)
from sinew_tasks.skills.mdp.skill import Skill

SLOW, BRAKING = 0.4, 0.6
"""The speed to which the walk slows, in m/s, and about how far the body goes from then on, in metres."""
STEERING, MOST_STEERING = 0.5, 0.25
"""The walk turns back to its line by so many radians for each metre off it, and by no more than this."""
TOE_OFF, UNLOADED, FLAT = (0.15, 0.4), 0.15, 0.025
"""The muscles change hands between these shares of a step, once the rear foot bears under so many body weights and
the middle of the front sole is under so many metres."""
REACH, STRETCH = ((-0.02, 0.12), (0.38, 0.34)), ((-0.04, 0.1), (0.48, 0.44))
"""The least and the most, forwards and across, that a braking step may be when it begins and later, in metres."""
MARGIN = (-0.02, 0.02)
"""It lands this much further forwards and across than planned, so that the closing step can catch a miss."""
CATCHING, CATCH = 1.5, ((-0.15, -0.12), (0.2, 0.03))
"""The closing step moves by this multiple of the capture point's error, and within these bounds, in metres."""
CLEARANCE, BALL = 0.04, 0.09
"""How high a sole is lifted, and how far ahead of its middle it pivots as the heel rises, in metres."""
HEEL_RISE, KNEES = 1.3, (0.3, 0.2)
"""In radians: the rear heel's rise for each metre of the braking step, and the knees' bend in that step and after."""
REPLANNING, FLATTENING, RELAXING = 0.06, 0.2, 1.2
"""The seconds in which a step follows the capture point, the front sole comes down, and the walk's posture fades."""


class Halting(Skill, Standing):
    """Walks about ``cfg.distance`` metres along x at ``cfg.speed``, slows, takes two planned steps, and stands.

    Attributes:
        walking: Whether the CPG still has the muscles, (N,).
        since: The seconds since it gave them up, (N, 1).
    """

    cfg: GreetCfg

    def __init__(self, cfg: GreetCfg, env: ManagerBasedRLEnv) -> None:
        super().__init__(cfg, env)
        self.walker = Walker(self.state, load_walk_policy(shipped_policy(self.body), self.body))
        self.walking, self.since = self.zeros().bool(), self.zeros(1)
        self._slows_at = cfg.distance - BRAKING - (cfg.speed**2 - SLOW**2) / (2 * self.walker.command.acceleration)
        self._sides, self._vertical = self.tensor((-1, 1)), self.tensor((0, 0, 1, 1))
        self._knees = self.both("knee_angle")
        self._reach, self._stretch, self._catch, self._margin = map(self.tensor, (REACH, STRETCH, CATCH, MARGIN))
        self._stop = torch.zeros(6, self.num_envs, 2, device=self.device)
        self._way, self._sole, self._pressure, self._landing, self._aside, self._center = self._stop
        self._soles, self._sole_velocity = self.zeros(2, 3), self.zeros(2, 3)
        self._pose, self._turns = self.goals.posture.clone(), self.goals.rotation.clone()
        self.easy["weight"][PELVIS, 3:] = 300.0

    def resample(self, instances: torch.Tensor) -> None:
        super().resample(instances)
        self.walking[instances], self.since[instances], self._stop[:, instances] = True, 0.0, 0.0
        self._soles[instances], self._sole_velocity[instances] = self.easy["position"][FEET], 0.0
        self._pose[instances], self._turns[instances] = self.easy["posture"], self.easy["rotation"]

    def placed(self, instances: torch.Tensor) -> None:
        super().placed(instances)
        walker = self.walker
        walker.command.target_speed[instances], walker.command.direction[instances] = self.cfg.speed, 0.0
        self.state.place(instances, walker.start(instances, self.origins[instances], walker.controller.GENTLE_START))

    def disturb(self) -> None:
        if self.walking.any():
            excitation = self.state.muscles.excitation
            excitation.copy_(torch.where(self.walking[:, None], self.walker.step() * self.effort, excitation))

    def judge(self) -> None:
        super().judge()
        self.since += self.dt * ~self.walking[:, None]
        if len(walkers := self.walking.nonzero()[:, 0]):
            self._steer()
            self._follow(walkers)
            self._hand_over(walkers)
        self._adapt()

    @property
    def _borne(self) -> torch.Tensor:
        """By each foot, in body weights, (N, 2)."""
        return self.walker.controller.legs.ground_force[..., 2]

    @property
    def _capture(self) -> torch.Tensor:
        """The actual capture point, (N, 2)."""
        return self.actual.position[:, CENTER, :2] + self.actual.velocity[:, CENTER, :2] / RATE

    def _steer(self) -> None:
        command, center = self.walker.command, self.actual.position[:, CENTER]
        command.direction[:] = (-STEERING * center[:, 1].nan_to_num()).clamp(-MOST_STEERING, MOST_STEERING)
        command.target_speed.masked_fill_(center[:, 0] > self._slows_at, SLOW)

    def _follow(self, walkers: torch.Tensor) -> None:
        """Make the wanted movement of K instances their actual one, so that the controllers can take over smoothly."""
        ik, actual, wanted = self.controller.ik, self.actual, self.controller.ik.wanted
        ik.aim.pose[walkers] = (actual.pose + LAG * actual.speed)[walkers]
        ik.aim.update()
        for name in ("pose", "speed", "position", "rotation", "velocity"):
            wp.to_torch(getattr(wanted, name))[walkers] = getattr(actual, name)[walkers]
        for each in (wanted.acceleration, wanted.rate, wanted.load_speed):
            wp.to_torch(each)[walkers] = 0.0
        wp.to_torch(wanted.load)[walkers, FEET] = self._borne[walkers].clamp(0.0, 1.0)

    def _hand_over(self, walkers: torch.Tensor) -> None:
        """Plan a stop for K instances. Begin it where they are slow, a foot is lifting, and it is in reach."""
        aim, feet = self.controller.ik.aim, self.actual.position[:, FEET]
        steps = self.walker.controller.cpg.phase / math.pi
        left = steps % 2 < 1
        front, rear = torch.where(left[:, None], feet[:, 0], feet[:, 1]), self._borne.gather(1, left[:, None].long())
        way, sole = torch.stack([torch.ones_like(steps), 2.0 * left - 1], dim=1), front[:, :2]
        pressure = pressure_for(sole, self._capture, way)
        landing = landing_for(self.since, pressure, self._capture, way)
        stop = torch.stack([way, sole, pressure, landing, torch.zeros_like(way), aim.position[:, CENTER, :2]])
        self._stop[:, walkers] = stop[:, walkers]
        self._soles[walkers], self._sole_velocity[walkers] = feet[walkers], self.actual.velocity[walkers, FEET, :3]
        self._pose[walkers], self._turns[walkers] = aim.pose[walkers], aim.rotation[walkers]
        lifting = (steps % 1 > TOE_OFF[0]) & (steps % 1 < TOE_OFF[1]) & (rear[:, 0] < UNLOADED) & (front[:, 2] < FLAT)
        step, slow = (landing - sole) * way, self.walker.command.speed < SLOW + 0.05
        self.walking &= ~(slow & lifting & (step == step.clamp(*self._reach)).all(dim=1))

    def _adapt(self) -> None:
        """Move each step to where the body is now falling, and the plan to where the feet have landed."""
        step, way, since, landed = self.dt, self._way, self.since, self.since > LANDS
        needed = (landing_for(since, self._pressure, self._capture, way) - self._sole) * way
        needed = self._sole + way * needed.clamp(*self._stretch)
        self._landing.lerp_(needed, (since < LANDS - 1.5 * LAG) * (step / REPLANNING))
        slipped = self.actual.position[:, FEET, :2] - self.controller.ik.position[:, FEET, :2]
        self._landing += 4.0 * step * landed * (self.goals.load[:, FEET, None] * slipped).sum(dim=1)
        error = self._capture - capture_point(since, self._pressure, self._landing, way)
        aside = landed * way * (CATCHING * error * way).clamp(*self._catch)
        self._aside.lerp_(aside, (since < CLOSES - 2 * LAG) * (step / REPLANNING))
        capture = capture_point(since + LAG, self._pressure, self._landing, way)
        capture += (self._aside / 2 + way * self._margin) * ease(shifted(since + LAG, LIFTS, RESTS))
        self._center.lerp_(capture, RATE * step)

    def plan(self) -> None:
        goals, time = self.goals, self.since + LAG + self.dt
        brakes, relaxed = self._sides * self._way[:, 1:] > 0, ease(time / RELAXING)
        self._move_feet(time, brakes)
        borne = shifted(time - LAG / 2, LANDS, LIFTS) - shifted(time - LAG / 2, CLOSES, RESTS) / 2
        goals.load[:, FEET] = loads = torch.where(brakes, borne, 1 - borne)
        goals.stiffness[:, FEET] = 300.0 * (1 - 3 * loads).clamp(min=0)[..., None]
        goals.damping[:, FEET] = 15.0 + goals.stiffness[:, FEET] / 20
        goals.position[:, CENTER, :2] = self._center
        goals.posture[:] = torch.lerp(self._pose, self.easy["posture"], relaxed)
        bend = KNEES[0] + (KNEES[1] - KNEES[0]) * ease(time - LIFTS)
        goals.posture[:, self._knees] = torch.lerp(self._pose[:, self._knees], bend, ease(time / LANDS))
        goals.posture_weight[:, self._knees] = 0.3 + 20.0 * loads
        for site in (PELVIS, HEAD):
            goals.rotation[:, site] = nlerp(self._turns[:, site], self.easy["rotation"][site], relaxed)

    def _move_feet(self, time: torch.Tensor, brakes: torch.Tensor) -> None:
        """Write the feet's goals for ``time`` (N, 1). ``brakes`` (N, 2) marks the one that steps first."""
        share = torch.where(brakes, shifted(time, 0.0, LANDS), shifted(time, LIFTS, CLOSES))[..., None]
        flattened, arch = (~brakes * ease(time / FLATTENING))[..., None], (math.pi * share[..., 0]).sin() ** 2
        starts = torch.cat([self._soles[..., :2], self._soles[..., 2:] * (1 - flattened)], dim=2)
        ends = (self._landing + self._way * self._margin)[:, None] + ~brakes[..., None] * self._aside[:, None]
        ends[..., 1] += WIDTH * self._sides * ~brakes
        rising = ease(shifted(time, LANDS - 0.1, LIFTS + 0.1)) - ease(shifted(time, LIFTS + 0.1, CLOSES))
        pitch = HEEL_RISE * (self._landing - self._sole)[:, :1].clamp(min=0) * rising * ~brakes
        feet = self.goals.position[:, FEET]
        feet[:] = torch.lerp(starts, torch.nn.functional.pad(ends, (0, 1)), share * share * (3 - 2 * share))
        feet += brakes[..., None] * self._sole_velocity * LANDS * share * (1 - share) ** 2
        feet[..., 2] += CLEARANCE * arch + BALL * pitch.sin()
        turns = nlerp(self._turns[:, FEET], self._turns[:, FEET] * self._vertical, flattened)
        turns = nlerp(turns, self.easy["rotation"][FEET], ease(share))
        self.goals.rotation[:, FEET] = multiply(turns, from_euler(torch.stack([0 * pitch, pitch, 0 * pitch], dim=2)))
