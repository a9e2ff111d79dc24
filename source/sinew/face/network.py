"""The trained network that turns a tracker's measurement into muscle excitations."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from sinew.errors import SinewError, first_line
from sinew.files import CONFIG, atomic_path, check_input, check_output

VERSION = 1
DEFAULT_NETWORK = CONFIG / "face" / "landmarker.safetensors"
POSE_SCALE = 20.0
OVERSHOOT = 0.05
"""The output's sigmoid reaches this far past 0 and 1, so that a muscle can be wholly off or on."""
_MAX_BYTES = 64 * 2**20
_TABLES = ("mean", "scale", "rest", "build", "coupling")


def score_terms(scores: NDArray, pose: NDArray) -> NDArray:
    """What the distances on a face are predicted from."""
    return np.concatenate([scores, np.sqrt(scores), pose / POSE_SCALE, np.ones_like(pose[..., :1])], axis=-1)


@dataclass(frozen=True, eq=False)
class ExpressionNetwork:
    """A perceptron from K features (S scores, then distances) and the head's pose to M excitations.

    Scores enter as their square roots, which spreads out the small values that subtle expressions give.

    Args:
        tracker: The tracker that it was trained with.
        muscles: Their names.
        mean: Of each input over the training pairs, (K,).
        scale: Their deviations, (K,).
        rest: The scores of the head at rest, (S,).
        build: Predicts the head's own distances from ``score_terms``, (2S + 4, K - S).
        coupling: Mixes the outputs so that both eyes turn together, (M, M).
        layers: Weights (inputs, outputs) and biases.
    """

    tracker: str
    muscles: tuple[str, ...]
    mean: NDArray
    scale: NDArray
    rest: NDArray
    build: NDArray
    coupling: NDArray
    layers: tuple[tuple[NDArray, NDArray], ...]

    def expected_distances(self, scores: NDArray, pose: NDArray) -> NDArray:
        """The distances that the head would show with these scores."""
        return score_terms(scores, pose) @ self.build

    def normalise(self, features: NDArray) -> NDArray:
        """Per-unit normalisation, (..., K)."""
        count = len(self.rest)
        spread = np.concatenate([np.sqrt(features[..., :count].clip(0)), features[..., count:]], axis=-1)
        return (spread - self.mean) / self.scale

    def __call__(self, features: NDArray, pose: NDArray) -> NDArray:
        """Excitations (..., M) from 0 to 1."""
        values = np.concatenate([self.normalise(features), pose / POSE_SCALE], axis=-1).astype(np.float32)
        for weights, biases in self.layers[:-1]:
            values = np.maximum(values @ weights + biases, 0)
        values = values @ self.layers[-1][0] + self.layers[-1][1]
        return (0.5 + (0.5 + OVERSHOOT) * np.tanh(values / 2)).clip(0, 1) @ self.coupling


def save_network(network: ExpressionNetwork, path: str | Path) -> None:
    """Write a .safetensors file."""
    arrays = {name: getattr(network, name) for name in _TABLES}
    for index, (weights, biases) in enumerate(network.layers):
        arrays |= {f"weights.{index}": weights, f"biases.{index}": biases}
    about = {"version": VERSION, "tracker": network.tracker, "muscles": network.muscles}
    arrays = {name: np.ascontiguousarray(array, np.float32) for name, array in arrays.items()}
    with atomic_path(check_output(path, (".safetensors",))) as scratch:
        scratch.write_bytes(save(arrays, {"sinew.face": json.dumps(about)}))


def load_network(path: str | Path | None = None) -> ExpressionNetwork:
    """Read a network; by default the one for Sinew's own head and tracker."""
    path = check_input(path or DEFAULT_NETWORK, _MAX_BYTES)
    try:
        with safe_open(path, "numpy") as file:
            about = json.loads((file.metadata() or {})["sinew.face"])
            arrays = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
        version = about["version"]
        if version == VERSION:
            depth = sum(name.startswith("weights.") for name in arrays)
            layers = tuple((arrays[f"weights.{index}"], arrays[f"biases.{index}"]) for index in range(depth))
            tables = (arrays[name] for name in _TABLES)
            network = ExpressionNetwork(about["tracker"], tuple(about["muscles"]), *tables, layers=layers)  # pyright: ignore[reportCallIssue]
            pose = np.zeros(3)
            trial = network(np.concatenate([network.rest, network.expected_distances(network.rest, pose)]), pose)
            if trial.shape != (len(network.muscles),) or not np.isfinite(trial).all():
                raise ValueError("its output is wrong")
            return network
    except (SafetensorError, KeyError, ValueError, TypeError, IndexError) as error:
        raise SinewError(f"{path}: not a network from `sinew face-train` ({first_line(error)}).") from None
    raise SinewError(f"{path}: network format {version}, but this Sinew reads {VERSION}. Upgrade Sinew.")
