"""Soft balls on the terrain's colliders, on PhysX. On a plane, a spring of k N/m under m kg sinks m g / k."""

import isaaclab.sim as sim_utils
import pytest
import torch
from isaaclab.app import launch_simulation
from isaaclab.assets import RigidObjectCfg
from isaaclab.scene import InteractiveScene, InteractiveSceneCfg
from isaaclab.sensors import ContactSensorCfg

from sinew.compute import start_warp
from sinew.errors import SinewError
from sinew.threads import frugal_physx
from sinew_tasks.locomotion.ground import terrain_cfg, terrain_of
from sinew_tasks.scene_cfg import STEP, ground_cfg, simulation_cfg
from sinew_tasks.training.overrides import apply_overrides

LANES = ["flat", "slope:12", "slope:-8", "steps:0.02", "steps:0.1", "rough:0.001", "rough:0.04", "rough:0.1"]
EACH = 100
RADIUS, STIFFNESS, MASS = 0.025, 15_000.0, 60.0
"""A toe of the walker, under a load that sinks it past its centre."""
WEIGHT = 9.81 * MASS

BALL = f"""#usda 1.0
(defaultPrim = "ball")
def Xform "ball" (
    prepend apiSchemas = ["PhysicsRigidBodyAPI", "PhysicsMassAPI", "PhysxRigidBodyAPI", "PhysxContactReportAPI"]
) {{
    float physxRigidBody:sleepThreshold = 0
    float physics:mass = {MASS}
    float3 physics:diagonalInertia = (1e5, 1e5, 1e5)
    float physxContactReport:threshold = 0
    def Sphere "sole" (prepend apiSchemas = ["PhysicsCollisionAPI", "MaterialBindingAPI"]) {{
        double radius = {RADIUS}
        rel material:binding:physics = </ball/soft>
    }}
    def Material "soft" (prepend apiSchemas = ["PhysicsMaterialAPI", "PhysxMaterialAPI"]) {{
        float physics:staticFriction = 0.8
        float physics:dynamicFriction = 0.8
        uniform token physxMaterial:frictionCombineMode = "multiply"
        float physxMaterial:compliantContactStiffness = {STIFFNESS}
        float physxMaterial:compliantContactDamping = 1100
    }}
}}
"""


@pytest.fixture(scope="module")
def settled(tmp_path_factory):
    """The terrain, where balls were put on each lane and ended (L, EACH, 3), their sensed forces and accelerations."""
    ball = tmp_path_factory.mktemp("ground") / "ball.usda"
    ball.write_text(BALL)
    scene_cfg, sim_cfg = InteractiveSceneCfg(num_envs=EACH * len(LANES), env_spacing=1.0), simulation_cfg()
    sim_cfg.physics, sim_cfg.device = sim_cfg.physics.ovphysx, "cpu"
    scene_cfg.ground = terrain_cfg(LANES, seed=3, length=40, width=4)
    scene_cfg.ball = RigidObjectCfg(prim_path="{ENV_REGEX_NS}/Ball", spawn=sim_utils.UsdFileCfg(usd_path=str(ball)))
    scene_cfg.touch = ContactSensorCfg(prim_path="{ENV_REGEX_NS}/Ball")
    terrain, random = terrain_of(scene_cfg.ground), torch.Generator().manual_seed(0)
    xy = torch.rand(len(LANES), EACH, 2, generator=random) * torch.tensor([38.0, 3.0]) + torch.tensor([1.0, -1.5])
    xy[..., 1] += terrain.center(torch.arange(len(LANES)))[:, None]
    start = torch.cat([xy, terrain.height(xy)[..., None] + RADIUS], dim=-1)
    start_warp()
    with launch_simulation(sim_cfg, {"device": "cpu"}), frugal_physx():
        sim = sim_utils.SimulationContext(sim_cfg)
        try:
            scene = InteractiveScene(scene_cfg)
            sim.reset()
            upright = torch.tensor([0.0, 0, 0, 1]).expand(scene.num_envs, 4)
            scene["ball"].write_root_link_pose_to_sim_index(root_pose=torch.cat([start.view(-1, 3), upright], dim=1))
            scene["ball"].write_root_com_velocity_to_sim_index(root_velocity=torch.zeros(scene.num_envs, 6))
            for _ in range(round(0.6 / STEP)):
                before = scene["ball"].data.root_com_lin_vel_w.torch.clone()
                sim.step(render=False)
                scene.update(STEP)
            end = scene["ball"].data.root_link_pos_w.torch.clone().view(start.shape)
            forces = scene["touch"].data.net_forces_w.torch.clone().view(start.shape)
            change = (scene["ball"].data.root_com_lin_vel_w.torch - before).view(start.shape)
        finally:
            sim_utils.SimulationContext.clear_instance()
    return terrain, start, end, forces, change / STEP


def test_a_soft_sole_sinks_as_its_stiffness_says_below_the_terrains_height(settled):
    terrain, _, end, *_ = settled
    xy = end[..., :2]
    rises = [terrain.height(xy + step) - terrain.height(xy - step) for step in 1e-3 * torch.eye(2)]
    cosine = (1 + (torch.stack(rises) / 2e-3).square().sum(dim=0)).rsqrt()
    sunk = RADIUS - (end[..., 2] - terrain.height(xy)) * cosine
    right = dict(zip(LANES, ((sunk - WEIGHT * cosine / STIFFNESS).abs() < 1e-3).float().mean(dim=1), strict=True))
    # A ball in a crease, or on the nose of a low step, rests on two faces.
    least = {"steps:0.02": 0.9, "steps:0.1": 0.9, "rough:0.04": 0.9, "rough:0.1": 0.7}
    assert {lane: share for lane, share in right.items() if share < least.get(lane, 1.0)} == {}
    assert (end[..., 2] - terrain.height(xy)).min() > -0.03


def test_the_contact_sensor_reads_the_force_that_holds_a_sole_up(settled):
    *_, forces, accelerations = settled
    errors = (forces[..., 2] - WEIGHT - MASS * accelerations[..., 2]).abs() / WEIGHT
    # On the mesh, the sensor reads low for some balls, and more so the rougher it is.
    assert errors.median(dim=1).values.max() < 0.001
    assert errors[:-1].max() < 0.04 and errors[-1].max() < 0.15


def test_friction_holds_a_sole_on_every_lane(settled):
    _, start, end, *_ = settled
    assert (end - start)[..., :2].norm(dim=-1).quantile(0.95, dim=1).max() < 0.015


def test_the_terrain_follows_a_configs_overrides():
    ground = terrain_cfg(["flat"])
    assert terrain_of(ground) is terrain_of(ground)
    apply_overrides(ground, {"spawn": {"lanes": ["slope:45e-1", "steps"], "length": 30.5}}, "my.yaml")
    terrain = terrain_of(ground)
    assert ([str(lane) for lane in terrain.lanes], terrain.length) == (["slope:4.5", "steps:0.05"], 30.5)
    assert terrain_of(ground_cfg()) is None
    with pytest.raises(SinewError, match="Closest: rough"):
        terrain_cfg(["ruogh"])
