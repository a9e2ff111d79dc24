"""Performing a course in short windows, and searching on cloned instances where the controller alone fails.

The search is a beam search, after SAMCON (Liu et al. 2010). Clones of the best states get random nudges to the
controller's inputs for a window, and the best of them go on. If all fail it goes back, and tries again around the best.
"""

from dataclasses import dataclass

import torch
from torch import Tensor

from sinew.anatomy.body import GRAVITY
from sinew.anatomy.sides import feet
from sinew.control.imitation.controller import NUDGES, Imitator
from sinew.control.imitation.support import STEP
from sinew.motion.reference import MAX_JOINT_ERROR, MAX_PELVIS_ERROR
from sinew.tensors import copy_each, floats
from sinew_tasks.launch import Report
from sinew_tasks.rollout.body import SimulatedBody
from sinew_tasks.rollout.loop import Rollout

CLONES, _KEPT, WINDOW = 32, 6, 15
"""The instances of a search, how many go on from each window, and the controller's steps in one."""
PASSES = 4
"""The search simulates the length of the clip at most so many times."""
GOOD = 0.05
"""A clip that is finished with a mean error of the joints under this many metres needs no search."""
_CALM, _SAFE = 0.07, 0.92
"""A window is calm while its error is under so many metres. It fails at this share of the limits, which are judged
a little earlier than the controller looks."""
_SPREADS = (1.4, 2.2, 0.9)
"""Of the nudges in one try after another."""
_TOLERANT, _EXACTING = (0.025, 0.15, torch.inf), (0.006, 0.08, 0.06)
"""The errors that cost 1 in a step: of the joints and the pelvis in metres, and of the feet's loads in body weights."""
_FORESIGHT = 0.4
"""The weight of the regulator's cost to come, beside the cost so far."""
_SUNK, _LOWEST = 0.45, 0.4
"""A body has fallen once its hips are so many metres under the recording's, or at this share of their height."""


@dataclass(frozen=True, eq=False)
class Window:
    """What one instance did in a window.

    Args:
        end: The controller's memory and then the body's snapshot.
        frames: After each step: the root's pose and the joints' positions, the muscles' state, and the contact forces.
        nudge: (``NUDGES``,).
        cost: Of this window and all before it.
        error: The joints' mean, in metres; the ``trouble`` also counts the pelvis's.
    """

    end: list[Tensor]
    frames: list[Tensor]
    nudge: Tensor
    cost: float = 0.0
    error: float = 0.0
    trouble: float = 0.0
    failed: bool = False
    fallen: bool = False


type Line = list[Window]
"""The start, and then window after window."""


class Search:
    """Runs an ``imitator`` on a ``body`` that is alone in its scene. Lines may pass from one search to another.

    Args:
        exacting: Whether any line is worth refining, and the feet's loads should keep to those that are planned.
    """

    def __init__(self, body: SimulatedBody, imitator: Imitator, seed: int = 0, exacting: bool = False) -> None:
        self._exacting, weight = exacting, GRAVITY * body.whole.body.mass
        self._soles = floats([[link in foot for foot in feet(body.rig)[::-1]] for link in body.sensed], body.device)
        self._soles /= weight
        self._body, self._imitator, self._random = body, imitator, torch.Generator().manual_seed(seed)
        self._rollout = Rollout(body.scene, round(STEP / body.physics_dt))
        self.windows, self._spent, self._last = -(-(imitator.course.steps - 1) // WINDOW), 0, None

    def begin(self) -> Line:
        """Put the body at the start."""
        body = self._body
        body.place(torch.arange(body.count, device=body.device), self._imitator.start())
        body.sim.forward()
        frames = [each[:1].clone() for each in self._frame()]
        frames[2].zero_()  # The sensor has yet to see this pose.
        self._last = Window([each[0] for each in self._state()], frames, torch.zeros(NUDGES))
        return [self._last]

    def play_out(self, line: Line, report: Report) -> Line:
        """Go on with no nudge to the end, or to a fall."""
        while len(line) <= self.windows and not line[-1].fallen:
            line = self.advance([line] * self._body.count, torch.zeros(self._body.count, NUDGES))[0]
            report(len(line) - 1, self.windows)
        return line

    def finished(self, line: Line) -> bool:
        """Whether it has followed the whole course."""
        return len(line) > self.windows and not line[-1].failed

    def good(self, line: Line) -> bool:
        """Whether a search has nothing to add."""
        return self.finished(line) and not self._exacting and sum(each.error for each in line) <= GOOD * self.windows

    def improve(self, line: Line, report: Report) -> Line:
        """The best line that is found within the budget, played out."""
        budget, tries = PASSES * self.windows, 0
        line = line[: 1 + next((at for at, each in enumerate(line) if each.failed), len(line))]
        while not self.good(line):
            calm = [each.trouble < _CALM for each in line]
            polishing = self.finished(line)
            last = len(calm) - 1 - calm[::-1].index(True)
            if polishing:
                last = 0 if self._exacting else [*calm, False].index(False) - 1
            start = max(min(last, self.windows) - 2 - 2 * (tries % 4), 0)
            if self._spent + self.windows - start > budget or (polishing and self._spent > 2 * self.windows):
                break
            found = self.beam(line, start, 0.8 if polishing else _SPREADS[tries % len(_SPREADS)])
            tries = 0 if len(found) > len(line) + 3 else tries + 1
            line = max(line, found, key=lambda each: (self.finished(each), len(each), -each[-1].cost))
            report(self._spent, budget)
        return self.play_out(line, lambda done, total: None)

    def beam(self, guide: Line, start: int, spread: float) -> Line:
        """Search from a window of the ``guide``, around its nudges, until the end or until every clone has failed."""
        count, beam = self._body.count, [guide[: start + 1]]
        # Its last nudges were those of a body already lost.
        means = torch.zeros(self.windows + 1, NUDGES)
        means[: max(len(guide) - 2, 0)] = torch.stack([each.nudge for each in guide])[:-2]
        while not beam[0][-1].failed and (at := len(beam[0])) <= self.windows:
            beam = [each for each in beam if not each[-1].failed]
            lines = [beam[int(len(beam) * (place / count) ** 1.5)] for place in range(count)]
            carried = torch.stack([each[-1].nudge for each in lines]) - means[at - 1]
            sizes = torch.rand(count, 1, generator=self._random) * (0.4 + min(beam[0][-1].trouble / GOOD, 2.0))
            sizes[0] = 0.0
            noise = spread * sizes * torch.randn(count, NUDGES, generator=self._random)
            beam = self.advance(lines, 0.8 * means[at] + 0.5 * carried + noise)
        return beam[0]

    def advance(self, lines: list[Line], nudges: Tensor) -> list[Line]:
        """Add a window to each instance's line. Returns the best lines, in order."""
        body, imitator = self._body, self._imitator
        if body.count > 1 or lines[0][-1] is not self._last:
            state, memory = (
                [torch.stack(each) for each in zip(*(line[-1].end for line in lines), strict=True)],
                imitator.memory(),
            )
            copy_each(memory, state[: len(memory)])
            body.restore(state[len(memory) :])
        frames, errors, aims = [], [], nudges.to(body.device)
        for _ in range(min(WINDOW, imitator.course.steps - 1 - (len(lines[0]) - 1) * WINDOW)):
            imitator.nudge.lerp_(aims, 0.4)
            body.muscles.excitation.copy_(imitator.step())
            self._rollout.step()
            frames.append(self._frame())
            misload = torch.zeros_like(imitator.joint_error)
            if self._exacting:
                misload = (frames[-1][2][..., 2] @ self._soles - imitator.planned_loads()).norm(dim=1)
            errors.append(torch.stack([imitator.joint_error, imitator.pelvis_error, misload]))
        self._spent += 1

        joints, pelvis, _ = misses = torch.stack(errors, dim=1).cpu().nan_to_num(9.0)
        misses = misses / torch.tensor(_EXACTING if self._exacting else _TOLERANT)[:, None, None]
        costs = torch.tensor([line[-1].cost for line in lines]) + misses.square().sum(dim=(0, 1))
        failed = ((joints > _SAFE * MAX_JOINT_ERROR) | (pelvis > _SAFE * MAX_PELVIS_ERROR)).any(dim=0)
        ranks = (costs + _FORESIGHT * imitator.value.cpu() + 1e7 * failed).nan_to_num(1e9).argsort(stable=True)
        hips = imitator.model.position[:, imitator.course.sites[:2], 2].mean(dim=1)
        wanted = imitator.course.targets[imitator.steps, :2, 2].mean(dim=1)
        fallen = ~(hips > torch.maximum(wanted - _SUNK, _LOWEST * wanted)).cpu()
        end, stacked = self._state(), [torch.stack(each) for each in zip(*frames, strict=True)]
        figures, best = torch.stack([costs, joints.mean(dim=0), joints.mean(dim=0) + 0.2 * pelvis[-1]], dim=1), []
        for at in ranks[:_KEPT].tolist():
            own = [each[at].clone() for each in end], [each[:, at].clone() for each in stacked], nudges[at]
            lost = bool(failed[at]) or lines[at][-1].failed
            best.append([*lines[at], Window(*own, *figures[at].tolist(), failed=lost, fallen=bool(fallen[at]))])
        self._last = best[0][-1]
        return best

    def _state(self) -> list[Tensor]:
        return [*(each.clone() for each in self._imitator.memory()), *self._body.snapshot()]

    def _frame(self) -> list[Tensor]:
        body = self._body
        place = torch.cat([body.root()[0], body.robot.data.joint_pos.torch], dim=1)
        place[:, :3] -= body.scene.env_origins
        return [place, body.muscle_state().transpose(0, 1), body.contact_forces().clone()]
