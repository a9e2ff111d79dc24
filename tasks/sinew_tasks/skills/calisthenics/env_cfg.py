"""``Sinew-Calisthenics-v0``: bend, twist and raise the arms, while balancing."""

from isaaclab.utils import configclass

from sinew_tasks.skills.env_cfg import CommandsCfg, SkillEnvCfg
from sinew_tasks.skills.mdp.cfgs import StandingCfg


@configclass
class CalisthenicsCfg(StandingCfg):
    class_type: type | str = "sinew_tasks.skills.calisthenics.skill:Calisthenics"
    seconds: tuple[float, float] = (2.6, 3.2)
    """That each exercise takes, there and back."""
    extent: tuple[float, float] = (0.75, 1.0)
    """The share of the way to its far pose that it goes."""

    def limits(self) -> dict[str, tuple[float, float]]:
        return super().limits() | {"seconds": (0.5, 60.0), "extent": (0.0, 1.5)}


@configclass
class CalisthenicsEnvCfg(SkillEnvCfg):
    episode_length_s: float = 26.0
    commands: CommandsCfg = CommandsCfg(skill=CalisthenicsCfg())
