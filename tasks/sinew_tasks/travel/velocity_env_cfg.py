"""``Sinew-Velocity-v0``: stand, walk, run and turn on command, with any body that has legs."""

from isaaclab.envs import ManagerBasedRLEnvCfg
from isaaclab.managers import EventTermCfg as EventTerm
from isaaclab.managers import ObservationGroupCfg as ObsGroup
from isaaclab.managers import ObservationTermCfg as ObsTerm
from isaaclab.managers import RewardTermCfg as RewTerm
from isaaclab.managers import TerminationTermCfg as DoneTerm
from isaaclab.sim import SimulationCfg
from isaaclab.utils import configclass

from sinew_tasks.locomotion.mdp import rewards as walk_rewards
from sinew_tasks.locomotion.mdp import terminations as walk_terminations
from sinew_tasks.locomotion.walk_env_cfg import SceneCfg
from sinew_tasks.scene_cfg import simulation_cfg
from sinew_tasks.travel.mdp import events, observations, rewards, terminations
from sinew_tasks.travel.mdp.cfgs import PaceCfg, SynergyActionCfg


@configclass
class ActionsCfg:
    cpg: SynergyActionCfg = SynergyActionCfg()


@configclass
class CommandsCfg:
    goal: PaceCfg = PaceCfg()


@configclass
class ObservationsCfg:
    @configclass
    class PolicyCfg(ObsGroup):
        phase = ObsTerm(func=observations.phase)
        pace = ObsTerm(func=observations.pace)
        rhythm = ObsTerm(func=observations.rhythm)
        pelvis = ObsTerm(func=observations.pelvis)
        foot_errors = ObsTerm(func=observations.foot_errors)
        ground_forces = ObsTerm(func=observations.ground_forces)
        taught_loads = ObsTerm(func=observations.taught_loads)
        ground = ObsTerm(func=observations.ground)
        taught_angles = ObsTerm(func=observations.taught_angles)
        angle_errors = ObsTerm(func=observations.angle_errors)
        speed_errors = ObsTerm(func=observations.speed_errors)
        moments = ObsTerm(func=observations.moments)

    policy: PolicyCfg = PolicyCfg()


@configclass
class EventsCfg:
    start = EventTerm(func=events.start_in_stride, mode="reset", params={"angle": 0.02, "speed": 0.1, "heading": 0.1})
    shove = EventTerm(
        func=events.shove, mode="interval", interval_range_s=(2.5, 6.0), params={"speed": 0.4, "standing": 1.0}
    )


@configclass
class RewardsCfg:
    alive = RewTerm(func=walk_rewards.alive, weight=5.0)
    mimic_joints = RewTerm(func=rewards.mimic_joints, weight=3.5, params={"sharpness": 8.0})
    mimic_ankles = RewTerm(func=rewards.mimic_ankles, weight=2.5, params={"sharpness": 40.0, "turn": 0.25})
    mimic_feet = RewTerm(func=rewards.mimic_feet, weight=1.0, params={"sharpness": 25.0})
    mimic_loads = RewTerm(func=rewards.mimic_loads, weight=2.0, params={"sharpness": 5.0})
    scuff = RewTerm(func=rewards.scuff, weight=0.0)
    hover = RewTerm(func=rewards.hover, weight=0.0)
    stance = RewTerm(func=rewards.stance, weight=0.0, params={"scale": 0.2})
    velocity = RewTerm(func=rewards.velocity_error, weight=-2.5, params={"scale": 0.4})
    drift = RewTerm(func=rewards.drift, weight=-3.5, params={"scale": 0.2})
    direction = RewTerm(func=rewards.direction_error, weight=-2.0, params={"scale": 0.5})
    turning = RewTerm(func=rewards.turning, weight=3.5, params={"scale": 0.4})
    lean = RewTerm(func=rewards.lean, weight=-12.0)
    posture = RewTerm(func=rewards.posture, weight=-1.0)
    slip = RewTerm(func=rewards.foot_slip, weight=-0.5)
    effort = RewTerm(func=rewards.effort, weight=-5.0)
    detuning = RewTerm(func=walk_rewards.detuning, weight=-10.0)
    action_size = RewTerm(func=walk_rewards.action_size, weight=-0.05)
    action_change = RewTerm(func=walk_rewards.action_change, weight=-0.05)


@configclass
class TerminationsCfg:
    time_out = DoneTerm(func=walk_terminations.time_out, time_out=True)
    fallen = DoneTerm(func=terminations.fallen, params={"lowest": 0.78, "most_lean": 0.45})
    stumbled = DoneTerm(func=terminations.stumbled, params={"most_error": 1.2})
    bad_action = DoneTerm(func=walk_terminations.BadAction)  # type: ignore[arg-type]
    exploded = DoneTerm(func=walk_terminations.Exploded)  # type: ignore[arg-type]


@configclass
class VelocityEnvCfg(ManagerBasedRLEnvCfg):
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
        """Refuse a body without legs or a bad gait, and put the contact sensor on the body's feet."""
        from sinew.anatomy.library import load_body
        from sinew.anatomy.limbs import leg_joints
        from sinew.anatomy.rig.articulation import build_rig
        from sinew.anatomy.rig.usd import link_names
        from sinew.anatomy.sides import feet

        rig = build_rig(load_body(self.scene.robot.spawn.body))  # type: ignore[union-attr]
        leg_joints(rig)
        self.actions.cpg.strides()
        robot, names = self.scene.robot.prim_path, link_names(rig)
        self.scene.feet.prim_path = f"{robot}/({'|'.join(names[link] for side in feet(rig) for link in side)})"
