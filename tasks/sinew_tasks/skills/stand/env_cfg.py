"""``Sinew-Stand-v0``: stand for a minute, through pushes from every side."""

from isaaclab.utils import configclass

from sinew_tasks.skills.env_cfg import CommandsCfg, SkillEnvCfg
from sinew_tasks.skills.mdp.cfgs import StandingCfg


@configclass
class StandCfg(StandingCfg):
    class_type: type | str = "sinew_tasks.skills.stand.skill:Stand"
    impulse: float = 10.0
    """Of each push, in N s."""
    interval: tuple[float, float] = (3.0, 6.0)
    """The seconds between pushes."""

    def limits(self) -> dict[str, tuple[float, float]]:
        return super().limits() | {"impulse": (0.0, 200.0), "interval": (0.2, 3600.0)}


@configclass
class StandEnvCfg(SkillEnvCfg):
    episode_length_s: float = 60.0
    clip_seconds: float | None = 10.0
    commands: CommandsCfg = CommandsCfg(skill=StandCfg())
