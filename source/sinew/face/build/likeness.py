"""A person's head from pictures of them, by analysis through synthesis.

The head is drawn as each picture shows the person, and the tracker marks both. Least squares then changes the shape
that all the pictures share, and each one's expression and pose, to close the gaps. The tracker's habits, such as where
it takes a jaw to end, are the same on both, and cancel.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import lsq_linear
from scipy.spatial import KDTree

from sinew.errors import SinewError
from sinew.face.appearance.portrait import CAMERA, Portrait, turn_skin
from sinew.face.asset import load_face
from sinew.face.build.coloring import measure_colors
from sinew.face.build.detail import measure_detail
from sinew.face.build.head import build_face, reshaped
from sinew.face.build.rays import cast
from sinew.face.build.shapes import shape_modes
from sinew.face.build.unwrapping import Match
from sinew.face.build.views import View, choose_views, find_landmarks
from sinew.face.meshes import triangulate
from sinew.face.model import FaceModel
from sinew.face.performance import Options
from sinew.face.pose import head_motion
from sinew.face.simulation import FaceSimulation, FaceState
from sinew.face.tracking.landmarker import Landmarker
from sinew.graphics.scene import unit

_SIZE, _MARKS = 448, 468
_PLAIN_ROUNDS, _DETAILED_ROUNDS = 3, 2
_PIXEL = CAMERA.distance / CAMERA.focal_length(_SIZE)
"""In metres, at the eyes."""
_NOISE = 0.004
"""A landmark's error in metres, which allows for neighbours that err together. Its depth, a guess, is not used."""
_AT_THE_LIDS = 0.4
"""The share of that error at the edges of the lids, which are sharp."""
_EXCITATION_NOISE, _POSE_NOISE = 0.04, 0.5
"""How far the truth is from what the head would copy: a share of full excitation, and degrees."""
_SIZE_NOISE = 0.002
"""A picture does not give a face's size, so it is held to Sinew's own within this share."""
_HOLD, _PROBE = 0.15, 0.5
"""The seconds for which an expression is held, and the excitation at which a muscle's effect is measured."""


@dataclass(frozen=True, eq=False)
class Likeness:
    """A ``model`` built from so many ``pictures``, and what the user should know of them.

    ``error`` is the mean gap that is left between their landmarks and the drawn head's, in metres.
    """

    model: FaceModel
    pictures: int
    error: float
    warnings: list[str]


def align(points: NDArray, onto: NDArray) -> NDArray:
    """Landmarks (n, 2) after the shift, turn and scale that best puts them ``onto`` others."""
    own, wanted = ((each - each.mean(axis=0)) @ [1, 1j] for each in (points, onto))
    placed = own * np.vdot(own, wanted) / np.vdot(own, own)
    return np.column_stack([placed.real, placed.imag]) + onto.mean(axis=0)


class _Fit:
    """The unknowns, in standard deviations: K shape modes, and each view's P muscle pairs, pitch and yaw."""

    def __init__(self, views: list[View], tracker: Landmarker, device: str | None) -> None:
        self._views, self._tracker, self._device, self._model = views, tracker, device, load_face()
        self._simulation, self._modes = FaceSimulation(self._model, 1, device), shape_modes()
        anchors, rest = self._anchors(), self._model.skin.points
        probes = _PROBE * np.eye(len(self._model.muscles) // 2).repeat(2, axis=1)
        moves = np.array([self._settle(probe).points - rest for probe in probes]) * _EXCITATION_NOISE / _PROBE
        self._effects = np.concatenate([self._modes[:, anchors], moves[:, anchors]])
        self._noise = _NOISE * np.where(self._model.skin.eye_ring[anchors, None] <= 6, _AT_THE_LIDS, 1)
        spread = rest[anchors] - rest[anchors].mean(axis=0)
        self._growth = np.tensordot(self._modes[:, anchors], spread, 2) / np.square(spread).sum()
        self.shares, self._own = np.zeros(len(self._modes)), np.zeros((len(views), len(probes) + 2))

    def _settle(self, excitation: NDArray) -> FaceState:
        self._simulation.reset()
        self._simulation.step(excitation, _HOLD)
        return self._simulation.state()

    def _anchors(self) -> NDArray:
        """The vertex under each landmark, from a picture of the head with its lips parted."""
        skin = self._model.skin
        state = self._settle(0.3 * (self._model.joints.drive[0] > 0))
        marks = self._marks(Portrait(self._model, _SIZE, self._device).draw(state))[:_MARKS, :2]
        # Those on the outline would miss the face, or meet the neck.
        marks += (
            (marks.mean(axis=0) - marks) * 0.06 * (np.linalg.norm(marks - marks.mean(axis=0), axis=1) > 70)[:, None]
        )
        points, eye = turn_skin(skin, state.points, head_motion((0, 0, 0))), np.asarray(CAMERA.position, float)
        rays = unit(np.column_stack([marks - _SIZE / 2, np.full(_MARKS, CAMERA.focal_length(_SIZE))]) @ CAMERA.axes)
        outer = (skin.mouth_ring > 0) & (skin.eye_ring > 1) & (skin.chart[:, 2] > -75)
        lengths = cast(points, triangulate(skin.quads[outer[skin.quads].all(axis=1)], skin.chart), eye, rays, 2.0)
        hit = np.isfinite(lengths)
        lengths = lengths[hit][KDTree(marks[hit]).query(marks)[1]]
        return np.flatnonzero(outer)[KDTree(points[outer]).query(eye + rays * lengths[:, None])[1]]

    def _marks(self, picture: NDArray[np.uint8]) -> NDArray:
        if (found := find_landmarks(self._tracker, picture)) is None:
            raise SinewError("The head cannot be fitted to this picture. Use one that shows the face from the front.")
        return found[0]

    @property
    def points(self) -> NDArray:
        """The skin at rest, (V, 3)."""
        return self._model.skin.points + np.tensordot(self.shares.astype(np.float32), self._modes, 1)

    def draw(self, model: FaceModel) -> list[Match]:
        """Each view, with ``model`` in its expression and pose. The movements are those of Sinew's own head."""
        portrait, matches = Portrait(model, _SIZE, self._device), []
        for view, own in zip(self._views, self._own, strict=True):
            state = self._settle(view.excitation + _EXCITATION_NOISE * own[:-2].repeat(2))
            moved, pose = state.points - self._model.skin.points, view.pose + _POSE_NOISE * np.append(own[-2:], 0)
            marks = self._marks(portrait.draw(replace(state, points=model.skin.points + moved), pose))
            points = turn_skin(model.skin, model.skin.points + moved, head_motion(pose))
            matches.append(Match(view, pose, points, moved, marks, CAMERA.project(points, _SIZE, _SIZE)))
        return matches

    def improve(self, matches: list[Match]) -> None:
        """One Gauss-Newton step, which keeps excitations from 0 to 1."""
        count, each = len(self.shares), self._own.shape[1]
        now = np.concatenate([self.shares, self._own.ravel()])
        normal, pull = np.eye(len(now)), np.zeros(len(now))
        normal[:count, :count] += np.outer(self._growth, self._growth) / _SIZE_NOISE**2
        low, high = np.full(len(now), -3.0), np.full(len(now), 3.0)
        for number, match in enumerate(matches):
            own = count + number * each + np.arange(each)
            columns = np.concatenate([np.arange(count), own])
            # Pictures of one person err in the same ways, so that several are not worth as many times one.
            slopes, gaps = (part / len(matches) ** 0.4 for part in self._linearised(match))
            normal[np.ix_(columns, columns)] += slopes.T @ slopes
            pull[columns] += slopes.T @ (gaps + slopes @ now[columns])
            sides = match.view.excitation.reshape(-1, 2).clip(0, 1) / _EXCITATION_NOISE
            low[own[:-2]], high[own[:-2]] = -sides.mean(axis=1), 1.001 / _EXCITATION_NOISE - sides.mean(axis=1)
        root = cholesky(normal)
        found = lsq_linear(root, solve_triangular(root.T, pull, lower=True), (low, high), "bvls").x
        self.shares, self._own = found[:count], found[count:].reshape(self._own.shape)

    def _linearised(self, match: Match) -> tuple[NDArray, NDArray]:
        """The landmarks' slopes (2n, K + P + 2) and gaps (2n,) over their noise, less all that aligning would undo."""
        places, gaps = (match.marks[:_MARKS] - match.marks[:_MARKS].mean(axis=0)) * [1, -1, -1] * _PIXEL, _gaps(match)
        *turns, roll = (np.cross(axis, places) for axis in np.diag([-1, 1, 1]))
        slopes = np.concatenate(
            [self._effects @ head_motion(match.pose)[:3, :3].T, np.radians(_POSE_NOISE) * np.array(turns)]
        )
        weights = 1 / np.sqrt(self._noise**2 + np.square(gaps).sum(axis=1, keepdims=True) / 2)
        free = np.array([places, roll, *(np.broadcast_to(axis, places.shape) for axis in np.eye(3)[:2])])
        slopes, free = ((each[..., :2] * weights).reshape(len(each), -1).T for each in (slopes, free))
        undone = np.linalg.qr(free)[0]
        return slopes - undone @ (undone.T @ slopes), (gaps * weights).ravel()


def _gaps(match: Match) -> NDArray:
    """From the head's landmarks to the person's, (n, 2) in metres to the right and up."""
    marks = match.marks[:_MARKS, :2]
    return (align(match.view.landmarks[:_MARKS, :2], marks) - marks) * [1, -1] * _PIXEL


def build_likeness(
    source: str | Path,
    options: Options | None = None,
    device: str | None = "cpu",
    tell: Callable[[str], None] = lambda stage: None,
) -> Likeness:
    """The head of the person in a photo, folder, video or webcam. ``tell`` is called as each slow stage begins."""
    model, tracker = load_face(), Landmarker()
    views, warnings = choose_views(source, model.muscles, options or Options(), tracker)
    tell("Fitting the head's shape and colours...")
    fit = _Fit(views, tracker, device)
    matches = fit.draw(model)
    # The first rounds see the person's colours but not their detail, which would show their features on any shape.
    colors, notes = measure_colors(model.skin, matches)
    for done in range(1, _PLAIN_ROUNDS + _DETAILED_ROUNDS + 1):
        fit.improve(matches)
        matches = fit.draw(reshaped(model, fit.points, colors))
        if done == _PLAIN_ROUNDS:
            colors, notes = measure_colors(model.skin, matches)
            colors = replace(colors, detail=measure_detail(replace(model.skin, complexion=colors), matches))
            matches = fit.draw(reshaped(model, fit.points, colors))
    tell("Fitting the muscles' fibres...")
    model = build_face(fit.points, device)
    model = replace(model, skin=replace(model.skin, complexion=colors))
    error = float(np.mean([np.linalg.norm(_gaps(match), axis=1) for match in matches]))
    return Likeness(model, len(views), error, warnings + [f"{source}: {note}" for note in notes])
