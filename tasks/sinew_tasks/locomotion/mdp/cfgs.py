"""The configs of the locomotion tasks' action and command terms."""

from isaaclab.managers import ActionTermCfg, CommandTermCfg
from isaaclab.utils import configclass

from sinew.control.locomotion.settings import JointSpaceCfg, MuscleSpaceCfg


@configclass
class CpgActionCfg(ActionTermCfg):
    class_type: type | str = "sinew_tasks.locomotion.mdp.actions:CpgAction"
    asset_name: str = "robot"
    sensor_name: str = "feet"
    command_name: str = "goal"


@configclass
class MuscleSpaceActionCfg(CpgActionCfg, MuscleSpaceCfg):
    pass


@configclass
class JointSpaceActionCfg(CpgActionCfg, JointSpaceCfg):
    pass


@configclass
class GoalCfg(CommandTermCfg):
    """Each goal is sampled uniformly from the ranges ``speed`` (m/s) and ``turn`` (rad/s)."""

    action_name: str = "cpg"
    speed: tuple[float, float] = (0.8, 1.6)
    turn: tuple[float, float] = (-0.25, 0.25)
    direction: float = 0.0
    """The direction at the start of an episode, in radians from +x."""
