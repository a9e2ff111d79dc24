"""Keeping what a body does, in memory or streamed to disk."""

from __future__ import annotations

import mmap
import tempfile
import weakref
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import torch
from torch import Tensor

from sinew.anatomy.kinematics import Array
from sinew.motion.recording import Kinetics, Recording
from sinew.safeguards import naming_full_disk
from sinew_tasks.rollout.body import SimulatedBody

if TYPE_CHECKING:
    from sinew.render.usd.recording import RecordingWriter

_POWER_BATCH = 30_000
"""Metabolic power is worked out for about this many muscles and frames at once."""


class _Spool:
    """Arrays of one shape, in a file that goes when this does."""

    def __init__(self) -> None:
        self._file, self._count = tempfile.TemporaryFile(prefix="sinew-frames-"), 0  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def append(self, row: Array) -> None:
        with naming_full_disk(Path(tempfile.gettempdir())):
            self._file.write(row.tobytes())
            self._file.flush()
        self._last, self._count = row, self._count + 1

    def mapped(self) -> Array:
        shape = self._count, *self._last.shape
        if not self._last.size:
            return np.zeros(shape)
        return np.frombuffer(mmap.mmap(self._file.fileno(), 0, access=mmap.ACCESS_COPY), self._last.dtype).reshape(
            shape
        )


class Recorder:
    """Keeps every ``every``-th step of a rollout that has it among its ``recorders``. Its time starts at 0.

    Args:
        origins: Each instance's ground origin in the world, (N, 3).
        snapshot: Gives what else a frame holds, by name.
        writer: Takes the frames in place of memory.
        spool: Whether to stream them to scratch files instead, so that a long run takes no more memory than a short.
        kinetics: Whether to keep the contact forces and metabolic power, which tables need.
    """

    def __init__(
        self,
        body: SimulatedBody,
        origins: Array,
        every: int = 1,
        snapshot: Callable[[], dict[str, Tensor]] = dict,
        writer: RecordingWriter | None = None,
        spool: bool = False,
        kinetics: bool = True,
    ) -> None:
        self._touched = tuple(body.touching) if kinetics else None
        self._states: list[Tensor] = []
        self._body, self._origins, self._every, self._snapshot, self._writer = body, origins, every, snapshot, writer
        self._frames: dict[str, list[Array] | _Spool] = defaultdict(_Spool if spool else list)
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
        self._keep_power()
        return {name: self._stacked(name) for name in self._frames}

    def recording(self, instances: slice = slice(None)) -> Recording:
        """The body's part of the frames, with whatever it wears."""
        states, activations, forces = (self._stacked(name)[:, instances] for name in ("state", "activation", "force"))
        rig, origins = self._body.whole, self._origins[instances]
        poses = np.empty((*states.shape[:2], len(rig.body.coordinates)), np.float32)
        # Working out a pose takes ten times the memory that a walker's frame does.
        for some in np.array_split(np.arange(states.shape[1]), min(states.shape[1], 1 + states[..., 0].size // 10_000)):
            poses[:, some] = self._body.poses(origins[some], states[:, some], rig)
        self._keep_power()
        kinetics = self._kinetics(lambda name: self._stacked(name)[:, instances])
        return Recording(rig.body, np.array(self.times), poses, activations, forces, origins, kinetics=kinetics)

    def _kinetics(self, entry: Callable[[str], Array]) -> Kinetics | None:
        return None if self._touched is None else Kinetics(self._touched, entry("contacts"), entry("muscle_power"))

    def _power(self) -> list[Array]:
        """The muscles' power (N, M) in each frame since the last call. Frame by frame it would slow a small run."""
        states, self._states = self._states, []
        return list(self._body.metabolism.power(*torch.stack(states, dim=1)).cpu().numpy()) if states else []

    def _keep_power(self) -> None:
        for power in self._power():
            self._frames["muscle_power"].append(power)

    def _stacked(self, name: str) -> Array:
        rows = self._frames[name]
        return rows.mapped() if isinstance(rows, _Spool) else np.stack(rows)

    def _keep(self, time: float) -> None:
        tensors = self._snapshot() | {"activation": self._body.muscles.activation, "force": self._body.muscles.force}
        if self._touched is not None:
            tensors["contacts"] = self._body.contact_forces()
            self._states.append(self._body.muscle_state())
        frame = {name: each.cpu().numpy().copy() for name, each in tensors.items()}
        if self._writer:
            frame |= {"muscle_power": self._power()[0]} if self._states else {}
            poses, kinetics = self._body.poses(self._origins), self._kinetics(frame.__getitem__)
            self._writer.append(time, poses, frame["activation"], frame["force"], kinetics)
        else:
            for name, each in (frame | {"state": self._body.configuration()}).items():
                self._frames[name].append(each)
            if len(self._states) * (frame["force"].size + 100) > _POWER_BATCH:
                self._keep_power()
        self.times.append(time)
