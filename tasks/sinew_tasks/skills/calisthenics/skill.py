"""A routine of bends, twists and arm raises."""

import math

import torch
from isaaclab.envs import ManagerBasedRLEnv

from sinew.behaviors.behavior import ease
from sinew.behaviors.standing import HEAD, PELVIS, Standing
from sinew.control.motor.inverse_kinematics import LAG
from sinew.motion.scene.props import View
from sinew.rotations import from_euler
from sinew_tasks.skills.calisthenics.env_cfg import CalisthenicsCfg
from sinew_tasks.skills.mdp.skill import Skill

_OUT = {"shoulder_elv": 1.3, "elv_angle": 0.35, "pro_sup": 0.5}
EXERCISES: list[dict[str, float]] = [
    {"shoulder_elv": 2.5, "elv_angle": 0.5, "shoulder_rot": -0.5, "elbow_flexion": 0.15},
    {"shoulder_elv": 1.5, "elv_angle": 1.4, "pro_sup": 0.8, "knee_angle": 0.95, "root:pitch": 0.15},
    {"lat_bending": 0.17, "root:roll": 0.1, "shoulder_elv_l": 2.3, "shoulder_rot_l": -0.5, "elbow_flexion_l": 0.8},
    {"lat_bending": -0.17, "root:roll": -0.1, "shoulder_elv_r": 2.3, "shoulder_rot_r": -0.5, "elbow_flexion_r": 0.8},
    _OUT | {"axial_rotation": 0.2, "root:yaw": 0.35, "yaw1": 0.3, "yaw2": 0.15},
    _OUT | {"axial_rotation": -0.2, "root:yaw": -0.35, "yaw1": -0.3, "yaw2": -0.15},
    {"flex_extension": -0.36, "root:pitch": -0.05, "knee_angle": 0.3, "shoulder_elv": 0.6, "elv_angle": 1.3},
    {
        "flex_extension": 0.12,
        "root:pitch": -0.08,
        "pitch2": 0.25,
        "shoulder_elv": 1.0,
        "elv_angle": 0.0,
        "elbow_flexion": 1.3,
    },
]
"""The far pose of each, in radians: arms overhead, a squat, two side bends, two twists, a bow and an arch."""
FIRST = 0.3
"""The seconds before the routine begins."""
CLOSE = math.radians(5.0)


class Calisthenics(Skill, Standing):
    """Does the exercises in a random order, each to a random extent and at a random pace."""

    success = "stays up, and the coordinates that the routine moves follow it within 5 degrees RMS"
    view = View((0.0, 0.0, 1.05), 1.2, -0.45, 0.1)

    cfg: CalisthenicsCfg

    def __init__(self, cfg: CalisthenicsCfg, env: ManagerBasedRLEnv) -> None:
        super().__init__(cfg, env)
        easy = self.easy["posture"]
        self._changes = torch.zeros(len(EXERCISES), len(easy), device=self.device)
        for change, exercise in zip(self._changes, EXERCISES, strict=True):
            for name, angle in exercise.items():
                change[self.both(name)] = angle - easy[self.both(name)]
        self._moved = self._changes.any(dim=0)
        self.easy["posture_weight"][self._moved], self.easy["weight"][HEAD] = 300.0, 0.0
        self.easy["weight"][PELVIS, 3:] = 300.0
        # Feet that stay flat keep the knees from bending alike while the pelvis lists or turns.
        self.easy["posture_weight"][self.both("knee_angle")] = 30.0
        self._starts, self._lengths, self._extents = (self.zeros(len(EXERCISES)) for _ in range(3))
        self._squares, self._steps = 0 * self.goals.posture, self.zeros()

    def resample(self, instances: torch.Tensor) -> None:
        super().resample(instances)
        count = len(EXERCISES)
        lengths = self.uniform(instances, *([end] * count for end in self.cfg.seconds))
        ranks = self.uniform(instances, [0.0] * count, [1.0] * count)
        self._starts[instances] = FIRST + ((ranks[:, None] < ranks[..., None]) * lengths[:, None]).sum(dim=2)
        self._extents[instances] = self.uniform(instances, *([end] * count for end in self.cfg.extent))
        self._lengths[instances], self._squares[instances], self._steps[instances] = lengths, 0.0, 0.0

    def routine(self, time: torch.Tensor) -> torch.Tensor:
        """The pose (N, D) that the routine shows at ``time`` (N,). It repeats."""
        time = FIRST + (time - FIRST).clamp(min=0) % self._lengths.sum(dim=1)
        share = (time[:, None] - self._starts) / self._lengths
        amounts = ease(share / 0.47) - ease((share - 0.53) / 0.47)
        return self.easy["posture"] + (amounts * self._extents) @ self._changes

    def plan(self) -> None:
        super().plan()
        self.goals.posture[:] = pose = self.routine(self.time + LAG)
        self.goals.rotation[:, PELVIS] = from_euler(pose[:, 3:6])

    def judge(self) -> None:
        super().judge()
        self._squares += (self.actual.pose - self.routine(self.time)).square()
        self._steps += 1

    def outcome(self) -> dict[str, torch.Tensor]:
        squares = self._squares[:, self._moved] / self._steps[:, None]
        error, worst = squares.mean(dim=1).sqrt(), squares.amax(dim=1).sqrt()
        figures = {"error_degrees": error.rad2deg(), "worst_coordinate_degrees": worst.rad2deg()}
        return {"success": (error <= CLOSE) & ~self.fallen()} | figures
