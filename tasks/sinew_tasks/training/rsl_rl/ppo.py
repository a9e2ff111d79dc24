"""rsl-rl's PPO for the dual-module policy. No other file reaches into its private members."""

import math
import pkgutil
from pathlib import Path
from typing import Any, cast

import torch
from isaaclab_rl.rsl_rl import RslRlVecEnvWrapper
from rsl_rl.algorithms import PPO
from rsl_rl.env import VecEnv
from tensordict import TensorDict

from sinew.control.policy_file import check_trained_for, load_policy
from sinew.control.soap import Soap
from sinew.errors import SinewError
from sinew_tasks.training.dagger import Dagger, fit
from sinew_tasks.training.precision import has_bfloat16
from sinew_tasks.training.rsl_rl.models import DualModuleActor, MirrorCritic
from sinew_tasks.training.student import Student, loading
from sinew_tasks.training.transfer import transferred

WARM_UP = 4
"""The iterations for which a policy from another run waits, while a new critic learns its value."""


class DualModulePPO(PPO):
    """PPO with annealed action noise. Each checkpoint holds its policy's metadata.

    Args:
        cooling: The iterations over which the step size and the noise's variance anneal to the share ``cooled``.
    """

    student: Student
    dagger: Dagger

    def __init__(self, *arguments: Any, cooling: int, cooled: float, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.models = cast(tuple[DualModuleActor, MirrorCritic], (self._raw_actor, self._raw_critic))
        self.cooling, self.cooled, self.updates = cooling, cooled, 0
        self.use_mixed_precision = self.use_mixed_precision and has_bfloat16(self.device)
        self._first_rate, self._first_noise = self.learning_rate, self._log_noise.max().item()

    @staticmethod
    def construct_algorithm(obs: TensorDict, env: VecEnv, cfg: dict, device: str) -> PPO:
        actor, task = cfg["actor"], cast(RslRlVecEnvWrapper, env).unwrapped
        student = pkgutil.resolve_name(cfg["algorithm"].pop("student_func"))(task, list(actor["hidden_dims"]))
        student.metadata["architecture"] = actor.get("architecture", "dual")
        for model in (actor, cfg["critic"]):
            model |= {"network": student.metadata["network"], "standardise": student.standardise}
        algorithm = cast(DualModulePPO, PPO.construct_algorithm(obs, env, cfg, device))
        algorithm.student, algorithm.dagger = student, Dagger(student.teacher)
        return algorithm

    @property
    def _log_noise(self) -> torch.Tensor:
        """The logarithm of each action's standard deviation."""
        return self.models[0].get_parameter("distribution.log_std_param").data

    @property
    def _annealed(self) -> float:
        return 1 - (1 - self.cooled) * min(self.updates / self.cooling, 1.0)

    def _anneal_noise(self, least: float | None = None) -> None:
        """Cap the noise's variance, and keep it above the share ``least`` of that cap."""
        most = self._first_noise + math.log(self._annealed) / 2
        self._log_noise.clamp_(min=least and most + math.log(least) / 2, max=most)

    def save(self) -> dict:
        return super().save() | {"sinew": self.student.metadata, "updates": self.updates}

    def load(self, loaded_dict: dict, load_cfg: dict | None, strict: bool) -> bool:
        check_trained_for(loaded_dict.get("sinew", {}), "muscles", self.student.metadata["muscles"], "the checkpoint")
        self.updates = loaded_dict["updates"]
        return super().load(loaded_dict, load_cfg, strict)


class DaggerPPO(DualModulePPO):
    """Copies the student's teacher for ``lessons`` DAgger iterations, and then runs PPO with an annealed step size."""

    def __init__(self, *arguments: Any, lessons: int, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._dagger_iterations, self._critic_only_until = lessons, 0

    def act(self, obs: TensorDict) -> torch.Tensor:
        if self.updates < self._dagger_iterations:
            self.dagger.label(self.models[0].get_latent(obs))
        return super().act(obs)

    def update(self) -> dict[str, float]:
        self.updates += 1
        if self.updates <= (self._critic_only_until or self._dagger_iterations):
            return self._regress()
        self.dagger.examples.clear()
        self.learning_rate = self.optimizer.param_groups[0]["lr"] = self._first_rate * self._annealed
        losses = super().update()
        self._anneal_noise()
        return losses

    def _regress(self) -> dict[str, float]:
        """Fit the critic to the returns, and the actor to the teacher if there are examples."""
        (actor, critic), seen, regressions = self.models, self.storage.observations.flatten(0, 1), {}
        critic.update_normalization(seen)
        if self.dagger.examples:
            actor.update_normalization(seen)
            regressions["dagger"] = self.dagger.regression(actor.mlp)
        regressions["value"] = critic, seen, self.storage.returns.flatten(0, 1).clone()
        losses = fit(regressions, self.optimizer, self.reduce_parameters if self.is_multi_gpu else None)
        self.storage.clear()
        return losses

    def start_from(self, path: Path) -> None:
        """Take a policy's weights and noise, and a checkpoint's critic too. Such a policy needs no DAgger."""
        policy = load_policy(path)
        check_trained_for(policy.metadata, "muscles", self.student.metadata["muscles"], policy.path)
        actor, critic = self.models
        with loading(path):
            actor.load_state_dict(policy.weights)
            critic.load_state_dict(policy.critic or critic.state_dict() | actor.mlp.senses.state_dict(prefix="senses."))
        self.updates = self._dagger_iterations
        self._critic_only_until = 0 if policy.critic else self.updates + WARM_UP

    def save(self) -> dict:
        return super().save() | {"critic_only_until": self._critic_only_until}

    def load(self, loaded_dict: dict, load_cfg: dict | None, strict: bool) -> bool:
        self._critic_only_until = loaded_dict.get("critic_only_until", 0)
        return super().load(loaded_dict, load_cfg, strict)


class AdaptivePPO(DualModulePPO):
    """Its step size keeps each update near an annealed ``desired_kl``. It can start from another body's policy.

    Args:
        soap: Optimise with :class:`Soap`, and not with Adam.
        patience: The iterations of critic warm-up, in which the actor waits.
    """

    def __init__(self, *arguments: Any, soap: bool, patience: int, **options: Any) -> None:
        super().__init__(*arguments, **options)
        groups, self._warm_up = [{"params": list(model.parameters())} for model in self.models], patience
        self.optimizer = (Soap if soap else type(self.optimizer))(groups, lr=self.learning_rate)

    def update(self) -> dict[str, float]:
        self.updates += 1
        actor, critic = self.optimizer.param_groups
        actor["lr"] = self.learning_rate * (self.updates > self._warm_up)
        critic["lr"] = self._first_rate * self._annealed
        losses = super().update()
        losses["divergence"] = divergence = self._divergence()
        if self.updates > self._warm_up:
            change = min(max(self.desired_kl * self._annealed / max(divergence, 1e-9), 0.25), 2.0) ** 0.25
            self.learning_rate = min(self.learning_rate * change, 10 * self._first_rate)
        self._anneal_noise(least=0.5)
        return losses

    @torch.no_grad()
    def _divergence(self) -> float:
        """How far the last update moved the policy, in nats, at the first step of its batch."""
        self.actor(self.storage.observations[0], stochastic_output=True)
        before = tuple(each[0] for each in self.storage.distribution_params or ())
        divergence = self.actor.get_kl_divergence(before, self.actor.output_distribution_params).mean()
        if self.is_multi_gpu:
            torch.distributed.all_reduce(divergence)
        return divergence.item() / self.gpu_world_size

    def start_from(self, path: Path) -> None:
        """Take the weights of a joint-space policy for any body, and a checkpoint's critic too."""
        if (policy := load_policy(path)).kind != "joint_space":
            raise SinewError(f"{policy.path}: not a policy of Sinew-Velocity-v0 or of the tasks built on it.")
        with loading(path):
            for model, old in zip(self.models, (policy.weights, policy.critic), strict=True):
                model.load_state_dict(model.state_dict() | transferred(old, policy.metadata, self.student.metadata))

    def save(self) -> dict:
        return super().save() | {"rate": self.learning_rate}

    def load(self, loaded_dict: dict, load_cfg: dict | None, strict: bool) -> bool:
        whole = super().load(loaded_dict, load_cfg, strict)
        self.learning_rate = loaded_dict["rate"]
        return whole
