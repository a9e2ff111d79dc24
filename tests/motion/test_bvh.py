import contextlib
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from sinew.anatomy.kinematics import bone_frames
from sinew.anatomy.library import load_body
from sinew.errors import SinewError
from sinew.motion.io.bvh import read_bvh
from sinew.motion.reading import TrialCfg, read_trial

SWING = np.r_[np.zeros(10), np.linspace(0, 1, 20)]
NAMES = {
    "motion builder": ("{Side}UpLeg", "{Side}Leg", "{Side}Foot"),
    "mixamo": ("mixamorig:{Side}UpLeg", "mixamorig:{Side}Leg", "mixamorig:{Side}Foot"),
    "poser": ("{s}Thigh", "{s}Shin", "{s}Foot"),
    "blender": ("thigh.{S}", "shin.{S}", "foot.{S}"),
    "biped": ("Bip01 {S} Thigh", "Bip01 {S} Calf", "Bip01 {S} Foot"),
    "capitals": ("{SIDE}HIP", "{SIDE}KNEE", "{SIDE}ANKLE"),
}


def kick(names=NAMES["motion builder"], size=1.0, world=(0, 0, 0), first=None):
    """Facing +z with y up and legs of 80, it moves 40 ahead, flexing the right hip 50 degrees and the knee 70."""
    channels = "CHANNELS 3 Zrotation Xrotation Yrotation"
    text = "HIERARCHY\nROOT Hips\n{\nOFFSET 0 0 0\n"
    text += "CHANNELS 6 Xposition Yposition Zposition Zrotation Xrotation Yrotation\n"
    for side, x in (("Left", 9), ("Right", -9)):
        for name, offset in zip(names, ([x, 0, 0], [0, -40, 0], [0, -40, 0]), strict=True):
            name = name.format(Side=side, SIDE=side.upper(), S=side[0], s=side[0].lower())
            text += f"JOINT {name}\n{{\nOFFSET {' '.join(str(size * each) for each in offset)}\n{channels}\n"
        text += f"End Site\n{{\nOFFSET 0 {-6 * size} {14 * size}\n}}\n}}\n}}\n}}\n"
    turn, rows = Rotation.from_euler("ZXY", world, degrees=True), np.zeros((len(SWING), 24))
    rows[:, :3], rows[:, 3:6] = turn.apply(size * ([30, 86, 7] + SWING[:, None] * [0, 0, 40])), world
    rows[:, 16], rows[:, 19] = -50 * SWING, 70 * SWING
    rows = rows if first is None else np.vstack([first, rows])
    lines = [" ".join(f"{value:.6f}" for value in row) for row in rows]
    return text + f"}}\nMOTION\nFrames: {len(rows)}\nFrame Time: 0.04\n" + "\n".join(lines) + "\n"


@pytest.fixture(scope="module")
def walker():
    return load_body("walker")


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("bvh") / "kick.bvh"

    def file(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return file


def test_joints_go_where_the_channels_put_them(file):
    bvh = read_bvh(file(kick()))
    ankle = bvh.motion([joint.name for joint in bvh.joints].index("RightFoot"))[0][-1]
    thigh, shank = np.radians([50, -20])
    assert ankle == pytest.approx(
        [21, 86 - 40 * (np.cos(thigh) + np.cos(shank)), 47 + 40 * (np.sin(thigh) + np.sin(shank))]
    )


def assert_kicks(walker, trial):
    angles = dict(zip(walker.coordinate_index, np.degrees(trial.poses).T, strict=True))
    assert angles["hip_flexion_r"] == pytest.approx(50 * SWING, abs=2.5)
    assert angles["knee_angle_r"] == pytest.approx(-70 * SWING, abs=3)
    for still in ("pelvis_tilt", "pelvis_rotation", "hip_flexion_l", "knee_angle_l", "ankle_angle_r", "ankle_angle_l"):
        assert angles[still] == pytest.approx(0, abs=2.5), still
    frames = dict(zip(walker.bone_index, bone_frames(walker, trial.poses).swapaxes(0, 1), strict=True))
    leg = np.linalg.norm((frames["femur_l"] - frames["talus_l"])[0, :3, 3])
    assert (frames["pelvis"][-1] - frames["pelvis"][0])[:3, 3] == pytest.approx([leg / 2, 0, 0], abs=0.005)
    assert frames["calcn_l"][:, 1, 3] == pytest.approx(0.02, abs=0.02)


@pytest.mark.parametrize("names", NAMES.values(), ids=NAMES)
def test_skeletons_are_retargeted_under_their_usual_names(walker, file, names):
    assert_kicks(walker, read_trial(walker, file(kick(names))))


@pytest.mark.parametrize(
    ("size", "world"), [(0.01, (0, 0, 0)), (10.0, (0, 90, 0)), (0.4, (0, 0, 170)), (1.0, (90, 0, 30))]
)
def test_unit_up_axis_and_heading_do_not_matter(walker, file, size, world):
    assert_kicks(walker, read_trial(walker, file(kick(size=size, world=world))))


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n\r\n").replace(" ", "\t").encode("utf-16"),
        lambda text: text.replace(".", ","),
        lambda text: text.lower(),
        lambda text: text.replace("\n{", " {"),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(walker, file, save):
    assert_kicks(walker, read_trial(walker, file(save(kick()))))


def test_a_calibration_frame_is_left_out(walker, file):
    trial = read_trial(walker, file(kick(first=np.full(24, 40.0))))
    assert_kicks(walker, trial)
    assert trial.notes == ("Left out a calibration pose before frame 2.",)


def test_unknown_names_can_be_mapped(walker, file):
    path = file(kick(("a{S}", "b{S}", "c{S}")))
    with pytest.raises(SinewError, match="Pass --map ankle_l=JOINT"):
        read_trial(walker, path)
    assert_kicks(walker, read_trial(walker, path, TrialCfg(renames={"ankle_l": "cL", "ankle_r": "cR"})))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text.replace("HIERARCHY", "hello"), "line 1: expected HIERARCHY"),
        (lambda text: text.replace("OFFSET 0 0 0", "OFFSET 0 zero 0"), "line 4: expected a number, not 'zero'"),
        (lambda text: text.replace("Xposition", "Wposition"), "line 5: 'Wposition' is not a new channel"),
        (lambda text: text.replace("}\nMOTION", "MOTION"), "line 43: the skeleton ends before its braces close"),
        (lambda text: text.replace("Time: 0.04", "Time: 0"), "line 47: Frame Time is 0"),
        (lambda text: text[:-20], "line 77: 22 values for 24 columns"),
        (lambda text: text.replace("Frames: 30", "Frames: 99999999999"), "line 77: the file is cut short"),
        (lambda text: "HIERARCHY\nROOT a {\n" + "JOINT b {\n" * 100_000, "limit of 1,000 joints"),
        (lambda text: re.sub("OFFSET .*", "OFFSET 0 0 0", text), "no legs"),
    ],
)
def test_an_error_names_the_line_and_the_cause(walker, file, damage, message):
    with pytest.raises(SinewError, match=message):
        read_trial(walker, file(damage(kick())))


def test_a_body_without_legs_is_refused(file):
    with pytest.raises(SinewError, match="needs a body with two legs"):
        read_trial(load_body("neck"), file(kick()))


@given(st.integers(0, 1100), st.integers(0, 20), st.binary(max_size=4) | st.text("{}\n -.9").map(str.encode))
def test_a_damaged_file_reads_or_is_refused(walker, file, place, cut, insert):
    clean = kick().encode()
    with contextlib.suppress(SinewError):
        assert np.isfinite(read_trial(walker, file(clean[:place] + insert + clean[place + cut :])).poses).all()
