"""The simulator settings and scenery that the tasks share."""

from typing import Any

import isaaclab.sim as sim_utils
from isaaclab.assets import AssetBaseCfg, RigidObjectCfg
from isaaclab.physics import PhysxAutoCfg
from isaaclab.scene import InteractiveSceneCfg
from isaaclab.utils import configclass
from isaaclab_newton.physics import MJWarpSolverCfg, NewtonCfg, NewtonShapeCfg
from isaaclab_ov.physics import OvPhysxCfg
from isaaclab_physx.physics import PhysxCfg
from isaaclab_physx.sim.schemas import PhysxRigidBodyCfg
from isaaclab_tasks.utils import PresetCfg

from sinew.anatomy.body import Vec3
from sinew.files import ASSETS

STEP = 0.005
"""The physics step, in seconds."""
GPU_PATCHES = 2**20
"""The contact patches that a GPU has room for. Isaac Lab's default is too few for 4,096 humans."""


@configclass
class PhysicsCfg(PresetCfg):
    """The back ends. ``physx``, the default, is Isaac Sim's PhysX when Kit runs, and otherwise the stand-alone one."""

    isaacsim_physx: PhysxCfg = PhysxCfg(gpu_max_rigid_patch_count=GPU_PATCHES)
    ovphysx: OvPhysxCfg = OvPhysxCfg(gpu_max_rigid_patch_count=GPU_PATCHES)
    physx: PhysxAutoCfg = PhysxAutoCfg(isaacsim_physx=isaacsim_physx, ovphysx=ovphysx)
    newton_mjwarp: NewtonCfg = NewtonCfg(
        solver_cfg=MJWarpSolverCfg(
            class_type="sinew_tasks.newton_contact:NewtonCompliantManager",
            use_mujoco_contacts=False,  # MuJoCo's own would take the convex hull of rough ground.
            cone="elliptic",
            impratio=40.0,  # Friction is stiffer than the soft sole, so that a planted foot holds.
            nconmax=64,
        ),
        # Critically damped with a time constant of two steps, which is the hardest contact that MuJoCo allows.
        default_shape_cfg=NewtonShapeCfg(ke=1 / (2 * STEP) ** 2, kd=1 / STEP),
    )
    default: PhysxAutoCfg = physx


def simulation_cfg(step: float = STEP, render_interval: int = 4) -> sim_utils.SimulationCfg:
    """Settings under which a :class:`~sinew.muscle.actuator_cfg.MuscleActuatorCfg` runs."""
    options: dict[str, Any] = {"physics": PhysicsCfg(), "use_newton_actuators": False}
    return sim_utils.SimulationCfg(dt=step, render_interval=render_interval, **options)


def ground_cfg() -> AssetBaseCfg:
    """Flat ground. Isaac Lab's own is a download."""
    spawn = sim_utils.UsdFileCfg(usd_path=str(ASSETS / "scenes" / "ground.usda"))
    return AssetBaseCfg(prim_path="/World/ground", spawn=spawn, collision_group=-1)


def weightless_cfg() -> list[Any]:
    """The properties of a rigid body that stays where it is put, and never sleeps."""
    return [sim_utils.UsdPhysicsRigidBodyCfg(), PhysxRigidBodyCfg(disable_gravity=True, sleep_threshold=0.0)]


def floating_ball_cfg(radius: float, position: Vec3, color: Vec3) -> RigidObjectCfg:
    """A weightless ball that touches nothing. Lengths are in metres."""
    spawn = sim_utils.SphereCfg(radius=radius, rigid_props=weightless_cfg(), mass_props=sim_utils.MassCfg(mass=0.1))
    spawn.visual_material = sim_utils.PreviewSurfaceCfg(diffuse_color=color)
    start = RigidObjectCfg.InitialStateCfg(pos=position)
    return RigidObjectCfg(prim_path="{ENV_REGEX_NS}/Ball", spawn=spawn, init_state=start)


@configclass
class FlatSceneCfg(InteractiveSceneCfg):
    """Flat ground under an even sky."""

    ground: AssetBaseCfg = ground_cfg()
    light = AssetBaseCfg(prim_path="/World/light", spawn=sim_utils.DomeLightCfg(intensity=1500.0))
