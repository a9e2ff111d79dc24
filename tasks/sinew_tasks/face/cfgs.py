"""The configs of the action and the command."""

from isaaclab.managers import ActionTermCfg, CommandTermCfg
from isaaclab.utils import configclass


@configclass
class FaceActionCfg(ActionTermCfg):
    class_type: type | str = "sinew_tasks.face.actions:FaceAction"
    asset_name: str = "light"
    """Isaac Lab wants an asset of the scene. The faces are simulated beside it, so any will do."""
    head: str = ""
    """A file from ``sinew face-build``; empty for Sinew's own head."""
    scale: float = 0.3
    """The excitation for an action of 1. Excitations stay from 0 to 1."""


@configclass
class ExpressionGoalCfg(CommandTermCfg):
    class_type: type | str = "sinew_tasks.face.commands:ExpressionGoal"
    resampling_time_range: tuple[float, float] = (0.5, 1.0)
    source: str = ""
    """A photo, video or table of a person, whose frames give the units' levels in place of chance."""
    chance: float = 0.12
    """That each unit takes part, beside the one that always does."""
    level: tuple[float, float] = (0.4, 1.0)
