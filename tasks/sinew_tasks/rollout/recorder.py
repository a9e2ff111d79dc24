"""Keeping what a body does, in memory or streamed to a USD file."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from torch import Tensor

from sinew.anatomy.kinematics import Array
from sinew.motion.recording import Recording
from sinew_tasks.rollout.body import SimulatedBody

if TYPE_CHECKING:
    from sinew.render.usd.recording import RecordingWriter


class Recorder:
    """Keeps every ``every``-th step of a rollout that has it among its ``recorders``. Its time starts at 0.

    Args:
        origins: Each instance's ground origin in the world, (N, 3).
        snapshot: Gives what else a frame holds, by name.
        writer: Takes the frames in place of memory.
    """

    def __init__(
        self,
        body: SimulatedBody,
        origins: Array,
        every: int = 1,
        snapshot: Callable[[], dict[str, Tensor]] = dict,
        writer: RecordingWriter | None = None,
    ) -> None:
        self._body, self._origins, self._every, self._snapshot, self._writer = body, origins, every, snapshot, writer
        self._frames: dict[str, list[Array]] = defaultdict(list)
        self.times: list[float] = []
        self._steps = 0

    def begin(self) -> None:
        """Keep the first frame, unless there is one."""
        if not self.times:
            self._keep(0.0)

    def stepped(self, dt: float) -> None:
        """Count a step of ``dt`` seconds."""
        self._steps += 1
        if self._steps % self._every == 0:
            self._keep(self._steps * dt)

    def frames(self) -> dict[str, Array]:
        """Each entry of the T frames, (T, N, ...)."""
        return {name: np.stack(rows) for name, rows in self._frames.items()}

    def recording(self) -> Recording:
        """The body's part of the frames."""
        states, activations, forces = (np.stack(self._frames[name]) for name in ("state", "activation", "force"))
        poses = np.empty((*states.shape[:2], len(self._body.rig.body.coordinates)), np.float32)
        # Working out a pose takes ten times the memory that a walker's frame does.
        for some in np.array_split(np.arange(states.shape[1]), min(states.shape[1], 1 + states[..., 0].size // 10_000)):
            poses[:, some] = self._body.poses(self._origins[some], states[:, some])
        return Recording(self._body.rig.body, np.array(self.times), poses, activations, forces, self._origins)

    def _keep(self, time: float) -> None:
        tensors = self._snapshot() | {"activation": self._body.muscles.activation, "force": self._body.muscles.force}
        frame = {name: each.cpu().numpy().copy() for name, each in tensors.items()}
        if self._writer:
            self._writer.append(time, self._body.poses(self._origins), frame["activation"], frame["force"])
        else:
            for name, each in (frame | {"state": self._body.configuration()}).items():
                self._frames[name].append(each)
        self.times.append(time)
