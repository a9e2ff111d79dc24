"""Musculoskeletal complexes: joints, and the muscles that one controller moves them with."""

from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from sinew.anatomy.body import Body
from sinew.anatomy.kinematics import Array, mass_matrix
from sinew.anatomy.rig.articulation import build_rig
from sinew.anatomy.rig.inertia import gear_ratios
from sinew.errors import SinewError, closest
from sinew.muscle.paths import MusclePaths

type Mask = NDArray[np.bool_]

MOST_JOINTS = 40
"""In one complex, with its context."""
LEAST_ARM = 5e-4
"""A muscle crosses a joint if its mean moment arm is over this, in metres."""
LEAST_INERTIA = 1e-3
"""Lighter joints, such as those of the fingers, are left to their muscles' tone, in kg m^2."""


@dataclass(frozen=True)
class Complex:
    """J ``joints``, the M ``muscles`` that move them, and the X others (``context``) that those muscles cross."""

    name: str
    joints: tuple[str, ...]
    context: tuple[str, ...]
    muscles: tuple[str, ...]

    @property
    def coordinates(self) -> tuple[str, ...]:
        """The joints and then the context, K in all."""
        return self.joints + self.context


def ranges(body: Body, names: Sequence[str]) -> Array:
    """The low and high ends (2, K) of some coordinates, within half a turn or a metre of their defaults."""
    chosen = [body.coordinates[body.coordinate_index[name]] for name in names]
    reach = [np.pi if each.angular else 1.0 for each in chosen]
    ends = [
        np.clip(each.range, each.default - far, each.default + far) for each, far in zip(chosen, reach, strict=True)
    ]
    return np.reshape(ends, (-1, 2)).T


def _crossings(body: Body) -> tuple[list[str], Array]:
    """The body's F degrees of freedom, less its root's, and each muscle's mean moment arm about each, (M, F)."""
    free = gear_ratios(build_rig(body))[0]
    if not free or not body.muscles:
        raise SinewError(f"{body.name}: the body has no {'muscle' if free else 'joint'} to control.")
    paths = MusclePaths(body, 32, "cpu", free)
    low, high = ranges(body, free)
    paths.pose.assign(np.random.default_rng(0).uniform(low, high, (32, len(free))).astype(np.float32))
    paths.update()
    arms = np.abs(paths.moment_arms()[:, : len(body.muscles)]).mean(axis=0)
    return free, arms * (arms > LEAST_ARM)


def _complex(body: Body, free: list[str], arms: Array, joints: Mask, muscles: Mask) -> Complex:
    """The complex of the masks ``joints`` (F,) and ``muscles`` (M,), named after its muscles' group and its side."""
    context = arms[muscles].any(axis=0) & ~joints
    names, others = (tuple(np.array(free)[mask].tolist()) for mask in (joints, context))
    if len(names + others) > MOST_JOINTS:
        raise SinewError(
            f"{body.name}: these muscles cross {len(names + others)} joints, and the limit is {MOST_JOINTS}. "
            "Choose fewer with --joints or --muscles."
        )
    own = [muscle for muscle, chosen in zip(body.muscles, muscles, strict=True) if chosen]
    groups = [group for group in own[0].groups if all(group in muscle.groups for muscle in own)]
    side = next((end for end in ("_r", "_l") if all(name.endswith(end) for name in names)), "")
    name = (groups[0].removesuffix("s") + side if side else groups[0]) if groups else names[0]
    name = body.name if len(own) == len(body.muscles) else name
    return Complex(name, names, others, tuple(muscle.name for muscle in own))


def _in_line(body: Body, free: list[str]) -> Mask:
    """Whether each of the F degrees of freedom carries each other one, (F, F)."""
    above, carries = {}, np.zeros((len(free), len(free)), bool)
    for joint in build_rig(body).joints:
        above[joint.child] = above.get(joint.parent, []) + ([] if joint.gear else [free.index(joint.coordinate.name)])
        carries[np.ix_(above[joint.child], above[joint.child])] = True
    return carries


def find_complexes(body: Body) -> list[Complex]:
    """The chains of joints that share muscles. For ``human`` they are the legs, the trunk, the neck and the arms."""
    free, arms = _crossings(body)
    inertia = np.diag(mass_matrix(body, body.default_pose))[[body.coordinate_index[name] for name in free]]
    heavy = inertia > min(LEAST_INERTIA, 0.01 * inertia.max())
    arms = arms * ~arms[:, ~heavy].any(axis=1, keepdims=True)
    crosses = 1.0 * (arms > 0)
    labels, counts = connected_components(crosses.T @ crosses * _in_line(body, free))[1], crosses.sum(axis=0)
    found = [label for label in np.unique(labels) if counts[labels == label].any()]
    if not found:
        raise SinewError(f"{body.name}: no muscle crosses a joint.")
    serves = np.array(found)[np.argmax([crosses[:, labels == label].sum(axis=1) for label in found], axis=0)]
    masks = [(labels == label, (serves == label) & arms.any(axis=1)) for label in found]
    parts = [_complex(body, free, arms, *pair) for pair in masks if pair[1].any()]
    names = [part.name for part in parts]
    return [part if names.count(part.name) == 1 else _renamed(part) for part in parts]


def _renamed(part: Complex) -> Complex:
    return Complex(part.joints[0], part.joints, part.context, part.muscles)


def _matching(patterns: Sequence[str], aliases: list[tuple[str, ...]], kind: str, body: Body) -> Mask:
    """Which items have a name among their ``aliases`` that fits one of ``patterns``."""
    chosen = np.zeros(len(aliases), bool)
    for pattern in patterns:
        fits = [any(name == pattern or fnmatchcase(name, pattern) for name in names) for names in aliases]
        if not any(fits):
            known = [name for names in aliases for name in names]
            raise SinewError(f"{body.name}: no {kind} is called {pattern}.{closest(pattern, known)}")
        chosen |= fits
    return chosen


def choose_complex(body: Body, joints: Sequence[str] = (), muscles: Sequence[str] = ()) -> Complex:
    """The complex of some joints and muscles, given by name, pattern (``hip_*_r``) or group of muscles.

    Without ``muscles`` it has all that cross the joints, and without ``joints`` all that the muscles cross.
    """
    free, arms = _crossings(body)
    pulling = _matching(muscles or ["*"], [(each.name, *each.groups) for each in body.muscles], "muscle", body)
    moved = _matching(joints, [(name,) for name in free], "free joint", body) if joints else arms[pulling].any(axis=0)
    pulling &= arms[:, moved].any(axis=1)
    for name in np.array(free)[moved & ~arms[pulling].any(axis=0)]:
        raise SinewError(f"{body.name}: none of the chosen muscles crosses {name}.")
    if not pulling.any():
        raise SinewError(f"{body.name}: none of the chosen muscles crosses a joint.")
    return _complex(body, free, arms, moved, pulling)
