"""The skill with a face of commit 6c66352, whose subclasses override ``draw`` and not ``resample``."""

import torch

from sinew_tasks.sight.mdp import facial


class Expressing(facial.Expressing):
    def resample(self, instances: torch.Tensor) -> None:
        self.draw(instances)

    def draw(self, instances: torch.Tensor) -> None:
        super().resample(instances)
