import contextlib
import struct

import ezc3d
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sinew.errors import SinewError
from sinew.motion.io.c3d import read_c3d
from sinew.motion.io.plates import plate_loads, up_axis

POINTS = np.arange(1.0, 25).reshape(4, 2, 3) * 50
CORNERS = [[500, 0, 0], [0, 0, 0], [0, 400, 0], [500, 400, 0]]
INTEL, DEC, MIPS = 84, 85, 86


def c3d(processor=INTEL, floats=True, kind=2, signals=(10, 20, -500, 3000, -4000, 500), origin=(0, 0, -40), **more):
    """Four frames of two markers, the last one lost, and a plate sampled twice a frame."""
    order = ">" if processor == MIPS else "<"

    def pack(values, as_floats):
        if not as_floats:
            return np.atleast_1d(values).astype(f"{order}i2").tobytes()
        raw = (np.atleast_1d(values) * (4 if processor == DEC else 1)).astype(f"{order}f4").tobytes()
        return np.frombuffer(raw, "<u2").reshape(-1, 2)[:, ::-1].tobytes() if processor == DEC else raw

    def record(name, group, content):
        return struct.pack("bb", len(name), group) + name.encode() + pack(len(content) + 3, False) + content + b"\0"

    def parameter(value):
        if isinstance(value, list) and isinstance(value[0], str):
            return bytes([255, 2, 6, len(value)]) + "".join(text.ljust(6) for text in value).encode()
        value = np.asarray(value)
        as_floats = value.dtype.kind == "f"
        return bytes([4 if as_floats else 2, value.ndim, *value.shape[::-1]]) + pack(value, as_floats)

    count, scale = len(signals), -0.5 if floats else 0.5
    groups = {
        "POINT": {"USED": 2, "FRAMES": 4, "SCALE": scale, "RATE": 100.0, "LABELS": ["Knee", "Toe"], "UNITS": ["mm"]},
        "ANALOG": {"USED": count, "RATE": 200.0, "GEN_SCALE": 2.0, "SCALE": [0.25] * count, "OFFSET": [7] * count},
        "FORCE_PLATFORM": {
            "USED": 1,
            "TYPE": [kind],
            "CORNERS": np.array([CORNERS], dtype=float),
            "ORIGIN": np.array([origin], dtype=float),
            "CHANNEL": [list(range(1, count + 1))],
        }
        | more,
    }
    groups["ANALOG"]["LABELS"] = [f"c{place}" for place in range(count)]
    parameters = bytes([1, 80, 2, processor])
    for number, (group, values) in enumerate(groups.items(), 1):
        parameters += record(group, -number, b"")
        parameters += b"".join(record(name, number, parameter(value)) for name, value in values.items())
    header = bytes([2, 80]) + pack([2, 2 * count, 1, 4, 0], False) + pack(scale, True) + pack([4, 2], False)
    points = np.concatenate([POINTS / (1 if floats else scale), np.zeros((4, 2, 1))], axis=2)
    points[3, 1, 3] = -1
    frames = np.hstack([points.reshape(4, 8), np.tile(2 * np.array(signals) + 7, (4, 2))])
    return (header + pack(100.0, True)).ljust(512, b"\0") + parameters.ljust(1024, b"\0") + pack(frames, floats)


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("c3d") / "walk.c3d"

    def file(content):
        path.write_bytes(content)
        return path

    return file


def assert_like_ezc3d(path):
    ours, theirs = read_c3d(path), ezc3d.c3d(str(path), extract_forceplat_data=True)
    np.testing.assert_allclose(ours.markers().positions, theirs["data"]["points"][:3].T / 1000)
    assert list(ours.markers().names) == theirs["parameters"]["POINT"]["LABELS"]["value"]
    for load, plate in zip(plate_loads(ours), theirs["data"]["platform"], strict=True):
        on = plate["force"][2] > 50
        assert on.any()
        for mine, key, scale in (
            (load.force, "force", 1),
            (load.point, "center_of_pressure", 1e3),
            (load.torque, "Tz", 1e3),
        ):
            np.testing.assert_allclose(mine[on], plate[key].T[on] / scale, atol=1e-6)


def test_a_recorded_walk_reads_as_ezc3d_reads_it(data):
    assert_like_ezc3d(data / "motion/c3d/walking2.c3d")
    assert up_axis(read_c3d(data / "motion/c3d/walking2.c3d")) == "z"


@pytest.mark.parametrize(
    "plate",
    [
        {"origin": (3, -5, -40)},
        {"origin": (-3, 5, 40), "processor": DEC, "floats": False},
        {"processor": DEC},
        {"kind": 3, "signals": (5, 9, -4, 7, -100, -200, -150, -60), "origin": (120, 200, -45)},
        {"kind": 4, "CAL_MATRIX": (2 * np.eye(6) + np.arange(36).reshape(6, 6) / 900)[None]},
    ],
)
def test_each_kind_of_plate_reads_as_ezc3d_reads_it(file, plate):
    assert_like_ezc3d(file(c3d(**plate)))


@pytest.mark.parametrize("floats", [True, False])
@pytest.mark.parametrize("processor", [INTEL, DEC, MIPS])
def test_every_number_format_gives_the_same_markers_and_forces(file, processor, floats):
    read = read_c3d(file(c3d(processor, floats)))
    markers, (load,) = read.markers(), plate_loads(read)
    assert markers.positions[:3] == pytest.approx(POINTS[:3] / 1000) and np.isnan(markers.positions[3, 1]).all()
    assert markers.times[1] == 0.01 and load.times[1] == 0.005
    assert load.force[0] == pytest.approx([10, -20, 500])


@pytest.mark.parametrize("sign", [1, -1])
def test_a_type_1_plate_gives_its_own_centre_of_pressure(file, sign):
    (load,) = plate_loads(read_c3d(file(c3d(kind=1, signals=(0, 0, -500 * sign, 100, 50, 2000 * sign)))))
    assert np.r_[load.force[0], load.point[0], load.torque[0]] == pytest.approx([0, 0, 500, 0.35, 0.15, 0, 0, 0, -2])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (c3d()[:-10], "cut short, after frame 3 of 4"),
        (c3d()[:700], "not a C3D file"),
        (b"time,x\n" * 300, "not a C3D file"),
        (c3d().replace(b"mm    ", b"      "), "POINT:UNITS: the file gives no unit"),
        (c3d(kind=6), "force plate 1: type 6 is not read"),
        (c3d(CHANNEL=[[1, 2, 3, 4, 5, 9]]), "channel 9 is missing"),
        (c3d(CORNERS=np.zeros((1, 4, 3))), "CORNERS does not say where"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_error_names_the_cause(file, content, message):
    with pytest.raises(SinewError, match=message):
        plate_loads(read_c3d(file(content)))


@pytest.mark.filterwarnings("error")
@given(st.sampled_from([INTEL, DEC, MIPS]), st.booleans(), st.integers(0, 2**32))
def test_a_damaged_file_reads_or_is_refused(file, processor, floats, seed):
    random, clean = np.random.default_rng(seed), np.frombuffer(c3d(processor, floats), "u1")
    places = np.r_[:24, 512:1000, 1536 : len(clean)]
    for _ in range(10):
        damaged = clean.copy()
        damaged[random.choice(places, 3)] = random.choice([0, 1, 127, 128, 255, random.integers(256)], 3)
        with contextlib.suppress(SinewError):
            read = read_c3d(file(damaged.tobytes()))
            assert not np.isinf(read.markers().positions).any() and up_axis(read) in (
                "",
                "x",
                "y",
                "z",
                "-x",
                "-y",
                "-z",
            )
            assert all(np.isfinite([load.force, load.point, load.torque]).all() for load in plate_loads(read))
