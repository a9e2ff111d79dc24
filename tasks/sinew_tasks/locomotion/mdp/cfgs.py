"""The configs of the locomotion tasks' action and command."""

from isaaclab.managers import ActionTermCfg, CommandTermCfg
from isaaclab.utils import configclass


@configclass
class CpgActionCfg(ActionTermCfg):
    class_type: type | str = "sinew_tasks.locomotion.mdp.actions:CpgAction"
    asset_name: str = "robot"
    gait: str = "walk"
    """The teacher: a built-in gait's name, or a gait file."""
    phase_mode: str = "time"
    """``time``, or ``footsteps`` to set the phase to 0 or pi whenever the right or left foot lands."""
    frequency_scale: float = 1.0
    amplitude_scale: float = 1.0
    frequency_gain: float = 0.07
    """The change in the frequency's multiplier for an action of 1. The multiplier stays from 0.25 to 1.75."""
    amplitude_gain: float = 0.3
    reflex_gain: float = 0.1
    """The excitation that an action of 1 adds."""
    rhythm_gain: float = 1.0
    """The share of the CPG's output that reaches the muscles. At 0 the CPG is only a clock."""
    limit: float = 20.0
    """An action beyond this is out of range."""


@configclass
class WalkGoalCfg(CommandTermCfg):
    """Each goal is drawn evenly from these ranges."""

    class_type: type | str = "sinew_tasks.locomotion.mdp.commands:WalkGoal"
    resampling_time_range: tuple[float, float] = (4.0, 8.0)
    speed: tuple[float, float] = (0.8, 1.6)
    turn: tuple[float, float] = (-0.25, 0.25)
    cadence: tuple[float, float] = (0.8, 1.25)
    """A multiplier of the CPG's frequency, so that the policy learns to follow the CPG and not the speed."""
    direction: float = 0.0
    """The direction at the start of an episode, in radians from +x."""
