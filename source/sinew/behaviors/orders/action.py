"""An order, as its giver sees it."""

from collections import defaultdict

import torch


class Action:
    """What a verb returns. It goes on as the world is stepped, and ends in each of the N copies by itself.

    Attributes:
        verb: Its name.
        reasons: For each copy, why it has not succeeded; or nothing, if it has.
    """

    def __init__(self, verb: str, count: int, device: str) -> None:
        self.verb, self.reasons, self._device = verb, ["it has not finished yet"] * count, device
        self._open = set(range(count))

    def __repr__(self) -> str:
        return f"<{self.verb}: {self.reason or 'succeeded'}>"

    @property
    def done(self) -> bool:
        """Whether it has ended in every copy."""
        return not self._open

    @property
    def succeeded(self) -> torch.Tensor:
        """Booleans, (N,)."""
        return torch.tensor([not reason for reason in self.reasons], device=self._device)

    @property
    def reason(self) -> str:
        """Why it has not succeeded, with the copies' numbers if they differ; or nothing, if it has in all."""
        copies = defaultdict(list)
        for copy, reason in enumerate(self.reasons):
            copies[reason].append(str(copy))
        if len(copies) == 1:
            return self.reasons[0]
        return "; ".join(
            f"cop{'ies' if each[1:] else 'y'} {', '.join(each)}: {why}" for why, each in copies.items() if why
        )

    def _end(self, copy: int | None = None, reason: str = "") -> None:
        """End it in one copy or in all, unless it has ended there."""
        for each in self._open & {copy} if copy is not None else set(self._open):
            self._open.remove(each)
            self.reasons[each] = reason
