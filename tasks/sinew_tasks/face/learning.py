"""Learning expressions through a learned model of the tissue, as in stochastic value gradients (Heess et al. 2015).

Every simulated step teaches the model how 74 muscles move 27 markers, where it would give PPO one number. The policy
then follows the model's gradients, from states that the face has been in and towards fresh goals.
"""

from collections import deque
from typing import Any, cast

import torch
from isaaclab_rl.rsl_rl import RslRlVecEnvWrapper
from rsl_rl.algorithms import PPO
from rsl_rl.env import VecEnv
from tensordict import TensorDict
from torch import Tensor

from sinew_tasks.face.actions import FaceAction
from sinew_tasks.face.commands import ExpressionGoal

_STEPS, _BATCH, _RATE = 100, 192, 3e-3
"""Of the model's and the policy's descent in each iteration."""
_HORIZON, _MEMORY = 3, 2000
"""In steps of the environment: how far the policy looks ahead, and the most that are kept."""
_CENTIMETRES = 100.0
_EFFORT, _IDLE = 0.03, 0.003
"""The weights of the mean squared activation and of actions out of range, against squared centimetres."""


class TissueModel(torch.nn.Module):
    """One step of N faces with M ``muscles``, and K ``coordinates`` of markers in centimetres."""

    def __init__(self, muscles: int, coordinates: int) -> None:
        super().__init__()
        self.rates = torch.nn.Parameter(torch.tensor([0.9, 0.9]))
        self.memory = torch.nn.Parameter(torch.zeros(coordinates))
        self.linear = torch.nn.Linear(2 * muscles, coordinates)
        hidden = torch.nn.Linear(muscles, 192), torch.nn.SiLU(), torch.nn.Linear(192, coordinates)
        self.bend = torch.nn.Sequential(*hidden)

    def forward(self, markers: Tensor, activation: Tensor, excitation: Tensor) -> tuple[Tensor, Tensor]:
        """The next markers (N, K) and activations (N, M)."""
        change = excitation - activation
        after = activation + change * torch.where(change > 0, self.rates[0], self.rates[1])
        return self.memory * markers + self.linear(torch.cat([after, activation], 1)) + self.bend(3 * after), after


class ModelBasedPPO(PPO):
    """Follows a :class:`TissueModel`'s gradients for the first ``model_iterations``, and then runs PPO."""

    action: FaceAction
    goal: ExpressionGoal
    scales: list[float]
    model: TissueModel
    model_optimizer: torch.optim.Optimizer

    def __init__(self, *arguments: Any, model_iterations: int, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._model_iterations, self._updates = model_iterations, 0
        self._before: tuple[Tensor, ...] = ()
        self._steps: deque[list[Tensor]] = deque(maxlen=_MEMORY)

    @staticmethod
    def construct_algorithm(obs: TensorDict, env: VecEnv, cfg: dict, device: str) -> PPO:
        self = cast(ModelBasedPPO, PPO.construct_algorithm(obs, env, cfg, device))
        task: Any = cast(RslRlVecEnvWrapper, env).unwrapped
        self.action, self.goal = task.action_manager.get_term("muscles"), task.command_manager.get_term("expression")
        seen = task.cfg.observations.policy
        self.scales = [
            float(1 if term.scale is None else term.scale) for term in (seen.goal, seen.marker_errors, seen.activations)
        ]
        self.model = TissueModel(self.action.action_dim, self.action.markers()[0].numel()).to(device)
        self.model_optimizer = torch.optim.Adam(self.model.parameters(), _RATE)
        return self

    def _state(self) -> tuple[Tensor, Tensor]:
        return _CENTIMETRES * self.action.markers().flatten(1).to(self.device), self.action.activation.to(
            self.device, copy=True
        )

    def act(self, obs: TensorDict) -> Tensor:
        actions = super().act(obs)
        if self._updates < self._model_iterations:
            self._before = *self._state(), self.action.excitations(actions)
        return actions

    def process_env_step(self, obs: TensorDict, rewards: Tensor, dones: Tensor, extras: dict[str, Tensor]) -> None:
        if self._updates < self._model_iterations:
            self._steps.append([each[dones == 0] for each in (*self._before, *self._state())])
        super().process_env_step(obs, rewards, dones, extras)

    def update(self) -> dict[str, float]:
        self._updates += 1
        if self._updates > self._model_iterations:
            return super().update()
        steps = [torch.cat(each) for each in zip(*self._steps, strict=True)]
        rate = _RATE * min(1.0, 2.05 - 2 * self._updates / self._model_iterations)
        losses = {}
        for name, optimizer, loss in (
            ("model", self.model_optimizer, self._model_loss),
            ("policy", self.optimizer, self._policy_loss),
        ):
            optimizer.param_groups[0]["lr"] = rate
            for rows in torch.randint(len(steps[0]), (_STEPS, _BATCH), device=self.device):
                optimizer.zero_grad()
                losses[name] = loss(*(each[rows] for each in steps))
                losses[name].backward(inputs=optimizer.param_groups[0]["params"])
                if self.is_multi_gpu and optimizer is self.optimizer:
                    self.reduce_parameters()
                optimizer.step()
        self.optimizer.param_groups[0]["lr"] = self.learning_rate
        self.storage.clear()
        return {name: loss.item() for name, loss in losses.items()}

    def _model_loss(self, markers: Tensor, activation: Tensor, excitation: Tensor, *after: Tensor) -> Tensor:
        predicted = self.model(markers, activation, excitation)
        return sum(map(torch.nn.functional.mse_loss, predicted, after), torch.zeros((), device=self.device))

    def _policy_loss(self, markers: Tensor, activation: Tensor, *_: Tensor) -> Tensor:
        levels = self.goal.sample(len(markers))
        wanted, levels = _CENTIMETRES * self.goal.markers(levels).flatten(1).to(self.device), levels.to(self.device)
        total, top = torch.zeros((), device=self.device), 1 / self.action.cfg.scale
        for _step in range(_HORIZON):
            terms = levels, (wanted - markers) / _CENTIMETRES, activation
            seen = torch.cat([scale * term for scale, term in zip(self.scales, terms, strict=True)], dim=1)
            actions = self.actor(TensorDict({"policy": seen}, [len(seen)]))
            markers, activation = self.model(markers, activation, self.action.excitations(actions))
            total = total + (wanted - markers).square().mean() + _EFFORT * activation.square().mean()
            total = total + _IDLE * (actions - actions.clamp(0, top)).square().mean()
        return total / _HORIZON

    def save(self) -> dict:
        return super().save() | {"tissue_model": self.model.state_dict(), "updates": self._updates}

    def load(self, loaded_dict: dict, load_cfg: dict | None, strict: bool) -> bool:
        self.model.load_state_dict(loaded_dict.get("tissue_model", self.model.state_dict()))
        self._updates = loaded_dict.get("updates", 0)
        return super().load(loaded_dict, load_cfg, strict)
