"""The trained networks that tell a person's resting face from their expression, and turn that into excitations."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save
from scipy.special import expit

from sinew.errors import SinewError, first_line
from sinew.face.meshes import ramp
from sinew.files import CONFIG, atomic_path, check_input, check_output

VERSION = 2
DEFAULT_NETWORK = CONFIG / "face" / "landmarker.safetensors"
POSE_SCALE = 20.0
OVERSHOOT = 0.05
"""The output's sigmoid reaches this far past 0 and 1, so that a muscle can be wholly off or on."""
EXCITATION_SCALE = 3.0
LEAST_DOUBT = 0.1
"""The smallest error that is claimed for a guess of a resting feature, in that feature's deviations."""
_FAINT = {"frontalis_medialis": 0.2, "frontalis_lateralis": 0.2, "depressor_supercilii": 0.2, "mentalis": 0.2}
_FAINT |= {"orbicularis_oris_marginalis_superior": 0.2, "orbicularis_oris_marginalis_inferior": 0.2}
_FAINT |= {"orbicularis_oculi_palpebralis_inferior": 0.2, "procerus": 0.3, "levator_labii_superioris_alaeque_nasi": 0.4}
"""Muscles that a build or spectacles can mimic, and the excitation below which they are taken to be at rest."""
_PLAIN = 0.35
"""So much above that, they count in full."""
_MAX_BYTES = 64 * 2**20
_TABLES = ("mean", "scale", "rest", "coupling")
_PERCEPTRONS = ("", "rest_", "face_")

type Layers = tuple[tuple[NDArray, NDArray], ...]
"""A perceptron's weights (inputs, outputs) and biases."""


def rebase(features: NDArray, own: NDArray, other: NDArray, scores: int) -> NDArray:
    """``features`` (..., K) of a face that rests at ``own``, as a face that rests at ``other`` would show them.

    The first ``scores`` of them keep their ends at 0 and 1, and the rest are shifted.
    """
    below = features * other / np.maximum(own, 1e-6)
    above = 1 - (1 - features) * (1 - other) / np.maximum(1 - own, 1e-6)
    bounded = np.arange(features.shape[-1]) < scores
    return np.where(bounded, np.where(features < own, below, above), features - own + other)


def _run(layers: Layers, values: NDArray, smooth: bool = False) -> NDArray:
    """A perceptron of ReLUs, or of SiLUs if it is ``smooth``."""
    values = values.astype(np.float32)
    for weights, biases in layers[:-1]:
        values = values @ weights + biases
        values = values * expit(values) if smooth else np.maximum(values, 0)
    return values @ layers[-1][0] + layers[-1][1]


@dataclass(frozen=True, eq=False)
class ExpressionNetwork:
    """Three perceptrons between K features (S scores, then distances) and M excitations. Each is told the pose.

    Scores enter as their square roots, which spreads out the small values that subtle expressions give.

    Args:
        tracker: The tracker that it was trained with.
        muscles: Their names.
        scores: S.
        mean: Of each input over the training pairs, (K,).
        scale: Their deviations, (K,).
        rest: The features of the head at rest, (K,).
        coupling: Mixes the outputs so that both eyes turn together, (M, M).
        layers: From features rebased on ``rest``, to M excitations.
        rest_layers: From anyone's features, to their likeliest excitations, and the doubt of each feature's rest.
        face_layers: From excitations to the head's own features.
    """

    tracker: str
    muscles: tuple[str, ...]
    scores: int
    mean: NDArray
    scale: NDArray
    rest: NDArray
    coupling: NDArray
    layers: Layers
    rest_layers: Layers
    face_layers: Layers

    def normalise(self, features: NDArray) -> NDArray:
        """Per-unit normalisation, (..., K)."""
        spread = np.concatenate([np.sqrt(features[..., : self.scores].clip(0)), features[..., self.scores :]], axis=-1)
        return (spread - self.mean) / self.scale

    def restore(self, values: NDArray) -> NDArray:
        """The inverse of ``normalise``."""
        spread = values * self.scale + self.mean
        return np.concatenate([spread[..., : self.scores].clip(0, 1) ** 2, spread[..., self.scores :]], axis=-1)

    def inputs(self, features: NDArray, pose: NDArray) -> NDArray:
        """Normalised features, and the scaled pose, (..., K + 3)."""
        return np.concatenate([self.normalise(features), pose / POSE_SCALE], axis=-1)

    def guess_rest(self, features: NDArray, pose: NDArray) -> tuple[NDArray, NDArray]:
        """The features (..., K) that this person would show at rest, and the weight that each guess deserves."""
        inputs = self.inputs(features, pose)
        likeliest, doubt = np.split(_run(self.rest_layers, inputs), [len(self.muscles)], axis=-1)
        likeliest = self._excitations(likeliest)
        faint = np.array([_FAINT.get(name[:-2], -1) for name in self.muscles])
        likeliest = likeliest * ramp(likeliest, faint, faint + _PLAIN)
        given = np.concatenate([EXCITATION_SCALE * likeliest, inputs[..., -3:]], axis=-1)
        # Whatever the head would not show with those muscles is the person's own.
        own = inputs[..., :-3] - _run(self.face_layers, given, smooth=True)
        return self.restore(self.normalise(self.rest) + own), (LEAST_DOUBT + np.logaddexp(0, doubt)) ** -2

    def _excitations(self, outputs: NDArray) -> NDArray:
        return (0.5 + (0.5 + OVERSHOOT) * np.tanh(outputs / 2)).clip(0, 1) @ self.coupling

    def __call__(self, features: NDArray, pose: NDArray) -> NDArray:
        """Excitations (..., M) from 0 to 1, for features that are rebased on ``rest``."""
        return self._excitations(_run(self.layers, self.inputs(features, pose)))


class _FirstNetwork(ExpressionNetwork):
    """Format 1. Its one layer of ``rest_layers`` gives the distances that the head shows with some scores."""

    def guess_rest(self, features: NDArray, pose: NDArray) -> tuple[NDArray, NDArray]:
        """Scores mean the same on anyone, and what they leave unexplained of the distances is the person's build."""
        scores = features[: self.scores]
        build = features[self.scores :] - _distances(self.rest_layers, scores, pose)
        return self.rest + np.concatenate([np.zeros_like(scores), build]), np.ones_like(features)


def _distances(layers: Layers, scores: NDArray, pose: NDArray) -> NDArray:
    return _run(layers, np.concatenate([scores, np.sqrt(scores), pose / POSE_SCALE]))


def save_network(network: ExpressionNetwork, path: str | Path) -> None:
    """Write a .safetensors file."""
    arrays = {name: getattr(network, name) for name in _TABLES}
    for prefix in _PERCEPTRONS:
        for index, (weights, biases) in enumerate(getattr(network, f"{prefix}layers")):
            arrays |= {f"{prefix}weights.{index}": weights, f"{prefix}biases.{index}": biases}
    about = {"version": VERSION, "tracker": network.tracker, "muscles": network.muscles, "scores": network.scores}
    arrays = {name: np.ascontiguousarray(array, np.float32) for name, array in arrays.items()}
    with atomic_path(check_output(path, (".safetensors",))) as scratch:
        scratch.write_bytes(save(arrays, {"sinew.face": json.dumps(about)}))


def _network(about: dict, arrays: dict[str, NDArray]) -> ExpressionNetwork:
    def layers(prefix: str) -> Layers:
        depth = sum(name.startswith(f"{prefix}weights.") for name in arrays)
        return tuple((arrays[f"{prefix}weights.{at}"], arrays[f"{prefix}biases.{at}"]) for at in range(depth))

    names, (mean, scale, rest, coupling) = (about["tracker"], tuple(about["muscles"])), map(arrays.__getitem__, _TABLES)
    if about["version"] == VERSION:
        return ExpressionNetwork(*names, about["scores"], mean, scale, rest, coupling, *map(layers, _PERCEPTRONS))
    build = ((arrays["build"][:-1], arrays["build"][-1]),)
    whole = np.concatenate([rest, _distances(build, rest, np.zeros(3))])
    return _FirstNetwork(*names, len(rest), mean, scale, whole, coupling, layers(""), build, ())


def load_network(path: str | Path | None = None) -> ExpressionNetwork:
    """Read a network; by default the one for Sinew's own head and tracker."""
    path = check_input(path or DEFAULT_NETWORK, _MAX_BYTES)
    try:
        with safe_open(path, "numpy") as file:
            about = json.loads((file.metadata() or {})["sinew.face"])
            arrays = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
        version = about["version"]
        if version in (1, VERSION):
            network, pose = _network(about, arrays), np.zeros(3)
            trial = network(network.guess_rest(network.rest, pose)[0], pose)
            if trial.shape != (len(network.muscles),) or not np.isfinite(trial).all():
                raise ValueError("its output is wrong")
            return network
    except (SafetensorError, KeyError, ValueError, TypeError, IndexError) as error:
        raise SinewError(f"{path}: not a network from `sinew face-train` ({first_line(error)}).") from None
    raise SinewError(f"{path}: network format {version}, but this Sinew reads up to {VERSION}. Upgrade Sinew.")


def network_for(tracker: str, path: str | Path | None) -> ExpressionNetwork | None:
    """The network at ``path``; without one, the shipped network if it was trained for that ``tracker``."""
    return load_network(path) if path or tracker == "landmarker" else None
