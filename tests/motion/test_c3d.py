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
KISTLER = {"kind": 3, "signals": (5, 9, -4, 7, -100, -200, -150, -60), "origin": (120, 200, -45)}


def c3d(processor=INTEL, floats=True, kind=2, signals=(10, 20, -500, 3000, -4000, 500), origin=(0, 0, -40), **more):
    """Four frames of two markers, the last one lost, and a plate sampled twice a frame.

    ``more`` holds the plate's other parameters, and as dictionaries those of other groups.
    """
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
        },
    }
    for name, value in more.items():
        group, values = (name, value) if isinstance(value, dict) else ("FORCE_PLATFORM", {name: value})
        groups.setdefault(group, {}).update(values)
    groups["POINT"].setdefault("DATA_START", 4)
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
        KISTLER,
        {"kind": 4, "CAL_MATRIX": (2 * np.eye(6) + np.arange(36).reshape(6, 6) / 900)[None]},
    ],
)
def test_each_kind_of_plate_reads_as_ezc3d_reads_it(file, plate):
    assert_like_ezc3d(file(c3d(**plate)))


def test_a_kistler_plate_s_centre_of_pressure_is_corrected_as_ezc3d_corrects_it(file):
    polynomial = np.array([[[2e-11, -3e-8, 4e-5, 3e-8, -2e-5, 0.08], [-1e-11, 5e-8, 3e-5, -2e-8, 4e-5, 0.05]]])
    (plain,) = plate_loads(read_c3d(file(c3d(**KISTLER))))
    (load,) = plate_loads(read_c3d(path := file(c3d(**KISTLER, FPCOPPOLY=polynomial))))
    (theirs,) = ezc3d.c3d(str(path), extract_forceplat_data=True)["data"]["platform"]
    assert np.abs(load.point - plain.point)[0, :2].min() > 0.003
    assert 1000 * load.point == pytest.approx(theirs["center_of_pressure"].T)
    # A free torque about a level axis would undo the correction.
    assert 1000 * load.torque == pytest.approx(theirs["Tz"].T * [0, 0, 1], abs=1e-6)


def assert_reads_as_clean(path):
    read = read_c3d(path)
    markers, (load,) = read.markers(), plate_loads(read)
    assert markers.positions[:3] == pytest.approx(POINTS[:3] / 1000) and markers.times[1:].tolist() == [
        0.01,
        0.02,
        0.03,
    ]
    assert load.force == pytest.approx(np.tile([10, -20, 500], (8, 1))) and load.times[1] == 0.005
    return markers.notes


@pytest.mark.parametrize("padded", [False, True])
@pytest.mark.parametrize(
    ("byte", "value"),
    [(2, 1), (2, 3), (4, 6), (4, 2), (4, 0), (8, 3), (16, 0), (16, 3), (18, 1), (14, 0x3F00), (22, 0x4270), (22, 0)],
)
def test_the_parameters_overrule_a_wrong_header(file, byte, value, padded):
    content = c3d()[:byte] + struct.pack("<H", value) + c3d()[byte + 2 :]
    assert "header and its parameters disagree" in assert_reads_as_clean(file(content.ljust(2048 * padded, b"\0")))[0]


@pytest.mark.parametrize(
    "wrong",
    [{"POINT": {"USED": 1}}, {"POINT": {"FRAMES": 9}}, {"POINT": {"DATA_START": 3}}, {"ANALOG": {"RATE": 100.0}}],
)
def test_the_header_overrules_parameters_that_do_not_fit_the_file(file, wrong):
    assert_reads_as_clean(file(c3d(**wrong)))


@pytest.mark.parametrize("blocks", [0, 1, 2])
def test_the_last_link_is_not_followed_into_the_frames(file, blocks):
    content = bytearray(c3d(MIPS) + b"\x05\x01spare" * 400)
    link = content.rindex(b"CHANNEL") + 7
    content[514], content[link : link + 2] = blocks, struct.pack(">H", len(c3d()) - link)
    assert not assert_reads_as_clean(file(content))


@pytest.mark.parametrize(
    ("written", "metres"),
    [
        (["mete"], 1),
        (["METER"], 1),
        ([" M"], 1),
        (["mill"], 1e-3),
        (["MM\0x"], 1e-3),
        (["m", "m"], 1e-3),
        (["cent"], 0.01),
    ],
)
def test_a_unit_may_be_cut_padded_or_in_capitals(file, written, metres):
    read = read_c3d(file(c3d(POINT={"UNITS": written})))
    assert read.markers().positions[0] == pytest.approx(POINTS[0] * metres)
    assert plate_loads(read)[0].point[0, 0] == pytest.approx(242.8 * metres)


@pytest.mark.parametrize(("force", "moment", "scales"), [("n", "NMM", (1, 1)), ("kN", "N.m", (1e-3, 1e-3))])
def test_the_plate_s_channels_are_read_in_their_own_units(file, force, moment, scales):
    signals = np.array([10, 20, -500, 3000, -4000, 500]) * np.repeat(scales, 3)
    (expected,) = plate_loads(read_c3d(file(c3d())))
    (load,) = plate_loads(read_c3d(file(c3d(signals=signals, ANALOG={"UNITS": [force] * 3 + [moment] * 3}))))
    assert np.r_[load.force, load.point] == pytest.approx(np.r_[expected.force, expected.point], rel=1e-4)


def test_a_file_that_is_cut_off_gives_its_whole_frames_and_says_so(file):
    markers = read_c3d(file(c3d()[:-10])).markers()
    assert markers.positions == pytest.approx(POINTS[:3] / 1000) and "declares 4 frames and holds 3" in markers.notes[0]


def test_the_subjects_group_gives_names_and_prefixes(file):
    subjects = {"NAMES": ["Anna", "Bo"], "LABEL_PREFIXES": ["A_", "B_"]}
    assert read_c3d(file(c3d(SUBJECTS=subjects))).markers().subjects == (("Anna", "A_"), ("Bo", "B_"))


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
        (c3d()[:1550], "cut off before its first frame"),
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
