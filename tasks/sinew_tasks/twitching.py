"""Bodies on flat ground under random excitation: the bare simulation that benchmarks time and tests check."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import torch
from isaaclab.app import launch_simulation
from isaaclab.scene import InteractiveScene, InteractiveSceneCfg
from isaaclab.sim import SimulationContext
from isaaclab_tasks.utils import resolve_presets

from sinew.compute import pick_device
from sinew.muscle.actuator_cfg import body_cfg
from sinew.muscle.spawned import default_state
from sinew.physx_threads import frugal_physx
from sinew_tasks.scene_cfg import STEP, ground_cfg, simulation_cfg

HOLD = 0.1
"""How long each random excitation lasts, in seconds."""
_SPACING = 4.0


class Twitching:
    """A running scene.

    Attributes:
        robots: An articulation for each body.
    """

    def __init__(self, simulation: Any, scene: InteractiveScene, seed: int) -> None:
        self._simulation, self._scene, self._steps = simulation, scene, 0
        self._generator = torch.Generator(simulation.device).manual_seed(seed)
        self.robots: list[Any] = list(scene.articulations.values())
        for index, robot in enumerate(self.robots):
            if not robot.is_fixed_base:
                position, rotation, _ = default_state(robot.cfg.prim_path)
                root = torch.tensor([*position, *rotation], device=simulation.device).repeat(scene.num_envs, 1)
                root[:, :3] += scene.env_origins
                root[:, 0] += _SPACING * index
                robot.write_root_link_pose_to_sim_index(root_pose=root)
                robot.write_root_link_velocity_to_sim_index(root_velocity=torch.zeros_like(root[:, :6]))
            rest = robot.data.default_joint_pos.torch
            robot.write_joint_state_to_sim_index(position=rest, velocity=torch.zeros_like(rest))

    def run(self, seconds: float) -> None:
        """Simulate. Every muscle's excitation is drawn anew, uniformly from 0 to 1, each ``HOLD``."""
        step = self._simulation.get_physics_dt()
        for _ in range(round(seconds / step)):
            if self._steps % round(HOLD / step) == 0:
                for robot in self.robots:
                    robot.actuators["muscles"].excitation.uniform_(generator=self._generator)
            self._scene.write_data_to_sim()
            self._simulation.step(render=False)
            self._scene.update(step)
            self._steps += 1


@contextmanager
def twitching(
    bodies: Sequence[str | Path], count: int, device: str | None = None, step: float = STEP, seed: int = 0
) -> Iterator[Twitching]:
    """Start the simulator with ``count`` instances of each body, in their default poses."""
    settings: Any = resolve_presets(simulation_cfg(step))
    settings.device = pick_device(device)
    scene: Any = InteractiveSceneCfg(num_envs=count, env_spacing=_SPACING * len(bodies))
    scene.ground = ground_cfg()
    for index, body in enumerate(bodies):
        cfg = body_cfg(str(body), f"{{ENV_REGEX_NS}}/Robot{index}")
        cfg.init_state.pos = (_SPACING * index, 0.0, 0.0)
        setattr(scene, f"robot{index}", cfg)
    threads = frugal_physx() if settings.device == "cpu" else nullcontext()
    with launch_simulation(settings, {"device": settings.device}), threads:
        simulation = SimulationContext(settings)
        try:
            built = InteractiveScene(scene)
            simulation.reset()
            yield Twitching(simulation, built, seed)
        finally:
            SimulationContext.clear_instance()
