"""The whole-body QP: the forces of muscles and of the ground that come nearest to the wanted accelerations.

Each muscle of the legs is an unknown, within what it can reach, as in Lee, Park, Kwon and Lee (2014). Other joints have
one for their moment, and each sphere of the soles one for each edge of its friction pyramid.
"""

import numpy as np
import torch
import warp as wp
from torch import Tensor

from sinew.anatomy.body import GRAVITY
from sinew.control.imitation.biped import Biped
from sinew.control.imitation.course import LEAD, Row
from sinew.control.imitation.momentum import times
from sinew.control.imitation.priorities import Compromise
from sinew.control.imitation.recruitment import Recruitment
from sinew.control.imitation.support import FRICTION
from sinew.control.motor.mechanics import ROOT, Mechanics
from sinew.control.qp.allocation import Problem, new_problem, solve_qp
from sinew.control.qp.teams import team_size
from sinew.launches import Launches
from sinew.tensors import floats

wp.set_module_options({"enable_backward": False})

_URGENCY = 0.38
"""The weight of the accelerations, against that of changing a force by all that it has."""
_TOUCH, _REACH = 0.014, 0.02
"""A sphere this far over its foot's lowest may bear nothing. That one may, until it is ``_REACH`` up. In metres."""


@wp.kernel
def _solve(problem: Problem) -> None:
    instance, _ = wp.tid()
    solve_qp(problem, instance)


class Forces:
    """Writes the ``moments`` of a :class:`Recruitment`, for a ``model`` whose columns ``legs`` (D,) carry the feet.

    Attributes:
        acceleration: What those moments are expected to give, (N, D).
        duals: The QP's, from which the next step starts, (N, D).
    """

    def __init__(self, biped: Biped, model: Mechanics, muscles: Recruitment, legs: Tensor) -> None:
        self._model, self._muscles, self._spheres, (count, size) = model, muscles, biped.spheres, model.pose.shape
        self._legs, first, device = list[tuple[int, Tensor, slice]](), 0, str(model.pose.device)
        self._whole = torch.zeros(size, dtype=torch.bool, device=device)
        for place, part in enumerate(biped.parts):
            joints = torch.tensor(list(map(biped.columns.index, part.joints)), device=device)
            if legs[joints].any():
                self._legs.append((place, joints, slice(first, first := first + len(part.muscles))))
                self._whole[joints] = True
        self._others = len(ROOT) + torch.nonzero(~self._whole[len(ROOT) :])[:, 0]
        self._strength = floats(biped.strength, device)[self._others]
        self._moments = slice(first, first + len(self._others))
        self._edges = slice(self._moments.stop, self._moments.stop + 4 * len(biped.radii))
        # The moments that a unit of each unknown gives, and last those that must be overcome.
        self._levers = torch.zeros(count, size, self._edges.stop + 1, device=device)
        self._levers[:, self._others, torch.arange(first, self._moments.stop, device=device)] = self._strength
        problem, self._qp = new_problem([(size, self._edges.stop)] * count, device)
        self._solve = Launches(device).add(_solve, (count, team_size(device)), [problem])
        self.acceleration, self.duals = torch.zeros_like(model.pose), self._qp["duals"]

        pyramid = [(FRICTION * x, FRICTION * y, 1.0) for x, y in ((1, 0), (0, 1), (-1, 0), (0, -1))]
        under = np.cross(np.outer(biped.radii, [0, 0, -1])[:, None], pyramid)
        wrenches = np.concatenate([np.broadcast_to(pyramid, under.shape), under], axis=2).swapaxes(1, 2)
        self._pyramids = GRAVITY * float(model.inertia[0, 0, 0]) * floats(wrenches, device)
        self._radii, self._sides = floats(biped.radii, device), torch.tensor(biped.sides, device=device)
        self._elsewhere = floats(1.0 * ((biped.sides != np.arange(2)[:, None]) | ~biped.firm), device)

    def solve(self, row: Row, wanted: Compromise) -> None:
        """Find the forces. The muscles must have looked ahead."""
        model, muscles, levers, qp = self._model, self._muscles, self._levers, self._qp
        for place, joints, span in self._legs:
            size = span.stop - span.start
            gains = muscles.problems["gains"][:, place, : len(joints), :size]
            levers[:, joints, span] = gains * muscles.reserve[joints, None]
            for name, source in (("low", "low"), ("high", "high"), ("base", "shares")):
                qp[name][:, span] = muscles.problems[source][:, place, :size]
        for name, moments in (("low", muscles.least), ("high", muscles.most), ("base", muscles.moments)):
            qp[name][:, self._moments] = moments[:, self._others] / self._strength
        for name, weights in (("high", self._touching(row)), ("base", row.bearing / 4)):
            qp[name][:, self._edges] = weights.repeat_interleave(4, dim=1)

        given = muscles.given * self._whole
        levers[..., self._edges] = (model.jacobian[:, self._spheres] @ self._pyramids).transpose(1, 2).flatten(2)
        levers[..., -1] = model.bias + model.damping * wanted.easing - given
        moved = torch.cholesky_solve(levers, torch.linalg.cholesky_ex(model.inertia)[0])
        gains = _URGENCY * wanted.root.mT @ moved
        qp["gains"][:], qp["wanted"][:] = gains[..., :-1], gains[..., -1] + _URGENCY * wanted.aim
        self._solve.run()
        pulls = slice(self._edges.start)
        muscles.moments[:] = given + times(levers[..., pulls], qp["shares"][:, pulls])
        self.acceleration[:] = times(moved[..., :-1], qp["shares"]) - moved[..., -1]

    def _touching(self, row: Row) -> Tensor:
        """The body weights that each edge of each sphere may bear, (N, K)."""
        model, spheres = self._model, self._spheres
        # The model is ahead of time. A sphere that is only foreseen to rise still pushes.
        heights = model.position[:, spheres, 2] - self._radii - 0.7 * LEAD * model.velocity[:, spheres, 2].clamp(min=0)
        lowest = (heights[:, None] + self._elsewhere).amin(dim=2).clamp(0.0, _REACH)
        return (2 - 2 * (heights - lowest[:, self._sides]) / _TOUCH).clamp(0.0, 1.0) * row.load[:, self._sides]
