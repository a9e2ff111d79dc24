"""``Sinew-Goal-v0``: walk to a point, and stop on it."""

from isaaclab.utils import configclass

from sinew_tasks.travel import velocity_env_cfg as velocity
from sinew_tasks.travel.mdp.cfgs import DestinationCfg


@configclass
class CommandsCfg(velocity.CommandsCfg):
    goal: DestinationCfg = DestinationCfg()  # type: ignore[assignment]


@configclass
class GoalEnvCfg(velocity.VelocityEnvCfg):
    commands: CommandsCfg = CommandsCfg()  # type: ignore[assignment]
    episode_length_s: float = 14.0
