"""Retargeting that a body can follow, checked by the body's own kinematics and dynamics and against force plates."""

import itertools
import json
from dataclasses import replace

import numpy as np
import pytest

from sinew.anatomy.body import GRAVITY
from sinew.anatomy.kinematics import transform, world_frames
from sinew.anatomy.library import load_body
from sinew.anatomy.rig.articulation import build_rig, rig_frames
from sinew.anatomy.rig.contact.pairs import neighbours
from sinew.anatomy.rig.contact.segments import fitted_solids, own_solids
from sinew.errors import SinewError
from sinew.formats.table import read_table
from sinew.motion.analysis import analyze
from sinew.motion.clips import load_clips
from sinew.motion.ground_forces import with_estimated_forces
from sinew.motion.io.bvh import read_bvh
from sinew.motion.landmarks import bvh_landmarks
from sinew.motion.reading import TrialCfg, read_trial
from sinew.motion.recording import Recording
from sinew.motion.reference import followable, landmark_places, tracking_errors
from sinew.motion.retargeting.adjustment import figure_of
from sinew.motion.retargeting.balance import needed_wrenches
from sinew.motion.retargeting.trajectory import Cost, differences, minimize
from sinew.motion.signals import resample
from sinew.motion.trial import Trial
from sinew.render.outputs import save_recording

from .test_bvh import kick, posed, rig, stroll

PLATES = {
    "walk": ("rajagopal_walk", "subject_walk_scaled.osim", "coordinates.sto", "grf_walk.mot"),
    "run": ("hamner_run", "subject02_scaled.osim", "subject02_running_ik.mot", "subject02_running_grf.mot"),
}


@pytest.fixture(scope="module")
def human():
    return load_body("human")


@pytest.fixture(scope="module")
def walker():
    return load_body("walker")


@pytest.fixture(scope="module")
def legs():
    return load_body("legs")


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    def read(body, motion):
        (path := tmp_path_factory.mktemp("clips") / "clip.bvh").write_text(rig(*motion))
        return read_trial(body, path)

    return read


@pytest.fixture(scope="module")
def walk(human, read):
    return followable(human, read(human, stroll()))


def standing(frames):
    return np.tile([0.0, 95.0, 0.0], (frames, 1))


def errors(body, reference):
    return tracking_errors(landmark_places(body, reference.landmarks, reference.poses), reference.targets)


def soles(body, poses):
    """The lowest points of the left and right heel and ball, each the mean of its spheres', (T, 2, 2, 3)."""
    frames, ends = rig_frames(build_rig(body), poses), []
    for side, part in itertools.product("lr", ("heel", "ball")):
        shapes = [each for each in body.bones[body.bone_index[f"calcn_{side}"]].contacts if part in each.name]
        ends.append(np.mean([transform(frames[f"calcn_{side}"], s.position) - [0, 0, s.size[0]] for s in shapes], 0))
    return np.stack(ends, axis=1).reshape(-1, 2, 2, 3)


def centers(body, poses):
    points = transform(world_frames(body, poses), [bone.center_of_mass for bone in body.bones])
    return np.average(points, axis=1, weights=[bone.mass for bone in body.bones])


def deepest_overlap(body, pose):
    skeleton = build_rig(body)
    frames, near, solids = rig_frames(skeleton, pose), {frozenset(pair) for pair in neighbours(skeleton)}, []
    for link in skeleton.links:
        for bone in list(link.bones)[:1]:
            own = [*own_solids(skeleton, link), *filter(None, [fitted_solids(skeleton).get(link)])]
            solids += [(link, solid.moved(frames[bone] @ np.linalg.inv(link.bones[bone]))) for solid in own]
    pairs = itertools.combinations(solids, 2)
    return max(-one.gap(other) for (a, one), (b, other) in pairs if a is not b and frozenset((a, b)) not in near)


def test_the_banded_solver_agrees_with_dense_least_squares():
    random = np.random.default_rng(0)
    slopes, wanted = random.normal(size=(3, 7, 5, 4)), random.normal(size=(7, 5))

    def costs(values):
        misses = sum(np.matvec(slopes[at], values[at : at + 7]) for at in range(3)) - wanted
        return [Cost(misses, list(slopes)), differences(values, 3, np.arange(1.0, 5.0))]

    def flat(values):
        return np.concatenate([cost.misses.ravel() for cost in costs(values.reshape(9, 4))])

    matrix = np.stack([flat(each) - flat(np.zeros(36)) for each in np.eye(36)], axis=1)
    expected = np.linalg.lstsq(matrix[:, 8:], -flat(np.zeros(36)))[0]
    found = minimize(costs, np.zeros((9, 4)), np.full(4, 1e-12), steps=1, fixed=2)
    assert found.ravel() == pytest.approx(np.r_[np.zeros(8), expected], abs=1e-8)


def test_the_slopes_of_the_needed_wrench_are_its_differences(legs):
    skeleton, random = figure_of(legs).skeleton, np.random.default_rng(1)
    values = legs.default_pose[skeleton.columns] + random.normal(0, 0.002, (3, 20)) + random.normal(0, 0.2, 20)
    wrench, slopes = needed_wrenches(skeleton.at(values), 1 / 60)
    change = random.normal(0, 1e-7, values.shape)
    poses = np.tile(legs.default_pose, (2, 1))
    poses[:, skeleton.columns] = values[1], values[1] + change[1]
    found = needed_wrenches(skeleton.at(values + change), 1 / 60)[0] - wrench
    found[0, :3] += np.cross(np.diff(centers(legs, poses), axis=0)[0], wrench[0, 3:])
    assert sum(each[0] @ step for each, step in zip(slopes, change, strict=True)) == pytest.approx(found[0], rel=0.03)


def test_a_walk_stays_near_the_recording_with_the_body_s_own_lengths(human, walk):
    joints, pelvis = errors(human, walk)
    assert joints.mean() < 0.025 and pelvis.max() < 0.1
    pair = [walk.landmarks.index(name) for name in ("elbow_l", "wrist_l")]
    own = np.diff(landmark_places(human, walk.landmarks, human.default_pose)[pair], axis=0)
    assert np.linalg.norm(np.diff(walk.targets[:, pair], axis=1), axis=2) == pytest.approx(
        np.linalg.norm(own), abs=4e-3
    )


def test_standing_feet_lie_still_on_the_floor_and_swinging_ones_clear_it(human, walk):
    ends, contacts = soles(human, walk.poses), walk.contacts
    settled = contacts[:-4] & contacts[1:-3] & contacts[2:-2] & contacts[3:-1] & contacts[4:]
    assert np.mean(contacts.any(axis=2), axis=0) == pytest.approx(0.6, abs=0.15)
    assert np.abs(ends[2:-2, ..., 2][settled]).max() < 0.005 and ends[..., 2].min() > -0.003
    assert np.linalg.norm(ends[3:-1] - ends[1:-3], axis=3)[settled.all(axis=2)].mean() * 30 < 0.03
    swinging = ~np.array([contacts[max(at - 8, 0) : at + 9].any(axis=(0, 2)) for at in range(len(contacts))])
    assert ends[..., 2].min(axis=2)[swinging].min() > 0.015


def test_a_floor_that_slopes_is_made_level(legs, read):
    places, turns = stroll(90)
    rise = np.outer(np.arange(90) / 89, [0, 10, 0])
    reference = followable(legs, read(legs, ({name: each + rise for name, each in places.items()}, turns)))
    assert reference.contacts.any(axis=(1, 2)).all() and any("made level" in note for note in reference.notes)
    assert reference.pelvis[-60:, 1].mean() == pytest.approx(reference.pelvis[:60, 1].mean(), abs=0.015)


def test_a_jump_that_floats_comes_to_fall_freely(legs, read):
    times = np.arange(60) / 30
    bend = 0.5 * (np.exp(-(((times - 0.6) / 0.15) ** 2)) + np.exp(-(((times - 1.4) / 0.15) ** 2)))
    path = standing(60)
    path[:, 1] += 83 * (np.cos(bend) - 1) + np.maximum(15 - 300 * (times - 1) ** 2, 0)  # It falls at 6 m/s^2.
    turns = {"UpLeg": -1, "Leg": 2, "Foot": -1}
    bends = {side + name: np.outer(bend, [way, 0, 0]) for side in ("Left", "Right") for name, way in turns.items()}
    reference = followable(legs, read(legs, posed(bends, path)))
    flying = ~reference.contacts.any(axis=(1, 2))
    assert 0.25 < flying.sum() / 60 < 0.55
    falling = np.diff(centers(legs, reference.poses), 2, axis=0)[flying[1:-1]] * 60**2
    assert falling.mean(axis=0) == pytest.approx([0, 0, -GRAVITY], abs=0.2)


def test_a_body_that_leans_past_its_toes_is_brought_over_its_feet(legs, read):
    lean = np.tile([0.3, 0.0, 0.0], (90, 1))
    trial = read(legs, posed({"Hips": lean, "LeftFoot": -lean, "RightFoot": -lean}, standing(90)))
    for poses, over in ((trial.poses[45:46], False), (followable(legs, trial).poses[90:91], True)):
        assert (centers(legs, poses)[0, 0] < soles(legs, poses)[0, :, 1, 0].max() + 0.03) == over


def test_hands_come_out_of_the_thighs_and_a_knee_within_its_range(human, read):
    turns = {"LeftArm": [0, 0, -0.12], "RightArm": [0, 0, 0.12], "RightUpLeg": [-0.1, 0, 0], "RightLeg": [2.6, 0, 0]}
    trial = read(human, posed({name: np.tile(turn, (15, 1)) for name, turn in turns.items()}, standing(15)))
    poses = followable(human, trial).poses
    assert deepest_overlap(human, trial.poses[7]) > 0.02 and deepest_overlap(human, poses[14]) < 0.005
    assert np.degrees(poses[:, human.coordinate_index["knee_angle_r"]]) == pytest.approx(117, abs=2.5)


def test_a_pirouette_with_an_arm_that_circles_overhead_has_no_leap(human, read):
    turn = np.linspace(0, 1, 75)
    bends = {"Hips": np.outer(turn, [0, 4 * np.pi, 0]), "LeftArm": np.outer(turn, [-2 * np.pi, 0, 0])}
    reference = followable(human, read(human, posed(bends, standing(75))))
    assert np.abs(np.diff(reference.poses, axis=0)).max() * 60 < 25
    assert np.ptp(reference.poses[:, human.coordinate_index["pelvis_rotation"]]) == pytest.approx(4 * np.pi, abs=1.0)


def test_a_long_walk_on_the_spot_travels_and_has_no_seam(legs, read):
    places, turns = stroll(420)
    back = np.outer(np.arange(420) / 30, [0, 0, 120])
    reference = followable(legs, read(legs, ({name: each - back for name, each in places.items()}, turns)))
    assert any("treadmill" in note for note in reference.notes) and errors(legs, reference)[0].max() < 0.05
    assert np.ptp(reference.pelvis[:, 0]) / 14 == pytest.approx(1.0, abs=0.25)
    jerks = np.abs(np.diff(centers(legs, reference.poses), 3, axis=0)).max(axis=1)
    assert jerks[590:700].max() < 1.5 * jerks[100:500].max()


@pytest.mark.parametrize("seed", range(3))
def test_nonsense_still_gives_finite_poses_within_range(walker, seed):
    random = np.random.default_rng(seed)
    poses = followable(
        walker, Trial(np.sort(random.uniform(0, 0.6, 12)), random.normal(0, 2, (12, len(walker.coordinates))))
    ).poses
    knee = walker.coordinate_index["knee_angle_r"]
    low, high = next(each.range for each in walker.limits if each.coordinate == "knee_angle_r")
    assert np.isfinite(poses).all() and low <= poses[:, knee].min() <= poses[:, knee].max() <= high


def test_what_cannot_be_followed_is_refused(legs):
    with pytest.raises(SinewError, match=r"lasts 0\.1 s"):
        followable(legs, Trial(np.array([0.0, 0.1]), np.tile(legs.default_pose, (2, 1))))
    with pytest.raises(SinewError, match="free in space"):
        followable(planar := load_body("walker_planar"), Trial(np.arange(2.0), np.tile(planar.default_pose, (2, 1))))


@pytest.mark.parametrize("gait", PLATES)
def test_estimated_forces_and_moments_match_those_from_plates(data, gait):
    model, motion, forces = (data / "motion" / PLATES[gait][0] / name for name in PLATES[gait][1:])
    trial = read_trial(body := load_body(model), motion, TrialCfg(forces, end=3.0))
    trial = replace(trial, times=trial.times[:: (step := len(trial.times) // 150)], poses=trial.poses[::step])
    blind = with_estimated_forces(body, replace(trial, loads=()))
    measured, estimated = analyze(body, trial).effort, analyze(body, blind).effort
    inner = slice(len(trial.times) // 20, -len(trial.times) // 20)
    figures = {}
    for at, name in enumerate(("fore-aft", "vertical", "sideways")):
        figures[name] = [each.ground[inner, :, at].ravel() / (GRAVITY * body.mass) for each in (measured, estimated)]
    for name in ("hip_flexion", "knee_angle", "ankle_angle"):
        columns = [body.coordinate_index[f"{name}_{side}"] for side in "rl"]
        figures[name] = [each.moments[inner, columns].ravel() / body.mass for each in (measured, estimated)]
    figures["activations"] = [each.activations[inner].ravel() for each in (measured, estimated)]
    r = {name: np.corrcoef(*pair)[0, 1] for name, pair in figures.items()}
    for name, (one, other) in figures.items():
        print(f"{name}: r {r[name]:.3f}, RMS {np.sqrt(np.mean((one - other) ** 2)):.3f}")
    assert r["vertical"] > 0.99 and r["fore-aft"] > 0.95 and r["ankle_angle"] > 0.93
    assert min(r["hip_flexion"], r["knee_angle"]) > 0.8
    moved = [each.angular and not each.driver and "mtp" not in each.name for each in body.coordinates]
    assert np.degrees(np.sqrt(np.mean((blind.poses - trial.poses) ** 2, axis=0)))[moved].max() < 1.2


def test_analyze_gives_an_animation_activations_and_says_that_they_are_estimates(sinew, walker, tmp_path):
    (tmp_path / "walk.bvh").write_text(rig(*stroll()))
    done = sinew("analyze", "walker", "walk.bvh", "-o", "out", "--json", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert any("estimated, not measured" in note for note in json.loads(done.stdout)["notes"])
    forces, activations = (read_table(tmp_path / "out" / f"{name}.sto") for name in ("ground_forces", "activations"))
    vertical = forces.values[:, [name.endswith("vy") for name in forces.names]].sum(axis=1)
    assert vertical.mean() == pytest.approx(GRAVITY * walker.mass, rel=0.05)
    assert len(activations.times) == 54 and activations.values[:, activations.names.index("soleus_r")].max() > 0.15


def test_estimating_forces_is_refused_for_a_body_that_cannot_stand(refusal, tmp_path):
    (tmp_path / "kick.bvh").write_text(kick())
    assert "Leave out --estimate-forces" in refusal(
        "analyze", "walker_planar", "kick.bvh", "-o", "out", "--estimate-forces"
    )


def test_a_folder_gives_the_clips_that_can_be_followed_and_names_the_others(walker, tmp_path):
    (tmp_path / "broken.bvh").write_text("HIERARCHY\n")
    with pytest.raises(SinewError, match=r"none of its motions.*broken\.bvh"):
        load_clips(walker, tmp_path)
    (tmp_path / "walk.bvh").write_text(rig(*stroll()))
    clips, notes = load_clips(walker, tmp_path)
    assert list(clips) == ["walk"] and "broken.bvh" in notes[0]
    expected = followable(walker, read_trial(walker, tmp_path / "walk.bvh"))
    assert load_clips(walker, tmp_path)[0]["walk"].poses == pytest.approx(expected.poses)


def test_a_written_bvh_has_the_landmarks_under_mixamo_s_names_in_centimetres_with_y_up(human, walk, tmp_path):
    rest = np.zeros((len(walk.times), 1, len(human.muscles)))
    save_recording(Recording(human, walk.times, walk.poses[:, None], rest, rest, np.zeros((1, 3))), tmp_path / "a.bvh")
    bvh = read_bvh(tmp_path / "a.bvh")
    joints = bvh_landmarks(bvh, {})
    names = ["Hips", *(bvh.joints[joints[name]].name for name in walk.landmarks if not name.endswith("_r"))]
    assert names == ["Hips", "LeftUpLeg", "LeftLeg", "LeftFoot", "LeftArm", "LeftForeArm", "LeftHand", "Head"]
    written = np.stack([bvh.motion(joints[name])[0] for name in walk.landmarks], axis=1) / 100
    places = resample(walk.times, landmark_places(human, walk.landmarks, walk.poses), bvh.times)
    assert written == pytest.approx(places, abs=0.005)
