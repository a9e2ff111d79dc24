"""The retina as an Isaac Lab sensor."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import isaaclab.sim as sim_utils
import torch
import warp as wp
from isaaclab.sensors import SensorBase

from sinew.errors import SinewError, closest
from sinew.rotations import multiply, rotate
from sinew.vision.frames import eye_poses
from sinew.vision.retina import RayCaster
from sinew.vision.scene import Scene, Shape, box, capsule, cylinder, sphere
from sinew.vision.sensor_cfg import RetinaCfg

_HALF = math.sqrt(0.5)
_FROM_Z = {"X": (0.0, _HALF, 0.0, _HALF), "Y": (-_HALF, 0.0, 0.0, _HALF), "Z": (0.0, 0.0, 0.0, 1.0)}


@dataclass(frozen=True)
class RetinaData:
    """The latest look. The next overwrites it."""

    signal: torch.Tensor
    """(N, 2, R, 3) the left and the right optic nerve: red, green and blue from 0 to 1."""
    eye_poses: torch.Tensor
    """(N, 2, 7) in the world: position, and quaternion x y z w."""


def _pose_reader(scene: Any, name: str) -> Callable[[], torch.Tensor]:
    """A function that gives the simulated poses (N, 7) of ``asset`` or ``asset/link``."""
    assets = {**scene.rigid_objects, **scene.articulations}
    asset_name, _, link = name.partition("/")
    if asset_name not in assets:
        raise SinewError(f"retina: the scene has no rigid object or articulation {asset_name}.{closest(name, assets)}")
    asset = assets[asset_name]
    if not link:
        return lambda: asset.data.root_link_pose_w.torch
    if link not in asset.body_names:
        raise SinewError(f"retina: {asset_name} has no link {link}.{closest(link, asset.body_names)}")
    index = asset.body_names.index(link)
    return lambda: asset.data.body_link_pose_w.torch[:, index]


def _spawned_shape(scene: Any, name: str) -> Shape:
    spawn: Any = scene.rigid_objects[name].cfg.spawn if name in scene.rigid_objects else None
    if isinstance(spawn, sim_utils.SphereCfg):
        shape = sphere(spawn.radius)
    elif isinstance(spawn, sim_utils.CuboidCfg):
        shape = box(spawn.size)
    elif isinstance(spawn, sim_utils.CylinderCfg | sim_utils.CapsuleCfg):
        make = cylinder if isinstance(spawn, sim_utils.CylinderCfg) else capsule
        shape = make(spawn.radius, spawn.height, rotation=_FROM_Z[spawn.axis])
    else:
        raise SinewError(f"retina: {name} is not spawned as a sphere, cuboid, cylinder or capsule. Give it a shape.")
    return replace(shape, color=getattr(spawn.visual_material, "diffuse_color", shape.color))


class Retina(SensorBase):
    """Casts a pair of retinas' rays in each instance, when :attr:`data` is read.

    Outside an environment, call ``sim.register_interactive_scene(scene)`` before ``sim.reset()``.

    Attributes:
        rotations: (N, 2, 4) the globes in the link. They look straight ahead until this is set to ``Eyes.rotations``.
        covered: (N, 2) booleans, to change in place.
        scene: What is seen, to change colours, pictures, light and the fixtures' poses in place.
        index: Each object's and fixture's place in ``scene``, by name.
    """

    cfg: RetinaCfg

    @property
    def data(self) -> RetinaData:
        """What the retinas see now."""
        self._update_outdated_buffers()
        return self._data

    def _initialize_impl(self) -> None:
        super()._initialize_impl()
        sim: Any = sim_utils.SimulationContext.instance()
        world = sim.get_scene_data_provider().get_interactive_scene()
        cfg, count, device = self.cfg, self._num_envs, self._device
        if world is None:
            raise SinewError("retina: call sim.register_interactive_scene(scene) before sim.reset().")
        if twice := cfg.objects.keys() & cfg.fixtures.keys():
            raise SinewError(f"retina: {min(twice)} is both an object and a fixture. Rename the fixture.")
        self._mount, self._objects = _pose_reader(world, cfg.mount), [_pose_reader(world, name) for name in cfg.objects]
        shapes = {name: shape or _spawned_shape(world, name) for name, shape in cfg.objects.items()} | cfg.fixtures
        self.index = {name: index for index, name in enumerate(shapes)}
        self.scene = Scene(list(shapes.values()), count, device, cfg.ground)
        self._offsets = self.scene.poses[:, : len(self._objects)].clone()
        self.scene.poses[..., :3] += world.env_origins[:, None]
        self.scene.ground_height += world.env_origins[:, 2]
        self._caster = RayCaster(self.scene, cfg.layout())
        self.covered = self._caster.covered.fill_(cfg.covered)
        self.rotations = torch.tensor([0.0, 0.0, 0.0, 1.0], device=device).repeat(count, 2, 1)
        self._centres = torch.tensor(cfg.centres, device=device)
        self._data = RetinaData(self._caster.signal, torch.zeros(count, 2, 7, device=device))

    def _update_buffers_impl(self, env_mask: wp.array) -> None:
        if self._objects:
            bodies = torch.stack([read() for read in self._objects], 1)
            placed = self.scene.poses[:, : len(self._objects)]
            placed[..., :3] = bodies[..., :3] + rotate(bodies[..., 3:], self._offsets[..., :3])
            placed[..., 3:] = multiply(bodies[..., 3:], self._offsets[..., 3:])
        poses = eye_poses(self._mount(), self.rotations, self._centres)
        self._data.eye_poses[:] = poses.where(wp.to_torch(env_mask)[:, None, None], self._data.eye_poses)
        self._caster(poses, env_mask)
