"""Reaching for targets with the nearer hand."""

from typing import Any

import torch

from sinew.anatomy.kinematics import Array
from sinew.motion.props import Ink, Piece, Prop, View
from sinew_tasks.skills.mdp.pointing import Pointing
from sinew_tasks.skills.mdp.skill import ease
from sinew_tasks.skills.mdp.standing import HANDS

CLOSE = 0.02
"""A reach must end this near, in metres."""
OUT, HOLD, BACK = 1.2, 0.6, 1.2
"""The seconds of each part of a reach."""
SHOULDER = (-0.04, 0.17, 1.41)
"""Where the left one is in the easy stance, in metres."""
FURTHEST = 1.1
"""A target further than this from the shoulder is reached for as if it lay at this distance, in metres."""


class Reach(Pointing):
    """Reaches out, holds, and lets the arm down again, for one target after another."""

    success = "every reach ends within 2 cm of its target"
    view = View((0.15, 0.0, 1.0), 1.1, -0.9, 0.12)

    def __init__(self, cfg: Any, env: Any) -> None:
        super().__init__(cfg, env)
        self._target, self._aim, self._rest = self.zeros(3), self.zeros(3), self.zeros(2, 3)
        self._hand, self._since, self._judged = self.zeros(2), self.zeros(), self.zeros().bool()
        self._sums = {name: self.zeros() for name in ("reaches", "error", "worst", "beyond")}
        self._missed: list[str] = []

    def draw(self, instances: torch.Tensor) -> None:
        super().draw(instances)
        for each in self._sums.values():
            each[instances] = 0.0
        self._missed.clear()
        self._next(instances, 0.3)

    def placed(self, instances: torch.Tensor) -> None:
        self._rest[instances] = self.actual.position[instances, HANDS]

    def _next(self, instances: torch.Tensor, wait: float = 0.0) -> None:
        side = torch.where(self.uniform(instances, 0.0, 1.0) < 0.5, -1.0, 1.0)
        ranges = torch.tensor([self.cfg.distance, self.cfg.azimuth, self.cfg.elevation]).T
        far, around, up = self.uniform(instances, *ranges).unbind(1)
        around, up = around.deg2rad(), up.deg2rad()
        target = self.tensor(SHOULDER) + far[:, None] * torch.stack(
            [up.cos() * around.cos(), up.cos() * around.sin(), up.sin()], 1
        )
        target[:, 1] *= side
        if any(self.cfg.target):
            target[:], side[:] = self.tensor(self.cfg.target), 1.0 if self.cfg.target[1] > 0 else -1.0
        shoulder = self.tensor(SHOULDER) * torch.stack([side.abs(), side, side.abs()], dim=1)
        away = target - shoulder
        self._aim[instances] = shoulder + away * (FURTHEST / away.norm(dim=1, keepdim=True)).clamp(max=1.0)
        self._target[instances], self._hand[instances] = target, torch.stack([side < 0, side > 0], dim=1).float()
        self._since[instances], self._judged[instances] = self.time[instances] + wait, False

    def plan(self) -> None:
        super().plan()
        if (due := (self.time - self._since >= OUT + HOLD + BACK).nonzero()[:, 0]).numel():
            self._next(due)
        time = (self.time - self._since)[:, None]
        out = ease(time / OUT) - ease((time - OUT - HOLD) / BACK)
        places = torch.lerp(self._rest, self._aim[:, None], out[..., None])
        places[..., 0] += 0.4 * out * (1 - out)
        self.point(places, self._hand * (ease(time / 0.25) - ease((time - OUT - HOLD - 0.6 * BACK) / (0.4 * BACK))))
        self.look_at(self._aim, 0.7 * (ease(time / 0.6) - ease((time - OUT - HOLD) / 0.8)))

    def judge(self) -> None:
        super().judge()
        ended = (self.time - self._since >= OUT + HOLD) & ~self._judged
        if not ended.any():
            return
        self._judged |= ended
        error, short = (
            ((each - self._target[:, None]).norm(dim=2) * self._hand).sum(dim=1) * ended
            for each in (self.tips, self.mover.intent.aim.position[:, HANDS])
        )
        sums = self._sums
        sums["reaches"] += ended
        sums["error"] += error
        sums["beyond"] += short > CLOSE
        sums["worst"] = sums["worst"].maximum(error)
        if short[0] > CLOSE:
            place = ", ".join(f"{each:.2f}" for each in self._target[0].tolist())
            self._missed.append(f"({place}) is out of reach: the nearest safe pose ends {error[0]:.2f} m from it.")

    def outcome(self) -> dict[str, torch.Tensor]:
        sums, count = self._sums, self._sums["reaches"]
        figures = {"error": sums["error"] / count, "worst_error": sums["worst"], "out_of_reach": sums["beyond"] / count}
        return {"success": (sums["worst"] <= CLOSE) & (count > 0) & ~self.fallen(), "reaches": count} | figures

    def notes(self) -> list[str]:
        return list(dict.fromkeys(self._missed))

    def snapshot(self) -> dict[str, torch.Tensor]:
        return {"target": self.pose_at(self._target)}

    def scenery(self, frames: dict[str, Array]) -> list[Prop | Ink]:
        return [Prop("target", (Piece("sphere", (0.025, 0.0, 0.0), color=(0.1, 0.6, 0.95)),), frames["target"])]
