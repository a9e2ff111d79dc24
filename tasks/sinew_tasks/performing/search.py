"""A beam search on cloned instances for the small corrections that get a body through a motion (after SAMCON)."""

from dataclasses import dataclass

import torch
from torch import Tensor

WINDOW = 15
KEPT = 6
SPREAD = 1.0
CALM = 0.07
DEAD = 0.2
VALUE = 1.0
PERSIST = 0.5


@dataclass(frozen=True, eq=False)
class Window:
    end: list[Tensor]
    frames: list[Tensor]
    nudge: Tensor
    cost: float
    error: float
    failed: bool


class Search:
    def __init__(self, rollout, body, imitator, seed=0):
        self.rollout, self.body, self.imitator = rollout, body, imitator
        self.random = torch.Generator().manual_seed(seed)
        self.spent = 0

    def _state(self):
        return [*(each.clone() for each in self.imitator.memory()), *self.body.snapshot()]

    def begin(self):
        everyone = torch.arange(self.body.count)
        self.body.place(everyone, self.imitator.start(everyone, 0 * everyone))
        self.body.sim.forward()
        return [Window([each[0] for each in self._state()], [], torch.zeros(12), 0.0, 0.0, False)]

    def advance(self, lines, nudges):
        body, imitator = self.body, self.imitator
        state = [torch.stack(each) for each in zip(*(line[-1].end for line in lines))]
        memory = imitator.memory()
        for target, source in zip(memory, state):
            target.copy_(source)
        if body.count > 1:
            body.restore(state[len(memory):])
        frames, joints, pelvis = [], [], []
        for _ in range(min(WINDOW, len(imitator.course.pose) - int(imitator.rows[0]))):
            imitator.nudge.lerp_(nudges, 0.4)
            body.muscles.excitation.copy_(imitator.step())
            frames.append([torch.from_numpy(body.configuration())])
            joints.append(imitator.joint_error)
            pelvis.append(imitator.pelvis_error)
            self.rollout.step()
            self.rollout.step()
        self.spent += 1
        joints, pelvis = torch.stack(joints), torch.stack(pelvis)
        running = ((joints / 0.025).square() + (pelvis / 0.15).square()).sum(dim=0)
        failed = ~((joints < DEAD) & (pelvis < 0.46)).all(dim=0)
        costs = running + torch.tensor([line[-1].cost for line in lines])
        ranks = (costs + VALUE * imitator.value + 1e7 * failed).nan_to_num(1e9).argsort()[:KEPT]
        end, frames = self._state(), [torch.stack(each) for each in zip(*frames)]
        trouble = joints.mean(dim=0) + 0.2 * pelvis[-1]
        return [
            [*lines[at], Window([each[at].clone() for each in end], [each[:, at].clone() for each in frames], nudges[at], float(costs[at]), float(trouble[at]), bool(failed[at]))]
            for at in ranks.tolist()
        ]

    def finished(self, line):
        return not line[-1].failed and int(line[-1].end[0]) >= len(self.imitator.course.pose)

    def beam(self, line, start, spread):
        count, beam = self.body.count, [line[: start + 1]]
        while not (beam[0][-1].failed or self.finished(beam[0])):
            beam = [each for each in beam if not each[-1].failed]
            at = len(beam[0])
            lines = [beam[int(len(beam) * (place / count) ** 1.5)] for place in range(count)]
            guide = lambda at: line[at].nudge if at < len(line) - 2 else torch.zeros(12)
            carried = torch.stack([each[-1].nudge for each in lines]) - guide(at - 1)
            sizes = spread * torch.rand(count, 1, generator=self.random) * (0.4 + min(beam[0][-1].error / 0.05, 2.0))
            sizes[0] = 0.0
            nudges = 0.8 * guide(at) + PERSIST * carried + sizes * torch.randn(count, 12, generator=self.random)
            beam = self.advance(lines, nudges)
        return beam[0]

    def improve(self, line, passes, say=print):
        budget, tries = self.spent + passes * len(self.imitator.course.pose) / WINDOW, 0
        while not self.finished(line) and self.spent < budget:
            calm = max(at for at, each in enumerate(line) if each.error < CALM)
            start = max(calm - 2 - 2 * (tries % 4), 0)
            found = self.beam(line, start, SPREAD * (1.0, 1.5, 0.7)[tries % 3])
            say(f"{start}-{len(found)}", end=" ")
            tries = 0 if len(found) > len(line) + 3 else tries + 1
            if self.finished(found) or (len(found), -found[-1].cost) > (len(line), -line[-1].cost):
                line = found
        return line
