"""A running simulation of a user's stage."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
import torch

from sinew.anatomy.by_name import ByName
from sinew.anatomy.devices.reading import read_outfit
from sinew.anatomy.kinematics import position_and_rotation
from sinew.anatomy.rig.articulation import build_rig
from sinew.anatomy.rig.contact.segments import fitted_solids
from sinew.behaviors.orders.action import Action
from sinew.behaviors.orders.director import TICK
from sinew.compute import pick_device
from sinew.errors import SinewError
from sinew.motion.recording import Recording
from sinew_tasks.launch import MAX_INSTANCES, MAX_SECONDS, open_scene
from sinew_tasks.rollout.body import SimulatedBody
from sinew_tasks.rollout.loop import Rollout
from sinew_tasks.scripting.human import Human
from sinew_tasks.scripting.props import Prop
from sinew_tasks.scripting.robots import RobotStart, robot_cfg
from sinew_tasks.scripting.scenery import recorded_props
from sinew_tasks.scripting.stage import Contents, HumanCfg, read_layouts
from sinew_tasks.scripting.targets import Targets

if TYPE_CHECKING:
    from isaaclab.assets import Articulation
    from isaaclab.scene import InteractiveScene, InteractiveSceneCfg

_STAGE = "{ENV_REGEX_NS}/Stage"


class World:
    """N copies of a stage, which do not touch each other. :func:`open_world` makes it.

    Attributes:
        humans: By name.
        props: The stage's rigid bodies, by name.
        robots: Its articulations, by name, as Isaac Lab's own.
        dt: The physics step, in seconds.
    """

    def __init__(self, scene: InteractiveScene, layouts: Sequence[Contents], record: bool) -> None:
        self._rollout, self._recording, self._open = Rollout(scene), record, True
        self.dt: float = self._rollout.dt
        self.humans: dict[str, Human] = ByName("the world has no human")
        self.props: dict[str, Prop] = ByName("the world has no prop")
        self.robots: dict[str, Articulation] = ByName("the world has no robot")
        own = [layouts[copy * len(layouts) // scene.num_envs] for copy in range(scene.num_envs)]
        for index, name in enumerate(own[0].props):
            self.props[name] = Prop(
                scene[f"prop{index}"], np.array([each.props[name][1] for each in own]), scene.env_origins
            )
        self.robots.update({name: scene[f"robot{index}"] for index, name in enumerate(own[0].robots)})
        self._starts = [RobotStart(self.robots[name], robot) for name, robot in own[0].robots.items()]
        self._targets = Targets(own, self.humans, self.props, self.robots, self._rollout)
        for index, name in enumerate(own[0].humans):
            body, places = (
                SimulatedBody(scene, f"human{index}", f"touch{index}"),
                [each.humans[name][1] for each in own],
            )
            self.humans[name] = Human(name, body, np.array(places), self._targets)
            self._rollout.drivers.append(self.humans[name]._drive)
        self.reset()

    @property
    def time(self) -> float:
        """Seconds since the last reset."""
        return self._rollout.time

    def reset(self) -> None:
        """Put all back where it began, with no loads. Walkers walk again, and those with other orders stand."""
        self._rollout.scene.reset()
        self._targets.forget()
        for start in self._starts:
            start.restore()
        for prop in self.props.values():
            prop._reset()
        records = [lambda: {"movers": self._targets.poses()}, *[dict] * (len(self.humans) - 1)]
        recorders = [
            human._reset(each if self._recording else None)
            for human, each in zip(self.humans.values(), records, strict=True)
        ]
        self._rollout.recorders = list(filter(None, recorders))
        self._rollout.reset()

    def step(self, seconds: float | None = None) -> None:
        """Simulate one physics step, or the whole number of them nearest to ``seconds``. Then redraw any viewport."""
        if not self._open:
            raise SinewError("the world is closed. Step it inside its `with` block.")
        if seconds is not None and not 0 < seconds <= MAX_SECONDS:
            raise SinewError(f"step({seconds}): must be above 0 and at most {MAX_SECONDS:.0f} seconds.")
        self._rollout.play(seconds or 0.0)
        if (sim := self._rollout.scene.sim) and sim.is_rendering:
            sim.render()

    def wait(self, action: Action, timeout: float = 60.0) -> torch.Tensor:
        """Step until ``action`` has ended in every copy, or for ``timeout`` seconds. Returns its ``succeeded``, (N,).

        An action that has not ended by then goes on, and can be waited for again.
        """
        if not isinstance(action, Action):
            raise SinewError(f"wait takes what a verb returns, as in wait(human.stand()), and not {action!r}.")
        if not 0 < timeout <= MAX_SECONDS:
            raise SinewError(f"timeout={timeout}: must be above 0 and at most {MAX_SECONDS:.0f} seconds.")
        end = self.time + timeout
        while not action.done and (left := end - self.time) > self.dt / 2:
            self.step(min(left, TICK * self.dt))
        return action.succeeded

    def save(self, path: str | Path, *, character: bool = True, copy: int | None = None, tables: bool = False) -> None:
        """Write the whole scene since the last reset, as USD, glTF, a video or a picture. The world must be recording.

        Args:
            character: Whether humans are dressed characters, or else bones and muscles.
            copy: The one to keep, in place of all.
            tables: Write the humans' tables instead, as ``sinew walk --tables`` does, with ``path`` as their folder.
        """
        from sinew.formats.table import TABLE_SUFFIXES
        from sinew.render.film import FilmCfg
        from sinew.render.outputs import save_recording

        if tables:
            from sinew.render.results import save_tables

            first, *others = (human._recorded(path, copy) for human in self.humans.values())
            save_tables(replace(first, others=tuple(others)), path)
            return
        if Path(path).suffix.lower() in (*TABLE_SUFFIXES, ".bvh"):
            raise SinewError(f"{path}: this kind of file holds one human. Use the human's own save.")
        save_recording(self._scene(path, copy), path, cfg=FilmCfg(character=character))

    def _scene(self, path: str | Path = "", copy: int | None = None) -> Recording:
        first, *others = (human._recorded(path, copy) for human in self.humans.values())
        kept, targets = slice(None) if copy is None else slice(copy, copy + 1), self._targets
        poses, origins = self._rollout.recorders[0].frames()["movers"], self._rollout.scene.env_origins.cpu().numpy()
        props = recorded_props(targets.layouts[kept], targets.movers, poses[:, kept], origins[kept])
        return replace(first, props=props, others=tuple(others))


def _scene_cfg(
    layouts: Sequence[Contents], copies: int, spacing: float, ground: bool, contact: Literal["all", "own"]
) -> InteractiveSceneCfg:
    from isaaclab.assets import AssetBaseCfg, RigidObjectCfg
    from isaaclab.scene import InteractiveSceneCfg
    from isaaclab.sim import MultiUsdFileCfg, UsdFileCfg

    from sinew.muscle.actuator_cfg import TouchCfg, body_cfg
    from sinew_tasks.scene_cfg import ground_cfg

    parts: dict[str, object] = {"ground": ground_cfg()} if ground else {}
    contents, files = layouts[0], [str(each.scenery) for each in layouts]
    if contents.scenery:
        spawn = MultiUsdFileCfg(usd_path=files, random_choice=False) if files[1:] else UsdFileCfg(usd_path=files[0])
        parts["scenery"] = AssetBaseCfg(prim_path=_STAGE, spawn=spawn)
    parts |= {f"robot{index}": robot_cfg(robot, _STAGE) for index, robot in enumerate(contents.robots.values())}
    for index, (path, _) in enumerate(contents.props.values()):
        parts[f"prop{index}"] = RigidObjectCfg(prim_path=_STAGE + path)
    for index, (name, (file, place)) in enumerate(contents.humans.items()):
        cfg = parts[f"human{index}"] = body_cfg(str(file), f"{{ENV_REGEX_NS}}/Human{index}", contact)
        vars(cfg.spawn)["stage"] = contents.wearers.get(name, ())
        cfg.init_state.pos, cfg.init_state.rot = (tuple(each.tolist()) for each in position_and_rotation(place))
        body = read_outfit(file, contents.wearers.get(name, ())).whole
        if any(bone.contacts for bone in body.bones) or (contact == "all" and fitted_solids(build_rig(body))):
            parts[f"touch{index}"] = TouchCfg(prim_path=f"{cfg.prim_path}/.*")
    scene = InteractiveSceneCfg(num_envs=copies, env_spacing=spacing)
    vars(scene).update(parts)
    return scene


@contextmanager
def open_world(
    stage: str | Path | Sequence[str | Path] | None = None,
    humans: Mapping[str, HumanCfg] | None = None,
    *,
    copies: int = 1,
    spacing: float = 10.0,
    ground: bool = True,
    record: bool = False,
    seed: int = 0,
    device: str | None = None,
    contact: Literal["all", "own"] = "all",
) -> Iterator[World]:
    """Start simulating a USD ``stage``, with the humans in it and these ``humans`` besides.

    Args:
        stage: A file; or several layouts with the same humans, props and robots, among which the copies are shared.
        copies: How many times the whole is simulated side by side, ``spacing`` metres apart. Each layout gets one.
        ground: Whether to add flat ground at z = 0.
        record: Whether to keep the motion for :meth:`World.save` and :meth:`Human.save`.
        seed: For torch's generator, which picks the point of its stride at which each walker starts.
        device: cpu or cuda:N; by default a usable GPU, or the CPU for few copies.
        contact: ``own`` leaves each body only the shapes of its source model, and no contact with itself.
    """
    if not (isinstance(copies, int) and 1 <= copies <= MAX_INSTANCES):
        raise SinewError(f"copies={copies}: must be a whole number from 1 to {MAX_INSTANCES}.")
    if not 0 <= spacing <= 1000:
        raise SinewError(f"spacing={spacing}: must be from 0 to 1000 metres.")
    if contact not in ("all", "own"):
        raise SinewError(f"contact={contact!r}: must be all or own.")
    files = [stage] if stage is None or isinstance(stage, str | PathLike) else list(stage) or [None]
    copies = max(copies, len(files))
    if copies % len(files):
        raise SinewError(f"copies={copies}: must be a multiple of the number of stages, {len(files)}.")
    device = pick_device(device, copies)
    with tempfile.TemporaryDirectory(prefix="sinew-world-") as scratch:
        layouts = read_layouts(files, humans or {}, ground, Path(scratch))
        from sinew_tasks.scene_cfg import simulation_cfg

        with open_scene(_scene_cfg(layouts, copies, spacing, ground, contact), simulation_cfg(), device) as scene:
            torch.manual_seed(seed)
            world = World(scene, layouts, record)
            try:
                yield world
            finally:
                world._open = False
