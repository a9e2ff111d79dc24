"""Lengths and moment arms against OpenSim's. Run with -s to see each model's figures and worst muscle."""

from dataclasses import replace

import numpy as np
import pytest

from sinew.anatomy.body import Ligament, PathPoint
from sinew.anatomy.kinematics import bone_frames, with_couplings
from sinew.anatomy.osim import read_osim
from sinew.anatomy.rig.errors import random_poses
from sinew.muscle.paths import MusclePaths, path_geometry

MODELS = [
    "anatomy/arm26.osim",
    "anatomy/gait10dof18musc.osim",
    "anatomy/gait14dof22musc.osim",
    "anatomy/gait14dof22musc_planar.osim",
    "anatomy/gait2392_thelen2003muscle.osim",
    "anatomy/Rajagopal2016.osim",
    "anatomy/ThoracoscapularShoulderModel.osim",
    "anatomy/neck/hyoid.osim",
    "motion/gait2392_walk/subject01_simbody.osim",
    "motion/hamner_run/subject02_scaled.osim",
    "motion/rajagopal_walk/subject_walk_scaled.osim",
]


@pytest.mark.parametrize("name", MODELS)
def test_lengths_and_moment_arms_match_opensim(name, data, oracle):
    body = read_osim(data / name)
    truth, poses = oracle(data / name, body), with_couplings(body, random_poses(body, 40))
    assert body.muscle_names == [muscle.getName() for muscle in truth.model.getMuscles()]
    assert list(body.coordinate_index) == [coordinate.getName() for coordinate in truth.model.getCoordinateSet()]
    muscles = [truth.model.getMuscles().get(muscle) for muscle in body.muscle_names]
    lengths, arms = path_geometry(body, poses)
    spanned = np.argwhere(MusclePaths(body, 1, "cpu").slots >= 0)
    length_errors, arm_errors = [], []
    for index, pose in enumerate(poses):
        truth.pose(pose)
        assert bone_frames(body, pose)[:, :3] == pytest.approx(truth.frames(), abs=1e-6)
        length_errors.append(np.abs(lengths[index] - [muscle.getLength(truth.state) for muscle in muscles]))
        if index < 12:
            expected = [muscles[m].computeMomentArm(truth.state, truth.coordinates[int(c)]) for m, c in spanned]
            found = arms[index] @ truth.rates_of_speeds(pose)
            arm_errors.append(np.abs(found[tuple(spanned.T)] - expected))
    length_errors, arm_errors = 1e3 * np.array(length_errors), 1e3 * np.array(arm_errors)
    worst = body.muscle_names[length_errors.max(0).argmax()], body.muscle_names[spanned[arm_errors.max(0).argmax(), 0]]
    report = " ".join(
        f"{what}: {np.mean(errors < most):.1%} within {most} mm, 95% within {np.percentile(errors, 95):.3f},"
        f" worst {errors.max():.2f} ({muscle})."
        for what, errors, most, muscle in (("lengths", length_errors, 2, worst[0]), ("arms", arm_errors, 3, worst[1]))
    )
    print(name, report)
    assert np.mean(length_errors < 2) >= 0.95 and np.mean(arm_errors < 3) >= 0.95, report


SURFACES = {
    "WrapCylinder": "<radius>0.04</radius><length>0.12</length>",
    "WrapSphere": "<radius>0.05</radius>",
    "WrapEllipsoid": "<dimensions>0.06 0.04 0.05</dimensions>",
    "WrapTorus": "<inner_radius>0.025</inner_radius><outer_radius>0.05</outer_radius>",
}


def two_free_points(shape, quadrant, method):
    """A muscle between two bodies that slide anywhere about a surface."""
    bodies = joints = points = ""
    for end in "ab":
        axes = "".join(
            f'<TransformAxis name="{kind}{number}"><axis>{axis}</axis>'
            + (f"<coordinates>{end}{number}</coordinates><LinearFunction/>" if kind == "translation" else "<Constant/>")
            + "</TransformAxis>"
            for kind in ("rotation", "translation")
            for number, axis in enumerate(("1 0 0", "0 1 0", "0 0 1"), 1)
        ).replace("<LinearFunction/>", "<LinearFunction><coefficients>1 0</coefficients></LinearFunction>")
        coordinates = "".join(f'<Coordinate name="{end}{number}"/>' for number in (1, 2, 3))
        bodies += f'<Body name="{end}"><mass>1</mass><inertia>1 1 1 0 0 0</inertia></Body>'
        joints += f"""<CustomJoint name="to_{end}"><socket_parent_frame>/ground</socket_parent_frame>
            <socket_child_frame>/bodyset/{end}</socket_child_frame><coordinates>{coordinates}</coordinates>
            <SpatialTransform>{axes}</SpatialTransform></CustomJoint>"""
        points += f'<PathPoint name="{end}"><socket_parent_frame>/bodyset/{end}</socket_parent_frame></PathPoint>'
    return f"""<OpenSimDocument Version="40000"><Model name="free">
        <Ground name="ground"><WrapObjectSet><objects><{shape} name="surface"><quadrant>{quadrant}</quadrant>
        {SURFACES[shape]}</{shape}></objects></WrapObjectSet></Ground>
        <BodySet name="bodyset"><objects>{bodies}</objects></BodySet>
        <JointSet name="jointset"><objects>{joints}</objects></JointSet>
        <ForceSet name="forceset"><objects><Thelen2003Muscle name="muscle"><GeometryPath name="path">
        <PathPointSet><objects>{points}</objects></PathPointSet><PathWrapSet><objects><PathWrap name="wrap">
        <wrap_object>surface</wrap_object><method>{method}</method></PathWrap></objects></PathWrapSet>
        </GeometryPath></Thelen2003Muscle></objects></ForceSet></Model></OpenSimDocument>"""


@pytest.mark.parametrize(
    ("shape", "quadrant", "method"),
    [(shape, quadrant, "hybrid") for shape in SURFACES for quadrant in ("all", "x", "-y")]
    + [("WrapEllipsoid", "all", "midpoint"), ("WrapEllipsoid", "all", "axial")],
)
def test_each_surface_bends_a_path_as_in_opensim(shape, quadrant, method, tmp_path, oracle):
    path = tmp_path / "free.osim"
    path.write_text(two_free_points(shape, quadrant, method))
    body, random = read_osim(path), np.random.default_rng(0)
    truth, start = oracle(path, body), random.normal(size=(200, 3))
    start *= 0.13 / np.linalg.norm(start, axis=1, keepdims=True)
    poses = np.hstack([start + random.normal(0, 0.02, (200, 3)), random.normal(0, 0.05, (200, 3)) - start])
    lengths, expected = path_geometry(body, poses)[0][:, 0], []
    for pose in poses:
        truth.pose(pose)
        expected.append(truth.model.getMuscles().get(0).getLength(truth.state))
    straight = np.linalg.norm(poses[:, :3] - poses[:, 3:], axis=1)
    bent = np.maximum(expected, lengths) > straight + 1e-4
    assert np.all(lengths > straight - 1e-6)
    assert bent.sum() > 30
    assert np.mean(np.abs(lengths - expected)[bent] < 1e-3) >= 0.95


def test_drawn_paths_are_as_long_as_the_paths(arm):
    body = read_osim(arm)
    paths = MusclePaths(body, 12, "cpu", drawn=True)
    paths.pose.assign(random_poses(body, 12).astype(np.float32))
    paths.update()
    drawn = np.linalg.norm(np.diff(paths.polylines(), axis=2), axis=-1).sum(axis=-1)
    assert drawn == pytest.approx(paths.lengths.numpy(), abs=3e-4)


def test_branches_count_by_their_share(arm):
    body = read_osim(arm)
    ends = [
        ("upper", (0, 0, 0), 0.5),
        ("lower", (0, -0.1, 0), 0.0),
        ("upper", (0, 0, 0), 0.25),
        ("upper", (0, 1, 0), 1),
    ]
    points = tuple(PathPoint(str(place), bone, at, share=share) for place, (bone, at, share) in enumerate(ends))
    paths = MusclePaths(replace(body, ligaments=(Ligament("fork", points=points),)), 1, "cpu")
    paths.update()
    tip = bone_frames(body, [0, 0])[1] @ (0, -0.1, 0, 1)
    assert paths.lengths.numpy()[0, 1] == pytest.approx(0.5 * np.linalg.norm(tip[:3]) + 0.25)


def test_a_thread_for_each_path_as_on_a_gpu_gives_the_same(data, monkeypatch):
    body = read_osim(data / "anatomy/Rajagopal2016.osim")
    batched = path_geometry(body, random_poses(body, 3))
    monkeypatch.setattr("sinew.muscle.paths._has_many_threads", lambda device: True)
    assert all(map(np.array_equal, path_geometry(body, random_poses(body, 3)), batched))


def test_a_pose_that_is_not_finite_leaves_other_instances_alone(data):
    body = read_osim(data / "anatomy/ThoracoscapularShoulderModel.osim")
    poses = random_poses(body, 4)
    clean = path_geometry(body, poses)[0]
    poses[1], poses[2] = np.nan, np.inf
    assert np.array_equal(path_geometry(body, poses)[0][[0, 3]], clean[[0, 3]])
