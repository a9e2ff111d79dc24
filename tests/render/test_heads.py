from dataclasses import replace

import numpy as np
import pytest
from pxr import Sdf, Usd, UsdGeom
from scipy.spatial.transform import Rotation

from sinew import SinewError
from sinew.anatomy.library import load_body
from sinew.face.asset import load_face, save_face
from sinew.face.model import Complexion
from sinew.graphics.figure import Figure
from sinew.motion.recording import Recording
from sinew.motion.scene.props import EYE_CENTRES, Face, View
from sinew.render.character.build import figure_of
from sinew.render.film import FilmCfg, pictures
from sinew.render.heads import Heads, head_of, with_head
from sinew.render.outputs import save_recording
from sinew.render.playhead import check_recording, excerpt
from sinew.render.usd.recording import load_recording

GLANCE = Rotation.from_euler("ZY", [0.4, -0.2])


@pytest.fixture(scope="module")
def gape():
    """Two necks. The second opens its mouth after 0.1 s, and glances up to its left."""
    body, times = load_body("neck"), np.arange(4) / 10
    excitations, eyes = np.zeros((4, 2, 2)), np.tile([0, 0, 0, 1.0], (4, 2, 2, 1))
    excitations[1:, 1], eyes[1:, 1] = 1.0, GLANCE.as_quat()
    poses, levels = np.tile(body.default_pose, (4, 2, 1)), np.zeros((4, 2, len(body.muscles)))
    face = Face(("digastric_l", "digastric_r"), excitations, eyes)
    return Recording(body, times, poses, levels, levels, np.array([[0, 0, 0], [0, 2.0, 0]]), face=face)


@pytest.fixture(scope="module")
def stored(gape, tmp_path_factory):
    save_recording(gape, path := tmp_path_factory.mktemp("face") / "gape.usd")
    return path


def test_the_file_keeps_the_track_and_shows_the_eyes_where_the_retinas_are(gape, stored):
    face = excerpt(load_recording(stored), "gape", instance=1, start=0.1).face
    assert face.muscles == gape.face.muscles
    assert np.array_equal(face.excitations, gape.face.excitations[1:, 1:])
    assert np.array_equal(face.eyes, gape.face.eyes[1:, 1:])

    stage = Usd.Stage.Open(str(stored))
    skull = Figure(gape.body).frames(gape.poses[0, 1], gape.origins[1])[gape.body.bone_index["skull"], :3, 3]
    for name, centre in zip(("EyeL", "EyeR"), EYE_CENTRES, strict=True):
        eye = np.array(UsdGeom.Mesh.Get(stage, f"/Recording/Face/Head1/{name}").ComputeLocalToWorldTransform(9))
        assert eye[3, :3] == pytest.approx(skull + centre, abs=1e-4)
        assert eye[2, :3] / np.linalg.norm(eye[2, :3]) == pytest.approx(GLANCE.apply([1, 0, 0]), abs=1e-4)
    still, open_ = (UsdGeom.Mesh.Get(stage, f"/Recording/Face/Head{n}/Skin").GetPointsAttr().Get(9) for n in (0, 1))
    assert np.subtract(still, open_)[:, 1].max() > 0.015
    assert not stage.GetPrimAtPath("/Recording/Bones/Prototypes/skull")


def test_a_moment_looks_the_same_however_it_is_reached(gape):
    frames, played = Figure(gape.body).frames(gape.poses[0], gape.origins), Heads(gape)
    skins = [played.at(time, frames)[1].skin for time in (0.0, 0.1, 0.3, 0.0)]
    assert skins[2] == pytest.approx(Heads(gape).at(0.3, frames)[1].skin, abs=2e-4)
    assert skins[3] == pytest.approx(skins[0], abs=1e-5)


def test_a_picture_shows_skin_in_place_of_the_skull_even_if_the_track_blew_up(gape):
    lost = replace(gape.face, excitations=np.nan * gape.face.excitations, eyes=np.nan * gape.face.eyes)
    brow = FilmCfg(view=View((0.05, 0.0, 0.58), 0.05, 0.0, 0.0))
    skin, bone = (next(pictures(replace(gape, face=face), gape.times[:1], (32, 32), brow)) for face in (lost, None))
    assert skin[16, 16, 2] / skin[16, 16, 0] < 0.7 < bone[16, 16, 2] / bone[16, 16, 0]


def test_a_built_head_is_worn_found_again_when_moved_with_its_recording_and_missed_when_gone(gape, stroll, tmp_path):
    (folder := tmp_path / "first").mkdir()
    model, blue = load_face(), Complexion(skin=np.array([0.2, 0.4, 0.9]))
    save_face(replace(model, skin=replace(model.skin, complexion=blue)), folder / "blue.usdc")
    save_recording(with_head(replace(gape, face=None), folder / "blue.usdc"), folder / "gape.usd")
    folder = folder.rename(tmp_path / "second")
    recording, brow = load_recording(folder / "gape.usd"), FilmCfg(view=View((0.05, 0.0, 0.58), 0.05, 0.0, 0.0))
    red, _, blue = next(pictures(recording, gape.times[:1], (32, 32), brow))[16, 16]
    assert blue > 2.0 * red
    parts = {part.name: part for part in figure_of(load_body("human"), head_of(recording))[1]}
    assert parts["Skin"].color == pytest.approx((0.2, 0.4, 0.9), abs=0.05)

    with pytest.raises(SinewError, match="walker has no skull"):
        with_head(stroll(), folder / "blue.usdc")
    (folder / "blue.usdc").unlink()
    with pytest.raises(SinewError, match="head is not there"):
        save_recording(recording, tmp_path / "gape.png")


def test_an_unsound_face_is_refused(gape, stored, stroll, tmp_path):
    with pytest.raises(SinewError, match="its eyes have the shape"):
        check_recording(replace(gape, face=replace(gape.face, eyes=gape.face.eyes[1:])), "gape")
    with pytest.raises(SinewError, match="a bone named skull"):
        check_recording(replace(stroll(), face=gape.face), "stroll")
    with pytest.raises(SinewError, match="no muscle 'digastrik_l'"):
        Heads(replace(gape, face=replace(gape.face, muscles=("digastrik_l", "digastric_r"))))
    layer = Sdf.Layer.OpenAsAnonymous(str(stored))
    layer.GetAttributeAtPath("/Recording/Face.sinew:muscles").default = ["digastric_l"]
    layer.Export(str(tmp_path / "damaged.usd"))
    with pytest.raises(SinewError, match="damaged"):
        load_recording(tmp_path / "damaged.usd")
