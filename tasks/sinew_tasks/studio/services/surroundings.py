"""What is around the bodies of a recording, as models: props, inks, terrain and flags."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sinew.anatomy.kinematics import frame
from sinew.graphics.scene import Camera, Look, Shape, unit
from sinew.graphics.scenery import flag_shape, tread_stripes
from sinew.motion.recording import Recording
from sinew.motion.scene.terrain import Terrain
from sinew.render.playhead import ink_strokes, prop_poses, spread_out
from sinew.render.prop_shapes import cut_away, is_stage, unplaced_shapes
from sinew.render.solids import prop_solids
from sinew_tasks.studio.drawing import Model, Tubes
from sinew_tasks.studio.services.actors import IN_PLACE, in_place

_PATCH, _REACH = 6.0, 18.0
"""The terrain is drawn so many metres each way from the focus, and again when that has moved by a patch."""


class Surroundings:
    """Keeps each mesh for as long as it stays the same. A stage is cut away for a ``camera`` in the world."""

    def __init__(self, camera: Camera) -> None:
        self._camera, self._pieces, self._shapes = camera, None, list[tuple[Shape, ...]]()
        self._ground: tuple[NDArray, Model] | None = None
        self._flag = (flag_shape(np.zeros((1, 3))),)

    def models(self, recording: Recording, time: float, focus: NDArray) -> dict[str, Model]:
        """At ``time``, about the point ``focus`` (3,)."""
        shifts, models = np.pad(spread_out(recording) - recording.origins, ((0, 0), (0, 4))), {}
        if (pieces := [prop.pieces for prop in recording.props]) != self._pieces:
            self._pieces, self._shapes = pieces, self._prop_shapes(recording)
        for number, (prop, shapes) in enumerate(zip(recording.props, self._shapes, strict=True)):
            poses = prop_poses(prop.poses, recording.times, time)
            poses = poses + shifts if len(poses) == len(shifts) else poses
            poses[:, 3:] = unit(poses[:, 3:])
            models |= {f"Prop{number}": Model(shapes, poses[:, None].repeat(len(shapes), 1))} if shapes else {}
        if recording.markers is not None:
            places = np.pad(recording.markers, ((0, 0), (0, 4))) + shifts
            models["Flags"] = Model(self._flag, IN_PLACE + places[:, None])
        if recording.terrain:
            if not self._ground or np.abs(focus - self._ground[0]).max() > _PATCH:
                crowd = float(np.ptp(recording.origins[:, :2], axis=0).max())
                self._ground = focus, _terrain(recording.terrain, focus[:2], crowd)
            models |= {"Terrain": self._ground[1]} if self._ground[1].shapes else {}
        return models

    def _prop_shapes(self, recording: Recording) -> list[tuple[Shape, ...]]:
        everything = []
        for prop, solids in zip(recording.props, prop_solids(recording.props), strict=True):
            shapes, poses = unplaced_shapes(prop, solids, 0.0), prop_poses(prop.poses[:1], np.zeros(1), 0.0)
            if is_stage(prop) and len(poses):
                placements = frame(poses[:1, :3], poses[:1, 3:])[:, None]
                shapes = [cut_away(replace(each, placements=placements), self._camera) for each in shapes]
            everything.append(tuple(each for each in shapes if np.size(each.faces)))
        return everything


def inks(recording: Recording, time: float) -> dict[str, Tubes]:
    """The lines that have been drawn by ``time``."""
    tubes, shifts = {}, spread_out(recording) - recording.origins
    for number, ink in enumerate(recording.inks):
        kept = slice(None if len(recording.times) == 1 else int(np.searchsorted(recording.times, time + 1e-6)))
        ends = ink_strokes(replace(ink, points=ink.points[kept] + shifts, down=ink.down[kept]))[1]
        ones = np.ones((len(ends), 2))
        tubes[f"Ink{number}"] = Tubes(ends, ones * ink.width / 2, ones, np.tile(ink.color, (len(ones), 1)))
    return tubes


def _terrain(terrain: Terrain, middle: NDArray, crowd: float) -> Model:
    """In squares of two shades, or with treads that alternate."""
    reach = _REACH + min(crowd, 2 * _REACH)
    vertices, faces = terrain.mesh(middle - reach, middle + reach)
    centers = vertices[faces].mean(axis=1)
    stripes = tread_stripes(terrain, centers)
    light = np.where(stripes != 0, stripes > 0, (centers[:, :2] // 1.2).sum(axis=1) % 2 > 0)
    shades = ((faces[light], 1.15), (faces[~light], 0.95))
    floor = np.array(Look().floor)
    return in_place(
        [Shape(vertices, own, floor * shade, gloss=0.1, is_ground=True) for own, shade in shades if len(own)]
    )
