import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

from sinew import SinewError, TrialCfg, fit_body, load_body, read_trial, scale_to_markers
from sinew.anatomy.kinematics import bone_frames, transform
from sinew.motion.scaling.marker_sets import recognize, site_of
from sinew.motion.scaling.unmarked import read_on_subject


@pytest.fixture(scope="module")
def legs():
    return load_body("legs")


@pytest.fixture
def gait2392(data, tmp_path):
    """A copy of OpenSim's example, with its generic model."""
    for name in ("subject01_Setup_Scale.xml", "gait2392_Scale_MarkerSet.xml", "subject01_static.trc"):
        shutil.copyfile(data / "motion/gait2392_walk" / name, tmp_path / name)
    shutil.copyfile(data / "anatomy/gait2392_thelen2003muscle.osim", tmp_path / "gait2392_simbody.osim")
    return tmp_path / "gait2392_simbody.osim", tmp_path / "subject01_static.trc", tmp_path / "subject01_Setup_Scale.xml"


def rms(trial):
    return np.sqrt(np.nanmean(trial.marker_errors.values**2))


def edit(path, *changes):
    text = path.read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new, 1)
    path.write_text(text)


BY_MEASUREMENTS = (
    ("measurements manualScale </", "manualScale measurements </"),
    ("<axes> X Y Z </axes>", "<axes> Y </axes>"),
    ("<preserve_mass_distribution> true", "<preserve_mass_distribution> false"),
)


@pytest.mark.parametrize("changes", [(), BY_MEASUREMENTS])
def test_a_setup_gives_what_opensims_scale_tool_gives(opensim, gait2392, changes):
    model, static, setup = gait2392
    edit(setup, *changes)
    edit(setup.with_name("gait2392_Scale_MarkerSet.xml"), ("<fixed> false", "<fixed> true"))
    assert opensim.ScaleTool(str(setup)).run()
    applied = opensim.ScaleSet(str(setup.with_name("subject01_scaleSet_applied.xml")))
    expected = load_body(setup.with_name("subject01_simbody.osim"))

    subject = scale_to_markers(model, static, setup=setup)
    factors = {scale.getSegmentName(): scale.getScaleFactors().to_numpy().copy() for scale in applied}
    for bone in expected.bones:
        assert subject.factors[bone.name] == pytest.approx(factors[bone.name], rel=1e-4)
    for ours, theirs in zip(subject.body.bones, expected.bones, strict=True):
        assert ours.mass == pytest.approx(theirs.mass, rel=1e-4)
    for ours, theirs in zip(subject.body.muscles, expected.muscles, strict=True):
        assert ours.tendon_slack_length == pytest.approx(theirs.tendon_slack_length, rel=1e-4)
    places = {marker.name: marker.position for marker in expected.markers}
    apart = {each.name: np.linalg.norm(np.subtract(each.position, places[each.name])) for each in subject.body.markers}
    assert apart.keys() == places.keys()
    assert apart["Sternum"] < 1e-5
    # OpenSim's search stops short on the back, whose markers weigh a thousandth of the legs'.
    assert np.median(list(apart.values())) < 0.002
    assert max(apart.values()) < 0.02


def test_a_setup_for_a_trunk_of_one_bone_scales_a_whole_spine(legs, gait2392):
    _, static, setup = gait2392
    subject = scale_to_markers(legs, static, setup=setup)
    assert subject.body.mass == pytest.approx(72.6)
    assert subject.factors["femur_r"] == pytest.approx([1.14724] * 3)
    assert subject.factors["lumbar3"] == pytest.approx(subject.factors["torso"])
    assert subject.factors["torso"][0] > 1.02


@pytest.mark.parametrize(
    ("recording", "fewest"),
    [
        ("c3d/walking2.c3d", 40),
        ("gait2392_walk/subject01_walk1.trc", 30),
        ("hamner_run/subject02_running.trc", 30),
        ("knee_implant/ss1.trc", 36),
        ("knee_implant/ss8.c3d", 42),
        ("rajagopal_walk/markers_walk.trc", 33),
    ],
)
def test_legs_follows_a_recording_with_nothing_else(legs, data, recording, fewest):
    body, trial = read_on_subject(legs, data / "motion" / recording, TrialCfg())
    assert len(trial.marker_errors.names) == len(body.markers) >= fewest
    assert rms(trial) < 0.02
    assert "scaled to this trial" in trial.notes[0]


@pytest.mark.parametrize(
    ("static", "walk"),
    [
        ("gait2392_walk/subject01_static.trc", "gait2392_walk/subject01_walk1.trc"),
        ("knee_implant/static.trc", "knee_implant/ss8.trc"),
    ],
)
def test_a_body_from_a_static_trial_follows_a_walk_and_is_like_one_from_that(legs, data, static, walk):
    standing, walking = (scale_to_markers(legs, data / "motion" / each) for each in (static, walk))
    assert rms(read_trial(standing.body, data / "motion" / walk)) < 0.02
    for bone, factors in standing.factors.items():
        assert walking.factors[bone] == pytest.approx(factors, rel=0.06)


@pytest.mark.parametrize(
    ("markers", "forces", "weighed"),
    [
        ("gait2392_walk/subject01_walk1.trc", "gait2392_walk/subject01_walk1_grf.mot", 72.6),
        ("hamner_run/subject02_running.trc", "hamner_run/subject02_running_grf.mot", 65.9),
        ("rajagopal_walk/markers_walk.trc", "rajagopal_walk/grf_walk.mot", 85.3),
    ],
)
def test_ground_forces_give_the_mass(legs, data, markers, forces, weighed):
    subject = scale_to_markers(legs, data / "motion" / markers, TrialCfg(data / "motion" / forces))
    assert subject.body.mass == pytest.approx(weighed, rel=0.015)


RAJAGOPAL = "ASI PSI TH1 LFC TB1 LMAL CAL TOE ACR HJC KJC AJC MT5 MFC"
PROTOCOLS = {
    "Plug-in Gait": ("{side}{name}", "ASI PSI THI KNE TIB ANK HEE TOE SHO - - - - -"),
    "Helen Hayes": ("{side}.{name}", "ASIS PSIS Thigh Knee Shank Ankle Heel Toe Shoulder - - - - Knee.Medial"),
    "OpenCap": ("{side}_{name}_study", "ASIS PSIS thigh1 knee sh1 ankle calc - shoulder HJC - - 5meta mknee"),
    "Pose2Sim": ("{side}{name}", "- - - - - - Heel BigToe - Hip Knee Ankle SmallToe -"),
}


def recorded(data, path, protocol, size, thigh, moves):
    """Writes the markers of Rajagopal's model, resized and renamed, as a z-up table in mm. Returns that model."""
    model = load_body(data / "anatomy/Rajagopal2016.osim")
    model = fit_body(model, segments={"*": size, "femur_?": size * thigh})
    poses = np.tile(model.default_pose, (30, 1))
    for side, phase in (("r", 0), ("l", np.pi)):
        swing = moves * np.sin(np.linspace(0, 2 * np.pi, 30) + phase)
        poses[:, model.coordinate_index[f"hip_flexion_{side}"]] = 0.4 * swing
        poses[:, model.coordinate_index[f"knee_angle_{side}"]] = swing.clip(0)
    poses[:, model.coordinate_index["pelvis_rotation"]] = 2.0
    frames, own, (form, names) = bone_frames(model, poses), {m.name: m for m in model.markers}, PROTOCOLS[protocol]
    columns, random = {"time": np.arange(30) / 30}, np.random.default_rng(0)
    for side in "RL":
        for old, name in zip(RAJAGOPAL.split(), names.split(), strict=True):
            x, y, z = 1000 * transform(frames[:, model.bone_index[own[side + old].bone]], own[side + old].position).T
            for axis, values in zip("xyz", (x, -z, y), strict=True) if name != "-" else ():
                columns[f"{form.format(side=side, name=name)}_{axis} (mm)"] = values + random.normal(0, 1, 30)
    np.savetxt(path, np.transpose(list(columns.values())), delimiter=",", header=",".join(columns), comments="")
    return model


def lengths(body):
    hip, knee, ankle = bone_frames(body, body.default_pose)[
        [body.bone_index[b] for b in ("femur_r", "tibia_r", "talus_r")]
    ]
    return np.linalg.norm(hip[:3, 3] - knee[:3, 3]), np.linalg.norm(knee[:3, 3] - ankle[:3, 3])


@pytest.mark.parametrize(
    ("protocol", "body", "size", "thigh", "moves"),
    [
        ("Plug-in Gait", "legs", 0.7, 1.0, False),
        ("Plug-in Gait", "human", 1.05, 0.93, True),
        ("Helen Hayes", "walker", 1.1, 1.06, False),
        ("OpenCap", "legs", 0.95, 1.08, True),
        ("Pose2Sim", "legs", 1.1, 0.94, True),
    ],
)
def test_a_known_person_is_recovered_from_each_marker_set(data, tmp_path, protocol, body, size, thigh, moves):
    person = recorded(data, tmp_path / "trial.csv", protocol, size, thigh, moves)
    subject = scale_to_markers(body, tmp_path / "trial.csv", TrialCfg(up="z"), mass=50)
    assert (subject.marker_set, subject.unmatched) == (protocol, {})
    assert lengths(subject.body) == pytest.approx(lengths(person), rel=0.04)
    assert subject.body.mass == pytest.approx(50)
    assert rms(subject.trial) < 0.006


def test_map_mends_swapped_labels_for_good(legs, data, tmp_path):
    recorded(data, path := tmp_path / "trial.csv", "Plug-in Gait", 1.0, 1.0, True)
    right = scale_to_markers(legs, path, TrialCfg(up="z"))
    path.write_text(
        path.read_text().replace("RKNE", "?").replace("LKNE", "RKNE").replace("?", "LKNE").replace("RASI", "P1")
    )
    mended = scale_to_markers(legs, path, TrialCfg(up="z", renames={"RKNE": "LKNE", "LKNE": "RKNE", "RASI": "P1"}))
    assert lengths(mended.body) == pytest.approx(lengths(right.body), rel=1e-6)
    assert rms(read_trial(mended.body, path, TrialCfg(up="z"))) == pytest.approx(rms(right.trial), rel=1e-3)


@pytest.mark.parametrize(
    ("others", "name", "part", "side", "is_on_the_skin"),
    [
        ("RASI", "Anna:R.Knee", "thigh", "r", True),
        ("RHip RAnkle", "RKnee", "thigh", "r", False),
        ("right_hip right_ankle", "left_knee", "thigh", "l", False),
        ("", "LLMAL", "shank", "l", True),
        ("", "ankle_medial_right", "shank", "r", True),
        ("", "Rear.Head", "head", "", False),
        ("", "LElbow", "upper_arm", "l", True),
    ],
)
def test_a_name_tells_the_place(others, name, part, side, is_on_the_skin):
    site, found = site_of(name, recognize([name, *others.split()]))
    assert (site.part, found, site.offset[2] != 0) == (part, side, is_on_the_skin)


def test_what_plug_in_gait_computes_is_no_marker():
    computed = "PELO LFEO LFEA RTIO RTIL RTOO LFOA LHUO RRAO HEDO TRXO LKneeAngles RAnkleMoment CentreOfMass *115"
    assert not any(site_of(name, None) for name in computed.split())


def test_commands_from_a_static_trial_to_an_analysis(sinew, data, tmp_path):
    folder = data / "motion/gait2392_walk"
    done = sinew(
        "scale", "walker", folder / "subject01_static.trc", "--mass", 72.6, "-o", "s.usda", "--json", cwd=tmp_path
    )
    figures = json.loads(done.stdout)
    assert (figures["marker_set"], figures["mass"]) == ("Gait2392", pytest.approx(72.6))
    assert figures["unmatched"]["R.Elbow"] == "on a part that walker lacks"
    assert "R.Elbow" in done.stderr

    listed = json.loads(sinew("inspect", "s.usda", "--json", cwd=tmp_path).stdout)["marker_names"]
    assert listed["pelvis"] == ["R.ASIS", "L.ASIS", "V.Sacral"]
    listed = json.loads(sinew("inspect", folder / "subject01_walk1.trc", "--json").stdout)
    assert (listed["marker_set"], listed["marker_names"]["toes_l"]) == ("Gait2392", ["L.Toe.Tip"])

    for body, said in (("s.usda", "The file lacks R.Knee.Lat"), ("walker", "walker wears no markers")):
        done = sinew("analyze", body, folder / "subject01_walk1.trc", "-o", "results", "--json", cwd=tmp_path)
        assert json.loads(done.stdout)["marker_error_rms"] < 0.02
        assert said in done.stderr


def test_a_body_with_markers_of_its_own_is_never_rescaled(data):
    model = load_body(data / "motion/knee_implant/subject.osim")
    assert read_on_subject(model, data / "motion/knee_implant/ss1.trc", TrialCfg())[0] is model
    with pytest.raises(SinewError, match="sinew scale"):
        read_on_subject(replace(model, markers=model.markers[10:20]), data / "motion/c3d/walking2.c3d", TrialCfg())


@pytest.mark.parametrize(
    ("arguments", "change", "said"),
    [
        (("--mass", "0"), None, "--mass 0.0: must be from"),
        (("--map", "RASI=Nothing"), None, "no marker Nothing"),
        (("--map", "Nothing=R.ASIS"), None, "Nothing is neither a marker of walker nor a usual name"),
        (("--units", "m"), None, "the unit of length is wrong"),
        (("--setup", "gait2392_Scale_MarkerSet.xml"), None, "holds no <ScaleTool>"),
        (("--markers", "subject01_Setup_Scale.xml"), None, "holds no <Marker>"),
        (("--setup", "subject01_Setup_Scale.xml"), ("<axes> X", "<axes> W"), "BodyScale torso: its <axes>"),
        (("--setup", "subject01_Setup_Scale.xml"), ("1.14724000 ", "-1 "), "<scales> of femur_r must be above 0"),
    ],
)
def test_bad_input_is_refused(refusal, gait2392, arguments, change, said):
    edit(gait2392[2], *filter(None, [change]))
    assert said in refusal("scale", "walker", "subject01_static.trc", "-o", "s.usda", *arguments)


def test_a_refusal_says_which_markers_matched(refusal, tmp_path):
    names = [f"{name}_{axis} (m)" for name in ("RASI", "M2", "M3", "RELB") for axis in "xyz"]
    (tmp_path / "few.csv").write_text(f"time,{','.join(names)}\n0{',1' * 12}\n")
    said = refusal("scale", "walker", "few.csv", "-o", "s.usda")
    assert "Matched 1 markers: RASI. Left out, as of no known place: M2, M3." in said
    assert "on a part that walker lacks: RELB" in said
