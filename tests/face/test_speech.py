"""A face that talks, judged against synthesisers that know their phonemes."""

import importlib
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy.io import wavfile

from sinew import SinewError
from sinew.face.performance import Options, perform
from sinew.face.speech.formants import formant_mouth
from sinew.face.speech.recognition import load_encoder, recognize
from sinew.face.speech.talking import read_sound
from sinew.face.tracking import downloads


def read(path):
    return np.genfromtxt(path, delimiter=",", names=True)


@pytest.fixture(scope="module")
def encoder():
    try:
        return load_encoder()
    except SinewError as error:
        pytest.skip(f"the speech model cannot be had: {error}")


@pytest.fixture
def lip_sync(monkeypatch, encoder):
    if not shutil.which("flite"):
        pytest.skip("flite is not installed")
    monkeypatch.setattr("sinew.face.speech.recognition.load_encoder", lambda: encoder)
    monkeypatch.syspath_prepend(Path(__file__).resolve().parents[2] / "scripts")
    return importlib.import_module("lip_sync")


def say(text, path):
    if not shutil.which("espeak-ng"):
        pytest.skip("espeak-ng is not installed")
    subprocess.run(["espeak-ng", "-v", "en-us", "-s", "120", "-w", path, text], check=True)
    return path


def test_vowels_open_round_and_spread_the_mouth(tmp_path):
    words = "[['A::]]", "[['w::u]]", "[['i::]]"
    mouths = (formant_mouth(read_sound(say(word, tmp_path / "word.wav"))[0]) for word in words)
    ah, oo, ee = (dict(zip(each.names, np.percentile(each.levels, 85, axis=0), strict=True)) for each in mouths)
    assert ah["AU26"] > 1.8 * max(oo["AU26"], ee["AU26"])
    assert oo["AU18"] > 0.3 > max(ah["AU18"], ee["AU18"])
    assert ee["AU20"] > 0.2 > max(ah["AU20"], oo["AU20"])


def test_the_jaw_keeps_time_with_speech(run, tmp_path):
    say("papa, papa", tmp_path / "speech.wav")
    run("face", "speech.wav", "--no-speech-model", "--size", 64, "-o", "out.csv", "-o", "out.mp4")
    jaw, heard = read("out.csv")["digastric_l"], read_sound("out.mp4", sampling=8000)[0]
    assert len(jaw) / 30 == pytest.approx(len(read_sound("speech.wav")[0]) / 16000, abs=0.04)
    loudness = np.array([heard[max(at - 133, 0) : at + 133].std() for at in np.arange(len(jaw)) * 8000 // 30])
    match = {lag: np.corrcoef(np.roll(jaw, lag), loudness)[0, 1] for lag in range(-5, 6)}
    assert max(match, key=match.get) in (0, 1)
    assert max(match.values()) > 0.8
    assert jaw[-1] < 0.02


@pytest.mark.parametrize("levels", [{}, {"joy": 1.0}], ids=["calm", "smiling"])
def test_the_lips_close_on_p_b_and_m_and_meet_the_teeth_on_f_and_v(lip_sync, levels):
    sentences = "My brother put a map above the sofa.", "Five happy farmers have never seen this island."
    counts = lip_sync.judge("flite:rms", sentences, Options(levels=levels))
    assert counts["closed"] == counts["pbm"] == 8
    assert counts["on_teeth"] >= counts["fv"] - 1 >= 6
    assert counts["false_closures"] <= 1


def test_long_speech_is_heard_as_its_parts_are_and_silence_as_rest(lip_sync, encoder):
    samples = lip_sync.speak("Bob may move the lamp.", "flite:rms")[0][: 80 * 320]
    alone = recognize(encoder, samples)[:80].argmax(axis=1)
    late = recognize(encoder, np.pad(samples, (360 * 320, 0))).argmax(axis=1)
    assert not late[:350].any()
    assert len(set(alone)) > 5
    assert (late[360:440] == alone).mean() > 0.85


def test_without_the_model_the_formants_speak_and_a_warning_says_so(run, monkeypatch, tmp_path):
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_OFFLINE", True)
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_CACHE", str(tmp_path))
    monkeypatch.setenv("SINEW_MODELS", str(tmp_path))
    say("papa", tmp_path / "speech.wav")
    figures, stderr = run("face", "speech.wav", "-o", "out.csv")
    assert figures["peak_units"]["AU26"] > 0.3
    assert "formants" in stderr and "SINEW_MODELS" in stderr
    (path := tmp_path / downloads.SPEECH_MODEL).parent.mkdir()
    path.write_text("something else")
    assert "checksum is wrong" in " ".join(run("face", "speech.wav", "-o", "out.csv")[1].split())


def test_a_table_gives_the_upper_face_and_the_pose_and_speech_the_mouth(run, tmp_path):
    say("papa, papa, papa", tmp_path / "speech.wav")
    (tmp_path / "upper.csv").write_text("time,AU04,AU12,yaw\n0,0,1,20\n0.5,1,1,20\n1,1,1,20\n")
    run("face", "speech.wav", "--no-speech-model", "-o", "alone.csv")
    run("face", "upper.csv", "--speech", "speech.wav", "--no-speech-model", "--au", "AU15=0.4", "-o", "both.csv")
    alone, both = read("alone.csv"), read("both.csv")
    assert both["digastric_l"] == pytest.approx(alone["digastric_l"])
    assert both["corrugator_supercilii_l"][[5, 20, -1]] == pytest.approx([0, 1, 1], abs=0.01)
    assert not both["zygomaticus_major_l"].any()
    assert both["depressor_anguli_oris_l"].max() == pytest.approx(0.4, abs=0.01)
    assert (both["yaw"][:29] == 20).all() and np.ptp(both["pitch"][30:]) > 0.2


def test_the_head_and_eyes_move_a_little_while_it_talks_and_not_in_silence(model, tmp_path):
    def moves(path):
        cues = list(perform(path, model.muscles, Options(speech_model=False)).cues)
        units = np.array([[cue.units[name] for name in ("AU45", "AU61", "AU62")] for cue in cues])
        return np.array([cue.pose for cue in cues]), units[:, 0], units[:, 1] - units[:, 2]

    poses, blinks, left = moves(say("Once there was a farmer, who had a dog. " * 3, tmp_path / "speech.wav"))
    assert (np.ptp(poses, axis=0) > 1).all() and np.abs(poses).max() < 7
    assert np.abs(np.diff(poses, axis=0)).max() < 1
    assert 2 <= (np.diff(blinks) > 0).sum() <= len(poses) / 45
    # Mostly, the eyes stay on the listener.
    assert np.median(np.abs(32 * left + poses[:, 1])) < 0.01 < left.std()
    wavfile.write(tmp_path / "silence.wav", 8000, np.zeros(16000, np.int16))
    assert not moves(tmp_path / "silence.wav")[0].any()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("units.csv", "--au", "joy"), "Only speech takes both"),
        (("click.wav", "--speech", "click.wav"), "this is sound too"),
        (("--speech", "units.csv"), "cannot read it as a video or sound"),
        (("units.csv", "--speech", "missing.wav"), "no such file"),
        (("click.wav", "--au", "jooy"), "Closest: joy"),
    ],
)
def test_bad_speech_gets_one_line(run, tmp_path, arguments, message):
    (tmp_path / "units.csv").write_text("AU12\n1\n")
    wavfile.write(tmp_path / "click.wav", 8000, np.ones(800, np.int16))
    figures, stderr = run("face", *arguments, "--no-speech-model")
    assert figures is None and message in stderr and len(stderr.splitlines()) == 1


@pytest.mark.parametrize("count", [1, 319, 320, 534, 1600])
def test_the_briefest_sounds_are_spoken(model, encoder, monkeypatch, tmp_path, count):
    monkeypatch.setattr("sinew.face.speech.recognition.load_encoder", lambda: encoder)
    wavfile.write(tmp_path / "a.wav", 16000, np.random.default_rng(0).uniform(-1, 1, count).astype(np.float32))
    for options in (Options(), Options(speech_model=False)):
        excitations = np.array([cue.excitation for cue in perform(tmp_path / "a.wav", model.muscles, options).cues])
        assert len(excitations) == np.ceil(count * 30 / 16000) and np.isfinite(excitations).all()


def test_a_long_video_with_no_face_is_refused_over_brief_speech(media, run, tmp_path):
    wavfile.write(tmp_path / "click.wav", 8000, np.ones(800, np.int16))
    arguments = media / "no_face.mp4", "--speech", "click.wav", "--no-speech-model", "-o", "out.csv"
    assert "no face found" in run("face", *arguments)[1]
    assert not (tmp_path / "out.csv").exists()
