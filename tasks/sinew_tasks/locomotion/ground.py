"""Terrain in a scene's config. Importing this starts neither USD nor a simulator."""

from collections.abc import Callable, Sequence
from dataclasses import field
from functools import lru_cache

from isaaclab.assets import AssetBaseCfg
from isaaclab.sim import SpawnerCfg
from isaaclab.utils import configclass

from sinew.motion.scene.terrain import LENGTH, WIDTH, Terrain, parse_lane


@configclass
class TerrainSpawnerCfg(SpawnerCfg):
    """Spawns a :class:`~sinew.motion.scene.terrain.Terrain`."""

    func: Callable | str = "sinew_tasks.locomotion.colliders:spawn_terrain"
    lanes: list[str] = field(default_factory=lambda: ["flat"])
    """Each as :func:`~sinew.motion.scene.lanes.parse_lane` reads it."""
    seed: int = 0
    length: float = LENGTH
    """Of each lane, in metres, as is ``width``."""
    width: float = WIDTH
    runway: float = 0.0
    """How far along a lane a rollout starts, in metres."""

    def terrain(self) -> Terrain:
        """The ground that these settings describe now."""
        return _terrain(tuple(self.lanes), self.seed, self.length, self.width)


def terrain_cfg(
    lanes: Sequence[str], seed: int = 0, length: float = LENGTH, width: float = WIDTH, runway: float = 0.0
) -> AssetBaseCfg:
    """Terrain, in place of :func:`~sinew_tasks.scene_cfg.ground_cfg`. There is no ground beyond its edges."""
    spawn = TerrainSpawnerCfg(lanes=list(lanes), seed=seed, length=float(length), width=float(width), runway=runway)
    spawn.terrain()  # Refuses bad settings before a simulator starts.
    return AssetBaseCfg(prim_path="/World/ground", spawn=spawn, collision_group=-1)


def terrain_of(ground: AssetBaseCfg | None) -> Terrain | None:
    """The terrain of a scene's ``ground``, or None if that is the flat one."""
    return ground.spawn.terrain() if ground and isinstance(ground.spawn, TerrainSpawnerCfg) else None


@lru_cache(maxsize=4)
def _terrain(lanes: tuple[str, ...], seed: int, length: float, width: float) -> Terrain:
    return Terrain([parse_lane(text) for text in lanes], seed, length, width)
