"""``Sinew-Goalkeep-v0``: watch a shot, and keep it out of the goal."""

import isaaclab.sim as sim_utils
from isaaclab.assets import RigidObjectCfg
from isaaclab.utils import configclass
from isaaclab_physx.sim.schemas import PhysxCollisionCfg, PhysxRigidBodyCfg
from isaaclab_physx.sim.spawners.materials import PhysxRigidBodyMaterialCfg

from sinew.vision.scene import sphere
from sinew.vision.sensor_cfg import RetinaCfg
from sinew_tasks.sight.goalkeep.kicks import ARM, BALL_COLOR, BALL_MASS, BALL_RADIUS, LEAN
from sinew_tasks.skills.env_cfg import CommandsCfg, SceneCfg, SkillEnvCfg
from sinew_tasks.skills.mdp.cfgs import StandingCfg


@configclass
class GoalkeepCfg(StandingCfg):
    class_type: type | str = "sinew_tasks.sight.goalkeep.skill:Goalkeep"
    covered: int = 0
    """1 covers both eyes."""
    shots: int = 100
    """The most in an episode."""
    flight: tuple[float, float] = (0.8, 1.2)
    """The seconds from the kick to the keeper's plane."""
    distance: tuple[float, float] = (6.0, 9.0)
    """Of the ball's spot from the keeper, in metres."""
    bearing: tuple[float, float] = (-20.0, 20.0)
    """Its angle to the left of straight ahead, in degrees."""
    reach: float = ARM + LEAN
    """Shots cross the keeper's plane within this of a shoulder, in metres."""
    target: tuple[float, float] = (0.0, 0.0)
    """Where every shot crosses it: to the left and up, in metres. Both 0 draws them at random."""

    def limits(self) -> dict[str, tuple[float, float]]:
        shot = {"flight": (0.4, 1.5), "distance": (4.0, 11.0), "bearing": (-30.0, 30.0), "target": (-2.4, 2.4)}
        return super().limits() | shot | {"covered": (0, 1), "shots": (1, 1000), "reach": (0.1, 1.0)}


@configclass
class GoalkeepSceneCfg(SceneCfg):
    ball = RigidObjectCfg(
        prim_path="{ENV_REGEX_NS}/Ball",
        spawn=sim_utils.SphereCfg(
            radius=BALL_RADIUS,
            mass_props=sim_utils.MassCfg(mass=BALL_MASS),
            # PhysX gives all that it solves together the most iterations that any asks for, and the body is costly.
            rigid_props=[
                sim_utils.UsdPhysicsRigidBodyCfg(),
                PhysxRigidBodyCfg(linear_damping=0.0, sleep_threshold=0.0, solver_position_iteration_count=2),
            ],
            # More than a shot flies in a step, so that a finger is met before the ball is into it.
            collision_props=[
                sim_utils.UsdPhysicsCollisionCfg(collision_enabled=True),
                PhysxCollisionCfg(contact_offset=0.05, rest_offset=0.0),
            ],
            physics_material=PhysxRigidBodyMaterialCfg(
                static_friction=0.6,
                dynamic_friction=0.6,
                restitution=0.7,
                friction_combine_mode="multiply",
                restitution_combine_mode="max",
            ),
        ),
        init_state=RigidObjectCfg.InitialStateCfg(pos=(7.0, 0.0, BALL_RADIUS)),
    )
    retina = RetinaCfg(objects={"ball": sphere(BALL_RADIUS, color=BALL_COLOR)})


@configclass
class GoalkeepEnvCfg(SkillEnvCfg):
    episode_length_s: float = 3.24
    clip_seconds: float | None = 10.0
    scene: GoalkeepSceneCfg = GoalkeepSceneCfg(num_envs=48, env_spacing=20.0)
    commands: CommandsCfg = CommandsCfg(skill=GoalkeepCfg())
