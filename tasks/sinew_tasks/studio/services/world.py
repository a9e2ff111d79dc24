"""A user's stage, whose humans take orders."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pxr import Sdf

from sinew.anatomy.kinematics import frame, position_and_rotation, transform
from sinew.anatomy.library import load_body
from sinew.behaviors.orders.action import Action
from sinew.control.locomotion.controller import CpgController
from sinew.control.locomotion.joint_space.controller import JointSpaceController
from sinew.control.locomotion.policy import WalkPolicy
from sinew.control.locomotion.presets import Tuning
from sinew.errors import SinewError
from sinew.motion.recording import Recording
from sinew_tasks.rollout.recorder import Recorder
from sinew_tasks.scripting import Human, HumanCfg, World, open_world
from sinew_tasks.scripting.scenery import recorded_props
from sinew_tasks.scripting.stage import Contents, read_stage
from sinew_tasks.studio.drawing import Drawing
from sinew_tasks.studio.plans import Facts, StagePlan
from sinew_tasks.studio.remote import Channel
from sinew_tasks.studio.services.picking import ray_depth
from sinew_tasks.studio.services.script import Script
from sinew_tasks.studio.services.show import Show
from sinew_tasks.studio.services.simulation import Simulation
from sinew_tasks.studio.services.sources import Source
from sinew_tasks.studio.services.staging import Stager

FURNITURE = 2.5
"""A click on fixed geometry means the largest group around it that is at most so many metres across."""
FARTHEST = 100.0


def _pointed_at(
    contents: Contents, movers: dict[Sdf.Path, NDArray], drawing: Drawing | None, hosted: bool, ray: NDArray
) -> tuple[tuple[float, ...], str]:
    """The point that a ray meets first, and the path of the thing there, or nothing on the floor."""
    hits = [(-ray[0, 2] / ray[1, 2] if ray[0, 2] * ray[1, 2] < 0 else np.inf, Sdf.Path())]
    for shape in (each for each in contents.geometry if each.visible and (not each.owner or each.owner in movers)):
        corners = transform(movers.get(shape.owner, np.eye(4)), shape.mesh.vertices)[shape.mesh.faces]
        hits.append((ray_depth(corners, ray), shape.owner or shape.path))
    if drawing and not hosted:
        # The walls that are cut away in the drawing let a click through.
        placed = [
            (frame(*np.split(each.poses[0, 0], [3])), each.shapes)
            for name, each in drawing.models.items()
            if name.startswith("Prop") and len(each.poses)
        ]
        drawn = [
            transform(at, np.asarray(shape.vertices))[np.asarray(shape.faces)]
            for at, shapes in placed
            for shape in shapes
        ]
        first = min([hits[0][0], *(ray_depth(each, ray) for each in drawn)])
        hits = [each for each in hits if each[0] > first - 0.05]
    depth, path = min(hits, key=lambda each: each[0])
    if depth > FARTHEST:
        raise SinewError("There is nothing there. Click on the ground or on a thing.")
    point = tuple(((ray[0] + depth * ray[1]).round(2) + 0.0).tolist())
    if not path or path in movers:
        return point, str(path)
    for group in path.GetPrefixes():
        points = np.vstack([each.mesh.vertices for each in contents.geometry if each.path.HasPrefix(group)])
        if np.ptp(points[:, :2], axis=0).max() <= FURNITURE:
            return point, str(group)
    return point, ""


def _on_the_host(drawing: Drawing, contents: Contents, movers: dict[Sdf.Path, NDArray]) -> Drawing:
    """With only the humans, since the host has the rest."""
    models = {name: each for name, each in drawing.models.items() if not name.startswith("Prop")}
    frames = {str(path): each for path, each in movers.items()}
    return replace(drawing, models=models, floor=False, movers=frames, hidden=tuple(map(str, contents.lifted)))


class WorldSource(Source):
    """One copy of a stage."""

    own_face = False

    def __init__(self, world: World) -> None:
        self.world, self.humans = world, list(world.humans.values())
        super().__init__(world._rollout, [each._body for each in self.humans])

    @property
    def walker(self) -> tuple[CpgController, WalkPolicy] | None:
        walker = self.humans[self.chosen]._walker
        return walker and (walker.controller, walker.policy)

    def recorders(self, spool: bool) -> list[Recorder]:
        return self.world._new_recorders(spool)

    def recording(self, recorders: Sequence[Recorder]) -> Recording:
        cast = [human._recording_of(each, slice(None)) for human, each in zip(self.humans, recorders, strict=True)]
        return self.world._staged(cast, recorders[0], slice(None))

    def reset(self) -> None:
        recorders = self.rollout.recorders
        self.world.reset()
        self.rollout.recorders = recorders

    def turn_heads(self, angles: NDArray, everyone: bool) -> None:
        for number, human in enumerate(self.humans):
            own, director = angles * (everyone or number == self.chosen), human._director
            if director and director.body:
                director.body.turned[:] = director.body.tensor(own)
            elif director and isinstance(director.walker.controller, JointSpaceController):
                director.walker.controller.turn_head(own)


class Directing(Simulation):
    """Tells also ``script``, the Python that does the same, and ``pointed``, what a click was on."""

    def __init__(self, channel: Channel, world: World, plan: StagePlan, tuning: Tuning) -> None:
        super().__init__(channel, source := WorldSource(world), tuning)
        self._world, self._plan, self._source, self._contents = world, plan, source, world._targets.layouts[0]
        self._script, self._last = Script(plan), None
        self.notes = self._stand()

    def facts(self, notes: Sequence[str] = ()) -> Facts:
        return replace(super().facts(notes), humans=tuple(self._world.humans))

    def choose(self, name: str) -> None:
        """Have another human take the orders."""
        self.source.chosen, self.stale = list(self._world.humans).index(name), True
        self.channel.tell("described", self.facts())
        self.wear(self.look)

    def point(self, ray: NDArray, purpose: str) -> None:
        self.channel.tell(
            "pointed", purpose, *_pointed_at(self._contents, self._movers(), self.last, self._plan.hosted, ray)
        )

    def order(self, verb: str, *arguments: object) -> None:
        """Give the chosen human a verb."""
        name = list(self._world.humans)[self.source.chosen]
        self._last = name, self._give(name, self._world.humans[name], verb, *arguments)
        self.tune(self.tuning)
        self.wear(self.look)

    def reset(self) -> None:
        self._script, self._last, self.source.outcome = Script(self._plan), None, ""
        super().reset()
        self._stand()
        super().reset()

    def drawing(self) -> Drawing:
        drawing = super().drawing()
        return _on_the_host(drawing, self._contents, self._movers()) if self._plan.hosted else drawing

    def tick(self) -> float:
        if self._last:
            name, action = self._last
            self.source.outcome = f"{name}, {action.verb}: {(action.reason or 'done') if action.done else 'under way'}."
        return super().tick()

    def _give(self, name: str, human: Human, verb: str, *arguments: object) -> Action:
        action = getattr(human, verb)(*arguments)
        self.channel.tell("script", self._script.add(self._world.time, name, verb, arguments))
        return action

    def _stand(self) -> list[str]:
        """Without an order a human is limp."""
        notes = []
        for name, human in self._world.humans.items():
            try:
                self._give(name, human, "stand")
            except SinewError as error:
                notes.append(f"{name} is limp. {error}")
        return notes

    def _movers(self) -> dict[Sdf.Path, NDArray]:
        targets = self._world._targets
        return dict(zip(targets.movers, targets._located()[0], strict=True))


class Preview(Show):
    """A stage that has no human yet, so that one can be placed in it."""

    def __init__(self, channel: Channel, plan: StagePlan, contents: Contents) -> None:
        super().__init__(channel, Stager(peopled=False))
        self._plan, self._contents, body = plan, contents, load_body("walker")
        self._movers = {each.owner: contents.placed[each.owner] for each in contents.geometry if each.owner}
        poses = np.reshape([np.hstack(position_and_rotation(each)) for each in self._movers.values()], (1, 1, -1, 7))
        props, nothing = recorded_props([contents], list(self._movers), poses, np.zeros((1, 3))), np.zeros((1, 1, 0))
        self._recording = Recording(body, np.zeros(1), nothing, nothing, nothing, np.zeros((1, 3)), props=props)

    def point(self, ray: NDArray, purpose: str) -> None:
        self.channel.tell(
            "pointed", purpose, *_pointed_at(self._contents, self._movers, self.last, self._plan.hosted, ray)
        )

    def drawing(self) -> Drawing:
        drawing = self.stager.draw(self._recording, 0.0, self.viewing, None)
        return _on_the_host(drawing, self._contents, {}) if self._plan.hosted else drawing


def simulate(channel: Channel, plan: StagePlan, tuning: Tuning) -> None:
    """Start the stage, or show it if it has no human, tell ``ready`` its facts, and serve it."""
    if not plan.humans:
        contents = read_stage(Path(plan.file), Path(tempfile.mkdtemp())) if plan.file else Contents()
        if not contents.humans:
            channel.tell("ready", Facts("the stage", 1, False))
            return channel.serve(Preview(channel, plan, contents))
    humans = {name: HumanCfg(*each) for name, each in plan.humans.items()}
    with open_world(plan.file, humans, device=plan.device) as world:
        directing = Directing(channel, world, plan, tuning)
        channel.tell("ready", directing.facts(directing.notes))
        channel.serve(directing)
