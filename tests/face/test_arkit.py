"""ARKit's curves, in and out, in Live Link Face's columns."""

import csv
import re

import numpy as np
import pytest
from scipy.spatial import KDTree

from sinew import SinewError
from sinew.face import arkit
from sinew.face.performance import Options, perform
from sinew.face.simulation import FaceSimulation

# The first line of a recording by the app.
APP = """Timecode,BlendShapeCount,EyeBlinkLeft,EyeLookDownLeft,EyeLookInLeft,EyeLookOutLeft,EyeLookUpLeft,EyeSquintLeft,
EyeWideLeft,EyeBlinkRight,EyeLookDownRight,EyeLookInRight,EyeLookOutRight,EyeLookUpRight,EyeSquintRight,EyeWideRight,
JawForward,JawRight,JawLeft,JawOpen,MouthClose,MouthFunnel,MouthPucker,MouthRight,MouthLeft,MouthSmileLeft,
MouthSmileRight,MouthFrownLeft,MouthFrownRight,MouthDimpleLeft,MouthDimpleRight,MouthStretchLeft,MouthStretchRight,
MouthRollLower,MouthRollUpper,MouthShrugLower,MouthShrugUpper,MouthPressLeft,MouthPressRight,MouthLowerDownLeft,
MouthLowerDownRight,MouthUpperUpLeft,MouthUpperUpRight,BrowDownLeft,BrowDownRight,BrowInnerUp,BrowOuterUpLeft,
BrowOuterUpRight,CheekPuff,CheekSquintLeft,CheekSquintRight,NoseSneerLeft,NoseSneerRight,TongueOut,HeadYaw,HeadPitch,
HeadRoll,LeftEyeYaw,LeftEyePitch,LeftEyeRoll,RightEyeYaw,RightEyePitch,RightEyeRoll""".replace("\n", "")


def take(path, *rows):
    """Rows of a timecode and curves by name, or None where the app saw no face."""
    lines = [
        f"{code},0" if curves is None else ",".join([code, "61", *(str(curves.get(n, 0)) for n in APP.split(",")[2:])])
        for code, curves in rows
    ]
    path.write_text("\n".join([APP, *lines, ""]))
    return path


def test_a_take_plays_at_its_own_times_across_midnight_and_a_lost_face(model, tmp_path):
    smile = {"MouthSmileLeft": 0.8, "HeadYaw": 0.5, "TongueOut": 1}
    rows = ("23:59:59:56.500", smile), ("23:59:59:58.500", None), ("00:00:00:00.500", {"JawOpen": 1.003})
    performance = perform(take(tmp_path / "take.csv", *rows), model.muscles)
    first, lost, last = performance.cues
    assert [lost.time, last.time] == pytest.approx([1 / 30, 2 / 30])
    assert {model.muscles[at]: first.excitation[at] for at in first.excitation.nonzero()[0]} == {
        "zygomaticus_major_l": 0.8
    }
    assert first.pose == pytest.approx([0, 28.65, 0], abs=0.01)
    assert lost.units is None and last.units["AU27"] == 1
    assert len(performance.warnings) == 2 and "cannot make TongueOut" in performance.warnings[0]


def test_another_programs_clock_and_spelling_and_a_resting_face(model, tmp_path):
    rows = [f"00:00:{frame // 25:02}:{frame % 25:02},{0.2 + frame / 50}" for frame in range(41)]
    (tmp_path / "take.csv").write_text("\n".join(["timecode,browDown_L", *rows]))
    cues = list(perform(tmp_path / "take.csv", model.muscles, Options(neutral="0")).cues)
    assert np.diff([cue.time for cue in cues]) == pytest.approx(0.04)
    assert not cues[0].excitation.any()
    assert cues[20].excitation[model.muscles.index("corrugator_supercilii_l")] == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("code", "level", "message"),
    [("noon", 0, "timecode 'noon'"), ("00:00:00:75.0", 0, "over 60"), ("00:00:01:00", 40, "JawOpen is 40")],
)
def test_a_bad_row_is_named(model, tmp_path, code, level, message):
    with pytest.raises(SinewError, match=f"line 3: .*{message}"):
        perform(take(tmp_path / "take.csv", ("00:00:00:00.000", {}), (code, {"JawOpen": level})), model.muscles)


def test_each_curve_that_is_written_comes_back_as_itself(model):
    matrix = arkit.curve_matrix(model.muscles)
    lost = [
        name
        for at, name in enumerate(arkit.CURVES)
        if not np.allclose(arkit.to_curves(0.7 * matrix[at], model.muscles), 0.7 * np.eye(52)[at], atol=0.02)
    ]
    assert lost == ["MouthClose", "MouthRight", "MouthLeft", "CheekPuff", "TongueOut"]


def test_the_command_writes_the_apps_columns(run, tmp_path):
    (tmp_path / "units.csv").write_text("time,AU12R,AU61,AU63,pitch\n0,0,0,0,0\n61.51,0.6,0.5,0.5,10\n")
    run("face", "units.csv", "-o", "out.ARKit.csv")
    assert (tmp_path / "out.ARKit.csv").read_text().splitlines()[0] == APP
    with open("out.ARKit.csv", newline="") as file:
        _, row = csv.DictReader(file)
    assert (row.pop("Timecode"), row.pop("BlendShapeCount")) == ("00:01:01:30.600", "61")
    looks = dict.fromkeys(("EyeLookOutLeft", "EyeLookInRight", "EyeLookUpLeft", "EyeLookUpRight"), 0.5)
    # In the app's recordings, looking fully left is a yaw of -0.61, and fully up a pitch of -0.56.
    turns = {
        f"{side}Eye{angle}": size for side in ("Left", "Right") for angle, size in (("Yaw", -0.3), ("Pitch", -0.25))
    }
    wanted = looks | turns | {"MouthSmileRight": 0.6, "HeadPitch": np.radians(10)}
    assert {name: float(cell) for name, cell in row.items() if abs(float(cell)) > 0.01} == pytest.approx(
        wanted, abs=0.03
    )


def test_curves_move_the_skin_as_the_same_shapes_of_scanned_people_do(data, model):
    folder, skin = data / "face" / "ict", model.skin
    lines = (folder / "generic_neutral_mesh.obj").read_text().splitlines()
    points = np.array([line.split()[1:4] for line in lines if line.startswith("v ")], float)
    front = np.flatnonzero((skin.openness > 0.5) & (skin.chart[:, 2] > 0) & (skin.chart[:, 1] > -110))
    nearest = KDTree((points[:9409] - points[21451:24591].mean(axis=0)) / 100).query(skin.points[front])[1]
    names = ["JawLeft", "JawOpen", "MouthLeft", "MouthPucker", "MouthSmileLeft", "MouthFrownRight", "EyeBlinkRight"]
    faces = FaceSimulation(model, len(names))
    faces.step(arkit.curve_matrix(model.muscles)[[list(arkit.CURVES).index(name) for name in names]], 0.15)
    with np.load(folder / "expression_offsets.npz") as offsets:
        for at, name in enumerate(names):
            shape = name[0].lower() + name[1:]
            theirs = offsets[shape if shape in offsets else re.sub("(L)eft|(R)ight", r"_\1\2", shape)][nearest]
            ours, theirs = (faces.state(at).points - skin.points)[front], theirs.astype(float)
            assert (ours * theirs).sum() / np.linalg.norm(ours) / np.linalg.norm(theirs) > 0.5, name
