"""``Sinew-Gaze-v0``: follow a ball with head and eyes from a swaying cart, and react to it."""

import isaaclab.sim as sim_utils
from isaaclab.assets import RigidObjectCfg
from isaaclab.sim.spawners.materials import RigidBodyMaterialBaseCfg
from isaaclab.utils import configclass

from sinew.vision.perception import ORANGE
from sinew.vision.sensor_cfg import RetinaCfg
from sinew_tasks.scene_cfg import floating_ball_cfg, weightless_cfg
from sinew_tasks.sight.gaze import cart
from sinew_tasks.skills.env_cfg import CommandsCfg, SceneCfg, SkillEnvCfg
from sinew_tasks.skills.mdp.cfgs import StandingCfg


@configclass
class GazeSceneCfg(SceneCfg):
    cart = RigidObjectCfg(
        prim_path="{ENV_REGEX_NS}/Cart",
        spawn=sim_utils.CuboidCfg(
            size=cart.DECK,
            rigid_props=weightless_cfg(),
            mass_props=sim_utils.MassCfg(mass=cart.MASS),
            collision_props=sim_utils.UsdPhysicsCollisionCfg(collision_enabled=True),
            physics_material=RigidBodyMaterialBaseCfg(static_friction=1.0, dynamic_friction=1.0),
            visual_material=sim_utils.PreviewSurfaceCfg(diffuse_color=cart.TEAL),
        ),
        init_state=RigidObjectCfg.InitialStateCfg(pos=(0.0, 0.0, cart.HEIGHT)),
    )
    ball = floating_ball_cfg(0.05, (1.2, 0.0, 1.8), ORANGE)
    retina = RetinaCfg(objects={"ball": None, "cart": None})


@configclass
class GazeCfg(StandingCfg):
    class_type: type | str = "sinew_tasks.sight.gaze.skill:Gaze"
    covered: int = 0
    """1 covers both eyes."""
    sway: float = 0.15
    """The most that the cart moves forwards or sideways, in metres."""
    tilt: float = 4.0
    """The most that its deck pitches or rolls, and ``turn`` the most that it yaws, in degrees."""
    turn: float = 10.0
    field: tuple[float, float] = (60.0, 25.0)
    """The most that the ball goes to the side, and up or down, in degrees."""
    pace: float = 1.0
    """Multiplies the speed at which the ball wanders."""

    def limits(self) -> dict[str, tuple[float, float]]:
        cart = {"sway": (0.0, 1.0), "tilt": (0.0, 10.0), "turn": (0.0, 45.0)}
        return super().limits() | cart | {"covered": (0, 1), "field": (0.0, 90.0), "pace": (0.0, 5.0)}


@configclass
class GazeEnvCfg(SkillEnvCfg):
    episode_length_s: float = 8.0
    scene: SceneCfg = GazeSceneCfg(num_envs=16, env_spacing=4.0)
    commands: CommandsCfg = CommandsCfg(skill=GazeCfg())
