"""Which viseme is being spoken at each moment: a small network on the features of wav2vec 2.0 (Baevski et al. 2020).

wav2vec 2.0 is downloaded. The small network ships, and ``scripts/train_visemes.py`` makes it.
"""

import numpy as np
import safetensors.torch
import torch
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from sinew.control.policy_file import load_policy
from sinew.errors import SinewError
from sinew.face.speech.mouth import SAMPLING
from sinew.face.speech.visemes import VISEMES
from sinew.face.tracking.downloads import SPEECH_MODEL, model_file
from sinew.files import CONFIG

CLASSIFIER = CONFIG / "face" / "visemes.safetensors"
_HOP, _WINDOW = 320, 400
"""The samples between two of wav2vec 2.0's frames, and in one."""
STEP = _HOP / SAMPLING
_LAYERS, _WIDTH = (2, 5, 8), 768
"""Its last layers have learned to spell, and have lost when each sound begins and ends."""
_PIECE, _CONTEXT = 400, 40
"""Long speech is heard so many frames at a time, with so many more on each side."""
_SILENCE = 5e-4
"""A frame whose amplitude is under this share of full scale, and 40 dB under the loudest, is at rest."""


def load_encoder() -> torch.nn.Module:
    """The first layers of wav2vec 2.0. Raises ``SinewError`` if it is not here and cannot be downloaded."""
    path = model_file(SPEECH_MODEL)
    from transformers import Wav2Vec2Config, Wav2Vec2Model

    with torch.device("meta"):
        encoder = Wav2Vec2Model(Wav2Vec2Config(num_hidden_layers=max(_LAYERS), mask_time_prob=0.0))
    weights = {name.removeprefix("wav2vec2."): each for name, each in safetensors.torch.load_file(path).items()}
    encoder.load_state_dict(weights, strict=False, assign=True)
    return encoder.eval()


def new_classifier() -> torch.nn.Module:
    """From ``features`` (B, F, N) to each viseme's logit (B, V, N)."""
    return torch.nn.Sequential(
        torch.nn.Dropout(0.3),
        torch.nn.Conv1d(len(_LAYERS) * _WIDTH, 48, 1),
        torch.nn.GELU(),
        torch.nn.Conv1d(48, len(VISEMES), 5, padding="same"),
    )


def frame_times(samples: int) -> NDArray:
    """The middles (N,) in seconds of the frames of a sound with so many ``samples``."""
    return np.arange(samples // _HOP + 1) * STEP


@torch.no_grad()
def features(encoder: torch.nn.Module, samples: NDArray) -> torch.Tensor:
    """(F, N), for a few seconds of mono ``samples`` at ``SAMPLING`` a second."""
    standard = np.pad((samples - samples.mean()) / (samples.std() + 1e-5), _WINDOW // 2)
    layers = encoder(torch.tensor(standard, dtype=torch.float32)[None], output_hidden_states=True).hidden_states
    return torch.cat([torch.layer_norm(layers[at][0], (_WIDTH,)) for at in _LAYERS], dim=1).T


@torch.no_grad()
def recognize(encoder: torch.nn.Module, samples: NDArray) -> NDArray:
    """Each viseme's probability (N, V) at the ``frame_times`` of mono ``samples``."""
    stored, classifier = load_policy(CLASSIFIER), new_classifier().eval()
    if stored.metadata["visemes"] != list(VISEMES):
        raise SinewError(f"{CLASSIFIER}: trained for other visemes. Run scripts/train_visemes.py.")
    classifier.load_state_dict(stored.weights)
    count, pieces = len(frame_times(len(samples))), []
    for first in range(0, count, _PIECE):
        start = max(first - _CONTEXT, 0)
        logits = classifier(features(encoder, samples[start * _HOP : (first + _PIECE + _CONTEXT) * _HOP]))
        pieces.append(logits.softmax(dim=0).T[first - start :][:_PIECE].numpy())
    chances = np.concatenate(pieces)
    amplitude = np.pad(samples, (_HOP // 2, _HOP))[: count * _HOP].reshape(count, _HOP).std(axis=1)
    # A stop's closure is silent too, but only for a moment.
    near = maximum_filter1d(amplitude, 13)
    chances[near <= max(min(_SILENCE, amplitude.max() / 100), _SILENCE / 10)] = np.eye(len(VISEMES))[0]
    return chances
