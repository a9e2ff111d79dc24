"""Tables from OpenFace, py-feat and people."""

import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sinew import SinewError
from sinew.face.tracking.pyfeat import measurements
from sinew.face.tracking.tables import Table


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
        ("a,b\n1,2", "line 1: no column"),
        ("AU12\n", "no rows"),
        ("AU12\n0\nlots", "line 3: AU12 is 'lots'"),
        ("AU12\ninf", "line 2"),
        ("AU12\n3", "outside 0 to 1"),
        ("AU01,AU12\n0,0\n0", "line 3: 1 of 2 cells"),
        ("time,AU12\n1,0\n0,0", "line 3: times"),
        ("AU12,sinew_format\n0,2", "later Sinew"),
    ],
)
def test_bad_tables_say_where(tmp_path, text, message):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(SinewError, match=message):
        Table(tmp_path / "t.csv", ())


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
