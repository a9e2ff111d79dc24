"""A behaviour: what sets the goals of a body's whole-body controller, step by step."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import torch
import warp as wp
from numpy.typing import ArrayLike

from sinew.anatomy.kinematics import Array
from sinew.control.motor.mechanics import Site
from sinew.control.motor.store import controllers_for
from sinew.control.motor.whole_body import WholeBodyController
from sinew.control.state import BodyState, InitialState
from sinew.rotations import about_vertical
from sinew.tensors import floats


def ease(share: torch.Tensor) -> torch.Tensor:
    """From 0 to 1 as ``share`` goes from 0 to 1, with the least jerk (Flash and Hogan 1985)."""
    share = share.clamp(0.0, 1.0)
    return share**3 * (10 + share * (6 * share - 15))


@wp.func
def eased(share: float) -> float:
    """:func:`ease`, for kernels."""
    within = wp.clamp(share, 0.0, 1.0)
    return within * within * within * (10.0 + within * (6.0 * within - 15.0))


class Behavior:
    """Moves N instances of a body. A subclass names its sites, and plans their goals.

    Put the body at what :meth:`start` returns, and call :meth:`placed`. Then, every ``dt`` seconds, excite the muscles
    as :meth:`excite` says, let the body move, and call :meth:`update`. Recorded kernels read the goals,
    ``time`` and ``effort``, so write those in place.

    Args:
        origins: The places (N, 3) in the world from which each instance's goals are measured.
        controllers: A file from ``sinew learn``. Complexes that it leaves out get the usual ones.

    Attributes:
        controller: The whole-body controller; ``goals`` and ``actual`` are its own.
        time: Since each episode began, in seconds, (N,).
        effort: Scales every excitation, (N, 1). A body that has fallen goes limp.
    """

    def __init__(self, state: BodyState, origins: torch.Tensor, dt: float, controllers: str | None = None) -> None:
        self.state, self.body, self.origins, self.dt = state, state.rig.body, origins, dt
        parts = controllers_for(self.body, controllers), self.sites(), self.supports()
        self.controller = WholeBodyController(state, *parts, origins, dt)
        self.goals, self.actual = self.controller.goals, self.controller.actual
        self.time, self.effort = self.zeros(), self.zeros(1)

    def sites(self) -> Sequence[Site]:
        """The E places that goals are set for."""
        raise NotImplementedError

    def supports(self) -> Mapping[int, Array]:
        """The corners of each site that can bear weight."""
        return {}

    def resample(self, instances: torch.Tensor) -> None:
        """Choose K new episodes, and forget the last ones."""

    def plan(self) -> None:
        """Write the goals for ``time``."""

    def judge(self) -> None:
        """Take note of how the step went."""

    def fallen(self) -> torch.Tensor:
        """Which bodies have fallen, (N,)."""
        return ~self.actual.pose.isfinite().all(dim=1)

    def finished(self) -> bool:
        """Whether nothing is left to do in any instance."""
        return False

    def start(self, instances: torch.Tensor, effort: float = 1.0) -> InitialState:
        """Begin K episodes, at rest at their first goals."""
        self.time[instances], self.effort[instances] = 0.0, effort
        self.resample(instances)
        self.plan()
        start = self.controller.start(instances)
        return replace(start, activation=start.activation * effort)

    def placed(self, instances: torch.Tensor) -> None:
        """K instances have just been put at their start."""
        self.controller.placed(instances)

    def excite(self) -> torch.Tensor:
        """The excitations (N, M) to hold for the next step."""
        return self.controller.step() * self.effort

    def sense(self) -> None:
        """Bring the senses up to date with the body."""
        self.controller.sense()

    def update(self) -> None:
        """Take in a step of the body, and plan the next."""
        self.time += self.dt
        self.sense()
        self.judge()
        self.effort.masked_fill_(self.fallen().unsqueeze(1), 0.0)
        self.plan()

    def local(self, points: torch.Tensor) -> torch.Tensor:
        """Points (N, 3) of the world, as each instance's goals are measured."""
        return about_vertical(points - self.origins, -self.controller.headings)

    def tensor(self, values: ArrayLike) -> torch.Tensor:
        """``values`` as floats on the device."""
        return floats(values, self.state.device)

    def zeros(self, *shape: int) -> torch.Tensor:
        """Zeros, (N, ...)."""
        return torch.zeros(self.state.count, *shape, device=self.state.device)

    def column(self, *names: str) -> list[int]:
        """The places of some coordinates in a pose."""
        return [self.controller.columns.index(name) for name in names]
