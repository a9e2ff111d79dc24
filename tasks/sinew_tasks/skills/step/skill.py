"""Stepping in place."""

import math

import torch
from isaaclab.envs import ManagerBasedRLEnv

from sinew.behaviors.behavior import ease
from sinew.behaviors.standing import CENTER, FEET, TOE_OUT
from sinew.behaviors.stepping import BOTH, Stepping
from sinew.motion.scene.props import View
from sinew_tasks.skills.mdp.skill import Skill
from sinew_tasks.skills.step.env_cfg import StepCfg

FIRST = 1.0
"""The seconds before the first step."""
WIDTH = 0.085
"""Each foot's distance from the midline, in metres."""
CLEAR, DOWN = 0.04, 0.01
"""A step counts when the sole has risen over the first height and come back under the second, in metres."""
ASTRAY = 0.15


class Step(Skill, Stepping):
    """Takes ``cfg.steps`` steps, at a random pace and height, from a random foot, and stands again."""

    success = "takes every step, left and right by turns, stays up, and ends within 15 cm of where it began"
    view = View((0.0, 0.0, 0.92), 1.05, -0.9, 0.1)

    cfg: StepCfg

    def __init__(self, cfg: StepCfg, env: ManagerBasedRLEnv) -> None:
        self.most_steps = cfg.steps
        super().__init__(cfg, env)
        self._taken, self._last, self._aloft = self.zeros(), self.zeros(), self.zeros(2).bool()
        self._shoulders, self._elbows = self.both("shoulder_elv"), self.both("elbow_flexion")
        with self.polar(self.easy["posture"]):
            self.easy["posture"][self.both("elv_angle")] = 0.9

    def resample(self, instances: torch.Tensor) -> None:
        super().resample(instances)
        seconds, lift, first = (
            self.uniform(instances, *each)[:, None] for each in (self.cfg.seconds, self.cfg.lift, (0, 1))
        )
        ways = 2 * ((first.round() + torch.arange(self.cfg.steps + 2, device=self.device)) % 2) - 1
        self.take_steps(
            instances, ways[..., None] * self.tensor((0.0, WIDTH, TOE_OUT)), first.round(), seconds, lift, FIRST
        )
        self._taken[instances], self._aloft[instances], self._last[instances] = 0.0, False, -1

    def plan(self) -> None:
        self.step()
        goals, now = self.goals, self.steps_by(self.time[:, None])
        goals.position[:, FEET, 0] += 0.3 * goals.position[:, FEET, 2]
        # Each arm comes forward with the opposite knee.
        phase = math.pi * (now + self._first - self._sides + 1 + BOTH / 2)
        swing = phase.sin() * ease(now) * ease(self.cfg.steps - now)
        stepping = ease(now + 1) * ease(self.cfg.steps + 1 - now)
        goals.posture[:, self._shoulders] = 0.2 + 0.06 * (stepping + swing)
        goals.posture[:, self._elbows] = 0.22 + 0.35 * stepping + 0.3 * swing

    def judge(self) -> None:
        super().judge()
        height = self.actual.position[:, FEET, 2]
        landed = self._aloft & (height < DOWN)
        side = landed[:, 1].float()
        self._taken += landed.any(dim=1) & (side != self._last) & ~self._down
        self._last = torch.where(landed.any(dim=1), side, self._last)
        self._aloft = (self._aloft | (height > CLEAR)) & ~landed

    def finished(self) -> bool:
        return bool((self.steps_by(self.time[:, None] - 1.5) > self.cfg.steps).all())

    def notes(self) -> list[str]:
        unfinished = self.steps_by(self.time[:, None])[0] < self.cfg.steps
        return ["the run ended before the last step. Give more --seconds."] if unfinished else []

    def targets(self) -> list[torch.Tensor]:
        """The goals of the centre of mass and of the right and the left foot, and each foot's share of the weight."""
        return [self.goals.position[:, CENTER], self.goals.position[:, FEET], self.goals.load[:, FEET]]

    def outcome(self) -> dict[str, torch.Tensor]:
        astray = self.actual.position[:, FEET, :2].mean(dim=1).norm(dim=1)
        success = (self._taken >= self.cfg.steps) & (astray < ASTRAY) & ~self.fallen()
        return {"success": success, "steps": self._taken, "astray": astray}
