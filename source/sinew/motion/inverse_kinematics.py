"""The poses that best match points and directions on the bones: Levenberg-Marquardt, for all frames at once."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sinew.anatomy.body import GROUND, Body
from sinew.anatomy.kinematics import Array, bone_jacobians, with_couplings
from sinew.motion.axes import anatomical_axes
from sinew.motion.linkage import Linkage
from sinew.motion.signals import resample
from sinew.motion.trial import listing

Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]

_KEY_INTERVAL = 0.05
_JUMP = 0.4
_FASTEST_JOINT = 40.0
_LONGEST_STEP = 0.5
_BATCH_NUMBERS = 1_000_000
_LEAST_LEVER = 0.005
"""A coordinate is open if it can change by a radian while the targets move less than this, in metres."""


class _Search(NamedTuple):
    """The damping to start with, the step too small to take, and the most steps."""

    damping: float
    tolerance: float
    steps: int


_FROM_SCRATCH, _FROM_NEIGHBOR, _FINAL = _Search(1e-2, 2e-3, 40), _Search(1e-4, 2e-3, 8), _Search(1e-6, 1e-4, 30)


@dataclass(frozen=True, eq=False)
class Targets:
    """K points or directions that are fixed in bones, and where they should be in each of T frames.

    Args:
        bones: Places in ``body.bones``, (K,).
        local: In the bone's frame, with a fourth component of 1 for a point and 0 for a direction, (K, 4).
        goals: In the ground's axes, with NaN where there is none, (T, K, 3).
        weights: Of the squared distances; they count as shares of their sum, (K,).
        holds: A value and a weight for coordinates that should stay near it.
        stiffness: The weight that draws every other joint to its default, which settles those that no target moves.
    """

    bones: Indices
    local: Array
    goals: Array
    weights: Array
    holds: dict[str, tuple[float, float]] = field(default_factory=dict)
    stiffness: float = 1e-9


@dataclass(frozen=True, eq=False)
class Fit:
    """The result of inverse kinematics.

    Args:
        poses: (T, C).
        errors: Each target's distance from its goal, NaN where it has none, (T, K).
        determined: Whether a frame has the goals that fix each coordinate; true of those that are not free, (T, C).
        singular: Where it has, but its pose hides the coordinate, as a straight elbow hides the arm's twist, (T, C).
            Such coordinates follow the frames around them, as far as the goals allow.
    """

    poses: Array
    errors: Array
    determined: Flags
    singular: Flags


def root_coordinates(body: Body) -> list[str]:
    """The coordinates that place a free body in the world: those that carry every bone, if any of them slides."""
    joints, parent = [], GROUND
    while len(below := [joint for joint in body.joints if joint.parent == parent]) == 1 or parent == GROUND:
        if not below:
            break
        joints.append(max(below, key=lambda joint: len(joint.axes)))
        parent = joints[-1].child
        if joints[-1].axes and body.bones[body.bone_index[parent]].mass > 0:
            break
    axes = [axis for joint in joints for axis in joint.axes if axis.coordinate in body.free_coordinates]
    slides = [axis for axis in axes if not body.coordinates[body.coordinate_index[axis.coordinate]].angular]
    return list(dict.fromkeys(axis.coordinate for axis in axes)) if len(slides) > 1 else []


def inverse_kinematics(body: Body, times: Array, targets: Targets, facing: Array | None = None) -> Fit:
    """The poses with the least weighted squared distance to ``targets``, with clamped joints within their ranges.

    Args:
        facing: Roughly which way the body faces in each frame, in the ground's axes, (T, 3).
    """
    solver = _Solver(body, targets)
    # Frames some way apart are solved from scratch and made to agree; the rest start between them.
    keys = np.unique([*np.searchsorted(times, np.arange(len(times)) * _KEY_INTERVAL + times[0]), len(times)])
    keys = np.unique(np.minimum(keys, len(times) - 1))
    seen = np.isfinite(targets.goals[keys, :, 0]).sum(axis=1)
    keys = keys[seen >= 0.7 * np.median(seen)]
    poses, costs = solver.solve(keys, solver.first_guess(keys, facing), _FROM_SCRATCH)
    solver.make_continuous(keys, poses, costs)
    frames = np.arange(len(times))
    poses, _ = solver.solve(frames, resample(times[keys], poses, times), _FINAL)
    parts = [solver.assess(part, poses[part]) for part in solver.batches(frames)]
    errors, fixed, hidden = map(np.concatenate, zip(*parts, strict=True))
    singular = hidden & solver.fixable(fixed)
    if (rows := np.flatnonzero(singular.any(axis=1))).size:
        solver.settle(times, poses, fixed, singular)
        errors[rows] = np.concatenate([solver.assess(part, poses[part])[0] for part in solver.batches(rows)])
    return Fit(with_couplings(body, poses), errors, fixed | singular, singular)


def refine_poses(body: Body, targets: Targets, poses: Array) -> Array:
    """The nearest minimum from each of ``poses`` (T, C), after a small change of the body or the targets."""
    return _Solver(body, targets).solve(np.arange(len(poses)), poses.copy(), _FINAL)[0]


def leap_notes(body: Body, times: Array, poses: Array) -> list[str]:
    """A sentence on the angles that change faster than a joint can, as Euler angles do near their singularity."""
    leaps = np.abs(np.diff(poses, axis=0)) > np.maximum(1.0, _FASTEST_JOINT * np.diff(times))[:, None]
    if not leaps.any():
        return []
    names = listing([each.name for each, leap in zip(body.coordinates, leaps.any(axis=0), strict=True) if leap])
    when = times[leaps.any(axis=1).argmax()]
    return [f"Leaps in {names}, first at {when:g} s: the motion passes the joint's range or lines up two of its axes."]


class _Solver:
    """Least squares over a body's D free coordinates, for any set of frames."""

    def __init__(self, body: Body, targets: Targets) -> None:
        self.body, self.targets, roots = body, targets, root_coordinates(body)
        self.free = np.array([body.coordinate_index[name] for name in body.free_coordinates], dtype=int)
        coordinates = [body.coordinates[index] for index in self.free]
        self.is_root = np.array([each.name in roots for each in coordinates], dtype=bool)
        self.is_angle = np.array([each.angular for each in coordinates], dtype=bool)
        # Where a laboratory has its origin and axes is no fact of anatomy, so the root is never clamped.
        ranges = [each.range if each.clamped and each.name not in roots else (-np.inf, np.inf) for each in coordinates]
        self.low, self.high = np.reshape(ranges, (-1, 2)).T
        loose = {each.name: (each.default, 1e-14 if each.name in roots else targets.stiffness) for each in coordinates}
        rest, stiffness = np.reshape([targets.holds.get(name, loose[name]) for name in loose], (-1, 2)).T
        self.rest, self.stiffness = (np.tile(each, (len(targets.goals), 1)) for each in (rest, stiffness))
        self.held = np.diag(np.where(stiffness > targets.stiffness, 1.0, 1e-8))
        self.scales = np.isfinite(targets.goals[..., 0]) * np.sqrt(targets.weights / targets.weights.sum())
        self.ever_seen = self.scales.any(axis=0)
        self.goals, self.linkage = np.nan_to_num(targets.goals), Linkage(body, targets.bones, targets.local)

    def batches(self, rows: Indices) -> list[Indices]:
        """``rows`` in pieces whose Jacobians fit in memory."""
        numbers = len(rows) * len(self.linkage.axes) * (3 * len(self.targets.bones) + len(self.free) + 32)
        return np.array_split(rows, min(numbers // _BATCH_NUMBERS + 1, len(rows)))

    def model(self, frames: Indices, poses: Array) -> tuple[Array, Array, Array]:
        """The cost (F,), and half its gradient (F, D) and its Gauss-Newton curvature (F, D, D)."""
        points, slopes = self.linkage.place(poses)
        scales, strain = self.scales[frames][..., None], poses[:, self.free] - self.rest[frames]
        misses = ((points - self.goals[frames]) * scales).reshape(len(frames), -1)
        slopes = (slopes * scales[..., None]).reshape(*misses.shape, len(self.free))
        stiffness = self.stiffness[frames]
        cost = np.vecdot(misses, misses) + np.vecdot(strain**2, stiffness)
        curvature = slopes.mT @ slopes + stiffness[:, None] * np.eye(len(self.free))
        return cost, np.vecmat(misses, slopes) + stiffness * strain, curvature

    def first_guess(self, frames: Indices, facing: Array | None) -> Array:
        """The default pose, turned to face the right way and moved onto the goals, (F, C)."""
        poses = np.tile(self.body.default_pose, (len(frames), 1))
        forwards, left, up = anatomical_axes(self.body).T
        if facing is not None:
            turning = bone_jacobians(self.body, poses[0])[1][self.targets.bones[0], self.free, :3] @ up * self.is_root
            for column in np.flatnonzero(np.abs(turning) > 0.9)[:1]:
                heading = np.unwrap(np.arctan2(facing[frames] @ left, facing[frames] @ forwards))
                poses[:, self.free[column]] += heading / turning[column]
        slides = np.flatnonzero(self.is_root & ~self.is_angle)
        for part in self.batches(np.arange(len(frames))):
            _, gradient, curvature = self.model(frames[part], poses[part])
            step = np.linalg.solve(curvature[:, slides][:, :, slides], gradient[:, slides, None])
            poses[np.ix_(part, self.free[slides])] -= step[..., 0]
        return poses

    def solve(self, frames: Indices, start: Array, search: _Search) -> tuple[Array, Array]:
        """The nearest minimum from each of the poses ``start`` (F, C), and its cost (F,)."""
        parts = [self._descend(frames[part], start[part], search) for part in self.batches(np.arange(len(frames)))]
        return np.concatenate([poses for poses, _ in parts]), np.concatenate([costs for _, costs in parts])

    def _descend(self, frames: Indices, poses: Array, search: _Search) -> tuple[Array, Array]:
        poses[:, self.free] = np.clip(poses[:, self.free], self.low, self.high)
        cost, gradient, curvature = self.model(frames, poses)
        damping, live, identity = np.full(len(frames), search.damping), np.arange(len(frames)), np.eye(len(self.free))
        for _ in range(search.steps):
            values, slope = poses[live][:, self.free], gradient[live]
            movable = ~((values <= self.low) & (slope > 0) | (values >= self.high) & (slope < 0))
            system = curvature[live] * (movable[:, None] & movable[..., None]) + damping[live, None, None] * identity
            step = -np.linalg.solve(system, (slope * movable)[..., None])[..., 0]
            size = np.abs(step).max(axis=1, initial=0.0)
            going = size > search.tolerance
            if not going.any():
                break
            live, step = live[going], step[going] * np.minimum(1.0, _LONGEST_STEP / size[going, None])
            trial = poses[live]
            trial[:, self.free] = np.clip(values[going] + step, self.low, self.high)
            tried = self.model(frames[live], trial)
            better = tried[0] < cost[live]
            for kept, new in zip((poses, cost, gradient, curvature), (trial, *tried), strict=True):
                kept[live[better]] = new[better]
            eased, raised = np.maximum(damping[live] / 10, 1e-10), np.maximum(damping[live] * 10, 1e-6)
            damping[live] = np.where(better, eased, raised)
        return poses, cost

    def make_continuous(self, frames: Indices, poses: Array, costs: Array) -> None:
        """Where neighbours differ sharply, solve each from the other and keep what is better, in place.

        Going away from the first pose that is well clear of singular, a tie also counts, so that of two sets of Euler
        angles for one pose its set prevails. Poses near singular, where noise picks the set, only pass it on.
        """
        angles, seen = self.free[self.is_angle], self.scales[frames] > 0
        parts = self.batches(np.arange(len(frames)))
        clear = np.concatenate([self._fixes(self.linkage.place(poses[part])[1] / 5, seen[part]) for part in parts])
        lead, hidden = int(clear.sum(axis=1).argmax()), ~clear & clear.any(axis=0)
        for way in (1, -1):
            rows = np.arange(len(frames))
            for _ in range(len(frames)):
                rows = rows[(rows - way >= 0) & (rows - way < len(frames)) & (rows >= 0) & (rows < len(frames))]
                rows = rows[np.abs(poses[rows] - poses[rows - way])[:, angles].max(axis=1, initial=0.0) > _JUMP]
                if not rows.size:
                    break
                tried, tried_costs = self.solve(frames[rows], poses[rows - way], _FROM_NEIGHBOR)
                gains, margins = costs[rows] - tried_costs, 0.02 * costs[rows] + 1e-6
                tied = (np.abs(gains) <= margins) & (way * (rows - lead) > 0)
                tried = np.where(hidden[rows] & tied[:, None], poses[rows - way], tried)
                kept = (np.abs(tried - poses[rows]).max(axis=1) > 0.05) & (tied | (gains > margins))
                poses[rows[kept]], costs[rows[kept]] = tried[kept], tried_costs[kept]
                rows = rows[kept] + way

    def _fixes(self, slopes: Array, seen: Flags) -> Flags:
        """Which coordinates (F, C) the targets ``seen`` (F, K) fix, given their slopes (F or 1, K, 3, D)."""
        slopes = (slopes * seen[..., None, None]).reshape(len(seen), 3 * seen.shape[1], len(self.free))
        fixed = np.ones((len(seen), len(self.body.coordinates)), dtype=bool)
        fixed[:, self.free] = np.diagonal(np.linalg.inv(slopes.mT @ slopes + self.held), 0, 1, 2) < _LEAST_LEVER**-2
        return fixed

    def assess(self, frames: Indices, poses: Array) -> tuple[Array, Flags, Flags]:
        """The errors (F, K), the coordinates that the goals fix, and those that all targets would not, both (F, C)."""
        points, slopes = self.linkage.place(poses)
        seen = self.scales[frames] > 0
        fixed = self._fixes(slopes, seen)
        hidden, gaps = ~fixed, (seen != self.ever_seen).any(axis=1) & ~fixed.all(axis=1)
        hidden[gaps] &= ~self._fixes(slopes[gaps], np.tile(self.ever_seen, (gaps.sum(), 1)))
        return np.where(seen, np.linalg.norm(points - self.goals[frames], axis=2), np.nan), fixed, hidden

    def fixable(self, fixed: Flags) -> Flags:
        """The coordinates (T, C) that each frame's set of targets fixes at some pose: a frame's, or a random one."""
        sets, which = np.unique(self.scales > 0, axis=0, return_inverse=True)
        fixable = np.zeros((len(sets), fixed.shape[1]), dtype=bool)
        np.logical_or.at(fixable, which, fixed)
        poses = np.tile(self.body.default_pose, (3, 1))
        start = poses[0, self.free].clip(self.low, self.high)
        low, high = np.maximum(self.low, start - self.is_angle), np.minimum(self.high, start + self.is_angle)
        poses[:, self.free] = np.random.default_rng(0).uniform(low, high, (len(poses), len(self.free)))
        for slopes in self.linkage.place(poses)[1]:
            for part in self.batches(np.arange(len(sets))):
                fixable[part] |= self._fixes(slopes, sets[part])
        return fixable[which]

    def settle(self, times: Array, poses: Array, fixed: Flags, singular: Flags) -> None:
        """Solve again, in place, with each ``singular`` coordinate drawn weakly to a line between its ``fixed`` values.

        Replacing it outright would lose what the goals do say, such as the sum of two angles whose axes line up.
        """
        pull = _LEAST_LEVER**2 / self.ever_seen.sum()
        for column, index in enumerate(self.free):
            known, rows = fixed[:, index], singular[:, index]
            self.stiffness[rows, column] = pull
            if rows.any() and known.any():
                poses[rows, index] = self.rest[rows, column] = resample(times[known], poses[known, index], times[rows])
        rows = np.flatnonzero(singular.any(axis=1))
        poses[rows] = self.solve(rows, poses[rows], _FINAL)[0]
