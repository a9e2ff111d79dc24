"""``Sinew-Velocity-v0``: stand, walk, run and turn on command, with any body that has legs."""

from collections.abc import Sequence

from isaaclab.managers import EventTermCfg as EventTerm
from isaaclab.managers import ObservationGroupCfg as ObsGroup
from isaaclab.managers import RewardTermCfg as RewTerm
from isaaclab.utils import configclass

from sinew.control.locomotion.settings import RETUNING
from sinew_tasks.launch import Run, once_usd_is_loaded
from sinew_tasks.locomotion.env_cfg import LocomotionEnvCfg, observed
from sinew_tasks.locomotion.mdp import events, terms
from sinew_tasks.locomotion.mdp.cfgs import GoalCfg, JointSpaceActionCfg
from sinew_tasks.locomotion.velocity import rewards


@configclass
class VelocityGoalCfg(GoalCfg):
    """``acceleration``, ``easing`` and ``stopping`` are those of a ``VelocityCommand``."""

    class_type: type | str = "sinew_tasks.locomotion.velocity.commands:VelocityGoal"
    resampling_time_range: tuple[float, float] = (3.0, 7.0)
    speed: tuple[float, float] = (0.3, 3.1)
    turn: tuple[float, float] = (-0.7, 0.7)
    """Above ``turning_speed`` m/s it shrinks in proportion to the speed's square."""
    turning_speed: float = 1.5
    standing: float = 0.1
    """The share of goals that are to stand; ``straight`` is that of the rest that do not turn."""
    straight: float = 0.35
    sideways: float = 0.0
    """The speed to the left of every goal, in m/s."""
    manoeuvring: float = 0.0
    """The share of instances that only stand, or step backwards, sideways or round on the spot, with ``balance``."""
    imitating: float = 0.0
    """The share of episodes that follow one of the controller's ``variety`` of gaits."""
    acceleration: float = 0.7
    easing: float = 0.25
    stopping: float = 0.0
    """Training tries every phase."""


@configclass
class ActionsCfg:
    cpg: JointSpaceActionCfg = JointSpaceActionCfg()


@configclass
class CommandsCfg:
    goal: VelocityGoalCfg = VelocityGoalCfg()


@configclass
class ObservationsCfg:
    @configclass
    class PolicyCfg(ObsGroup):
        phase = observed("phase")
        pace = observed("pace")
        rhythm = observed("rhythm")
        pelvis = observed("pelvis")
        foot_errors = observed("foot_errors")
        ground_forces = observed("ground_forces")
        taught_loads = observed("taught_loads")
        ground = observed("ground")
        taught_angles = observed("taught_angles")
        angle_errors = observed("angle_errors")
        speed_errors = observed("speed_errors")
        moments = observed("moments")

    policy: PolicyCfg = PolicyCfg()


@configclass
class EventsCfg:
    burden = EventTerm(func=events.burden, mode="startup", params={"share": 0.0, "mass": 10.0, "ahead": (-0.2, 0.4)})
    retune = EventTerm(
        func=events.retune, mode="reset", params={"share": 0.0, "frequency": RETUNING, "amplitude": 1.4, "others": 1.25}
    )
    start = EventTerm(func=events.start_in_stride, mode="reset", params={"angle": 0.02, "speed": 0.1, "heading": 0.1})
    shove = EventTerm(
        func=events.push, mode="interval", interval_range_s=(2.5, 6.0), params={"speed": 0.4, "standing": 1.0}
    )


@configclass
class RewardsCfg:
    alive = RewTerm(func=terms.alive, weight=5.0)
    mimic_joints = RewTerm(func=rewards.mimic_joints, weight=3.5, params={"sharpness": 8.0})
    mimic_ankles = RewTerm(func=rewards.mimic_ankles, weight=2.5, params={"sharpness": 40.0, "turn": 0.25})
    mimic_feet = RewTerm(func=rewards.mimic_feet, weight=1.0, params={"sharpness": 25.0})
    mimic_loads = RewTerm(func=rewards.mimic_loads, weight=2.0, params={"sharpness": 5.0})
    scuff = RewTerm(func=rewards.scuff, weight=0.0)
    hover = RewTerm(func=rewards.hover, weight=0.0)
    stance = RewTerm(func=rewards.stance, weight=0.0, params={"scale": 0.2})
    velocity = RewTerm(func=rewards.velocity_error, weight=-2.5, params={"scale": 0.4})
    drift = RewTerm(func=rewards.drift, weight=-3.5, params={"scale": 0.2})
    drift_aside = RewTerm(func=rewards.drift_aside, weight=0.0, params={"scale": 0.2})
    restless = RewTerm(func=rewards.restless, weight=0.0)
    crossing = RewTerm(func=rewards.crossing, weight=0.0, params={"width": 0.13})
    direction = RewTerm(func=rewards.direction_error, weight=-2.0, params={"scale": 0.5})
    turning = RewTerm(func=rewards.turning, weight=3.5, params={"scale": 0.4})
    lean = RewTerm(func=terms.lean, weight=-12.0)
    posture = RewTerm(func=rewards.posture, weight=-1.0)
    slip = RewTerm(func=terms.foot_slip, weight=-0.5)
    effort = RewTerm(func=rewards.effort, weight=-5.0)
    off_rhythm = RewTerm(func=rewards.off_rhythm, weight=0.0, params={"scale": 0.1})
    energy = RewTerm(func=terms.MetabolicRate, weight=0.0, params={"most": 25.0})  # type: ignore[arg-type]
    detuning = RewTerm(func=terms.detuning, weight=-10.0)
    action_size = RewTerm(func=terms.action_size, weight=-0.05)
    action_change = RewTerm(func=terms.action_change, weight=-0.05)


@configclass
class VelocityEnvCfg(LocomotionEnvCfg):
    actions: ActionsCfg = ActionsCfg()
    commands: CommandsCfg = CommandsCfg()
    observations: ObservationsCfg = ObservationsCfg()
    events: EventsCfg = EventsCfg()
    rewards: RewardsCfg = RewardsCfg()

    def __post_init__(self) -> None:
        self.terminations.fallen.params = {"lowest": 0.78, "most_lean": 0.45}
        self.terminations.stumbled.params = {"most_error": 1.2}

    def aim(self, run: Run, speed: float, cases: Sequence[str]) -> None:
        from sinew.control.locomotion.command import STOPPING

        goal = self.commands.goal
        goal.speed, goal.turn, goal.resampling_time_range = (speed, speed), (run.turn, run.turn), (1e9, 1e9)
        goal.sideways = run.sideways
        goal.standing, goal.straight, goal.turning_speed, goal.stopping = 0.0, 0.0, 100.0, STOPPING

    def _drop_idle_terms(self) -> None:
        """Leave out what only a config that balances turns on. Even an idle term costs Isaac Lab calls to torch."""
        for name in ("drift_aside", "restless", "crossing", "off_rhythm", "energy"):
            if (term := getattr(self.rewards, name, None)) and not term.weight:
                setattr(self.rewards, name, None)
        for name in ("retune", "burden"):
            if (term := getattr(self.events, name, None)) and not term.params["share"]:
                setattr(self.events, name, None)

    @once_usd_is_loaded
    def validate_config(self) -> None:
        """Refuse a body without legs or a bad gait, and put the contact sensor on the body's feet."""
        from sinew.anatomy.library import load_body
        from sinew.anatomy.limbs import leg_joints
        from sinew.anatomy.rig.articulation import build_rig
        from sinew.anatomy.rig.usd import link_names
        from sinew.anatomy.sides import feet
        from sinew.control.locomotion.joint_space.motion_library import strides

        self._drop_idle_terms()
        rig = build_rig(load_body(self.scene.robot.spawn.body))  # type: ignore[union-attr]
        leg_joints(rig)
        strides(self.actions.cpg)
        robot, names = self.scene.robot.prim_path, link_names(rig)
        self.scene.feet.prim_path = f"{robot}/({'|'.join(names[link] for side in feet(rig) for link in side)})"
