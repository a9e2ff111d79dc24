import functools
import warnings

import mujoco
import numpy as np
import pytest
import trimesh

from sinew.anatomy.mjcf import myo_sim_model, read_myo_sim

ARM = """<mujoco model="arm">
  <compiler meshdir="meshes"/>
  <default><joint damping="0.1"/><default class="wrap"><geom group="3" contype="0" mass="0"/></default></default>
  <asset><mesh file="bone.stl" scale="0.04 0.04 0.3"/></asset>
  <worldbody>
    <site name="origin" pos="0.04 0 1.05"/>
    <body name="upper" pos="0 0 1" euler="0 10 20">
      <inertial pos="0 0.01 -0.15" mass="2" fullinertia="0.02 0.021 0.004 0.001 0 0.001"/>
      <joint name="shoulder" axis="0 1 0" range="-60 90" ref="15" pos="0.01 0 0"/>
      <geom name="shaft" type="mesh" mesh="bone" pos="0 0 -0.15" contype="0" conaffinity="0"/>
      <geom name="trochlea" class="wrap" type="cylinder" size="0.025 0.03" pos="0 0 -0.3" zaxis="0 1 0"/>
      <site name="middle" pos="-0.03 0 -0.1"/>
      <site name="behind" pos="-0.05 0 -0.32"/>
      <body name="lower" pos="0 0 -0.3">
        <joint name="glide" type="slide" axis="0 0 1"/>
        <joint name="elbow" axis="0 -1 0" range="10 130" ref="20" stiffness="0.5"/>
        <geom name="forearm" type="capsule" size="0.02" fromto="0 0 0 0 0 -0.25"/>
        <site name="insertion" pos="-0.02 0 -0.06"/>
        <site name="tuberosity" pos="0.02 0 -0.05"/>
      </body>
    </body>
  </worldbody>
  <equality><joint joint1="glide" joint2="elbow" polycoef="0.001 0.004 -0.002 0 0"/></equality>
  <include file="parts/muscles.xml"/>
</mujoco>
"""
MUSCLES = """<mujocoinclude>
  <tendon>
    <spatial name="triceps"><site site="middle"/><geom geom="trochlea" sidesite="behind"/><site site="insertion"/>
    </spatial>
    <spatial name="biceps">
      <site site="origin"/><site site="middle"/>
      <pulley divisor="2"/><site site="middle"/><site site="tuberosity"/>
      <pulley divisor="2"/><site site="origin"/><site site="tuberosity"/>
    </spatial>
  </tendon>
  <actuator>
    <muscle name="triceps" tendon="triceps" force="600" lengthrange="0.24 0.33"/>
    <muscle name="biceps" tendon="biceps" gear="2" lengthrange="0.8 1.1"/>
  </actuator>
</mujocoinclude>
"""


@pytest.fixture
def arm(tmp_path):
    """A small model with an include and a mesh, in a folder of its own."""
    folder = tmp_path / "model"
    (folder / "parts").mkdir(parents=True)
    (folder / "meshes").mkdir()
    trimesh.creation.box().export(folder / "meshes" / "bone.stl")
    (folder / "parts" / "muscles.xml").write_text(MUSCLES)
    (folder / "arm.xml").write_text(ARM)
    return folder / "arm.xml"


@pytest.fixture(scope="session")
def myo():
    """Gives the body and the MuJoCo model of one of myo-sim's names."""

    @functools.cache
    def load(name):
        with warnings.catch_warnings(action="ignore"):
            return read_myo_sim(name), myo_sim_model(name)

    return load


@pytest.fixture(scope="session")
def in_mujoco():
    """Gives MuJoCo's state at a pose, whose couplings MuJoCo's own equalities work out. Free joints stay put."""

    def place(model, body, pose):
        data = mujoco.MjData(model)
        for joint in range(model.njnt):
            if model.joint(joint).name in body.coordinate_index:
                data.joint(joint).qpos[0] = pose[body.coordinate_index[model.joint(joint).name]]
        for equality in np.flatnonzero(model.eq_type == mujoco.mjtEq.mjEQ_JOINT):
            follower, driver = model.jnt_qposadr[[model.eq_obj1id[equality], model.eq_obj2id[equality]]]
            moved = (data.qpos[driver] - model.qpos0[driver]) * (model.eq_obj2id[equality] >= 0)
            data.qpos[follower] = model.qpos0[follower] + np.polyval(model.eq_data[equality, 4::-1], moved)
        mujoco.mj_fwdPosition(model, data)
        return data

    return place


@pytest.fixture(scope="session")
def mujoco_geometry(in_mujoco):
    """Gives MuJoCo's muscle lengths (T, M) and moment arms (T, M, C) at poses, by its Jacobians."""

    def measure(model, body, poses):
        muscles = [model.actuator(name).id for name in body.muscle_names]
        lengths, arms = [], np.zeros((len(poses), len(muscles), len(body.coordinates)))
        for pose, row in zip(poses, arms, strict=True):
            data = in_mujoco(model, body, pose)
            moment = np.zeros((model.nu, model.nv))
            mujoco.mju_sparse2dense(
                moment, data.actuator_moment, data.moment_rownnz, data.moment_rowadr, data.moment_colind
            )
            for equality in np.flatnonzero(model.eq_type == mujoco.mjtEq.mjEQ_JOINT):
                follower, driver = model.eq_obj1id[equality], model.eq_obj2id[equality]
                if driver >= 0:
                    moved = data.joint(driver).qpos[0] - model.joint(driver).qpos0[0]
                    slope = np.polyval(np.polyder(model.eq_data[equality, 4::-1]), moved)
                    moment[:, model.jnt_dofadr[driver]] += slope * moment[:, model.jnt_dofadr[follower]]
                moment[:, model.jnt_dofadr[follower]] = 0
            gears = model.actuator_gear[muscles, 0]
            lengths.append(data.actuator_length[muscles] / gears)
            for joint in range(model.njnt):
                if (column := body.coordinate_index.get(model.joint(joint).name)) is not None:
                    row[:, column] = -moment[muscles, model.jnt_dofadr[joint]] / gears
        return np.array(lengths), arms

    return measure
