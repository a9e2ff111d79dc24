"""The default tracker and the copying of what it sees."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from sinew import SinewError
from sinew.face.evaluation import closed_loop
from sinew.face.judges import JUDGE_MODEL, Judge
from sinew.face.network import load_network, save_network
from sinew.face.pairs import FaceSampler
from sinew.face.performance import Options
from sinew.face.recipe import load_recipe
from sinew.face.sampling import random_excitations, random_poses
from sinew.face.tracking import downloads
from sinew.face.tracking.media import read_photo
from sinew.face.tracking.trackers import open_tracker
from sinew.face.training import train
from sinew.face.transfer import Smoother, Transfer


@pytest.fixture
def tracker(media):
    return open_tracker()


def smile(tracker, image):
    return tracker.to_units(tracker.measure(image, follow=False).features)[tracker.units.index("AU12")]


def test_head_pose_is_recovered_within_four_degrees(model, tracker):
    random, studio = np.random.default_rng(99), FaceSampler(model, tracker, 288)
    poses = random_poses(20, random)
    seen = [
        studio.measure(*pair).pose for pair in zip(random_excitations(model.muscles, 20, random), poses, strict=True)
    ]
    assert np.abs(seen - poses).mean(axis=0).max() < 4


def test_a_smile_is_seen_in_any_kind_of_picture(media, tracker, tmp_path):
    photo = Image.open(media / "single_face.jpg")
    far = Image.new("RGB", (1600, 1200), "grey")
    far.paste(photo.resize((150, 147)), (1200, 900))
    tag = Image.Exif()
    tag[274] = 6
    photo.rotate(90, expand=True).save(tmp_path / "tagged.jpg", exif=tag)
    pictures = {"grey": photo.convert("L"), "alpha": photo.convert("RGBA"), "far": far, "sideways": photo.rotate(90)}
    pictures["deep"] = Image.fromarray(np.asarray(photo.convert("L")).astype(np.uint16) * 257)
    for name, picture in pictures.items():
        picture.save(tmp_path / f"{name}.png", compress_level=0)
    for path in tmp_path.iterdir():
        assert smile(tracker, read_photo(path)) > 0.7, path.name
    assert read_photo(tmp_path / "tagged.jpg").shape[:2] == photo.size[::-1]


def test_faces_are_numbered_from_the_left(media):
    photo = read_photo(media / "multi_face.jpg")
    first, last, missing = (open_tracker(face=number).measure(photo, follow=False) for number in (1, 5, 6))
    assert first.box[2] < last.box[0]
    assert missing is None


def test_a_neutral_photo_leaves_the_head_at_rest(media, model, tracker):
    seen = tracker.measure(read_photo(media / "single_face.jpg"), follow=False)
    plain, calibrated = (
        Transfer(tracker, model.muscles, load_network(), rest)(seen, 1)[0] for rest in (None, seen.features)
    )
    assert plain[model.muscles.index("zygomaticus_major_l")] > 0.4
    assert calibrated.max() < 0.2


def test_smoothing_calms_noise_and_lets_a_blink_through():
    smoother, noise = Smoother(0.04, 0.04), np.random.default_rng(0).normal(0, 0.01, (300, 1))
    assert np.std([smoother(value, 1 / 30) for value in noise]) < 0.7 * noise.std()
    assert smoother(np.ones(1), 1 / 30) > 0.98


def test_the_closed_loop_on_real_video(media, model):
    """A video that no choice of design looked at, and in which the face leaves."""
    judge = Judge() if JUDGE_MODEL.exists() else None
    figures = closed_loop(media / "face_noface.mov", model, Options(), judge=judge)
    assert figures["squared_error_ratio"] < 0.35
    assert figures["head_lost"] == 0
    assert max(figures["pose_error"].values()) < 4


def test_training_learns_the_jaw_from_its_own_pictures(model, tracker, tmp_path):
    studio = FaceSampler(model, tracker, 160)
    network, pairs = train(
        studio, replace(load_recipe(), pairs=[50, 5], others=0.25, hidden=[32], steps=150, learning_rate=0.02)
    )
    save_network(network, tmp_path / "net.safetensors")
    jaw = model.muscles.index("digastric_l")
    guessed = load_network(tmp_path / "net.safetensors")(pairs.features, pairs.poses)
    assert not pairs.own.all()
    assert np.corrcoef(guessed[pairs.own, jaw], pairs.excitations[pairs.own, jaw])[0, 1] > 0.7


def test_the_command_trains_a_network_and_its_ablation(run, media, model, tmp_path):
    (tmp_path / "small.yaml").write_text("pairs: [4]\nhidden: [8]\nsteps: 3\npicture_size: 160\n")
    figures, error = run("face-train", "--config", "small.yaml", "-o", "a.safetensors", "--ablation", "b.safetensors")
    assert figures and figures["pairs"] > 0, error
    assert all(load_network(tmp_path / f"{name}.safetensors").muscles == model.muscles for name in "ab")


def test_a_model_that_cannot_be_had_says_what_to_put_where(monkeypatch, tmp_path):
    def offline(*arguments, **options):
        raise ConnectionError

    monkeypatch.setattr("requests.get", offline)
    monkeypatch.setenv("SINEW_CACHE", str(tmp_path))
    monkeypatch.setenv("SINEW_MODELS", str(tmp_path))
    with pytest.raises(SinewError, match=f"face_landmarker.task and put it in {tmp_path}"):
        downloads.model_file(downloads.LANDMARKER)
    (tmp_path / downloads.LANDMARKER).write_text("something else")
    with pytest.raises(SinewError, match="checksum"):
        downloads.model_file(downloads.LANDMARKER)


def test_a_model_is_downloaded_once(data, monkeypatch, tmp_path):
    content, calls = (data / "face" / "models" / downloads.DETECTOR).read_bytes(), []
    monkeypatch.setattr(
        "pooch.HTTPDownloader.__call__", lambda _, url, path, *rest: calls.append(Path(path).write_bytes(content))
    )
    monkeypatch.setenv("SINEW_CACHE", str(tmp_path))
    monkeypatch.delenv("SINEW_MODELS", raising=False)
    assert [downloads.model_file(downloads.DETECTOR).read_bytes() for _ in range(2)] == [content] * 2
    assert len(calls) == 1
