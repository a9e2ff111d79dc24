"""Short runs that between them launch Sinew's kernels on real data."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import gymnasium as gym
import numpy as np
import torch

from sinew.anatomy.library import load_body
from sinew.control.imitation.controller import NUDGES
from sinew.files import ASSETS
from sinew_tasks.doctor.kernels import kernel_names
from sinew_tasks.launch import Run, open_env, task_cfg

if TYPE_CHECKING:
    from isaaclab.envs import ManagerBasedRLEnvCfg

_FIRST = ("Walk", "Terrain", "Face-Expression", "Neck", "Goalkeep", "Reach", "Greet")
"""The tasks that launch the most of the library's kernels."""
_INSTANCES, _SECONDS = 3, 0.3
_BY_THE_BOX = (3.2, -1.1, 0.0)


def _task(task: str, device: str) -> None:
    _step(task, task_cfg(task, _INSTANCES, 0, device), device)


def _step(task: str, cfg: "ManagerBasedRLEnvCfg", device: str) -> None:
    with open_env(task, cfg) as env, torch.no_grad():
        env.reset()
        for _ in range(round(_SECONDS / env.step_dt)):
            env.step(0.3 * torch.rand(_INSTANCES, env.action_manager.total_action_dim, device=device))
        if "interval" in env.event_manager.available_modes:
            env.event_manager.apply("interval", dt=env.max_episode_length_s)  # Pushes, which are not due yet.


def _balancing(device: str) -> None:
    """A walker that steps to stay up, with late senses and a CPG that is retuned, which no task has by default."""
    cfg = task_cfg(task := "Sinew-Velocity-v0", _INSTANCES, 0, device)
    vars(cfg.actions.cpg).update(balance=True, fastest=1.0, delay=0.03, noise=1.0)
    cfg.commands.goal.speed, cfg.commands.goal.standing, cfg.events.retune.params["share"] = (0.3, 1.0), 0.7, 1.0
    _step(task, cfg, device)


def _errand(device: str) -> None:
    """A directed human, who raises its hands and steps up to a box."""
    from sinew_tasks.scripting.stage import HumanCfg
    from sinew_tasks.scripting.world import open_world

    humans = {"human": HumanCfg("human", _BY_THE_BOX)}
    with open_world(ASSETS / "scenes" / "kitchen.usda", humans, device=device) as world:
        world.humans["human"].pick_up("box")
        world.step(1.0)


def _performing(device: str) -> None:
    """A walker that imitates a stride."""
    from sinew.control.imitation.biped import Biped
    from sinew.motion.clips import load_clips
    from sinew_tasks.performing.runs import new_search, open_stage

    reference = load_clips(load_body("walker"))[0]["steady"]
    with open_stage("walker", _INSTANCES, Run(device=device)) as body:
        search = new_search(body, Biped(body.rig), reference)
        search.advance([search.begin()] * _INSTANCES, torch.zeros(_INSTANCES, NUDGES))


def _soft_tissues(device: str) -> None:
    """Fatigue, a bushing and a ligament, which no task's body has."""
    from sinew.anatomy.body import Bushing, Ligament
    from sinew.anatomy.curve import Curve
    from sinew.muscle.dynamics import MuscleDynamics

    body = load_body("walker")
    brace = Bushing("brace", "femur_r", "tibia_r", stiffness=(50.0,) * 6, damping=(1.0,) * 6)
    muscles = tuple(replace(muscle, fatigue_rate=0.5) for muscle in body.muscles)
    band = Ligament("band", 0.05, 10.0, Curve(y=(0.0, 1.0)), muscles[0].points)
    body = replace(body, muscles=muscles, bushings=(brace,), ligaments=(band,))
    dynamics = MuscleDynamics(body, _INSTANCES, 0.005, device)
    for pose in body.default_pose - np.linspace(0, 0.1, 4)[:, None]:
        dynamics.settle()
        for bend in (0.0, 0.01):
            dynamics.paths.pose.assign(np.tile(pose - bend, (_INSTANCES, 1)).astype(np.float32))
            dynamics.state.speed.fill_(-1.0)
            dynamics.state.excitation.fill_(0.5)
            dynamics.step()


def _ground(device: str) -> None:
    from sinew.motion.scene.terrain import Terrain, parse_lane

    Terrain([parse_lane("rough")], length=3, width=3).height(torch.rand(64, 2, device=device))


def _eyeballs(device: str) -> None:
    from sinew.vision.globes import Globes

    Globes(_INSTANCES, device).step(torch.rand(_INSTANCES, 2, 6, device=device), 0.02)


def _flesh(device: str) -> None:
    from sinew.tissue.flesh.model import fit_flesh
    from sinew.tissue.flesh.simulation import FleshSimulation

    body = load_body("walker")
    simulation, pose = FleshSimulation(fit_flesh(body, 0.04), device), body.default_pose.copy()
    pose[[body.coordinate_index[f"hip_adduction_{side}"] for side in "rl"]] = 0.15  # The thighs meet.
    simulation.step(pose, np.full(len(body.muscles), 0.3))


def _pictures(device: str) -> None:
    import trimesh

    from sinew.face.build.rays import openness
    from sinew.graphics.raster.renderer import Renderer
    from sinew.graphics.scene import Camera, Shape

    ring = trimesh.creation.torus(0.05, 0.02).apply_translation((0, 0, 0.03))
    openness(ring.vertices, ring.faces)
    renderer = Renderer(160, 120, device)
    for side in (0.11, -0.13):
        shape = Shape(ring.vertices, ring.faces, (0.8, 0.3, 0.2), fine=side < 0)
        renderer.render([shape], Camera((0.23, side, 0.17), (0, 0, 0.02)))


def workloads() -> dict[str, Callable[[str], None]]:
    """By name; each takes a device. Every registered task is one, and those that add the least come last."""
    modules = {name: spec.kwargs.get("env_cfg_entry_point", "") for name, spec in gym.registry.items()}
    packages = {name: module.rpartition(".")[0] for name, module in modules.items() if name.startswith("Sinew-")}
    owners = {name.rsplit(".", 2)[0] for name in kernel_names()}
    with_kernels = [name for name, package in packages.items() if package in owners]
    tasks = dict.fromkeys([*(f"Sinew-{name}-v0" for name in _FIRST), *with_kernels, *packages])
    parts = {
        each.__name__[1:]: each
        for each in (_soft_tissues, _balancing, _errand, _performing, _ground, _eyeballs, _flesh, _pictures)
    }
    return parts | {task: partial(_task, task) for task in tasks}
