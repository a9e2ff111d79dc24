"""Segment sizes and marker places from any trial, still or moving, with no set-up.

Sizes, places and every frame's pose are found together, as the most probable ones given how people and their
markers vary (the idea of AddBiomechanics). Each Gauss-Newton step eliminates the poses, frame by frame.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sinew.anatomy.body import GROUND, Body, Marker
from sinew.anatomy.kinematics import Array, bone_frames
from sinew.anatomy.scaling import stretch_bones
from sinew.anatomy.sides import opposites
from sinew.motion.inverse_kinematics import Targets, inverse_kinematics, refine_poses, root_coordinates
from sinew.motion.linkage import Linkage
from sinew.motion.scaling.segments import Guess, Segments, anywhere_near

_PROPORTIONS, _ASYMMETRY = 0.05, 0.012
"""Standard deviations of a segment's factor: from the mean of all, and from that of its like on the other side."""
_SKIN = 0.01
"""How far skin carries a marker, in metres. It does so alike in every stride, so all frames count as one."""
_POSTURE, _LEVEL = np.radians(6.0), np.radians(2.0)
"""How far a joint is from its default in standing, and a planted foot from level."""
_LIFT, _TILTED = 0.03, 0.3
"""A foot is never planted if one of its markers is these metres above its lowest, or if it tilts by these radians."""
_STRAY = 0.1
"""Metres from its place, beyond which a marker is taken for another in that frame."""
_FIXED = 0.001
_STEPS = 20


def calibrate(
    segments: Segments, guesses: list[Guess], fixed: Collection[str], goals: Array, facing: Array
) -> tuple[dict[str, float], list[Marker]]:
    """Each segment's factor, and the markers on the body so scaled.

    Args:
        fixed: The names of markers whose places are certain.
        goals: The K markers in F frames, in the ground's axes, with NaN for gaps, (F, K, 3).
        facing: Roughly which way the person faces, (F, 3).
    """
    guesses = [anywhere_near(each.marker, _FIXED) if each.marker.name in fixed else each for each in guesses]
    problem = _Problem(segments, guesses, goals)
    problem.start(facing)
    for count in range(_STEPS):
        if problem.step(is_rough=count < 3) < 3e-4 and count > 3:
            break
    body = problem.scaled(problem.factors)
    markers = [replace(each.marker, position=tuple(at)) for each, at in zip(guesses, problem.places, strict=True)]
    factors = dict(zip(problem.names, problem.factors.tolist(), strict=True))
    return factors, placed_markers(body, markers, problem.poses, problem.trusted)


def placed_markers(body: Body, markers: list[Marker], poses: Array, goals: Array) -> list[Marker]:
    """The K markers, each moved to its mean place on its bone, given the poses (F, C) at ``goals`` (F, K, 3)."""
    frames = bone_frames(body, poses)[:, [body.bone_index[marker.bone] for marker in markers]]
    local = np.vecmat(goals - frames[..., :3, 3], frames[..., :3, :3])
    return [
        replace(marker, position=tuple(np.nanmean(track, axis=0).tolist())) if np.isfinite(track).any() else marker
        for marker, track in zip(markers, local.swapaxes(0, 1), strict=True)
    ]


def _skeleton(body: Body) -> Body:
    """Only what moves markers, with every joint held to its range so that no knee bends backwards."""
    return Body(
        body.name,
        ground_rotation=body.ground_rotation,
        bones=tuple(replace(bone, meshes=(), contacts=()) for bone in body.bones),
        coordinates=tuple(replace(each, clamped=True) for each in body.coordinates),
        joints=body.joints,
    )


def _planted(heights: Array) -> NDArray[np.bool_]:
    """The frames (F,) in which a foot's markers, at ``heights`` (F, K), are all nearest their lowest."""
    lifts = np.ma.masked_invalid(heights)
    if lifts.count(axis=1).max() < 2:
        return np.zeros(len(heights), dtype=bool)
    lift = np.where(lifts.count(axis=1) > 1, (lifts - lifts.min(axis=0)).max(axis=1).filled(np.inf), np.inf)
    return lift <= min(lift.min() + _LIFT / 4, _LIFT)


class _Problem:
    """G factors, the places of K markers, and F poses. After the markers come the upward directions of the feet."""

    def __init__(self, segments: Segments, guesses: list[Guess], goals: Array) -> None:
        self.segments, self.body, self.goals, self.trusted = segments, _skeleton(segments.body), goals, goals
        self.names = list(dict.fromkeys(segments.of_bone.values()))
        self.feet = list(
            dict.fromkeys(bone for part, bone in segments.carriers.items() if part[:4] in ("foot", "toes"))
        )
        carriers = [each.marker.bone for each in guesses]
        self.bones = np.array([self.body.bone_index[bone] for bone in (*carriers, *self.feet)])
        self.owners = np.array([self.names.index(segments.of_bone[bone]) for bone in carriers])
        self.expected = np.array([each.marker.position for each in guesses])
        self.precisions = np.array([each.precision for each in guesses])
        self.factors, self.places = np.ones(len(self.names)), self.expected.copy()
        self.poses = np.tile(self.body.default_pose, (len(goals), 1))
        self.free = [self.body.coordinate_index[name] for name in self.body.free_coordinates]
        # At any pose a bone's origin is linear in the factors, so one skeleton for each gives its slope exactly.
        origins = np.tile([0.0, 0.0, 0.0, 1.0], (len(guesses), 1))
        grown = (self.scaled(1 + row) for row in np.eye(len(self.names) + 1, len(self.names), -1))
        self.grown = [Linkage(body, self.bones[: len(guesses)], origins) for body in grown]

    def scaled(self, factors: Array) -> Body:
        """The skeleton with a factor (G,) for each segment."""
        each = {bone: np.full(3, factors[self.names.index(name)]) for bone, name in self.segments.of_bone.items()}
        return stretch_bones(self.body, each | {GROUND: np.ones(3)})

    def _prior(self) -> Array:
        """The precision of the factors and places, (G + 3 K, G + 3 K). It leaves the size of the whole open."""
        count, one = len(self.names), np.eye(len(self.names))
        rows = np.vstack([(one - 1 / count) / _PROPORTIONS, (one - one[opposites(self.names)]) / _ASYMMETRY / 2**0.5])
        prior = np.zeros((count + self.places.size,) * 2)
        prior[:count, :count] = rows.T @ rows
        for marker, (owner, precision) in enumerate(zip(self.owners, self.precisions, strict=True)):
            at = [owner, *range(count + 3 * marker, count + 3 * marker + 3)]
            offset = np.column_stack([-self.expected[marker], np.eye(3)])
            # Student's t, so that a marker which is not where its name says does not drag its bone along.
            miss = self.places[marker] - self.factors[owner] * self.expected[marker]
            prior[np.ix_(at, at)] += offset.T @ precision @ offset * min(1.0, 7 / (4 + miss @ precision @ miss))
        return prior

    def start(self, facing: Array) -> None:
        """Size the whole by the distances between markers, and pose it by those whose places are best known."""
        count, spreads = len(self.places), np.trace(np.linalg.inv(self.precisions), axis1=1, axis2=2)
        weights = 1 / (spreads + 3 * _SKIN**2)
        standing = Linkage(self.body, self.bones[:count], self._local()[:count]).place(self.poses[:1])[0][0]
        own, measured = (
            np.linalg.norm(at[..., None, :] - at[..., None, :, :], axis=-1) for at in (standing, self.goals)
        )
        shares = np.isfinite(measured) * np.outer(weights, weights)
        self.factors *= np.nansum(shares * measured) / max(np.sum(shares * own), 1e-12) or 1.0
        self.places = self.expected * self.factors[0]
        targets = Targets(self.bones[:count], self._local()[:count], self.goals, weights, stiffness=1e-5)
        times = np.arange(len(self.goals), dtype=float)
        self.poses = inverse_kinematics(self.scaled(self.factors), times, targets, facing).poses

    def _local(self) -> Array:
        ups = [[*self.segments.upward(foot), 0.0] for foot in self.feet]
        return np.vstack([np.column_stack([self.places, np.ones(len(self.places))]), np.reshape(ups, (-1, 4))])

    def _targets(self, turns: Array) -> tuple[Targets, Array]:
        """What the poses should meet, and the precision (D,) that draws each free coordinate to its default."""
        frames, up = len(self.goals), self.segments.up
        goals, weights = [self.trusted], [1 / _SKIN**2 / frames] * len(self.places)
        for bone in self.feet:
            segment = self.segments.of_bone[bone]
            foot = self.segments.carriers[segment]
            planted = _planted(self.trusted[:, self.owners == self.names.index(segment)] @ up)
            planted &= turns[:, len(self.places) + self.feet.index(foot)] @ self.segments.upward(foot) @ up > np.cos(
                _TILTED
            )
            goals.append(np.where(planted[:, None, None], up, np.nan))
            weights.append(1 / _LEVEL**2 / max(planted.sum(), 1))
        # A joint that is plainly away from its default, or moves, is hardly drawn to it.
        away = np.mean((self.poses - self.body.default_pose)[:, self.free] ** 2, axis=0)
        names, roots = self.body.free_coordinates, root_coordinates(self.body)
        pulls = np.where(np.isin(names, roots), 1e-6, 1 / (_POSTURE**2 + 4 * away) / frames)
        rests = zip(names, self.body.default_pose[self.free], pulls / sum(weights), strict=True)
        holds = {name: (rest, weight) for name, rest, weight in rests}
        return Targets(self.bones, self._local(), np.hstack(goals), np.array(weights), holds), pulls

    def step(self, is_rough: bool) -> float:
        """Improve everything once, and return the largest change of a factor or, in metres, of a place."""
        body, count, groups = self.scaled(self.factors), len(self.places), len(self.names)
        turns = bone_frames(body, self.poses)[:, self.bones, :3, :3]
        targets, pulls = self._targets(turns)
        points, by_pose = Linkage(body, targets.bones, targets.local).place(self.poses)
        misses = points - targets.goals
        roots = np.sqrt(targets.weights) * np.isfinite(misses[..., 0])

        by_shape = np.zeros((*points.shape, groups + 3 * count))
        base, *grown = (linkage.place(self.poses)[0] for linkage in self.grown)
        by_shape[:, :count, :, :groups] = np.stack(grown, axis=-1) - base[..., None]
        for marker in range(count):
            by_shape[:, marker, :, groups + 3 * marker : groups + 3 * marker + 3] = turns[:, marker]
        low, high = np.array([body.coordinates[index].range for index in self.free]).T
        values = self.poses[:, self.free]
        stopped = ((values <= low) | (values >= high)) & ~np.isin(body.free_coordinates, root_coordinates(body))
        misses = (np.nan_to_num(misses) * roots[..., None]).reshape(len(points), -1)
        by_pose, by_shape = ((each * roots[..., None, None]).reshape(*misses.shape, -1) for each in (by_pose, by_shape))
        by_pose = by_pose * ~stopped[:, None]

        curvature, mixed = by_pose.mT @ by_pose + np.diag(pulls), by_pose.mT @ by_shape
        slope = np.vecmat(misses, by_pose) + pulls * ~stopped * (values - body.default_pose[self.free])
        follows, settles = np.linalg.solve(curvature, mixed), np.linalg.solve(curvature, slope[..., None])[..., 0]
        shape, flat = np.concatenate([self.factors, self.places.ravel()]), by_shape.reshape(misses.size, -1)
        prior = self._prior()
        system = prior + flat.T @ flat - np.tensordot(mixed, follows, axes=([0, 1], [0, 1]))
        gradient = prior @ shape + misses.ravel() @ flat - np.vecmat(settles, mixed).sum(axis=0)
        change = -np.linalg.solve(system + np.eye(len(shape)), gradient)
        change *= min(1.0, 0.1 / max(np.abs(change).max(), 1e-12))

        self.factors, self.places = self.factors + change[:groups], self.places + change[groups:].reshape(-1, 3)
        targets, body = replace(targets, local=self._local()), self.scaled(self.factors)
        self.poses = refine_poses(body, targets, self.poses)
        if not is_rough:
            points = Linkage(body, targets.bones, targets.local).place(self.poses)[0][:, :count]
            self.trusted = np.where(np.linalg.norm(points - self.goals, axis=2)[..., None] < _STRAY, self.goals, np.nan)
        return float(np.abs(change).max())
