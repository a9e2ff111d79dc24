"""``Sinew-Goal-v0``: walk to a point, and stop on it."""

from collections.abc import Sequence
from dataclasses import replace

from isaaclab.utils import configclass

from sinew_tasks.launch import Run
from sinew_tasks.locomotion.velocity.env_cfg import CommandsCfg, VelocityEnvCfg, VelocityGoalCfg


@configclass
class DestinationCfg(VelocityGoalCfg):
    """Each goal is a point, ``distance`` metres away in any direction, to be walked to at a ``speed``."""

    class_type: type | str = "sinew_tasks.locomotion.velocity.goal.commands:Destination"
    resampling_time_range: tuple[float, float] = (20.0, 20.0)
    speed: tuple[float, float] = (0.9, 1.4)
    turn: tuple[float, float] = (-0.6, 0.6)
    distance: tuple[float, float] = (1.0, 6.0)
    standing: float = 0.5


@configclass
class GoalEnvCfg(VelocityEnvCfg):
    commands: CommandsCfg = CommandsCfg(goal=DestinationCfg())
    episode_length_s: float = 14.0

    def aim(self, run: Run, speed: float, cases: Sequence[str]) -> None:
        """The point is 5 m away. Some starts stand, and the task steers, as in training."""
        before = replace(self.commands.goal)
        super().aim(run, speed, cases)
        kept = {name: getattr(before, name) for name in ("turn", "standing", "straight", "turning_speed")}
        vars(self.commands.goal).update(kept, distance=(5.0, 5.0))
