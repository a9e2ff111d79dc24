"""``Sinew-Imitate-v0``: walk or run as a recording does."""

from collections.abc import Sequence

from isaaclab.utils import configclass

from sinew_tasks.launch import Run
from sinew_tasks.locomotion.velocity.env_cfg import CommandsCfg, VelocityEnvCfg, VelocityGoalCfg


@configclass
class MotionCommandCfg(VelocityGoalCfg):
    class_type: type | str = "sinew_tasks.locomotion.velocity.imitate.commands:MotionCommand"
    turn: tuple[float, float] = (-0.2, 0.2)
    standing: float = 0.0


@configclass
class ImitateEnvCfg(VelocityEnvCfg):
    commands: CommandsCfg = CommandsCfg(goal=MotionCommandCfg())

    def __post_init__(self) -> None:
        super().__post_init__()
        self.actions.cpg.recordings, self.actions.cpg.clearance = ["walk", "run", "steady", "easy"], 0.015
        self.rewards.mimic_joints.weight = 5.0
        self.events.shove.params["speed"] = 0.2

    def aim(self, run: Run, speed: float, cases: Sequence[str]) -> None:
        super().aim(run, speed, cases)
        self.actions.cpg.recordings = list(cases)
