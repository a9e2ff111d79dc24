import json
from functools import cache

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from sinew.anatomy.library import load_body
from sinew.errors import SinewError
from sinew.motion.gait.capture import capture, capture_gait
from sinew.motion.gait.contacts import sole_points
from sinew.motion.gait.recorded import load_gait
from sinew.motion.gait.strides import COLUMNS
from sinew.motion.reading import TrialCfg

SAGITTAL = ["hip_flexion_r", "knee_angle_r", "ankle_angle_r"]
WALKER_LEG = 0.826
RECORDINGS = {
    # Angles, forces, the plates' period, the belt's or the pelvis's speed by its markers, and the model's leg.
    "gait2392_walk": ("subject01_walk1_ik.mot", "subject01_walk1_grf.mot", 1.234, 1.14, 0.879),
    "rajagopal_walk": ("coordinates.sto", "grf_walk.mot", 1.145, 1.256, 0.860),
    "hamner_run": ("subject02_running_ik.mot", "subject02_running_grf.mot", 0.689, 3.96, 0.896),
}


@cache
def recorded(data, name, with_forces):
    angles, forces = (data / "motion" / name / file for file in RECORDINGS[name][:2])
    return capture_gait(angles, forces if with_forces else None)


def loads(gait):
    return gait.curves("loads", ["right", "left"], 100)


def degrees(gait, names=SAGITTAL):
    return np.degrees(gait.curves("angles", names, 100))


def played(name="walk", cycles=3.0, rate=60):
    """A shipped gait over and over on a treadmill, as columns in radians."""
    gait = load_gait(name)
    times = np.arange(0, cycles * gait.period, 1 / rate)
    phases = times / gait.period + 0.3
    return {"time": times} | {n: np.interp(phases, np.arange(100) / 100, c, period=1) for n, c in gait.angles.items()}


@pytest.fixture
def table(tmp_path):
    def write(columns, name="trial.mot"):
        header = "inDegrees=no\nendheader\n" + "\t".join(columns)
        np.savetxt(tmp_path / name, np.column_stack(list(columns.values())), "%.6f", "\t", header=header, comments="")
        return tmp_path / name

    return write


@pytest.mark.parametrize("name", RECORDINGS)
def test_estimated_loads_match_the_force_plates(data, name):
    estimated, measured = (loads(recorded(data, name, with_forces)) for with_forces in (False, True))
    assert np.corrcoef(estimated.ravel(), measured.ravel())[0, 1] > 0.95
    assert (estimated > 0).mean() == pytest.approx((measured > 0).mean(), abs=0.06)
    assert estimated.sum(axis=1).mean() == pytest.approx(1, abs=0.005)
    assert (estimated.sum(axis=1) == 0).any() == name.endswith("run")


@pytest.mark.parametrize("name", RECORDINGS)
def test_period_and_speed_match_the_plates_and_markers(data, name):
    gait, (period, speed, leg) = recorded(data, name, False), RECORDINGS[name][2:]
    assert gait.period == pytest.approx(period, rel=0.015)
    assert gait.speed == pytest.approx(speed * WALKER_LEG / leg, rel=0.06)
    assert degrees(gait)[:, 1].min() < -60


def test_markers_give_the_angles_that_opensim_found(data):
    folder, expected = data / "motion" / "rajagopal_walk", degrees(recorded(data, "rajagopal_walk", True))
    for subject, tolerance in ((folder / "subject_walk_scaled.osim", 3.5), (None, 6.5)):
        gait = capture_gait(folder / "markers_walk.trc", folder / "grf_walk.mot", subject)
        assert np.sqrt(np.mean((degrees(gait) - expected) ** 2, axis=0)).max() < tolerance


def test_a_c3d_uses_its_own_plates_but_not_a_step_that_half_missed(data):
    result = capture(data / "motion" / "c3d" / "walking2.c3d", TrialCfg())
    right, left = loads(result.gait).T
    assert result.measured
    assert (left > 0).mean() == pytest.approx((right > 0).mean(), abs=0.02)
    assert result.gait.speed == pytest.approx(1.645 * WALKER_LEG / 0.860, rel=0.1)


def test_markers_without_knees_ask_for_the_subject(data):
    with pytest.raises(SinewError, match=r"subject01_walk1\.trc: no marker is named like knee_r.*--subject"):
        capture_gait(data / "motion" / "gait2392_walk" / "subject01_walk1.trc")


@pytest.mark.parametrize("name", ["walk", "run"])
def test_a_shipped_gait_comes_back(table, name):
    gait, shipped = capture_gait(table(played(name))), load_gait(name)
    assert gait.period == pytest.approx(shipped.period, abs=0.002)
    assert gait.speed == pytest.approx(shipped.speed, rel=0.08)
    assert min(np.abs(np.roll(degrees(gait), lag, axis=0) - degrees(shipped)).max() for lag in range(-3, 4)) < 2.5


@pytest.mark.parametrize(("heading", "turning"), [(90, 0), (180, 0), (-130, 15)])
def test_direction_and_knee_sign_do_not_matter(table, heading, turning):
    columns, pelvis = played(), list(COLUMNS[:3])
    expected = capture_gait(table(columns))
    turn = Rotation.from_euler("y", heading + turning * columns["time"][:, None], degrees=True)
    attitudes = turn * Rotation.from_euler("ZXY", np.column_stack([columns[name] for name in pelvis]))
    path = np.cumsum(turn.apply([1 / 60, 0, 0]), axis=0)
    columns |= dict(zip(pelvis, attitudes.as_euler("ZXY").T, strict=True))
    columns |= {"pelvis_tx": path[:, 0], "pelvis_tz": path[:, 2]}
    gait = capture_gait(table(columns | {name: -columns[name] for name in ("knee_angle_r", "knee_angle_l")}))
    assert gait.speed == pytest.approx(expected.speed, abs=0.01)
    assert degrees(gait, pelvis + SAGITTAL) == pytest.approx(degrees(expected, pelvis + SAGITTAL), abs=1.0)


def test_a_limp_is_kept_unless_symmetric(table):
    columns = played()
    columns["knee_angle_l"] = np.maximum(columns["knee_angle_l"], np.radians(-50))
    limping, even = (capture_gait(table(columns), symmetric=symmetric) for symmetric in (False, True))
    knees = ["knee_angle_r", "knee_angle_l"]
    assert degrees(limping, knees).min(axis=0) == pytest.approx([-69, -50], abs=2.5)
    for right, left in (degrees(even, knees).T, loads(even).T):
        assert left == pytest.approx(np.roll(right, 50))


def test_standing_before_and_after_is_left_out(table):
    columns = played(cycles=7)
    moving = np.interp(columns["time"], [1.5, 2.0, 6.5, 7.0], [0, 1, 1, 0])
    gait = capture_gait(table({name: values * moving for name, values in columns.items()} | {"time": columns["time"]}))
    assert degrees(gait) == pytest.approx(degrees(capture_gait(table(played()))), abs=1.5)


def test_an_animation_whose_feet_point_down_gets_flat_soles(tmp_path):
    columns, text = played(), "HIERARCHY\nROOT Hips\n{\nOFFSET 0 0 0\nCHANNELS 1 Zrotation\n"
    channels = [columns["pelvis_tilt"]]
    for side, z in (("Right", 8), ("Left", -8)):
        for joint, offset in (("UpLeg", f"0 0 {z}"), ("Leg", "0 -40 0"), ("Foot", "0 -43 0")):
            text += f"JOINT {side}{joint}\n{{\nOFFSET {offset}\nCHANNELS 1 Zrotation\n"
        text += "End Site\n{\nOFFSET 14 -5 0\n}\n}\n}\n}\n"
        hip, knee, ankle = (columns[name[:-1] + side[0].lower()] for name in SAGITTAL)
        channels += [hip, knee, ankle - 0.4]
    text += f"}}\nMOTION\nFrames: {len(columns['time'])}\nFrame Time: {1 / 60}"
    np.savetxt(tmp_path / "walk.bvh", np.degrees(channels).T, "%.4f", header=text, comments="")
    gait = capture_gait(tmp_path / "walk.bvh")
    assert degrees(gait).mean(axis=0) == pytest.approx(degrees(load_gait("walk")).mean(axis=0), abs=3)


def test_the_shipped_run_flies_and_stands_on_a_flat_sole():
    run = load_gait("run")
    stride = np.array([run.angles.get(name, [0.0] * 100) for name in COLUMNS]).T
    heel, toe = sole_points(load_body("walker"), stride)[:, 0].swapaxes(0, 1)
    assert 0.2 < (loads(run).sum(axis=1) == 0).mean() < 0.35
    assert heel[10:16, 1] == pytest.approx(toe[10:16, 1], abs=0.01)
    assert (toe[6, 0] - toe[26, 0]) / (0.2 * run.period) == pytest.approx(run.speed, rel=0.08)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda c: {n: v[:60] for n, v in c.items()}, "no full cycle"),
        (lambda c: {n: v[:1] for n, v in c.items()}, "no full cycle"),
        (lambda c: {n: v[::15] for n, v in c.items()}, "no full cycle"),
        (lambda c: c | {"hip_flexion_l": c["hip_flexion_r"]}, "do not swing in turn"),
        (lambda c: {n: v[::-1] for n, v in c.items()} | {"time": c["time"]}, "backwards"),
        (lambda c: {n: v for n, v in c.items() if n != "knee_angle_l"}, "knee_angle_l is missing"),
    ],
)
def test_what_is_no_gait_is_refused(table, change, cause):
    with pytest.raises(SinewError, match=rf"trial\.mot: .*{cause}"):
        capture_gait(table(change(played())))


def test_forces_on_another_clock_are_refused(table):
    columns, walk = played(), load_gait("walk")
    plate = {f"ground_force_{kind}{axis}": 0 * columns["time"] for kind in "vp" for axis in "xyz"}
    phases = columns["time"] / walk.period + 0.3
    plate["ground_force_vy"] = 700 * np.interp(phases, np.arange(100) / 100, walk.loads["right"], period=1)
    gait = capture_gait(table(columns), table({"time": columns["time"]} | plate, "forces.mot"))
    assert loads(gait) == pytest.approx(loads(walk), abs=0.1)
    with pytest.raises(SinewError, match=r"forces\.mot: no plate holds a whole step"):
        capture_gait(table(columns), table({"time": columns["time"] + 60} | plate, "forces.mot"))


def test_the_command_writes_a_gait_or_one_line(sinew, table, tmp_path):
    recording, output = table(played("run")), tmp_path / "gait.json"
    refused = sinew("gait", recording, "--end", 0.5, "-o", output)
    assert (refused.returncode, refused.stderr.count("\n"), output.exists()) == (2, 1, False)
    done = sinew("gait", recording, "--symmetric", "--credits", "Mine.", "--json", "-o", output)
    assert json.loads(done.stdout)["loads"] == "estimated"
    assert (load_gait(output).credits, load_gait(output).excitations) == ("Mine.", {})
