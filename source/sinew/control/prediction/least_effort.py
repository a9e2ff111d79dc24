"""The stride of least muscular effort that the ground could produce, by trajectory optimisation on inverse dynamics.

It starts from a recorded stride, and keeps its timing of the feet. Levenberg-Marquardt steps change the period and the
harmonics of the pelvis, the legs and the ground forces. At each, static optimisation shares the joints' moments among
the body's own muscles, whose squared activations are the cost. As in a consistent stride, each residual is an error
over the size at which it begins to matter.
"""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace

import numpy as np

from sinew.anatomy.body import GRAVITY
from sinew.anatomy.kinematics import Array, bone_jacobians
from sinew.control.prediction.supply import Sharing, Supply, joint_springs
from sinew.motion.gait.consistency import PRESSURE, Fit, Residual, Sketch, scaled
from sinew.motion.gait.stride_pose import Poser
from sinew.motion.signals import harmonics

ACTIVATION, SMOOTH, STRAIN, AIMING = 0.02, 2.0, 0.02, 0.001
"""The sizes that matter: of the muscles' root mean square activation; of a joint's acceleration, in radians for each
squared radian of the phase; of the moment of a joint's stop, in N m/kg; and of the miss of an aim, in radians."""
RESERVE = 0.05
"""The moment that no muscle gives which costs as much as one fully active muscle, in N m/kg."""
PACING = 0.02
"""The share by which one step may readily change the period."""


class LeastEffort(Fit):
    """The unknowns are those of a consistent stride. The period is the ``sketch``'s, which steps replace.

    Attributes:
        anchor: From 1 to 0, how firmly they are held to the sketch. The pelvis's tipping always is.
    """

    pressure = np.array([np.inf, PRESSURE[1]])

    def __init__(self, poser: Poser, supply: Supply, sketch: Sketch) -> None:
        super().__init__(poser, sketch)
        body, self._supply, self._joints = poser.body, supply, poser.columns.tolist()
        self._moved = [self._joints.index(at) for at in self.efforts]
        self._reserve = np.full(len(self._joints), RESERVE * body.mass)
        below = bone_jacobians(body, body.default_pose)[1][:, list(self.efforts)].any(axis=2)
        self._hanging = below * np.array([bone.mass * GRAVITY for bone in body.bones])[:, None]
        self._damping = np.array([each.damping for each in body.coordinates])
        self._start: Sharing | None = None
        self._aim: tuple[Array, float] | None = None
        self.unknowns = np.zeros_like(self.prior)
        self._tipping = np.tile(np.pad(poser.turns[self.columns, :2].any(axis=1), (0, 6)), self.basis.shape[1])
        self._angles = self.spread(np.tile(np.eye(len(self.efforts), len(self.columns)), (len(self.basis), 1, 1)))
        self.anchor = 1.0

    @property
    def _steadying(self) -> Array:
        return self.prior * np.maximum(self._tipping, self.anchor)

    def _retime(self, period: float) -> None:
        self.sketch = replace(self.sketch, period=period)
        self.rate = harmonics(np.eye(len(self.basis)), len(self.basis) // 2 - 1, period)

    def _effort(self, poses: Array, forces: Array) -> Iterator[Residual]:
        """How fast the moments and the joints' speeds change, the strain on the stops, any aim, and the muscles."""
        body, legs, pace = self.poser.body, list(self.efforts), self.sketch.period / (2 * np.pi)
        moments, slopes = self.moments(poses, forces)
        sagging = np.einsum("bj,sbxv->sjxv", self._hanging, self.centers_slopes)
        sagging -= self._hanging.sum(axis=0)[:, None, None] * self.pivot_slopes
        slopes = slopes + self.spread(np.einsum("sjx,sjxv->sjv", np.cross([0.0, 0.0, 1.0], self.axes), sagging))
        weights = pace / 2 / np.array(list(self.efforts.values()))
        yield scaled(self.changing(moments[:, legs]), self.changing(slopes), weights)
        bending, by_unknown = (self.changing(self.changing(each)) for each in (poses[:, legs], self._angles))
        yield scaled(bending, by_unknown, pace**2 / SMOOTH)
        strain, stiffness = (each[:, legs] for each in joint_springs(body, poses, body.limits))
        yield scaled(strain, -stiffness[..., None] * self._angles, (strain != 0) / (STRAIN * body.mass))
        if self._aim:
            slope = self.spread(self._aim[0][:, self.columns]).sum(axis=0)
            yield scaled(np.array([np.sum(self._aim[0] * poses) - self._aim[1]]), slope[None], 1 / AIMING)
        yield from self._activations(poses, moments, slopes)

    def _activations(self, poses: Array, moments: Array, slopes: Array) -> Iterator[Residual]:
        """Rows whose squares add up to those of the activations and reserves, given what :meth:`moments` does."""
        body, supply, moved, angles = self.poser.body, self._supply, self._moved, self._angles
        springs, stiffness = joint_springs(body, poses)
        wanted = (moments + self.changing(poses) * self._damping - springs)[:, self._joints]
        rounds = 2 if self._start else 6
        self._latest = sharing = supply.share(
            poses, self.sketch.period, self._joints, wanted, self._reserve, rounds, self._start
        )
        # What a change of pose asks of the activations: what the skeleton needs, less what stretch and speed now give.
        arms, own = sharing.arms, np.eye(len(self._joints))[:, moved]
        by_angle, by_speed = ((arms * each[..., None]).mT @ arms[..., moved] for each in supply.slopes(sharing))
        by_angle += own * stiffness[:, None, list(self.efforts)]
        by_speed += own * self._damping[list(self.efforts)]
        asked = (own @ slopes + by_angle @ angles + by_speed @ self.changing(angles)) / self._reserve[:, None]

        # The least squared sum is that of the duals in this metric, so a row for each joint stands for all muscles.
        levels, gains = sharing.activations, arms * sharing.strengths[..., None] / self._reserve
        free = (levels > 0) & (levels < 1)
        root = np.linalg.cholesky((gains * free[..., None]).mT @ gains + np.eye(len(self._joints)))
        weight, duals = 1 / (ACTIVATION * np.sqrt(len(body.muscles))), sharing.reserves / self._reserve
        yield scaled(np.vecmat(duals, root), np.linalg.solve(root, asked), weight)
        yield scaled(np.sqrt([np.count_nonzero(levels >= 1)]), np.zeros((1, len(self.prior))), weight)

    def _cost(self, unknowns: Array) -> tuple[float, Residual]:
        errors, slopes = self.residuals(unknowns)
        return float(errors @ errors + np.sum((self._steadying * unknowns) ** 2)), (errors, slopes)

    def descend(self, steps: int, retimes: bool = True) -> None:
        """Take so many ``steps``. The period stays unless it ``retimes``."""
        metric = np.append(self.prior, np.sqrt(len(self.basis)) / PACING) ** 2
        steadying, damping, model = np.append(self._steadying, 0) ** 2, 1.0, None
        for _ in range(steps):
            period = self.sketch.period
            if model is None:
                # The muscles' speeds settle from step to step, so what is compared must start from the same ones.
                cost, (errors, slopes) = self._cost(self.unknowns)
                self._retime(period * 1.001)
                slower = (self.residuals(self.unknowns)[0] - errors) / 0.001 if retimes else 0 * errors
                slopes = np.column_stack([slopes, slower])
                model = cost, slopes.T @ slopes, slopes.T @ errors + steadying * np.append(self.unknowns, 0)
            change = -np.linalg.solve(model[1] + np.diag(steadying + damping * metric), model[2])
            self._retime(period * float(np.exp(change[-1].clip(-0.1, 0.1))))
            if self._cost(self.unknowns + change[:-1])[0] < model[0]:
                self.unknowns, self._start = self.unknowns + change[:-1], self._latest
                damping, model = max(damping / 3, 0.25), None
            else:
                self._retime(period)
                damping *= 5

    def loosened(self, anchor: float, steps: int) -> "LeastEffort":
        """A copy that has taken ``steps`` more with this ``anchor``."""
        other = copy(self)
        other.anchor = anchor
        other.descend(steps)
        return other

    def varied(self, steps: int, aim: tuple[Array, float] | None = None, **changes: object) -> "LeastEffort":
        """A copy that has taken ``steps`` more, at its period, after ``changes`` to the fields of its sketch.

        Args:
            aim: Weights (S, C) of a mean of the poses, and how far that must move, in radians.
        """
        other = copy(self)
        other.sketch = replace(self.sketch, **changes)
        other._retime(other.sketch.period)
        if aim:
            other._aim = aim[0], float(np.sum(aim[0] * self.moved(self.unknowns)[0])) + aim[1]
        other.descend(steps, retimes=False)
        return other
