"""Handing a network from one body to another, whose legs have other joints."""

import torch

from sinew.control.policy_file import Metadata, Weights


def _rearranged(weight: torch.Tensor, dim: int, old: list[str], new: list[str]) -> torch.Tensor:
    """``weight``, whose last entries along ``dim`` are named ``old``, with ``new`` ones instead. The unknown are 0."""
    kept = weight.shape[dim] - len(old)
    padded = torch.cat([weight, torch.zeros_like(weight.narrow(dim, 0, 1))], dim)
    places = [kept + (old.index(name) if name in old else len(old)) for name in new]
    return padded.index_select(dim, torch.tensor([*range(kept), *places]))


def transferred(weights: Weights, old: Metadata, new: Metadata) -> Weights:
    """The layers of an actor or critic for the ``senses`` and ``roles`` of ``new``, from those of ``old``.

    What the old body lacked starts with no effect, so the new one starts out doing what the old one did.
    """
    senses, roles = (old["senses"], new["senses"]), (old["roles"], new["roles"])
    changes = {
        **dict.fromkeys(["mlp.shared.0.weight", "mlp.0.weight"], (1, *senses)),
        **{f"mlp.{head}.2.{part}": (0, *roles) for head in ("tuner", "reflex") for part in ("weight", "bias")},
        "mlp.reflex.0.weight": (1, *roles),
    }
    return {
        name: _rearranged(weight, *changes[name]) if name in changes else weight
        for name, weight in weights.items()
        if name.startswith("mlp.") and ".senses." not in name
    }
