"""The cycle nearest to a sketched one that the ground could really produce.

A recorded person's angles do not quite suit another body: its foot lands late or slides, and the ground forces do not
account for the way that it moves. So Gauss-Newton steps change the harmonics of the pelvis, the legs and the forces
until the soles sink as their loads ask, stay put, and clear the ground in swing, and until those forces give the body
its momentum, with small and smooth moments. Each residual is an error over the size at which it begins to matter.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sinew.anatomy.body import GRAVITY
from sinew.anatomy.kinematics import Array, bone_jacobians, transform
from sinew.motion.gait.cycles import LIFTED
from sinew.motion.gait.sole import Soles
from sinew.motion.gait.stride_pose import Poser
from sinew.motion.signals import harmonics

HARMONICS, STEPS = 9, 7
FREEDOM = {
    "hip_flexion": 0.05,
    "hip_adduction": 0.025,
    "knee_angle": 0.06,
    "ankle_angle": 0.025,
    "subtalar_angle": 0.08,
}
"""How far each joint may readily leave the sketch, in radians. ``TIPPING`` is the same for the pelvis."""
TIPPING = 0.015
LEANING, LOADING = 0.06, 0.05
"""The same for the slope of a foot's force, and for its size as a share of the sketch's."""
SINKING, SLIDING, ASIDE = 0.002, 0.05, 0.008
"""The errors that matter in a sole's height (m), in its speed (m/s), and in the width of the steps (m)."""
PRESSURE = np.array([0.014, 0.008])
"""Those in the centre of pressure, along the foot and across it, in metres."""
PUSHING, TURNING = 0.025, 0.01
"""Those in the whole body's force, in body weights, and in its moment, in body weights times metres."""
EFFORT = {"hip_flexion": 0.3, "hip_adduction": 0.6, "knee_angle": 0.4, "ankle_angle": 1.0, "subtalar_angle": 0.2}
"""The moments that are worth avoiding, in N m/kg for each body weight of a foot's greatest load."""
STRAIGHTEST = -0.04
"""A knee stays bent by this many radians."""

Residual = tuple[Array, Array]
"""Errors (S, ...) and their slopes against the unknowns, (S, ..., U)."""


@dataclass(frozen=True)
class Sketch:
    """One cycle in S samples, from a right foot strike. Sides are right, left.

    Args:
        period: Seconds.
        travel: The body's speed forwards and to the left in m/s, and its turn to the left in rad/s. ``poses`` (S, C)
            leave it out.
        points: The centres of pressure, (S, 2, 3), and the ``forces`` there in body weights, both in the world's axes.
        bearing: Where each centre should be, from 0 at the heel to 1 at the ball, (S, 2).
        gaps: The least height of each swinging sole, in metres, (S, 2).
        width: Of the steps, in metres.
    """

    period: float
    travel: tuple[float, float, float]
    poses: Array
    points: Array
    forces: Array
    bearing: Array
    gaps: Array
    width: float


class Fit:
    """The unknowns are the harmonics of the changes to V coordinates and then to the two feet's forces."""

    pressure = PRESSURE

    def __init__(self, poser: Poser, sketch: Sketch) -> None:
        self.poser, self.sketch, self.soles, legs = poser, sketch, Soles(poser), poser.legs
        count, self.weight = len(sketch.poses), poser.body.mass * GRAVITY
        roles = dict(zip(poser.columns.tolist(), legs.roles * 2, strict=True))
        freedom = {at: FREEDOM[role] for at, role in roles.items() if role in FREEDOM}
        freedom |= dict.fromkeys(np.flatnonzero(poser.slides.any(axis=1)).tolist(), 0.3)
        freedom |= dict.fromkeys(np.flatnonzero(poser.turns[:, :2].any(axis=1)).tolist(), TIPPING)
        peak = max(sketch.forces[..., 2].max(), 1.0) * poser.body.mass
        self.efforts = {at: EFFORT[role] * peak for at, role in roles.items() if role in EFFORT}
        self.columns, orders = list(freedom), np.arange(2 * HARMONICS + 1)
        angles = 2 * np.pi * np.arange(count)[:, None] / count * ((orders + 1) // 2)
        self.basis = np.where(orders % 2, np.sin(angles), np.cos(angles))
        self.rate = harmonics(np.eye(count), count // 2 - 1, sketch.period)
        # A change of the mean keeps a curve's shape, and a quick one spoils it most.
        stiffness = np.where(orders, np.hypot(1, (orders + 1) // 2 / 3), 0.8) * np.linalg.norm(self.basis, axis=0)
        self.prior = np.ravel(stiffness[:, None] / [*freedom.values(), *[LEANING, LEANING, LOADING] * 2])
        self.smooth = harmonics(sketch.poses, HARMONICS)

    def moved(self, unknowns: Array) -> tuple[Array, Array]:
        """The poses (S, C) and the forces (S, 2, 3)."""
        changes, poses, forces = (
            self.basis @ unknowns.reshape(self.basis.shape[1], -1),
            self.smooth.copy(),
            self.sketch.forces,
        )
        poses[:, self.columns] += changes[:, :-6]
        return poses, forces + forces[..., 2:] * changes[:, -6:].reshape(-1, 2, 3)

    def spread(self, by_pose: Array | None, by_force: Array | None = None) -> Array:
        """Slopes against the unknowns (S, ..., U), from those against poses (S, ..., V) and forces (S, ..., 6)."""
        shape = next(each for each in (by_pose, by_force) if each is not None).shape[:-1]
        by_pose = np.zeros((*shape, len(self.columns))) if by_pose is None else by_pose
        slopes = np.concatenate([by_pose, np.zeros((*shape, 6)) if by_force is None else by_force], axis=-1)
        return np.einsum("sh,s...v->s...hv", self.basis, slopes).reshape(*shape, -1)

    def changing(self, values: Array) -> Array:
        return np.tensordot(self.rate, values, 1)

    def measure(self, poses: Array, forces: Array) -> None:
        """Find the undersides of the spheres, the centres of pressure and the momentum, and the slopes of each."""
        poser, soles, bones, ground = self.poser, self.soles, self.poser.body.bones, self.poser.ground
        frames, motions = bone_jacobians(poser.body, poses)
        twists = np.einsum("sbcx,sc->sbx", motions, self.changing(poses))
        moves = np.concatenate([motions[:, :, self.columns], twists[:, :, None]], axis=2)
        spins, drifts = moves[..., :3] @ ground.T, moves[..., 3:] @ ground.T

        def carried(hosts: list[int] | slice, points: Array) -> Array:
            return (drifts[:, hosts] + np.cross(spins[:, hosts], points[:, :, None])).swapaxes(2, 3)

        centers = transform(frames[:, soles.bones], soles.centers) @ ground.T
        self.under = centers - soles.radii[:, None] * [0, 0, 1]
        self.under_slopes, self.under_speeds = (
            carried(soles.bones, centers)[..., :-1],
            carried(soles.bones, self.under)[..., -1],
        )

        masses = np.array([bone.mass for bone in bones])
        centers = transform(frames, [bone.center_of_mass for bone in bones]) @ ground.T
        self.center, drifting = masses @ centers / masses.sum(), carried(slice(None), centers)
        self.centers, self.centers_slopes = centers, drifting[..., :-1]
        self.center_slopes = np.tensordot(masses, drifting[..., :-1], (0, 1)) / masses.sum()
        axes = ground @ frames[..., :3, :3]
        inertias = axes @ np.array([bone.inertia_matrix for bone in bones]) @ axes.mT
        arms = masses[:, None] * (centers - self.center[:, None])
        self.momenta = (inertias @ spins.mT + np.cross(arms[..., None], drifting, axis=2)).sum(axis=1) / self.weight

        children = {
            poser.body.coordinate_index.get(axis.coordinate): each.child
            for each in poser.body.joints
            for axis in each.axes
        }
        legs, moved = len(self.efforts), [poser.body.bone_index[children[at]] for at in self.efforts]
        self.inertia = np.einsum("b,sbxj,sbxv->sjv", masses, drifting[..., :legs], drifting[..., :-1], optimize=True)
        self.inertia += (spins[:, :, :legs] @ inertias @ spins[:, :, :-1].mT).sum(axis=1)
        self.axes, self.pivots = spins[:, moved, range(legs)], frames[:, moved][..., :3, 3] @ ground.T
        self.pivot_slopes = carried(moved, self.pivots)[..., :-1]

        loads, own = np.maximum(forces[..., 2] * self.weight, 1.0), np.eye(2)[soles.sides]
        self.sink, borne = soles.bear(self.under[..., 2], loads)
        springs = (borne > 0) * soles.stiffness
        self.give, self.shares = 1 / (springs @ own), (borne / (borne @ own)[:, soles.sides])[..., None] * own
        self.sink_slopes = np.einsum("sk,kf,skv->sfv", springs, own, self.under_slopes[:, :, 2]) * self.give[..., None]
        shifts = (self.sink_slopes[:, soles.sides] - self.under_slopes[:, :, 2]) * (springs / loads[:, soles.sides])[
            ..., None
        ]
        self.points = np.einsum("skf,skx->sfx", self.shares, self.under)
        self.point_slopes = np.einsum("skf,skxv->sfxv", self.shares, self.under_slopes)
        self.point_slopes += np.einsum("kf,skx,skv->sfxv", own, self.under, shifts)

    def _contact(self, forces: Array) -> Iterator[Residual]:
        sketch, soles, loads = self.sketch, self.soles, self.sketch.forces[..., 2]
        down, bearing = loads > LIFTED, np.sqrt(loads.clip(max=1))
        by_load = (self.give * loads * self.weight)[..., None] * np.eye(6)[[2, 5]]
        yield scaled(self.sink, self.spread(self.sink_slopes, by_load), down / SINKING)
        gaps = self.under[..., 2] - sketch.gaps[:, soles.sides]
        bears = (soles.stiffness > 0) | (sketch.gaps > 0.8 * sketch.gaps.max())[:, soles.sides]
        yield scaled(
            gaps, self.spread(self.under_slopes[:, :, 2]), (gaps < 0) * bears * ~down[:, soles.sides] / SINKING
        )

        forwards, leftwards, turn = sketch.travel
        speeds = self.under_speeds + np.array([forwards, leftwards, 0.0]) + np.cross([0.0, 0.0, turn], self.under)
        slopes = np.einsum("skf,skxu->sfxu", self.shares, self.changing(self.spread(self.under_slopes[:, :, :2])))
        yield scaled(np.einsum("skf,skx->sfx", self.shares, speeds[..., :2]), slopes, bearing[..., None] / SLIDING)

        along = np.zeros((*self.under.shape[:2], 2))
        for side, ends in enumerate(self.poser.ends):
            for end, share in zip(ends, (1 - sketch.bearing[:, side], sketch.bearing[:, side]), strict=True):
                along[:, end, side] += share[:, None] / len(end)
        wanted, slopes = (
            np.einsum("skf,skx->sfx", along, self.under),
            np.einsum("skf,skxv->sfxv", along, self.under_slopes),
        )
        off, off_slopes = (self.points - wanted)[..., :2], self.spread((self.point_slopes - slopes)[:, :, :2])
        yield scaled(off, off_slopes, bearing[..., None] ** 2 / self.pressure)
        shares, slopes = loads / loads.sum(axis=0) * [-1, 1], self.spread(slopes[:, :, 1])
        width, slopes = np.sum(shares * wanted[..., 1]) - sketch.width, np.einsum("sf,sfu->u", shares, slopes)
        yield scaled(np.array([width]), slopes[None], np.sqrt(len(loads)) / ASIDE)

    def _momentum(self, forces: Array) -> Iterator[Residual]:
        by_force = np.einsum("sf,xy->sxfy", self.sketch.forces[..., 2], np.eye(3)).reshape(-1, 3, 6)
        acceleration, slopes = (
            self.changing(self.changing(each)) / GRAVITY for each in (self.center, self.spread(self.center_slopes))
        )
        unborne = acceleration + np.eye(3)[2] - forces.sum(axis=1)
        yield scaled(unborne, slopes - self.spread(None, by_force), 1 / PUSHING)

        arms, arm_slopes = self.points - self.center[:, None], self.point_slopes - self.center_slopes[:, None]
        by_pose = np.cross(arm_slopes, forces[..., None], axis=2).sum(axis=1)
        by_force = np.cross(arms[..., None], self.sketch.forces[..., 2, None, None] * np.eye(3), axis=2)
        slopes = self.changing(
            np.einsum("sxv,sh->sxhv", np.pad(self.momenta[..., :-1], [(0, 0), (0, 0), (0, 6)]), self.rate @ self.basis)
        )
        slopes = slopes.reshape(len(arms), 3, -1) - self.spread(by_pose, by_force.swapaxes(1, 2).reshape(-1, 3, 6))
        # The soles can also twist the ground, which answers for the moment about the vertical.
        errors = self.changing(self.momenta[..., -1]) - np.cross(arms, forces).sum(axis=1)
        yield scaled(errors[:, :2], slopes[:, :2], 1 / TURNING)

    def moments(self, poses: Array, forces: Array) -> Residual:
        """The moments (S, C), and the slopes of the J that have ``efforts``, (S, J, U), but for gravity's part."""
        speeds, sides = self.changing(poses), np.repeat([0, 1], len(self.efforts) // 2)
        moments = self.poser.moments((poses, speeds, self.changing(speeds)), self.points, forces)
        pushes, arms = forces[:, sides] * self.weight, self.points[:, sides] - self.pivots
        by_pose = np.einsum(
            "sjx,sjxv->sjv", np.cross(pushes, self.axes), self.point_slopes[:, sides] - self.pivot_slopes
        )
        by_force = np.asarray(np.cross(self.axes, arms), float) * self.sketch.forces[:, sides, 2:] * self.weight
        slopes = -self.spread(by_pose, (np.eye(2)[sides, :, None] * by_force[:, :, None]).reshape(*arms.shape[:2], 6))
        inertia = np.pad(self.inertia, [(0, 0), (0, 0), (0, 6)])
        slopes += np.einsum("sjv,sh->sjhv", inertia, self.rate @ self.rate @ self.basis).reshape(slopes.shape)
        return moments, slopes

    def _effort(self, poses: Array, forces: Array) -> Iterator[Residual]:
        """The legs' moments, and how fast they change."""
        moments, slopes = self.moments(poses, forces)
        moments, weights = moments[:, list(self.efforts)], 1 / np.array(list(self.efforts.values()))
        yield scaled(moments, slopes, weights)
        yield scaled(self.changing(moments), self.changing(slopes), weights * self.sketch.period / (2 * np.pi * 2))

    def _ranges(self, poses: Array) -> Residual:
        poser, legs = self.poser, self.poser.legs
        low, high = np.array([each.range for each in poser.body.coordinates]).T
        for place in legs.places("knee_angle"):
            (high if legs.signs[place] > 0 else low)[poser.columns[place]] = STRAIGHTEST * legs.signs[place]
        beyond = (poses - poses.clip(low, high))[:, self.columns] * ~poser.carrying[self.columns]
        return scaled(beyond, self.spread(np.tile(np.eye(len(self.columns)), (len(poses), 1, 1))), (beyond != 0) / 0.01)

    def residuals(self, unknowns: Array) -> Residual:
        """All the errors, (R,), and their slopes, (R, U)."""
        poses, forces = self.moved(unknowns)
        self.measure(poses, forces)
        rows = *self._contact(forces), *self._momentum(forces), *self._effort(poses, forces), self._ranges(poses)
        errors, slopes = map(np.concatenate, zip(*rows, strict=True))
        return errors, slopes

    def result(self, unknowns: Array, bends_toes: bool = True) -> Sketch:
        """The cycle that these give."""
        poses, forces = self.moved(unknowns)
        self.measure(poses, forces)
        if bends_toes:
            self.soles.bend_toes(poses, self.under[..., 2])
        return replace(self.sketch, poses=poses, points=self.points, forces=forces)

    def step(self, unknowns: Array, damping: float) -> Array:
        """Better ``unknowns``."""
        errors, slopes = self.residuals(unknowns)
        curvature = slopes.T @ slopes + np.diag(self.prior**2)
        return unknowns - damping * np.linalg.solve(curvature, slopes.T @ errors + self.prior**2 * unknowns)


def scaled(errors: Array, slopes: Array, weights: Array | float) -> Residual:
    """The rows that have any weight, flat."""
    weights = np.broadcast_to(weights, errors.shape)
    return (errors * weights)[weights > 0], slopes[weights > 0] * weights[weights > 0][:, None]


def made_consistent(poser: Poser, sketch: Sketch, bends_toes: bool = True) -> Sketch:
    """The ``sketch``, with poses, centres of pressure and forces that agree. A further fit needs straight toes."""
    fit = Fit(poser, sketch)
    unknowns = np.zeros_like(fit.prior)
    # Spheres come into contact and leave it, so the steps shorten.
    for damping in np.linspace(1.0, 0.3, STEPS):
        unknowns = fit.step(unknowns, damping)
    return fit.result(unknowns, bends_toes)
