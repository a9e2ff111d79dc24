"""Files whose numbers are in the wrong unit, stray or cut off."""

import json
import re
from itertools import product

import numpy as np
import pytest

from sinew.anatomy.kinematics import bone_frames, transform
from sinew.anatomy.library import load_body
from sinew.anatomy.osim import read_osim
from sinew.errors import SinewError
from sinew.formats.table import read_table, write_table
from sinew.motion.gait.capture import capture
from sinew.motion.gait.recorded import load_gait
from sinew.motion.io.loads import load_wrenches
from sinew.motion.io.poses import plain_angles, poses_to_table
from sinew.motion.reading import TrialCfg, read_trial

TIMES = np.arange(30) / 100
MOTION = {"time": TIMES, "pelvis_tx": 0.1 * TIMES, "pelvis_ty": 0.95 + 0 * TIMES, "knee_angle_r": -10 * TIMES}
LOADS = """<?xml version="1.0" encoding="UTF-8" ?>
<OpenSimDocument Version="40000"><ExternalLoads name="Gång"><objects><ExternalForce name="right">
<applied_to_body>calcn_r</applied_to_body><force_identifier>ground_force_v</force_identifier>
<point_identifier>ground_force_p</point_identifier><torque_identifier>ground_torque_</torque_identifier>
</ExternalForce></objects>
<datafile>forces.mot</datafile></ExternalLoads></OpenSimDocument>
"""
PENDULUM = """<Body name="{name}_bone"><mass>1</mass><inertia>1 1 1 0 0 0</inertia></Body>
<CustomJoint name="{name}_joint">
<socket_parent_frame>/ground</socket_parent_frame><socket_child_frame>/{name}_bone</socket_child_frame>
<coordinates><Coordinate name="{name}"><range>-2 2</range></Coordinate></coordinates>
<SpatialTransform><TransformAxis name="rotation1"><coordinates>{name}</coordinates><axis>1 0 0</axis>
<function>{function}</function></TransformAxis></SpatialTransform></CustomJoint>
"""


@pytest.fixture(scope="module")
def walker():
    return load_body("walker")


@pytest.fixture
def table(tmp_path):
    def write(columns, name="trial.mot", header="inDegrees=yes"):
        header += "\nendheader\n" + "\t".join(columns)
        np.savetxt(tmp_path / name, np.column_stack(list(columns.values())), "%.12g", "\t", header=header, comments="")
        return tmp_path / name

    return write


def plate(force=1.0, point=1.0, torque=1.0, time=1.0):
    times = np.arange(300) / 1000
    vectors = {"force_v": (0, 700 * force, 0), "force_p": (0.1 * point, 0, 0.08 * point), "torque_": (0, 3 * torque, 0)}
    parts = {f"ground_{name}{a}": value for name, xyz in vectors.items() for a, value in zip("xyz", xyz, strict=True)}
    return {"time": times * time} | {name: value + 0 * times for name, value in parts.items()}


@pytest.mark.parametrize(("unit", "scale"), [("mm", 1000), ("cm", 100), ("in", 1 / 0.0254)])
def test_translations_in_another_unit_are_refused_until_it_is_named(walker, table, unit, scale):
    expected = read_trial(walker, table(MOTION)).poses
    path = table(MOTION | {name: scale * MOTION[name] for name in ("pelvis_tx", "pelvis_ty")})
    with pytest.raises(SinewError, match=r"line 4: pelvis_t. runs from .* metres. Pass --units"):
        read_trial(walker, path)
    assert read_trial(walker, path, TrialCfg(units=unit)).poses == pytest.approx(expected)


def test_a_body_may_travel_far_but_not_at_a_kilometre_a_second(walker, table):
    read_trial(walker, table(MOTION | {"pelvis_tx": 5000 + 10 * TIMES}))
    with pytest.raises(SinewError, match="pelvis_tx runs from 0 to 348"):
        read_trial(walker, table(MOTION | {"pelvis_tx": 1200 * TIMES}))


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (np.r_[TIMES[:-1], 1.7e9], r"line 33: the time leaps from 0.28 s to 1.7e\+09 s"),
        (np.r_[0, 1.7e9 + TIMES[1:]], "line 4: the time leaps"),
        (1000 * TIMES, "line 5: the rows are 10 s apart. Give the times in seconds"),
    ],
)
def test_a_stray_time_or_times_in_ms_are_refused_at_their_row(refusal, table, times, message):
    path = table(MOTION | {"time": times})
    assert re.search(message, refusal("analyze", "walker", path, "-o", "out", "--save", "a.mp4"))


def test_a_stray_time_can_be_left_out_and_a_short_leap_is_noted(walker, table):
    assert len(read_trial(walker, table(MOTION | {"time": np.r_[TIMES[:-1], 1.7e9]}), TrialCfg(end=1)).times) == 29
    assert "line 33: the time leaps" in read_trial(walker, table(MOTION | {"time": np.r_[TIMES[:-1], 29]})).notes[0]
    assert "count frames" in read_trial(walker, table(MOTION | {"time": np.arange(30)})).notes[0]


def test_a_video_of_hours_is_refused(refusal, table):
    path = table({"time": [0, 3000, 6000], "knee_angle_r": [0, -5, -9]})
    assert "lasts over 3600 s" in refusal("analyze", "walker", path, "-o", "out", "--save", "a.gif")


def wrenches(walker, motion, forces):
    trial = read_trial(walker, motion, TrialCfg(forces))
    return load_wrenches(walker, trial.loads, trial.times, trial.poses)


@pytest.mark.parametrize("forces", ["forces.mot", "loads.xml"])
@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"force": 1e-3}, "reach 0.7 N"),
        ({"force": 1e3}, r"reach 7e\+05 N"),
        ({"point": 100}, "the force acts 1.* m from"),
        ({"torque": 1000}, "Give it in N m"),
        ({"time": 1000}, "line 5: the rows are 1 s apart"),
    ],
)
def test_forces_in_another_unit_are_refused(walker, table, tmp_path, forces, wrong, message):
    (tmp_path / "loads.xml").write_text(LOADS)
    table(plate(**wrong), "forces.mot")
    with pytest.raises(SinewError, match=message):
        wrenches(walker, table(MOTION), tmp_path / forces)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: ("\n" + text).encode("cp1252"),
        lambda text: text.replace(">forces", ">C:\\Users\\Zoë\\Gait lab\\forces").encode(),
        lambda text: re.sub(r">(\w[^<]*)<", r">\n  \1\n<", text).encode(),
    ],
)
def test_a_set_up_reads_the_same_however_it_was_saved(walker, table, tmp_path, save):
    (tmp_path / "loads.xml").write_bytes(save(LOADS))
    motion, forces = table(MOTION), table(plate(), "forces.mot")
    assert wrenches(walker, motion, tmp_path / "loads.xml") == pytest.approx(wrenches(walker, motion, forces))


def test_the_notes_of_both_tables_reach_analyze_and_gait(walker, table):
    gait, times = load_gait("walk"), np.arange(200) / 60
    curves = gait.angles | {"ground_force_vy": 700 * np.array(gait.loads["right"])}
    played = {name: np.interp(times / gait.period, np.arange(100) / 100, c, period=1) for name, c in curves.items()}
    flat = {name: 0 * times for name in plate()} | {"time": times, "ground_force_vy": played.pop("ground_force_vy")}
    motion = table({"time": times} | played, header="nRows=300\ninDegrees=no")
    cfg = TrialCfg(table(flat, "forces.mot", "nRows=400"))
    for notes in (read_trial(walker, motion, cfg).notes, capture(motion, cfg).notes):
        assert re.search(r"trial\.mot.*300.*cut off.*forces\.mot.*400.*cut off", " ".join(notes))


def test_gait_takes_the_person_who_is_asked_for(walker, refusal, tmp_path):
    spots = {"ASI": ("pelvis", 0.0, 0.0, 0.12), "PSI": ("pelvis", -0.17, 0.02, 0.04), "KNE": ("tibia", 0.0, 0.0, 0.055)}
    spots |= {"ANK": ("talus", 0.0, 0.0, 0.04), "HEE": ("calcn", 0.0, 0.02, 0.0), "TOE": ("calcn", 0.2, 0.02, 0.0)}
    gait, times, names, tracks = load_gait("walk"), np.arange(150) / 50, [], []
    for person, period in (("Anna", 1.2), ("Bo", 0.9)):
        poses = np.tile(walker.default_pose, (len(times), 1))
        for name, curve in gait.angles.items():
            poses[:, walker.coordinate_index[name]] = np.interp(times / period, np.arange(100) / 100, curve, period=1)
        frames = bone_frames(walker, poses)
        for (name, (bone, x, y, z)), (side, sign) in product(spots.items(), (("r", 1), ("l", -1))):
            index = walker.bone_index[bone if bone == "pelvis" else f"{bone}_{side}"]
            names.append(f"{person}:{side.upper()}{name}")
            tracks.append(transform(frames[:, index], [x, y, sign * z]))
    header = "DataRate\tUnits\n50\tm\nFrame#\tTime\t" + "\t\t\t".join(names)
    rows, path = np.column_stack([50 * times, times, *tracks]), tmp_path / "two.trc"
    np.savetxt(path, rows, "%.5f", "\t", header=header, comments="")
    assert "2 people, Anna, Bo" in refusal("gait", path, "-o", "gait.json")
    assert "nobody is called Cy" in refusal("gait", path, "--person", "Cy", "-o", "gait.json")
    anna, bo = (capture(path, TrialCfg(person=person)) for person in ("Anna", "Bo"))
    assert (anna.gait.period, bo.gait.period) == pytest.approx((1.2, 0.9), abs=0.01) and "those of Anna" in bo.notes[0]


@pytest.fixture(scope="module")
def coupled(opensim, tmp_path_factory):
    """A model whose angles turn their bones through five kinds of function, and OpenSim's fit to a pose of 0.3."""
    folder, linear = (
        tmp_path_factory.mktemp("coupled"),
        "<LinearFunction><coefficients>{}</coefficients></LinearFunction>",
    )
    same = linear.format("1 0")
    functions = {
        "plain": linear.format("-1 0.1"),
        "geared": linear.format("0.5 0"),
        "spline": "<SimmSpline><x>-2 2</x><y>-2 2</y></SimmSpline>",
        "multiplied": f"<MultiplierFunction><function>{same}</function><scale>1</scale></MultiplierFunction>",
        "polynomial": "<PolynomialFunction><coefficients>1 0</coefficients></PolynomialFunction>",
    }
    parts = "".join(PENDULUM.format(name=name, function=function) for name, function in functions.items())
    text = f'<Model name="m"><components>{parts}</components></Model>'
    (folder / "model.osim").write_text(f'<OpenSimDocument Version="40000">{text}</OpenSimDocument>')
    model = opensim.Model(str(folder / "model.osim"))
    for name in functions:
        model.addMarker(
            opensim.Marker(
                f"{name}_tip", opensim.Body.safeDownCast(model.getComponent(f"{name}_bone")), opensim.Vec3(0, 1, 0)
            )
        )
    state = model.initSystem()
    for coordinate in model.getCoordinateSet():
        coordinate.setValue(state, 0.3)
    markers = opensim.TimeSeriesTableVec3()
    markers.setColumnLabels([marker.getName() for marker in model.getMarkerSet()])
    for time in (0.0, 0.1):
        markers.appendRow(time, opensim.RowVectorVec3([m.getLocationInGround(state) for m in model.getMarkerSet()]))
    markers.addTableMetaDataString("DataRate", "10")
    markers.addTableMetaDataString("Units", "m")
    opensim.TRCFileAdapter.write(markers, str(folder / "markers.trc"))
    tool = opensim.InverseKinematicsTool()
    tool.setModel(model)
    tool.setMarkerDataFileName(str(folder / "markers.trc"))
    tool.setOutputMotionFileName(str(folder / "ik.mot"))
    tool.setResultsDir(str(folder))
    tool.set_report_errors(False)
    tool.run()
    return model, read_osim(folder / "model.osim"), folder / "ik.mot"


def test_coupled_angles_are_written_and_read_as_opensim_does(opensim, coupled, tmp_path):
    model, body, theirs = coupled
    write_table(poses_to_table(body, [0, 0.1], np.full((2, 5), 0.3)), tmp_path / "ours.mot")
    ours = read_table(tmp_path / "ours.mot")
    assert plain_angles(body) == {"plain"} and ours.in_degrees and read_table(theirs).in_degrees
    assert ours.values == pytest.approx(read_table(theirs).values, rel=1e-3)
    assert read_trial(body, theirs).poses == pytest.approx(0.3, rel=1e-3)
    back = opensim.TableProcessor(str(tmp_path / "ours.mot")).processAndConvertToRadians(model)
    assert back.getMatrix().to_numpy() == pytest.approx(0.3)


def test_one_to_one_angles_that_an_earlier_release_wrote_in_degrees_still_read(coupled, table):
    columns = {name: [0.3 if name == "geared" else np.degrees(0.3)] for name in coupled[1].coordinate_index}
    assert read_trial(coupled[1], table({"time": [0]} | columns)).poses == pytest.approx(0.3)


@pytest.mark.parametrize(("pitch", "roll", "noted"), [(np.radians(20), np.radians(1), False), (20, 1, True)])
def test_the_neck_s_angles_are_radians_unless_only_degrees_are_in_range(table, pitch, roll, noted):
    neck = load_body("neck")
    trial = read_trial(neck, table({"time": [0], "pitch2": [pitch], "roll2": [roll]}))
    assert trial.poses[0, [neck.coordinate_index[n] for n in ("pitch2", "roll2")]] == pytest.approx(np.radians([20, 1]))
    assert any("pitch2, roll2 in degrees" in note for note in trial.notes) == noted


def times(kind, factor):
    return lambda gait: gait | {kind: {name: [factor * x for x in curve] for name, curve in gait[kind].items()}}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (times("angles", 180 / np.pi), "of 'pelvis_tilt' in angles is .* radians, not degrees"),
        (times("excitations", 100), "not percent"),
        (times("loads", 700), "not newtons"),
        (times("loads", 0), "the loads add up to 0 "),
        (lambda gait: gait | {"period": 1100}, "the period is 1100, outside 0.1 to 10. Give seconds"),
        (lambda gait: gait | {"speed": "1.2"}, 'the speed is "1.2". Write a number'),
        (lambda gait: gait | {"version": "1"}, '"version" must be a number'),
        (lambda gait: gait | {"sped": 1}, "no field 'sped'. Closest: speed"),
        (lambda gait: {k: v for k, v in gait.items() if k != "loads"}, '"loads" is missing'),
        (lambda gait: gait | {"angles": {"knee": [0] * 9}}, "'knee' has 9 samples"),
        (lambda gait: gait | {"angles": {"knee": [None] * 100}}, "sample 1 of 'knee' in angles is null"),
        (lambda gait: [gait], "expected named fields"),
        (lambda gait: '{"speed": 1, "speed": 2}', "'speed' is given 2 times"),
        (lambda gait: '{\n"speed": 1,2}', "line 2: broken JSON at '2}'"),
    ],
)
def test_a_gait_file_that_makes_no_sense_is_refused_in_words(tmp_path, change, message):
    changed = change(json.loads(load_gait("walk").to_json()))
    (tmp_path / "gait.json").write_text(changed if isinstance(changed, str) else json.dumps(changed))
    with pytest.raises(SinewError, match=rf"gait\.json.*{message}"):
        load_gait(tmp_path / "gait.json")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_gait_file_reads_the_same_however_it_was_saved(tmp_path, encoding):
    fields = json.loads(load_gait("run").to_json()) | {"credits": "Zoë, Göteborg"}
    text = json.dumps(fields, indent="\t", sort_keys=True, ensure_ascii=False).replace("\n", "\r\n")
    (tmp_path / "gait.json").write_bytes(text.encode(encoding))
    assert json.loads(load_gait(tmp_path / "gait.json").to_json()) == fields
