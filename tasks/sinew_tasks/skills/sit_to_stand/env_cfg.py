"""``Sinew-SitToStand-v0``: rise from a chair, stand, and sit down again."""

import isaaclab.sim as sim_utils
from isaaclab.assets import RigidObjectCfg
from isaaclab.sensors import ContactSensorCfg
from isaaclab.sim.spawners.materials import RigidBodyMaterialBaseCfg
from isaaclab.utils import configclass

from sinew.behaviors.bones import THIGHS
from sinew_tasks.skills.env_cfg import CommandsCfg, SceneCfg, SkillEnvCfg
from sinew_tasks.skills.mdp.cfgs import StandingCfg
from sinew_tasks.skills.sit_to_stand.chair import HEIGHTS, SLAB


@configclass
class ChairSceneCfg(SceneCfg):
    seat = RigidObjectCfg(
        prim_path="{ENV_REGEX_NS}/Seat",
        spawn=sim_utils.CuboidCfg(
            size=SLAB,
            rigid_props=sim_utils.UsdPhysicsRigidBodyCfg(kinematic_enabled=True),
            collision_props=sim_utils.UsdPhysicsCollisionCfg(collision_enabled=True),
            physics_material=RigidBodyMaterialBaseCfg(static_friction=0.8, dynamic_friction=0.8),
            activate_contact_sensors=True,
        ),
        init_state=RigidObjectCfg.InitialStateCfg(pos=(-0.6, 0.0, 0.45)),
    )
    seat_load = ContactSensorCfg(prim_path="{ENV_REGEX_NS}/Seat")


@configclass
class SitToStandCfg(StandingCfg):
    class_type: type | str = "sinew_tasks.skills.sit_to_stand.skill:SitToStand"
    seat_height: float | None = None
    """In metres. By default each episode draws its own from ``seat_heights``."""
    seat_heights: tuple[float, float] = (0.4, 0.55)
    rise_time: float = 2.8
    """The seconds from sitting upright to standing."""
    stand_time: float = 0.5
    """The seconds of standing still."""
    sit_time: float = 3.0
    """The seconds from standing to sitting upright."""

    def limits(self) -> dict[str, tuple[float, float]]:
        seats = dict.fromkeys(("seat_height", "seat_heights"), HEIGHTS)
        return super().limits() | seats | {"rise_time": (1.0, 6.0), "stand_time": (0.0, 6.0), "sit_time": (1.0, 6.0)}

    def bones(self) -> tuple[str, ...]:
        return super().bones() + THIGHS


@configclass
class SitToStandEnvCfg(SkillEnvCfg):
    episode_length_s: float = 20.0
    """Enough for the slowest settings. A run ends once the body has sat down."""
    scene: SceneCfg = ChairSceneCfg(num_envs=32, env_spacing=3.0)
    commands: CommandsCfg = CommandsCfg(skill=SitToStandCfg())
