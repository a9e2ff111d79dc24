"""``Sinew-Step-v0``: step in place, and stand again."""

from isaaclab.utils import configclass

from sinew_tasks.skills.env_cfg import CommandsCfg, SkillEnvCfg
from sinew_tasks.skills.mdp.cfgs import StandingCfg


@configclass
class StepCfg(StandingCfg):
    class_type: type | str = "sinew_tasks.skills.step.skill:Step"
    steps: int = 10
    seconds: tuple[float, float] = (0.65, 0.85)
    """That a step takes."""
    lift: tuple[float, float] = (0.07, 0.14)
    """Of the sole, in metres."""

    def limits(self) -> dict[str, tuple[float, float]]:
        return super().limits() | {"steps": (1, 1000), "seconds": (0.3, 3.0), "lift": (0.0, 0.4)}


@configclass
class StepEnvCfg(SkillEnvCfg):
    episode_length_s: float = 11.0
    commands: CommandsCfg = CommandsCfg(skill=StepCfg())
