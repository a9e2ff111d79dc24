"""``sinew face`` with the head on the muscle-driven neck, in real PhysX."""

import csv

import av
import numpy as np
import pytest
from pxr import Usd, UsdGeom

from sinew.face.performance import Options, perform
from sinew.face.pose import head_motion, head_pose


def test_the_neck_turns_the_head_after_the_real_video_in_every_output(run, media, model):
    outputs = "-o", "out.csv", "-o", "out.usd", "-o", "out.mp4"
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


@pytest.mark.parametrize("arguments", [("--au", "joy"), ("units.csv",), ("level.csv",)])
def test_an_input_with_no_pose_needs_no_neck(run, tmp_path, arguments):
    (tmp_path / "units.csv").write_text("AU12\n0\n1\n")
    (tmp_path / "level.csv").write_text("AU12,yaw\n0,0\n1,0\n")
    figures, _ = run("face", *arguments, "-o", "out.csv", neck=True)
    assert "head_error_rms" not in figures
    assert (tmp_path / "out.csv").read_text().splitlines()[0].endswith("sinew_format")
