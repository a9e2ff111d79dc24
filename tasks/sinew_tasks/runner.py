"""rsl-rl's runner, with checkpoints that survive a kill and cannot run code."""

import contextlib
import hashlib
import io
import signal
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import torch
from rsl_rl.runners import OnPolicyRunner

from sinew.control.policy_file import VERSION, load_checkpoint, save_policy
from sinew.errors import SinewError, first_line
from sinew.files import atomic_path
from sinew_tasks.precision import has_bfloat16
from sinew_tasks.ranks import Ranks


class _Stop(Exception):
    """Leaves rsl-rl's loop between two iterations."""


class Runner(OnPolicyRunner):
    """Counts iterations and time across restarts. Of several processes, which have joined, only rank 0 writes.

    Attributes:
        history: Stored in each checkpoint: ``iterations`` done, ``seconds`` and ``cpu_seconds`` of training, and
            the ``overrides`` of the run.
    """

    def __init__(self, env: Any, cfg: dict, folder: Path, device: str, overrides: dict[str, Any], ranks: Ranks) -> None:
        self.ranks = ranks
        super().__init__(env, cfg, str(folder), device)
        self.folder, self.stopped = folder, False
        self.history = {"iterations": 0, "seconds": 0.0, "cpu_seconds": 0.0, "overrides": overrides}
        self.logger.git_status_repos = []
        if getattr(self.alg, "use_mixed_precision", False):
            self.alg.use_mixed_precision = has_bfloat16(device)

    def _configure_multi_gpu(self) -> None:
        """rsl-rl's own insists on CUDA, and joins the processes only after the simulator has started."""
        rank, local, size = self.ranks.rank, self.ranks.local, self.ranks.size
        self.gpu_global_rank, self.gpu_local_rank, self.gpu_world_size = rank, local, size
        self.is_distributed = size > 1
        self.cfg["multi_gpu"] = {"global_rank": rank, "local_rank": local, "world_size": size} if size > 1 else None

    def digest(self) -> int:
        """A 56-bit fingerprint of the actor's and the critic's weights and normalisers."""
        digest, state = hashlib.sha256(), self.alg.save()
        for model in ("actor_state_dict", "critic_state_dict"):
            for tensor in state[model].values():
                digest.update(tensor.cpu().numpy().tobytes())
        return int.from_bytes(digest.digest()[:7])

    def save(self, path: str, infos: dict | None = None) -> None:
        """Write the checkpoint of the iterations done so far. It is named by their number, whatever ``path`` says."""
        done = self.history["iterations"]
        with atomic_path(self.folder / f"model_{done}.pt") as scratch:
            torch.save(self.alg.save() | {"iter": done, "infos": self.history | {"version": VERSION}}, scratch)

    def resume(self, path: Path) -> None:
        """Go on from a checkpoint."""
        checkpoint = load_checkpoint(path)
        try:
            self.alg.load(checkpoint, None, strict=True)
            self.history |= {name: checkpoint["infos"][name] for name in ("iterations", "seconds", "cpu_seconds")}
        except (LookupError, TypeError, ValueError, RuntimeError) as error:
            raise SinewError(f"{path}: cannot go on from this checkpoint: {first_line(error)}") from None
        self.current_learning_iteration = self.history["iterations"]
        self.logger.tot_time = self.history["seconds"]

    def start_from(self, path: Path) -> None:
        """Take the first weights from a policy or checkpoint, by the algorithm's own ``start_from(path)``."""
        algorithm: Any = self.alg
        if not hasattr(algorithm, "start_from"):
            raise SinewError(f"--from {path}: this task's learner cannot start from a policy.")
        algorithm.start_from(path)

    def train(self, iterations: int, seconds: float, report: Callable[[int, int], None]) -> None:
        """Train until the run has had so many iterations or seconds, or until SIGTERM or Ctrl-C. Then checkpoint."""
        log, history = self.logger.log, self.history
        wall, cpu = time.monotonic() - history["seconds"], time.process_time() - history["cpu_seconds"]

        def after_iteration(**figures: Any) -> None:
            if self.ranks.rank == 0:
                with open(self.folder / "train.log", "a") as file, contextlib.redirect_stdout(file):
                    log(**figures)
            history.update(iterations=figures["it"] + 1, seconds=time.monotonic() - wall)
            history.update(cpu_seconds=time.process_time() - cpu)
            report(history["iterations"], iterations)
            # All must leave after the same iteration, or the rest would wait for ever.
            votes = self.ranks.gather([int(self.stopped), int(history["seconds"] >= seconds)], self.device)
            if any(signalled for signalled, _ in votes):
                self.stopped = True
            if any(map(any, votes)):
                raise _Stop

        def stop(*_: Any) -> None:
            self.stopped = True

        handlers = {each: signal.signal(each, stop) for each in (signal.SIGTERM, signal.SIGINT)}
        self.logger.log = after_iteration  # type: ignore[assignment]
        try:
            if history["iterations"] < iterations and history["seconds"] < seconds:
                self.learn(iterations - history["iterations"], init_at_random_ep_len=True)
        except _Stop:
            if self.logger.writer is not None:
                self.save("")
                self.logger.stop_logging_writer()
        finally:
            self.logger.log = log
            for each, handler in handlers.items():
                signal.signal(each, handler)

    def export(self) -> list[Path]:
        """Write the policy as safetensors, ONNX and TorchScript. The last two take a batch of any size."""
        actor: Any = self.alg.get_policy()
        paths = [self.folder / "exported" / f"policy{suffix}" for suffix in (".safetensors", ".onnx", ".pt")]
        save_policy(actor.state_dict(), self.alg.save().get("sinew", {}), paths[0])
        module, batch = actor.as_onnx(verbose=False).cpu().eval(), {0: "batch"}
        with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
            with atomic_path(paths[1]) as scratch:
                names: dict[str, Any] = {"input_names": ["obs"], "output_names": ["actions"]}
                axes = {"obs": batch, "actions": batch}
                torch.onnx.export(module, module.get_dummy_inputs(), scratch, dynamo=False, dynamic_axes=axes, **names)
            with atomic_path(paths[2]) as scratch:
                torch.jit.script(actor.as_jit().cpu().eval()).save(str(scratch))
        return paths
