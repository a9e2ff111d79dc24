"""Synthesised speech whose phonemes and their times are known, for `train_visemes.py` and `lip_sync.py`.

A voice is `flite:slt`, `espeak:en-us+f3` or `piper:en_US-john-medium`. They need Debian's flite and espeak-ng, and
Piper's need onnxruntime and are downloaded.
"""

import ctypes
import functools
import json
import re
import subprocess
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.io import wavfile
from scipy.signal import resample_poly

from sinew.face.speech.mouth import SAMPLING

if TYPE_CHECKING:
    from onnxruntime import InferenceSession

# ruff: noqa: RUF001
_ARPABET = """aa ɑ  ae æ  ah ʌ  ao ɔ  aw aʊ  ax ə  axr ɚ  ay aɪ  ch ʃ  dh ð  eh ɛ  er ɚ  ey eɪ  hh h  ih ɪ  iy i  jh ʒ
ng ŋ  ow oʊ  oy ɔɪ  pau _  sh ʃ  th θ  uh ʊ  uw u  y j  zh ʒ""".split()  # noqa: SIM905
_IPA = dict(zip(_ARPABET[::2], _ARPABET[1::2], strict=True))
_PIPER_HOP = 256


class Phoneme(NamedTuple):
    """``symbol`` is in the IPA, or ``_`` for a pause. It lasts until the next one's ``start``, in seconds."""

    symbol: str
    start: float


Spoken = tuple[NDArray, int, list[Phoneme]]


def _flite(text: str, voice: str, pace: float) -> Spoken:
    with tempfile.NamedTemporaryFile(suffix=".wav") as file:
        stretch = ["--setf", f"duration_stretch={1 / pace}"] * (pace != 1)
        command = ["flite", "-voice", voice, *stretch, "-psdur", "-t", text, "-o", file.name]
        ends = [each.split(":") for each in subprocess.check_output(command, text=True).split()]
        rate, samples = wavfile.read(file.name)
    starts = [0.0, *(float(end) for _, end in ends)]
    return samples / 2**15, rate, [Phoneme(_IPA.get(name, name), starts[at]) for at, (name, _) in enumerate(ends)]


class _Event(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_int) for name in ("type", "id", "place", "length", "milliseconds", "sample")),
        ("user", ctypes.c_void_p),
        ("symbol", ctypes.c_char * 8),
    )


@functools.cache
def _espeak_library() -> tuple[ctypes.CDLL, int]:
    library = ctypes.CDLL("libespeak-ng.so.1")
    synchronous, with_ipa_events = 2, 3
    return library, library.espeak_Initialize(synchronous, 0, None, with_ipa_events)


def _espeak(text: str, voice: str, pace: float) -> Spoken:
    (library, rate), pieces, phonemes = _espeak_library(), [], [Phoneme("_", 0.0)]

    @ctypes.CFUNCTYPE(ctypes.c_int, ctypes.POINTER(ctypes.c_short), ctypes.c_int, ctypes.POINTER(_Event))
    def take(samples: "ctypes._Pointer[ctypes.c_short]", count: int, events: "ctypes._Pointer[_Event]") -> int:
        pieces.append(np.array(samples[:count] if samples else []))
        for event in events:
            if event.type == 0:
                break
            if event.type == 7:
                phonemes.append(Phoneme(event.symbol.decode(errors="ignore") or "_", event.milliseconds / 1000))
        return 0

    library.espeak_SetSynthCallback(take)
    if library.espeak_SetVoiceByName(voice.encode()):
        raise ValueError(f"espeak-ng has no voice {voice}")
    library.espeak_SetParameter(1, round(165 * pace), 0)
    utf8_with_end_pause = 0x1001
    library.espeak_Synth(text.encode(), ctypes.c_size_t(len(text) + 1), 0, 1, 0, utf8_with_end_pause, None, None)
    samples = np.concatenate(pieces) / 2**15
    for at, (symbol, start) in enumerate(phonemes):
        # A voiceless stop is announced at its burst, after the silence of its closure.
        if symbol[0] in "ptk" and start > 0.06:
            before = np.abs(samples[: round(start * rate)][: -round(0.06 * rate) : -1])
            silent = np.append(before > 0.01, True).argmax() / rate
            phonemes[at] = Phoneme(symbol, max(start - silent, phonemes[at - 1].start))
    return samples, rate, phonemes


@functools.cache
def _piper_model(voice: str) -> tuple["InferenceSession", dict]:
    """A session that also gives each token's length, and the voice's settings."""
    import onnx
    import onnxruntime
    from huggingface_hub import hf_hub_download

    path = f"{voice[:2]}/{voice.replace('-', '/')}/{voice}.onnx"
    graph, settings = (hf_hub_download("rhasspy/piper-voices", path + end) for end in ("", ".json"))
    model, options = onnx.load(graph), onnxruntime.SessionOptions()
    (lengths,) = (node.output[0] for node in model.graph.node if node.op_type == "Ceil")
    model.graph.output.append(onnx.ValueInfoProto(name=lengths))
    options.intra_op_num_threads = 1
    onnxruntime.disable_telemetry_events()
    onnxruntime.set_seed(0)
    return onnxruntime.InferenceSession(model.SerializeToString(), options), json.loads(Path(settings).read_text())


def _piper(text: str, voice: str, pace: float) -> Spoken:
    session, settings = _piper_model(voice)
    numbers, noise = settings["phoneme_id_map"], settings["inference"]
    command, written = ["espeak-ng", "-q", "--ipa", "-v", settings["espeak"]["voice"]], ""
    for clause, mark in re.findall(r"([^,.?!]+)([,.?!]?)", text):
        written += " ".join(subprocess.check_output([*command, clause], text=True).split()) + mark + " "
    symbols = ["^", *(symbol for symbol in written.strip() if symbol in numbers), "$"]
    tokens = np.array([[number for symbol in symbols for number in (numbers[symbol][0], numbers["_"][0])][:-1]])
    scales = np.array([noise["noise_scale"], noise["length_scale"] / pace, noise["noise_w"]], np.float32)
    rate = settings["audio"]["sample_rate"]
    samples, lengths = session.run(None, {"input": tokens, "input_lengths": [tokens.size], "scales": scales})
    # The blank token before a symbol counts as part of it: in spectrograms, that is where a stop's closure lies.
    starts = np.append(0, np.cumsum(lengths)[:-1:2]) * _PIPER_HOP / rate
    phonemes, stressed = [], None
    for symbol, start in zip(symbols, starts.tolist(), strict=True):
        if symbol in "ˈˌ ":
            stressed = stressed or start
        elif symbol != "ː":
            phonemes.append(Phoneme("_" if symbol in "^$,.?!" else symbol, stressed or start))
            stressed = None
    return samples.ravel(), rate, phonemes


def speak(text: str, voice: str, pace: float = 1.0) -> tuple[NDArray, list[Phoneme]]:
    """Mono samples at ``SAMPLING`` a second and their phonemes, at ``pace`` times the voice's own speed."""
    engine, name = voice.split(":")
    samples, rate, phonemes = {"flite": _flite, "espeak": _espeak, "piper": _piper}[engine](text, name, pace)
    return resample_poly(samples, SAMPLING, rate).astype(np.float32), phonemes
