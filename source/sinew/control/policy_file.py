"""Trained policies on disk: exported ``.safetensors`` files, and training checkpoints. Neither can run code."""

import json
import warnings
from pathlib import Path
from typing import Any

import safetensors
import safetensors.torch
import torch

from sinew.errors import SinewError
from sinew.files import atomic_path, check_input

VERSION = 1
MAX_BYTES = 2**30

Weights = dict[str, torch.Tensor]


def save_policy(weights: Weights, metadata: dict[str, Any], path: str | Path) -> None:
    """Write an actor's weights, with the ``metadata`` that its task needs to use them."""
    tensors = {name: weight.detach().cpu().contiguous() for name, weight in weights.items()}
    with atomic_path(path) as scratch:
        scratch.write_bytes(safetensors.torch.save(tensors, {"sinew": json.dumps(metadata | {"version": VERSION})}))


def load_checkpoint(path: str | Path) -> dict[str, Any]:
    """Read an rsl-rl checkpoint onto the CPU."""
    path = check_input(path, MAX_BYTES)
    try:
        with warnings.catch_warnings(action="ignore"):
            checkpoint = torch.load(path, weights_only=True, map_location="cpu")
    except Exception:  # A damaged archive can raise nearly anything.
        raise SinewError(f"{path}: not a checkpoint. It is damaged, or holds more than tensors and numbers.") from None
    if not isinstance(checkpoint, dict) or not isinstance(checkpoint.get("actor_state_dict"), dict):
        raise SinewError(f"{path}: not an rsl-rl checkpoint: it has no actor.")
    return checkpoint


def _read_safetensors(path: Path) -> tuple[Weights, Any]:
    try:
        with safetensors.safe_open(check_input(path, MAX_BYTES), "pt") as file:
            return file.get_tensors(), json.loads((file.metadata() or {}).get("sinew", "{}"))
    except (safetensors.SafetensorError, json.JSONDecodeError) as error:
        raise SinewError(f"{path}: not a policy, or damaged ({error}).") from None


def load_policy(path: str | Path) -> tuple[Weights, dict[str, Any]]:
    """The actor's weights and the metadata in a ``.safetensors`` policy or a ``.pt`` checkpoint."""
    path = Path(path)
    if path.suffix.lower() == ".safetensors":
        weights, metadata = _read_safetensors(path)
    else:
        checkpoint = load_checkpoint(path)
        weights, metadata = checkpoint["actor_state_dict"], checkpoint.get("sinew", {})
    if not isinstance(metadata, dict) or metadata.get("version", VERSION) != VERSION:
        raise SinewError(f"{path}: this Sinew reads policies of version {VERSION} only. Upgrade Sinew.")
    for name, weight in weights.items():
        if not isinstance(weight, torch.Tensor) or not weight.isfinite().all():
            raise SinewError(f"{path}: the weight {name} is not finite.")
    return weights, metadata
