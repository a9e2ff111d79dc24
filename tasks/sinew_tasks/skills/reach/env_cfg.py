"""``Sinew-Reach-v0``: stand, and touch one target after another with a fingertip."""

from isaaclab.utils import configclass

from sinew_tasks.skills.env_cfg import CommandsCfg, SkillEnvCfg
from sinew_tasks.skills.mdp.cfgs import PointingCfg


@configclass
class ReachCfg(PointingCfg):
    class_type: type | str = "sinew_tasks.skills.reach.skill:Reach"
    target: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """Forwards, to the left and up from the floor between the feet, in metres. All 0 draws targets at random."""
    distance: tuple[float, float] = (0.4, 0.75)
    """Of a random target from the shoulder, in metres."""
    azimuth: tuple[float, float] = (-25.0, 75.0)
    """Its angle outwards from straight ahead, and its ``elevation``, in degrees."""
    elevation: tuple[float, float] = (-50.0, 50.0)

    def limits(self) -> dict[str, tuple[float, float]]:
        angles = {"azimuth": (-180.0, 180.0), "elevation": (-90.0, 90.0)}
        return super().limits() | angles | {"target": (-100.0, 100.0), "distance": (0.0, 100.0)}


@configclass
class ReachEnvCfg(SkillEnvCfg):
    episode_length_s: float = 9.4
    commands: CommandsCfg = CommandsCfg(skill=ReachCfg())
