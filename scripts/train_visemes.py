"""Train the network that names visemes from wav2vec 2.0's features, on synthesised speech whose phonemes are known."""

import argparse
from pathlib import Path

import numpy as np
import torch
from numpy.typing import NDArray
from scipy.signal import butter, fftconvolve, lfilter, resample_poly, sosfilt
from voices import Phoneme, speak

from sinew.control.policy_file import save_policy
from sinew.face.speech.mouth import SAMPLING
from sinew.face.speech.recognition import CLASSIFIER, features, frame_times, load_encoder, new_classifier
from sinew.face.speech.visemes import VISEMES
from sinew.files import CONFIG, check_output
from sinew.formats.yaml import read_yaml

UNKNOWN = -100
NUMBERS = {symbol: number for number, viseme in enumerate(VISEMES.values()) for symbol in viseme["phonemes"]}


def labels(phonemes: list[Phoneme], times: NDArray) -> NDArray:
    """The viseme's number at each time. The halves of a diphthong share its length."""
    numbers = np.full(len(times), UNKNOWN)
    for (symbol, start), end in zip(phonemes, [*(each.start for each in phonemes[1:]), times[-1]], strict=True):
        parts = [NUMBERS[letter] for letter in symbol if letter in NUMBERS] or [UNKNOWN]
        for at, number in enumerate(parts):
            numbers[times >= start + (end - start) * at / len(parts)] = number
    return numbers


def disturb(samples: NDArray, recipe: dict, random: np.random.Generator) -> tuple[NDArray, float, float]:
    """The samples as a microphone might give them, how much longer they have become, and the pause put before them."""
    stretch, pause = 20, random.uniform(0, 0.4)
    if random.random() < recipe["disturbed"]:
        stretch = random.integers(17, 24)
    samples = np.pad(resample_poly(samples, stretch, 20), (round(pause * SAMPLING), SAMPLING // 8))
    if random.random() < recipe["disturbed"]:
        echo = random.normal(size=4000) * np.exp(-np.arange(4000) / random.uniform(200, 900))
        samples = samples + fftconvolve(samples, echo / np.linalg.norm(echo))[: len(samples)] * random.uniform(0.1, 0.5)
    if random.random() < recipe["disturbed"]:
        band = random.uniform(60, 300), random.uniform(3400, 7000)
        samples = sosfilt(butter(4, band, "bandpass", fs=SAMPLING, output="sos"), samples)
    noise = lfilter([1], [1, -random.uniform(0, 0.98)], random.normal(size=len(samples)))
    share = 10 ** (-random.uniform(*recipe["signal_to_noise"]) / 20) * (random.random() < 0.8)
    return samples + share * noise * samples.std() / noise.std(), stretch / 20, pause


def corpus(recipe: dict) -> list[tuple[torch.Tensor, torch.Tensor]]:
    """Each utterance's features (N, F) and visemes (N,)."""
    random, encoder, utterances = np.random.default_rng(recipe["seed"]), load_encoder(), []
    rare = [word for word in Path(recipe["dictionary"]).read_text().split() if word.isascii() and word.isalpha()]
    lists = [word for word in rare if word.islower() and 2 < len(word) < 10], recipe["common"].split()
    for voice, count in recipe["voices"].items():
        for _ in range(count):
            chosen = (lists[kind] for kind in random.integers(2, size=recipe["words"]))
            text = " ".join(each[random.integers(len(each))] + "," * (random.random() < 0.08) for each in chosen)
            samples, phonemes = speak(text.rstrip(",") + ".", voice, random.uniform(*recipe["pace"]))
            samples, stretch, pause = disturb(samples, recipe, random)
            timed = [Phoneme("_", 0.0), *(Phoneme(symbol, pause + start * stretch) for symbol, start in phonemes)]
            said = torch.tensor(labels(timed, frame_times(len(samples))))
            utterances.append((features(encoder, samples).T.half(), said))
        print(voice, flush=True)
    return utterances


def train(utterances: list[tuple[torch.Tensor, torch.Tensor]], recipe: dict) -> torch.nn.Module:
    torch.manual_seed(recipe["seed"])
    heard, said = (torch.cat(each) for each in zip(*utterances, strict=True))
    classifier, span = new_classifier(), torch.arange(32)
    steps = len(said) // len(span) // recipe["batch"]
    optimizer = torch.optim.AdamW(classifier.parameters(), weight_decay=recipe["weight_decay"])
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, recipe["learning_rate"], steps * recipe["epochs"])
    for epoch in range(recipe["epochs"]):
        total = 0.0
        for starts in torch.randint(len(said) - len(span), (steps, recipe["batch"], 1)):
            logits = classifier(heard[starts + span].float().mT)
            loss = torch.nn.functional.cross_entropy(logits, said[starts + span], ignore_index=UNKNOWN)
            optimizer.zero_grad()
            loss.backward()
            optimizer.step()
            schedule.step()
            total += loss.item() / steps
        print(f"epoch {epoch + 1}: cross-entropy {total:.3f} on {len(said)} frames", flush=True)
    return classifier


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--config", type=Path, default=CONFIG / "face" / "visemes_training.yaml")
    parser.add_argument("-o", "--output", type=Path, default=CLASSIFIER)
    arguments = parser.parse_args()
    output, settings = check_output(arguments.output, [".safetensors"]), read_yaml(arguments.config)
    weights = train(corpus(settings), settings).half().state_dict()
    save_policy(weights, {"kind": "visemes", "visemes": list(VISEMES)}, output)
