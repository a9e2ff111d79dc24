"""Tables from OpenFace, py-feat and people."""

import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sinew import SinewError
from sinew.face.performance import Options, perform
from sinew.face.tracking.pyfeat import measurements
from sinew.face.tracking.tables import Table
from sinew.face.units import excitations

SMILERS = ("zygomaticus_major_l", "zygomaticus_major_r")


@pytest.fixture
def play(tmp_path):
    """The cues and the warnings of a table, on a face that can only smile."""

    def play(*lines, **options):
        (tmp_path / "t.csv").write_text("\n".join(lines))
        performance = perform(tmp_path / "t.csv", SMILERS, Options(**options))
        return list(performance.cues), " ".join(performance.warnings)

    return play


def smiles(cues):
    return [cue.units and pytest.approx(cue.units["AU12"]) for cue in cues]


def cells(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file, skipinitialspace=True))


def turn_and_tilt(row):
    """What the table's own landmarks say: whether the nose points to the face's left, and the roll in degrees."""
    x, y = ({index: float(row[f"{axis}_{index}"]) for index in (0, 16, 30)} for axis in "xy")
    return np.sign(2 * x[30] - x[0] - x[16]), np.degrees(np.arctan2(y[0] - y[16], x[16] - x[0]))


def test_openface_intensities_and_pose(data):
    path = data / "face" / "tables" / "OpenFace_Test.csv"
    table, raw = Table(path, ()), cells(path)
    rows = list(table.rows())
    assert [row.units["AU12"] for row in rows] == pytest.approx([max(float(row["AU12_r"]), 0) / 5 for row in raw])
    assert table.rate == pytest.approx(30)
    assert "too close together" in table.warnings[0]
    turn, tilt = turn_and_tilt(raw[0])
    assert np.sign(rows[0].pose[1]) == turn
    assert rows[0].pose[2] == pytest.approx(tilt, abs=1)


@pytest.mark.parametrize("name", ["001.csv", "Feat_Test.csv"])
def test_pyfeat_tables_and_the_adapter_agree_with_the_landmarks(data, name):
    path = data / "face" / "tables" / name
    row, raw = next(Table(path, ()).rows()), cells(path)[0]
    record = {key: float(value) for key, value in raw.items() if key != "input"}
    (seen,) = measurements([record, dict.fromkeys(record, np.nan)])
    turn, tilt = turn_and_tilt(raw)
    assert seen.pose == pytest.approx(row.pose)
    assert row.pose[2] == pytest.approx(tilt, abs=1.5)
    assert abs(row.pose[1]) < 2 or np.sign(row.pose[1]) == turn
    assert row.units["AU25"] > 0.9


def test_several_faces_a_frame_and_lost_frames(tmp_path):
    path = tmp_path / "two.csv"
    rows = ["0,10,50,50,1", "0,200,90,90,0.4", "1,205,90,90,0.4", "1,12,50,50,1", "2,,,,"]
    path.write_text("\n".join(["frame,FaceRectX,FaceRectWidth,FaceRectHeight,AU12", *rows]))
    assert [(row.found, row.units["AU12"]) for row in Table(path, ()).rows()] == [(True, 0), (True, 0), (False, 0)]
    assert [row.units["AU12"] for row in Table(path, (), face=1).rows()] == [1, 1, 0]


@pytest.mark.parametrize(
    "content",
    [
        b"\xef\xbb\xbftime,AU12\r\n0,0.25\r\n\r\n0.5,1\r\n",
        b"Time; au12 \n0;0,25\n0,5;1",
        "time\tAU12\n0\t0.25\n0.5\t1\n".encode("utf-16"),
        b'"name","time","AU12"\n"caf\xe9",10,0.25\n"a,b",10.5,1\n',
        b"sep=;\ntime;AU12\n0;0.25\n0.5;1",
        b"AU12 over time, trial 3\n\nExported,2024-05-01\ntime,AU12\n0,0.25\n0.5,1",
        b"Time (ms),AU 12 (%)\n0,25\n500,100",
        b"timestamp_us,Action Unit 12 - Lip Corner Puller\n0,0.25\n500000,1",
        b"Time in seconds,AU12 (0-5)\n0,1.25\n0.5,5",
        b"time,AU12\nms,-\n0,0.25\n500,1",
        b"time,AU12,note\n0,0.25\n0.5,1,broad",
        b'time,note,AU12\n0,"two\nlines",0.25\n0.5,,1',
        b"posed,AU12,time,found\nAU12,0.25,0,TRUE\nAU12,1,0.5,True",
        b"TIME   AU12\r0   0.25\r0.5   1\r\x1a",
    ],
)
def test_tables_as_people_save_them(tmp_path, content):
    (tmp_path / "t.csv").write_bytes(content)
    assert [(row.time, row.units) for row in Table(tmp_path / "t.csv", ()).rows()] == [
        (0, {"AU12": 0.25}),
        (0.5, {"AU12": 1}),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2", "line 1: expected a row of column names, with an action unit"),
        ("AU12\n", "no rows"),
        ("AU12\n0\nlots", "line 3: AU12 is 'lots'"),
        ("AU12\ninf", "line 2"),
        ("AU12\n3", "outside 0 to 1"),
        ("AU01,AU12\n0,0\n0", "line 3: 1 values for 2 columns. Is it cut off"),
        ("AU12,confidence\n0,1\n1", "line 3: 1 values for 2 columns"),
        ("time,AU12\n0,0,5\n1,0,75", "line 2: 3 values for 2 columns. With decimal commas"),
        ("time,AU12\n0,0\n,1", "line 3: the time is missing"),
        ("time (frames),AU12\n0,0", "time is in 'frames'"),
        ("yaw (mm),AU12\n0,0", "yaw is in 'mm'"),
        ("AU12,au_12\n0,1", "'AU12' .column 1. and 'au_12' .column 2. mean the same"),
        ("AU12_R\n1", "'AU12_R' may be the right side, or an intensity"),
        ("AU01_l,AU12_r\n1,1", "'AU12_r' may be the right side"),
        ("AU12_r\n80", "line 2: AU12_r is 80, outside 0 to 5"),
        ("AU99\n1", "cannot make AU99"),
        ("time,AU12\n1,0\n0,0", "line 3: times"),
        ("AU12,sinew_format\n0,2", "later Sinew"),
    ],
)
def test_bad_tables_say_where(tmp_path, text, message):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(SinewError, match=message):
        Table(tmp_path / "t.csv", ())


@pytest.mark.parametrize(
    ("names", "values", "left", "right"),
    [
        *((name, "0.5", 0.5, 0) for name in ("AU12L", "au12_l", "AU 12 left", "L_AU12", "AUL12", "AU12 (left)")),
        *((name, "0.5", 0, 0.5) for name in ("AU12R", "AU12_right", "Right AU12", "AU12 [R]")),
        *((names, "1,0.5", 1, 0.5) for names in ("AU12_L,AU12_R", "au12_l,au12_r", "AU12.L,AU12.R")),
        ("AU01_L,AU12_R", "0,1", 0, 1),
        ("AU12L_r,AU12R_r", "5,1", 1, 0.2),
        ("AU12_r", "1", 0.2, 0.2),
        ("AU12_R", "4", 0.8, 0.8),
        ("SUCCESS,AU12_R", "1,1", 0.2, 0.2),
        ("Au12 R,Au12 C", "1,1", 0.2, 0.2),
        ("Zygomaticus Major Left", "1", 1, 0),
        ("zygomaticus_major", "1", 1, 1),
    ],
)
def test_a_column_moves_the_side_that_it_names(play, names, values, left, right):
    (cue,), warnings = play(names, values)
    assert cue.excitation == pytest.approx([left, right]) and not warnings
    assert "zyg" in names.lower() or cue.units["AU12"] == pytest.approx(max(left, right))


def test_a_sided_column_does_what_the_option_does(play):
    assert play("AU12L", "0.7")[0][0].excitation.tolist() == excitations({"AU12L": 0.7}, SMILERS).tolist() == [0.7, 0]


@pytest.mark.parametrize(
    ("names", "values", "yaw"),
    [
        ("Yaw (deg)", "30", 30),
        ("yaw [°]", "30", 30),
        ("yaw_rad", np.pi / 6, 30),
        ("pose_Rx,Pose Ry", f"0,{np.pi / 6}", -30),
        ("pose_Rx,pose_Ry (degrees)", "0,30", -30),
        ("FaceRectX,Yaw", "1,30", -30),
        ("Face Rect X,Yaw", "1,30", -30),
        ("face_rect_x,Z,Yaw (deg)", "1,1,30", -30),
    ],
)
def test_an_angle_has_the_unit_and_sign_that_its_table_gives(play, names, values, yaw):
    assert play(f"AU12,{names}", f"0,{values}")[0][0].pose == pytest.approx([0, yaw, 0])


def test_what_is_not_used_is_named(play):
    assert "not used: 'elapsed', 'AU12_smooth', column 4." in play("elapsed,AU12,AU12_smooth,,yaw", "0,1,1,1,0")[1]
    assert "line 3: AU01 has no value" in play("AU12,AU01", "1,1", "1,")[1]
    assert "write 'time (ms)'" in play("time,AU12", "0,1", "33,1", "67,1")[1]
    assert not play("frame,confidence,eye_lmk_x_0,p_scale,AU12_r,AU12_c", "1,1,1,1,1,1")[1]


PLACES = {
    "landmarks": ("x_0,x_16,y_0", "100,300,100", "700,800,120"),
    "landmarks in space too": ("x_0,x_16,y_0,X_0,X_16,Y_0", "100,300,100,50,190,0", "700,800,120,-50,110,0"),
    "pose": ("pose_Tx,pose_Tz", "-200,600", "250,1200"),
}


@pytest.mark.parametrize("ids", ["kept", "swapped", "none"])
@pytest.mark.parametrize(("names", "left", "right"), PLACES.values(), ids=PLACES)
def test_one_person_is_followed_through_gaps_and_swaps(play, names, left, right, ids):
    lines = [f"frame,{'' if ids == 'none' else 'face_id,'}{names},AU12_r"]
    for frame, people in enumerate(["R", "LR", "RL", "R", "LR", "L", "RL", "LR"]):
        for place, who in enumerate(people):
            number = {"kept": f"{'RL'.index(who)},", "swapped": f"{place},", "none": ""}[ids]
            lines.append(f"{frame},{number}{left + ',4' if who == 'L' else right + ',1'}")
    cues, warnings = play(*lines)
    assert smiles(cues) == smiles(play(*lines, face=1)[0]) == [None, 0.8, 0.8, None, 0.8, 0.8, 0.8, 0.8]
    assert "Found 2 faces" in warnings and "No face in 2 of 8" in warnings
    assert smiles(play(*lines, face=2)[0]) == [0.2] * 5 + [None, 0.2, 0.2]
    with pytest.raises(SinewError, match="no face 3, only 2"):
        play(*lines, face=3)


def test_a_newcomer_or_a_failed_row_is_not_taken_for_the_person(play):
    rows = ["0,1,0,100,1", "0,1,300,400,0", "1,1,300,400,0", "1,1,600,700,0", "2,0,0,0,0", "2,1,5,105,1"]
    assert smiles(play("time,success,x_0,x_16,AU12", *rows, face=1)[0]) == [1, None, 1]


def test_a_lone_face_is_followed_across_a_cut(play):
    assert smiles(play("frame,face_id,x_0,x_16,AU12", "0,0,0,100,1", "1,0,900,1000,0.5")[0]) == [1, 0.5]


def test_faces_with_no_places_are_told_apart_by_id(play):
    cues, warnings = play("frame,face_id,AU12", "0,1,1", "0,0,0.5", "1,1,1", "2,0,0.5", "2,1,1", face=1)
    assert smiles(cues) == [0.5, None, 0.5] and "does not place its faces" in warnings


def test_rows_are_grouped_by_photo(play):
    photo = ["0,700,800,0", "1,100,300,4"]
    assert smiles(play("face,x_0,x_16,AU12_r", *photo, face=1)[0]) == [0.8]
    assert smiles(play("face,x_0,x_16,AU12_r", *photo, *photo[::-1], face=1)[0]) == [0.8, 0.8]
    album = ["FaceRectX,FaceRectWidth,AU12,input,frame", "0,50,1,a.jpg,0", "500,50,0.4,a.jpg,0"]
    album += ["900,50,0.4,b.jpg,0", "500,50,0.7,b.jpg,0"]
    cues, _ = play(*album, face=1)
    assert smiles(cues) == [1, 0.5] and [cue.time for cue in cues] == [0, 1]
    assert play(*album, fps=4)[0][1].time == 0.25


@given(
    st.lists(st.lists(st.sampled_from(["0", "1", "0.5", "", "nan", "-1", "1e99", "x", '"']), max_size=5), max_size=4)
)
def test_any_table_is_read_sanely_or_refused(tmp_path_factory, rows):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text("\n".join(["frame,AU12,yaw", *map(",".join, rows)]))
    try:
        read = list(Table(path, ()).rows())
    except SinewError as error:
        assert "\n" not in str(error)
    else:
        assert all(0 <= row.units["AU12"] <= 1 and np.isfinite([row.time, *row.pose]).all() for row in read)
