"""Warp structs of batched arrays, and torch's views of them."""

from typing import Any

import warp as wp

from sinew.compute import start_warp


def allocate(kind: Any, shape: tuple[int, ...], device: str) -> Any:
    """A struct whose fields are all arrays, of zeros. An array of k dimensions has the first k of ``shape``."""
    start_warp()
    arrays = kind()
    for name, field in kind.vars.items():
        setattr(arrays, name, wp.zeros(shape[: field.type.ndim], dtype=field.type.dtype, device=device))
    return arrays


def clear(kind: Any, arrays: Any, env_ids: Any = None) -> None:
    """Put zeros back in these instances of every array, or in all."""
    for name in kind.vars:
        wp.to_torch(getattr(arrays, name))[slice(None) if env_ids is None else env_ids] = 0
