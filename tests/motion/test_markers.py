import contextlib
import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from sinew.anatomy.body import Marker
from sinew.anatomy.kinematics import bone_frames, transform
from sinew.anatomy.library import load_body
from sinew.errors import SinewError
from sinew.formats.table import Table, write_table
from sinew.motion.io.markers import Markers, markers_from_table
from sinew.motion.io.setups import Tasks, read_tasks
from sinew.motion.io.trc import read_trc
from sinew.motion.linkage import Linkage
from sinew.motion.reading import TrialCfg, chosen_markers, read_trial
from sinew.motion.tracking import track_markers

TIMES = np.arange(60) / 50


@pytest.fixture(scope="module")
def body():
    walker, spots = load_body("walker"), [(0.1, 0.0, 0.0), (0.0, -0.03, 0.08), (-0.05, 0.05, -0.06)]
    bones = [bone for bone in walker.bone_index if bone.startswith(("pelvis", "femur", "tibia", "calcn"))]
    markers = [
        Marker(f"{bone}.{letter}", bone, spot) for bone in bones for letter, spot in zip("ABC", spots, strict=True)
    ]
    return replace(walker, markers=tuple(markers))


def stride(body):
    poses, phase = np.tile(body.default_pose, (len(TIMES), 1)), 5 * TIMES
    for name, angles in {
        "pelvis_tx": TIMES,
        "pelvis_tilt": 0.1 * np.sin(2 * phase),
        "hip_flexion_r": 0.5 * np.sin(phase),
        "hip_flexion_l": -0.5 * np.sin(phase),
        "knee_angle_r": 0.5 * np.cos(phase) - 0.6,
        "ankle_angle_l": 0.2 * np.cos(phase),
    }.items():
        poses[:, body.coordinate_index[name]] = angles
    return poses


def measure(body, poses):
    frames = bone_frames(body, poses)[:, [body.bone_index[marker.bone] for marker in body.markers]]
    positions = transform(frames, [marker.position for marker in body.markers])
    return Markers(tuple(marker.name for marker in body.markers), TIMES[: len(poses)], positions)


def trc(markers, unit="mm", scale=1000):
    count, frames = len(markers.names), len(markers.times)
    lines = [
        "PathFileType\t4\t(X/Y/Z)\twalk.trc",
        "DataRate\tCameraRate\tNumFrames\tNumMarkers\tUnits\tOrigDataRate\tOrigDataStartFrame\tOrigNumFrames",
        f"50.0\t50.0\t{frames}\t{count}\t{unit}\t50.0\t1\t{frames}",
        "Frame#\tTime\t" + "\t\t\t".join(markers.names),
        "\t\t" + "\t".join(f"{axis}{place + 1}" for place in range(count) for axis in "XYZ"),
        "",
    ]
    for frame, (time, row) in enumerate(zip(markers.times, markers.positions * scale, strict=True), 1):
        lines.append("\t".join([str(frame), f"{time:.3f}", *(f"{value:.5f}".replace("nan", "") for value in row.flat)]))
    return "\n".join(lines) + "\n"


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("markers") / "walk.trc"

    def file(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return file


SMALL = Markers(("Knee", "Toe"), TIMES[:3], np.arange(1.0, 19).reshape(3, 2, 3) / 8)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\t\t\r\n").encode("utf-16"),
        lambda text: text.replace("\t", ";").replace(".", ","),
        lambda text: text.replace("\t", ","),
        lambda text: text.replace("\t", "  "),
        lambda text: text.replace("\t\t\t", "\t"),
        lambda text: text.replace("\tmm\t", "\t\t Millimetres\t").replace("Frame#\tTime", "FRAME#\tTIME"),
        lambda text: trc(SMALL, "m", 1),
        lambda text: text.replace("\t", " \t "),
        lambda text: text.replace("0\t", "0 "),
        lambda text: text.replace("5.00000\t", "5.00000  "),
        lambda text: text.replace("0\t", "0\t\t"),
        lambda text: text[: text.index("\n\n")].replace("\t", " ") + text[text.index("\n\n") :],
        lambda text: text.replace("Frame#\tTime\tKnee\t\t\t", "Frame# Time\tKnee ").replace("Rate\t", "Rate "),
        lambda text: re.sub(r"(\d)(\d{3}\.)", r"\1 \2", text).replace(".", ","),
        lambda text: re.sub(r"[^\t\n]+", r'"\g<0>"', text.replace(".", ",")).replace("\t", ","),
        lambda text: text.replace("0.020", "20").replace("0.040", "40"),
        lambda text: ("Exported by Zoë\n\n" + text.replace("\n", "\r")).encode("cp1252"),
    ],
)
def test_a_trc_file_reads_the_same_however_it_was_saved(file, save):
    markers = read_trc(file(save(trc(SMALL))))
    assert markers.names == SMALL.names and markers.times == pytest.approx(SMALL.times)
    assert markers.positions == pytest.approx(SMALL.positions)


@pytest.mark.parametrize("gap", ["\t\t\t", "", "\tNaN\tNaN\tNaN", "\t0\t0\t0"])
def test_every_spelling_of_a_gap_is_a_gap(file, gap):
    markers = read_trc(file(trc(SMALL).replace("\t1250.00000\t1375.00000\t1500.00000", gap)))
    assert np.argwhere(np.isnan(markers.positions).any(axis=2)).tolist() == [[1, 1]]


@pytest.mark.parametrize("separator", "\t,; ")
@pytest.mark.parametrize("tail", ["\t9.0\t8.0\t7.0", "\t9.0\t8.0\t7.0" * 2, "\t\t\t\t9.0\t8.0\t7.0\t"])
def test_unlabelled_markers_at_the_end_of_a_row_are_left_out(file, tail, separator):
    markers = read_trc(file(trc(SMALL).replace("1500.00000", "1500.00000" + tail).replace("\t", separator)))
    assert markers.positions == pytest.approx(SMALL.positions) and "line 8: left out markers" in markers.notes[0]


@pytest.mark.parametrize("row", ["2 0.020\t\t\t\t1250\t1375\t1500", "2\t0.020\t\t\t\t1250\t1375\t1500\t9\t8\t7"])
def test_a_gap_stays_in_place_beside_spaces_or_unlabelled_markers(file, row):
    markers = read_trc(file(re.sub(r"\n2\t.*", "\n" + row, trc(SMALL))))
    assert np.isnan(markers.positions[1, 0]).all() and markers.positions[1, 1] == pytest.approx(SMALL.positions[1, 1])


def test_a_name_keeps_its_space_between_tabs(file):
    assert read_trc(file(trc(SMALL).replace("Knee", "Left Knee"))).names == ("Left Knee", "Toe")


@pytest.mark.parametrize(("end", "frames"), [("1375", 1), ("3\t0.040", 2)])
def test_a_trc_file_that_is_cut_off_gives_its_whole_frames_and_says_so(file, end, frames):
    markers = read_trc(file(trc(SMALL)[: trc(SMALL).index(end)]))
    assert markers.positions == pytest.approx(SMALL.positions[:frames])
    assert f"declares 3 frames and holds {frames}" in markers.notes[0]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text.replace("\t875.00000\t1000.00000\t1125.00000", "").replace("\t", " "), "line 8: 5 values"),
        (lambda text: text.replace("1250.00000", "1\t1250.00000"), "line 8: 9 values for 8 columns"),
        (lambda text: text.replace("\t", ",").replace(".", ","), "line 7: .* decimal commas"),
        (lambda text: text.replace("\tmm", ""), "line 3: the file gives no unit of length. Pass --units"),
        (lambda text: text.replace("mm", "furlong"), "line 3: 'furlong' is not a unit"),
        (lambda text: text.replace("1250.00000", "lost"), "line 8: Toe x is 'lost'"),
        (lambda text: text.replace("Frame#", "Bild"), "no row starts with Frame#"),
    ],
)
def test_a_trc_error_names_the_line_and_the_cause(file, damage, message):
    with pytest.raises(SinewError, match=message):
        read_trc(file(damage(trc(SMALL))))


@given(st.integers(0, 400), st.integers(0, 30), st.binary(max_size=6) | st.text("\t\n,;.#9 ").map(str.encode))
def test_a_damaged_trc_file_reads_or_is_refused(file, place, cut, insert):
    clean = trc(SMALL).encode()
    with contextlib.suppress(SinewError):
        markers = read_trc(file(clean[:place] + insert + clean[place + cut :]))
        assert markers.positions.shape == (len(markers.times), len(markers.names), 3)


def test_recorded_markers_read_as_opensim_reads_them(data, opensim):
    for path in (data / "motion/gait2392_walk/subject01_walk1.trc", data / "motion/rajagopal_walk/markers_walk.trc"):
        ours, theirs = read_trc(path), opensim.TimeSeriesTableVec3(str(path))
        assert ours.names == tuple(theirs.getColumnLabels())
        assert 1000 * ours.positions.ravel() == pytest.approx(theirs.flatten().getMatrix().to_numpy().ravel())


@pytest.mark.parametrize("name", ["walker", "neck"])
def test_the_linkage_moves_points_as_the_skeleton_does(name):
    body, random = load_body(name), np.random.default_rng(0)
    bones, local = (
        np.arange(len(body.bones)),
        np.c_[random.normal(0, 0.1, (len(body.bones), 3)), np.ones(len(body.bones))],
    )
    local[::2, 3] = 0
    free = [body.coordinate_index[name] for name in body.free_coordinates]
    poses, change = np.tile(body.default_pose, (3, 1)), np.zeros(len(body.coordinates))
    poses[:, free], change[free] = random.uniform(-0.4, 0, (3, len(free))), random.normal(0, 1e-6, len(free))
    points, slopes = Linkage(body, bones, local).place(poses)
    before, after = (np.matvec(bone_frames(body, pose)[..., :3, :], local) for pose in (poses, poses + change))
    assert points == pytest.approx(before)
    assert slopes @ change[free] == pytest.approx(after - before, abs=1e-10)


@settings(max_examples=12)
@given(st.floats(-np.pi, np.pi), st.floats(-6, 6), st.floats(-30, 30))
def test_the_poses_are_recovered_whichever_way_the_person_walks_or_turns(body, heading, turning, offset):
    poses = stride(body)
    poses[:, body.coordinate_index["pelvis_rotation"]] = heading + turning * TIMES
    poses[:, body.coordinate_index["pelvis_tz"]] = offset
    difference = track_markers(body, measure(body, poses))[0].poses - poses
    assert np.abs(np.sin(difference / 2)).max() < 1e-3 and np.abs(np.diff(difference, axis=0)).max() < 1e-2


def test_z_up_markers_are_turned_upright(body, file):
    markers = measure(body, stride(body))
    tipped = replace(markers, positions=markers.positions @ Rotation.from_euler("x", 90, degrees=True).as_matrix().T)
    trial = read_trial(body, file(trc(tipped)))
    assert trial.poses == pytest.approx(stride(body), abs=1e-3) and "Took z as up" in trial.notes[0]


def test_a_person_lying_down_needs_the_up_axis_named(body, file):
    poses = stride(body)
    poses[:, body.coordinate_index["pelvis_tilt"]] = 1.5
    path = file(trc(measure(body, poses)))
    with pytest.raises(SinewError, match="Pass --up"):
        read_trial(body, path)
    assert read_trial(body, path, TrialCfg(up="y")).poses == pytest.approx(poses, abs=1e-3)


def test_a_wrong_unit_is_caught_by_the_size_of_the_person(body, file):
    path = file(trc(measure(body, stride(body)), "m"))
    with pytest.raises(SinewError, match="unit of length is wrong"):
        read_trial(body, path)
    assert read_trial(body, path, TrialCfg(units="mm")).poses == pytest.approx(stride(body), abs=1e-3)


def test_gaps_give_the_clean_result(body, file):
    markers = measure(body, stride(body))
    markers.positions[20:24] = markers.positions[5:50, 4] = markers.positions[:3, 1:] = np.nan
    trial = read_trial(body, file(trc(markers)))
    assert trial.times == pytest.approx(TIMES[3:]) and trial.poses == pytest.approx(stride(body)[3:], abs=3e-3)
    assert "Filled short gaps" in trial.notes[0] and "Kept 0.06 s to 1.18 s" in trial.notes[1]


def test_a_long_gap_in_all_markers_is_an_error_at_its_line(body, file):
    markers = measure(body, stride(body))
    markers.positions[20:40] = np.nan
    with pytest.raises(SinewError, match=r"line 27: too few markers from 0\.4 s to 0\.8 s"):
        read_trial(body, file(trc(markers)))


def test_a_joint_that_no_marker_moves_is_named(body):
    markers = measure(body, stride(body))
    markers.positions[:, [name.startswith("calcn_l") for name in markers.names]] = np.nan
    assert track_markers(body, markers)[0].notes == (
        "Tracked 18 markers. The file lacks calcn_l.A, calcn_l.B, calcn_l.C.",
        "The markers do not determine ankle_angle_l.",
    )


def test_weights_keep_a_stray_marker_from_pulling(body):
    markers = measure(body, stride(body))
    markers.positions[:, 4] += 0.05
    tasks = Tasks(dict.fromkeys(markers.names, 1.0) | {markers.names[4]: 1e-6}, {})
    assert track_markers(body, markers, tasks)[0].poses == pytest.approx(stride(body), abs=1e-3)
    assert np.abs(track_markers(body, markers)[0].poses - stride(body)).max() > 0.02


def test_clamped_joints_stay_in_range(body):
    limited = [replace(c, clamped=True, range=(-0.7, 0.0)) if c.name == "knee_angle_r" else c for c in body.coordinates]
    trial, _ = track_markers(replace(body, coordinates=tuple(limited)), measure(body, stride(body)))
    assert trial.poses[:, body.coordinate_index["knee_angle_r"]].min() == -0.7


def test_markers_come_from_csv_under_other_spellings(body, tmp_path):
    markers = measure(body, stride(body))
    names = tuple(f"Anna:{name.upper().replace('.', '')}_{axis}" for name in markers.names for axis in "xyz")
    values = 100 * markers.positions.reshape(len(TIMES), -1)
    write_table(Table(names, TIMES, values, ("cm",) * len(names)), tmp_path / "markers.csv")
    assert read_trial(body, tmp_path / "markers.csv").poses == pytest.approx(stride(body), abs=1e-3)


def test_a_marker_that_lacks_a_column_is_named():
    table = Table(("a_x", "a_y", "a_z", "b_x", "b_y"), TIMES[:1], np.ones((1, 5)))
    assert "left out b, with no numbers" in markers_from_table(table, "m").notes[0]


def crowd(body, first="Anna:", second="Bo:"):
    """Two people, the second with a stiff left ankle, and a wand that shares one name with them."""
    poses = stride(body)[:6]
    poses[:, body.coordinate_index["ankle_angle_l"]] = 0.0
    one, other = measure(body, stride(body)[:6]), measure(body, poses)
    names = [prefix + name for prefix in (first, second) for name in one.names] + ["Wand:a", "Wand:b", "Wand:pelvis.A"]
    return Markers(
        tuple(names), one.times, np.hstack([one.positions, other.positions, one.positions[:, :3] + 1])
    ), poses


@pytest.mark.parametrize(
    ("prefixes", "names"), [(("Anna:", "Bo:"), "Anna, Bo"), (("", "Bo:"), "unnamed, Bo"), (("", ""), "1, 2")]
)
def test_one_of_several_people_must_be_chosen(body, file, prefixes, names):
    markers, poses = crowd(body, *prefixes)
    path = file(trc(markers))
    with pytest.raises(SinewError, match=f"2 people, {names}. .* --person"):
        read_trial(body, path)
    with pytest.raises(SinewError, match=f"nobody is called Cy. It holds {names}, Wand"):
        read_trial(body, path, TrialCfg(person="Cy"))
    for person, expected in zip(names.lower().split(", "), (stride(body)[:6], poses), strict=True):
        assert read_trial(body, path, TrialCfg(person=person)).poses == pytest.approx(expected, abs=1e-3)


def test_a_prop_or_someone_out_of_view_is_not_a_second_person(body, file):
    markers, poses = crowd(body)
    markers.positions[:, : len(body.markers)] = np.nan
    trial = read_trial(body, file(trc(markers)))
    assert trial.poses == pytest.approx(poses, abs=1e-3)
    assert trial.notes[0] == "Took the markers of Bo, and left out those of Anna, Wand."


def test_a_whole_name_in_the_map_chooses_the_person(body, file):
    markers, poses = crowd(body)
    trial = read_trial(body, file(trc(markers)), TrialCfg(renames={"pelvis.A": "Bo:pelvis.A"}))
    assert trial.poses == pytest.approx(poses, abs=1e-3)


def test_declared_prefixes_tell_people_apart(body):
    markers = replace(crowd(body, "A_", "A_2_")[0], subjects=(("Anna", "A_"), ("Bo", "A_2_")))
    chosen = chosen_markers(markers, TrialCfg(person="Bo"), lambda name: "." in name)
    assert chosen.names == tuple(marker.name for marker in body.markers)
    assert chosen.positions == pytest.approx(markers.positions[:, len(body.markers) : -3])


def test_tasks_give_weights_and_held_coordinates(body, tmp_path):
    (tmp_path / "tasks.xml").write_text("""<IKTaskSet><objects>
        <IKMarkerTask name="a"><weight> 2,5 </weight></IKMarkerTask>
        <IKMarkerTask name="b"><apply>False</apply><weight>1</weight></IKMarkerTask>
        <IKCoordinateTask name="knee_angle_r"><weight>9</weight><value_type>manual_value</value_type><value>-1</value>
        </IKCoordinateTask></objects></IKTaskSet>""")
    assert read_tasks(body, tmp_path / "tasks.xml") == Tasks({"a": 2.5, "b": 0.0}, {"knee_angle_r": (-1.0, 9.0)})
