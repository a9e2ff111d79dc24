"""The dual-module policy and its critic, in the form that rsl-rl takes."""

from typing import Any

import torch
from rsl_rl.models import MLPModel
from tensordict import TensorDict

from sinew.control.cpg.dual_module import Senses
from sinew.control.cpg.flat_policy import ARCHITECTURES
from sinew.control.policy_file import Metadata


class DualModuleActor(MLPModel):
    """A :class:`DualModule`, or its flat ``architecture``, with Gaussian noise. It exports as the module alone."""

    def __init__(
        self, *arguments: Any, network: Metadata, standardise: bool, architecture: str = "dual", **options: Any
    ) -> None:
        super().__init__(*arguments, **options)
        self.mlp, self._standardise = ARCHITECTURES[architecture](**network), standardise

    def update_normalization(self, obs: TensorDict) -> None:
        if self._standardise:
            self.mlp.senses.observe(self.get_latent(obs))


class MirrorCritic(MLPModel):
    """A critic that sees the second half of each cycle as the mirror image of the first."""

    def __init__(self, *arguments: Any, network: Metadata, standardise: bool, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.senses, self._standardise = Senses(network["order"], network["signs"]), standardise

    def get_latent(self, obs: TensorDict, *_: object) -> torch.Tensor:
        return self.senses.folded(super().get_latent(obs))

    def update_normalization(self, obs: TensorDict) -> None:
        if self._standardise:
            self.senses.observe(super().get_latent(obs))
