"""The configs that every skill shares."""

from isaaclab.managers import ActionTermCfg, CommandTermCfg
from isaaclab.utils import configclass

from sinew.behaviors.bones import BONES, FINGERS


@configclass
class ResidualActionCfg(ActionTermCfg):
    class_type: type | str = "sinew_tasks.skills.mdp.actions:ResidualAction"
    asset_name: str = "robot"
    command_name: str = "skill"
    scale: float = 0.02
    """The share of a joint's strength that an action of 1 adds."""


@configclass
class SkillCfg(CommandTermCfg):
    resampling_time_range: tuple[float, float] = (1e9, 1e9)
    asset_name: str = "robot"
    sensor_name: str = "feet"
    """The feet's contact sensor, which only a skill that walks needs."""
    controllers: str = ""
    """A file from ``sinew learn``. Complexes that it leaves out get the usual ones."""
    cocontraction: float | None = None
    """The activation that muscles keep nearest to; by default each controller's own."""
    reflexes: float = 1.0
    """0 turns the reflexes off."""
    muscles: float = 1.0
    """0 turns the muscles off."""

    def limits(self) -> dict[str, tuple[float, float]]:
        """The range of each number that a user may set."""
        return {"cocontraction": (0.0, 0.5), "reflexes": (0.0, 1.5), "muscles": (0.0, 1.0)}

    def bones(self) -> tuple[str, ...]:
        """Those that the body must have."""
        return ()


@configclass
class StandingCfg(SkillCfg):
    def bones(self) -> tuple[str, ...]:
        return BONES


@configclass
class PointingCfg(StandingCfg):
    def bones(self) -> tuple[str, ...]:
        return BONES + FINGERS
