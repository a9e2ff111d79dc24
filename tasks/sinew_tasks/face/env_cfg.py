"""``Sinew-Face-Expression-v0``: excite the face's muscles so that its skin takes on a given expression."""

from isaaclab.envs import ManagerBasedRLEnvCfg, mdp
from isaaclab.managers import ObservationGroupCfg as ObsGroup
from isaaclab.managers import ObservationTermCfg as ObsTerm
from isaaclab.managers import RewardTermCfg as RewTerm
from isaaclab.managers import TerminationTermCfg as DoneTerm
from isaaclab.sim import SimulationCfg
from isaaclab.utils import configclass

from sinew_tasks.face import terms
from sinew_tasks.face.cfgs import ExpressionGoalCfg, FaceActionCfg
from sinew_tasks.scene_cfg import FlatSceneCfg, simulation_cfg


@configclass
class ActionsCfg:
    muscles = FaceActionCfg()


@configclass
class CommandsCfg:
    expression = ExpressionGoalCfg()


@configclass
class ObservationsCfg:
    @configclass
    class PolicyCfg(ObsGroup):
        goal = ObsTerm(func=mdp.generated_commands, params={"command_name": "expression"}, scale=3.0)
        marker_errors = ObsTerm(func=terms.marker_errors, scale=100.0)
        activations = ObsTerm(func=terms.activations)

    policy: PolicyCfg = PolicyCfg()


@configclass
class RewardsCfg:
    distance = RewTerm(func=terms.marker_distance, weight=-3.0)
    effort = RewTerm(func=terms.effort, weight=-3.0)
    idle_action = RewTerm(func=terms.idle_action, weight=-0.3)


@configclass
class TerminationsCfg:
    time_out = DoneTerm(func=mdp.time_out, time_out=True)


@configclass
class ExpressionEnvCfg(ManagerBasedRLEnvCfg):
    sim: SimulationCfg = simulation_cfg(1 / 30, render_interval=1)
    decimation: int = 1
    episode_length_s: float = 3.0
    scene: FlatSceneCfg = FlatSceneCfg(num_envs=512, env_spacing=0.5)
    actions: ActionsCfg = ActionsCfg()
    commands: CommandsCfg = CommandsCfg()
    observations: ObservationsCfg = ObservationsCfg()
    rewards: RewardsCfg = RewardsCfg()
    terminations: TerminationsCfg = TerminationsCfg()

    def instance_bytes(self) -> float:
        """The memory of a face, which is no part of the scene."""
        return 250e3
