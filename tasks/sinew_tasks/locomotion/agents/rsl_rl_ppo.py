"""rsl-rl's PPO, for the dual-module policy."""

import math
from pathlib import Path
from typing import Any

import torch
from rsl_rl.algorithms import PPO
from tensordict import TensorDict

from sinew.control.policy_file import load_checkpoint, load_policy
from sinew.errors import SinewError
from sinew_tasks.locomotion.agents.first_reflex import FirstReflex
from sinew_tasks.locomotion.agents.mirror import network_layout
from sinew_tasks.locomotion.policy import check_body, policy_metadata
from sinew_tasks.precision import has_bfloat16

LESSON_STEPS, LESSON_BATCH = 120, 512
WARM_UP = 4
"""The iterations for which a policy from another run waits, while a new critic learns its worth."""


class WalkPPO(PPO):
    """PPO with a head start and a cooling step size. Each checkpoint says what its policy is for.

    Args:
        lessons: For this many iterations the policy learns to copy :class:`FirstReflex` in the states that it
            reaches itself (DAgger; Ross et al. 2011), and PPO waits.
        cooling: The iterations over which the learning rate and the action noise's variance fall to the share
            ``cooled`` of their start.
    """

    metadata: dict[str, Any]
    teacher: FirstReflex

    def __init__(self, *arguments: Any, lessons: int, cooling: int, cooled: float, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.lessons, self.cooling, self.cooled, self.updates = lessons, cooling, cooled, 0
        self._first_rate, self._first_noise = self.learning_rate, self._noise.max().item()
        self.use_mixed_precision = self.use_mixed_precision and has_bfloat16(self.device)
        self._critic_only_until = 0
        self._examples: list[tuple[TensorDict, torch.Tensor]] = []

    @staticmethod
    def construct_algorithm(obs: TensorDict, env: Any, cfg: dict, device: str) -> PPO:
        layout, architecture = network_layout(env.unwrapped), cfg["actor"].get("architecture", "dual")
        cfg["actor"]["layout"] = cfg["critic"]["layout"] = layout
        algorithm: Any = PPO.construct_algorithm(obs, env, cfg, device)
        network = layout | {"widths": list(cfg["actor"]["hidden_dims"])}
        algorithm.metadata = policy_metadata(env.unwrapped, network, architecture)
        algorithm.teacher = FirstReflex(env.unwrapped)
        return algorithm

    @property
    def _noise(self) -> torch.Tensor:
        """The logarithm of each action's standard deviation."""
        return self._raw_actor.distribution.log_std_param.data  # type: ignore[union-attr]

    def act(self, obs: TensorDict) -> torch.Tensor:
        if self.updates < self.lessons:
            self._examples.append((obs, self.teacher().to(self.device)))
        return super().act(obs)

    def update(self) -> dict[str, float]:
        self.updates += 1
        if self.updates <= (self._critic_only_until or self.lessons):
            return self._take_lesson()
        self._examples.clear()
        share = 1 - (1 - self.cooled) * min(self.updates / self.cooling, 1.0)
        self.learning_rate = self.optimizer.param_groups[0]["lr"] = self._first_rate * share
        losses = super().update()
        self._noise.clamp_(max=self._first_noise + math.log(share) / 2)
        return losses

    def _errors(self, model: Any, states: Any, targets: torch.Tensor) -> torch.Tensor:
        batch = torch.randint(len(targets), (LESSON_BATCH,), device=self.device)
        return model(states[batch]) - targets[batch]

    def _take_lesson(self) -> dict[str, float]:
        seen, returns = self.storage.observations.flatten(0, 1), self.storage.returns.flatten(0, 1).clone()
        self.critic.update_normalization(seen)
        examples = [torch.cat(column) for column in zip(*self._examples[-200:], strict=True)]
        if examples:
            self.actor.update_normalization(seen)
        self.optimizer.param_groups[0]["lr"], losses = 2e-3, torch.zeros(2)
        for _ in range(LESSON_STEPS):
            errors = self._errors(self.actor, *examples) if examples else returns.new_zeros(1)
            losses = torch.stack([each.square().mean() for each in (errors, self._errors(self.critic, seen, returns))])
            self.optimizer.zero_grad()
            losses.sum().backward()
            if self.is_multi_gpu:
                self.reduce_parameters()
            self.optimizer.step()
        self.storage.clear()
        return {"lesson": losses[0].item(), "value": losses[1].item()}

    def start_from(self, path: Path) -> None:
        """Take a policy's weights and noise, and an rsl-rl checkpoint's critic too. Such a policy needs no lessons."""
        weights, metadata = load_policy(path)
        check_body(metadata, self.metadata["muscles"], str(path))
        actor, critic = self._raw_actor, self._raw_critic
        saved = {} if path.suffix.lower() == ".safetensors" else load_checkpoint(path)
        try:
            actor.load_state_dict(weights)
            if "critic_state_dict" in saved:
                critic.load_state_dict(saved["critic_state_dict"])
            else:
                critic.senses.load_state_dict(actor.mlp.senses.state_dict())  # type: ignore[union-attr]
        except (LookupError, RuntimeError):
            raise SinewError(f"{path}: its network is not this run's. Give the same widths in --config.") from None
        self.updates = self.lessons
        self._critic_only_until = 0 if "critic_state_dict" in saved else self.lessons + WARM_UP

    def save(self) -> dict:
        counts = {"updates": self.updates, "critic_only_until": self._critic_only_until}
        return super().save() | {"sinew": self.metadata} | counts

    def load(self, loaded_dict: dict, load_cfg: dict | None, strict: bool) -> bool:
        check_body(loaded_dict.get("sinew", {}), self.metadata["muscles"], "the checkpoint")
        self.updates, self._critic_only_until = loaded_dict["updates"], loaded_dict.get("critic_only_until", 0)
        return super().load(loaded_dict, load_cfg, strict)
