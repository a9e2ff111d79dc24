"""Measure the simulated lips against synthesised speech whose phonemes are known, at the frames that a video shows."""

import argparse
import tempfile
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.io import wavfile
from scipy.ndimage import find_objects, label
from scipy.spatial import KDTree
from voices import Phoneme, speak

from sinew.face.asset import load_face
from sinew.face.model import FaceModel
from sinew.face.performance import Cue, Options, perform
from sinew.face.playback import act
from sinew.face.speech.mouth import RATE, SAMPLING

WITHIN, CLOSED, TOUCHING = 0.05, 0.5, 2.5
"""Seconds; the widest gap in millimetres of closed lips; and the furthest that a lip on the teeth is from them."""
VOICES = ("flite:rms", "piper:en_GB-cori-high", "espeak:en-gb-scotland+m7")
SENTENCES = """\
The plumber came by before noon to mend a broken pipe.
Seven ships left the harbour under a heavy grey sky.
My brother keeps bees, and sells the honey at the market.
A small lamp was burning in the upper window.
Please remember to feed the rabbits every evening.
The farmer put a fence around his field of cabbages.
Nobody expected the trumpet to be so loud.
She wrapped the vase in paper and tied it with a ribbon.
We climbed the mountain slowly, stopping often for breath.
His uncle travels to Dublin twice each summer.
Coffee tastes better from a warm cup.
The children built a dam of pebbles across the stream.
Turn left at the library and follow the river.
An empty bottle rolled beneath the table.
They promised to deliver the piano on Monday.
Thick smoke drifted above the roofs of the village.
I dropped my umbrella somewhere on the platform.
The captain gave a simple answer to a difficult problem.
Ripe plums and peaches filled the basket.
Our neighbour repairs old cameras as a hobby.
A sudden storm swept over the open prairie.
The museum bought a marble statue of a leopard.
Twelve members voted to approve the budget.
He laughed so hard that his soup went cold.
Maps of the empire hung beside the blackboard.
The baker is up at four, mixing flour and butter.
It is impossible to sleep with the tap dripping.
Her grandmother taught her to embroider pillows.
A brave puppy jumped into the freezing pond.
Most of the timber arrives by barge in September.""".splitlines()


def lip_gap(model: FaceModel, points: NDArray) -> float:
    """The widest opening that shows from the front across the middle 24 mm of the mouth, in millimetres."""
    skin, across, edges = model.skin, np.linspace(-0.012, 0.012, 7), []
    for lip in (skin.carried < 0.5, skin.carried >= 0.5):
        loops = [points[(skin.mouth_ring == ring) & lip & (np.abs(skin.chart[:, 0]) < 18)] for ring in range(5)]
        edges.append([np.interp(across, *loop[loop[:, 0].argsort(), :2].T) for loop in loops])
    return 1000 * (np.min(edges[0], axis=0) - np.max(edges[1], axis=0)).max()


def teeth_gap(model: FaceModel, points: NDArray) -> float:
    """From the edge of the upper incisors to the nearest vertex of the lower lip, in millimetres."""
    skin, teeth = model.skin, model.upper_teeth.points
    incisors = teeth[np.abs(teeth[:, 0]) < 0.008]
    lip = points[(np.abs(skin.mouth_ring - 1) <= 2) & (skin.carried >= 0.5)]
    return 1000 * KDTree(lip).query(incisors[incisors[:, 1] < incisors[:, 1].min() + 0.001])[0].min()


def count(model: FaceModel, cues: Iterable[Cue], phonemes: list[Phoneme]) -> Counter:
    """Of one utterance: its sounds of each kind, how many the lips made, and closures that no sound asks for."""
    shapes = [frame.state.points for frame in act(cues, model)]
    gaps, teeth = (np.array([measure(model, each) for each in shapes]) for measure in (lip_gap, teeth_gap))
    times, closed, counts = np.arange(len(gaps)) / RATE, gaps <= CLOSED, Counter()
    excused = np.zeros(len(times), bool)
    for (symbol, start), end in zip(phonemes, [*(each.start for each in phonemes[1:]), np.inf], strict=True):
        near = (times >= start - WITHIN) & (times <= end + WITHIN)
        middle = np.abs(times - (start + end) / 2) <= WITHIN
        if symbol[0] in "pbm":
            counts.update(pbm=1, closed=int(closed[near].any()), closed_at_middle=int(closed[middle].any()))
        elif symbol[0] in "fv":
            counts.update(fv=1, on_teeth=int((~closed & (teeth <= TOUCHING))[near].any()))
        elif symbol != "_" and end < np.inf:
            counts.update(others=1, others_closed=int(closed[min(round((start + end) / 2 * RATE), len(times) - 1)]))
        excused |= near * (symbol[0] in "pbm_")
    closures = find_objects(label(closed)[0])
    return counts + Counter(closures=len(closures), false_closures=sum(not excused[at].any() for at in closures))


def judge(voice: str, sentences: Iterable[str], options: Options) -> Counter:
    """The counts of ``sentences``, each saved as a file and played as ``sinew face`` plays it."""
    model, counts = load_face(), Counter()
    with tempfile.NamedTemporaryFile(suffix=".wav") as file:
        for sentence in sentences:
            samples, phonemes = speak(sentence, voice)
            wavfile.write(file.name, SAMPLING, samples)
            performance = perform(file.name, model.muscles, options)
            if performance.warnings:
                raise SystemExit(performance.warnings[0])
            counts += count(model, performance.cues, phonemes)
    return counts


def summary(counts: Counter) -> str:
    shares = [("closed", "pbm"), ("closed_at_middle", "pbm"), ("on_teeth", "fv")]
    shares += [("false_closures", "closures"), ("others_closed", "others")]
    return ", ".join(f"{part} {counts[part]}/{counts[whole]}" for part, whole in shares)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("voices", nargs="*", default=VOICES)
    parser.add_argument("--sentences", type=Path, help="A text file with one on each line.")
    parser.add_argument("--no-speech-model", action="store_true")
    parser.add_argument("--emotion", help="One to lay over the speech, at 1.")
    arguments = parser.parse_args()
    lines = arguments.sentences.read_text().splitlines() if arguments.sentences else SENTENCES
    levels = {arguments.emotion: 1.0} if arguments.emotion else {}
    for name in arguments.voices:
        print(name, summary(judge(name, lines, Options(speech_model=not arguments.no_speech_model, levels=levels))))
