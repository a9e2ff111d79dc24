"""Rising from a chair, and sitting down again."""

import torch
from isaaclab.envs import ManagerBasedRLEnv

from sinew.anatomy.body import GRAVITY
from sinew.anatomy.kinematics import Array
from sinew.behaviors.sitting import SEAT, Sitting
from sinew.behaviors.standing import CENTER, CHEST, FEET
from sinew.motion.scene.props import Ink, Prop, View
from sinew_tasks.skills.mdp.skill import Skill
from sinew_tasks.skills.sit_to_stand.chair import EDGE, chair_pieces
from sinew_tasks.skills.sit_to_stand.env_cfg import SitToStandCfg
from sinew_tasks.skills.sit_to_stand.score import TOUCHING, SittingScore

SETTLING, RESTING = 0.7, 0.8
"""The seconds of sitting at the start and at the end."""


class SitToStand(Skill, Sitting):
    """Sits at the front of a seat, rises without the hands' help, stands, and sits down again."""

    view = View((-0.15, 0.0, 0.86), 0.95, -1.4, 0.08)
    success = (
        "sits upright with 40% of its weight on the seat, stands clear of it within 15 degrees of straight, and sits "
        "so again, each for 0.4 s; meets the seat at under 0.2 m/s; does not fall, and neither foot moves 2 cm"
    )

    cfg: SitToStandCfg

    def __init__(self, cfg: SitToStandCfg, env: ManagerBasedRLEnv) -> None:
        super().__init__(cfg, env)
        self._seat, self._scales = env.scene["seat"], env.scene["seat_load"]
        self._chair, self._footprints = self.zeros(3), self.zeros(2, 3)
        self._landed, self._score = self.zeros().bool(), SittingScore(self.num_envs, env.step_dt, self.device)
        self._sitting_down = SETTLING + cfg.rise_time + cfg.stand_time

    def resample(self, instances: torch.Tensor) -> None:
        super().resample(instances)
        cfg = self.cfg
        heights = cfg.seat_heights if cfg.seat_height is None else (cfg.seat_height, cfg.seat_height)
        self.seat_height[instances], self._landed[instances] = self.uniform(instances, *heights), False
        self.guess_seated(instances)
        self._score.forget(instances)

    def placed(self, instances: torch.Tensor) -> None:
        """Put each chair under its body."""
        super().placed(instances)
        position = self.actual.position[instances]
        edge = torch.cat([position[:, SEAT, :2].mean(dim=1), self.seat_height[instances, None]], dim=1)
        self._chair[instances], self._footprints[instances] = edge - self.tensor(EDGE), position[:, FEET]
        self._seat.write_root_pose_to_sim_index(root_pose=self.pose_at(self._chair)[instances], env_ids=instances)
        self.seated_pose[instances] = self.actual.pose[instances]
        self.seated_center[instances] = position[:, CENTER, 0]

    def plan(self) -> None:
        """The first pose is set by the seat. Then learn how the body settles from it."""
        super().plan()
        cfg, first = self.cfg, (self.time == 0).float()[:, None]
        risen = ((self.time - SETTLING) / cfg.rise_time).clamp(0.0, 1.0)
        self.seated_pose.lerp_(self.actual.pose, 0.1 * (1 - first) * (self.time < SETTLING)[:, None])
        self.sit(risen - ((self.time - self._sitting_down) / cfg.sit_time).clamp(0.0, 1.0), risen >= 1, self._landed)
        self.seek_seat(first)

    def judge(self) -> None:
        super().judge()
        actual, load = self.actual, self._scales.data.net_forces_w.torch[:, 0].norm(dim=1) / (GRAVITY * self.body.mass)
        self._landed |= (load > TOUCHING) & (self.time > self._sitting_down)
        tilt = 2 * actual.rotation[:, CHEST, :2].norm(dim=1).clamp(max=1.0).asin()
        bend = actual.pose[:, self._hips + self._knees].abs().amax(dim=1)
        speed = actual.velocity[:, SEAT, :3].norm(dim=2).amax(dim=1)
        self._score.note(load, tilt, bend, speed, (actual.position[:, FEET] - self._footprints).norm(dim=2).amax(dim=1))

    def finished(self) -> bool:
        return bool((self.time > self._sitting_down + self.cfg.sit_time + RESTING).all())

    def targets(self) -> list[torch.Tensor]:
        """The middle of the seat's slab, the goal of the centre of mass, and whether the body is to be up."""
        up = (self.time > SETTLING) & (self.time < self._sitting_down)
        return [self._chair, self.goals.position[:, CENTER], up[:, None]]

    def outcome(self) -> dict[str, torch.Tensor]:
        figures = {"seat_height": self.seat_height.clone()} | self._score.outcome()
        return figures | {"success": figures["success"] & ~self.fallen()}

    def snapshot(self) -> dict[str, torch.Tensor]:
        return {"chair": self._seat.data.root_link_pose_w.torch}

    def scenery(self, frames: dict[str, Array]) -> list[Prop | Ink]:
        return [Prop("chair", chair_pieces(), frames["chair"])]
