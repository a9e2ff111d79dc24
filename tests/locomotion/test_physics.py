"""The walker on PhysX, against OpenSim's forward simulation of the source model."""

import numpy as np
import pytest
import torch

from sinew_tasks.launch import open_env, task_cfg

TASK = "Sinew-Walk-v0"
SECONDS = 0.4


def opensim_flight(opensim, path, start, excitations, names):
    """The named angles every 20 ms of a fall from high above the ground."""
    model = opensim.Model(str(path))
    controller = opensim.PrescribedController()
    for muscle, excitation in excitations.items():
        controller.addActuator(model.getMuscles().get(muscle))
        controller.prescribeControlForActuator(muscle, opensim.Constant(excitation))
    model.addController(controller)
    controller.thisown = False
    state = model.initSystem()
    for name, value in (start | {"pelvis_ty": 5.0}).items():
        model.getCoordinateSet().get(name).setValue(state, value)
    for muscle in excitations:
        model.getMuscles().get(muscle).setActivation(state, 0.01)
    model.equilibrateMuscles(state)
    manager = opensim.Manager(model)
    manager.setIntegratorAccuracy(1e-5)
    manager.initialize(state)
    states = (manager.integrate(time) for time in np.arange(1, round(SECONDS / 0.02) + 1) * 0.02)
    return np.array([[model.getCoordinateSet().get(name).getValue(state) for name in names] for state in states])


def test_limbs_in_free_fall_move_as_in_opensim(opensim, data):
    with open_env(TASK, task_cfg(TASK, num_envs=2, seed=0, device="cpu")) as env:
        robot = env.scene["robot"]
        muscles, names = robot.actuators["muscles"], robot.joint_names
        start = dict.fromkeys(names, 0.0) | {"knee_angle_r": -1.1, "knee_angle_l": -0.4, "hip_flexion_l": 0.4}
        rng = np.random.default_rng(1)
        excitations = {name: float(rng.uniform(0.01, 0.06)) for name in muscles.body.muscle_names} | {"vasti_r": 0.1}
        pose = torch.tensor([[0.0, 0, 5, 0, 0, 0, 1]] * 2)
        robot.write_root_link_pose_to_sim_index(root_pose=pose)
        robot.write_joint_state_to_sim_index(
            position=torch.tensor([list(start.values())] * 2), velocity=torch.zeros(2, 8)
        )
        muscles.reset()
        muscles.excitation[:] = torch.tensor(list(excitations.values()))
        angles = []
        for _ in range(round(SECONDS / env.physics_dt)):
            env.scene.write_data_to_sim()
            env.sim.step(render=False)
            env.scene.update(env.physics_dt)
            angles.append(robot.data.joint_pos.torch[0].numpy().copy())
    expected = opensim_flight(opensim, data / "anatomy/gait14dof22musc.osim", start, excitations, names)
    assert np.degrees(np.ptp(expected, axis=0)).max() > 30
    assert np.degrees(angles[3::4]) == pytest.approx(np.degrees(expected), abs=2.0)
