"""``Sinew-Muscle-Walk-v0``: excite the legs' muscles to set off from standing, and walk straight ahead."""

from __future__ import annotations

from isaaclab.envs import mdp
from isaaclab.managers import ObservationTermCfg as ObsTerm
from isaaclab.managers import RewardTermCfg as RewTerm
from isaaclab.managers import TerminationTermCfg as DoneTerm
from isaaclab.utils import configclass

from sinew_tasks.muscles import env_cfg as shared
from sinew_tasks.muscles.walk import terms
from sinew_tasks.muscles.walk.cfgs import SpeedGoalCfg


@configclass
class PolicyCfg(shared.BodyObservationsCfg):
    height = ObsTerm(func=mdp.base_pos_z)
    rotation = ObsTerm(func=mdp.root_quat_w)
    linear_velocity = ObsTerm(func=mdp.base_lin_vel)
    angular_velocity = ObsTerm(func=mdp.base_ang_vel)
    ground_forces = ObsTerm(func=terms.ground_forces)


@configclass
class RewardsCfg(shared.RewardsCfg):
    alive = RewTerm(func=mdp.is_alive, weight=1.0)
    velocity = RewTerm(func=terms.velocity_tracking, weight=2.0, params={"scale": 0.7})


@configclass
class TerminationsCfg(shared.TerminationsCfg):
    fallen = DoneTerm(func=terms.fallen)


@configclass
class WalkEnvCfg(shared.LeggedEnvCfg):
    commands: shared.CommandsCfg = shared.CommandsCfg(goal=SpeedGoalCfg())
    observations: shared.ObservationsCfg = shared.ObservationsCfg(policy=PolicyCfg())
    events: shared.EventsCfg = shared.EventsCfg(start=shared.random_pose(0.03))
    rewards: shared.RewardsCfg = RewardsCfg()
    terminations: shared.TerminationsCfg = TerminationsCfg()
