"""The configs of the travel tasks' actions and commands."""

from typing import TYPE_CHECKING

from isaaclab.managers import ActionTermCfg, CommandTermCfg
from isaaclab.utils import configclass

if TYPE_CHECKING:
    from sinew.motion.gait.recorded import Gait

_MDP = "sinew_tasks.travel.mdp"
WALKS, RUNS = (0.0, 0.25, 0.7, 1.2, 1.6, 2.0), (2.0, 2.5, 3.1)
"""The speeds at which strides are fitted, in m/s. Those between are blends."""


@configclass
class SynergyActionCfg(ActionTermCfg):
    class_type: type | str = f"{_MDP}.actions:SynergyAction"
    asset_name: str = "robot"
    gait: str = "people"
    """The teacher of walking: a built-in gait's name, or a gait file. ``run`` is that of running."""
    run: str = "run"
    fastest: float = RUNS[-1]
    """No stride is fitted beyond this, in m/s."""
    clearance: float = 0.03
    """The least height of the taught sole in mid-swing, in metres."""
    retraction: float = 0.0
    """The most by which the taught leg is drawn back so that it lands on time, in radians."""
    tension: float = 0.0
    """How hard the muscles that take the weight tense about each landing of a walk, in N m/kg."""
    frequency_scale: float = 1.0
    amplitude_scale: float = 1.0
    right_scale: float = 1.0
    """Multiplies the output of the right side's CPG, as ``left_scale`` does the left's."""
    left_scale: float = 1.0
    left_lag: float = 0.0
    """How far the left side's CPG runs behind, in radians."""
    frequency_gain: float = 0.1
    """The change in the frequency's multiplier for an action of 1. The multiplier stays from 0.25 to 1.75."""
    amplitude_gain: float = 0.15
    limit: float = 20.0
    """An action beyond this is out of range."""

    def strides(self) -> list[tuple["Gait", float | None]]:
        """The gait and the speed of each stride to fit."""
        from sinew.motion.gait.recorded import load_gait

        kinds = (self.gait, WALKS), (self.run, RUNS)
        fastest = max(self.fastest, 1.0)
        return [
            (load_gait(gait), each) for gait, span in kinds if span[0] < fastest for each in span if each <= fastest
        ]


@configclass
class PaceCfg(CommandTermCfg):
    """Each goal is drawn evenly from these ranges."""

    class_type: type | str = f"{_MDP}.commands:Pace"
    resampling_time_range: tuple[float, float] = (3.0, 7.0)
    speed: tuple[float, float] = (0.3, 3.1)
    turn: tuple[float, float] = (-0.7, 0.7)
    """In rad/s. Above ``turning_speed`` m/s it shrinks in proportion to the speed's square."""
    turning_speed: float = 1.5
    standing: float = 0.1
    """The share of goals that are to stand; ``straight`` is that of the rest that do not turn."""
    straight: float = 0.35
    acceleration: float = 0.7
    """The most by which the speed follows its goal, in m/s^2. The turn follows at twice this, in rad/s^2."""
    easing: float = 0.25
    """The deceleration of the last steps before standing, in m/s^2."""
    stopping: float = 0.0
    """Those last steps wait until the phase is this far into a step, of pi radians. Training tries every phase."""
    direction: float = 0.0
    """The direction at the start of an episode, in radians from +x."""


@configclass
class DestinationCfg(PaceCfg):
    """Each goal is a point, ``distance`` metres away in any direction, to be walked to at a ``speed``."""

    class_type: type | str = f"{_MDP}.destination:Destination"
    resampling_time_range: tuple[float, float] = (20.0, 20.0)
    speed: tuple[float, float] = (0.9, 1.4)
    turn: tuple[float, float] = (-0.6, 0.6)
    distance: tuple[float, float] = (1.0, 6.0)
    standing: float = 0.5


@configclass
class RecordedActionCfg(SynergyActionCfg):
    recordings: list[str] = ["walk", "run", "steady", "easy"]  # noqa: RUF012
    """Each a built-in gait's name, a gait file, or a recording of a walk or a run."""
    clearance: float = 0.015

    def strides(self) -> list[tuple["Gait", float | None]]:
        from sinew_tasks.travel.recordings import gait_of

        return [(gait_of(recording), None) for recording in self.recordings]


@configclass
class RehearsalCfg(PaceCfg):
    """Each episode follows one of the recordings, at its own speed."""

    class_type: type | str = f"{_MDP}.rehearsal:Rehearsal"
    turn: tuple[float, float] = (-0.2, 0.2)
    standing: float = 0.0
