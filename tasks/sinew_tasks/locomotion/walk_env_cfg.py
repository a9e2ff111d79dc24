"""``Sinew-Walk-v0``: walk, by muscles that a CPG and a learned reflex excite (Lu 2024; Vinella 2024)."""

from isaaclab.envs import ManagerBasedRLEnvCfg
from isaaclab.managers import EventTermCfg as EventTerm
from isaaclab.managers import ObservationGroupCfg as ObsGroup
from isaaclab.managers import ObservationTermCfg as ObsTerm
from isaaclab.managers import RewardTermCfg as RewTerm
from isaaclab.managers import TerminationTermCfg as DoneTerm
from isaaclab.scene import InteractiveSceneCfg
from isaaclab.sensors import ContactSensorCfg
from isaaclab.sim import SimulationCfg
from isaaclab.utils import configclass

from sinew.muscle.actuator_cfg import body_cfg
from sinew_tasks.locomotion.mdp import events, observations, rewards, terminations
from sinew_tasks.locomotion.mdp.cfgs import CpgActionCfg, WalkGoalCfg
from sinew_tasks.scene_cfg import ground_cfg, light_cfg, simulation_cfg


@configclass
class SceneCfg(InteractiveSceneCfg):
    ground = ground_cfg()
    light = light_cfg()
    robot = body_cfg("walker")
    feet = ContactSensorCfg(prim_path="{ENV_REGEX_NS}/Robot/(talus|calcn|toes|foot).*")


@configclass
class ActionsCfg:
    cpg = CpgActionCfg()


@configclass
class CommandsCfg:
    goal = WalkGoalCfg()


@configclass
class ObservationsCfg:
    @configclass
    class PolicyCfg(ObsGroup):
        phase = ObsTerm(func=observations.phase)
        goal = ObsTerm(func=observations.walk_goal)
        pelvis = ObsTerm(func=observations.pelvis)
        joint_angles = ObsTerm(func=observations.joint_angles)
        joint_speeds = ObsTerm(func=observations.joint_speeds)
        joint_errors = ObsTerm(func=observations.joint_errors)
        foot_positions = ObsTerm(func=observations.foot_positions)
        ground_forces = ObsTerm(func=observations.ground_forces)
        muscle_forces = ObsTerm(func=observations.muscle_forces, scale=0.001)
        fiber_lengths = ObsTerm(func=observations.fiber_lengths)
        fiber_speeds = ObsTerm(func=observations.fiber_speeds)

    policy: PolicyCfg = PolicyCfg()


@configclass
class EventsCfg:
    start = EventTerm(
        func=events.start_in_stride, mode="reset", params={"angle": 0.02, "speed": 0.1, "heading": 0.1, "roll": 1.0}
    )
    shove = EventTerm(func=events.shove, mode="interval", interval_range_s=(3.0, 8.0), params={"speed": 0.25})


@configclass
class RewardsCfg:
    alive = RewTerm(func=rewards.alive, weight=1.5)
    fall = RewTerm(func=rewards.fall, weight=-0.5)
    footstep = RewTerm(func=rewards.new_footstep, weight=0.1)
    mimic_joints = RewTerm(func=rewards.mimic_joints, weight=2.0, params={"sharpness": 8.0})
    mimic_feet = RewTerm(func=rewards.mimic_feet, weight=1.0, params={"sharpness": 15.0})
    mimic_loads = RewTerm(func=rewards.mimic_loads, weight=1.0, params={"sharpness": 3.0})
    speed = RewTerm(func=rewards.speed_error, weight=-3.0)
    direction = RewTerm(func=rewards.direction_error, weight=-2.5)
    height = RewTerm(func=rewards.height_error, weight=-20.0)
    lean = RewTerm(func=rewards.lean, weight=-6.0)
    slip = RewTerm(func=rewards.foot_slip, weight=-0.5)
    effort = RewTerm(func=rewards.effort, weight=-0.3)
    detuning = RewTerm(func=rewards.detuning, weight=-20.0)
    action_size = RewTerm(func=rewards.action_size, weight=-0.05)
    action_change = RewTerm(func=rewards.action_change, weight=-0.05)


@configclass
class TerminationsCfg:
    time_out = DoneTerm(func=terminations.time_out, time_out=True)
    fallen = DoneTerm(func=terminations.fallen, params={"lowest": 0.8, "most_lean": 0.4})
    stumbled = DoneTerm(func=terminations.stumbled, params={"most_error": 0.85})
    bad_action = DoneTerm(func=terminations.BadAction)  # type: ignore[arg-type]
    exploded = DoneTerm(func=terminations.Exploded)  # type: ignore[arg-type]


@configclass
class WalkEnvCfg(ManagerBasedRLEnvCfg):
    sim: SimulationCfg = simulation_cfg(render_interval=5)
    decimation: int = 5
    episode_length_s: float = 20.0
    scene: SceneCfg = SceneCfg(num_envs=512, env_spacing=2.5)
    actions: ActionsCfg = ActionsCfg()
    commands: CommandsCfg = CommandsCfg()
    observations: ObservationsCfg = ObservationsCfg()
    events: EventsCfg = EventsCfg()
    rewards: RewardsCfg = RewardsCfg()
    terminations: TerminationsCfg = TerminationsCfg()

    def validate_config(self) -> None:
        """Refuse a body that has no feet, or that the gait was not made for."""
        from sinew.anatomy.library import load_body
        from sinew.anatomy.rig.articulation import build_rig
        from sinew.anatomy.sides import feet
        from sinew.motion.gait.recorded import load_gait

        body = load_body(self.scene.robot.spawn.body)  # type: ignore[union-attr]
        feet(build_rig(body))
        load_gait(self.actions.cpg.gait).curves("excitations", body.muscle_names, 8)
