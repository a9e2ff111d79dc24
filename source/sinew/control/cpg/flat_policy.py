"""The flattened policy that Lu (2024, section 4.5.3) compares the dual-module one with."""

from typing import Any

import torch
from torch import nn

from sinew.control.cpg.dual_module import DualModule


class FlatPolicy(DualModule):
    """One stack of layers with a :class:`DualModule`'s arguments, inputs, outputs, mirror and number of weights."""

    def __init__(self, **network: Any) -> None:
        super().__init__(**network)
        spare = sum(weight.numel() for module in (self.tuner, self.reflex) for weight in module.parameters())
        inputs, outputs = [len(network["order"]), *network["widths"]][-2], len(self.spread) // 2
        del self.tuner, self.reflex
        width = round((spare - outputs) / (inputs + 1 + outputs))
        last = nn.Linear(width, outputs)
        with torch.no_grad():
            last.weight *= 0.1
            last.bias.zero_()
        self.shared.extend([nn.Linear(inputs, width), nn.ELU(), last])

    def forward(self, observation: torch.Tensor) -> torch.Tensor:
        sides = self.senses(torch.stack([observation, self.senses.mirror(observation)], dim=1))
        return self.shared(sides).flatten(1) @ self.spread


ARCHITECTURES: dict[str, type[DualModule]] = {"dual": DualModule, "flat": FlatPolicy}
