from dataclasses import replace

import mujoco
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import lsq_linear

from sinew.anatomy.body import GRAVITY, Axis, Body, Bone, Coordinate, Joint, Limit
from sinew.anatomy.kinematics import bone_frames, mass_matrix, transform
from sinew.anatomy.library import load_body
from sinew.anatomy.mjcf import read_mjcf
from sinew.errors import SinewError
from sinew.motion.analysis import analyze
from sinew.motion.inverse_dynamics import inverse_dynamics
from sinew.motion.io.loads import Load, load_wrenches
from sinew.motion.io.setups import read_external_loads
from sinew.motion.optimization import optimize_activations
from sinew.motion.signals import smooth
from sinew.motion.trial import Trial

CHAIN = f"""<mujoco><option gravity="0 0 {-GRAVITY}"/><worldbody>
<body name="a" pos="0 .1 1" euler="10 20 30"><joint name="p" type="slide" axis="1 1 0"/><joint name="q" axis="0 1 1"/>
  <geom type="box" size=".1 .2 .05" pos=".1 0 0" euler="5 40 0" contype="0"/>
  <body name="b" pos=".3 0 .1"><joint name="r" axis="1 0 0" pos="0 .05 .02" armature=".02"/>
    <joint name="s" axis="0 0 1"/>
    <geom type="box" size=".2 .03 .05" pos="0 .1 0" contype="0"/></body>
</body></worldbody></mujoco>"""

PENDULUM = Body(
    "pendulum",
    bones=(Bone("bob", 2.0, (0.0, -0.5, 0.0), (0.1, 0.1, 0.1, 0.0, 0.0, 0.0)),),
    coordinates=(Coordinate("swing"),),
    joints=(Joint("pin", child="bob", axes=(Axis("turn", coordinate="swing"),)),),
)


def test_inverse_dynamics_matches_mujoco(tmp_path):
    (tmp_path / "chain.xml").write_text(CHAIN)
    body, model = read_mjcf(tmp_path / "chain.xml"), mujoco.MjModel.from_xml_string(CHAIN)
    motion, state = np.random.default_rng(0).normal(0, 2, (3, 5, 4)), mujoco.MjData(model)
    for frame, ours in enumerate(inverse_dynamics(body, *motion)):
        state.qpos, state.qvel, state.qacc = motion[:, frame]
        mujoco.mj_inverse(model, state)
        assert ours == pytest.approx(state.qfrc_inverse, rel=1e-5)


@pytest.mark.parametrize("name", ["walker", "neck"])
def test_power_is_the_rate_of_change_of_energy_through_splines_and_couplings(name):
    body = load_body(name)
    free = np.array([each.name in body.free_coordinates for each in body.coordinates])
    pose, speed, acceleration = np.random.default_rng(1).normal(0, [[0.2], [3], [10]], (3, len(free))) * free

    def energy(time):
        at, rate = pose + speed * time + acceleration * time**2 / 2, speed + acceleration * time
        heights = transform(bone_frames(body, at), [bone.center_of_mass for bone in body.bones])[:, 1]
        return rate @ mass_matrix(body, at) @ rate / 2 + GRAVITY * heights @ [bone.mass for bone in body.bones]

    power = inverse_dynamics(body, pose[None], speed[None], acceleration[None])[0] @ speed
    assert power == pytest.approx((energy(1e-6) - energy(-1e-6)) / 2e-6, rel=1e-5)


def test_springs_dampers_and_limits_are_taken_off_the_moments():
    swing = Coordinate("swing", stiffness=3.0, rest=0.1, damping=0.5)
    body = replace(PENDULUM, coordinates=(swing,), limits=(Limit("stop", "swing", (-1.0, 0.2), 0.0, 40.0, 0.0, 0.01),))
    times = np.linspace(0, 1, 20)
    angle = 0.3 + times**2
    moments = analyze(body, Trial(times, angle[:, None]), cutoff=0).effort.moments[:, 0]
    rigid = 2 * (0.1 + 2 * 0.5**2) + GRAVITY * np.sin(angle)
    assert moments == pytest.approx(rigid + 3 * (angle - 0.1) + 0.5 * 2 * times + 40 * (angle - 0.2), rel=1e-4)


def test_one_plate_passes_from_foot_to_foot():
    body, times = load_body("walker"), np.arange(7.0)
    poses, feet = np.tile(body.default_pose, (7, 1)), [body.bone_index[name] for name in ("calcn_r", "calcn_l")]
    force = np.outer([700, 700, 700, 0, 700, 700, 700], [0, 1, 0])
    point = np.outer([0.1, 0.1, -0.02, 0, -0.1, -0.1, -0.1], [0, 0, 1])
    wrenches = load_wrenches(body, [Load("plate", times, force, point, 0 * point)], times, poses)
    assert wrenches[:, feet, 4].T.tolist() == [[700, 700, 700, 0, 0, 0, 0], [0, 0, 0, 0, 700, 700, 700]]
    with pytest.raises(SinewError, match="from the nearest foot"):
        load_wrenches(body, [Load("plate", times, force, 1000 * point, 0 * point)], times, poses)


def external_loads(folder, datafile):
    folder.mkdir(exist_ok=True)
    (folder / "loads.xml").write_text(f"""<ExternalLoads><objects><ExternalForce name="push">
        <applied_to_body>bob</applied_to_body><force_identifier>f</force_identifier><point_identifier>p</point_identifier>
        <force_expressed_in_body>bob</force_expressed_in_body><point_expressed_in_body>/bodyset/bob</point_expressed_in_body>
        </ExternalForce></objects><datafile>{datafile}</datafile></ExternalLoads>""")
    return read_external_loads(PENDULUM, folder / "loads.xml")


def test_a_load_in_a_bone_s_own_frame_turns_with_it(tmp_path):
    (tmp_path / "push.csv").write_text("time,fx,fy,fz,px,py (mm),pz\n0,10,0,0,0,-800,0\n1,10,0,0,0,-800,0\n")
    trial = Trial(np.linspace(0, 2, 21), np.full((21, 1), 1.0), tuple(external_loads(tmp_path, r"C:\lab\push.csv")))
    analysis = analyze(PENDULUM, trial)
    assert analysis.effort.moments[:, 0] == pytest.approx(np.full(11, GRAVITY * np.sin(1.0) - 8))
    assert "cover 0 s to 1 s" in analysis.notes[0]


def test_a_loads_file_cannot_reach_outside_its_folder(tmp_path):
    (tmp_path / "push.csv").write_text("time,fx,fy,fz,px,py,pz\n0,1,0,0,0,0,0\n")
    for outside in ("../push.csv", tmp_path / "push.csv"):
        with pytest.raises(SinewError, match=r"line 1: no file 'push\.csv' in this file's folder"):
            external_loads(tmp_path / "inner", outside)


def test_the_filter_halves_a_wave_at_its_cutoff():
    times = np.arange(1000) / 200
    assert smooth(times, np.sin(12 * np.pi * times), 6.0)[0][300:700].max() == pytest.approx(0.5, abs=0.005)


@pytest.mark.parametrize("dropped", [[], [40, 41, 90]])
def test_rounded_times_and_dropped_frames_leave_accelerations_right(dropped):
    times = np.delete(np.arange(181) / 60, dropped)
    acceleration = smooth(times.round(3), np.sin(2 * np.pi * times))[2]
    assert acceleration[20:-20] == pytest.approx(-4 * np.pi**2 * np.sin(2 * np.pi * times[20:-20]), abs=0.4)


@given(st.integers(1, 30), st.integers(1, 8), st.floats(0.01, 300), st.integers(0, 2**32))
def test_activations_match_a_general_solver(muscles, joints, load, seed):
    random = np.random.default_rng(seed)
    arms = random.normal(0, 0.04, (4, muscles, joints)) * (random.random((muscles, joints)) < 0.5)
    active, passive = random.uniform(0, 5000, (4, muscles)), random.uniform(0, 50, (4, muscles))
    moments, reserve = random.normal(0, load, (4, joints)), random.uniform(0.1, 10, joints)
    activations, reserves = optimize_activations(arms, active, passive, moments, reserve, lowest=0.01)
    assert np.vecmat(activations * active + passive, arms) + reserves == pytest.approx(moments)
    for frame in range(4):
        system = np.vstack([(arms[frame] * active[frame, :, None] / reserve).T, np.eye(muscles)])
        wanted = np.r_[(moments[frame] - passive[frame] @ arms[frame]) / reserve, np.zeros(muscles)]
        assert activations[frame] == pytest.approx(lsq_linear(system, wanted, (0.01, 1), "bvls", 1e-14).x, abs=1e-4)
