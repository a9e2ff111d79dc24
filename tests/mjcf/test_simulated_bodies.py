"""Imported bodies on PhysX. One scene holds them all, because starting it is the slow part."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
import torch
from pxr import Usd, UsdValidation

from sinew.anatomy.body import Body
from sinew.anatomy.importing import import_model
from sinew.anatomy.kinematics import frame, transform, with_couplings
from sinew.anatomy.library import body_path
from sinew.anatomy.rig.articulation import Rig, place_root, rig_frames
from sinew.anatomy.rig.errors import random_poses
from sinew.anatomy.usd import write_body

DATA = Path(__file__).resolve().parents[3] / "shared" / "data" / "anatomy"
MYO_SIM = ["myolegs", "myoarm_r", "myofullbody"]
OPENSIM = {path.stem: path for path in sorted(DATA.rglob("*.osim"))}
NAMES = [*MYO_SIM, "human", *OPENSIM]
SECONDS, SAMPLES, POSES = 10.0, 20, 5


@dataclass
class Trace:
    """A body at T moments: ``joints`` (T, J), ``links`` (T, L, 4, 4), and its actuator's lengths and moment arms.

    The first ``SAMPLES`` are from the run. A model without stops leaves its ranges there, so each of the last
    ``POSES`` is a step after the body was put in a random pose within them.
    """

    body: Body
    rig: Rig
    joints: np.ndarray
    links: np.ndarray
    lengths: np.ndarray
    arms: np.ndarray

    @property
    def poses(self):
        poses = np.tile(self.body.default_pose, (len(self.joints), 1))
        self.rig.place_joints(poses, self.joints)
        return with_couplings(self.body, poses)


@pytest.fixture(scope="module")
def files(tmp_path_factory, myo):
    folder = tmp_path_factory.mktemp("bodies")
    bodies = {name: myo(name)[0] for name in MYO_SIM} | {name: import_model(path) for name, path in OPENSIM.items()}
    for name, body in bodies.items():
        write_body(body, folder / f"{name}.usdc")
    return {name: folder / f"{name}.usdc" for name in bodies} | {"human": body_path("human")}


def skeleton_state(robot):
    muscles = robot.actuators["muscles"]
    joints = [muscles.coordinates.index(joint.coordinate.name) for joint in muscles.rig.joints]
    links = robot.data.body_link_pose_w.torch[0, [robot.body_names.index(name) for name in muscles.links.values()]]
    return robot.data.joint_pos.torch[0, joints].numpy().astype(float), links.numpy().astype(float)


def muscle_state(robot):
    muscles = robot.actuators["muscles"]
    arms = np.zeros((len(muscles.body.muscles), len(muscles.body.coordinates)))
    arms[:, [muscles.body.coordinate_index[name] for name in muscles.coordinates]] = muscles.moment_arms()[0]
    return muscles.length[0].numpy().copy(), arms


def strike_pose(robot, seed):
    muscles = robot.actuators["muscles"]
    pose, names = random_poses(muscles.body, 1, seed), [joint.coordinate.name for joint in muscles.rig.joints]
    angles = muscles.rig.joint_positions(pose)[:, [names.index(name) for name in muscles.coordinates]]
    angles = torch.tensor(angles, dtype=torch.float32)
    robot.write_joint_state_to_sim_index(position=angles, velocity=0 * angles)
    if muscles.rig.floating:
        root = robot.data.default_root_pose.torch + torch.tensor([0, 0, 2, 0, 0, 0, 0])
        robot.write_root_link_pose_to_sim_index(root_pose=root)
    muscles.reset()


@pytest.fixture(scope="module")
def traces(files):
    from sinew_tasks.benchmarks._random_excitation import randomly_excited
    from sinew_tasks.scene_cfg import STEP

    rows = []
    with randomly_excited(list(files.values()), 1, "cpu") as scene:
        robots = [body.robot for body in scene.bodies]
        for sample in range(SAMPLES + POSES):
            for robot in robots if sample >= SAMPLES else []:
                strike_pose(robot, sample)
            scene.play(SECONDS / SAMPLES - STEP if sample < SAMPLES else STEP)
            skeletons = [skeleton_state(robot) for robot in robots]
            scene.play(STEP)
            rows.append([(*each, *muscle_state(robot)) for each, robot in zip(skeletons, robots, strict=True)])
        actuators = [robot.actuators["muscles"] for robot in robots]
    return {
        name: Trace(muscles.body, muscles.rig, *map(np.array, zip(*samples, strict=True)))
        for name, muscles, samples in zip(files, actuators, zip(*rows, strict=True), strict=True)
    }


@pytest.mark.parametrize("name", [*MYO_SIM, "human"])
def test_asset_passes_usd_validation(files, name):
    registry = UsdValidation.ValidationRegistry()
    validators = registry.GetOrLoadValidatorsByName([each.name for each in registry.GetAllValidatorMetadata()])
    faults = UsdValidation.ValidationContext(validators).Validate(Usd.Stage.Open(str(files[name])))
    assert [fault.GetMessage() for fault in faults] == []


@pytest.mark.parametrize("name", NAMES)
def test_ten_seconds_of_random_excitation_leave_the_joints_intact(traces, name):
    trace = replace(traces[name], joints=traces[name].joints[:SAMPLES], links=traces[name].links[:SAMPLES])
    assert np.isfinite(trace.joints).all() and np.isfinite(trace.links).all()
    assert np.ptp(trace.joints, axis=0).max() > 0.05

    rig, poses = trace.rig, trace.poses
    slip = np.degrees(np.abs(rig.joint_positions(poses) - trace.joints).max())
    stops = [
        np.multiply(each.coordinate.range, each.pin.scale) if each.coordinate.clamped else (-np.inf, np.inf)
        for each in rig.joints
    ]
    beyond = np.degrees(np.abs(trace.joints - np.clip(trace.joints, *np.transpose(stops))).max())

    # A body with no contact shapes falls half a kilometre, so bones are compared in the root's frame.
    links = frame(trace.links[..., :3] - trace.links[:, :1, :3], trace.links[..., 3:])
    place_root(rig, poses, links[:, 0])
    found = {
        bone: links[:, index] @ place for index, link in enumerate(rig.links) for bone, place in link.bones.items()
    }
    apart = max(
        np.linalg.norm((found[bone] - wanted)[:, :3, 3], axis=1).max()
        for bone, wanted in rig_frames(rig, poses).items()
    )
    gaps = [
        transform(found[loop.bone], loop.position) - transform(found[loop.other], loop.other_position)
        for loop in trace.body.loops
    ]
    gap = np.linalg.norm(gaps, axis=-1).max() if gaps else 0.0
    print(
        f"{name}: gears {slip:.2f} deg, stops {beyond:.2f} deg, bones {1000 * apart:.2f} mm, loops {1000 * gap:.2f} mm"
    )
    assert slip < 1
    assert beyond < 5
    assert apart < 0.01
    assert gap < 0.005


def assert_within_targets(trace, name, lengths, arms):
    length_errors, arm_errors = (
        np.abs(trace.lengths[-len(lengths) :] - lengths),
        np.abs(trace.arms[-len(arms) :] - arms),
    )
    muscles = trace.body.muscle_names
    worst = muscles[length_errors.max(axis=0).argmax()], muscles[arm_errors.max(axis=(0, 2)).argmax()]
    length_error, arm_error = np.percentile(length_errors, 95), np.percentile(arm_errors[np.abs(arms) > 1e-5], 95)
    print(
        f"{name}: lengths {1000 * length_error:.3f} mm at 95% (worst {worst[0]}, {1000 * length_errors.max():.2f}), "
        f"moment arms {1000 * arm_error:.3f} mm (worst {worst[1]}, {1000 * arm_errors.max():.2f})"
    )
    assert length_error < 0.002, worst
    assert arm_error < 0.003, worst


@pytest.mark.parametrize("name", MYO_SIM)
def test_simulated_muscles_match_mujoco(traces, myo, mujoco_geometry, name):
    body, model = myo(name)
    assert_within_targets(traces[name], name, *mujoco_geometry(model, body, traces[name].poses))


@pytest.mark.parametrize("name", OPENSIM)
def test_simulated_muscles_match_opensim(traces, opensim, name):
    trace, model = traces[name], opensim.Model(str(OPENSIM[name]))
    state, body = model.initSystem(), trace.body
    coordinates = [model.getCoordinateSet().get(each) for each in body.coordinate_index]
    muscles = [model.getMuscles().get(each) for each in body.muscle_names]

    def lengths_at(pose):
        for coordinate, value in zip(coordinates, with_couplings(body, pose), strict=True):
            if not coordinate.getLocked(state):
                coordinate.setValue(state, float(value), False)
        model.realizePosition(state)
        return np.array([muscle.getLength(state) for muscle in muscles])

    poses = trace.poses[-POSES:]
    arms = np.zeros((len(poses), len(muscles), len(coordinates)))
    for joint in trace.rig.joints:
        column = body.coordinate_index[joint.coordinate.name]
        nudge = 1e-3 * np.eye(len(coordinates))[column]
        arms[:, :, column] = [(lengths_at(pose - nudge) - lengths_at(pose + nudge)) / 2e-3 for pose in poses]
    assert_within_targets(trace, name, np.array([lengths_at(pose) for pose in poses]), arms)
