"""A recording at one moment as a drawing."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sinew.graphics.cameras import FOV, aim, fitting_distance, view_shot
from sinew.graphics.figure import Figure
from sinew.graphics.scene import Camera
from sinew.graphics.scenery import ground_heights
from sinew.motion.recording import Recording
from sinew.render.heads import head_of
from sinew.render.playhead import spread_out
from sinew.render.prop_shapes import is_stage, walls_way
from sinew_tasks.studio.drawing import Drawing, Viewing
from sinew_tasks.studio.plans import Look
from sinew_tasks.studio.services.actors import MOST_DRESSED, Actor
from sinew_tasks.studio.services.surroundings import Surroundings, inks

AZIMUTH = float(np.radians(-60))
ROOM = np.array([[-2.5, -2.5, 0.0], [2.5, 2.5, 1.8]])
"""The least and, six times over, the most that a first view of a stage takes in, in metres."""


def framing(box: NDArray, azimuth: float = AZIMUTH, elevation: float = 0.17, margin: float = 1.2) -> Camera:
    """A camera that sees all of a ``box`` (2, 3) in a square picture."""
    direction, target = aim(azimuth, elevation), box.mean(axis=0)
    return Camera(target + margin * fitting_distance(box[None], target, direction, 1.0) * direction, target, fov=FOV)


class Stager:
    """Draws moments of one scene. A face track in it is simulated if it is the bodies' ``own_face``.

    Args:
        peopled: Whether to draw the bodies, or only what is around them.

    Attributes:
        actors: Of each body, the instances nearest the chosen one, which are drawn finely; ``crowds`` has the rest.
    """

    def __init__(self, own_face: bool = True, peopled: bool = True) -> None:
        self.actors: list[Actor] = []
        self.crowds: list[Actor] = []
        self._own_face, self._peopled, self._setting = own_face, peopled, None

    def draw(self, recording: Recording, time: float, viewing: Viewing, look: Look | None, wearer: int = 0) -> Drawing:
        """Of several humans, number ``wearer`` is followed, and has the ``look`` even if not everyone does."""
        cast, models, tubes = [recording, *recording.others] * self._peopled, {}, {}
        self.actors = self.actors or [Actor(Figure(each.body), viewing.plain, head_of(each)) for each in cast]
        self.crowds = self.crowds or [Actor(each.figure, viewing.plain, each.head) for each in self.actors]
        viewing = replace(viewing, instance=min(viewing.instance, len(recording.origins) - 1))
        origins = spread_out(recording)
        nearest = np.linalg.norm(origins - origins[viewing.instance], axis=1).argsort(kind="stable")
        nearest = nearest[: viewing.most if len(nearest) > MOST_DRESSED else None]
        for number, own in enumerate(cast):
            seen = viewing if number == wearer else replace(viewing, muscle="")
            worn, self.crowds[number].tubes = look if viewing.everyone or number == wearer else None, None
            groups = {"": (self.actors, nearest[:MOST_DRESSED]), "_far": (self.crowds, nearest[MOST_DRESSED:])}
            for ending, (actors, instances) in groups.items():
                if len(instances):
                    drawn = actors[number].draw(own, np.sort(instances), time, seen, worn, self._own_face)
                    for everything, each in zip((models, tubes), drawn, strict=True):
                        everything |= {f"{name}{f'_{number}' * bool(number)}{ending}": it for name, it in each.items()}
        focus = self._focus(recording, viewing.instance, wearer)
        if self._setting is None:
            camera = self._camera(recording, focus)
            floor = not self.actors or self.actors[0].figure.has_floor(self._bounds()[None])
            placed = replace(camera, position=focus + camera.position, target=focus + camera.target)
            self._setting = camera, floor and recording.terrain is None, Surroundings(placed)
        camera, floor, surroundings = self._setting
        models |= surroundings.models(recording, time, focus)
        return Drawing(time, focus, camera, floor, models, tubes | inks(recording, time), len(nearest))

    def _bounds(self) -> NDArray:
        assert self.actors[0].placed is not None
        return self.actors[0].placed.bounds[0]

    def _focus(self, recording: Recording, instance: int, wearer: int) -> NDArray:
        if recording.view or not self.actors:
            return spread_out(recording)[instance] * bool(self.actors)
        center = self.actors[wearer].center(instance)
        center[2] = ground_heights(recording.terrain, center[None])[0] if recording.terrain else 0.0
        return center

    def _camera(self, recording: Recording, focus: NDArray) -> Camera:
        if recording.view:
            return view_shot(recording.view, np.zeros(3), 1.0, True)[0]
        if stages := list(filter(is_stage, recording.props)):
            points = [piece.mesh.vertices + stages[0].poses[0, 0, :3] for piece in stages[0].pieces if piece.mesh]
            box = np.array([np.vstack(points).min(axis=0), np.vstack(points).max(axis=0)])
            box = np.array([box[0].clip(6 * ROOM[0], ROOM[0]), box[1].clip(ROOM[1], 6 * ROOM[1] * (1, 1, 1 / 6))])
            x, y = 0.05 * aim(AZIMUTH, 0.0)[:2] - walls_way(recording.props, box.mean(axis=0))
            return framing(box - focus, float(np.arctan2(y, x)), 0.55, 0.75)
        if not self.actors or recording.others:
            return framing(ROOM, elevation=0.4, margin=0.9)
        figure = self.actors[0].figure
        low, high = figure.subject(figure.bounds(figure.frames(figure.body.default_pose)))
        return framing(np.array([np.append((low - high)[:2] / 2, low[2]), np.append((high - low)[:2] / 2, high[2])]))
