import mujoco
import myo_sim
import numpy as np
import pytest

from sinew.anatomy.kinematics import bone_frames, frame, mass_matrix, transform
from sinew.anatomy.mjcf import read_mjcf
from sinew.anatomy.rig.errors import random_poses
from sinew.muscle.laws import rigid_forces
from sinew.muscle.paths import path_geometry

MODELS = ["myolegs", "myoarm_r", "myofullbody", "myolegs26"]
FILES = ["myofinger", "myoelbow", "myolegs_osl"]


@pytest.fixture
def pair(request, myo, arm):
    if request.param in MODELS:
        return myo(request.param)
    path = arm if request.param == "arm" else myo_sim.get_xml_path(request.param)
    return read_mjcf(path), mujoco.MjModel.from_xml_path(str(path))


def poses_of(body, model, count):
    """Random poses, with a free joint left where the file puts it."""
    poses = random_poses(body, count)
    named = {model.joint(joint).name for joint in range(model.njnt)}
    still = [name not in named for name in body.coordinate_index]
    poses[:, still] = body.default_pose[still]
    return poses


@pytest.mark.parametrize("pair", [*MODELS, *FILES, "arm"], indirect=True)
def test_bones_lengths_and_moment_arms_match(pair, in_mujoco, mujoco_geometry):
    body, model = pair
    poses = poses_of(body, model, 40)
    data, frames = in_mujoco(model, body, poses[0]), bone_frames(body, poses[0])
    assert frames[:, :3, 3] == pytest.approx(data.xpos[1:], abs=1e-9)
    assert frames[:, :3, :3].reshape(-1, 9) == pytest.approx(data.xmat[1:], abs=1e-9)

    lengths, arms = path_geometry(body, poses)
    expected_lengths, expected_arms = mujoco_geometry(model, body, poses)
    length_errors, arm_errors = np.abs(lengths - expected_lengths), np.abs(arms - expected_arms)
    worst = (
        body.muscle_names[length_errors.max(axis=0).argmax()],
        body.muscle_names[arm_errors.max(axis=(0, 2)).argmax()],
    )
    assert np.percentile(length_errors, 99) < 2e-5, worst
    assert np.percentile(arm_errors[np.abs(expected_arms) > 1e-6], 99) < 1e-4, worst


@pytest.mark.parametrize("pair", ["myofullbody", "myofinger", "arm"], indirect=True)
def test_muscle_forces_match(pair):
    body, model = pair
    generator = np.random.default_rng(1)
    lengths = generator.uniform(*model.actuator_lengthrange.T, (8, model.nu))
    speeds = generator.normal(0, 0.2, lengths.shape)
    gears = model.actuator_gear[:, 0]
    active, passive = rigid_forces(body.muscles, lengths / gears, speeds / gears)
    for (row, muscle), length in np.ndenumerate(lengths):
        span, reach, name = model.actuator_lengthrange[muscle], model.actuator_acc0[muscle], body.muscles[muscle].name
        gain = mujoco.mju_muscleGain(length, speeds[row, muscle], span, reach, model.actuator_gainprm[muscle, :9])
        bias = mujoco.mju_muscleBias(length, span, reach, model.actuator_biasprm[muscle, :9])
        assert active[row, muscle] == pytest.approx(-gain * gears[muscle], rel=1e-4, abs=1e-3), name
        if not any(note.startswith(f"muscle {name}: passive") for note in body.approximations):
            assert passive[row, muscle] == pytest.approx(-bias * gears[muscle], rel=1e-4, abs=1e-3), name


def test_inertia_matches(arm, in_mujoco):
    arm.write_text(arm.read_text().replace("<equality>", "<!--").replace("</equality>", "-->"))
    body, model = read_mjcf(arm), mujoco.MjModel.from_xml_path(str(arm))
    pose = random_poses(body, 1)[0]
    data, expected = in_mujoco(model, body, pose), np.zeros((model.nv, model.nv))
    for row, unit in zip(expected, np.eye(model.nv), strict=True):
        mujoco.mj_mulM(model, data, row, unit)
    assert mass_matrix(body, pose) == pytest.approx(expected, abs=1e-9)


def test_mesh_keeps_its_scale_and_place(arm):
    vertices = read_mjcf(arm).bones[0].meshes[0].vertices
    assert [*vertices.min(axis=0), *vertices.max(axis=0)] == pytest.approx(
        [-0.02, -0.02, -0.3, 0.02, 0.02, 0], abs=1e-6
    )


def test_body_faces_forward_with_its_right_side_to_minus_y(myo):
    body, _ = myo("myolegs")
    places = (frame((0, 0, 0), body.ground_rotation) @ bone_frames(body, body.default_pose))[:, :3, 3]
    heel, toes, other_heel = (places[body.bone_index[name]] for name in ("calcn_r", "toes_r", "calcn_l"))
    assert toes[0] - heel[0] > 0.15
    assert other_heel[1] - heel[1] > 0.15


ODD = """<mujoco>
  <worldbody>
    <geom name="floor" type="plane" size="1 1 1"/>
    <body name="ground" pos="0 0 1" quat="1 2 3 4"><freejoint/><geom size="0.1"/><site name="a" pos="0.1 0 0"/>
      <body name="left" pos="0.3 0 0"><joint name="socket" type="ball" range="0 40"/><geom size="0.1"/>
        <body name="tip" pos="0 0.2 0"><joint name="knuckle" range="-30 30" frictionloss="0.25"/><geom size="0.05"/>
          <site name="b" pos="0.1 0 0"/></body></body>
      <body name="right" pos="0 0.3 0" euler="10 20 30"><joint name="hinge" range="-50 50"/><geom size="0.1"/></body>
    </body>
  </worldbody>
  <equality><connect name="pin" body1="tip" body2="right" anchor="0 0.1 0"/>
    <weld name="glue" body1="left" body2="right" anchor="0.1 0.2 0"/></equality>
  <tendon><spatial name="band" stiffness="300" springlength="0.1 0.2" damping="7">
      <site site="a"/><site site="b"/></spatial>
    <fixed name="cord"><joint joint="knuckle" coef="0.02"/><joint joint="hinge" coef="-0.03"/></fixed></tendon>
  <actuator><motor name="drive" joint="hinge" gear="12"/>
    <muscle name="puller" tendon="cord" force="50" lengthrange="-0.04 0.04"/></actuator>
  <sensor><jointpos name="gauge" joint="hinge"/></sensor>
</mujoco>"""


@pytest.fixture
def odd(tmp_path):
    (tmp_path / "odd.xml").write_text(ODD)
    return read_mjcf(tmp_path / "odd.xml")


def test_nothing_is_dropped_silently(odd):
    notes = "\n".join(odd.approximations)
    for words in (
        "floor",
        "socket",
        "40 degrees",
        "knuckle: dry friction of 0.25",
        "band: damping of 7",
        "drive",
        "gauge",
    ):
        assert words in notes


def test_loops_are_closed_as_the_file_draws_them(odd):
    frames = dict(zip(odd.bone_index, bone_frames(odd, odd.default_pose), strict=True))
    pin, glue = odd.loops
    assert transform(frames[pin.bone], pin.position) == pytest.approx(transform(frames[pin.other], pin.other_position))
    ends = (
        frames[glue.bone] @ frame(glue.position, glue.rotation),
        frames[glue.other] @ frame(glue.other_position, glue.other_rotation),
    )
    assert ends[0] == pytest.approx(ends[1], abs=1e-9)


def test_tendon_spring_and_fixed_tendon_follow_their_closed_forms(odd):
    (band,) = odd.ligaments
    assert band.force * band.curve(np.array([0.15, 0.5]) / band.rest_length) == pytest.approx([0, 90])
    arms = path_geometry(odd, random_poses(odd, 3))[1][
        :, 0, [odd.coordinate_index[name] for name in ("knuckle", "hinge")]
    ]
    assert arms == pytest.approx(np.tile([-0.02, 0.03], (3, 1)), abs=1e-6)


def test_a_followers_stop_becomes_its_drivers(myo):
    body, model = myo("myofullbody")
    bend = body.coordinates[body.coordinate_index["flex_extension"]]
    assert bend.range[0] == pytest.approx(model.joint("L4_L5_FE").range[0] / 0.185)
    assert bend.range[0] > model.joint("flex_extension").range[0]
