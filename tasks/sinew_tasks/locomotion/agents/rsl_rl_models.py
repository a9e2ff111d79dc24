"""The dual-module policy and its critic, in the form that rsl-rl takes."""

from typing import Any

import torch
from rsl_rl.models import MLPModel
from tensordict import TensorDict

from sinew.control.cpg.dual_module import Senses
from sinew_tasks.locomotion.agents.flat_policy import ARCHITECTURES


class DualModuleActor(MLPModel):
    """A :class:`DualModule`, or its flat ``architecture``, with Gaussian noise. It exports as the module alone."""

    def __init__(self, *arguments: Any, layout: dict[str, Any], architecture: str = "dual", **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.mlp: Any = ARCHITECTURES[architecture](**layout, widths=list(options["hidden_dims"]))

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
