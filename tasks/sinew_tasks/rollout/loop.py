"""The loop that steps a task or a world."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, cast

import torch
from torch import Tensor

from sinew_tasks.launch import Report
from sinew_tasks.rollout.recorder import Recorder

if TYPE_CHECKING:
    from isaaclab.envs import ManagerBasedRLEnv
    from isaaclab.scene import InteractiveScene
    from isaaclab.sim import SimulationContext

Policy = Callable[[Tensor], Tensor]
"""From the ``policy`` observations (N, K) to actions (N, A)."""


class Rollout:
    """Steps a scene's N instances, ``substeps`` physics steps at a time.

    Attributes:
        dt: The seconds of a step.
        drivers: Each is called before every physics step, to excite muscles or apply loads.
        recorders: Each is told of every step.
    """

    def __init__(self, scene: InteractiveScene, substeps: int = 1) -> None:
        self.scene, self._substeps, self.dt, self.steps = scene, substeps, substeps * scene.physics_dt, 0
        self.drivers: list[Callable[[], None]] = []
        self.recorders: list[Recorder] = []
        self._cues: list[tuple[int, Callable[[], None]]] = []
        self._none = torch.zeros(scene.num_envs, dtype=torch.bool, device=scene.device)

    @property
    def time(self) -> float:
        """Seconds since the last reset."""
        return self.steps * self.dt

    def reset(self) -> None:
        """Turn the clock back to 0, and forget all cues."""
        self.steps, self._cues = 0, []

    def cue(self, seconds: float, action: Callable[[], None]) -> None:
        """Call ``action`` once, this long from now."""
        self._cues.append((self.steps + round(seconds / self.dt), action))

    def finished(self) -> bool:
        """Whether nothing is left to do, so that a :meth:`loop` may end early."""
        return False

    @torch.no_grad()
    def step(self) -> Tensor:
        """Move on by ``dt``. Returns which instances' episodes failed, (N,)."""
        for step, action in self._cues:
            if step == self.steps:
                action()
        for recorder in self.recorders:
            recorder.begin()
        failed = self._advance()
        self.steps += 1
        for recorder in self.recorders:
            recorder.stepped(self.dt)
        return failed

    def loop(self, seconds: float, report: Report | None = None) -> Iterator[Tensor]:
        """Step for about ``seconds``, at least once, yielding what :meth:`step` returns."""
        total = max(round(seconds / self.dt), 1)
        for done in range(1, total + 1):
            yield self.step()
            finished = self.finished()
            if report:
                report(total if finished else done, total)
            if finished:
                return

    def play(self, seconds: float, report: Report | None = None) -> None:
        """Run a :meth:`loop` to its end."""
        for _ in self.loop(seconds, report):
            pass

    @contextmanager
    def recorded(self, recorder: Recorder | None) -> Iterator[None]:
        """Feed ``recorder``, if there is one, inside the block."""
        before, self.recorders = self.recorders, [*self.recorders, *filter(None, [recorder])]
        try:
            yield
        finally:
            self.recorders = before

    def _advance(self) -> Tensor:
        for _ in range(self._substeps):
            for driver in self.drivers:
                driver()
            self.scene.write_data_to_sim()
            cast("SimulationContext", self.scene.sim).step(render=False)
            self.scene.update(self.scene.physics_dt)
        return self._none


class TaskRollout(Rollout):
    """A task's environment with a ``policy`` in the loop, or with actions of 0. An episode that ends starts again."""

    def __init__(self, env: ManagerBasedRLEnv, policy: Policy | None) -> None:
        super().__init__(env.scene, env.cfg.decimation)
        self.env, self.policy = env, policy
        self._idle = torch.zeros(env.num_envs, env.action_manager.total_action_dim, device=env.device)
        self.reset()

    @torch.no_grad()
    def reset(self, seed: int | None = None) -> None:
        """Begin a new episode in every instance."""
        super().reset()
        self._observations = self.env.reset(seed=seed)[0]

    def _advance(self) -> Tensor:
        action = self.policy(cast(Tensor, self._observations["policy"])) if self.policy else self._idle
        self._observations, _, failed, _, _ = self.env.step(action)
        return failed
