"""A world as its humans' orders know it: what a target names, what stands in the way, and the floor."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache, partial
from typing import TYPE_CHECKING, cast

import numpy as np
import torch
from pxr import Sdf

from sinew.anatomy.body import NO_ROTATION
from sinew.anatomy.kinematics import Array, frame, transform
from sinew.anatomy.usd_physics import FRICTION, Geometry
from sinew.behaviors.orders.things import MARGIN, Surroundings, Thing, point_at
from sinew.errors import SinewError, closest
from sinew.motion.scene.floors import HEADROOM, VOID, Floors, HeightMap, Underfoot
from sinew.motion.scene.props import SKULL
from sinew_tasks.rollout.loop import Rollout
from sinew_tasks.scripting.props import Prop
from sinew_tasks.scripting.readings import Readings, Values
from sinew_tasks.scripting.stage import Contents

if TYPE_CHECKING:
    from isaaclab.assets import Articulation

type Target = Values | str | Prop | Articulation | Readings | Sequence[Target]

LEVEL = 0.003
"""A floor whose heights are within this of each other is level, in metres."""
FARTHEST = 100.0
"""The floor is felt for this many metres each way from a human's start."""
_PERSON = np.array(
    [[(-0.2, -0.2, 0.0), (0.2, -0.2, 0.0), (0.2, 0.2, 0.0)], [(-0.2, -0.2, 0.0), (0.2, 0.2, 0.0), (-0.2, 0.2, 0.0)]]
)
"""Another human stands in the way as a plate round its pelvis."""


def _triangles(shapes: Sequence[Geometry]) -> Array:
    return np.concatenate([np.zeros((0, 3, 3)), *(each.mesh.vertices[each.mesh.faces] for each in shapes)], dtype=float)


class Targets:
    """The things in each of N copies, which have these ``layouts``."""

    def __init__(
        self,
        layouts: Sequence[Contents],
        humans: Mapping[str, Readings],
        props: Mapping[str, Prop],
        robots: Mapping[str, Articulation],
        rollout: Rollout,
    ) -> None:
        self.layouts, self._humans, self._robots, self._rollout = layouts, humans, robots, rollout
        self._props = {Sdf.Path(layouts[0].props[name][0]): prop for name, prop in props.items()}
        self._links = {
            path: (robots[name], robots[name].body_names.index(path.name))
            for name, robot in layouts[0].robots.items()
            for path in robot.links
            if path.name in robots[name].body_names
        }
        self.movers: list[Sdf.Path] = [*self._props, *self._links]
        self._origins, self._read_at, self._frames = rollout.scene.env_origins.cpu().numpy(), -1, np.zeros(0)
        self._mover, self._fixed, self._floor = cache(self._new_mover), cache(self._new_fixed), cache(self._new_floor)

    def poses(self) -> torch.Tensor:
        """Those in the world of the ``movers``, which are the props and the robots' links, (N, P, 7)."""
        poses = [prop._asset.data.root_link_pose_w.torch for prop in self._props.values()]
        poses += [robot.data.body_link_pose_w.torch[:, link] for robot, link in self._links.values()]
        return torch.stack(poses, dim=1) if poses else torch.zeros(len(self.layouts), 0, 7)

    def forget(self) -> None:
        """Things have been moved without a step."""
        self._read_at = -1

    def find(self, target: Target, asker: str, solid: bool = False) -> list[Thing]:
        """What a target is in each copy. One that must be ``solid`` cannot be a bare point."""
        count = len(self.layouts)
        if isinstance(target, list | tuple) and any(self._is_named(each) for each in target):
            if len(target) != count:
                raise SinewError(f"{asker}: a list of targets needs one for each of the {count} copies.")
            things = [self._one(each, copy, asker) for copy, each in enumerate(target)]
        elif self._is_named(target):
            things = [self._one(target, copy, asker) for copy in range(count)]
        else:
            things = [
                point_at(each) for each in self._humans[asker]._values("target", cast("Values", target), 3).tolist()
            ]
        for thing in things:
            if solid and not len(thing.triangles):
                raise SinewError(f"{asker}: {thing.name} has no shape that collides. Name a prop or a prim that has.")
        return things

    def around(self, name: str, copy: int) -> Surroundings:
        """What the human of this name may bump into, in one copy."""
        others = [self._on_bone(other, human.bones[0], copy) for other, human in self._humans.items() if other != name]
        solids = [self._fixed(self.layouts[copy]), *(self._mover(path, copy) for path in self.movers)]
        return Surroundings(
            [*solids, *(Thing(each.name, each.locate, _PERSON) for each in others)], self.layouts[copy].base
        )

    def underfoot(self, starts: Array) -> Underfoot:
        """The floor of a human who starts at ``starts`` (N, 3)."""
        keys = self._floor_keys(starts)
        floors = {key: self._floor(*key, self._box(starts)) for key in dict.fromkeys(keys)}
        ends = [end for each in floors.values() for end in (each.heights.min(), each.heights.max())]
        if np.ptp(ends) < LEVEL:
            return float(np.mean(ends))
        return Floors(list(floors.values()), np.array([list(floors).index(key) for key in keys]), self._origins)

    def on_the_floor(self, starts: Array) -> Array:
        """``starts`` (N, 3), each moved to the floor if that is within a step of it."""
        keys, box = self._floor_keys(starts), self._box(starts)
        heights = {key: self._floor(*key, box).at(key[1][:2]) for key in set(keys)}
        return np.column_stack([starts[:, :2], [heights[key] for key in keys]])

    def floor_under(self, starts: Array, points: torch.Tensor) -> torch.Tensor:
        """The heights (N, K) under ``points`` (N, K, 3) of that floor."""
        box, places = self._box(starts), points[..., :2].nan_to_num().cpu().numpy()
        heights = [self._floor(*key, box).at(own) for key, own in zip(self._floor_keys(starts), places, strict=True)]
        return points.new_tensor(np.array(heights))

    def _is_named(self, target: object) -> bool:
        return isinstance(target, str | Sdf.Path | Prop | Readings) or any(
            target is each for each in self._robots.values()
        )

    def _one(self, target: object, copy: int, asker: str) -> Thing:
        if not self._is_named(target):
            return point_at(self._humans[asker]._values("target", cast("Values", target), 3)[copy].tolist())
        for path, prop in self._props.items():
            if target is prop:
                return self._mover(path, copy)
        for name, robot in self._robots.items():
            if target is robot or target == name:
                links = [self.movers.index(path) for path, (own, _) in self._links.items() if own is robot]
                return Thing(
                    name, lambda links=links: frame(self._located()[copy, links, :3, 3].mean(axis=0), NO_ROTATION)
                )
        for name, human in self._humans.items():
            if target is human or target == name:
                return self._on_bone(name, SKULL if SKULL in human.bones else human.bones[0], copy)
        return self._prim(str(target), copy, asker)

    def _prim(self, name: str, copy: int, asker: str) -> Thing:
        layout = self.layouts[copy]
        paths = [path for path in layout.frames if name in (path.name, str(path))]
        paths = [path for path in paths if not any(path.HasPrefix(each) for each in paths if each != path)]
        if len(paths) != 1:
            known = closest(name, [*(path.name for path in layout.frames), *self._humans])
            problem = (
                f"names {' and '.join(map(str, paths[:3]))}. Give its path."
                if paths
                else f"is not in the stage.{known}"
            )
            raise SinewError(f"{asker}: {name} {problem}")
        (path,), (own, owner) = paths, layout.frames[paths[0]]
        shapes = [each for each in layout.geometry if each.path.HasPrefix(path)]
        owners = {each.owner for each in shapes}
        if len(owners) == 1 and (whole := owners.pop()) in self.movers and whole.HasPrefix(path):
            return self._mover(whole, copy)
        outer = partial(self._frame, owner, copy)
        shapes = [each for each in shapes if each.owner == owner]
        if solid := [each for each in shapes if each.collides]:
            return Thing(name, outer, _triangles(solid))
        points = _triangles(shapes).reshape(-1, 3) if shapes else own[None, :3, 3]
        return Thing(name, lambda: outer() @ frame((points.min(axis=0) + points.max(axis=0)) / 2, NO_ROTATION))

    def _on_bone(self, name: str, bone: str, copy: int) -> Thing:
        return Thing(name, lambda: frame(self._humans[name].position(bone)[copy].tolist(), NO_ROTATION))

    def _located(self) -> Array:
        """The ``movers``' frames in the stage, (N, P, 4, 4). One that has blown up is far under the floor."""
        if self._read_at != self._rollout.steps:
            poses = self.poses().cpu().numpy() - np.pad(self._origins, ((0, 0), (0, 4)))[:, None]
            poses[~np.isfinite(poses).all(axis=2)] = 0.0, 0.0, VOID, *NO_ROTATION
            self._read_at, self._frames = self._rollout.steps, frame(poses[..., :3], poses[..., 3:])
        return self._frames

    def _frame(self, owner: Sdf.Path, copy: int) -> Array:
        return self._located()[copy, self.movers.index(owner)] if owner in self.movers else np.eye(4)

    def _new_mover(self, path: Sdf.Path, copy: int) -> Thing:
        shapes = [each for each in self.layouts[copy].geometry if each.owner == path and each.collides]
        locate, friction = partial(self._frame, path, copy), min((each.friction for each in shapes), default=FRICTION)
        if path not in self._props or path in self.layouts[copy].kinematic:
            return Thing(path.name, locate, _triangles(shapes))
        data = self._props[path]._asset.data
        center = transform(np.linalg.inv(locate()), data.root_com_pos_w.torch[copy].cpu().numpy() - self._origins[copy])
        return Thing(path.name, locate, _triangles(shapes), float(data.body_mass.torch[copy].sum()), center, friction)

    def _new_fixed(self, layout: Contents) -> Thing:
        return Thing(
            "the stage",
            partial(np.eye, 4),
            _triangles([each for each in layout.geometry if each.collides and not each.owner]),
        )

    def _floor_keys(self, starts: Array) -> list[tuple[Contents, tuple[float, ...]]]:
        return list(zip(self.layouts, map(tuple, starts.tolist()), strict=True))

    def _box(self, starts: Array) -> tuple[float, ...]:
        corners = np.vstack([starts, *(self._fixed(each).corners() for each in set(self.layouts))])[:, :2]
        corners = corners.clip(starts[:, :2].min(axis=0) - FARTHEST, starts[:, :2].max(axis=0) + FARTHEST)
        return (*(corners.min(axis=0) - MARGIN).tolist(), *(corners.max(axis=0) + MARGIN).tolist())

    def _new_floor(self, layout: Contents, start: tuple[float, ...], box: tuple[float, ...]) -> HeightMap:
        top = HeightMap.of(self._fixed(layout).triangles, np.reshape(box, (2, 2)), start[2] + HEADROOM, layout.base)
        return HeightMap(top.corner, top.cell, top.floor(np.array(start)))
