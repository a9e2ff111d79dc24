"""``Sinew-Track-v0``: excite the muscles to follow any of a folder of clips.

The rewards, the random starts and the early termination are after DeepMimic (Peng et al. 2018).
"""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

from isaaclab.envs import mdp
from isaaclab.managers import ObservationTermCfg as ObsTerm
from isaaclab.managers import RewardTermCfg as RewTerm
from isaaclab.managers import TerminationTermCfg as DoneTerm
from isaaclab.utils import configclass

from sinew.muscle.actuator_cfg import body_cfg
from sinew_tasks.muscles import env_cfg as shared
from sinew_tasks.muscles.track import terms
from sinew_tasks.muscles.track.cfgs import MotionGoalCfg

if TYPE_CHECKING:
    from sinew.anatomy.rig.articulation import Rig


@configclass
class PolicyCfg(shared.BodyObservationsCfg):
    height = ObsTerm(func=mdp.base_pos_z)
    gravity = ObsTerm(func=mdp.projected_gravity)
    linear_velocity = ObsTerm(func=mdp.base_lin_vel)
    angular_velocity = ObsTerm(func=mdp.base_ang_vel)
    foot_loads = ObsTerm(func=terms.foot_loads)
    joint_pos_error = ObsTerm(func=terms.joint_pos_error)
    joint_vel_error = ObsTerm(func=terms.joint_vel_error)
    root_error = ObsTerm(func=terms.root_error)
    contacts = ObsTerm(func=terms.clip_contacts)


@configclass
class RewardsCfg(shared.RewardsCfg):
    joint_pos = RewTerm(func=terms.joint_pos_tracking, weight=1.0, params={"scale": 0.3})
    joint_vel = RewTerm(func=terms.joint_vel_tracking, weight=0.5, params={"scale": 3.0})
    landmarks = RewTerm(func=terms.landmark_tracking, weight=2.0, params={"scale": 0.12})
    pelvis = RewTerm(func=terms.pelvis_tracking, weight=1.0, params={"scale": 0.2})
    root_rotation = RewTerm(func=terms.root_rotation_tracking, weight=0.5, params={"scale": 0.4})
    root_velocity = RewTerm(func=terms.root_velocity_tracking, weight=1.0, params={"scale": 0.6})


@configclass
class TerminationsCfg(shared.TerminationsCfg):
    clip_ended = DoneTerm(func=terms.clip_ended, time_out=True)
    astray = DoneTerm(func=terms.astray)


@configclass
class TrackEnvCfg(shared.LeggedEnvCfg):
    scene: shared.LeggedSceneCfg = shared.LeggedSceneCfg(
        num_envs=256, env_spacing=4.0, robot=body_cfg("legs", contact="own")
    )
    commands: shared.CommandsCfg = shared.CommandsCfg(goal=MotionGoalCfg())
    observations: shared.ObservationsCfg = shared.ObservationsCfg(policy=PolicyCfg())
    events: shared.EventsCfg = shared.EventsCfg(start=None)
    rewards: shared.RewardsCfg = RewardsCfg()
    terminations: shared.TerminationsCfg = TerminationsCfg()

    def play_mode(self) -> None:
        """Play each clip from its start."""
        super().play_mode()
        self.whole_episodes()

    def whole_episodes(self) -> None:
        cast(MotionGoalCfg, self.commands.goal).random_start = False

    def seconds_to_judge(self, rig: Rig) -> float:
        return cast(MotionGoalCfg, self.commands.goal).duration(rig)
