"""Static optimisation in torch: from a change in a few joints' moments to a change in many muscles' excitations."""

import torch

NEWTON_STEPS = 4
LENGTHS = (1.0, 0.5, 0.2, 0.05)
"""The shares of a Newton step that are tried."""


class StaticOptimization:
    """Finds the least change of excitations, within 0 and 1, that changes J joints' moments by a given amount.

    It first quiets the muscles that oppose the change and then recruits those that make it. The problem is solved in
    its dual, which has an unknown a joint and not a muscle.

    Args:
        strengths: The moment that each muscle gives each joint at full activation, in N m, (M, J).
        reserve: The moment left undone that costs as much as one fully active muscle, in N m, (J,).
    """

    def __init__(self, strengths: torch.Tensor, reserve: torch.Tensor) -> None:
        self._reserve = reserve
        self._gains = strengths / reserve
        self._squares = (self._gains[:, :, None] * self._gains[:, None]).flatten(1)
        self._identity = torch.eye(len(reserve), device=reserve.device)
        self._first = torch.linalg.inv(0.5 * self._gains.T @ self._gains + self._identity)
        self._lengths = reserve.new_tensor(LENGTHS)[:, None]

    def excite(self, base: torch.Tensor, moments: torch.Tensor) -> torch.Tensor:
        """The excitations (N, M) near ``base`` (N, M), itself from 0 to 1, that add ``moments`` (N, J) to its own."""
        wanted = moments / self._reserve + base @ self._gains
        duals = moments / self._reserve @ self._first
        for _ in range(NEWTON_STEPS):
            drive = torch.addmm(base, duals, self._gains.T)
            excitation = drive.clamp(0.0, 1.0)
            surplus = excitation @ self._gains + duals - wanted
            curvature = ((excitation == drive).float() @ self._squares).unflatten(1, self._identity.shape)
            step = torch.linalg.solve_ex(curvature + self._identity, surplus)[0]
            tried = duals[:, None] - self._lengths * step[:, None]
            drive = base[:, None] + tried @ self._gains.T
            excitation = drive.clamp(0.0, 1.0)
            costs = (excitation * (drive - excitation / 2)).sum(dim=2) + (tried * (tried / 2 - wanted[:, None])).sum(2)
            duals = duals - self._lengths[costs.argmin(dim=1)] * step
        return torch.addmm(base, duals, self._gains.T).clamp(0.0, 1.0)


class GroupedOptimization:
    """:class:`StaticOptimization` for each of some ``groups`` of joints, so that one at its limit spares the rest.

    Each muscle serves the group on which it pulls hardest.
    """

    def __init__(self, strengths: torch.Tensor, reserve: torch.Tensor, groups: list[list[int]]) -> None:
        self.strengths = strengths
        serves = torch.stack([strengths[:, joints].abs().amax(dim=1) for joints in groups]).argmax(dim=0)
        muscles = [(serves == place).nonzero()[:, 0] for place in range(len(groups))]
        self._parts = [
            (own, joints, StaticOptimization(strengths[own][:, joints], reserve[joints]))
            for own, joints in zip(muscles, groups, strict=True)
        ]

    def excite(self, base: torch.Tensor, moments: torch.Tensor) -> torch.Tensor:
        """As :meth:`StaticOptimization.excite`."""
        excitation = torch.empty_like(base)
        for muscles, joints, solver in self._parts:
            excitation[:, muscles] = solver.excite(base[:, muscles], moments[:, joints])
        return excitation
