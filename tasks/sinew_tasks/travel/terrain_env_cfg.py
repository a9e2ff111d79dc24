"""``Sinew-Terrain-v0``: walk up and down slopes, over rough ground and over steps."""

from isaaclab.managers import CurriculumTermCfg as CurrTerm
from isaaclab.managers import TerminationTermCfg as DoneTerm
from isaaclab.utils import configclass

from sinew_tasks.travel import velocity_env_cfg as velocity
from sinew_tasks.travel.ground import terrain_cfg
from sinew_tasks.travel.mdp import curriculum

LANES = [
    *("slope:3", "slope:6", "slope:9"),
    *("slope:-3", "slope:-6", "slope:-9"),
    *("rough:0.02", "rough:0.04", "rough:0.06"),
    *("steps:0.02", "steps:0.04", "steps:0.06"),
]


@configclass
class CurriculumCfg:
    lanes = CurrTerm(func=curriculum.Lanes, params={"levels": 3})  # type: ignore[arg-type]


@configclass
class TerminationsCfg(velocity.TerminationsCfg):
    left_lane = DoneTerm(func=curriculum.left_lane, time_out=True)


@configclass
class TerrainEnvCfg(velocity.VelocityEnvCfg):
    curriculum: CurriculumCfg = CurriculumCfg()
    terminations: TerminationsCfg = TerminationsCfg()  # type: ignore[assignment]
    episode_length_s: float = 8.0

    def __post_init__(self) -> None:
        self.scene.ground = terrain_cfg(LANES, length=40.0)
        self.actions.cpg.fastest, self.actions.cpg.clearance = 1.6, 0.05
        self.commands.goal.speed, self.commands.goal.turn, self.commands.goal.standing = (0.6, 1.5), (-0.3, 0.3), 0.0
        self.events.shove.params["speed"] = 0.2
