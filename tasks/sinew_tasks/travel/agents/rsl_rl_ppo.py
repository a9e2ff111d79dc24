"""rsl-rl's PPO, for the travel tasks."""

import math
from pathlib import Path
from typing import Any

import torch
from rsl_rl.algorithms import PPO
from tensordict import TensorDict

from sinew.control.policy_file import load_checkpoint, load_policy
from sinew.control.soap import Soap
from sinew.errors import SinewError
from sinew_tasks.locomotion.agents.rsl_rl_models import DualModuleActor, MirrorCritic
from sinew_tasks.locomotion.policy import check_body
from sinew_tasks.travel.agents.layout import network_layout
from sinew_tasks.travel.agents.transfer import transferred
from sinew_tasks.travel.policy import policy_metadata


class Actor(DualModuleActor):
    """The observations come scaled, so that they mean the same on every body, and are left so."""

    def update_normalization(self, obs: TensorDict) -> None:
        """Nothing."""


class Critic(MirrorCritic):
    """Its observations are left as they come, like the actor's."""

    def update_normalization(self, obs: TensorDict) -> None:
        """Nothing."""


class TravelPPO(PPO):
    """PPO whose step size keeps each update near ``desired_kl``. It can start from another body's policy.

    Args:
        soap: Optimise with :class:`Soap`, and not with Adam.
        patience: For this many iterations only the critic learns.
        cooling: The iterations over which that divergence and the action noise's variance fall to the share
            ``cooled`` of their start.
    """

    metadata: dict[str, Any]

    def __init__(self, *arguments: Any, soap: bool, patience: int, cooling: int, cooled: float, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.patience, self.cooling, self.cooled, self.updates = patience, cooling, cooled, 0
        self._first_rate, self._first_noise = self.learning_rate, self._noise.max().item()
        groups = [{"params": list(model.parameters())} for model in (self._raw_actor, self._raw_critic)]
        self.optimizer = (Soap if soap else type(self.optimizer))(groups, lr=self.learning_rate)

    @staticmethod
    def construct_algorithm(obs: TensorDict, env: Any, cfg: dict, device: str) -> PPO:
        cfg["actor"]["layout"] = cfg["critic"]["layout"] = layout = network_layout(env.unwrapped)
        algorithm: Any = PPO.construct_algorithm(obs, env, cfg, device)
        algorithm.metadata = policy_metadata(env.unwrapped, layout | {"widths": list(cfg["actor"]["hidden_dims"])})
        return algorithm

    @property
    def _noise(self) -> Any:
        """The logarithm of each action's standard deviation."""
        return self._raw_actor.distribution.log_std_param.data  # type: ignore[union-attr]

    def update(self) -> dict[str, float]:
        self.updates += 1
        share = 1 - (1 - self.cooled) * min(self.updates / self.cooling, 1.0)
        actor, critic = self.optimizer.param_groups
        actor["lr"], critic["lr"] = self.learning_rate * (self.updates > self.patience), self._first_rate * share
        losses = super().update()
        losses["divergence"] = divergence = self._divergence()
        if self.updates > self.patience:
            change = min(max(self.desired_kl * share / max(divergence, 1e-9), 0.25), 2.0) ** 0.25
            self.learning_rate = min(self.learning_rate * change, 10 * self._first_rate)
        self._noise.clamp_(min=self._first_noise + math.log(share / 2) / 2, max=self._first_noise + math.log(share) / 2)
        return losses

    @torch.no_grad()
    def _divergence(self) -> float:
        """How far the last update moved the policy, in nats, at the first step of its batch."""
        self.actor(self.storage.observations[0], stochastic_output=True)
        before = tuple(each[0] for each in self.storage.distribution_params)  # type: ignore[union-attr]
        divergence = self.actor.get_kl_divergence(before, self.actor.output_distribution_params).mean()
        if self.is_multi_gpu:
            torch.distributed.all_reduce(divergence)
        return divergence.item() / self.gpu_world_size

    def start_from(self, path: Path) -> None:
        """Take the weights of a policy for any body, and a checkpoint's critic too."""
        weights, metadata = load_policy(path)
        if "roles" not in metadata:
            raise SinewError(f"{path}: not a policy of the travel tasks.")
        critic = {} if path.suffix.lower() == ".safetensors" else load_checkpoint(path).get("critic_state_dict", {})
        try:
            for model, old in ((self._raw_actor, weights), (self._raw_critic, critic)):
                model.load_state_dict(model.state_dict() | transferred(old, metadata, self.metadata))
        except (LookupError, TypeError, RuntimeError):
            raise SinewError(f"{path}: its network is not this run's. Give the same widths in --config.") from None

    def save(self) -> dict:
        return super().save() | {"sinew": self.metadata, "updates": self.updates, "rate": self.learning_rate}

    def load(self, loaded_dict: dict, load_cfg: dict | None, strict: bool) -> bool:
        check_body(loaded_dict.get("sinew", {}), self.metadata["muscles"], "the checkpoint")
        whole = super().load(loaded_dict, load_cfg, strict)
        self.updates, self.learning_rate = loaded_dict["updates"], loaded_dict["rate"]
        return whole
