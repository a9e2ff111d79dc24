"""rsl-rl's runner, with checkpoints that survive a kill and cannot run code."""

import contextlib
import hashlib
import statistics
from pathlib import Path
from typing import Any

from isaaclab.envs import ManagerBasedRLEnv
from isaaclab.utils.dict import class_to_dict
from isaaclab_rl.rsl_rl import RslRlOnPolicyRunnerCfg, RslRlVecEnvWrapper
from rsl_rl.runners import OnPolicyRunner

from sinew.errors import SinewError
from sinew_tasks.launch import Report
from sinew_tasks.training.precision import fuse_adam, has_bfloat16
from sinew_tasks.training.session import Budget, Session


class _Stop(Exception):
    """Leaves rsl-rl's loop between two iterations."""


class Runner(OnPolicyRunner):
    """Trains in ``env`` by the recipe ``cfg``."""

    def __init__(self, env: ManagerBasedRLEnv, cfg: RslRlOnPolicyRunnerCfg, session: Session) -> None:
        self.session, self.ranks = session, session.ranks
        wrapped = RslRlVecEnvWrapper(env, clip_actions=cfg.clip_actions)
        super().__init__(wrapped, class_to_dict(cfg), str(session.folder), session.device)
        self.logger.git_status_repos = []
        self.alg.use_mixed_precision = getattr(self.alg, "use_mixed_precision", False) and has_bfloat16(session.device)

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

    def episode_steps(self) -> float | None:
        """The mean length of the last episodes, if any has ended."""
        return statistics.fmean(self.logger.lenbuffer) if self.logger.lenbuffer else None

    def save(self, path: str, infos: dict | None = None) -> None:
        """Write the checkpoint of the iterations done so far. It is named by their number, whatever ``path`` says."""
        self.session.write(self.alg.save())

    def resume(self, path: Path) -> None:
        """Go on from a checkpoint."""
        self.session.restore(path, lambda checkpoint: self.alg.load(checkpoint, None, strict=True))
        self.current_learning_iteration = self.session.history["iterations"]
        self.logger.tot_time = self.session.history["seconds"]

    def start_from(self, path: Path) -> None:
        """Take the first weights from a policy or checkpoint, by the algorithm's own ``start_from(path)``."""
        algorithm: Any = self.alg
        if not hasattr(algorithm, "start_from"):
            raise SinewError(f"--from {path}: this task's learner cannot start from a policy.")
        algorithm.start_from(path)

    def train(self, budget: Budget, report: Report) -> None:
        """Train until the budget is spent, or until SIGTERM or Ctrl-C. Then checkpoint."""
        log, history = self.logger.log, self.session.history
        if budget.spent(history):
            return
        fuse_adam(self.alg.optimizer)
        with self.session.running(budget, report) as count:

            def after_iteration(**figures: Any) -> None:
                if self.ranks.rank == 0:
                    with open(self.session.folder / "train.log", "a") as file, contextlib.redirect_stdout(file):
                        log(**figures)
                if count():
                    raise _Stop

            self.logger.log = after_iteration  # type: ignore[assignment]
            try:
                self.learn(budget.iterations - history["iterations"], init_at_random_ep_len=True)
            except _Stop:
                if self.logger.writer is not None:
                    self.save("")
                    self.logger.stop_logging_writer()
            finally:
                self.logger.log = log

    def export(self) -> list[Path]:
        """Write the policy as safetensors, ONNX and TorchScript. The last two take a batch of any size."""
        actor: Any = self.alg.get_policy()
        traced, metadata = actor.as_onnx(verbose=False), self.alg.save().get("sinew", {})
        return self.session.export(actor.state_dict(), metadata, traced, traced.get_dummy_inputs(), actor.as_jit())
