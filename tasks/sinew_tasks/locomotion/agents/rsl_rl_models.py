"""The dual-module policy, its critic and their PPO, in the form that rsl-rl takes."""

from typing import Any

import torch
from rsl_rl.algorithms import PPO
from rsl_rl.models import MLPModel
from tensordict import TensorDict

from sinew.anatomy.sides import opposites
from sinew.control.dual_module import DualModule, Senses
from sinew_tasks.locomotion.agents.mirror import observation_mirror
from sinew_tasks.locomotion.mdp.access import drive
from sinew_tasks.locomotion.policy import check_body, policy_facts


class DualModuleActor(MLPModel):
    """A :class:`DualModule` with Gaussian noise. It exports as the module alone."""

    def __init__(self, *arguments: Any, layout: dict[str, Any], **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.mlp: Any = DualModule(**layout, widths=list(options["hidden_dims"]))

    def update_normalization(self, obs: TensorDict) -> None:
        self.mlp.senses.observe(self.get_latent(obs))


class MirrorCritic(MLPModel):
    """A critic that sees the second half of each cycle as the mirror image of the first."""

    def __init__(self, *arguments: Any, layout: dict[str, Any], **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.senses = Senses(layout["order"], layout["signs"])

    def get_latent(self, obs: TensorDict, *_: Any) -> torch.Tensor:
        seen = super().get_latent(obs)
        return self.senses(torch.where(seen[:, :1] < 0, self.senses.mirror(seen), seen))

    def update_normalization(self, obs: TensorDict) -> None:
        self.senses.observe(super().get_latent(obs))


class WalkPPO(PPO):
    """rsl-rl's PPO. It gives the models the body's layout, and stores in each checkpoint what the policy is for."""

    facts: dict[str, Any]

    @staticmethod
    def construct_algorithm(obs: TensorDict, env: Any, cfg: dict, device: str) -> PPO:
        order, signs = observation_mirror(env.unwrapped)
        layout = {
            "order": order,
            "signs": signs,
            "opposites": opposites(drive(env.unwrapped).muscles.body.muscle_names),
        }
        cfg["actor"]["layout"] = cfg["critic"]["layout"] = layout
        algorithm: Any = PPO.construct_algorithm(obs, env, cfg, device)
        algorithm.facts = policy_facts(env.unwrapped, layout | {"widths": list(cfg["actor"]["hidden_dims"])})
        return algorithm

    def save(self) -> dict:
        return super().save() | {"sinew": self.facts}

    def load(self, loaded_dict: dict, load_cfg: dict | None, strict: bool) -> bool:
        check_body(loaded_dict.get("sinew", {}), self.facts["muscles"], "the checkpoint")
        return super().load(loaded_dict, load_cfg, strict)
