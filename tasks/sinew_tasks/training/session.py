"""What every learner's run shares: its count of iterations and time, its stopping, its checkpoints and its export."""

import contextlib
import io
import signal
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch

from sinew.control.policy_file import VERSION, Weights, load_checkpoint, save_policy
from sinew.errors import SinewError, first_line
from sinew.files import atomic_path
from sinew_tasks.training.ranks import Ranks


@dataclass(frozen=True)
class Budget:
    """The most that a run may have had, over all its restarts."""

    iterations: int
    seconds: float = float("inf")
    cpu_seconds: float = float("inf")

    def spent(self, history: dict[str, Any]) -> bool:
        """Whether a run with this :attr:`Session.history` has reached any of the limits."""
        return any(history[name] >= limit for name, limit in vars(self).items())


class Session:
    """Counts iterations and time across restarts. Of several processes, which have joined, only rank 0 writes.

    Attributes:
        history: Stored in each checkpoint: ``iterations`` done, ``seconds`` and ``cpu_seconds`` of training, the
            ``overrides`` of the run, and its ``learner``.
        stopped: Whether SIGTERM or Ctrl-C came.
    """

    def __init__(self, folder: Path, learner: str, overrides: dict[str, Any], ranks: Ranks, device: str) -> None:
        self.folder, self.ranks, self.device, self.stopped = folder, ranks, device, False
        self.history = {"iterations": 0, "seconds": 0.0, "cpu_seconds": 0.0, "overrides": overrides, "learner": learner}

    def write(self, state: dict[str, Any]) -> None:
        """Write the checkpoint of the iterations done so far. ``state`` may hold only tensors and plain values."""
        done = self.history["iterations"]
        # Torch's own writer hides the cause of a full disk, and TorchScript's aborts the process.
        with atomic_path(self.folder / f"model_{done}.pt") as scratch, scratch.open("wb") as file:
            torch.save(state | {"iter": done, "infos": self.history | {"version": VERSION}}, file)

    def restore(self, path: Path, load: Callable[[dict[str, Any]], Any]) -> None:
        """Go on from a checkpoint, which ``load`` puts into the learner."""
        checkpoint = load_checkpoint(path)
        try:
            load(checkpoint)
            self.history |= {name: checkpoint["infos"][name] for name in ("iterations", "seconds", "cpu_seconds")}
        except (LookupError, TypeError, ValueError, RuntimeError) as error:
            raise SinewError(f"{path}: cannot go on from this checkpoint: {first_line(error)}") from None

    @contextlib.contextmanager
    def running(self, budget: Budget, report: Callable[[int, int], None]) -> Iterator[Callable[[], bool]]:
        """Catch SIGTERM and Ctrl-C. Yields what to call after each iteration, which says whether to stop."""
        history = self.history
        wall, cpu = time.monotonic() - history["seconds"], time.process_time() - history["cpu_seconds"]

        def count() -> bool:
            history.update(iterations=history["iterations"] + 1, seconds=time.monotonic() - wall)
            history.update(cpu_seconds=time.process_time() - cpu)
            report(history["iterations"], budget.iterations)
            # All must leave after the same iteration, or the rest would wait for ever.
            votes = self.ranks.gather([int(self.stopped), int(budget.spent(history))], self.device)
            if any(signalled for signalled, _ in votes):
                self.stopped = True
            return any(map(any, votes))

        def stop(*_: Any) -> None:
            self.stopped = True

        handlers = {each: signal.signal(each, stop) for each in (signal.SIGTERM, signal.SIGINT)}
        try:
            yield count
        finally:
            for each, handler in handlers.items():
                signal.signal(each, handler)

    def export(
        self, weights: Weights, metadata: dict[str, Any], traced: Any, example: tuple, scripted: Any
    ) -> list[Path]:
        """Write ``weights`` as safetensors, the module ``traced`` as ONNX, and ``scripted`` as TorchScript."""
        paths = [self.folder / "exported" / f"policy{suffix}" for suffix in (".safetensors", ".onnx", ".pt")]
        save_policy(weights, metadata, paths[0])
        with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
            with atomic_path(paths[1]) as scratch:
                names: dict[str, Any] = {"input_names": ["obs"], "output_names": ["actions"]}
                axes = {"obs": {0: "batch"}, "actions": {0: "batch"}}
                torch.onnx.export(traced.cpu().eval(), example, scratch, dynamo=False, dynamic_axes=axes, **names)
            with atomic_path(paths[2]) as scratch:
                scratch.write_bytes(torch.jit.script(scripted.cpu().eval()).save_to_buffer())
        return paths
