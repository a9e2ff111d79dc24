"""A human that says a sound."""

import numpy as np
import pytest
from scipy.io import wavfile

from sinew import HumanCfg, SinewError, open_world
from sinew.face.asset import DEFAULT_HEAD
from sinew.face.speech.talking import read_sound
from sinew.render.film import FilmCfg
from sinew.render.outputs import save_recording


def test_it_speaks_over_a_smile_as_it_stands_and_the_video_has_the_sound(tmp_path):
    times = np.arange(24000) / 16000
    vowel = sum(np.sin(2 * np.pi * 100 * n * times) / (1 + min(abs(n - 8), abs(n - 13)) ** 2) for n in range(1, 30))
    wavfile.write(sound := tmp_path / "ah.wav", 16000, (0.1 * vowel * (times > 0.3) * (times < 1.2)).astype(np.float32))
    with open_world(humans={"ann": HumanCfg("human")}, record=True, device="cpu") as world:
        ann = world.humans["ann"]
        ann.stand()
        ann.wear_head(DEFAULT_HEAD)
        ann.express({"AU12": 0.6})
        first = ann.say(sound, speech_model=False)
        world.step(0.2)
        with pytest.raises(SinewError, match="no such file"):
            ann.say(tmp_path / "missing.wav")
        assert not first.done
        assert world.wait(ann.say(sound, speech_model=False)).all()
        assert first.reason == "it was interrupted by say"
        assert world.time == pytest.approx(1.7, abs=0.06)
        assert ann.position("pelvis")[0, 2] > 0.8
        recording, last = ann.recording(), ann.say(sound, speech_model=False)
        world.reset()
        assert last.reason == "the world was reset"

    assert recording.face.head == DEFAULT_HEAD
    face = dict(zip(recording.face.muscles, recording.face.excitations[:, 0].T, strict=True))
    opened = recording.times[face["digastric_l"] > 0.1]
    assert [opened[0], opened[-1]] == pytest.approx([0.45, 1.35], abs=0.06)
    assert np.interp(1.0, recording.times, face["zygomaticus_major_l"]) == pytest.approx(0.6, abs=0.02)

    save_recording(recording, tmp_path / "said.mp4", cfg=FilmCfg((64, 64), 2, layers=["bones"], device="cpu"))
    loud = np.flatnonzero(np.abs(read_sound(tmp_path / "said.mp4")[0]) > 0.05) / 16000
    assert [loud[0], loud[-1]] == pytest.approx([0.5, 1.4], abs=0.02)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["ah.wav", "said.mp4"]
