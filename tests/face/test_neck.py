"""``sinew face`` with the head on the muscle-driven neck, in real PhysX."""

import csv

import av
import numpy as np
import pytest
from PIL import Image
from pxr import Usd, UsdGeom

from sinew.face.performance import Options, perform
from sinew.face.pose import head_motion, head_pose


def test_the_neck_turns_the_head_after_the_real_video_in_every_output(run, media, model):
    outputs = "-o", "out.csv", "-o", "out.usd", "-o", "out.mp4", "--neck-muscles"
    figures, _ = run("face", media / "WolfgangLanger_Pexels.mp4", "--seconds", 3, "--size", 96, *outputs, neck=True)
    with open("out.csv", newline="") as file:
        header, *rows = csv.reader(file)
    table, end = np.array(rows, float), header.index("sinew_format")
    measured, reached, levels = (
        table[:, header.index("pitch") :][:, :3],
        table[:, end + 1 : end + 4],
        table[:, end + 4 :],
    )
    assert header[end + 1 : end + 5] == ["head_pitch", "head_yaw", "head_roll", "neck_digastric_post"]
    error, unmoved = (np.sqrt(np.square(each).sum(axis=1).mean()) for each in (reached - measured, measured))
    assert 0.02 < error < min(4, unmoved / 5)
    assert figures["head_error_rms"] == pytest.approx(error, rel=0.2)
    assert levels.shape == (figures["frames"], 72)
    assert levels.std(axis=0).max() > 0.01

    stage = Usd.Stage.Open("out.usd")
    last, root = stage.GetEndTimeCode(), stage.GetDefaultPrim()
    teeth = np.array(UsdGeom.Xformable(root.GetChild("UpperTeeth")).GetLocalTransformation(last)).T
    assert head_pose(teeth[:3, :3] @ head_motion((0, 0, 0))[:3, :3].T) == pytest.approx(reached[-1], abs=0.01)
    assert np.array(root.GetAttribute("sinew:neckActivations").Get(last)) == pytest.approx(levels[-1], abs=1e-4)
    for prim, name in (("Bones", "orientations"), ("Muscles", "points"), ("Muscles", "primvars:displayColor:indices")):
        assert root.GetChild(prim).GetAttribute(name).GetNumTimeSamples() == len(rows)
    with av.open("out.mp4") as container:
        assert len(list(container.decode(video=0))) == len(rows)
    played_back = [cue.pose for cue in perform("out.csv", model.muscles, Options()).cues]
    assert np.array(played_back) == pytest.approx(measured)


def test_a_live_camera_turns_a_neck_whose_skin_stretches_from_still_shoulders(run, media, model, monkeypatch):
    turned = np.array(Image.open(media / "single_face.jpg").rotate(25))[..., ::-1]

    class Camera:
        isOpened, set, release = (lambda *_: True,) * 3

        def read(self):
            return True, turned

    monkeypatch.setattr("cv2.VideoCapture", lambda number: Camera())
    figures, _ = run("face", "webcam", "--seconds", 0.3, "-o", "out.usd", neck=True)
    assert figures["head_error_max"] < 3
    stage = Usd.Stage.Open("out.usd")
    root, skin = stage.GetDefaultPrim(), model.skin
    assert not root.GetChild("Muscles") and root.GetAttribute("sinew:neckActivations").GetNumTimeSamples()
    mesh = UsdGeom.Mesh(root.GetChild("Skin"))
    assert len(mesh.GetFaceVertexCountsAttr().Get()) == len(skin.quads)
    points = np.array(mesh.GetPointsAttr().Get(stage.GetEndTimeCode()))
    places = np.array([[0, 60, 10], [50, -105, -80], [170, -220, -90]])
    brow, neck, shoulder = np.linalg.norm(points - skin.points, axis=1)[skin.nearest(places)]
    assert 0.8 * brow > neck > 0.005 and shoulder < 0.0001
    sides = skin.quads[(skin.chart[skin.quads, 1] < -115).all(axis=1)]
    now, rest = (
        np.linalg.norm(each[sides] - each[np.roll(sides, 1, axis=1)], axis=2) for each in (points, skin.points)
    )
    assert (now / rest).max() < 2


@pytest.mark.parametrize("arguments", [("--au", "joy"), ("units.csv",), ("level.csv",)])
def test_an_input_with_no_pose_needs_no_neck(run, tmp_path, arguments):
    (tmp_path / "units.csv").write_text("AU12\n0\n1\n")
    (tmp_path / "level.csv").write_text("AU12,yaw\n0,0\n1,0\n")
    figures, _ = run("face", *arguments, "-o", "out.csv", neck=True)
    assert "head_error_rms" not in figures
    assert (tmp_path / "out.csv").read_text().splitlines()[0].endswith("sinew_format")
