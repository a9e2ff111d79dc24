import contextlib
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from sinew.anatomy.library import load_body
from sinew.anatomy.osim import read_osim
from sinew.errors import SinewError
from sinew.formats import text
from sinew.formats.table import Table, read_table, write_table
from sinew.motion.io.poses import plain_angles, poses_from_table, poses_to_table

CLEAN = "walk\ninDegrees=yes\nendheader\ntime\tknee_angle_r\tpelvis_tx\n0.0\t-90.5\t1234.5\n0.5\t45\t-0.25\n"


@pytest.fixture(scope="module")
def walker():
    return load_body("walker")


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "walk.mot"

    def read(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path)

    return read


AS_PEOPLE_SAVE_IT = {
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.replace("walk", "Göteborg").encode("cp1252"),
    "commas": CLEAN.replace("\t", ","),
    "aligned with spaces": CLEAN.replace("\t", "    "),
    "semicolons and decimal commas": CLEAN.replace("\t", ";").replace(".", ","),
    "quoted decimal commas": re.sub(r"[^\t\n]+", r'"\g<0>"', CLEAN.replace(".", ",")).replace("\t", ","),
    "thousands": CLEAN.replace("1234.5", "1,234.5"),
    "german thousands": CLEAN.replace(".", ",").replace("1234", "1.234"),
    "capitals": CLEAN.upper(),
    "blank rows and padding": CLEAN.replace("\n", "\t\t\n\t\t\n\n"),
    "a true minus sign": CLEAN.replace("-", "\u2212"),
    "comments": CLEAN.replace("0.5\t45", "# second step\n0.5\t45"),
    "no endheader": CLEAN.replace("endheader\n", ""),
    "old wording": CLEAN.replace("inDegrees=yes", "Angles are in degrees."),
    "units in names": "Time (ms),knee_angle_r [°],pelvis_tx (mm)\n0,-90.5,1234500\n500,45,-250\n",
    "a row of units": "time,knee_angle_r,pelvis_tx\n-,deg,cm\n0,-90.5,123450\n0.5,45,-25\n",
    "an index and remarks": ",pelvis_tx,knee_angle_r (deg),time,note\n0,1234.5,-90.5,0,ok\n1,-0.25,45,0.5,\n",
    "a title with more words than columns": "Angles of the knee over time\n2024-05-01\n"
    + CLEAN.replace("endheader\n", ""),
    "a line break in a name": 'time,"knee_angle_r\n(deg)",pelvis_tx\n0,-90.5,1234.5\n0.5,45,-0.25\n',
    "a line break in a remark": 'time,knee_angle_r (deg),pelvis_tx,note\n0,-90.5,1234.5,"a\nb,c"\n0.5,45,-0.25,a 5"\n',
    "labels like comments": "id,time,knee_angle_r (deg),pelvis_tx\n#1,0,-90.5,1234.5\n# a remark\n#2,0.5,45,-0.25\n",
    "a unit after the time": CLEAN.replace("time", "Time/min").replace("0.5\t45", f"{1 / 120}\t45"),
    "each line as a quoted cell": re.sub(r".+", r'"\g<0>"', CLEAN),
    "each line as a padded cell": CLEAN.replace("\n", ",,\n"),
    "full paths": CLEAN.replace("knee_angle_r", "/jointset/knee_r/knee_angle_r/value"),
}


@pytest.mark.parametrize("content", AS_PEOPLE_SAVE_IT.values(), ids=AS_PEOPLE_SAVE_IT)
def test_a_table_reads_the_same_however_it_was_saved(read, walker, content):
    table = read(content)
    poses = poses_from_table(walker, table)
    assert table.times == pytest.approx([0, 0.5])
    assert poses[:, walker.coordinate_index["knee_angle_r"]] == pytest.approx(np.radians([-90.5, 45]))
    assert poses[:, walker.coordinate_index["pelvis_tx"]] == pytest.approx([1234.5, -0.25])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\t45\t", "\tforty\t", "line 6: knee_angle_r is 'forty'"),
        ("\t45\t", "\t\t", "line 6: knee_angle_r has no value"),
        ("\t45\t", "\tinf\t", "line 6: knee_angle_r is inf"),
        ("\t45\t", "\t4,5\t", "line 6: .* decimal mark"),
        ("\t-0.25", "", "line 6: 2 values for 3 columns"),
        ("0.5\t45", "-1\t45", "line 6: the time -1 does not come after 0"),
        ("0.5\t45", "#DIV/0!\t45", "line 6: time is '#DIV/0!'"),
        ("time", "frame", "line 4: expected a row of column names"),
        ("endheader\ntime\tknee_angle_r", "time\tpelvis_tx", "line 3: 2 columns are named"),
        ("endheader\ntime\tknee_angle_r\tpelvis_tx\n0.0", "time\ta\tb\n0.5", "line 5: the time 0.5 does not come"),
        ("pelvis_tx", "pelvis_tx (deg)", "line 4: pelvis_tx is in 'deg'"),
        ("inDegrees=yes", "x", "line 4: .* degrees or radians"),
        ("=yes", "=no", "line 5: knee_angle_r is -90.5, yet the file says radians"),
        ("=yes", "=maybe", "line 2: inDegrees"),
        ("knee_angle_r", "Knee_Angle_Right", "line 4: no column for knee_angle_r. Closest: Knee_Angle_Right"),
        ("knee_angle_r\tpelvis_tx", "a\tb", "no column is a coordinate"),
        ("0.0\t-90.5\t1234.5\n0.5\t45\t-0.25\n", "1\t2\t1,234\n", "line 5: the comma in '1,234'"),
    ],
)
def test_an_error_names_the_line_and_the_cause(read, walker, old, new, message):
    with pytest.raises(SinewError, match=message):
        poses_from_table(walker, read(CLEAN.replace(old, new)))


@pytest.mark.parametrize(
    ("stated", "note"),
    [
        ("nRows=8", "line 1: the header says 8 rows, but the file has 2. It may be cut off."),
        ("datarows 1\t\t", "says 1 rows, but the file has 2. All were read."),
        ("nColumns = 5", "says 5 columns, but the file has 3."),
        ('"datacolumns",4', "says 4 columns, but the file has 3."),
        ("nRows=2\nnColumns=3", ""),
        ("nColumns=2", ""),
        ("nColumns=40\nDataType=double", ""),
    ],
)
def test_a_size_in_the_header_is_checked(read, stated, note):
    notes = read(CLEAN.replace("walk", stated)).notes
    assert len(notes) == bool(note) and note in "".join(notes)


def test_a_column_with_no_name_is_noted(read):
    assert "such as column 2" in read("time,,a\n0,1,2\n").notes[0]


def test_repeated_times_and_names_read_as_opensim_reads_them(opensim, tmp_path):
    rows = "0\t1\t2\t3\t4\n0.1\t5\t6\t7\t8\n0.1\t9\t10\t11\t12\n0.2\t13\t14\t15\t16\n"
    path = tmp_path / "rra.sto"
    path.write_text("rra\nversion=1\nnRows=4\nnColumns=5\ninDegrees=no\nendheader\ntime\ta\tb\ta\ta\n" + rows)
    ours, theirs = read_table(path), opensim.Storage(str(path))
    theirs.makeStorageLabelsUnique()
    assert ours.names == tuple(theirs.getColumnLabels().get(at) for at in range(1, 5))
    assert ours.times.tolist() == [0, 0.1, 0.2]
    assert ours.values.tolist() == [
        [theirs.getStateVector(row).getData().get(at) for at in range(4)] for row in range(3)
    ]
    assert ours.where(1).endswith("line 10")
    assert "line 10: the time 0.1 is repeated" in ours.notes[0] and "3 columns are named 'a'" in ours.notes[1]


def test_options_supply_what_the_file_lacks(read, walker):
    table = read("time,Knee_Angle_Right\n0,-30\n")
    poses = poses_from_table(walker, table, in_degrees=True, renames={"knee_angle_r": "Knee_Angle_Right"})
    assert poses[0, walker.coordinate_index["knee_angle_r"]] == pytest.approx(-np.pi / 6)


def test_a_table_past_a_limit_is_refused(read, tmp_path):
    with pytest.raises(SinewError, match="10,000 columns"):
        read("time" + ",a" * 10_000 + "\n0" + ",1" * 10_000)
    with (tmp_path / "huge.mot").open("wb") as file:
        file.truncate(text.MAX_BYTES + 1)
    with pytest.raises(SinewError, match="limit of 128 MiB"):
        read_table(tmp_path / "huge.mot")


@given(
    st.lists(
        st.from_regex(r"[=+@'\-]{0,2}[a-sé][a-z0-9_/,;\"]{0,8}", fullmatch=True), min_size=1, max_size=4, unique=True
    ),
    arrays(float, (3, 4), elements=st.floats(-1e9, 1e9, allow_subnormal=False) | st.just(np.nan)),
)
def test_csv_keeps_any_names_and_values_and_holds_no_formula(tmp_path_factory, names, values):
    path, values = tmp_path_factory.getbasetemp() / "round.csv", values[:, : len(names)]
    write_table(Table(tuple(names), np.array([0, 0.01, 1e3]), values), path)
    table = read_table(path)
    assert table.names == tuple(names)
    np.testing.assert_allclose(table.values, values, rtol=1e-8)
    assert not re.search(r'(?<![^,]),"?[=+@-]|^time,"?[=+@-]', path.read_text().splitlines()[0])


@given(
    st.integers(0, len(CLEAN)), st.integers(0, 12), st.binary(max_size=6) | st.text('\t\n,;."()e-1 ').map(str.encode)
)
def test_a_damaged_table_reads_or_is_refused(read, walker, place, cut, insert):
    with contextlib.suppress(SinewError):
        table = read(CLEAN.encode()[:place] + insert + CLEAN.encode()[place + cut :])
        assert np.isfinite(poses_from_table(walker, table)).all() and (np.diff(table.times) > 0).all()


@pytest.mark.parametrize("suffix", [".mot", ".sto", ".csv"])
def test_poses_survive_writing_and_reading(walker, tmp_path, suffix):
    poses = poses_from_table(
        walker, poses_to_table(walker, [0, 1], np.random.default_rng(0).uniform(-1, 1, (2, len(walker.coordinates))))
    )
    write_table(poses_to_table(walker, [0, 1], poses), tmp_path / f"poses{suffix}")
    assert poses_from_table(walker, read_table(tmp_path / f"poses{suffix}")) == pytest.approx(poses)


@pytest.mark.parametrize("name", ["Rajagopal2016.osim", "neck/hyoid.osim", "gait2392_thelen2003muscle.osim"])
def test_opensim_reads_our_angles_as_we_meant_them(data, opensim, tmp_path, name):
    body, model = read_osim(data / "anatomy" / name), opensim.Model(str(data / "anatomy" / name))
    model.initSystem()
    table = poses_to_table(body, [0.0, 1.0], np.full((2, len(body.coordinates)), 0.1))
    write_table(table, tmp_path / "pose.mot")
    theirs = opensim.TimeSeriesTable(str(tmp_path / "pose.mot"))
    model.getSimbodyEngine().convertDegreesToRadians(theirs)
    assert plain_angles(body)
    for coordinate in body.free_coordinates:
        assert theirs.getDependentColumn(coordinate)[0] == pytest.approx(0.1), coordinate


def test_recorded_tables_read_as_opensim_reads_them(data, opensim):
    for path in (data / "motion/gait2392_walk/subject01_walk1_ik.mot", data / "motion/rajagopal_walk/coordinates.sto"):
        ours, theirs = read_table(path), opensim.TimeSeriesTable(str(path))
        assert ours.names == tuple(theirs.getColumnLabels())
        np.testing.assert_array_equal(ours.values, theirs.getMatrix().to_numpy())
