"""What the raw-muscle tasks share. Each adds its body and its goal."""

from __future__ import annotations

from typing import TYPE_CHECKING

from isaaclab.assets import ArticulationCfg
from isaaclab.envs import ManagerBasedRLEnvCfg, mdp
from isaaclab.managers import EventTermCfg as EventTerm
from isaaclab.managers import ObservationGroupCfg as ObsGroup
from isaaclab.managers import ObservationTermCfg as ObsTerm
from isaaclab.managers import RewardTermCfg as RewTerm
from isaaclab.managers import TerminationTermCfg as DoneTerm
from isaaclab.sensors import ContactSensorCfg
from isaaclab.sim import SimulationCfg
from isaaclab.utils import configclass

from sinew.errors import SinewError
from sinew.muscle.actuator_cfg import body_cfg
from sinew_tasks.launch import once_usd_is_loaded
from sinew_tasks.muscles.mdp import terms
from sinew_tasks.muscles.mdp.cfgs import ExcitationActionCfg, GoalCfg
from sinew_tasks.scene_cfg import FlatSceneCfg, simulation_cfg

if TYPE_CHECKING:
    from sinew.anatomy.rig.articulation import Rig


def random_pose(spread: float) -> EventTerm:
    """Start the share ``spread`` of the way from the default pose to a random one."""
    return EventTerm(func="sinew_tasks.muscles.mdp.events:RandomPose", mode="reset", params={"spread": spread})  # type: ignore[arg-type]


@configclass
class SceneCfg(FlatSceneCfg):
    robot: ArticulationCfg = body_cfg(contact="own")


@configclass
class LeggedSceneCfg(SceneCfg):
    feet: ContactSensorCfg = ContactSensorCfg(prim_path="{ENV_REGEX_NS}/Robot/(talus|calcn|toes|foot).*")


@configclass
class ActionsCfg:
    muscles: ExcitationActionCfg = ExcitationActionCfg()


@configclass
class CommandsCfg:
    goal: GoalCfg = GoalCfg()


@configclass
class BodyObservationsCfg(ObsGroup):
    goal = ObsTerm(func=mdp.generated_commands, params={"command_name": "goal"})
    joint_pos = ObsTerm(func=terms.joint_pos)
    joint_vel = ObsTerm(func=terms.joint_vel)


@configclass
class TargetObservationsCfg(BodyObservationsCfg):
    error = ObsTerm(func=terms.target_error)
    fine_error = ObsTerm(func=terms.fine_error)
    velocity = ObsTerm(func=terms.bone_velocity)


@configclass
class MuscleObservationsCfg(ObsGroup):
    activation = ObsTerm(func=terms.activation)
    fiber_length = ObsTerm(func=terms.fiber_length)
    tendon_force = ObsTerm(func=terms.tendon_force)


@configclass
class ObservationsCfg:
    policy: BodyObservationsCfg = TargetObservationsCfg()
    muscles: MuscleObservationsCfg = MuscleObservationsCfg()


@configclass
class EventsCfg:
    start: EventTerm | None = random_pose(0.4)


@configclass
class RewardsCfg:
    effort = RewTerm(func=terms.effort, weight=-1.5)
    clipped_action = RewTerm(func=terms.clipped_action, weight=-1.5)


@configclass
class TargetRewardsCfg(RewardsCfg):
    distance = RewTerm(func=terms.log_distance, weight=-6.0, params={"ahead": 0.1})


@configclass
class TerminationsCfg:
    time_out = DoneTerm(func=mdp.time_out, time_out=True)
    bad_action = DoneTerm(func=terms.bad_action)
    exploded = DoneTerm(func=terms.exploded)


@configclass
class MuscleEnvCfg(ManagerBasedRLEnvCfg):
    sim: SimulationCfg = simulation_cfg(render_interval=8)
    decimation: int = 8
    scene: SceneCfg = SceneCfg(num_envs=256, env_spacing=2.0)
    actions: ActionsCfg = ActionsCfg()
    commands: CommandsCfg = CommandsCfg()
    observations: ObservationsCfg = ObservationsCfg()
    events: EventsCfg = EventsCfg()
    rewards: RewardsCfg = TargetRewardsCfg()
    terminations: TerminationsCfg = TerminationsCfg()

    @once_usd_is_loaded
    def validate_config(self) -> None:
        """Refuse a setting out of range, or a body that does not suit the task."""
        from sinew.anatomy.library import load_body
        from sinew.anatomy.rig.articulation import build_rig

        self.commands.goal.check_settings(self.episode_length_s)
        body = load_body(vars(self.scene.robot.spawn)["body"])
        if not body.muscles:
            raise SinewError(f"{body.name}: this task needs a body with muscles.")
        self.fit(build_rig(body))

    def fit(self, rig: Rig) -> None:
        """Check the body against the goal, and suit the scene to it."""
        self.commands.goal.check_body(rig)

    def whole_episodes(self) -> None:
        """Leave out what only helps a policy to learn, before it is played or judged."""

    def seconds_to_judge(self, rig: Rig) -> float:
        """How long it is then run by default."""
        return self.episode_length_s


@configclass
class LeggedEnvCfg(MuscleEnvCfg):
    decimation: int = 5
    episode_length_s: float = 10.0
    scene: LeggedSceneCfg = LeggedSceneCfg(num_envs=256, env_spacing=2.5)  # pyright: ignore[reportIncompatibleVariableOverride]

    def __post_init__(self) -> None:
        self.sim.render_interval = self.decimation

    def fit(self, rig: Rig) -> None:
        """Put the contact sensor on the body's feet."""
        from sinew.anatomy.rig.usd import link_names
        from sinew.anatomy.sides import feet

        super().fit(rig)
        robot, names = self.scene.robot.prim_path, link_names(rig)
        self.scene.feet.prim_path = f"{robot}/({'|'.join(names[link] for side in feet(rig) for link in side)})"
