"""Reading an expression, and telling it from a resting face."""

import itertools
import json

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from safetensors.numpy import save_file

from sinew import SinewError
from sinew.face.grief import Grief
from sinew.face.judges import EmotionJudge
from sinew.face.network import load_network, rebase
from sinew.face.pairs import FaceSampler
from sinew.face.people import random_person
from sinew.face.performance import perform
from sinew.face.tracking.media import read_photo
from sinew.face.tracking.tracker import Measurement
from sinew.face.tracking.trackers import open_tracker
from sinew.face.transfer import Transfer
from sinew.face.units import excitations

UNSCORED = ("AU04", "AU06", "AU09", "AU14", "AU15")


@pytest.fixture
def tracker(media):
    return open_tracker()


def read(tracker, model, seen, network=None):
    """The units and excitations for a single photo."""
    transfer = Transfer(tracker, model.muscles, network or load_network())
    excitation = transfer(seen, 1)[0]
    return transfer.units, dict(zip(model.muscles, excitation, strict=True))


def test_units_that_have_no_score_register_and_are_told_apart(model, tracker):
    sampler = FaceSampler(model, tracker, 320)
    assert max(read(tracker, model, sampler.rest())[0].values()) < 0.1
    for unit in UNSCORED:
        sampler.rest()
        units = read(tracker, model, sampler.measure(excitations({unit: 1}, model.muscles), np.zeros(3)))[0]
        assert max(UNSCORED, key=units.get) == unit
        assert units[unit] > 0.3


def test_most_of_a_calm_strangers_build_is_not_taken_for_expression(model, tracker):
    sampler, random, network = FaceSampler(model, tracker, 288), np.random.default_rng(123), load_network()
    people = (random_person(model, random) for _ in range(5))
    rests = [sampler.pairs(np.zeros((1, 74)), np.zeros((1, 3)), person=person).features[0] for person in people]
    guessed = [read(tracker, model, Measurement(rest, np.zeros(3), np.zeros(4)))[1].values() for rest in rests]
    taken_as_seen = network(np.array(rests), np.zeros((5, 3)))
    assert sum(level**2 for levels in guessed for level in levels) < 0.2 * (taken_as_seen**2).sum()


def test_weeping_knits_the_brow_and_laughter_lifts_the_cheeks(media, model):
    cues = itertools.islice(perform(media / "WolfgangLanger_Pexels.mp4", model.muscles).cues, 340)
    units = [cue.units for cue in cues]
    weeping, laughter = ({u: np.mean([row[u] for row in units[at]]) for u in units[0]} for at in np.s_[30:60, 300:340])
    assert weeping["AU04"] > 0.5 > 0.1 > laughter["AU04"]
    assert weeping["AU15"] > 0.4 > 0.1 > laughter["AU15"]
    assert laughter["AU12"] > 0.6 > 0.2 > weeping["AU12"]
    assert laughter["AU06"] > 0.3


def test_a_line_between_the_brows_is_a_furrow_in_any_light_unless_it_is_hair(media, tracker):
    photo = read_photo(media / "single_face.jpg")
    tracker.measure(photo, follow=False)
    points, at = tracker.landmarks[:, :2], len(tracker.scores) + tracker.distances.index("glabella_l")

    def depth(top, light=1.0):
        ink, width = np.zeros(photo.shape[:2], np.float32), np.linalg.norm(points[107] - points[336])
        ends = [(points[end] + [0.15 * width, 0]).astype(int).tolist() for end in (top, 9)]
        cv2.line(ink, *ends, 0.25 * (top != 9), max(round(0.08 * width), 1))
        return tracker.measure((photo * light * (1 - ink[..., None])).astype(np.uint8), follow=False).features[at]

    assert depth(151) > depth(9) + 0.5
    assert depth(151, light=0.5) == pytest.approx(depth(151), rel=0.2)
    assert depth(10) < 0.5 * depth(151)


def test_a_smile_survives_a_blink_bared_teeth_or_a_smooth_brow(model):
    smile, shut = excitations({"AU12": 0.8}, model.muscles), {"AU45": 0.8, "AU10": 0.0}
    for units, furrows in ((shut, 0.0), (shut | {"AU10": 0.7}, 0.6), (shut | {"AU45": 0.1}, 0.6)):
        assert Grief(model.muscles)(smile, units, furrows, 1) == pytest.approx(smile)
    assert Grief(model.muscles)(smile, shut, 0.6, 1) @ smile == 0
    blinking = Grief(model.muscles)
    blinking(smile, shut | {"AU45": 0.1}, 0.6, 1)
    assert blinking(smile, shut, 0.6, 0.08) @ smile > 0.6 * smile @ smile


@given(*[st.floats(0.01, 0.99)] * 3)
def test_rebasing_takes_rest_to_rest_and_can_be_undone(value, own, other):
    features, own, other = (np.full(2, each) for each in (value, own, other))
    assert rebase(own, own, other, 1) == pytest.approx(other)
    assert rebase(rebase(features, own, other, 1), other, own, 1) == pytest.approx(features)


def test_a_network_of_the_first_format_still_drives_the_face(media, model, tracker, tmp_path):
    """This one reads 51 scores and 18 distances, and smiles by the root of the smile's score."""
    weights, count = np.zeros((72, len(model.muscles))), len(model.muscles)
    weights[tracker.scores.index("mouthSmileLeft"), model.muscles.index("zygomaticus_major_l")] = 5
    arrays = {"mean": np.zeros(69), "scale": np.ones(69), "rest": np.zeros(51), "build": np.zeros((106, 18))}
    arrays |= {"coupling": np.eye(count), "weights.0": weights, "biases.0": np.full(count, -4.0)}
    about = {"version": 1, "tracker": "landmarker", "muscles": model.muscles}
    save_file(arrays, tmp_path / "old.safetensors", {"sinew.face": json.dumps(about)})
    seen = tracker.measure(read_photo(media / "single_face.jpg"), follow=False)
    muscles = read(tracker, model, seen, load_network(tmp_path / "old.safetensors"))[1]
    output = 5 * np.sqrt(seen.features[tracker.scores.index("mouthSmileLeft")]) - 4
    assert muscles.pop("zygomaticus_major_l") == pytest.approx(0.5 + 0.55 * np.tanh(output / 2), abs=1e-4)
    assert max(muscles.values()) == 0


def test_a_file_that_is_no_emotion_model_is_refused(tmp_path):
    (tmp_path / "model.tflite").write_text("something else")
    with pytest.raises(SinewError, match="not the fer package's"):
        EmotionJudge(tmp_path / "model.tflite")
