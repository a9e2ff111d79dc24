"""Heads built from pictures of a person."""

from dataclasses import replace

import av
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from pxr import Usd
from scipy.spatial import procrustes

from sinew import SinewError
from sinew.face.appearance.complexion import skin_colors
from sinew.face.appearance.portrait import Portrait
from sinew.face.asset import DEFAULT_HEAD, load_face, save_face
from sinew.face.build import likeness
from sinew.face.build.head import reshaped
from sinew.face.build.template import load_template
from sinew.face.model import Complexion
from sinew.face.performance import Options
from sinew.face.simulation import FaceSimulation
from sinew.face.units import excitations


@pytest.fixture
def no_tissue(model, monkeypatch):
    """Leaves out the slow fit of the muscles, which a head's looks do not need."""
    monkeypatch.setattr(likeness, "build_face", lambda points, device: reshaped(model, points, Complexion()))


@given(st.integers(0, 10_000))
def test_aligning_leaves_the_error_that_scipy_does(seed):
    random = np.random.default_rng(seed)
    wanted = random.normal(size=(20, 2))
    turn = random.uniform(0.5, 3) * np.exp(1j * random.uniform(0, 7))
    own = (wanted + random.normal(0, 0.2, wanted.shape)) @ [[turn.real, turn.imag], [-turn.imag, turn.real]] + 5
    left = np.square(likeness.align(own, wanted) - wanted).sum() / np.square(wanted - wanted.mean(axis=0)).sum()
    assert left == pytest.approx(procrustes(wanted, own)[2])


def test_a_known_shape_and_colours_come_back_from_their_picture(media, model, no_tissue, tmp_path):
    template = load_template()
    changes = ("head/head-scale-horiz-incr", "mouth/mouth-scale-horiz-incr", "chin/chin-height-incr")
    points = model.skin.points + 0.7e-3 * sum(map(template.shape, changes))
    colors = Complexion(skin=np.array([0.55, 0.37, 0.27]), iris=np.array([0.3, 0.5, 0.75]), hair=np.full(3, 0.7))
    state = replace(FaceSimulation(model).state(), points=points)
    Image.fromarray(Portrait(reshaped(model, points, colors), 640).draw(state, (0, 8, 0))).save(tmp_path / "them.png")

    skin = likeness.build_likeness(tmp_path / "them.png", Options(neutral=str(tmp_path / "them.png"))).model.skin
    face = (skin.chart[:, 2] > -30) & (np.abs(skin.chart[:, 1] + 35) < 70) & (skin.openness > 0.5)
    usual, built = (np.sqrt(procrustes(points[face, :2], each.points[face, :2])[2]) for each in (model.skin, skin))
    assert built < 0.6 * usual
    assert skin.complexion.skin == pytest.approx(colors.skin, abs=0.06)
    assert skin.complexion.iris[2] > 1.5 * skin.complexion.iris[0]
    assert skin.complexion.hair.min() > 0.5


def test_a_photo_gives_a_working_head_that_is_nearer_to_other_pictures(media, run, tmp_path):
    with av.open(str(media / "face_noface.mov")) as container:
        next(container.decode(video=0)).to_image().save(tmp_path / "him.png")
    figures, _ = run("face-build", "him.png", "-o", "him.usd", "--compare", media / "face_noface.mov")
    assert figures["landmark_error_percent"]["landmarker"]["ratio"] < 0.8
    head = load_face(tmp_path / "him.usd")
    skin, simulation = head.skin, FaceSimulation(head)
    brow, forehead = skin_colors(skin)[skin.nearest(np.array([[28, 17, 15], [28, 42, 12]]))].mean(axis=1)
    assert brow < 0.8 * forehead
    simulation.step(excitations({"AU12": 1, "AU45": 1}, head.muscles), 0.2)
    corner, upper, lower = skin.nearest(np.array([[25, -67, 15], [31, 4, 15], [31, -5, 15]]))
    points = simulation.state().points
    assert points[corner, 1] - skin.points[corner, 1] > 0.006
    assert points[upper, 1] - points[lower, 1] < 0.4 * (skin.points[upper, 1] - skin.points[lower, 1])


def test_likeness_builds_on_the_way_and_says_that_a_grey_photo_has_no_colour(media, run, no_tissue):
    Image.open(media / "single_face.jpg").convert("L").save("grey.png")
    _, stderr = run("face", "grey.png", "--likeness", "-o", "like.png", "--no-source", "--size", 96)
    run("face", "grey.png", "-o", "usual.png", "--no-source", "--size", 96)
    like, usual = (np.asarray(Image.open(name), float) for name in ("like.png", "usual.png"))
    assert "the picture is grey" in stderr
    assert np.abs(like - usual).mean() > 2
    assert like[56, 40, 0] > 1.2 * like[56, 40, 2]


def test_what_shows_no_person_is_refused(media, run, tmp_path):
    (tmp_path / "units.csv").write_text("AU12\n1\n")
    for arguments, message in (
        (("face-build", media / "free-mountain-vector-01.jpg"), "no face found"),
        (("face-build", media / "single_face.jpg", "--face", 2), "no face 2"),
        (("face-build", "head.fbx"), "kind of mesh"),
        (("face-build", "--face", 1), "--face chooses"),
        (("face-build", "--judge"), "goes with --compare"),
        (("face", "units.csv", "--likeness"), "a table does not show"),
        (("face", "--au", "joy", "--likeness"), "--likeness builds"),
        (("face", media / "single_face.jpg", "--likeness", "--head", DEFAULT_HEAD), "no --head"),
    ):
        assert message in run(*arguments, "-o", "out.usd")[1]
    assert not (tmp_path / "out.usd").exists()


def test_a_complexion_is_stored_and_a_head_of_version_1_has_the_usual_one(model, tmp_path):
    path, detail = tmp_path / "head.usd", np.random.default_rng(0).integers(0, 256, (8, 8, 3), np.uint8)
    save_face(reshaped(model, model.skin.points, Complexion(iris=np.full(3, 0.25), detail=detail)), path)
    stored = load_face(path).skin.complexion
    assert np.array_equal(stored.detail, detail) and (stored.iris == 0.25).all()

    stage = Usd.Stage.Open(str(path))
    stage.RemovePrim("/Face/Skin/Complexion")
    stage.Save()
    with pytest.raises(SinewError, match="Complexion has no"):
        load_face(path)
    stage.GetDefaultPrim().GetAttribute("sinew:faceVersion").Set(1)
    stage.Save()
    assert np.array_equal(load_face(path).skin.complexion.iris, Complexion().iris)
