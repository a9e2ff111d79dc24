"""The config of the goal of following a clip."""

from __future__ import annotations

from typing import TYPE_CHECKING

from isaaclab.utils import configclass

from sinew_tasks.muscles.mdp.cfgs import GoalCfg

if TYPE_CHECKING:
    from sinew.anatomy.rig.articulation import Rig


@configclass
class MotionGoalCfg(GoalCfg):
    class_type: type | str = "sinew_tasks.muscles.track.goal:MotionGoal"
    clips: str = ""
    """A folder of motions, or one motion. By default, the gaits that ship."""
    random_start: bool = True
    """Start at a random moment of all the clips (Peng et al. 2018); or else give each clip in turn, from its start."""

    def check_body(self, rig: Rig) -> None:
        self.duration(rig)

    def duration(self, rig: Rig) -> float:
        """The longest clip's seconds. The clips are read now, so that bad ones are refused early."""
        from sinew_tasks.muscles.track.library import references

        return max(float(each.times[-1]) for each in references(rig.body, self.clips))
